"""Runs in the environment of pandapower and power-grid-model. It uses no network connection."""

import json
import logging
import sys
import time
from itertools import product
from typing import Any

import numpy as np
from power_grid_model import PowerGridModel, initialize_array

SAMPLED_STEPS = 12


def filled(kind: str, dataset: str, shape: Any, **columns: Any) -> Any:
    array = initialize_array(dataset, kind, shape)
    for name, values in columns.items():
        array[name] = values
    return array


def power_grid_model(case: Any, ways: list[Any]) -> dict[str, Any]:
    """With the quickest of these methods and numbers of threads, for voltages alone."""
    (start, end), ohms, kva = case["pairs"].T, case["ohms"], case["kva"]
    size, ids = len(kva), 10**6 + np.arange(len(kva))
    lines = {"from_node": start, "to_node": end, "r1": ohms.real, "x1": ohms.imag, "c1": 0, "tan1": 0}
    model = PowerGridModel(
        {
            "node": filled("node", "input", size, id=np.arange(size), u_rated=1000 * case["kv"]),
            "line": filled(
                "line", "input", len(ohms), id=size + np.arange(len(ohms)), from_status=1, to_status=1, **lines
            ),
            "sym_load": filled(
                "sym_load", "input", size, id=ids, node=np.arange(size), status=1, type=0, p_specified=0, q_specified=0
            ),
            "source": filled("source", "input", 1, id=2 * 10**6, node=0, status=1, u_ref=1, sk=1e20),
        }
    )
    powers = {
        "p_specified": np.ascontiguousarray(1000 * kva.real.T),
        "q_specified": np.ascontiguousarray(1000 * kva.imag.T),
    }
    seconds = []
    for method, threads in ways:
        began = time.perf_counter()
        result = model.calculate_power_flow(
            update_data={"sym_load": powers},
            calculation_method=method,
            threading=threads,
            output_component_types={"node": ["u_pu"]},
        )
        seconds.append(time.perf_counter() - began)
    return {
        "seconds": min(seconds),
        "way": ways[int(np.argmin(seconds))],
        "lowest": float(result["node"]["u_pu"].min()),
    }


def asymmetric(case: Any, ways: list[Any]) -> dict[str, Any]:
    """The European test feeder, for voltages alone: the seconds and the lowest voltage of each method."""
    (start, end), phase, kva = case["pairs"].T, case["phases"], case["kva"]
    size, count = len(start) + 2, len(kva)
    ends = {"from_status": 1, "to_status": 1}
    ohms = dict(zip(("r1", "x1", "r0", "x0"), case["ohms"].T, strict=True)) | {"c1": 0, "c0": 0, "tan1": 0, "tan0": 0}
    plate = {"u1": 11000, "u2": 416, "sn": 8e5, "uk": 0.0401995, "pk": 3200, "i0": 0, "p0": 0, "clock": 1}
    plate |= {"winding_from": 2, "winding_to": 1, "tap_side": 0, "tap_min": 0, "tap_max": 0, "tap_size": 0}
    loads = {"node": case["nodes"], "status": 1, "type": 0, "p_specified": 0, "q_specified": 0}
    model = PowerGridModel(
        {
            "node": filled("node", "input", size, id=np.arange(size), u_rated=[11000] + [416] * (size - 1)),
            "line": filled(
                "line",
                "input",
                len(start),
                id=size + np.arange(len(start)),
                from_node=start,
                to_node=end,
                **ends,
                **ohms,
            ),
            "transformer": filled("transformer", "input", 1, id=10**5, from_node=0, to_node=1, **ends, **plate),
            "asym_load": filled("asym_load", "input", count, id=10**6 + np.arange(count), **loads),
            "source": filled("source", "input", 1, id=2 * 10**6, node=0, status=1, u_ref=1.05, sk=1e20),
        }
    )
    watts = 1000 * kva.T[:, :, None] * (phase[:, None] == np.arange(3))
    powers = {"p_specified": np.ascontiguousarray(watts.real), "q_specified": np.ascontiguousarray(watts.imag)}
    found = {}
    for method, threads in ways:
        began, used = time.perf_counter(), time.process_time()
        result = model.calculate_power_flow(
            symmetric=False,
            update_data={"asym_load": powers},
            calculation_method=method,
            threading=threads,
            output_component_types={"node": ["u_pu"]},
        )
        times = {"seconds": time.perf_counter() - began, "processor": time.process_time() - used}
        found[method] = times | {"lowest": float(result["node"]["u_pu"].min())}
    return found


def pandapower(case: Any) -> float:
    """Seconds for all steps, from a sample of them. Each reuses the matrices of the one before."""
    import pandapower as pp

    net, kva, ohms = pp.create_empty_network(), case["kva"], case["ohms"]
    buses = pp.create_buses(net, len(kva), float(case["kv"]))
    pp.create_ext_grid(net, 0)
    pp.create_lines_from_parameters(net, *case["pairs"].T, 1, ohms.real, ohms.imag, 0, 1)
    pp.create_loads(net, buses, 0)
    recycle = {"bus_pq": True, "trafo": False, "gen": False}
    for step in range(-2, SAMPLED_STEPS):
        if step == 0:
            began = time.perf_counter()
        net.load.p_mw, net.load.q_mvar = kva[:, step].real / 1000, kva[:, step].imag / 1000
        pp.runpp(net, recycle=recycle)
    return float((time.perf_counter() - began) / SAMPLED_STEPS * kva.shape[1])


def standard_networks(folder: str) -> dict[str, list[float]]:
    import pandapower as pp
    import pandapower.networks as known

    nets = {
        "CIGRE HV": known.create_cigre_network_hv(),
        "CIGRE MV": known.create_cigre_network_mv("all"),
        "CIGRE LV": known.create_cigre_network_lv(),
        "Kerber village": known.create_kerber_dorfnetz(),
        "Kerber suburb": known.create_kerber_vorstadtnetz_kabel_1(),
        "Oberrhein": known.mv_oberrhein(),
        "IEEE 118": known.case118(),
        "Multi-voltage example": known.example_multivoltage(),
    }
    for name, net in nets.items():
        pp.runpp(net, enforce_q_lims=True, tolerance_mva=1e-9)
        pp.to_json(net, f"{folder}/{name}.json")
    return {name: net.res_bus.vm_pu.tolist() for name, net in nets.items()}


def main() -> None:
    logging.disable(logging.WARNING)
    job = json.load(sys.stdin)
    if "feeder" in job:
        json.dump(asymmetric(dict(np.load(job["feeder"])), job["ways"]), sys.stdout)
    elif "way" in job:
        json.dump(power_grid_model(np.load(job["case"]), [job["way"]]), sys.stdout)
    elif "case" in job:
        ways = list(product(("iterative_current", "newton_raphson"), (-1, 0)))
        case = dict(np.load(job["case"]))
        json.dump(power_grid_model(case, ways) | {"pandapower": pandapower(case)}, sys.stdout)
    else:
        json.dump(standard_networks(job["folder"]), sys.stdout)


if __name__ == "__main__":
    main()
