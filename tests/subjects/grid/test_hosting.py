"""Hosting capacity, uptake and outages, each against full flows of the network that they speak of."""

import os
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import run, series

import flextools
from flextools.subjects.grid.model import hosting

CASES = int(os.environ.get("GRID_CASES", "0"))
FEATURES = "phases", "mesh", "taps", "holder", "heat", "zip", "pv", "unrated", "busbar"
LINE = "from_node,to_node,kv,r_ohm,x_ohm,max_a\ns,a,0.4,0.2,0,{}\n"


def random_case(seed, features, nodes=7, steps=96):
    """A network table, its loads and the options."""
    random = np.random.default_rng(seed)
    plate = {"kv": 20, "to_kv": 0.4, "rated_kva": 250, "uk_pct": 5, "load_loss_kw": 3, "vector_group": "Dyn5"}
    plate |= {"voltage_pu": 1.02, "tap_step_pct": 1.5, "tap_min": -6, "tap_max": 6} if "taps" in features else {}
    rows = [{"kind": "transformer", "from_node": "mv", "to_node": "n0"} | plate]
    pairs = [(random.integers(max(0, node - 3), node), node) for node in range(1, nodes)]
    for one, other in pairs + [(0, nodes - 1), (1, nodes - 2)] * ("mesh" in features):
        r, x = random.uniform((0.02, 0.005), (0.09, 0.04)) * (7 / nodes) * (other != 2 or "busbar" not in features)
        line = {"kind": "line", "from_node": f"n{one}", "to_node": f"n{other}", "kv": 0.4, "r_ohm": r, "x_ohm": x}
        line |= {"r0_ohm": 3 * r, "x0_ohm": 3 * x, "alpha_per_k": 0.004 * ("heat" in features)}
        rows.append(line | {"max_a": np.nan if "unrated" in features else random.choice([140, 200, 400])})
    if "holder" in features:
        rows.append({"kind": "compensator", "from_node": "n3", "voltage_pu": 0.99, "min_kvar": -9, "max_kvar": 9})
    times = pd.date_range("2024-01-01", periods=steps, freq="h", tz="UTC")
    day, temp_out_c, loads = np.sin(np.arange(steps) * np.pi / 12), random.uniform(-15, 30, steps), []
    for node in range(1, nodes):
        phase = random.choice(["a", "b", "c", "ab", "abc"]) if "phases" in features else "abc"
        kw = random.uniform(0, 5 if "phases" in features else 14, steps) * (0.7 + 0.3 * day) * 7 / nodes
        pv = np.maximum(-day, 0) * kw.max() * random.uniform(0, 1.5) * ("pv" in features)
        columns = {"node": f"n{node}", "phase": phase, "time": times, "load_kw": kw, "pv_kw": pv}
        loads.append(pd.DataFrame(columns | {"temp_out_c": temp_out_c}))
    options = {"power_factor": 0.95, "zip": "0.3,0.2,0.5" if "zip" in features else "0,0,1"}
    return pd.DataFrame(rows), pd.concat(loads), options


def flowed(network, loads, options, view, **more):
    with warnings.catch_warnings(action="ignore"):
        return flextools.feeder_flow(loads, network=network, view=view, **options, **more)


def with_more(loads, *added):
    """Each is a node, a phase, and its load or PV."""
    first = loads[loads.node == "n1"].assign(load_kw=0.0, pv_kw=0.0)
    more = [first.assign(building=at, node=node, phase=phase, **kw) for at, (node, phase, kw) in enumerate(added, 1)]
    return pd.concat([loads.assign(building=0), *more])


def violations(network, loads, options):
    try:
        return flowed(network, loads, options, "violations")
    except flextools.Infeasible:
        return pd.DataFrame({"violation": ["collapse"], "element": [None]})


def check_hosting(seed, features, phase, among=2, **size):
    network, loads, options = random_case(seed, features, **size)
    found = flowed(network, loads, options, ["hosting", "violations"], hosting_phase=phase)
    if len(found["violations"]):
        return
    for row in found["hosting"][1:].sample(among, random_state=seed).to_dict("records"):
        for kind in ("load", "pv"):
            kw = row[f"hosting_{kind}_kw"]
            within, beyond = (
                violations(network, with_more(loads, (row["node"], phase, {f"{kind}_kw": share * kw})), options)
                for share in (1, 1.005)
            )
            assert within.empty, (row, kind, within)
            assert row[f"{kind}_limit"] in set(beyond.violation), (row, kind, beyond)
            if row[f"{kind}_limit"] != "collapse":
                own = beyond[beyond.element == row[f"{kind}_limit_element"]]
                when = row[f"{kind}_limit_time"]
                assert ((own.violation_start <= when) & (when < own.violation_end)).any(), (row, kind, beyond)


