"""Figures as the tables that a declaration promises."""

from collections.abc import Mapping
from dataclasses import astuple
from typing import Any

import numpy as np
import pyarrow as pa

from flextools.arrays import tidy
from flextools.cli.declare import View
from flextools.cli.run import Run
from flextools.models.statistics import Spread
from flextools.tables.frame import table_of
from flextools.units import in_currency


def declared_table(view: View, columns: Mapping[str, Any], currency: str) -> pa.Table:
    """The view's columns in its order, named for the currency. A figure that does not exist becomes an empty cell."""

    def cleaned(values: Any) -> Any:
        is_float = isinstance(values, np.ndarray) and values.dtype.kind == "f"
        return tidy(np.where(np.isinf(values), np.nan, values)) if is_float else values

    names = [column.name for column in view.columns if column.name in columns or not column.optional]
    return table_of({in_currency(name, currency): cleaned(columns[name]) for name in names})


def metric_table(view: View, figures: Mapping[str, Spread], currency: str) -> pa.Table:
    metrics = [metric for metric in view.metrics if metric.name in figures]
    numbers = np.array([astuple(figures[metric.name]) for metric in metrics], dtype=np.float64)
    columns = {
        "metric": [in_currency(metric.name, currency) for metric in metrics],
        "unit": pa.array([metric.unit.replace("EUR", currency.upper()) or None for metric in metrics], pa.string()),
    }
    return declared_table(
        view, columns | dict(zip(("value", "p05", "p50", "p95", "stderr"), numbers.T, strict=True)), currency
    )


def emit_view(run: Run, view: str, columns: Mapping[str, Any], currency: str = "eur") -> None:
    run.emit(view, declared_table(run.command.view(view), columns, currency))


def emit_summary(run: Run, figures: Mapping[str, float], currency: str = "eur") -> None:
    """Of figures that have no spread."""
    spreads = {name: Spread(value) for name, value in figures.items()}
    run.emit("summary", metric_table(run.command.view("summary"), spreads, currency))
