"""A dispatch as the tables of hydro-dispatch."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from flextools.arrays import Floats
from flextools.models.hydro.accounts import Outcome
from flextools.models.hydro.system import DEMAND, EXPORT, IMPORT, KINDS, THERMAL
from flextools.solve.horizon import at_start
from flextools.tables.frame import time_column


@dataclass(frozen=True)
class Names:
    areas: list[str]
    plants: list[str]
    reservoirs: list[str]
    lines: list[str]


def long_columns(outcome: Outcome, labels: Mapping[str, Sequence[str]], values: Mapping[str, Floats]) -> dict[str, Any]:
    """Each of the `values` has a column for each thing that the `labels` describe."""
    calendar, (steps, count) = outcome.study.calendar, next(iter(values.values())).shape
    columns = {
        name: pa.array(own, pa.string()).take(np.repeat(np.arange(count), steps)) for name, own in labels.items()
    }
    columns["time"] = time_column(np.tile(calendar.times[:steps], count), calendar.zone)
    return columns | {name: np.round(own.T.ravel(), 9) + 0.0 for name, own in values.items()}


def balances(run: Outcome, base: Outcome) -> dict[str, Floats]:
    reservoirs = run.study.system.reservoirs
    columns = {
        "demand_mw": run.demand,
        "base_demand_mw": base.demand,
        **{
            f"{name}_mw": run[name]
            for name in ("adapted", "shifted", "curtailed", "unused_wind", "rationed", "surplus")
        },
        "elastic_mw": run.of_kind(DEMAND),
        "hydro_mw": run.by_area(run["hydro"], reservoirs.area),
        "pump_mw": run.by_area(run["pumped"] * reservoirs.pump_rate, reservoirs.area),
        "thermal_mw": run.of_kind(THERMAL),
        "market_mw": run.of_kind(IMPORT) - run.of_kind(EXPORT),
        "net_import_mw": run["imported"],
        "base_price_eur_mwh": base["price"],
        "price_eur_mwh": run["price"],
    }
    if run.periods.reserve_up.any() or run.periods.reserve_down.any():
        columns["reserve_lacking_mw"] = run["reserve_up_lacking"] + run["reserve_down_lacking"]
        columns |= {f"reserve_{way}_price_eur_mw": run[f"reserve_{way}_price"] for way in ("up", "down")}
    return columns


def units_view(run: Outcome, names: Names) -> dict[str, Any]:
    units, reservoirs = run.study.system.units, run.study.system.reservoirs
    plants = np.flatnonzero((reservoirs.capacity_mw > 0) | (reservoirs.pump_mw > 0))
    labels = {
        "plant": names.plants + [names.reservoirs[at] for at in plants],
        "area": [names.areas[at] for at in (*units.area, *reservoirs.area[plants])],
        "kind": [KINDS[kind] for kind in units.kind] + ["hydro"] * len(plants),
    }
    blank = np.full(run["hydro"].shape, np.nan)
    pairs = {
        "power_mw": (run["power"] * units.sign, run["hydro"] - run["pumped"] * reservoirs.pump_rate),
        "running": (np.where(units.committed, run["running"], np.nan), blank),
        "starts": (np.where(units.committed, run.starts, np.nan), blank),
        "cost_eur": (run.unit_cost, run["penalties"]),
    }
    return long_columns(run, labels, {name: np.hstack([own, hydro[:, plants]]) for name, (own, hydro) in pairs.items()})


def reservoirs_view(run: Outcome, names: Names) -> dict[str, Any]:
    reservoirs, volume = run.study.system.reservoirs, at_start(run["volume"], run.study.state["volume"])
    values = {
        "volume_mm3": volume,
        "end_volume_mm3": run["volume"],
        "filling_pct": 100 * volume / np.where(reservoirs.max_mm3 > 0, reservoirs.max_mm3, np.nan),
        "inflow_m3_s": run.periods.inflow,
        **{f"{name}_m3_s": run[name] for name in ("discharge", "bypass", "spill", "pumped", "tank")},
        "power_mw": run["hydro"],
        "pump_mw": run["pumped"] * reservoirs.pump_rate,
        "water_value_eur_mm3": run["water_value"],
    }
    labels = {"reservoir": names.reservoirs, "area": [names.areas[at] for at in reservoirs.area]}
    return long_columns(run, labels, values)


def flows_view(run: Outcome, names: Names) -> dict[str, Any]:
    lines, flow = run.study.system.lines, run["flow"]
    start, end = run["price"][:, lines.start], run["price"][:, lines.end]
    margin = np.where(flow > 0, end * (1 - lines.loss) - start, start * (1 - lines.loss) - end)
    labels = {
        "branch": names.lines,
        "from_area": [names.areas[at] for at in lines.start],
        "to_area": [names.areas[at] for at in lines.end],
    }
    rent = np.round(np.abs(flow) * margin * run.periods.hours, 6)
    return long_columns(run, labels, {"flow_mw": flow, "loss_mw": np.abs(flow) * lines.loss, "rent_eur": rent})
