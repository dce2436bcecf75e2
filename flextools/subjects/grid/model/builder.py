"""Gathers a network element by element, and checks that it holds together."""

from collections import defaultdict
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, fields, replace
from math import inf, isclose, nan

import numpy as np

from flextools.core.arrays import Bools, Complexes
from flextools.core.errors import DataError, counted, listed, shown
from flextools.core.notices import warn, warnings_to
from flextools.subjects.grid.model.elements import Circuit, Line, Transformer
from flextools.subjects.grid.model.network import (
    DEAD,
    PHASES,
    Branches,
    FusedNetwork,
    Network,
    Tree,
    VoltageControllers,
)

LOOSE_END = "\0"
"""Follows a node's name in that of a branch's end behind its switch there, or of a point inside an element."""
_Outlet = tuple[str, str]
"""A node and one of `PHASES`, or no phase for all three."""


@dataclass(frozen=True)
class _Branch:
    name: str
    start: str
    end: str
    element: Line | Transformer | Circuit
    part_of: str = ""

    @property
    def is_busbar(self) -> bool:
        return isinstance(self.element, Line) and not self.element.ohm


class NetworkBuilder:
    """`place` says in an error where an element stands in the user's file."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.kv: dict[str, float | None] = {}
        self.sources: dict[str, complex] = {}
        self._branches: list[_Branch] = []
        self._switches: list[tuple[str, str]] = []
        self._holders: list[tuple[str, float, float, float]] = []
        self._source_impedance: dict[str, tuple[complex, complex]] = {}
        self._load: defaultdict[_Outlet, complex] = defaultdict(complex)
        self._generation: defaultdict[_Outlet, complex] = defaultdict(complex)
        self._shunt: defaultdict[_Outlet, complex] = defaultdict(complex)
        self._zip: list[defaultdict[_Outlet, complex]] = [defaultdict(complex) for _ in "ZIP"]
        self._is_outage = False
        self.voltage_limits: dict[str, tuple[float, float]] = {}
        self.loading_limits: dict[str, float] = {}
        """These two are the file's own, by node and by branch."""

    def node(self, name: str, kv: float | None, place: str) -> None:
        known = self.kv.get(name)
        if known and kv and not isclose(known, kv):
            raise DataError(
                f"{place}: node {shown(name)} is at {kv:g} kV here, but at {known:g} kV before. "
                "Only a transformer joins two levels."
            )
        self.kv[name] = known or kv

    def branch(
        self, name: str, start: str, end: str, element: Line | Transformer | Circuit, place: str, part_of: str = ""
    ) -> None:
        """Branches that are `part_of` one element fail together."""
        if start == end:
            raise DataError(f"{place}: joins node {shown(start)} to itself. Correct it.")
        if isinstance(element, Line) and not (
            element.ohm or element.siemens or element.corona_kw or element.max_a < inf
        ):
            self._switches.append((start, end))
        else:
            self._branches.append(_Branch(name, start, end, element, part_of))

    def source(self, node: str, voltage_pu: complex, place: str) -> None:
        if self.sources.setdefault(node, voltage_pu) != voltage_pu:
            raise DataError(f"{place}: node {shown(node)} is a source at another voltage already. Give it one.")

    def source_impedance(self, node: str, negative: complex, zero: complex) -> None:
        """In per unit. Without it, a source has none in those sequences, as in the positive one."""
        self._source_impedance[node] = negative, zero

    def load(self, node: str, kva: complex, zip_shares: tuple[float, float] | None = None, phase: str = "") -> None:
        """`zip_shares` are of constant impedance and constant current, if it states its own."""
        self._load[node, phase] += kva
        if zip_shares is not None:
            for parts, share in zip(self._zip, (*zip_shares, 1 - sum(zip_shares)), strict=True):
                parts[node, phase] += share * kva

    def generator(self, node: str, kva: complex, phase: str = "") -> None:
        self._generation[node, phase] += kva

    def shunt(self, node: str, kva: complex) -> None:
        """What it draws at nominal voltage."""
        self._shunt[node, ""] += kva.conjugate()

    def holder(self, node: str, voltage_pu: float, min_kvar: float = -inf, max_kvar: float = inf) -> None:
        self._holders.append((node, voltage_pu, min_kvar, max_kvar))

    def elements(self) -> dict[str, Line | Transformer | Circuit]:
        """The closed branches by name, as they were given."""
        return {branch.name: branch.element for branch in self._branches}

    def outages(self, names: set[str]) -> Iterator[tuple[str, "NetworkBuilder"]]:
        """For each element with a branch of those names, the network without it. Of parallel ones, only one fails."""
        for name in dict.fromkeys(own.part_of or own.name for own in self._branches if own.name in names):
            rest = copy(self)
            rest._branches, rest._is_outage = [], True
            for own in self._branches:
                if (own.part_of or own.name) != name:
                    rest._branches.append(own)
                elif not isinstance(own.element, Circuit) and own.element.parallel > 1:
                    rest._branches.append(replace(own, element=replace(own.element, parallel=own.element.parallel - 1)))
            yield name, rest

    def likely_sources(self) -> list[str]:
        """The nodes from which branches only start."""
        pairs = [(branch.start, branch.end) for branch in self._branches] + self._switches
        ends = {end for _, end in pairs}
        return list(dict.fromkeys(start for start, _ in pairs if start not in ends))

    def build(self, zip_shares: tuple[float, float] = (0, 0), q_limits: bool = True) -> Network:
        self._spread_levels()
        network, bus_of = self._network(self._switches, self._branches, zip_shares, q_limits)
        branches, is_bar = network.branches, network.branches.is_busbar
        if not is_bar.any():
            return network
        joints = self._switches + [(own.start, own.end) for own in self._branches if own.is_busbar]
        others = [own for own in self._branches if not own.is_busbar]
        with warnings_to():
            solid, solid_bus_of = self._network(joints, others, zip_shares, q_limits)
        home = np.zeros(network.size + 1, np.int64)  # the last takes the dead nodes
        home[list(bus_of.values())] = list(solid_bus_of.values())
        np.add.at(solid.shunt, home[branches.start[is_bar]], 2 * branches.shunt[is_bar])
        groups = home[branches.start]
        in_loop = is_bar & (np.bincount(groups[is_bar], minlength=solid.size) >= np.bincount(home[:-1]))[groups]
        if names := [name for name, own in zip(branches.name, in_loop, strict=True) if own]:
            warn(
                f"{self.name}: {listed(names, 4)} and any switches there close a loop with no impedance, so how they "
                "share the current is a guess. Give them an impedance, or open one."
            )
        return replace(network, fused=FusedNetwork(solid, home[:-1]))

    def _network(
        self, switches: list[tuple[str, str]], among: list[_Branch], zip_shares: tuple[float, float], q_limits: bool
    ) -> tuple[Network, dict[str, int]]:
        """With the bus of every node, named or not."""
        leader = self._leaders(switches)
        order, tree, branches = self._reached(leader, among)
        number = {node: bus for bus, node in enumerate(order)}
        bus_of = {node: number.get(leader[node], DEAD) for node in self.kv}
        powered = [outlet for powers in (self._load, self._generation) for outlet, kva in powers.items() if kva]
        dead = [node for node, bus in bus_of.items() if bus == DEAD and LOOSE_END not in node]
        if dead and not self._is_outage:
            cut_off = f"{self.name}: no closed branch joins {counted(len(dead), 'node')} to the source: {listed(dead)}."
            if loaded := sorted({node for node, _ in powered}.intersection(dead), key=dead.index):
                raise DataError(f"{cut_off} Close a branch, or drop the load of {listed(loaded)}.")
            warn(f"{cut_off} They are left out.")
        if unknown := [node for node in order if not self.kv[node]]:
            raise DataError(f"{self.name}: gives no voltage for {listed(unknown)}. Add a column kv, or give --kv.")

        def outlet(node: str, phase: str) -> int:
            return bus_of[node] + len(order) * (PHASES.index(phase) + 1 if phase and bus_of[node] != DEAD else 0)

        outlets = sorted({outlet(*own) for own in powered if outlet(*own) >= len(order)})
        row_of = {own: row for row, own in enumerate([*range(len(order)), *outlets])}

        def by_row(values: dict[_Outlet, complex]) -> Complexes:
            sums = np.zeros(len(row_of) + 1, np.complex128)  # the last takes the dead nodes
            np.add.at(sums, np.array([row_of.get(outlet(*own), -1) for own in values], np.int64), list(values.values()))
            return sums[:-1]

        sources = {leader[node]: voltage for node, voltage in self.sources.items()}
        if clashing := [node for node, voltage in self.sources.items() if sources[leader[node]] != voltage]:
            raise DataError(f"{self.name}: a switch joins {listed(clashing)} to a source of another voltage. Open it.")
        arrays = self._as_arrays(branches, bus_of)
        backwards = ~np.isnan(arrays.target_pu) & _cannot_move_end(arrays, tree, len(sources))
        if self._is_outage:
            arrays.target_pu[backwards] = nan
        elif backwards.any():
            name = arrays.name[int(backwards.argmax())]
            raise DataError(
                f"{self.name}: transformer {shown(name)} is fed from its to_node, whose voltage its taps cannot "
                "hold. Swap its ends, or empty its voltage_pu."
            )
        network = Network(
            {node: bus for node, bus in bus_of.items() if LOOSE_END not in node},
            ["" if LOOSE_END in node else node for node in order],
            np.array([self.kv[node] for node in order], np.float64),
            np.array(list(sources.values()), np.complex128),
            arrays,
            tree,
            self._holders_by_bus(bus_of, len(sources), q_limits),
            by_row(self._shunt)[: len(order)],
            by_row(self._load),
            by_row(self._generation),
            np.array([by_row(parts) for parts in self._zip]),
            zip_shares,
            np.array([self._source_impedance.get(node, (0, 0)) for node in sources], np.complex128).T,
            np.array(outlets, np.int64),
        )
        return network, bus_of

    def _spread_levels(self) -> None:
        """A line with no voltage of its own has that of its neighbours."""
        lines = [(b.start, b.end) for b in self._branches if isinstance(b.element, Line)] + self._switches
        neighbours = _neighbours(lines)
        known = [node for node, kv in self.kv.items() if kv]
        for node in known:
            for _, other in neighbours[node]:
                if not self.kv[other]:
                    known.append(other)
                self.node(other, self.kv[node], f"{self.name}, the branch from {shown(node)}")

    def _leaders(self, switches: list[tuple[str, str]]) -> dict[str, str]:
        """For each node, the one that stands for all that closed switches join it to."""
        neighbours, leader = _neighbours(switches), {}
        for first in [*self.sources, *self.kv]:
            group = [first]
            for node in group:
                if node not in leader:
                    leader[node] = first
                    group += [other for _, other in neighbours[node]]
        return leader

    def _reached(self, leader: dict[str, str], among: list[_Branch]) -> tuple[list[str], Tree, list[_Branch]]:
        pairs = [(leader[branch.start], leader[branch.end]) for branch in among]
        neighbours, order = _neighbours(pairs), list(dict.fromkeys(leader[node] for node in self.sources))
        ways = dict.fromkeys(order, (0, -1, 0))
        for bus, node in enumerate(order):
            for branch, other in neighbours[node]:
                if other not in ways:
                    ways[other] = bus, branch, ways[node][2] + 1
                    order.append(other)
        live = [number for number, (start, _) in enumerate(pairs) if start in ways]
        parent, branch_numbers, depth = np.array([ways[node] for node in order]).T
        return (order, Tree(parent, np.asarray(np.searchsorted(live, branch_numbers)), depth), [among[n] for n in live])

    def _as_arrays(self, branches: list[_Branch], bus_of: dict[str, int]) -> Branches:
        circuits = [b.element.circuit(self.kv[b.start] or 0, self.kv[b.end] or 0) for b in branches]
        arrays = {f.name: np.array([getattr(c, f.name) for c in circuits], f.type) for f in fields(Circuit)}
        arrays["end_shunt"] = arrays["shunt"] + arrays.pop("skew")
        ends = [(branch.start.partition(LOOSE_END)[0], branch.end.partition(LOOSE_END)[0]) for branch in branches]
        start = np.array([bus_of[branch.start] for branch in branches], np.int64)
        end = np.array([bus_of[branch.end] for branch in branches], np.int64)
        return Branches([branch.name for branch in branches], ends, start=start, end=end, **arrays)

    def _holders_by_bus(self, bus_of: dict[str, int], sources: int, q_limits: bool) -> VoltageControllers:
        merged: dict[int, list[float]] = {}
        for node, voltage, low, high in self._holders:
            if bus_of[node] >= sources:
                own = merged.setdefault(bus_of[node], [voltage, 0, 0])
                if not isclose(own[0], voltage):
                    raise DataError(f"{self.name}: node {shown(node)} is held at two voltages. Give it one.")
                own[1:] = (own[1] + low, own[2] + high) if q_limits else (-inf, inf)
        return VoltageControllers(np.array(list(merged), np.int64), *np.array(list(merged.values())).reshape(-1, 3).T)


def _cannot_move_end(branches: Branches, tree: Tree, sources: int) -> Bools:
    """The branches that end at a source, or in a radial network lead towards it."""
    is_radial = len(branches.start) == len(tree.depth) - sources
    return (branches.end < sources) | (is_radial & (tree.depth[branches.end] < tree.depth[branches.start]))


def _neighbours(pairs: list[tuple[str, str]]) -> defaultdict[str, list[tuple[int, str]]]:
    neighbours = defaultdict(list)
    for number, (one, other) in enumerate(pairs):
        neighbours[one].append((number, other))
        neighbours[other].append((number, one))
    return neighbours
