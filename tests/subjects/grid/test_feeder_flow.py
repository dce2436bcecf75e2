import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import root
from subjects.grid import support as network_support
from support import ROOT, run, series, shell, without_line

from flextools.subjects.grid.model import flow
from flextools.tables import spool

LINE = "from_node,to_node,kv,r_ohm,x_ohm,max_a\na,b,10,4,3,100\n"
STATION = "from_node,to_node,kv,to_kv,rated_kva,uk_pct,load_loss_kw,no_load_kw,no_load_pct,parallel"


@pytest.fixture(scope="module")
def solve(tmp_path_factory):
    path = tmp_path_factory.mktemp("network") / "network.csv"

    def solved(network, loads, *args):
        path.write_text(network)
        loads = (
            loads
            if isinstance(loads, str)
            else "node,load_kw,load_kvar\n" + "".join(f"{node},{kva.real},{kva.imag}\n" for node, kva in loads.items())
        )
        return run("feeder-flow", "--network", path, *args, stdin=loads)

    return solved


def volts(result):
    return dict(zip(result.column("node"), result.numbers("voltage_pu"), strict=True))


def far_end(kva, ohm, kv=10.0):
    """In closed form, per unit."""
    drop = kva * np.conj(ohm) / 1000
    half = kv**2 / 2 - drop.real
    return np.sqrt(half + np.sqrt(half**2 - abs(drop) ** 2)) / kv


def stored(name, table):
    return network_support.stored(ROOT / f"fixtures/pandapower/{name}.json", table)


@pytest.mark.parametrize("kva", [1000 + 400j, -1500 + 0j, 5400 + 0j])
def test_one_line_in_closed_form_forwards_backwards_and_near_collapse(solve, kva):
    assert volts(solve(LINE, {"b": kva}, "--view", "nodes"))["b"] == pytest.approx(far_end(kva, 4 + 3j), abs=1e-7)
    row = solve(LINE, {"b": kva}, "--view", "branches").table.iloc[0]
    amperes = abs(kva) / (3**0.5 * 10 * far_end(kva, 4 + 3j))
    assert (row.current_a, row.loading_pct, row.losses_kw) == pytest.approx(
        (amperes, amperes, 3 * 4 * amperes**2 / 1000)
    )


@pytest.mark.parametrize(("case", "losses"), [("case33bw", 202.677), ("case69", 224.992)])
def test_the_baran_wu_feeders_as_their_files_are(real, case, losses):
    files = real / f"feeders/{case}_buses.csv", "--network", real / f"feeders/{case}_branches.csv", "--kv", 12.66
    nodes, expected = run("feeder-flow", *files, "--view", "nodes"), pd.read_csv(real / f"feeders/{case}_solution.csv")
    found = nodes.table.set_index("node").loc[expected.bus]
    assert found.voltage_pu.to_numpy() == pytest.approx(expected.vm_pu, abs=2e-8) and nodes.err == ""
    assert found.angle_deg.to_numpy() == pytest.approx(expected.va_degree, abs=1e-6)
    assert run("feeder-flow", *files, "--view", "summary").metrics["peak_losses_kw"] == pytest.approx(losses, abs=1e-3)


