import os
import stat
import sys
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from flextools.cli.results import Report, Results, Rows, Summary
from flextools.cli.run import Run
from flextools.core.errors import Infeasible, UsageError, counted, listed, shown
from flextools.core.notices import fall_short, warn
from flextools.subjects.grid import planning, views
from flextools.subjects.grid.commands import FeederFlowOptions, HostingOptions, NetworkOptions
from flextools.subjects.grid.inputs.devices import read_devices
from flextools.subjects.grid.inputs.loads import Loads, no_loads, read_loads
from flextools.subjects.grid.inputs.network import Grid, read_grid
from flextools.subjects.grid.inputs.own_limits import OwnLimits
from flextools.subjects.grid.model.assessment import Assessment
from flextools.subjects.grid.model.flow import NominalFlow, blocks
from flextools.subjects.grid.model.limits import UNDERVOLTAGE, place_of
from flextools.subjects.grid.model.parallel_taps import ParallelTaps
from flextools.subjects.grid.model.three_phase import exact_flow


def main(options: FeederFlowOptions, run: Run) -> Results:
    grid, exact = read_grid(options.grid, run.reader), options.method == "exact"
    _refuse_conflicts(options, run)
    if absent := [f"{kv:g}" for kv, _ in options.level_voltage if not exact and kv not in grid.network.kv]:
        levels = listed(f"{kv:g}" for kv in np.unique(grid.network.kv))
        warn(f"--level-voltage: {grid.name} has no level of {listed(absent)} kV. Its levels are {levels}.")
    loads = _loads(options, run, grid)
    devices = read_devices(options.hosting.devices, run.reader, loads) if options.hosting.devices else None
    run.reader.check_all_used()
    network = loads.network
    if not network.three_phase and not options.hosting.hosting_phase:
        options.grid.warn_unused([NetworkOptions.max_unbalance], "no load has a phase")
    solve = exact_flow(network) if exact else NominalFlow(network, dict(options.level_voltage))

    pa.default_memory_pool().release_unused()
    assessment, watchers = Assessment(network, grid.limits), (OwnLimits(grid, options.grid), ParallelTaps(network))
    times = None if loads.table is None else loads.table["time"].combine_chunks()
    with run.progress("steps", loads.steps) as advance:
        for steps in blocks(network, loads.steps):
            flow, when = solve(loads.demand(steps)), None if times is None else times[steps]
            for each in (assessment, *watchers):
                each.add(flow)
            yield Rows("nodes", partial(views.node_columns, network, flow, when, exact))
            yield Rows("branches", partial(views.branch_columns, network, flow, when))
            advance(len(flow.source_kva))

    by_step, hours = assessment.by_step(), loads.calendar.step_hours if loads.calendar else 1.0
    for watcher in watchers:
        watcher.tell()
    _check(grid, loads, by_step, hours, options.strict)
    yield Rows("series", lambda: views.series_table(loads, by_step))
    yield Rows("violations", lambda: views.violation_columns(network, grid.limits, assessment, loads.calendar))
    reinforcement = views.reinforcement_columns(grid, assessment, hours)
    yield Rows("reinforcement", reinforcement)
    figures = assessment.figures(hours, loads.shared.get("price_eur_mwh"))

    if run.wants("outages"):
        with run.progress("outages", len(network.branches.name)) as advance:
            yield Rows("outages", planning.outage_columns(grid, loads, not options.grid.ignore_q_limits, advance))
    devices = devices if any(map(run.wants, ("uptake", "placements", "summary"))) else None
    if run.wants("hosting") or devices:
        _note_what_hosting_lacks(grid, figures["violation_h"])
    if run.wants("hosting"):
        outlets = planning.hosting_outlets(network, options.hosting.hosting_phase)
        with run.progress("nodes times steps", 2 * len(set(outlets.values())) * loads.steps) as advance:
            yield Rows(
                "hosting", planning.hosting_columns(grid, loads.with_outlets(outlets.values()), outlets, advance)
            )
    if devices:
        with run.progress("blocks of steps") as advance:
            uptake = planning.uptake_of(options.hosting, grid, loads, devices, advance)
        yield Rows("uptake", uptake.columns)
        yield Rows("placements", uptake.placements)
        figures |= uptake.figures
    yield Summary(figures, loads.currency)
    if run.wants_report:
        from flextools.subjects.grid.report import flow_report

        weakest = place_of(network, UNDERVOLTAGE, by_step["weakest"][np.nanargmin(by_step["min_voltage_pu"])])
        where = weakest[0] + f", phase {weakest[1]}" * network.three_phase
        yield Report(flow_report(figures, network, where, reinforcement, by_step, loads.calendar, loads.currency))


