"""A site that is planned every day from the state of the day before."""

import os
import signal
import subprocess

import numpy as np
import pandas as pd
import pytest
from support import BIN, run, series

DAYS = "2025-01-30", "2025-01-31", "2025-02-01", "2025-02-02"
HOUSES = "building,c_in_kwh_k,c_env_kwh_k,r_in_env_k_kw,r_env_out_k_kw\nsmall,1.5,12,1,6\nlarge,3,20,0.6,5\n"
CARS = """arrival,departure,energy_kwh,max_kw,charger
2025-01-30T17:20+02:00,2025-01-31T07:00+02:00,20,3.7,wall
2025-01-30T21:00+02:00,2025-02-01T09:30+02:00,30,11,wall
2025-01-31T23:00+02:00,2025-02-01T06:00+02:00,12,3.7,
2025-02-01T18:00+02:00,2025-02-02T08:00+02:00,9,11,
"""
PEAKS = 'format = 1\ncurrency = "EUR"\n[[peak]]\nprice_kw = 1\nmean_of = 2\n'
BATTERY = "--battery-kwh 10 --battery-kw 3 --pv-kw 4 --grid-fee 40"
PUMPS = "--building houses.csv --power-kw 3 --mode heat --hot-water-kwh 5 --tank-kwh 8"


@pytest.fixture
def site(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    random = np.random.default_rng(4)
    ranges = {"price_eur_mwh": (5, 200), "load_kw": (0, 2), "solar_w_m2": (0, 500), "temp_out_c": (-4, 6)}
    write("in.csv", series(DAYS[0], **{name: random.uniform(*ends, 96).round(3) for name, ends in ranges.items()}))
    for name, text in (("houses.csv", HOUSES), ("cars.csv", CARS), ("peaks.toml", PEAKS)):
        write(name, text)

    def planned(command, options, day=None, *more):
        daily = [] if day is None else ["--start", DAYS[day], "--days", 1, "--save", "state=state.csv"]
        return run(command, "in.csv", *options.split(), *daily, *["--state", "state.csv"] * bool(day), *more)

    return planned


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("cluster-sim", f"{BATTERY} --standing-loss 5% --max-cycles 0.4 --peak-charge 2"),
        ("cluster-sim", f"{BATTERY} --strategy optimal --wear-cost 10 --target-soc 01:00=60%"),
        ("cluster-sim", f"{BATTERY} --strategy optimal --tariff-file peaks.toml"),
        ("cluster-sim", f"{BATTERY} {PUMPS} --sessions cars.csv --site-limit-kw 9"),
        ("ev-charge", "--sessions cars.csv --charger-kw 5 --tariff-file peaks.toml"),
        ("ev-charge", "--sessions cars.csv --v2g --wear-cost 20 --charging-efficiency 0.9"),
        ("ev-charge", "--sessions cars.csv --min-current 6 --min-charge-time 3h --gap 0"),
        ("ev-charge", "--sessions cars.csv --scheme dumb=1,llf=1,smart=2 --site-limit-kw 7 --peak-charge 1"),
        ("ev-charge", "--fleet 3"),
    ],
)
def test_daily_runs_equal_one_run(site, command, options):
    def both(day):
        table = site(command, options, day, "--save", "summary=summary.csv").table
        summary = pd.read_csv("summary.csv")
        return table, summary[summary.get("scheme", summary.metric * 0 + "all") == "all"].set_index("metric").value

    (whole, figures), days = both(None), [both(day) for day in range(4)]
    joined = pd.concat([table for table, _ in days], ignore_index=True)
    assert joined.time.tolist() == whole.time.tolist()
    assert joined.load_kw.to_numpy() == pytest.approx(whole.load_kw.to_numpy(), abs=1e-5)
    for name in set(figures.index) & {"bill_eur", "cost_eur", "wear_eur", "delivered_kwh", "unmet_kwh", "ev_kwh"}:
        assert sum(own[name] for _, own in days) == pytest.approx(figures[name], abs=1e-5), name
    if command == "cluster-sim":
        saved = sum(own["battery_saving_eur"] - own["stored_change_eur"] for _, own in days)
        assert saved == pytest.approx(figures["battery_saving_eur"] - figures["stored_change_eur"], abs=1e-5)


