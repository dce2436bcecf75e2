"""Pools, payments, bad input and the plot."""

import numpy as np
import pytest
from pytest import approx
from subjects.settlement.support import EVENING, WEDNESDAY, meter, on, pool, settle
from support import run

from flextools.subjects.settlement import dr_baseline, example
from flextools.tables import reader

SHEDS_FOUR = meter(on(24, EVENING, 6, 10))
THREE = pool(a=on(24, EVENING, 6, 10), b=on(24, EVENING, 21, 20), c=on(24, EVENING, 28, 30))


@pytest.mark.parametrize(
    ("options", "shortfall", "paid"),
    [
        ("--price 500 --committed-kw 5", 3, 6),
        ("--price 500 --committed-kw 5 --penalty 1000", 3, 3),
        ("--price 500 --committed-kw 3", 0, 6),
        ("--price 500 --committed-kw 3 --pay-up-to 100%", 0, 4.5),
    ],
)
def test_payment_and_shortfall(options, shortfall, paid):
    found = settle(SHEDS_FOUR, WEDNESDAY, options=options, view="summary").metrics
    assert (found["shortfall_kwh"], found["payment_eur"]) == approx((shortfall, paid))


def test_prices_keep_their_currency_and_an_event_may_ask_for_more_load():
    header = "name,start,end,direction,Price (GBP/kWh),committed_mw"
    for direction, paid, shortfall in (("reduce", 36, 3), ("-1", 0, 15)):
        found = settle(SHEDS_FOUR, f"[red]x,{WEDNESDAY},{direction},3,0.005", header=header)
        assert found.numbers("payment_gbp") + found.numbers("shortfall_kwh") == [paid, shortfall]
    more = settle(meter(on(24, EVENING, 12, 10)), f"x,{WEDNESDAY},increase,3,0.005", header=header, view="summary")
    assert (more.metrics["increased_kwh"], more.metrics["payment_gbp"]) == (6, 18)
    by_step = meter(on(24, [18], 6, 10), price_dkk_mwh=lambda t: 100 * t.hour)
    assert settle(by_step, WEDNESDAY).numbers("payment_dkk") == [7.2]
    assert settle(by_step, WEDNESDAY, options="--price 1000").numbers("payment_dkk") == [4]


def test_a_pool_nets_its_meters_and_holds_the_commitment():
    options = "--price 1000 --committed-kw 6"
    each = settle(THREE, WEDNESDAY, options=options)
    assert each.numbers("delivered_kwh") == [12, -3, 6] and each.numbers("payment_eur") == [12, 0, 6]
    assert each.numbers("shortfall_kwh") == [None] * 3
    (both,) = settle(THREE, WEDNESDAY, options=options, view="pool").table.itertuples()
    assert (both.meters, both.delivered_kwh, both.shortfall_kwh, both.payment_eur) == (3, 15, 3, 15)


def test_the_pools_steps_add_up_meters_of_different_periods():
    table = pool(a=on(24, EVENING, 6, 10), b=on(24, [18], None, 20)) + meter(lambda t: 5, 40, "2023-12-30", name="c")
    steps = settle(table, WEDNESDAY, view="pool-series").table.set_index("time")
    assert len(steps) == 40 * 24 and list(steps.load_kw.iloc[[0, 48, -1]]) == [5, 35, 5]
    during = steps[steps.event == 1][["meters", "load_kw", "baseline_kw", "delivered_kw"]]
    assert during.to_numpy().tolist() == [[3, 31, 35, 4], [2, 11, 15, 4], [3, 31, 35, 4]]


def test_events_may_call_single_meters():
    events, header = (f"{WEDNESDAY},a,5", f"{WEDNESDAY},c,1", f"{WEDNESDAY},d,9"), "start,end,meter,committed_kw"
    each = settle(THREE.replace("building", "meter"), *events, header=header, options="--col building=meter")
    assert each.column("building") == ["a", "c"] and each.numbers("shortfall_kwh") == [3, 0]
    assert "line 4: the input has no meter 'd'" in each.err
    assert settle(THREE, *events, header=header, view="pool").numbers("shortfall_kwh") == [0]
    assert settle(THREE, *events, header=header, view="meters").numbers("events") == [1, 0, 1]


def test_a_pools_interval_knows_that_meters_err_together_and_names_a_missing_one():
    def swings(sign):
        return lambda t: 10 + sign * (t.day % 3) * (t.hour in EVENING)

    def width(table, view):
        found = settle(table, WEDNESDAY, view=view).table
        return found.delivered_high_kwh[0] - found.delivered_low_kwh[0]

    alone = width(meter(swings(1)), "events")
    assert alone > 5 and width(pool(a=swings(1), b=swings(1)), "pool") == approx(2 * alone)
    assert width(pool(a=swings(1), b=swings(-1)), "pool") == approx(0, abs=1e-6)
    (event,) = settle(pool(a=on(24, EVENING, 6, 10), b=on(24, [18], None, 10)), WEDNESDAY, view="pool").rows
    assert (event["delivered_kwh"], event["unsettled"], event["note"]) == ("12", "1", "1 meter not settled")


