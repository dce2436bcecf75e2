"""Mock events on ordinary days. Nothing was delivered in them, so what a baseline finds there is its error."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from math import nan, sqrt

import numpy as np

from flextools.core.arrays import Floats, Ints
from flextools.subjects.settlement.model.baselines import baselines
from flextools.subjects.settlement.model.days import Days
from flextools.subjects.settlement.model.rules import METHODS, Rules
from flextools.subjects.settlement.model.windows import Window, mock_window

FEWEST_MOCKS = 5
_NEAREST = 40
_DAYS_AT_ONCE = 100


@dataclass(frozen=True)
class Score:
    days: int
    error_pct: float = nan
    energy_error_pct: float = nan
    bias_pct: float = nan
    error_kw: float = nan


@dataclass(frozen=True)
class Trial:
    """One method's mock events, with a row for each day and a column for each step."""

    days: Ints
    """Since 1970."""
    load_kw: Floats
    error_kw: Floats

    def score(self) -> Score:
        """Beside the mean size of the load, since a net meter's mean may be zero."""
        if not len(self.days):
            return Score(0)
        error, size = float(np.abs(self.error_kw).mean()), float(np.abs(self.load_kw).mean()) / 100 or nan
        by_day = self.error_kw.mean(axis=1)
        return Score(len(by_day), error / size, float(np.abs(by_day).mean()) / size, float(by_day.mean()) / size, error)


def _mock_days(days: Days, window: Window, kinds: Ints) -> Ints:
    every = np.flatnonzero(np.isin(days.kind, kinds))
    every = every[days.are_ordinary(every, window.cells[window.event])]
    return every[~np.isnan(days.at(days.load_kw, every, window.cells[window.needed])).any(axis=1)]


def nearest_mock_days(days: Days, window: Window) -> Ints:
    """Those of the event's kind of day and season, since errors change with both."""
    every = _mock_days(days, window, days.kind[[window.day]])
    return np.sort(every[np.argsort(np.abs(every - window.day), kind="stable")[:_NEAREST]])


def trials(days: Days, rules: Rules) -> dict[str, Trial]:
    """Each method on the same days: those of the kinds that events fall on, where all that work at all do work."""
    kinds = days.kind[1:-1][days.has_event[1:-1]]
    errors, every = {}, np.arange(days.clock.count)
    for method in METHODS:
        window = mock_window(days.clock, rules, method)
        load = days.at(days.load_kw, every, window.cells)
        errors[method] = np.full(load[:, window.event].shape, np.nan)
        usable = _mock_days(days, window, kinds if len(kinds) else days.kind)
        for start in range(0, len(usable), _DAYS_AT_ONCE):
            some = usable[start : start + _DAYS_AT_ONCE]
            found = baselines(days, window, some, load[some], rules, method)
            errors[method][some] = (found.kw - load[some])[:, window.event]
    works = {method: ~np.isnan(error).any(axis=1) for method, error in errors.items()}
    tested = [method for method in METHODS if works[method].sum() >= FEWEST_MOCKS]
    common = np.flatnonzero(np.all([works[method] for method in tested], axis=0)) if tested else every[:0]
    rows = {method: common if method in tested else every[:0] for method in METHODS}
    return {
        method: Trial(own + days.clock.first_day, load[own, window.event], errors[method][own])
        for method, own in rows.items()
    }


def best(scores: Mapping[str, Score]) -> str | None:
    """Of equally good methods, the first and plainest. None if fewer than two could be compared."""
    errors = {method: round(own.error_kw, 9) for method, own in scores.items() if own.days >= FEWEST_MOCKS}
    return min(errors, key=errors.__getitem__) if len(errors) > 1 else None


def interval(delivered: float, errors: Floats, confidence: float) -> tuple[float, float]:
    """The measured delivery less Student's prediction interval of one more error. So it corrects for the bias."""
    if (count := len(errors)) < FEWEST_MOCKS:
        return nan, nan
    centre = delivered - float(errors.mean())
    reach = _student(count - 1, confidence) * float(errors.std(ddof=1)) * sqrt(1 + 1 / count)
    return centre - reach, centre + reach


@cache
def _student(freedom: int, confidence: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(freedom, (1 + confidence) / 2))
