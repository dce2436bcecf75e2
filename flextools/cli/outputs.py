"""Which view goes where, in which format; and all files replaced together, once the run has succeeded."""

import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from flextools.cli.common_options import EXPLAIN, FOLLOW, ExcelOptions, OutputOptions
from flextools.cli.declare import Command
from flextools.cli.guard import Guard, Use
from flextools.cli.options import Option
from flextools.cli.settings import Settings
from flextools.core.errors import UsageError, shown, suggestion
from flextools.tables.destination import Destination
from flextools.tables.frame import stack
from flextools.tables.writer import TableWriter

_FORMAT_OF_ENDING = {
    **dict.fromkeys((".parquet", ".pq"), "parquet"),
    **dict.fromkeys((".arrow", ".arrows", ".feather", ".ipc"), "arrow"),
    **dict.fromkeys((".jsonl", ".ndjson"), "jsonl"),
    ".md": "markdown",
    ".txt": "table",
}
_NOT_WRITTEN = {
    **dict.fromkeys((".xlsx", ".xls", ".ods"), "`flextools convert --excel -o FILE.csv` writes CSV for spreadsheets."),
    **dict.fromkeys((".png", ".svg", ".pdf"), "Pipe the table to `flextools plot -o FILE`."),
    **dict.fromkeys((".tsv", ".html", ".zip", ".bz2", ".xz"), "Use .csv, .csv.gz, .parquet, .arrow, .jsonl or .md."),
    ".json": "Use .jsonl, for one JSON object a line.",
}


class ReaderLeft(Exception):
    """Nobody is left to write for."""


@dataclass(frozen=True)
class _Target:
    view: str
    path: str
    format: str


class Outputs:
    def __init__(
        self, command: Command, settings: Settings, guard: Guard, jobs: int, keeps: Sequence[str] | None = None
    ) -> None:
        """`keeps` are views to hold in memory, in place of standard output."""
        self._kept: dict[str, list[pa.Table]] = {view: [] for view in keeps or ()}
        self._writers: list[tuple[str, TableWriter]] = []
        self._destinations: list[Destination] = []
        self._jobs, self.guard, self.options = jobs, guard, settings.group(OutputOptions)
        self.report_is_output = False
        """With nothing else asked of a terminal, it gets the summary for people in place of a table."""
        self._targets = self._plan(command, settings) if command.views else []
        self.wants_report = self.report_is_output or self.options.report or settings[EXPLAIN]

    def _plan(self, command: Command, settings: Settings) -> list[_Target]:
        options, excel = self.options, settings.group(ExcelOptions)
        path, to = options.output or "-", options.to
        if command.live_view and settings[FOLLOW]:
            return [_live_target(command.live_view, options)]
        on_terminal = path == "-" and (sys.stdout.isatty() or settings[EXPLAIN]) and not to
        if excel.excel:
            if (to or _format_of(path)) != "csv":
                raise UsageError("--excel writes CSV. Drop --to, and name a file that ends in .csv.")
            to, on_terminal = f"excel-{excel.excel_decimal}", False
        elif excel.by_flag(ExcelOptions.excel_decimal):
            raise UsageError("--excel-decimal needs --excel.")
        targets = []
        self.report_is_output = on_terminal and not options.given(OutputOptions.view) and not self._kept
        if not self.report_is_output and not (self._kept and path == "-"):
            short = on_terminal and command.view(options.view).metrics
            targets.append(_Target(options.view, path, to or ("table" if short else _format_of(path))))
        names = [view.name for view in command.views]
        for view, file in options.save:
            if view not in names or not file:
                raise UsageError(
                    f"--save {view}={file}: needs a file and one of the views "
                    f"{', '.join(names)}.{suggestion(view, names)}"
                )
            targets.append(_Target(view, file, _format_of(file)))
        places = [target.path if target.path == "-" else os.path.realpath(target.path) for target in targets]
        for target, place in zip(targets, places, strict=True):
            if places.count(place) > 1 and place != os.devnull:
                raise UsageError(f"Two views would be written to {shown(target.path)}. Give each a file of its own.")
        return targets

    def open(self) -> None:
        """Before the work, so that a wrong path costs no time."""
        for target in self._targets:
            self.guard.admit(Use(target.path, f"the {target.view} view", target.view))
        for target in self._targets:
            self._writers.append((target.view, TableWriter(self._opened(target.path), target.format, self._jobs)))

    def file(self, path: str) -> Destination:
        """For what is no view, such as a picture."""
        self.guard.admit(Use(path, "the output"))
        return self._opened(path)

    def _opened(self, path: str) -> Destination:
        self._destinations.append(Destination(path))
        return self._destinations[-1]

    def wants(self, view: str) -> bool:
        return view in self._kept or any(
            name == view and not writer.destination.reader_left for name, writer in self._writers
        )

    def write(self, view: str, table: pa.Table) -> None:
        if view in self._kept:
            self._kept[view].append(table)
        for name, writer in self._writers:
            if name == view and not writer.destination.reader_left:
                writer.write(table)

    def kept(self, view: str) -> pa.Table:
        return stack(self._kept[view] or [pa.table({})])

    def flush(self) -> None:
        for destination in self._destinations:
            destination.finish()
        if self.abandoned:
            raise ReaderLeft

    @property
    def abandoned(self) -> bool:
        return (
            bool(self._destinations)
            and not self._kept
            and all(destination.reader_left for destination in self._destinations)
        )

    def commit(self) -> None:
        for _, writer in self._writers:
            writer.finish()
        for destination in self._destinations:
            destination.finish()
        # A run that is killed in between has then left its plan and the old state, and can be repeated.
        states = [writer.destination for view, writer in self._writers if view == "state"]
        for destination in sorted(self._destinations, key=states.__contains__):
            destination.commit()

    def close(self) -> None:
        for destination in self._destinations:
            destination.discard()


def _live_target(view: str, options: OutputOptions) -> _Target:
    """Files and the other formats show nothing until the run ends, which a feed does not."""
    unfit: dict[Option[Any], object] = {
        OutputOptions.output: options.output not in (None, "-"),
        OutputOptions.save: options.save,
        OutputOptions.report: options.report,
        OutputOptions.view: options.given(OutputOptions.view) and options.view != view,
        OutputOptions.to: options.to not in (None, "csv", "jsonl"),
    }
    if flags := [option.flag for option, is_unfit in unfit.items() if is_unfit]:
        raise UsageError(f"--follow writes the {view} view to standard output, as CSV or JSON Lines. Drop {flags[0]}.")
    return _Target(view, "-", options.to or "csv")


def _format_of(path: str) -> str:
    ending = os.path.splitext(path.lower().removesuffix(".gz").removesuffix(".zst"))[1]
    if ending in _NOT_WRITTEN:
        raise UsageError(f"{path}: {ending} files are not written. {_NOT_WRITTEN[ending]}")
    return _FORMAT_OF_ENDING.get(ending, "csv")
