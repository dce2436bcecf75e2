"""The strategic model: Benders cuts for each week's end, from a fan of inflow scenarios over the weeks after it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise
from operator import add

import numpy as np

from flextools.arrays import Floats
from flextools.models.hydro.cuts import Cuts
from flextools.models.hydro.dispatch import Study, dispatched_week, end_of
from flextools.models.hydro.periods import Periods
from flextools.models.hydro.programme import Detail, Programme
from flextools.models.hydro.system import MM3_PER_HOUR
from flextools.parallel import ahead
from flextools.solve.horizon import Schedule
from flextools.solve.solver import Solver

_NEARBY = 0.0, 0.03, -0.03, 0.15, -0.15
"""The first cuts of a week lie at these changes of all fillings, so that they serve other runs than the base case."""
_STAGE_WEEKS = 4
"""The weeks that lie more than so many ahead are gathered so many at a time."""


@dataclass(frozen=True)
class Outlook:
    inflows: Sequence[Floats]
    """Of each scenario, in the study's steps."""
    last: Cuts
    """They value the water where the study ends."""
    jobs: int = 1


class Fan:
    """The mean over the scenarios of the least cost from a week's end to the horizon, each with its inflow known.

    Scenarios and volumes differ only in the right side of the water balances, so each solve starts from the last.
    """

    def __init__(self, study: Study, week: int, outlook: Outlook, solver: Callable[[], Solver]) -> None:
        later = range(week + 1, len(study.weeks))
        firsts = [study.weeks[n].start for n in later if n <= week + _STAGE_WEEKS or not n % _STAGE_WEEKS]
        stages = [slice(*ends) for ends in pairwise([*firsts, len(study.periods)])]
        scenarios = (replace(study.periods, inflow=inflow) for inflow in outlook.inflows)
        wholes = [Periods.joined(*(own[stage].in_blocks(study.blocks) for stage in stages)) for own in scenarios]
        self._model = Programme(study.system, wholes[0], study.state, outlook.last, Detail()).balance().model
        self._problem, self._first, self._jobs = self._model.problem(), study.state["volume"], outlook.jobs
        self._last_cost = outlook.last.at(self._first)
        self._more_water = [(whole.inflow - wholes[0].inflow) * MM3_PER_HOUR * whole.hours for whole in wholes]
        self._solvers = [solver() for _ in wholes]

    def cuts(self, volumes: Sequence[Floats]) -> Cuts:
        def along(scenario: int) -> list[Floats]:
            return [self._cost_and_values(scenario, volume) for volume in volumes]

        means = np.mean(list(ahead(along, range(len(self._solvers)), self._jobs)), axis=0)
        return reduce(add, (Cuts.one(mean[0], mean[1:], at) for mean, at in zip(means, volumes, strict=True)))

    def _cost_and_values(self, scenario: int, volume: Floats) -> Floats:
        more = self._more_water[scenario].copy()
        more[0] += volume - self._first
        changed = self._problem.with_more(self._model.rows_of("water")[0], more.ravel())
        solution = self._solvers[scenario].solve_changed(self._model, changed)
        return np.append(solution.objective + self._last_cost, -solution.dual("water")[0])


@dataclass(frozen=True)
class Valued:
    """A week's cuts, and the base case that they lead to."""

    cuts: Cuts
    schedule: Schedule
    estimates: Floats
    """Of each iteration: the future cost by the cuts so far, at the volumes where the dispatch ended."""
    costs: Floats
    """That by the fan."""
    gaps: Floats
    """Their difference, as a share of what the week's load costs at its prices."""


def valued_weeks(
    study: Study, outlook: Outlook, count: int, solver: Callable[[], Solver], tolerance: float, iterations: int
) -> Iterator[Valued]:
    """Cuts are added until they are tight where the day-by-day dispatch itself ends.

    A coarser master problem could end elsewhere at the same cost, and leave the cuts loose where they are used.
    """
    reservoirs, state = study.system.reservoirs, study.state
    for number, week in enumerate(study.weeks[:count]):
        fan = Fan(study, number, outlook, solver) if number + 1 < len(study.weeks) else None
        periods, span = study.periods[week], reservoirs.max_mm3 - reservoirs.min_mm3
        nearby = [np.clip(state["volume"] + by * span, reservoirs.min_mm3, reservoirs.max_mm3) for by in _NEARBY]
        cuts, history = fan.cuts(nearby) if fan else outlook.last, []
        while True:
            schedule = dispatched_week(study, week, state, cuts, solver())
            volume = schedule["volume"][-1]
            new = fan.cuts([volume]) if fan else cuts
            estimate, cost = cuts.at(volume), new.at(volume)
            # With water to spare, prices are zero.
            turnover = (np.maximum(np.abs(schedule["price"]), 1) * periods.load * periods.hours).sum()
            history.append((estimate, cost, max(cost - estimate, 0) / max(turnover, 1)))
            if history[-1][-1] <= tolerance or len(history) == iterations:
                break
            cuts += new
        yield Valued(cuts, schedule, *np.array(history).T)
        state = end_of(schedule)
