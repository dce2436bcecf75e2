"""The loads of a network's nodes, from a long table, a wide one or a snapshot."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from math import acos, tan

import numpy as np
import pyarrow as pa

from flextools.cli.reading import CommandReader
from flextools.core.arrays import Floats
from flextools.core.calendar import Calendar
from flextools.core.errors import DataError, UsageError, counted, listed, shown
from flextools.core.notation import HOUR
from flextools.core.notices import warn
from flextools.core.units import RATE_OF, UNITS, Unit, split_name
from flextools.subjects.grid.commands import NetworkOptions
from flextools.subjects.grid.inputs.network import Grid
from flextools.subjects.grid.inputs.phases import phase_of
from flextools.subjects.grid.model.network import Demand, Network
from flextools.tables import quantities
from flextools.tables.frame import KEYS, Frame, flags, group_ids, is_number
from flextools.tables.gaps import filled, gapless
from flextools.tables.names import slug
from flextools.tables.numbers import why_not_numbers
from flextools.tables.select import cell_texts
from flextools.tables.series import Inputs, different_periods
from flextools.tables.spool import Spool
from flextools.tables.sums import SeriesSums

_BATCH_ROWS = 500_000
POWERS = "load_kw", "load_kvar", "pv_kw", "curtailed_kw"
_SHARED = "load_scale", "temp_out_c", "price_eur_mwh"
_OTHER_NAMES = {"bus": "node", "p_kw": "load_kw", "q_kvar": "load_kvar", "p_mw": "load_mw", "q_mvar": "load_mvar"}
_Wide = dict[str, tuple[str, int]]
"""For each column of a node's power, its quantity and its outlet."""


@dataclass
class Loads:
    """The series are kept by outlet, and become a matrix only a block of steps at a time."""

    network: Network
    kvar_per_kw: float
    calendar: Calendar | None = None
    powers: dict[str, Spool] = field(default_factory=lambda: {name: Spool() for name in POWERS})
    shared: dict[str, Floats] = field(default_factory=dict)
    table: pa.Table | None = None
    """The input, with one row for each step."""
    currency: str = "eur"
    homes: list[int] = field(default_factory=list)
    """The outlet of each series of load_kw."""
    _outlets: set[int] = field(default_factory=set)

    @property
    def steps(self) -> int:
        return self.calendar.steps if self.calendar else 1

    def add(self, name: str, outlet: int, values: Floats) -> None:
        self.powers[name].add(outlet, values)
        self._outlets.add(outlet)
        self.homes += [outlet] * (name == "load_kw")

    def with_outlets(self, others: Iterable[int] = ()) -> "Loads":
        """Once all are added: on a network that has their outlets, and these."""
        return replace(self, network=self.network.with_outlets([*self._outlets, *others]))

    def kvar_per_kw_at(self, outlet: int) -> float:
        return 0.0 if outlet in self.powers["load_kvar"] else self.kvar_per_kw

    def demand(self, steps: slice) -> Demand:
        network, among, row = self.network, range(self.steps)[steps], self.network.row_of
        count, shared = len(among), {name: values[steps] for name, values in self.shared.items()}
        load = np.zeros((len(row), count), np.complex128)
        own = np.flatnonzero(network.load_kva)
        load[own] = network.load_kva[own, None] * shared.get("load_scale", 1.0)
        for outlet, kw in self.powers["load_kw"].within(among):
            load[row[outlet]] += kw * complex(1, self.kvar_per_kw_at(outlet))
        for outlet, kvar in self.powers["load_kvar"].within(among):
            load.imag[row[outlet]] += kvar
        generation = None
        if self.powers["pv_kw"] or network.generation_kva.any():
            generation = np.repeat(network.generation_kva[:, None], count, axis=1)
            for outlet, kw in self.powers["pv_kw"].within(among):
                generation[row[outlet]] += kw
            for outlet, kw in self.powers["curtailed_kw"].within(among):
                generation[row[outlet]] -= kw
        return Demand(load, generation, shared.get("temp_out_c"), shared.get("load_scale"))


