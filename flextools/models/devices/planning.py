"""From a device and its site to a schedule."""

from collections.abc import Sequence
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np

from flextools.arrays import Floats, Ints
from flextools.models.devices.site import Site
from flextools.solve.expression import Expression
from flextools.solve.horizon import Schedule, State, Window, roll
from flextools.solve.model import Model
from flextools.solve.solver import Solver

Narrowed = TypeVar("Narrowed")


class Device:
    """Its schedules hold `draw_kw`, and the levels of its state. It gives `formulate`, `direct_plan` or both."""

    def formulate(self, model: Model, site: Site, window: Window, state: State) -> dict[str, Expression]:
        """Add its variables, equations and penalties, and give the schedule in their terms."""
        raise NotImplementedError

    def direct_plan(self, site: Site, window: Window, state: State, solver: Solver) -> Schedule | None:
        """The schedule, where a rule or an exact shortcut gives it with no solver."""
        return None

    def plans_many_at_once(self, site: Site, solver: Solver) -> bool:
        """Whether that is so in every window, for series that are each on their own."""
        return False

    def completed(self, schedule: Schedule, site: Site, window: Window, state: State, solver: Solver) -> Schedule:
        """A window's schedule with the levels that follow from it."""
        return schedule

    def flexibility(self, schedule: Schedule, site: Site, first: State) -> tuple[Floats, Floats]:
        """How far the draw of any one step can go down, and up, with no limit broken then or later."""
        return 0 * schedule["draw_kw"], 0 * schedule["draw_kw"]


def planned(device: Device, site: Site, solver: Solver, over: Sequence[Window], first: State) -> Schedule:
    """With the look-ahead of the last window."""

    def plan(window: Window, state: State) -> Schedule:
        result = device.direct_plan(site, window, state, solver)
        if result is None or (site.network and not site.network.holds(window.steps, result["draw_kw"])):
            model = Model()
            parts = device.formulate(model, site, window, state)
            site.formulate(model, window, state, parts["draw_kw"])
            solution = site.solve(model, window, parts["draw_kw"], solver)
            result = {name: solution[part] for name, part in parts.items()}
        peaks = {"month_peak_kw": site.peaks_so_far(window, state, result["draw_kw"])} if site.rates.peak_charge else {}
        return device.completed(result, site, window, state, solver) | peaks

    return roll(plan, over, first)


def schedule(device: Device, site: Site, solver: Solver, over: Sequence[Window], first: State) -> Schedule:
    """The kept steps, with their flexibility, whose recovery may reach into the look-ahead."""
    whole = planned(device, site, solver, over, first)
    whole["can_reduce_kw"], whole["can_increase_kw"] = device.flexibility(whole, site, first)
    return {name: values[: over[-1].keep] for name, values in whole.items()}


def narrowed(value: Narrowed, columns: Ints) -> Narrowed:
    """A device, a site or a state for some of its series, which are the last axis of every array in it."""
    result: Any = value
    if isinstance(value, np.ndarray):
        result = value[..., columns]
    elif isinstance(value, dict):
        result = {name: narrowed(part, columns) for name, part in value.items()}
    elif is_dataclass(value) and not isinstance(value, type):
        parts = {field.name: getattr(value, field.name) for field in fields(value)}
        changed = {name: new for name, part in parts.items() if (new := narrowed(part, columns)) is not part}
        result = replace(value, **changed) if changed else value
    return result  # type: ignore[no-any-return]
