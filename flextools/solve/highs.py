"""HiGHS, in process."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from tempfile import TemporaryDirectory
from threading import Event
from time import monotonic
from typing import Any

import highspy
import numpy as np

from flextools.core.arrays import Floats, Ints
from flextools.core.errors import FlextoolsError
from flextools.solve.problem import Answer, Problem

_Status = highspy.HighsModelStatus
_ROW_WISE, _MINIMISE, _TRIANGULAR = 2, 1, 1
_IN_DOUBT = _Status.kUnknown, _Status.kSolveError, _Status.kNotset
_AT_A_LIMIT = _Status.kTimeLimit, _Status.kSolutionLimit

_CHOOSE, _DEVEX = -1, 1
_FEW_INTEGERS, _ANY_NODES = 200, 2**31 - 1
_MANY_COLUMNS, _WIDE = 20_000, 10
_LARGEST_COST, _MODEST_COST = 1e11, 1e3
_COSTLY_AIDS = (
    *(f"mip_heuristic_run_{name}" for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")),
    "mip_allow_cut_separation_at_nodes",
)
"""With a day's worth of switches, plain branching is three or four times as quick."""


class Highs:
    """Starts a linear programme from the basis of the last one of its size."""

    takes_squares = True

    def __init__(self, gap: float = 0.0) -> None:
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self._bases: dict[tuple[int, int] | None, Any] = {}
        self.iterations = 0
        self._loaded: Problem | None = None
        self._scale = 1.0
        for option, value in (("output_flag", False), ("mip_rel_gap", gap), ("threads", 1)):
            self._highs.setOptionValue(option, value)

    def solve(
        self, problem: Problem, seconds: float = np.inf, nodes: int | None = None, start: Floats | None = None
    ) -> Answer:
        """With integers, it improves on any solution to `start` from, and gives the best of so many `nodes`."""
        deadline = monotonic() + seconds
        highs, size = self._highs, problem.size
        mixed, quadratic = bool(problem.integer.any()), bool(problem.squares.any())
        scale = self._load_scaled(problem, _LARGEST_COST)
        # Only the branch and bound has a clock of its own. The others' runs on from one problem to the next.
        highs.setOptionValue("time_limit", seconds + (0 if mixed else highs.getRunTime()))
        # A day's programme has little to presolve, nor has a wide one, and exact edge weights cost more than they save.
        small = not mixed and size[0] <= _MANY_COLUMNS and not problem.long
        devex = small or (problem.long and not mixed)
        highs.setOptionValue("presolve", "off" if small or (not mixed and size[0] > _WIDE * size[1]) else "choose")
        highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX if devex else _CHOOSE)
        if mixed:
            highs.setOptionValue("mip_max_nodes", nodes or _ANY_NODES)
            if start is not None:
                highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
            for option in _COSTLY_AIDS:
                highs.setOptionValue(option, bool(problem.integer.sum() > _FEW_INTEGERS))
        if quadratic:
            highs.setOptionValue("qp_iteration_limit", 20 * sum(size))  # its active-set method can cycle
        elif not mixed and problem.grown_from in self._bases:
            highs.setBasis(_grown(self._bases[problem.grown_from], size))
        elif not mixed and size in self._bases:
            highs.setBasis(self._bases[size])
        if not small:
            self._run_interruptibly()
        elif highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == _Status.kNotset:
            # Another library has started HiGHS's workers for this thread, and their number cannot change.
            highs.setOptionValue("threads", 0)
            highs.run()
            highs.setOptionValue("threads", 1)
        if highs.getModelStatus() in _IN_DOUBT and not (mixed or quadratic):
            scale = self._run_carefully(problem, deadline)
        status, info = highs.getModelStatus(), highs.getInfo()
        self.iterations += info.simplex_iteration_count
        if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
            return Answer("infeasible")
        if status not in (_Status.kOptimal, *_AT_A_LIMIT):
            return Answer("failed", reason=highs.modelStatusToString(status))
        solution = highs.getSolution()
        x = np.array(solution.col_value)
        excess = scale * max(info.objective_function_value - info.mip_dual_bound, 0) if mixed else 0.0
        if status in _AT_A_LIMIT:
            found = mixed and info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
            excess = excess if np.isfinite(excess) else np.nan
            if status == _Status.kTimeLimit:
                return Answer("stopped", x if found else None, excess=excess)
            if not found:
                return self.solve(problem, max(deadline - monotonic(), 0), 10 * (nodes or 0))
        if mixed:
            return Answer("optimal", x, excess=excess)
        if not quadratic:
            # A year has days of three lengths, and a few shapes of model; tangents make ever new ones.
            self._bases = dict(list(self._bases.items())[-7:]) | {size: highs.getBasis()}
        return Answer("optimal", x, scale * np.array(solution.row_dual))

    def solve_again(self, columns: Ints, low: Floats, high: Floats, seconds: float, below: float) -> Answer:
        """The last linear programme with other bounds on some columns, from where it ended. It gives no duals, and
        counts as infeasible once it cannot cost `below` that much."""
        highs = self._highs
        highs.changeColsBounds(len(columns), columns, low, high)
        highs.setOptionValue("time_limit", seconds + highs.getRunTime())
        highs.setOptionValue("objective_bound", below / self._scale)
        highs.run()
        highs.setOptionValue("objective_bound", np.inf)
        if (status := highs.getModelStatus()) == _Status.kOptimal:
            return Answer("optimal", np.array(highs.getSolution().col_value))
        if status in (_Status.kInfeasible, _Status.kObjectiveBound, _Status.kTimeLimit):
            return Answer("stopped" if status == _Status.kTimeLimit else "infeasible")
        assert self._loaded
        changed = replace(self._loaded, low=self._loaded.low.copy(), high=self._loaded.high.copy())
        changed.low[columns], changed.high[columns] = low, high
        return self.solve(changed, seconds)

    def written(self, problem: Problem, columns: list[str], rows: list[str], ending: str) -> bytes:
        """As an LP or MPS file."""
        self._load(problem)
        for number, name in enumerate(columns):
            self._highs.passColName(number, name)
        for number, name in enumerate(rows):
            self._highs.passRowName(number, name)
        with TemporaryDirectory() as folder:
            self._highs.writeModel(f"{folder}/model.{ending}")
            with open(f"{folder}/model.{ending}", "rb") as file:
                text = file.read()
        if not text.rstrip().endswith((b"\nend", b"\nENDATA")):  # HiGHS does not notice a full disk
            raise FlextoolsError("--write-model: the temporary folder is full. Make room, or set TMPDIR.")
        return text

    def _load_scaled(self, problem: Problem, largest: float) -> float:
        """The penalties of millions of buildings are more than its dual simplex can take. Gives the divisor."""
        scale = float(2.0 ** max(np.frexp(np.abs(problem.cost).max() / largest)[1], 0))
        self._loaded, self._scale = problem, scale
        self._load(
            replace(problem, cost=problem.cost / scale, squares=problem.squares / scale, offset=problem.offset / scale)
        )
        return scale

    def _run_carefully(self, problem: Problem, deadline: float) -> float:
        """Months of thermal steps under high penalties can defeat the quick settings."""
        highs = self._highs
        for method, presolve, largest in (("simplex", "on", _MODEST_COST), ("ipm", "off", _LARGEST_COST)):
            scale = self._load_scaled(problem, largest)
            highs.setOptionValue("solver", method)
            highs.setOptionValue("presolve", presolve)
            highs.setOptionValue("time_limit", max(deadline - monotonic(), 0) + highs.getRunTime())
            self._run_interruptibly()
            if highs.getModelStatus() not in _IN_DOUBT:
                break
        highs.setOptionValue("solver", "choose")
        return scale

    def _run_interruptibly(self) -> None:
        """Python acts on a signal only in its main thread, and only between calls."""
        highs, leaving = self._highs, Event()
        events = highs.cbMipInterrupt, highs.cbSimplexInterrupt, highs.cbIpmInterrupt
        for event in events:
            event.subscribe(lambda asked: asked.interrupt(leaving.is_set()))
        with ThreadPoolExecutor(1) as worker:
            try:
                worker.submit(highs.run).result()
            finally:
                leaving.set()
        for event in events:
            event.clear()

    def _load(self, problem: Problem) -> None:
        sizes = len(problem.cost), len(problem.row_low), len(problem.weights)
        bounds = problem.low, problem.high, problem.row_low, problem.row_high
        matrix = problem.row_starts, problem.columns, problem.weights
        self._highs.passModel(
            *sizes, _ROW_WISE, _MINIMISE, problem.offset, problem.cost, *bounds, *matrix, problem.integer
        )
        if len(squared := np.flatnonzero(problem.squares)):
            starts = np.searchsorted(squared, np.arange(sizes[0] + 1))
            self._highs.passHessian(sizes[0], len(squared), _TRIANGULAR, starts, squared, 2 * problem.squares[squared])


def _grown(basis: Any, size: tuple[int, int]) -> Any:
    """New columns rest at their lower bounds, and new rows do not bind."""
    grown, columns, rows = highspy.HighsBasis(), basis.col_status, basis.row_status
    grown.col_status = columns + [highspy.HighsBasisStatus.kLower] * (size[0] - len(columns))
    grown.row_status = rows + [highspy.HighsBasisStatus.kBasic] * (size[1] - len(rows))
    grown.valid = True
    return grown
