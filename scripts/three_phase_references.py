"""Writes fixtures/three_phase: made-up networks with power-grid-model's asymmetric solution.

Run it with a Python that has that. `FOLDER COUNT` writes so many there instead, for a wider comparison.
"""

import json
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from power_grid_model import PowerGridModel, WindingType, initialize_array

FOLDER = Path(__file__).parent.parent / "fixtures/three_phase"
KEPT_SEEDS = range(6)
WINDINGS = {"y": WindingType.wye, "yn": WindingType.wye_n, "d": WindingType.delta, "zn": WindingType.zigzag_n}
LOW_GROUPS = ("d", "yn", 11), ("yn", "yn", 0), ("d", "yn", 5), ("y", "zn", 5), ("yn", "yn", 6), ("d", "yn", 1)
ZIGZAG_SHARE = 0.1
"""Of the leakage, which power-grid-model takes for a zigzag's zero sequence."""
Row = dict[str, Any]


def made_up(seed: int) -> list[Row]:
    """The rows of a network table. Odd seeds have meshes, and every third a winding with no neutral."""
    random, rows = np.random.default_rng(seed), list[Row]()

    def line(one: int, other: int, kv: float, km: float) -> None:
        r, x, c, by_r, by_x = np.round(random.uniform((0.1, 0.08, 10, 1, 1), (0.6, 0.4, 300, 4, 4)), 2).tolist()
        sequences = {"r_ohm_km": r, "x_ohm_km": x, "c_nf_km": c, "r0_ohm_km": r * by_r, "x0_ohm_km": x * by_x}
        ends = dict(zip(("from_node", "to_node"), random.permutation([one, other]).tolist(), strict=True))
        rows.append({"kind": "line", "kv": kv, "length_km": km, "c0_nf_km": c / 2, "max_a": 200} | ends | sequences)

    def transformer(one: int, other: int, kv: float, to_kv: float, kva: float, group: tuple[str, str, int]) -> None:
        plate = {"kv": kv, "to_kv": to_kv, "rated_kva": kva, "uk_pct": 5, "load_loss_kw": kva / 100}
        plate |= {"tap": int(random.integers(-2, 3)), "tap_step_pct": 1.5}
        if group[1] == "zn":
            ohm = ZIGZAG_SHARE * 1000 * to_kv**2 / kva
            plate |= {"r0_ohm": 0.01 * ohm, "x0_ohm": (0.05**2 - 0.01**2) ** 0.5 * ohm}
        name = f"{group[0].upper()}{group[1]}{group[2]}"
        rows.append({"kind": "transformer", "from_node": one, "to_node": other, "vector_group": name} | plate)

    def feeder(nodes: range, kv: float, km: float, kw: float) -> None:
        for node in nodes[1:]:
            line(int(random.integers(nodes[0], node)), node, kv, km)
            for phase in random.choice(["a", "b", "c", ""], 2, replace=False).tolist():
                p, q = np.round(kw * random.uniform((0, -0.2), (1, 0.4)), 2).tolist()
                model = [{}, {}, {"impedance_pct": 100}, {"current_pct": 100}][random.integers(4)]
                kind = {"kind": "generator"} if random.random() < 0.2 else {"kind": "load"} | model
                rows.append(kind | {"from_node": node, "phase": phase, "p_kw": p, "q_kvar": q})
        for _ in range(seed % 2):
            one, other = random.choice(nodes, 2, replace=False).tolist()
            line(one, other, kv, km)

    rows.append({"kind": "source", "from_node": 0, "kv": 110, "voltage_pu": 1.03})
    transformer(0, 1, 110, 20, 10_000, ("yn", "yn", 0) if seed % 4 < 2 else ("d", "yn", 11))
    feeder(range(1, 5), 20, 3, 500)
    for _ in range(1 + seed % 2):
        transformer(int(random.integers(1, 5)), 5, 20, 0.4, 250, LOW_GROUPS[seed % len(LOW_GROUPS)])
    feeder(range(5, 11), 0.4, 0.08, 9)
    if seed % 3 == 0:
        transformer(2, 11, 20, 6, 1000, ("yn", "d", 5))
    return rows


