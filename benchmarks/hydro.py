"""hydro-dispatch beside PyPSA, and at ten times the reservoirs.

Usage: hydro.py PYTHON_WITH_PYPSA [FIXTURE]. With a FIXTURE, it only writes PyPSA's answer for one week there.
"""

import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from measure import Result, ask_peer, command, in_process, medians, pipeline, report, same

WATER_VALUE = 50
FIVE_WEEKS = "2024-02-04"


def example(folder: Path) -> Path:
    pipeline([command("flextools"), "example", "hydro", folder])
    return folder


def as_pypsa_can(folder: Path) -> Path:
    reservoirs, units = pd.read_csv(folder / "reservoirs.csv"), pd.read_csv(folder / "units.csv")
    reservoirs.drop(columns=["empty_head_m", "full_head_m", "min_flow_m3_s"]).to_csv(
        folder / "reservoirs.csv", index=False
    )
    units.assign(ramp_mw_h=units.ramp_mw_h.where(units.min_mw.isna())).to_csv(folder / "units.csv", index=False)
    return folder


def tenfold(folder: Path) -> Path:
    """Each river as ten of different sizes, which together are as large. Their wet weeks differ."""
    sizes = np.linspace(0.5, 1.5, 10) / 10
    for name in ("reservoirs", "curves", "inflow"):
        table, copies = pd.read_csv(folder / f"{name}.csv"), []
        for number, size in enumerate(sizes):
            copy = table.copy()
            for column in copy:
                if column.endswith(("_mm3", "_m3_s", "_mw")):
                    copy[column] *= size * (1 + 0.04 * (number - 4.5) * (column == "max_mm3"))
                elif column in ("reservoir", "downstream"):
                    copy[column] += f" {number}"
                elif column == "week":
                    copy[column] = (copy[column] + number % 3 - 2) % 52 + 1
            copies.append(copy)
        pd.concat(copies).to_csv(folder / f"{name}.csv", index=False)
    return folder


def ours(folder: Path, **options: object) -> tuple[float, pd.DataFrame]:
    """The cost with the worth of the water used, as PyPSA counts it, and the prices."""
    saves = [f"{view}={folder}/{view}.out" for view in ("summary", "reservoirs", "cuts", "series")]
    in_process("hydro-dispatch", **dispatch(folder), **options, save=saves)()
    summary, water, cuts, series = (pd.read_csv(save.partition("=")[2]) for save in saves)
    cost = summary.query("area == 'all' and week == 'all' and metric == 'cost_eur'").value.item()
    used = (water.volume_mm3 - water.end_volume_mm3 + 0.0036 * water.inflow_m3_s).groupby(water.reservoir).sum()
    worth = cuts.groupby("reservoir").water_value_eur_mm3.first()
    return cost + (used * worth).sum(), series.pivot(index="time", columns="area", values="price_eur_mwh")


def dispatch(folder: Path) -> dict[str, object]:
    return {"input": folder / "load.csv", "system": folder, "water_value": WATER_VALUE}


def main() -> None:
    with TemporaryDirectory() as scratch:
        folder = as_pypsa_can(example(Path(scratch, "plain")))
        job = {"system": str(folder), "water_value": WATER_VALUE}
        week = ask_peer("pypsa_dispatch.py", job | {"hours": 168, "rolling": False})
        if len(sys.argv) > 2:
            Path(sys.argv[2]).write_text(json.dumps({key: week[key] for key in ("version", "cost", "prices")}) + "\n")
            return
        cost, prices = ours(folder, end="2024-01-07", lookahead="all")
        same(cost, week["cost"])
        apart = np.abs(prices.to_numpy() - pd.DataFrame(week["prices"])[prices.columns].to_numpy())

        rolled = ask_peer("pypsa_dispatch.py", job | {"hours": 5 * 168, "rolling": True})
        five = ours(folder, end=FIVE_WEEKS)[0]
        same(five, rolled["cost"], 0.002)
        (seconds,) = medians(5, in_process("hydro-dispatch", **dispatch(folder), end=FIVE_WEEKS))
        results = [
            Result(
                "One week's cost, off PyPSA's", f"{cost:.2f} / {week['cost']:.2f}", abs(cost / week["cost"] - 1), 1e-6
            ),
            Result(
                "Its prices that differ by a cent", f"at most {apart.max():.2g} EUR/MWh", float((apart > 0.01).mean())
            ),
            Result("Five weeks' cost over PyPSA's", f"{five:.0f} / {rolled['cost']:.0f}", five / rolled["cost"]),
            Result(
                "Their time over PyPSA's",
                f"{seconds:.2f} s / {rolled['seconds']:.1f} s",
                seconds / rolled["seconds"],
                1 / 20,
            ),
        ]
        systems = example(Path(scratch, "whole")), tenfold(example(Path(scratch, "tenfold")))
        for what, flags in (("a constant water value", ["--water-value", str(WATER_VALUE)]), ("computed cuts", [])):
            small, large = (
                pipeline([command("hydro-dispatch"), own / "load.csv", "--system", own, "--end", FIVE_WEEKS, *flags])
                for own in systems
            )
            measured = " / ".join(f"{each.seconds:.1f} s, {each.megabytes[0]:.0f} MB" for each in (large, small))
            results.append(Result(f"80 reservoirs over 8, with {what}", measured, large.seconds / small.seconds))
    report(results)


if __name__ == "__main__":
    main()
