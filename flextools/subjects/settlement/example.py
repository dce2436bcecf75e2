"""Made-up sites that shed load in five events, so that what they truly delivered is known."""

from datetime import datetime

import numpy as np
import pyarrow as pa

from flextools.core import zones
from flextools.core.arrays import Floats
from flextools.core.calendar import Calendar
from flextools.core.notation import HOUR
from flextools.tables.formats.textout import csv_bytes
from flextools.tables.frame import table_of, time_column
from flextools.tables.synthetic import ZONE, bump, climate, period, series, spells

SHED_KW = {
    datetime(2024, 6, 27, 14): 30,
    datetime(2024, 7, 3, 14): 32,
    datetime(2024, 7, 16, 14): 28,
    datetime(2024, 7, 18, 9): 2,
    datetime(2024, 7, 25, 14): 18,
}
"""Each event lasts three hours. A third of its energy comes back in the two hours after it."""
_CALENDAR = period(datetime(2024, 5, 13), datetime(2024, 8, 1))


def _load(calendar: Calendar, seed: int, size: float) -> Floats:
    open_hours = calendar.workday * bump(calendar, 13, 5.5)
    cooling = 4 * np.maximum(climate(calendar)[0] - 14, 0) * (0.2 + open_hours)
    noise = 0.02 * spells(calendar, seed, 1) + 0.02 * spells(calendar, seed + 1, 0.05)
    load: Floats = (45 + 110 * open_hours + cooling) * np.exp(noise)
    for start, kw in SHED_KW.items():
        hours = (calendar.times - zones.instant_of(start, ZONE)) // HOUR
        load += kw * (np.isin(hours, (3, 4)) / 2 - np.isin(hours, (0, 1, 2)))
    return size * load


def office() -> bytes:
    return series(_CALENDAR, load_kw=np.round(_load(_CALENDAR, 21, 1), 1), temp_out_c=climate(_CALENDAR)[0])


def sites() -> bytes:
    temperature, sun = climate(_CALENDAR)
    loads = {"office": _load(_CALENDAR, 23, 0.5), "school": _load(_CALENDAR, 25, 0.3)}
    loads["shop"] = _load(_CALENDAR, 27, 0.2) - 0.04 * sun
    columns = {
        "building": pa.array(np.repeat(list(loads), _CALENDAR.steps).tolist()),
        "time": time_column(np.tile(_CALENDAR.times, len(loads)), ZONE),
        "load_kw": np.round(np.concatenate(list(loads.values())), 2) + 0.0,
        "temp_out_c": np.tile(temperature, len(loads)),
        "solar_w_m2": np.tile(sun, len(loads)),
    }
    return csv_bytes(table_of(columns), True)


def events() -> bytes:
    starts = np.array([zones.instant_of(start, ZONE) for start in SHED_KW])
    times = {"start": time_column(starts, ZONE), "end": time_column(starts + 3 * HOUR, ZONE)}
    terms = {"committed_kw": np.full(len(starts), 25), "price_eur_mwh": np.full(len(starts), 400)}
    return csv_bytes(table_of(times | terms), True)
