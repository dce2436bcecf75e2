"""Choose what to draw of a table, and lay it out."""

import io
import logging
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import ceil

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flextools.core.arrays import repeats
from flextools.core.errors import DataError, counted, listed, printable, shown
from flextools.core.notices import warn
from flextools.core.units import unit_of
from flextools.report import panels
from flextools.tables.frame import Frame, group_ids, is_number
from flextools.tables.layouts.plan import header_called
from flextools.tables.select import texts_or_blank

_MOST_PANELS = 12
_MOST_LINES = 8
_EXTENT = {"start_epoch", "end_epoch", "step", "period_years"}
_COUNTS = {"scenarios", "rows", "series", "missing_rows", "missing", "distinct"}
_LABELS = "direction", "year", "latitude", "longitude", "count", "area_m2", "status"
"""Metrics and columns that are drawn only when they are asked for."""
_STYLE = {
    "text.parse_math": False,  # a dollar sign in a user's text is a dollar sign
    "svg.hashsalt": "flextools",
    "svg.fonttype": "none",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.alpha": 0.3,
    "agg.path.chunksize": 10_000,
}


@dataclass(frozen=True)
class Choice:
    kind: str
    column: Sequence[str]
    x: str | None
    by: Sequence[str]


_CURVES = {
    "cumulative_kw": (("node", "time", "direction"), "price_"),
    "iteration": (("week",), "gap_"),
}
"""Tables that are curves, by their x: what tells the curves apart, and how the columns to draw begin."""


def picture(frame: Frame, choice: Choice, title: str, format: str) -> bytes:
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.simplefilter("ignore")  # such as a letter that the font lacks
        figure = _figure(frame, _settled(frame, choice))
        if title:
            figure.suptitle(printable(title), fontweight="bold")
        image = io.BytesIO()
        figure.savefig(image, format=format, dpi=130, metadata={"Date": None} if format == "svg" else None)
    return image.getvalue()


def _against(frame: Frame, choice: Choice) -> Choice:
    def header(flag: str, name: str) -> str:
        if (found := header_called(name, frame.columns)) is None:
            raise DataError(
                f"{frame.name}: has no column {shown(name)}. Give {flag} one of: {listed(frame.columns, 20)}."
            )
        return found

    x, by = header("--x", choice.x or ""), [header("--by", name) for name in choice.by] or frame.keys
    if {"metric", "value"} <= set(frame.columns) and "metric" not in by and len(frame.data["metric"].unique()) > 1:
        raise DataError(f"{frame.name}: has many metrics. Draw the sweep's --view runs, or give --where metric=NAME.")
    if (again := repeats(group_ids(frame.data, [*by, x]))).any():
        warn(
            f"{frame.place(int(again.argmax()))}: {x} repeats within a line. Tell the rows apart with --by or --where."
        )
    if "error" in frame.columns and (failed := len(frame) - frame.data["error"].null_count):
        warn(f"{frame.name}: {counted(failed, 'failed run')} left out.")
    return Choice("lines", choice.column, x, by)


def _settled(frame: Frame, choice: Choice) -> Choice:
    if choice.x:
        return _against(frame, choice)
    if choice.kind != "auto":
        return choice
    for x, (keys, start) in _CURVES.items():
        if x in frame.columns and (usual := [name for name in frame.columns if name.startswith(start)]):
            return Choice("lines", choice.column or usual, x, [key for key in keys if key in frame.columns])
    if {"metric", "value"} <= set(frame.columns):
        return replace(choice, kind="bars")
    return replace(choice, kind="series" if frame.timed or "year" in frame.columns else "histogram")