@settings(max_examples=CASES or 5, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sets(st.sampled_from(FEATURES), min_size=2), st.sampled_from(["all", "all", "b"]))
def test_hosting_keeps_every_limit_and_half_a_percent_more_breaks_the_one_it_names(seed, features, phase):
    check_hosting(seed, features, phase, among=3 if CASES else 1)


def test_a_period_too_long_for_memory_gives_the_same(monkeypatch):
    case = random_case(3, {"pv", "heat"})
    whole = flowed(*case, "hosting")
    monkeypatch.setattr(hosting, "_VALUES_IN_MEMORY", 700)
    for name in ("hosting_load_kw", "hosting_pv_kw"):
        assert flowed(*case, "hosting")[name][1:].to_numpy() == pytest.approx(whole[name][1:], rel=3e-3)


@pytest.mark.parametrize(
    "max_a, options, load, pv",
    [
        ("", [], (0.9 * 0.1 * 800, "undervoltage"), (1.1 * 0.1 * 800, "overvoltage")),
        ("50", [], (34.641 - 1.5, "overload"), (34.641 + 1.5, "overload")),
        ("", ["--min-voltage", 0.1], (800 / 4, "collapse"), (1.1 * 0.1 * 800, "overvoltage")),
    ],
)
def test_hosting_of_one_resistor(write, max_a, options, load, pv):
    """Of 0.2 ohm at 400 V, which carries 800 kW times V (1 - V), and loses 1.5 kW at 50 A."""
    network = "--network", write("net.csv", LINE.format(max_a)), "--node", "a", "--view", "hosting"
    result = run("feeder-flow", *network, *options, stdin=series(load_kw=[5, 20, 3, 8]))
    source, node = result.rows
    assert source["hosting_load_kw"] == source["load_limit"] == source["pv_limit_time"] == ""
    assert float(node["hosting_load_kw"]) == pytest.approx(load[0] - 20, rel=5e-3) and node["load_limit"] == load[1]
    assert float(node["hosting_pv_kw"]) == pytest.approx(pv[0] + 3, rel=5e-3) and node["pv_limit"] == pv[1]
    assert "T01:00" in node["load_limit_time"] and "T02:00" in node["pv_limit_time"]
    assert ("gives no rating for 's-a'" in result.err) == (not max_a)


def test_a_broken_limit_stops_only_what_makes_it_worse(write):
    network = write("net.csv", LINE.format(50) + "s,b,0.4,0.2,0,50\nc,d,0.4,0.2,0,50\n")
    options = "--network", network, "--source", "s", "--view", "hosting"
    result = run("feeder-flow", *options, stdin="node,load_kw\na,40\n")
    found = result.table.set_index("node")
    assert found.hosting_load_kw["a"] == 0 and found.load_limit_element["a"] == "s-a" and "broken for 1 h" in result.err
    assert found.hosting_pv_kw["a"] == pytest.approx(40 + 34.641 + 1.5, rel=5e-3)
    assert found.hosting_load_kw["b"] == pytest.approx(34.641 - 1.5, rel=5e-3) and np.isnan(found.hosting_pv_kw["c"])
    collapsed = run("feeder-flow", *options, stdin=series(a_kw=[1, 900])).table.set_index("node")
    assert collapsed.hosting_load_kw["b"] == 0 and collapsed.load_limit["b"] == "collapse"


@pytest.mark.parametrize(
    "features", [{"phases", "pv"}, {"mesh", "taps", "zip"}], ids=lambda names: "-".join(sorted(names))
)
def test_uptake_keeps_every_limit_and_the_next_home_breaks_the_one_it_names(features, tmp_path):
    network, loads, options = random_case(1, features, steps=30)
    kw = np.random.default_rng(0).uniform(0, 3 if "phases" in features else 16, (3, 30))
    times = loads.time[:30].to_numpy()
    devices = pd.concat(pd.DataFrame({"device": at, "time": times, "load_kw": own}) for at, own in enumerate(kw))
    devices.to_csv(tmp_path / "devices.csv", index=False)
    views = ["uptake", "placements", "summary"]
    found = flowed(network, loads, options, views, devices=tmp_path / "devices.csv", draws=2, homes_per_load=5)
    for draw in found["uptake"].itertuples():
        homes = found["placements"].query(f"draw == {draw.draw}").to_dict("records")
        added = [(home["node"], home.get("phase"), {"load_kw": kw[home["device"] - 1]}) for home in homes]
        assert len(homes) == 30 and 0 < draw.hosted_homes < 30
        assert violations(network, with_more(loads, *added[: draw.hosted_homes]), options).empty
        beyond = violations(network, with_more(loads, *added[: draw.hosted_homes + 1]), options)
        assert ((beyond.violation == draw.limit) & (beyond.element == draw.limit_element)).any()
    assert found["summary"].set_index("metric").value["min_hosted_homes"] == found["uptake"].hosted_homes.min()


