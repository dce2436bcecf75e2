"""From a raw table to named, typed columns: apply the layout, --col, --where and --area, then read numbers and
times."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from shlex import quote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flextools.core.arrays import tidy
from flextools.core.errors import DataError, listed, shown
from flextools.core.notices import warn
from flextools.core.units import CURRENCIES, parse_unit, split_name, unit_of
from flextools.tables import cells, meters, reshape, select
from flextools.tables.areas import same_area
from flextools.tables.choice import RowChoice, without_marks
from flextools.tables.filler import unused_columns, warn_of_commented_rows, without_footer
from flextools.tables.formats.decoding import GUESSED
from flextools.tables.formats.raw import Raw
from flextools.tables.frame import KEYS, Frame, column_of, flags, group_ids, is_number, keys_among, table_of
from flextools.tables.instants import TimeReader
from flextools.tables.layouts import plan
from flextools.tables.layouts.declare import Layout
from flextools.tables.layouts.plan import Pick
from flextools.tables.layouts.stated import StatedUnits
from flextools.tables.names import NODE_NAMES, slug
from flextools.tables.netload import warn_of_uncounted, with_meter_parts
from flextools.tables.numbers import typed_keys, typed_numbers
from flextools.tables.onchange import LATE_MS, milliseconds_late
from flextools.tables.options import ReadOptions
from flextools.tables.registers import registers_among
from flextools.tables.reshape import Kinds
from flextools.tables.timecolumn import TimeColumns, chosen_time, find_time
from flextools.tables.totals import without_totals


@dataclass(frozen=True)
class Interpreted:
    frame: Frame
    picks: list[Pick]
    layout: Layout | None
    unread: list[str]
    """The headers of the columns that nothing was made of."""
    time_headers: tuple[str, ...] = ()
    clock: str | None = None
    """The zone that the file's times were read in, unless they state their offsets."""
    by_end: bool = False
    on_change: bool = False
    registers: Sequence[Pick] = ()