@pytest.mark.parametrize("name", ["tree-0", "tree-1", "tree-2", "meshed"])
@pytest.mark.parametrize("by_newton", [False, True])
def test_pandapowers_own_solutions(name, by_newton, monkeypatch):
    if by_newton:
        monkeypatch.setattr(flow, "voltages", lambda _, demand, taps: (np.nan * demand.load_kva, np.zeros(1, int)))
        monkeypatch.setattr(flow.Network, "is_radial", False)
    options = "--network", ROOT / f"fixtures/pandapower/{name}.json", "--snapshot", "--view"
    nodes, buses = run("feeder-flow", *options, "nodes").table.set_index("node"), stored(name, "res_bus")
    assert nodes.voltage_pu.to_numpy() == pytest.approx(buses.vm_pu, abs=1e-7)
    assert nodes.angle_deg.to_numpy() == pytest.approx(buses.va_degree, abs=1e-5)
    branches, theirs = (
        run("feeder-flow", *options, "branches").table,
        pd.concat([stored(name, f"res_{table}") for table in ("line", "trafo")]),
    )
    assert branches.losses_kw.to_numpy() == pytest.approx(1000 * theirs.pl_mw, abs=1e-4)
    assert branches.loading_pct.to_numpy() == pytest.approx(theirs.loading_percent, abs=1e-3)


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.integers(0, 3), st.sampled_from([(0, 0, 1), (0.5, 0.2, 0.3)]))
def test_random_networks_solve_the_nodal_equations_and_balance_in_every_step(solve, seed, loops, shares):
    random, size = np.random.default_rng(seed), 9
    pairs = [random.permutation([random.integers(node), node]) for node in range(1, size)]
    pairs += [random.choice(size, 2, replace=False) for _ in range(loops)]
    ohms, siemens = np.round(random.uniform(0.1, 1, (len(pairs), 2)), 2), random.integers(0, 90, len(pairs))
    network = "from_node,to_node,kv,r_ohm,x_ohm,b_us,alpha_per_k\n" + "".join(
        f"{a},{b},10,{r},{x},{us},0.004\n" for (a, b), (r, x), us in zip(pairs, ohms, siemens, strict=True)
    )
    kva, temps = (
        np.round(random.uniform(-200, 600, (3, size)) + 1j * random.uniform(-50, 200, (3, size))),
        [-20, 20, 35],
    )
    columns = {f"{node}_kw": kva[:, node].real for node in range(size)} | {
        f"{node}_kvar": kva[:, node].imag for node in range(size)
    }
    options = network, series(**columns, temp_out_c=temps), "--source", 0, "--zip", ",".join(map(str, shares))
    nodes, steps = solve(*options, "--view", "nodes").table.sort_values(["time", "node"]), solve(*options).table
    for step, temp in enumerate(temps):
        matrix = np.zeros((size, size), complex)
        for pair, (r, x), us in zip(pairs, ohms, siemens, strict=True):
            matrix[np.ix_(pair, pair)] += (
                np.array([[1, -1], [-1, 1]]) / (r * (1 + 0.004 * (temp - 20)) + 1j * x) + np.eye(2) * 0.5e-6j * us
            )

        def lack(parts, matrix=matrix, step=step):
            kv = np.r_[10, parts[: size - 1] + 1j * parts[size - 1 :]]
            error = (1000 * kv * np.conj(matrix @ kv) + kva[step] * np.polyval(shares, abs(kv) / 10))[1:]
            return np.r_[error.real, error.imag]

        found = root(lack, np.repeat([10.0, 0], size - 1), tol=1e-13).x
        expected = np.r_[1, abs(found[: size - 1] + 1j * found[size - 1 :]) / 10]
        assert nodes.voltage_pu[step * size : (step + 1) * size].to_numpy() == pytest.approx(expected, abs=1e-7)
    assert steps.source_kw.to_numpy() == pytest.approx(steps.total_load_kw + steps.losses_kw, abs=2e-3)


def test_transformer_losses_in_parallel_and_corona(solve):
    idle, full = (
        solve(f"{STATION}\na,b,20,0.4,400,4,4.6,0.5,0.4,2\n", {"b": kva}, "--view", "summary").metrics
        for kva in (0j, 800 + 0j)
    )
    assert idle["transformer_losses_kwh"] == pytest.approx(1, rel=1e-3)
    assert full["transformer_losses_kwh"] == pytest.approx(1 + 9.2 / full["min_voltage_pu"] ** 2, rel=2e-3)
    corona = solve(
        "from_node,to_node,kv,type,length_km,corona_kw_km\na,b,110,as-240,10,0.08\n", {"b": 0j}, "--view", "summary"
    )
    assert corona.metrics["line_losses_kwh"] == pytest.approx(0.8, rel=1e-2)


def test_the_nominal_method_by_hand(solve):
    """(3.1)-(3.10) and (3.14)-(3.15), at 0 °C."""
    network = f"{STATION},type,length_km\na,b,20,0.4,400,4,4.6,0.5,2,2,,\nb,c,0.4,,,,,,,,AS-35,0.1\n"
    options = (
        network,
        series(node=["c"] * 2, load_kw=[80] * 2, load_kvar=[30] * 2, temp_out_c=[0] * 2),
        "--method",
        "nominal",
    )
    table = solve(*options, "--level-voltage", "0.4=0.42", "--view", "branches").table
    r, x = 0.079 * (1 - 0.00403 * 20), 0.035
    line = complex(80, 30) + (80**2 + 30**2) / 0.42**2 / 1000 * complex(r, x)
    share = abs(line) ** 2 / 400**2 / 2
    station = line + complex(0.5 * 2 + 4.6 * share, 4 * (2 * 2 + 4 * share))
    assert table.p_kw[:2].tolist() == pytest.approx([station.real, line.real])
    assert table.q_kvar[:2].tolist() == pytest.approx([station.imag, line.imag])
    assert table.current_a[1] == pytest.approx(abs(line) / 0.42 / 3**0.5)
    at = volts(solve(*options, "--level-voltage", "0.4=0.42", "--view", "nodes"))
    assert 400 * (at["b"] - at["c"]) == pytest.approx((line.real * r + line.imag * x) / 0.42)
    solve(LINE + "a,b,10,4,3,100\n", {"b": 1j}, "--method", "nominal").fails(2, "radial")


