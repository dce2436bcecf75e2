"""Cases worked out on paper. Unless a test says otherwise, the load of each day of January 2024 is its date."""

import tomllib
from datetime import date

import pytest
from pytest import approx
from subjects.settlement.support import EVENING, WEDNESDAY, meter, on, settle

from flextools.cli.registry import load_command


def by_date(t):
    return t.day


DATES = meter(on(24, EVENING, 4, by_date))


def baseline_kw(result):
    return approx([kwh / 3 for kwh in result.numbers("baseline_kwh")])


@pytest.mark.parametrize(
    ("options", "kw"),
    [
        ("--adjust none", 16.3),  # 23, 22, 19, 18, 17, 16, 15, 12, 11, 10
        ("", 16.3 * 1.2),  # 24 / 16.3 is beyond the limit
        ("--max-scale 2", 24),
        ("--adjust add", 24),
        ("--adjust none --holidays US", 15.7),  # the 9th for the 15th
        ("--adjust none --exclude 2024-01-18..2024-01-22", 12.6),  # 9, 8 and 5 for 22, 19 and 18
        ("--adjust none --look-back 7d", 19.8),
        ("--adjust none --method high-x-of-y", 20.5),
        ("--method meter-before", 24),
        ("--preset caiso", 16.3 * 1.2),
        ("--preset caiso-residential --adjust none", 19.8),
        ("--preset caiso-residential", 24),
        ("--preset nyiso", 18.4),  # 22, 19, 18, 17, 16
        ("--preset pjm --adjust none", 20.5),
        ("--preset gb-p376", 24),
    ],
)
def test_a_working_day(options, kw):
    result = settle(DATES, WEDNESDAY, options=options)
    assert [kw] == baseline_kw(result)
    assert result.numbers("delivered_kwh") + result.numbers("delivered_kw") == approx([3 * (kw - 4), kw - 4])


@pytest.mark.parametrize(
    ("options", "kw"),
    [
        ("", (100 + 20 + 14 + 13) / 4),
        ("--holidays US", (100 + 20 + 15 + 14) / 4),
        ("--preset gb-p376", (20 + 14) / 2),
        ("--method high-x-of-y", (100 + 20) / 2),
        ("--method high-x-of-y --weekend apart", (20 + 13) / 2),
    ],
)
def test_a_saturday(options, kw):
    load = meter(on(21, range(24), 100, by_date))
    assert [kw] == baseline_kw(settle(load, "2024-01-27T17:00,2024-01-27T20:00", options=f"{options} --adjust none"))


def test_days_are_ranked_on_the_events_hours_and_low_ones_give_way():
    load = meter(on(17, EVENING, 60, on(23, EVENING, 1, on(22, EVENING, 2, by_date))))
    assert baseline_kw(settle(load, WEDNESDAY, options="--method high-x-of-y --adjust none")) == [
        (60 + 19 + 18 + 2) / 4
    ]
    assert baseline_kw(settle(load, WEDNESDAY, options="--preset pjm --adjust none")) == [(60 + 19 + 18 + 16) / 4]


def test_the_adjustment_reads_the_three_hours_that_end_one_before():
    load = meter(lambda t: {12: 50, 13: 9, 14: 11, 15: 13, 16: 50}.get(t.hour, 10) if t.day == 24 else 10)
    assert baseline_kw(settle(load, WEDNESDAY)) == [11]
    assert baseline_kw(settle(meter(on(24, range(13, 16), 1, 10)), WEDNESDAY)) == [8]
    assert baseline_kw(settle(load, WEDNESDAY, options="--method meter-before")) == [50]
    assert baseline_kw(settle(load, WEDNESDAY, options="--preset pjm-same-day")) == [(9 + 11 + 13 + 10 + 10) / 5]


