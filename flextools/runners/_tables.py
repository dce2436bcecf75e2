"""What the table tools have in common."""

from collections.abc import Sequence

from flextools.cli.run import Run
from flextools.tables.frame import Frame
from flextools.tables.gaps import warn_of_gaps
from flextools.tables.overview import overview

_PIECE_ROWS = 2**20


def emit_table(run: Run, frame: Frame) -> None:
    warn_of_gaps(frame, run.note)
    for start in range(0, len(frame), _PIECE_ROWS):
        run.emit("table", frame.data.slice(start, _PIECE_ROWS))
    emit_overview(run, frame)


def emit_overview(run: Run, frame: Frame, by: Sequence[str] = ()) -> None:
    if run.wants("summary"):
        figures = overview(frame, by)
        run.emit("summary", figures.as_table())
        if run.wants_report:
            from flextools.report.overview import overview_report

            run.report(overview_report(figures))
