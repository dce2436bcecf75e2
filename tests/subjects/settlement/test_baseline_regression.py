from math import sin

import numpy as np
import pytest
from pytest import approx
from subjects.settlement.support import meter, settle

EVENT = "2024-03-18T17:00,2024-03-18T20:00"
"""On a Monday."""


def is_event(t):
    return (t.month, t.day) == (3, 18) and 17 <= t.hour < 20


def temperature(t):
    """The event's day is 8 K warmer than any before it."""
    return 34 if (t.month, t.day) == (3, 18) else round(21 + 5 * sin(1.7 * t.toordinal()), 2)


LOADS = {
    "shuts on Mondays": lambda t: 5 if t.weekday() == 0 else 20 + t.hour,
    "cools on working days": lambda t: t.hour + 2 * temperature(t) * (t.weekday() < 5),
    "grows": lambda t: t.hour + t.timetuple().tm_yday / 2,
}


@pytest.mark.parametrize("kind", LOADS)
def test_it_finds_what_day_matching_cannot_and_auto_takes_it(kind):
    table = meter(lambda t: LOADS[kind](t) - 4 * is_event(t), 80, temp_out_c=temperature)
    found = settle(table, EVENT, options="--adjust none --method auto")
    assert found.numbers("delivered_kwh") == approx([12], abs=0.3) and found.column("method") == ["regression"]
    assert abs(settle(table, EVENT, options="--adjust none").numbers("delivered_kwh")[0] - 12) > 10
    assert ("reaches far" in found.err) == (kind == "cools on working days")


def test_the_sun_explains_a_net_meter():
    def sun(t):
        return round(400 + 300 * sin(2.3 * t.toordinal()))

    table = meter(lambda t: 3 - sun(t) / 100 - is_event(t), 80, solar_w_m2=sun)
    found = settle(table, EVENT, options="--method regression --adjust none")
    assert found.numbers("delivered_kwh") == approx([3], abs=0.01) and "has no temp_out_c" in found.err


def test_an_event_with_no_temperature_is_named():
    table = meter(LOADS["grows"], 80, temp_out_c=lambda t: None if is_event(t) else temperature(t))
    found = settle(table, EVENT, options="--method regression")
    assert found.numbers("delivered_kwh") == [None] and "the weather is missing" in found.err


def test_it_adjusts_by_the_share_that_lasts_and_the_audit_adds_up():
    """Half of each afternoon's surprise is still there in the evening."""
    surprise = np.random.default_rng(1).uniform(-8, 8, 400).round(2)
    surprise[78] = 8

    def load(t):
        return 100 + surprise[t.timetuple().tm_yday] * (1 if t.hour < 17 else 0.5) - 4 * is_event(t)

    table, options = meter(load, 80, temp_out_c=temperature), "--method regression --adjust add"
    (event,) = settle(table, EVENT, options=options).table.itertuples()
    days = settle(table, EVENT, options=options, view="days").table
    assert event.delivered_kwh == approx(12, abs=1e-3) and days.adjust_share_pct[0] == approx(50, abs=0.01)
    assert days.weight.sum() == approx(1) and days.earlier_day.max() < "2024-03-18"
    assert days.weight @ days.event_hours_kw + days.adjust_kw[0] == approx(event.baseline_kwh / 3)
    in_full = settle(table, EVENT, options=f"{options} --full-adjustment").numbers("adjust_kw")
    assert in_full == approx([2 * event.adjust_kw], abs=1e-3)
