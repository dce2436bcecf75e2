"""Whether buying the PV and the battery pays."""

from dataclasses import dataclass

import numpy as np

from flextools.core.errors import UsageError
from flextools.core.notices import warn
from flextools.scheduling.inputs.pv import peak_kw_of
from flextools.subjects.cluster.commands import ClusterSimOptions, PurchaseOptions
from flextools.subjects.cluster.model.balance import Balance
from flextools.subjects.response.model.investment import Investment

_NEARLY_WHOLE_YEARS = 0.04


@dataclass(frozen=True)
class Purchase:
    """What has no price is there already."""

    pv: bool
    battery: bool
    investment: Investment
    upkeep: float

    def figures(self, after: Balance, before: Balance | None, stored_change: float) -> dict[str, float]:
        investment, calendar = self.investment, after.site.calendar
        if before is None:
            warn("The site cannot keep its limits without what is bought, so there is no saving to value.")
            return dict.fromkeys(("annual_saving_eur", "npv_eur", "payback_years"), np.nan) | {
                "capex_eur": investment.capex
            }
        if abs(calendar.years - max(round(calendar.years), 1)) > _NEARLY_WHOLE_YEARS:
            warn(
                f"The saving of {calendar.length_in_words} was scaled to a year, though seasons differ. "
                "Give whole years before you trust npv_eur."
            )
        saved = before.money.bill - after.money.bill + np.nan_to_num(stored_change) * self.battery
        annual = saved / calendar.years - self.upkeep * investment.capex
        found = {"annual_saving_eur": annual, "npv_eur": investment.npv(annual)}
        found["payback_years"] = investment.payback_years(annual)
        return {"capex_eur": investment.capex} | {name: round(float(value[0]), 6) for name, value in found.items()}


def purchase_of(options: ClusterSimOptions) -> Purchase | None:
    own = options.purchase
    if own.pv_capex is None and own.battery_capex is None:
        own.refuse(PurchaseOptions.all_options(), "needs --pv-capex or --battery-capex")
        return None
    if options.plan.days or options.plan.state:
        raise UsageError("--pv-capex and --battery-capex value a whole period. Drop --days and --state.")
    peak_kw, kwh = peak_kw_of(options.pv), options.battery.battery_kwh
    for size, price, what in ((peak_kw, own.pv_capex, "pv"), (kwh, own.battery_capex, "battery")):
        if size and price is None:
            warn(f"With no --{what}-capex, the site counts as having that already, and its saving is left out.")
    buys = (own.pv_capex is not None and peak_kw > 0) or (own.battery_capex is not None and kwh > 0)
    capex = peak_kw * (own.pv_capex or 0) + kwh * (own.battery_capex or 0) + own.capex * buys
    investment = Investment(capex, own.lifetime, own.discount_rate)
    return Purchase(own.pv_capex is not None, own.battery_capex is not None, investment, own.upkeep)
