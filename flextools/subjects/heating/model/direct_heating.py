"""Direct heating, alone or with a battery beside it (Broka 2020, 3.2.5)."""

from dataclasses import dataclass

from flextools.core.arrays import Floats
from flextools.scheduling.model.battery import Battery
from flextools.scheduling.model.lone_battery import cheapest_plan
from flextools.scheduling.model.planning import Device
from flextools.scheduling.model.site import Site
from flextools.solve.expression import Expression
from flextools.solve.horizon import Schedule, State, Window, at_start
from flextools.solve.model import Model
from flextools.solve.solver import Solver
from flextools.subjects.heating.model.storage_heater import shortfall

BATTERY_HOURS = 4.0


@dataclass(frozen=True)
class HeatingWithBattery(Device):
    """The battery feeds the heaters and nothing else."""

    heat_kw: Floats
    battery: Battery
    daily: bool = False
    """Each day ends on the level that it began with (3.26)."""

    def formulate(self, model: Model, site: Site, window: Window, state: State) -> dict[str, Expression]:
        heat = self.heat_kw[window.steps]
        charge, discharge, stored = own = self.battery.add_to(model, site, window, state["stored_kwh"], heat)
        self.battery.keep_grid_rules(model, own, Expression.of(site.base_kw[window.steps] + heat))
        missing = Expression.of(0 * heat)
        if site.limit_kw is not None:
            missing = shortfall(model, site, window, heat)
            model.require("feeds_only_heaters", discharge + missing <= heat)
        if self.daily and ((state["stored_kwh"] >= 0) & (state["stored_kwh"] <= self.battery.usable_kwh)).all():
            model.require("day_balances", stored[-1] == state["stored_kwh"])
        power = charge - discharge
        return {"draw_kw": heat - missing + power, "battery_kw": power, "shortfall_kw": missing, "stored_kwh": stored}

    def direct_plan(self, site: Site, window: Window, state: State, solver: Solver) -> Schedule | None:
        heat, other = self.heat_kw[window.steps], site.base_kw[window.steps] + self.heat_kw[window.steps]
        if self.daily:
            return None
        if (
            plan := cheapest_plan(self.battery, site, window, state["stored_kwh"], other, solver, most_out_kw=heat)
        ) is None:
            return None
        power, stored = plan["power_kw"], plan["stored_kwh"]
        return {"draw_kw": heat + power, "battery_kw": power, "shortfall_kw": 0 * heat, "stored_kwh": stored}

    def flexibility(self, schedule: Schedule, site: Site, first: State) -> tuple[Floats, Floats]:
        draw, power = schedule["draw_kw"], schedule["battery_kw"]
        served, before = draw - power, at_start(schedule["stored_kwh"], first["stored_kwh"])
        spare = site.spare_kw(draw, served + self.battery.charge_kw)
        return self.battery.flexibility(site, power, before, site.base_kw[: len(draw)] + served, spare, served)


@dataclass(frozen=True)
class DirectHeating(Device):
    """It draws what the building needs, when it needs it."""

    heat_kw: Floats

    @property
    def follows_a_rule(self) -> bool:
        return True

    def plans_many_at_once(self, site: Site, solver: Solver) -> bool:
        return True

    def direct_plan(self, site: Site, window: Window, state: State, solver: Solver) -> Schedule:
        heat = self.heat_kw[window.steps]
        return {"draw_kw": heat, "shortfall_kw": 0 * heat, "stored_kwh": 0 * heat}
