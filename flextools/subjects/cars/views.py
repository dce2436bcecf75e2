"""The figures and the tables of ev-charge."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from flextools.cli.results import declared_table
from flextools.core.arrays import Floats, tidy
from flextools.core.errors import listed
from flextools.core.notices import warn
from flextools.scheduling.inputs.sites import Meters
from flextools.scheduling.model.bills import accounts
from flextools.scheduling.model.figures import ratio
from flextools.scheduling.model.planning import without_prefix
from flextools.subjects.cars.commands import EV_CHARGE
from flextools.subjects.cars.inputs.tables import Sessions
from flextools.subjects.cars.model.charging import Charged
from flextools.subjects.cars.model.flexibility import flexibility
from flextools.subjects.cars.model.stays import SCHEMES
from flextools.subjects.cars.study import Charging
from flextools.tables.frame import put_columns, stack, table_of, time_column
from flextools.tables.series import long_table

SchemeFigures = dict[str, float]


def figures_of(result: Charging, scheme: int | None = None) -> SchemeFigures:
    """Of all cars and the site, or of one scheme's cars."""
    site, stays, steps = result.site, result.charged.stays, len(result.charged.draw_kw)
    calendar, base = replace(site.calendar, steps=steps), site.base_kw[:steps]
    among = (stays.scheme == scheme) | (scheme is None)
    sums = {name: np.round(values[among].sum(), 7) for name, values in result.by_stay.items()}
    sums["purchase_price_eur_mwh"] = 1000 * ratio(sums["purchase_cost_eur"], sums["energy_kwh"])
    sums["stays"] = stays.count[among & (stays.arrival < calendar.end) & (stays.departure >= calendar.start)].sum()
    sums["ev_peak_kw"] = np.round(result.charged.draw_of(scheme).max(), 7)
    if scheme is None:
        net = np.round(base[:, 0] + result.charged.draw_kw, 7)
        sums["peak_kw"] = net.max()
        sums["bill_eur"] = accounts(site.rates, base, without_prefix(result.first, "other")).bill[0] + sums["cost_eur"]
        sums["import_kwh"], sums["export_kwh"] = (calendar.step_hours * np.maximum(kw, 0).sum() for kw in (net, -net))
    return {name: float(value) for name, value in sums.items()}


def series_tables(meters: Meters, pv: Floats | None, result: Charging, schemes: list[int]) -> Iterator[pa.Table]:
    charged, steps = result.charged, len(result.charged.draw_kw)
    columns = {} if pv is None else {"pv_kw": pv[:steps]}
    columns |= {f"ev_{SCHEMES[each]}_kw": charged.draw_of(each)[:, None] for each in schemes if len(schemes) > 1}
    columns["ev_kw"] = draw = np.round(charged.draw_kw[:, None], 7)
    down, up = flexibility(charged.groups, result.site)
    columns |= meters.running_totals(result.site, draw, down[:steps, None], up[:steps, None])
    return long_table(meters.labels, meters.inputs, meters.series, columns)


def session_table(records: Sessions | None, meters: Meters, result: Charging) -> pa.Table:
    table = _groups(result.charged, meters.inputs.calendar.zone, len(records.frame) if records else 0)
    if records:
        # The cars of a state that have no record follow the records.
        table = stack([records.frame.data, table]) if len(table) else records.frame.data
    figures = {name: _by_record(result, name, len(table)) for name in result.by_stay}
    if "scenario" in meters.keys:
        figures["scenario"] = meters.labels["scenario"].take(np.zeros(len(table), np.int64))
    added = declared_table(EV_CHARGE.view("sessions"), figures, result.site.rates.currency)
    if replaced := [name for name in added.column_names if name in table.column_names]:
        warn(f"The records' {listed(replaced)} gave way to the results.")
    table = put_columns(table, added)
    return table if records else table.sort_by("arrival")


def record_counts(records: Sessions | None, result: Charging, outside: int) -> SchemeFigures:
    if records is None:
        return {}
    size = len(records.frame)
    counts = size, records.no_departure.sum(), outside, (_by_record(result, "unmet_kwh", size)[:size] > 1e-6).sum()
    names = "records", "records_no_departure", "records_outside", "records_unmet"
    return dict(zip(names, map(float, counts), strict=True))


def _by_record(result: Charging, name: str, size: int) -> Floats:
    return np.round(np.bincount(result.charged.stays.record, result.by_stay[name], size), 7).astype(np.float64)


def _groups(charged: Charged, zone: str, first_record: int) -> pa.Table:
    stays = charged.stays.at(charged.stays.record >= first_record)
    stays = stays.at(np.argsort(stays.record))
    return table_of(
        {
            **{name: time_column(getattr(stays, name).astype(np.int64), zone) for name in ("arrival", "departure")},
            "scheme": np.array(SCHEMES)[stays.scheme],
            **{name: tidy(getattr(stays, name)) for name in ("count", "energy_kwh", "max_kw")},
        }
    )
