"""A heat pump's COP, capacity and backup heater."""

import numpy as np
import pandas as pd
import pytest
from support import run, series

HOUSE = "c_in_kwh_k,loss_w_k\n2,250\n"


def held(write, temps, *options, **columns):
    stdin = series(price_eur_mwh=[50] * len(temps), temp_out_c=temps, **columns)
    return run("hp-optimise", "--building", write("h.csv", HOUSE), "--initial-temp", 20, *options, stdin=stdin)


@pytest.mark.parametrize("strategy", ["thermostat", "stepwise", "lookahead"])
def test_the_backup_heater_gives_what_the_cold_takes_from_the_pump(write, strategy):
    """At -13 °C the house needs 8.25 kW, and a pump of 8 kW has half of that left."""
    pump = "--heat-source", "air", "--flow-temp", 47, "--power-kw", 4, "--heat-kw", 8, "--strategy", strategy
    table = held(write, [-13] * 4, *pump, "--backup-kw", 6).table
    assert table.hp_backup_kw.tolist() == pytest.approx([4.25] * 4)
    assert table.hp_kw.tolist() == pytest.approx([4.25 + 4 / (0.45 * 320.15 / 60)] * 4)
    assert "--backup-kw" in held(write, [-13] * 4, *pump).err


def test_columns_give_the_cop_or_its_temperatures(write):
    options = [0, 0], "--power-kw", 4
    assert held(write, *options, heating_cop=[2, 4]).table.cop.tolist() == [2, 4]
    assert "heating_cop was not used" in held(write, *options, "--cop", 3, heating_cop=[2, 4]).err
    held(write, *options, heating_cop=[2, 400]).fails(3, "line 3", "heating_cop")
    ground = held(
        write, *options, "--heat-source", "ground", "--rated-cop", 4, source_temp_c=[0, 10], flow_temp_c=[35] * 2
    )
    assert ground.table.cop.tolist() == pytest.approx([4, 4 * 35 / 25])
    assert held(write, *options, flow_temp_c=[None, 35]).err == ""


def test_der_flex_has_the_same_heat_pump(write):
    temps = np.linspace(-9, 8, 24).round(1)
    unit = "--heat-source", "air", "--flow-temp", "-10=50,15=30", "--rated-cop", 4.5, "--power-kw", 4
    cop = held(write, temps, *unit).table.cop.to_numpy()
    header = "device,kind,power_kw,cop,heat_source,flow_temp_c,heat_kw\n"
    devices = write("d.csv", header + "plain,heat-pump,20,1,,,\nair,heat-pump,20,4.5,air,50,40\n")
    stdin = series(price_eur_mwh=[50] * 24, temp_out_c=temps)
    table = run("der-flex", "--devices", devices, "--baseline", "habit", "--view", "dispatch", stdin=stdin).table
    heat, draw = (table[table.device == name].der_kw.to_numpy() for name in ("plain", "air"))
    assert heat / draw == pytest.approx(cop, rel=1e-5)


@pytest.fixture(scope="module")
def copenhagen(real):
    period = "--start", "2025-01-01", "--end", "2025-12-31", "--tz", "UTC"
    return run("join", "--typical", real / "weather/DNK_Copenhagen.061800_IWEC.epw", *period).out


def year(weather, *options):
    return run("hp-optimise", "--tariff", "none", "--strategy", "thermostat", *options, stdin=weather)


@pytest.mark.parametrize(("source", "groups"), [("air", (1, 4)), ("ground", (2, 5))])
@pytest.mark.parametrize("curve", ["-10=35,15=24", "-10=45,15=30", "-10=55,15=30"])
def test_the_seasonal_cop_is_that_of_certified_units(real, copenhagen, source, groups, curve):
    units = pd.read_csv(real / "pv/hplib_heat_pump_database.csv").query(
        "Group in @groups and Manufacturer != 'Generic'"
    )
    table = year(copenhagen, "--preset", "family-house", "--heat-source", source, "--flow-temp", curve).table
    heat, outside = table.hp_heat_kw.to_numpy(), table.temp_out_c.to_numpy()
    flow = np.interp(outside, *np.array([point.split("=") for point in curve.split(",")], float).T)
    terms = np.array([outside if source == "air" else 0 * outside + 5, flow, 0 * flow + 1, outside])
    fitted = np.maximum(units[[f"p{number}_COP [-]" for number in range(1, 5)]].to_numpy() @ terms, 1)
    theirs, ours = heat.sum() / (heat / fitted).sum(axis=1), heat.sum() / (heat / table.cop).sum()
    assert ours == pytest.approx(np.median(theirs), rel=0.12)


def test_the_capacity_falls_as_that_of_certified_units_at_full_load(real, write):
    units = pd.read_csv(real / "pv/hplib_heat_pump_database.csv").query("Group == 4 and Manufacturer != 'Generic'")
    fits = units[[name for name in units.columns if name[0] == "p" and "_P_th" in name]].to_numpy()
    theirs = (fits @ [-7, 35, 1, -7]) / (fits @ [7, 35, 1, 7])
    heat = held(write, [7, -7], "--heat-source", "air", "--heat-kw", 2, "--power-kw", 2).table.hp_heat_kw
    assert np.quantile(theirs, 0.25) < heat[1] / heat[0] < np.quantile(theirs, 0.75)


def test_the_published_house_warns_of_its_cooling_and_the_family_house_is_a_usual_one(copenhagen):
    published = year(copenhagen, "--preset", "house", "--view", "summary")
    assert published.metrics["cooling_kwh"] > 3000 and "--mode heat" in published.err
    usual = year(copenhagen, "--preset", "family-house", "--view", "summary")
    assert usual.err == "" and usual.metrics["cooling_kwh"] == 0 and usual.metrics["backup_kwh"] < 200
    assert 50 < usual.metrics["heat_kwh"] / 150 < 110 and 3 < usual.metrics["mean_cop"] < 4.2
