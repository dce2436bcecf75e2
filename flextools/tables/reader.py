"""The one reader: any format, dialect or publisher's layout in, a table that keeps the contract out."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, pairwise
from shlex import quote

import numpy as np

from flextools.core import limits
from flextools.core.arrays import changes
from flextools.core.errors import DataError, UsageError, counted, listed, shown
from flextools.core.notation import HOUR, format_duration
from flextools.core.notices import warn
from flextools.core.units import split_name
from flextools.tables import quantities
from flextools.tables.account import Account
from flextools.tables.balancing import with_balancing
from flextools.tables.concat import concatenated
from flextools.tables.filler import without_filler
from flextools.tables.formats.detect import read_pieces
from flextools.tables.formats.live import live_rows
from flextools.tables.formats.raw import Raw
from flextools.tables.formats.source import check_size, display_name
from flextools.tables.frame import Frame, group_ids, stack_chunks
from flextools.tables.gaps import filled
from flextools.tables.interpret import Interpreted, Interpreter
from flextools.tables.options import ReadOptions
from flextools.tables.order import within, without_unpublished
from flextools.tables.parts import signed_parts, summed
from flextools.tables.records import Records
from flextools.tables.repeats import without_repeats
from flextools.tables.resample import check_model_steps, resample, sampled
from flextools.tables.select import texts_or_blank
from flextools.tables.sizes import wrong_size
from flextools.tables.suspicious import warn_of_suspicious
from flextools.tables.timeline import on_its_steps

BATCH_ROWS = 250_000


class Reader:
    """Reads all the tables of one run. --col, --where and --area apply to each table that has what they name."""

    def __init__(
        self,
        options: ReadOptions,
        to_fill: Sequence[str] | None = None,
        readings: Sequence[str] = (),
        used: set[str] | None = None,
    ) -> None:
        """`to_fill` are the quantities that --fill applies to; without it, all. `readings` are values at an instant.
        `used` are the settings that applied so far, of another reader of the run."""
        self._to_fill, self._readings = to_fill, readings
        self.options = options
        self.read_standard_input = False
        self.watch: Callable[[str, Iterator[Raw]], Iterator[Raw]] = lambda _, chunks: chunks
        """Sees each table's path and its chunks as they come from the file."""
        self.accounts: list[Account] | None = None
        """If a list, it gets an account of each table that is read."""
        self.settings_used = set[str]() if used is None else used
        self._interpreter = Interpreter(options, self.settings_used)
        self._headers: list[str] = []
        self._wrong_sizes: set[tuple[str, str]] = set()
        """The files and columns that were warned of, which each further batch would be too."""

    def read(self, path: str, needs_time: bool = True, laid_over: bool = False, own_step: bool = False) -> Frame:
        """One table. If it is to be `laid_over` another period, --start and --end do not cut it. `own_step` ignores
        --step."""
        frame = self._loaded(_whole(self._chunks(path)), needs_time, laid_over)
        return self._finished(self._or_refuse(frame, path), own_step)

    def read_uncut(self, path: str) -> Frame:
        """For a model that looks beyond --start and --end, and applies them itself."""
        options, self.options = self.options, replace(self.options, start=None, end=None)
        try:
            return self.read(path)
        finally:
            self.options = options

    def read_records(self, path: str, is_document: Callable[[str], bool] | None = None) -> Records:
        """A table of events, which no option about the period or the step touches.

        Raises `NoTable` for a text whose beginning `is_document`.
        """
        table = self._interpreter.interpret(_whole(self._chunks(path, is_document)), False, False, events=True)
        if table is None:
            raise DataError(
                f"{display_name(path)}: no row is left after --where. `flextools summary` shows what is there."
            )
        frame = quantities.converted(
            summed(table.frame, table.picks), {pick.name: pick.target for pick in table.picks if pick.target}
        )
        return Records(without_repeats(frame), table.layout, self.options)

    def read_all(self, paths: Sequence[str], needs_time: bool) -> Frame:
        """Several tables end to end, in the contract's names and units."""
        asked = [target for target, _ in self.options.col]
        loaded = [self._loaded(_whole(self._chunks(path)), needs_time, False) for path in paths]
        frames = [quantities.standardised(frame, asked) for frame in loaded if frame is not None]
        return self._finished(self._or_refuse(concatenated(frames) if frames else None, *paths), False)

    def stream(
        self, path: str, keys: Sequence[str], rows: int | None = None, needs_time: bool = True
    ) -> Iterator[Frame]:
        """A table in batches of about so many rows, which never part rows with the same keys."""
        found = False
        for raw in self._batches(self._chunks(path), keys, rows or BATCH_ROWS):
            if (frame := self._loaded(raw, needs_time, False)) is not None:
                found = True
                yield self._finished(frame, False)
        if not found:
            self._or_refuse(None, path)

    def each(self, path: str, key: str) -> Iterator[tuple[str, Callable[[], Frame | None]]]:
        """Each value of a key, and a function that reads its rows as a table of their own, or gives None if none is
        wanted. So the series may differ in step, and a fault in one spares the others."""

        def load(part: Raw) -> Frame | None:
            frame = self._loaded(part, True, False)
            return None if frame is None else self._finished(frame, False)

        raw = _whole(self._chunks(path))
        header = self._interpreter.header_for(raw, key)
        names, codes = texts_or_blank(raw.frame, header)
        order = np.argsort(codes, kind="stable")
        whole = raw.frame.with_data(raw.frame.data.combine_chunks())
        for name, (start, stop) in zip(names, pairwise(changes(codes[order])), strict=True):
            yield name, partial(load, replace(raw, frame=whole.take(order[start:stop])))

    def follow(self, path: str) -> Iterator[Callable[[], Frame | None]]:
        """For each line as it arrives, a function that reads it, or gives None if it is not wanted."""

        def load(row: Callable[[], Raw]) -> Frame | None:
            raw = row()
            self._headers = raw.frame.columns
            return self._loaded(raw, True, False)

        if self.options.fill or (self.options.stamps == "end" and not self.options.step):
            raise UsageError("--follow takes no --fill, and --stamps end only with --step.")
        found = False
        for row in live_rows(path, self.options.encoding):
            found = True
            yield partial(load, row)
        if not found:
            raise _no_rows(path)

    def check_all_used(self) -> None:
        """Call once every table has been opened: a --col or --where that fitted none of them is a mistake."""
        self._interpreter.check_all_used(self._headers)

    def _chunks(self, path: str, is_document: Callable[[str], bool] | None = None) -> Iterator[Raw]:
        if path == "-":
            if self.read_standard_input:
                raise UsageError("Only one table can come from standard input. Name a file for the other.")
            self.read_standard_input = True
        rows = skipped = 0
        for raw in self.watch(path, read_pieces(path, self.options, is_document)):
            if not rows:
                self._headers += raw.frame.columns
            frame = raw.frame if raw.typed else without_filler(raw.frame)
            rows, skipped = rows + len(frame), skipped + len(raw.frame) - len(frame)
            if skipped > limits.BLANK_ROWS:
                raise DataError(
                    f"{frame.name}: more than {limits.BLANK_ROWS:,} blank rows, which is the limit. Delete them."
                )
            if len(frame):
                yield replace(raw, frame=frame)
        if not rows:
            raise _no_rows(path)

    def _batches(self, chunks: Iterator[Raw], keys: Sequence[str], rows: int) -> Iterator[Raw]:
        held: list[Raw] = []
        done: set[tuple[object, ...]] = set()
        enough = rows
        while True:
            for chunk in chunks:
                held.append(chunk)
                if sum(len(raw.frame) for raw in held) >= enough:
                    break
            else:
                enough = 0
            if not held:
                return
            raw = _whole(held)
            headers = {key: header for key in keys if (header := self._interpreter.header_for(raw, key))}
            codes = group_ids(raw.frame.data, list(headers.values()))
            bounds = changes(codes)
            if not headers or self._interpreter.layout_of(raw) or (not done and len(bounds) - 2 > codes.max()):
                yield _whole(chain([raw], chunks))  # not grouped by the keys, so it has to be sorted in memory
                return
            firsts = raw.frame.data.select(list(headers.values())).take(bounds[:-1])
            names = [tuple(row.values()) for row in firsts.to_pylist()]
            if again := next((name for name in names if name in done), None):
                label = ", ".join(f"{key} {value}" for key, value in zip(headers, again, strict=True))
                raise DataError(
                    f"{raw.frame.name}: {label} comes again after others. Keep the rows of each {listed(headers)} "
                    "together (`flextools convert` sorts them)"
                    + ", and number shards apart with --first-scenario" * ("scenario" in headers)
                    + "."
                )
            cut = int(bounds[-2]) if enough else len(codes)
            held = [replace(raw, frame=raw.frame.take(slice(cut, None)))] if cut < len(codes) else []
            if cut:
                done.update(names[:-1] if held else names)
                yield replace(raw, frame=raw.frame.take(slice(cut)))
            enough = rows if cut else 2 * enough

    def _loaded(self, raw: Raw, needs_time: bool, laid_over: bool) -> Frame | None:
        """The table in order, on its own step and in the units that were asked for; None if no row is wanted."""
        table = self._interpreter.interpret(raw, needs_time, laid_over)
        if table is None:
            return None
        frame, options = table.frame, self.options
        if frame.timed:
            if frame.zone_assumed:
                warn(f"{frame.name}: the times have no zone, and were read as UTC. Give --tz if they are local.")
            start, end = (None, None) if laid_over else (options.start, options.end)
            if not len(frame := on_its_steps(table, start, end, options.step)):
                return None
            _warn_of_assumed_power(frame, table)
        frame = signed_parts(frame, table.picks)
        if self.accounts is not None:
            self.accounts.append(Account(table, len(raw.frame), frame))
        frame = summed(frame, table.picks)
        if frame.timed:
            frame = self._on_one_step(without_unpublished(frame, "with no values"))
        frame = quantities.converted(frame, {pick.name: pick.target for pick in table.picks if pick.target})
        frame = with_balancing(frame)
        # A model's own output may well stand still, so a model looks only at what it reads.
        read = self._to_fill and self._found(frame, [*self._to_fill, *self._readings])
        warn_of_suspicious(frame, read or None)
        for name in (read or frame.value_columns) if frame.timed else ():
            if (frame.name, name) not in self._wrong_sizes and (words := wrong_size(frame, name)):
                self._wrong_sizes.add((frame.name, name))
                warn(f"{frame.name}, column {shown(name)}: {words}")
        for name, value in table.layout.constants_in(raw.preamble).items() if table.layout else ():
            frame = frame if name in frame.columns else frame.with_column(name, np.full(len(frame), value))
        return frame

    def _on_one_step(self, frame: Frame) -> Frame:
        """A table that changes resolution, on its finer step."""
        if frame.step is None or frame.spans is None or not (coarse := frame.spans >= 2 * frame.step).any():
            return frame
        first, last = np.flatnonzero(coarse)[[0, -1]]
        warn(
            f"{frame.name}: {counted(int(coarse.sum()), 'row')} from {frame.when(first)} to {frame.when(last)} last "
            f"{format_duration(int(frame.spans[first]))} each, and were split to the finer step of "
            f"{format_duration(frame.step)}."
        )
        return resample(frame, frame.step)

    def _finished(self, frame: Frame, own_step: bool) -> Frame:
        options = self.options
        if not frame.timed:
            return frame
        frame = self._filled(frame)
        if options.step and options.step != frame.step and not (own_step and frame.step):
            if options.for_a_model:
                check_model_steps(frame, options.step)
            stepped = resample(frame, options.step)
            stepped = replace(stepped, averaged=bool(np.median(frame.known_spans()) < options.step))
            for name in self._found(frame, self._readings):
                stepped = stepped.with_column(name, sampled(frame, quantities.values(frame, name, name), stepped))
            frame = without_unpublished(stepped, "not covered whole")
            frame = self._filled(frame)
        if options.step and not own_step:
            frame = within(frame, options.start, options.end)
            return frame if len(frame) else self._or_refuse(None, frame.name)
        return frame

    def _filled(self, frame: Frame) -> Frame:
        if not self.options.fill:
            return frame
        only = None if self._to_fill is None else self._found(frame, self._to_fill)
        return filled(frame, self.options.fill, only)

    @staticmethod
    def _found(frame: Frame, wanted: Sequence[str]) -> list[str]:
        return [name for each in wanted for name in quantities.candidates(frame, each)]

    def _or_refuse(self, frame: Frame | None, *paths: str) -> Frame:
        if frame is None:
            options = self.options
            filters = [f"--where {column}={value}" for column, value in options.where]
            filters += [flag for flag, given in (("--start", options.start), ("--end", options.end)) if given]
            names = listed(map(display_name, paths))
            raise DataError(
                f"{names}: no row is left after {' and '.join(filters)}. `flextools summary` shows what is there."
            )
        return frame


