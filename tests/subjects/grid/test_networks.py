"""Whatever a network's file says either counts or is named: taps, load models, busbars, comments and shifters."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from subjects.grid.support import changed, errors_against_pandapower, solved, stored
from support import ROOT, run, series

import flextools

TREE = ROOT / "fixtures/pandapower/tree-0.json"
COMBINED = sorted((ROOT / "fixtures/pandapower").glob("combined-*.json"))
WITHIN = {"voltage_pu": 1e-7, "angle_deg": 1e-5, "loading_pct": 1e-3, "losses_kw": 1e-3, "source_kw": 1e-2}


@pytest.fixture
def flow(write):
    def flowed(network, *args, loads=None):
        return run(
            "feeder-flow", "--network", write("net", network), *args, *["--snapshot"] * (not loads), stdin=loads or ""
        )

    return flowed


def as_table(network, path):
    """As der-place writes it."""
    totals = pd.DataFrame({"resource": ["pv"], "capacity_mw": [0.01]})
    whole = {"resolution": "high", "keep_low_voltage": True, "keep_names": True, "hosting": "none"}
    flextools.der_place(totals, network=network, save={"network": path}, **whole)
    return path


def pandapower(**tables):
    frames = {name: pd.DataFrame(columns).to_json(orient="split") for name, columns in tables.items()}
    content = {name: {"_class": "DataFrame", "_object": text} for name, text in frames.items()}
    return json.dumps({"_class": "pandapowerNet", "_object": content})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("path", COMBINED, ids=lambda path: path.stem)
def test_pandapowers_solutions_with_features_combined_also_after_a_trip_through_the_table(path, tmp_path):
    for network in (path, as_table(path, tmp_path / "network.csv")):
        errors = errors_against_pandapower(path, network)
        assert all(errors[name] < most for name, most in WITHIN.items()), errors


@pytest.mark.filterwarnings("ignore:The table has no place")
@pytest.mark.parametrize("path", sorted(TREE.parent.glob("further-*.json")), ids=lambda path: path.stem)
def test_three_windings_impedances_equivalents_motors_and_characteristics(path, tmp_path):
    errors = errors_against_pandapower(path)
    assert all(errors[name] < most for name, most in WITHIN.items()), errors
    assert errors_against_pandapower(path, as_table(path, tmp_path / "network.csv"))["voltage_pu"] < 5e-4


def test_what_those_cannot_be_is_refused_and_three_windings_fail_together(flow):
    path = TREE.with_name("further-0.json")
    flow(changed(path, "impedance", xtf_pu=0.5)).fails(3, "impedance 0", "differs by direction")
    flow(changed(path, "trafo", tap_pos=7)).fails(3, "trafo 0", "no row for its step 7")
    assert flow(changed(path, "sgen", reactive_capability_curve=True)).text == flow(path.read_text()).text
    flow(changed(path, "sgen", reactive_capability_curve=True, id_q_capability_characteristic=0)).fails(3, "curve")
    outages = flow(path.read_text(), "--view", "outages").table.set_index("outage")
    assert outages.cut_nodes.filter(like="trafo3w").to_dict() == {"trafo3w 0": 2}


@pytest.mark.parametrize(
    "second, opposed",
    [
        ("lv,0,1.02", False),
        ("lv,0,0.98", True),
        ("lv,5,1.02", True),
        ("lv,4,", True),
        ("far,0,1.02", False),
        ("far,0,0.95", True),
    ],
)
def test_taps_in_parallel_that_run_against_each_other_are_named(flow, second, opposed):
    plate = "mv,110,20,10000,10,1.5,-9,9,,"
    network = (
        "from_node,kv,to_kv,rated_kva,uk_pct,tap_step_pct,tap_min,tap_max,r_ohm,x_ohm,to_node,tap,voltage_pu\n"
        f"{plate},lv,0,1.02\n{plate.replace('10000', '10001')},{second}\nlv,20,,,,,,,0.3,0.5,far,,\n"
    )
    result = flow(network, "--node", "lv", "--power-factor", 0.95, loads=series(load_kw=[2000, 9000]))
    assert ("run against each other in 2 steps" in result.err) == opposed and (opposed or result.err == "")


@pytest.mark.parametrize("column", ["tap_neutral", "tap_changer_type", "tap_side", "tap_step_percent"])
def test_a_stored_tap_that_pandapower_leaves_out_is_left_out_and_named(flow, column):
    result = flow(changed(TREE, "trafo", **{column: None}))
    assert result.out == flow(changed(TREE, "trafo", tap_pos=0)).out != flow(TREE.read_text()).out
    assert f"trafo 0, 1 has no valid {column}" in result.err
    assert flow(changed(TREE, "trafo", tap_pos=0, **{column: None})).err == ""


def test_a_tap_on_the_low_side_shows_its_position(flow):
    taps = flow(TREE.read_text(), "--view", "branches").table.tap.dropna()
    assert taps.tolist() == stored(TREE, "trafo").tap_pos.tolist()


def test_taps_in_the_table(flow):
    head = "from_node,to_node,kv,to_kv,rated_kva,uk_pct,tap,tap_step_pct,"
    idle = "node,load_kw\nb,0\n"

    def tapped(columns, cells):
        return flow(f"{head}{columns}\na,b,20,0.4,400,4,2,2.5,{cells}\n", "--view", "nodes", loads=idle)

    assert tapped("from_tap_pct,to_tap_pct", "-1,3").numbers("voltage_pu")[1] == pytest.approx(1.03 / 1.05 / 0.99)
    assert "did not use 'tap_side'" in tapped("tap_side", "lv").err
    assert "neutral of 0" in tapped("tap_min,tap_max", "1,5").err
    tapped("network_version", "3").fails(3, "version 3")


MIXED = {
    "pandapower": pandapower(
        bus={"vn_kv": [0.4, 0.4]},
        ext_grid={"bus": [0]},
        line={"from_bus": [0], "to_bus": [1], "length_km": [1], "r_ohm_per_km": [0.1], "x_ohm_per_km": [0]},
        load={
            "bus": [1] * 4,
            "p_mw": [0.1, 0.001, -0.02, 0.019],
            "const_z_p_percent": [0, 100, 0, 50],
            "const_i_p_percent": [0, 0, 100, 0],
        },
    ),
    "table": "kind,from_node,to_node,kv,r_ohm,x_ohm,p_kw,impedance_pct,current_pct\nline,0,1,0.4,0.1,0,,,\n"
    "load,1,,,,,100,,\nload,1,,,,,1,100,\nload,1,,,,,-20,,100\nload,1,,,,,19,50,\n",
}


@pytest.mark.parametrize("form", MIXED)
@pytest.mark.parametrize("usual", [(0, 0, 1), (0.3, 0.1, 0.6)])
def test_each_load_at_a_bus_follows_its_own_model(flow, form, usual):
    """Those that state none, and the input's, follow --zip. The stated ones add up to nothing at 1 pu."""
    scales, added = [1, 0.5, 0], [0, 30, 30]
    loads = series(load_scale=scales, load_kw=added)
    found = flow(MIXED[form], "--zip", ",".join(map(str, usual)), "--node", 1, loads=loads).table
    for row, scale, kw in zip(found.itertuples(), scales, added, strict=True):

        def load(v, scale=scale, kw=kw):
            return (100 * scale + kw) * np.polyval(usual, v) + scale * (v**2 - 20 * v + 9.5 * v**2 + 9.5)

        voltage = brentq(lambda v, load=load: v * (1 - v) - 0.1 / 160 * load(v), 0.6, 1)
        assert (row.min_voltage_pu, row.total_load_kw) == pytest.approx((voltage, load(voltage)), rel=1e-7)


