"""Hosting capacity: the most power that a node can add in every step before a limit is broken.

A flow for each node in each step would take too long. So a node's power is found in one step, and what it changes there
is laid over all the others. Those that this brings near a limit get an exact flow, and any that fails is the next.
"""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from flextools.core.arrays import Complexes, Floats, Ints
from flextools.subjects.grid.model.flow import ExactFlow, blocks
from flextools.subjects.grid.model.iteration import cached_rows
from flextools.subjects.grid.model.limits import NO_WORSE, OVERLOAD, UNBALANCE, UNDERVOLTAGE, Checks
from flextools.subjects.grid.model.network import Demand, Flow, Network
from flextools.subjects.grid.model.sequences import in_phases

NO_LIMIT, NO_SOLUTION = -1, -2
_MARGIN = 2e-3
"""The result is so far below where a limit is reached, which spares a search among steps that are nearly alike."""
_PRECISION = 2e-4
_LEAST_KW, _MOST_KW = 1e-3, 1e9
_FIRST_SUSPECTS, _MOST_SUSPECTS = 8, 256
_VALUES_IN_MEMORY = 2**25
_TAP_BAND = 1.2
"""Of a tap's step: how far a held voltage may lie from where another step's change would put it."""


@dataclass(frozen=True)
class Hosted:
    kw: float = np.inf
    check: int = NO_LIMIT
    step: int = 0


class Addition(NamedTuple):
    """Load or generation in a row of the demand."""

    row: int
    kva_per_kw: complex
    generates: bool


class _Trial(NamedTuple):
    steps: Any
    kw: float
    wants_phasors: bool = False


Found = TypeVar("Found")
_Search = Generator[_Trial, tuple[Floats, Any], Found]
"""It asks for flows, and gets each check's excess and perhaps its phasor, with a row for each step."""


