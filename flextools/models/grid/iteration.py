"""Voltages for many steps at once: the loads' currents give new voltages, until those stand still."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from flextools.arrays import Bools, Complexes, Floats, Ints
from flextools.models.grid.network import Demand, Network

TOLERANCE_PU = 1e-8
_USUAL_ITERATIONS, _MOST_ITERATIONS = 14, 400
_ROUGH_STEPS = 5
_WATCHED, _SAMPLED = 8, 64
_FEW_STEPS = 64
_DENSE_BUSES = 200

Step = Callable[[Complexes], None]
"""Turns voltages into the next ones, in place."""


class Method(Protocol):
    def prepared(self, demand: Demand, taps: Floats, rough_steps: int = 0) -> tuple[Complexes, Step, Complexes | None]:
        """The first voltages, the step, and what they must be multiplied by at the end, if anything.

        The first voltages are those at no load, or what some `rough_steps` make of them, where those are cheap.
        """


def voltages(method: Method, demand: Demand, taps: Floats) -> tuple[Complexes, Ints]:
    """NaN in a step that does not converge. For those, the bus that the load pulls furthest from its voltage."""
    with np.errstate(all="ignore"):
        result, converged = _iterated(method, demand, taps, _USUAL_ITERATIONS)
        weakest = np.zeros(len(converged), np.int64)
        # A step near collapse takes long, and should not hold up the others.
        for iterations in (4 * _USUAL_ITERATIONS, _MOST_ITERATIONS):
            if len(left := np.flatnonzero(~converged)):
                own_taps = taps[:, left] if taps.shape[1] > 1 else taps
                result[:, left], converged[left] = _iterated(method, demand.at(left), own_taps, iterations)
        if not converged.all():
            left = np.flatnonzero(~converged)
            guess, step, _ = method.prepared(demand.at(left), taps[:, left] if taps.shape[1] > 1 else taps)
            unloaded = guess.copy()
            step(guess)
            result[:, left], weakest[left] = np.nan, np.abs(guess / unloaded - 1).argmax(axis=0)
    return result, weakest


def _iterated(method: Method, demand: Demand, taps: Floats, most: int) -> tuple[Complexes, Bools]:
    voltage, step, factor = method.prepared(demand, taps, _ROUGH_STEPS)
    before = voltage[:, ::_SAMPLED].copy()
    step(voltage)
    # Comparing every bus costs half a step, so until the end is near only those that move most are watched.
    moved = np.abs(voltage[:, ::_SAMPLED] - before).max(axis=1)
    watched: Any = np.argsort(moved)[-_WATCHED:]
    largest = moved.max()
    for iteration in range(most):
        last = voltage[watched].copy()
        step(voltage)
        last -= voltage[watched]
        parts = last.view(np.float64)
        change = np.maximum(parts.max(axis=0), -parts.min(axis=0)).reshape(-1, 2).max(axis=1)
        if isinstance(watched, slice) and not (change > TOLERANCE_PU).any():
            break
        earlier, largest = largest, np.nan_to_num(change).max()
        if largest * largest <= TOLERANCE_PU * earlier or largest <= TOLERANCE_PU or iteration == most - 2:
            watched = slice(None)
    if factor is not None:
        voltage *= factor
    return voltage, change <= TOLERANCE_PU


class Sweep:
    """A radial network: currents add up towards the source, and voltage drops away from it.

    Voltages are referred to the source's side of every transformer, so that the sweep knows no ratios.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        self._pairs = list(enumerate(network.tree.parent.tolist()))[1:]

    def prepared(self, demand: Demand, taps: Floats, rough_steps: int = 0) -> tuple[Complexes, Step, Complexes | None]:
        network = self._network
        scale = turns_ratios(network, taps)
        # Single precision moves half the bytes, and is as good while the error is still large.
        voltage = np.full(demand.load_kva.shape, network.source_pu[0], np.complex64)
        step = self._step(voltage, demand, scale)
        for _ in range(rough_steps):
            step(voltage)
        exact = voltage.astype(np.complex128)
        exact[0] = network.source_pu[0]
        return exact, self._step(exact, demand, scale), None if (scale == 1).all() else scale

    def _step(self, voltage: Any, demand: Demand, scale: Complexes) -> Callable[[Any], None]:
        network, branches, squared = self._network, self._network.branches, np.abs(scale) ** 2
        impedance = (branches.impedance_at(demand.temp_out_c) / squared[branches.end])[network.tree.branch[1:]]
        shunt = network.shunt[:, None] * squared
        for buses in (branches.start, branches.end):
            np.add.at(shunt, buses, branches.shunt[:, None] * squared[branches.end])
        shunted, follows_voltage = np.flatnonzero(shunt.any(axis=1)), bool(network.zip_shares.any())
        impedance, shunt = impedance.astype(voltage.dtype), shunt[shunted].astype(voltage.dtype)
        power, current = np.conj(demand.net_kva(network), dtype=voltage.dtype), np.empty_like(voltage)
        at, through, size = list(voltage), list(current), np.empty(voltage.shape, voltage.real.dtype)

        def step(_: Any) -> None:
            # conj(S / V) as conj(S) V / |V|², since NumPy divides complex numbers one by one.
            np.abs(voltage, out=size)
            now = np.conj(demand.net_kva(network, size * np.abs(scale))) if follows_voltage else power
            np.multiply(now, voltage, out=current)
            np.multiply(current, np.reciprocal(np.square(size, out=size), out=size), out=current)
            current[shunted] += shunt * voltage[shunted]
            for bus, parent in reversed(self._pairs):
                through[parent] += through[bus]
            current[1:] *= impedance
            for bus, parent in self._pairs:
                np.subtract(at[parent], through[bus], at[bus])

        return step


