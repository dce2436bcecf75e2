"""What feeds or draws at a bus of a pandapower file."""

from cmath import phase, rect
from math import acos, inf, radians, tan

from flextools.subjects.grid.inputs.pandapower.tables import Element, Net
from flextools.subjects.grid.model.builder import LOOSE_END, NetworkBuilder
from flextools.subjects.grid.model.elements import Line
from flextools.subjects.grid.model.network import PHASES

_VOLTAGE_FACTOR = 1.1
"""Of IEC 60909, with which a short-circuit power is stated."""


def _states_model(load: Element) -> bool:
    """Shares that are all zero are pandapower's default, and leave the load to --zip."""
    return any(load(column, 0) for column in load.cells if column.startswith(("const_z_", "const_i_")))


def add_injections(net: Net, builder: NetworkBuilder, q_limits: bool) -> None:
    _add_sources(net, builder)
    _add_equivalents(net, builder)
    is_unbalanced = _add_asymmetric(net, builder)

    def phases(element: Element) -> tuple[str, ...]:
        return PHASES[3:] if is_unbalanced and element.cells.get("type") == "delta" else ("",)

    for load, (bus,) in net.in_service("load", "bus"):
        for part, kva in (("p", load.kva.real), ("q", 1j * load.kva.imag)):
            z, i = (load(f"const_{kind}_{part}_percent", load(f"const_{kind}_percent", 0)) / 100 for kind in "zi")
            for own in phases(load):
                builder.load(bus, kva / len(phases(load)), (z, i) if _states_model(load) else None, own)
    for motor, (bus,) in net.in_service("motor", "bus"):
        shaft_kw = 10 * motor("pn_mech_mw") * motor("loading_percent", 100) * motor("scaling", 1)
        kvar_per_kw = tan(acos(min(motor.positive("cos_phi"), 1)))
        builder.load(bus, 100 * shaft_kw / motor.positive("efficiency_percent", 100) * complex(1, kvar_per_kw))
    for element, (bus,) in net.in_service("sgen", "bus"):
        mvar = element("q_mvar", 0)
        allowed = min(max(mvar, element("min_q_mvar", -inf)), element("max_q_mvar", inf)) if q_limits else mvar
        kva = complex(element.kva.real, 1000 * element("scaling", 1) * allowed)
        for own in phases(element):
            builder.generator(bus, kva / len(phases(element)), own)
    for element, (bus,) in net.in_service("storage", "bus"):
        builder.generator(bus, -element.kva)
    for generator, (bus,) in net.in_service("gen", "bus"):
        if generator("slack", 0):
            builder.source(bus, generator.positive("vm_pu"), generator.place)
        else:
            builder.generator(bus, generator.kva.real)
            voltage = generator.positive("vm_pu")
            builder.holder(bus, voltage, 1000 * generator("min_q_mvar", -inf), 1000 * generator("max_q_mvar", inf))
    for shunt, (bus,) in net.in_service("shunt", "bus"):
        kv = net.buses[bus]("vn_kv")
        by_table = shunt.cells.get("step_dependency_table") is True
        kva = net.characteristic(shunt, "shunt", shunt("step")).kva if by_table else shunt.kva * shunt("step", 1)
        builder.shunt(bus, kva * (kv / shunt.positive("vn_kv", kv)) ** 2)
    for link, buses in net.in_service("dcline", "from_bus", "to_bus"):
        sent = 1000 * abs(link("p_mw"))
        powers = -sent, sent * (1 - link("loss_percent", 0) / 100) - 1000 * link("loss_mw", 0)
        for bus, side, kw in zip(buses, ("from", "to"), powers[:: 1 if link("p_mw") > 0 else -1], strict=True):
            builder.generator(bus, kw)
            limits = 1000 * link(f"min_q_{side}_mvar", -inf), 1000 * link(f"max_q_{side}_mvar", inf)
            builder.holder(bus, link.positive(f"vm_{side}_pu"), *limits)


def _add_sources(net: Net, builder: NetworkBuilder) -> None:
    for grid, (bus,) in net.in_service("ext_grid", "bus"):
        builder.source(bus, rect(grid.positive("vm_pu", 1), radians(grid("va_degree", 0))), grid.place)
        if mva := grid("s_sc_max_mva", 0):
            negative = rect(_VOLTAGE_FACTOR / (1000 * mva), phase(complex(grid("rx_max", 0), 1)))
            zero = negative.imag * grid("x0x_max", 1) * complex(grid("r0x0_max", grid("rx_max", 0)), 1)
            builder.source_impedance(bus, negative, zero)


def _add_equivalents(net: Net, builder: NetworkBuilder) -> None:
    for table in ("ward", "xward"):
        for ward, (bus,) in net.in_service(table, "bus"):
            builder.generator(bus, -1000 * complex(ward("ps_mw"), ward("qs_mvar")))
            builder.shunt(bus, 1000 * complex(ward("pz_mw"), ward("qz_mvar")))
            if table == "xward":
                name, ohm = f"xward {ward.name}", complex(ward("r_ohm"), ward("x_ohm"))
                builder.node(inner := bus + LOOSE_END + name, builder.kv[bus], ward.place)
                builder.branch(name, bus, inner, Line(ohm, zero_ohm=ohm), ward.place)
                builder.holder(inner, ward.positive("vm_pu"))


def _add_asymmetric(net: Net, builder: NetworkBuilder) -> bool:
    """Whether there are any. In a delta, the power of phase a lies between a and b."""
    found = False
    for table in ("asymmetric_load", "asymmetric_sgen"):
        for element, (bus,) in net.in_service(table, "bus"):
            for letter, own in zip("abc", PHASES[3:] if element.cells.get("type") == "delta" else "abc", strict=True):
                kva = (
                    1000 * element("scaling", 1) * complex(element(f"p_{letter}_mw", 0), element(f"q_{letter}_mvar", 0))
                )
                add = builder.load if table == "asymmetric_load" else builder.generator
                add(bus, kva, phase=own)
                found |= bool(kva)
    return found
