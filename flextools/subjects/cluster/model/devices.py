"""Several devices behind one meter, planned together; and the battery and the PV of an energy cluster."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from flextools.core.arrays import Floats
from flextools.core.notation import DAY
from flextools.scheduling.model.battery import Battery, BatteryPlan
from flextools.scheduling.model.lone_battery import SPILL_COST, cheapest_plan
from flextools.scheduling.model.planning import Device, prefixed_with, without_prefix
from flextools.scheduling.model.site import Site
from flextools.solve.expression import Expression
from flextools.solve.horizon import Schedule, State, Window, at_start
from flextools.solve.model import Model
from flextools.solve.one_store import Polyline
from flextools.solve.solver import Solver

_LATER_USE = 7 * DAY
_LATER_PRICES = 24
"""Always so many, so that one day's problem can start from the solution of the day before."""
_WAITING_DISCOUNT = 1e-5
"""So that a kWh is not stored for a later use that is worth just what it costs now."""


@dataclass(frozen=True)
class JointDevice(Device):
    """Devices behind one meter as one device. In its schedule and state, each name starts with that of its device."""

    devices: Mapping[str, Device]
    """Among them a `battery`, and in a plan the `pv`."""

    def direct_plan(self, site: Site, window: Window, state: State, solver: Solver) -> Schedule | None:
        own, pv = self.devices["battery"], self.devices["pv"]
        assert isinstance(own, SiteBattery) and isinstance(pv, Curtailment)
        if len(self.devices) > 2:
            return None
        stored, base, spilt = state["battery_stored_kwh"], site.base_kw[window.steps], pv.most_kw[window.steps]
        left_over = own.left_over(site, window)
        plan = cheapest_plan(own.battery, site, window, stored, base, solver, most_spilt_kw=spilt, left_over=left_over)
        if plan is None:
            return None
        draws = {"battery_draw_kw": plan["power_kw"], "pv_draw_kw": plan["spilt_kw"]}
        return draws | {"battery_stored_kwh": plan["stored_kwh"], "draw_kw": plan["power_kw"] + plan["spilt_kw"]}

    def formulate(self, model: Model, site: Site, window: Window, state: State) -> dict[str, Expression]:
        parts: dict[str, Expression] = {}
        draw = Expression.of(np.zeros((window.stop - window.start, 1)))
        for name, device in self.devices.items():
            parts |= prefixed_with(device.formulate(model, site, window, without_prefix(state, name)), name)
            draw = draw + parts[f"{name}_draw_kw"].sum(1)[:, None]
        own = self.devices["battery"]
        assert isinstance(own, SiteBattery)
        plan = BatteryPlan(parts.pop("battery_in_kw"), parts.pop("battery_out_kw"), parts["battery_stored_kwh"])
        loads = (parts[f"{name}_draw_kw"].sum(1)[:, None] for name in self.devices if name not in ("battery", "pv"))
        other = sum(loads, Expression.of(site.base_kw[window.steps]))
        own.battery.keep_grid_rules(model, plan, other, parts["pv_draw_kw"])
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
        net, total = (
            site.base_kw[: len(schedule["draw_kw"])] + schedule["draw_kw"],
            np.zeros((2, *schedule["draw_kw"].shape)),
        )
        others = 0.0 if site.limit_kw is None else (site.limit_kw - net) * (1 - 1 / max(len(self.devices), 1))
        for name, device in self.devices.items():
            own = without_prefix(schedule, name)
            base = (net + others) / own["draw_kw"].shape[1] - own["draw_kw"]
            own["net_kw"] = net
            moves = device.flexibility(own, replace(site, base_kw=base, pooled=True), without_prefix(first, name))
            total += np.sum(moves, axis=2, keepdims=True)
        return total[0], total[1]


