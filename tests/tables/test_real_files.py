"""Every real file of prices, balancing, imbalance, load and weather, against pandas told exactly how to read it."""
# ruff: noqa: E501

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import run


@dataclass
class Case:
    args: str
    column: str
    source: object
    first: str
    options: dict = field(default_factory=dict)
    """For pandas.read_csv."""
    expect: object = lambda values, table: values
    """The values that should come out, given the source column."""


def without_blank_hour(values, table):
    return values.dropna()


SEMI = {"sep": ";", "decimal": ","}
ELERING = SEMI | {"encoding": "latin1"}
PRICE = "price_eur_mwh"
NORD_POOL = "prices/nordpool_elspot-prices_{}_hourly_eur.csv"
CASES = {
    "prices/elering_nps_2018.csv": Case("--area LV", PRICE, "NPS Läti", "2018-01-01T00:00:00+02:00", ELERING, lambda v, t: v[t.iloc[:, 0] != 1540688400]),
    "prices/elering_nps_2019.csv": Case("--area FI", PRICE, "NPS Soome", "2019-01-01T00:00:00+02:00", ELERING),
    "prices/elering_nps_2022.csv": Case("--area LT", PRICE, "NPS Leedu", "2022-01-01T00:00:00+02:00", ELERING),
    "prices/energinet_elspot_dk1_2019-2021_oldportal.csv": Case("", PRICE, "SpotPriceEUR", "2019-01-01T00:00:00+01:00"),
    "prices/energinet_elspotprices_dk2_2019-2022.csv": Case("--col price_dkk_mwh=SpotPriceDKK", "price_dkk_mwh", "SpotPriceDKK", "2019-01-01T00:00:00+01:00", SEMI),
    "prices/entsoe_new_energy_prices_fi_2025.csv": Case("--area FI", PRICE, 3, "2025-01-01T00:00:00+01:00"),
    "prices/entsoe_old_dayahead_fi_2020.csv": Case("--area FI", PRICE, 1, "2020-01-01T00:00:00+01:00", {}, without_blank_hour),
    NORD_POOL.format(2016): Case("--area NO4", PRICE, 15, "2016-01-01T00:00:00+01:00", SEMI | {"skiprows": 2}, without_blank_hour),
    NORD_POOL.format(2017): Case("--area DK1", PRICE, "DK1", "2017-01-01T00:00:00+01:00", SEMI | {"skiprows": 2}, without_blank_hour),
    NORD_POOL.format(2018): Case("--area LV", PRICE, "LV", "2018-01-01T00:00:00+01:00", {"skiprows": 2}, without_blank_hour),
    NORD_POOL.format(2019): Case("--area DE-LU", PRICE, "DE-LU", "2019-07-04T00:00:00+02:00", {"skiprows": 2}, without_blank_hour),
    "prices/nordpool_portal_auctionprice_no1_2025.csv": Case(
        "", PRICE, 2, "2025-01-01T00:00:00+01:00", {"sep": ";"}, lambda v, t: v.repeat(np.where(t.iloc[:, 0].str[3:5] < "10", 4, 1))
    ),
    "prices/smard_grosshandelspreise_2024_stunde.csv": Case("--area HU", PRICE, -1, "2024-01-01T00:00:00+01:00", SEMI | {"thousands": ".", "na_values": "-"}),
    "balancing/baltic_spot_balancing_2025q1.csv": Case("--tz UTC --area LT", "imb_mw", "LT_imb_MW", "2025-01-02T01:00:00+00:00"),
    "balancing/energinet_realtimemarket_dk1_2021.csv": Case(
        "", "direction", "RegulatingPowerUp", "2021-01-01T01:00:00+01:00", {}, lambda v, t: np.sign(v + t.RegulatingPowerDown)
    ),
    "balancing/energinet_regulatingbalancepowerdata_dk2_2019-2020.csv": Case(
        "", "balancing_price_eur_mwh", "ImbalancePriceEUR", "2019-01-01T00:00:00+01:00", SEMI,
        lambda v, t: v.mask(t.mFRRUpActBal > t.mFRRDownActBal.abs(), t.BalancingPowerPriceUpEUR).mask(t.mFRRUpActBal < t.mFRRDownActBal.abs(), t.BalancingPowerPriceDownEUR),
    ),
    "balancing/entsoe_imbalance_prices_lt_2022.csv": Case("--col balancing_price_eur_mwh=Short", "balancing_price_eur_mwh", "Short", "2022-01-01T00:00:00+02:00"),
    "balancing/nordpool_portal_balancemarket_no1_2025_cut.csv": Case(
        "", "direction", 5, "2025-10-01T00:00:00+02:00", {"sep": ";"}, lambda v, t: np.sign(v - t.iloc[:, 4])
    ),
    "imbalance/elia_imbalance_prices_15min_2023-01-01.csv": Case("", "imbalance_price_eur_mwh", "Negative imbalance price", "2023-01-01T00:00:00+01:00"),
    "imbalance/elia_ods161_ace_1min_2024-09-06.csv": Case("", "ace_mw", "ACE", "2024-09-06T00:00:00+02:00", {"sep": ";"}),
    "imbalance/elia_system_imbalance_1min_2023-01-01.csv": Case("", "system_surplus_mw", "System imbalance", "2023-01-01T00:00:00+01:00"),
    "imbalance/germany_ace_frr_15min_2019.csv": Case("--tz +01:00", "ace_mw", "ACE_MW", "2019-01-01T00:00:00+01:00"),
    "imbalance/statnett_no1_openloop_imbalance_5min_2021.csv": Case("--tz UTC --col ace_mw=y", "ace_mw", "y", "2021-03-01T03:30:00+00:00"),
    "load/dispaset_total_load_ee_2016.csv": Case("--tz UTC --col load_mw=column_2", "load_mw", 1, "2016-01-01T00:00:00+00:00", {"header": None}),
    "load/dispaset_total_load_lv_2016.csv": Case("--tz UTC --col load_kw=column_2:MW", "load_kw", 1, "2016-01-01T00:00:00+00:00", {"header": None}, lambda v, t: 1000 * v),
    "load/entsoe_flow_lt_to_lv_2022.csv": Case("--col flow_mw=0", "flow_mw", 1, "2022-01-01T01:00:00+02:00"),
    "load/entsoe_flow_lv_to_lt_2022.csv": Case("--col flow_mw=0", "flow_mw", 1, "2022-01-01T01:00:00+02:00"),
    "load/entsoe_old_generation_fi_2020.csv": Case("", "wind_onshore_mw", -1, "2020-01-01T00:00:00+01:00", {}, without_blank_hour),
    "load/entsoe_old_total_load_fi_2020.csv": Case("", "load_mw", 2, "2020-01-01T00:00:00+01:00", {}, without_blank_hour),
    "load/estonia_household_hourly_2021-2022.csv": Case("--col price_eur_mwh=el_price:EUR/kWh", PRICE, "el_price", "2021-09-01T00:00:00+03:00", {}, lambda v, t: 1000 * v),
    "weather/DNK_Copenhagen.061800_IWEC.epw": Case("", "solar_w_m2", 13, "2001-01-01T00:00:00+01:00", {"skiprows": 8, "header": None, "encoding": "latin1"}),
    "weather/dtu_lyngby_hourly_2016.csv": Case("--col temp_out_c=air_temperature", "temp_out_c", "air_temperature", "2016-01-01T00:00:00+00:00"),
    "weather/openmeteo_vilnius_2025q1.csv": Case("", "solar_w_m2", "shortwave_radiation", "2025-01-01T00:00:00+00:00", {}, lambda v, t: v.shift(-1)),
    "weather/pvgis_tmy_45.000_8.000_2005_2023.csv": Case("", "temp_out_c", "T2m", "2001-01-01T00:00:00+00:00", {"skiprows": 17, "nrows": 8760}),
}  # fmt: skip
HTML = "prices/nordpool_elspot-prices_2018_hourly_eur_cut.xls"
MISSING_STEPS = {"elering_nps_2018": 1, "realtimemarket": 1, "regulatingbalance": 2, "entsoe_flow": 4}


