"""pandapower's JSON, read as plain data. None of the classes that it names is loaded."""

from cmath import phase, rect
from dataclasses import replace
from math import inf, pi

from flextools.core.errors import DataError, listed, shown
from flextools.core.notices import warn
from flextools.subjects.grid.inputs.pandapower.injections import add_injections
from flextools.subjects.grid.inputs.pandapower.tables import Element, Net
from flextools.subjects.grid.inputs.pandapower.transformers import legs, transformer
from flextools.subjects.grid.model.builder import LOOSE_END, NetworkBuilder
from flextools.subjects.grid.model.elements import Circuit, Line
from flextools.subjects.grid.model.windings import UNKNOWN

_MODELLED = (
    *("bus", "line", "trafo", "trafo3w", "impedance", "switch", "dcline", "ext_grid", "ward", "xward", "shunt"),
    *("load", "asymmetric_load", "motor", "storage", "sgen", "asymmetric_sgen", "gen"),
)
_NO_ELEMENTS = "res_", "_", "measurement", "pwl_cost", "poly_cost", "group", "controller", "loadcases", "substation"
_AS_SOLVED = {
    "calculate_voltage_angles": True,
    "consider_line_temperature": False,
    "distributed_slack": False,
    "enforce_p_lims": False,
    "neglect_open_switch_branches": False,
    "tdpf": False,
    "trafo_loading": "current",
    "trafo_model": "t",
    "voltage_depend_loads": True,
}
"""The options that a file may store for its power flow and that change the result, as they are here."""


def from_pandapower(name: str, text: str, q_limits: bool) -> NetworkBuilder:
    """Nodes are named by the index of their bus."""
    net, builder = Net(name, text), NetworkBuilder(name)
    for table, elements in net.tables.items():
        is_element = table not in _MODELLED and not table.startswith(_NO_ELEMENTS)
        if is_element and (used := [each.name for each in elements if each("in_service", 0)]):
            raise DataError(
                f"{name}: {shown(table)} elements are not modelled ({listed(used)}). Take them out of service, or "
                "replace them."
            )
    if any(net.in_service("controller")):
        warn(f"{name}: its controllers are left out, so taps and powers stay as they are stored.")
    if other := [f"{key}={net.options[key]}" for key, own in _AS_SOLVED.items() if net.options.get(key, own) != own]:
        warn(f"{name}: its user_pf_options {listed(other)} were not used, so pandapower's results may differ.")
    for bus, _ in net.in_service("bus"):
        builder.node(bus.name, bus.positive("vn_kv"), bus.place)
        if (limits := (bus("min_vm_pu", 0), bus("max_vm_pu", inf))) != (0, inf):
            builder.voltage_limits[bus.name] = limits
    _add_branches(net, builder)
    add_injections(net, builder, q_limits)
    return builder


def _add_branches(net: Net, builder: NetworkBuilder) -> None:
    at_ends: dict[tuple[object, str, str], list[Element]] = {}
    for switch, (bus,) in net.in_service("switch", "bus"):
        if switch.cells.get("et") != "b":
            at_ends.setdefault((switch.cells.get("et"), f"{switch('element'):.0f}", bus), []).append(switch)
        elif switch("closed", 1) and (other := net.bus(switch, "element")) in builder.kv:
            ohm = rect(max(switch("z_ohm", 0), 0), phase(complex(net.switch_r_per_x, 1)))
            builder.branch(
                f"switch {switch.name}", bus, other, Line(ohm, max_a=_rating(switch), zero_ohm=ohm), switch.place
            )
    idle: dict[str, list[str]] = {}
    for table, columns in (("line", ("from_bus", "to_bus")), ("trafo", ("hv_bus", "lv_bus"))):
        for element, _ in net.in_service(table):
            name, buses = f"{table} {element.name}", [net.bus(element, column) for column in columns]
            if table == "trafo" and not all(bus in builder.kv for bus in buses):
                continue
            start, end = (
                _end(net, builder, name, bus, at_ends.get((table[0], element.name, bus), [])) for bus in buses
            )
            made = _line(element, net.hertz) if table == "line" else transformer(net, element, idle)
            builder.branch(name, start, end, made, element.place)
            if limit := element("max_loading_percent", 0):
                builder.loading_limits[name] = limit / 100
    for element, _ in net.in_service("trafo3w"):
        name, high = f"trafo3w {element.name}", net.bus(element, "hv_bus")
        builder.node(star := high + LOOSE_END + name + " star", net.buses[high].positive("vn_kv"), element.place)
        for side, leg in legs(net, element, idle).items():
            if (bus := net.bus(element, f"{side}_bus")) in builder.kv:
                outer = _end(net, builder, name, bus, at_ends.get(("t3", element.name, bus), []))
                start, end = (outer, star) if side == "hv" else (star, outer)
                builder.branch(f"{name} {side}", start, end, leg, element.place, name)
                if limit := element("max_loading_percent", 0):
                    builder.loading_limits[f"{name} {side}"] = limit / 100
    for element, (start, end) in net.in_service("impedance", "from_bus", "to_bus"):
        circuit = _impedance(element, builder.kv[start] != builder.kv[end])
        builder.branch(f"impedance {element.name}", start, end, circuit, element.place)
    for column, names in idle.items():
        warn(
            f"{net.name}: the stored tap of trafo {listed(names)} has no valid {column}, and is left out, as "
            "pandapower leaves it out. Fill that in to have the tap count."
        )