BUSBAR = "kind,from_node,to_node,kv,r_ohm,x_ohm,max_a\n{},a,b,0.4,0,0,100\nline,b,c,0.4,0.1,0,400\n"


@pytest.mark.parametrize("kind", ["line", "switch"])
def test_a_busbar_has_a_loading_in_every_view(flow, kind):
    network, loads = BUSBAR.format(kind), "node,load_kw\nc,100\n"
    amperes = 100 / (3**0.5 * 0.4 * (0.5 + (0.25 - 100 * 0.1 / 160) ** 0.5))
    figures = flow(network, "--view", "summary", loads=loads).metrics
    assert (figures["max_loading_pct"], figures["lines_to_reinforce"]) == pytest.approx((amperes, 1))
    assert flow(network, "--view", "violations", loads=loads).column("element") == ["a-b"]
    assert flow(network, "--view", "reinforcement", loads=loads).numbers("needed_a") == pytest.approx([amperes], 1e-5)
    alone = flow("".join(network.splitlines(keepends=True)[:2]), loads="node,load_kw\na,50\nb,10\n")
    assert alone.numbers("max_loading_pct") == pytest.approx([10 / (3**0.5 * 0.4)]) and alone.err == ""


def test_a_loop_of_busbars_is_named(flow):
    result = flow(BUSBAR.format("line") + "line,a,b,0.4,0,0,100\n", "--view", "branches", loads="node,load_kw\nb,10\n")
    assert result.numbers("p_kw") == [5, 0, 5] and "a-b, a-b (2)" in result.err and "loop" in result.err


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_a_busbar_is_the_limit_of_a_short_line_whatever_else_the_network_has(seed):
    random, size = np.random.default_rng(seed), 8
    is_nominal = random.random() < 0.25
    rows = [
        {"from_node": "grid", "to_node": "0", "kv": 110, "to_kv": 10, "rated_kva": 9000, "uk_pct": 8}
        | ({} if is_nominal else {"voltage_pu": 1.02, "tap_step_pct": 1.5, "tap_min": -4, "tap_max": 4})
    ]
    pairs = [random.permutation([random.integers(node), node]) for node in range(1, size)]
    pairs += [random.choice(size, 2, replace=False) for _ in range(0 if is_nominal else random.integers(3))]
    for number, (one, other) in enumerate(pairs):
        ohm = 0 if number < size - 1 and random.random() < 0.5 else random.uniform(0.2, 1)
        cells = {"r_ohm": ohm, "x_ohm": ohm, "max_a": 99, "b_us": 0 if is_nominal else random.choice([0, 80])}
        rows.append({"from_node": str(one), "to_node": str(other), "kv": 10} | cells)
    for node in () if is_nominal else random.choice(size, 2, replace=False).astype(str):
        rows.append({"kind": "load", "from_node": node, "p_kw": 300, "q_kvar": 90, "impedance_pct": 60})
        rows.append({"kind": "compensator", "from_node": node, "q_kvar": 100})
    if not is_nominal and random.random() < 0.5:
        rows.append({"kind": "generator", "from_node": "5", "voltage_pu": 1.01, "min_kvar": -200, "max_kvar": 400})
    powers = {f"{kind}{node}_kw": random.integers(0, 400, 2) for node in range(size) for kind in ("", "pv_")}
    loads, bars = pd.read_csv(io.StringIO(series(**powers))), pd.DataFrame(rows)
    options = {"method": "nominal"} if is_nominal else {"zip": (0.2, 0.3, 0.5)}
    found, expected = (
        flextools.feeder_flow(
            loads, network=network, source="grid", power_factor=0.95, view=["branches", "series"], quiet=True, **options
        )
        for network in (bars, bars.assign(x_ohm=bars.x_ohm.replace(0, 1e-6)))
    )
    for view in found:
        pd.testing.assert_frame_equal(
            *(own[view].select_dtypes("number") for own in (found, expected)), atol=0.02, rtol=0
        )


