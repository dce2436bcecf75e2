"""The plan of a battery that has its meter to itself, with no solver. It is that of the battery's own equations."""

import numpy as np

from flextools.core.arrays import Floats
from flextools.scheduling.model.battery import Battery
from flextools.scheduling.model.power_node import Conversion
from flextools.scheduling.model.site import Site
from flextools.scheduling.model.targets import MISS_PENALTY
from flextools.solve.horizon import Schedule, Window
from flextools.solve.one_store import Polyline, cheapest_changes
from flextools.solve.solver import Solver

SPILL_COST = 1e-4
"""So that PV is never spilt for nothing."""


def cheapest_plan(
    battery: Battery,
    site: Site,
    window: Window,
    stored_kwh: Floats,
    other_kw: Floats,
    solver: Solver,
    *,
    most_out_kw: Floats | float = np.inf,
    most_spilt_kw: Floats | float = 0.0,
    left_over: Polyline | None = None,
) -> Schedule | None:
    """Its `power_kw` and `stored_kwh`, and the PV that is `spilt_kw`; or None where a solver must do it.

    `other_kw` is the rest of the meter in the window's steps, and `left_over` what each last level costs.
    """
    if not (solver.allows_shortcuts and site.minimises_money) or site.monthly or site.network or len(stored_kwh) > 1:
        return None
    top, first, hours = float(battery.usable_kwh[0]), float(stored_kwh[0]), site.calendar.step_hours
    bought, sold = (hours * price[window.steps] for price in site.prices)
    may_spill, pays_to_import = most_spilt_kw + 0 * bought > 0, bought + SPILL_COST < 0
    # There the cost of a step has a jump, or a kink at no known power.
    odd = may_spill & pays_to_import & ((sold + SPILL_COST > 0) | (not battery.charges_from_grid))
    if odd.any() or not 0 <= first <= top:
        return None
    most_in = np.inf if site.limit_kw is None else site.limit_kw
    most_out = np.inf if site.export_limit_kw is None else site.export_limit_kw
    low = np.maximum(-np.minimum(battery.most_out(other_kw), most_out_kw), -most_out - other_kw - most_spilt_kw)
    high = np.minimum(battery.most_in(other_kw), most_in - other_kw)
    if not top:
        low, high = np.maximum(low, 0), np.minimum(high, 0)
    if (low > high).any():
        return None

    def spilt(power: Floats) -> Floats:
        net = other_kw + power
        aim = np.where(pays_to_import, most_in, np.where(sold + SPILL_COST < 0, 0, -most_out))
        return np.clip(aim - net, 0, most_spilt_kw)

    if not top:
        return {"power_kw": low, "stored_kwh": low, "spilt_kw": spilt(low)}
    meters = [0.0, *(limit for limit in (most_in, -most_out) if np.isfinite(limit))]
    kinks = [meter - other_kw - less for meter in meters for less in (0.0, most_spilt_kw)[: 1 + int(may_spill.any())]]
    power = np.sort(np.clip(np.hstack([low, high, 0 * low, *kinks]), low, high))
    net, conversion = other_kw + power + spilt(power), Conversion(battery.efficiency)
    cost = np.where(net > 0, bought, sold) * net + SPILL_COST * spilt(power)
    cost += battery.wear_cost * hours * np.maximum(-power, 0)
    kept, costs = battery.kept_over(site.calendar.step), Polyline(hours * conversion.gain(power), cost)
    holding, ends = float(site.keeping_cost(window)[0, 0]), _ends(battery, site, window, left_over)
    if (found := cheapest_changes(costs, first, top, kept, holding, ends)) is None:
        return None

    changes, excess = found
    power = np.clip(conversion.draw(changes[:, None] / hours), low, high)
    if battery.max_cycles is not None:
        daily = np.bincount(site.calendar.day_number[window.steps], hours * np.maximum(-power[:, 0], 0))
        if daily.max() > battery.max_cycles * top * (1 + 1e-9):
            return None
    if excess and solver.wants_a_proof:
        return None
    solver.excess += excess
    level = first
    levels = np.array([level := kept * level + change for change in changes.tolist()])
    return {"power_kw": power, "stored_kwh": np.clip(levels, 0, top)[:, None], "spilt_kw": spilt(power)}


def _ends(battery: Battery, site: Site, window: Window, left_over: Polyline | None) -> dict[int, Polyline]:
    """What the level costs at the end of some steps."""
    top, least = float(battery.usable_kwh[0]), battery.least_kwh(site, window)[:, 0]
    ends = {} if left_over is None else {len(least) - 1: left_over}
    for step in np.flatnonzero(least > 0).tolist():
        at, value = ends.get(step, (np.array([0, top]), np.zeros(2)))
        points = np.union1d(at, least[step])
        missed = MISS_PENALTY * site.dearest(window) * np.maximum(least[step] - points, 0)
        ends[step] = Polyline(points, np.interp(points, at, value) + missed)
    return ends
