"""Runs in emhass's own environment: each day's energy as one deferrable load. It uses no network."""

import asyncio
import json
import logging
import sys
import time
from pathlib import Path
from typing import Any

import emhass
import numpy as np
import pandas as pd
from emhass import utils
from emhass.optimization import Optimization


def optimiser(power_w: float, goal: str = "cost", **settings: Any) -> Any:
    root, logger = Path(emhass.__file__).parent, logging.getLogger("emhass")
    logger.disabled = True
    paths = {"root_path": root, "data_path": root / "data", "associations_path": root / "data/associations.csv"}
    config = json.loads((root / "data/config_defaults.json").read_text())
    config = {
        name: value[:1] if "deferrable" in name and isinstance(value, list) else value for name, value in config.items()
    }
    config |= {
        "optimization_time_step": 60,
        "number_of_deferrable_loads": 1,
        "nominal_power_of_deferrable_loads": [power_w],
        "treat_deferrable_load_as_semi_cont": [False],
        "maximum_power_from_grid": 2 * power_w,
        "lp_solver_mip_rel_gap": 0,
    }
    config |= settings
    parts = utils.get_yaml_parse(asyncio.run(utils.build_params(paths, {"time_zone": "UTC"}, config, logger)), logger)
    return Optimization(*parts, "unit_load_cost", "unit_prod_price", goal, paths, logger)


def main() -> None:
    job = json.load(sys.stdin)
    solver, cost = optimiser(1000 * job["power_kw"]), 0.0
    began = time.perf_counter()
    for prices, kwh in zip(job["prices"], job["energy_kwh"], strict=True):
        price, none = np.array(prices) / 1000, np.zeros(len(prices))
        day = pd.DataFrame(index=pd.date_range("2024-01-01", periods=len(prices), freq="1h", tz="UTC"))
        plan = solver.perform_optimization(day, none, none, price, price, def_total_hours=[kwh / job["power_kw"]])
        cost += float(plan["P_deferrable0"] @ price) / 1000
    json.dump({"seconds": time.perf_counter() - began, "cost": cost}, sys.stdout)


if __name__ == "__main__":
    main()
