"""The times in a table of events, whose rows are no steps of a series."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from flextools.core import zones
from flextools.core.arrays import Floats
from flextools.core.notices import warn
from flextools.tables.frame import Frame, flags, is_text
from flextools.tables.instants import TimeReader
from flextools.tables.layouts.declare import Layout
from flextools.tables.layouts.plan import header_called
from flextools.tables.numbers import is_missing
from flextools.tables.options import ReadOptions
from flextools.tables.timecolumn import TimeColumns


@dataclass(frozen=True)
class Records:
    frame: Frame
    layout: Layout | None
    options: ReadOptions

    def header(self, names: Sequence[str]) -> str | None:
        return next(filter(None, (header_called(name, self.frame.columns) for name in names)), None)

    def instants(self, header: str, usual_zone: str, after: Floats | None = None, date: str | None = None) -> Floats:
        """NaN where a cell is empty. In the hour that autumn repeats, the first that does not come before `after`.

        `date` is the column of the day, where `header` has only the time of day."""
        column, result = self.frame.data[header], np.full(len(self.frame), np.nan)
        known = ~(is_missing(column) if is_text(column) else flags(column.is_null()))
        if not known.any():
            return result
        columns = TimeColumns((date, header) if date else (header,))
        reader = TimeReader(self.frame.take(known), columns, self.layout, self.options, "")
        stamps = reader.stated_stamps()
        if stamps.offsets is not None:
            result[known] = stamps.wall - stamps.offsets
            return result
        if (clock := reader.clock_of(stamps)) is None:
            clock = usual_zone
            warn(f"{self.frame.name}: the times have no zone, and were read on the input's clock. Give --tz.")
        first, second = zones.from_wall(stamps.wall, clock)
        result[known] = first if after is None else np.where(first < after[known], np.maximum(first, second), first)
        return result