def case(bus, gen, branch, more=""):
    tables = {"bus": bus, "gen": gen, "branch": branch}
    text = "".join(
        f"mpc.{name} = [\n" + "".join(f"  {row};\n" for row in rows) + "];\n" for name, rows in tables.items()
    )
    return f"function mpc = made_up\nmpc.version = '2';\nmpc.baseMVA = 100;\n{text}{more}"


def bus(number, kind, mw=0, mvar=0, limits="1.1 0.9"):
    return f"{number} {kind} {mw} {mvar} 0 0 1 1 0 220 1 {limits}"


def gen(number, voltage=1, on=1):
    return f"{number} 0 0 9999 -9999 {voltage} 100 {on} 9999 0"


def branch(ends, r, x, mva=0, ratio=0, shift=0, b=0):
    return f"{ends} {r} {x} {b} {mva} 0 0 {ratio} {shift} 1 -360 360"


PLAIN = case([bus(1, 3), bus(2, 1, 10)], [gen(1)], [branch("1 2", 0.02, 0.04)])
STALE = f"mpc.bus = [\n{bus(1, 3)};\n{bus(2, 1, 50)};\n];\n"


@pytest.mark.parametrize(
    "text",
    [
        PLAIN + "%{\n" + STALE + "%}\n",
        PLAIN + "  #{ \n" + STALE + "#}\n",
        PLAIN + "%{\n%{\nan inner one\n%}\n" + STALE + "%}\n",
        PLAIN + "return\n" + STALE,
        PLAIN + "end\nfunction mpc = other\n" + STALE,
        PLAIN.replace("mpc.bus", "%{ is no block, as words follow it\n" + STALE + "mpc.bus"),
        PLAIN.replace("];\nmpc.gen", "%{\n" + bus(3, 1, 5) + ";\n%}\n# " + bus(4, 1, 5) + "\n]; % ] it's ...\nmpc.gen"),
        PLAIN.replace("mpc.bus", "mpc.bus_name = {'50% tap}'; 'it''s ...'}, mpc.note = \"#1\";\nmpc.bus"),
        PLAIN.replace("2 1 10 ", "2 1 ... the load: 99\n 10 "),
        PLAIN.replace("mpc.gen", "mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;\n" * 2 + "mpc.gen").replace(
            "2 1 10 ", "2 1 1e7 "
        ),
        PLAIN.replace("\n", "\r").replace("mpc.baseMVA", "% old line ends\rmpc.baseMVA"),
    ],
    ids=range(11),
)
def test_a_matpower_case_is_what_matlab_would_make_of_it(flow, text):
    result = flow(text)
    assert (result.numbers("total_load_kw"), result.out, result.err) == ([10_000], flow(PLAIN).out, "")


