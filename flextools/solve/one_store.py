"""The least-cost path of one store's level, by a dynamic programme on piecewise linear functions. It needs no grid of
levels, and no cost need be convex, so it serves where a linear programme would need a switch in every step.

Going back in time, the cost to go before a step is the least sum of the step's cost and the cost to go after it. While
both are convex, that is a merge of their sorted slopes.
"""

from bisect import bisect_left
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from flextools.core.arrays import Floats

_NARROW = 1e-10
"""Of the capacity. Points that lie closer are one."""
_STRAIGHT = 1e-9
"""Of the steepest slope. A lesser bend is none."""
_MOST_POINTS = 64
"""Where no step's cost is convex, their number has no bound. Beyond this, the smallest teeth are smoothed away."""


class Polyline(NamedTuple):
    """A function that is straight between its points, and is not defined beyond them."""

    at: Floats
    value: Floats


class _Convex(NamedTuple):
    """A convex one, but for its height: where it starts, and its pieces from the lowest slope up."""

    start: float
    slopes: list[float]
    widths: list[float]


def cheapest_changes(
    costs: Polyline, first: float, capacity: float, kept: float, holding: float, ends: Mapping[int, Polyline]
) -> tuple[Floats, float] | None:
    """How the level changes in each step, and the most by which that misses the least cost, which is mostly nothing.
    None if the level cannot stay from 0 to `capacity`.

    `costs` has a row for each step: the cost of each change, in rising order. A level is `kept` times the one before,
    plus the change. Each unit that a step ends on costs `holding`, and some steps' `ends` cost more.
    """
    narrow, widths = _NARROW * capacity, np.diff(costs.at)
    wide = widths > narrow
    slopes = np.divide(np.diff(costs.value), widths, out=np.full(widths.shape, -np.inf), where=wide)
    bent = _STRAIGHT * max(np.abs(slopes[wide]).max(initial=0), 1)
    convex = (~wide | (slopes >= np.maximum.accumulate(slopes, axis=1) - bent)).all(axis=1).tolist()
    stops = np.cumsum(wide.sum(axis=1)).tolist()
    all_slopes, all_widths = slopes[wide].tolist(), widths[wide].tolist()
    least, most = costs.at[:, 0].tolist(), costs.at[:, -1].tolist()

    later: _Convex | Polyline | None = _Convex(0.0, [0.0], [capacity])
    rules: list[list[tuple[float, float]] | tuple[Polyline, Polyline]] = []
    held, excess, error = 0.0, 0.0, 0.0
    for step in range(len(convex) - 1, -1, -1):
        assert later is not None
        # The cost of holding is kept apart from convex slopes, which would all have to be rewritten in each step.
        held += holding
        pieces = slice(stops[step - 1] if step else 0, stops[step])
        if isinstance(later, _Convex) and convex[step] and step not in ends:
            later, rule = _merged(later, all_slopes[pieces], all_widths[pieces], most[step], held, capacity, kept)
            rules.append(rule)
            held *= kept
        else:
            line = _as_polyline(later)
            line, held = Polyline(line.at, line.value + held * line.at), 0.0
            line = _plus(line, ends[step]) if step in ends else line
            if len(line.at) > _MOST_POINTS:
                line, error, loss = _within_means(line, max(error / 2, 100 * bent * capacity))
                excess += loss
            own = _straightened(Polyline(costs.at[step], costs.value[step]), capacity, bent)
            rules.append((own, line))
            later = _least_sums(own, line, capacity, kept, bent)
        if later is None:
            return None
    assert later is not None
    lowest, highest = _as_polyline(later).at[[0, -1]]
    if not lowest - 10 * narrow <= first <= highest + 10 * narrow:
        return None

    changes, level = [], first
    for change, own_rule in zip(least, reversed(rules), strict=True):
        level *= kept
        if isinstance(own_rule, list):
            for worth_reaching, width in own_rule:
                if (more := worth_reaching - level - change) < width:
                    change += max(more, 0)
                    break
                change += width
        else:
            change = _best_change(*own_rule, level)
        changes.append(change)
        level += change
    return np.array(changes), excess


def _merged(
    later: _Convex, own_slopes: list[float], own_widths: list[float], most: float, held: float, top: float, kept: float
) -> tuple[_Convex | None, list[tuple[float, float]]]:
    """The cost to go before a step, in the lists of `later`; and for each own piece the level up to which it pays."""
    start, slopes, widths = later
    rule, place = [], len(slopes)
    for slope, width in zip(own_slopes, own_widths, strict=True):
        place = bisect_left(slopes, -slope - held, 0, place)
        rule.append((start + sum(widths[:place]), width))
        slopes.insert(place, -slope - held)
        widths.insert(place, width)
    start -= most
    if kept != 1:
        start, slopes, widths = start / kept, [each * kept for each in slopes], [each / kept for each in widths]
    over = start + sum(widths) - top
    if start > top * (1 + _NARROW) or over < -top * (1 + _NARROW):
        return None, rule
    for end, cut in ((0, -start), (-1, over)):
        while cut > 0 and widths:
            if (cut := cut - widths[end]) >= -_NARROW * top:
                del slopes[end], widths[end]
            else:
                widths[end] = -cut
    return _Convex(max(start, 0), slopes, widths), rule


