import numpy as np
import pandas as pd
import pytest
from support import run


@pytest.fixture(scope="module")
def london(real):
    folder = real / "baselines"
    events = pd.read_csv(folder / "lcl_dtou_2013_events_extracted.csv", parse_dates=["start", "end"])
    return pd.read_csv(folder / "lcl_dtou_2013_extracted.csv", parse_dates=["time"]), events[["start", "end"]]


def settled(load, events, write, *options):
    path = write("events.csv", events.to_csv(index=False))
    return run("dr-baseline", "--events", path, "--holidays", "GB-ENG", *options, stdin=load.to_parquet()).table


def test_the_regression_beats_10_in_10_in_london(london, write):
    errors = settled(*london, write, "--window", "17:00-20:00", "--view", "methods").set_index("method")
    assert errors.mock_days.min() > 200 and errors.error_pct["regression"] < 0.85 * errors.error_pct["10-in-10"]


@pytest.mark.parametrize("method", ["10-in-10", "regression"])
def test_a_known_reduction_is_found_without_bias_and_within_its_interval(london, write, method):
    load, real_events = london
    edges = real_events.start.dt.floor("D"), (real_events.end - pd.Timedelta("1s")).dt.floor("D")
    free = pd.date_range("2013-02-01", "2013-12-31", tz="UTC").difference(pd.concat(edges))[::4]
    added = pd.DataFrame({"start": free + pd.Timedelta("17h"), "end": free + pd.Timedelta("20h")})
    inside = load.time.dt.floor("D").isin(free) & load.time.dt.hour.between(17, 19)
    events = pd.concat([added, real_events])
    found = settled(
        load.assign(load_kw=load.load_kw - 0.15 * inside), events, write, "--method", method, "--view", "events"
    )
    found = found[found.event <= len(added)].dropna(subset="delivered_kwh")
    assert len(found) > 40 and abs(found.delivered_kwh.mean() - 0.45) < 2 * found.delivered_kwh.sem() < 0.06
    assert 0.8 <= np.mean((found.delivered_low_kwh < 0.45) & (found.delivered_high_kwh > 0.45)) < 1


def test_the_lbnl_building_as_it_is_published(real):
    """Its files have no headers. The reference is the mean of ten named days, by pandas."""
    file, events = (real / f"baselines/lbnl_building_{name}_2013.csv" for name in ("kw_15min", "dr_events"))
    options = "--col load_kw=column_2:kW --tz America/Los_Angeles --holidays US --adjust none --view events"
    found = run("dr-baseline", file, "--events", events, *options.split())
    kw = pd.read_csv(file, header=None, index_col=0, parse_dates=True)[1].between_time("14:00", "15:45")
    days = ["08-30", *(f"09-{day:02}" for day in (3, 4, 5, 10, 11, 17, 18, 19, 20)), "09-09"]
    by_day = kw.groupby(kw.index.strftime("%m-%d")).sum(min_count=8)[sorted(days)].dropna()[-10:] / 4
    assert found.numbers("baseline_kwh") == [pytest.approx(by_day.mean()), None] and "2013-09-27" in found.err
