import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import run, series, shell

from flextools.models.markets.outlook import scaled_under_peak

# The link has room; it is full, but the neighbour is dearer; it is full and relieved in part; wholly; it cannot rise.
HOURS = {
    "price_eur_mwh": [30, 40, 50, 50, 50],
    "neighbour_price_eur_mwh": [25, 90, 20, 20, 20],
    "demand_mw": [800, 900, 900, 900, 900],
    "neighbour_demand_mw": [500, 500, 500, 2000, 500],
    "generation_mw": [500, 100, 100, 300, 100],
    "ntc_mw": [650, 700, 700, 650, 700],
    "max_ntc_mw": [900, 900, 900, 900, 700],
    "heat_kw": [0, 200e3, 100e3, 100e3, 100e3],
    "sets_kw": [100e3] * 5,
}


def iterate(*args, **changed):
    columns = {name: values for name, values in (HOURS | changed).items() if values is not None}
    return run("price-iterate", *args, stdin=series(**columns))


def test_each_branch_by_hand():
    table = iterate("--slope", 0.1).table
    assert table.import_need_mw.tolist() == [300, 800, 800, 600, 800]
    assert table.price_2_eur_mwh.tolist() == [30, 50, 60, 50, 60]
    assert table.price_3_direct_eur_mwh.tolist() == [30, 70, 70, 60, 70]
    assert table.price_3_sets_eur_mwh.tolist() == [40, 60, 70, 60, 70]
    assert table.raised_ntc_mw.tolist() == [745, 795, 795, 745, 700]
    assert table.price_4_eur_mwh.tolist() == [40, 60, 70 - 0.5 * 50 * 95 / 200, 20, 70]


def test_savings_in_all_units_by_hand():
    figures = iterate("--slope", 0.1, "--storage-kwh", 15400, "--dwellings", 250, "--view", "summary").metrics
    direct = 30 * 800 + 70 * 1100 + (70 + 60 + 70) * 1000
    arbitrage, reserve = direct - (40 * 900 + (60 + 70 + 60 + 70) * 1000), (11.875 + 40) * 1000
    total = arbitrage + reserve
    expected = {
        "arbitrage_saving_eur": arbitrage,
        "reserve_saving_eur": reserve,
        "total_saving_pct": 100 * total / direct,
    }
    expected |= {"total_saving_per_mwh_eur": total / 4900, "reserve_saving_per_sets_mwh_eur": reserve / 500}
    expected |= {"total_saving_per_kwh_eur": total / 15400, "total_saving_per_device_eur": total / 1000}
    expected |= {"arbitrage_saving_per_dwelling_eur": arbitrage / 250, "direct_price_eur_mwh": 60}
    expected |= {"direct_weighted_price_eur_mwh": direct / 4900, "congested_h": 4, "relieved_h": 2}
    assert {name: figures[name] for name in expected} == pytest.approx(expected)
    assert iterate("--slope", 0.1, "--step", "15min", "--view", "summary").metrics["total_saving_eur"] == pytest.approx(
        total
    )


def test_the_slope_has_no_intercept_and_takes_only_common_rises():
    result = iterate(
        "--view",
        "summary",
        price_eur_mwh=[10, 13, 20, 19, 25],
        demand_mw=[800, 810, 830, 900, 850],
        partner_demand_mw=[0, 0, 10, 10, 10],
    )
    slope = (10 * 3 + 30 * 7) / (10**2 + 30**2)
    misses = (3 - 10 * slope) ** 2 + (7 - 30 * slope) ** 2
    found = [result.metrics[name] for name in ("slope", "slope_steps", "slope_r2", "slope_stderr")]
    assert found == pytest.approx([slope, 2, 1 - misses / 8, (misses / 1000) ** 0.5]) and "only 2 steps" in result.err
    iterate(demand_mw=[900] * 5).fails(3, "--slope")


def test_a_flow_constants_and_a_scale_stand_in_for_columns():
    expected = iterate("--slope", 0.1, ntc_mw=[700] * 5).table.price_4_eur_mwh
    other = iterate(
        "--slope",
        0.1,
        "--ntc-mw",
        700,
        "--scale",
        1000,
        ntc_mw=None,
        generation_mw=None,
        flow_mw=[300, 800, 800, 600, 800],
        heat_kw=[0, 200, 100, 100, 100],
        sets_kw=[100] * 5,
    )
    assert other.table.price_4_eur_mwh.equals(expected) and other.err == ""
    iterate(ntc_mw=None).fails(3, "--ntc-mw")
    iterate(neighbour_price_eur_mwh=None, neighbour_price_dkk_mwh=[1] * 5).fails(3, "currencies")


