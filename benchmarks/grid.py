"""The power flow beside its peers. Give the Python of an environment with pandapower and power-grid-model.

The rows on three phases need FLEXTOOLS_TEST_DATA. A second argument runs only one part: memory, agreement, speed,
phases or hosting.
"""

import os
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
from measure import (
    Argv,
    Result,
    ask_peer,
    command,
    medians,
    pipeline,
    processor_seconds,
    ratio,
    report,
    same,
    seconds_of,
    timed,
)

from flextools.subjects.grid.model.assessment import Assessment
from flextools.subjects.grid.model.builder import NetworkBuilder
from flextools.subjects.grid.model.elements import Line, Transformer
from flextools.subjects.grid.model.flow import ExactFlow, blocks
from flextools.subjects.grid.model.limits import Limits
from flextools.subjects.grid.model.network import Demand
from flextools.subjects.grid.model.three_phase import ThreePhaseFlow
from flextools.subjects.grid.model.windings import VectorGroup
from flextools.tables.frame import table_of, time_column

STEPS, KV = 8760, 12.66
IEEE = Path(os.environ.get("FLEXTOOLS_TEST_DATA", "none")) / "feeders/ieee_european_lv"
ON_THE_FEEDER = "--network", IEEE / "network_extracted.csv", "--source-voltage", "1.05", "--power-factor", "0.95"
METHODS = "iterative_current", "newton_raphson", "linear_current", "linear"


