"""Rows and settlements as the tables of dr-baseline."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from math import nan

import numpy as np
import pyarrow as pa

from flextools.cli.results import declared_table
from flextools.core.arrays import tidy
from flextools.subjects.settlement.accounts import Row
from flextools.subjects.settlement.commands import DR_BASELINE
from flextools.subjects.settlement.inputs.events import Call
from flextools.subjects.settlement.inputs.meters import Series
from flextools.subjects.settlement.inputs.terms import Terms
from flextools.subjects.settlement.model.delivery import Delivery
from flextools.subjects.settlement.model.rules import METER_BEFORE
from flextools.tables.frame import beside, column_of

RESULTS = [column.name for column in DR_BASELINE.view("series").columns]
_TEXTS = {"name", "method", "note", "reason", "for_day", "earlier_day"}
_TIMES = {"start", "end", "adjust_start", "adjust_end"}
_COUNTS = {"event", "direction", "significant", "mock_days", "days_used", "events", "unsettled", "meters", "chosen"}


@dataclass(frozen=True)
class Tables:
    """Each column has one type, whatever a piece of the view holds."""

    terms: Terms
    zone: str

    def of(self, name: str, rows: Sequence[Row], keys: Sequence[str] = ()) -> pa.Table:
        view = DR_BASELINE.view(name)
        names = [own.name for own in view.columns if not own.optional or own.name in self.terms.shown]
        table = declared_table(view, {own: self._column(own, rows) for own in names}, self.terms.currency)
        return beside({key: pa.array([row[key] for row in rows], pa.string()) for key in keys}, table)

    def _column(self, name: str, rows: Sequence[Row]) -> object:
        if name in _TEXTS:
            return pa.array([row.get(name) or None for row in rows], pa.string())
        values = np.array([row.get(name, nan) for row in rows], np.float64)
        if name in _TIMES:
            return column_of(values).cast(pa.int64()).cast(pa.timestamp("s", self.zone))
        return column_of(values).cast(pa.int64()) if name in _COUNTS else values


def series_table(series: Series, calls: Sequence[Call], deliveries: Sequence[Delivery], method: str) -> pa.Table:
    count = series.calendar.steps
    event, baseline, delivered, rebound = results = np.full((len(RESULTS), count + 1), np.nan)
    # Events that share the adjustment's hours show the first one's baseline there.
    for call, own in reversed(list(zip(calls, deliveries, strict=True))):
        window = own.window
        steps = np.where((window.steps >= 0) & (window.steps < count), window.steps, count)
        event[steps[window.event]] = call.number
        if len(own.baseline_kw):
            shown = slice(window.event.start if method == METER_BEFORE else 0, None)
            baseline[steps[shown]] = tidy(own.baseline_kw[shown])
        if not own.failure:
            delivered[steps[window.event]] = tidy(np.round(own.delivered_kw, 9))
            rebound[steps[window.rebound]] = tidy(np.round(own.load_kw - own.baseline_kw, 9)[window.rebound])
    data = series.rows.data.select([name for name in series.rows.columns if name not in RESULTS])
    for name, values in zip(RESULTS, results, strict=True):
        column = column_of(values[series.steps])
        data = data.append_column(name, column.cast(pa.int64()) if name == "event" else column)
    return data


def day_rows(series: Series, call: Call, own: Delivery) -> list[Row]:
    """Those with a reason were passed over. Meter-before has one row, for the readings that it holds."""
    change, around = own.adjustment, own.window.steps[own.window.around]
    common: Row = {
        "event": call.number,
        "adjust_meter_kw": change.meter_kw[0],
        "adjust_baseline_kw": change.expected_kw[0],
        "adjust_share_pct": 100 * change.share[0],
        "adjust_scale": change.scale[0],
        "adjust_kw": change.added_kw[0],
    }
    if len(around):
        start, step = series.calendar.start, series.calendar.step
        common |= {"adjust_start": start + step * around[0], "adjust_end": start + step * (around[-1] + 1)}
    if not own.seen and not own.failure:
        return [common | {"adjust_meter_kw": own.baseline_kw[0], "reason": ""}]
    rows = [common | asdict(day) for day in own.seen]
    return [row | {name: str(np.datetime64(row[name], "D")) for name in ("for_day", "earlier_day")} for row in rows]