def test_the_audit_names_each_day_and_why_others_were_passed_over():
    load = meter(on(11, [14], None, on(10, [3], None, by_date)))
    events, options = ("2024-01-17T03:00,2024-01-17T04:00", WEDNESDAY), "--holidays US --exclude 2024-01-22"
    used = settle(load, *events, options=options, view="days").table.query("event == 2")
    assert (
        [int(day[-2:]) for day in used.earlier_day] == list(used.event_hours_kw) == [23, 19, 18, 16, 12, 10, 9, 8, 5, 4]
    )
    adjustment = used[["weight", "adjust_meter_kw", "adjust_baseline_kw", "adjust_scale"]].drop_duplicates()
    assert adjustment.to_numpy().tolist() == [[0.1, 24, 12.4, 1.2]]
    assert {*used.adjust_start, *used.adjust_end} == {"2024-01-24T13:00:00+02:00", "2024-01-24T16:00:00+02:00"}
    skipped = settle(load, *events, options=options, view="skipped").table.query("event == 2")
    reasons = {22: "excluded", 17: "event day", 15: "holiday", 11: "missing readings"}
    assert {int(day[-2:]): reason for day, reason in zip(skipped.earlier_day, skipped.reason, strict=True)} == reasons


def test_a_fridays_night_ends_on_a_saturday():
    load = meter(on(26, [22, 23], 0, on(27, [0], 0, lambda t: 10 if t.weekday() < 5 else 3)))
    assert settle(load, "2024-01-26T22:00,2024-01-27T01:00").numbers("delivered_kwh") == [10 + 10 + 3]
    by_clock = settle(load, "26.01.2024,22:00,01:00", header="Date,Start,End", options="--method regression")
    assert by_clock.numbers("delivered_kwh") == approx([23], abs=1e-4)


@pytest.mark.parametrize(
    ("start", "day", "kwh"), [("2024-03-01", "03-31", 2 + 4), ("2024-10-01", "10-27", 2 + 3 + 3 + 4)]
)
def test_a_clock_change_counts_each_real_hour_once_and_days_match_by_the_clock(start, day, kwh):
    load = meter(lambda t: 0 if f"{t:%m-%d}" == day and 2 <= t.hour < 5 else t.hour, 36, start)
    later = f"2024-{'04-02' if day == '03-31' else '10-29'}T"
    events = f"2024-{day}T02:00,2024-{day}T05:00", f"{later}17:00,{later}20:00"
    assert settle(load, *events, options="--adjust none").numbers("baseline_kwh") == [kwh, 17 + 18 + 19]


def test_a_second_event_takes_its_adjustment_from_before_the_first_and_cuts_its_rebound():
    day = {12: 2, 13: 2, 14: 14, 15: 5, 16: 5, 17: 12, 18: 13}
    load = meter(lambda t: day.get(t.hour, 11) if t.day == 24 else 10)
    events = "2024-01-24T15:00,2024-01-24T17:00", "2024-01-24T12:00,2024-01-24T14:00"
    for method in ("10-in-10", "meter-before", "regression"):
        found = settle(load, *events, options=f"--method {method}").table
        assert found[["event", "delivered_kwh", "rebound_kwh"]].to_numpy().ravel() == approx([2, 18, 3, 1, 12, 3])
    steps = settle(load, *events, view="series").table.query("time.str.startswith('2024-01-24')").fillna(-1)[7:20]
    assert list(steps.event) == [-1] * 5 + [2, 2, -1, 1, 1] + [-1] * 3
    assert list(steps.baseline_kw) == [-1, 11, 11, 11, -1] + [11] * 7 + [-1]
    assert list(steps.delivered_kw) == [-1] * 5 + [9, 9, -1, 6, 6] + [-1] * 3
    assert list(steps.rebound_kw) == [-1] * 7 + [3, -1, -1, 1, 2, -1]


def test_an_export_is_not_scaled():
    """A sunny afternoon doubles the export. Its ratio of 2 would raise the evening's baseline."""
    load = meter(on(24, range(13, 16), -8, lambda t: -4 if 10 <= t.hour < 16 else 5))
    result = settle(load, WEDNESDAY)
    assert baseline_kw(result) == [5 - 0.2 * 5] and "added within the limits" in result.err
    assert baseline_kw(settle(load, WEDNESDAY, options="--adjust add")) == [5 - 4]


