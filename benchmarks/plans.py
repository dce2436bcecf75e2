"""Years of quarter-hours on real prices, beside a plain heat-pump year of 0.1.0 and beside other tools.

Give the Pythons of environments with PyPSA, emhass and energypylinear, or none to go without them. It needs the real
files of FLEXTOOLS_TEST_DATA, and a clone with the history of the project.
"""

import compileall
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import Argv, Result, ask_peer, command, medians, pipeline, processor_seconds, processor_seconds_of, report

HERE, FIRST_RELEASE = Path(__file__).resolve().parent, "8cdc509"
HOUSE = "hp-optimise fi.csv --preset house"
BATTERY = "cluster-sim fi.csv --battery-kwh 2000 --battery-kw 1000 --strategy optimal"
SITE = "cluster-sim site.csv --battery-kwh 10 --battery-kw 5 --pv-kw 8 --strategy optimal --grid-fee 30"
GARAGE = "ev-charge fi.csv --sessions cars.csv --v2g --charging-efficiency 0.92 --site-limit-kw 100"
CASES = {
    "The plain heat-pump year": (HOUSE, 1),
    "A battery's year": (BATTERY, 1),
    "A heat pump with --min-load 30%, two weeks": (f"{HOUSE} --min-load 30% --end 2025-01-14", 1),
    "The same for a year": (f"{HOUSE} --min-load 30%", 15),
    "A site whose exports earn 120 EUR/MWh": (f"{SITE} --export-price 120", 15),
    "20 V2G cars, with wear": (f"{GARAGE} --wear-cost 30", 15),
    "20 V2G cars, with no wear": (f"{GARAGE} --wear-cost 0", 15),
    "Nine feeders' hourly year, for least losses": (
        "sets-schedule heat.parquet --network feeders.csv --objective losses",
        3,
    ),
    "A power flow of 900 buses' hourly year": (
        "feeder-flow wide.parquet --network network.parquet --view summary",
        1.5 / 3.4,
    ),
}
QUIETLY = "-q", "--save", "summary=summary.csv"
PEERS, SAMPLED_DAYS = ("pypsa", "emhass", "energypylinear"), slice(0, None, 13)


def write_inputs(data: Path) -> None:
    prices, weather = (
        data / "prices/entsoe_new_energy_prices_fi_2025.csv",
        data / "weather/DNK_Copenhagen.061800_IWEC.epw",
    )
    pipeline((command("flextools"), "join", prices, "--typical", weather, "-o", "fi.csv"))
    year, random = pd.read_csv("fi.csv"), np.random.default_rng(0)
    year.assign(load_kw=random.gamma(4, 0.12, len(year)).round(3)).to_csv("site.csv", index=False)
    days = pd.date_range("2025-01-01", "2025-12-30", tz="Europe/Helsinki").repeat(20)
    arrival = days + pd.to_timedelta((60 * random.normal(17.5, 1.5, len(days))).round(), "min")
    departure = arrival + pd.to_timedelta((60 * random.uniform(11, 15, len(days))).round(), "min")
    cars = {"arrival": arrival, "departure": departure, "energy_kwh": random.uniform(4, 25, len(days)).round(1)}
    pd.DataFrame(cars).assign(max_kw=11).to_csv("cars.csv", index=False)
    # In a process of its own, since this one's peak of memory would count as that of every command that it starts.
    tables = "import grid, pathlib; grid.write_tables(pathlib.Path(), grid.made_up(900, 0), True)"
    pipeline(("env", f"PYTHONPATH={HERE}", sys.executable, "-c", tables))
    flextools, homes = command("flextools"), "--count 0.1 --comfort 06:00-23:00 --setback 17 --view nodes"
    pipeline((flextools, "example", "feeder-flow", "-q"))
    pipeline(
        (flextools, "join", "history.csv", "--typical", "weather.csv"),
        (command("heat-sim"), "--building", "feeder-buildings.csv", *homes.split()),
        (flextools, "join", "-", "feeder-load.csv", "-o", "heat.parquet"),
    )


def first_release(folder: Path) -> Argv:
    tree = subprocess.check_output(["git", "-C", HERE.parent, "archive", FIRST_RELEASE, "flextools"])
    subprocess.run(["tar", "-x", "-C", folder], input=tree, check=True)
    compileall.compile_dir(folder / "flextools", quiet=2)
    return "env", f"PYTHONPATH={folder}", sys.executable, "-m", "flextools", *HOUSE.split(), *QUIETLY


