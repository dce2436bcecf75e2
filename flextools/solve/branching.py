"""A quick search for a good plan with switches: round one switch, let the linear programme repair the rest, and go on.

A day of quarter-hours has countless plans of nearly the same cost, so a proof takes minutes where such a dive takes
milliseconds. The search counts its work in programmes solved, never in seconds, so it always ends on the same plan.
"""

from dataclasses import dataclass
from heapq import heapify, heappop, heappush
from itertools import count
from time import monotonic

import numpy as np

from flextools.core.arrays import Bools, Floats, Ints
from flextools.solve.highs import Highs
from flextools.solve.problem import Answer, Problem

_SOLVES, _EFFORT = 40, 30_000
"""No further dive begins after so many programmes, or so many of their columns. A dive itself solves about so many
columns for each halving of its wrong switches, since a large programme rounds many at once."""
_TO_MEND = 10
"""Times that, for a plan that breaks a soft limit."""
_DIVES_FOR_FEES = 4
"""A switch with a cost of its own, such as a tariff's step, shapes the whole plan, so its other side gets a dive."""
_TRIFLE, _FAR = 1e-4, 0.05
"""Of the money that a plan moves. A rounding that costs a trifle is taken without a look at the other side."""
_WHOLE = 1e-7


class _Interrupted(Exception):
    """The solver gave up, or ran out of time."""


@dataclass(frozen=True)
class _Node:
    """The bounds of the switches, and the least cost within them. Until it is solved, that is its parent's."""

    low: Floats
    high: Floats
    cost: float
    x: Floats | None = None


def search(problem: Problem, highs: Highs, seconds: float, gap: float) -> Answer:
    """The best plan that it finds, with a true bound. It has `failed` if it finds none, and there may be one."""
    return _Search(problem, highs, monotonic() + seconds, gap).answer()