def _figure(frame: Frame, choice: Choice) -> Figure:
    kind, chosen = choice.kind, choice.column
    if kind == "bars":
        return _bars(frame, chosen)
    names = _columns(frame, chosen, skip_constant=kind == "histogram")
    names = [name for name in names if chosen or name not in (choice.x, *choice.by)] or names
    draw: Callable[[Axes, Frame, list[str]], None] = getattr(panels, "day_map" if kind == "map" else kind)
    if choice.x:
        draw = partial(panels.lines, x=choice.x, by=list(choice.by))
    alone = kind in ("histogram", "map") or bool(choice.by) or (len(frame.series) > 1 and kind == "series")
    groups: dict[object, list[str]] = {}
    for name in names:
        groups.setdefault(name if alone else unit_of(name) or name, []).append(name)
    sets = [group[at : at + _MOST_LINES] for group in groups.values() for at in range(0, len(group), _MOST_LINES)]
    most = _MOST_PANELS if kind == "histogram" else _MOST_PANELS // 2
    if len(sets) > most and not chosen:
        warn(f"Left out {listed(name for each in sets[most:] for name in each)}. --column picks what to draw.")
        sets = sets[:most]
    across = min(len(sets), 3 if len(sets) > 4 else 2) if kind == "histogram" else 1
    down = ceil(len(sets) / across)
    figure = Figure(figsize=(10, max(2.3 * down, 4)), layout="constrained")
    axes = figure.subplots(down, across, squeeze=False, sharex=kind != "histogram").ravel()
    for panel, each in zip(axes, sets, strict=False):
        draw(panel, frame, each)
        if kind != "histogram":
            panel.label_outer()
    for panel in axes[len(sets) :]:
        panel.remove()
    return figure


def _columns(frame: Frame, chosen: Sequence[str], skip_constant: bool) -> list[str]:
    numeric = [
        name for name in frame.value_columns if is_number(frame.data[name]) and frame.data[name].null_count < len(frame)
    ]
    for name in chosen:
        if header_called(name, numeric) is None:
            raise DataError(
                f"{frame.name}: has no numbers in a column {shown(name)}. Give --column one of: {listed(numeric, 20)}."
            )
    if chosen:
        return [str(header_called(name, numeric)) for name in chosen]
    labels = (*_LABELS, "event") if panels.marks_events(frame) else _LABELS
    useful = [name for name in numeric if name not in labels]
    varying = [
        name for name in useful if not skip_constant or np.nanmin(frame.floats(name)) < np.nanmax(frame.floats(name))
    ]
    if not numeric:
        raise DataError(f"{frame.name}: has no column of numbers to draw among {listed(frame.columns)}.")
    # Money first: it is what people look for, and it must not be what is left out.
    first = ("npv", "benefit_net") if skip_constant else ("npv", "benefit_net", "price_")
    return sorted(varying or useful or numeric, key=lambda name: not name.startswith(first))


def _bars(frame: Frame, chosen: Sequence[str]) -> Figure:
    if not {"metric", "value"} <= set(frame.columns) or not is_number(frame.data["value"]):
        raise DataError(f"{frame.name}: bars need the columns metric and value. Draw a command's --view summary.")

    def texts(name: str) -> list[str]:
        cells, codes = texts_or_blank(frame, name)
        return [cells[code] for code in codes]

    metrics, units = texts("metric"), texts("unit")
    for name in chosen:
        if name not in metrics:
            raise DataError(
                f"{frame.name}: has no metric {shown(name)}. Give --column one of: "
                f"{listed(dict.fromkeys(metrics), 30)}."
            )
    keys = [texts(name) for name in frame.columns[: frame.columns.index("metric")]]
    labels = [" ".join(filter(None, parts)) for parts in zip(*keys, metrics, strict=True)]
    hidden = _EXTENT | _COUNTS | ({"min", "max"} if len(keys) > 1 else set())
    groups: dict[str, list[int]] = {}
    for row in np.flatnonzero(~np.isnan(frame.floats("value"))).tolist():
        if metrics[row] in chosen or not (chosen or metrics[row] in hidden):
            # A present value would dwarf the annual sums beside it.
            groups.setdefault(units[row] + " " * (metrics[row].startswith("npv") and units[row] != "%"), []).append(row)
    if not groups:
        raise DataError(f"{frame.name}: has no values to draw.")
    kept = {unit: rows[:30] for unit, rows in list(groups.items())[:_MOST_PANELS]}
    if left_out := sum(map(len, groups.values())) - sum(map(len, kept.values())):
        warn(f"Left out {left_out:,} bars. --column and --where pick what to draw.")
    heights = [len(rows) + 1 for rows in kept.values()]
    figure = Figure(figsize=(9, max(0.24 * sum(heights) + 0.45 * len(kept), 2.5)), layout="constrained")
    axes = figure.subplots(len(kept), squeeze=False, height_ratios=heights).ravel()
    for panel, (unit, rows) in zip(axes, kept.items(), strict=True):
        panels.bars(panel, frame.take(np.array(rows)), [labels[row] for row in rows], unit)
    return figure
