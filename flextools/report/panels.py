"""The kinds of panel that a plot is made of."""

from typing import Any

import numpy as np
from matplotlib import colormaps, dates
from matplotlib.axes import Axes

from flextools.core import zones
from flextools.core.arrays import Floats
from flextools.core.errors import DataError, printable
from flextools.core.notation import DAY, HOUR, tzinfo_of
from flextools.core.units import unit_of
from flextools.tables.frame import Frame, flags, group_ids, is_number
from flextools.tables.select import texts_or_blank
from flextools.tables.steps import gaps_after

_MOST_SERIES = 8
_MOST_POINTS = 20_000
_LEGEND_LETTERS = 135


def _label(names: list[str]) -> str:
    unit = unit_of(names[0])
    return unit.label if unit else printable(names[0])


def _legend(axes: Axes, handles: list[Any], labels: list[str]) -> None:
    # Passed by hand, since matplotlib hides labels that start with an underscore.
    axes.legend(
        handles,
        list(map(printable, labels)),
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=max(1, min(8, _LEGEND_LETTERS // (max(map(len, labels), default=0) + 7))),
        frameon=False,
        borderaxespad=0,
    )


def _thinned(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The lowest and highest value of each stretch, which is all that a picture can show of a very long series."""
    if len(x) <= 2 * _MOST_POINTS:
        return x, y
    starts = np.linspace(0, len(x), _MOST_POINTS, endpoint=False).astype(np.int64)
    return np.repeat(x[starts], 2), np.column_stack([np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)]).ravel()


def marks_events(frame: Frame) -> bool:
    """Beside a baseline, the column `event` says which steps to shade, and is no curve."""
    return frame.timed and frame.spans is not None and {"event", "baseline_kw"} <= set(frame.columns)


def _shade_events(axes: Axes, frame: Frame) -> Any:
    inside = flags(frame.data["event"].is_valid())
    starts, first = np.unique(frame.times[inside], return_index=True)
    if not len(starts):
        return None
    ends = frame.ends[inside][first]
    begins = np.append(True, starts[1:] > ends[:-1])
    spans = zip(starts[begins] / DAY, (ends[np.roll(begins, -1)] - starts[begins]) / DAY, strict=True)
    return axes.broken_barh(list(spans), (0, 1), transform=axes.get_xaxis_transform(), color="0.88", zorder=0)


def series(axes: Axes, frame: Frame, names: list[str]) -> None:
    by_year = not frame.timed and "year" in frame.columns
    x = frame.times / DAY if frame.timed else frame.floats("year") if by_year else np.arange(1.0, len(frame) + 1)
    several = frame.series if frame.timed or by_year else [slice(0, len(frame))]
    gaps = gaps_after(frame) if frame.timed else np.zeros(0, np.int64)
    width = 1.4 if len(frame) / len(several) < 500 else 0.6
    handles: list[Any] = []
    labels: list[str] = []
    for name in names:
        y = frame.floats(name)
        if frame.keys == ["plant"] and name == "power_mw" and len({rows.stop - rows.start for rows in several}) == 1:
            layers = np.nan_to_num(y).reshape(len(several), -1)
            colours = colormaps["tab20"](np.arange(len(several)) % 20)
            for side in (np.minimum(layers, 0), np.maximum(layers, 0)):
                handles = axes.stackplot(x[several[0]], side, colors=colours, step="post", linewidth=0)[:20]
            labels = [str(frame.data["plant"][rows.start].as_py()) for rows in several[:20]]
            continue
        if len(several) > (1 if "scenario" in frame.keys else _MOST_SERIES):
            places, at = np.unique(x, return_inverse=True)
            grid = np.full((len(several), len(places)), np.nan)
            for number, rows in enumerate(several):
                grid[number, at[rows]] = y[rows]
            low, middle, high = (np.nanpercentile if np.isnan(grid).any() else np.percentile)(grid, (5, 50, 95), axis=0)
            handles += axes.plot(places, middle, linewidth=width)
            handles.append(axes.fill_between(places, low, high, alpha=0.3, linewidth=0))
            labels += [f"{name}, median of {len(several):,}", "5 to 95 %"]
            continue
        for rows in several:
            # A missing row must show as a break, not as a line across it.
            breaks = gaps[(gaps >= rows.start) & (gaps < rows.stop)] + 1
            own_x = np.insert(x[rows], breaks - rows.start, x[breaks - 1] + (frame.step or 0) / DAY)
            own_y = np.insert(y[rows], breaks - rows.start, np.nan)
            if frame.timed:  # the last step before a break is drawn to its end
                ends = np.flatnonzero(~np.isnan(own_y[:-1]) & np.isnan(own_y[1:])) + 1
                own_x, own_y = np.insert(own_x, ends, own_x[ends]), np.insert(own_y, ends, own_y[ends - 1])
            style = "steps-post" if frame.timed else "default"
            handles += axes.plot(
                *_thinned(own_x, own_y), linewidth=width, alpha=0.85, drawstyle=style, marker="." * (len(own_x) == 1)
            )
            labels.append(name + frame.label(rows.start) * (len(several) > 1))
    if marks_events(frame) and (shade := _shade_events(axes, frame)):
        handles.append(shade)
        labels.append("event")
    _legend(axes, handles, labels)
    axes.set_ylabel(_label(names))
    axes.margins(x=0)
    if frame.timed:
        _date_axis(axes, frame.zone)
    else:
        axes.set_xlabel("year" if by_year else "row")


def lines(axes: Axes, frame: Frame, names: list[str], x: str, by: list[str]) -> None:
    """Against a column, with a line for each value of others. Many lines shade from the first to the last."""
    ids = group_ids(frame.data, by)
    if is_number(frame.data[x]):
        across = frame.floats(x)
    else:  # words, like 70% or 2h, stand in the order in which they come
        words, codes = texts_or_blank(frame, x)
        across = codes.astype(np.float64)
        axes.set_xticks(range(len(words)), list(map(printable, words)))
    order = np.lexsort((across, ids))
    parts = np.split(order, np.flatnonzero(np.diff(ids[order])) + 1)
    if "time" in by and frame.timed:
        parts.sort(key=lambda rows: frame.times[rows[0]])
    few, is_bid = len(parts) * len(names) <= _MOST_SERIES, x == "cumulative_kw"
    handles: list[Any] = []
    labels = []
    for name in names:
        for number, rows in enumerate(parts):
            own_x, own_y = across[rows], frame.floats(name)[rows]
            if is_bid:  # a tranche reaches back to the one before it, and down is to the left
                sign = frame.floats("direction")[rows[0]] if "direction" in by else 1
                own_x, own_y = sign * np.append(0, own_x), np.append(own_y[0], own_y)
            style: dict[str, Any] = {"drawstyle": "steps-pre"} if is_bid else {"marker": "." * (len(rows) < 60)}
            if not few:
                style |= {"color": colormaps["viridis"](number / len(parts)), "linewidth": 0.8}
            drawn = axes.plot(*_thinned(own_x, own_y), **style)
            if few or number in (0, len(parts) - 1):
                cells = (frame.when(rows[0]) if key == "time" else frame.data[key][rows[0]].as_py() for key in by)
                handles += drawn
                words = [f"{key} {cell}" for key, cell in zip(by, cells, strict=True)]
                labels.append(", ".join([name] * (len(names) > 1 or not by) + words))
    _legend(axes, handles, labels)
    axes.set(xlabel=printable(x), ylabel=printable(names[0]) if len(names) == 1 else _label(names))


def _date_axis(axes: Axes, zone: str) -> None:
    locator = dates.AutoDateLocator(tz=tzinfo_of(zone))  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=tzinfo_of(zone)))  # type: ignore[no-untyped-call]


def duration(axes: Axes, frame: Frame, names: list[str]) -> None:
    apart = frame.timed and 1 < len(frame.series) <= _MOST_SERIES and "scenario" not in frame.keys
    handles: list[Any] = []
    labels = []
    for name in names:
        for rows in frame.series if apart else [slice(0, len(frame))]:
            values = frame.floats(name)[rows]
            ranked = np.sort(values[~np.isnan(values)])[::-1]
            handles += axes.plot(*_thinned(np.linspace(0, 100, len(ranked)), ranked))
            labels.append(name + frame.label(rows.start) * apart)
    _legend(axes, handles, labels)
    whole = "time" if frame.timed else "rows"
    axes.set(xlabel=f"% of the {whole} at or above", ylabel=_label(names), xlim=(-0.5, 100.5))


def histogram(axes: Axes, frame: Frame, names: list[str]) -> None:
    values = frame.floats(names[0])
    values = values[~np.isnan(values)]
    bins: Any = int(np.clip(np.sqrt(len(values)), 10, 60))
    if (values == np.round(values)).all():
        # Whole numbers need bins of whole widths, or some would hold one value more than others.
        width = np.ceil((np.ptp(values) + 1) / bins)
        bins = np.arange(values.min() - 0.5, values.max() + width, width)
    axes.hist(values, bins)
    axes.axvline(float(values.mean()), color="black", linewidth=1)
    axes.set_title(printable(names[0]), loc="left", fontsize=9)
    axes.set_xlabel(f"mean {values.mean():,.5g} {_label(names) if unit_of(names[0]) else ''}")
    axes.set_ylabel("scenarios" if len(frame.series) == len(frame) > 1 else "rows")


def day_map(axes: Axes, frame: Frame, names: list[str]) -> None:
    if frame.step is None or frame.step >= DAY:
        raise DataError(f"{frame.name}: a map needs a regular step of less than a day. Give --step 1h.")
    wall, values = zones.to_wall(frame.times, frame.zone), frame.floats(names[0])
    step = max(frame.step, 300)
    first, slots = int(wall.min()) // DAY, -(-DAY // step)
    days = int(wall.max()) // DAY - first + 1
    cell = ((wall // DAY - first) * slots + wall % DAY // step)[~np.isnan(values)]
    counts = np.bincount(cell, minlength=days * slots)
    means = np.bincount(cell, values[~np.isnan(values)], days * slots) / np.where(counts, counts, np.nan)
    low, high = np.nanpercentile(means, (0.5, 99.5))  # a few spikes would leave all else one colour
    extent = (first, first + days, 0, slots * step / HOUR)
    image = axes.imshow(
        means.reshape(days, slots).T,
        origin="lower",
        aspect="auto",
        extent=extent,
        vmin=low,
        vmax=high,
        interpolation="nearest",
    )
    axes.figure.colorbar(image, ax=axes, label=_label(names), extend="both", pad=0.01)
    of_many = f", mean of {len(frame.series):,} series" if len(frame.series) > 1 else ""
    axes.set_title(printable(names[0]) + of_many, loc="left", fontsize=9)
    axes.set(ylabel="hour of the day", yticks=range(0, 25, 6))
    axes.grid(False)
    _date_axis(axes, "UTC")


def bars(axes: Axes, frame: Frame, labels: list[str], unit: str) -> None:
    places, values = np.arange(len(frame)), frame.floats("value")
    axes.barh(places, values, color=["tab:blue" if value >= 0 else "tab:red" for value in values])
    if {"p05", "p95"} <= set(frame.columns):
        axes.hlines(places, frame.floats("p05"), frame.floats("p95"), color="black", linewidth=1)
        unit += " (lines: 5 to 95 %)" * bool((frame.floats("p05") < frame.floats("p95")).any())
    axes.set_yticks(places, [f"{printable(label)}  {value:,.5g}" for label, value in zip(labels, values, strict=True)])
    axes.set(xlabel=printable(unit.strip()), ylim=(len(frame) - 0.4, -0.6))
    axes.grid(False, axis="y")
