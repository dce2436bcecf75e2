"""Writes fixtures/pandapower: made-up networks with pandapower's own solution. Run it with a Python that has that."""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd

FOLDER = Path(__file__).parent.parent / "fixtures/pandapower"


def line(net: Any, one: int, other: int, random: Any, km: float) -> Any:
    r, x, c = np.round(random.uniform((0.1, 0.08, 10), (0.6, 0.4, 300)), 3)
    parallel = int(random.integers(1, 3))
    return pp.create_line_from_parameters(net, one, other, km, r, x, c, 0.25, parallel=parallel, g_us_per_km=0.1)


def tree(seed: int) -> Any:
    """Three voltage levels, with taps on either side, and some lines entered from their far end."""
    random, net = np.random.default_rng(seed), pp.create_empty_network()
    high, medium = pp.create_bus(net, 110), [pp.create_bus(net, 20)]
    pp.create_ext_grid(net, high, 1.02, 10)
    taps = {"tap_neutral": 0, "tap_step_percent": 1.5, "tap_changer_type": "Ratio"}
    pp.create_transformer_from_parameters(
        net, high, medium[0], 16, 115, 21, 0.5, 11, 18, 0.6, 150, tap_side="hv", tap_pos=seed - 2, parallel=2, **taps
    )
    for _ in range(10):
        medium.append(pp.create_bus(net, 20))
        one, other = random.permutation([random.choice(medium[:-1]), medium[-1]])
        line(net, one, other, random, 2.5)
        pp.create_load(net, medium[-1], round(random.uniform(0, 0.9), 3), round(random.uniform(0, 0.3), 3))
    low = [pp.create_bus(net, 0.4)]
    pp.create_transformer_from_parameters(
        net, medium[-1], low[0], 0.4, 20, 0.42, 1.2, 4, 0.5, 0.4, 150, tap_side="lv", tap_pos=1 - seed, **taps
    )
    for _ in range(6):
        low.append(pp.create_bus(net, 0.4))
        line(net, random.choice(low[:-1]), low[-1], random, 0.08)
        pp.create_load(net, low[-1], round(random.uniform(0, 0.04), 4), 0.005, scaling=0.8)
    pp.create_sgen(net, low[-1], 0.12 * seed, -0.01)
    pp.create_shunt(net, medium[3], -0.3, 0.002, vn_kv=21, step=2, max_step=2)
    return net


def meshed() -> Any:
    random, net = np.random.default_rng(9), tree(1)
    for one, other in ((3, 9), (5, 11), (2, 8)):
        line(net, one, other, random, 3)
    pp.create_switch(net, 10, line(net, 4, 10, random, 6), "l", closed=False)
    pp.create_switch(net, 6, busbar := pp.create_bus(net, 20), "b")
    pp.create_storage(net, busbar, 0.3, 1, 0.05)
    pp.create_load(net, zipped := pp.create_bus(net, 20), 0.8, 0.3, 30, 20, 50, 10)
    line(net, 7, zipped, random, 4)
    # Wide limits, since pandapower never takes a generator off a limit that it touched on the way.
    pp.create_gen(net, 9, 1.5, 1.035, min_q_mvar=-500, max_q_mvar=500)
    pp.create_gen(net, 4, 0.5, 1.08, min_q_mvar=-0.2, max_q_mvar=0.2)
    pp.create_ext_grid(net, second := pp.create_bus(net, 20), 1.03, -141)
    line(net, second, 8, random, 5)
    pp.create_dcline(
        net,
        3,
        11,
        0.4,
        2,
        0.005,
        1.0,
        1.0,
        min_q_from_mvar=-0.1,
        max_q_from_mvar=0.1,
        min_q_to_mvar=-0.1,
        max_q_to_mvar=0.1,
    )
    return net


def tap(random: Any, prefix: str) -> dict[str, Any]:
    changer = str(random.choice(["Ratio", "Ratio", "Symmetrical", "Ideal"]))
    steps = [(1.0, 0), (1.5, 60)] if changer == "Ratio" else [(1.0, 90)] if changer != "Ideal" else [(1.0, 0), (0, 0.5)]
    percent, degree = steps[random.integers(len(steps))]
    neutral, side = int(random.choice([0, 10])), str(random.choice(["hv", "lv"]))
    cells = {"changer_type": changer, "side": side, "neutral": neutral, "pos": neutral + int(random.integers(-2, 3))}
    return {f"{prefix}_{name}": own for name, own in (cells | {"step_percent": percent, "step_degree": degree}).items()}


