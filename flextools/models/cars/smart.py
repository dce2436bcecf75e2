"""Charging at least cost: (3.6), with a shared meter, losses and discharging."""

from dataclasses import dataclass

import numpy as np

from flextools.arrays import Floats, Ints, ranges
from flextools.models.cars.flexibility import flexibility
from flextools.models.cars.stays import Slots, poured
from flextools.models.devices.planning import Device
from flextools.models.devices.power_node import Conversion
from flextools.models.devices.site import Site
from flextools.solve.expression import Expression, Numbers
from flextools.solve.horizon import Schedule, State, Window
from flextools.solve.model import Model
from flextools.solve.solver import Solver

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


class SmartCharging(Device):
    """A table of every car in every step would be nearly empty, so it keeps its own state, for one run."""

    def __init__(self, slots: Slots) -> None:
        self.slots = slots
        self.net_kwh = np.zeros(len(slots.step))
        self._gained_kwh = np.zeros(len(slots.stays))

    def plans_many_at_once(self, site: Site, solver: Solver) -> bool:
        return self._sorts(site, solver) and site.limit_kw is None

    def direct_plan(self, site: Site, window: Window, state: State, solver: Solver) -> Schedule | None:
        cars = self._present(window)
        if len(cars.slots) and not self._sorts(site, solver):
            return None
        steps = self._horizon(window, cars).steps
        rank = np.argsort(np.argsort(site.prices[0][steps, 0], kind="stable"))[cars.step]
        net = poured(cars.most_kwh, cars.owner, cars.lacking_kwh / self.slots.terms.charging_efficiency, rank)
        draw = np.bincount(cars.step, net, steps.stop - steps.start)[:, None] / site.calendar.step_hours
        if (draw > site.room_kw[steps] + 1e-9).any():
            return None
        return {"draw_kw": draw[: window.stop - window.start], "net_kwh": net, "unmet_kwh": 0 * cars.lacking_kwh}

    def formulate(self, model: Model, site: Site, window: Window, state: State) -> dict[str, Expression]:
        terms, hours, cars = self.slots.terms, site.calendar.step_hours, self._present(window)
        horizon, size = self._horizon(window, cars), window.stop - window.start
        bought, sold = (price[horizon.steps, 0][cars.step] for price in site.prices)
        charge = model.variable("car_charge_kwh", cars.step.shape, high=cars.most_kwh)
        discharge = Expression.of(0 * bought)
        if terms.v2g:
            # At a negative price it would charge and discharge at once, to be paid for the loss.
            discharge = model.variable(
                "car_discharge_kwh", cars.step.shape, high=cars.most_kwh * (np.minimum(bought, sold) >= 0)
            )
            model.minimise((terms.wear_cost + 100 * _WAITING_COST) * discharge)
        unmet = self._fill(model, cars, charge, discharge)
        model.minimise(_UNMET_PENALTY * (site.dearest(horizon) + terms.wear_cost) / terms.charging_efficiency * unmet)

        # Beyond the window the site does not price the cars or limit them, so they see to that themselves.
        later = (cars.step >= size).astype(np.float64)
        model.minimise(
            (later * bought + _WAITING_COST * hours * cars.step) * charge - later * np.minimum(bought, sold) * discharge
        )
        draw = ((charge - discharge).sum_by(cars.step, horizon.stop - window.start) / hours)[:, None]
        if site.limit_kw is not None and horizon.stop > window.stop:
            model.require("cars_later", draw[size:] <= np.maximum(site.room_kw[window.stop : horizon.stop], 0))
        if site.limit_kw is not None and terms.v2g:
            model.require("cars_export", draw >= np.minimum(-site.limit_kw - site.base_kw[horizon.steps], 0))
        return {"draw_kw": draw[:size], "net_kwh": charge - discharge, "unmet_kwh": unmet}

    def completed(self, schedule: Schedule, site: Site, window: Window, state: State, solver: Solver) -> Schedule:
        slots, cars, net = self.slots, self._present(window), schedule["net_kwh"]
        if schedule["unmet_kwh"].sum() > 1e-6 and len(cars.stays) > 1:
            net = self._shared_fairly(cars, net, solver)
        self.net_kwh[cars.slots] = net = net / slots.count[cars.slots]
        kept = cars.step < window.keep - window.start
        self._gained_kwh[cars.stays] += np.bincount(cars.owner, slots.conversion.gain(net) * kept, len(cars.stays))
        return {"draw_kw": schedule["draw_kw"]}

    def flexibility(self, schedule: Schedule, site: Site, first: State) -> tuple[Floats, Floats]:
        down, up = flexibility([(self.slots, self.net_kwh)], site)
        return down[:, None], up[:, None]

    def _sorts(self, site: Site, solver: Solver) -> bool:
        return solver.allows_shortcuts and site.is_linear and not self.slots.terms.v2g

    def _present(self, window: Window) -> _Present:
        slots = self.slots
        gone = np.maximum(window.start - slots.first_step, 0)
        stays = np.flatnonzero((slots.first_step < window.stop) & (gone < slots.lengths))
        owner, own = ranges((slots.starts + gone)[stays], (slots.lengths - gone)[stays])
        count = slots.stays.count[stays]
        lacking = count * np.maximum(slots.need_kwh - self._gained_kwh, 0)[stays]
        return _Present(stays, own, owner, slots.step[own] - window.start, count[owner] * slots.most_kwh[own], lacking)

    @staticmethod
    def _horizon(window: Window, cars: _Present) -> Window:
        return Window(window.start, window.keep, max(window.stop, window.start + int(cars.step.max(initial=0)) + 1))

    def _reachable_kwh(self, cars: _Present) -> Floats:
        most = np.bincount(cars.owner, cars.most_kwh, len(cars.stays))
        reachable: Floats = np.minimum(cars.lacking_kwh, self.slots.terms.charging_efficiency * most)
        return reachable

    def _fill(self, model: Model, cars: _Present, charge: Expression, discharge: Expression | Numbers) -> Expression:
        """The batteries' balance. Gives what each lacks of the most that its own charger could give it."""
        slots, efficiency, reachable = self.slots, self.slots.terms.charging_efficiency, self._reachable_kwh(cars)
        unmet = model.variable("unmet_kwh", reachable.shape, high=reachable)
        if not slots.terms.v2g:
            model.require("full", efficiency * charge.sum_by(cars.owner, len(reachable)) + unmet == reachable)
            return unmet
        floor = np.minimum(slots.stays.count * (slots.floor_kwh - self._gained_kwh), 0)[cars.stays]
        gained = model.variable("car_gained_kwh", charge.shape, floor[cars.owner], cars.lacking_kwh[cars.owner])
        goes_on = (np.diff(cars.owner, prepend=-1) == 0).astype(np.float64)
        before = gained[np.arange(len(goes_on)) - 1] * goes_on
        model.require("car_battery", gained == before + Conversion(efficiency, 1 / efficiency).of(charge, discharge))
        model.require("full", gained[np.flatnonzero(np.diff(cars.owner, append=-1))] + unmet == reachable)
        return unmet

    def _shared_fairly(self, cars: _Present, net_kwh: Floats, solver: Solver) -> Floats:
        """The same energy in each step, so the same cost, with the cars short by equal shares as far as they can be."""
        model, steps = Model(), int(cars.step.max()) + 1
        planned, discharge = np.bincount(cars.step, np.maximum(net_kwh, 0), steps), np.maximum(-net_kwh, 0)
        charge = model.variable(
            "car_charge_kwh", net_kwh.shape, high=cars.most_kwh * (discharge == 0) * (planned > 0)[cars.step]
        )
        model.require("as_planned", charge.sum_by(cars.step, steps) <= planned.astype(np.float64))
        short = self._fill(model, cars, charge, discharge) + cars.lacking_kwh - self._reachable_kwh(cars)
        need = np.maximum((self.slots.stays.count * self.slots.need_kwh)[cars.stays], 1e-9)
        model.minimise_squares("unmet_share", short / need, need)
        model.minimise(short)
        return solver.solve(model)[charge] - discharge