def made_up(size: int, loops: int) -> dict[str, Any]:
    """A deep random feeder with a load on every bus, which drops by some 8 % at the peak."""
    random = np.random.default_rng(0)
    pairs = [(random.integers(max(0, bus - 8), bus), bus) for bus in range(1, size)]
    pairs += [(bus, bus + size // 5) for bus in random.integers(1, size - size // 5, loops)]
    shape = 0.65 + 0.35 * np.sin(np.arange(STEPS) * np.pi / 12)
    return {
        "kv": KV,
        "pairs": np.array(pairs),
        "ohms": random.uniform(0.5, 1, len(pairs)) * (1 + 0.6j) * 26 / size,
        "kva": random.uniform(0.5, 1.5, (size, STEPS)) * shape * (3700 + 2300j) / size,
    }


class Ours:
    def __init__(self, case: dict[str, Any]) -> None:
        builder = NetworkBuilder("made up")
        for number, ((start, end), ohm) in enumerate(zip(case["pairs"].astype(str), case["ohms"], strict=True)):
            builder.node(start, KV, "")
            builder.node(end, KV, "")
            builder.branch(str(number), start, end, Line(ohm, max_a=300), "")
        builder.sources = {"0": 1}
        self.network = builder.build()
        self.demand = Demand(case["kva"][np.array(self.network.names, int)])

    def voltages(self) -> float:
        exact = ExactFlow(self.network)
        return min(float(np.abs(exact.voltages(self.demand.at(at))[0]).min()) for at in blocks(self.network, STEPS))

    def everything(self) -> None:
        exact, assessment = ExactFlow(self.network), Assessment(self.network, Limits())
        for at in blocks(self.network, STEPS):
            assessment.add(exact(self.demand.at(at)))


def speed(folder: Path, size: int, loops: int) -> list[Result]:
    case = made_up(size, loops)
    np.savez(folder / "case.npz", **case)
    ours, answers = Ours(case), []

    def peers() -> float:
        answers.append(ask_peer("power_flows.py", {"case": str(folder / "case.npz")}))
        return float(answers[-1]["seconds"])

    theirs, own, whole = medians(3, peers, timed(ours.voltages), timed(ours.everything))
    same(ours.voltages(), answers[0]["lowest"])
    name, slow = f"{size} buses" + f", {loops} loops" * bool(loops), median(each["pandapower"] for each in answers)
    write_tables(folder, case)
    line = command("feeder-flow"), "-q", folder / "wide.parquet", "--network", folder / "network.parquet"
    job = {"case": str(folder / "case.npz"), "way": answers[0]["way"]}
    runs = seconds_of((*line, "--view", "summary")), timed(ask_peer, "power_flows.py", job)
    times = medians(3, *runs, *map(processor_seconds, runs))
    return [
        ratio(f"{name}, the whole command, over power-grid-model's whole process", *times[:2]),
        ratio("The same in processor time", *times[2:]),
        Result(
            f"{name}, voltages, over power-grid-model",
            f"{own:.3f} s / {theirs:.3f} s",
            own / theirs,
            None if loops else 1 / 3,
        ),
        Result(f"{name}, all results, over pandapower", f"{whole:.3f} s / {slow:.0f} s", whole / slow, 1 / 100),
    ]


def european_feeder(folder: Path, days: int) -> dict[str, Any]:
    """Its day by the minute; or a year by the hour, in which the homes swap their profiles from day to day."""
    lines, homes = pd.read_csv(IEEE / "network_extracted.csv")[1:], pd.read_csv(IEEE / "Loads.csv", skiprows=2)
    kw = np.array([pd.read_csv(IEEE / f"load_profiles/Load_profile_{at + 1}.csv").mult for at in homes.index])
    if days > 1:
        random = np.random.default_rng(0)
        kw = np.hstack([random.permutation(kw.reshape(len(kw), 24, 60).mean(axis=2)) for _ in range(days)])
    times = time_column(1_704_067_200 + 86400 * days // kw.shape[1] * np.arange(kw.shape[1]), "UTC")
    names = [f"{bus}_{phase.lower()}_kw" for bus, phase in zip(homes.Bus, homes.phases, strict=True)]
    pq.write_table(table_of({"time": times} | dict(zip(names, kw, strict=True))), folder / "homes.parquet")
    case = {
        "pairs": lines[["from_node", "to_node"]].to_numpy(int),
        "ohms": lines[["r_ohm_km", "x_ohm_km", "r0_ohm_km", "x0_ohm_km"]].to_numpy() * lines[["length_km"]].to_numpy(),
        "nodes": homes.Bus.to_numpy(),
        "phases": np.array(["ABC".index(phase) for phase in homes.phases]),
        "kva": kw * complex(1, np.tan(np.arccos(0.95))),
    }
    np.savez(folder / "feeder.npz", **case)
    return case


def in_three_phases(case: dict[str, Any], everything: bool) -> float:
    """The lowest voltage, from the building of the flow's matrices on."""
    builder = NetworkBuilder("feeder")
    builder.node("0", 11, "")
    builder.node("1", 0.416, "")
    builder.branch("", "0", "1", Transformer(800, 11, 0.416, 4.01995, 3.2, group=VectorGroup("d", "yn", 1)), "")
    for (start, end), (r, x, r0, x0) in zip(case["pairs"].astype(str).tolist(), case["ohms"].tolist(), strict=True):
        builder.node(end, 0.416, "")
        builder.branch("", start, end, Line(complex(r, x), zero_ohm=complex(r0, x0)), "")
    builder.sources = {"0": 1.05}
    network = builder.build()
    places = zip(case["nodes"].astype(str), case["phases"], strict=True)
    outlets = [network.outlet(network.bus_of[node], "abc"[phase]) for node, phase in places]
    network = network.with_outlets(outlets)
    exact, assessment, lowest = ThreePhaseFlow(network), Assessment(network, Limits()), np.inf
    for at in blocks(network, case["kva"].shape[1]):
        load = np.zeros((len(network.row_of), at.stop - at.start), np.complex128)
        load[[network.row_of[outlet] for outlet in outlets]] = case["kva"][:, at]
        if everything:
            assessment.add(flow := exact(Demand(load)))
        sizes = flow.voltage_pu if everything else exact.sizes(exact.voltages(Demand(load))[0])[0]
        lowest = min(lowest, sizes.min())
    return float(lowest)


def phases(folder: Path, days: int) -> list[Result]:
    """Each on one core. power-grid-model's two linear methods are not exact, and their error is given."""
    case, name = european_feeder(folder, days), "A day" if days == 1 else "A year"
    lowest, answers = in_three_phases(case, False), []
    job = {"feeder": str(folder / "feeder.npz")}

    def peers() -> float:
        answers.append(ask_peer("power_flows.py", job | {"ways": [(method, -1) for method in METHODS]}))
        return 0

    def used(everything: bool) -> float:
        began = time.process_time()
        in_three_phases(case, everything)
        return time.process_time() - began

    _, own, whole = medians(3, peers, lambda: used(False), lambda: used(True))
    theirs = {method: median(answer[method]["processor"] for answer in answers) for method in METHODS}
    exact, linear = min(METHODS[:2], key=theirs.__getitem__), min(METHODS[2:], key=theirs.__getitem__)
    same(lowest, answers[0][exact]["lowest"])
    line = command("feeder-flow"), "-q", folder / "homes.parquet", *ON_THE_FEEDER, "--view", "summary"
    runs = seconds_of(line), timed(ask_peer, "power_flows.py", job | {"ways": [(exact, -1)]})
    error = abs(answers[0][linear]["lowest"] - lowest)
    return [
        replace(ratio(f"{name} in three phases, voltages, over {exact}", own, theirs[exact]), goal=0.5),
        replace(ratio(f"The same over {linear}, which is off by {error:.1g} pu", own, theirs[linear]), goal=0.5),
        ratio(f"All our results, over the voltages of {exact}", whole, theirs[exact]),
        ratio("The whole command, over its whole process", *medians(3, *map(processor_seconds, runs))),
    ]


def hosting(folder: Path) -> list[Result]:
    write_tables(folder, made_up(900, 0))
    pd.read_parquet(folder / "network.parquet").assign(max_a=300).to_parquet(folder / "rated.parquet")
    cases: dict[str, Argv] = {"900 buses": (folder / "wide.parquet", "--network", folder / "rated.parquet")}
    if IEEE.exists():
        european_feeder(folder, 365)
        cases["the European feeder in three phases"] = folder / "homes.parquet", *ON_THE_FEEDER
    results = []
    for name, given in cases.items():
        usage = pipeline((command("feeder-flow"), "-q", *given, "--view", "hosting"))
        results.append(
            Result(
                f"Seconds of hosting for a year of {name}", f"{usage.megabytes[0]:.0f} MB", usage.processor_seconds, 60
            )
        )
    return results


def agreement(folder: Path) -> list[Result]:
    results = []
    for name, expected in ask_peer("power_flows.py", {"folder": str(folder)}).items():
        options = "--network", folder / f"{name}.json", "--snapshot", "--view", "nodes", "-o", folder / "nodes.parquet"
        pipeline((command("feeder-flow"), *options))
        error = float(np.abs(pq.read_table(folder / "nodes.parquet")["voltage_pu"].to_numpy() - expected).max())
        results.append(Result(f"Largest difference from pandapower, {name}", f"{len(expected)} buses", error, 1e-6))
    return results


def write_tables(folder: Path, case: dict[str, Any], long: bool = False) -> None:
    """With the active powers, to which the command adds reactive ones."""
    (start, end), ohms, kw = case["pairs"].T, case["ohms"], case["kva"].real
    lines = {"from_node": start, "to_node": end, "kv": np.full(len(ohms), KV), "r_ohm": ohms.real, "x_ohm": ohms.imag}
    pq.write_table(table_of(lines), folder / "network.parquet")
    times = 1_704_067_200 + 3600 * np.arange(STEPS)
    pq.write_table(
        table_of({"time": time_column(times, "UTC")} | {f"{bus}_kw": kw[bus] for bus in range(len(kw))}),
        folder / "wide.parquet",
    )
    if not long:
        return
    rows = {
        "node": np.repeat(np.arange(len(kw)), STEPS),
        "time": time_column(np.tile(times, len(kw)), "UTC"),
        "load_kw": kw.ravel(),
    }
    pq.write_table(table_of(rows), folder / "long.parquet")


def memory(folder: Path) -> list[Result]:
    # In a process of its own, since a child's peak memory starts at its parent's.
    pipeline((sys.executable, __file__, "--write", folder))
    results = []
    for shape in ("wide", "long"):
        usage = pipeline(
            (
                command("feeder-flow"),
                folder / f"{shape}.parquet",
                "--network",
                folder / "network.parquet",
                "--view",
                "summary",
            )
        )
        measured = f"{usage.megabytes[0]:.0f} MB, {usage.seconds:.0f} s"
        results.append(Result(f"Peak GB for 9000 buses, {shape} loads", measured, usage.megabytes[0] / 1000, 1))
    return results


def main() -> None:
    if sys.argv[1:2] == ["--write"]:
        return write_tables(Path(sys.argv[2]), made_up(9000, 0), long=True)
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        parts = {
            "memory": lambda: memory(folder),
            "agreement": lambda: agreement(folder),
            "speed": lambda: [row for loops in (0, 5) for size in (33, 900) for row in speed(folder, size, loops)],
            "phases": lambda: [row for days in (1, 365) if IEEE.exists() for row in phases(folder, days)],
            "hosting": lambda: hosting(folder),
        }
        return report([row for part in sys.argv[2:] or parts for row in parts[part]()])


if __name__ == "__main__":
    main()
