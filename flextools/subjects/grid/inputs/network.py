"""The network that --network names: a plain table, pandapower's JSON or a MATPOWER case."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from flextools.cli.options import Option
from flextools.core.errors import DataError, UsageError, listed, shown, suggestion
from flextools.core.notices import warn
from flextools.subjects.grid.commands import NetworkFileOptions, NetworkOptions
from flextools.subjects.grid.inputs.matpower import from_matpower
from flextools.subjects.grid.inputs.pandapower import from_pandapower
from flextools.subjects.grid.inputs.table import from_table
from flextools.subjects.grid.model.builder import NetworkBuilder
from flextools.subjects.grid.model.limits import Limits
from flextools.subjects.grid.model.network import DEAD, Network
from flextools.tables.formats.detect import NoTable
from flextools.tables.reader import Reader


@dataclass(frozen=True)
class Grid:
    name: str
    network: Network
    limits: Limits
    types: dict[str, str]
    """The catalogue's type of each branch that has one."""
    builder: NetworkBuilder

    def bus(self, node: str, place: str) -> int:
        """Of a node that is to take a load."""
        bus_of = self.network.bus_of
        node = node if node in bus_of else re.sub(r"^(\d+)[.,]0+$", r"\1", node)  # as a column of floats has it
        if node not in bus_of:
            hint = suggestion(node, bus_of) or f" Its nodes are {listed(bus_of)}."
            raise DataError(f"{place}: {self.name} has no node {shown(node)}.{hint}")
        if bus_of[node] == DEAD:
            dead = listed(name for name, bus in bus_of.items() if bus == DEAD)
            raise DataError(f"{place}: node {shown(node)} is on an island ({dead}). Close a branch of {self.name}.")
        return bus_of[node]


def read_grid(options: NetworkOptions, reader: Reader) -> Grid:
    builder, types = read_elements(options, reader, not options.ignore_q_limits)
    z, i, _ = options.zip
    network = builder.build((z, i), not options.ignore_q_limits)
    if options.min_voltage >= options.max_voltage:
        raise UsageError("--min-voltage must be below --max-voltage.")
    _note_unequal_clocks(builder.name, network)
    return Grid(builder.name, network, options.build(Limits), types, builder)


def _note_unequal_clocks(name: str, network: Network) -> None:
    branches = network.branches
    if not branches.clock_deg.any() or network.solid.is_radial:
        return
    zone, first = network.zones(~branches.is_transformer), dict[tuple[int, int], int]()
    shift = np.degrees(np.angle(branches.ratio)) + branches.clock_deg
    for at in np.flatnonzero(branches.is_transformer).tolist():
        other = first.setdefault((zone[branches.start[at]], zone[branches.end[at]]), at)
        if (branches.clock_deg[at] - branches.clock_deg[other]) and round((shift[at] - shift[other]) / 30) % 12:
            warn(
                f"{name}: transformers {shown(branches.name[other])} and {shown(branches.name[at])} are in parallel "
                "with different clock numbers, which a balanced flow leaves out. Correct one, or give shift_deg."
            )


def read_elements(
    options: NetworkFileOptions, reader: Reader, q_limits: bool = True
) -> tuple[NetworkBuilder, dict[str, str]]:
    """With the catalogue's type of each branch that has one."""
    if not options.network:
        raise UsageError("There is no network. Give --network FILE; `flextools example feeder-flow` writes one.")
    try:
        frame = reader.read_records(options.network, _is_foreign).frame
        builder, types = from_table(frame, options.kv, options.frequency, q_limits)
    except NoTable as document:
        name, text = document.args
        is_json, types = text.lstrip().startswith("{"), {}
        builder = from_pandapower(name, text, q_limits) if is_json else from_matpower(name, text)
        if not builder.sources and options.source is None:
            _choose_source(options, builder)
            warn(
                f"{name}: has no source in service, so node {listed(builder.sources)}, which nothing feeds, was taken "
                "for it. Name it with --source NODE."
            )
        stated: list[Option[Any]] = [NetworkFileOptions.kv, NetworkFileOptions.frequency]
        for own in filter(options.by_flag, stated):
            warn(f"{name}: states its own, so {own.flag} was not used.")
    _choose_source(options, builder)
    return builder, types


def _is_foreign(head: str) -> bool:
    return bool(re.search(r'"pandapowerNet"|(?m:(^|\r)\s*(function[\s\[]+mpc[\s\]]*=|mpc\.\w+\s*=))', head))


def _choose_source(options: NetworkFileOptions, builder: NetworkBuilder) -> None:
    source, voltage = options.source, options.source_voltage
    if source is not None:
        if source not in builder.kv:
            raise DataError(f"--source: {builder.name} has no node {shown(source)}.{suggestion(source, builder.kv)}")
        builder.sources = {source: builder.sources.get(source, 1.0)}
    elif not builder.sources:
        if len(likely := builder.likely_sources()) != 1:
            unfed = f"nothing feeds {listed(likely)}, so either they are islands or"
            why = unfed if likely else "every node is fed, so"
            raise DataError(f"{builder.name}: {why} the source is unclear. Name it with --source NODE.")
        builder.sources = {likely[0]: 1.0}
    if voltage is not None:
        builder.sources = {node: voltage * own / abs(own) for node, own in builder.sources.items()}