class _Search:
    def __init__(self, problem: Problem, highs: Highs, deadline: float, gap: float) -> None:
        self._problem, self._highs, self._deadline, self._gap = problem, highs, deadline, gap
        self._switches = np.flatnonzero(problem.integer)
        self._has_fee = problem.cost[self._switches] != 0
        entries = np.flatnonzero(problem.integer[problem.columns])
        self._row_of = np.repeat(np.arange(len(problem.row_low)), np.diff(problem.row_starts))
        self._rows, self._weights = self._row_of[entries], problem.weights[entries]
        self._owners = np.searchsorted(self._switches, problem.columns[entries])
        self._open: dict[bool, list[tuple[float, int, _Node]]] = {True: [], False: []}
        """The branches that are left, by whether a switch with a fee made them."""
        self._order, self._solves, self._trifle = count(), 0, 0.0
        self._affordable = int(np.clip(_EFFORT // len(problem.cost), 4, _SOLVES))
        self._best: Floats | None = None
        self._least = np.inf
        self._unexplored = np.inf
        """The least cost of the branches that were given up."""

    def answer(self) -> Answer:
        problem, interrupted = self._problem, False
        root = self._highs.solve(problem.relaxed(), self._seconds)
        if root.x is None:
            return root
        np.clip(root.x, problem.low, problem.high, out=root.x)
        node = _Node(problem.low[self._switches], problem.high[self._switches], problem.objective(root.x), root.x)
        moved = np.abs((problem.cost - problem.penalty) * root.x).sum()
        self._trifle = 1e-6 + _TRIFLE * moved
        try:
            self._dive(node)
            for _ in range(_DIVES_FOR_FEES):
                self._dive_next(self._open[True])
            self._mend(root.x)
            while self._solves < self._affordable and self._dive_next(min(self._open.values(), key=_lowest)):
                pass
            bound = min(self._unexplored, self._least, *map(_lowest, self._open.values()))
        except _Interrupted:
            bound, interrupted = node.cost, True
        late = interrupted and monotonic() >= self._deadline
        if self._best is None:
            return Answer("stopped" if late else "infeasible" if bound == np.inf else "failed", reason="no dive ended")
        excess = max(self._least - bound, 0)
        doubt = self._strain(self._best, root.x) > 0 or (problem.worth_a_second_look and excess > _FAR * moved)
        duals = np.full(len(problem.row_low), np.nan)  # no quick plan asks for them
        return Answer("stopped" if late else "optimal", self._best, duals, excess=excess, in_doubt=doubt and excess > 0)

    @property
    def _seconds(self) -> float:
        return max(self._deadline - monotonic(), 0)

    def _may_gain(self, cost: float) -> bool:
        return cost < np.inf and (self._best is None or self._least - cost > self._gap * abs(self._least) + 1e-6)

    def _strain(self, x: Floats, before: Floats) -> float:
        """What it pays for soft limits beyond what was paid before."""
        more = float(self._problem.penalty @ (x - before))
        return more if more > 1e-8 * self._problem.penalty.max() else 0.0

    def _mend(self, relaxed: Floats) -> None:
        """A rounding can force a later step out of its limits. The latest branches that did not are tried first."""
        waiting, until = self._open[False], self._solves + _TO_MEND * self._affordable
        while self._solves < until and (self._best is None or (strain := self._strain(self._best, relaxed))):
            below = np.inf if self._best is None else self._least - strain / 2
            if not (hopeful := [(order, at) for at, (cost, order, _) in enumerate(waiting) if cost < below]):
                return
            node = waiting.pop(max(hopeful)[1])[2]
            heapify(waiting)
            self._dive(node if node.x is not None else self._solved(node))

    def _dive_next(self, waiting: list[tuple[float, int, _Node]]) -> bool:
        if not self._may_gain(_lowest(waiting)):
            return False
        node = heappop(waiting)[2]
        self._dive(node if node.x is not None else self._solved(node))
        return True

    def _dive(self, node: _Node) -> None:
        trusts_slack = True
        while node.x is not None and self._may_gain(node.cost):
            values = node.x[self._switches]
            rounded, breaks = self._rounded(node.x)
            wrong = np.flatnonzero(breaks if trusts_slack else np.abs(values - rounded) > _WHOLE)
            if len(wrong):
                node = self._branch(node, wrong, rounded > values)
                continue
            # Switches that can each be rounded may yet share a row.
            leaf = self._solved(_Node(rounded, rounded, node.cost))
            if leaf.cost < self._least:
                self._best, self._least = leaf.x, leaf.cost
            if not trusts_slack or _same(leaf.cost, node.cost):
                break
            trusts_slack = False
        self._unexplored = min(self._unexplored, node.cost)

    def _branch(self, node: _Node, wrong: Ints, up: Bools) -> _Node:
        """The side on which the dive goes on."""
        assert node.x is not None
        fees = wrong[self._has_fee[wrong]]
        many = 0 if len(fees) else len(wrong) // self._affordable
        while many > 1:
            near = self._solved(self._side(node, wrong[:: len(wrong) // many], up))
            if near.x is not None and not self._strain(near.x, node.x):
                self._unexplored = min(self._unexplored, node.cost)
                return near
            many //= 2
        one = fees[[np.argmax(node.x[self._switches[fees]])]] if len(fees) else wrong[:1]
        near, far = self._solved(self._side(node, one, up)), self._side(node, one, ~up)
        loses = near.cost - node.cost > (np.inf if len(fees) and near.x is not None else self._trifle)
        if loses and (far := self._solved(far)).cost < near.cost:
            near, far = far, near
        heappush(self._open[bool(len(fees))], (far.cost, next(self._order), far))
        return near

    def _side(self, node: _Node, chosen: Ints, up: Bools) -> _Node:
        assert node.x is not None
        low, high, values, raised = node.low.copy(), node.high.copy(), node.x[self._switches], up[chosen]
        low[chosen[raised]], high[chosen[~raised]] = np.ceil(values[chosen[raised]]), np.floor(values[chosen[~raised]])
        return _Node(low, high, node.cost)

    def _solved(self, node: _Node) -> _Node:
        self._solves += 1
        answer = self._highs.solve_again(self._switches, node.low, node.high, self._seconds, self._least)
        if answer.status in ("stopped", "failed"):
            raise _Interrupted
        if answer.x is not None:
            # A settled switch that is off by the solver's tolerance would be branched on for ever.
            answer.x[self._switches] = np.clip(answer.x[self._switches], node.low, node.high)
        return _Node(node.low, node.high, np.inf if answer.x is None else self._problem.objective(answer.x), answer.x)

    def _rounded(self, x: Floats) -> tuple[Floats, Bools]:
        """Each switch at the whole number that breaks its rows least, and whether it breaks any or changes the cost."""
        problem, values, rows = self._problem, x[self._switches], self._rows
        sums = np.bincount(self._row_of, problem.weights * x[problem.columns], len(problem.row_low))[rows]
        sides = np.floor(values + _WHOLE), np.ceil(values - _WHOLE)
        broken = []
        for side in sides:
            moved = sums + self._weights * (side - values)[self._owners]
            beyond = np.maximum(np.maximum(problem.row_low[rows] - moved, moved - problem.row_high[rows]), 0)
            broken.append(np.bincount(self._owners, beyond, len(values)))
        up = np.where(self._has_fee, values - sides[0] > 0.5, broken[1] < broken[0])
        return np.where(up, *sides[::-1]), (sides[0] != sides[1]) & (self._has_fee | (np.minimum(*broken) > _WHOLE))


def _lowest(waiting: list[tuple[float, int, _Node]]) -> float:
    return waiting[0][0] if waiting else np.inf


def _same(cost: float, least: float) -> bool:
    return cost <= least + 1e-6 + 1e-10 * abs(least)
