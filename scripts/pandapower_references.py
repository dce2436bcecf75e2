"""Writes fixtures/pandapower: made-up networks with pandapower's own solution. Run it with a Python that has that."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandapower as pp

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


def main() -> None:
    for name, net in {"meshed": meshed(), **{f"tree-{seed}": tree(seed) for seed in range(3)}}.items():
        pp.runpp(net, enforce_q_lims=True, tolerance_mva=1e-10, max_iteration=50, numba=False)
        whole = json.loads(pp.to_json(net))
        tables = {key: entry for key, entry in whole["_object"].items() if hasattr(net[key], "empty") and len(net[key])}
        kept = {key: {part: entry[part] for part in ("_class", "_object")} for key, entry in tables.items()}
        about = {"name": f"Synthetic. Solved by pandapower {pp.__version__}.", "f_hz": net.f_hz}
        (FOLDER / f"{name}.json").write_text(json.dumps(whole | {"_object": about | kept}, indent=1) + "\n")


if __name__ == "__main__":
    main()