@pytest.mark.parametrize(
    ("buses", "gens", "words", "highest"),
    [
        ([bus(1, 3), bus(2, 2)], [gen(1, on=0), gen(2, 1.03)], "bus 2 was taken for the source", 1.03),
        ([bus(1, 3), bus(2, 1)], [gen(1, 1.05, on=0)], "no source in service", 1),
        ([bus(1, 3), bus(2, 2)], [gen(1), gen(2, 1.01), gen(2, 1.02)], "differ in Vg", 1.02),
        ([bus(1, 3), bus(2, 1, 1), bus(2, 1, 1)], [gen(1)], "bus 2 has several rows", 1),
        ([bus(1, 3), f"{bus(2, 1)} {bus(3, 1, 5)}"], [gen(1)], "row 2 of bus: has 26 numbers", 1),
        ([bus(1, 3), bus(2, 1, 200, 0, "1.05 0.97")], [gen(1)], "own limit is broken at node 2", 1),
    ],
)
def test_a_case_that_is_at_odds_with_itself_is_named(flow, buses, gens, words, highest):
    result = flow(case(buses, gens, [branch("1 2", 0.02, 0.04)]))
    assert words in result.err and result.numbers("max_voltage_pu") == pytest.approx([highest])


def test_matpower_branches_with_no_impedance_keep_their_rating_ratio_and_charging(flow):
    branches = [branch("1 2", 0, 0, mva=8, b=0.06), branch("1 3", 0, 0, ratio=1.05, shift=30)]
    text = case([bus(1, 3), bus(2, 1, 8), bus(3, 1, 1)], [gen(1)], branches)
    nodes = flow(text, "--view", "nodes").table
    assert (nodes.voltage_pu[2], nodes.angle_deg[2]) == pytest.approx((1 / 1.05, -30))
    assert flow(text).numbers("max_loading_pct") == pytest.approx([100 * abs(8 - 6j) / 8])


def test_a_phase_shifter_in_a_mesh_with_a_short_branch(write, tmp_path):
    """The figures are PYPOWER's."""
    buses = [bus(1, 3), bus(2, 1, 200, 20), bus(3, 1, 200, 20), bus(4, 2, 200, 20)]
    ring = [branch("1 2", 0.01, 0.2, ratio=1, shift=5), branch("1 3", 0.01, 0.2), branch("2 3", 0, 0.0001)]
    path = write("ring.m", case(buses, [gen(1), gen(4)], [*ring, branch("3 4", 0.002, 0.02)]))
    for network in (path, as_table(path, tmp_path / "ring.csv")):
        row = solved(network)[2].iloc[0]
        assert (row.min_voltage_pu, row.losses_kw) == pytest.approx((0.950776, 24822.8), rel=1e-6)


