from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from flextools.arrays import Bools, Floats, Ints
from flextools.cli.run import Run
from flextools.errors import DataError, UsageError, counted, listed
from flextools.models.buildings.demand import Demand, Totals
from flextools.models.buildings.heating import OFF, Conditions, Heater, simulate
from flextools.notation import format_span
from flextools.runners._buildings import Stock, note_lack_of_sun, read_stock, series_of_buildings
from flextools.runners._comfort import comfort_hours
from flextools.runners._metrics import declared_table, emit_summary
from flextools.runners._series import Inputs, inputs_of, long_table
from flextools.tables.frame import Frame, beside, column_of, distinct

_BLOCK_VALUES = 2**21
_TOO_HOT_C = 45


def main(run: Run) -> None:
    settings = run.settings
    if settings.by_flag("dead_band") and settings["control"] != "thermostat":
        raise UsageError("--dead-band needs --control thermostat.")
    stock = read_stock(run)
    table, weather = stock.frame, _weather(run, run.reader.read(run.input), stock)
    _, series = series_of_buildings(weather, stock)
    run.reader.check_all_used()
    if run.wants("nodes") and "node" not in stock.labels.column_names:
        raise DataError(f"{table.name}: has no column node to sum by. Add it.")
    nodes = distinct(stock.labels["node"])[1] if run.wants("nodes") else np.zeros(len(table), np.int64)

    totals = Totals(weather.calendar, stock.count, stock.area_m2, nodes)
    with run.progress("buildings", len(table)) as advance:
        for rows, demand in _simulated(run, stock, weather, series):
            totals.add(rows, demand)
            if run.wants("series"):
                for piece in long_table(stock.labels.take(rows), weather, series[rows], demand.series()):
                    run.emit("series", piece)
            advance(len(rows))
    by_building, overall = totals.by_building(), totals.overall()
    _check_comfort(run, stock, by_building["degree_hours"])
    if (hottest := by_building["temp_in_mean_c"]).max() > _TOO_HOT_C:
        run.note(
            f"{table.place(int(hottest.argmax()))}: the mean indoor temperature is {hottest.max():,.0f} °C. "
            "Check the gains and the sun."
        )

    if run.wants("nodes"):
        firsts = np.unique(nodes, return_index=True)[1]
        labels = {"node": stock.labels["node"].take(firsts)} | totals.node_labels()
        for piece in long_table(
            pa.table({name: column_of(values) for name, values in labels.items()}),
            weather,
            series[firsts],
            totals.by_node(),
            ["building"],
        ):
            run.emit("nodes", piece)
    figures = declared_table(run.command.view("buildings"), by_building, "eur")
    run.emit(
        "buildings",
        beside(dict(zip(stock.labels.column_names, stock.labels.columns, strict=True)), figures),
    )
    emit_summary(run, overall)
    if run.wants_report:
        from flextools.report.buildings import demand_report

        run.report(demand_report(overall, format_span(weather.calendar.end - weather.calendar.start)))


def _weather(run: Run, frame: Frame, stock: Stock) -> Inputs:
    weather = inputs_of(run, frame)
    note_lack_of_sun(run, stock, weather)
    if replaced := [column.name for column in run.command.view("series").columns if column.name in frame.columns]:
        run.note(f"{frame.name}: its {listed(replaced)} gave way to the simulation's.")
    return weather


def _simulated(run: Run, stock: Stock, weather: Inputs, series: Ints) -> Iterator[tuple[Ints, Demand]]:
    settings, calendar, count = run.settings, weather.calendar, len(stock.frame)

    def per_building(option: str, own: Floats, otherwise: float) -> Floats:
        return np.full(count, settings[option]) if settings.given(option) else np.where(np.isnan(own), otherwise, own)

    max_kw, setpoint = (
        per_building("max_heat_kw", stock.max_heat_kw, np.inf),
        per_building("setpoint", stock.setpoint_c, settings["setpoint"]),
    )
    if settings["setback"] is not None and settings["setback"] > setpoint.max():
        raise UsageError("--setback is above the setpoint. Swap them, or give the warmer hours as --comfort.")
    dead_band = settings["dead_band"] if settings["control"] == "thermostat" else None
    if dead_band and np.isinf(max_kw).any():
        raise UsageError(
            "A thermostat switches a heater of some power. Give --max-heat-kw, or max_heat_kw for every building."
        )
    buildings = replace(stock.building, gain_kw=per_building("gain_kw", stock.building.gain_kw, 0))
    comfort = _comfort(run, weather)
    size = max(_BLOCK_VALUES // calendar.steps, 1)
    for start in range(0, count, size):
        rows = np.arange(start, min(start + size, count))
        own = {name: values[:, series[rows]] for name, values in weather.values.items()}
        building = buildings.at(rows)
        gains = building.gains_kw(own.get("solar_w_m2", np.zeros_like(own["temp_out_c"]))) + own.get("gain_kw", 0)
        setback = OFF if settings["setback"] is None else np.minimum(settings["setback"], setpoint[rows])
        setpoints = own["setpoint_c"] if comfort is None else np.where(comfort[:, None], setpoint[rows], setback)
        conditions = Conditions(own["temp_out_c"], gains, setpoints, calendar.step)
        course = simulate(building, Heater(max_kw[rows], dead_band), conditions, settings["initial_temp"])
        yield rows, Demand(course, gains, stock.count[rows])


def _comfort(run: Run, weather: Inputs) -> Bools | None:
    """Which steps are comfort hours, or None if the input's own setpoints hold."""
    settings = run.settings
    if "setpoint_c" in weather.values:
        if not any(settings.given(name) for name in ("setpoint", "comfort", "weekend_comfort", "setback")):
            return None
        run.note(
            f"{weather.frame.name}: its setpoint_c was not used, since the options give a setpoint or comfort hours."
        )
    return comfort_hours(run, weather.calendar)


def _check_comfort(run: Run, stock: Stock, degree_hours: Floats) -> None:
    short = np.flatnonzero(degree_hours > 1e-6)
    if len(short):
        worst = int(np.argmax(degree_hours))
        who = (
            "The building"
            if len(degree_hours) == 1
            else f"{counted(len(short), 'building')}, worst that of {stock.frame.place(worst)},"
        )
        message = (
            f"{who} fell short of the setpoint, by {degree_hours[worst]:,.4g} degree-hours; see shortfall_k. "
            "A larger --max-heat-kw helps."
        )
        run.fall_short(message)