def argv_of(line: str) -> Argv:
    name, *rest = line.split()
    return command(name), *rest, *QUIETLY


def last_summary() -> dict[str, float]:
    return dict(pd.read_csv("summary.csv")[["metric", "value"]].to_numpy())


def cases(unit: Argv) -> list[Result]:
    results = []
    for what, (line, goal) in CASES.items():
        rounds = 5 if goal <= 3 else 1
        before, ours = medians(rounds, processor_seconds_of(unit), processor_seconds_of(argv_of(line)))
        figures = last_summary()
        measured = f"{ours:.1f} s / {before:.1f} s"
        if "cost_eur" in figures:
            measured += f"; {figures['cost_eur']:.2f} EUR, gap {figures['gap_pct']:.2g} %"
        if "--min-load" in line:
            pipeline(argv_of(line.replace(" --min-load 30%", "")))
            measured += f", {100 * (figures['cost_eur'] / last_summary()['cost_eur'] - 1):.1f} % above no minimum"
        results.append(Result(f"{what}, in U", measured, ours / before, goal))
    return results


def growth() -> list[Result]:
    """Ten years are the one year over again."""
    pipeline(
        (
            command("flextools"),
            "join",
            "--typical",
            "site.csv",
            "--start",
            "2025-01-01",
            "--end",
            "2034-12-31",
            "-o",
            "ten.csv",
        )
    )
    lines = {
        "days of a battery": (SITE, SITE.replace("site.csv", "ten.csv")),
        "days of a heat pump with a minimum load": [
            f"{HOUSE} --min-load 30% --end 2025-{end}" for end in ("01-06", "03-01")
        ],
        "heat pumps": [f"hp-optimise fi.csv --building {count}.csv --power-kw 4 --end 2025-01-31" for count in (3, 30)],
    }
    for count in (3, 30):
        Path(f"{count}.csv").write_text("c_in_kwh_k,loss_w_k\n" + "".join(f"5,{150 + row}\n" for row in range(count)))
    results = []
    for what, both in lines.items():
        one, ten = (pipeline(argv_of(line)) for line in both)
        measured = f"{ten.processor_seconds:.1f} s / {one.processor_seconds:.1f} s; "
        measured += f"{ten.megabytes[0]:.0f} MB / {one.megabytes[0]:.0f} MB"
        results.append(Result(f"Ten times the {what}", measured, ten.processor_seconds / one.processor_seconds, 12))
    return results


def beside_peers(pythons: list[str]) -> list[Result]:
    """The two that plan one day at a time get every thirteenth day, and their time is scaled up without their start."""
    price, results = pd.read_csv("fi.csv").price_eur_mwh.to_numpy(), []
    for peer, python in zip(PEERS, pythons, strict=True):
        parts = [price] if peer == "pypsa" else price.reshape(-1, 96)[SAMPLED_DAYS]
        job, answers = {"peer": peer, "mw": 1, "mwh": 1.6, "prices": [part.tolist() for part in parts]}, []
        whole = processor_seconds(lambda: answers.append(ask_peer("battery_year.py", job, python)))  # noqa: B023
        theirs, ours = medians(3 if peer == "pypsa" else 1, whole, processor_seconds_of(argv_of(BATTERY)))
        if peer != "pypsa":
            theirs = answers[-1]["seconds"] * 365 / len(parts)
        measured = f"{ours:.1f} s / {theirs:.1f} s; it earns {answers[-1]['profit']:,.0f} EUR in {len(parts)} parts"
        results.append(Result(f"A battery's year over {peer}", measured, ours / theirs, 0.1))
    return results


def main() -> None:
    if len(sys.argv) not in (1, 4) or "FLEXTOOLS_TEST_DATA" not in os.environ:
        sys.exit(__doc__)
    data, pythons = Path(os.environ["FLEXTOOLS_TEST_DATA"]).resolve(), list(map(os.path.abspath, sys.argv[1:]))
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as released:
        unit = first_release(Path(released))
        os.chdir(folder)
        write_inputs(data)
        report([*cases(unit), *growth(), *(beside_peers(pythons) if pythons else ())])


if __name__ == "__main__":
    main()