def test_behind_a_series_capacitor_each_generator_is_at_its_voltage_or_its_limit(flow):
    gens = [gen(1), gen(2, 1.03).replace("9999 -9999", "20 -20"), gen(3, 1.01).replace("9999 -9999", "90 -90")]
    text = case([bus(1, 3), bus(2, 2), bus(3, 2)], gens, [branch("1 2", 0, -0.01), branch("3 2", 0, 0.1)])
    nodes, branches = (flow(text, "--view", view).table for view in ("nodes", "branches"))
    # Holding 1.03 pu would take -300 Mvar at bus 2. With no active power, all is in the voltages.
    first, second, third = nodes.voltage_pu
    assert 100 * second * ((second - first) / -0.01 + (second - third) / 0.1) == pytest.approx(-20, abs=1e-3)
    assert third == pytest.approx(1.01) and abs(branches.q_kvar[1]) < 90_000


def test_a_tap_changer_carries_a_load_that_its_stored_tap_cannot(flow):
    head = "from_node,to_node,kv,to_kv,rated_kva,uk_pct,tap,tap_step_pct,tap_min,tap_max,voltage_pu,r_ohm,x_ohm\n"
    network, loads = head + "a,b,110,10,9e4,1,5,2,-5,5,{},,\nb,c,10,,,,,,,,,5,0\n", "node,load_kw\nc,4500\n"
    flow(network.format(""), loads=loads).fails(4, "cannot carry")
    lowest = flow(network.format(1), loads=loads).numbers("min_voltage_pu")
    assert lowest == pytest.approx([0.5 + (0.25 - 4500 * 5 / 1e5) ** 0.5], abs=1e-4)


def test_the_table_keeps_a_transformers_charging_and_negative_reactance(write, tmp_path):
    legs = [branch("1 2", 0.01, 0.1, 300, 0.98, b=0.1), branch("2 3", 0, -0.02, 300, 1)]
    path = write("star.m", case([bus(1, 3), bus(2, 1), bus(3, 1, 80, 30)], [gen(1)], legs))
    pd.testing.assert_frame_equal(solved(as_table(path, tmp_path / "star.csv"))[0], solved(path)[0])


def test_pandapowers_stored_options_and_limits_are_named_where_they_matter(flow):
    whole = json.loads(TREE.read_text())
    whole["_object"]["user_pf_options"] = {"trafo_model": "pi", "numba": False, "distributed_slack": False}
    assert "user_pf_options trafo_model=pi were" in flow(json.dumps(whole)).err
    strict = changed(TREE, "line", max_loading_percent=5)
    assert "own limit is broken at line" in flow(strict).err
    assert flow(strict, "--max-loading", "100%").err == flow(changed(TREE, "line", max_loading_percent=99)).err == ""


def test_a_generators_fixed_reactive_power_keeps_its_limits(flow):
    network = "kind,from_node,to_node,kv,r_ohm,x_ohm,q_kvar,max_kvar\n,a,b,10,1,0,,\ngenerator,b,,,,,90,40\n"
    found = [flow(network, *flag).numbers("source_kvar")[0] for flag in ([], ["--ignore-q-limits"])]
    assert found == pytest.approx([-40, -90], abs=1e-3)


def test_what_seems_a_load_or_a_share_is_named(flow):
    network = "from_node,to_node,kv,to_kv,rated_kva,uk_pct\na,b,20,0.4,400,{}\n"
    assert "If you mean 6 %" in flow(network.format(0.06), loads="node,load_kw\nb,100\n").err
    assert flow(network.format(6), loads="node,load_kw\nb,100\n").err == ""
    assert "'consumption' looks like load_kw" in flow(network.format(6), loads="node,pv_kw,consumption\nb,3,100\n").err
    assert "--col load_kw=house_load_kw" in flow(network.format(6), loads="node,pv_kw,house_load_kw\nb,3,100\n").err
