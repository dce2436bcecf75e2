"""The builder: named arrays of variables and constraints, and an objective to minimise."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from math import isinf, prod
from typing import Any

import numpy as np

from flextools.core.arrays import Bools, Floats
from flextools.solve.expression import Expression, Numbers, Relation
from flextools.solve.problem import Problem

Explain = Callable[[tuple[int, ...], float], str]
"""Says in the user's terms that an element of a constraint cannot hold, and by how much."""


@dataclass(frozen=True)
class Variables:
    """An array of unknowns with its bounds."""

    name: str
    low: Floats
    high: Floats
    integer: Bools


@dataclass(frozen=True)
class Constraints:
    """An array of rows, and how to word it if they cannot be kept."""

    name: str
    relation: Relation
    explain: Explain | None


@dataclass(frozen=True)
class Exclusive:
    """Two arrays of which only one may be above zero in each place."""

    name: str
    one: Expression
    other: Expression
    tempting: Bools
    final: Bools


class Model:
    """A linear, mixed-integer or quadratic programme to minimise, written in arrays of variables."""

    def __init__(self, long: bool = False, most_to_prove: float = np.inf) -> None:
        """With more integers than `most_to_prove`, a good solution with a bound will do."""
        self.long, self.most_to_prove = long, most_to_prove
        self.variables: list[Variables] = []
        self.constraints: list[Constraints] = []
        self.costs: list[Expression] = []
        self.penalties: list[Expression] = []
        self.squares: list[tuple[Expression, Numbers]] = []
        self.exclusives: list[Exclusive] = []
        self.size = 0

    def variable(
        self,
        name: str,
        shape: tuple[int, ...],
        low: Numbers = 0.0,
        high: Numbers = np.inf,
        integer: Bools | bool = False,
    ) -> Expression:
        zeros = np.zeros(shape)
        self.variables.append(Variables(name, zeros + low, zeros + high, np.full(shape, integer)))
        self.size += zeros.size
        return Expression(np.arange(self.size - zeros.size, self.size).reshape(*shape, 1), np.ones((*shape, 1)), zeros)

    def require(self, name: str, relation: Relation, explain: Explain | None = None) -> None:
        """A limit that a user's input can make impossible needs `explain`. Its first axis should be time."""
        self.constraints.append(Constraints(name, relation, explain))

    def minimise(self, cost: Expression) -> None:
        """Add all its elements to the objective."""
        self.costs.append(cost)

    def penalise(self, cost: Expression) -> None:
        """A cost that stands for a soft limit. No quick search accepts it without a closer look."""
        self.minimise(cost)
        self.penalties.append(cost)

    def minimise_squares(self, name: str, expression: Expression, weight: Numbers = 1.0) -> None:
        root = self.variable(name, expression.shape, -np.inf)
        self.require(f"{name}_is", root == expression)
        self.squares.append((root, weight))

    def exclusive(
        self, name: str, one: Expression, other: Expression, tempting: Bools | bool = False, final: Bools | bool = True
    ) -> None:
        """Of two variables with upper bounds, at most one is above zero. Switches come in only if that binds.

        Those where it is `tempting` to use both then come in together. Where the result is not `final`, as in a
        look-ahead, switches may be fractions if there are many.
        """
        self.exclusives.append(Exclusive(name, one, other, np.full(one.shape, tempting), np.full(one.shape, final)))

    def copy(self) -> "Model":
        twin = copy(self)
        vars(twin).update({name: list(value) for name, value in vars(self).items() if isinstance(value, list)})
        return twin

    def range_of(self, expression: Expression) -> tuple[Floats, Floats]:
        """The least and the most that the variables' own bounds allow."""
        low, high = (_flat([getattr(block, end) for block in self.variables]) for end in ("low", "high"))
        weights, columns = expression.weights, expression.columns
        least, most = (
            expression.constant
            + (weights * np.select([weights > 0, weights < 0], [one[columns], other[columns]])).sum(-1)
            for one, other in ((low, high), (high, low))
        )
        return least, most

    def rows_of(self, name: str) -> tuple[slice, tuple[int, ...]]:
        """Where a constraint lies among the rows, and its shape."""
        start = 0
        for block in self.constraints:
            shape = block.relation.expression.shape
            if block.name == name:
                return slice(start, start + prod(shape)), shape
            start += prod(shape)
        raise KeyError(name)

    def names(self) -> tuple[list[str], list[str]]:
        """Of every column and row: its block and its index, so no user's text gets into a model file."""

        def numbered(name: str, shape: tuple[int, ...]) -> list[str]:
            return ["_".join([name, *map(str, index)]) for index in np.ndindex(shape)]

        return (
            [name for block in self.variables for name in numbered(block.name, block.low.shape)],
            [name for block in self.constraints for name in numbered(block.name, block.relation.expression.shape)],
        )

    def problem(self) -> Problem:
        relations = [block.relation for block in self.constraints]
        rows = [relation.expression for relation in relations]
        lengths = np.repeat([row.columns.shape[-1] for row in rows], [row.constant.size for row in rows]).astype(int)
        places = np.repeat(np.arange(len(lengths)) * self.size, lengths) + _flat(
            [row.columns for row in rows], np.int64
        )
        # A variable may come twice in one row, which solvers refuse.
        places, entry = np.unique(places, return_inverse=True)
        weights = np.bincount(entry, _flat([row.weights for row in rows]), len(places))
        places, weights = places[weights != 0], weights[weights != 0]
        integer = _flat([block.integer for block in self.variables])
        return Problem(
            cost=self._by_column(self.costs),
            squares=self._by_column([root * weight for root, weight in self.squares]),
            offset=sum(float(cost.constant.sum()) for cost in self.costs),
            low=_flat([block.low for block in self.variables]),
            high=_flat([block.high for block in self.variables]),
            integer=integer,
            row_low=_flat([_side(relation.low, relation) for relation in relations]),
            row_high=_flat([_side(relation.high, relation) for relation in relations]),
            row_starts=np.searchsorted(places, np.arange(len(lengths) + 1) * self.size),
            columns=places % self.size,
            weights=weights,
            penalty=self._by_column(self.penalties),
            long=self.long,
            quick=bool(integer.sum() > self.most_to_prove),
            worth_a_second_look=self.most_to_prove > 0,
        )

    def _by_column(self, expressions: list[Expression]) -> Floats:
        columns, weights = _flat([e.columns for e in expressions], np.int64), _flat([e.weights for e in expressions])
        return np.bincount(columns, weights, self.size).astype(np.float64)


def _side(bound: float, relation: Relation) -> Floats:
    """An open side stays open, even where the other side is infinite too."""
    constant = relation.expression.constant
    return np.full(constant.shape, bound) if isinf(bound) else bound - constant


def _flat(arrays: list[Any], dtype: type = np.float64) -> Any:
    return np.concatenate(arrays, axis=None) if arrays else np.zeros(0, dtype)
