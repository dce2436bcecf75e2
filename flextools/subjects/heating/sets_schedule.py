from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from flextools.cli.lookalikes import OneSite
from flextools.cli.options import Option
from flextools.cli.reading import CommandReader
from flextools.cli.results import Results
from flextools.cli.run import Run
from flextools.core.errors import UsageError
from flextools.scheduling.inputs.batteries import in_use, missed_kwh, missed_target
from flextools.scheduling.inputs.sites import Meters
from flextools.scheduling.inputs.states import STORED_COST
from flextools.scheduling.inputs.tariffs import TariffChoice
from flextools.scheduling.ledger import Ledger, Outcome
from flextools.scheduling.model.battery import Battery
from flextools.scheduling.model.figures import Figures, ratio, with_ratios
from flextools.scheduling.model.planning import Device
from flextools.scheduling.model.targets import FinalLevel
from flextools.scheduling.options import BatteryUseOptions, PlanOptions, SharingOptions
from flextools.scheduling.planner import SeriesPlanner
from flextools.scheduling.solving import SolverSession
from flextools.solve.horizon import at_start
from flextools.subjects.grid.commands import NetworkFileOptions, NetworkOptions
from flextools.subjects.grid.inputs.network import Grid, read_grid
from flextools.subjects.heating.commands import SETS_SCHEDULE, HeaterOptions, SetsScheduleOptions
from flextools.subjects.heating.inputs.heaters import constraints_of, homes_of, sizes_of
from flextools.subjects.heating.model.direct_heating import DirectHeating, HeatingWithBattery
from flextools.subjects.heating.model.storage_heater import StorageHeater
from flextools.tables.frame import KEYS
from flextools.tables.series import by_scenario

_BATCH_ROWS = 1_500_000
_FOR_THE_NETWORK = "load_kvar", "temp_out_c"
_OF_THE_OTHER_DEVICE: dict[str, tuple[Option[Any], ...]] = {
    "sets": (
        HeaterOptions.efficiency,
        HeaterOptions.depth_of_discharge,
        HeaterOptions.wear_cost,
        *BatteryUseOptions.all_options(),
    ),
    "battery": (HeaterOptions.boost, HeaterOptions.boost_kw),
}


def main(options: SetsScheduleOptions, run: Run) -> Results:
    plan, heaters, reader = options.plan, options.heaters, run.reader
    _refuse_conflicts(options)
    planner = SeriesPlanner(
        options.plan,
        TariffChoice(options.tariff, reader),
        SolverSession(options.solver, run.outputs.file),
        reader,
        run.jobs,
    )
    grid = _grid(options, reader)
    if options.objective == "direct":
        planner.ignores(
            "--objective direct",
            SharingOptions.site_limit_kw,
            NetworkFileOptions.network,
            SetsScheduleOptions.final_soc,
            BatteryUseOptions.target_soc,
        )
    if options.balance == "daily":
        planner.ignores("--balance daily", PlanOptions.lookahead)
    if heaters.power_kw is not None or heaters.storage_kwh is not None:
        planner.ignores("A heater of a given size", HeaterOptions.area_m2)
    ledger = Ledger(SETS_SCHEDULE, planner, "direct", _ratios, run.wants)
    # Series that are planned alone need not all be in memory.
    keys = KEYS if plan.coordinate == "none" and not grid else ("scenario",)
    site, unused = OneSite(plan.site_limit_kw), () if grid else _FOR_THE_NETWORK
    with run.progress("series") as advance:
        for frame in reader.stream(reader.input, keys, _BATCH_ROWS):
            for part in by_scenario(frame) if grid else [frame]:
                inputs = reader.series(part, plan.holidays, site, ["area_m2"], unused)
                yield from ledger.add(_outcome(options, planner, homes_of(inputs), grid, advance))
    _check(options, ledger, grid)
    title = "Storage heaters" if heaters.device == "sets" else "Direct heating with a battery"
    yield from ledger.finish("Direct heating" if options.objective == "direct" else title, run.wants_report)


def _refuse_conflicts(options: SetsScheduleOptions) -> None:
    device = options.heaters.device
    options.refuse(_OF_THE_OTHER_DEVICE[device], f"--device {device} has no use for it. Drop it")
    if options.initial_kwh and (options.balance, device) == ("daily", "sets"):
        raise UsageError("--initial-kwh: needs --balance storage.")
    if options.final_soc is not None and options.balance == "daily":
        raise UsageError("--final-soc: with --balance daily each day ends where it began. Drop one of them.")


