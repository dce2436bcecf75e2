from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from flextools.cli.lookalikes import OneSite
from flextools.cli.results import Results
from flextools.cli.run import Run
from flextools.core.arrays import Floats, Ints
from flextools.core.errors import listed
from flextools.core.notices import warn
from flextools.scheduling.inputs.pv import has_pv, pv_kw
from flextools.scheduling.inputs.sites import Meters
from flextools.scheduling.inputs.tariffs import TariffChoice
from flextools.scheduling.ledger import Ledger, Outcome
from flextools.scheduling.model.figures import Figures, ratio
from flextools.scheduling.model.planning import without_prefix
from flextools.scheduling.options import SharingOptions
from flextools.scheduling.planner import SeriesPlanner
from flextools.scheduling.solving import SolverSession
from flextools.solve.horizon import Schedule, State, at_start
from flextools.subjects.buildings.inputs.stock import BuildingStock, read_stock, series_of_buildings, warn_if_no_sun
from flextools.subjects.heating.commands import HP_OPTIMISE, BuildingOptions, HpOptimiseOptions, PumpOptions
from flextools.subjects.heating.inputs.heat_pumps import first_state_of, heat_pumps
from flextools.subjects.heating.model.heat_pump import HeatPump
from flextools.subjects.heating.model.heat_pump_control import ControlledHeatPump, thermostat
from flextools.tables.series import Inputs

_BLOCK_VALUES = 2**20
_AIRING_K, _NOTABLE = 3, 0.02
"""Air that is so much cooler would do the cooling; and the share of all heat moved from which that matters."""
_TITLES = {"thermostat": "Heat pumps on a thermostat", "stepwise": "Heat pumps, step by step"}


def main(options: HpOptimiseOptions, run: Run) -> Results:
    plan, pump = options.plan, options.pump
    reader = run.reader
    planner = SeriesPlanner(
        options.plan,
        TariffChoice(options.tariff, reader),
        SolverSession(options.solver, run.outputs.file),
        reader,
        run.jobs,
    )
    if options.strategy != "lookahead":
        planner.ignores(
            f"--strategy {options.strategy}",
            SharingOptions.site_limit_kw,
            PumpOptions.min_load,
            PumpOptions.min_run_time,
        )
    stock = read_stock(options.buildings, reader)
    inputs = reader.series(reader.read(reader.input), plan.holidays, OneSite(plan.site_limit_kw))
    warn_if_no_sun(stock, inputs)
    rows, series = series_of_buildings(inputs, stock, each_of_many=True)
    if len(set(series.tolist())) < len(series) and (shared := [n for n in ("load_kw", "pv_kw") if n in inputs.values]):
        warn(f"{inputs.frame.name}: each row of {stock.frame.name} gets all of its {listed(shared)}.")

    ledger = Ledger(HP_OPTIMISE, planner, "thermostat", _ratios, run.wants)
    with run.progress("buildings", len(rows)) as advance:
        for own, meters in _batches(stock, inputs, rows, series, plan.coordinate == "none"):
            pumps = heat_pumps(pump, options.buildings, stock, own, meters)
            yield from ledger.add(_outcome(options, planner, meters, pumps, advance))
    _check_comfort(options, stock, ledger)
    if not pump.given(PumpOptions.mode):
        _check_cooling(ledger)
    if options.strategy == "lookahead":
        hours = options.buildings.hours
        late = {"comfort hours, for which the thermostat is late": hours.comfort or hours.weekend_comfort}
        ledger.explain_loss({"--min-load": pump.min_load, **late})
    yield from ledger.finish(_TITLES.get(options.strategy, "Heat pumps, looking ahead"), run.wants_report)


def _check_comfort(options: HpOptimiseOptions, stock: BuildingStock, ledger: Ledger) -> None:
    plan, pump = options.plan, options.pump
    more = "--power-kw" + " or --site-limit-kw" * (plan.site_limit_kw is not None)
    more += ", --heat-kw or --backup-kw" * (pump.heat_kw is not None)
    more += " or the table's max_heat_kw" * bool(np.isfinite(stock.max_heat_kw).any())
    more += ", or lower --min-load" * bool(pump.min_load)
    if pump.mode != "cool":
        ledger.check(
            "degree_hours",
            lambda kh: (
                f"It was too cold by {kh:,.4g} degree-hours; see shortfall_k. That counts as saved. Raise {more}."
            ),
        )
    if pump.mode != "heat":
        ledger.check(
            "excess_degree_hours", lambda kh: f"It was too warm by {kh:,.4g} degree-hours; see excess_k. Raise {more}."
        )
    ledger.check(
        "water_shortfall_kwh",
        lambda kwh: f"{kwh:,.4g} kWh of hot water were not delivered. Raise --tank-kwh or {more}.",
    )


def _check_cooling(ledger: Ledger) -> None:
    needless, moved = ledger.total("needless_cooling_kwh"), ledger.total("heat_kwh") + ledger.total("cooling_kwh")
    if needless > _NOTABLE * moved:
        warn(
            f"{needless:,.0f} kWh of heat were pumped out while it was cool outside, as the model has no blinds or "
            "open windows. For a house that is not cooled, give --mode heat. --mode both accepts this."
        )


