"""Several devices behind one meter, planned together; and the battery and the PV of an energy cluster."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from flextools.core.arrays import Floats
from flextools.core.notation import DAY
from flextools.scheduling.model.battery import Battery
from flextools.scheduling.model.planning import Device, prefixed_with, without_prefix
from flextools.scheduling.model.site import Site
from flextools.solve.expression import Expression
from flextools.solve.horizon import Schedule, State, Window, at_start
from flextools.solve.model import Model
from flextools.solve.solver import Solver

_SPILL_COST = 1e-4
"""So that PV is never spilt for nothing."""
_LATER_USE = 7 * DAY
_LATER_PRICES = 24
"""Always so many, so that one day's problem can start from the solution of the day before."""
_WAITING_DISCOUNT = 1e-5
"""So that a kWh is not stored for a later use that is worth just what it costs now."""


@dataclass(frozen=True)
class JointDevice(Device):
    """Devices behind one meter as one device. In its schedule and state, each name starts with that of its device."""

    devices: Mapping[str, Device]

    def formulate(self, model: Model, site: Site, window: Window, state: State) -> dict[str, Expression]:
        parts: dict[str, Expression] = {}
        draw = Expression.of(np.zeros((window.stop - window.start, 1)))
        for name, device in self.devices.items():
            parts |= prefixed_with(device.formulate(model, site, window, without_prefix(state, name)), name)
            draw = draw + parts[f"{name}_draw_kw"].sum(1)[:, None]
        return parts | {"draw_kw": draw}

    def needs_until(self, window: Window) -> int:
        return max(device.needs_until(window) for device in self.devices.values())

    def completed(self, schedule: Schedule, site: Site, window: Window, state: State, solver: Solver) -> Schedule:
        whole = {"draw_kw": schedule["draw_kw"]}
        for name, device in self.devices.items():
            whole |= prefixed_with(
                device.completed(without_prefix(schedule, name), site, window, without_prefix(state, name), solver),
                name,
            )
        return whole

    def flexibility(self, schedule: Schedule, site: Site, first: State) -> tuple[Floats, Floats]:
        """Each device counts on an equal part of the room under the limit."""
        net, total = site.base_kw + schedule["draw_kw"], np.zeros((2, *schedule["draw_kw"].shape))
        others = 0.0 if site.limit_kw is None else (site.limit_kw - net) * (1 - 1 / max(len(self.devices), 1))
        for name, device in self.devices.items():
            own = without_prefix(schedule, name)
            base = (net + others) / own["draw_kw"].shape[1] - own["draw_kw"]
            moves = device.flexibility(own, replace(site, base_kw=base, pooled=True), without_prefix(first, name))
            total += np.sum(moves, axis=2, keepdims=True)
        return total[0], total[1]


@dataclass(frozen=True)
class SiteBattery(Device):
    """A battery that may serve the site's load, store its PV, and trade through the meter."""

    battery: Battery

    def formulate(self, model: Model, site: Site, window: Window, state: State) -> dict[str, Expression]:
        charge, discharge, stored = self.battery.add_to(model, site, window, state["stored_kwh"])
        if window.keep < (window.known_until or window.stop) and window.stop < site.calendar.steps:
            self._value_what_is_left(model, site, window, stored)
        return {"draw_kw": charge - discharge, "stored_kwh": stored}

    def _value_what_is_left(self, model: Model, site: Site, window: Window, stored: Expression) -> None:
        """It can serve the load that follows. Each kWh is worth no less than the lowest price until it does."""
        later = slice(window.stop, window.stop + _LATER_USE // site.calendar.step)
        base, (bought, sold) = site.base_kw[later, 0], (price[later, 0] for price in site.prices)
        # A surplus may be spilt, and would then fill the battery for nothing.
        spilt = -base > (np.inf if site.export_limit_kw is None else site.export_limit_kw)
        lowest = np.minimum.accumulate(np.select([spilt, base < 0], [0, np.minimum(bought, sold)], bought))
        prices, which = np.unique(-np.maximum(lowest * (1 - _WAITING_DISCOUNT), 0), return_inverse=True)
        uses = site.calendar.step_hours * np.bincount(which, np.clip(base, 0, self.battery.power_kw))
        costs, most = (np.pad(each, (0, _LATER_PRICES))[:_LATER_PRICES] for each in (prices, uses))
        left = model.variable("left_for_later_kwh", most.shape, high=most)
        # Counted from the lowest that it can be, which may lie below the band.
        model.require("left_over", left.sum(0) <= stored[-1, 0] - model.range_of(stored[-1, 0])[0])
        model.minimise(costs * left)

    def flexibility(self, schedule: Schedule, site: Site, first: State) -> tuple[Floats, Floats]:
        power, before = schedule["draw_kw"], at_start(schedule["stored_kwh"], first["stored_kwh"])
        spare = site.spare_kw(power, self.battery.power_kw)
        return self.battery.flexibility(power, before, spare, np.inf, site.calendar.step_hours)


@dataclass(frozen=True)
class Curtailment(Device):
    """PV that is not generated, as if it were a load."""

    most_kw: Floats

    def formulate(self, model: Model, site: Site, window: Window, state: State) -> dict[str, Expression]:
        spilt = model.variable("curtailed_kw", self.most_kw[window.steps].shape, high=self.most_kw[window.steps])
        model.minimise(_SPILL_COST * spilt)
        return {"draw_kw": spilt}


def self_consumption(battery: Battery, site: Site, stored_kwh: float) -> Schedule:
    """Charge on a surplus and discharge on a deficit (Firlej 2022, 4.6.2). Below its band, it charges at once."""
    hours, usable = site.calendar.step_hours, float(battery.usable_kwh[0])
    wanted = hours * np.clip(-site.base_kw[:, 0], -battery.power_kw, battery.power_kw)
    most_gains = hours * battery.efficiency * np.clip(site.room_kw[:, 0], 0, battery.power_kw)
    level, levels = stored_kwh, []
    for change, most in zip(
        np.where(wanted > 0, battery.efficiency * wanted, wanted).tolist(), most_gains.tolist(), strict=True
    ):
        levels.append(level := min(max(level + change, min(level + most, 0)), max(level, usable)))
    stored = np.array(levels)[:, None]
    return {"draw_kw": battery.power_to(at_start(stored, np.array([stored_kwh])), stored, hours), "stored_kwh": stored}
