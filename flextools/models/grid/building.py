"""Gathers a network element by element, and checks that it holds together."""

from collections import defaultdict
from dataclasses import dataclass, fields
from math import inf, isclose

import numpy as np

from flextools.arrays import Bools, Complexes, Floats
from flextools.errors import DataError, Note, counted, listed, shown
from flextools.models.grid.elements import Circuit, Line, Transformer
from flextools.models.grid.network import DEAD, Branches, Holders, Network, Tree

LOOSE_END = "\0"
"""Follows a node's name in that of the open end of a branch there."""


@dataclass(frozen=True)
class _Branch:
    name: str
    start: str
    end: str
    element: Line | Transformer | Circuit


class Builder:
    """`place` says in an error where an element stands in the user's file."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.kv: dict[str, float | None] = {}
        self.sources: dict[str, complex] = {}
        self._branches: list[_Branch] = []
        self._switches: list[tuple[str, str]] = []
        self._holders: list[tuple[str, float, float, float]] = []
        self._load: defaultdict[str, complex] = defaultdict(complex)
        self._generation: defaultdict[str, complex] = defaultdict(complex)
        self._shunt: defaultdict[str, complex] = defaultdict(complex)
        self._zip: dict[str, list[tuple[complex, tuple[float, ...]]]] = defaultdict(list)

    def node(self, name: str, kv: float | None, place: str) -> None:
        known = self.kv.get(name)
        if known and kv and not isclose(known, kv):
            raise DataError(
                f"{place}: node {shown(name)} is at {kv:g} kV here, but at {known:g} kV before. "
                "Only a transformer joins two levels."
            )
        self.kv[name] = known or kv

    def branch(self, name: str, start: str, end: str, element: Line | Transformer | Circuit, place: str) -> None:
        if start == end:
            raise DataError(f"{place}: joins node {shown(start)} to itself. Correct it.")
        if isinstance(element, Line) and not element.ohm:
            self._switches.append((start, end))
        else:
            self._branches.append(_Branch(name, start, end, element))

    def source(self, node: str, voltage_pu: complex, place: str) -> None:
        if self.sources.setdefault(node, voltage_pu) != voltage_pu:
            raise DataError(f"{place}: node {shown(node)} is a source at another voltage already. Give it one.")

    def load(self, node: str, kva: complex, zip_shares: tuple[float, ...] | None = None) -> None:
        self._load[node] += kva
        if zip_shares is not None:
            self._zip[node].append((kva, zip_shares))

    def generator(self, node: str, kva: complex) -> None:
        self._generation[node] += kva

    def shunt(self, node: str, kva: complex) -> None:
        """What it draws at nominal voltage."""
        self._shunt[node] += kva.conjugate()

    def holder(self, node: str, voltage_pu: float, min_kvar: float = -inf, max_kvar: float = inf) -> None:
        self._holders.append((node, voltage_pu, min_kvar, max_kvar))

    def elements(self) -> dict[str, Line | Transformer | Circuit]:
        """The closed branches by name, as they were given."""
        return {branch.name: branch.element for branch in self._branches}

    def likely_sources(self) -> list[str]:
        """The nodes from which branches only start."""
        pairs = [(branch.start, branch.end) for branch in self._branches] + self._switches
        ends = {end for _, end in pairs}
        return list(dict.fromkeys(start for start, _ in pairs if start not in ends))

    def build(self, note: Note, usual_zip: tuple[float, ...] = (0, 0, 0, 0), q_limits: bool = True) -> Network:
        self._spread_levels()
        leader = self._leaders()
        order, tree, branches = self._reached(leader)
        number = {node: bus for bus, node in enumerate(order)}
        bus_of = {node: number.get(leader[node], DEAD) for node in self.kv}
        if dead := [node for node, bus in bus_of.items() if bus == DEAD and LOOSE_END not in node]:
            cut_off = f"{self.name}: no closed branch joins {counted(len(dead), 'node')} to the source: {listed(dead)}."
            if loaded := [node for node in dead if self._load.get(node) or self._generation.get(node)]:
                raise DataError(f"{cut_off} Close a branch, or drop the load of {listed(loaded)}.")
            note(f"{cut_off} They are left out.")
        if unknown := [node for node in order if not self.kv[node]]:
            raise DataError(f"{self.name}: gives no voltage for {listed(unknown)}. Add a column kv, or give --kv.")

        def by_bus(values: dict[str, complex]) -> Complexes:
            sums = np.zeros(len(order) + 1, np.complex128)  # the last takes the dead nodes
            np.add.at(sums, np.array([bus_of[node] for node in values], np.int64), list(values.values()))
            return sums[:-1]

        sources = {leader[node]: voltage for node, voltage in self.sources.items()}
        if clashing := [node for node, voltage in self.sources.items() if sources[leader[node]] != voltage]:
            raise DataError(f"{self.name}: a switch joins {listed(clashing)} to a source of another voltage. Open it.")
        arrays = self._as_arrays(branches, bus_of)
        if (backwards := ~np.isnan(arrays.target_pu) & _cannot_move_end(arrays, tree, len(sources))).any():
            name = arrays.name[int(backwards.argmax())]
            raise DataError(
                f"{self.name}: transformer {shown(name)} is fed from its to_node, whose voltage its taps cannot "
                "hold. Swap its ends, or empty its voltage_pu."
            )
        return Network(
            {node: bus for node, bus in bus_of.items() if LOOSE_END not in node},
            ["" if LOOSE_END in node else node for node in order],
            np.array([self.kv[node] for node in order], np.float64),
            np.array(list(sources.values()), np.complex128),
            arrays,
            tree,
            self._holders_by_bus(bus_of, len(sources), q_limits),
            by_bus(self._shunt),
            by_bus(self._load),
            by_bus(self._generation),
            self._zip_by_bus(bus_of, len(order), usual_zip),
        )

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

    def _leaders(self) -> dict[str, str]:
        """For each node, the one that stands for all that closed switches join it to."""
        neighbours, leader = _neighbours(self._switches), {}
        for first in [*self.sources, *self.kv]:
            group = [first]
            for node in group:
                if node not in leader:
                    leader[node] = first
                    group += [other for _, other in neighbours[node]]
        return leader

    def _reached(self, leader: dict[str, str]) -> tuple[list[str], Tree, list[_Branch]]:
        pairs = [(leader[branch.start], leader[branch.end]) for branch in self._branches]
        neighbours, order = _neighbours(pairs), list(dict.fromkeys(leader[node] for node in self.sources))
        ways = dict.fromkeys(order, (0, -1, 0))
        for bus, node in enumerate(order):
            for branch, other in neighbours[node]:
                if other not in ways:
                    ways[other] = bus, branch, ways[node][2] + 1
                    order.append(other)
        live = [number for number, (start, _) in enumerate(pairs) if start in ways]
        parent, branch_numbers, depth = np.array([ways[node] for node in order]).T
        return (
            order,
            Tree(parent, np.asarray(np.searchsorted(live, branch_numbers)), depth),
            [self._branches[n] for n in live],
        )

    def _as_arrays(self, branches: list[_Branch], bus_of: dict[str, int]) -> Branches:
        circuits = [
            b.element
            if isinstance(b.element, Circuit)
            else b.element.circuit(self.kv[b.start] or 0, self.kv[b.end] or 0)
            for b in branches
        ]
        arrays = {f.name: np.array([getattr(c, f.name) for c in circuits], f.type) for f in fields(Circuit)}
        ends = [(branch.start.partition(LOOSE_END)[0], branch.end.partition(LOOSE_END)[0]) for branch in branches]
        start, end = (
            np.array([(bus_of[branch.start], bus_of[branch.end]) for branch in branches], np.int64).reshape(-1, 2).T
        )
        return Branches([branch.name for branch in branches], ends, start=start, end=end, **arrays)

    def _holders_by_bus(self, bus_of: dict[str, int], sources: int, q_limits: bool) -> Holders:
        merged: dict[int, list[float]] = {}
        for node, voltage, low, high in self._holders:
            if bus_of[node] >= sources:
                own = merged.setdefault(bus_of[node], [voltage, 0, 0])
                if not isclose(own[0], voltage):
                    raise DataError(f"{self.name}: node {shown(node)} is held at two voltages. Give it one.")
                own[1:] = (own[1] + low, own[2] + high) if q_limits else (-inf, inf)
        return Holders(np.array(list(merged), np.int64), *np.array(list(merged.values())).reshape(-1, 3).T)

    def _zip_by_bus(self, bus_of: dict[str, int], size: int, usual: tuple[float, ...]) -> Floats:
        """The mean of the loads that state their own, by their size."""
        weighted, weights = np.zeros((2, 4, size + 1))
        for node, loads in self._zip.items():
            for kva, shares in loads:
                weight = np.repeat([abs(kva.real), abs(kva.imag)], 2) + 1e-12
                weighted[:, bus_of[node]] += weight * shares
                weights[:, bus_of[node]] += weight
        shares_by_bus: Floats = np.divide(
            weighted, weights, out=np.array(usual, float)[:, None] + 0 * weights, where=weights > 0
        )
        return shares_by_bus[:, :-1]


def _cannot_move_end(branches: Branches, tree: Tree, sources: int) -> Bools:
    """The branches that end at a source, or in a radial network lead towards it."""
    is_radial = len(branches.start) == len(tree.depth) - sources
    stuck: Bools = (branches.end < sources) | (is_radial & (tree.depth[branches.end] < tree.depth[branches.start]))
    return stuck


def _neighbours(pairs: list[tuple[str, str]]) -> defaultdict[str, list[tuple[int, str]]]:
    neighbours = defaultdict(list)
    for number, (one, other) in enumerate(pairs):
        neighbours[one].append((number, other))
        neighbours[other].append((number, one))
    return neighbours