@pytest.mark.parametrize("loop", ["", "b,c,20,,,,,,,,,9,9\n"])
def test_a_tap_changer_holds_its_voltage_as_far_as_it_can(solve, loop):
    header = "from_node,to_node,kv,to_kv,rated_kva,uk_pct,tap,tap_step_pct,tap_min,tap_max,voltage_pu,r_ohm,x_ohm\n"
    network = header + "a,b,110,20,10000,12,{},1.5,-3,3,{},,\nb,c,20,,,,,,,,,1,1\n" + loop
    loads = series(c_kw=[0] * 5, c_kvar=[0, 500, 2500, -2500, 9000])
    taps = solve(network.format(0, 1), loads, "--view", "branches").table.query("kind == 'transformer'").tap.tolist()
    held = solve(network.format(0, 1), loads, "--view", "nodes").table.query("node == 'b'").voltage_pu.to_numpy()
    assert taps == [0, 0, -2, 2, -3] and (abs(held[:4] - 1) < 0.009).all() and held[4] < 0.95
    fixed = solve(network.format(-2, ""), loads, "--view", "nodes").table.query("node == 'b'").voltage_pu.to_numpy()
    assert fixed[2] == pytest.approx(held[2], abs=1e-7)
    assert solve(network.format(0, 1), loads, "--view", "summary").metrics["tap_changes"] == 2 + 4 + 5


def test_a_compensator_holds_its_voltage_until_its_limit_and_a_capacitor_follows_the_square(solve):
    network = "kind,from_node,to_node,kv,r_ohm,x_ohm,voltage_pu,min_kvar,max_kvar,q_kvar\nline,a,b,10,1,3,,,,\n"
    held = solve(network + "compensator,b,,,,,1,-300,300,\n", series(b_kw=[500, 3000, -3000]), "--view", "nodes").table
    assert held.voltage_pu[1::2].tolist() == pytest.approx(
        [1, far_end(3000 - 300j, 1 + 3j), far_end(-3000 + 300j, 1 + 3j)], abs=1e-7
    )
    bank = volts(solve(network + "compensator,b,,,,,,,,400\n", {"b": 0j}, "--view", "nodes"))["b"]
    assert bank == pytest.approx(abs(-250j / (1 + 3j - 250j)))


def test_a_dc_link_switches_and_pv(solve):
    network = "kind,from_node,to_node,kv,r_ohm,x_ohm,p_kw,loss_pct,closed\n,a,b,10,4,3,,,\n,a,c,10,4,3,,,\n"
    network += "dc link,b,c,10,,,500,4,\nswitch,c,d,10,,,,,yes\nswitch,b,d,10,,,,,open\n"
    at = volts(solve(network, "node,load_kw,pv_kw\nd,300,100\nd,50,0\n", "--view", "nodes"))
    assert (at["b"], at["c"], at["d"]) == pytest.approx((far_end(500 + 0j, 4 + 3j), *[far_end(-230 + 0j, 4 + 3j)] * 2))