def _batches(
    stock: BuildingStock, inputs: Inputs, rows: Ints, series: Ints, alone: bool
) -> Iterator[tuple[Ints, Meters]]:
    count, keys = stock.count[rows], inputs.keys
    columns = {name: keys[name].take(series) for name in inputs.frame.keys}
    labels = pa.table(columns | {name: stock.labels[name].take(rows) for name in stock.labels.column_names})
    size = max(_BLOCK_VALUES // inputs.calendar.steps, 1) if alone else len(rows)
    for start in range(0, len(rows), size):
        part = slice(start, start + size)
        yield rows[part], Meters(inputs, labels[part], series[part], count[part])


def _outcome(
    options: HpOptimiseOptions, planner: SeriesPlanner, meters: Meters, pump: HeatPump, advance: Callable[[int], None]
) -> Outcome:
    pv, plans = pv_kw(options.roof, meters), options.strategy == "lookahead"
    pump = pump if plans else replace(pump, min_load=0.0)
    site = planner.site(meters, pv, options.plan.site_limit_kw if plans else None)
    usual, bounds = first_state_of(pump, options.buildings.initial_temp)
    compared = [name for name in usual if name != "running_h"]
    measured = ["temp_in_c"] * options.buildings.by_flag(BuildingOptions.initial_temp)
    first = planner.first_state(meters, site, usual, bounds, compared, measured)
    plan = planner.plan(ControlledHeatPump(pump, options.strategy), site, meters, first, planner.windows(site), advance)

    steps, hours, air = len(plan["draw_kw"]), pump.hours, plan["temp_in_c"]
    plain = thermostat(pump, steps, without_prefix(first, "baseline"))
    heat = meters.count * pump.heat_of(plan["heating_kw"], plan["cooling_kw"], plan["backup_kw"])
    columns = {"pv_kw": pv[:steps]} if has_pv(options.roof) else {}
    columns |= _columns(pump, plan, first, heat)
    water = meters.count * pump.tank.cop[:steps] * plan["water_kw"] if pump.tank else 0 * heat
    powers = {"heat_kw": np.maximum(heat, 0), "cooling_kw": np.maximum(-heat, 0), "hot_water_kw": water}
    powers["backup_kw"] = meters.count * plan["backup_kw"]
    powers["needless_cooling_kw"] = powers["cooling_kw"] * (pump.temp_out_c < pump.high_c - _AIRING_K)[:steps]
    powers["water_shortfall_kw"] = columns.get("water_shortfall_kw", 0 * heat)
    sums = {f"{name}h": np.round(hours * kw.sum(axis=0), 7) for name, kw in powers.items()} | {
        "power_kw": meters.count * pump.power_kw,
        "temp_in_sum": meters.count * (air + columns["temp_in_c"]).mean(axis=0) / 2,
        "shortfall_sum": meters.count * hours * columns["shortfall_k"].sum(axis=0),
        "excess_sum": meters.count * hours * columns["excess_k"].sum(axis=0),
    }
    sums["thermostat_sum"] = meters.count * hours * np.round(pump.low_c[:steps] - plain["temp_in_c"], 6).clip(0).sum(0)
    for each in (plan, plain):
        each["temp_env_c"] = np.where(pump.building.c_env_kwh_k > 0, each["temp_env_c"], np.nan)
    return Outcome(meters, site, first, plan, plain, columns, sums)


def _columns(pump: HeatPump, plan: Schedule, first: State, heat: Floats) -> dict[str, Floats]:
    steps, air = len(heat), plan["temp_in_c"]
    columns = {"hp_kw": plan["draw_kw"], "hp_heat_kw": heat}
    columns |= {"hp_water_kw": pump.count * plan["water_kw"]} if pump.tank else {}
    columns |= {"hp_backup_kw": pump.count * plan["backup_kw"]} if pump.backup_kw else {}
    columns |= {
        "temp_in_c": at_start(air, first["temp_in_c"]),
        "cop": np.where(plan["cooling_kw"] > 0, pump.cooling_cop, pump.cop[:steps]),
        "shortfall_k": np.round(np.maximum(pump.low_c[:steps] - air, 0), 6),
        "excess_k": np.round(np.maximum(air - pump.high_c[:steps], 0), 6),
    }
    if pump.tank:
        columns["tank_kwh"] = at_start(plan["tank_kwh"], first["tank_kwh"])
        columns["water_shortfall_kw"] = pump.count * plan["shortfall_kw"]
    return columns


def _ratios(sums: Figures) -> Figures:
    means = {"temp_in_mean_c": "temp_in_sum", "degree_hours": "shortfall_sum", "excess_degree_hours": "excess_sum"}
    means["thermostat_degree_hours"] = "thermostat_sum"
    moved = sums["heat_kwh"] + sums["cooling_kwh"] + sums["hot_water_kwh"]
    return {name: ratio(sums[total], sums["dwellings"]) for name, total in means.items()} | {
        "mean_cop": ratio(moved, sums["energy_kwh"])
    }
