"""Turn a table's time columns into instants in one zone."""

import re
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flextools import limits, zones
from flextools.arrays import Bools, Floats, Ints
from flextools.errors import DataError, Note, counted, shown
from flextools.notation import DAY, HOUR, MINUTE, parse_zone
from flextools.tables.frame import Frame, distinct, flags, integers, is_number, time_column
from flextools.tables.layouts.declare import Layout
from flextools.tables.options import ReadOptions
from flextools.tables.timecolumn import TimeColumns
from flextools.tables.timetext import Stamps, days_since_1970, parse_iso, parse_stamps, zone_named_in
from flextools.units import UNITS

_EXCEL_1970 = 25569
_EARLIEST, _LATEST = (
    zones.instant_of(datetime(year, 1, 1), "UTC") for year in (limits.FIRST_YEAR, limits.LAST_YEAR + 1)
)
_TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
OFFSET_COLUMN = "utc_offset_h"
"""Carries the offset beside a spreadsheet's local times."""


@dataclass(frozen=True)
class TimeReader:
    raw: Frame
    columns: TimeColumns
    layout: Layout | None
    preamble: str
    options: ReadOptions
    note: Note
    laid_over: bool = False
    """Whether the table is to be laid over another period, so that its own year does not matter."""

    def timed(self, frame: Frame, series_ids: Ints) -> Frame:
        """`frame`, which has the rows of `raw`, with a `time` column in front."""
        for header in self.columns.headers:
            if self.raw.data[header].null_count:
                self._refuse(
                    flags(self.raw.data[header].is_null()), "gives no time. Fill it in, or delete the row.", header
                )
        stamps = self._stamps()
        self._refuse(
            (stamps.wall < _EARLIEST) | (stamps.wall >= _LATEST),
            f"is outside the years {limits.FIRST_YEAR} to {limits.LAST_YEAR}. "
            "Check it, or the unit in --col time=NAME:UNIT.",
        )
        if OFFSET_COLUMN in frame.columns and stamps.offsets is None and not frame.data[OFFSET_COLUMN].null_count:
            stamps = Stamps(stamps.wall, np.round(frame.floats(OFFSET_COLUMN) * HOUR).astype(np.int64))
            frame = frame.with_data(frame.data.drop_columns(OFFSET_COLUMN))
        if self.layout and self.layout.typical_year:
            stamps = replace(stamps, wall=self._in_one_year(stamps.wall))

        home = self.options.tz or (self.layout and self.layout.home)
        valid = np.ones(len(frame), np.bool_)
        assumed = False
        if stamps.offsets is not None:
            instants = stamps.wall - stamps.offsets
            zone = home or stamps.zone or self._zone_with(instants, stamps.offsets)
        else:
            clock = stamps.zone or zone_named_in(self.columns.headers[0]) or self._publishers_clock() or self.options.tz
            instants, valid = self._localised(stamps.wall, clock or "UTC", frame, series_ids)
            zone, assumed = home or clock or "UTC", clock is None
        if self.layout and self.layout.late_repeat:
            instants, valid = self._without_delay(instants, valid, self.layout.late_repeat)
        data = pa.table([time_column(instants, zone), *frame.data.columns], names=["time", *frame.columns])
        return replace(frame.with_data(data), zone_assumed=assumed).take(valid)

    def _fault(self, row: int, problem: str, header: str | None = None) -> DataError:
        if header or len(self.columns.headers) == 1:
            return self.raw.fault(row, header or self.columns.headers[0], problem)
        cells = " ".join(str(self.raw.data[name][row]) for name in self.columns.headers)
        return DataError(f"{self.raw.place(row, ' + '.join(self.columns.headers))}: {shown(cells)} {problem}")

    def _refuse(self, wrong: Bools, problem: str, header: str | None = None) -> None:
        if wrong.any():
            raise self._fault(int(np.argmax(wrong)), problem, header)

    def _stamps(self) -> Stamps:
        headers = self.columns.headers
        if len(headers) > 2:
            year, month, day = (self._numbers(header).astype(np.int64) for header in headers[:3])
            days, valid = days_since_1970(year, month, day)
            self._refuse(~valid, "is no real date. Correct it.")
            minutes = self._numbers(headers[4]).astype(np.int64) if len(headers) > 4 else 0
            return Stamps(days * DAY + (self._hours(headers[3]) if len(headers) > 3 else 0) + minutes * MINUTE)
        column = self.raw.data[headers[0]]
        if len(headers) == 2:
            return self._date_and_clock(*headers)
        if pa.types.is_timestamp(column.type):
            return self._typed(column)
        first = str(column[0]).strip()
        if re.fullmatch(r"\d+:\d\d(:\d\d)?", first):
            return self._elapsed(self._clock_seconds(column))
        if is_number(column) or re.fullmatch(r"-?\d+([.,]\d*)?([eE]\+?\d+)?", first):
            return self._counted(headers[0])
        return self._text(column)

    def _text(self, column: pa.ChunkedArray) -> Stamps:
        column = column.cast(pa.string())
        usual_order = self.layout.date_order if self.layout else None
        return parse_iso(column) or parse_stamps(column, self.options.date_order, usual_order, self._fault)

    def _typed(self, column: pa.ChunkedArray) -> Stamps:
        ticks = _TICKS_PER_SECOND[column.type.unit]
        seconds = integers(column) if ticks == 1 else (integers(column) + ticks // 2) // ticks
        if column.type.tz is None:
            return Stamps(seconds)
        try:
            return Stamps(seconds, np.zeros(1, np.int64), self.options.tz or parse_zone(column.type.tz))
        except ValueError as error:
            raise DataError(f"{self.raw.name}: the zone {shown(column.type.tz)} is not known. Give --tz.") from error

    def _date_and_clock(self, date_header: str, clock_header: str) -> Stamps:
        dates = pc.utf8_trim_whitespace(self.raw.data[date_header].cast(pa.string()))
        dates = pc.replace_substring_regex(dates, r"[T ]0?0:00(:00(\.0+)?)?$", "")
        clocks = pc.utf8_trim_whitespace(self.raw.data[clock_header].cast(pa.string()))
        if pc.all(pc.utf8_is_digit(clocks)).as_py():
            days = self._text(dates)
            return replace(days, wall=days.wall + self._hours(clock_header))
        starts = pc.replace_substring_regex(clocks, r"^(\d\d?(:\d\d)?)[\s\x{a0}]*[-–].*", r"\1")
        return self._text(pc.binary_join_element_wise(dates, starts, " "))

    def _hours(self, header: str) -> Ints:
        """Seconds into the day of an hour's number, counted 0 to 23 or, by the hour's end, 1 to 24."""
        hours = self._numbers(header)
        self._refuse((hours < 0) | (hours > 24), "is no hour of the day. Give times like 02:00, with --tz.", header)
        declared = bool(self.layout and self.layout.hour_ending)
        by_end = hours.min() >= 1 and hours.max() == 24
        if declared or (by_end and self.options.stamps == "start"):
            if not declared:
                self.note(f"{self.raw.name}: {shown(header)} runs from 1 to 24, so hour 1 was read as 00:00 to 01:00.")
            hours = hours - 1
        return np.round(hours * HOUR).astype(np.int64)

    def _numbers(self, header: str) -> Floats:
        column = self.raw.data[header]
        if not is_number(column):
            cells, codes = distinct(column.cast(pa.string()))
            cells = pc.replace_substring(pc.utf8_trim_whitespace(cells), ",", ".")
            fits = flags(pc.match_substring_regex(cells, r"^-?\d+(\.\d*)?([eE][+-]?\d+)?$"))
            self._refuse(~fits[codes], "is not a number, as the other times are. Correct it.", header)
            column = cells.take(codes)
        numbers = np.asarray(column.cast(pa.float64(), safe=False))
        self._refuse(~(np.abs(numbers) < 9e18), "is no time. Correct it.", header)
        return numbers

    def _clock_seconds(self, column: pa.ChunkedArray) -> Floats:
        parts = pc.extract_regex(column.combine_chunks(), r"^\s*(?P<h>\d{1,6}):(?P<m>[0-5]\d):?(?P<s>[0-5]\d)?\s*$")
        self._refuse(flags(parts.is_null()), "is no time like 06:30:00, as the others are. Correct it.")
        hours, minutes, seconds = (integers(pc.utf8_lpad(parts.field(name), 1, "0")) for name in "hms")
        return (hours * HOUR + minutes * MINUTE + seconds).astype(np.float64)

    def _counted(self, header: str) -> Stamps:
        """Times that are numbers: since 1970, since the start of a measurement, or a spreadsheet's days."""
        numbers, unit = self._numbers(header), self.columns.unit
        if unit == "excel":
            return Stamps(_whole_seconds((numbers - _EXCEL_1970) * DAY))
        if unit:
            return self._elapsed(numbers * UNITS[unit].scale)
        cells = self.raw.data[header].cast(pa.string())
        if pc.all(
            pc.match_substring_regex(cells, r"^(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d([0-2]\d([0-5]\d){0,2})?$")
        ).as_py():
            return self._text(cells)
        for ticks in _TICKS_PER_SECOND.values():
            if numbers.min() >= 3e8 * ticks and numbers.max() < 4.2e9 * ticks:
                return Stamps(_whole_seconds(numbers / ticks), np.zeros(1, np.int64), "UTC")
        raise self._fault(
            0, f"is a number in no known unit. Give it with --col time={header}:s (or ms, min, h, d, excel)."
        )

    def _elapsed(self, seconds: Floats) -> Stamps:
        zone, origin = self.options.tz or "UTC", self.options.origin
        if origin and origin.tzinfo and not self.options.tz:
            zone = parse_zone(origin.strftime("%z"))
        return Stamps(
            _whole_seconds(seconds) + (zones.instant_of(origin, zone) if origin else 0), np.zeros(1, np.int64), zone
        )

    def _publishers_clock(self) -> str | None:
        clock = self.layout.clock if self.layout else None
        return clock(self.preamble) if callable(clock) else clock

    def _zone_with(self, instants: Ints, offsets: Ints) -> str:
        zone = zones.zone_with(instants, offsets)
        if zone is None:
            row = int(np.argmax(offsets != offsets[0]))
            raise self._fault(row, "changes the UTC offset as no zone does. Give --tz for the clock that days follow.")
        return zone

    def _localised(self, wall: Ints, clock: str, frame: Frame, series_ids: Ints) -> tuple[Ints, Bools]:
        """Instants for local times, and which rows stay: publishers leave a blank row for the hour that spring
        skips."""
        instants, second_time = zones.from_wall(wall, clock)
        skipped = instants > second_time
        filled = np.zeros(len(wall), np.bool_)
        for name in frame.value_columns if skipped.any() else []:
            filled |= flags(frame.data[name].is_valid()) & is_number(frame.data[name])
        if self.options.stamps == "end" and self.layout is None:
            skipped &= ~filled  # the step before the change may be stamped with either reading of its end
        self._refuse(
            skipped & filled,
            f"does not exist in {clock}, where the clocks skip that hour. "
            "If the file ignores summer time, give its fixed offset, like --tz +01:00.",
        )
        # In the repeated hour, a clock that shows a time it has already passed has gone back.
        repeated = np.flatnonzero(instants < second_time)
        steps = np.diff(wall)
        newest_first = (steps < 0).sum() > (steps > 0).sum()
        latest: dict[tuple[int, int], int] = {}
        for row in repeated[::-1] if newest_first else repeated:
            night = int(series_ids[row]), int(wall[row]) // DAY
            if night in latest and wall[row] <= latest[night]:
                instants[row] = second_time[row]
            latest[night] = max(int(wall[row]), latest.get(night, _EARLIEST))
        return instants, ~skipped

    def _without_delay(self, instants: Ints, valid: Bools, delay: int) -> tuple[Ints, Bools]:
        late = instants % (5 * MINUTE) == delay
        instants = instants - late * delay
        displaced = ~late & np.isin(instants, instants[late])
        if displaced.any():
            self.note(
                f"{self.raw.place(int(np.argmax(displaced)))}: dropped {counted(int(displaced.sum()), 'row')} in "
                "favour of the "
                "repeated autumn hour that follows. The hours before it may be shifted; "
                "check them against another source."
            )
        return instants, valid & ~displaced

    def _in_one_year(self, wall: Ints) -> Ints:
        if (np.abs(np.diff(wall)) <= DAY).all():
            return wall
        months = wall.astype("datetime64[s]").astype("datetime64[M]")
        month, into_month = months.astype(np.int64) % 12, wall - months.astype("datetime64[s]").astype(np.int64)
        year = 2004 if ((month == 1) & (into_month >= 28 * DAY)).any() else 2001
        moved = days_since_1970(np.full_like(month, year), month + 1, np.ones_like(month))[0] * DAY + into_month
        if (np.diff(moved) <= 0).any():
            return wall
        if not self.laid_over:
            self.note(
                f"{self.raw.name}: a typical year, dated {year}. `flextools join --typical` lays it over any period."
            )
        return moved


def _whole_seconds(seconds: Floats) -> Ints:
    return np.round(np.clip(seconds, -1e15, 1e15)).astype(np.int64)