def test_a_car_goes_on_when_its_record_is_gone_and_takes_a_measured_charge(site, write):
    options = "--sessions cars.csv --scheme dumb --view sessions"
    header, first, *later = CARS.splitlines()
    lacking = 20 - 3.7 * 6 - 3.7 * 40 / 60 + 10
    write("cars.csv", "\n".join([header, first.replace(",20,", ",30,")]) + "\n")
    site("ev-charge", options, 0)
    write("kept.csv", open("state.csv").read())  # noqa: SIM115
    write("cars.csv", "\n".join([header, later[-1]]) + "\n")
    assert site("ev-charge", options, 1).table.delivered_kwh.tolist() == pytest.approx([0, lacking])
    os.replace("kept.csv", "state.csv")
    write("cars.csv", f"{header},so_far_kwh\n{first.replace(',20,', ',30,')},21\n{later[0]},\n")
    result = site("ev-charge", options, 1)
    assert result.table.delivered_kwh.tolist() == [9, 30] and "lacks 1 car" in result.err


@pytest.mark.parametrize(
    ("command", "options", "measured", "column", "value"),
    [
        ("cluster-sim", BATTERY, "--initial-soc 70%", "battery_kwh", 7),
        ("hp-optimise", "--preset house", "--initial-temp 21.5", "temp_in_c", 21.5),
        ("sets-schedule", "--power-kw 4 --col heat_kw=load_kw", "--initial-kwh 3", "stored_kwh", 3),
    ],
)
def test_a_measured_level_replaces_the_stored_one(site, command, options, measured, column, value):
    assert site(command, options, 0).status == 0
    assert site(command, f"{options} {measured}", 1).table[column][0] == value


@pytest.mark.parametrize(("command", "options"), [("cluster-sim", BATTERY), ("ev-charge", "--sessions cars.csv")])
def test_a_missed_and_a_repeated_run_are_named_and_leave_the_state(site, tmp_path, command, options):
    site(command, options, 0)
    site(command, options, 2).fails(3, "missed", "24 h", "--start 2025-01-31")
    assert site(command, options, 1).status == 0
    state = (tmp_path / "state.csv").read_bytes()
    site(command, options, 1).fails(3, "repeats 24 h", "--start 2025-02-01")
    assert (tmp_path / "state.csv").read_bytes() == state


def test_the_state_of_another_command_or_site_is_refused(site):
    site("cluster-sim", f"{BATTERY} --sessions cars.csv", 0)
    site("ev-charge", "--sessions cars.csv", 1).fails(3, "another command")
    site("cluster-sim", BATTERY, 1).fails(3, "state of a car", "--sessions")
    site("ev-charge", "--sessions cars.csv", 0)
    site("cluster-sim", f"{BATTERY} --sessions cars.csv", 1).fails(3, "battery_kwh", "another command")
    site("ev-charge", "--sessions cars.csv --scheme flex", 1).fails(2, "--state", "flex")


def test_a_killed_run_leaves_the_old_state_whole(site, tmp_path):
    site("cluster-sim", BATTERY, 0)
    state, rows = (tmp_path / "state.csv").read_bytes(), series(DAYS[1], 1, load_kw=[1] * 9000)
    argv = [BIN / "cluster-sim", *BATTERY.split(), "--state", "state.csv", "--save", "state=state.csv", "-o", "p.csv"]
    with subprocess.Popen(argv, stdin=subprocess.PIPE) as process:
        # More than a pipe holds, so the run is under way when this returns.
        process.stdin.write(rows.encode())
        process.send_signal(signal.SIGKILL)
    assert (tmp_path / "state.csv").read_bytes() == state and site("cluster-sim", BATTERY, 1).status == 0
