from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from flextools.arrays import Bools, Floats, Ints, ranges
from flextools.cli.run import Run
from flextools.errors import DataError, Infeasible, UsageError, counted, listed
from flextools.models.buildings.demand import Demand, Totals
from flextools.models.buildings.heating import OFF, Conditions, Heater, comfort_steps, simulate
from flextools.models.calendar import Calendar
from flextools.models.statistics import Spread
from flextools.notation import DAY, format_duration, format_span, window_length
from flextools.runners._buildings import Stock, stock_of
from flextools.runners._calendars import calendar_of
from flextools.runners._metrics import declared_table, metric_table
from flextools.tables import quantities
from flextools.tables.frame import KEYS, Frame, column_of, distinct
from flextools.tables.gaps import gapless
from flextools.tables.select import cell_texts

_BLOCK_VALUES = 2**21
_PIECE_ROWS = 2**18
_TOO_HOT_C = 45
_ALL_DAY = ((0, DAY),)


@dataclass(frozen=True)
class _Weather:
    frame: Frame
    calendar: Calendar
    series: Ints
    """For each building, which of the frame's series is its own."""
    values: dict[str, Floats]
    """One row for each step, one column for each series."""


def main(run: Run) -> None:
    settings = run.settings
    if not settings["building"]:
        raise UsageError("There is no building. Give --building FILE, or try --preset house.")
    if settings.by_flag("dead_band") and settings["control"] != "thermostat":
        raise UsageError("--dead-band needs --control thermostat.")
    table = (
        run.reader.read(settings["building"], needs_time=False)
        if settings.given("building")
        else run.shipped(settings["building"])
    )
    stock = stock_of(table, run.note)
    weather = _weather(run, run.reader.read(run.input), stock)
    run.reader.check_all_used()
    if run.wants("nodes") and "node" not in stock.labels.column_names:
        raise DataError(f"{table.name}: has no column node to sum by. Add it.")
    nodes = distinct(stock.labels["node"])[1] if run.wants("nodes") else np.zeros(len(table), np.int64)

    totals = Totals(weather.calendar, stock.count, stock.area_m2, nodes)
    with run.progress("buildings", len(table)) as advance:
        for rows, demand in _simulated(run, stock, weather):
            totals.add(rows, demand)
            if run.wants("series"):
                for piece in _series(stock.labels.take(rows), weather, weather.series[rows], demand.series()):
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
        for piece in _series(
            pa.table({name: column_of(values) for name, values in labels.items()}),
            weather,
            weather.series[firsts],
            totals.by_node(),
            ["building"],
        ):
            run.emit("nodes", piece)
    figures = declared_table(run.command.view("buildings"), by_building, "eur")
    run.emit(
        "buildings",
        pa.table([*stock.labels.columns, *figures.columns], [*stock.labels.column_names, *figures.column_names]),
    )
    run.emit(
        "summary",
        metric_table(run.command.view("summary"), {name: Spread(value) for name, value in overall.items()}, "eur"),
    )
    if run.wants_report:
        from flextools.report.buildings import demand_report

        run.report(demand_report(overall, format_span(weather.calendar.end - weather.calendar.start)))


def _weather(run: Run, frame: Frame, stock: Stock) -> _Weather:
    columns = {wanted: name for wanted, name in run.columns(frame).items() if wanted not in ("time", "building")}
    frame = gapless(frame, list(columns.values()), run.note)
    if frame.step is None or frame.step >= DAY:
        raise DataError(f"{frame.name}: a step of a day or more is too long for heating. Give --step 1h.")
    calendars = {calendar_of(frame, rows, run.settings["holidays"]) for rows in frame.series}
    if len(calendars) > 1:
        raise DataError(f"{frame.name}: its series cover different periods. Even them out with --start and --end.")
    if "solar_w_m2" not in columns and stock.building.solar_m2.any():
        run.note(f"{frame.name}: has no solar_w_m2, so the buildings get no sun, and need more heat.")
    if replaced := [column.name for column in run.command.view("series").columns if column.name in frame.columns]:
        run.note(f"{frame.name}: its {listed(replaced)} gave way to the simulation's.")
    values = {
        wanted: quantities.values(frame, name, wanted).reshape(len(frame.series), -1).T
        for wanted, name in columns.items()
    }
    return _Weather(frame, calendars.pop(), _own_series(frame, stock), values)


