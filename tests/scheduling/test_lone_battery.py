"""The dynamic programme beside the battery's own equations, and the rules of a battery's use."""

import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import run, series

from flextools.solve import one_store
from flextools.solve.solver import Solver

BATTERY = "--battery-kwh", 10, "--battery-kw", 4
USES = {
    "--efficiency": (1, 0.7),
    "--export-price": ("60%", 90, -10),
    "--grid-fee": (50,),
    "--wear-cost": (20,),
    "--standing-loss": (0.3,),
    "--charge-kw": (1.3,),
    "--target-soc": ("09:00=60%",),
    "--final-soc": (0.5,),
    "--initial-soc": (0.37, 0.9),
    "--site-limit-kw": (3.5,),
    "--export-limit-kw": (0, 2),
    "--curtail": (None,),
    "--no-grid-charging": (None,),
    "--no-battery-export": (None,),
}


def random_day(seed, steps=20):
    random = np.random.default_rng(seed)
    sun = np.maximum(np.sin((np.arange(steps) - 4) / 4), 0) * random.uniform(0, 7, steps)
    columns = {"price_eur_mwh": random.uniform(random.choice([-80, 5]), 150, steps), "pv_kw": sun}
    stdin = series(
        **{name: each.round(2) for name, each in (columns | {"load_kw": random.uniform(0, 3, steps)}).items()}
    )
    chosen = {flag: values[random.integers(len(values))] for flag, values in USES.items() if random.random() < 0.3}
    return stdin, [flag if value is None else f"{flag}={value}" for flag, value in chosen.items()]


def money(stdin, *options):
    figures = run("cluster-sim", *BATTERY, "--strategy", "optimal", *options, "--view", "summary", stdin=stdin).metrics
    return figures["cost_eur"] + figures["wear_eur"], figures["gap_pct"] / 100 * abs(figures["cost_eur"])


def test_it_costs_what_the_equations_do_and_mostly_needs_no_solver(monkeypatch):
    solved, solve, seeds = [], Solver.solve, range(int(os.environ.get("SITE_SEEDS", 19)) * 2)
    monkeypatch.setattr(Solver, "solve", lambda own, model: solved.append(own.allows_shortcuts) or solve(own, model))
    for seed in seeds:
        stdin, options = random_day(seed)
        (ours, gap), (least, _) = money(stdin, *options), money(stdin, *options, "--solver", "highs", "--gap", 0)
        assert least - 1e-5 < ours < least + gap + 1e-5, options
    assert 0 < sum(solved) < len(solved) / 4


def test_smoothing_is_counted_in_the_gap(monkeypatch):
    stdin, options = random_day(1, 48)[0], ("--export-price", 160, "--lookahead", "all")
    monkeypatch.setattr(one_store, "_MOST_POINTS", 10_000)
    least, none = money(stdin, *options)
    monkeypatch.setattr(one_store, "_MOST_POINTS", 3)
    rough, gap = money(stdin, *options)
    assert none == 0 and least + 1e-4 < rough <= least + gap


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from(["optimal", "self-consumption"]), st.sampled_from([0.25, 0.6, 9]))
def test_energy_balances_and_every_rule_holds_for_the_plan_and_its_flexibility(seed, strategy, cycles):
    use = "--charge-kw", 2, "--discharge-kw", 3, "--standing-loss", "20%", "--max-cycles", cycles
    rules = "--no-grid-charging", "--no-battery-export", "--strategy", strategy
    table = run("cluster-sim", *BATTERY, *use, *rules, stdin=random_day(seed, 48)[0]).table
    power, level = table.battery_kw.to_numpy(), table.battery_kwh.to_numpy() - 1
    gain = np.where(power > 0, 0.9 * power, power)
    assert level[1:] == pytest.approx((0.8 ** (1 / 24) * level + gain)[:-1], abs=1e-6)
    assert -1e-7 < level.min() <= level.max() < 8 + 1e-7
    other = (table.load_kw - table.pv_kw).to_numpy() - power
    assert (power + table.can_increase_kw <= np.clip(-other, 0, 2) + 1e-6).all()
    assert (table.can_reduce_kw - power <= np.clip(other, 0, 3) + 1e-6).all()
    given_out = np.maximum(-power, 0).reshape(2, 24)
    lowest = np.maximum(table.can_reduce_kw - power, 0).to_numpy().reshape(2, 24)
    assert (given_out.sum(axis=1, keepdims=True) - given_out + lowest <= 8 * cycles + 1e-6).all()


def test_a_target_is_begun_before_the_plan_sees_it_and_a_missed_one_is_named():
    slow = "--battery-kwh", 40, "--battery-kw", 1, "--efficiency", 1, "--strategy", "optimal", "--lookahead", 0
    stdin = series("2025-01-01", price_eur_mwh=[100] * 48, load_kw=[1] * 48)
    result = run("cluster-sim", *slow, "--target-soc", "2025-01-02T06:00=60%", stdin=stdin)
    assert result.table.battery_kwh[30] == pytest.approx(24) and result.err == ""
    run("cluster-sim", *slow, "--target-soc", "06:00=60%", "--strict", stdin=stdin).fails(4, "--target-soc", "14 kWh")


@pytest.mark.parametrize(("start", "time", "due"), [("2025-03-30", "03:30", [3]), ("2025-10-26", "03:30", [4])])
def test_a_daily_target_is_due_once_when_the_clock_changes(start, time, due):
    stdin = series(start, price_eur_mwh=[100] * 10, load_kw=[9] * 10)
    options = "--battery-kwh", 10, "--battery-kw", 9, "--strategy", "optimal", "--target-soc", f"{time}=90%"
    levels = run("cluster-sim", *options, stdin=stdin).table.battery_kwh
    assert np.flatnonzero(levels > 8.99).tolist() == [due[0] - (start == "2025-03-30")]


def test_wear_is_the_cars_alone_where_they_discharge():
    stdin = series(price_eur_mwh=[10, 10, 100, 100], load_kw=[4] * 4)
    options = *BATTERY, "--efficiency", 1, "--fleet", 1, "--wear-cost", 95, "--view", "summary"
    assert run("cluster-sim", *options, stdin=stdin).metrics["battery_cycles"] == 0
    result = run("cluster-sim", *options, "--v2g", stdin=stdin)
    assert result.metrics["battery_cycles"] == 1 and "--battery-wear-cost" in result.err
