"""The admittances of any network, and the iteration on their factorisation."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from flextools.core.arrays import Complexes, Floats, Ints
from flextools.subjects.grid.model.iteration import Step
from flextools.subjects.grid.model.network import Demand, Network

_DENSE_BUSES, _FEW_STEPS = 200, 64


def branch_currents(
    network: Network, voltage: Complexes, impedance: Complexes, ratio: Complexes, among: Ints | slice = slice(None)
) -> tuple[Complexes, Complexes]:
    """Into each of those branches, at its start and at its end."""
    branches, ratio = network.branches, ratio[among]
    shunt, end_shunt = branches.shunt[among, None], branches.end_shunt[among, None]
    inner, end, has_ratios = voltage[branches.start[among]], voltage[branches.end[among]], bool((ratio != 1).any())
    if has_ratios:
        inner *= 1 / ratio
    into_start = (inner - end) * (1 / impedance[among])
    into_end = -into_start
    if shunt.any() or end_shunt.any():
        into_start += shunt * inner
        into_end += end_shunt * end
    return into_start * np.conj(1 / ratio) if has_ratios else into_start, into_end


def admittance(network: Network, impedance: Complexes, ratio: Complexes) -> Any:
    """The sparse bus admittance matrix in per unit, for these series impedances and complex ratios of the branches."""
    from scipy import sparse

    branches, series = network.branches, 1 / impedance
    own, buses = series + branches.shunt, np.arange(network.size)
    values = (
        own / np.abs(ratio) ** 2,
        -series / np.conj(ratio),
        -series / ratio,
        series + branches.end_shunt,
        network.shunt,
    )
    rows = branches.start, branches.start, branches.end, branches.end, buses
    columns = branches.start, branches.end, branches.start, branches.end, buses
    return sparse.csr_matrix((np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))))


class Factorised:
    """Any network, by one factorisation of its admittances. What taps and heat change in them counts as a current."""

    def __init__(self, network: Network) -> None:
        from scipy.sparse.linalg import splu

        self._network, branches, sources = network, network.branches, len(network.source_pu)
        self._ratio = branches.ratio_at(branches.tap[:, None])
        matrix = admittance(network, branches.impedance, self._ratio[:, 0])
        self.solve: Callable[[Complexes], Complexes] = np.copy
        if network.size > sources:
            self.solve = _by_rows(splu(matrix[sources:, sources:].tocsc(), "MMD_AT_PLUS_A", 0.01))
            if network.size <= _DENSE_BUSES:
                self.solve = self.solve(np.eye(network.size - sources, dtype=np.complex128)).__matmul__
        self.unloaded = np.append(network.source_pu, self.solve(-matrix[sources:, :sources] @ network.source_pu))

    def drops(self, currents: Complexes) -> Complexes:
        """Of each bus's voltage, where these are drawn."""
        sources = len(self._network.source_pu)
        return np.vstack([0 * currents[:sources], self.solve(currents[sources:])])

    def drawn(self, demand: Demand, voltage: Complexes) -> Complexes:
        """The currents of the loads."""
        current = demand.net_kva(self._network, np.abs(voltage) if self._network.follows_voltage else None) / voltage
        return np.conj(current, out=current)

    def impedances(self, buses: Ints) -> Complexes:
        """The voltage at each of these buses for a unit of current into each, turned to their own angles."""
        response = self.drops((np.arange(self._network.size)[:, None] == buses).astype(np.complex128))[buses]
        turned: Complexes = response / np.outer(self.unloaded[buses], np.conj(self.unloaded[buses]))
        return turned

    @cached_property
    def _volts_per_kvar(self) -> Floats:
        buses = self._network.holders.bus
        return np.abs(self.unloaded[buses])[:, None] * self.impedances(buses).imag

    @cached_property
    def finds_limits(self) -> bool:
        """Behind a series capacitor, more reactive power may lower the voltage. The iteration can then come to rest
        with a bus at neither its voltage nor its limit."""
        holders = self._network.holders
        if np.isinf([holders.min_kvar, holders.max_kvar]).all() or (self._network.branches.impedance.imag >= 0).all():
            return True
        return bool(np.linalg.eigvalsh(self._volts_per_kvar + self._volts_per_kvar.T)[0] > 0)

    def prepared(self, demand: Demand, taps: Floats, rough_steps: int = 0) -> tuple[Complexes, Step, Complexes | None]:
        network, branches, holders = self._network, self._network.branches, self._network.holders
        sources, steps = len(network.source_pu), demand.load_kva.shape[1]
        impedance, ratio = branches.impedance_at(demand.temp_out_c), branches.ratio_at(taps)
        varying = np.flatnonzero(((impedance != branches.impedance[:, None]) | (ratio != self._ratio)).any(axis=1))
        touched = np.union1d(branches.start[varying], branches.end[varying])
        ends = [matrix[touched][:, varying] for matrix in incidence(network)] if len(varying) else []
        held = np.clip(np.zeros((len(holders.bus), steps)), holders.min_kvar[:, None], holders.max_kvar[:, None])

        def step(voltage: Complexes) -> None:
            current = self.drawn(demand, voltage)
            current[holders.bus] += np.conj(-1j * held / voltage[holders.bus])
            if ends:
                now = branch_currents(network, voltage, impedance, ratio, varying)
                usual = branch_currents(network, voltage, branches.impedance[:, None], self._ratio, varying)
                current[touched] += ends[0] @ (now[0] - usual[0]) + ends[1] @ (now[1] - usual[1])
            np.subtract(self.unloaded[sources:, None], self.solve(current[sources:]), voltage[sources:])
            if len(held):
                lack_pu = np.nan_to_num(holders.voltage_pu[:, None] - np.abs(voltage[holders.bus]))
                held[:] = self._adjusted(held, lack_pu)

        return np.repeat(self.unloaded[:, None], steps, axis=1), step, None

    def _adjusted(self, kvar: Floats, lack_pu: Floats) -> Floats:
        holders, response = self._network.holders, self._volts_per_kvar
        low, high = holders.min_kvar[:, None], holders.max_kvar[:, None]
        free = ~(((kvar >= high) & (lack_pu > 0)) | ((kvar <= low) & (lack_pu < 0)))
        patterns, which = np.unique(free, axis=1, return_inverse=True)
        more = np.zeros_like(kvar)
        for number, among in enumerate(patterns.T):
            places = np.ix_(among, which.ravel() == number)
            more[places] = np.linalg.pinv(response[np.ix_(among, among)]) @ lack_pu[places]
        return np.clip(kvar + more, low, high)


