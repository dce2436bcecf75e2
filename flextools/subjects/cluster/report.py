"""The terminal summary of cluster-sim."""

from collections.abc import Mapping, Sequence
from math import isfinite
from typing import Any

import numpy as np
from rich.console import Group, RenderableType

from flextools.core.calendar import Calendar
from flextools.core.notation import format_span
from flextools.report.style import figure, plain, table
from flextools.scheduling.model.tariffs import Tariff
from flextools.scheduling.report import tariff_words

_FIGURES = {
    "cost_eur": ("Bill", "EUR"),
    "battery_saving_eur": ("Saved by the battery", "EUR"),
    "stored_change_kwh": ("Change of its level", "kWh"),
    "stored_change_eur": ("  kept out of the saving", "EUR"),
    "wear_eur": ("Wear, not in the bill", "EUR"),
    "capex_eur": ("Investment", "EUR"),
    "annual_saving_eur": ("  saves in a year", "EUR"),
    "npv_eur": ("  net present value", "EUR"),
    "payback_years": ("  paid back after", "years"),
    "profit_eur": ("Aggregator's profit", "EUR"),
    "self_sufficiency_pct": ("Self-sufficiency", "%"),
    "self_consumption_pct": ("Self-consumption", "%"),
    "peak_kw": ("Highest import", "kW"),
    "battery_cycles": ("Battery cycles", ""),
    "curtailed_kwh": ("Curtailed", "kWh"),
    "hp_kwh": ("Heat pumps", "kWh"),
    "degree_hours": ("Below the band", "K h"),
    "ev_kwh": ("Cars", "kWh"),
    "unmet_kwh": ("Unmet charge", "kWh"),
}
_ENERGIES = {
    "consumed_kwh": "Consumed",
    "generated_kwh": "Generated",
    "import_kwh": "Imported",
    "export_kwh": "Exported",
}
_MOST_MONTHS = 24


def cluster_report(
    scenarios: Sequence[Mapping[str, float]],
    months: Mapping[str, Any],
    calendar: Calendar,
    tariff: Tariff,
    currency: str,
) -> RenderableType:
    """The months show only for a single scenario."""
    code = currency.upper()
    means = {key: float(np.mean([each[key] for each in scenarios])) for key in scenarios[0]}
    unit, scale = ("MWh", 1e3) if max(means[key] for key in _ENERGIES) >= 1e6 else ("kWh", 1)
    periods = [(name, {key: months[key][at] for key in months}) for at, name in enumerate(months["month"])]
    periods = periods if len(scenarios) == 1 and 1 < len(periods) <= _MOST_MONTHS else []
    balance = [
        [name, *(f"{each[key] / scale:,.0f}" for key in _ENERGIES), f"{each['cost_eur']:,.0f}"]
        for name, each in [*periods, ("All", means)]
    ]
    rows = [
        [label, words.replace("EUR", code), figure(means[key])]
        for key, (label, words) in _FIGURES.items()
        if key == "cost_eur" or (means.get(key) and isfinite(means[key]))
    ]
    heading = f"Energy cluster over {format_span(calendar.end - calendar.start)}"
    return Group(
        plain(heading + f", mean of {len(scenarios):,} scenarios" * (len(scenarios) > 1), "bold"),
        "",
        table([unit, *_ENERGIES.values(), f"Bill, {code}"], balance),
        "",
        table(["", "", "Total"], rows, left=2),
        "",
        plain(f"The cluster pays {tariff_words(tariff, code)}.", "dim"),
    )
