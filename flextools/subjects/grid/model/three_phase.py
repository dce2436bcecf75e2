"""The exact flow of loads that sit on single phases, by symmetrical components.

A load draws through a port: a phase and the neutral, or two phases. One on all three phases has three ports.
"""

from dataclasses import replace
from functools import cached_property
from math import sqrt
from typing import Any

import numpy as np

from flextools.core.arrays import Complexes, Floats, Ints
from flextools.core.errors import DataError
from flextools.subjects.grid.model.flow import ExactFlow
from flextools.subjects.grid.model.iteration import Step, cached_rows, voltages
from flextools.subjects.grid.model.meshes import Factorised, branch_currents
from flextools.subjects.grid.model.network import Demand, Ends, Flow, Network
from flextools.subjects.grid.model.sequences import ACROSS, in_phases, sequence_network

_FEW_PORTS = 300


def exact_flow(network: Network) -> ExactFlow:
    """Balanced, unless the network has single-phase loads."""
    return ThreePhaseFlow(network) if network.three_phase else ExactFlow(network)


class _Ports:
    """Those of some rows of the demand. As a method, it iterates on their voltages alone, with the network's response
    to each worked out once."""

    def __init__(self, network: Network, linear: Factorised, rows: Ints) -> None:
        from scipy import sparse

        size, self._linear, self.rows = network.size, linear, rows
        whole, single = rows[rows < size], rows[rows >= size]
        phases, buses = network.outlet_places[:, single - size]
        self.row = np.concatenate([np.repeat(whole, 3), single])
        self.bus = np.concatenate([np.repeat(whole, 3), buses])
        self.share = np.where(self.row < size, 1 / 3, 1)[:, None]
        weights = ACROSS[np.concatenate([np.tile(np.arange(3), len(whole)), phases])]
        places = np.repeat(np.arange(len(self.row)), 3), (self.bus[:, None] + size * np.arange(3)).ravel()
        self.across = sparse.csr_matrix((weights.ravel(), places), (len(self.row), 3 * size))
        self.into = self.across.conj().T.tocsr()
        self._loads = replace(network, zip_kva=network.zip_kva[:, self.row] * self.share.T)

    def own(self, demand: Demand) -> Demand:
        """With a row for each port."""
        generation = None if demand.generation_kva is None else demand.generation_kva[self.row] * self.share
        return replace(demand, load_kva=demand.load_kva[self.row] * self.share, generation_kva=generation)

    def power(self, own: Demand, voltage: Complexes) -> Complexes:
        return own.net_kva(self._loads, np.abs(voltage) if self._loads.follows_voltage else None)

    def currents(self, own: Demand, voltage: Complexes) -> Complexes:
        return np.asarray(np.conj(self.power(own, voltage) / voltage))

    @cached_property
    def drops(self) -> Complexes:
        """At every bus, for a unit of current through each port."""
        return self._linear.drops(self.into.toarray())

    @cached_property
    def impedances(self) -> Complexes:
        return np.asarray(self.across @ self.drops)

    def prepared(self, demand: Demand, taps: Floats, rough_steps: int = 0) -> tuple[Complexes, Step, Complexes | None]:
        unloaded = (self.across @ self._linear.unloaded)[:, None]

        def step(voltage: Complexes) -> None:
            np.subtract(unloaded, self.impedances @ self.currents(demand, voltage), voltage)

        return np.repeat(unloaded, demand.load_kva.shape[1], axis=1), step, None


class _Sequences(Factorised):
    """The iteration on all buses of the three sequences. It takes the demand of the `ports`."""

    ports: _Ports

    def drawn(self, demand: Demand, voltage: Complexes) -> Complexes:
        return np.asarray(self.ports.into @ self.ports.currents(demand, self.ports.across @ voltage))