def _by_rows(factors: Any) -> Callable[[Complexes], Complexes]:
    """SuperLU takes one right side after another. With many, it is quicker to apply each entry to all of them."""
    from scipy import sparse
    from scipy.linalg.blas import zaxpy

    pivots, rows = factors.U.diagonal(), np.argsort(factors.perm_r)
    lower, upper = sparse.tril(factors.L, -1).tocsr().tocoo(), sparse.triu(factors.U / pivots, 1).tocsr().tocoo()
    entries = [
        list(zip(part.row.tolist(), part.col.tolist(), (-part.data).tolist(), strict=True)) for part in (lower, upper)
    ]
    operations = entries[0] + entries[1][::-1]

    def solve(right: Complexes) -> Complexes:
        if right.ndim == 1 or (count := right.shape[1]) < _FEW_STEPS:
            solved: Complexes = factors.solve(right)
            return solved
        work = np.ascontiguousarray(right[rows])
        each = list(work)
        for row, column, factor in operations:
            zaxpy(each[column], each[row], count, factor)
        work *= (1 / pivots)[:, None]
        ordered: Complexes = work[factors.perm_c]
        return ordered

    return solve


def incidence(network: Network) -> tuple[Any, ...]:
    """Matrices that sum the branches' starts, and their ends, by bus."""
    from scipy import sparse

    branches = network.branches
    numbers, shape = np.arange(len(branches.start)), (network.size, len(branches.start))
    ones = np.ones(len(numbers))
    return tuple(sparse.csr_matrix((ones, (buses, numbers)), shape) for buses in (branches.start, branches.end))
