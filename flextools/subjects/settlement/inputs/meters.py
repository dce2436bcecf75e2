"""Each series of the input as a meter, with NaN where it has no reading."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from flextools.core import limits
from flextools.core.arrays import Floats, Ints
from flextools.core.calendar import Calendar
from flextools.core.errors import DataError
from flextools.core.notation import HOUR, format_duration
from flextools.tables import quantities
from flextools.tables.frame import Frame
from flextools.tables.gaps import irregularity
from flextools.tables.series import key_names

QUANTITIES = "load_kw", "temp_out_c", "solar_w_m2", "price_eur_mwh"


@dataclass(frozen=True)
class Series:
    rows: Frame
    keys: dict[str, str]
    calendar: Calendar
    steps: Ints
    """Of each row."""
    values: dict[str, Floats]
    """For each step."""

    @property
    def name(self) -> str:
        """As the events call it."""
        return self.keys.get(naming_key(self.rows) or "", "")

    @property
    def place(self) -> str:
        return ", ".join([self.rows.name, *(f"{key} {value}" for key, value in self.keys.items())])


def naming_key(frame: Frame) -> str | None:
    return next((key for key in ("building", "device", *frame.keys) if key in frame.keys and key != "scenario"), None)


def series_of(frame: Frame, headers: Mapping[str, str], holidays: str | None) -> Iterator[Series]:
    frame.known_spans()
    if problem := irregularity(frame):
        raise DataError(problem)
    if HOUR % (step := frame.step or 0):
        raise DataError(
            f"{frame.name}: has a step of {format_duration(step)}, and a baseline needs an hour or a whole part of "
            "one. Give finer readings."
        )
    columns = {name: quantities.values_or_nan(frame, headers[name], name) for name in QUANTITIES if name in headers}
    names = key_names(frame.data.select(frame.keys).take([rows.start for rows in frame.series]), frame.keys)
    for rows, labels in zip(frame.series, names, strict=True):
        start = int(frame.times[rows.start])
        steps = (frame.times[rows] - start) // step
        if (count := int(steps[-1]) + 1) > max(limits.MODEL_STEPS, len(steps)):
            raise DataError(
                f"{frame.place(rows.stop - 1)}: {frame.when(rows.stop - 1)} is {count:,} steps after the first "
                "reading. Correct the times, or cut the period with --start and --end."
            )
        values = {name: np.full(count, np.nan) for name in columns}
        for name, column in columns.items():
            values[name][steps] = column[rows]
        # A column that is empty for this meter is one that it does not have.
        values = {name: own for name, own in values.items() if name == "load_kw" or not np.isnan(own).all()}
        keys = dict(zip(frame.keys, labels, strict=True))
        yield Series(frame.take(rows), keys, Calendar(start, count, step, frame.zone, holidays), steps, values)


def check_alike(first: Series, other: Series) -> None:
    """The meters of a table are added up as one pool."""
    if other.keys.get("scenario") != first.keys.get("scenario"):
        raise DataError(f"{other.rows.name}: has several scenarios, which are no pool. Give --where scenario=NUMBER.")
    one, two = first.calendar, other.calendar
    if one.step != two.step or (one.start - two.start) % one.step:
        raise DataError(
            f"{other.place}: its steps of {format_duration(two.step)} from {two.when(0)} are not those of the first "
            f"meter, of {format_duration(one.step)} from {one.when(0)}. Give all one step with --step."
        )
