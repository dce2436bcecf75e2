"""Runs in a peer's own environment: one battery that trades at given prices. It uses no network."""

import json
import logging
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

Job = dict[str, Any]


def by_pypsa(job: Job) -> Callable[[Any], float]:
    """One linear programme, which may charge and discharge at once."""
    import pypsa

    def profit(price: Any) -> float:
        network = pypsa.Network(snapshots=range(len(price)))
        network.snapshot_weightings = 0.25 * network.snapshot_weightings
        network.add("Bus", "site")
        network.add("Generator", "grid", bus="site", p_nom=job["mw"], p_min_pu=-1, marginal_cost=pd.Series(price))
        hours = job["mwh"] / job["mw"]
        network.add("StorageUnit", "battery", bus="site", p_nom=job["mw"], max_hours=hours, efficiency_store=0.9)
        network.optimize(io_api="direct", solver_options={"output_flag": False, "threads": 1})
        return -float(network.objective)

    return profit


def by_energypylinear(job: Job) -> Callable[[Any], float]:
    import energypylinear as epl

    def profit(price: Any) -> float:
        battery = epl.Battery(
            job["mw"], capacity_mwh=job["mwh"], efficiency_pct=0.9, electricity_prices=price, freq_mins=15
        )
        plan = battery.optimize(verbose=False).results
        return float(price @ (plan["site-export_power_mwh"] - plan["site-import_power_mwh"]))

    return profit


def by_emhass(job: Job) -> Callable[[Any], float]:
    from emhass_days import optimiser

    watts = 1e6 * job["mw"]
    settings = {"optimization_time_step": 15, "number_of_deferrable_loads": 0, "set_use_battery": True}
    settings |= {"set_nodischarge_to_grid": False, "set_nocharge_from_grid": False}
    sizes = dict.fromkeys(("battery_charge_power_max", "battery_discharge_power_max"), watts)
    sizes |= {"battery_nominal_energy_capacity": 1e6 * job["mwh"], "maximum_power_to_grid": 2 * watts}
    sizes |= {"battery_charge_efficiency": 0.9, "battery_discharge_efficiency": 1, "battery_maximum_state_of_charge": 1}
    sizes |= dict.fromkeys(("battery_minimum_state_of_charge", "battery_target_state_of_charge"), 0)
    solver = optimiser(watts, "profit", **settings, **sizes)

    def profit(price: Any) -> float:
        day = pd.DataFrame(index=pd.date_range("2025-01-01", periods=len(price), freq="15min", tz="UTC"))
        plan = solver.perform_optimization(day, 0 * price, 0 * price, price / 1000, price / 1000, 0, 0)
        return -float(plan["P_grid"] @ price) / 4e6

    return profit


def main() -> None:
    job = json.load(sys.stdin)
    logging.disable(logging.WARNING)
    profit = {"pypsa": by_pypsa, "energypylinear": by_energypylinear, "emhass": by_emhass}[job["peer"]](job)
    began = time.perf_counter()
    total = sum(profit(np.array(price)) for price in job["prices"])
    spent = time.perf_counter() - began
    print("\n" + json.dumps({"seconds": spent, "profit": total}))


if __name__ == "__main__":
    main()