@dataclass
class Interpreter:
    options: ReadOptions
    used: set[str] = field(default_factory=set)
    """The --col, --where, --area and --layout settings that applied to some table."""

    def layout_of(self, raw: Raw) -> Layout | None:
        layout = self.options.layouts.recognise(raw.frame.columns, raw.preamble)
        if layout:
            self.used.add(f"--layout {layout.name}")
        return layout

    def header_for(self, raw: Raw, name: str) -> str | None:
        """The header of the column that will be called `name`."""
        return RowChoice(self.options, self.layout_of(raw), self.used).headers_by_name(raw.frame).get(name)

    def interpret(self, raw: Raw, needs_time: bool, laid_over: bool, events: bool = False) -> Interpreted | None:
        """The table, or None if --where or --area leave no row of it. One of `events` has no axis of time."""
        if len(set(raw.frame.columns)) < len(raw.frame.columns):
            raise DataError(f"{raw.frame.name}: two columns have the same name. Rename one.")
        layout = self.layout_of(raw)
        if raw.encoding_guessed and layout is None:
            warn(f"{raw.frame.name}: {GUESSED}")
        frame, when = (raw.frame, None) if events else self._with_time(raw, layout, needs_time)
        if when and not raw.typed:
            frame = without_footer(frame, when.headers[0])
        if not when:
            frame = without_totals(frame)
            if not raw.typed:
                warn_of_commented_rows(frame)
        choice = RowChoice(self.options, layout, self.used)
        names = choice.headers_by_name(frame)
        if not len(frame := choice.wanted_rows(frame, names)):
            return None
        frame, sources = self._sources(frame, raw, layout, when, [names[key] for key in KEYS if key in names])
        picks = self._wanted_area(self._picks(sources, layout, when is not None), layout, frame.name)
        picks = _in_stated_currency(frame, picks, layout)
        plan.check_distinct(picks, frame.name)
        _check_assumed_currency(frame, picks)
        if not picks and not when:
            raise DataError(f"{frame.name}: has no columns.")
        picks = _without_lone_keys(frame, picks)

        table = self._numbers(frame, picks, raw, when is not None)
        # Several zones may share a name, so each of their columns has a label of its own until the table is long.
        labels = {f"{pick.area}@{pick.label}" if pick.area else pick.label: pick for pick in picks}
        named = frame.with_data(table_of({key: _as_picked(table.data[p.header], p) for key, p in labels.items()}))
        unread = [header for header in sources.headers if header not in {pick.header for pick in picks}]
        if when is None:
            return Interpreted(_long(named, labels, layout), picks, layout, unread)
        return self._timed(
            TimeReader(frame, when, layout, self.options, raw.preamble, laid_over), named, labels, unread
        )

    def _timed(self, reader: TimeReader, named: Frame, labels: dict[str, Pick], unread: list[str]) -> Interpreted:
        frame, headers, layout, picks = reader.raw, reader.columns.headers, reader.layout, list(labels.values())
        told = self.options.values
        declared = any(pick.rule and pick.rule.values == "on-change" for pick in picks)
        on_change = told != "per-step" and (declared or (told == "on-change" and layout is None))
        if on_change:
            named = named.with_column(LATE_MS, milliseconds_late(frame.data[headers[-1]]))
        keys = keys_among([pick.name for pick in picks])
        series = group_ids(frame.data, [pick.header for pick in picks if pick.name in keys])
        named, clock, by_end = reader.timed(named, series, on_change)
        if layout is None:
            before = set(frame.columns[: frame.columns.index(headers[0])])
            front = [label for label, pick in labels.items() if pick.header in before and pick.name in keys]
            named = named.with_data(named.data.select(list(dict.fromkeys(front + named.columns))))
        named = _long(named, labels, layout)
        registers = registers_among(named, picks, told, on_change)
        # A register's own column would pass for each step's energy.
        if twins := [
            p
            for p in picks
            if not p.target and not p.part and p not in registers and p.header in {own.header for own in registers}
        ]:
            named = named.with_data(named.data.drop_columns([pick.label for pick in twins]))
            picks = [pick for pick in picks if pick not in twins]
        return Interpreted(named, picks, layout, unread, headers, clock, by_end, on_change, registers)

    def _with_time(self, raw: Raw, layout: Layout | None, needs_time: bool) -> tuple[Frame, TimeColumns | None]:
        """With a row for each time, if the table has one."""
        frame = reshape.without_block_titles(raw.frame, layout) if layout else raw.frame
        if not len(frame):
            raise DataError(f"{frame.name}: has no rows of data. Ask for another period.")
        for target, given in self.options.col:
            if target == "time" and (chosen := chosen_time(frame.columns, given)):
                self.used.add(f"--col {target}={given}")
                return frame, chosen
        return reshape.gathered(frame, layout, raw.preamble) or (
            frame,
            find_time(frame, layout, needs_time, self.options.origin is not None),
        )

    def _sources(
        self, frame: Frame, raw: Raw, layout: Layout | None, when: TimeColumns | None, keys: list[str]
    ) -> tuple[Frame, plan.Sources]:
        """With a column for each kind of row, and with no marks for missing values."""
        times = when.headers if when else ()

        def others() -> list[str]:
            unused = unused_columns(frame) | set(times)
            return [header for header in frame.columns if header not in unused]

        if layout:
            kinds = Kinds.declared(frame, layout.spread) if layout.spread and when else None
        else:
            given = [source for _, given in self.options.col for source, _ in plan.source_readings(given)]
            kinds = Kinds.of_a_meter(frame, [each for each in others() if each not in keys], given) if when else None
        values = [kinds.value] if kinds else [header for header in others() if header not in keys]
        frame, signs = without_marks(frame, values, layout, raw.preamble), {}
        if kinds:
            frame, headers = reshape.spread(frame, kinds, [*times, *keys], layout)
            signs = {header: _sign_of(header, layout) for header in headers}
        stated = StatedUnits(frame, raw.preamble, layout.unit_column if layout else "")
        planned = plan.plan_columns(others(), layout, stated)
        return frame, plan.Sources(others(), planned, stated, kinds.value if kinds else "", signs)

    def _picks(self, sources: plan.Sources, layout: Layout | None, timed: bool) -> list[Pick]:
        picks = sources.planned
        if timed:
            picks = [replace(pick, name="other_time") if pick.name == "time" else pick for pick in picks]
        for target, given in dict.fromkeys(self.options.col):
            if target != "time" and (changed := plan.apply_col(picks, sources, target, given)) is not None:
                self.used.add(f"--col {target}={given}")
                picks = changed
        if layout:
            picks = plan.one_currency(picks, [target for target, _ in self.options.col])
            picks = picks + plan.sums(picks, layout, sources.stated.preamble)
        elif timed:
            picks = with_meter_parts(picks, sources)
        if timed:
            warn_of_uncounted(picks, sources)
        return picks

    def _wanted_area(self, picks: list[Pick], layout: Layout | None, source: str) -> list[Pick]:
        area = self.options.area
        if area is None or any(pick.name == "area" for pick in picks):
            return picks
        if layout and layout.area:
            if not same_area(layout.area, area):
                raise select.no_such_area(source, area, [layout.area])
            self.used.add("--area")
        picks = picks if layout else plan.mark_areas(picks, area)
        if not any(pick.area for pick in picks):
            return picks
        self.used.add("--area")
        return select.picks_of_area(picks, area, source)

    def _numbers(self, frame: Frame, picks: list[Pick], raw: Raw, timed: bool) -> Frame:
        units = {pick.header: unit for pick in picks if (unit := unit_of(pick.name))}
        others = {
            pick.header
            for pick in picks
            if pick.name not in KEYS
            and slug(pick.name) not in NODE_NAMES
            and (not raw.typed or pick.name == "direction")
        }
        table = frame.with_data(frame.data.select(list(dict.fromkeys(pick.header for pick in picks))))
        if raw.cells and timed:
            table = cells.errors_as_gaps(table)
        pointed = raw.cells.pointed if raw.cells else frozenset()
        typed = typed_numbers(table, units, others, self.options.decimal, raw.delimiter, pointed)
        if not timed:
            cells.warn_of_errors(table, typed)
        return cells.in_percent(typed, raw.cells, units) if raw.cells else typed

    def check_all_used(self, seen: list[str]) -> None:
        settings = [f"--col {a}={b}" for a, b in self.options.col] + [f"--where {a}={b}" for a, b in self.options.where]
        for setting in settings:
            if setting not in self.used:
                raise DataError(f"{setting}: there is no such column. The input has {listed(dict.fromkeys(seen), 12)}.")
        for layout in self.options.layouts.own:
            if f"--layout {layout.name}" not in self.used:
                raise DataError(
                    f"--layout: the signature of {shown(layout.name)} fits no table. "
                    f"The input has {listed(dict.fromkeys(seen), 12)}."
                )
        if self.options.area and "--area" not in self.used:
            warn(f"--area {self.options.area} chose nothing, as the input does not name that area or any beside it.")


