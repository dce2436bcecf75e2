import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scheduling import lp_reference as reference
from scipy.optimize import LinearConstraint
from support import run, series

HOUSE = "c_in_kwh_k,c_env_kwh_k,r_in_env_k_kw,r_env_out_k_kw\n1.5,12,1,6\n"
CARS = """arrival,departure,energy_kwh,max_kw
2024-01-15T08:30+02:00,2024-01-15T17:00+02:00,12,7
2024-01-15T18:00+02:00,2024-01-16T07:15+02:00,25,7
"""


def cluster(*args, **columns):
    return run("cluster-sim", *args, stdin=series(**columns))


def random_days(seed, steps=24):
    random = np.random.default_rng(seed)
    sun = np.maximum(np.sin((np.arange(steps) % 24 - 6) / 4), 0)
    return {
        "price_eur_mwh": np.round(random.uniform(-20, 120, steps), 2),
        "load_kw": np.round(random.uniform(0, 4, steps), 2),
        "pv_kw": np.round(sun * random.uniform(3, 12, steps), 2),
    }


def test_the_rule_by_hand():
    """100 kWh at 0.1 C between 10 and 90 %."""
    day = {"price_eur_mwh": [50] * 24, "load_kw": [5] * 12 + [20] * 12, "pv_kw": [25] * 12 + [0] * 12}
    table = cluster("--battery-kwh", 100, "--efficiency", 1, **day).table
    assert table.battery_kw.tolist() == [10] * 8 + [0] * 4 + [-10] * 8 + [0] * 4
    assert (table.battery_kwh.min(), table.battery_kwh.max()) == (10, 90)
    figures = cluster("--battery-kwh", 100, "--efficiency", 1, "--export-price", 10, "--view", "summary", **day).metrics
    expected = {"consumed_kwh": 300, "generated_kwh": 300, "import_kwh": 160, "export_kwh": 160, "cost_eur": 6.4}
    expected |= {
        "self_sufficiency_pct": 140 / 3,
        "self_consumption_pct": 140 / 3,
        "battery_saving_eur": 3.2,
        "battery_cycles": 1,
    }
    assert {name: figures[name] for name in expected} == pytest.approx(expected)


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.sampled_from(["self-consumption", "optimal"]), st.sampled_from(["none", 2]))
def test_power_and_the_battery_balance(seed, strategy, limit):
    days = random_days(seed, 48)
    table = cluster(
        "--battery-kwh", 10, "--battery-kw", 3, "--strategy", strategy, "--export-limit-kw", limit, **days
    ).table
    assert table.load_kw.to_numpy() == pytest.approx(days["load_kw"] + table.battery_kw)
    assert (table.import_kw - table.export_kw).to_numpy() == pytest.approx(
        table.load_kw - table.pv_kw + table.curtailed_kw, abs=1e-7
    )
    assert np.diff(table.battery_kwh) == pytest.approx(
        np.minimum(0.9 * table.battery_kw, table.battery_kw)[:-1], abs=1e-7
    )
    assert table.battery_kwh.between(1 - 1e-7, 9 + 1e-7).all() and not (table.import_kw * table.export_kw).any()
    assert (
        not table.curtailed_kw.any()
        if limit == "none"
        else (table.export_kw + table.can_reduce_kw - table.import_kw).max() < 2 + 1e-6
    )
    assert (table.battery_kw - table.can_reduce_kw >= np.maximum(-3, 1 - table.battery_kwh) - 1e-6).all()


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_the_optimal_battery_costs_what_an_independent_programme_finds(seed):
    days = random_days(seed)
    price, load, pv = days.values()
    one, none, so_far = np.eye(24), np.zeros((24, 24)), np.tri(24)
    # Charge, discharge, import, export, curtailment, and a switch.
    rows = [
        LinearConstraint(np.hstack([0.9 * so_far, -so_far, none, none, none, none]), 0, 8),
        LinearConstraint(np.hstack([-one, one, one, -one, -one, none]), load - pv, load - pv),
        LinearConstraint(np.hstack([one, none, none, none, none, -3 * one]), ub=0),
        LinearConstraint(np.hstack([none, one, none, none, none, 3 * one]), ub=3),
    ]
    cost = np.r_[np.zeros(48), price + 40, -0.8 * price, np.zeros(48)]
    best = cost @ reference.solved(
        cost, rows, np.r_[np.repeat([3, 3, 4.5, 3], 24), pv, np.ones(24)], np.repeat([0] * 5 + [1], 24)
    )
    options = (
        "--battery-kwh",
        10,
        "--battery-kw",
        3,
        "--strategy",
        "optimal",
        "--curtail",
        "--grid-fee",
        40,
        "--export-price",
        "80%",
    )
    figures = cluster(*options, "--site-limit-kw", 4.5, "--export-limit-kw", 3, "--view", "summary", **days).metrics
    assert figures["cost_eur"] == pytest.approx(best / 1000, abs=1e-6)


