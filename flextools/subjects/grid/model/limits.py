"""The limits of a network, as one list of checks on its flow."""

from dataclasses import dataclass

import numpy as np

from flextools.core.arrays import Floats, Ints
from flextools.subjects.grid.model.network import CONDUCTORS, Flow, Network

KINDS = ("undervoltage", "overvoltage", "overload", "collapse", "unbalance")
UNDERVOLTAGE, OVERVOLTAGE, OVERLOAD, COLLAPSE, UNBALANCE = range(len(KINDS))
NO_WORSE = 2e-6
"""By how much what is beyond its limit already may move further, as the flow is no more exact than that."""


@dataclass(frozen=True)
class Limits:
    """Voltages in per unit of a node's nominal one, the current as a share of a branch's rating, and the negative
    sequence's voltage as a share of the positive one's."""

    min_voltage: float = 0.9
    max_voltage: float = 1.1
    max_loading: float = 1.0
    max_unbalance: float = 0.02

    @property
    def by_kind(self) -> Floats:
        return np.array([self.min_voltage, self.max_voltage, self.max_loading, np.nan, self.max_unbalance])


def place_of(network: Network, kind: int, row: int) -> tuple[str, str | None]:
    """The node or the branch that a row of that kind stands for, and in three phases its phase."""
    names = network.branches.name if kind == OVERLOAD else network.names
    conductor, element = divmod(row, len(names))
    return names[element], CONDUCTORS[conductor] if network.three_phase and kind <= OVERLOAD else None


class Checks:
    """One for each limit of each phase of a named bus or a rated branch. Each has a value that must not be above its
    bound, so that of a lowest voltage is negative."""

    def __init__(self, network: Network, limits: Limits, with_overvoltage: bool = True) -> None:
        self.network = network
        buses = np.flatnonzero(np.tile(network.named, network.phases))
        rated = np.isfinite(np.minimum(network.branches.rated_start, network.branches.rated_end))
        self.rows: dict[int, Ints] = {
            UNDERVOLTAGE: buses,
            OVERVOLTAGE: buses if with_overvoltage else buses[:0],
            OVERLOAD: np.flatnonzero(np.tile(rated, len(CONDUCTORS) if network.three_phase else 1)),
            UNBALANCE: np.flatnonzero(network.named & network.three_phase),
        }
        self.row = np.concatenate(list(self.rows.values()))
        self.kind = np.repeat(list(self.rows), [len(rows) for rows in self.rows.values()])
        self.conductor = self.row // np.where(self.kind == OVERLOAD, len(rated), network.size)
        self.sign = np.where(self.kind == UNDERVOLTAGE, -1.0, 1.0)
        self.bound: Floats = self.sign * limits.by_kind[self.kind]

    def values(self, flow: Flow) -> Floats:
        rows, size = self.rows, flow.voltage_pu
        parts = [-size[rows[UNDERVOLTAGE]], size[rows[OVERVOLTAGE]], flow.loading[rows[OVERLOAD]]]
        return np.concatenate(parts if flow.unbalance is None else [*parts, flow.unbalance[rows[UNBALANCE]]])

    def excess(self, flow: Flow) -> Floats:
        return self.values(flow) - self.bound[:, None]

    def allowed(self, before: Floats) -> Floats:
        """The bounds for a change to a flow with these values: what is beyond its own already must not get worse."""
        return np.where(before > self.bound[:, None], before + NO_WORSE, self.bound[:, None])

    def place(self, check: int) -> tuple[str, str | None]:
        return place_of(self.network, self.kind[check], self.row[check])
