"""A network and its demand as the arrays that the power flow takes, and the flow that it gives."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from flextools.core.arrays import Bools, Complexes, Floats, Ints, pick_columns

DEAD = -1
"""The bus of a node that no closed branch joins to a source."""

PHASES = "a", "b", "c", "ab", "bc", "ca"
"""What a single-phase load lies across: a phase and the neutral, or two phases."""
CONDUCTORS = "a", "b", "c", "n"

_REFERENCE_C = 20


@dataclass(frozen=True)
class Branches:
    """Each is an ideal transformer at its start, and then a pi: `shunt`, `impedance`, `end_shunt`."""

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
    end_shunt: Complexes
    zero_impedance: Complexes
    zero_shunt: Complexes
    zero_end_shunt: Complexes
    """The pi of the zero sequence. NaN where it is not known."""
    clock_deg: Floats
    """The shift that only its vector group states. A balanced flow leaves it out."""
    lacks_clock: Bools
    """Whether its whole shift is none that its windings can have."""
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

    @cached_property
    def is_busbar(self) -> Bools:
        is_busbar: Bools = self.impedance == 0
        return is_busbar

    def impedance_at(self, temp_out_c: Floats | None, plain: bool = False) -> Complexes:
        impedance = (self.plain_impedance if plain else self.impedance)[:, None]
        if temp_out_c is None or not self.alpha.any():
            return impedance
        return impedance + impedance.real * self.alpha[:, None] * (temp_out_c - _REFERENCE_C)

    def ratio_at(self, taps: Floats) -> Complexes:
        return self.ratio[:, None] * (1 + taps * self.tap_step[:, None])


@dataclass(frozen=True)
class VoltageControllers:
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
class FusedNetwork:
    """A network with the ends of each busbar as one bus. Its other branches are in the same order."""

    network: "Network"
    home: Ints
    """The bus that each has become."""


@dataclass(frozen=True)
class Network:
    """Nodes that closed switches join are one bus, unless they have a rating. The sources are the first buses."""

    bus_of: dict[str, int]
    names: list[str]
    """Of a node of each bus. Empty for the end of a branch behind its switch."""
    kv: Floats
    source_pu: Complexes
    branches: Branches
    tree: Tree
    holders: VoltageControllers
    shunt: Complexes
    load_kva: Complexes
    generation_kva: Complexes
    """These two are those that the network's own file has."""
    zip_kva: Complexes
    """Of the loads in `load_kva` that state their own model: the constant impedance, current and power."""
    zip_shares: tuple[float, float]
    """Of all other load, the constant impedance and the constant current."""
    source_impedance: Complexes
    """In the negative and in the zero sequence."""
    outlets: Ints
    """The places of single-phase loads, by `outlet`. Powers have a row for each bus, and then for each of these."""
    fused: FusedNetwork | None = None
    """If it has busbars."""

    @property
    def three_phase(self) -> bool:
        return bool(len(self.outlets))

    @property
    def phases(self) -> int:
        return 3 if self.three_phase else 1

    def outlet(self, bus: int, phase: str) -> int:
        """A number for the place of a load. On all three phases, which is no `phase`, that is its bus."""
        return bus + self.size * (PHASES.index(phase) + 1) if phase else bus

    @property
    def outlet_places(self) -> Ints:
        """Of each of the outlets, its number in `PHASES` and its bus."""
        return np.array(np.divmod(self.outlets - self.size, self.size))

    @cached_property
    def row_of(self) -> dict[int, int]:
        """Each outlet's row among the powers."""
        return {outlet: row for row, outlet in enumerate([*range(self.size), *self.outlets.tolist()])}

    @property
    def row_buses(self) -> Ints:
        return np.append(np.arange(self.size), self.outlets % self.size)

    def with_outlets(self, outlets: Iterable[int]) -> "Network":
        if not (new := sorted(set(outlets) - set(self.row_of))):
            return self
        return self._with_powers(np.append(self.outlets, new), lambda own: np.pad(own, (0, len(new))))

    def balanced(self) -> "Network":
        """With its own single-phase loads spread over all three."""
        return self._with_powers(self.outlets[:0], self.by_bus)

    def by_bus(self, powers: Complexes) -> Complexes:
        sums = np.zeros(self.size, np.complex128)
        np.add.at(sums, self.row_buses, powers)
        return sums

    def _with_powers(self, outlets: Ints, changed: Callable[[Complexes], Complexes]) -> "Network":
        load, generation, *by_model = map(changed, (self.load_kva, self.generation_kva, *self.zip_kva))
        return replace(self, outlets=outlets, load_kva=load, generation_kva=generation, zip_kva=np.array(by_model))

    def zones(self, joins: Bools) -> Ints:
        """For each bus, a number that it shares with all that those branches join it to."""
        from scipy.sparse import coo_matrix
        from scipy.sparse.csgraph import connected_components

        graph = coo_matrix((joins[joins], (self.branches.start[joins], self.branches.end[joins])), (self.size,) * 2)
        return np.asarray(connected_components(graph, directed=False)[1])

    @property
    def solid(self) -> "Network":
        """With no branch that lacks an impedance."""
        return self.fused.network if self.fused else self

    @cached_property
    def follows_voltage(self) -> bool:
        return any(self.zip_shares) or bool(self.zip_kva[:2].any())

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
    """Load and generation as kW + j kvar, with a row for each bus and outlet, and a column for each step."""

    load_kva: Complexes
    """At nominal voltage."""
    generation_kva: Complexes | None = None
    temp_out_c: Floats | None = None
    load_scale: Floats | None = None
    """The factor with which the network's own loads are in `load_kva`."""

    def at(self, steps: Ints | Bools | slice) -> "Demand":
        return pick_columns(self, steps)

    def taken(self, steps: Ints) -> "Demand":
        """A copy of those steps, which may repeat."""
        parts = self.load_kva, self.generation_kva, self.temp_out_c, self.load_scale
        copies: list[Any] = [None if part is None else np.take(part, steps, axis=-1) for part in parts]
        return Demand(*copies)

    def net_kva(self, network: Network, voltage_pu: Floats | None = None) -> Complexes:
        load = self.load_kva
        if voltage_pu is not None and network.follows_voltage:
            (z, i), by_z, by_i = network.zip_shares, voltage_pu**2 - 1, voltage_pu - 1
            load = load * (1 + z * by_z + i * by_i)
            if network.zip_kva.any():
                own, stated = network.zip_kva[:, :, None], network.zip_kva.sum(axis=0)[:, None]
                more = (own[0] - z * stated) * by_z + (own[1] - i * stated) * by_i
                load += more if self.load_scale is None else more * self.load_scale
        return load if self.generation_kva is None else load - self.generation_kva


class Ends(NamedTuple):
    """What goes into each branch, in three phases by phase."""

    start_kva: Complexes
    end_kva: Complexes
    start_current: Floats


@dataclass(frozen=True)
class Flow:
    """A step that did not converge is NaN throughout.

    In three phases, `voltage_pu` has the buses of phase a, then of b and c; and `loading` the branches of `CONDUCTORS`.
    """

    voltage: Complexes
    """In three phases by sequence."""
    voltage_pu: Floats
    net_kva: Complexes
    """The load less the generation of each bus, without what holds its voltage."""
    ends: Callable[[], Ends]
    """Only the view of the branches needs them."""
    losses_kw: Floats
    loading: Floats
    taps: Floats
    source_kva: Complexes
    weakest: Ints
    unbalance: Floats | None = None
    neutral_a: Floats | None = None
    """These two only in three phases."""

    @property
    def converged(self) -> Bools:
        converged: Bools = ~np.isnan(self.voltage_pu[0])
        return converged
