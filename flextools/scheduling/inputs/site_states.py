"""The state of a command that plans one site: a row for the site, and one for each building and each plugged-in car.

A plan that the run is compared with has rows of its own, so that the savings of daily runs add up.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from flextools.cli.declare import View
from flextools.core.calendar import Calendar
from flextools.core.errors import DataError, listed, shown
from flextools.core.units import same_quantity
from flextools.scheduling.inputs.sites import Meters, scenario_label, scenario_of
from flextools.scheduling.inputs.states import FORMAT
from flextools.tables.frame import KEYS, Frame, beside, stack, table_of, time_column
from flextools.tables.records import Records
from flextools.tables.select import texts_or_blank

_DEVICES = "site", "building", "car"


class StoredSite:
    """The rows of one scenario and one plan. A table of the user's own with no `device` is that of the site."""

    def __init__(self, records: Records, meters: Meters, plan: str = "") -> None:
        frame, calendar = records.frame, meters.inputs.calendar
        if "time" in frame.columns:
            instants = records.instants("time", calendar.zone)
            known = np.where(np.isnan(instants), calendar.start, instants).astype(np.int64)
            frame = frame.with_column("time", time_column(known, calendar.zone))
        frame.refuse(~np.isin(_kinds(frame), _DEVICES), "device", f"is none of {listed(_DEVICES)}.")
        if "scenario" in frame.columns and (scenario := scenario_of(meters)[0]):
            if not (own := _texts(frame, "scenario") == scenario[0]).any():
                raise DataError(f"{frame.name}: has no state for scenario {shown(scenario[0])}. Add rows for it.")
            frame = frame.take(own)
        plans = np.array([text.rpartition("/")[0] for text in _texts(frame, "device")])
        self.is_borrowed = not (plans == plan).any()
        """Whether the plan has no rows, and starts as the run's own does."""
        self._records = replace(records, frame=frame.take(plans == ("" if self.is_borrowed else plan)))
        if not len(self.of("site").frame):
            raise DataError(f"{frame.name}: has no row for the site. Give the state view of the run before.")

    def of(self, device: str) -> Records:
        frame = self._records.frame
        own = frame.take(_kinds(frame) == device)
        keys = [key for key in own.keys if key in ("device", "scenario") or own.data[key].null_count == len(own)]
        return replace(self._records, frame=own.with_data(own.data.drop_columns(keys)))


def site_rows(
    meters: Meters, end: Calendar, mark: str | None, plan: str, devices: Mapping[str, Mapping[str, Any]]
) -> pa.Table:
    """Where a plan ends, from the columns of each kind of device. The `mark` is that of the tariff's memory."""
    tables = []
    for device, columns in devices.items():
        table = table_of(dict(columns))
        count = 1 if device == "site" else len(table)
        front = {key: pa.repeat(value, count) for key, value in scenario_label(meters).items()}
        front |= {"time": time_column(np.full(count, end.end), end.zone), "format": np.full(count, FORMAT)}
        names = [device] if device == "site" else [f"{device} {number}" for number in range(1, count + 1)]
        front["device"] = pa.array([f"{plan}/{name}" if plan else name for name in names], pa.string())
        front |= {"tariff": [mark]} if mark and device == "site" else {}
        tables.append(beside(front, table))
    return stack(tables)


def state_table(tables: Sequence[pa.Table], view: View) -> pa.Table:
    """All plans' rows, with the keys and what only this tariff needs before the declared columns."""
    table = stack(tables)
    declared = [column.name for column in view.columns]
    places = {
        name: declared.index(own)
        for name in table.column_names
        for own in declared
        if same_quantity(name, own) or name == own
    }
    return table.select(sorted(table.column_names, key=lambda name: places.get(name, -1 - (name in KEYS))))


def _kinds(frame: Frame) -> Any:
    return np.array([text.rpartition("/")[2].partition(" ")[0] or "site" for text in _texts(frame, "device")], np.str_)


def _texts(frame: Frame, name: str) -> Any:
    texts, codes = texts_or_blank(frame, name)
    return np.array(texts, np.str_)[codes]
