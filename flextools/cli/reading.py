"""The reader that a command gets: its input, the columns that it declares, and its side tables."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from flextools.cli.common_options import SHARD, InputOptions
from flextools.cli.declare import Command
from flextools.cli.lookalikes import OneSite, lookalike_warnings
from flextools.core.errors import UsageError
from flextools.core.notices import warn
from flextools.core.units import unit_of
from flextools.tables import quantities
from flextools.tables.formats.raw import Raw
from flextools.tables.frame import KEYS, Frame
from flextools.tables.layouts.files import layouts_of
from flextools.tables.names import column_name
from flextools.tables.options import ReadOptions
from flextools.tables.reader import Reader
from flextools.tables.records import Records
from flextools.tables.repeats import without_repeats
from flextools.tables.series import Inputs, inputs_of
from flextools.tables.shards import Shards


class CommandReader(Reader):
    def __init__(
        self, command: Command, given: InputOptions, arguments: Mapping[str, Any], shards: Shards, in_memory: bool
    ) -> None:
        """A program that takes the views `in_memory` has no standard input."""
        options = given.build(
            ReadOptions,
            # A preset's zone is for what it generates, and must not move the days of a file.
            tz=given.tz if given.given(InputOptions.tz) else None,
            col=tuple((to.lower() if to.lower() == "time" else column_name(to), source) for to, source in given.col),
            stamps=given.stamps if given.given(InputOptions.stamps) else None,
            layouts=layouts_of(given.layout),
            encoding=given.opening.encoding,
            sheet=given.opening.sheet,
            sheet_may_lack=False,
            for_a_model=not command.is_tool,
        )
        start, end = options.start, options.end
        if start and end and bool(start.tzinfo) == bool(end.tzinfo) and start >= end:
            raise UsageError("--start must come before --end.")
        to_fill, readings = ([own.name for own in command.reads if own.gaps_allowed == kind] for kind in (False, True))
        super().__init__(options, to_fill or None, readings)
        self._command, self._shards, self._in_memory = command, shards, in_memory
        self._is_shard = given.source_of(SHARD) != "default"
        self._looked_at: set[tuple[str, ...]] = set()
        self.named: list[str] = list(arguments.get("file") or filter(None, [arguments.get("input")]))
        """The inputs that the command's arguments name."""
        self.watch = partial(self._watch, True)

    @property
    def inputs(self) -> list[str]:
        if not self.named and self._in_memory:
            raise UsageError("There is no input. Give a DataFrame or a path as the first argument.")
        return self.named or ["-"]

    @property
    def input(self) -> str:
        return self.inputs[0]

    def columns(self, frame: Frame, site: OneSite | None = None, not_needed: Sequence[str] = ()) -> dict[str, str]:
        """For each declared quantity that the frame has, the column that holds it. One that is not optional must be
        there. Warns of columns that look like the others, unless those are `not_needed`."""
        found, reads = {}, [own for own in self._command.reads if not own.on_demand]
        for column in reads:
            if unit_of(column.name):
                name = (quantities.find if column.optional else quantities.require)(frame, column.name)
            else:
                name = column.name if column.name in frame.columns else None
            if name:
                found[column.name] = name
        # Each batch and scenario of a table has the same columns.
        if (seen := (frame.name, *frame.columns)) not in self._looked_at:
            self._looked_at.add(seen)
            lacking = [own.name for own in reads if own.name not in (*found, *not_needed) and own.optional]
            for message in lookalike_warnings(frame, found, lacking, [target for target, _ in self.options.col], site):
                warn(message)
        return found

    def series(
        self,
        frame: Frame,
        holidays: str | None = None,
        site: OneSite | None = None,
        may_be_empty: Sequence[str] = (),
        unused: Sequence[str] = (),
    ) -> Inputs:
        """The declared quantities as arrays, in series that cover the same period with no gap."""
        found = self.columns(frame, site)
        headers = {wanted: name for wanted, name in found.items() if wanted not in ("time", *KEYS, *unused)}
        return inputs_of(frame, headers, holidays, may_be_empty)

    def depends_on(self, text: str) -> None:
        """For what is read in another way than as a table, so that shards which differ in it are told apart."""
        self._shards.add(text)

    def stored_table(self, path: str) -> Frame:
        """A preset's table or a stored state, which the options for reading the user's tables must not touch."""
        return self._other(ReadOptions(decimal=self.options.decimal)).read(path, needs_time=False)

    def stored_records(self, path: str) -> Records:
        """Likewise, where the rows are of several kinds."""
        return self._other(ReadOptions(decimal=self.options.decimal)).read_records(path)

    def side_table(self, path: str) -> Frame:
        """A user's table that the options which pick from the input, or rename its columns, must not touch."""
        return without_repeats(self._side_reader(path).read(path, needs_time=False))

    def side_records(self, path: str) -> Records:
        """Likewise, for a table of events."""
        return self._side_reader(path).read_records(path)

    def _side_reader(self, path: str) -> Reader:
        names = "tz", "fill", "decimal", "date_order", "values", "layouts", "encoding", "sheet"
        reader = self._other(ReadOptions(**{name: getattr(self.options, name) for name in names}, sheet_may_lack=True))
        reader.read_standard_input = self.read_standard_input
        self.read_standard_input |= path == "-"
        return reader

    def _other(self, options: ReadOptions) -> Reader:
        reader = Reader(options, used=self.settings_used)
        reader.watch = partial(self._watch, False)
        return reader

    def _watch(self, is_input: bool, path: str, chunks: Iterator[Raw]) -> Iterator[Raw]:
        # A lone input with no scenarios makes no shard, and may be too large to sum for nothing.
        return self._shards.read(chunks, is_input, self._is_shard or (self.named or ["-"]) != [path])
