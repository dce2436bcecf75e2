"""A network as the arrays that the power flow takes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flextools.arrays import Bools, Complexes, Floats, Ints

DEAD = -1
"""The bus of a node that no closed branch joins to a source."""

_REFERENCE_C = 20


@dataclass(frozen=True)
class Branches:
    """Each is an ideal transformer at its start, and then a pi: `shunt`, `impedance`, `shunt`."""

    name: list[str]
    ends: list[tuple[str, str]]
    """The names of its nodes."""
    is_transformer: Bools
    winding_pu: Floats
    """The rated voltage of a transformer's winding at its end."""
    nameplate: Floats
    """The rating of one of its lines in A, or of one of its transformers in kVA."""
    start: Ints
    end: Ints
    impedance: Complexes
    shunt: Complexes
    plain_impedance: Complexes
    plain_shunt: Complexes
    """As (3.1)-(3.8) have them: the whole shunt, and for a transformer magnitudes in place of reactive parts."""
    alpha: Floats
    """The rise of its resistance for each kelvin."""
    ratio: Complexes
    """At tap 0."""
    tap: Floats
    tap_step: Floats
    tap_min: Floats
    tap_max: Floats
    target_pu: Floats
    """What the tap changer holds at its end. NaN if it does not move."""
    rated_start: Floats
    rated_end: Floats
    """Currents. Infinite if not known."""

    def impedance_at(self, temp_out_c: Floats | None, plain: bool = False) -> Complexes:
        impedance = (self.plain_impedance if plain else self.impedance)[:, None]
        if temp_out_c is None or not self.alpha.any():
            return impedance
        warmed: Complexes = impedance + impedance.real * self.alpha[:, None] * (temp_out_c - _REFERENCE_C)
        return warmed

    def ratio_at(self, taps: Floats) -> Complexes:
        ratio: Complexes = self.ratio[:, None] * (1 + taps * self.tap_step[:, None])
        return ratio


@dataclass(frozen=True)
class Holders:
    """Buses whose voltage is held by reactive power, within its limits."""

    bus: Ints
    voltage_pu: Floats
    min_kvar: Floats
    max_kvar: Floats


@dataclass(frozen=True)
class Tree:
    """The branches by which a search from the sources reaches each bus. Parents come before their children."""

    parent: Ints
    branch: Ints
    depth: Ints


@dataclass(frozen=True)
class Network:
    """Nodes that closed switches join are one bus. The sources are the first buses."""

    bus_of: dict[str, int]
    names: list[str]
    """Of a node of each bus. Empty for the loose end of an open line."""
    kv: Floats
    source_pu: Complexes
    branches: Branches
    tree: Tree
    holders: Holders
    shunt: Complexes
    load_kva: Complexes
    generation_kva: Complexes
    """These two are those that the network's own file has."""
    zip_shares: Floats
    """Of each bus's load: constant impedance and constant current of the active part, then of the reactive part."""

    @property
    def size(self) -> int:
        return len(self.kv)

    @property
    def is_radial(self) -> bool:
        return len(self.source_pu) == 1 and len(self.branches.start) == self.size - 1

    @cached_property
    def named(self) -> Bools:
        return np.array([bool(name) for name in self.names])


@dataclass(frozen=True)
class Demand:
    load_kva: Complexes
    """At nominal voltage."""
    generation_kva: Complexes | None = None
    temp_out_c: Floats | None = None

    def at(self, steps: Ints | Bools | slice) -> "Demand":
        generation, temp = self.generation_kva, self.temp_out_c
        return Demand(
            self.load_kva[:, steps],
            None if generation is None else generation[:, steps],
            None if temp is None else temp[steps],
        )

    def net_kva(self, network: Network, voltage_pu: Floats | None = None) -> Complexes:
        load = self.load_kva
        if voltage_pu is not None and network.zip_shares.any():
            z_p, i_p, z_q, i_q = network.zip_shares[:, :, None]
            by_z, by_i = voltage_pu**2 - 1, voltage_pu - 1
            load = load.real * (1 + z_p * by_z + i_p * by_i) + 1j * load.imag * (1 + z_q * by_z + i_q * by_i)
        return load if self.generation_kva is None else load - self.generation_kva
