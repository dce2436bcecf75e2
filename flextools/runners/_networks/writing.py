"""A network, or what is kept of it, as the plain table."""

from cmath import phase
from math import degrees, isfinite

import numpy as np
import pyarrow as pa

from flextools.arrays import Complexes, Ints, tidy
from flextools.models.grid.building import Builder
from flextools.models.grid.elements import Circuit, Line, Transformer
from flextools.models.grid.network import DEAD, Network
from flextools.tables.frame import table_of

Row = dict[str, str | float]
_WORDS = "name", "kind", "from_node", "to_node"
_UNRATED_KVA = 1e9


def network_table(builder: Builder, network: Network, home: Ints, keeps_names: bool) -> pa.Table:
    """`home` is the bus that stands for each. What was at the others is added to it."""
    names, kv, branches, elements = network.names, network.kv, network.branches, builder.elements()
    kept = (home == np.arange(network.size)) & network.named

    def at(bus: int, kind: str, **values: str | float) -> Row:
        return {"kind": kind, "from_node": names[bus], "kv": kv[bus], **values}

    def summed(values: Complexes) -> list[tuple[int, complex]]:
        sums = np.zeros(network.size, np.complex128)
        np.add.at(sums, home, values)
        return [(bus, sums[bus]) for bus in np.flatnonzero(sums).tolist()]

    rows = [at(bus, "source", voltage_pu=abs(voltage)) for bus, voltage in enumerate(network.source_pu)]
    for name, start, end in zip(branches.name, branches.start, branches.end, strict=True):
        if kept[start] and kept[end]:
            rows.append(at(start, "line", name=name, to_node=names[end]) | _cells(elements[name], kv[start], kv[end]))
    for node, bus in network.bus_of.items():
        if bus != DEAD and node != names[home[bus]] and (keeps_names or kept[bus]):
            rows.append(at(home[bus], "switch", to_node=node))
    for kind, values in (("load", network.load_kva + network.shunt.real), ("generator", network.generation_kva)):
        rows += [at(bus, kind, p_kw=kva.real, q_kvar=kva.imag) for bus, kva in summed(values)]
    rows += [at(bus, "compensator", q_kvar=kva.imag) for bus, kva in summed(network.shunt - network.shunt.real)]
    holders = network.holders
    for bus, voltage, least, most in zip(
        holders.bus, holders.voltage_pu, holders.min_kvar, holders.max_kvar, strict=True
    ):
        rows += [at(bus, "compensator", voltage_pu=voltage, min_kvar=least, max_kvar=most)] * bool(kept[bus])
    numbers = dict.fromkeys(name for row in rows for name in row if name not in _WORDS)
    columns = {name: np.array([row.get(name, np.nan) for row in rows], np.float64) for name in numbers}
    return table_of(
        {name: pa.array([row.get(name) for row in rows], pa.string()) for name in _WORDS}
        | {
            name: tidy(np.where(np.isfinite(own), own, np.nan))
            for name, own in columns.items()
            if np.isfinite(own).any()
        }
    )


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
    else:
        optional = {
            name: getattr(element, name) for name in ("load_loss_kw", "no_load_kw", "no_load_pct", "shift_deg", "tap")
        }
        optional["tap_step_pct"] = 100 * element.tap_step
        cells = {"kind": "transformer", "to_kv": to_kv, "rated_kva": element.rated_kva, "uk_pct": element.uk_pct}
        cells |= {"from_winding_kv": element.start_kv, "to_winding_kv": element.end_kv * element.end_tap}
        if isfinite(element.target_pu):
            cells |= {"voltage_pu": element.target_pu, "tap_min": element.tap_min, "tap_max": element.tap_max}
    optional["parallel"] = element.parallel * (element.parallel != 1)
    return cells | {name: float(value) for name, value in optional.items() if value}


def _as_element(circuit: Circuit, kv: float, to_kv: float) -> Line | Transformer:
    """MATPOWER's branches are in per unit."""
    if not circuit.is_transformer:
        return Line(circuit.impedance * 1000 * kv**2, 2 * circuit.shunt / (1000 * kv**2), circuit.nameplate)
    kva = min(circuit.nameplate, _UNRATED_KVA)
    uk, loss = 100 * abs(circuit.impedance) * kva, circuit.impedance.real * kva**2
    return Transformer(kva, kv * abs(circuit.ratio), to_kv, uk, loss, shift_deg=degrees(phase(circuit.ratio)))
