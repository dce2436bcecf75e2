"""Charging at least cost: (3.6), with a shared meter, losses and discharging."""

from dataclasses import dataclass, replace

import numpy as np

from flextools.core.arrays import Bools, Floats, Ints, ranges
from flextools.scheduling.model.planning import Device
from flextools.scheduling.model.power_node import Conversion
from flextools.scheduling.model.site import Site
from flextools.solve.expression import Expression, Numbers
from flextools.solve.horizon import Schedule, State, Window
from flextools.solve.model import Model
from flextools.solve.solver import Solver
from flextools.subjects.cars.model.chargers import Groups, keep_shared, shared_limits, switch
from flextools.subjects.cars.model.flexibility import flexibility
from flextools.subjects.cars.model.stays import Slots, fill_slots

_UNMET_PENALTY = 100
"""Times the dearest kWh."""
_WAITING_COST = 1e-6
"""For an hour, so that among equal steps the earliest comes first. Discharging costs as little more."""


@dataclass(frozen=True)
class _Present:
    """The cars that a window sees, with what is left of their stays, be it beyond the window. Energies are for all the
    cars of a stay."""

    stays: Ints
    slots: Ints
    owner: Ints
    step: Ints
    """Counted from the window's start."""
    most_kwh: Floats
    lacking_kwh: Floats
    floor_kwh: Floats
    """The further gain below which they may not discharge."""


