"""Storage heaters with a boost element (Broka 2020, 3.2.4 and (3.19)-(3.32))."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from flextools.core.arrays import Floats
from flextools.scheduling.model.filling import fill_cheapest_steps, least_levels, levels_worth_holding, water_fill
from flextools.scheduling.model.planning import Device
from flextools.scheduling.model.power_node import keep_level
from flextools.scheduling.model.site import Site
from flextools.scheduling.model.targets import FinalLevel, aim_at
from flextools.solve.expression import Expression
from flextools.solve.horizon import Schedule, State, Window
from flextools.solve.model import Model
from flextools.solve.solver import Solver

HEATER_KW, HEATER_HOURS, KW_PER_M2 = 2.2, 7.0, 0.15

_BOOST_PENALTY, _SHORTFALL_PENALTY = 3, 100
"""Times the dearest kWh, so that no price makes up for them."""
_LONGEST_SORT = 120_000
"""Steps. Its time grows with their square, and unlike a solver's it has no limit."""


def shortfall(model: Model, site: Site, window: Window, most_kw: Floats) -> Expression:
    """Heat that is not delivered. If it must come, it comes as late as it can."""
    missing = model.variable("shortfall_kw", most_kw.shape, high=most_kw)
    penalty = _SHORTFALL_PENALTY * site.dearest(window) * site.calendar.step_hours
    model.penalise(penalty * np.linspace(1.5, 1, len(most_kw))[:, None] * missing)
    return missing


