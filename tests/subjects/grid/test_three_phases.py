"""Loads on single phases, against published voltages, two other solvers and Ohm's law."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from subjects.grid.support import by_phase, errors_against_power_grid_model, errors_against_runpp_3ph, solved
from subjects.grid.test_hosting import CASES, FEATURES, flowed, random_case
from subjects.grid.test_networks import as_table
from support import ROOT, run, series

from flextools.subjects.grid.model import three_phase

IEEE = Path(os.environ.get("FLEXTOOLS_TEST_DATA", "none")) / "feeders/ieee_european_lv"
RANDOM = sorted((ROOT / "fixtures/three_phase").glob("*.json"))
# Phases and neutral of 0.1 ohm each.
CABLE = "from_node,to_node,kv,r_ohm,x_ohm,r0_ohm,x0_ohm,max_a\ns,n,0.4,0.1,0,0.4,0,60\n"
STATION = (
    "from_node,to_node,kv,to_kv,rated_kva,uk_pct,vector_group,r_ohm,x_ohm,r0_ohm,x0_ohm\n"
    "hv,mv,20,,,,,1,1,,\nmv,lv,20,0.4,250,4,{},,,{}\nlv,n,0.4,,,,,0.1,0,{}\n"
)
VOLTS = 400 / 3**0.5


@pytest.fixture
def flow(write):
    return lambda network, loads, *args: run("feeder-flow", "--network", write("net.csv", network), *args, stdin=loads)


@pytest.mark.skipif(not IEEE.exists(), reason="needs FLEXTOOLS_TEST_DATA")
def test_the_published_voltages_and_currents_of_the_european_test_feeder():
    network, loads = IEEE / "network_extracted.csv", IEEE / "loads_566min_extracted.csv"
    found = flowed(network, loads, {"source_voltage": 1.05, "power_factor": 0.95}, ["nodes", "branches", "series"])
    sheets = pd.read_excel(IEEE / "solution_opendss_566min_on_peak.xlsx", None, engine="calamine")
    voltages, currents = (sheets[name].rename(columns=str.strip) for name in ("Voltages", "Currents"))
    names = voltages.Bus.astype(str).str.strip().replace("SOURCEBUS", "source")
    ours = by_phase(found["nodes"].astype({"node": str}).set_index("node").loc[names], "voltage_pu")
    assert np.abs(ours - voltages[["pu1", "pu2", "pu3"]]).max(axis=None) < 0.0015
    lines, theirs = found["branches"][3:], currents[currents.Element.str.startswith("Line")]
    assert np.abs(by_phase(lines, "current_a") - theirs[["I1_1", "I1_2", "I1_3"]]).max(axis=None) < 0.2
    assert np.abs(by_phase(lines, "neutral_a")[:, 0] - theirs.Iresid1).max() < 0.2
    assert found["series"].losses_kw[0] == pytest.approx(2.05, abs=0.005)


@pytest.mark.parametrize("path", RANDOM, ids=lambda path: path.stem)
@pytest.mark.parametrize("few_ports", [300, 0])
def test_power_grid_models_solutions_by_both_methods(path, few_ports, monkeypatch):
    monkeypatch.setattr(three_phase, "_FEW_PORTS", few_ports)
    errors = errors_against_power_grid_model(path)
    assert errors.pop("voltage_pu") < 1e-7 and max(errors.values()) < 1e-4, errors


@pytest.mark.parametrize("number", [0, 1])
def test_pandapowers_asymmetric_elements(number):
    errors = errors_against_runpp_3ph(ROOT / f"fixtures/pandapower/asymmetric-{number}.json")
    assert errors.pop("voltage_pu") < 1e-7 and max(errors.values()) < 1e-4, errors


def test_phases_survive_a_trip_through_the_table(tmp_path):
    network = pd.DataFrame(json.loads(RANDOM[3].read_text())["network"])
    before, after = (
        solved(own)[0].sort_index(kind="stable") for own in (network, as_table(network, tmp_path / "n.csv"))
    )
    assert after.voltage_pu.to_numpy() == pytest.approx(before.voltage_pu, abs=1e-8)
    assert pd.read_csv(tmp_path / "n.csv").network_version[0] == 2


@settings(max_examples=CASES or 8, deadline=None, derandomize=True)
@given(
    st.integers(0, 10**6),
    st.sets(st.sampled_from(FEATURES[1:])),
    st.sampled_from([("a", "b", "c"), ("ab", "bc", "ca")]),
)
def test_equal_loads_on_the_three_phases_give_the_balanced_flow(seed, features, phases):
    network, loads, options = random_case(seed, features, steps=6)
    thirds = pd.concat(loads.assign(phase=own, load_kw=loads.load_kw / 3, pv_kw=loads.pv_kw / 3) for own in phases)
    one, three = (flowed(network, own, options, ["series", "branches"]) for own in (loads, thirds))
    for name in ("total_load_kw", "source_kw", "source_kvar", "losses_kw", "min_voltage_pu", "max_loading_pct"):
        assert three["series"][name].to_numpy() == pytest.approx(
            one["series"][name], rel=1e-5, abs=2e-3 * ("kvar" in name)
        )
    assert three["series"].max_neutral_a.max() < 1e-4 and "phase" not in one["branches"]
    assert by_phase(three["branches"], "p_kw").sum(axis=1) == pytest.approx(one["branches"].p_kw, abs=2e-3)


def test_one_load_by_ohms_law(flow):
    amperes = 70
    kw = (VOLTS - 0.2 * amperes) * amperes / 1000
    loads = f"node,phase,load_kw\nn,L2,{kw}\n"
    nodes = flow(CABLE, loads, "--view", "nodes").table[3:]
    risen = abs(VOLTS - 0.1 * amperes * np.exp(2j * np.pi / 3))
    assert nodes.phase.tolist() == ["a", "b", "c"]
    assert VOLTS * nodes.voltage_pu.to_numpy() == pytest.approx([risen, VOLTS - 0.2 * amperes, risen])
    assert nodes.unbalance_pct.to_numpy() == pytest.approx(100 * 7 / 3 / (VOLTS - 7 / 3))
    figures = flow(CABLE, loads, "--view", "summary").metrics
    assert (figures["losses_kwh"], figures["max_neutral_a"]) == pytest.approx((0.2 * 4.9, amperes))
    found = flow(CABLE, loads, "--view", "violations", "--max-unbalance", "1%", "--min-voltage", 0.95).rows
    assert [(row["violation"], row["element"], row["phase"]) for row in found] == [
        *[("undervoltage", "n", "b"), ("overload", "s-n", "b"), ("overload", "s-n", "n"), ("unbalance", "n", "")]
    ]
    assert flow(CABLE, loads, "--view", "reinforcement").numbers("needed_a") == [amperes]
    assert "phase b" in flow(CABLE, loads, "--report").err


def test_a_neutral_may_be_overloaded_alone(flow):
    loads = "node,phase,load_kw,pv_kw\nn,a,10,0\nn,b,0,10\n"
    assert flow(CABLE, loads, "--view", "violations").column("phase") == ["n"]
    flow(CABLE, loads, "--strict").fails(4, "Limits are broken")


def test_every_shape_of_loads_gives_the_same(flow, write):
    a, b, whole = [1, 5], [7, 2], [3, 3]
    parts = [series(node=["n"] * 2, phase=[own] * 2, load_kw=kw) for own, kw in (("A", a), ("b", b), ("", whole))]
    long = parts[0] + "".join(part.partition("\n")[2] for part in parts[1:])
    expected = flow(CABLE, long, "--view", "nodes").out
    assert flow(CABLE, series(n_a_kw=a, n_l2_kw=b, n_kw=whole), "--view", "nodes").out == expected
    assert flow(CABLE, long.replace("node,phase", "Node,Phase"), "--view", "nodes").out == expected
    both = run("join", write("loads.csv", long), write("more.csv", long.replace("load_kw", "other_kw"))).out
    assert flow(CABLE, both, "--view", "nodes").out == expected
    assert flow(CABLE, long).numbers("load_kw") == [11, 10] and flow(CABLE, long).column("weakest_phase") == ["b", "a"]
    assert len(run("convert", stdin=expected).rows) == 12
    alone = flow(CABLE, parts[1], "--view", "nodes").out
    assert flow(CABLE, series(load_kw=b), "--node", "n", "--phase", "b", "--view", "nodes").out == alone
    assert flow(CABLE, series(load_kw=b, phase="bb"), "--node", "n", "--view", "nodes").out == alone
    flow(CABLE, series(load_kw=b, phase="ab"), "--node", "n").fails(3, "line 3", "began on")
    flow(CABLE, series(n_kw=b, phase="aa")).fails(3, "18_a_kw")
    flow(CABLE, "node,phase,load_kw\nn,3,1\n").fails(3, "line 2", "'3' is no phase")
    assert "--col phase=phases" in flow(CABLE, "node,phases,load_kw\nn,a,1\n").err


@pytest.mark.parametrize(
    "cells, words",
    [
        (("Dyn5", ",", ","), ["Phase a of node 'n'", "line 'lv-n'", "r0_ohm_km"]),
        (("Dyn5", ",", "0.4,"), ["line 'lv-n'"]),
        (("Dyn5", ",", "0,0"), ["line 'lv-n'"]),
        (("", ",", "0.4,0"), ["transformer 'mv-lv'", "vector_group"]),
        (("Dyn0", ",", "0.4,0"), ["transformer 'mv-lv'", "vector_group"]),
        (("Yyn0", ",", "0.4,0"), ["transformer 'mv-lv'", "r0_ohm"]),
        (("Yzn5", ",", "0.4,0"), ["transformer 'mv-lv'", "r0_ohm"]),
        (("YNyn0", ",", "0.4,0"), ["line 'hv-mv'"]),
        (("Dy5", ",", "0.4,0"), ["no neutral", "phase ab"]),
    ],
)
def test_a_phase_without_what_it_needs_is_an_error(flow, cells, words):
    flow(STATION.format(*cells), "node,phase,load_kw\nn,a,5\n").fails(3, *words)


def test_what_a_phase_does_not_need_or_cannot_have(flow):
    loads = "node,phase,load_kw\nn,a,5\n"
    assert flow(STATION.format("Dyn5", ",", "0.4,0"), loads).err == ""
    between = flow(STATION.format("Dy5", ",", ","), loads.replace(",a,", ",a-b,"), "--view", "summary")
    assert between.err == "" and between.metrics["max_neutral_a"] == 0
    assert between.metrics["line_losses_kwh"] == pytest.approx(0.2 * (5 / 0.4) ** 2 / 1000, rel=0.02)
    stiff, soft = (flow(STATION.format("Yyn0", f"0.01,{x}", "0.4,0"), loads) for x in (0.02, 0.3))
    assert soft.numbers("max_voltage_pu")[0] > stiff.numbers("max_voltage_pu")[0] + 0.005
    assert "clock number" in flow(STATION.format("Dyn", ",", "0.4,0"), loads).err
    flow(CABLE, loads, "--method", "nominal").fails(2, "balanced")
    flow(CABLE, loads.replace(",5", ",500")).fails(4, "No solution", "'n'")
    flow(CABLE.replace("max_a", "phase").replace(",60", ",a"), loads).fails(3, "line 2", "all three phases")


def test_a_vector_group_leaves_a_balanced_flow_as_it_was(flow):
    loads = "node,load_kw\nn,5\n"
    plain, grouped = (flow(STATION.format(group, ",", ","), loads, "--view", "nodes") for group in ("", "Dyn5"))
    assert grouped.out == plain.out and grouped.err == ""
    beside = STATION.format("Dyn5", ",", ",") + "mv,lv,20,0.4,250,4,Dyn11,,,,\n"
    assert "different clock numbers" in flow(beside, loads).err


def test_a_step_up_transformer_has_its_capital_letter_at_its_end(flow):
    down = STATION.format("Dyn5", ",", "0.4,0")
    up = down.replace("mv,lv,20,0.4,", "lv,mv,0.4,20,")
    one, other = (flow(own, "node,phase,load_kw\nn,a,5\n", "--source", "hv", "--view", "nodes") for own in (down, up))
    for name in ("voltage_pu", "angle_deg"):
        assert other.numbers(name) == pytest.approx(one.numbers(name), abs=1e-6)
