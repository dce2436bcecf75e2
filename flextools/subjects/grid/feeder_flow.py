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
from flextools.subjects.grid import views
from flextools.subjects.grid.commands import FeederFlowOptions, NetworkOptions
from flextools.subjects.grid.inputs.loads import Loads, no_loads, read_loads
from flextools.subjects.grid.inputs.network import Grid, read_grid
from flextools.subjects.grid.inputs.own_limits import OwnLimits
from flextools.subjects.grid.model.assessment import Assessment
from flextools.subjects.grid.model.flow import ExactFlow, NominalFlow, blocks


def main(options: FeederFlowOptions, run: Run) -> Results:
    grid = read_grid(options.grid, run.reader)
    network, exact = grid.network, options.method == "exact"
    if exact and options.by_flag(FeederFlowOptions.level_voltage):
        raise UsageError("--level-voltage needs --method nominal.")
    if options.snapshot and run.reader.named:
        raise UsageError("--snapshot reads no input. Drop one of them.")
    if absent := [f"{kv:g}" for kv, _ in options.level_voltage if not exact and kv not in network.kv]:
        levels = listed(f"{kv:g}" for kv in np.unique(network.kv))
        warn(f"--level-voltage: {grid.name} has no level of {listed(absent)} kV. Its levels are {levels}.")
    solve = ExactFlow(network) if exact else NominalFlow(network, dict(options.level_voltage))
    has_own = bool(network.load_kva.any() or network.generation_kva.any())
    alone = options.snapshot or (has_own and not run.reader.named and _nothing_is_piped())
    loads = no_loads(options.grid, grid) if alone else read_loads(options.grid, run.reader, grid, run.wants("series"))
    if network.load_kva.any() and loads.powers["load_kw"] and "load_scale" not in loads.shared:
        warn(f"{grid.name}: its own {network.load_kva.real.sum():,.6g} kW of load stay, and the input's add to them.")
    if options.grid.by_flag(NetworkOptions.power_factor) and not loads.powers["load_kw"]:
        warn("--power-factor was not used: it is for the input's loads, and there are none.")
    run.reader.check_all_used()

    pa.default_memory_pool().release_unused()
    assessment, own_limits = Assessment(network, grid.limits), OwnLimits(grid, options.grid)
    times = None if loads.table is None else loads.table["time"].combine_chunks()

    with run.progress("steps", loads.steps) as advance:
        for steps in blocks(network, loads.steps):
            flow = solve(loads.demand(steps))
            when = None if times is None else times[steps]
            assessment.add(flow)
            own_limits.add(flow)
            yield Rows("nodes", partial(views.node_columns, network, flow, when, exact))
            yield Rows("branches", partial(views.branch_columns, network, flow, when))
            advance(len(flow.source_kva))

    by_step, hours = assessment.by_step(), loads.calendar.step_hours if loads.calendar else 1.0
    own_limits.tell()
    _check(grid, loads, by_step, hours, options.strict)
    yield Rows("series", lambda: views.series_table(grid, loads, by_step))
    yield Rows("violations", lambda: views.violation_columns(grid, assessment, loads.calendar))
    reinforcement = views.reinforcement_columns(grid, assessment, hours)
    yield Rows("reinforcement", reinforcement)
    figures = assessment.figures(hours, loads.shared.get("price_eur_mwh"))
    yield Summary(figures, loads.currency)
    if run.wants_report:
        from flextools.subjects.grid.report import flow_report

        weakest = network.names[by_step["weakest"][np.nanargmin(by_step["min_voltage_pu"])]]
        yield Report(flow_report(figures, network, weakest, reinforcement, by_step, loads.calendar, loads.currency))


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
