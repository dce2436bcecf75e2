"""Branches with no impedance. The flow is solved with their ends as one bus, and Kirchhoff's law then gives theirs."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from flextools.core.arrays import Complexes, Floats
from flextools.subjects.grid.model.meshes import incidence
from flextools.subjects.grid.model.network import Demand, Ends, Flow, FusedNetwork, Network


class Busbars:
    """Sums the demand of buses that busbars join, and parts the solved flow among them again."""

    def __init__(self, network: Network, fused: FusedNetwork) -> None:
        self._network, self._home, self._is_bar = network, fused.home, network.branches.is_busbar
        buses = np.arange(network.size)
        self._sum = sparse.csr_matrix((np.ones(network.size), (fused.home, buses)))
        self._starts, self._ends = incidence(network)
        self._first = np.unique(fused.home, return_index=True)[1]
        self._across = (self._starts - self._ends)[:, self._is_bar].T.tocsr()
        # As if all had one small impedance, which matters only in a loop. Each group is earthed at its first bus.
        earths = sparse.diags(np.isin(buses, self._first).astype(np.float64))
        self._factors = splu((self._across.T @ self._across + earths).tocsc().astype(np.complex128))
        self._share, self._least = _suppliers(network, fused)

    def summed(self, demand: Demand) -> Demand:
        generation = None if demand.generation_kva is None else self._sum @ demand.generation_kva
        return replace(demand, load_kva=self._sum @ demand.load_kva, generation_kva=generation)

    def parted(self, flow: Flow, demand: Demand, level_pu: Floats | None) -> Flow:
        """`flow` is that of the fused network. `level_pu` is for a method that reckons at fixed voltages."""
        network, branches, is_bar, home = self._network, self._network.branches, self._is_bar, self._home
        size = flow.voltage_pu[home]
        at = size if level_pu is None else 1 + 0 * size
        net = demand.net_kva(network, at) + np.conj(network.shunt)[:, None] * at**2
        idle = np.conj(branches.shunt[is_bar, None]) * at[branches.start[is_bar]] ** 2

        def with_bars(others: Any, bars: Any) -> Any:
            whole = np.empty((len(is_bar), others.shape[1]), others.dtype)
            whole[~is_bar], whole[is_bar] = others, bars
            return whole

        solid = flow.ends()
        start, end = with_bars(solid.start_kva, idle), with_bars(solid.end_kva, idle)
        drawn = net + self._starts @ start + self._ends @ end
        supplied = self._least + self._share * (self._sum @ (drawn - self._least))[home]
        through = self._across @ self._factors.solve(supplied - drawn)
        start[is_bar] += through
        end[is_bar] -= through
        level = (size if level_pu is None else level_pu[home, None])[branches.start[is_bar]]
        currents = np.abs([start[is_bar], end[is_bar]]) / level
        return Flow(
            voltage=flow.voltage[home],
            voltage_pu=size,
            net_kva=net,
            ends=lambda: Ends(start, end, with_bars(solid.start_current, currents[0])),
            losses_kw=with_bars(flow.losses_kw, 2 * idle.real),
            loading=with_bars(flow.loading, currents.max(axis=0) / branches.rated_end[is_bar, None]),
            taps=with_bars(flow.taps, 0),
            source_kva=flow.source_kva,
            weakest=self._first[flow.weakest],
        )


def _suppliers(network: Network, fused: FusedNetwork) -> tuple[Floats, Complexes]:
    """What a group of buses lacks comes from its sources, else from those that hold its voltage. Each gives its least,
    and its share of the rest: by its range, so that all reach their limits together."""
    holders, home = network.holders, fused.home
    weight, least = np.zeros(network.size), np.zeros(network.size, np.complex128)
    weight[: len(network.source_pu)] = 1
    groups = home[holders.bus]
    for group in np.unique(groups[groups >= len(fused.network.source_pu)]):
        buses, low, high = (own[groups == group] for own in (holders.bus, holders.min_kvar, holders.max_kvar))
        if (is_open := np.isinf(high - low)).any():
            weight[buses] = is_open
        else:
            weight[buses], least[buses] = high - low, 1j * low
    total = np.bincount(home, weight)[home]
    return np.divide(weight, total, out=0 * weight, where=total > 0)[:, None], least[:, None]
