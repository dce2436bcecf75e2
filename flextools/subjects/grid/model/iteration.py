"""Voltages for many steps at once: the loads' currents give new voltages, until those stand still."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from flextools.core.arrays import Bools, Complexes, Floats, Ints
from flextools.subjects.grid.model.network import Demand, Network

TOLERANCE_PU = 1e-8
_USUAL_ITERATIONS, _MOST_ITERATIONS = 14, 400
_ROUGH_STEPS = 5
_WATCHED, _SAMPLED = 8, 64
_CACHED_VALUES = 2**14

Step = Callable[[Complexes], None]
"""Turns voltages into the next ones, in place."""


class Method(Protocol):
    """A way from one guess of the voltages to the next."""

    def prepared(self, demand: Demand, taps: Floats, rough_steps: int = 0) -> tuple[Complexes, Step, Complexes | None]:
        """The first voltages, the step, and what they must be multiplied by at the end, if anything.

        The first voltages are those at no load, or what some `rough_steps` make of them, where those are cheap.
        """


def cached_rows(count: int, steps: int) -> list[slice]:
    """So few rows at a time that they stay in the processor's cache from one operation to the next."""
    length = max(_CACHED_VALUES // steps, 1)
    return [slice(start, min(start + length, count)) for start in range(0, count, length)]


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
            # The negative and the zero sequence have no voltage at no load.
            pulled = np.where(np.abs(unloaded) > TOLERANCE_PU, np.abs(guess / unloaded - 1), 0)
            result[:, left], weakest[left] = np.nan, pulled.argmax(axis=0)
    return result, weakest


def _iterated(method: Method, demand: Demand, taps: Floats, most: int) -> tuple[Complexes, Bools]:
    voltage, step, factor = method.prepared(demand, taps, _ROUGH_STEPS * (demand.load_kva.size > _CACHED_VALUES))
    before = voltage[:, ::_SAMPLED].copy()
    step(voltage)
    # Comparing every bus costs half a step, so until the end is near only those that move most are watched.
    moved = np.abs(voltage[:, ::_SAMPLED] - before).max(axis=1)
    watched: Any = np.argsort(moved)[-_WATCHED:]
    largest = moved.max()
    for iteration in range(most):
        last = voltage[watched].copy()
        step(voltage)
        change = _largest_change(last, voltage[watched])
        if isinstance(watched, slice) and not (change > TOLERANCE_PU).any():
            break
        earlier, largest = largest, np.fmax.reduce(change, initial=0.0)
        if largest * largest <= TOLERANCE_PU * earlier or largest <= TOLERANCE_PU or iteration == most - 2:
            watched = slice(None)
    if factor is not None:
        voltage *= factor
    return voltage, change <= TOLERANCE_PU


def _largest_change(before: Complexes, after: Complexes) -> Floats:
    """In each step, of any real or imaginary part."""
    largest = np.zeros(2 * before.shape[1])
    for rows in cached_rows(*before.shape):
        parts = np.subtract(before[rows], after[rows], order="C").view(np.float64)
        np.maximum(largest, np.abs(parts, out=parts).max(axis=0), out=largest)
    return np.maximum(largest[::2], largest[1::2])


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
        if rough_steps:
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
        for buses, own in ((branches.start, branches.shunt), (branches.end, branches.end_shunt)):
            np.add.at(shunt, buses, own[:, None] * squared[branches.end])
        shunted, follows_voltage = np.flatnonzero(shunt.any(axis=1)), network.follows_voltage
        impedance, shunt = impedance.astype(voltage.dtype), shunt[shunted].astype(voltage.dtype)
        power, current = np.conj(demand.net_kva(network), dtype=voltage.dtype), np.empty_like(voltage)
        at, through, parts = list(voltage), list(current), cached_rows(*voltage.shape)
        impedance = np.concatenate([np.zeros((1, impedance.shape[1]), impedance.dtype), impedance])
        inwards = [(through[bus], through[parent]) for bus, parent in reversed(self._pairs)]
        outwards = [(at[parent], through[bus], at[bus]) for bus, parent in self._pairs]
        add, subtract = np.add, np.subtract

        def step(_: Any) -> None:
            now = np.conj(demand.net_kva(network, np.abs(voltage) * np.abs(scale))) if follows_voltage else power
            for rows in parts:
                # conj(S / V) as conj(S) V / |V|², since NumPy divides complex numbers one by one.
                size, drawn = np.abs(voltage[rows]), current[rows]
                np.multiply(now[rows], voltage[rows], out=drawn)
                drawn *= np.reciprocal(np.square(size, out=size), out=size)
            if len(shunted):
                current[shunted] += shunt * voltage[shunted]
            for own, above in inwards:
                add(above, own, above)
            for rows in parts:
                current[rows] *= impedance[rows]
                for above, drop, own in outwards[max(rows.start - 1, 0) : rows.stop - 1]:
                    subtract(above, drop, own)

        return step


def turns_ratios(network: Network, taps: Floats) -> Complexes:
    """Of a radial network, each bus's voltage over the source's if nothing flowed."""
    tree, ratio = network.tree, network.branches.ratio_at(taps)
    scale = np.ones((network.size, taps.shape[1]), np.complex128)
    for bus in range(1, network.size) if (ratio != 1).any() else ():
        branch, above = tree.branch[bus], scale[tree.parent[bus]]
        scale[bus] = above / ratio[branch] if network.branches.end[branch] == bus else above * ratio[branch]
    return scale