def _own_series(frame: Frame, stock: Stock) -> Ints:
    def names(table: pa.Table, keys: list[str]) -> list[tuple[str, ...]]:
        columns = [cell_texts(table[key]) for key in keys]
        return [tuple(texts[codes[row]] for texts, codes in columns) for row in range(len(table))]

    shared = [key for key in frame.keys if key in stock.labels.column_names]
    if not shared and len(frame.series) == 1:
        return np.zeros(len(stock.frame), np.int64)
    series = {
        name: number
        for number, name in enumerate(names(frame.data.take([rows.start for rows in frame.series]), shared))
    }
    if len(series) < len(frame.series):
        key = next(key for key in frame.keys if key not in shared)
        raise DataError(
            f"{frame.name}: has a series for each {key}, which {stock.frame.name} lacks. "
            f"Pick one with --where {key}=VALUE."
        )
    wanted = names(stock.labels, shared)
    for row, name in enumerate(wanted):
        if name not in series:
            raise DataError(
                f"{stock.frame.place(row)}: {frame.name} has no series for {listed(shared)} {listed(name)}. Add one."
            )
    return np.array([series[name] for name in wanted])


def _simulated(run: Run, stock: Stock, weather: _Weather) -> Iterator[tuple[Ints, Demand]]:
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
        own = {name: values[:, weather.series[rows]] for name, values in weather.values.items()}
        building = buildings.at(rows)
        gains = building.gains_kw(own.get("solar_w_m2", np.zeros_like(own["temp_out_c"]))) + own.get("gain_kw", 0)
        setback = OFF if settings["setback"] is None else np.minimum(settings["setback"], setpoint[rows])
        setpoints = own["setpoint_c"] if comfort is None else np.where(comfort[:, None], setpoint[rows], setback)
        conditions = Conditions(own["temp_out_c"], gains, setpoints, calendar.step)
        course = simulate(building, Heater(max_kw[rows], dead_band), conditions, settings["initial_temp"])
        yield rows, Demand(course, gains, stock.count[rows])


def _comfort(run: Run, weather: _Weather) -> Bools | None:
    """Which steps are comfort hours, or None if the input's own setpoints hold."""
    settings, calendar = run.settings, weather.calendar
    if "setpoint_c" in weather.values:
        if not any(settings.given(name) for name in ("setpoint", "comfort", "weekend_comfort", "setback")):
            return None
        run.note(
            f"{weather.frame.name}: its setpoint_c was not used, since the options give a setpoint or comfort hours."
        )
    if settings.by_flag("setback") and not settings["comfort"] and not settings["weekend_comfort"]:
        raise UsageError("--setback is for the hours outside --comfort. Give those.")
    if settings.by_flag("holidays") and not settings["weekend_comfort"]:
        raise UsageError("--holidays gives those days the weekend's hours. Give --weekend-comfort.")
    workdays = list(filter(None, settings["comfort"] or _ALL_DAY))
    days_off = list(filter(None, settings["weekend_comfort"])) if settings["weekend_comfort"] else workdays
    phase = int(calendar.second_of_day[0])
    if any((phase - window[0]) % calendar.step >= window_length(window) for window in workdays + days_off):
        raise UsageError(
            f"No step of {format_duration(calendar.step)} starts within the comfort hours. Give a finer --step."
        )
    if any(
        (edge - phase) % calendar.step for window in workdays + days_off if window != _ALL_DAY[0] for edge in window
    ):
        run.note(
            f"Comfort hours were moved to the next whole step of {format_duration(calendar.step)}. "
            "A finer --step keeps them."
        )
    return comfort_steps(calendar, workdays, days_off)


def _series(
    labels: pa.Table, weather: _Weather, series: Ints, results: dict[str, Floats], without: list[str] | None = None
) -> Iterator[pa.Table]:
    """A long table in pieces: the labels of each column of the results, its input, and the results."""
    steps = weather.calendar.steps
    hidden = {*labels.column_names, *results, *(without or ())}
    inputs = weather.frame.data.select([name for name in weather.frame.columns if name not in hidden]).combine_chunks()
    size = max(_PIECE_ROWS // steps, 1)
    for start in range(0, len(series), size):
        part = slice(start, start + size)
        owner, rows = ranges(series[part] * steps, np.full(len(series[part]), steps))
        columns = {name: labels[name].take(owner + start) for name in labels.column_names}
        columns |= {name: inputs[name].take(rows) for name in inputs.column_names}
        columns = {name: columns[name] for name in columns if name in KEYS} | {"time": columns["time"]} | columns
        yield pa.table(
            columns
            | {name: column_of(np.round(values[:, part].T.ravel(), 9) + 0.0) for name, values in results.items()}
        )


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
        if run.settings["strict"]:
            raise Infeasible(message)
        run.note(message)
