"""Settle the events of one meter: what each delivered, how sure that is, and what stood in the way."""

from dataclasses import dataclass, field
from math import isnan, nan

import numpy as np

from flextools.core.arrays import Floats, pick_columns
from flextools.core.errors import counted
from flextools.subjects.settlement.model.adjustment import Adjusted
from flextools.subjects.settlement.model.audit import SeenDay, seen_days
from flextools.subjects.settlement.model.baselines import Baselines, baselines
from flextools.subjects.settlement.model.days import Days, Meter, readings
from flextools.subjects.settlement.model.mock import FEWEST_MOCKS, Score, Trial, best, nearest_mock_days, trials
from flextools.subjects.settlement.model.rules import METER_BEFORE, TEN_IN_TEN, Rules
from flextools.subjects.settlement.model.windows import Window, event_windows

OUTSIDE = "it lies outside the meter's readings"
_SLIGHT_BIAS = 0.02
"""Of the energy at the meter."""


@dataclass(frozen=True)
class Delivery:
    window: Window
    failure: str = ""
    """Why the event is not settled."""
    notes: tuple[str, ...] = ()
    baseline_kw: Floats = field(default_factory=lambda: np.zeros(0))
    load_kw: Floats = field(default_factory=lambda: np.zeros(0))
    """Both at the window's steps, if the event is settled."""
    baseline_kwh: float = nan
    metered_kwh: float = nan
    rebound_kwh: float = nan
    days_used: float = nan
    adjustment: Adjusted = field(default_factory=lambda: Adjusted.not_at_all(1))
    errors_kwh: dict[int, float] = field(default_factory=dict)
    """Of the same event on ordinary days, by the day since 1970."""
    seen: list[SeenDay] = field(default_factory=list)

    @property
    def delivered_kw(self) -> Floats:
        return (self.baseline_kw - self.load_kw)[self.window.event]


@dataclass(frozen=True)
class Wanted:
    """What costs time, and is left out unless a view shows it."""

    trials: bool
    audit: bool


@dataclass(frozen=True)
class Settlement:
    method: str
    deliveries: list[Delivery]
    trials: dict[str, Trial]
    scores: dict[str, Score]
    could_not_choose: bool


def settle(rules: Rules, wanted: Wanted, meter: Meter) -> Settlement:
    days, is_auto = Days(meter, rules.excluded, rules.days.weekend), rules.method == "auto"
    tried = trials(days, rules) if is_auto or wanted.trials else {}
    scores = {method: trial.score() for method, trial in tried.items()}
    chosen = best(scores) if is_auto else rules.method
    method = chosen or TEN_IN_TEN
    windows = event_windows(days.clock, meter.events, rules, method)
    deliveries = [_delivery(days, window, rules, method, wanted) for window in windows]
    return Settlement(method, deliveries, tried, scores, chosen is None)


def _delivery(days: Days, window: Window, rules: Rules, method: str, wanted: Wanted) -> Delivery:
    calendar, own_steps = days.meter.calendar, window.steps[window.event]
    if own_steps[-1] < 0 or own_steps[0] >= calendar.steps or not 0 < window.day < days.clock.count - 1:
        return Delivery(window, OUTSIDE)
    mocks = nearest_mock_days(days, window)
    targets = np.append(window.day, mocks)
    meter_kw = days.at(days.load_kw, targets, window.cells)
    load = meter_kw[0] = readings(days.meter.load_kw, window.steps)
    found = baselines(days, window, targets, meter_kw, rules, method)
    baseline, hours = found.kw[0].copy(), calendar.step_hours
    seen = [day for part in found.parts if wanted.audit for day in seen_days(part, window, days.clock.first_day)]
    if failure := _why_not_settled(found, window, load, method):
        return Delivery(window, failure, seen=[day for day in seen if day.reason])

    errors = hours * (found.kw - meter_kw)[1:, window.event].sum(axis=1)
    known = ~np.isnan(errors)
    rebound = hours * float((load - baseline)[window.rebound].sum())
    notes = _notes(found, window, load, rebound) + _doubts(errors[known], hours * np.abs(load[window.event]).sum())
    of_the_event = [part for part in found.parts if window.event.start in part.columns]
    return Delivery(
        window,
        "",
        tuple(notes),
        baseline,
        load,
        hours * float(baseline[window.event].sum()),
        hours * float(load[window.event].sum()),
        rebound if len(load[window.rebound]) else nan,
        sum(int(np.count_nonzero(part.weight[0])) for part in of_the_event),
        pick_columns(found.adjustment, slice(1)),
        dict(zip((mocks[known] + days.clock.first_day).tolist(), errors[known].tolist(), strict=True)),
        seen,
    )


