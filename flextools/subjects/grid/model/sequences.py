"""A three-phase network as its positive, negative and zero sequence, which only the loads tie together."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from flextools.core.arrays import Bools, Complexes, Floats, Ints
from flextools.core.errors import DataError, listed, shown
from flextools.core.notices import warn
from flextools.subjects.grid.model.network import PHASES, Branches, Network
from flextools.subjects.grid.model.windings import OPEN

_TURN = np.exp(2j * np.pi / 3)
TO_PHASES = np.array([[1, 1, 1], [_TURN**2, _TURN, 1], [_TURN, _TURN**2, 1]])
"""From the positive, negative and zero sequence to a, b and c."""
ACROSS = np.vstack([TO_PHASES, (TO_PHASES - np.roll(TO_PHASES, -1, axis=0)) / np.sqrt(3)])
"""Likewise to the voltage across each of `PHASES`, over its nominal one."""

_EARTHED = 1e20
"""An admittance that holds a voltage at zero."""
_BUSBAR_SHARE = 1e-5
"""A busbar's reactance, over the least impedance beside it."""


def in_phases(by_sequence: Complexes) -> Complexes:
    """Both have three times a row for each bus or branch."""
    phases: Complexes = (TO_PHASES @ by_sequence.reshape(3, -1)).reshape(by_sequence.shape)
    return phases


def sequence_network(network: Network) -> Network:
    """One network with three times the buses and branches: those of the positive sequence, the negative, the zero."""
    own, size, sources = network.branches, network.size, len(network.source_pu)
    if unclocked := [name for name, lacks in zip(own.name, own.lacks_clock, strict=True) if lacks]:
        warn(
            f"The phase shift of transformer {listed(map(shown, unclocked), 4)} does not fit its windings, so the "
            "phases of its two sides are not matched. Give its clock number, as in Dyn11, or its shift."
        )
    modelled = _has_zero_sequence(network)
    impedance = np.where(own.is_busbar, 1j * _busbar_reactance(network), own.impedance)
    ratio = own.ratio * np.exp(1j * np.radians(own.clock_deg))
    starts, ends = modelled[own.start], modelled[own.end]
    zero = np.where(starts & ends, np.where(own.is_busbar, impedance, own.zero_impedance), OPEN)
    parts: dict[str, Any] = {
        "start": [own.start + size * number for number in range(3)],
        "end": [own.end + size * number for number in range(3)],
        "impedance": [impedance, impedance, zero],
        "shunt": [own.shunt, own.shunt, np.where(starts, own.zero_shunt, 0)],
        "end_shunt": [own.end_shunt, own.end_shunt, np.where(ends, own.zero_end_shunt, 0)],
        # The clock numbers 2, 6 and 10 turn a winding round. The others only rename the phases.
        "ratio": [ratio, np.conj(ratio), np.abs(ratio) * (-1.0) ** np.round(np.angle(ratio) / (np.pi / 3))],
    }
    tripled: dict[str, Any] = {f.name: np.tile(getattr(own, f.name), 3) for f in fields(Branches)[2:]}
    tripled |= {name: np.concatenate(each) for name, each in parts.items()}
    branches = replace(own, **tripled)
    shunt = np.array([network.shunt, network.shunt, np.where(modelled, 0, _EARTHED)])
    shunt[1:, :sources] += 1 / np.where(network.source_impedance == 0, 1 / _EARTHED, network.source_impedance)
    return replace(network, kv=np.tile(network.kv, 3), branches=branches, shunt=shunt.ravel(), fused=None)


def _has_zero_sequence(network: Network) -> Bools:
    """The buses whose zone is earthed and has all its impedances. Others have no neutral, and must need none."""
    own = network.branches
    unknown = np.isnan(own.zero_impedance)
    joins = np.where(unknown, ~own.is_transformer, own.zero_impedance != OPEN)
    zone = network.zones(joins)
    at_start, at_end = zone[own.start], zone[own.end]
    lacks = np.array([unknown | np.isnan(own.zero_shunt), unknown | np.isnan(own.zero_end_shunt)])
    earths = np.array([own.zero_shunt != 0, own.zero_end_shunt != 0]) & ~joins
    is_whole = ~np.isin(zone, np.array([at_start, at_end])[lacks])
    is_earthed = np.isin(zone, [*zone[: len(network.source_pu)], *np.array([at_start, at_end])[earths]])
    phase, bus = network.outlet_places
    for at in np.flatnonzero((phase < 3) & ~(is_whole & is_earthed)[bus])[:1]:
        load = f"Phase {PHASES[phase[at]]} of node {shown(network.names[bus[at]])}"
        if is_whole[bus[at]]:
            raise DataError(
                f"{load} has no neutral: no earthed star feeds it. Give its transformer a vector_group like Dyn11, "
                "or put the load between two phases, as with phase ab."
            )
        lacking = (lacks & (np.array([at_start, at_end]) == zone[bus[at]])).any(axis=0)
        raise DataError(f"{load} needs the zero sequence, which {_what_lacks(own, lacking)}")
    known: Bools = is_whole & is_earthed
    return known


def _what_lacks(branches: Branches, lacking: Bools) -> str:
    def names(among: Bools) -> str:
        return listed((shown(branches.name[at]) for at in np.flatnonzero(among)), 4)

    if (lines := lacking & ~branches.is_transformer).any():
        return f"is not given for line {names(lines)}. Give r0_ohm_km and x0_ohm_km, or r0_ohm and x0_ohm."
    if (ungrouped := lacking & np.isnan(branches.zero_impedance)).any():
        return f"is not given for transformer {names(ungrouped)}. Give its vector_group, like Dyn11."
    return f"the windings of transformer {names(lacking)} leave open. Give its r0_ohm and x0_ohm."


def _busbar_reactance(network: Network) -> Floats:
    own = network.branches
    group: Ints = network.fused.home if network.fused else np.arange(network.size)
    least = np.full(network.size, 1e-3)
    for buses in (own.start, own.end):
        np.minimum.at(least, group[buses[~own.is_busbar]], np.abs(own.impedance[~own.is_busbar]))
    return np.asarray(_BUSBAR_SHARE * least[group[own.start]])
