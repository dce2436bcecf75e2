"""N-1: the flow of the whole period with one element out of service."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from flextools.core.arrays import Complexes, Floats
from flextools.subjects.grid.model.assessment import Assessment
from flextools.subjects.grid.model.flow import blocks
from flextools.subjects.grid.model.limits import Limits
from flextools.subjects.grid.model.network import DEAD, Demand, Network
from flextools.subjects.grid.model.three_phase import exact_flow


@dataclass(frozen=True)
class Outage:
    rest: Network
    assessment: Assessment
    cut_load_kw: Floats
    cut_generation_kw: Floats
    """In each step, of what no longer has a way to a source."""


def outage(whole: Network, rest: Network, limits: Limits, demand: Callable[[slice], Demand], steps: int) -> Outage:
    """`demand` is that of the `whole` network."""
    buses = np.array([rest.bus_of.get(name, DEAD) for name in whole.names])[whole.row_buses]
    is_live = buses != DEAD
    outlets = (buses + rest.size * (np.array(list(whole.row_of)) // whole.size))[is_live].tolist()
    rest = rest.with_outlets(outlets)
    rows, solve, assessment = [rest.row_of[outlet] for outlet in outlets], exact_flow(rest), Assessment(rest, limits)

    def moved(powers: Complexes) -> Complexes:
        kept = np.zeros((len(rest.row_of), powers.shape[1]), np.complex128)
        kept[rows] = powers[is_live]
        return kept

    cut = np.zeros((2, steps))
    for part in blocks(whole, steps):
        given = demand(part)
        generation = None if given.generation_kva is None else moved(given.generation_kva)
        assessment.add(solve(replace(given, load_kva=moved(given.load_kva), generation_kva=generation)))
        for sign, powers in ((1, given.load_kva), (-1, given.generation_kva)):
            if powers is not None:
                cut[:, part] += np.maximum([sign * powers[~is_live].real, -sign * powers[~is_live].real], 0).sum(axis=1)
    return Outage(rest, assessment, *cut)