class ThreePhaseFlow(ExactFlow):
    """Taps and held voltages follow the positive sequence."""

    def __init__(self, network: Network) -> None:
        self.network, self._solid, self._busbars = network, network, None
        self._sequences = sequence_network(network)
        self._linear = _Sequences(self._sequences)
        self._linear.ports = _Ports(network, self._linear, np.zeros(0, np.int64))
        if not self._linear.finds_limits:
            raise DataError(
                "Reactive limits behind a series capacitor are not modelled in three phases. Give --ignore-q-limits."
            )

    def impedances(self, rows: Ints) -> Complexes:
        ports = _Ports(self.network, self._linear, rows)
        unloaded = (ports.across @ self._linear.unloaded)[:, None]
        currents = (ports.row[:, None] == rows) * ports.share / np.conj(unloaded)
        return np.asarray(currents.conj().T @ ports.impedances @ currents)

    def _ports(self, demand: Demand) -> _Ports:
        used = demand.load_kva.any(axis=1) | self.network.zip_kva.any(axis=0)
        rows = np.flatnonzero(used if demand.generation_kva is None else used | demand.generation_kva.any(axis=1))
        last = self._linear.ports
        if not np.isin(rows, last.rows).all():
            self._linear.ports = _Ports(self.network, self._linear, rows)
        return self._linear.ports

    def _at_taps(self, demand: Demand, taps: Floats) -> tuple[Complexes, Ints]:
        network, branches, ports = self.network, self.network.branches, self._ports(demand)
        own, warms = ports.own(demand), demand.temp_out_c is not None and branches.alpha.any()
        if (
            warms
            or len(network.holders.bus)
            or (taps != branches.tap[:, None]).any()
            or not 0 < len(ports.row) <= _FEW_PORTS
        ):
            voltage, weakest = voltages(self._linear, own, np.tile(taps, (3, 1)))
            return voltage, weakest % network.size
        across, weakest = voltages(ports, own, taps)
        with np.errstate(invalid="ignore"):
            voltage = ports.drops @ -ports.currents(own, across)
        voltage[: network.size] += self._linear.unloaded[: network.size, None]
        return voltage, ports.bus[weakest]

    def sizes(self, voltage: Complexes) -> tuple[Floats, Floats]:
        """Of the voltages by phase, bus and step; and their unbalance."""
        by_sequence = voltage.reshape(3, self.network.size, -1)
        size, unbalance = np.empty(by_sequence.shape), np.empty(by_sequence.shape[1:])
        for rows in cached_rows(self.network.size, 3 * voltage.shape[1]):
            part = np.ascontiguousarray(by_sequence[:, rows])
            np.abs(in_phases(part), out=size[:, rows])
            np.divide(np.abs(part[1]), np.abs(part[0]), out=unbalance[rows])
        return size, unbalance

    @np.errstate(invalid="ignore")
    def _solid_flow(self, demand: Demand) -> Flow:
        network, branches, sources = self.network, self.network.branches, len(self.network.source_pu)
        voltage, taps, weakest = self.voltages(demand)
        count, steps, every = len(branches.start), voltage.shape[1], self._sequences.branches
        impedance, ratio = every.impedance_at(demand.temp_out_c), every.ratio_at(np.tile(taps, (3, 1)))
        by_sequence = voltage.reshape(3, -1, steps)

        def sides(among: Ints) -> list[tuple[Complexes, Complexes]]:
            """The voltage and the current by sequence, at the start and at the end of those branches."""
            rows = (among + count * np.arange(3)[:, None]).ravel()
            currents = branch_currents(self._sequences, voltage, impedance, ratio, rows)
            return [(voltage[buses[rows]], own) for buses, own in zip((every.start, every.end), currents, strict=True)]

        @np.errstate(invalid="ignore")
        def ends() -> Ends:
            phases = [(in_phases(volts), in_phases(amps)) for volts, amps in sides(np.arange(count))]
            start, end = (volts * np.conj(amps) / 3 for volts, amps in phases)
            return Ends(start, end, np.abs(phases[0][1]))

        size, unbalance = self.sizes(voltage)
        loading, (losses, neutral_a) = np.zeros((4, count, steps)), np.zeros((2, count, steps))
        for rows in cached_rows(count, 3 * steps):
            if self._is_plain[rows].all():
                current = by_sequence[:, branches.start[rows]] - by_sequence[:, branches.end[rows]]
                ohms = impedance.reshape(3, count, -1)[:, rows]
                current *= 1 / ohms
                losses[rows] = (np.abs(current) ** 2 * ohms.real).sum(axis=0)
                currents: list[Any] = [current]
            else:
                both = sides(np.arange(count)[rows])
                powers = np.array([(volts * np.conj(amps)).real for volts, amps in both])
                losses[rows] = powers.reshape(6, -1, steps).sum(axis=0)
                currents = [amps.reshape(3, -1, steps) for _, amps in both]
            sides_of = zip(
                currents, (branches.start, branches.end), (branches.rated_start, branches.rated_end), strict=False
            )
            for current, buses, rated in sides_of:
                sizes = np.concatenate([np.abs(in_phases(current)), 3 * np.abs(current[2:])])
                np.maximum(neutral_a[rows], sizes[3] / (sqrt(3) * network.kv[buses[rows], None]), out=neutral_a[rows])
                np.maximum(loading[:, rows], sizes / rated[rows, None], out=loading[:, rows])

        ports, net = self._ports(demand), np.zeros((network.size, steps), np.complex128)
        np.add.at(net, ports.bus, ports.power(ports.own(demand), ports.across @ voltage))
        shunted = np.flatnonzero(network.shunt)
        net[shunted] += np.conj(network.shunt[shunted, None]) * (np.abs(by_sequence[:2, shunted]) ** 2).sum(axis=0)
        source = net[:sources].sum(axis=0) + 0 * size[0, 0]
        for side, buses in enumerate((branches.start, branches.end)):
            volts, amps = sides(np.flatnonzero(buses < sources))[side]
            source += (volts * np.conj(amps)).sum(axis=0)
        flat = size.reshape(-1, steps), loading.reshape(-1, steps)
        return Flow(voltage, flat[0], net, ends, losses, flat[1], taps, source, weakest, unbalance, neutral_a)

    @cached_property
    def _is_plain(self) -> Any:
        """The branches whose current is the same at both ends."""
        every = self._sequences.branches
        return ((every.shunt == 0) & (every.end_shunt == 0) & ~every.is_transformer).reshape(3, -1).all(axis=0)
