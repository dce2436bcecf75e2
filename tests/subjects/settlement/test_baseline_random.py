"""Random meters, events and options, beside the plain reference. BASELINE_SEEDS draws more."""

import os
from datetime import UTC, date, timedelta
from random import Random
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from subjects.settlement.reference import Site
from subjects.settlement.support import settle
from support import moments, series

from flextools.core.calendar import Calendar
from flextools.core.notation import DAY, HOUR
from flextools.subjects.settlement.model.days import Event, Meter
from flextools.subjects.settlement.model.delivery import Wanted
from flextools.subjects.settlement.model.delivery import settle as settle_meter
from flextools.subjects.settlement.model.rules import METHODS, Adjustment, Holding, LookBack, Rules

PLACES = (
    ("2024-03-01", "Europe/Riga", "LV", [date(2024, 3, 29), date(2024, 3, 31), date(2024, 4, 1)]),
    ("2024-10-01", "America/New_York", "US", [date(2024, 10, 14), date(2024, 11, 11)]),
)
CHOICES = {
    "method": ("10-in-10", "10-in-10", "high-x-of-y", "high-x-of-y", "meter-before"),
    "adjust": ("none", "add", "scale", "scale"),
    "adjust-span": (1, 3, 4),
    "adjust-gap": (0, 1, 2),
    "min-scale": (0.5, 0.8, 0.98),
    "max-scale": (1.02, 1.2, 2),
    "look-back": (12, 45),
    "skip-recent": (0, 0, 2),
    "min-days": (1, 3, 5),
    "weekend": ("together", "together", "apart"),
    "high": ("4/5", "5/10", "1/3"),
    "weekend-high": ("2/3", "1/2"),
    "trim-weekends": (False, True),
    "low-day": ("none", 0.25, 0.8),
    "rebound": (0, 2, 5),
    "before-span": (1, 3),
    "meter-gap": (0, 1),
}


@pytest.mark.parametrize("seed", range(int(os.environ.get("BASELINE_SEEDS", 12))))
def test_against_the_plain_reference(seed):
    random = Random(seed)
    (start, zone, country, holidays), minutes = random.choice(PLACES), random.choice((60, 60, 30))
    times, step = (
        [t.astimezone(UTC) for t in moments(start, 45 * 1440 // minutes, minutes, zone)],
        timedelta(minutes=minutes),
    )
    levels, export = [random.uniform(1, 10) for _ in range(46)], random.choice((0, 0, 4))
    loads = [round(levels[at * minutes // 1440] + random.random() - export, 2) for at in range(len(times))]
    for at in random.sample(range(1, len(times) - 1), random.choice((0, 30))):
        loads[at] = None
    events, at = [], random.randrange(len(times) // 2)
    while (stop := at + random.choice((1, 3, 6, 30))) < len(times):
        events.append((times[at], times[stop]))
        at = stop + random.choice((0, 2, 7, 100, 200, 300))
    chosen = {name: random.choice(values) for name, values in CHOICES.items()}
    excluded = times[random.randrange(len(times))].date()
    flags = [f"--{name}" + f" {value}" * (value is not True) for name, value in chosen.items() if value is not False]
    options = " ".join([*flags, f"--tz {zone} --holidays {country} --exclude {excluded}"])

    rows = [f"{start.isoformat()},{end.isoformat()}" for start, end in events]
    found = settle(series(start, minutes, zone, load_kw=loads), *rows, options=options)
    site = Site(dict(zip(times, loads, strict=True)), events, step, ZoneInfo(zone), holidays, [excluded])
    expected = [site.delivered_kwh(number, chosen) for number in range(len(events))]
    assert found.numbers("delivered_kwh") == approx(expected, abs=1e-7)
    assert [note.startswith("not settled") for note in found.column("note")] == [kwh is None for kwh in expected]


CALENDAR = Calendar(1709244000, 50 * 24, HOUR, "Europe/Riga", "LV")
"""From 1 March 2024, over Easter and a clock change."""


@settings(max_examples=30)
@given(
    method=st.sampled_from(METHODS),
    adjust=st.sampled_from(("none", "add", "scale")),
    first=st.integers(25 * 24, 45 * 24),
    hours=st.integers(1, 30),
    size=st.sampled_from((1e-3, 7, 1e5)),
    seed=st.integers(0, 99),
)
def test_a_baseline_sees_neither_its_event_nor_the_future_and_scales_with_the_load(
    method, adjust, first, hours, size, seed
):
    days = LookBack(45 * DAY, 0, 5, "together", (4, 5), (2, 3), False, None, 90 * DAY)
    adjustment = Adjustment(adjust, 3 * HOUR, HOUR, 0.8, 1.2, False)
    rules = Rules(method, days, adjustment, Holding(None, 0, 0), 2 * HOUR, 0.9, (17 * HOUR, 20 * HOUR), ())
    events = (Event(CALENDAR.start + first * HOUR, CALENDAR.start + (first + hours) * HOUR),)
    load, temp = np.random.default_rng(seed).uniform(5, 15, (2, CALENDAR.steps))

    def baseline(load):
        (own,) = settle_meter(rules, Wanted(False, False), Meter(CALENDAR, load, events, temp)).deliveries
        assert not own.failure
        return own.baseline_kw

    changed = np.where(np.arange(CALENDAR.steps) < first, load, 99)
    assert baseline(size * changed) == approx(size * baseline(load), rel=1e-5)
