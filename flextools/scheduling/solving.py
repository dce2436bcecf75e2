"""The solver that the options give, and what the user should hear of its work."""

from collections.abc import Callable
from functools import partial

import numpy as np

from flextools.core.arrays import Floats
from flextools.core.errors import UsageError, counted
from flextools.core.notices import fall_short, warn
from flextools.scheduling.options import SolverOptions
from flextools.solve.model import Model
from flextools.solve.solver import Solver
from flextools.tables.destination import Destination

_WIDE_GAP = 0.1


class SolverSession:
    def __init__(self, options: SolverOptions, open_file: Callable[[str], Destination]) -> None:
        self.fresh = partial(Solver, options.solver.lower(), options.time_limit, options.gap)
        """Each site gets a solver of its own, so that its schedule does not depend on who was solved before."""
        self.fresh()
        self._stopped, self.worst_gap, self._searches_by_work = 0, 0.0, options.gap is None
        self._ending = (options.write_model or "").rpartition(".")[2].lower()
        if options.write_model and self._ending not in ("lp", "mps"):
            raise UsageError("--write-model: give a file that ends in .lp or .mps.")
        self._file = open_file(options.write_model) if options.write_model else None

    @property
    def wants_model(self) -> bool:
        return self._file is not None

    def solver(self) -> Solver:
        return self.fresh(self._write if self._file is not None else None)

    def record(self, stopped: int, gap: float) -> None:
        self._stopped += stopped
        self.worst_gap = float(np.maximum(self.worst_gap, gap))

    def record_money(self, excess: Floats | float, cost: Floats | float) -> None:
        """A problem's objective also holds other load and penalties, so its own gap says little of that of a `cost`.

        `excess` is that of the solver, in thousandths."""
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = np.where(excess == 0, 0.0, np.divide(excess, 1000 * np.abs(cost)))
        self.record(0, float(np.where(np.isinf(shares), np.nan, shares).max()))

    def finish(self) -> None:
        if self._file is not None:
            raise UsageError("--write-model: this plan follows a rule, and has no problem to solve. Drop the option.")
        if self._stopped:
            gap = "an unknown amount" if np.isnan(self.worst_gap) else f"up to {100 * self.worst_gap:.3g} %"
            message = (
                f"{counted(self._stopped, 'problem')} reached the time limit, and may miss the optimum by {gap}. "
                "Give a longer --time-limit, or a shorter --lookahead."
            )
            fall_short(message)
        elif self.worst_gap > _WIDE_GAP and self._searches_by_work:
            warn(
                f"The plan is proven only to within {100 * self.worst_gap:.3g} % of the least cost, though it is "
                "often much nearer. For a proof, give --gap 1% with a --time-limit."
            )

    def _write(self, model: Model) -> None:
        from flextools.solve.highs import Highs

        file, self._file = self._file, None
        if file is not None:
            file.write(Highs().written(model.problem(), *model.names(), self._ending))
            # At once, since a problem with no solution is the one that people want to see.
            file.finish()
            file.commit()
            file.discard()