def _least_sums(own: Polyline, later: Polyline, top: float, kept: float, bent: float) -> _Convex | Polyline | None:
    """The best change is at a point of its own cost, or leads to a point of the later one."""
    low, high = max(later.at[0] - own.at[-1], 0), min(later.at[-1] - own.at[0], kept * top)
    if low > high + _NARROW * top:
        return None
    at = np.sort(np.minimum(np.maximum(later.at[:, None] - own.at, low), high), axis=None)
    at = at[np.concatenate([[True], at[1:] - at[:-1] > _NARROW * top])]
    if len(at) == 1:
        return _Convex(float(at[0]) / kept, [], [])
    slopes = (later.value[1:] - later.value[:-1]) / (later.at[1:] - later.at[:-1])
    # A level at which the later cost bends down is never the best to aim for.
    aims = np.flatnonzero(np.concatenate([[True], slopes[1:] > slopes[:-1], [True]])[: len(later.at)])
    while True:
        sums = np.concatenate(
            [
                own.value[:, None] + _at(later, own.at[:, None] + at, top),
                later.value[aims, None] + _at(own, later.at[aims, None] - at, top),
            ]
        )
        # Between two points each choice is straight, so where the best one changes, two of them cross.
        throughout = np.where(sums[:, :-1] + sums[:, 1:] < np.inf, (sums[:, :-1], sums[:, 1:]), np.inf)
        best, gaps = throughout.argmin(axis=1), np.arange(len(at) - 1)
        (left, right), (other_left, other_right) = throughout[:, best[0], gaps], throughout[:, best[1], gaps]
        ahead, behind, widths = other_left - left, right - other_right, at[1:] - at[:-1]
        crossing = np.minimum(ahead, behind) > bent * np.maximum(widths, 1e-3 * top)
        if not crossing.any():
            break
        ahead, behind = ahead[crossing], behind[crossing]
        points = at, at[:-1][crossing] + widths[crossing] * ahead / (ahead + behind)
        at = np.sort(np.concatenate(points))
    values = sums.min(axis=0)
    line = _straightened(Polyline(at / kept, values - values[0]), top, bent)
    widths = line.at[1:] - line.at[:-1]
    slopes = (line.value[1:] - line.value[:-1]) / widths
    return _Convex(float(line.at[0]), slopes.tolist(), widths.tolist()) if (slopes[1:] > slopes[:-1]).all() else line


def _at(line: Polyline, points: Floats, top: float) -> Floats:
    values = np.interp(points, *line)
    values[(points < line.at[0] - 3 * _NARROW * top) | (points > line.at[-1] + 3 * _NARROW * top)] = np.inf
    return values


def _best_change(own: Polyline, later: Polyline, level: float) -> float:
    """Of equal ones, the least."""
    changes = np.concatenate([own.at, later.at - level])
    changes = np.minimum(np.maximum(changes, later.at[0] - level), later.at[-1] - level)
    changes = np.sort(np.minimum(np.maximum(changes, own.at[0]), own.at[-1]))
    return float(changes[np.argmin(np.interp(changes, *own) + np.interp(changes + level, *later))])


def _as_polyline(line: _Convex | Polyline) -> Polyline:
    if isinstance(line, Polyline):
        return line
    widths = np.array([0.0, *line.widths])
    return Polyline(line.start + widths.cumsum(), (widths * [0.0, *line.slopes]).cumsum())


def _plus(line: Polyline, more: Polyline) -> Polyline:
    at = np.union1d(line.at, np.clip(more.at, line.at[0], line.at[-1]))
    at = at[np.diff(at, prepend=-np.inf) > _NARROW * more.at[-1]]
    return Polyline(at, np.interp(at, *line) + np.interp(at, *more))


def _straightened(line: Polyline, top: float, bent: float) -> Polyline:
    """Without the points that say nothing. Rounding alone would else double their number in each step."""
    apart = np.concatenate([[True], line.at[1:] - line.at[:-1] > _NARROW * top])
    at, value = line.at[apart], line.value[apart]
    if len(at) < 3:
        return Polyline(at, value)
    slopes = (value[1:] - value[:-1]) / (at[1:] - at[:-1])
    bends = np.concatenate([[True], np.abs(slopes[1:] - slopes[:-1]) > bent, [True]])
    return _thinned(Polyline(at[bends], value[bends]), 1e-3 * bent * top)


def _thinned(line: Polyline, error: float) -> Polyline:
    """Without the points that lie so near the line between their neighbours."""
    points = list(zip(line.at.tolist(), line.value.tolist(), strict=True))
    kept = points[:1]
    for (x, y), (next_x, next_y) in pairwise(points[1:]):
        last_x, last_y = kept[-1]
        if abs(last_y + (next_y - last_y) * (x - last_x) / (next_x - last_x) - y) > error:
            kept.append((x, y))
    return Polyline(*np.array([*kept, points[-1]]).T.copy())


def _within_means(line: Polyline, error: float) -> tuple[Polyline, float, float]:
    """With few enough points; the `error` that this took; and the most that a plan can lose by it."""
    while len((rough := _thinned(line, error)).at) > _MOST_POINTS:
        error *= 2
    return rough, error, float(np.ptp(np.interp(line.at, *rough) - line.value))
