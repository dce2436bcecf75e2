"""The battery that a command's sizes and the options for its use give."""

from dataclasses import replace
from datetime import datetime

import numpy as np

from flextools.core import zones
from flextools.core.arrays import Floats
from flextools.core.calendar import Calendar
from flextools.core.errors import UsageError
from flextools.core.notices import warn
from flextools.scheduling.model.battery import Battery
from flextools.scheduling.model.targets import steps_ending_at
from flextools.scheduling.options import BatteryUseOptions


def in_use(
    options: BatteryUseOptions,
    battery: Battery,
    calendar: Calendar,
    wear_cost: float,
    count: Floats,
    band: tuple[float, float] = (0.0, 1.0),
) -> Battery:
    """Each of its columns stands for `count` batteries. The `band` is its usable part, in the shares of a target."""
    rated = count * (battery.usable_kwh > 0)
    return replace(
        battery,
        charge_kw=battery.charge_kw if options.charge_kw is None else options.charge_kw * rated,
        discharge_kw=battery.discharge_kw if options.discharge_kw is None else options.discharge_kw * rated,
        target_kwh=_shares(options, calendar, band) * battery.usable_kwh if options.target_soc else None,
        wear_cost=wear_cost,
        max_cycles=options.max_cycles,
        daily_loss=options.standing_loss,
        charges_from_grid=not options.no_grid_charging,
        exports=not options.no_battery_export,
    )


def missed_kwh(battery: Battery, stored_kwh: Floats) -> Floats:
    """The most by which each column's levels fall short of a target."""
    short = 0 * stored_kwh if battery.target_kwh is None else battery.target_kwh[: len(stored_kwh)] - stored_kwh
    missed: Floats = np.fmax.reduce(short, initial=0)
    return missed


def missed_target(kwh: float) -> str:
    return f"The battery misses a --target-soc by up to {kwh:,.4g} kWh. Lower that, or let it charge faster."


def _shares(options: BatteryUseOptions, calendar: Calendar, band: tuple[float, float]) -> Floats:
    (low, high), shares = band, np.full(calendar.steps, np.nan)
    for when, share in options.target_soc:
        if share > high:
            raise UsageError(f"--target-soc is above the --max-soc of {100 * high:g} %. Lower it, or raise that.")
        if isinstance(when, datetime):
            due = (
                np.arange(calendar.steps)
                == (zones.instant_of(when, calendar.zone) - calendar.start) // calendar.step - 1
            )
        else:
            due = steps_ending_at(calendar, when)
        if not due.any():
            warn("A --target-soc falls outside the period of the input, and was not used.")
        shares[due] = np.fmax(shares[due], (share - low) / max(high - low, 1e-9))
    return shares[:, None]