def _warn_of_assumed_power(frame: Frame, table: Interpreted) -> None:
    """A meter's values are more often each step's energy, which is the same only on a step of an hour."""
    for pick in table.picks:
        stem, unit = split_name(pick.name)
        if not (pick.unit_assumed and unit and unit.kind == "power" and stem in ("load", "pv")):
            continue
        said = f"{frame.name}: {shown(pick.header)} states no unit, and was read in {unit.label}."
        if table.on_change:
            warn(f"{said} Give --col {quote(f'{pick.target}={pick.header}:UNIT')}, where UNIT is W or kW.")
        elif frame.step not in (None, HOUR):
            warn(
                f"{said} If it is each step's energy, end the --col in :{unit.label}h. "
                f":{unit.label} confirms that it is a power."
            )


def _no_rows(path: str) -> DataError:
    return DataError(f"{display_name(path)}: has no rows. If it comes from a pipe, look at the command before.")


def _whole(chunks: Iterable[Raw]) -> Raw:
    held, rows, size = [], 0, 0
    for raw in chunks:
        held.append(raw)
        rows, size = rows + len(raw.frame), size + raw.frame.data.nbytes
        check_size(raw.frame.name, size, limits.BYTES)
        if rows > limits.ROWS:
            raise DataError(f"{raw.frame.name}: more than {limits.ROWS:,} rows, which is the limit. Split the table.")
    return replace(held[-1], frame=stack_chunks([raw.frame for raw in held]))