def no_loads(options: NetworkOptions, grid: Grid) -> Loads:
    return Loads(grid.network, tan(acos(options.power_factor)))


def read_loads(options: NetworkOptions, reader: CommandReader, grid: Grid, keep_table: bool) -> Loads:
    """With `keep_table` the input's columns are kept, and not only its times."""
    loads, totals, scenarios = no_loads(options, grid), SeriesSums(), set()
    for frame in reader.stream(reader.input, (*KEYS, "phase"), _BATCH_ROWS, needs_time=False):
        reader.check_all_used()
        frame = _renamed(frame)
        scenarios |= set(cell_texts(frame.data["scenario"])[0] if "scenario" in frame.keys else [])
        if len(scenarios) > 1:
            raise DataError(f"{frame.name}: a network has one load at a time. Pick one with --where scenario=N.")
        wide = _wide_columns(options, grid, frame)
        _note_left_out(frame, wide)
        if not wide and not any(quantities.find(frame, name) for name in (*POWERS, "load_scale")):
            quantities.require(frame, "load_kw")
        if not frame.timed or frame.spans is None:
            _add_snapshot(options, grid, loads, frame, reader.columns(frame), wide)
            continue
        frame = filled(frame, reader.options.fill, list(wide)) if wide and reader.options.fill else frame
        inputs = reader.series(gapless(frame, list(wide)), unused=["phase"])
        if loads.calendar not in (None, inputs.calendar):
            raise different_periods(frame)
        loads.calendar, loads.table = inputs.calendar, inputs.frame.data[: inputs.calendar.steps]
        loads.currency = quantities.currency_of(frame, [inputs.headers.get("price_eur_mwh", "")])
        add_series(options, grid, loads, inputs)
        for header, (name, outlet) in wide.items():
            loads.add(name, outlet, _wide_values(grid, inputs.frame, header))
        if frame.keys and keep_table:
            totals.add(inputs.frame.data, inputs.calendar.steps)
    if summed := totals.tables():
        loads.table = summed[0]
    elif loads.table is not None and not keep_table:
        loads.table = loads.table.select(["time"])
    if "load_scale" in loads.shared and not grid.network.load_kva.any():
        raise DataError(f"{grid.name}: has no loads of its own for load_scale to scale. Add them, or give load_kw.")
    return loads.with_outlets()


def add_series(options: NetworkOptions, grid: Grid, loads: Loads, inputs: Inputs) -> None:
    frame = inputs.frame
    if powers := [name for name in POWERS if name in inputs.values]:
        nameless = frame.data["node"].is_null().to_numpy() if "node" in frame.keys else np.zeros(len(frame), np.bool_)
        # A series that draws nothing needs no node.
        placed = {
            column: rows.start
            for column, rows in enumerate(frame.series)
            if not nameless[rows.start] or any(inputs.values[name][:, column].any() for name in powers)
        } or {0: 0}
        for column, outlet in zip(placed, outlets_of(options, grid, frame, list(placed.values())), strict=True):
            for name in powers:
                loads.add(name, outlet, inputs.values[name][:, column])
    for name in set(_SHARED) & set(inputs.values):
        values = inputs.values[name]
        first = loads.shared.setdefault(name, values[:, 0].copy())
        if not np.allclose(values, first[:, None]):
            warn(f"{frame.name}: its series differ in {inputs.headers[name]}. The network takes that of the first.")


def outlets_of(options: NetworkOptions, grid: Grid, frame: Frame, rows: list[int]) -> list[int]:
    """Of the series that begin in those rows."""
    places = zip(_buses_of(options, grid, frame, rows), phases_of(frame, rows, options.phase), strict=True)
    return [grid.network.outlet(bus, phase) for bus, phase in places]