def _check(options: SetsScheduleOptions, ledger: Ledger, grid: Grid | None) -> None:
    heaters = options.heaters
    cure = "--site-limit-kw" if options.plan.site_limit_kw is not None else "--power-kw or --boost-kw"
    cure += ", or reinforce the network" * bool(grid)
    ledger.check(
        "shortfall_kwh",
        lambda kwh: f"{kwh:,.4g} kWh of heat were not delivered, and count as saved; see shortfall_kw. Raise {cure}.",
    )
    ledger.check(
        "short_of_final_kwh",
        lambda kwh: f"The store ends {kwh:,.4g} kWh below --final-soc. Lower that, or raise --power-kw or the limit.",
    )
    ledger.check("short_of_target_kwh", missed_target)
    if options.objective == "cost":
        causes = {
            "--network": options.grid.network,
            "--final-soc": options.final_soc,
            "--target-soc": options.use.target_soc,
            "--boost needed": heaters.device == "sets" and heaters.boost == "needed",
            "--balance daily": options.balance == "daily",
        }
        ledger.explain_loss(causes)


def _grid(options: SetsScheduleOptions, reader: CommandReader) -> Grid | None:
    if options.grid.network:
        if options.plan.coordinate != "all" and options.plan.by_flag(SharingOptions.coordinate):
            raise UsageError("--coordinate: a --network ties all series together. Drop the option.")
        return None if options.objective == "direct" else read_grid(options.grid, reader)
    options.refuse(NetworkOptions.all_options(), "needs --network")
    if options.objective == "losses":
        raise UsageError("--objective losses: needs --network.")
    return None


def _outcome(
    options: SetsScheduleOptions,
    planner: SeriesPlanner,
    meters: Meters,
    grid: Grid | None,
    advance: Callable[[int], None],
) -> Outcome:
    heaters, heat = options.heaters, meters.get("heat_kw")
    objective, daily, battery = options.objective, options.balance == "daily", heaters.device == "battery"
    direct = objective == "direct"
    limit_kw = None if direct else options.plan.site_limit_kw
    site = planner.site(
        meters, meters.get("pv_kw"), limit_kw, objective if objective in ("variance", "losses") else None
    )
    if grid:
        site = replace(site, network=constraints_of(options.grid, grid, meters.inputs))
    power, storage = (0 * meters.count, 0 * meters.count) if direct else sizes_of(heaters, meters, heat)
    usable = storage * (heaters.depth_of_discharge if battery else 1)
    initial = options.initial_kwh * meters.count * (not direct)
    if (initial > storage * (1 + 1e-9)).any():
        raise UsageError(f"--initial-kwh is more than the store of {ratio(storage, meters.count).min():g} kWh holds.")
    # A battery may be found outside its usable part, on either side.
    holds = np.inf if direct else storage if battery or not daily else 0.0
    first = planner.first_state(
        meters,
        site,
        {"stored_kwh": initial, STORED_COST: np.full(len(initial), np.nan)},
        {"stored_kwh": (usable - storage, holds), STORED_COST: (0.0, np.inf)},
        measured=["stored_kwh"] * options.by_flag(SetsScheduleOptions.initial_kwh),
    )
    final = None
    if options.final_soc is not None and not direct:
        final = FinalLevel(options.final_soc * usable, first["stored_kwh"])

    device: Device = DirectHeating(heat)
    if battery and not direct:
        own = Battery(power, power, usable, heaters.efficiency, final)
        device = HeatingWithBattery(
            heat, in_use(options.use, own, site.calendar, heaters.wear_cost, meters.count), daily
        )
    elif not direct:
        boost = np.full_like(power, np.inf) if heaters.boost_kw is None else heaters.boost_kw * meters.count
        device = StorageHeater(heat, power, storage, boost, heaters.boost == "free", daily, final)
    plan = planner.plan(device, site, meters, first, planner.windows(site, not daily), advance)

    draw, hours = plan["draw_kw"], site.calendar.step_hours
    columns = {"sets_kw": draw, "boost_kw": plan.get("boost_kw", 0 * draw)}
    columns |= {"battery_kw": plan.get("battery_kw", 0 * draw)} if battery else {}
    columns |= {"stored_kwh": at_start(plan["stored_kwh"], first["stored_kwh"] * (not direct))}
    columns |= {"shortfall_kw": plan["shortfall_kw"]}
    sums = {f"{name}h": np.round(hours * columns[name].sum(axis=0), 7) for name in ("boost_kw", "shortfall_kw")}
    sums["stored_change_kwh"] = np.round(plan["stored_kwh"][-1] - columns["stored_kwh"][0], 7)
    due = final.kwh if final and len(draw) == site.calendar.steps else -np.inf
    sums["short_of_final_kwh"] = np.maximum(due - plan["stored_kwh"][-1], 0)
    sums["short_of_target_kwh"] = 0 * power
    if isinstance(device, HeatingWithBattery):
        sums["short_of_target_kwh"] = missed_kwh(device.battery, plan["stored_kwh"])
        sums["wear_eur"] = heaters.wear_cost * hours * np.maximum(-plan["battery_kw"], 0).sum(axis=0) / 1000
    return Outcome(
        meters,
        site,
        first,
        plan,
        {"draw_kw": heat[: len(draw)]},
        columns,
        sums | {"power_kw": power, "storage_kwh": storage},
    )


def _ratios(figures: Figures) -> Figures:
    return {"saving_per_kwh_eur": ratio(with_ratios(figures)["saving_eur"], figures["storage_kwh"])}