def test_the_seven_scenarios():
    random, steps = np.random.default_rng(0), 4000
    columns = {name: np.resize(values, steps) for name, values in HOURS.items()} | {
        "price_eur_mwh": np.round(random.uniform(20, 60, steps), 2)
    }
    tables = {
        name: iterate("--scenario", name, "--year", 2028, **columns).table
        for name in ("base", "medium", "high", "low", "volatile", "dsm", "heating-reduction")
    }
    base = tables["base"]
    for name, rate in (
        ("base", 1.015),
        ("medium", 1.03),
        ("high", 1.045),
        ("low", 0.995),
        ("heating-reduction", 1.015),
    ):
        assert tables[name].price_1_eur_mwh.to_numpy() == pytest.approx(rate**4 * columns["price_eur_mwh"])
    dips = (tables["volatile"].price_1_eur_mwh / base.price_1_eur_mwh).round(6)
    assert set(dips) == {0.1, 1} and 40 < (dips == 0.1).sum() < 80
    assert tables["dsm"].price_1_eur_mwh.agg(["mean", "std"]).tolist() == pytest.approx(
        [base.price_1_eur_mwh.mean(), base.price_1_eur_mwh.std() / 2]
    )
    assert tables["dsm"].import_need_mw[:2].tolist() == [340, 790]
    assert tables["heating-reduction"].storage_heating_mw[0] == pytest.approx(100 * 0.985**4)


@given(st.lists(st.integers(0, 100), min_size=1, max_size=30), st.floats(1, 3000), st.floats(1, 200))
def test_scaling_is_what_repeated_scaling_and_cutting_ends_in(values, total, peak):
    values = np.array(values, float)
    expected = values
    for _ in range(20000 * bool(values.any())):
        before, expected = expected, np.minimum(expected * total / expected.sum(), peak)
        if np.allclose(before, expected, 0, 1e-11):
            break
    found = scaled_under_peak(values, total, peak)
    assert found.sum() == pytest.approx(min(total, peak * np.count_nonzero(values))) and found.max() <= peak
    factors = found[(values > 0) & (found < peak - 1e-9)] / values[(values > 0) & (found < peak - 1e-9)]
    assert factors == pytest.approx(np.resize(factors[:1], len(factors))) and found.sum() == pytest.approx(
        expected.sum(), rel=1e-4
    )


def test_an_annual_energy_under_a_peak():
    result = iterate("--slope", 0.1, "--annual-gwh", "demand=8760", "--peak-mw", "demand=1010")
    assert (result.table.import_need_mw + HOURS["generation_mw"]).tolist() == pytest.approx([960] + [1010] * 4)
    assert "only 90.0%" in iterate("--slope", 0.1, "--annual-gwh", "demand=8760", "--peak-mw", "demand=900").err


def test_latvia_and_estonia_in_2016(real, examples, tmp_path):
    result = shell(
        f"""
        prices={real}/prices/nordpool_elspot-prices_2016_hourly_eur.csv
        flextools convert $prices --area LV -o lv.csv
        flextools convert $prices --col neighbour_price_eur_mwh=EE -o ee.csv
        for zone in lv:demand ee:neighbour_demand; do
          flextools convert {real}/load/dispaset_total_load_${{zone%:*}}_2016.csv --tz +01:00 \\
            --col ${{zone#*:}}_mw=column_2 -o ${{zone#*:}}.csv
        done
        flextools join lv.csv --typical {real}/weather/DNK_Copenhagen.061800_IWEC.epw | heat-sim --preset house |
          sets-schedule --power-kw 22 --objective variance --balance daily |
          flextools join - ee.csv demand.csv neighbour_demand.csv |
          price-iterate --scale 20000 --generation-mw 250 --ntc-mw 700 --max-ntc-mw 900 --view summary
        """,
        tmp_path,
    )
    figures = result.metrics
    assert 0.05 < figures["slope"] < 0.3 and figures["slope_steps"] > 2000
    assert figures["reserve_saving_eur"] > 0 and figures["consumption_mwh"] == pytest.approx(
        7.2e6 + figures["sets_mwh"], rel=0.03
    )


def test_drawn_dips_do_not_steepen_the_slope():
    demand = 800 + 100 * np.sin(np.arange(1000))
    columns = {name: values * 200 for name, values in HOURS.items()} | {
        "demand_mw": demand,
        "price_eur_mwh": demand / 10,
    }
    assert iterate("--scenario", "volatile", "--view", "summary", **columns).metrics["slope"] == pytest.approx(0.1)


def test_a_zones_load_as_convert_names_it_is_its_demand():
    renamed = iterate("--slope", 0.1, "--view", "summary", demand_mw=None, load_mw=HOURS["demand_mw"])
    assert renamed.out == iterate("--slope", 0.1, "--view", "summary").out and "took load_mw" in renamed.err
