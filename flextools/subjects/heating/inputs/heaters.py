"""The homes of sets-schedule, the sizes of their heaters, and their places in a network."""

from dataclasses import replace

import numpy as np

from flextools.core.arrays import Floats
from flextools.core.errors import counted
from flextools.core.notices import warn
from flextools.scheduling.inputs.sites import Meters, constant_of, meters_of
from flextools.scheduling.model.figures import ratio
from flextools.subjects.grid.commands import NetworkOptions
from flextools.subjects.grid.inputs.loads import add_series, no_loads, outlets_of
from flextools.subjects.grid.inputs.network import Grid
from flextools.subjects.grid.model.constraints import NetworkConstraints
from flextools.subjects.grid.model.three_phase import exact_flow
from flextools.subjects.heating.commands import HeaterOptions
from flextools.subjects.heating.model.direct_heating import BATTERY_HOURS
from flextools.subjects.heating.model.storage_heater import HEATER_HOURS, HEATER_KW, KW_PER_M2
from flextools.tables.series import Inputs


def homes_of(inputs: Inputs) -> Meters:
    inputs.refuse_negative("heat_kw", "count", "area_m2")
    return meters_of(inputs)


def sizes_of(heaters: HeaterOptions, meters: Meters, heat: Floats) -> tuple[Floats, Floats]:
    """Rating and capacity of all the dwellings of each series."""
    hours = BATTERY_HOURS if heaters.device == "battery" else HEATER_HOURS
    storage, power = heaters.storage_kwh, heaters.power_kw
    if power is None and storage is not None:
        power = storage / hours
    rating = _usual_rating(heaters.area_m2, meters, heat, hours) if power is None else np.full(len(meters.count), power)
    return rating * meters.count, (hours * rating if storage is None else storage) * meters.count


def _usual_rating(area_m2: float | None, meters: Meters, heat: Floats, hours: float) -> Floats:
    area = constant_of(meters.inputs, "area_m2", np.nan) if area_m2 is None else area_m2
    power = KW_PER_M2 * area + 0 * meters.count
    if not (unknown := np.isnan(power)).any():
        return power
    heaters = np.maximum(np.ceil(np.nan_to_num(ratio(heat.max(axis=0), meters.count)) / HEATER_KW - 1e-9), 1)
    units = f": {counted(int(heaters[0]), 'unit')}" if len(heaters) == 1 else ", in units"
    warn(
        f"With no size or floor area, the rating covers the peak heat demand{units} of {HEATER_KW} kW and "
        f"{HEATER_KW * hours:g} kWh. Give --power-kw and --storage-kwh, or --area-m2."
    )
    return np.where(unknown, HEATER_KW * heaters, power)


def constraints_of(options: NetworkOptions, grid: Grid, inputs: Inputs) -> NetworkConstraints:
    loads = replace(no_loads(options, grid), calendar=inputs.calendar)
    add_series(options, grid, loads, inputs)
    outlets = outlets_of(options, grid, inputs.frame, [rows.start for rows in inputs.frame.series])
    loads = loads.with_outlets(outlets)
    row_of = loads.network.row_of
    rows, kvar_per_kw = np.array([row_of[own] for own in outlets]), np.array(list(map(loads.kvar_per_kw_at, row_of)))
    return NetworkConstraints(exact_flow(loads.network), grid.limits, loads.demand, rows, kvar_per_kw, inputs.calendar)
