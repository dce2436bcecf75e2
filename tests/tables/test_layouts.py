"""Publishers' layouts with other years, areas and re-saves than the real files have. All numbers are made up."""
# ruff: noqa: E501

import json

import pytest
from support import convert

ENTSOE_NEW = '"MTU (UTC)","Area","Sequence","Day-ahead Price (EUR/MWh)"\n' + "".join(
    f'"01/02/2026 0{hour}:00:00 - 01/02/2026 0{hour + 1}:00:00","BZN|DE-LU","Sequence {number}","{10 * number + hour}"\n'
    for hour in (0, 1)
    for number in (1, 2)
)
ENERGINET = (
    "HourUTC;HourDK;PriceArea;SpotPriceDKK;SpotPriceEUR\n"
    "2023-06-01 01:00;2023-06-01 03:00;DK1;15,0;2,0\n2023-06-01 01:00;2023-06-01 03:00;DE;30,0;4,0\n"
    "2023-06-01 00:00;2023-06-01 02:00;DK1;7,5;1,0\n2023-06-01 00:00;2023-06-01 02:00;DE;22,5;3,0\n"
)
NORD_POOL = "Elspot Prices in NOK/MWh\t\t\t\n\tHours\tOslo\tTromsø\n01.02.2021\t00 - 01\t1 000,5\t3\n01.02.2021\t01 - 02\t2\t4\n"
METEO = {"latitude": 57, "utc_offset_seconds": 7200, "hourly_units": {"time": "iso8601", "temperature_2m": "°F"}}
CASES = {
    "ENTSO-E, new": (ENTSOE_NEW, [], "2026-02-01T00:00:00+00:00", {"price_eur_mwh": [10, 11]}),
    "ENTSO-E, second auction": (ENTSOE_NEW, ["--where", "Sequence=Sequence 2"], "2026-02-01T00:00:00+00:00", {"price_eur_mwh": [20, 21]}),
    "ENTSO-E, old, in pounds": (
        'MTU (EET/EEST);Day-ahead Price [GBP/MWh];Currency;BZN|GB\n01.07.2019 00:00 - 01.07.2019 01:00;1,5;GBP;\n01.07.2019 01:00 - 01.07.2019 02:00;2;GBP;\n',
        ["--area", "GB"], "2019-07-01T00:00:00+03:00", {"price_gbp_mwh": [1.5, 2]},
    ),
    "ENTSO-E, new load": (
        "MTU (CET/CEST),Area,Actual Total Load (MW),Day-ahead Total Load Forecast (MW)\n"
        "01/02/2026 00:00 - 01/02/2026 00:15,Latvia (LV),700,710\n01/02/2026 00:15 - 01/02/2026 00:30,Latvia (LV),-,720\n",
        ["--area", "LV"], "2026-02-01T00:00:00+01:00", {"load_mw": [700, None], "load_forecast_mw": [710, 720]},
    ),
    "ENTSO-E, new generation": (
        "MTU (CET/CEST),Area,Production Type,Generation (MW)\n"
        + "".join(f"25/10/2026 02:00:00 - 25/10/2026 03:00:00,BZN|EE,{kind},{power}\n" for kind, power in (("Solar", 0), ("Wind Onshore", 5), ("Solar", "n/e"), ("Wind Onshore", 6))),
        [], "2026-10-25T02:00:00+02:00", {"solar_mw": [0, None], "wind_onshore_mw": [5, 6]},
    ),
    "Nord Pool, by town": (NORD_POOL.encode("cp1252"), ["--area", "NO1"], "2021-02-01T00:00:00+01:00", {"price_nok_mwh": [1000.5, 2]}),
    "Nord Pool, by --col": (NORD_POOL, ["--col", "price_nok_mwh=Tromsø"], "2021-02-01T00:00:00+01:00", {"price_nok_mwh": [3, 4]}),
    "Nord Pool, all areas": (NORD_POOL, ["--tz", "UTC"], "2021-01-31T23:00:00+00:00", {"area": ["NO1", "NO1", "NO4", "NO4"], "price_nok_mwh": [1000.5, 2, 3, 4]}),
    "Nord Pool portal": (
        "Delivery Start (CET);Delivery End (CET);SE3 Price (SEK);SE4 Price (SEK)\n"
        "01.07.2026 00:00:00;01.07.2026 00:15:00;1.5;3\n01.07.2026 00:15:00;01.07.2026 00:30:00;2;4\n",
        ["--area", "SE4"], "2026-07-01T00:00:00+02:00", {"price_sek_mwh": [3, 4]},
    ),
    "Energinet, EUR first": (ENERGINET, ["--area", "DE-LU"], "2023-06-01T02:00:00+02:00", {"price_eur_mwh": [3, 4]}),
    "Energinet, DKK on request": (ENERGINET, ["--area", "DK1", "--col", "price_dkk_mwh=SpotPriceDKK"], "2023-06-01T02:00:00+02:00", {"price_dkk_mwh": [7.5, 15]}),
    "Energinet, imbalance as JSON": (
        json.dumps({"dataset": "ImbalancePrice", "records": [
            {"TimeUTC": f"2026-01-05T00:{minute}:00", "TimeDK": f"2026-01-05T01:{minute}:00", "PriceArea": "DK2", "ImbalancePriceEUR": price, "SpotPriceEUR": 50, "DominatingDirection": way}
            for minute, price, way in (("15", 20, -1), ("00", 90, 1))
        ]}),
        [], "2026-01-05T01:00:00+01:00", {"direction": [1, -1], "balancing_price_eur_mwh": [90, 20], "imbalance_price_eur_mwh": [90, 20], "price_eur_mwh": [50, 50]},
    ),
    "Energinet, regulating": (
        "HourUTC,PriceArea,mFRRUpActBal,mFRRDownActBal,BalancingPowerPriceUpEUR,BalancingPowerPriceDownEUR\n"
        "2023-01-01 00:00,DK1,5,9,70,30\n2023-01-01 01:00,DK1,9,-5,70,30\n2023-01-01 02:00,DK1,0,0,50,50\n",
        [], "2023-01-01T01:00:00+01:00",
        {"direction": [-1, 1, 0], "balancing_price_eur_mwh": [30, 70, None], "up_mwh": [5, 9, 0], "down_mwh": [9, -5, 0], "up_price_eur_mwh": [70, 70, 50], "down_price_eur_mwh": [30, 30, 50]},
    ),
    "Elering": (
        'Ajatempel (UTC),Kuupäev (Eesti aeg),NPS Eesti\n1719781200,01.07.2024 00:00,1.5\n1719784800,01.07.2024 01:00,2\n',
        [], "2024-07-01T00:00:00+03:00", {"price_eur_mwh": [1.5, 2]},
    ),
    "SMARD, in English": (
        "Start date;End date;Germany/Luxembourg [€/MWh] Original resolutions;Denmark 1 [€/MWh] Original resolutions\n"
        "Feb 1, 2023 12:00 AM;Feb 1, 2023 1:00 AM;1,022.27;3.00\nFeb 1, 2023 1:00 AM;Feb 1, 2023 2:00 AM;-0.50;-\n",
        ["--area", "DE-LU"], "2023-02-01T00:00:00+01:00", {"price_eur_mwh": [1022.27, -0.5]},
    ),
    "SMARD, load": (
        "Datum von;Datum bis;Netzlast [MWh] Originalauflösungen\n01.02.2023 00:00;01.02.2023 00:15;12.000,25\n01.02.2023 00:15;01.02.2023 00:30;11.000\n",
        [], "2023-02-01T00:00:00+01:00", {"load_mw": [48001, 44000]},
    ),
    "Elia, from the API": (
        "datetime;resolutioncode;systemimbalance;imbalanceprice\n2025-07-01T00:00:00+00:00;PT15M;-80.5;200\n2025-07-01T00:15:00+00:00;PT15M;30;-10\n",
        ["--area", "BE"], "2025-07-01T02:00:00+02:00", {"direction": [1, -1], "balancing_price_eur_mwh": [200, -10], "system_surplus_mw": [-80.5, 30], "imbalance_price_eur_mwh": [200, -10]},
    ),
    "EPW, of one real year": (
        "LOCATION,Town,-,IND,Made up,0,20.0,77.0,5.5,300\nCOMMENTS 1,none\nDATA PERIODS,1,1,Data,Sunday,1/1,12/31\n"
        "2019,1,1,1,60,?,99.9,0,50,0,0,0,0,9999,1,2,0,0,0,0,0,3\n2019,1,1,2,60,?,21.5,0,50,0,0,0,0,100,1,2,0,0,0,0,0,3\n",
        [], "2019-01-01T00:00:00+05:30",
        {"temp_out_c": [None, 21.5], "humidity_pct": [50, 50], "solar_w_m2": [None, 100], "solar_direct_normal_w_m2": [1, 1], "solar_diffuse_w_m2": [2, 2], "wind_speed_m_s": [3, 3], "latitude": [20, 20], "longitude": [77, 77]},
    ),
    "PVGIS, hourly": (
        "Latitude (decimal degrees):\t45.0\n\ntime,P,G(i),T2m\n20200101:0010,0.0,0.0,1.5\n20200101:0110,500,90,2\n\nP: PV system power (W)\n",
        [], "2020-01-01T00:10:00+00:00", {"pv_kw": [0, 0.5], "solar_plane_w_m2": [0, 90], "temp_out_c": [1.5, 2], "latitude": [45, 45]},
    ),
    "Open-Meteo, CSV": (
        "latitude,longitude,utc_offset_seconds\n57.0,24.1,10800\n\ntime,temperature_2m (°C),shortwave_radiation (W/m²)\n2024-01-01T10:00,1,100\n2024-01-01T11:00,2,200\n",
        [], "2024-01-01T10:00:00+03:00", {"temp_out_c": [1, 2], "solar_w_m2": [200, None], "latitude": [57, 57], "longitude": [24.1, 24.1]},
    ),
    "Open-Meteo, JSON": (
        json.dumps(METEO | {"hourly": {"time": ["2024-01-01T00:00", "2024-01-01T01:00"], "temperature_2m": [32, 50]}}),
        [], "2024-01-01T00:00:00+02:00", {"temp_out_c": [0, 10]},
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", CASES)
def test_layout(name):
    content, args, first, columns = CASES[name]
    result = convert(content, *args)
    assert list(result.rows[0]) == ["time", *columns] and result.rows[0]["time"] == first
    assert {name: (result.column if name == "area" else result.numbers)(name) for name in columns} == columns


def test_an_area_that_is_not_there():
    convert(NORD_POOL, "--area", "LV").fails(3, "'LV'", "NO1, NO4")
    convert(CASES["ENTSO-E, old, in pounds"][0], "--area", "FI").fails(3, "GB")
    convert(CASES["Elia, from the API"][0], "--area", "NL").fails(3, "BE")


def test_rows_of_another_auction_are_not_dropped_in_silence():
    assert "left out 2 rows of 'Sequence 2'" in convert(ENTSOE_NEW).err
