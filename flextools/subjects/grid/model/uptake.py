"""How many homes can get a device, if they do so in a random order."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from flextools.core.arrays import Floats, Ints
from flextools.subjects.grid.model.flow import ExactFlow, blocks
from flextools.subjects.grid.model.hosting import NO_LIMIT, NO_SOLUTION
from flextools.subjects.grid.model.limits import Checks
from flextools.subjects.grid.model.network import Demand


@dataclass(frozen=True)
class Devices:
    """With a row for each device, and a column for each step."""

    load_kw: Floats
    load_kvar: Floats
    pv_kw: Floats


@dataclass
class Draw:
    """An order of the homes, and how far it gets."""

    home: Ints
    device: Ints
    hosted: int
    check: int = NO_LIMIT
    step: int = 0
    """These two are of what the next home breaks."""


def draws_of(homes: int, devices: int, count: int, seed: int) -> list[Draw]:
    """The orders depend on the seed alone, so that kinds of device can be compared on the same ones."""
    draws = []
    for number in range(count):
        random = np.random.default_rng([seed, number])
        draws.append(Draw(random.permutation(homes), np.resize(random.permutation(devices), homes), homes))
    return draws


class Uptake:
    """`rows` are those of the homes in the demand."""

    def __init__(self, exact: ExactFlow, checks: Checks, rows: Ints, devices: Devices) -> None:
        self._exact, self._checks, self._rows = exact, checks, rows
        self._load_kva, self._pv_kw = devices.load_kw + 1j * devices.load_kvar, devices.pv_kw

    def settle(self, draws: list[Draw], demand: Callable[[slice], Demand], advance: Callable[[int], None]) -> None:
        """Lower each draw's count until it keeps the limits in all steps. One device fewer may break a limit that more
        kept, as on another phase, so a lowered count has to pass every block again."""
        parts = blocks(self._exact.network, self._pv_kw.shape[1])
        passed, turn = np.zeros(len(draws), np.int64), 0
        while (passed < len(parts)).any():
            steps, turn = parts[turn % len(parts)], turn + 1
            base = demand(steps)
            allowed = self._checks.allowed(self._checks.values(self._exact(base)))
            for number in np.flatnonzero(passed < len(parts)):
                hosted = draws[number].hosted
                self._lower(draws[number], base, steps, allowed)
                passed[number] = 1 + passed[number] * (draws[number].hosted == hosted)
            advance(1)

    def _lower(self, draw: Draw, base: Demand, steps: slice, allowed: Floats) -> None:
        while draw.hosted:
            excess = self._values(draw, base, np.arange(steps.start, steps.stop), draw.hosted) - allowed
            if (excess <= 0).all():
                return
            worst = int(excess.max(axis=0).argmax())  # or the first with no solution
            for part in blocks(self._exact.network, draw.hosted):
                counts = np.arange(part.start, part.stop) + 1
                at = np.full(len(counts), worst)
                excess = self._values(draw, base.taken(at), steps.start + at, counts) - allowed[:, at]
                if (fails := ~(excess <= 0).all(axis=0) | (counts == draw.hosted)).any():
                    own = excess[:, fails.argmax()]
                    draw.hosted, draw.step = int(counts[fails.argmax()]) - 1, steps.start + worst
                    draw.check = NO_SOLUTION if np.isnan(own[0]) else int(own.argmax())
                    break

    def _values(self, draw: Draw, base: Demand, steps: Ints, counts: Ints | int) -> Floats:
        """The checks' values with the first so many devices, in each of those steps."""
        load = base.load_kva.copy()
        generation = np.zeros_like(load) if base.generation_kva is None else base.generation_kva.copy()
        load_kva, pv_kw = self._load_kva[:, steps], self._pv_kw[:, steps]
        for place in range(np.max(counts)):
            row, device = self._rows[draw.home[place]], draw.device[place]
            load[row] += load_kva[device] * (place < counts)
            generation[row] += pv_kw[device] * (place < counts)
        return self._checks.values(self._exact(replace(base, load_kva=load, generation_kva=generation)))