def _sign_of(kind: str, layout: Layout | None) -> int:
    if layout is None:
        return meters.channel_direction(kind)
    return (rule.sign or 0) if (rule := layout.rule_for(kind)) else 0


def _without_lone_keys(frame: Frame, picks: list[Pick]) -> list[Pick]:
    """A layout's column of meters makes the table long only if it names several."""
    for pick in [pick for pick in picks if pick.rule and not pick.target and pick.name in set(KEYS) - {"area"}]:
        names = select.cell_texts(frame.data[pick.header])[0]
        if len(names) == 1:
            picks = [other for other in picks if other is not pick]
        else:
            warn(
                f"{frame.name}: has {len(names):,} series, one for each {pick.name} ({listed(names, 3)}). "
                f"--where {quote(f'{pick.name}={names[0]}')} picks one."
            )
    return picks


def _long(named: Frame, labels: dict[str, Pick], layout: Layout | None) -> Frame:
    named = typed_keys(select.one_row_per_area(named, labels))
    if layout and "area" in named.columns:
        named = select.with_area_codes(named)
    return replace(named, area=named.area or (layout.area if layout else None))


def _as_picked(column: pa.ChunkedArray, pick: Pick) -> pa.ChunkedArray:
    if not is_number(column):
        return column
    if pick.rule and pick.rule.missing_from is not None:
        column = pc.if_else(flags(pc.greater_equal(column, pick.rule.missing_from)), None, column)
    if pick.rule and pick.rule.scale != 1:
        column = pa.chunked_array([column_of(tidy(np.asarray(column.to_numpy(), np.float64) * pick.rule.scale))])
    return pc.subtract(0, column) if pick.negated else column


def _in_stated_currency(frame: Frame, picks: list[Pick], layout: Layout | None) -> list[Pick]:
    """ENTSO-E's header may say EUR above prices in another currency, which a column names."""
    prices = {p: unit for p in picks if not p.target and (unit := unit_of(p.name)) and unit.kind == "price"}
    header = plan.header_called("currency", frame.columns) if prices else None
    texts = select.cell_texts(frame.data[header])[0] if header else []
    stated = sorted({text.lower() for text in texts} & set(CURRENCIES))
    own = {unit.currency for unit in prices.values()}
    if len(own) != 1 or own == {"kr"} or set(stated) <= own:
        return picks
    if layout and len(stated) > 1:
        raise DataError(
            f"{frame.name}: has prices in {listed(stated).upper()}, and currencies are not converted. "
            f"Pick one with --where {header}={stated[0].upper()}."
        )
    first, unit = next(iter(prices.items()))
    chosen = stated[0] if layout else str(unit.currency)
    warn(
        f"{frame.name}: its column {shown(header)} says {listed(stated).upper()}, but {shown(first.header)} "
        f"{unit.label}. The prices were read as {chosen.upper()}. --col can name another currency."
    )
    names = {p: f"{split_name(p.name)[0]}_{u.suffix.replace(str(u.currency), chosen)}" for p, u in prices.items()}
    return [replace(pick, name=names.get(pick, pick.name)) for pick in picks]


def _check_assumed_currency(frame: Frame, picks: list[Pick]) -> None:
    """Some files state the currency in a column beside the values."""
    for pick in picks:
        if not pick.unit_assumed or (assumed := unit_of(pick.name)) is None or not assumed.currency:
            continue
        for header in filter(None, (plan.header_called(name, frame.columns) for name in ("unit", "currency"))):
            for text in select.cell_texts(frame.data[header])[0]:
                if (stated := parse_unit(text)) and stated.currency not in (None, assumed.currency):
                    raise DataError(
                        f"{frame.name}: its column {shown(header)} says {shown(text)}, but --col takes "
                        f"{shown(pick.header)} for {assumed.label}. State the unit, like --col NAME={pick.header}:UNIT."
                    )
