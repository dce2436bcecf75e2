"""The terminal summary of feeder-flow."""

from collections.abc import Mapping
from math import isnan
from typing import Any

import numpy as np
from rich.console import Group, RenderableType

from flextools.core.calendar import Calendar
from flextools.core.errors import counted
from flextools.report.style import figure, page, plain, table
from flextools.scheduling.report import mean_day
from flextools.subjects.grid.model.network import Network

_OF_A_PERIOD = {
    "load_kwh": ("Load", "kWh"),
    "losses_kwh": ("Losses", "kWh"),
    "line_losses_kwh": ("  in lines", "kWh"),
    "transformer_losses_kwh": ("  in transformers", "kWh"),
    "losses_cost_eur": ("  their cost", "EUR"),
    "export_kwh": ("Reverse flow", "kWh"),
    "load_factor_pct": ("Load factor", "%"),
    "violation_h": ("Beyond a limit", "h"),
    "tap_changes": ("Tap changes", ""),
    "steps_not_converged": ("Steps with no solution", ""),
}
_ALWAYS = {
    "peak_kw": ("Peak from the source", "kW"),
    "peak_losses_kw": ("Peak losses", "kW"),
    "losses_pct": ("Share lost", "%"),
    "min_voltage_pu": ("Lowest voltage", "pu"),
    "max_voltage_pu": ("Highest voltage", "pu"),
    "max_loading_pct": ("Highest loading", "%"),
    "max_unbalance_pct": ("Highest unbalance", "%"),
    "max_neutral_a": ("Highest neutral current", "A"),
    "homes": ("Homes", ""),
    "min_hosted_homes": ("  that get a device, at worst", ""),
    "median_hosted_homes": ("  in the median order", ""),
    "max_hosted_homes": ("  at best", ""),
}
_MOST_BRANCHES = 10


def flow_report(
    figures: Mapping[str, float],
    network: Network,
    weakest: str,
    reinforcement: Mapping[str, Any],
    by_step: Mapping[str, Any],
    calendar: Calendar | None,
    currency: str,
) -> RenderableType:
    labels = {key: words for key, words in _OF_A_PERIOD.items() if calendar and figures.get(key)} | _ALWAYS
    labels["min_voltage_pu"] = f"Lowest voltage, node {weakest}", "pu"
    rows = [
        [
            label,
            unit.replace("EUR", currency.upper()),
            f"{figures[key]:,g}" if key.endswith("homes") else figure(figures[key], 5 if unit == "pu" else 4),
        ]
        for key, (label, unit) in labels.items()
        if not isnan(figures.get(key, np.nan))
    ]
    period = f"over {calendar.length_in_words}" if calendar else "in one snapshot"
    shape = "radial" if network.solid.is_radial else "meshed"
    shape += ", in three phases" * network.three_phase
    sections: list[RenderableType] = [table(["", "", "Total"], rows, left=2)]
    if count := len(reinforcement["branch"]):
        overloaded = [
            [
                reinforcement["branch"][at].as_py(),
                reinforcement["suggested_type"][at].as_py() or _needed_rating(reinforcement, at),
                *(figure(reinforcement[name][at]) for name in ("max_loading_pct", "overload_h")),
            ]
            for at in range(min(count, _MOST_BRANCHES))
        ]
        more = [plain(f"--view reinforcement lists all {count:,}.", "dim")] * (count > _MOST_BRANCHES)
        sections.append(Group(table(["To reinforce", "With", "Loading, %", "Hours"], overloaded, left=2), *more))
    if calendar:
        losses, source = np.nan_to_num(by_step["losses_kw"]), np.nan_to_num(by_step["source_kw"])
        sections.append(mean_day({"Losses": losses}, {"Source": source}, calendar))
    return page(f"Power flow of {counted(len(network.bus_of), 'node')}, {shape}, {period}", *sections)


def _needed_rating(reinforcement: Mapping[str, Any], at: int) -> str:
    amperes, kva = reinforcement["needed_a"][at], reinforcement["needed_kva"][at]
    return f"{figure(kva)} kVA" if isnan(amperes) else f"{figure(amperes)} A"
