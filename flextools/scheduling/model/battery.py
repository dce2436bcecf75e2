"""A battery behind a meter (Broka 2020, 3.2.5 and (3.23)-(3.29))."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from flextools.core.arrays import Floats
from flextools.core.notation import DAY
from flextools.scheduling.model.filling import least_levels
from flextools.scheduling.model.power_node import Conversion, keep_level, kept_over, limit_daily_energy
from flextools.scheduling.model.site import Site
from flextools.scheduling.model.targets import MISS_PENALTY, FinalLevel, aim_at
from flextools.solve.expression import Expression, Numbers
from flextools.solve.horizon import Window
from flextools.solve.model import Model

_REACH = 60 * DAY
"""No battery needs longer to fill."""
_STRAYING_COST = 1e-4
"""So that a level counts as outside the band only as far as it is, and a meter as running only as far as it does."""


class BatteryPlan(NamedTuple):
    charge: Expression
    discharge: Expression
    stored: Expression
    """At the end of each step."""


@dataclass(frozen=True)
class Battery:
    """Levels count from the bottom of its band. One that starts outside the band comes back, and then stays."""

    charge_kw: Floats
    discharge_kw: Floats
    usable_kwh: Floats
    efficiency: float
    """Of the round trip, all of which is lost in charging (3.26)."""
    final: FinalLevel | None = None
    target_kwh: Floats | None = None
    """The least level at the end of each step, and NaN where there is none."""
    wear_cost: float = 0.0
    """Per MWh discharged."""
    max_cycles: float | None = None
    """What it may discharge in a day, over `usable_kwh`."""
    daily_loss: float = 0.0
    """The share of its level that it loses in a day."""
    charges_from_grid: bool = True
    exports: bool = True

    def kept_over(self, step: int) -> float:
        return kept_over(step, self.daily_loss)

    def most_in(self, other_kw: Floats) -> Floats:
        """Its highest charge in steps in which the rest of the meter draws so much."""
        return np.minimum(self.charge_kw, np.inf + other_kw if self.charges_from_grid else np.maximum(-other_kw, 0))

    def most_out(self, other_kw: Floats) -> Floats:
        return np.minimum(self.discharge_kw, np.inf + other_kw if self.exports else np.maximum(other_kw, 0))

    def least_kwh(self, site: Site, window: Window) -> Floats:
        """The level that each step should end on, or NaN. The last keeps later targets in reach."""
        least = np.full((window.stop - window.start, len(self.usable_kwh)), np.nan)
        if self.final is None and self.target_kwh is None:
            return least
        ahead = slice(window.stop, window.stop + _REACH // site.calendar.step)
        most_kw = np.clip(site.room_kw[ahead], 0, self.most_in(site.base_kw[ahead]))
        gain = site.calendar.step_hours * self.efficiency * most_kw
        gain = gain - (1 - self.kept_over(site.calendar.step)) * self.usable_kwh
        if self.target_kwh is not None:
            least[:] = self.target_kwh[window.steps]
            later = np.fmax.reduce(self.target_kwh[ahead] - gain.cumsum(axis=0), initial=np.nan)
            least[-1] = np.fmax(least[-1], np.where(later > 0, np.minimum(later, self.usable_kwh), np.nan))
        if self.final:
            least[-1] = np.fmax(least[-1], self.final.least_before(gain, ahead.stop < site.calendar.steps))
        return least

    def add_to(
        self, model: Model, site: Site, window: Window, stored_kwh: Floats, most_out_kw: Numbers = np.inf
    ) -> BatteryPlan:
        shape, hours = (window.stop - window.start, len(self.usable_kwh)), site.calendar.step_hours
        charge = model.variable("charge_kw", shape, high=self.charge_kw)
        discharge = model.variable("discharge_kw", shape, high=np.minimum(self.discharge_kw, most_out_kw))
        lowest, highest = np.minimum(stored_kwh, 0), np.maximum(stored_kwh, self.usable_kwh)
        stored = model.variable("stored_kwh", shape, lowest, highest)
        if lowest.any():
            self._bring_back(model, site, window, "below", -stored, -lowest, discharge)
        if (highest > self.usable_kwh).any():
            self._bring_back(model, site, window, "above", stored - self.usable_kwh, highest - self.usable_kwh, charge)
        least = self.least_kwh(site, window)
        if (due := ~np.isnan(least)).any():
            aim_at(model, site, window, stored[due], least[due])
        # A loss must not lift a level that is below the band.
        kept = np.where(lowest < 0, 1, self.kept_over(site.calendar.step))
        keep_level(model, "store", stored, stored_kwh, hours * Conversion(self.efficiency).of(charge, discharge), kept)
        if self.efficiency < 1:
            model.exclusive("charges", charge, discharge, site.pays_to_waste[window.steps], window.kept)
        if self.max_cycles is not None:
            days = site.calendar.day_number[window.steps]
            limit_daily_energy(model, "cycles", hours * discharge, days, self.max_cycles * self.usable_kwh)
        if site.minimises_money:
            model.minimise(self.wear_cost * hours * discharge)
        model.minimise(site.keeping_cost(window) * stored)
        return BatteryPlan(charge, discharge, stored)

    def keep_grid_rules(
        self, model: Model, plan: BatteryPlan, other_kw: Expression, spilt_kw: Expression | float = 0.0
    ) -> None:
        """It may not charge while the meter imports, or discharge beyond the load that the PV leaves.

        `other_kw` is the rest of the meter, with all the PV that there could be."""
        rules = {"import": (plan.charge, other_kw + spilt_kw)} if not self.charges_from_grid else {}
        rules |= {"export": (plan.discharge, -other_kw)} if not self.exports else {}
        for name, (own, rest) in rules.items():
            least, most = model.range_of(rest)
            model.require(f"own_{name}", own <= np.maximum(-least, 0))
            if (varies := (least < 0) & (most > least)).any():
                highest = np.maximum(most, 0)[varies]
                through = model.variable(f"{name}_beside_battery_kw", highest.shape, high=highest)
                model.require(f"{name}_beside_battery", through >= (rest + own)[varies])
                model.minimise(_STRAYING_COST * through)
                # Also in the look-ahead, or a plan would count on charging that the next may not do.
                model.exclusive(f"no_{name}", own[varies], through, tempting=True)

    def _bring_back(
        self, model: Model, site: Site, window: Window, side: str, out_kwh: Expression, most: Floats, away: Expression
    ) -> None:
        """Within the first day if it can be. No step that moves `away` from the band may end outside it."""
        outside = model.variable(f"{side}_band_kwh", out_kwh.shape, high=most)
        model.require(f"{side}_band", out_kwh <= outside)
        model.exclusive(f"stays_{side}", away, outside, final=window.kept)
        step = np.arange(window.start, window.stop)[:, None]
        due = (step == DAY // site.calendar.step - 1) | (step == window.stop - 1)
        model.minimise(np.where(due, MISS_PENALTY * site.dearest(window) / self.efficiency, _STRAYING_COST) * outside)

    def power_to(self, before_kwh: Floats, after_kwh: Floats, site: Site) -> Floats:
        """The draw that takes it from one level to another in a step."""
        left = np.minimum(before_kwh, self.kept_over(site.calendar.step) * before_kwh)
        return Conversion(self.efficiency).draw((after_kwh - left) / site.calendar.step_hours)

    def flexibility(
        self, site: Site, power_kw: Floats, before_kwh: Floats, other_kw: Floats, spare_kw: Floats, most_out_kw: Numbers
    ) -> tuple[Floats, Floats]:
        """It keeps back what later steps and targets must have, as far as its spare power cannot make that up."""
        steps, hours = len(power_kw), site.calendar.step_hours
        highest = np.minimum(power_kw + spare_kw, self.most_in(other_kw))
        lost = (1 - self.kept_over(site.calendar.step)) * self.usable_kwh
        deficit = np.round(-hours * np.minimum(self.efficiency * highest, highest), 9)
        targets = None if self.target_kwh is None else np.nan_to_num(self.target_kwh[:steps])
        floor = least_levels(deficit + lost * (targets is not None), self.usable_kwh, targets)
        lowest = np.maximum(self.power_to(before_kwh, floor, site), -np.minimum(self.most_out(other_kw), most_out_kw))
        if self.max_cycles is not None:
            days, given = site.calendar.day_number[:steps], np.maximum(-power_kw, 0)
            used = np.add.reduceat(given, site.calendar.day_starts[: days[-1] + 1])[days]
            lowest = np.maximum(lowest, used - given - self.max_cycles * self.usable_kwh / hours)
        highest = np.minimum(highest, self.power_to(before_kwh, self.usable_kwh, site))
        return np.maximum(power_kw - lowest, 0), np.maximum(highest - power_kw, 0)
