"""The columns of der-flex for devices as they are installed."""

import numpy as np
import pytest
from support import run, series

PRICES = [10, 100] * 12


def pool(write, devices, *options, **columns):
    stdin = series(price_eur_mwh=PRICES, **columns)
    return run("der-flex", "--devices", write("d.csv", devices), *options, stdin=stdin)


def draw(*args, **columns):
    table = pool(*args, "--view", "dispatch", **columns).table
    return table[table.device == "a"].der_kw.to_numpy()


LOSSLESS = "device,kind,power_kw,storage_kwh,charge_efficiency_pct,discharge_efficiency_pct,daily_loss_pct"


def test_a_battery_keeps_its_cycles_and_its_target(write):
    free = draw(write, f"{LOSSLESS}\na,battery,2,4,100,100,0\n")
    bound = draw(write, f"{LOSSLESS},max_cycles,target_pct,target_time\na,battery,2,4,100,100,0,1.5,100,06:00\n")
    assert -free[free < 0].sum() > 20 and -bound[bound < 0].sum() == pytest.approx(6)
    assert 2 + bound[:6].sum() == pytest.approx(4)


def test_a_battery_beside_a_plant_may_be_kept_from_the_grid(write):
    sun = np.array([0] * 10 + [500] * 4 + [0] * 10)
    header = "device,kind,power_kw,storage_kwh,discharge_kw,grid_charging\n"
    assert draw(write, header + "a,solar,4,4,2,\n", solar_w_m2=sun).max() == pytest.approx(2)
    assert draw(write, header + "a,solar,4,4,2,no\n", solar_w_m2=sun).max() < 1e-7


def test_an_offer_follows_the_cop_of_its_step(write):
    """With the flow held at 30 °C, a unit in steady weather is one of a constant COP."""
    header, cop = "device,kind,power_kw,cop,heat_source,flow_temp_c\n", 0.45 * 303.15 / 32
    ours, plain = (
        pool(write, f"{header}a,heat-pump,6,{own}\n", "--relay", "--view", "dispatch", temp_out_c=[-2] * 24).table
        for own in (",air,30", f"{cop},,")
    )
    for name in ("can_reduce_kw", "can_increase_kw"):
        assert ours[name].to_numpy() == pytest.approx(plain[name].to_numpy(), abs=1e-4) and ours[name].max() > 0.1


@pytest.mark.parametrize(
    ("columns", "cells", "words"),
    [
        ("tilt_deg", "30", "means nothing"),
        ("target_pct", "50", "target_time"),
        ("target_pct,target_time", "50,x", "line 2"),
    ],
)
def test_a_cell_without_its_ground_is_refused(write, columns, cells, words):
    pool(write, f"device,kind,power_kw,{columns}\na,battery,2,{cells}\n").fails(3, words)
