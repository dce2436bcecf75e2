"""sets-schedule within a network."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, minimize
from support import run, series

NETWORK = """from_node,to_node,kv,to_kv,r_ohm,x_ohm,max_a,rated_kva,uk_pct,load_loss_kw
mv,lv,20,0.4,,,,100,4,1.75
lv,a,0.4,,0.1,0.05,110,,,
a,b,0.4,,0.1,0.05,,,,
lv,c,0.4,,0.1,0.05,70,,,
"""
PRICE = np.array([20, 25, 22, 30] + [60, 80, 70, 90] * 2)
HEATER = "--power-kw", 60, "--storage-kwh", 200


def loads(base=5, nodes="abc"):
    texts = [
        series(node=[node] * 12, price_eur_mwh=PRICE, heat_kw=[14] * 12, load_kw=base + np.arange(12)) for node in nodes
    ]
    return texts[0] + "".join(text.partition("\n")[2] for text in texts[1:])


@pytest.mark.parametrize("loop", ["", "b,c,0.4,,0.3,0.1,40,,,\n"])
@pytest.mark.parametrize(
    "options",
    [[], ["--objective", "variance"], ["--objective", "losses"], ["--device", "battery"], ["--balance", "daily"]],
)
def test_the_exact_flow_keeps_every_limit_even_with_the_flexibility(write, options, loop):
    network = "--network", write("network.csv", NETWORK + loop), "--min-voltage", 0.91, "--power-factor", 0.98
    plan = run("sets-schedule", *HEATER, *network, *options, stdin=loads())
    assert plan.err == "" and run("feeder-flow", *network, "--strict", stdin=plan.out).status == 0
    most = plan.table.assign(load_kw=plan.table.load_kw + plan.table.can_increase_kw).to_csv(index=False)
    figures = run("feeder-flow", *network, "--view", "summary", stdin=most).metrics
    assert figures["violation_h"] == 0 and (figures["max_loading_pct"] > 99.9 or figures["min_voltage_pu"] < 0.9101)
    assert run("feeder-flow", *network, "--strict", stdin=run("sets-schedule", *HEATER, stdin=loads()).out).status == 4


@pytest.mark.parametrize("objective", ["cost", "losses"])
def test_a_plan_keeps_the_rating_of_a_busbar(write, objective):
    behind = NETWORK.replace("lv,c,", "bar,c,") + "lv,bar,0.4,,0,0,44,,,\n"
    network = "--network", write("network.csv", behind)
    plan = run("sets-schedule", *HEATER, *network, "--objective", objective, stdin=loads())
    current = run("feeder-flow", *network, "--view", "branches", stdin=plan.out).table.groupby("branch").current_a.max()
    assert current["lv-bar"] == pytest.approx(current["bar-c"]) and 43.9 < current["bar-c"] <= 44


@pytest.mark.parametrize("objective", ["cost", "losses"])
@pytest.mark.parametrize(
    "limit, figure, bound",
    [
        (("--min-voltage", 0.95), "min_voltage_pu", 0.95),
        (("--max-loading", "50%"), "max_loading_pct", 50),
        (("--max-unbalance", "0.6%"), "max_unbalance_pct", 0.6),
        (("--max-voltage", 1.008), "max_voltage_pu", 1.008),
    ],
)
def test_a_plan_keeps_the_limits_of_each_phase(write, objective, limit, figure, bound):
    cable = "from_node,to_node,kv,r_ohm,x_ohm,r0_ohm,x0_ohm,max_a\ns,n,0.4,0.1,0.03,0.4,0.1,100\n"
    network = "--network", write("network.csv", cable), *limit
    texts = [
        series(node="n" * 12, phase=phase * 12, price_eur_mwh=PRICE, heat_kw=[kw] * 12, load_kw=[1] * 12)
        for phase, kw in (("a", 6), ("b", 1))
    ]
    stdin, heater = texts[0] + texts[1].partition("\n")[2], ("--power-kw", 20, "--storage-kwh", 80)
    plan = run("sets-schedule", *heater, *network, "--objective", objective, stdin=stdin)
    figures = run("feeder-flow", *network, "--view", "summary", stdin=plan.out).metrics
    assert plan.err == "" and figures["violation_h"] == 0 and figures[figure] == pytest.approx(bound, rel=5e-3)
    most = plan.table.assign(load_kw=plan.table.load_kw + plan.table.can_increase_kw).to_csv(index=False)
    assert run("feeder-flow", *network, "--strict", stdin=most).status == 0
    if figure == "max_loading_pct":
        run("sets-schedule", *heater, *network, stdin=stdin.replace(",6,1", ",6,14")).fails(4, "'s-n', phase", "50 %")


def test_many_homes_that_are_alike_come_to_agree_with_the_flow(examples):
    """Plain cuts only move the load from one home to the next, for more rounds than are allowed."""
    heat = pd.read_csv(examples / "heating.csv")[["time", "price_eur_mwh", "heat_kw"]][:24]
    homes = pd.read_csv(examples / "street-load.csv").merge(heat.assign(heat_kw=0.3 * heat.heat_kw))
    network, heater = ("--network", examples / "street.csv"), ("--power-kw", 5, "--storage-kwh", 20)
    plan = run("sets-schedule", *heater, *network, stdin=homes.to_csv(index=False))
    figures = run("feeder-flow", *network, "--view", "summary", stdin=plan.out).metrics
    assert plan.err == "" and figures["violation_h"] == 0 and figures["max_loading_pct"] > 99


def exact(kw):
    """The voltage and the loss at the end of one line."""
    half = 0.4**2 / 2 - kw * 0.3 / 1000
    squared = half + np.sqrt(half**2 - (kw / 1000) ** 2 * (0.3**2 + 0.1**2))
    return np.sqrt(squared) / 0.4, 0.3 * kw**2 / squared / 1000


@pytest.mark.parametrize("objective", ["cost", "losses"])
def test_the_optimum_is_that_of_a_nonlinear_optimiser(write, objective):
    network = write("line.csv", "from_node,to_node,kv,r_ohm,x_ohm\ns,a,0.4,0.3,0.1\n")
    plan = run(
        "sets-schedule",
        *HEATER,
        "--network",
        network,
        "--objective",
        objective,
        "--min-voltage",
        0.92,
        stdin=loads(nodes="a"),
    ).table
    base = 5 + np.arange(12)
    goal = (lambda kw: PRICE @ kw / 1000) if objective == "cost" else (lambda kw: PRICE @ exact(base + kw)[1] / 1000)
    limits = [
        LinearConstraint(np.tri(12), 14 * np.arange(1, 13)),
        {"type": "ineq", "fun": lambda kw: exact(base + kw)[0] - 0.92},
    ]
    best = minimize(
        goal,
        np.full(12, 14.0),
        bounds=[(0, 60)] * 12,
        constraints=limits,
        tol=1e-12,
        method="SLSQP",
        options={"maxiter": 500},
    )
    assert goal(plan.sets_kw.to_numpy()) == pytest.approx(best.fun, rel=3e-4)


def test_losses_with_hardly_any_heat(write):
    stdin = loads().replace(",14,", ",0.00001,")
    plan = run(
        "sets-schedule", *HEATER, "--network", write("network.csv", NETWORK), "--objective", "losses", stdin=stdin
    )
    assert plan.table.sets_kw.sum() == pytest.approx(36e-5, rel=1e-3)


def test_a_plan_that_would_collapse_the_voltage_is_reined_in(write):
    network = "--network", write("network.csv", NETWORK)
    plan = run("sets-schedule", "--power-kw", 900, *network, stdin=loads())
    assert plan.err == "" and run("feeder-flow", *network, "--strict", stdin=plan.out).status == 0


def test_a_limit_that_the_other_load_breaks_names_the_branch_and_the_time(write):
    network = "--network", write("network.csv", NETWORK)
    run("sets-schedule", *HEATER, *network, stdin=loads(40, "c")).fails(4, "'lv-c'", "T07:00", "100 %")
    assert "not delivered" in run("sets-schedule", *HEATER, *network, stdin=loads(34, "c")).err
    run("sets-schedule", *HEATER, *network, stdin=loads(nodes="z")).fails(3, "no node 'z'")
    run("sets-schedule", *HEATER, "--objective", "losses", stdin=loads()).fails(2, "--network")


def test_the_nine_feeders_show_the_pattern_of_tables_3_1_to_3_5(examples, monkeypatch):
    monkeypatch.chdir(examples)
    market = run("join", "history.csv", "--typical", "weather.csv", "--end", "2024-01-14").out
    strategies = {
        "direct": [],
        "variance": ["--coordinate", "all"],
        "cost": [],
        "losses": ["--network", "feeders.csv", "--max-loading", "1000%"],
    }
    found = {}
    for share in (0.02, 0.1, 0.2):
        stock = "--building", "feeder-buildings.csv", "--count", share, "--comfort", "06:00-23:00", "--setback", 17
        heat = run(
            "join", "-", "feeder-load.csv", stdin=run("heat-sim", *stock, "--view", "nodes", stdin=market).out
        ).out
        for name, options in strategies.items():
            plan = run("sets-schedule", "--objective", name, *options, stdin=heat)
            flow = run("feeder-flow", "--network", "feeders.csv", "--view", "summary", stdin=plan.out).metrics
            found[share, name] = flow | {"heating": plan.table.sets_kw @ plan.table.price_eur_mwh}
        for figure, best in (("heating", "cost"), ("peak_kw", "variance"), ("losses_cost_eur", "losses")):
            assert found[share, best][figure] <= min(found[share, name][figure] for name in strategies) * (1 + 1e-3)
        assert (
            found[share, "cost"]["heating"]
            < found[share, "losses"]["heating"]
            < found[share, "variance"]["heating"]
            < found[share, "direct"]["heating"]
        )
    assert (
        found[0.2, "cost"]["peak_kw"] > 1.5 * found[0.2, "direct"]["peak_kw"] > 1.5 * found[0.2, "variance"]["peak_kw"]
    )
    assert (
        found[0.2, "cost"]["lines_to_reinforce"]
        > found[0.2, "direct"]["lines_to_reinforce"]
        > found[0.2, "variance"]["lines_to_reinforce"]
    )
