"""The heat pumps that the options, the building table and the input give."""

from typing import Any

import numpy as np

from flextools.cli.options import Option
from flextools.core.arrays import Floats, Ints
from flextools.core.errors import DataError, UsageError
from flextools.core.notation import DAY, HOUR
from flextools.core.notices import warn
from flextools.scheduling.inputs.sites import Meters, warn_if_rounded_up
from flextools.scheduling.inputs.states import Bounds
from flextools.solve.horizon import State
from flextools.subjects.buildings.commands import ComfortOptions
from flextools.subjects.buildings.inputs.comfort import comfort_hours
from flextools.subjects.buildings.inputs.stock import BuildingStock
from flextools.subjects.buildings.model.heating import OFF, Conditions, Heater, settled_temperatures
from flextools.subjects.heating.commands import BuildingOptions, PumpOptions
from flextools.subjects.heating.inputs.compressors import compressor_of
from flextools.subjects.heating.model.heat_pump import HeatPump, Tank, band_at_step_ends

_HOT_WATER_HOURS = (6 * HOUR, 22 * HOUR)
_MARGIN = 1.25


def heat_pumps(
    options: PumpOptions, band: BuildingOptions, stock: BuildingStock, rows: Ints, meters: Meters
) -> HeatPump:
    """`rows` are the buildings of the meters."""
    calendar, building = meters.inputs.calendar, stock.building.at(rows)
    if options.min_run_time and not options.min_load:
        raise UsageError("--min-run-time needs --min-load, or the pump would idle through it.")
    temp_out = meters.get("temp_out_c")
    gains = building.gains_kw(meters.get("solar_w_m2")) + meters.get("gain_kw")
    low, high = band_at_step_ends(*_band(band, meters, stock.setpoint_c[rows]))
    cop, water_cop, capacity_kw = compressor_of(options, meters)
    heats, cools, tank = options.mode != "cool", options.mode != "heat", _tank(options, meters, water_cop)
    options.refuse(() if heats else (PumpOptions.backup_kw, PumpOptions.heat_kw), "--mode cool has no use for it")
    most_heat = np.fmin(stock.max_heat_kw[rows], capacity_kw)

    if options.power_kw is None:
        heating = np.minimum(building.loss_kw_k * (low.max(axis=0) - temp_out) - gains, most_heat) / cop
        cooling = (building.loss_kw_k * (temp_out - high) + gains) / options.cooling_cop
        need = np.maximum(np.maximum(heating, 0) * heats, cooling * cools) + (tank.demand_kw / tank.cop if tank else 0)
        power = np.ceil(10 * _MARGIN * need.max(axis=0)) / 10
        size = f"has {power[0]:g} kW, " if len(stock.frame) == 1 else "has "
        warn(f"With no --power-kw, each heat pump {size}a quarter more than its hardest step needs.")
    else:
        power = np.full(len(rows), options.power_kw)
    warn_if_rounded_up("--min-run-time", options.min_run_time, calendar.step)
    return HeatPump(
        building=building,
        count=meters.count,
        step=calendar.step,
        temp_out_c=temp_out,
        gains_kw=gains,
        low_c=low,
        high_c=high,
        power_kw=power,
        most_heating_kw=np.minimum(power, most_heat / cop) * heats,
        most_cooling_kw=np.broadcast_to(power * cools, cop.shape),
        cop=cop,
        cooling_cop=options.cooling_cop,
        tank=tank,
        min_load=options.min_load,
        min_run_time=options.min_run_time,
        backup_kw=options.backup_kw * heats,
    )