def test_long_wide_and_single_loads_agree_and_names_stay_text(solve):
    network = "from_node,to_node,kv,r_ohm,x_ohm\n1,1.1,10,4,3\n1.1,1.10,10,4,3\n"
    long = (
        series(node=["1.10"] * 2, building=["x"] * 2, load_kw=[100, 200])
        + series(node=["1.10"] * 2, building=["y"] * 2, load_kw=[50, 50]).partition("\n")[2]
    )
    results = (
        solve(network, long),
        solve(network, series(**{"1.10": [150, 250]})),
        solve(network, series(load_wh=[150e3, 250e3]), "--node", "1.10"),
    )
    for result in results:
        assert result.numbers("min_voltage_pu") == pytest.approx([far_end(kw + 0j, 8 + 6j) for kw in (150, 250)])
        assert result.column("weakest_node") == ["1.10"] * 2
    assert results[0].numbers("load_kw") == [150, 250] and "for kW" in results[1].err
    lagging = solve(network, series(load_kw=[800, 800]), "--node", "1.1", "--power-factor", 0.8)
    assert lagging.numbers("min_voltage_pu")[0] == pytest.approx(far_end(800 + 600j, 4 + 3j))


def test_many_wide_columns_in_parquet_and_on_disk_give_the_same(solve, monkeypatch, tmp_path):
    random = np.random.default_rng(0)
    network = "from_node,to_node,kv,r_ohm,x_ohm\n" + "".join(
        f"{node // 2},{node},10,0.1,0.1\n" for node in range(1, 260)
    )
    loads = series(
        **{f"{prefix}{node}_kw": random.integers(0, 9, 70) for node in range(260) for prefix in ("", "load_")}
    )
    expected = solve(network, loads)
    monkeypatch.setattr(spool, "_MOST_BYTES_IN_MEMORY", 5000)
    run("convert", "-o", tmp_path / "wide.parquet", stdin=loads)
    assert solve(network, "", tmp_path / "wide.parquet").out == expected.out
    # A loop that carries nearly nothing sends it through the factorisation, row by row.
    meshed = solve(network + "200,259,10,1e9,1e9\n", loads)
    assert meshed.numbers("losses_kw") == pytest.approx(expected.numbers("losses_kw"), rel=1e-6)


def test_quarter_hours_over_a_clock_change_give_the_same_losses_and_cost(solve):
    loads = series("2024-10-27", b_kw=np.arange(25) * 40, price_dkk_kwh=np.arange(25) / 10)
    hourly, finer = (solve(LINE, loads, "--step", step, "--view", "summary").metrics for step in ("1h", "15min"))
    assert finer == pytest.approx(hourly, nan_ok=True)
    assert hourly["losses_cost_dkk"] == pytest.approx(solve(LINE, loads).table.losses_kw @ np.arange(25) / 10)


@pytest.mark.parametrize("block", [2**20, 1])
def test_violations_say_when_and_for_how_long_across_blocks(solve, block, monkeypatch):
    monkeypatch.setattr(flow, "_BLOCK_VALUES", block)
    network = "name,from_node,to_node,kv,type,length_km\nmain street,a,b,0.4,AS-35,0.2\n"
    loads = series(b_kw=[10] * 30 + [100, 100, 130, 120, 100] + [10] * 30 + [-115])
    found = solve(network, loads, "--view", "violations").table
    assert found[["violation", "element", "duration_h"]].to_numpy().tolist() == [
        ["undervoltage", "b", 5],
        ["overload", "main street", 2],
        ["overvoltage", "b", 1],
    ]
    assert (found.violation_start[0], found.violation_end[0]) == (
        "2024-01-16T06:00:00+02:00",
        "2024-01-16T11:00:00+02:00",
    )
    lowest = far_end(130 + 0j, 0.158 + 0.07j, 0.4)
    assert found.worst_pu[:2].tolist() == pytest.approx([lowest, 130 / (3**0.5 * 0.4 * lowest) / 175])
    row = solve(network, loads, "--view", "reinforcement").table.iloc[0]
    assert (row.branch, row.overload_h, row.suggested_type) == ("main street", 2, "AS-70")
    solve(network, loads, "--strict").fails(4, "6 h")


@pytest.mark.parametrize("network", [LINE + "b,c,10,1,1,\n", LINE + "b,c,10,1,1,\nb,c,10,1,1,\n"])
def test_a_step_that_cannot_be_carried_is_named_and_the_others_are_kept(solve, network):
    loads = series(c_kw=[100, 90000, 200])
    result = solve(network, loads)
    assert "T01:00" in result.err and "weakest node 'c'" in result.err
    assert [value is None for value in result.numbers("losses_kw")] == [False, True, False]
    figures = solve(network, loads, "--view", "summary").metrics
    assert (figures["steps_not_converged"], figures["violation_h"], figures["load_kwh"]) == (1, 1, 300)
    assert solve(network, loads, "--view", "violations").text.splitlines()[1:] == [
        "collapse,c,2024-01-15T01:00:00+02:00,2024-01-15T02:00:00+02:00,1,,"
    ]
    solve(network, loads, "--strict").fails(4, "T01:00")
    solve(network, {"c": 90000 + 0j}).fails(4, "snapshot", "'c'")