def solved(rows: list[Row]) -> dict[str, Any]:
    kv, items = dict[int, Any](), dict[str, list[Row]]()
    for number, row in enumerate(rows, 100):
        if "kv" in row:
            kv[row["from_node"]] = row["kv"]
        if "to_node" in row:
            kv[row["to_node"]] = row.get("to_kv", row["kv"])
        kind, cells = _component(row)
        items.setdefault(kind, []).append({"id": number} | cells)
    items["node"] = [{"id": node, "u_rated": 1000 * kv[node]} for node in sorted(kv)]
    data: Any = {kind: initialize_array("input", kind, len(own)) for kind, own in items.items()}
    for kind, own in items.items():
        for name in own[0]:
            data[kind][name] = [item[name] for item in own]
    result = PowerGridModel(data).calculate_power_flow(symmetric=False, error_tolerance=1e-8, max_iterations=50)
    branches = {int(own["id"]): own for kind in ("line", "transformer") for own in result[kind]}
    values = {
        "voltage_pu": result["node"]["u_pu"],
        "angle_deg": np.degrees(result["node"]["u_angle"]),
        "current_a": [branches[number]["i_from"] for number in sorted(branches)],
        "p_kw": [branches[number]["p_from"] / 1000 for number in sorted(branches)],
        "losses_kw": sum((own["p_from"] + own["p_to"]).sum() for own in branches.values()) / 1000,
    }
    return {name: np.round(own, 9).tolist() for name, own in values.items()}


def _component(row: Row) -> tuple[str, Row]:
    if row["kind"] == "source":
        return "source", {"node": row["from_node"], "status": 1, "u_ref": row["voltage_pu"], "sk": 1e20}
    if row["kind"] in ("load", "generator"):
        shares = np.array([phase == row["phase"] for phase in "abc"]) if row["phase"] else np.full(3, 1 / 3)
        model = 1 if "impedance_pct" in row else 2 if "current_pct" in row else 0
        powers = {"p_specified": 1000 * row["p_kw"] * shares, "q_specified": 1000 * row["q_kvar"] * shares}
        kind = "asym_load" if row["kind"] == "load" else "asym_gen"
        return kind, {"node": row["from_node"], "status": 1, "type": model} | powers
    ends = {"from_node": row["from_node"], "to_node": row["to_node"], "from_status": 1, "to_status": 1}
    if row["kind"] == "line":
        for zero, own in (("", "1"), ("0", "0")):
            ends |= {f"{part}{own}": row[f"{part}{zero}_ohm_km"] * row["length_km"] for part in "rx"}
            ends |= {f"c{own}": 1e-9 * row[f"c{zero}_nf_km"] * row["length_km"], f"tan{own}": 0}
        return "line", ends
    letters = row["vector_group"].rstrip("0123456789")
    high = letters.rstrip("yndz")
    windings = {"winding_from": WINDINGS[high.lower()], "winding_to": WINDINGS[letters[len(high) :]]}
    plate = {"u1": 1000 * row["kv"], "u2": 1000 * row["to_kv"], "sn": 1000 * row["rated_kva"], "i0": 0, "p0": 0}
    plate |= {
        "uk": row["uk_pct"] / 100,
        "pk": 1000 * row["load_loss_kw"],
        "clock": int(row["vector_group"][len(letters) :]),
    }
    taps = {"tap_side": 0, "tap_pos": row["tap"], "tap_min": -9, "tap_max": 9, "tap_nom": 0}
    return "transformer", ends | windings | plate | taps | {"tap_size": 10 * row["tap_step_pct"] * row["kv"]}


def main() -> None:
    folder, seeds = (Path(sys.argv[1]), range(int(sys.argv[2]))) if sys.argv[1:] else (FOLDER, KEPT_SEEDS)
    folder.mkdir(exist_ok=True)
    for seed in seeds:
        rows = made_up(seed)
        about = f"Synthetic. Solved by power-grid-model {version('power-grid-model')}."
        case = {"about": about, "network": rows} | solved(rows)
        (folder / f"random-{seed}.json").write_text(json.dumps(case, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()
