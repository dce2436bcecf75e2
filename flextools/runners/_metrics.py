"""Figures as the tables that a declaration promises."""

from collections.abc import Iterable, Mapping
from dataclasses import astuple, replace
from typing import Any

import numpy as np
import pyarrow as pa

from flextools.arrays import tidy
from flextools.cli.declare import View
from flextools.cli.run import Run
from flextools.models.statistics import Spread
from flextools.tables.frame import beside, table_of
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


def emit_keyed_summary(
    run: Run, groups: Iterable[tuple[Mapping[str, str], Mapping[str, float]]], currency: str = "eur"
) -> None:
    """Of several sets of figures, each after its keys."""
    view, tables = run.command.view("summary"), []
    for keys, figures in groups:
        bare = replace(view, columns=tuple(column for column in view.columns if column.name not in keys))
        table = metric_table(bare, {name: Spread(round(value, 6)) for name, value in figures.items()}, currency)
        labels = {name: pa.repeat(value, len(table)) for name, value in keys.items()}
        tables.append(beside(labels, table))
    run.emit("summary", pa.concat_tables(tables))
