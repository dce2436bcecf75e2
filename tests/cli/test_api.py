import inspect
import io
import re
import subprocess
import sys
from datetime import date, timedelta

import pandas as pd
import pytest
from support import ROOT, run, series

import flextools
from flextools.cli.registry import all_commands

HOME = series(price_eur_mwh=[10, 50, 90, 20], heat_kw=[2] * 4)


@pytest.fixture
def home():
    return pd.read_csv(io.StringIO(HOME), parse_dates=["time"])


def test_each_command_is_a_documented_function_with_its_options_as_keywords():
    for command in [command for command in all_commands() if command.name != "completion"]:
        function = getattr(flextools, command.module)
        assert command.summary in function.__doc__
        assert {option.key for option in command.options} < set(inspect.signature(function).parameters) | {""}
    assert not hasattr(flextools, "dr_simulat")


def test_times_may_be_a_column_text_or_an_index(home):
    expected = run("sets-schedule", "--power-kw", 4, stdin=HOME).numbers("sets_kw")
    naive = home.set_index(home.time.dt.tz_localize(None).rename(None)).drop(columns="time")
    for table in (home, home.set_index("time"), pd.read_csv(io.StringIO(HOME)), naive, naive.to_period("h")):
        found = flextools.sets_schedule(table, power_kw=4, tz="Europe/Riga")
        assert found.sets_kw.tolist() == expected and found.time.tolist() == home.time.tolist()


def test_options_take_python_values_and_several_views_come_from_one_run(home, tmp_path, monkeypatch):
    monkeypatch.setenv("FLEXTOOLS_VAT", "100%")
    renamed = home.rename(columns={"heat_kw": "Q"}).assign(Q=2000)
    options = {"col": {"heat_kw": "Q:W"}, "step": timedelta(minutes=30), "end": date(2024, 1, 15), "state": None}
    found = flextools.sets_schedule(
        renamed, power_kw=4, view=["series", "summary"], output=tmp_path / "plan.csv", **options
    )
    assert len(found["series"]) == len(pd.read_csv(tmp_path / "plan.csv")) == 8
    assert found["summary"].set_index("metric").value["direct_cost_eur"] == 0.34


def test_side_tables_and_folders_may_be_dataframes(home):
    units = pd.DataFrame({"plant": ["a", 2], "area": "A", "capacity_mw": [1, 5], "cost_eur_mwh": [10, 30]})
    load = home[["time"]].assign(load_mw=[0.5, 2, 2, 0.5])
    assert flextools.hydro_dispatch(load, system={"units": units}).price_eur_mwh.tolist() == [10, 30, 30, 10]
    with pytest.raises(flextools.DataError, match=r"system\['units'\], row 2, column 'capacity_mw'"):
        flextools.hydro_dispatch(load, system={"units": units.assign(capacity_mw=[1, -5])})
    assert list(flextools.join(home, load)) == ["time", "price_eur_mwh", "heat_kw", "load_mw"]


def test_faults_are_exceptions_and_notes_are_warnings(home, capsys):
    with pytest.raises(TypeError, match="Did you mean 'power_kw'"):
        flextools.sets_schedule(home, powr_kw=4)
    with pytest.raises(flextools.UsageError, match="at least 0"):
        flextools.sets_schedule(home, power_kw=-4)
    with pytest.raises(flextools.UsageError, match="no input"):
        flextools.sets_schedule(power_kw=4)
    with pytest.raises(flextools.Infeasible):
        flextools.sets_schedule(home, power_kw=1, boost_kw=0, strict=True)
    with pytest.warns(flextools.FlextoolsWarning, match="kept once") as caught:
        flextools.convert(pd.concat([home, home[:1]]))
    assert caught[0].filename == __file__ and capsys.readouterr() == ("", "")


def test_a_sweep_returns_its_failed_rows_with_a_warning(tmp_path):
    (tmp_path / "home.csv").write_text(HOME)
    with pytest.warns(flextools.FlextoolsWarning, match="1 of 2 runs"):
        runs = flextools.sweep(
            f"sets-schedule {tmp_path}/home.csv", set={"power_kw": [4, -1]}, view="runs", keep=tmp_path
        )
    assert runs.status.tolist() == [0, 2] and runs.peak_kw[0] == 4


def test_a_type_checker_knows_the_options(tmp_path):
    (tmp_path / "use.py").write_text(
        "import flextools\n"
        'flextools.dr_simulate("a.csv", share=0.7, tariff="flat", view=["summary"])["summary"]\n'
        'flextools.dr_simulate("a.csv", shar=0.7)\n'
        'flextools.dr_simulate("a.csv", tariff="flta")\n'
    )
    done = subprocess.run([sys.executable, "-m", "mypy", tmp_path / "use.py"], cwd=ROOT, capture_output=True, text=True)
    assert set(re.findall(r"use.py:(\d): error", done.stdout)) == {"3", "4"}


def test_times_with_their_own_offsets_keep_their_clock_and_odd_columns_pass():
    text = pd.read_csv(io.StringIO(series("2024-03-31", price_eur_mwh=range(8))))
    odd = text.assign(time=text.time.map(pd.Timestamp), band=pd.cut(text.price_eur_mwh, 2))
    assert [when.isoformat() for when in flextools.convert(odd).time] == text.time.tolist()
