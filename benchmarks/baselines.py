"""dr-baseline on a thousand made-up meters, each with a year of quarter-hours and 20 events at differing hours.

It writes 2 GB of temporary files. Times are on the wall clock, with the processor's time of all workers beside them.
If FLEXTOOLS_TEST_DATA names the folder of real files, it also gives the methods' errors on them. `--real` gives only
those.
"""

import os
import sys
import tempfile
import warnings
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from measure import Result, Usage, command, pipeline, report
from pyarrow import parquet

import flextools
from flextools.core.notation import DAY, HOUR, MINUTE
from flextools.core.processes import WorkerPool
from flextools.subjects.settlement.model.rules import METHODS
from flextools.tables.formats.textout import csv_bytes
from flextools.tables.frame import table_of, time_column
from flextools.tables.synthetic import ZONE, climate, home_kw, period

YEAR = period(datetime(2023, 1, 1), datetime(2024, 1, 1), step=15 * MINUTE)
METERS, FEW = 1000, 250
VARIANTS = (
    *(("window", "08:00-11:00"), ("window", "13:00-16:00"), ("tz", "Europe/London")),
    *(("adjust", "add"), ("adjust", "none"), ("full_adjustment", True)),
)


def write_inputs(folder: Path) -> None:
    random = np.random.default_rng(0)
    starts = YEAR.start + DAY * np.arange(40, 360, 16) + HOUR * random.integers(7, 23, 20)
    ends = starts + HOUR * random.integers(1, 5, 20)
    events = {"start": time_column(starts, ZONE), "end": time_column(ends, ZONE)}
    (folder / "events.csv").write_bytes(csv_bytes(table_of(events), True))
    times, usual, temperature = time_column(YEAR.times, ZONE), home_kw(YEAR), climate(YEAR)[0]

    def meter(number: int) -> pa.Table:
        load = np.round(usual * random.uniform(0.5, 3) * random.lognormal(0, 0.3, YEAR.steps), 3)
        load[random.integers(1, YEAR.steps - 1, 10)] = np.nan
        names = np.full(YEAR.steps, number)
        return table_of({"building": names, "time": times, "load_kw": load, "temp_out_c": temperature})

    with (
        open(folder / "all.csv", "wb") as every,
        open(folder / "few.csv", "wb") as few,
        parquet.ParquetWriter(folder / "all.parquet", meter(0).schema) as packed,
    ):
        for number in range(METERS):
            packed.write_table(table := meter(number))
            every.write(text := csv_bytes(table, not number))
            few.write(text * (number < FEW))


def speed() -> list[Result]:
    with tempfile.TemporaryDirectory() as name:
        # A child's peak memory starts from that of its parent, so this process has to stay small.
        with WorkerPool(1) as writer:
            writer.submit(write_inputs, folder := Path(name)).result()

        def run(file: str, *options: str) -> Usage:
            given = "--events", folder / "events.csv", "--holidays", "LV", "-q", "--jobs", "2"
            return pipeline((command("dr-baseline"), folder / file, *given, *options))

        runs = {
            "CSV, 10-in-10, the events view": run("all.csv", "--view", "events"),
            "CSV, 10-in-10, the series view as CSV": run("all.csv"),
            "CSV, auto, the events view": run("all.csv", "--view", "events", "--method", "auto"),
            "Parquet, regression, the summary": run("all.parquet", "--view", "summary", "--method", "regression"),
        }
        (few,), (every,) = run("few.csv", "--view", "events").megabytes, next(iter(runs.values())).megabytes
    results = [
        Result(f"Seconds for {METERS} meters: {what}", f"{own.processor_seconds:.0f} s of processor", own.seconds, 60)
        for what, own in runs.items()
    ]
    memory = Result(f"Peak memory, {METERS} over {FEW} meters", f"{every:.0f} MB / {few:.0f} MB", every / few, 1.2)
    return [*results, memory]


def errors(what: str, load: pd.DataFrame, goal: float | None = None, **options: Any) -> list[Result]:
    found = flextools.dr_baseline(load, view="methods", **options).set_index("method")
    each = ", ".join(f"{name} {row.error_pct:.1f} ({row.bias_pct:+.1f})" for name, row in found.iterrows())
    ratio = found.error_pct["regression"] / found.error_pct["10-in-10"]
    return [Result(f"{what}: regression over 10-in-10", f"{found.mock_days.min()} days, % (bias): {each}", ratio, goal)]


def recovery(
    what: str, load: pd.DataFrame, events: pd.DataFrame, hour: int, kw: float, **options: Any
) -> Iterator[Result]:
    """Takes so many kW off three hours of every day that had no event, each eighth day in one run."""
    days, hours = load.time.dt.normalize(), load.time.dt.hour
    called = [pd.date_range(own.start.normalize(), own.end - pd.Timedelta("1s")) for own in events.itertuples()]
    free = days[~days.isin([day for each in called for day in each]) & (hours == hour)].unique()
    for method in METHODS:
        runs, options["method"] = [], method
        for some in (free[first::8] for first in range(8)):
            added = pd.DataFrame({"start": some + pd.Timedelta(hours=hour), "end": some + pd.Timedelta(hours=hour + 3)})
            less = load.assign(load_kw=load.load_kw - kw * (days.isin(some) & hours.between(hour, hour + 2)))
            every = pd.concat([added, events[["start", "end"]]], ignore_index=True)
            run = flextools.dr_baseline(less, events=every, view="events", **options)
            runs.append(run[run.event <= len(added)].dropna(subset="delivered_low_kwh"))
        found, true = pd.concat(runs), 3 * kw
        held = ((found.delivered_low_kwh < true) & (true < found.delivered_high_kwh)).mean()
        said = f"{len(found)} events, standard error {found.delivered_kwh.sem() / true:.3f}, {held:.0%} in the interval"
        yield Result(f"{what}, {method}: found over true reduction", said, found.delivered_kwh.mean() / true)


def accuracy(folder: Path) -> list[Result]:
    warnings.simplefilter("ignore")
    london = pd.read_csv(folder / "lcl_dtou_2013_extracted.csv", parse_dates=["time"])
    events = pd.read_csv(folder / "lcl_dtou_2013_events_extracted.csv", parse_dates=["start", "end"])
    usual: dict[str, Any] = {"events": events, "holidays": "GB-ENG", "window": "17:00-20:00"}
    results = errors("London 17:00-20:00", london, 0.85, **usual)
    for name, value in VARIANTS:
        results += errors(f"London, {name} {value}", london, None, **usual | {name: value})
    results += recovery("London", london, events, 17, 0.15, holidays="GB-ENG")

    def lbnl(name: str, *columns: str, times: int = 1) -> pd.DataFrame:
        table = pd.read_csv(folder / f"lbnl_building_{name}_2013.csv", names=columns)
        # The files' period is all in summer time.
        return table.assign(**{own: pd.to_datetime(table[own].str.strip() + "-07:00") for own in columns[:times]})

    building = pd.merge_asof(
        lbnl("kw_15min", "time", "load_kw"), lbnl("temperature_f", "time", "temp_out_f"), on="time"
    )
    events = lbnl("dr_events", "start", "end", times=2)
    for window in ("14:00-16:00", "17:00-20:00"):
        results += errors(f"LBNL {window}", building, events=events, holidays="US", window=window)
    return [*results, *recovery("LBNL", building, events, 14, 3, holidays="US")]


def main() -> None:
    real = os.environ.get("FLEXTOOLS_TEST_DATA")
    report([*([] if "--real" in sys.argv else speed()), *(accuracy(Path(real, "baselines")) if real else [])])


if __name__ == "__main__":
    main()
