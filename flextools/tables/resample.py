"""Move a table to another step, each column by the nature of its unit."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flextools.core import limits
from flextools.core.arrays import Floats, Ints, tidy
from flextools.core.errors import DataError, UsageError, listed
from flextools.core.notation import format_duration
from flextools.core.notices import warn
from flextools.core.units import split_name
from flextools.tables.frame import Frame, column_of, is_number, time_column
from flextools.tables.names import PLACE_NAMES
from flextools.tables.steps import grid

_LEVEL_WORDS = frozenset(("stored", "soc", "capacity", "cumulative", "reading", "register", "counter", "zahlerstand"))


def is_level(name: str, frame: Frame) -> bool:
    """What a store holds or a meter shows is a state at one instant, though its unit is an energy."""
    # Alone, it may as well be what went into the battery in each step.
    of_a_battery = name == "battery_kwh" and "battery_kw" in frame.columns
    return of_a_battery or name == "tank_kwh" or bool(_LEVEL_WORDS.intersection(split_name(name)[0].split("_")))


def adds_up(name: str, frame: Frame) -> bool:
    unit = split_name(name)[1]
    return bool(unit and unit.adds_up and not is_level(name, frame))


def check_steps(rows: float, step: int, source: str) -> None:
    if rows > limits.STEPS:
        raise DataError(
            f"{source}: a step of {format_duration(step)} would make {rows:,.0f} rows; the limit is {limits.STEPS:,}. "
            "Give a longer --step, or a shorter period with --start and --end."
        )


def check_model_steps(frame: Frame, step: int) -> None:
    """Before a table is split into more rows than it has."""
    steps = max(int(frame.ends[rows][-1] - frame.times[rows][0]) for rows in frame.series) // step
    if steps > max(limits.MODEL_STEPS, len(frame)):
        raise UsageError(
            f"--step: {format_duration(step)} would make {steps:,} steps of {frame.name}, and a model takes at most "
            f"{limits.MODEL_STEPS:,}. Give a longer one, like 15min, or a shorter period with --start and --end."
        )


@dataclass(frozen=True)
class _Overlaps:
    """Every stretch of time that lies in one old row and one new row."""

    old: Ints
    new: Ints
    seconds: Ints
    old_spans: Ints
    new_spans: Ints

    def total(self, values: Floats | Ints) -> Floats:
        return np.bincount(self.new, values, len(self.new_spans)).astype(np.float64)

    def combine(self, values: Floats, summed: bool) -> Floats:
        weights = self.seconds / (self.old_spans[self.old] if summed else self.new_spans[self.new])
        return tidy(self.total(values[self.old] * weights))


def resample(frame: Frame, step: int, edges: Ints | None = None) -> Frame:
    """One row for every step of each series, or for every step between `edges`.

    Powers, prices and temperatures are averaged and held; energies and money are summed and divided. A new row that
    the old ones do not cover whole is empty.
    """
    old_spans, times, ends = frame.known_spans(), frame.times, frame.ends
    if edges is None:
        check_steps(sum(int(ends[rows][-1] - times[rows][0]) for rows in frame.series) / step, step, frame.name)
        grids = [grid(times[rows][0], ends[rows][-1], step, frame.zone, step != frame.step) for rows in frame.series]
    else:
        check_steps(len(frame.series) * len(edges), step, frame.name)
        grids = [edges] * len(frame.series)
    sizes = np.array([len(each) - 1 for each in grids])
    pieces = [
        overlaps(times[rows], ends[rows], each) + np.array([[rows.start], [first], [0]])
        for rows, each, first in zip(frame.series, grids, np.cumsum(sizes) - sizes, strict=True)
    ]
    old, new, seconds = np.concatenate(pieces, axis=1)
    shares = _Overlaps(old, new, seconds, old_spans, np.concatenate([np.diff(each) for each in grids]))
    whole = shares.total(seconds) >= shares.new_spans
    first_old = np.zeros(len(whole), np.int64)
    first_old[new[::-1]] = old[::-1]
    merges, splits = bool((new[1:] == new[:-1]).any()), bool((old[1:] == old[:-1]).any())

    first_of_series = np.repeat([rows.start for rows in frame.series], sizes)
    columns = {}
    for name, column in zip(frame.columns, frame.data.columns, strict=True):
        if name == "time":
            columns[name] = time_column(np.concatenate([each[:-1] for each in grids]), frame.zone)
        elif name in frame.keys:
            columns[name] = column.take(first_of_series)
        elif is_number(column) and not is_level(name, frame) and (merges or (splits and adds_up(name, frame))):
            values = column_of(np.where(whole, _combined(frame, name, shares), np.nan))
            columns[name] = values.cast(column.type) if name == "direction" else values
        else:
            columns[name] = column.take(pa.array(first_old, mask=~whole))
    if merges or splits:
        _note_guesses(frame, merges)
    lines = np.where(whole, frame.lines[first_old], 0)
    return replace(frame, data=pa.table(columns), lines=lines, spans=shares.new_spans, step=step)


def sampled(frame: Frame, readings: Floats, stepped: Frame) -> Floats:
    """Readings at the times of `stepped`, where there is one or where it lies between two in a row. A finer step gets
    no readings that were never taken."""
    found = np.full(len(stepped), np.nan)
    usual = np.median(frame.known_spans())
    reach = 1.5 * usual if (stepped.step or 0) > usual / 1.5 else 0
    for old, new in zip(frame.series, stepped.series, strict=True):
        known = ~np.isnan(readings[old])
        times, wanted = frame.times[old][known], stepped.times[new]
        if len(times):
            before, after = (
                times[np.clip(at, 0, len(times) - 1)]
                for at in (np.searchsorted(times, wanted, "right") - 1, np.searchsorted(times, wanted))
            )
            close = (before <= wanted) & (wanted <= after) & (after - before <= reach)
            found[new] = np.where(close, tidy(np.interp(wanted, times, readings[old][known])), np.nan)
    return found


def overlaps(starts: Ints, ends: Ints, edges: Ints) -> Ints:
    """For each stretch that lies in one old row and one new step: that row, that step and its length."""
    cuts = np.sort(np.concatenate([starts, ends, edges]), kind="stable")
    begin, seconds = cuts[:-1], np.diff(cuts)
    begin, seconds = begin[seconds > 0], seconds[seconds > 0]
    old, new = np.searchsorted(starts, begin, "right") - 1, np.searchsorted(edges, begin, "right") - 1
    inside = (old >= 0) & (begin < ends[old]) & (new >= 0) & (new < len(edges) - 1)
    return np.stack([old[inside], new[inside], seconds[inside]])


def _combined(frame: Frame, name: str, overlaps: _Overlaps) -> Floats:
    """The direction of a longer step is the one that lasts longest, and its balancing price is that direction's."""
    directed = "direction" in frame.columns and is_number(frame.data["direction"])
    if directed and (name == "direction" or split_name(name)[0] == "balancing_price"):
        direction = frame.floats("direction")[overlaps.old]
        up, none, down = (overlaps.total((direction == each) * overlaps.seconds) for each in (1, 0, -1))
        net = (up > np.maximum(none, down)) * 1.0 - (down > np.maximum(none, up)) + 0 * overlaps.total(direction)
        if name == "direction":
            return net
        counts = (direction == net[overlaps.new]) | ~(np.abs(net[overlaps.new]) > 0)
        total = overlaps.total(np.where(counts, frame.floats(name)[overlaps.old] * overlaps.seconds, 0))
        return tidy(total / np.maximum(overlaps.total(counts * overlaps.seconds), 1))
    return overlaps.combine(frame.floats(name), adds_up(name, frame))


def _note_guesses(frame: Frame, merges: bool) -> None:
    names = [
        name for name in frame.value_columns if name not in ("direction", *PLACE_NAMES) and not split_name(name)[1]
    ]
    if unitless := [name for name in names if is_number(frame.data[name]) and frame.data[name].null_count < len(frame)]:
        warn(
            f"{frame.name}: {'averaged' if merges else 'held'} the columns with no unit ({listed(unitless, 4)}). "
            "If one is an energy, say so, like --col load_kwh=NAME."
        )
    if merges and "direction" in frame.columns:
        warn(f"{frame.name}: each longer step has the direction that lasts longest in it. Shorter calls are lost.")
    texts = [name for name in names if not is_number(frame.data[name]) and len(pc.unique(frame.data[name])) > 1]
    if texts and merges:
        warn(f"{frame.name}: each longer step has the text of its first row in {listed(texts, 4)}.")