@pytest.mark.parametrize(
    ("network", "loads", "words"),
    [
        (LINE, {"bb": 1 + 0j}, ["line 2", "no node 'bb'", "'b'"]),
        (LINE, series(c_kw=[1, 2]), ["c_kw", "no node 'c'"]),
        (LINE + "x,y,10,1,1,\n", {"b": 1 + 0j}, ["a, x", "--source"]),
        (LINE + "x,y,10,1,1,\ny,x,10,1,1,\n", {"y": 1 + 0j}, ["island", "x, y"]),
        (LINE + "b,c,20,1,1,\n", {"b": 1j}, ["line 3", "20 kV", "transformer"]),
        (LINE + "b,c,10,,1,\n", {"b": 1j}, ["line 3", "r_ohm"]),
        (LINE + "b,c,10,-1,1,\n", {"b": 1j}, ["line 3", "negative"]),
        (LINE + "b,b,10,1,1,\n", {"b": 1j}, ["line 3", "itself"]),
        ("from_node,to_node,r_ohm,x_ohm\na,b,1,1\n", {"b": 1j}, ["--kv"]),
        ("kind,from_node,to_node,kv\nreactor,a,b,10\n", {"b": 1j}, ["line 2", "'reactor'", "transformer"]),
        ("type,from_node,to_node,kv\nAS-36,a,b,10\n", {"b": 1j}, ["line 2", "'AS-35'"]),
        ("type,from_node,to_node,kv\nAS-35,a,b,10\n", {"b": 1j}, ["line 2", "length_km"]),
        (LINE, without_line(series(b_kw=[1, 2, 3, 4]), 3), ["T01:00"]),
        (LINE, series(b_kw=[1, None, 3]), ["line 3", "b_kw"]),
    ],
)
def test_faults_are_named(solve, network, loads, words):
    solve(network, loads).fails(3, *words)


def test_an_island_with_no_load_is_named_and_has_no_voltage(solve):
    result = solve(LINE + "x,y,10,1,1,\n", {"b": 1 + 0j, "y": 0j}, "--source", "a", "--view", "nodes")
    assert volts(result)["y"] is None and "x, y" in result.err


CASE = """function mpc = two
% A made-up case.
mpc.version = '2';
mpc.baseMVA = 10;
mpc.bus = [
  1 3 0 0 0 0 1 1 0 10 1 1.1 0.9;
  2 1 {p} {q} 0 0 1 1 0 10 1 1.1 0.9;  % the load
];
mpc.gen = [1, 0, 0, 10, -10, 1, 100, 1, 10, 0];
mpc.branch = [
  1 2 {r} {x} 0 0 0 0 0 0 1 -360 360
  1 2 1 1 0 0 0 0 0 0 0 -360 360
];
mpc.bus_name = {{ 'one'; 'two' }};
"""
CONVERSIONS = """
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, ...
    VA, BASE_KV] = idx_bus;
Vbase = mpc.bus(1, BASE_KV) * 1e3;
Sbase = mpc.baseMVA * 1e6;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / Sbase);
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
"""


def test_matpower_cases_are_data_and_other_code_is_refused(solve):
    per_unit = CASE.format(p=1, q=0.4, r=0.4, x=0.3)
    for case in (per_unit, CASE.format(p=1000, q=400, r=4, x=3) + CONVERSIONS):
        assert volts(solve(case, "", "--snapshot", "--view", "nodes"))["2"] == pytest.approx(
            far_end(1000 + 400j, 4 + 3j)
        )
    assert solve(per_unit, series(load_scale=[0, 0.5])).numbers("min_voltage_pu") == pytest.approx(
        [1, far_end(500 + 200j, 4 + 3j)]
    )
    tapped = per_unit.replace("0.3 0 0 0 0 0 0", "0.3 0 0 0 0 1.05 30")
    nodes = solve(tapped, series(load_scale=[0, 0]), "--view", "nodes").table
    assert (nodes.voltage_pu[1], nodes.angle_deg[1]) == pytest.approx((1 / 1.05, -30))
    solve(per_unit + "mpc.bus(:, 3) = 2 * mpc.bus(:, 3);\n", "", "--snapshot").fails(3, "never run", "mpc.bus(:,3)")
    solve(per_unit[:150], "", "--snapshot").fails(3)