def turns_ratios(network: Network, taps: Floats) -> Complexes:
    """Of a radial network, each bus's voltage over the source's if nothing flowed."""
    tree, ratio = network.tree, network.branches.ratio_at(taps)
    scale = np.ones((network.size, taps.shape[1]), np.complex128)
    for bus in range(1, network.size) if (ratio != 1).any() else ():
        branch, above = tree.branch[bus], scale[tree.parent[bus]]
        scale[bus] = above / ratio[branch] if network.branches.end[branch] == bus else above * ratio[branch]
    return scale


def branch_currents(
    network: Network, voltage: Complexes, impedance: Complexes, ratio: Complexes
) -> tuple[Complexes, Complexes]:
    """Into each branch, at its start and at its end."""
    branches, has_ratios = network.branches, bool((ratio != 1).any())
    inner, end = voltage[branches.start], voltage[branches.end]
    if has_ratios:
        inner /= ratio
    into_start = (inner - end) * (1 / impedance)
    into_end = -into_start
    if branches.shunt.any():
        into_start += branches.shunt[:, None] * inner
        into_end += branches.shunt[:, None] * end
    return into_start / np.conj(ratio) if has_ratios else into_start, into_end


def admittance(network: Network, impedance: Complexes, ratio: Complexes) -> Any:
    from scipy import sparse

    branches, series = network.branches, 1 / impedance
    own, buses = series + branches.shunt, np.arange(network.size)
    values = own / np.abs(ratio) ** 2, -series / np.conj(ratio), -series / ratio, own, network.shunt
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

    def impedances(self, buses: Ints) -> Complexes:
        """The voltage at each of these buses for a unit of current into each, turned to their own angles."""
        sources = len(self._network.source_pu)
        units = (np.arange(self._network.size)[:, None] == buses).astype(np.complex128)
        response = np.vstack([0 * units[:sources], self.solve(units[sources:])])[buses]
        turned: Complexes = response / np.outer(self.unloaded[buses], np.conj(self.unloaded[buses]))
        return turned

    @cached_property
    def _volts_per_kvar(self) -> Floats:
        buses = self._network.holders.bus
        return np.abs(self.unloaded[buses])[:, None] * self.impedances(buses).imag

    def prepared(self, demand: Demand, taps: Floats, rough_steps: int = 0) -> tuple[Complexes, Step, Complexes | None]:
        network, branches, holders = self._network, self._network.branches, self._network.holders
        sources, steps = len(network.source_pu), demand.load_kva.shape[1]
        impedance, ratio = branches.impedance_at(demand.temp_out_c), branches.ratio_at(taps)
        varies = impedance.shape[1] > 1 or (impedance[:, 0] != branches.impedance).any() or (ratio != self._ratio).any()
        ends = incidence(network) if varies else ()
        held = np.clip(np.zeros((len(holders.bus), steps)), holders.min_kvar[:, None], holders.max_kvar[:, None])

        def step(voltage: Complexes) -> None:
            current = demand.net_kva(network, np.abs(voltage) if network.zip_shares.any() else None) / voltage
            np.conj(current, out=current)
            current[holders.bus] += np.conj(-1j * held / voltage[holders.bus])
            if varies:
                now = branch_currents(network, voltage, impedance, ratio)
                usual = branch_currents(network, voltage, branches.impedance[:, None], self._ratio)
                current += ends[0] @ (now[0] - usual[0]) + ends[1] @ (now[1] - usual[1])
            np.subtract(self.unloaded[sources:, None], self.solve(current[sources:]), voltage[sources:])
            if len(held):
                held[:] = self._adjusted(
                    held, np.nan_to_num(holders.voltage_pu[:, None] - np.abs(voltage[holders.bus]))
                )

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
        adjusted: Floats = np.clip(kvar + more, low, high)
        return adjusted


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
    return tuple(
        sparse.csr_matrix((np.ones(len(numbers)), (b, numbers)), shape) for b in (branches.start, branches.end)
    )
