"""From a device and its site to a schedule."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import TypeVar

import numpy as np

from flextools.core.arrays import Floats
from flextools.core.errors import Infeasible
from flextools.core.notation import DAY
from flextools.core.notices import show_progress
from flextools.scheduling.model.site import Site
from flextools.solve.expression import Expression
from flextools.solve.horizon import Schedule, State, Window, roll
from flextools.solve.model import Model
from flextools.solve.solver import OutOfTime, Solver

Value = TypeVar("Value")

_BEYOND_THE_MONTH, _WEEK = 2 * DAY, 7 * DAY
"""How much of the next month a month's plan sees: to tell what to leave in the stores, or to keep a hard limit."""
_WORTH_A_PROOF = 64
"""Switches, in a window that sees the input's end. A run has few of those, and one from cron has no other."""


class Device:
    """Its schedules hold `draw_kw`, and the levels of its state. It gives `formulate`, `direct_plan` or both."""

    @property
    def follows_a_rule(self) -> bool:
        """Whether it has `direct_plan` alone, and looks no further than the step."""
        return False

    def formulate(self, model: Model, site: Site, window: Window, state: State) -> dict[str, Expression]:
        """Add its variables, equations and penalties, and give the schedule in their terms."""
        raise NotImplementedError

    def direct_plan(self, site: Site, window: Window, state: State, solver: Solver) -> Schedule | None:
        """The schedule, where a rule or an exact shortcut gives it with no solver."""
        return None

    def needs_until(self, window: Window) -> int:
        """The step before which a plan cannot end, if it is to see through what the window begins."""
        return window.stop

    def plans_many_at_once(self, site: Site, solver: Solver) -> bool:
        """Whether that is so in every window, for series that are each on their own."""
        return False

    def completed(self, schedule: Schedule, site: Site, window: Window, state: State, solver: Solver) -> Schedule:
        """A window's schedule with the levels that follow from it."""
        return schedule

    def flexibility(self, schedule: Schedule, site: Site, first: State) -> tuple[Floats, Floats]:
        """How far the draw of any one step can go down, and up, with no limit broken then or later."""
        return 0 * schedule["draw_kw"], 0 * schedule["draw_kw"]


def plan_windows(device: Device, site: Site, solver: Solver, over: Sequence[Window], first: State) -> Schedule:
    """With the look-ahead of the last window.

    A month's peak cannot be chosen from two days of it, so under a charge on the month each window is a whole month.
    Months also take over where days run into a hard limit.
    """
    first = {**site.rates.charges.nothing(site.base_kw.shape[1]), **first}
    may_see_more = not device.follows_a_rule and over[0].keep < over[0].stop < site.calendar.steps
    try:
        months = may_see_more and site.monthly
        return _rolled(device, site, solver, _months(site, over, _BEYOND_THE_MONTH) if months else over, first)
    except Infeasible as error:
        if not may_see_more or isinstance(error, OutOfTime):
            raise
    return _rolled(device, site, solver, _months(site, over, _WEEK), first)


def _months(site: Site, days: Sequence[Window], beyond_s: int) -> list[Window]:
    calendar, until = site.calendar, days[-1].keep
    beyond = max(beyond_s // calendar.step, days[0].stop - days[0].keep)
    nearly_over = calendar.steps - max(beyond, _WEEK // calendar.step)
    return [
        Window(start, min(end, until), end + beyond if end < nearly_over else calendar.steps)
        for start, end in pairwise(site.rates.charges.month_starts)
        if start < until
    ]


def _rolled(device: Device, site: Site, solver: Solver, over: Sequence[Window], first: State) -> Schedule:
    def plan(window: Window, state: State) -> Schedule:
        show_progress(window.start / over[-1].keep)
        window = window.lengthened(device.needs_until(window))
        result = device.direct_plan(site, window, state, solver)
        if result is None or (site.network and not site.network.holds(window.steps, result["draw_kw"])):
            long = (window.stop - window.start) * site.calendar.step > _WEEK
            model = Model(long, _WORTH_A_PROOF * (window.stop == site.calendar.steps and not long))
            parts = device.formulate(model, site, window, state)
            site.formulate(model, window, state, parts["draw_kw"])
            solution = site.solve(model, window, parts["draw_kw"], solver)
            result = {name: solution[part] for name, part in parts.items()}
        memory = site.memory_after(
            slice(window.start, window.keep), state, result["draw_kw"][: window.keep - window.start]
        )
        rows = {name: np.broadcast_to(values, result["draw_kw"].shape) for name, values in memory.items()}
        return device.completed(result, site, window, state, solver) | rows

    return roll(plan, over, first)


def schedule(device: Device, site: Site, solver: Solver, over: Sequence[Window], first: State) -> Schedule:
    """The kept steps, with their flexibility, whose recovery may reach into the look-ahead."""
    whole = plan_windows(device, site, solver, over, first)
    whole["can_reduce_kw"], whole["can_increase_kw"] = device.flexibility(whole, site, first)
    return {name: values[: over[-1].keep] for name, values in whole.items()}


def without_prefix(whole: Mapping[str, Value], device: str) -> dict[str, Value]:
    """A device's own schedule or state, out of that of all."""
    return {name.removeprefix(f"{device}_"): value for name, value in whole.items() if name.startswith(f"{device}_")}


def prefixed_with(part: Mapping[str, Value], device: str) -> dict[str, Value]:
    """A device's schedule or state under the names that it has among several devices, as in `battery_draw_kw`."""
    return {f"{device}_{name}": value for name, value in part.items()}