def test_an_import_limit_is_kept_by_planning_and_named_by_the_rule():
    day = {"price_eur_mwh": [50] * 24, "load_kw": [1] * 18 + [7] + [1] * 5}
    options = "--battery-kwh", 10, "--battery-kw", 3, "--site-limit-kw"
    table = cluster(*options, 5, "--strategy", "optimal", **day).table
    assert table.import_kw.max() == 5 and table.can_reduce_kw[18] == 0
    cluster(*options, 5, **day).fails(4, "T18:00", "7 kW", "--strategy optimal")
    cluster(*options, 3, "--strategy", "optimal", **day).fails(4, "T18:00", "4 kW", "--site-limit-kw")


def test_pv_from_the_sun_or_a_capacity_factor():
    def pv(*args, **columns):
        return cluster("--pv-kw", 10, *args, price_eur_mwh=[50] * 4, load_kw=[1] * 4, **columns)

    assert pv(solar_w_m2=[-1, 200, 600, 0]).numbers("pv_kw") == [0, 2, 6, 0]
    assert pv("--capacity-factor", "10%", solar_w_m2=[0, 200, 600, 0]).numbers("pv_kw") == [0, 1, 3, 0]
    assert pv(capacity_factor=[0, 0.5, 0.2, 0], pv_kw=[1] * 4).numbers("pv_kw") == [1, 6, 3, 1]
    assert "by night" in pv("--capacity-factor", 0.1).err
    pv(capacity_factor=[0, 50, 20, 0]).fails(3, "line 3", "share")
    pv().fails(3, "solar_w_m2")


def test_months_add_up_and_quarter_hours_agree():
    days = random_days(1, 72)
    options = "--battery-kwh", 10, "--grid-fee", 30, "--peak-charge", 2
    whole = cluster(*options, "--view", "summary", start="2024-03-30", **days).metrics
    months = cluster(*options, "--view", "months", "--step", "15min", start="2024-03-30", **days).table
    assert months.month.tolist() == ["2024-03", "2024-04"]
    for name in ("consumed_kwh", "generated_kwh", "battery_net_kwh"):
        assert months[name].sum() == pytest.approx(whole[name])
    hourly = cluster(*options, "--view", "months", start="2024-03-30", **days).table
    assert hourly.cost_eur.sum() == pytest.approx(whole["cost_eur"])


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_the_joint_optimum_is_never_worse_than_the_chain(tmp_path_factory, seed):
    folder = tmp_path_factory.mktemp("joint")
    for name, text in (("house.csv", HOUSE), ("cars.csv", CARS)):
        (folder / name).write_text(text)
    stdin = series(**random_days(seed, 36), temp_out_c=[2] * 36)
    common = "--lookahead", "all", "--grid-fee", 40, "--export-price", "50%"
    heating, cars = ("--building", folder / "house.csv", "--power-kw", 3), ("--sessions", folder / "cars.csv")
    battery = "--battery-kwh", 10, "--battery-kw", 3, "--strategy", "optimal", "--view", "summary"
    chain = run("ev-charge", *cars, *common, stdin=run("hp-optimise", *heating, *common, stdin=stdin).out).out
    chained = run("cluster-sim", *battery, *common, stdin=chain).metrics
    joint = run("cluster-sim", *battery, *heating, *cars, *common, stdin=stdin).metrics
    assert joint["cost_eur"] <= chained["cost_eur"] + 1e-6
    assert (joint["ev_kwh"], joint["unmet_kwh"], joint["degree_hours"]) == (37, 0, 0)