def hosting(
    exact: ExactFlow,
    checks: Checks,
    demand: Callable[[slice], Demand],
    steps: int,
    additions: list[Addition],
    advance: Callable[[int], None],
) -> list[Hosted]:
    """`advance` gets the additions that are done, times their steps."""
    found, together = [Hosted()] * len(additions), 32 if exact.network.three_phase else 512
    length = -(-steps // -(-steps * len(checks.row) // _VALUES_IN_MEMORY))
    for start in range(0, steps, length):
        period = _Period(exact, checks, demand(slice(start, start + length)), start)
        for first in range(0, len(additions), together):
            some = slice(first, first + together)
            found[some] = period.searched(additions[some], found[some])
            advance(len(found[some]) * period.steps)
        del period
    return found


def _phasors(network: Network, checks: Checks, flow: Flow) -> Complexes:
    """For each check, a number as large as its value, to which changes add as they do to its voltage or its current."""
    branches, (start, end, _), voltage = network.branches, flow.ends(), flow.voltage
    if network.three_phase:
        phases = in_phases(voltage).reshape(3, network.size, -1)
        into = [
            np.conj(kva.reshape(3, -1, kva.shape[1]) / phases[:, buses])
            for kva, buses in ((start, branches.start), (end, branches.end))
        ]
        current = np.concatenate([into[1], (into[1] - into[0]).sum(axis=0, keepdims=True)]).reshape(flow.loading.shape)
        voltage, uneven = (
            phases.reshape(voltage.shape),
            voltage[network.size : 2 * network.size] / voltage[: network.size],
        )
    else:
        current, uneven = np.conj(end / voltage[branches.end]), voltage[:0]
    current *= flow.loading / np.maximum(np.abs(current), 1e-300)
    sources = {OVERLOAD: current, UNBALANCE: uneven}
    return np.concatenate([sources.get(kind, voltage)[rows] for kind, rows in checks.rows.items()])


class _Period:
    """Steps whose flows are all in memory."""

    @np.errstate(invalid="ignore")
    def __init__(self, exact: ExactFlow, checks: Checks, demand: Demand, start: int) -> None:
        network = exact.network
        self._exact, self._checks, self._demand, self._start = exact, checks, demand, start
        self.steps = demand.load_kva.shape[1]
        self._phasors = np.empty((len(checks.row), self.steps), np.complex64)
        self._before = np.empty((self.steps, len(checks.row)), np.float32)
        for steps in blocks(network, self.steps):
            flow = exact(demand.at(steps))
            self._phasors[:, steps] = _phasors(network, checks, flow)
            self._before[steps] = checks.values(flow).T
        self._failed = np.flatnonzero(np.isnan(self._before[:, 0]))
        self._is_broken = np.asarray((self._before > checks.bound).any(axis=0))
        # Turned so that its mean is real, each phasor keeps within a narrow box.
        self._turn = np.exp(-1j * np.angle(self._phasors.mean(axis=1))).astype(np.complex64)
        self._phasors *= self._turn[:, None]
        self._box = [
            np.array([part.min(axis=1), part.max(axis=1)]) for part in (self._phasors.real, self._phasors.imag)
        ]

        branches, holders = network.branches, network.holders
        tap_step = np.abs(branches.tap_step[~np.isnan(branches.target_pu)]).max(initial=0)
        self._doubt = _TAP_BAND * tap_step * np.abs(checks.bound)
        """By how much a control may make an estimate miss. Near a reactive limit, by anything."""
        self._doubt += _MOST_KW * np.isfinite([holders.min_kvar, holders.max_kvar]).any()
        self._warming = 0 if demand.temp_out_c is None else branches.alpha.max(initial=0) * np.ptp(demand.temp_out_c)

    def searched(self, additions: list[Addition], so_far: list[Hosted]) -> list[Hosted]:
        """The searches take turns, so that their flows are solved together."""
        searches, found = [self._search(*own) for own in zip(additions, so_far, strict=True)], list(so_far)
        answers: Iterator[tuple[int, Any]] = ((number, None) for number in range(len(searches)))
        while True:
            asked: dict[int, _Trial] = {}
            for number, answer in answers:
                try:
                    asked[number] = searches[number].send(answer)
                except StopIteration as done:
                    found[number] = done.value
            if not asked:
                return found
            answers = self._answers(additions, asked)

    def _answers(self, additions: list[Addition], asked: dict[int, _Trial]) -> Iterator[tuple[int, Any]]:
        network, checks = self._exact.network, self._checks
        width = blocks(network, 2**20)[0].stop
        for wants_phasors in (False, True):
            left = [number for number, trial in asked.items() if trial.wants_phasors == wants_phasors]
            while left:
                stops = np.cumsum([len(asked[number].steps) for number in left])
                count = max(int(np.searchsorted(stops, width, "right")), 1)
                now, left = left[:count], left[count:]
                columns = [
                    slice(stop - len(asked[number].steps), stop) for number, stop in zip(now, stops, strict=False)
                ]
                steps = np.concatenate([asked[number].steps for number in now])
                demand = self._demand.taken(steps)
                generation = np.zeros_like(demand.load_kva) if demand.generation_kva is None else demand.generation_kva
                for number, own in zip(now, columns, strict=True):
                    row, kva_per_kw, generates = additions[number]
                    (generation if generates else demand.load_kva)[row, own] += asked[number].kw * kva_per_kw
                flow = self._exact(replace(demand, generation_kva=generation))
                with np.errstate(invalid="ignore"):
                    excess = checks.values(flow).T - self._allowed(self._before[steps])
                    phasors = _phasors(network, checks, flow).T * self._turn if wants_phasors else excess
                yield from ((number, (excess[own], phasors[own])) for number, own in zip(now, columns, strict=True))

    def _allowed(self, before: Any) -> Floats:
        return self._checks.allowed(before.T).T if self._is_broken.any() else self._checks.bound

    def _search(self, addition: Addition, best: Hosted) -> _Search[Hosted]:
        if len(self._failed) and best.kw:
            return Hosted(0, NO_SOLUTION, self._start + int(self._failed[0]))
        own = self._own_voltages(addition.row)
        sizes = np.abs(self._phasors[own])
        extremes = [int(sizes.min(axis=0).argmin()), int(sizes.max(axis=0).argmax())]
        step: int | None = extremes[addition.generates]
        fails = best.kw == np.inf
        while step is not None and best.kw:
            if fails and (best := (yield from self._crossing(addition, step, best.kw))).kw in (0, np.inf):
                break
            step, fails = (yield from self._failing_step(own, extremes, step, best.kw)), True
        return best

    def _own_voltages(self, row: int) -> Ints:
        """The checks of the voltages at which that row draws its current: one, or one for each phase."""
        network = self._exact.network
        phases = np.arange(network.phases) if row < network.size else network.outlet_places[0, [row - network.size]]
        rows = network.row_buses[row] + network.size * phases
        return np.asarray(np.searchsorted(self._checks.rows[UNDERVOLTAGE], rows))

    def _crossing(self, addition: Addition, step: int, too_much: float) -> _Search[Hosted]:
        """Where the first limit is reached in one step."""
        before = self._before[step].astype(np.float64)
        allowed = self._allowed(before[None]).ravel()
        kw, check = yield from self._secant(addition, step, (0.0, before - allowed), too_much, 0 * allowed)
        if check >= 0 and before[check] > self._checks.bound[check] and kw > _LEAST_KW:
            (excess,), _ = yield _Trial([step], kw / 2)
            if excess[check] >= -NO_WORSE:  # it gets worse from the first watt
                kw = 0
            else:  # the flow has turned round, so what came within its limit on the way must stay there
                leeway = allowed - self._checks.bound
                leeway *= excess + leeway < 0
                kw, check = yield from self._secant(addition, step, (kw / 2, excess + leeway), 1.001 * kw, leeway)
        return Hosted((1 - _MARGIN) * kw * (kw > _LEAST_KW), check, self._start + step)

    def _secant(
        self, addition: Addition, step: int, fits: tuple[float, Floats], high: float, stricter: Floats
    ) -> _Search[tuple[float, int]]:
        """The power at which a check first fails, and that check. `fits` is a lower power with its excess."""
        network, (last_kw, last) = self._exact.network, fits
        low, check = last_kw, NO_SOLUTION
        kw = 10 * network.kv[network.row_buses[addition.row]] ** 1.5 if high == np.inf else high
        while high - low > _PRECISION * low and high > _LEAST_KW:
            if kw > _MOST_KW:
                return np.inf, NO_LIMIT
            (excess,), _ = yield _Trial([step], kw)
            guess, excess = np.nan, excess + stricter
            if np.isnan(excess[0]):
                high, check = kw, NO_SOLUTION
            else:
                if excess.max() > 0:
                    high, check = kw, int(excess.argmax())
                else:
                    low = kw
                slope = (excess - last) / (kw - last_kw)
                reached = np.divide(-excess, slope, out=np.full(len(slope), np.inf), where=slope > 0)
                first = int(reached.argmin())
                guess, last_kw, last = kw + reached[first], kw, excess
                if abs(guess - kw) <= _PRECISION * kw and low <= guess <= high:
                    return guess, first
            kw = guess if low < guess < min(high, 100 * kw) else min((low + high) / 2, 100 * kw)
        return low, check

    def _failing_step(self, own: Ints, extremes: list[int], known: int, kw: float) -> _Search[int | None]:
        (excess,), (phasors,) = yield _Trial([known], kw, True)
        if not excess.max() <= 0:
            return known
        change = phasors - self._phasors[:, known]
        # The same power is more current in a step with a lower voltage.
        scale = np.conj(phasors[own, None] / (self._phasors[own] + change[own, None])).astype(np.complex64)
        rows, sizes, risk, doubt = self._estimated(change, scale, excess)
        unchecked, count, error = np.arange(self.steps) != known, _FIRST_SUSPECTS, np.inf
        while len(suspects := np.flatnonzero(unchecked & (doubt + 2 * error > 0))):
            is_first = error == np.inf
            if len(suspects) > count:
                suspects = suspects[np.argpartition(-risk[suspects], count)[:count]]
            suspects = np.union1d(suspects, extremes) if is_first else suspects
            excess, _ = yield _Trial(suspects, kw)
            if not (excess <= 0).all():
                badness = np.maximum((excess[:, rows] / sizes).max(axis=1), excess.max(axis=1))
                return int(suspects[np.argmax(np.where(excess.max(axis=1) <= 0, -np.inf, badness))])
            missed = ((excess[:, rows] / sizes).max(axis=1) - risk[suspects])[~np.isin(suspects, extremes)]
            error = missed.max(initial=0 if is_first else error)
            unchecked[suspects], count = False, min(4 * count, _MOST_SUSPECTS)
        return None

    def _estimated(self, change: Complexes, scale: Complexes, excess: Floats) -> tuple[Ints, Floats, Any, Any]:
        """The checks that matter and the sizes of their changes; and for each step its worst excess as a share of
        those, as it is estimated and as it may be at most."""
        checks, sizes, middle = self._checks, np.maximum(np.abs(change), NO_WORSE), scale.mean()
        doubt = self._doubt + self._warming * sizes
        real, imag = self._box[0] + (change * middle).real, self._box[1] + (change * middle).imag
        furthest = np.hypot(np.abs(real).max(axis=0), np.abs(imag).max(axis=0))
        nearest = np.hypot(np.clip(0, *real), np.clip(0, *imag))
        most = np.where(checks.sign > 0, furthest, -nearest) + sizes * (np.abs(scale - middle).max() + 0.01) + doubt
        matters = (most > checks.bound) & ((sizes > NO_WORSE) | (doubt > NO_WORSE))
        matters[np.argmax(excess / sizes)] = True
        rows = np.flatnonzero(matters)
        risk, at_most = np.full((2, self.steps), -np.inf, np.float32)
        for part in cached_rows(len(rows), self.steps // 4 + 1):
            own = rows[part, None]
            base, sign, bound = self._phasors[rows[part]], checks.sign[own], checks.bound[own]
            values = np.abs(
                base + change[own].astype(np.complex64) * scale[checks.conductor[rows[part]] % len(scale)]
            ) * sign.astype(np.float32)
            values -= (
                np.maximum(np.abs(base) * sign + NO_WORSE, bound)
                if self._is_broken[own].any()
                else bound.astype(np.float32)
            )
            values *= (1 / sizes[own]).astype(np.float32)
            np.maximum(risk, values.max(axis=0), out=risk)
            if doubt.any():
                np.maximum(at_most, (values + (doubt / sizes)[own].astype(np.float32)).max(axis=0), out=at_most)
        return rows, sizes[rows], risk, np.maximum(risk, at_most)
