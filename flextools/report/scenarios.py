"""The terminal summary of dr-scenarios."""

from collections.abc import Mapping

import pyarrow as pa
from rich.console import Group, RenderableType

from flextools.errors import counted
from flextools.models.statistics import Spread
from flextools.report.style import figure, plain, table

_LABELS = {
    "price_mean_eur_mwh": "Day-ahead price, mean",
    "price_min_eur_mwh": "  lowest",
    "price_max_eur_mwh": "  highest",
    "price_sd_eur_mwh": "  standard deviation",
    "negative_price_pct": "  time below zero",
    "shortage_pct": "Time with a shortage",
    "shortage_price_eur_mwh": "  balancing price then",
    "surplus_pct": "Time with a surplus",
    "surplus_price_eur_mwh": "  balancing price then",
}


def scenarios_report(
    about: str, spreads: Mapping[str, Spread], count: int, parameters: pa.Table, currency: str
) -> RenderableType:
    rows = [
        [
            label,
            "%" if name.endswith("_pct") else f"{currency.upper()}/MWh",
            *(f"{value:,.2f}".replace("nan", "-") for value in (each.mean, each.p05, each.p95)),
        ]
        for name, label in _LABELS.items()
        for each in [spreads[name]]
    ]
    settings = [[row["metric"], row["unit"] or "", figure(row["value"], 5)] for row in parameters.to_pylist()]
    return Group(
        plain(f"{counted(count, 'price scenario')}: {about}", "bold"),
        "",
        table(["", "Unit", "Mean", "5 %", "95 %"], rows, left=2),
        "",
        table(["Parameter", "Unit", "Value"], settings, left=2),
        "",
        plain("For the scenarios themselves, pipe them to dr-simulate or give -o FILE.", "dim"),
    )
