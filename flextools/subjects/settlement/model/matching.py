"""10-in-10 and high X of Y: the mean of the latest eligible days of the same kind, or of the highest of them."""

import numpy as np

from flextools.core.arrays import Bools, Floats, Ints
from flextools.subjects.settlement.model.days import WORKING, Days, quotient
from flextools.subjects.settlement.model.rules import TEN_IN_TEN, LookBack
from flextools.subjects.settlement.model.weights import FEWEST_NON_WORKING, Weights, earlier_days
from flextools.subjects.settlement.model.windows import Window


def matched(days: Days, window: Window, targets: Ints, rules: LookBack, method: str) -> list[Weights]:
    """Each calendar day of the window is matched by itself, since a Friday's night ends on a Saturday."""
    offsets = window.cells // days.clock.slots
    return [
        _one_day(days, window, np.flatnonzero(offsets == offset), offset, targets, rules, method)
        for offset in sorted(set(offsets.tolist()))
    ]


def _one_day(
    days: Days, window: Window, columns: Ints, offset: int, targets: Ints, rules: LookBack, method: str
) -> Weights:
    earlier, _, in_reach = earlier_days(targets + min(offset, 0), rules.look_back, rules.skip_recent)
    load = days.at(days.load_kw, earlier, window.cells[columns] - offset * days.clock.slots)
    needed = _or_else(columns < window.event.stop, np.ones(len(columns), np.bool_))
    level = load[:, _or_else(needed & (columns >= window.event.start), needed)].mean(axis=1)
    complete = ~np.isnan(load[:, needed]).any(axis=1)

    kind = days.kind.take(targets + offset, mode="clip")
    is_working, is_alike = kind == WORKING, days.kind.take(earlier, mode="clip") == kind[:, None]
    counts = ((10, 10), (FEWEST_NON_WORKING,) * 2) if method == TEN_IN_TEN else (rules.high, rules.weekend_high)
    keep, usual = np.where(is_working[:, None], *counts).T
    eligible = in_reach & is_alike & complete & days.ordinary.take(earlier, mode="clip")
    latest, low = _latest(eligible, usual, level, rules.low_day)
    found = latest.sum(axis=1)

    # Rounding error must not decide between equal days: the later one wins.
    order = np.argsort(-np.round(level, 9), kind="stable")
    rank = np.empty(latest.shape, np.int64)
    rank[:, order] = latest[:, order].cumsum(axis=1)
    used = latest & (rank <= keep[:, None])
    is_trimmed = method == TEN_IN_TEN and rules.trim_weekends
    if is_trimmed:
        used &= (is_working | (found < 3))[:, None] | ((rank > 1) & (rank < found[:, None]))

    looked_at = in_reach & (latest.cumsum(axis=1) - latest < usual[:, None])
    reasons = {
        "holiday": looked_at & ~is_alike & is_working[:, None] & days.clock.holiday.take(earlier, mode="clip"),
        "event day": looked_at & is_alike & days.has_event.take(earlier, mode="clip"),
        "excluded": looked_at & is_alike & days.excluded.take(earlier, mode="clip"),
        "missing readings": looked_at & is_alike & ~complete,
        "low load": low,
        "highest or lowest" if is_trimmed else "not among the highest": latest & ~used,
    }
    weight = quotient(used.astype(np.float64), used.sum(axis=1, keepdims=True), 0)
    return Weights(columns, offset, earlier, load, weight, found, np.minimum(usual, rules.min_days), usual, reasons)


def _or_else(wanted: Bools, otherwise: Bools) -> Bools:
    return wanted if wanted.any() else otherwise


def _latest(eligible: Bools, count: Ints, level: Floats, low_share: float | None) -> tuple[Bools, Bools]:
    """So many of the eligible days, and those that gave way to an earlier one for their low load."""
    dropped = np.zeros_like(eligible)
    while True:
        left = eligible & ~dropped
        latest = left & (left.cumsum(axis=1) <= count[:, None])
        if low_share is None:
            return latest, dropped
        mean = quotient(np.where(latest, level, 0).sum(axis=1), latest.sum(axis=1), 0)[:, None]
        if not (low := latest & (mean > 0) & (level < low_share * mean - 1e-8)).any():
            return latest, dropped
        dropped |= low
