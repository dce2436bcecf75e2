"""Day by day through the weeks. Each day's plan reaches to the end of its week, where the cuts value what is left."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from flextools.arrays import Floats, changes
from flextools.models.calendar import Calendar
from flextools.models.hydro.cuts import Cuts
from flextools.models.hydro.periods import Periods
from flextools.models.hydro.programme import Detail, Programme
from flextools.models.hydro.response import Adaptation, Consumption, Managed, Management, Moves, against_prices
from flextools.models.hydro.system import System
from flextools.notation import DAY
from flextools.solve.horizon import Schedule, State, Window, roll, windows
from flextools.solve.solver import Solution, Solver

_CARRIED = "volume", "running", "above"


@dataclass(frozen=True)
class Study:
    system: System
    calendar: Calendar
    periods: Periods
    """One for each step of the calendar."""
    state: State
    lookahead: int | None = 24
    """Steps beyond each day that are planned one by one. Without it, all up to the week's end."""
    blocks: int | None = 5
    """Into which the rest of a week is gathered."""
    integer: bool = False

    @cached_property
    def weeks(self) -> list[slice]:
        return [slice(*ends) for ends in pairwise(changes(self.calendar.week).tolist())]


def end_of(schedule: Schedule) -> State:
    return {name: schedule[name][-1] for name in _CARRIED}


def dispatched_week(
    study: Study,
    week: slice,
    state: State,
    cuts: Cuts,
    solver: Solver,
    periods: Periods | None = None,
    terms: Management | None = None,
) -> Schedule:
    """`periods` stand in for the week's own."""
    given = study.periods[week] if periods is None else periods

    def plan(window: Window, start: State) -> Schedule:
        ahead = Periods.joined(given[window.steps], given[window.stop :].in_blocks(study.blocks))
        detail, today = Detail(window.stop - window.start, study.integer), window.keep - window.start
        day = _Day(study.system, ahead, start, cuts, detail, solver)
        if terms is None:
            return day.plain()
        return day.managed(terms, today, week.start + window.start)

    day_starts = changes(study.calendar.day[week])
    return roll(plan, windows(day_starts, len(given) if study.lookahead is None else study.lookahead), state)


@dataclass(frozen=True)
class _Day:
    system: System
    ahead: Periods
    state: State
    cuts: Cuts
    detail: Detail
    solver: Solver

    def plain(self, change: Floats | float = 0.0, demand_reserve: Floats | float = 0.0) -> Schedule:
        programme = self._programme(replace(self.ahead, load=self.ahead.load + change))
        return programme.schedule(self._solved(programme.balance(demand_reserve=demand_reserve)))

    def managed(self, terms: Management, steps: int, first: int) -> Schedule:
        day, length = self.ahead[:steps], len(self.ahead)
        is_open = terms.open_steps(day, first + np.arange(steps))
        offered = terms.reserve_share * (terms.shiftable + terms.curtailable) * self.ahead.load

        def padded(values: Floats, rows: int = length) -> Floats:
            return np.pad(values, ((0, rows - steps), (0, 0)))

        if terms.joint:
            programme = self._programme(self.ahead)
            managed = Managed(programme.model, terms, day, is_open)
            reserve = offered - managed.withdrawn.padded(length) * terms.reserve_share
            solution = self._solved(programme.balance(managed.change.padded(length), reserve))
            schedule, moves = programme.schedule(solution), managed.moves(solution)
        else:
            schedule = self.plain(demand_reserve=offered)
            moves = against_prices(terms, day, is_open, schedule["price"][:steps], self.solver)
            if moves.shifted.any() or moves.curtailed.any():
                left = offered - padded(_withdrawn(moves)) * terms.reserve_share
                schedule = self.plain(padded(moves.shifted - moves.curtailed), left)
        rows = self.detail.steps
        return schedule | {"shifted": padded(moves.shifted, rows), "curtailed": padded(moves.curtailed, rows)}

    def _programme(self, periods: Periods) -> Programme:
        return Programme(self.system, periods, self.state, self.cuts, self.detail)

    def _solved(self, programme: Programme) -> Solution:
        solution = self.solver.solve(programme.model)
        while (looping := programme.both_ways(solution)).any():
            is_forward = solution[programme.forward - programme.reverse] >= 0
            programme.model.require("one_way", programme.reverse[looping & is_forward] <= 0)
            programme.model.require("one_way_back", programme.forward[looping & ~is_forward] <= 0)
            solution = self.solver.solve(programme.model)
        return self.solver.for_one_more(solution, "power")


def _withdrawn(moves: Moves) -> Floats:
    return moves.curtailed + np.maximum(-moves.shifted, 0)


def dispatched(
    study: Study,
    cuts: Sequence[Cuts],
    solver: Callable[[], Solver],
    adaptation: Adaptation | None = None,
    terms: Management | None = None,
) -> Iterator[Schedule]:
    """Of as many weeks as there are cuts for. Each has a solver of its own, so that it depends on its input alone."""
    units, wall, state = study.system.units, study.calendar.wall, study.state
    past: tuple[slice, Consumption, Schedule] | None = None
    for week, week_cuts in zip(study.weeks, cuts, strict=False):
        own = periods = study.periods[week]
        known, consumption = np.zeros(len(own), np.bool_), None
        if adaptation and past:
            last, before, then = past
            # The same time on the clock. A week that lacks it, in spring, gives the hour after.
            known = wall[week] - 7 * DAY >= wall[last.start]
            same = np.searchsorted(np.maximum.accumulate(wall[last]), wall[week] - 7 * DAY)
            moved = adaptation.after(before, units, then["price"], study.periods[last].cost)
            consumption = Consumption(np.where(known[:, None, None], moved.flexible[same], 1), moved.elastic[same])
            periods = adaptation.applied(consumption, units, own, known)
        schedule = dispatched_week(study, week, state, week_cuts, solver(), periods, terms)
        if adaptation:
            unadapted = adaptation.at_first(units, own, schedule["power"])
            consumption = consumption or unadapted
            consumption = replace(consumption, elastic=np.where(known[:, None], consumption.elastic, unadapted.elastic))
            forgone = adaptation.forgone_mw(consumption, own.load)
            schedule |= {"adapted": forgone.sum(-1), "forgone": forgone @ adaptation.willingness * own.hours}
            past = week, consumption, schedule
        state = end_of(schedule)
        yield schedule
