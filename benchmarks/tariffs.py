"""A bill beside the reading of its load, and plans under peak charges beside those without."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import Result, command, in_process, medians, pipeline, processor_seconds_of, report

ENERGY = """format = 1
currency = "EUR"
holidays = "LV"
[[energy]]
price_kwh = 0.03
[[energy]]
price_kwh = 0.02
days = "workday"
hours = "06:00-22:00"
"""
PEAKS = {
    "one peak": "price_kw = 3.5",
    "three peaks": 'price_kw = 6\nover = "1h"\nmean_of = 3\nweights = [{hours = "22:00-06:00", factor = 0.5}]',
    "steps": 'over = "1h"\nmean_of = 3\nsteps = [[0, 9], [2, 13], [5, 21], [10, 28], [15, 36], [20, 43], [25, 80]]',
}
PLANS = {
    "Storage heaters": "sets-schedule --power-kw 8.8",
    "A heat pump": "hp-optimise --preset house",
    "A car": "ev-charge --fleet 1 --window 17:00-07:00 --drivers driver.csv",
    "A fleet": "ev-charge --fleet 2",
    "A battery": "cluster-sim --battery-kwh 10 --battery-kw 5 --strategy optimal",
}


def quarter_hours(folder: Path) -> Path:
    """The example's year, with a load that differs within each hour."""
    year = folder / "quarters.csv"
    pipeline((command("flextools"), "convert", folder / "heating.csv", "--step", "15min", "-o", year))
    table = pd.read_csv(year)
    table["load_kw"] = (table.load_kw * np.random.default_rng(0).gamma(4, 0.25, len(table))).round(3)
    table.to_csv(year, index=False)
    return year


def bills(year: Path, tariff: Path) -> list[Result]:
    flextools = command("flextools")
    lines = ("bill", year, "--tariff-file", tariff), ("convert", year, "--to", "arrow")
    whole = medians(7, *(processor_seconds_of((flextools, *line)) for line in lines))
    inside = medians(
        7, in_process("bill", input=year, tariff_file=[str(tariff)]), in_process("convert", file=(str(year),))
    )
    return [
        Result(what, f"{bill:.3f} s / {read:.3f} s", bill / read, goal)
        for what, (bill, read), goal in (
            ("A bill over reading, whole commands", whole, 1.5),
            ("In process", inside, None),
        )
    ]


def plans(year: Path, tariffs: list[Path]) -> list[Result]:
    results = []
    for what, line in PLANS.items():
        name, *options = line.replace("driver.csv", str(year.with_name("driver.csv"))).split()
        runs = [processor_seconds_of([command(name), "-q", year, *options, "--tariff-file", own]) for own in tariffs]
        plain, *others = medians(1, *runs)
        results += [
            Result(f"{what}, {year.stem}, {peak}", f"{own:.2f} s / {plain:.2f} s", own / plain, 3)
            for peak, own in zip(PEAKS, others, strict=True)
        ]
    return results


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pipeline((command("flextools"), "example", "sets-schedule", folder))
        (folder / "driver.csv").write_text("energy_kwh,max_kw\n10,11\n")
        tariffs = [folder / f"{number}.toml" for number in range(len(PEAKS) + 1)]
        for file, peak in zip(tariffs, ["", *(f"[[peak]]\n{text}" for text in PEAKS.values())], strict=True):
            file.write_text(ENERGY + peak)
        quarters, hours = quarter_hours(folder), (folder / "heating.csv").rename(folder / "hours.csv")
        report([*bills(quarters, tariffs[-1]), *plans(hours, tariffs), *plans(quarters, tariffs)])


if __name__ == "__main__":
    main()
