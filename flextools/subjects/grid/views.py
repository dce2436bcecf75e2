"""The tables of feeder-flow."""

from math import sqrt
from typing import Any

import numpy as np
import pyarrow as pa

from flextools.cli.results import declared_table
from flextools.core.arrays import Bools, Floats, Ints
from flextools.core.calendar import Calendar
from flextools.core.errors import listed
from flextools.core.notices import warn
from flextools.subjects.grid.commands import FEEDER_FLOW
from flextools.subjects.grid.inputs.loads import Loads
from flextools.subjects.grid.inputs.network import Grid
from flextools.subjects.grid.inputs.table import Catalogue
from flextools.subjects.grid.model.assessment import Assessment
from flextools.subjects.grid.model.limits import KINDS, Limits, place_of
from flextools.subjects.grid.model.network import CONDUCTORS, DEAD, Flow, Network
from flextools.subjects.grid.model.sequences import in_phases
from flextools.tables.frame import put_columns, time_column


def node_columns(network: Network, flow: Flow, times: pa.Array | None, has_angles: bool) -> dict[str, Any]:
    buses = np.array(list(network.bus_of.values()))
    labels, rows = _by_phase(network, {"node": pa.array(list(network.bus_of))}, buses, network.size)
    voltage = in_phases(flow.voltage) if network.three_phase else flow.voltage
    values = {
        "voltage_pu": flow.voltage_pu[rows],
        "angle_deg": np.degrees(np.angle(voltage[rows])) + (0 if has_angles else np.nan),
    }
    if flow.unbalance is not None:
        values["unbalance_pct"] = 100 * flow.unbalance[rows % network.size]
    alive = np.where(np.repeat(buses, network.phases) == DEAD, np.nan, 0)[:, None]
    return _long(labels, {name: own + alive for name, own in values.items()}, times, 10)


def branch_columns(network: Network, flow: Flow, times: pa.Array | None) -> dict[str, Any]:
    branches, ends, among = network.branches, flow.ends(), np.arange(len(network.branches.start))
    labels, rows = _by_phase(network, _branch_labels(network, among), among, len(among))
    each = np.repeat(among, network.phases)
    losses = (ends.start_kva + ends.end_kva).real[rows] if network.three_phase else flow.losses_kw
    values = {
        "p_kw": ends.start_kva.real[rows],
        "q_kvar": ends.start_kva.imag[rows],
        "current_a": ends.start_current[rows] / (sqrt(3) * network.kv[branches.start[each], None]),
        "loading_pct": np.where(np.isinf(branches.rated_end)[each, None], np.nan, 100 * flow.loading[rows]),
        "losses_kw": losses,
        "tap": np.where(branches.is_transformer[:, None], flow.taps, np.nan)[each] + 0 * losses,
    }
    return _long(labels, values | ({} if flow.neutral_a is None else {"neutral_a": flow.neutral_a[each]}), times, 7)


def _by_phase(
    network: Network, labels: dict[str, pa.Array], rows: Ints, count: int
) -> tuple[dict[str, pa.Array], Ints]:
    """In three phases, each element three times. With their rows in a flow that has so many for each phase."""
    if not network.three_phase:
        return labels, rows
    each, phase = np.divmod(np.arange(3 * len(rows)), 3)
    labels = {name: texts.take(each) for name, texts in labels.items()} | {"phase": pa.array(CONDUCTORS).take(phase)}
    return labels, rows[each] + count * phase


def instants(calendar: Calendar | None, steps: Ints, empty: Bools | None = None) -> pa.Array:
    """The starts of those steps. A snapshot has none."""
    if calendar is None:
        return pa.nulls(len(steps), pa.timestamp("s", "UTC"))
    return time_column(calendar.start + steps * calendar.step, calendar.zone).take(
        pa.array(np.arange(len(steps)), mask=empty)
    )


def violation_columns(
    network: Network, limits: Limits, assessment: Assessment, calendar: Calendar | None
) -> dict[str, Any]:
    found = assessment.violations()
    kind = found["kind"]
    distinct, which = np.unique(found["element"] * len(KINDS) + kind, return_inverse=True)
    places = [place_of(network, own % len(KINDS), own // len(KINDS)) for own in distinct.tolist()]
    names, phases = (pa.array([place[part] for place in places], pa.string()).take(which) for part in (0, 1))
    return {
        "violation": pa.array(KINDS).take(kind),
        "element": names,
        **({"phase": phases} if network.three_phase else {}),
        "violation_start": instants(calendar, found["start"]),
        "violation_end": instants(calendar, found["stop"]),
        "duration_h": (found["stop"] - found["start"]) * (calendar.step_hours if calendar else np.nan),
        "worst_pu": np.round(found["worst"], 9),
        "limit_pu": limits.by_kind[kind],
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


def series_table(loads: Loads, by_step: dict[str, Any]) -> pa.Table:
    columns = {
        name: np.round(values, 10 if name.endswith("pu") else 7)
        for name, values in by_step.items()
        if values.dtype.kind == "f"
    }
    phase, bus = np.divmod(by_step["weakest"], loads.network.size)
    columns["weakest_node"] = pa.array(loads.network.names).take(bus)
    if loads.network.three_phase:
        columns["weakest_phase"] = pa.array(CONDUCTORS).take(pa.array(phase, mask=np.isnan(by_step["min_voltage_pu"])))
    table = declared_table(FEEDER_FLOW.view("series"), columns, "eur")
    if loads.table is not None:
        if replaced := [name for name in table.column_names if name in loads.table.column_names]:
            warn(f"The input's {listed(replaced)} gave way to the flow's.")
        table = put_columns(loads.table, table)
    return table