def test_batches_workers_and_the_order_of_rows_change_nothing(monkeypatch):
    random = np.random.default_rng(3)
    table = pool(**{name: lambda t: round(random.uniform(5, 9), 2) for name in "abcd"})
    header, *lines = table.splitlines(keepends=True)
    expected = settle(table, WEDNESDAY, options="--method auto --jobs 1").text
    by_time = header + "".join(sorted(lines, key=lambda line: line.split(",")[1]))
    assert settle(by_time, WEDNESDAY, options="--method auto").text == expected
    monkeypatch.setattr(reader, "BATCH_ROWS", 100)
    monkeypatch.setattr(dr_baseline, "_BEFORE_PROCESSES", 3)
    assert settle(table, WEDNESDAY, options="--method auto --jobs 2").text == expected


def test_many_failures_are_counted_and_each_has_its_note():
    found = settle(pool(6, **dict.fromkeys("abcdefghij", lambda t: 1)), "2024-01-03T17:00,2024-01-03T20:00")
    assert "In all, 10 events" in found.err and all("2 eligible days" in note for note in found.column("note"))


@pytest.mark.parametrize(
    ("events", "options", "status", "words"),
    [
        (["2024-01-24T17:00,2024-01-24T17:00"], "", 3, "line 2, column 'end': '2024-01-24T17:00' is not after"),
        (["2024-01-24T17:00,"], "", 3, "line 2, column 'end': an empty cell gives no time"),
        (["2024-01-24T17:00,2024-02-24T18:00"], "", 3, "over a week"),
        (["17:00,20:00"], "", 3, "has no date"),
        ([WEDNESDAY, "2024-01-24T19:00,2024-01-24T21:00"], "", 3, "line 3: overlaps the event of line 2"),
        (["2024-01-24T17:00,2024-01-24T17:15", "2024-01-24T17:30,2024-01-24T18:00"], "", 3, "shares a step of 1 h"),
        ([WEDNESDAY], "--step 2h", 3, "step of 2 h"),
        ([WEDNESDAY], "--penalty 5", 2, "there is no commitment"),
        ([WEDNESDAY], "--high 5/4", 2, "like 4/5"),
        ([WEDNESDAY], "--exclude 24.1.", 2, "is no date"),
        ([WEDNESDAY], "--rebound 120", 2, "A bare number counts in h"),
    ],
)
def test_bad_input(events, options, status, words):
    settle(SHEDS_FOUR, *events, options=options).fails(status, words)


def test_what_is_no_pool_is_refused():
    settle(THREE.replace("building", "scenario"), WEDNESDAY).fails(3, "--where scenario=")
    settle(SHEDS_FOUR, f"{WEDNESDAY},a", f"{WEDNESDAY},b", header="start,end,meter").fails(3, "--col building=")


def test_without_events_it_compares_the_methods_and_asks_for_the_holidays():
    run("dr-baseline", stdin=SHEDS_FOUR).fails(2, "--events")
    found = run("dr-baseline", "--view", "methods", "--window", "22:00-02:00", stdin=meter(lambda t: 5 + (t.hour < 2)))
    assert found.numbers("bias_pct") == approx([0, 0, -100 / 11, 0], abs=1e-4) and "--holidays" in found.err
    assert "--high was not used" in settle(SHEDS_FOUR, WEDNESDAY, options="--high 3/5").err


def test_the_example_is_mostly_within_its_intervals_and_names_stay_text(write):
    options = "--events", write("e.csv", example.events()), "--holidays", "LV", "--method", "regression", "--report"
    found = run("dr-baseline", write("[red]x.csv", example.office()), *options, "--view", "events")
    true = 3 * np.array(list(example.SHED_KW.values()))
    assert ((found.table.delivered_low_kwh < true) & (true < found.table.delivered_high_kwh)).sum() >= 4
    assert "[red]x.csv: regression" in found.err and found.numbers("significant") == [1, 1, 1, 0, 1]


def test_the_plot_shades_the_event_and_draws_the_baseline_to_its_end(monkeypatch, tmp_path):
    from matplotlib.figure import Figure

    drawn = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: drawn.extend(figure.axes))
    assert run("plot", "-o", tmp_path / "p.png", stdin=settle(SHEDS_FOUR, WEDNESDAY, view="series").out).status == 0
    (axes,) = drawn
    labels = [text.get_text() for text in axes.get_legend().get_texts()]
    assert labels == ["load_kw", "baseline_kw", "delivered_kw", "rebound_kw", "event"]
    (shade,), (x, y) = axes.collections[0].get_paths(), axes.lines[2].get_data()
    for days in (shade.vertices[:, 0], x[~np.isnan(y)]):
        assert (24 * (days.min() % 1), 24 * (days.max() % 1)) == approx((15, 18))  # in UTC
