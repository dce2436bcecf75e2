"""Shared chargers, the least current and the shortest run, on every scheme."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import run, series

from flextools.core.arrays import runs

HEADER = "arrival,departure,energy_kwh,max_kw,charger\n"


def charged(write, cars, prices, *options, minutes=60):
    rows = "".join(
        f"2024-01-15T{a:02}:00+02:00,2024-01-15T{d:02}:00+02:00,{kwh},{kw},{at}\n" for a, d, kwh, kw, at in cars
    )
    return run(
        "ev-charge",
        "--sessions",
        write("cars.csv", HEADER + rows),
        *options,
        stdin=series(minutes=minutes, price_eur_mwh=prices),
    )


@pytest.mark.parametrize(
    ("options", "draw"),
    [
        ("--scheme dumb --charger-kw 4", [4 + 3, 4, 4, 0]),
        ("--scheme dumb --chargers 1", [4, 4, 4, 3]),
        ("--scheme dumb --site-limit-kw 3.9 --min-current 6", [3.9, 3.9, 3.9, 3.3]),
        ("--scheme smart --charger-kw 4", [0, 4, 4, 4 + 3]),
        ("--scheme dumb=1,smart=1 --charger-kw 4", [4 + 1.5, 2, 2, 4 + 1.5]),
    ],
)
def test_cars_share_what_there_is(write, options, draw):
    cars = [(0, 4, 6, 4, "wall"), (0, 4, 6, 4, "wall"), (0, 4, 3, 4, "")]
    result = charged(write, cars, [40, 30, 20, 10], *options.split())
    assert result.table.ev_kw.tolist() == pytest.approx(draw) and "short" not in result.err


def test_a_car_waits_rather_than_charge_below_its_least_current(write):
    cars, options = [(0, 2, 2, 3.7, ""), (0, 2, 2, 3.7, "")], ("--scheme", "dumb", "--site-limit-kw", 2)
    first_hour = "--view", "sessions", "--end", "2024-01-15T01:00", "--step", "1h"
    assert charged(write, cars, [1, 1], *options, *first_hour).table.delivered_kwh.tolist() == [1, 1]
    assert charged(write, cars, [1, 1], *options, *first_hour, "--min-current", 6).table.delivered_kwh.tolist() == [
        2,
        0,
    ]


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from([3.7, 11]), st.sampled_from([1, 4]))
def test_a_plan_has_no_weak_step_and_no_short_run_until_the_car_is_full(tmp_path_factory, seed, power, steps):
    def write(name, text):
        (path := tmp_path_factory.mktemp("cars") / name).write_text(text)
        return path

    random = np.random.default_rng(seed)
    need, least = round(random.uniform(0.2, 6) * power, 2), 6 * 0.23 * (3 if power == 11 else 1)
    options = "--min-current", 6, "--min-charge-time", f"{15 * steps}min"
    result = charged(write, [(1, 13, need, power, "")], random.uniform(-10, 200, 56).round(1), *options, minutes=15)
    table = result.table
    draw, on = table.ev_kw.to_numpy(), table.ev_kw.to_numpy() > 1e-6
    assert draw.sum() / 4 == pytest.approx(need) and (draw[on][:-1] > least - 1e-6).all()
    assert (np.diff(runs(on), axis=0)[0, :-1] >= steps).all()
    for moved in (draw - table.can_reduce_kw, draw + table.can_increase_kw):
        assert ((moved > least - 1e-6) | (np.abs(moved - draw) < 1e-6) | ((moved < 1e-6) & (steps == 1))).all()


def test_options_that_lack_their_ground_are_refused(write):
    stdin = series(price_eur_mwh=[1, 1])
    run("ev-charge", "--fleet", 1, "--charger-kw", 4, stdin=stdin).fails(2, "--sessions")
    run("ev-charge", "--fleet", 1, "--min-charge-time", "1h", stdin=stdin).fails(2, "--min-current")
    cars = write("cars.csv", "arrival,departure,energy_kwh,max_kw\n2024-01-15T00:00+02:00,2024-01-15T02:00+02:00,1,4\n")
    run("ev-charge", "--sessions", cars, "--charger-kw", 4, stdin=stdin).fails(3, "--col charger=NAME")