def phases_of(frame: Frame, rows: list[int], usual: str | None) -> list[str]:
    """Likewise. Without a column `phase`, all have the `usual` one."""
    header = next((name for name in frame.columns if slug(name) == "phase"), None)
    if header is None:
        if lookalike := next((name for name in frame.columns if slug(name) == "phases"), None):
            warn(f"{frame.name}: did not use {shown(lookalike)}. For the loads' phases, give --col phase={lookalike}.")
        return [usual or ""] * len(rows)
    if usual:
        warn(f"{frame.name}: has a column phase, so --phase was not used.")
    texts, codes = cell_texts(frame.data[header])
    for own in frame.series if frame.timed and frame.spans is not None and header not in frame.keys else ():
        if (differs := codes[own] != codes[own.start]).any():
            raise frame.fault(
                own.start + int(differs.argmax()),
                header,
                "is not the phase that the series began on. Give each phase its own rows, with a column node.",
            )
    return [phase_of(texts[codes[row]], frame.place(row)) for row in rows]


def _buses_of(options: NetworkOptions, grid: Grid, frame: Frame, rows: list[int]) -> list[int]:
    usual = options.node
    texts, codes = (
        cell_texts(frame.data["node"].take(rows)) if "node" in frame.keys else ([""], np.zeros(len(rows), np.int64))
    )
    if usual is None and "" in texts:
        first = rows[np.argmax(codes == texts.index(""))]
        raise UsageError(f"{frame.place(first)}: this load names no node. Give --node NODE.")
    if usual is not None and "" not in texts and options.by_flag(NetworkOptions.node):
        warn(f"{frame.name}: every load names its own node, so --node was not used.")
    return [
        grid.bus(texts[code], frame.place(row)) if texts[code] else grid.bus(usual or "", "--node")
        for row, code in zip(rows, codes, strict=True)
    ]


def _renamed(frame: Frame) -> Frame:
    """A table of buses, as power-flow tools have it."""
    if frame.timed and "bus" in frame.columns:
        raise DataError(f"{frame.name}: its series are told apart by bus. Give --col node=bus.")
    names = [
        new if (new := _OTHER_NAMES.get(name.lower(), name)) not in frame.columns else name for name in frame.columns
    ]
    return frame if names == frame.columns else frame.with_data(frame.data.rename_columns(names))


def _wide_columns(options: NetworkOptions, grid: Grid, frame: Frame) -> _Wide:
    nodes, found, unitless = {slug(node): node for node in grid.network.bus_of}, {}, []
    long = [header for name in POWERS if (header := quantities.find(frame, name))]
    is_long = long or "node" in frame.keys
    for header in [header for header in frame.value_columns if header not in long]:
        stem, unit = _stem_and_unit(grid, header)
        kind = RATE_OF.get(unit.kind, unit.kind) if unit else "power"
        bare, phase = re.sub(r"^(load|pv|node|bus)_(node_|bus_)?|_(load|pv)$", "", stem), ""
        node = next((nodes[name] for name in (slug(stem), slug(bare)) if name in nodes), None)
        if not node and (parts := re.fullmatch(r"(?i)(.+)_(l[123]|[abc]|ab|bc|ca)", bare)) and slug(parts[1]) in nodes:
            node, phase = nodes[slug(parts[1])], phase_of(parts[2], frame.name)
        # Beside a load_kw, other powers are its parts or results, unless they are named after a node.
        is_load = node and unit if is_long else node or unit or header.isdigit()
        if kind in ("power", "reactive power") and is_load:
            name = "load_kvar" if kind != "power" else "pv_kw" if re.search(r"^pv_|_pv$", stem) else "load_kw"
            named = stem if stem in grid.network.bus_of else node or bare
            bus = grid.bus(named, f"{frame.name}, column {shown(header)}")
            found[header] = name, grid.network.outlet(bus, phase or options.phase or "")
            unitless += [header] * (unit is None)
    if found and frame.keys and (len(frame.series) > 1 or (not frame.timed and len(frame) > 1)):
        raise DataError(
            f"{frame.name}: has both a series for each {listed(frame.keys)} and the columns {listed(found, 4)} of "
            "single nodes, which would count once for each series. Give all loads in one shape."
        )
    if found and not long and "phase" in map(slug, frame.columns):
        raise DataError(f"{frame.name}: a column phase is for long tables. Name a wide one's columns like 18_a_kw.")
    if unitless:
        warn(f"{frame.name}: took {listed(unitless, 4)} for kW. Name them like {unitless[0]}_kw.")
    return found


