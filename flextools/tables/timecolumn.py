"""Find the column, or the columns, that give a table's time."""

import re
from dataclasses import dataclass

import pyarrow as pa

from flextools.core.errors import DataError, UsageError, listed, shown
from flextools.core.notices import warn
from flextools.core.units import parse_unit
from flextools.tables.frame import Frame, is_number, is_text
from flextools.tables.layouts.declare import Layout
from flextools.tables.layouts.plan import header_called, header_matching, source_readings
from flextools.tables.names import (
    CLOCK_NAMES,
    COUNT_NAMES,
    DATE_NAMES,
    TIME_NAMES,
    header_unit,
    names_an_end,
    slug,
    time_word,
)
from flextools.tables.timetext import LOOKS_LIKE_DATE

_CLOCK = re.compile(r"(?i)\d\d?(:\d\d){1,2}(\.\d+)?( ?[ap]m)?(\s*[-–].*|\s*[+z].*)?|\d\d?\s*[-–]\s*\d\d?")
_NUMBER = re.compile(r"\d[\d.,]*(e\+?\d+)?", re.IGNORECASE)
_HAS_CLOCK = re.compile(r"\d[:.]\d\d(:|$| ?[a-zA-Z+(-])|[T:]\d{4}")

_PART_NAMES = (
    ("year", "yr", "yyyy", "jahr"),
    ("month", "mo", "m", "mm", "monat"),
    ("day", "dy", "d", "dd", "tag"),
    ("hour", "hr", "hh", "hour_ending", "stunde", "time"),
    ("minute",),
)


@dataclass(frozen=True)
class TimeColumns:
    headers: tuple[str, ...]
    """One column; a date, a time of day and perhaps its minute or AM/PM; or year, month, day and perhaps hour and
    minute."""
    unit: str | None = None
    """Of times that are numbers: the ending of a duration, or 'excel'."""


def chosen_time(headers: list[str], given: str) -> TimeColumns | None:
    """The columns that `--col time=SOURCE[:UNIT]` names, where SOURCE may be DATE+CLOCK."""
    for source, unit_text in source_readings(given):
        for names in ([source], source.split("+")):
            found = [header_called(name, headers) for name in names]
            if None in found:
                continue
            unit = parse_unit(unit_text) if unit_text else header_unit(str(found[0]))[1]
            if unit and unit.kind == "duration":
                return TimeColumns(tuple(map(str, found)), unit.suffix)
            if unit_text not in ("", "excel"):
                raise UsageError(f"--col time={given}: the unit of a time must be ms, s, min, h, d or excel.")
            return TimeColumns(tuple(map(str, found)), unit_text or None)
    return None