def test_too_few_days_are_named_for_each_event():
    events = (
        "2024-01-05T17:00,2024-01-05T20:00",
        "2024-01-11T17:00,2024-01-11T20:00",
        "2023-06-01T17:00,2023-06-01T18:00",
    )
    result = settle(DATES, *events, options="--adjust none")
    assert result.numbers("baseline_kwh") == [None, None, approx(3 * 37 / 7)]
    for words in ("01-05T17:00:00+02:00 is not settled: the look-back has 4", "only 7 eligible days", "2023-06-01"):
        assert words in result.err
    assert all(result.column("note")) and settle(DATES, *events, view="summary").metrics["unsettled"] == 2
    settle(DATES, events[0], options="--strict").fails(4, "4 eligible days", "--min-days")
    assert baseline_kw(settle(DATES, events[0], options="--adjust none --min-days 4")) == [2.5]


@pytest.mark.parametrize(
    ("hours", "kwh", "rebound", "words"),
    [
        ([18], None, None, "1 of its 3"),
        ([13, 14], None, None, "2 of the 3"),
        ([13], 3, 0, "1 reading"),
        ([21], 3, None, "no rebound"),
    ],
)
def test_a_missing_reading_is_never_zero(hours, kwh, rebound, words):
    empty = meter(on(24, hours, None, on(24, EVENING, 9, 10)))
    for table in (empty, "".join(line for line in empty.splitlines(True) if not line.endswith(",\n"))):
        result = settle(table, WEDNESDAY)
        assert result.numbers("delivered_kwh") + result.numbers("rebound_kwh") == [kwh, rebound]
        assert words in result.err and words in result.column("note")[0]


def test_an_event_within_steps_keeps_its_energy_at_any_step():
    load = meter(lambda t: 6 if (t.day, t.hour) == (24, 17) and t.minute >= 30 else 10, minutes=15)
    for step in ("15min", "1h"):
        result = settle(load, "2024-01-24T17:30,2024-01-24T18:00", options=f"--step {step}")
        assert result.numbers("delivered_kwh") + result.numbers("delivered_kw") == [2, 4]
        assert ("within a step" in result.err) == (step == "1h")


def test_mock_events_give_the_errors_and_the_interval():
    """Meter-before holds 10 kW. The evenings of the other 22 working days draw 8 and 10 kW in turn."""
    working = [day for day in range(1, 32) if date(2024, 1, day).weekday() < 5 and day != 24]
    load = meter(on(24, EVENING, 5, lambda t: 8 if t.day in working[::2] and t.hour in EVENING else 10))
    (event,) = settle(load, WEDNESDAY, options="--method meter-before").table.itertuples()
    reach = 1.7207 * 3 * (22 / 21) ** 0.5 * (23 / 22) ** 0.5  # Student's t for 21 degrees of freedom, from a table
    assert (event.delivered_low_kwh, event.delivered_high_kwh) == approx((12 - reach, 12 + reach), abs=1e-3)
    assert (event.mock_days, event.significant) == (22, 1)
    assert settle(load, WEDNESDAY, options="--method meter-before --confidence 99.99%").numbers("significant") == [0]
    # From the 8th, all methods have five days to look back on: 8 of the 17 evenings draw 8 kW.
    held = settle(load, WEDNESDAY, view="methods").table.set_index("method").loc["meter-before"]
    assert (held.mock_days, held.error_pct, held.bias_pct) == approx((17, 1600 / 154, 1600 / 154))


def test_a_method_that_finds_a_delivery_on_any_day_is_named():
    found = settle(meter(lambda t: 8 if t.hour in EVENING else 10), WEDNESDAY, options="--method meter-before")
    assert "it finds +6 kWh on days with no event" in found.err
    assert found.numbers("delivered_kwh") + found.numbers("delivered_high_kwh") + found.numbers("significant") == [
        6,
        0,
        0,
    ]


def test_each_preset_is_dated_and_says_whether_it_is_confirmed():
    for path in load_command("dr-baseline").presets.values():
        with open(path) as file:
            about = tomllib.loads(text := file.read())["preset"]
        assert f"{about['date']:%Y}" in text.splitlines()[0]
        assert about["confirmed"] or any(word in text.splitlines()[0] for word in ("Unconfirmed", "Second-hand"))
