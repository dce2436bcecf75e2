"""The limits in a network's own file. Violations count by those of the options, so a breach of these is named."""

import numpy as np

from flextools.cli.options import Option
from flextools.core.errors import listed
from flextools.core.notices import warn
from flextools.subjects.grid.commands import NetworkOptions
from flextools.subjects.grid.inputs.network import Grid
from flextools.subjects.grid.model.network import DEAD, Flow

_SLACK = 1e-6
_LOWEST, _HIGHEST, _LOADING = NetworkOptions.min_voltage, NetworkOptions.max_voltage, NetworkOptions.max_loading


class OwnLimits:
    def __init__(self, grid: Grid, options: NetworkOptions) -> None:
        self._grid = grid
        network = grid.network
        nodes = {node: own for node, own in grid.builder.voltage_limits.items() if network.bus_of[node] != DEAD}
        numbers = {name: at for at, name in enumerate(network.branches.name)}
        stated = {
            _LOWEST: [(node, network.bus_of[node], low) for node, (low, _) in nodes.items()],
            _HIGHEST: [(node, network.bus_of[node], high) for node, (_, high) in nodes.items()],
            _LOADING: [
                (name, numbers[name], most) for name, most in grid.builder.loading_limits.items() if name in numbers
            ],
        }
        self._counted = {limit: options.value_of(limit) for limit in stated}
        self._stricter = {
            limit: [own for own in each if _sign(limit) * (self._counted[limit] - own[2]) > 0]
            for limit, each in stated.items()
            if not options.given(limit)
        }
        self._broken: dict[Option[float], dict[str, None]] = {}

    def add(self, flow: Flow) -> None:
        network = self._grid.network
        for limit, stricter in self._stricter.items():
            if stricter:
                names, rows, limits = zip(*stricter, strict=True)
                count = len(network.branches.name) if limit is _LOADING else network.size
                values = (flow.loading if limit is _LOADING else flow.voltage_pu).reshape(-1, count, len(flow.weakest))
                beyond = (_sign(limit) * (values[:, list(rows)] - np.array(limits)[:, None]) > _SLACK).any(axis=(0, 2))
                self._broken.setdefault(limit, {}).update(dict.fromkeys(np.array(names)[beyond].tolist()))

    def tell(self) -> None:
        for limit, names in self._broken.items():
            if names:
                warn(
                    f"{self._grid.name}: its own limit is broken at {'node ' * (limit is not _LOADING)}"
                    f"{listed(names, 4)}, but violations count by {limit.flag}, which is "
                    f"{self._counted[limit]:g}. Give the limit that should count."
                )


def _sign(limit: Option[float]) -> int:
    return -1 if limit is _LOWEST else 1