def combined(seed: int) -> Any:
    """Whatever is read, at random: shifters within meshes, switches of all kinds, and elements out of service."""
    random, net = np.random.default_rng(seed), pp.create_empty_network(f_hz=float(50 + 10 * (seed % 2)))

    def chance(share: float) -> bool:
        return bool(random.random() < share)

    high, medium = pp.create_bus(net, 110, index=40), [pp.create_bus(net, 20, index=3)]
    pp.create_ext_grid(net, high, 1.01, int(random.integers(-40, 40)))
    for _ in range(5):
        medium.append(pp.create_bus(net, 20))
        one, other = random.permutation([random.choice(medium[:-1]), medium[-1]])
        line(net, one, other, random, random.choice([0.02, 2]))
    for _ in range(random.integers(3)):
        one, other = random.choice(medium, 2, replace=False)
        loop = line(net, one, other, random, random.choice([0.02, 3]))
        net.line.loc[loop, ["df", "in_service"]] = 0.8, chance(0.8)
        pp.create_switch(net, one, loop, "l", closed=chance(0.6), in_ka=0.1 if chance(0.5) else np.nan)
    shift = int(random.choice([0, 150]))
    for number, bus in enumerate(random.choice(medium, random.integers(1, 4))):
        taps = tap(random, "tap") | (tap(random, "tap2") if chance(0.3) else {})
        trafo = pp.create_transformer_from_parameters(
            net, high, bus, 16, 112, 20.5, 0.5, 11, 18, 0.6, shift, df=random.choice([1, 0.9]), **taps
        )
        pp.create_switch(net, random.choice([high, bus]), trafo, "t", closed=not number or chance(0.7), in_ka=0.4)
    for bus in list(medium):
        if chance(0.4):
            medium.append(pp.create_bus(net, 20))
            pp.create_switch(net, bus, medium[-1], "b", z_ohm=random.choice([0, 0.3]), in_ka=0.05)
    for bus in medium:
        scaling, p, q = np.round(random.uniform((0.5, 0, -0.2), (1.2, 1.5, 0.5)), 2)
        pp.create_load(net, bus, p, q, scaling=scaling, in_service=chance(0.9))
        if chance(0.3):
            pp.create_sgen(net, bus, 2 * p, q, scaling=scaling, min_q_mvar=-0.1, max_q_mvar=0.1)
        if chance(0.2):
            pp.create_storage(net, bus, -p, 1, q, scaling=scaling)
        if chance(0.2):
            pp.create_shunt(net, bus, -q, 0.003, vn_kv=21, step=int(random.integers(3)), max_step=2)
    # pandapower gives all at a bus one load model, so this load is alone at its own.
    pp.create_load(net, alone := pp.create_bus(net, 20), 0.8, 0.3, *random.integers(0, 50, 4))
    line(net, random.choice(medium), alone, random, 4)
    if chance(0.5):
        line(net, random.choice(medium), far := pp.create_bus(net, 20), random, 6)
        most = random.choice([0.3, 500])
        pp.create_gen(net, far, 1.5, 1.02, scaling=0.7, min_q_mvar=-most, max_q_mvar=most)
    if chance(0.3):
        line(net, random.choice(medium), dead := pp.create_bus(net, 20, in_service=False), random, 5)
        pp.create_load(net, dead, 1)
    return net