def test_pandapower_elements_that_are_not_modelled_are_refused_by_name(solve):
    whole = json.loads((ROOT / "fixtures/pandapower/tree-0.json").read_text())
    svc = {"columns": ["bus", "in_service"], "index": [7], "data": [[1, True]]}
    whole["_object"]["svc"] = {"_class": "DataFrame", "_object": json.dumps(svc)}
    solve(json.dumps(whole), "", "--snapshot").fails(3, "'svc'", "7")
    solve(json.dumps(whole)[:-99], "", "--snapshot").fails(3, "not a whole")


def test_a_network_with_its_own_loads_needs_no_input_but_an_empty_pipe_is_an_error():
    line = f"feeder-flow --network {ROOT}/fixtures/pandapower/tree-0.json"
    assert len(shell(f"{line} < /dev/null").rows) == 1
    shell(f"true | {line}").fails(3, "empty")


def test_columns_of_nodes_add_to_a_load_that_a_chain_brings(solve):
    loads = series(load_kw=[1, 2], ev_kw=[1, 2], b_kw=[50, 60], pv_c_kw=[30, 0])
    result = solve(LINE + "b,c,10,1,1,100\n", loads, "--node", "c")
    assert result.numbers("total_load_kw") == pytest.approx([21, 62]) and result.err == ""


def test_columns_of_nodes_beside_several_series_are_refused(solve):
    rows = "".join(f"{node},2024-01-01T0{hour}:00Z,1,5\n" for node in "ab" for hour in (0, 1))
    assert "in one shape" in solve(LINE, "node,time,load_kw,b_kw\n" + rows).err


def test_a_derated_transformer_is_loaded_so_much_more(solve):
    whole = json.loads((ROOT / "fixtures/pandapower/tree-0.json").read_text())
    table = stored("tree-0", "trafo").assign(df=0.25)
    whole["_object"]["trafo"]["_object"] = table.to_json(orient="split", double_precision=15)
    branches = solve(json.dumps(whole), "", "--snapshot", "--view", "branches").table.query("kind == 'transformer'")
    assert branches.loading_pct.to_numpy() == pytest.approx(4 * stored("tree-0", "res_trafo").loading_percent, 1e-5)


def test_a_loading_that_lacks_its_percent_sign_is_refused(solve):
    assert "Write 80%" in solve(LINE, {"b": 1}, "--max-loading", 80).err


@pytest.mark.parametrize(
    ("network", "words"),
    [
        (
            "from_node,to_node,kv,to_kv,type,voltage_pu,tap_step_pct,tap_min,tap_max\nb,a,0.4,20,T-250,1,2,-4,4\n",
            "Swap",
        ),
        (
            "kind,from_node,to_node,kv,r_ohm,x_ohm,voltage_pu\n,a,b,1,1,1,\nsource,a,,,,,1\nsource,a,,,,,1.05\n",
            "already",
        ),
        ("from_node,to_node,kv,r_ohm,x_ohm\na,b,1,,1\n", "has no r_ohm."),
    ],
)
def test_networks_that_contradict_themselves(solve, network, words):
    result = solve(network, {"b": 1}, "--source", "a")
    assert words in result.err and not result.out


@pytest.mark.parametrize(
    ("loads", "options", "words"),
    [
        ("node,hour,load_kw\nb,1,10\nb,2,20\n", [], "one snapshot"),
        ("node,load_kw,power_factor\nb,10,0.8\n", [], "did not use its power factors"),
        (series(load_kw=[1, 1], heat_kw=[5, 5]), ["--node", "b"], "heat_kw is heat"),
        ("node,load_kw\nb,10\n", ["--method", "nominal", "--level-voltage", "20=22"], "no level of 20 kV"),
    ],
)
def test_what_is_left_out_is_named(solve, loads, options, words):
    result = solve(LINE, loads, *options)
    assert words in result.err and result.out


def test_the_share_lost_in_reverse_flow_is_of_what_the_generators_put_in(solve):
    figures = solve(LINE, series(b_kw=[-1000, -500]), "--view", "summary").metrics
    assert figures["losses_pct"] == pytest.approx(100 * figures["losses_kwh"] / 1500)