def _note_left_out(frame: Frame, wide: _Wide) -> None:
    if "power_factor" in map(slug, frame.columns):
        warn(f"{frame.name}: did not use its power factors. Give load_kvar, or --power-factor for all.")
    # Beside a load_kw they would be its parts.
    loads = [name for name in frame.value_columns if re.fullmatch(r"(load_.+|.+_load)_[kmg]?wh?", name)]
    if (unplaced := [name for name in loads if name not in wide]) and not quantities.find(frame, "load_kw"):
        warn(
            f"{frame.name}: did not count {listed(unplaced, 4)}, for want of a node of that name. "
            f"If it is the load, give --col load_kw={unplaced[0]}."
        )
    is_planned = any(quantities.find(frame, name) for name in ("sets_kw", "hp_kw"))
    if (heat := quantities.find(frame, "heat_kw")) and heat not in wide and not is_planned:
        warn(f"{frame.name}: {heat} is heat, and no load. Put sets-schedule or hp-optimise first to make it one.")


def _stem_and_unit(grid: Grid, header: str) -> tuple[str, Unit | None]:
    """A node may be called anything, even 't' or 'c', which elsewhere make 'c_kw' a price."""
    stem, _, ending = header.rpartition("_")
    if header in grid.network.bus_of:
        return header, None
    return (stem, UNITS[ending]) if len(stem.rpartition("_")[2]) == 1 and ending in UNITS else split_name(header)


def _wide_values(grid: Grid, frame: Frame, header: str) -> Floats:
    if not is_number(frame.data[header]):
        raise why_not_numbers(frame, header)
    values, unit = frame.floats(header), _stem_and_unit(grid, header)[1]
    if unit and unit.kind in RATE_OF:
        return values * unit.scale * HOUR / frame.known_spans()
    return values * unit.scale if unit and unit.scale != 1 else values


def _add_snapshot(
    options: NetworkOptions, grid: Grid, loads: Loads, frame: Frame, columns: dict[str, str], wide: _Wide
) -> None:
    found = {name: header for name, header in columns.items() if name in (*POWERS, *_SHARED)}
    for header in [*found.values(), *wide]:
        frame.refuse(flags(frame.data[header].is_null()), header, "gives no value. Write 0 if there is none.")
    if len(frame) > 1 and "node" not in frame.keys:
        raise DataError(f"{frame.name}: has several rows, but no time or node to tell them apart. Name one with --col.")
    if len(frame) > 1 and (
        rows := len(frame)
        - group_ids(frame.data, [key for key in frame.keys if slug(key) in ("node", "phase")]).max()
        - 1
    ):
        warn(
            f"{frame.name}: has no time, so it is one snapshot, and the {counted(rows, 'row')} repeating a node add "
            "to its load. If they are steps, name their times with --col time=NAME."
        )
    for header, (name, outlet) in wide.items():
        loads.add(name, outlet, _wide_values(grid, frame, header))
    values = {name: quantities.values(frame, header, name) for name, header in found.items()}
    if powers := [name for name in POWERS if name in values]:
        loaded = np.flatnonzero(np.any([values[name] for name in powers], axis=0)).tolist()
        for row, outlet in zip(loaded, outlets_of(options, grid, frame, loaded) if loaded else [], strict=True):
            for name in powers:
                loads.add(name, outlet, values[name][row : row + 1])
    loads.shared |= {name: values[name][:1] for name in _SHARED if name in values}
    loads.currency = quantities.currency_of(frame, found.values())
    loads.table = frame.data.select(["time"])[:1] if frame.timed else None