def test_devices_off_the_peak_fit_more_homes_and_faults_in_them_are_named(write):
    network = "--network", write("net.csv", LINE.format(50)), "--node", "a"

    def uptake(devices, *options, loads=None):
        given = "--devices", write("devices.csv", devices), "--homes-per-load", 20, "--view", "uptake"
        return run("feeder-flow", *network, *given, *options, stdin=loads or series(load_kw=[20, 5]))

    # The line carries 33.1 kW.
    assert set(uptake(series(load_kw=[3, 0])).numbers("hosted_homes")) == {4}
    assert set(uptake(series(load_kw=[0, 3])).numbers("hosted_homes")) == {9}
    assert set(uptake(series(pv_kw=[4, 4])).numbers("hosted_homes")) == {10}
    assert set(uptake(series("2024-01-14T23:00", load_kw=[9, 1, 0])).column("hosted_pct")) == {"65"}
    assert set(uptake(series(load_kw=[0.1, 0.1])).column("limit")) == {""}
    uptake(series("2024-01-16", load_kw=[3, 0])).fails(3, "does not cover", "--start")
    uptake(series(minutes=15, load_kw=[3] * 8)).fails(3, "15", "--step")
    uptake(series(heat_kw=[3, 0])).fails(3, "load_kw")
    uptake(series(load_kw=[3, 0]), loads="load_kw\n3\n").fails(2, "snapshot")
    uptake(series(load_kw=[3, 0]), "--hosting-phase", "a").fails(3, "zero sequence", "'s-a'")
    run("feeder-flow", *network, "--view", "uptake").fails(2, "--devices")
    run("feeder-flow", *network, "--draws", 3).fails(2, "--draws", "--devices")
    run("feeder-flow", *network, "--view", "hosting", "--method", "nominal").fails(2, "hosting", "exact")


@pytest.mark.parametrize(
    "features", [{"mesh", "phases", "zip"}, {"taps", "pv", "heat", "busbar"}], ids=lambda names: "-".join(sorted(names))
)
def test_each_outage_is_the_flow_of_the_table_with_that_row_open(features):
    network, loads, options = random_case(2, features, nodes=5, steps=12)
    network["parallel"] = [2] + [1] * (len(network) - 1)
    found = flowed(network, loads, options, "outages")
    assert len(found) == len(network)
    for at, row in enumerate(found.itertuples()):
        rest = network.assign(parallel=1) if at == 0 else network.assign(closed=1 * (network.index != at))
        own = options | {"source": "mv"}
        nodes = flowed(rest, loads[:12].assign(node="mv", load_kw=0.0), own, "nodes")
        is_cut = loads.node.isin(nodes.node[nodes.voltage_pu.isna()])
        left = loads.assign(building=loads.node, node=loads.node.where(~is_cut, "mv"))
        flow = flowed(rest, left, own, "series").set_index("time")
        cut = loads.load_kw.where(is_cut, 0).groupby(loads.time).sum()
        assert (row.cut_load_kw, row.cut_load_kwh) == pytest.approx((cut.max(), cut.sum()))
        assert row.cut_generation_kw == pytest.approx(loads.pv_kw.where(is_cut, 0).groupby(loads.time).sum().max())
        assert row.max_loading_pct == pytest.approx(flow.max_loading_pct.max(), abs=1e-5)
        assert row.min_voltage_pu == pytest.approx(flow.min_voltage_pu.min(), abs=1e-7)
        assert flow.min_voltage_pu[row.min_voltage_time] == pytest.approx(row.min_voltage_pu, abs=1e-7)
    assert 0 < (found.cut_nodes > 0).sum() < len(found)


def test_outages_that_leave_nothing_or_no_solution(write):
    network = write("net.csv", LINE.format(50) + "s,a,0.4,2,0,50\n")
    result = run("feeder-flow", "--network", network, "--view", "outages", stdin="node,load_kw\na,30\n")
    assert result.numbers("steps_not_converged") == [1, 0] and "In 1 outage" in result.err
    assert result.column("worst_branch") == ["", "s-a"] and result.numbers("violation_h") == [1, 0]
    network = write("net.csv", LINE.format(50))
    (row,) = run("feeder-flow", "--network", network, "--view", "outages", stdin="node,load_kw\na,30\n").rows
    assert (row["cut_nodes"], row["cut_load_kw"], row["max_loading_pct"]) == ("1", "30", "")
