"""Set tables side by side on one time axis."""

from collections.abc import Sequence
from dataclasses import replace
from math import gcd

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flextools.core import zones
from flextools.core.arrays import Ints
from flextools.core.errors import DataError, listed
from flextools.core.notation import format_duration, format_span
from flextools.core.notices import warn
from flextools.tables.frame import KEYS, Frame, Origin, keys_among, time_column
from flextools.tables.gaps import irregularity
from flextools.tables.names import PLACE_NAMES
from flextools.tables.order import differing
from flextools.tables.resample import check_steps, resample
from flextools.tables.steps import grid


def period_of(frames: Sequence[Frame], union: bool) -> tuple[int, int]:
    """The period that all tables cover, or with `union` that any does."""
    spans = [(int(frame.times.min()), int(frame.ends.max())) for frame in frames]
    starts, ends = zip(*spans, strict=True)
    start, end = (min(starts), max(ends)) if union else (max(starts), min(ends))
    if start >= end:
        early, late = frames[ends.index(end)], frames[starts.index(start)]
        raise DataError(
            f"{early.name} ends at {zones.iso(end, early.zone)}, before {late.name} starts at "
            f"{zones.iso(start, late.zone)}. "
            "To lay one year over another, give its file as --typical or --match-weekdays."
        )
    for frame, (first, last) in zip(frames, spans, strict=True):
        outside = [(start - first, "before", start), (last - end, "from", end)]
        if parts := [
            f"{format_span(length)} {side} {zones.iso(at, frame.zone)}" for length, side, at in outside if length > 0
        ]:
            warn(f"{frame.name}: left out {' and '.join(parts)}, which not all tables cover. --period any keeps it.")
    return start, end


def finest_step(frames: Sequence[Frame]) -> int:
    for frame in frames:
        frame.known_spans()
        if problem := irregularity(frame):
            raise DataError(problem)
    return gcd(*(frame.step or 0 for frame in frames))


def edges_within(start: int, end: int, step: int, zone: str, aligned: bool) -> Ints:
    check_steps((end - start) / step, step, "the joined table")
    edges = grid(start, end, step, zone, aligned)
    edges = edges[(edges >= start) & (edges <= end)]
    if len(edges) < 2:
        raise DataError(f"The tables share less than one step of {format_duration(step)}. Give a shorter --step.")
    if lost := int(edges[0] - start + end - edges[-1]):
        warn(f"Left out {format_duration(lost)} at the ends, which fill no whole step of {format_duration(step)}.")
    return edges


def joined(frames: Sequence[Frame], labels: Sequence[str], edges: Ints, step: int, zone: str) -> Frame:
    """One row for each step and key. A table without a key serves every value of that key."""
    areas = dict.fromkeys(frame.area for frame in frames if frame.area)
    if len(areas) > 1 and not labels:
        warn(f"The tables are for different areas ({listed(areas)}).")
    steps = len(edges) - 1
    aligned = [
        _labelled(resample(frame, step, edges), frames, label)
        for frame, label in zip(frames, labels or [""] * len(frames), strict=True)
    ]
    series = _matched_series(aligned, steps)
    check_steps(len(series) * steps, step, "the joined table")

    keys = keys_among(series.column_names)
    columns = {key: series[key].take(np.repeat(np.arange(len(series)), steps)) for key in keys}
    columns["time"] = time_column(np.tile(edges[:-1], len(series)), zone)
    givers: dict[str, Frame] = {}
    for number, frame in enumerate(aligned):
        rows = (series[str(number)].to_numpy()[:, None] * steps + np.arange(steps)).ravel()
        for name in frame.value_columns:
            column = frame.data[name].take(rows)
            if name in givers and name in PLACE_NAMES:
                continue  # two sources of weather seldom name quite the same place
            if name in givers:
                if (differs := differing(columns[name], column)).any():
                    raise DataError(
                        f"{givers[name].name} and {frame.name} both have {name}, and differ at "
                        f"{frame.when(rows[np.argmax(differs)])}. "
                        "Keep both by giving each table a --label."
                    )
                column = pc.coalesce(columns[name], column.cast(columns[name].type, safe=False))
            columns[name] = column
            givers.setdefault(name, frame)
    lines = np.zeros(len(series) * steps, np.int64)
    return Frame(pa.table(columns), lines, (Origin("the joined table"),), np.tile(np.diff(edges), len(series)), step)


def _labelled(frame: Frame, everyone: Sequence[Frame], label: str) -> Frame:
    """The label goes before the names that another table has too."""
    shared = {name for name in frame.value_columns if label and sum(name in other.columns for other in everyone) > 1}
    names = [f"{label}_{name}" if name in shared else name for name in frame.columns]
    return replace(frame, data=frame.data.rename_columns(names))


def _matched_series(frames: Sequence[Frame], steps: int) -> pa.Table:
    """Each combination of keys, with the number of its series in every table."""
    tables = []
    for number, frame in enumerate(frames):
        firsts = np.arange(0, len(frame), steps)
        keys = {key: frame.data[key].take(firsts) for key in frame.keys}
        for key in set(keys) - set(KEYS):  # an empty phase is all three, and must match its like
            keys[key] = pc.fill_null(keys[key].cast(pa.string()), "")
        tables.append(pa.table(keys | {str(number): np.arange(len(firsts)), "all": np.zeros(len(firsts), np.int8)}))
    matched = tables[0]
    for table in tables[1:]:
        shared = [name for name in table.column_names if name in matched.column_names]
        for key in [key for key in shared if matched[key].type != table[key].type]:
            matched, table = (
                t.set_column(t.column_names.index(key), key, t[key].cast(pa.string())) for t in (matched, table)
            )
        matched = matched.join(table, shared, join_type="inner")
    for number, (frame, table) in enumerate(zip(frames, tables, strict=True)):
        if len(alone := np.setdiff1d(np.arange(len(table)), matched[str(number)].to_numpy())) and frame.keys:
            names = listed(frame.label(int(series) * steps).removeprefix(" of ") for series in alone)
            if not len(matched):
                raise DataError(f"{frame.name}: none of its series ({names}) is in the other tables. Check the keys.")
            warn(f"{frame.name}: left out {names}, which the other tables lack.")
    return matched.sort_by([(str(number), "ascending") for number in range(len(frames))])
