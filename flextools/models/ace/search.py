"""The strategy with the least objective (1.2): differential evolution, then scans along each of its parameters."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from flextools.arrays import Floats, Ints
from flextools.models.ace.orders import Reserve, Strategies, simulated

_CELLS = 2**15
"""Simulated at a time, so that they stay in the processor's cache."""
_POPULATION = 8
"""For each parameter."""
_SCAN = 41
_SCAN_WIDTHS = (1, 1, 0.1, 0.1, 0.01)


@dataclass(frozen=True)
class Weights:
    surplus: float = 1.0
    shortage: float = 1.0
    energy: float = 0.0
    power: float = 0.0


@dataclass(frozen=True)
class Objective:
    reserve: Reserve
    weights: Weights
    forecast_mwh: Floats
    final_mwh: Floats

    def __post_init__(self) -> None:
        # Once glibc has freed a block this large, it keeps the simulator's arrays instead of mapping them anew for
        # every chunk, which would double the time.
        np.empty(64 * _CELLS)

    def __call__(self, strategies: Strategies) -> Floats:
        """The mean over the periods, for each strategy."""
        size = max(_CELLS // len(self.final_mwh), 1)
        return np.concatenate([self._of(strategies[at : at + size]) for at in range(0, len(strategies.minute), size)])

    def _of(self, strategies: Strategies) -> Floats:
        book, weights = simulated(self.reserve, strategies, self.forecast_mwh), self.weights
        after = book.regulation_mwh.reshape(book.strategies, -1) + self.final_mwh
        size, net = np.abs(after).sum(axis=1), after.sum(axis=1)
        total: Floats = (weights.surplus * (size + net) + weights.shortage * (size - net)) / 2
        for mwh in book.supplied_mwh:
            total += weights.energy * np.abs(mwh).reshape(after.shape).sum(axis=1)
        return (total + weights.power * book.ordered_mw) / book.periods


@dataclass(frozen=True)
class Bounds:
    minutes: range
    """Those in which a decision may fall."""
    spacing: int
    volume: tuple[float, float]
    ignore_mwh: tuple[float, float]

    @property
    def stride(self) -> int:
        return -(-self.spacing // self.minutes.step)

    @property
    def most(self) -> int:
        """Of activations."""
        return (len(self.minutes) - 1) // self.stride + 1

    def slack(self, activations: int) -> int:
        """By how many of the minutes they can all be put off."""
        return len(self.minutes) - 1 - (activations - 1) * self.stride

    def strategies(self, points: Floats) -> Strategies:
        """Every point of the unit cube gives a strategy within the bounds, rounded as it will be written."""
        delay, volume, ignore = np.split(points, 3, axis=1)
        count, slack = delay.shape[1], self.slack(delay.shape[1])
        put_off: Ints = np.sort(np.minimum(delay * (slack + 1), slack).astype(np.int64), axis=1)
        # Most of the good thresholds are small ones.
        ignore_mwh = np.round(np.interp(ignore**2, (0, 1), self.ignore_mwh), 2)
        return Strategies(
            self.minutes.start + self.minutes.step * (put_off + self.stride * np.arange(count)),
            np.clip(np.round(np.interp(volume, (0, 1), self.volume), 3), *self.volume),
            np.clip(ignore_mwh, *self.ignore_mwh),
        )


def searched(
    objective: Objective, bounds: Bounds, activations: int, generations: int, seed: int, advance: Callable[[int], None]
) -> Strategies:
    from scipy.optimize import differential_evolution

    def value(points: Floats) -> Floats:
        return objective(bounds.strategies(points))

    found = differential_evolution(
        lambda columns: value(columns.T),
        [(0, 1)] * (3 * activations),
        strategy="randtobest1bin",
        maxiter=generations,
        popsize=max(_POPULATION, 20 // activations),
        tol=1e-5,
        seed=seed,
        callback=lambda *_, **__: advance(1),
        polish=False,
        updating="deferred",
        vectorized=True,
    )
    advance(generations - found.nit)
    best = found.x
    for width in _SCAN_WIDTHS:
        for at in range(len(best)):
            points = np.repeat(best[None], _SCAN + 1, axis=0)
            points[1:, at] = np.linspace(max(best[at] - width, 0), min(best[at] + width, 1), _SCAN)
            best = points[value(points).argmin()]
    return bounds.strategies(best[None])


def on_front(one: Floats, other: Floats) -> Ints:
    """1 for each point that no other beats in one of the two without being worse in the other."""
    no_worse = (one <= one[:, None]) & (other <= other[:, None])
    beaten = (no_worse & ((one < one[:, None]) | (other < other[:, None]))).any(axis=1)
    return np.where(beaten | np.isnan(one + other), 0, 1)