def _refuse_conflicts(options: FeederFlowOptions, run: Run) -> None:
    hosting = options.hosting
    if options.method == "exact" and options.by_flag(FeederFlowOptions.level_voltage):
        raise UsageError("--level-voltage needs --method nominal.")
    if options.snapshot and run.reader.named:
        raise UsageError("--snapshot reads no input. Drop one of them.")
    planned = [f"The view {view}" for view in ("hosting", "outages") if run.wants(view)] + ["--devices"] * bool(
        hosting.devices
    )
    if planned and options.method != "exact":
        raise UsageError(f"{planned[0]} needs the exact flow. Drop --method nominal.")
    if not hosting.devices:
        if wanted := next(filter(run.wants, ("uptake", "placements")), None):
            raise UsageError(f"The view {wanted} needs the load of a charger or a heat pump. Give --devices FILE.")
        hosting.refuse([HostingOptions.draws, HostingOptions.homes_per_load, HostingOptions.seed], "needs --devices")
        if not run.wants("hosting"):
            hosting.refuse([HostingOptions.hosting_phase], "needs --view hosting or --devices")


def _loads(options: FeederFlowOptions, run: Run, grid: Grid) -> Loads:
    network = grid.network
    has_own = bool(network.load_kva.any() or network.generation_kva.any())
    alone = options.snapshot or (has_own and not run.reader.named and _nothing_is_piped())
    loads = no_loads(options.grid, grid) if alone else read_loads(options.grid, run.reader, grid, run.wants("series"))
    if network.load_kva.any() and loads.powers["load_kw"] and "load_scale" not in loads.shared:
        warn(f"{grid.name}: its own {network.load_kva.real.sum():,.6g} kW of load stay, and the input's add to them.")
    if not loads.powers["load_kw"] and not run.wants("hosting") and options.grid.by_flag(NetworkOptions.power_factor):
        warn("--power-factor was not used: it is for the input's loads, and there are none.")
    if not any(loads.powers.values()):
        options.grid.warn_unused([NetworkOptions.phase], "it is for the input's loads, and there are none")
    return loads


def _note_what_hosting_lacks(grid: Grid, violation_h: float) -> None:
    branches = grid.network.branches
    if unrated := [name for name, rated in zip(branches.name, branches.rated_end, strict=True) if rated == np.inf]:
        warn(
            f"{grid.name}: gives no rating for {listed(map(shown, unrated), 3)}, so no current there limits what is "
            "hosted. Give max_a."
        )
    if violation_h:
        warn(
            f"Limits are broken for {violation_h:,g} h with nothing added, and nothing is hosted that makes those "
            "worse. --view violations lists them."
        )


def _nothing_is_piped() -> bool:
    """Standard input is a terminal or the null device."""
    try:
        return stat.S_ISCHR(os.fstat(sys.stdin.fileno()).st_mode)
    except (OSError, AttributeError):
        return False


def _check(grid: Grid, loads: Loads, by_step: dict[str, Any], hours: float, strict: bool) -> None:
    calendar, failed = loads.calendar, np.flatnonzero(np.isnan(by_step["min_voltage_pu"]))
    if len(failed):
        places = []
        for step in failed[:3]:
            node = shown(grid.network.names[by_step["weakest"][step]], 20)
            places.append(f"{calendar.when(step) if calendar else 'the snapshot'} (weakest node {node})")
        more = f" and {counted(len(failed) - 3, 'more step')}" * (len(failed) > 3)
        message = f"No solution for {', '.join(places)}{more}: the network cannot carry that load. Check the units."
        if len(failed) == loads.steps:
            raise Infeasible(message)
        fall_short(f"{message} Those steps count in violation_h, and in no other figure.")
    if strict and by_step["violates"].any():
        raise Infeasible(
            f"Limits are broken for {hours * by_step['violates'].sum():,g} h. --view violations lists them."
        )
