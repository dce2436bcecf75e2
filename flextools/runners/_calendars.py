"""The calendar of a table's series."""

from flextools.models.calendar import Calendar
from flextools.tables.frame import Frame


def calendar_of(frame: Frame, rows: slice, holidays: str | None) -> Calendar:
    return Calendar(
        int(frame.times[rows.start]), rows.stop - rows.start, int(frame.known_spans()[0]), frame.zone, holidays
    )