def _around(method: str) -> str:
    return "that meter-before holds" if method == METER_BEFORE else "of the adjustment"


def _why_not_settled(found: Baselines, window: Window, load: Floats, method: str) -> str:
    if (missing := np.isnan(load[window.event])).any():
        cure = "--fill linear would guess them" if 4 * missing.sum() <= len(missing) else "Ask for the readings"
        return f"the meter lacks {missing.sum():,} of its {counted(len(missing), 'reading')}. {cure}"
    for part in found.parts:
        if part.columns[0] < window.event.stop and part.found[0] < part.least[0]:
            return (
                f"the look-back has {counted(int(part.found[0]), 'eligible day')}{_for_which(part.offset)}, and it "
                f"takes {part.least[0]}. See --view skipped, and give earlier readings or a lower --min-days"
            )
        if np.isnan(part.weight[0]).any():
            return "the weather is missing in its hours. Fill it in, or take another --method"
    missing = np.isnan(load[window.around])
    if 2 * missing.sum() > len(missing):
        cure = "Take another --method" if method == METER_BEFORE else "--adjust none does without them"
        return f"the meter lacks {missing.sum():,} of the {counted(len(missing), 'reading')} {_around(method)}. {cure}"
    return ""


def _for_which(offset: int) -> str:
    return "" if not offset else " for the hours after midnight" if offset > 0 else " for the adjustment's hours"


def _notes(found: Baselines, window: Window, load: Floats, rebound_kwh: float) -> list[str]:
    notes = [
        f"only {counted(int(part.found[0]), 'eligible day')}{_for_which(part.offset)}, not {part.usual[0]}"
        for part in found.parts
        if part.least[0] <= part.found[0] < part.usual[0] and part.columns[0] < window.event.stop
    ]
    if missing := int(np.isnan(load[window.around]).sum()):
        notes.append(f"the meter lacks {counted(missing, 'reading')} in the hours that set the baseline's level")
    # With such weights, the baseline is noisier than any one day.
    if any((part.weight[0] ** 2).sum() > 1 + 1e-9 for part in found.parts):
        notes.append("the day is unlike those before it, so the regression reaches far and may miss its interval")
    if found.adjustment.cannot_scale[0]:
        notes.append("the load is zero or negative, so the adjustment was added within the limits of the scale")
    if isnan(rebound_kwh):
        notes.append("no rebound, for lack of readings or of eligible days")
    return list(dict.fromkeys(notes))


def _doubts(errors_kwh: Floats, size_kwh: float) -> list[str]:
    if (count := len(errors_kwh)) < FEWEST_MOCKS:
        return [f"no interval, as {counted(count, 'day')} gave a mock event and it takes {FEWEST_MOCKS}"]
    bias = float(errors_kwh.mean())
    if count >= 2 * FEWEST_MOCKS and abs(bias) > max(errors_kwh.std(ddof=1), _SLIGHT_BIAS * size_kwh, 1e-9):
        return [f"the method is biased, as it finds {bias:+,.3g} kWh on days with no event. See --view methods"]
    return []
