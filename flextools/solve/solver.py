"""Solving a model: exclusive pairs, squares for solvers that take none, duals, and why there is no solution."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count
from time import monotonic
from typing import TYPE_CHECKING, cast

import numpy as np

from flextools.core.arrays import Bools, Floats
from flextools.core.errors import Infeasible
from flextools.solve.expression import Expression, Relation
from flextools.solve.model import Exclusive, Model
from flextools.solve.problem import Answer, Backend, Problem

if TYPE_CHECKING:
    from flextools.solve.highs import Highs

_ZERO = 1e-7
_NO_GAP = 1e-5
_MOST_TANGENTS = 60
_FEW_SWITCHES = 24
_MOST_ROUNDS = 3
"""Of adding switches where they are missed. Then a pair that has any gets them all."""
_NODES, _NODES_IN_DOUBT, _FEW_ENOUGH_TO_DOUBT = 2000, 100, 500
"""How far HiGHS branches where no gap is asked for: as a rule, and on a quick plan of so many switches at most."""
_FINISHING_SHARE = 0.25
"""Of the time limit, for each step that turns what a search has found into a schedule."""


class OutOfTime(Infeasible):
    """The time limit came before any solution."""


@dataclass(frozen=True)
class Solution:
    """A solved model. Indexed by an expression, it gives that expression's values."""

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
        gap: float | None = None,
        on_first_model: Callable[[Model], None] | None = None,
    ) -> None:
        """With a `gap`, it searches until that is proven. With none, it does a set amount of work."""
        self.allows_shortcuts = name == "auto" and not on_first_model
        """Whether a sort or a water-filling may stand in where it is exact."""
        self.wants_a_proof = gap == 0
        self.stopped = 0
        """Problems that reached the time limit."""
        self.worst_gap = 0.0
        """The most by which an objective may be above its optimum, as a share of itself."""
        self.excess = 0.0
        """The sum over all problems of how far the objective may be above the optimum."""
        self._name, self._gap, self._on_first_model = name, gap, on_first_model
        self._time_limit, self._deadline = time_limit or np.inf, np.inf
        self._backend: Backend | None = None
        if name not in ("auto", "highs"):
            from flextools.solve.through_pulp import Pulp

            self._backend = Pulp(name, gap or 0.0)

    @property
    def backend(self) -> Backend:
        if self._backend is None:
            from flextools.solve.highs import Highs

            self._backend = Highs(self._gap or 0.0)
        return self._backend

    def solve(self, model: Model) -> Solution:
        """All the rounds that it takes share one time limit."""
        self._start_clock()
        solved, switched = model, [np.zeros_like(pair.final) for pair in model.exclusives]
        found: tuple[Floats, float] | None = None
        plain = None
        for round_ in count(1):
            problem = replace(solved.problem(), grown_from=plain)
            plain = plain or (None if problem.integer.any() and not problem.quick else problem.size)
            answer = self._answer(solved, problem)
            wanted = [_to_switch(pair, answer.x, old) for pair, old in zip(model.exclusives, switched, strict=True)]
            settled = all(map(np.array_equal, wanted, switched))
            if answer.x is not None:
                found = answer.x, problem.objective(answer.x[: solved.size]) - answer.excess
            if found and (answer.status == "stopped" if answer.x is None else not settled and self._out_of_time):
                solved, problem, answer = self._rounded(model, *found)
                break
            if settled:
                break
            if round_ >= _MOST_ROUNDS:
                wanted = [where | where.any() for where in wanted]
            solved, switched = _with_switches(model, problem, wanted), wanted
        if self._on_first_model:
            self._on_first_model(solved)
            self._on_first_model = None
        return self._solution(solved, problem, answer)

    def solve_changed(self, model: Model, problem: Problem) -> Solution:
        """A linear model's problem with other bounds, which saves building it again."""
        self._start_clock()
        return self._solution(model, problem, self._linear(problem))

    def _start_clock(self) -> None:
        self._deadline = monotonic() + self._time_limit

    @property
    def _out_of_time(self) -> bool:
        return monotonic() > self._deadline

    @property
    def _seconds(self) -> float:
        return max(self._deadline - monotonic(), _FINISHING_SHARE * self._time_limit)

    def _run(self, problem: Problem) -> Answer:
        if self._name not in ("auto", "highs") or not problem.integer.any():
            return self.backend.solve(problem, self._seconds)
        from flextools.solve.branching import search

        highs, nodes = cast("Highs", self.backend), _NODES if self._gap is None else None
        if not problem.quick or self._name == "highs":
            return highs.solve(problem, self._seconds, nodes)
        quick = search(problem, highs, self._seconds, self._gap or 0.0)
        if quick.status != "optimal" or quick.x is None:
            return highs.solve(problem, self._seconds, nodes and _NODES_IN_DOUBT) if quick.status == "failed" else quick
        least = problem.objective(quick.x)
        if self._gap is not None:
            if quick.excess <= self._gap * abs(least) + _NO_GAP:
                return quick
        elif not quick.in_doubt or problem.integer.sum() > _FEW_ENOUGH_TO_DOUBT:
            return quick
        closer = highs.solve(problem, self._seconds, nodes and _NODES_IN_DOUBT, quick.x)
        if closer.x is None:
            return replace(quick, status="stopped") if closer.status == "stopped" else quick
        return replace(closer, excess=np.fmin(closer.excess, problem.objective(closer.x) - least + quick.excess))

    def _rounded(self, model: Model, x: Floats, bound: float) -> tuple[Model, Problem, Answer]:
        """With no time left to search, each exclusive pair keeps the side that is larger in `x`."""
        fixed = model.copy()
        for pair in model.exclusives:
            first = pair.one.value(x) > pair.other.value(x)
            for side, word in ((pair.one[~first], "on"), (pair.other[first], "off")):
                fixed.require(f"{pair.name}_{word}", side <= 0.0)
        problem = fixed.problem().with_integers_at(x[: fixed.size])
        answer = self._answer(fixed, problem)
        excess = np.nan if answer.x is None else problem.objective(answer.x[: fixed.size]) - bound
        return fixed, problem, replace(answer, status="stopped", excess=excess)

    def _solution(self, solved: Model, problem: Problem, answer: Answer) -> Solution:
        if answer.x is None or answer.duals is None:
            raise self._why_not(solved, answer)
        self.stopped += answer.status == "stopped"
        x = np.clip(answer.x[: solved.size], problem.low, problem.high)
        objective = problem.objective(x)
        if not answer.excess <= _NO_GAP:
            self.excess += answer.excess
            self.worst_gap = float(np.maximum(self.worst_gap, answer.excess / abs(objective) if objective else np.nan))
        return Solution(solved, problem, x, answer.duals, objective)

    def _answer(self, model: Model, problem: Problem) -> Answer:
        if not model.squares:
            return self._linear(problem)
        answer = Answer("failed")
        if self._name == "auto" and not problem.integer.any():
            from flextools.solve.interior import solve_quadratic

            answer = solve_quadratic(problem, self._seconds)
        elif self.backend.takes_squares and not problem.integer.any():
            answer = self._run(problem)
        return self._by_tangents(model) if answer.status == "failed" else answer

    def _linear(self, problem: Problem) -> Answer:
        answer = self._run(problem)
        if answer.x is None or not problem.integer.any() or (answer.duals is not None and self._name == "auto"):
            return answer
        found = answer.x
        if np.isnan(answer.excess) and (relaxed := self._run(problem.relaxed()).x) is not None:
            answer = replace(answer, excess=problem.objective(found) - problem.objective(relaxed))
        # With the integers fixed there are duals, and nothing leaks through a switch that is off by a tolerance.
        fixed = self._run(problem.with_integers_at(found))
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
        last = Answer("stopped")
        for _ in range(_MOST_TANGENTS):
            answer = self._linear(linear.problem())
            if answer.x is None:
                return last if answer.status == "stopped" else answer
            last = replace(answer, status="stopped", excess=np.nan)
            if answer.status == "stopped":
                return last
            points, cuts = [root.value(answer.x) for root, _ in pairs], len(linear.constraints)
            for at, (root, square) in zip(points, pairs, strict=True):
                if (under := at**2 - square.value(answer.x) > 2 * _ZERO * np.maximum(at**2, 1)).any():
                    linear.require("tangent", square[under] >= 2 * at[under] * root[under] - at[under] ** 2)
            # A solver with wider tolerances ignores the last tangents.
            if len(linear.constraints) == cuts or (before and all(map(np.array_equal, points, before))):
                return answer
            if self._out_of_time:
                return last
            before = points
        return Answer("failed", reason="no convergence")

    def _why_not(self, model: Model, answer: Answer) -> Infeasible:
        if answer.status == "stopped":
            return OutOfTime(
                f"The solver found no solution within the time limit of {self._time_limit:g} s. "
                "Give a longer --time-limit, a longer --step or a shorter period."
            )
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
        elastic.costs, elastic.penalties, elastic.squares = [], [], []
        for number, block in enumerate(model.constraints):
            if block.explain:
                relation = block.relation
                over, under = (elastic.variable(name, relation.expression.shape) for name in ("over", "under"))
                loosened = Relation(relation.expression - over + under, relation.low, relation.high)
                elastic.constraints[number] = replace(block, relation=loosened)
                elastic.minimise(over + under)
                slacks.append((block.explain, over + under))
        x = self._run(elastic.problem()).x if slacks else None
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
        if size := int(where.sum()):
            first = switched.variable(pair.name, (size,), high=1, integer=pair.final[where] | (size <= _FEW_SWITCHES))
            for side, allowed, word in ((pair.one[where], first, "on"), (pair.other[where], 1 - first, "off")):
                switched.require(f"{pair.name}_{word}", side <= allowed * problem.high[side.columns[:, 0]])
    return switched
