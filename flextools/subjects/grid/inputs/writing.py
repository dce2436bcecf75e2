"""A network, or what is kept of it, as the plain table."""

from cmath import phase
from math import copysign, degrees, isfinite, isnan

import numpy as np
import pyarrow as pa

from flextools.core.arrays import Complexes, Ints, tidy
from flextools.core.errors import listed
from flextools.core.notices import warn
from flextools.subjects.grid.inputs.table import SINCE_2, VERSION
from flextools.subjects.grid.model.builder import NetworkBuilder
from flextools.subjects.grid.model.elements import Circuit, Line, Transformer
from flextools.subjects.grid.model.network import DEAD, PHASES, Network
from flextools.tables.frame import table_of

Row = dict[str, str | float]
_WORDS = "name", "kind", "from_node", "to_node"
_OF_PHASES = "phase", "vector_group"
_UNRATED_KVA = 1e9
_LOAD_MODELS: tuple[Row, ...] = {"impedance_pct": 100}, {"current_pct": 100}, {"impedance_pct": 0}


def network_table(builder: NetworkBuilder, network: Network, home: Ints, keeps_names: bool) -> pa.Table:
    """`home` is the bus that stands for each. What was at the others is added to it."""
    names, kv, branches, elements = list(network.names), network.kv, network.branches, builder.elements()
    kept, shunt = home == np.arange(network.size), network.shunt.copy()
    for name, ends, *buses in zip(branches.name, branches.ends, branches.start, branches.end, strict=True):
        for node, bus in zip(ends, buses, strict=True):
            names[bus] = names[bus] or f"{node} ({name})"

    def at(bus: int, kind: str, **values: str | float) -> Row:
        return {"kind": kind, "from_node": names[bus], "kv": kv[bus], **values}

    def summed(kind: str, values: Complexes, **more: str | float) -> list[Row]:
        """The powers by the bus that stands for theirs, and by their phase."""
        outlets = np.array(list(network.row_of))[: len(values)]
        sums = np.zeros((1 + len(PHASES), network.size), np.complex128)
        np.add.at(sums, (outlets // network.size, home[outlets % network.size]), values)
        rows = []
        for phase_, bus in np.argwhere(sums).tolist():
            kva = sums[phase_, bus]
            kw = kva.real or np.nan if kind == "compensator" else kva.real
            rows.append(
                at(bus, kind, p_kw=kw, q_kvar=kva.imag, **more) | ({"phase": PHASES[phase_ - 1]} if phase_ else {})
            )
        return rows

    rows = [
        at(bus, "source", voltage_pu=abs(voltage), angle_deg=degrees(phase(voltage)) or np.nan)
        for bus, voltage in enumerate(network.source_pu)
    ]
    simplified = []
    for name, start, end in zip(branches.name, branches.start, branches.end, strict=True):
        if kept[start] and kept[end]:
            element = elements[name]
            rows.append(at(start, "line", name=name, to_node=names[end]) | _cells(element, kv[start], kv[end]))
            if isinstance(element, Circuit):  # the table's transformer has no capacitance, and its line an even one
                shunt[start] += element.shunt / abs(element.ratio) ** 2 * element.is_transformer
                shunt[end] += element.shunt * element.is_transformer + element.skew
            elif isinstance(element, Transformer) and (element.leakage != (0.5, 0.5) or any(element.zero_siemens)):
                simplified.append(name)
    if simplified:
        warn(f"The table has no place for the uneven leakage or the zero sequence's core of {listed(simplified, 4)}.")
    if network.source_impedance.any() and network.three_phase:
        warn(
            "The table has no place for the source's short-circuit power, so its source is balanced whatever it feeds."
        )
    for node, bus in network.bus_of.items():
        if bus != DEAD and node != names[home[bus]] and (keeps_names or kept[bus]):
            rows.append(at(home[bus], "switch", to_node=node))
    unstated = np.round(network.load_kva - network.zip_kva.sum(axis=0), 12)
    for values, model in zip((unstated, *network.zip_kva), ({}, *_LOAD_MODELS), strict=True):
        rows += summed("load", values, **model)
    rows += summed("generator", network.generation_kva) + summed("compensator", shunt)
    holders = network.holders
    limits = zip(holders.min_kvar, holders.max_kvar, strict=True)
    for bus, voltage, (least, most) in zip(holders.bus, holders.voltage_pu, limits, strict=True):
        rows += [at(bus, "compensator", voltage_pu=voltage, min_kvar=least, max_kvar=most)] * bool(kept[bus])
    numbers = dict.fromkeys(name for row in rows for name in row if name not in _WORDS + _OF_PHASES)
    columns = {name: np.array([row.get(name, np.nan) for row in rows], np.float64) for name in numbers}
    used = {name for name, own in columns.items() if np.isfinite(own).any()}
    of_phases = tuple(name for name in _OF_PHASES if any(name in row for row in rows))
    if used & SINCE_2 or of_phases or shunt.real.any() or (columns.get("uk_pct", np.zeros(0)) < 0).any():
        columns["network_version"] = np.full(len(rows), float(VERSION))
    words = {name: pa.array([row.get(name) for row in rows], pa.string()) for name in _WORDS + of_phases}
    finite = {name: np.where(np.isfinite(own), own, np.nan) for name, own in columns.items()}
    return table_of(words | {name: tidy(own) for name, own in finite.items() if not np.isnan(own).all()})


def _cells(element: Line | Transformer | Circuit, kv: float, to_kv: float) -> Row:
    if isinstance(element, Circuit):
        element = _as_element(element, kv, to_kv)
    if isinstance(element, Line):
        corona = element.corona_kw + element.siemens.real * 1000 * kv**2
        optional = {
            "b_us": 1e6 * element.siemens.imag,
            "alpha_per_k": element.alpha,
            "corona_kw_km": corona,
            "length_km": bool(corona),
        }
        cells: Row = {"r_ohm": element.ohm.real, "x_ohm": element.ohm.imag, "max_a": element.max_a}
        if element.zero_siemens is not None:
            cells["b0_us"] = 1e6 * element.zero_siemens.imag
    else:
        optional = {name: getattr(element, name) for name in ("load_loss_kw", "no_load_kw", "no_load_pct", "shift_deg")}
        optional |= {
            "tap": element.tap * bool(element.tap_step),
            "tap_step_pct": 100 * element.tap_step,
            "from_tap_pct": round(100 * (element.start_tap - 1), 12),
            "to_tap_pct": round(100 * (element.end_tap - 1), 12),
            "rating_pct": 100 * element.derating * (element.derating != 1),
        }
        cells = {"kind": "transformer", "to_kv": to_kv, "rated_kva": element.rated_kva, "uk_pct": element.uk_pct}
        cells |= {"from_winding_kv": element.start_kv, "to_winding_kv": element.end_kv}
        cells |= {"vector_group": str(element.group)} if element.group else {}
        if isfinite(element.target_pu):
            cells |= {"voltage_pu": element.target_pu, "tap_min": element.tap_min, "tap_max": element.tap_max}
    if element.zero_ohm:
        cells |= {"r0_ohm": element.zero_ohm.real, "x0_ohm": element.zero_ohm.imag}
    optional["parallel"] = element.parallel * (element.parallel != 1)
    return cells | {name: float(value) for name, value in optional.items() if value}


def _as_element(circuit: Circuit, kv: float, to_kv: float) -> Line | Transformer:
    """MATPOWER's branches and pandapower's impedances are in per unit."""
    if not circuit.is_transformer:
        ohm, zero = 1000 * kv**2, None if isnan(circuit.zero_impedance.real) else circuit.zero_impedance * 1000 * kv**2
        return Line(circuit.impedance * ohm, 2 * circuit.shunt / ohm, circuit.nameplate, zero_ohm=zero)
    kva = min(circuit.nameplate, _UNRATED_KVA)
    uk, loss = copysign(100 * abs(circuit.impedance) * kva, circuit.impedance.imag), circuit.impedance.real * kva**2
    return Transformer(kva, kv, to_kv, uk, loss, shift_deg=degrees(phase(circuit.ratio)), start_tap=abs(circuit.ratio))
