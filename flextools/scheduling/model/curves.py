"""What a month's peak or energy costs: a price per unit, tiers of prices, or steps of fees."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from flextools.core.arrays import Floats, Ints
from flextools.solve.expression import Expression
from flextools.solve.model import Model

_DECIMALS = 7
"""A mean of equal readings is on a step's limit, whatever its last bits say."""
_MARGIN = 1e-5
"""A plan stays so far below the limit from which a higher fee is due."""
_STEP_WIDTH = 0.1
"""Where a fee's rise is weighed against a price per unit, it counts as spread over so many units."""


@dataclass(frozen=True)
class Curve:
    """Straight pieces. Each holds from its start, the first of which is 0, and may begin with a jump."""

    starts: tuple[float, ...]
    prices: tuple[float, ...]
    jumps: tuple[float, ...]

    @classmethod
    def of_tiers(cls, tiers: Sequence[Sequence[float]]) -> "Curve":
        """Each tier is its start, and the price of the units that fall in it."""
        starts, prices = zip(*tiers, strict=True)
        return cls(starts, prices, (0.0,) * len(tiers))

    @classmethod
    def of_steps(cls, steps: Sequence[Sequence[float]]) -> "Curve":
        """Each step is its start, and the whole fee from there."""
        starts, fees = zip(*steps, strict=True)
        return cls(starts, (0.0,) * len(steps), tuple(high - low for low, high in pairwise((0.0, *fees))))

    def times(self, factor: float) -> "Curve":
        """With all its money multiplied."""
        return Curve(self.starts, *(tuple(factor * each for each in money) for money in (self.prices, self.jumps)))

    @cached_property
    def _at_starts(self) -> Floats:
        return np.cumsum(np.add(self.jumps, [0.0, *(np.diff(self.starts) * self.prices[:-1])]))

    @property
    def is_proportional(self) -> bool:
        """Whether twice the amount costs twice as much."""
        return len(set(self.prices)) == 1 and not any(self.jumps)

    @cached_property
    def is_convex(self) -> bool:
        """Whether each further unit costs no less than the one before, so that a plan needs no integers."""
        return not any(self.jumps[1:]) and all(low <= high for low, high in pairwise(self.prices))

    @property
    def steepest(self) -> float:
        """The most that one more unit costs or saves."""
        return max(map(abs, self.prices)) + max(self.jumps[1:], default=0) / _STEP_WIDTH

    def piece(self, amount: Floats | float) -> Ints:
        """The one in which each amount lies."""
        return np.maximum(np.searchsorted(self.starts, np.round(amount, _DECIMALS), "right") - 1, 0)

    def __call__(self, amount: Floats) -> Floats:
        piece = self.piece(amount)
        cost: Floats = self._at_starts[piece] + np.take(self.prices, piece) * (amount - np.take(self.starts, piece))
        return cost

    def minimise(
        self, model: Model, name: str, amount: Expression, weight: float, least: float, most: float, whole: bool
    ) -> None:
        """Add the cost of one amount, which lies from `least` to `most`. Only if `whole` are its switches integers."""
        first, last = int(self.piece(least)), int(self.piece(max(most, least)))
        if self.is_convex or first == last:
            pieces = range(len(self.starts)) if self.is_convex else range(first, first + 1)
            kinks = [(self.starts[at], self.prices[at] - self.prices[at - 1]) for at in pieces[1:]]
            _add_kinked(model, name, amount, weight, self.prices[pieces[0]], kinks)
            return
        pieces = range(first, last + 1)
        starts, prices = np.take(self.starts, pieces), np.take(self.prices, pieces)
        widths = np.array([self._top(at, least) for at in pieces[:-1]] + [max(most, starts[-1])]) - starts
        chosen = model.variable(f"{name}_piece", starts.shape, high=1, integer=whole)
        within = model.variable(f"{name}_within", starts.shape, high=widths)
        model.require(f"{name}_one_piece", chosen.sum(0) == 1.0)
        model.require(f"{name}_in_piece", within <= chosen * widths)
        model.require(f"{name}_is", amount == (chosen * starts + within).sum(0))
        model.minimise(
            weight * (chosen * (self._at_starts[first : last + 1] - self._at_starts[first]) + within * prices)
        )

    def _top(self, piece: int, reached: float) -> float:
        """The most that a plan takes of a piece. What it has `reached` there already costs no more."""
        end = self.starts[piece + 1]
        return max(end - _MARGIN, reached) if self.jumps[piece + 1] else end


def _add_kinked(
    model: Model, name: str, amount: Expression, weight: float, price: float, kinks: Sequence[tuple[float, float]]
) -> None:
    """Each kink is where the price rises, and by how much."""
    model.minimise(weight * price * amount)
    if kinks:
        where, rises = np.transpose(kinks)
        above = model.variable(f"{name}_above", where.shape)
        model.require(f"{name}_kinks", above >= amount - where)
        model.minimise(weight * rises * above)
