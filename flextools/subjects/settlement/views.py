"""Rows and settlements as the tables of dr-baseline."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from math import nan

import numpy as np
import pyarrow as pa

from flextools.cli.results import declared_table
from flextools.core.arrays import Floats, tidy
from flextools.core.calendar import Calendar
from flextools.subjects.settlement.accounts import Row
from flextools.subjects.settlement.commands import DR_BASELINE
from flextools.subjects.settlement.inputs.events import Call
from flextools.subjects.settlement.inputs.meters import Series
from flextools.subjects.settlement.inputs.terms import Terms
from flextools.subjects.settlement.model.delivery import Delivery, Settlement
from flextools.subjects.settlement.model.rules import METER_BEFORE
from flextools.tables.frame import beside, column_of, time_column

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
        return _typed(name, values) if name in _COUNTS else values


def _by_step(series: Series, calls: Sequence[Call], settlement: Settlement) -> Floats:
    """A row for each of the results."""
    count = series.calendar.steps
    # The last column takes the steps beyond the readings.
    event, baseline, delivered, rebound = results = np.full((len(RESULTS), count + 1), np.nan)
    # Events that share the adjustment's hours show the first one's baseline there.
    for call, own in reversed(list(zip(calls, settlement.deliveries, strict=True))):
        window = own.window
        steps = np.where((window.steps >= 0) & (window.steps < count), window.steps, count)
        event[steps[window.event]] = call.number
        if not own.failure:
            shown = slice(window.event.start if settlement.method == METER_BEFORE else 0, None)
            baseline[steps[shown]] = tidy(own.baseline_kw[shown])
            delivered[steps[window.event]] = tidy(np.round(own.delivered_kw, 9))
            rebound[steps[window.rebound]] = tidy(np.round(own.load_kw - own.baseline_kw, 9)[window.rebound])
    return results[:, :count]


def series_table(series: Series, calls: Sequence[Call], settlement: Settlement) -> pa.Table:
    data = series.rows.data.select([name for name in series.rows.columns if name not in RESULTS])
    for name, values in zip(RESULTS, _by_step(series, calls, settlement), strict=True):
        data = data.append_column(name, _typed(name, values[series.steps]))
    return data


def _typed(name: str, values: Floats) -> pa.Array:
    return column_of(values).cast(pa.int64()) if name in _COUNTS else column_of(values)


class PoolSeries:
    def __init__(self, calendar: Calendar) -> None:
        self._calendar = calendar
        self._sums = np.full((2 + len(RESULTS), calendar.steps), np.nan)

    def add(self, series: Series, calls: Sequence[Call], settlement: Settlement) -> None:
        mine, own = self._calendar, series.calendar
        before, after = max(mine.start - own.start, 0) // mine.step, max(own.end - mine.end, 0) // mine.step
        if before or after:
            self._sums = np.pad(self._sums, ((0, 0), (before, after)), constant_values=np.nan)
            self._calendar = replace(mine, start=min(mine.start, own.start), steps=self._sums.shape[1])
        first = (own.start - self._calendar.start) // own.step
        load, (event, baseline, *others) = series.values["load_kw"], _by_step(series, calls, settlement)
        numbers, *sums = self._sums[:, first : first + own.steps]
        np.fmin(numbers, event, out=numbers)
        for total, values in zip(sums, (1 + 0 * load, load, baseline - load, *others), strict=True):
            total[:] = np.where(np.isnan(values), total, np.nan_to_num(total) + values)

    def columns(self) -> Row:
        event, meters, load, above, delivered, rebound = self._sums
        sums = {"load_kw": load, "baseline_kw": load + above, "delivered_kw": delivered, "rebound_kw": rebound}
        return {name: np.round(values, 9) for name, values in sums.items()} | {
            "time": time_column(self._calendar.times, self._calendar.zone),
            "meters": _typed("meters", np.nan_to_num(meters)),
            "event": _typed("event", event),
        }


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