class SmartCharging(Device):
    """A table of every car in every step would be nearly empty, so it keeps its own state, for one run."""

    def __init__(self, slots: Slots, before: Groups = ()) -> None:
        """Other cars have been served `before`."""
        self.slots, self._limits = slots, shared_limits(slots, before)
        self.net_kwh = np.zeros(len(slots.step))
        """As last planned."""

    def needs_until(self, window: Window) -> int:
        stays = self._stays_in(window)
        return int((self.slots.first_step + self.slots.lengths)[stays].max(initial=window.stop))

    def plans_many_at_once(self, site: Site, solver: Solver) -> bool:
        return self._sorts(site, solver) and site.limit_kw is None

    def direct_plan(self, site: Site, window: Window, state: State, solver: Solver) -> Schedule | None:
        cars = self._present(window)
        if len(cars.slots) and not self._sorts(site, solver):
            return None
        steps = window.steps
        rank = np.argsort(np.argsort(site.prices[0][steps, 0], kind="stable"))[cars.step]
        net = fill_slots(cars.most_kwh, cars.owner, cars.lacking_kwh / self.slots.terms.charging_efficiency, rank)
        draw = np.bincount(cars.step, net, steps.stop - steps.start)[:, None] / site.calendar.step_hours
        if (draw > site.room_kw[steps] + 1e-9).any():
            return None
        return {"draw_kw": draw, "net_kwh": net, "unmet_kwh": 0 * cars.lacking_kwh}

    def formulate(self, model: Model, site: Site, window: Window, state: State) -> dict[str, Expression]:
        terms, hours, cars = self.slots.terms, site.calendar.step_hours, self._present(window)
        size, efficiency = window.stop - window.start, terms.charging_efficiency
        charge = model.variable("car_charge_kwh", cars.step.shape, high=cars.most_kwh)
        model.minimise(charge * cars.step.astype(np.float64) * (_WAITING_COST * hours))
        discharge = Expression.of(0 * cars.most_kwh)
        if terms.v2g:
            discharge = model.variable("car_discharge_kwh", cars.step.shape, high=cars.most_kwh)
            model.minimise((terms.wear_cost + 100 * _WAITING_COST) * discharge)
        final = window.kept[cars.step, 0]
        if terms.v2g and (efficiency < 1 or terms.switches):
            tempting = site.pays_to_waste[window.start + cars.step, 0] | terms.switches
            model.exclusive("car_charges", charge, discharge, tempting, final)
        unmet = self._fill(model, cars, charge, discharge, final, window.start)
        model.penalise(_UNMET_PENALTY * (site.dearest(window) + terms.wear_cost) / efficiency * unmet)

        draw = ((charge - discharge).sum_by(cars.step, size) / hours)[:, None]
        if terms.v2g and terms.most_export_kw is not None:
            model.require("cars_export", draw >= np.minimum(-terms.most_export_kw - site.base_kw[window.steps], 0))
        return {"draw_kw": draw, "net_kwh": charge - discharge, "unmet_kwh": unmet}

    def completed(self, schedule: Schedule, site: Site, window: Window, state: State, solver: Solver) -> Schedule:
        slots, cars, net = self.slots, self._present(window), schedule["net_kwh"]
        if schedule["unmet_kwh"].sum() > 1e-6 and len(cars.stays) > 1 and not slots.terms.switches:
            net = self._shared_fairly(cars, net, solver)
        self.net_kwh[cars.slots] = net / slots.count[cars.slots]
        return {"draw_kw": schedule["draw_kw"]}

    def flexibility(self, schedule: Schedule, site: Site, first: State) -> tuple[Floats, Floats]:
        steps = len(site.base_kw)
        base = np.pad(site.base_kw, ((0, site.calendar.steps - steps), (0, 0)), "edge")
        down, up = flexibility([(self.slots, self.net_kwh)], replace(site, base_kw=base))
        return down[:steps, None], up[:steps, None]

    def _sorts(self, site: Site, solver: Solver) -> bool:
        return solver.allows_shortcuts and site.is_linear and not self.slots.terms.ties_cars

    def _stays_in(self, window: Window) -> Ints:
        first, lengths = self.slots.first_step, self.slots.lengths
        known = first < (window.known_until or window.stop)
        return np.flatnonzero(known & (first + lengths > window.start) & (lengths > 0))

    def _present(self, window: Window) -> _Present:
        slots, stays = self.slots, self._stays_in(window)
        gone = np.maximum(window.start - slots.first_step[stays], 0)
        owner, past = ranges(slots.starts[stays], gone)
        gained = np.bincount(owner, slots.conversion.gain(self.net_kwh[past]), len(stays))
        owner, own = ranges(slots.starts[stays] + gone, slots.lengths[stays] - gone)
        count, step = slots.stays.count[stays], slots.step[own] - window.start
        lacking, floor = np.maximum(slots.need_kwh[stays] - gained, 0), slots.floor_kwh[stays] - gained
        return _Present(stays, own, owner, step, count[owner] * slots.most_kwh[own], count * lacking, count * floor)

    def _reachable_kwh(self, cars: _Present) -> Floats:
        most = np.bincount(cars.owner, cars.most_kwh, len(cars.stays))
        reachable: Floats = np.minimum(cars.lacking_kwh, self.slots.terms.charging_efficiency * most)
        return reachable

    def _fill(
        self,
        model: Model,
        cars: _Present,
        charge: Expression,
        discharge: Expression | Numbers,
        final: Bools,
        start: int = 0,
    ) -> Expression:
        """The batteries' balance. Gives what each lacks of the most that its own charger could give it."""
        slots, efficiency, reachable = self.slots, self.slots.terms.charging_efficiency, self._reachable_kwh(cars)
        unmet = model.variable("unmet_kwh", reachable.shape, high=reachable)
        each = (charge + discharge) / slots.count[cars.slots]
        if not slots.terms.switches:
            for limit in self._limits:
                keep_shared(model, limit, cars.slots, each)
        if not (slots.terms.v2g or slots.terms.switches):
            model.require("full", efficiency * charge.sum_by(cars.owner, len(reachable)) + unmet == reachable)
            return unmet
        floor = cars.floor_kwh[cars.owner] * slots.terms.v2g
        gained = model.variable("car_gained_kwh", charge.shape, np.minimum(floor, 0), cars.lacking_kwh[cars.owner])
        if (low := floor > 1e-9).any():
            # A car that is below its floor may charge when it likes, but not discharge until it is above.
            below = model.variable("car_below_floor_kwh", floor[low].shape, high=floor[low])
            model.require("car_floor", gained[low] + below >= floor[low])
            if isinstance(discharge, Expression):
                model.minimise(_WAITING_COST * below)
                model.exclusive("car_above_floor", discharge[low], below, tempting=True)
            else:
                model.require("car_above_floor", below * (np.asarray(discharge)[low] > 1e-7) <= 1e-7)
        goes_on = (np.diff(cars.owner, prepend=-1) == 0).astype(np.float64)
        before = gained[np.arange(len(goes_on)) - 1] * goes_on
        model.require("car_battery", gained == before + Conversion(efficiency, 1 / efficiency).of(charge, discharge))
        model.require("full", gained[np.flatnonzero(np.diff(cars.owner, append=-1))] + unmet == reachable)
        if slots.terms.switches:
            lacking = cars.lacking_kwh[cars.owner]
            share_left = (lacking - gained) / np.maximum(lacking - np.minimum(floor, 0), 1e-9)
            # Further on in the look-ahead no run that is kept can reach.
            near = cars.step < cars.step[final].max(initial=cars.step.min()) + max(slots.run_steps, 1)
            chosen, ran_h = cars.slots[near], slots.running_h(self.net_kwh, start)
            on = switch(model, slots, chosen, each[near], share_left[near], final[near], ran_h[slots.owner[chosen]])
            if not slots.terms.v2g:
                # This follows from the rest, but keeps a search from switching a car on more often than it can fill.
                least, owner = slots.least_kwh[chosen] * slots.count[chosen], cars.owner[near]
                last_step = np.zeros(len(reachable))
                np.maximum.at(last_step, owner, least)
                model.require(
                    "car_steps", (least * on).sum_by(owner, len(reachable)) <= reachable / efficiency + last_step
                )
            places = each * ~near + (slots.most_kwh[chosen] * on)[np.maximum(near.cumsum() - 1, 0)] * near
            for limit in self._limits:
                keep_shared(model, limit, cars.slots, places if limit.name == "chargers" else each)
        return unmet

    def _shared_fairly(self, cars: _Present, net_kwh: Floats, solver: Solver) -> Floats:
        """The same energy in each step, so the same cost, with the cars short by equal shares as far as they can be."""
        model, steps = Model(), int(cars.step.max()) + 1
        planned, discharge = np.bincount(cars.step, np.maximum(net_kwh, 0), steps), np.maximum(-net_kwh, 0)
        charge = model.variable(
            "car_charge_kwh", net_kwh.shape, high=cars.most_kwh * (discharge == 0) * (planned > 0)[cars.step]
        )
        model.require("as_planned", charge.sum_by(cars.step, steps) <= planned.astype(np.float64))
        short = self._fill(model, cars, charge, discharge, cars.step < 0) + cars.lacking_kwh - self._reachable_kwh(cars)
        need = np.maximum((self.slots.stays.count * self.slots.need_kwh)[cars.stays], 1e-9)
        model.minimise_squares("unmet_share", short / need, need)
        model.minimise(short)
        return solver.solve(model)[charge] - discharge
