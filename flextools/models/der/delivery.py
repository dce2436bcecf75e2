"""Deliver accepted bids one after another, each measured against the baseline from before any of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from flextools.arrays import Floats
from flextools.models.der.dispatch import Accepted, Activation, Split
from flextools.models.der.parts import COMPONENTS, Terms
from flextools.models.der.pool import Scheduled
from flextools.solve.solver import Solver

ROUNDING_KW = 1e-4


@dataclass(frozen=True)
class Delivered:
    activations: list[Activation]
    kw: float
    """The mean while it is held."""


@dataclass(frozen=True)
class Lacking:
    most_kw: float
    rebound_kw: float
    """Of earlier bids, which had to be made good first."""


class Delivery:
    def __init__(self, pool: Sequence[Scheduled], terms: Terms, bids: Sequence[Accepted], relay: bool) -> None:
        self._pool, self._terms, self._relay = pool, terms, relay
        shape = len(terms.spot), len(bids[0].members) if bids else 0
        self._astray = np.zeros(shape)
        """Each device's draw above its baseline that no bid asked for."""
        self._held = np.zeros(shape, np.bool_)
        for bid in bids:
            self._held[bid.step : bid.step + terms.hold] |= bid.members

    def deliver(self, bid: Accepted, kw: float, solver: Solver) -> Delivered | Lacking:
        """What all its steps lack is held throughout. A rebound that is larger in some is then met step by step."""
        terms, activations = self._terms, list[Activation]()
        rows = slice(bid.step, bid.step + terms.hold)

        def lacking() -> Floats:
            short: Floats = kw + bid.sign * (self._astray[rows] @ bid.members)
            return short

        rebound = float(lacking().max() - kw)
        rounds = [(0, terms)] + [
            (later, replace(terms, hold=1, recovery=terms.recovery + terms.hold - 1 - later))
            for later in range(terms.hold)
        ]
        for later, own in rounds:
            if (wanted := float(lacking()[later : later + own.hold].min())) > ROUNDING_KW / 10:
                split = Split(self._pool, own, replace(bid, step=bid.step + later), self._relay)
                if wanted > (most := split.most_kw(solver)) + ROUNDING_KW:
                    return Lacking(max(most + kw - wanted, 0), rebound if rebound > ROUNDING_KW else 0)
                parts = split.deliver(min(wanted, most), solver)
                activations += [self._booked(part, bid.step + later, own.hold) for part in parts]
        delivered = Delivered(activations, kw - float(lacking().mean()))
        helping = np.maximum(-bid.sign * self._astray[rows], 0) * bid.members
        self._astray[rows] += bid.sign * kw * helping / np.maximum(helping.sum(1, keepdims=True), 1e-12)
        return delivered

    def _booked(self, part: Activation, step: int, hold: int) -> Activation:
        """A rebound within another bid is netted with that bid, and is not bought on the day-ahead market."""
        rows, terms = slice(step, step + len(part.changes)), self._terms
        self._astray[rows, part.device] += part.changes
        netted = (part.changes * self._held[rows, part.device] * terms.spot[rows, None])[hold:].sum(0) * terms.hours
        costs = part.costs - np.outer(np.isin(COMPONENTS, ("indirect", "rebound")), netted)
        return replace(part, kw=part.kw * hold / terms.hold, costs=costs)
