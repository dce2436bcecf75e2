"""Write a hydro-dispatch system of Latvia and Estonia in 2016, from Dispa-SET's files and Nord Pool's prices.

Usage: baltic_system.py DATA FOLDER. DATA has the layout of FLEXTOOLS_TEST_DATA. The fleets, the loads and the inflow
profile are the files'. The constants below are round assumptions, and none was fitted.
"""

import io
import subprocess
import sys
from pathlib import Path

import pandas as pd

FUEL_EUR_MWH = {"GAS": 20, "BIO": 15, "WST": 0, "OTH": 9}
"""Of the fuel's heat. Estonia's other fuel is oil shale."""
CO2_EUR_T = 5
WIND_SHARE = 0.25
"""Of the installed power, at all times: the files have no wind series."""
NEIGHBOURS = {"FI": ("EE", 1000), "LT": ("LV", 700)}
LINE_MW = 800
STORED_HOURS = 24
"""At full power, in the Daugava's ponds."""
ZONE = "Europe/Riga"


def plants(data: Path, folder: Path) -> tuple[float, dict[str, float]]:
    """Writes the units, and gives the hydro power and each area's wind power."""
    fleet = pd.concat(pd.read_csv(data / f"hydro/dispaset_plants_{zone}.csv") for zone in ("lv", "ee"))
    thermal, wind = fleet[fleet.Fuel.isin(list(FUEL_EUR_MWH))], fleet[fleet.Fuel == "WIN"]
    size = thermal.PowerCapacity
    units = pd.DataFrame(
        {
            "plant": thermal.Unit,
            "area": thermal.Zone,
            "kind": "thermal",
            "capacity_mw": size,
            "cost_eur_mwh": thermal.Fuel.map(FUEL_EUR_MWH) / thermal.Efficiency + CO2_EUR_T * thermal.CO2Intensity,
            "count": thermal.Nunits,
            "min_mw": size * thermal.PartLoadMin,
            "ramp_mw_h": size * thermal.RampUpRate * 60,
            "start_cost_eur": size * thermal.StartUpCost_pu,
        }
    )
    trade = [
        {"plant": f"{kind} {zone}", "area": area, "kind": kind, "capacity_mw": mw, "cost_eur_mwh": 35}
        for zone, (area, mw) in NEIGHBOURS.items()
        for kind in ("import", "export")
    ]
    pd.concat([units, pd.DataFrame(trade)]).to_csv(folder / "units.csv", index=False)
    return fleet[fleet.Fuel == "WAT"].PowerCapacity.sum(), dict(zip(wind.Zone, wind.PowerCapacity, strict=True))


def converted(path: Path, *flags: str) -> pd.DataFrame:
    argv = [sys.executable, "-m", "flextools", "convert", str(path), "--quiet", *flags]
    return pd.read_csv(io.BytesIO(subprocess.run(argv, check=True, stdout=subprocess.PIPE).stdout))


def main() -> None:
    data, folder = map(Path, sys.argv[1:3])
    folder.mkdir(parents=True, exist_ok=True)
    hydro_mw, wind_mw = plants(data, folder)
    (folder / "lines.csv").write_text(f"from_area,to_area,capacity_mw,loss_pct\nEE,LV,{LINE_MW},1\n")
    # The files give energy, not water, so 1 m³/s stands for 1 MW.
    (folder / "reservoirs.csv").write_text(
        "reservoir,area,max_mm3,initial_pct,discharge_m3_s,capacity_mw\n"
        f"Daugava,LV,{0.0036 * STORED_HOURS * hydro_mw},50,{hydro_mw},{hydro_mw}\n"
    )
    profile = converted(data / "hydro/dispaset_scaled_inflow_lv_2016.csv", "--tz", "+02:00")
    inflow = {"reservoir": "Daugava", "time": profile.time, "inflow_m3_s": profile.HDAM * hydro_mw}
    pd.DataFrame(inflow).to_csv(folder / "inflow.csv", index=False)

    loads, offers = [], []
    for area in ("LV", "EE"):
        load = converted(data / f"load/dispaset_total_load_{area.lower()}_2016.csv", "--tz", "+02:00")
        own = {"area": area, "time": load.time, "load_mw": load.iloc[:, 1], "wind_mw": WIND_SHARE * wind_mw[area]}
        loads.append(pd.DataFrame(own))
    for zone in NEIGHBOURS:
        prices = converted(data / "prices/nordpool_elspot-prices_2016_hourly_eur.csv", "--area", zone, "--tz", ZONE)
        offers += [prices.assign(plant=f"{kind} {zone}") for kind in ("import", "export")]
    pd.concat(loads).to_csv(folder / "load.csv", index=False)
    pd.concat(offers).to_csv(folder / "offers.csv", index=False)


if __name__ == "__main__":
    main()