def further(seed: int) -> Any:
    """With three windings, impedances, equivalents, motors, characteristic tables and uneven leakage."""
    random, net = np.random.default_rng(seed), tree(seed % 3)
    net.trafo[["leakage_resistance_ratio_hv", "leakage_reactance_ratio_hv"]] = np.round(random.random((2, 2)), 2)
    medium, low = pp.create_bus(net, 20), pp.create_bus(net, 10)
    taps = {
        "tap_neutral": 0,
        "tap_pos": int(random.integers(-4, 5)),
        "tap_step_percent": 1.5,
        "tap_changer_type": "Ratio",
    }
    taps |= {
        "tap_side": ["hv", "mv", "lv"][seed % 3],
        "tap_at_star_point": bool(seed // 3 % 2),
        "tap_step_degree": 20 * (seed % 2),
    }
    plate = 112, 21, 10.5, 40, 25, 15, 10.1, 6 + seed % 5, 10.3, 0.27, 0.2, 0.3, 35, 0.5, 150, 330
    three = pp.create_transformer3w_from_parameters(net, 0, medium, low, *plate, **taps)
    net.trafo3w["loss_side"] = str(random.choice(["hv", "mv", "lv"]))
    pp.create_switch(net, low, three, "t3")
    pp.create_load(net, medium, 12, 3)
    pp.create_motor(net, low, 4, 0.85, 95, 80, scaling=0.9)
    pp.create_ward(net, low, 1, 0.3, 0.5, -0.4)
    pp.create_xward(net, 6, 0.3, 0.1, 0.1, 0.2, 4, 30, 1.01)
    pp.create_impedance(net, medium, 4, 0.05, 0.2, 10, gf_pu=0.001, bf_pu=0.01, gt_pu=0, bt_pu=0.03)
    pp.create_impedance(net, low, far := pp.create_bus(net, 6), 0.01, 0.06, 5)
    pp.create_load(net, far, 2, 0.5)
    net.trafo["tap_dependency_table"], net.trafo["id_characteristic_table"] = [seed % 2 == 0, seed % 2 == 1], 0
    steps = np.arange(-2, 3)
    ratios = {
        "voltage_ratio": 1 + 0.013 * steps,
        "angle_deg": 0.2 * steps,
        "vk_percent": 8 + steps / 4,
        "vkr_percent": 0.6,
    }
    net["trafo_characteristic_table"] = pd.DataFrame({"id_characteristic": 0, "step": steps} | ratios)
    net.shunt["step_dependency_table"], net.shunt["id_characteristic_table"] = True, 0
    net["shunt_characteristic_table"] = pd.DataFrame(
        {"id_characteristic": 0, "step": [1, 2], "q_mvar": [-0.3, -0.8], "p_mw": 0.002}
    )
    return net


def asymmetric(seed: int) -> Any:
    """Loads and generators in stars and deltas, behind a weak source."""
    random, net = np.random.default_rng(seed), pp.create_empty_network()
    high, buses = pp.create_bus(net, 20), [pp.create_bus(net, 0.4)]
    pp.create_ext_grid(net, high, 1.02, s_sc_max_mva=20, rx_max=0.3, x0x_max=2, r0x0_max=0.2)
    group, shift = [("Dyn", 150), ("YNyn", 0)][seed % 2]
    zero = {"vk0_percent": 3.5, "vkr0_percent": 1, "mag0_percent": 900, "mag0_rx": 0.1, "si0_hv_partial": 0.8}
    pp.create_transformer_from_parameters(
        net, high, buses[0], 0.25, 20, 0.41, 1.2, 4, 0, 0, shift, vector_group=group, **zero
    )
    for number in range(5):
        buses.append(pp.create_bus(net, 0.4))
        zero = {"r0_ohm_per_km": 0.9, "x0_ohm_per_km": 0.3, "c0_nf_per_km": 100}
        pp.create_line_from_parameters(net, random.choice(buses[:-1]), buses[-1], 0.1, 0.25, 0.08, 250, 0.25, **zero)
        create = pp.create_asymmetric_sgen if number == 2 else pp.create_asymmetric_load
        powers = np.round(random.uniform(0, (0.012,) * 3 + (0.003,) * 3), 4)
        create(net, buses[-1], *powers, scaling=0.9, type="delta" if number % 2 else "wye")
    pp.create_load(net, buses[2], 0.01, 0.002, type="wye")
    pp.create_load(net, buses[3], 0.02, 0.004, type="delta")
    return net


KEPT_SEEDS = {combined: (0, 12, 32), further: (0, 4, 5), asymmetric: (0, 1)}
"""Between them, these have the most kinds of tap and switch."""


def main() -> None:
    """`FOLDER COUNT` writes so many of each kind of random network there instead, for a wider comparison."""
    folder, wide = (Path(sys.argv[1]), range(int(sys.argv[2]))) if sys.argv[1:] else (FOLDER, None)
    nets = {} if wide else {"meshed": meshed(), **{f"tree-{seed}": tree(seed) for seed in range(3)}}
    nets |= {f"{kind.__name__}-{seed}": kind(seed) for kind, kept in KEPT_SEEDS.items() for seed in wide or kept}
    for name, net in nets.items():
        if len(net.asymmetric_load):
            pp.runpp_3ph(net, tolerance_mva=1e-10, max_iteration=100, numba=False)
        else:
            pp.runpp(net, enforce_q_lims=True, tolerance_mva=1e-10, max_iteration=50, numba=False)
        whole = json.loads(pp.to_json(net))
        tables = {key: entry for key, entry in whole["_object"].items() if hasattr(net[key], "empty") and len(net[key])}
        kept = {key: {part: entry[part] for part in ("_class", "_object")} for key, entry in tables.items()}
        about = {"name": f"Synthetic. Solved by pandapower {pp.__version__}.", "f_hz": net.f_hz}
        (folder / f"{name}.json").write_text(json.dumps(whole | {"_object": about | kept}, indent=1) + "\n")


if __name__ == "__main__":
    main()
