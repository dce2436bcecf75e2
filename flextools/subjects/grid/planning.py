"""The views that solve the network many times over: hosting, uptake and outages."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from flextools.core.errors import DataError, counted, shown
from flextools.core.notices import warn, warnings_to
from flextools.subjects.grid.commands import FEEDER_FLOW, HostingOptions
from flextools.subjects.grid.inputs.devices import homes_of
from flextools.subjects.grid.inputs.loads import Loads
from flextools.subjects.grid.inputs.network import Grid
from flextools.subjects.grid.model.hosting import NO_SOLUTION, Addition, Hosted, hosting
from flextools.subjects.grid.model.limits import COLLAPSE, KINDS, Checks
from flextools.subjects.grid.model.network import DEAD, PHASES, Network
from flextools.subjects.grid.model.outages import Outage, outage
from flextools.subjects.grid.model.three_phase import exact_flow
from flextools.subjects.grid.model.uptake import Devices, Draw, Uptake, draws_of
from flextools.subjects.grid.views import instants

Advance = Callable[[int], None]


def hosting_outlets(network: Network, phase: str | None) -> dict[str, int]:
    """Of each node that is no island."""
    own = phase if phase and phase != "all" else ""
    return {node: network.outlet(bus, own) for node, bus in network.bus_of.items() if bus != DEAD}


def hosting_columns(grid: Grid, loads: Loads, outlets: dict[str, int], advance: Advance) -> dict[str, Any]:
    network, checks = loads.network, Checks(loads.network, grid.limits)
    additions = [
        Addition(network.row_of[outlet], 1 if generates else complex(1, loads.kvar_per_kw), generates)
        for outlet in dict.fromkeys(outlets.values())
        for generates in (False, True)
    ]
    exact = exact_flow(network)
    with warnings_to():  # what taps do in a trial far beyond the limits is of no interest
        found = hosting(exact, checks, loads.demand, loads.steps, additions, advance)
    by_place = {(own.row, own.generates): hosted for own, hosted in zip(additions, found, strict=True)}
    columns: dict[str, Any] = {"node": pa.array(list(network.bus_of))}
    for word, generates in (("load", False), ("pv", True)):
        hosted = [
            by_place[network.row_of[outlets[node]], generates] if node in outlets else Hosted(np.nan)
            for node in network.bus_of
        ]
        columns[f"hosting_{word}_kw"] = np.floor(1e4 * np.array([own.kw for own in hosted])) / 1e4
        columns |= {f"{word}_{name}": cells for name, cells in _limit_columns(checks, loads, hosted).items()}
    return columns


@dataclass(frozen=True)
class UptakeViews:
    columns: dict[str, Any]
    placements: dict[str, Any]
    figures: dict[str, float]


def uptake_of(options: HostingOptions, grid: Grid, loads: Loads, devices: Devices, advance: Advance) -> UptakeViews:
    homes = np.array(homes_of(options, loads))
    loads = loads.with_outlets(homes.tolist())
    network, checks = loads.network, Checks(loads.network, grid.limits)
    draws = draws_of(len(homes), len(devices.load_kw), options.draws, options.seed)
    rows = np.array([network.row_of[outlet] for outlet in homes.tolist()])
    Uptake(exact_flow(network), checks, rows, devices).settle(draws, loads.demand, advance)

    numbers, hosted = np.arange(1, len(draws) + 1), np.array([draw.hosted for draw in draws])
    counts = {"draw": numbers, "hosted_homes": hosted, "hosted_pct": np.round(100 * hosted / len(homes), 7)}
    phase, bus = np.divmod(np.concatenate([homes[draw.home] for draw in draws]), network.size)
    placements = {
        "draw": np.repeat(numbers, len(homes)),
        "rank": np.tile(np.arange(1, len(homes) + 1), len(draws)),
        "node": pa.array(network.names).take(bus),
        **({"phase": pa.array([None, *PHASES], pa.string()).take(phase)} if network.three_phase else {}),
        "device": np.concatenate([draw.device for draw in draws]) + 1,
    }
    spread = {"min": hosted.min(), "median": np.median(hosted), "max": hosted.max()}
    figures = {"homes": float(len(homes))} | {f"{name}_hosted_homes": float(own) for name, own in spread.items()}
    return UptakeViews(counts | _limit_columns(checks, loads, draws), placements, figures)


def _limit_columns(checks: Checks, loads: Loads, found: Iterable[Hosted | Draw]) -> dict[str, Any]:
    check, step = np.array([(own.check, own.step) for own in found]).T
    places = [checks.place(own) if own >= 0 else (None, None) for own in check]
    kinds = [KINDS[checks.kind[own]] if own >= 0 else KINDS[COLLAPSE] if own == NO_SOLUTION else None for own in check]
    words = {"limit": kinds, "limit_element": [name for name, _ in places]}
    words |= {"limit_phase": [phase for _, phase in places]} if checks.network.three_phase else {}
    columns = {name: pa.array(cells, pa.string()) for name, cells in words.items()}
    return columns | {"limit_time": instants(loads.calendar, step, np.array([not kind for kind in kinds]))}


def outage_columns(grid: Grid, loads: Loads, q_limits: bool, advance: Advance) -> dict[str, Any]:
    network, hours = loads.network, loads.calendar.step_hours if loads.calendar else 1.0
    rows = []
    for name, builder in grid.builder.outages(set(network.branches.name)):
        try:
            with warnings_to():
                rest = builder.build(network.zip_shares, q_limits)
                rows.append(
                    {"outage": name}
                    | _worst(network, outage(network, rest, grid.limits, loads.demand, loads.steps), hours)
                )
        except DataError as error:
            warn(f"The outage of {shown(name)} has no results. {error}")
            rows.append({"outage": name})
        advance(1)
    if failed := sum(bool(row.get("steps_not_converged")) for row in rows):
        warn(
            f"In {counted(failed, 'outage')} some steps have no solution. They count only in violation_h "
            "and steps_not_converged."
        )
    columns: dict[str, Any] = {}
    for own in FEEDER_FLOW.view("outages").columns:
        if own.optional and not network.three_phase:
            continue
        cells = [row.get(own.name) for row in rows]
        if own.name.endswith("time"):
            columns[own.name] = instants(
                loads.calendar,
                np.array([cell or 0 for cell in cells], np.int64),
                np.array([cell is None for cell in cells], np.bool_),
            )
        elif own.name in ("outage", "worst_branch", "weakest_node"):
            columns[own.name] = pa.array(cells, pa.string())
        else:
            columns[own.name] = np.round(np.array(cells, np.float64), 7)
    return columns


def _worst(whole: Network, found: Outage, hours: float) -> dict[str, Any]:
    rest, steps = found.rest, found.assessment.by_step()
    low, loading = steps["min_voltage_pu"], steps["max_loading_pct"]
    row: dict[str, Any] = {
        "cut_nodes": sum(bus != DEAD and rest.bus_of[node] == DEAD for node, bus in whole.bus_of.items()),
        "cut_load_kw": found.cut_load_kw.max(),
        "cut_load_kwh": hours * found.cut_load_kw.sum(),
        "cut_generation_kw": found.cut_generation_kw.max(),
        "violation_h": hours * steps["violates"].sum(),
        "steps_not_converged": np.isnan(low).sum(),
    }
    if not np.isnan(low).all():
        step = int(np.nanargmin(low))
        row |= {
            "min_voltage_pu": low[step],
            "min_voltage_time": step,
            "max_voltage_pu": np.nanmax(steps["max_voltage_pu"]),
        }
        row["weakest_node"] = rest.names[steps["weakest"][step] % rest.size]
        row["max_unbalance_pct"] = np.nanmax(steps.get("max_unbalance_pct", 0))
    if not np.isnan(loading).all():
        row |= {"max_loading_pct": np.nanmax(loading), "max_loading_time": int(np.nanargmax(loading))}
        row["worst_branch"] = rest.branches.name[found.assessment.peak_loading.argmax()]
    return row
