"""pandapower's JSON, read as plain data. None of the classes that it names is loaded."""

import json
from cmath import rect
from collections.abc import Iterator
from dataclasses import dataclass
from math import inf, pi, radians
from typing import Any

from flextools.errors import DataError, Note, listed, shown
from flextools.models.grid.building import LOOSE_END, Builder
from flextools.models.grid.elements import Line, Transformer

_MODELLED = "bus", "line", "trafo", "switch", "ext_grid", "load", "storage", "sgen", "gen", "shunt", "dcline"
_NO_ELEMENTS = "res_", "_", "measurement", "pwl_cost", "poly_cost", "group", "controller", "loadcases", "substation"
_BY_TABLE = "tap_dependency_table", "tap_dependent_impedance", "step_dependency_table", "reactive_capability_curve"


@dataclass(frozen=True)
class _Element:
    name: str
    place: str
    cells: dict[str, Any]

    def __call__(self, column: str, otherwise: float | None = None) -> float:
        value = self.cells.get(column)
        if isinstance(value, int | float) and value == value:
            return float(value)
        if otherwise is None or isinstance(value, str | list | dict):
            raise DataError(f"{self.place}: its {column} is no number. Correct it.")
        return otherwise

    def positive(self, column: str, otherwise: float | None = None) -> float:
        if (value := self(column, otherwise)) <= 0:
            raise DataError(f"{self.place}: its {column} must be above zero. Correct it.")
        return value

    def refusal(self, what: str) -> DataError:
        return DataError(f"{self.place}: {what} is not modelled. Take it out of service, or replace it.")

    @property
    def kva(self) -> complex:
        return 1000 * self("scaling", 1) * complex(self("p_mw"), self("q_mvar", 0))


class _Net:
    def __init__(self, name: str, text: str) -> None:
        self.name, self.tables = name, dict[str, list[_Element]]()
        try:
            content = json.loads(text)["_object"]
            content = json.loads(content) if isinstance(content, str) else content
            self.hertz = float(content.get("f_hz", 50))
            for table, entry in content.items():
                if isinstance(entry, dict) and entry.get("_class") == "DataFrame":
                    split = json.loads(entry["_object"])
                    self.tables[table] = [
                        _Element(str(index), f"{name}, {table} {index}", dict(zip(split["columns"], row, strict=True)))
                        for index, row in zip(split["index"], split["data"], strict=True)
                    ]
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            raise DataError(f"{name}: is not a whole pandapower network. Save it again with to_json.") from error
        self.buses = {bus.name: bus for bus in self.tables.get("bus", [])}

    def bus(self, element: _Element, column: str) -> str:
        if (bus := f"{element(column):.0f}") not in self.buses:
            raise DataError(f"{element.place}: its {column} {bus} does not exist. Correct it.")
        return bus

    def in_service(self, table: str, *columns: str) -> Iterator[tuple[_Element, list[str]]]:
        """Those whose buses are in service too."""
        for element in self.tables.get(table, []):
            buses = [self.bus(element, column) for column in columns]
            if all(each("in_service", 1) for each in (element, *map(self.buses.__getitem__, buses))):
                if by_table := [column for column in _BY_TABLE if element.cells.get(column) is True]:
                    raise element.refusal(f"a {by_table[0]}")
                yield element, buses


def from_pandapower(name: str, text: str, note: Note) -> Builder:
    """Nodes are named by the index of their bus."""
    net, builder = _Net(name, text), Builder(name)
    for table, elements in net.tables.items():
        is_element = table not in _MODELLED and not table.startswith(_NO_ELEMENTS)
        if is_element and (used := [each.name for each in elements if each("in_service", 0)]):
            raise DataError(
                f"{name}: {shown(table)} elements are not modelled ({listed(used)}). Take them out of service, or "
                "replace them."
            )
    if any(net.in_service("controller")):
        note(f"{name}: its controllers are left out, so taps and powers stay as they are stored.")
    for bus, _ in net.in_service("bus"):
        builder.node(bus.name, bus.positive("vn_kv"), bus.place)
    _add_branches(net, builder)
    _add_injections(net, builder)
    return builder