def _rating(switch: Element) -> float:
    return 1000 * switch("in_ka", inf) or inf


def _end(net: Net, builder: NetworkBuilder, branch: str, bus: str, switches: list[Element]) -> str:
    """Behind a switch that is open or rated, a branch ends at a node of its own. Open at one end, it still draws its
    charging or magnetising current from the other."""
    is_closed = bus in builder.kv and all(switch("closed", 1) for switch in switches)
    weakest = min(switches, key=_rating, default=None)
    if is_closed and (weakest is None or _rating(weakest) == inf):
        return bus
    end = bus + LOOSE_END + branch
    builder.node(end, net.buses[bus].positive("vn_kv"), net.buses[bus].place)
    if is_closed and weakest:
        builder.branch(f"switch {weakest.name}", bus, end, Line(0, max_a=_rating(weakest)), weakest.place)
    return end


def _line(line: Element, hertz: float) -> Line:
    km = line("length_km")
    shunt = complex(1e-6 * line("g_us_per_km", 0), 2 * pi * hertz * 1e-9 * line("c_nf_per_km", 0))
    ohm, rating = complex(line("r_ohm_per_km"), line("x_ohm_per_km")), 1000 * line("max_i_ka", inf) * line("df", 1)
    plain = Line(km * ohm, km * shunt, rating or inf, line.positive("parallel", 1))
    if not line.has("r0_ohm_per_km", "x0_ohm_per_km"):
        return plain
    zero_ohm = km * complex(line("r0_ohm_per_km"), line("x0_ohm_per_km"))
    zero_shunt = complex(
        1e-6 * line("g0_us_per_km", 0), 2 * pi * hertz * 1e-9 * line("c0_nf_per_km", line("c_nf_per_km", 0))
    )
    return replace(plain, zero_ohm=zero_ohm or None, zero_siemens=km * zero_shunt)


def _impedance(element: Element, joins_levels: bool) -> Circuit:
    kva = 1000 * element.positive("sn_mva")

    def pi_of(zero: str) -> tuple[complex, complex, complex]:
        r, x = element(f"rft{zero}_pu"), element(f"xft{zero}_pu")
        if (element(f"rtf{zero}_pu", r), element(f"xtf{zero}_pu", x)) != (r, x):
            raise element.refusal("an impedance that differs by direction")
        if not (r or x):
            raise element.refusal("an impedance of zero")
        start, end = (kva * complex(element(f"g{own}{zero}_pu", 0), element(f"b{own}{zero}_pu", 0)) for own in "ft")
        return complex(r, x) / kva, start, end

    (z, start, end), has_zero = pi_of(""), element("rft0_pu", 0) or element("xft0_pu", 0)
    zero = pi_of("0") if has_zero else (UNKNOWN, 0, 0)
    circuit = Circuit(z, start, z, start + end, is_transformer=joins_levels, skew=end - start)
    return replace(circuit, zero_impedance=zero[0], zero_shunt=zero[1], zero_end_shunt=zero[2])
