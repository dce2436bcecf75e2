"""The energy and the money that cross a cluster's meter."""

from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from flextools.core.arrays import Floats
from flextools.scheduling.model.battery import Battery
from flextools.scheduling.model.bills import Accounts, accounts
from flextools.scheduling.model.figures import ratio
from flextools.scheduling.model.site import Site
from flextools.scheduling.model.stored_value import carry_stored_cost, value_of_level_change
from flextools.solve.horizon import State


@dataclass(frozen=True)
class Balance:
    """A cluster's powers in each step, and the imports, exports and money that follow (Firlej 2022, chapter 4)."""

    site: Site
    consumed_kw: Floats
    pv_kw: Floats
    battery_kw: Floats
    curtailed_kw: Floats
    levels_kwh: Floats
    """Of the battery, before each step and after the last."""
    before: State
    """What the month's charges remember of earlier runs."""

    @property
    def net_kw(self) -> Floats:
        return np.round(self.consumed_kw + self.battery_kw + self.curtailed_kw - self.pv_kw, 9)

    @property
    def money(self) -> Accounts:
        return accounts(self.site.rates, self.net_kw, self.before)

    def by_month(self) -> dict[str, Any]:
        charges = self.site.rates.charges
        months, money = (
            charges.months(slice(0, len(self.pv_kw))),
            astuple(accounts(self.site.rates, self.net_kw, self.before, by_month=True)),
        )
        parts = [self._within(steps, Accounts(*own)) for steps, *own in zip(months, *money, strict=True)]
        names = charges.month_names[: len(months)]
        return {"month": names} | {name: np.array([part[name] for part in parts]) for name in parts[0]}

    def overall(self, battery: Battery) -> dict[str, float]:
        discharged = self.site.calendar.step_hours * np.maximum(-self.battery_kw, 0).sum(axis=0)
        cycles = float(ratio(discharged, battery.usable_kwh)[0])
        change = round(float(self.levels_kwh[-1, 0] - self.levels_kwh[0, 0]), 7)
        sums = self._within(slice(0, len(self.pv_kw)), self.money)
        sums["wear_eur"] = round(float(discharged[0]) * battery.wear_cost / 1000, 8)
        return sums | {"battery_cycles": cycles, "stored_change_kwh": change, "bill_eur": sums["cost_eur"]}

    def against(self, no_battery: "Balance | None", stored_cost: Floats) -> dict[str, float]:
        """What the battery saves, and what its last level has cost. There is no telling if the limits need it."""
        if no_battery is None:
            names = "no_battery_cost_eur", "stored_change_eur", "battery_saving_eur", "stored_cost_eur"
            return dict.fromkeys(names, np.nan)
        site, levels, ours, theirs = self.site, self.levels_kwh, self.money, no_battery.money
        worth = value_of_level_change(site, levels, self.net_kw, no_battery.net_kw, theirs.monthly - ours.monthly)
        usual = np.maximum(site.rates.retail.mean(axis=0), 0) / 1000
        worth, stored_cost = carry_stored_cost(levels[0], levels[-1], worth, stored_cost, usual)
        return {
            "no_battery_cost_eur": float(theirs.bill[0]),
            "stored_change_eur": float(worth[0]),
            "stored_cost_eur": round(float(stored_cost[0]), 10),
            "battery_saving_eur": round(float((theirs.bill - ours.bill + worth)[0]), 8),
        }

    def _within(self, steps: slice, money: Accounts) -> dict[str, float]:
        net, calendar = self.net_kw[steps], self.site.calendar
        powers = {
            "consumed_kwh": self.consumed_kw[steps],
            "generated_kwh": self.pv_kw[steps] - self.curtailed_kw[steps],
            "import_kwh": np.maximum(net, 0),
            "export_kwh": np.maximum(-net, 0),
            "curtailed_kwh": self.curtailed_kw[steps],
            "battery_net_kwh": self.battery_kw[steps],
        }
        sums = {name: np.round(calendar.step_hours * kw.sum(axis=0), 7) for name, kw in powers.items()}
        sums |= {
            "self_sufficiency_pct": 100 * np.maximum(1 - ratio(sums["import_kwh"], sums["consumed_kwh"]), 0),
            "self_consumption_pct": 100 * np.maximum(1 - ratio(sums["export_kwh"], sums["generated_kwh"]), 0),
            "peak_kw": powers["import_kwh"].max(axis=0),
            "cost_eur": money.bill,
            "purchase_cost_eur": money.purchase,
            "income_eur": money.income,
            "profit_eur": np.round(money.income - money.purchase, 7),
        }
        return {name: float(values[0]) for name, values in sums.items()}