def first_state_of(pump: HeatPump, initial_temp: float | None) -> tuple[State, dict[str, Bounds]]:
    """With the bounds that a stored state must keep."""
    building, ones = pump.building, np.ones(len(pump.count))
    if initial_temp is None:
        heater = Heater((pump.cop * pump.most_heating_kw + pump.backup_kw)[: 7 * DAY // pump.step].mean(axis=0))
        air, envelope = settled_temperatures(
            building, heater, Conditions(pump.temp_out_c, pump.gains_kw, pump.low_c, pump.step)
        )
        # That week had no cooling.
        over = np.maximum(air - pump.high_c[0], 0) * pump.most_cooling_kw.any(axis=0)
        air, envelope = air - over, envelope - over
    else:
        air = envelope = initial_temp * ones
    state = {"temp_in_c": air, "temp_env_c": envelope}
    bounds: dict[str, Bounds] = {"temp_in_c": (-50.0, 100.0)}
    if building.c_env_kwh_k.any():
        bounds["temp_env_c"] = -50.0, 100.0
    if pump.tank:
        # A tank may be found too cold or too hot. Beyond this, the figure has another unit or is another tank's.
        full = pump.tank.capacity_kwh
        state["tank_kwh"], bounds["tank_kwh"] = full * ones, (-2 * full, 3 * full)
    if pump.min_load:
        state["running_h"], bounds["running_h"] = 0 * ones, (0.0, np.inf)
    return state, bounds


def _band(options: BuildingOptions, meters: Meters, setpoint_c: Floats) -> tuple[Floats, Floats]:
    inputs = meters.inputs

    def column_holds(name: str, *edges: Option[Any]) -> bool:
        overruled = any(map(options.given, edges))
        if name in inputs.values and overruled:
            warn(f"{inputs.frame.name}: its {name} was not used, since the options give that edge of the band.")
        return name in inputs.values and not overruled

    own_high = column_holds("max_temp_c", BuildingOptions.max_temp)
    high = meters.get("max_temp_c" if own_high else "", options.max_temp)
    if own_low := column_holds(
        "min_temp_c", BuildingOptions.min_temp, *ComfortOptions.all_options(), BuildingOptions.setback
    ):
        low = meters.get("min_temp_c")
    else:
        warm = np.where(np.isnan(setpoint_c) | options.given(BuildingOptions.min_temp), options.min_temp, setpoint_c)
        if options.setback is not None and options.setback > warm.max():
            raise UsageError("--setback is above --min-temp. Swap them, or give the warmer hours as --comfort.")
        cool = OFF if options.setback is None else np.minimum(options.setback, warm)
        low = np.where(comfort_hours(options.hours, inputs.calendar)[:, None], warm, cool)
    if len(crossed := np.argwhere(low > high)):
        step, column = crossed[0]
        edges = f"bottom of {low[step, column]:g} °C is above its top of {high[step, column]:g} °C"
        if not own_low and not own_high:
            raise UsageError(f"The band's {edges}. Lower --min-temp, or raise --max-temp.")
        place = inputs.frame.place(meters.series[column] * len(low) + step)
        raise DataError(f"{place}: the band's {edges}. Correct it.")
    return low, high


def _tank(options: PumpOptions, meters: Meters, cop: Floats) -> Tank | None:
    calendar = meters.inputs.calendar
    if options.hot_water_kwh is not None:
        start, end = _HOT_WATER_HOURS
        # The share of each step that lies in those hours, today or tomorrow.
        seconds: Any = sum(
            np.clip(edge + day - calendar.second_of_day, 0, calendar.step) * sign
            for day in (0, DAY)
            for edge, sign in ((end, 1), (start, -1))
        )
        demand = meters.get("", (options.hot_water_kwh * HOUR / (end - start) * seconds / calendar.step)[:, None])
    elif "hot_water_kw" in meters.inputs.values:
        meters.inputs.refuse_negative("hot_water_kw")
        demand = meters.get("hot_water_kw")
    elif options.tank_kwh:
        raise UsageError("--tank-kwh needs the use of hot water. Give --hot-water-kwh, or a column hot_water_kw.")
    else:
        return None
    return Tank(options.tank_kwh, demand, cop, options.tank_loss)
