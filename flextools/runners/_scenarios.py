"""A summary over scenarios. It is made from their figures as the scenarios view has them, rounded and with its blanks,
so that the views of shards give the very same one."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from flextools.cli.declare import Command
from flextools.cli.run import Run
from flextools.models.statistics import Spread, spread
from flextools.models.valuation.assessment import over_scenarios
from flextools.runners._metrics import declared_table, metric_table
from flextools.tables.frame import beside, distinct, stack
from flextools.units import in_currency

BLANK_MEANS = {"payback_years": np.inf, "irr_pct": -np.inf}


def emit_scenarios(run: Run, columns: Mapping[str, Any], currency: str) -> dict[str, Spread]:
    """Writes the views scenarios and summary, and gives the spreads of the latter's first scheme."""
    table = declared_table(run.command.view("scenarios"), columns, currency)
    run.emit("scenarios", table)
    summary, spreads = summarised(run.command, table, currency)
    run.emit("summary", summary)
    return spreads


def as_columns(rows: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """A figure that a row lacks is blank."""
    columns = {name: [row.get(name, np.nan) for row in rows] for name in {name for row in rows for name in row}}
    return {name: own if name in ("scenario", "scheme") else np.array(own, np.float64) for name, own in columns.items()}


def summarised(command: Command, table: pa.Table, currency: str) -> tuple[pa.Table, dict[str, Spread]]:
    view = command.view("summary")
    if "scheme" not in table.column_names:
        spreads = _spreads(command, table, currency)
        summary = metric_table(view, spreads, currency)
        return summary if "scenario" in table.column_names else summary.select(["metric", "value", "unit"]), spreads
    schemes, codes = distinct(table["scheme"])
    parts, spreads_by_scheme = [], []
    for code, scheme in enumerate(schemes.to_pylist()):
        own = table.filter(codes == code).drop_columns("scheme")
        own = own.select([name for name in own.column_names if own[name].null_count < len(own)])
        summary, spreads = summarised(command, own, currency)
        parts.append(beside({"scheme": pa.repeat(scheme, len(summary))}, summary))
        spreads_by_scheme.append(spreads)
    return stack(parts), spreads_by_scheme[0]


def _spreads(command: Command, table: pa.Table, currency: str) -> dict[str, Spread]:
    figures = {}
    for metric in command.view("summary").metrics:
        if (name := in_currency(metric.name, currency)) in table.column_names:
            values = np.asarray(table[name].cast(pa.float64()).to_numpy(), np.float64)
            figures[metric.name] = np.where(np.isnan(values), BLANK_MEANS.get(metric.name, np.nan), values)
    if "npv_eur" in figures:
        return over_scenarios(figures)
    return {name: Spread(values.max()) if name == "gap_pct" else spread(values) for name, values in figures.items()}


def writer_of(table: pa.Table, commands: Sequence[Command], currency: str) -> Command | None:
    """The command whose scenarios view this is."""
    for command in commands:
        columns = [column for view in command.views if view.name == "scenarios" for column in view.columns]
        declared = {in_currency(column.name, currency): column.optional for column in columns}
        needed = {name for name, optional in declared.items() if not optional}
        if needed <= set(table.column_names) <= set(declared) and table.num_columns > 2:
            return command
    return None
