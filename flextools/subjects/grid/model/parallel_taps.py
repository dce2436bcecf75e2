"""Tap changers that feed one network and work against each other, which drives a current round in a circle."""

from itertools import combinations

import numpy as np

from flextools.core.errors import counted, shown
from flextools.core.notices import warn
from flextools.subjects.grid.model.network import Flow, Network

_STEPS_APART = 1.5
"""Side by side, they may differ by the one step that their dead band allows."""
_OPPOSED_SHARE = 0.1
"""Of their ratings. Far apart, they oppose each other if one gives so much reactive power and the other takes it."""


class ParallelTaps:
    """Watches each pair of transformers between the same two zones, of which at least one holds a voltage."""

    def __init__(self, network: Network) -> None:
        self._network, branches = network, network.branches
        moves = ~np.isnan(branches.target_pu)
        self._found: dict[tuple[int, int], tuple[int, float]] = {}
        if moves.any() and not network.solid.is_radial:
            zone = network.zones(~branches.is_transformer)[branches.end]
            pairs = combinations(np.flatnonzero(branches.is_transformer).tolist(), 2)
            self._found = {(a, b): (0, 0.0) for a, b in pairs if zone[a] == zone[b] and (moves[a] or moves[b])}

    def add(self, flow: Flow) -> None:
        if not self._found:
            return
        network, branches = self._network, self._network.branches
        home = network.fused.home if network.fused else np.arange(network.size)
        kvar = flow.ends().end_kva.imag.reshape(network.phases, len(branches.start), -1).sum(axis=0)
        ratio = np.abs(branches.ratio_at(flow.taps))
        for (a, b), (steps, most) in self._found.items():
            shares = kvar[[a, b]] / branches.rated_end[[a, b], None]
            opposed = (shares.min(axis=0) < -_OPPOSED_SHARE) & (shares.max(axis=0) > _OPPOSED_SHARE)
            if all(home[buses[a]] == home[buses[b]] for buses in (branches.start, branches.end)):
                step = np.abs(branches.tap_step[[a, b]]).max()
                opposed |= flow.converged & (np.abs(ratio[a] - ratio[b]) > _STEPS_APART * step)
            circling = np.abs(shares[0] - shares[1]) / (1 / branches.rated_end[[a, b]]).sum()
            self._found[a, b] = steps + int(opposed.sum()), circling[opposed].max(initial=most)

    def tell(self) -> None:
        for pair, (steps, kvar) in self._found.items():
            if steps:
                one, other = (shown(self._network.branches.name[at]) for at in pair)
                warn(
                    f"The taps of transformers {one} and {other} run against each other in {counted(steps, 'step')}, "
                    f"and drive up to {kvar:,.0f} kvar round in a circle, which adds to their loading and losses. Give "
                    "both the same voltage_pu, tap and range."
                )
