"""The tables of feeder-flow."""

from math import sqrt
from typing import Any

import numpy as np
import pyarrow as pa

from flextools.cli.results import declared_table
from flextools.core.arrays import Floats, Ints
from flextools.core.calendar import Calendar
from flextools.core.errors import listed
from flextools.core.notices import warn
from flextools.subjects.grid.commands import FEEDER_FLOW
from flextools.subjects.grid.inputs.loads import Loads
from flextools.subjects.grid.inputs.network import Grid
from flextools.subjects.grid.inputs.table import Catalogue
from flextools.subjects.grid.model.assessment import KINDS, Assessment
from flextools.subjects.grid.model.network import DEAD, Flow, Network
from flextools.tables.frame import put_columns, time_column


def node_columns(network: Network, flow: Flow, times: pa.Array | None, has_angles: bool) -> dict[str, Any]:
    buses = np.array(list(network.bus_of.values()))
    alive = np.where(buses == DEAD, np.nan, 0)[:, None]
    angles = np.degrees(np.angle(flow.voltage[buses])) + (0 if has_angles else np.nan)
    labels = {"node": pa.array(list(network.bus_of))}
    return _long(labels, {"voltage_pu": flow.voltage_pu[buses] + alive, "angle_deg": angles + alive}, times, 10)


def branch_columns(network: Network, flow: Flow, times: pa.Array | None) -> dict[str, Any]:
    branches, ends = network.branches, flow.ends()
    values = {
        "p_kw": ends.start_kva.real,
        "q_kvar": ends.start_kva.imag,
        "current_a": ends.start_current / (sqrt(3) * network.kv[branches.start, None]),
        "loading_pct": np.where(np.isinf(branches.rated_end)[:, None], np.nan, 100 * flow.loading),
        "losses_kw": flow.losses_kw,
        "tap": np.where(branches.is_transformer[:, None], flow.taps, np.nan) + 0 * flow.losses_kw,
    }
    return _long(_branch_labels(network, np.arange(len(branches.start))), values, times, 7)


def violation_columns(grid: Grid, assessment: Assessment, calendar: Calendar | None) -> dict[str, Any]:
    found, limits, network = assessment.violations(), grid.limits, grid.network
    kind, element = found["kind"], found["element"]
    names = pa.array([*network.names, *network.branches.name], pa.string())

    def instants(steps: Ints) -> pa.Array:
        if calendar is None:
            return pa.nulls(len(steps), pa.timestamp("s", "UTC"))
        return time_column(calendar.start + steps * calendar.step, calendar.zone)

    return {
        "violation": pa.array(KINDS).take(kind),
        "element": names.take(element + network.size * (kind == KINDS.index("overload"))),
        "violation_start": instants(found["start"]),
        "violation_end": instants(found["stop"]),
        "duration_h": (found["stop"] - found["start"]) * (calendar.step_hours if calendar else np.nan),
        "worst_pu": np.round(found["worst"], 9),
        "limit_pu": np.array([limits.min_voltage, limits.max_voltage, limits.max_loading, np.nan])[kind],
    }


def reinforcement_columns(grid: Grid, assessment: Assessment, hours: float) -> dict[str, Any]:
    network, branches, catalogue = grid.network, grid.network.branches, Catalogue()
    over = np.flatnonzero(assessment.steps_over)
    over = over[np.argsort(-assessment.peak_loading[over], kind="stable")]
    needed = branches.nameplate[over] * assessment.peak_loading[over] / grid.limits.max_loading
    is_transformer = branches.is_transformer[over]
    types = [grid.types.get(branches.name[branch]) for branch in over]
    stronger = [name and catalogue.stronger(name, rating) for name, rating in zip(types, needed, strict=True)]
    return _branch_labels(network, over) | {
        "max_loading_pct": np.round(100 * assessment.peak_loading[over], 6),
        "overload_h": hours * assessment.steps_over[over],
        "needed_a": np.where(is_transformer, np.nan, np.round(needed, 3)),
        "needed_kva": np.where(is_transformer, np.round(needed, 3), np.nan),
        "suggested_type": pa.array(stronger, pa.string()),
    }


def _branch_labels(network: Network, among: Ints) -> dict[str, Any]:
    branches = network.branches
    labels = {
        "branch": branches.name,
        "kind": ["transformer" if each else "line" for each in branches.is_transformer],
        "from_node": [start for start, _ in branches.ends],
        "to_node": [end for _, end in branches.ends],
    }
    return {name: pa.array(texts, pa.string()).take(among) for name, texts in labels.items()}


def _long(
    labels: dict[str, pa.Array], values: dict[str, Floats], times: pa.Array | None, decimals: int
) -> dict[str, Any]:
    """Step by step, and within a step element by element."""
    count, steps = next(iter(values.values())).shape
    columns = {name: texts.take(np.tile(np.arange(count), steps)) for name, texts in labels.items()}
    columns |= {} if times is None else {"time": times.take(np.repeat(np.arange(steps), count))}
    return columns | {name: np.round(array.T.ravel(), decimals) for name, array in values.items()}


def series_table(grid: Grid, loads: Loads, by_step: dict[str, Any]) -> pa.Table:
    columns = {
        name: np.round(values, 10 if name.endswith("pu") else 7)
        for name, values in by_step.items()
        if values.dtype.kind == "f"
    }
    columns["weakest_node"] = pa.array(grid.network.names).take(by_step["weakest"])
    table = declared_table(FEEDER_FLOW.view("series"), columns, "eur")
    if loads.table is not None:
        if replaced := [name for name in table.column_names if name in loads.table.column_names]:
            warn(f"The input's {listed(replaced)} gave way to the flow's.")
        table = put_columns(loads.table, table)
    return table
