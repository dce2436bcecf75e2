"""Tilted PV, beside geometry and a real array."""

import numpy as np
import pandas as pd
import pytest
from support import run, series, shell

CLEAR = [0] * 6 + [150, 350, 550, 700, 820, 880, 880, 820, 700, 550, 350, 150] + [0] * 6
EQUINOX = series(
    "2025-03-20", zone="UTC", price_eur_mwh=[50] * 24, load_kw=[0] * 24, solar_w_m2=CLEAR, temp_out_c=[10] * 24
)
NORTH = "--location", "30,0"


def pv(*options, stdin=EQUINOX):
    return run("cluster-sim", *options, stdin=stdin).table.pv_kw.to_numpy()


def test_a_plane_that_faces_the_sun_gets_the_whole_beam():
    """At noon of the equinox, that is a tilt of the latitude. The cells are 1000 / (25 + 6.84) K above the air."""
    beam = {"solar_direct_normal_w_m2": [1000] * 2, "solar_diffuse_w_m2": [0] * 2, "solar_w_m2": [0] * 2}
    stdin = series("2025-03-20T12:00", 15, "UTC", price_eur_mwh=[50] * 2, temp_out_c=[10] * 2, **beam)
    expected = 5 * 0.86 * (1 - 0.0037 * (10 + 1000 / 31.84 - 25))
    for place in ("50,0", "-50,0"):
        assert pv("--pv-kw", 5, "--pv-tilt", 50, "--location", place, stdin=stdin)[0] == pytest.approx(
            expected, rel=1e-3
        )


def test_faces_add_up_under_one_inverter():
    east, west = (pv("--pv-kw", 4, "--pv-tilt", 40, "--pv-azimuth", way, *NORTH) for way in (90, 270))
    assert east[:12].sum() > 1.5 * east[12:].sum() and west[12:].sum() > 1.5 * west[:12].sum()
    both = pv("--pv-face", "4,40,90", "--pv-face", "4,40,270", "--inverter-kw", 4, *NORTH)
    assert both == pytest.approx(np.minimum(east + west, 4)) and (east + west).max() > 4


def test_every_command_has_the_same_pv(write):
    roof = "--pv-kw", 4, "--pv-tilt", 40, "--pv-azimuth", 120, *NORTH
    expected = pv(*roof)
    for command, more in (("hp-optimise", ("--preset", "bungalow")), ("ev-charge", ("--fleet", 1))):
        assert run(command, *roof, *more, stdin=EQUINOX).table.pv_kw.to_numpy() == pytest.approx(expected)
    devices = write("d.csv", "device,kind,power_kw,tilt_deg,azimuth_deg\nroof,solar,4,40,120\n")
    pool = run(
        "der-flex", "--devices", devices, "--baseline", "habit", *NORTH, "--view", "dispatch", stdin=EQUINOX
    ).table
    assert -pool[pool.device == "roof"].der_kw.to_numpy() == pytest.approx(expected, abs=1e-6)


def test_a_wrong_or_missing_place_is_named():
    tilted = "--pv-kw", 4, "--pv-tilt", 40
    run("cluster-sim", *tilted, stdin=EQUINOX).fails(3, "--location")
    assert run("cluster-sim", *tilted, *NORTH, stdin=EQUINOX).err == ""
    assert "when it is night" in run("cluster-sim", *tilted, "--location", "30,45", stdin=EQUINOX).err
    run("cluster-sim", *tilted, "--pv-azimuth", -90, stdin=EQUINOX).fails(2, "East is 90")
    run("cluster-sim", "--pv-kw", 4, "--pv-azimuth", 90, stdin=EQUINOX).fails(2, "needs --pv-tilt")


def test_a_command_loads_pvlib_and_its_pandas_only_for_a_tilt():
    script = "PYTHONPROFILEIMPORTTIME=1 cluster-sim --pv-kw 4 --view summary {}"
    flat, tilted = (shell(script.format(more), stdin=EQUINOX.encode()) for more in ("", "--pv-tilt 30 --location 30,0"))
    assert "pvlib" not in flat.err and "pvlib" in tilted.err
    assert 0.8 < tilted.metrics["generated_kwh"] / flat.metrics["generated_kwh"] < 1.1


@pytest.mark.parametrize(
    ("name", "place"),
    [("DNK_Copenhagen.061800_IWEC.epw", [55.63, 12.67]), ("pvgis_tmy_45.000_8.000_2005_2023.csv", [45, 8])],
)
def test_a_weather_file_gives_its_place(real, name, place):
    period = "--start", "2025-06-01", "--end", "2025-06-02", "--tz", "UTC", "--step", "30min"
    joined = run("join", "--typical", real / "weather" / name, *period)
    assert "latitude" not in joined.err
    assert joined.table[["latitude", "longitude"]].drop_duplicates().to_numpy().tolist() == [place]
    options = "--tariff", "none", "--pv-kw", 1, "--pv-tilt", 35
    assert pv(*options, stdin=joined.out) == pytest.approx(
        pv(*options, "--location", "{},{}".format(*place), stdin=joined.out)
    )


def test_of_two_sources_of_weather_the_first_gives_the_place(write):
    one, other = (write(f"{n}.csv", series(**{n: [1, 2]}, latitude=[at] * 2)) for n, at in (("a_c", 55), ("b_c", 56)))
    assert run("join", one, other).numbers("latitude") == [55, 55]


def test_the_months_follow_a_real_array(real):
    """Its rating is not published, so each month's share of the whole is compared."""
    weather = "--col", "solar_w_m2=ghi:W/m2", "--col", "temp_out_c=temp_air:C", "--tariff", "none", "--pv-kw", 1
    measured = pd.read_csv(real / "pv/nrel_serf_east_ac_power_15min_2016.csv")
    months = measured.measured_on.str[:7]
    true = measured.ac_power.clip(lower=0).groupby(months).sum()

    def errors(*plane):
        ours = (
            pd.Series(pv(real / "pv/nrel_serf_east_psm3_weather_15min_2016.csv", *weather, *plane))
            .groupby(months)
            .sum()
        )
        return np.abs(ours / ours.sum() / (true / true.sum()) - 1)

    assert errors("--pv-tilt", 45, "--pv-azimuth", 158, "--location", "39.742,-105.1727").max() < 0.04
    assert errors().max() > 0.15