def test_no_file_is_left_out(real):
    folders = ("prices", "balancing", "imbalance", "load", "weather")
    assert {f"{folder}/{file.name}" for folder in folders for file in (real / folder).iterdir()} == {*CASES, HTML}


@pytest.mark.parametrize("name", CASES)
def test_rows_first_instant_and_mean(real, name):
    case = CASES[name]
    raw = pd.read_csv(real / name, **case.options)
    expected = case.expect(raw.iloc[:, case.source] if isinstance(case.source, int) else raw[case.source], raw)
    table = run("convert", real / name, *case.args.split()).table
    assert (len(table), table.time[0]) == (len(expected), case.first)
    assert table[case.column].mean() == approx(expected.mean(), rel=1e-10)
    distances = pd.to_datetime(table.time, utc=True).diff()[1:]
    assert (distances / distances.min() - 1).sum() == sum(
        count for part, count in MISSING_STEPS.items() if part in name
    )


def test_the_html_file_named_xls_equals_its_resave(real):
    found = run("convert", real / HTML, "--area", "LV")
    cells = re.findall(r">([\d,]+)</td><td[^>]*>[\d,]+</td>\s*</tr>", (real / HTML).read_text())
    assert found.numbers(PRICE) == [float(cell.replace(",", ".")) for cell in cells]
    assert (
        found.text
        == run(
            "convert", real / NORD_POOL.format(2018), "--area", "LV", "--start", "2018-03-19", "--end", "2018-03-31"
        ).text
    )


def test_two_publishers_agree_hour_by_hour_but_for_the_false_zeros_which_are_named(real):
    elering = run("convert", real / "prices/elering_nps_2019.csv", "--area", "LV", "--tz", "CET")
    both = elering.table.merge(run("convert", real / NORD_POOL.format(2019), "--area", "LV").table, on="time")
    differing = both[both[f"{PRICE}_x"] != both[f"{PRICE}_y"]]
    assert len(both) == 8759 and len(differing) == 73 and (differing[f"{PRICE}_x"] == 0).all()
    assert "73 values of exactly 0" in elering.err
