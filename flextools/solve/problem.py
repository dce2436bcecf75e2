"""A model as the arrays that solvers take, and what they give back."""

from dataclasses import dataclass, replace
from typing import Literal, Protocol

import numpy as np

from flextools.core.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Problem:
    """Minimise `offset + cost @ x + squares @ x**2` within the bounds of columns and rows. The matrix is by rows."""

    cost: Floats
    squares: Floats
    offset: float
    low: Floats
    high: Floats
    integer: Bools
    row_low: Floats
    row_high: Floats
    row_starts: Ints
    columns: Ints
    weights: Floats
    penalty: Floats
    """The part of the cost that stands for a soft limit, such as comfort."""
    long: bool = False
    """Whether it chains weeks of steps, so that presolving pays at any size."""
    quick: bool = False
    """Whether a good solution with a bound will do."""
    worth_a_second_look: bool = False
    """Whether a quick solution that is far from its bound should be searched further."""
    grown_from: tuple[int, int] | None = None
    """The columns and rows of a problem that it extends, and from whose solution it can start."""

    def with_integers_at(self, x: Floats) -> "Problem":
        low, high = (np.where(self.integer, np.round(x), ends) for ends in (self.low, self.high))
        return replace(self, low=low, high=high, integer=np.zeros_like(self.integer), grown_from=None)

    @property
    def size(self) -> tuple[int, int]:
        return len(self.cost), len(self.row_low)

    def relaxed(self) -> "Problem":
        return replace(self, integer=np.zeros_like(self.integer))

    def with_more(self, rows: slice, amount: Floats | float) -> "Problem":
        """With higher right sides."""
        more = np.zeros(len(self.row_low))
        more[rows] = amount
        return replace(self, row_low=self.row_low + more, row_high=self.row_high + more)

    def objective(self, x: Floats) -> float:
        return float(self.offset + self.cost @ x + self.squares @ x**2)


@dataclass(frozen=True)
class Answer:
    """What a solver gives back."""

    status: Literal["optimal", "stopped", "infeasible", "failed"]
    """`stopped` is at the time limit, with a solution or without."""
    x: Floats | None = None
    duals: Floats | None = None
    excess: float = 0.0
    """How far the objective may be above the optimum. NaN if the solver does not say."""
    reason: str = ""
    in_doubt: bool = False
    """Whether it is worth more work, as when it breaks a soft limit that another solution may keep."""


class Backend(Protocol):
    """One solver's library."""

    takes_squares: bool

    def solve(self, problem: Problem, seconds: float = np.inf) -> Answer: ...