def find_time(frame: Frame, layout: Layout | None, required: bool, dated: bool) -> TimeColumns | None:
    """The time of a table that --col says nothing about. `dated` says that --origin gives bare clock times a day."""
    if layout and layout.records:
        if required:
            raise DataError(f"{frame.name}: holds charging records, not a time series. Give it as --sessions.")
        return None
    if layout and layout.time:
        declared = [header_matching(pattern, frame.columns) for pattern in layout.time]
        if None not in declared:
            return TimeColumns(tuple(map(str, declared)))
    looks = {header: looks_like(frame.data[header]) for header in frame.columns[:200]}
    words = {header: time_word(header) for header in looks}

    def columns(names: frozenset[str] | None, *kinds: str) -> list[str]:
        return [h for h in looks if looks[h] in kinds and (names is None or words[h] in names)]

    if exact := [header for header in columns(None, "stamp", "date", "midnight") if slug(header) == "time"]:
        return TimeColumns((exact[0],))
    if not required and {"event", "start", "end", "delivered_kwh"} <= set(looks):
        return None  # a list of settled events, whose rows are no steps
    dates, clocks = columns(None, "date", "midnight"), columns(CLOCK_NAMES, "clock", "number") or columns(None, "clock")
    clocks = [h for h in clocks if looks[h] == "clock" or words[h] in COUNT_NAMES]
    if dates and clocks and not columns(TIME_NAMES, "stamp"):
        extras = [h for h in looks if words[h] in ("minute", "minutes", "min", "am_pm", "ampm")]
        return TimeColumns(
            (_only(columns(DATE_NAMES, "date", "midnight") or dates, frame), _only(clocks, frame), *extras[:1])
        )
    for named in (
        columns(TIME_NAMES | DATE_NAMES | {"column_1", "unnamed_0"}, "stamp"),
        [h for h in columns(TIME_NAMES - {"start", "from"}, "number") if not columns(None, "stamp")],
        [h for h in columns(frozenset({"column_1"}), "number") if re.fullmatch(r"1\d{12}", str(frame.data[h][0]))],
        columns(TIME_NAMES | DATE_NAMES | {"column_1", "unnamed_0"}, "date", "midnight"),
        columns(TIME_NAMES, "clock") if dated else [],
    ):
        if named:
            return chosen_time([_only(named, frame)], _only(named, frame))
    parts = [next((h for h in looks if words[h] in names), None) for names in _PART_NAMES]
    is_whole = all(str(frame.data[header][0]).strip().isdigit() for header in parts[:3] if header)
    if None not in parts[:3] and (is_whole or not columns(None, "stamp")):
        return TimeColumns(tuple(filter(None, parts if parts[3] else parts[:3])))
    others = columns(None, "stamp") or (columns(None, "date", "midnight") if required else [])
    in_full = bool(others and re.search(r"(Z|[+-]\d\d:\d\d)$", str(frame.data[others[0]][0])))
    # A list of events as the commands write it, with event_start and event_end, is no series.
    lists_events = in_full and len(others) > 1 and others[0].endswith("_start")
    # Nor is one that says when a limit or an extreme is reached.
    lists_events |= in_full and others[0].endswith(("limit_time", "min_voltage_time"))
    if (len(_starts(others)) == 1 and not lists_events) or (others and required):
        return TimeColumns((_only(others, frame),))
    if len(others) > 1 and not in_full:
        warn(
            f"{frame.name}: {listed(map(shown, others))} hold times, and were left as they are. "
            "--col time=NAME picks one."
        )
    if unreadable := [h for h in looks if slug(h) in ("time", "timestamp", "datetime") and looks[h] != "clock"]:
        return TimeColumns((unreadable[0],))  # reading it names the cell that is wrong
    if required and columns(TIME_NAMES, "clock"):
        raise DataError(f"{frame.name}: the times have no date. Give the first day with --origin 2024-01-01.")
    if required:
        raise DataError(
            f"{frame.name}: no time among the columns ({listed(frame.columns)}). Name it with --col time=NAME."
        )
    return None


def _starts(candidates: list[str]) -> list[str]:
    """Of a pair like 'Fra' and 'Til', the first."""
    return [header for header in candidates if not names_an_end(header)] or candidates


def _only(candidates: list[str], frame: Frame) -> str:
    candidates = _starts(candidates)
    in_utc = [header for header in candidates if re.search(r"(?i)utc|gmt", header)]
    if len(candidates) > 1 and len(in_utc) != 1:
        raise DataError(
            f"{frame.name}: each of {listed(map(shown, candidates))} could be the time. Pick one with --col time=NAME."
        )
    return (in_utc or candidates)[0]


def looks_like(column: pa.ChunkedArray) -> str | None:
    """What most of a column's first cells are: a stamp, a date, a date at midnight, a clock time or a number."""
    if pa.types.is_timestamp(column.type):
        cells = [
            str(cell)
            for cell in column[:60].drop_null().cast(pa.timestamp(column.type.unit)).cast(pa.string()).to_pylist()
        ]
    elif is_text(column):
        cells = [cell.strip() for cell in column[:60].drop_null().to_pylist()]
    else:
        return "number" if is_number(column) else None

    def most(test: object) -> bool:
        return callable(test) and 2 * sum(bool(test(cell)) for cell in cells) > len(cells)

    if most(LOOKS_LIKE_DATE.match):
        if all(re.search(r"[T ]0?0:00(:00(\.0+)?)?$", cell) for cell in cells):
            return "midnight"
        return "stamp" if any(_HAS_CLOCK.search(cell, 8) for cell in cells) else "date"
    return "clock" if most(_CLOCK.fullmatch) else "number" if most(_NUMBER.fullmatch) else None