@dataclass(frozen=True)
class StorageHeater(Device):
    """Heaters that charge a store, and give each step's heat demand from it or from the boost element. The store's loss
    heats the room, so it counts as none (Broka 2020, 3.2.4)."""

    heat_kw: Floats
    power_kw: Floats
    storage_kwh: Floats
    boost_kw: Floats
    """Its rating, which may be infinite. It heats the room, so it never gives more than the demand."""
    boosts_freely: bool = False
    """Whenever that serves the objective. Otherwise only as far as the store cannot do."""
    daily: bool = False
    """Balance each day as a whole (3.20), so that heat may leave the store before it has entered."""
    final: FinalLevel | None = None

    def formulate(self, model: Model, site: Site, window: Window, state: State) -> dict[str, Expression]:
        heat, hours = self.heat_kw[window.steps], site.calendar.step_hours
        charge = model.variable("charge_kw", heat.shape, high=self.power_kw)
        boost = model.variable("boost_kw", heat.shape, high=np.minimum(self.boost_kw, heat))
        missing = shortfall(model, site, window, heat)
        stored = model.variable(
            "stored_kwh", heat.shape, *((-np.inf, np.inf) if self.daily else (0.0, self.storage_kwh))
        )
        keep_level(model, "store", stored, state["stored_kwh"], hours * (charge + boost + missing - heat))
        if self.daily:
            model.require("day_balances", stored[-1] == 0.0)
            model.require("day_fits_store", hours * charge.sum(0) <= self.storage_kwh)
        else:
            model.minimise(site.keeping_cost(window) * stored)
        if self.final:
            most_gain = site.calendar.step_hours * (np.clip(site.room_kw, 0, self.power_kw) - self.heat_kw)
            aim_at(model, site, window, stored[-1], self.final.least_before(most_gain[window.stop :]))
        if not self.boosts_freely:
            model.minimise(_BOOST_PENALTY * site.dearest(window) * hours * boost)
        return {"draw_kw": charge + boost, "boost_kw": boost, "shortfall_kw": missing, "stored_kwh": stored}

    def plans_many_at_once(self, site: Site, solver: Solver) -> bool:
        if not solver.allows_shortcuts or not site.is_linear or (site.room_kw < 0).any() or self.final:
            return False
        return not self.daily or (site.limit_kw is None and not self.boosts_freely)

    def direct_plan(self, site: Site, window: Window, state: State, solver: Solver) -> Schedule | None:
        room = site.room_kw[window.steps]
        if not solver.allows_shortcuts or (room < 0).any() or self.final:
            return None
        if site.is_linear and not self.daily:
            if len(room) > _LONGEST_SORT:
                return None
            planned = self._cheapest(site, window, state["stored_kwh"])
        elif site.is_linear and not self.boosts_freely:
            planned = self._cheapest_day(site, window)
        elif site.objective == "variance" and self.daily and not self.boosts_freely and len(self.power_kw) == 1:
            planned = self._flattest_day(site, window)
        else:
            return None
        # Only a single store was planned with the limit in view. Others are right if they happen to keep it.
        draw = planned["draw_kw"].sum(axis=1, keepdims=True) if site.pooled else planned["draw_kw"]
        unsure = site.objective == "variance" and (planned["boost_kw"] + planned["shortfall_kw"]).any()
        return None if unsure or (draw > room * (1 + 1e-12)).any() else planned

    def completed(self, schedule: Schedule, site: Site, window: Window, state: State, solver: Solver) -> Schedule:
        if self.daily:
            return schedule
        # Within the rating, charging in a step does all that boosting in it does.
        return schedule | {"boost_kw": np.maximum(schedule["draw_kw"] - self.power_kw, 0)}

    def flexibility(self, schedule: Schedule, site: Site, first: State) -> tuple[Floats, Floats]:
        draw, stored, hours = schedule["draw_kw"], schedule["stored_kwh"], site.calendar.step_hours
        served = self.heat_kw[: len(draw)] - schedule["shortfall_kw"]
        most = self.power_kw + np.minimum(self.boost_kw, served)
        spare = site.spare_kw(draw, most)
        charge = draw - schedule["boost_kw"]
        up = spare if self.boosts_freely and not self.daily else np.minimum(spare, self.power_kw - charge)
        if self.daily:
            edges = site.calendar.day_starts[site.calendar.day_starts <= len(draw)]

            def elsewhere(kw: Floats) -> Floats:
                return np.concatenate([kw[a:b].sum(axis=0) - kw[a:b] for a, b in pairwise(edges)])

            return np.minimum(charge, elsewhere(up)), np.minimum(up, elsewhere(charge))
        floor = least_levels(np.round(hours * (served - draw - spare), 9), self.storage_kwh)
        return np.clip((stored - floor) / hours, 0, draw), np.clip((self.storage_kwh - stored) / hours, 0, up)

    def _cheapest(self, site: Site, window: Window, stored: Floats) -> Schedule:
        hours, price, room = site.calendar.step_hours, site.prices[0][window.steps], site.room_kw[window.steps]
        need = hours * self.heat_kw[window.steps]
        boost = np.minimum(hours * self.boost_kw, need)
        main = np.minimum(hours * self.power_kw + boost * self.boosts_freely, hours * room)
        boost = np.minimum(boost * (not self.boosts_freely), hours * room - main)
        # Boost tops up to a level of its own, which counts on all later charging, whatever its price.
        main_level = levels_worth_holding(price, need, main, self.storage_kwh, True)
        short = bool((need > main).any())
        boost_level = levels_worth_holding(price, need - main, boost, self.storage_kwh, False) if short else need * 0

        charged, boosted, missing, levels = np.zeros((4, *need.shape))
        for step in range(len(need)):
            stored = stored - need[step]
            charged[step] = np.minimum(np.maximum(main_level[step] - stored, 0), main[step])
            stored = stored + charged[step]
            if short:
                boosted[step] = np.minimum(np.maximum(boost_level[step] - stored, 0), boost[step])
                missing[step] = np.maximum(-stored - boosted[step], 0)
                stored = stored + boosted[step] + missing[step]
            levels[step] = stored
        powers = {"draw_kw": charged + boosted, "boost_kw": boosted, "shortfall_kw": missing}
        return {name: kwh / hours for name, kwh in powers.items()} | {"stored_kwh": levels}

    def _cheapest_day(self, site: Site, window: Window) -> Schedule:
        heat, price = self.heat_kw[window.steps], site.prices[0][window.steps]
        amount = np.minimum(heat.sum(axis=0), self.storage_kwh / site.calendar.step_hours)
        charge = fill_cheapest_steps(price, self.power_kw + 0 * heat, amount)
        return self._day(
            site, heat, charge, fill_cheapest_steps(price, np.minimum(self.boost_kw, heat), (heat - charge).sum(axis=0))
        )

    def _flattest_day(self, site: Site, window: Window) -> Schedule:
        heat = self.heat_kw[window.steps]
        amount = min(heat.sum(), self.storage_kwh[0] / site.calendar.step_hours)
        charge = water_fill(site.base_kw[window.steps, 0], self.power_kw + 0 * heat[:, 0], amount)
        return self._day(site, heat, charge[:, None], 0 * heat)

    def _day(self, site: Site, heat: Floats, charge: Floats, boost: Floats) -> Schedule:
        lacking = np.round((heat - charge - boost).sum(axis=0), 9)
        missing = fill_cheapest_steps(-np.arange(len(heat))[:, None] + 0 * heat, heat, lacking)
        stored = site.calendar.step_hours * np.cumsum(charge + boost + missing - heat, axis=0)
        return {"draw_kw": charge + boost, "boost_kw": boost, "shortfall_kw": missing, "stored_kwh": stored}