def _add_branches(net: _Net, builder: Builder) -> None:
    opened = set()
    for switch, (bus,) in net.in_service("switch", "bus"):
        if switch.cells.get("et") != "b":
            if not switch("closed", 1):
                opened.add((switch.cells.get("et"), f"{switch('element'):.0f}", bus))
        elif switch("closed", 1) and (other := net.bus(switch, "element")) in builder.kv:
            if switch("z_ohm", 0):
                raise switch.refusal("a switch with an impedance")
            builder.branch(f"switch {switch.name}", bus, other, Line(0), switch.place)
    for table, columns in (("line", ("from_bus", "to_bus")), ("trafo", ("hv_bus", "lv_bus"))):
        for element, _ in net.in_service(table):
            name, buses = f"{table} {element.name}", [net.bus(element, column) for column in columns]
            if table == "trafo" and not all(bus in builder.kv for bus in buses):
                continue
            # Open at one end, it still draws its charging or magnetising current from the other.
            ends = [
                bus + (LOOSE_END + name) * ((table[0], element.name, bus) in opened or bus not in builder.kv)
                for bus in buses
            ]
            for end, bus in zip(ends, buses, strict=True):
                builder.node(end, net.buses[bus].positive("vn_kv"), element.place)
            made = _line(element, net.hertz) if table == "line" else _transformer(element)
            builder.branch(name, ends[0], ends[1], made, element.place)


def _line(line: _Element, hertz: float) -> Line:
    km = line("length_km")
    shunt = complex(1e-6 * line("g_us_per_km", 0), 2 * pi * hertz * 1e-9 * line("c_nf_per_km", 0))
    ohm, rating = complex(line("r_ohm_per_km"), line("x_ohm_per_km")), 1000 * line("max_i_ka", inf) * line("df", 1)
    return Line(km * ohm, km * shunt, rating or inf, line.positive("parallel", 1))


def _transformer(trafo: _Element) -> Transformer:
    position = trafo("tap_pos", trafo("tap_neutral", 0)) - trafo("tap_neutral", 0)
    changer = trafo.cells.get("tap_changer_type", "Ideal" if trafo.cells.get("tap_phase_shifter") else "Ratio")
    if position and changer and (changer not in ("Ratio", "Symmetrical") or trafo("tap_step_degree", 0)):
        raise trafo.refusal("a tap changer that shifts the phase")
    if trafo("tap2_pos", 0) != trafo("tap2_neutral", 0):
        raise trafo.refusal("a second tap changer")
    if any(trafo(f"leakage_{part}_ratio_hv", 0.5) != 0.5 for part in ("resistance", "reactance")):
        raise trafo.refusal("an uneven leakage")
    step, side = trafo("tap_step_percent", 0) / 100 * bool(changer), trafo.cells.get("tap_side")
    kva = 1000 * trafo.positive("sn_mva")
    return Transformer(
        kva,
        trafo.positive("vn_hv_kv"),
        trafo.positive("vn_lv_kv"),
        trafo("vk_percent") or trafo.positive("vk_percent"),
        kva * trafo("vkr_percent", 0) / 100,
        trafo("pfe_kw", 0),
        trafo("i0_percent", 0),
        trafo.positive("parallel", 1),
        trafo("shift_degree", 0),
        position * (side == "hv"),
        step,
        end_tap=1 + position * step * (side == "lv"),
        derating=trafo.positive("df", 1),
    )


def _add_injections(net: _Net, builder: Builder) -> None:
    for grid, (bus,) in net.in_service("ext_grid", "bus"):
        builder.source(bus, rect(grid.positive("vm_pu", 1), radians(grid("va_degree", 0))), grid.place)
    for load, (bus,) in net.in_service("load", "bus"):
        shares = tuple(load(f"const_{z}_{p}_percent", load(f"const_{z}_percent", 0)) / 100 for p in "pq" for z in "zi")
        builder.load(bus, load.kva, shares if any(shares) else None)
    for table, sign in (("sgen", 1), ("storage", -1)):
        for element, (bus,) in net.in_service(table, "bus"):
            builder.generator(bus, sign * element.kva)
    for generator, (bus,) in net.in_service("gen", "bus"):
        if generator("slack", 0):
            builder.source(bus, generator.positive("vm_pu"), generator.place)
        else:
            builder.generator(bus, generator.kva.real)
            builder.holder(
                bus,
                generator.positive("vm_pu"),
                1000 * generator("min_q_mvar", -inf),
                1000 * generator("max_q_mvar", inf),
            )
    for shunt, (bus,) in net.in_service("shunt", "bus"):
        kv = net.buses[bus]("vn_kv")
        builder.shunt(bus, shunt.kva * shunt("step", 1) * (kv / shunt.positive("vn_kv", kv)) ** 2)
    for link, buses in net.in_service("dcline", "from_bus", "to_bus"):
        sent = 1000 * abs(link("p_mw"))
        powers = -sent, sent * (1 - link("loss_percent", 0) / 100) - 1000 * link("loss_mw", 0)
        for bus, side, kw in zip(buses, ("from", "to"), powers[:: 1 if link("p_mw") > 0 else -1], strict=True):
            builder.generator(bus, kw)
            limits = 1000 * link(f"min_q_{side}_mvar", -inf), 1000 * link(f"max_q_{side}_mvar", inf)
            builder.holder(bus, link.positive(f"vm_{side}_pu"), *limits)