def test_the_saving_of_the_battery_is_against_a_plan_without_it():
    options = "--fleet", 3, "--peak-charge", 5, "--export-price", 0, "--view", "summary"
    bare, stored = (cluster(*options, "--battery-kwh", kwh, **random_days(3, 48)).metrics for kwh in (0, 30))
    assert (
        stored["battery_saving_eur"] == pytest.approx(bare["cost_eur"] - stored["cost_eur"])
        and bare["battery_saving_eur"] == 0
    )


def test_one_device_in_a_cluster_is_planned_as_by_its_own_command(write):
    stdin = series(**random_days(2, 48), temp_out_c=[2] * 48)
    own = {
        "hp-optimise": (
            "hp_kw",
            "--building",
            write("h.csv", HOUSE),
            "--power-kw",
            3,
            "--hot-water-kwh",
            5,
            "--tank-kwh",
            6,
        ),
        "ev-charge": ("ev_kw", "--sessions", write("c.csv", CARS), "--v2g", "--wear-cost", 10),
    }
    for command, (column, *options) in own.items():
        alone, together = (
            run(name, *options, "--grid-fee", 30, stdin=stdin).table for name in (command, "cluster-sim")
        )
        for name in (column, "load_kw", "can_reduce_kw", "can_increase_kw"):
            assert together[name].to_numpy() == pytest.approx(alone[name], abs=1e-4)


def test_planning_together_keeps_a_limit_that_the_chain_cannot(write):
    stdin = series(price_eur_mwh=[10] * 30 + [90] * 6, temp_out_c=[2] * 36)
    heating, cars = ("--building", write("h.csv", HOUSE), "--power-kw", 3), ("--sessions", write("c.csv", CARS))
    heated = run("hp-optimise", *heating, "--site-limit-kw", 3, stdin=stdin).out
    assert "short" in run("ev-charge", *cars, "--site-limit-kw", 3, stdin=heated).err
    joint = run("cluster-sim", *heating, *cars, "--site-limit-kw", 3, stdin=stdin)
    assert joint.err == "" and (joint.table.import_kw + joint.table.can_increase_kw).max() < 3 + 1e-6
    run("cluster-sim", *heating, *cars, "--site-limit-kw", 0.5, "--strict", stdin=stdin).fails(
        4, "too cold", "--site-limit-kw"
    )


@pytest.mark.parametrize(
    "args",
    [
        ["--power-kw", 3],
        ["--v2g"],
        ["--battery-kw", 3],
        ["--final-soc", "50%"],
        ["--final-soc", "95%", "--battery-kwh", 10],
        ["--min-soc", "95%"],
        ["--strategy", "self-consumption", "--fleet", 3],
    ],
)
def test_contradictory_options(args):
    cluster(*args, **random_days(0)).fails(2, args[0])


def test_what_is_bought_is_valued_against_the_site_without_it():
    """Each day, 2 kW of PV give 4 kWh in two hours. The load takes 2, and the battery keeps the other 2 for later."""
    year = series(
        "2025-01-01", 120, "UTC", price_eur_mwh=[100] * 4380, load_kw=[1] * 4380, solar_w_m2=([1000] + [0] * 11) * 365
    )
    plant = "--pv-kw", 2, "--battery-kwh", 5, "--battery-kw", 2, "--efficiency", 1, "--export-price", 0
    terms = "--capex", 50, "--upkeep", "2%", "--lifetime", 10, "--discount-rate", "5%", "--view", "summary"
    both = run("cluster-sim", *plant, *terms, "--pv-capex", 300, "--battery-capex", 70, stdin=year)
    names, annual = ("capex_eur", "annual_saving_eur", "npv_eur", "payback_years"), 365 * 0.4 - 20
    assert [both.metrics[name] for name in names] == pytest.approx(
        [1000, annual, annual * (1 - 1.05**-10) / 0.05 - 1000, 11]
    )
    assert both.err == ""
    retrofit = run("cluster-sim", *plant, *terms, "--battery-capex", 70, "--end", "2025-01-31", stdin=year)
    assert retrofit.metrics["annual_saving_eur"] == pytest.approx(365 * 0.2 - 8)
    assert "no --pv-capex" in retrofit.err and "scaled to a year" in retrofit.err
    run("cluster-sim", *plant, "--upkeep", "2%", stdin=year).fails(2, "--pv-capex")
