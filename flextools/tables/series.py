"""Between long tables and the arrays of the models, which have one row for each step and one column for each series."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from flextools.core.arrays import Floats, Ints, changes, ranges
from flextools.core.calendar import Calendar
from flextools.core.errors import DataError
from flextools.core.notation import DAY
from flextools.core.notices import warn
from flextools.tables import quantities
from flextools.tables.frame import KEYS, Frame, column_of, group_ids
from flextools.tables.gaps import gapless
from flextools.tables.select import cell_texts

_PIECE_ROWS = 2**18


@dataclass(frozen=True)
class Inputs:
    frame: Frame
    calendar: Calendar
    headers: dict[str, str]
    """For each declared quantity that the table has, its column."""
    values: dict[str, Floats]

    @property
    def keys(self) -> pa.Table:
        """One row for each series, and a column `time` that keeps the rows of a table with no keys."""
        return self.frame.data.select([*self.frame.keys, "time"]).take([rows.start for rows in self.frame.series])

    def on_demand(self, wanted: str) -> Floats | None:
        """A quantity that only some options need, if the table has it."""
        frame = self.frame
        if wanted in self.values or not (name := quantities.find(frame, wanted)):
            return self.values.get(wanted)
        values = quantities.values_or_nan(frame, name, wanted)
        frame.refuse(np.isnan(values), name, "gives no value. Fill it in, or give --fill.")
        return values.reshape(len(frame.series), -1).T

    def refuse_negative(self, *wanted: str) -> None:
        for name in set(wanted) & set(self.values):
            self.frame.refuse(self.values[name].T.ravel() < 0, self.headers[name], "is negative. Correct it.")


def inputs_of(frame: Frame, headers: dict[str, str], holidays: str | None, may_be_empty: Sequence[str]) -> Inputs:
    """The quantities in these columns, in series that cover the same period with no gap."""
    headers = {
        w: name for w, name in headers.items() if w not in may_be_empty or frame.data[name].null_count < len(frame)
    }
    frame = gapless(frame, [name for wanted, name in headers.items() if wanted not in may_be_empty])
    if frame.step is None or frame.step >= DAY:
        raise DataError(f"{frame.name}: a step of a day or more is too long for this model. Give --step 1h.")
    calendars = {calendar_of(frame, rows, holidays) for rows in frame.series}
    if len(calendars) > 1:
        raise different_periods(frame)
    values = {
        wanted: quantities.values(frame, name, wanted).reshape(len(frame.series), -1).T
        for wanted, name in headers.items()
    }
    if "curtailed_kw" in values:
        _check_curtailed(frame, headers, values)
    return Inputs(frame, calendars.pop(), headers, values)


def _check_curtailed(frame: Frame, headers: dict[str, str], values: dict[str, Floats]) -> None:
    """A column of that name which is no part of the PV means something else."""
    curtailed, pv = values["curtailed_kw"], np.maximum(values.get("pv_kw", 0.0), 0)
    if (wrong := (curtailed < -1e-6) | (curtailed > pv + 1e-6)).any():
        del values["curtailed_kw"]
        warn(
            f"{frame.place(int(wrong.T.ravel().argmax()))}: {headers.pop('curtailed_kw')} is no part of pv_kw here, "
            "so the column was not used. It is for PV that is not generated."
        )


def by_scenario(frame: Frame) -> Iterator[Frame]:
    ids = group_ids(frame.data, [key for key in frame.keys if key == "scenario"])
    bounds = changes(ids)
    grouped = len(bounds) - 2 == ids.max()
    for number in range(ids.max() + 1):
        yield frame.take(slice(*bounds[number : number + 2]) if grouped else ids == number)


def different_periods(frame: Frame) -> DataError:
    return DataError(f"{frame.name}: its series cover different periods. Even them out with --start and --end.")


def key_names(table: pa.Table, keys: Sequence[str]) -> list[tuple[str, ...]]:
    """Each row's keys as text, since one file may hold a key as a number and another as a word."""
    columns = [cell_texts(table[key]) for key in keys]
    # The labels of a lone series have no columns, and so no rows.
    return [tuple(texts[codes[row]] for texts, codes in columns) for row in range(max(len(table), 1))]


def long_table(
    labels: pa.Table, inputs: Inputs, series: Ints, results: Mapping[str, Floats], without: Sequence[str] = ()
) -> Iterator[pa.Table]:
    """In pieces: the labels of each column of the results, its series of the input, and the results."""
    steps = len(next(iter(results.values())))
    hidden = {*labels.column_names, *results, *without}
    given = inputs.frame.data.select([name for name in inputs.frame.columns if name not in hidden])
    size = max(_PIECE_ROWS // steps, 1)
    for start in range(0, len(series), size):
        part = slice(start, start + size)
        firsts = series[part] * inputs.calendar.steps
        owner, rows = ranges(firsts, np.full(len(firsts), steps))
        # Taking from many chunks joins them first, so it pays to cut out the span that is needed.
        taken = given[rows.min() : rows.max() + 1].take(rows - rows.min())
        columns = {name: labels[name].take(owner + start) for name in labels.column_names}
        columns |= {name: taken[name] for name in taken.column_names}
        columns = {name: columns[name] for name in columns if name in KEYS} | {"time": columns["time"]} | columns
        yield pa.table(
            columns | {name: column_of(np.round(kw[:, part].T.ravel(), 9) + 0.0) for name, kw in results.items()}
        )


def calendar_of(frame: Frame, rows: slice, holidays: str | None) -> Calendar:
    return Calendar(
        int(frame.times[rows.start]), rows.stop - rows.start, int(frame.known_spans()[0]), frame.zone, holidays
    )
