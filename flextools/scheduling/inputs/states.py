"""The state that one run leaves and the next starts from."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from flextools.core import zones
from flextools.core.arrays import Floats
from flextools.core.calendar import Calendar
from flextools.core.errors import DataError, listed
from flextools.tables import quantities
from flextools.tables.frame import Frame, flags, keys_among
from flextools.tables.select import texts_or_blank
from flextools.tables.series import key_names

Bounds = tuple[Floats | float, Floats | float]
STORED_COST = "stored_cost_eur"
FORMAT = 3
"""The first has no mark. The second adds the stored cost, and the third what a tariff file's charges remember."""
_ROUNDING = 1e-6


def remembers_other_charges(stored: Frame, mark: str | None) -> bool:
    """Whether its month's memory is that of a tariff which measures something else. With no mark, it is not."""
    return "tariff" in stored.columns and bool(set(texts_or_blank(stored, "tariff")[0]) - {"", mark})


def state_from(stored: Frame, labels: pa.Table, calendar: Calendar, wanted: Mapping[str, Bounds]) -> dict[str, Floats]:
    """For each row of the labels, the wanted levels that the table has. It must have the first."""
    if "format" in stored.columns:
        texts, codes = texts_or_blank(stored, "format")
        unknown = np.array([text not in ("", *map(str, range(1, FORMAT + 1))) for text in texts])[codes]
        stored.refuse(unknown, "format", "is not one that this release knows. Update flextools.")
    if stored.timed and (late := stored.times != calendar.start).any():
        row = int(np.argmax(late))
        raise DataError(
            f"{stored.place(row)}: the state is that of {stored.when(row)}, but the input starts at "
            f"{zones.iso(calendar.start, calendar.zone)}. Give --start {stored.when(row)}, or another state."
        )
    keys = [key for key in keys_among(stored.columns) if key in labels.column_names]
    rows = {name: row for row, name in enumerate(key_names(stored.data, keys))}
    if len(rows) < len(stored):
        raise DataError(f"{stored.name}: has more than one row for a series. Give the state view of one run.")
    names = key_names(labels, keys)
    if lacking := [name for name in names if name not in rows]:
        raise DataError(f"{stored.name}: has no state for {listed(keys)} {listed(lacking[0])}. Add a row for it.")
    own = stored.take(np.array([rows[name] for name in names]))

    state, needed = {}, next(iter(wanted))
    for name, (low, high) in wanted.items():
        header = quantities.find(own, name)
        if name == needed and not header:
            raise DataError(f"{stored.name}: has no {name}. Is it the state of another command?")
        if header and name == needed:
            own.refuse(flags(own.data[header].is_null()), header, "is no state. Fill it in.")
        if header and own.data[header].null_count < len(own):
            values = quantities.values(own, header, name)
            wrong = (values < low - _ROUNDING) | (values > high + _ROUNDING)
            sizes = " Are the sizes those of the run before?" * name.endswith("kwh")
            own.refuse(wrong, header, f"is out of range. Correct it.{sizes}")
            state[name] = np.clip(values, low, high)
    return state
