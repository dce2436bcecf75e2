"""Solving a model: exclusive pairs, squares for solvers that take none, duals, and why there is no solution."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from time import monotonic

import numpy as np

from flextools.arrays import Bools, Floats
from flextools.errors import Infeasible
from flextools.solve.expression import Expression, Relation
from flextools.solve.model import Exclusive, Model
from flextools.solve.problem import Answer, Backend, Problem

_ZERO = 1e-7
_A_LITTLE = 1e-4
_MOST_TANGENTS = 60
_FEW_SWITCHES = 24


@dataclass(frozen=True)
class Solution:
    model: Model
    problem: Problem
    x: Floats
    duals: Floats
    objective: float

    def __getitem__(self, expression: Expression) -> Floats:
        return expression.value(self.x)

    def dual(self, constraint: str) -> Floats:
        """What the objective gains as the right side rises by one. With integers, while they stay as they are."""
        rows, shape = self.model.rows_of(constraint)
        return self.duals[rows].reshape(shape)


class Solver:
    """Serves a whole run, so that one problem warms up the next and the worst gap is known at the end."""

    def __init__(
        self,
        name: str = "auto",
        time_limit: float | None = None,
        gap: float = 0.0,
        on_first_model: Callable[[Model], None] | None = None,
    ) -> None:
        self.allows_shortcuts = name == "auto" and not on_first_model
        """Whether a sort or a water-filling may stand in where it is exact."""
        self.stopped = 0
        """Problems that reached the time limit."""
        self.worst_gap = 0.0
        self._name, self._limits, self._on_first_model = name, (time_limit, gap), on_first_model
        self._backend: Backend | None = None
        if name not in ("auto", "highs"):
            from flextools.solve.through_pulp import Pulp

            self._backend = Pulp(name, *self._limits)

    @property
    def backend(self) -> Backend:
        if self._backend is None:
            from flextools.solve.highs import Highs

            self._backend = Highs(*self._limits)
        return self._backend

    def solve(self, model: Model) -> Solution:
        solved, switched = model, [np.zeros_like(pair.final) for pair in model.exclusives]
        while True:
            problem = solved.problem()
            answer = self._answer(solved, problem)
            wanted = [_to_switch(pair, answer.x, old) for pair, old in zip(model.exclusives, switched, strict=True)]
            if all(map(np.array_equal, wanted, switched)):
                break
            solved, switched = _with_switches(model, problem, wanted), wanted
        if self._on_first_model:
            self._on_first_model(solved)
            self._on_first_model = None
        return self._solution(solved, problem, answer)

    def solve_changed(self, model: Model, problem: Problem) -> Solution:
        """A linear model's problem with other bounds, which saves building it again."""
        return self._solution(model, problem, self._linear(problem))

    def for_one_more(self, solution: Solution, constraint: str) -> Solution:
        """With the duals of a right side that is a little higher. At a kink, those of a lower one are as right."""
        problem = solution.problem.with_integers_at(solution.x)
        answer = self.backend.solve(problem.with_more(solution.model.rows_of(constraint)[0], _A_LITTLE))
        return solution if answer.duals is None else replace(solution, duals=answer.duals)

    def _solution(self, solved: Model, problem: Problem, answer: Answer) -> Solution:
        if answer.x is None or answer.duals is None:
            raise self._why_not(solved, answer)
        self.stopped += answer.status == "stopped"
        self.worst_gap = float(np.maximum(self.worst_gap, answer.gap))
        x = np.clip(answer.x[: solved.size], problem.low, problem.high)
        return Solution(solved, problem, x, answer.duals, problem.objective(x))

    def _answer(self, model: Model, problem: Problem) -> Answer:
        if not model.squares:
            return self._linear(problem)
        answer = Answer("failed")
        if self._name == "auto" and not problem.integer.any():
            from flextools.solve.interior import solve_quadratic

            answer = solve_quadratic(problem)
        elif self.backend.takes_squares and not problem.integer.any():
            answer = self.backend.solve(problem)
        return self._by_tangents(model) if answer.status == "failed" else answer

    def _linear(self, problem: Problem) -> Answer:
        answer = self.backend.solve(problem)
        if answer.x is None or not problem.integer.any():
            return answer
        # With the integers fixed there are duals, and nothing leaks through a switch that is off by a tolerance.
        fixed = self.backend.solve(problem.with_integers_at(answer.x))
        if fixed.x is None:
            return replace(answer, duals=np.full(len(problem.row_low), np.nan))
        return replace(answer, x=fixed.x, duals=fixed.duals)

    def _by_tangents(self, model: Model) -> Answer:
        """Each square is held up by its tangents at the solutions so far (Kelley's cutting planes)."""
        linear = model.copy()
        linear.squares = []
        pairs = [(root, linear.variable("square", root.shape)) for root, _ in model.squares]
        for (_, square), (_, weight) in zip(pairs, model.squares, strict=True):
            linear.minimise(weight * square)
        before: list[Floats] = []
        deadline = monotonic() + (self._limits[0] or np.inf)
        for _ in range(_MOST_TANGENTS):
            answer = self._linear(linear.problem())
            if answer.x is None or answer.status == "stopped":
                return replace(answer, gap=np.nan)
            points, cuts = [root.value(answer.x) for root, _ in pairs], len(linear.constraints)
            for at, (root, square) in zip(points, pairs, strict=True):
                if (under := at**2 - square.value(answer.x) > 2 * _ZERO * np.maximum(at**2, 1)).any():
                    linear.require("tangent", square[under] >= 2 * at[under] * root[under] - at[under] ** 2)
            # A solver with wider tolerances ignores the last tangents.
            if len(linear.constraints) == cuts or (before and all(map(np.array_equal, points, before))):
                return answer
            if monotonic() > deadline:
                return replace(answer, status="stopped", gap=np.nan)
            before = points
        return Answer("failed", reason="no convergence")

    def _why_not(self, model: Model, answer: Answer) -> Infeasible:
        if answer.status == "stopped":
            return Infeasible("The solver found no solution in time. Give a longer --time-limit.")
        if answer.status == "failed":
            return Infeasible(
                f"The solver gave up ({answer.reason}). Check the units of the input, or try another --solver."
            )
        return Infeasible(
            self._first_conflict(model) or "The limits cannot all hold. --write-model FILE shows them as equations."
        )

    def _first_conflict(self, model: Model) -> str | None:
        """Lets the explained limits give way, as little as will do, and names the earliest that does."""
        elastic, slacks = model.copy(), []
        elastic.costs, elastic.squares = [], []
        for number, block in enumerate(model.constraints):
            if block.explain:
                relation = block.relation
                over, under = (elastic.variable(name, relation.expression.shape) for name in ("over", "under"))
                loosened = Relation(relation.expression - over + under, relation.low, relation.high)
                elastic.constraints[number] = replace(block, relation=loosened)
                elastic.minimise(over + under)
                slacks.append((block.explain, over + under))
        x = self.backend.solve(elastic.problem()).x if slacks else None
        if x is None:
            return None
        conflicts = []
        for explain, slack in slacks:
            amounts = slack.value(x)
            conflicts += [(tuple(at.tolist()), explain, amounts[tuple(at)]) for at in np.argwhere(amounts > _ZERO)[:1]]
        if not conflicts:
            return None
        index, explain, amount = min(conflicts, key=lambda conflict: conflict[0])
        return explain(index, float(amount))


def _to_switch(pair: Exclusive, x: Floats | None, switched: Bools) -> Bools:
    if x is None:
        return switched
    both: Bools = np.minimum(pair.one.value(x), pair.other.value(x)) > _ZERO
    return switched | both | pair.tempting if (both & ~switched).any() else switched


def _with_switches(model: Model, problem: Problem, places: list[Bools]) -> Model:
    switched = model.copy()
    for pair, where in zip(model.exclusives, places, strict=True):
        if count := int(where.sum()):
            first = switched.variable(pair.name, (count,), high=1, integer=pair.final[where] | (count <= _FEW_SWITCHES))
            for side, allowed, word in ((pair.one[where], first, "on"), (pair.other[where], 1 - first, "off")):
                switched.require(f"{pair.name}_{word}", side <= allowed * problem.high[side.columns[:, 0]])
    return switched