@dataclass(frozen=True)
class SiteBattery(Device):
    """A battery that may serve the site's load, store its PV, and trade through the meter."""

    battery: Battery

    def formulate(self, model: Model, site: Site, window: Window, state: State) -> dict[str, Expression]:
        charge, discharge, stored = self.battery.add_to(model, site, window, state["stored_kwh"])
        if uses := self._later_uses(site, window):
            left = model.variable("left_for_later_kwh", uses[1].shape, high=uses[1])
            # Counted from the lowest that it can be, which may lie below the band.
            model.require("left_over", left.sum(0) <= stored[-1, 0] - model.range_of(stored[-1, 0])[0])
            model.minimise(uses[0] * left)
        return {"draw_kw": charge - discharge, "stored_kwh": stored, "in_kw": charge, "out_kw": discharge}

    def left_over(self, site: Site, window: Window) -> Polyline | None:
        """What each level at the window's end costs, which is less than nothing."""
        if not (uses := self._later_uses(site, window)) or not uses[1].any():
            return None
        costs, kwh = (np.append(0, each[uses[1] > 0]) for each in uses)
        return Polyline(kwh.cumsum(), (costs * kwh).cumsum())

    def _later_uses(self, site: Site, window: Window) -> tuple[Floats, Floats] | None:
        """The costs and the amounts of the load that follows. Each kWh is worth the lowest price until it is used."""
        if window.keep >= (window.known_until or window.stop) or window.stop >= site.calendar.steps:
            return None
        later = slice(window.stop, window.stop + _LATER_USE // site.calendar.step)
        base, (bought, sold) = site.base_kw[later, 0], (price[later, 0] for price in site.prices)
        # A surplus may be spilt, and would then fill the battery for nothing.
        spilt = -base > (np.inf if site.export_limit_kw is None else site.export_limit_kw)
        lowest = np.minimum.accumulate(np.select([spilt, base < 0], [0, np.minimum(bought, sold)], bought))
        # Energy that is bought later wears the battery too, unless the load takes it straight from the grid.
        worth = np.minimum.accumulate(np.minimum(lowest, bought - self.battery.wear_cost))
        worth *= self.battery.kept_over(site.calendar.step) ** np.searchsorted(-worth, -worth, "right")
        prices, which = np.unique(-np.maximum(worth * (1 - _WAITING_DISCOUNT), 0), return_inverse=True)
        uses = site.calendar.step_hours * np.bincount(which, np.clip(base, 0, self.battery.discharge_kw))
        costs, most = np.zeros((2, _LATER_PRICES))
        costs[: len(prices)], most[: len(prices)] = prices[:_LATER_PRICES], uses[:_LATER_PRICES]
        return costs, most

    def flexibility(self, schedule: Schedule, site: Site, first: State) -> tuple[Floats, Floats]:
        power, before = schedule["draw_kw"], at_start(schedule["stored_kwh"], first["stored_kwh"])
        spare = site.spare_kw(power, self.battery.charge_kw)
        return self.battery.flexibility(site, power, before, schedule["net_kw"] - power, spare, np.inf)


@dataclass(frozen=True)
class Curtailment(Device):
    """PV that is not generated, as if it were a load."""

    most_kw: Floats

    def formulate(self, model: Model, site: Site, window: Window, state: State) -> dict[str, Expression]:
        spilt = model.variable("curtailed_kw", self.most_kw[window.steps].shape, high=self.most_kw[window.steps])
        model.minimise(SPILL_COST * spilt)
        return {"draw_kw": spilt}


def self_consumption(battery: Battery, site: Site, stored_kwh: float) -> Schedule:
    """Charge on a surplus and discharge on a deficit (Firlej 2022, 4.6.2). Below its band, it charges at once."""
    hours, usable, kept = site.calendar.step_hours, float(battery.usable_kwh[0]), battery.kept_over(site.calendar.step)
    wanted = hours * np.clip(-site.base_kw, -battery.discharge_kw, battery.charge_kw)[:, 0]
    most_gains = hours * battery.efficiency * np.clip(site.room_kw, 0, battery.most_in(site.base_kw))[:, 0]
    changes, starts = np.where(wanted > 0, battery.efficiency * wanted, wanted), set(site.calendar.day_starts.tolist())
    level, levels, allowed = stored_kwh, [], np.inf
    for step, (change, most) in enumerate(zip(changes.tolist(), most_gains.tolist(), strict=True)):
        if battery.max_cycles is not None and step in starts:
            allowed = battery.max_cycles * usable
        left = min(level, kept * level)
        levels.append(level := min(max(left + max(change, -allowed), min(left + most, 0)), max(left, usable)))
        allowed -= max(left - level, 0)
    stored = np.array(levels)[:, None]
    return {"draw_kw": battery.power_to(at_start(stored, np.array([stored_kwh])), stored, site), "stored_kwh": stored}
