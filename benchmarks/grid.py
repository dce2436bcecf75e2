"""The power flow beside its peers. Give the Python of an environment with pandapower and power-grid-model."""

import sys
import tempfile
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pyarrow.parquet as pq
from measure import (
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
from flextools.subjects.grid.model.elements import Line
from flextools.subjects.grid.model.flow import ExactFlow, blocks
from flextools.subjects.grid.model.limits import Limits
from flextools.subjects.grid.model.network import Demand
from flextools.tables.frame import table_of, time_column

STEPS, KV = 8760, 12.66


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
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        results = memory(folder) + agreement(folder)
        return report(results + [row for loops in (0, 5) for size in (33, 900) for row in speed(folder, size, loops)])


if __name__ == "__main__":
    main()
