"""A meter's readings as days by the time on the local clock, so that 17:00 is 17:00 on both sides of a clock change."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from flextools.core import zones
from flextools.core.arrays import Bools, Floats, Ints
from flextools.core.calendar import Calendar
from flextools.core.notation import DAY

WORKING = 0
"""The kind of a working day. Other days are 1, and Sundays and holidays are 2 where they are kept apart."""


@dataclass(frozen=True)
class Event:
    start: int
    end: int

    @property
    def hours(self) -> float:
        return (self.end - self.start) / 3600


@dataclass(frozen=True)
class Meter:
    calendar: Calendar
    load_kw: Floats
    events: tuple[Event, ...]
    """In order, with no step in common."""
    temp_out_c: Floats | None = None
    solar_w_m2: Floats | None = None


class Clock:
    """Days count from the one before the first reading, and end with the one after the last. These two are blank, and
    stand for all that lie beyond. A cell is a day times `slots`, plus the step of that day."""

    def __init__(self, calendar: Calendar) -> None:
        self.calendar, self.slots = calendar, DAY // calendar.step
        self.first_day = int(calendar.day[0]) - 1
        self.count = int(calendar.day[-1]) - self.first_day + 2
        days = Calendar(self.first_day * DAY, self.count, DAY, "UTC", calendar.holidays)
        self.weekday, self.holiday = days.weekday, days.holiday
        self._cells = self.cells_of(np.arange(calendar.steps))
        seen = np.bincount(self._cells, minlength=self.count * self.slots)
        self._seen = np.where(seen, seen, np.nan)

    def steps_of(self, event: Event) -> range:
        """All that it touches, also beyond the readings."""
        start, step = self.calendar.start, self.calendar.step
        return range((event.start - start) // step, -((start - event.end) // step))

    def cells_of(self, steps: Ints) -> Ints:
        calendar = self.calendar
        wall = zones.to_wall(calendar.start + steps * calendar.step, calendar.zone)
        return wall // calendar.step - self.first_day * self.slots

    def by_cell(self, values: Floats) -> Floats:
        """The hour that autumn repeats gets the mean of both, and the one that spring skips is a gap."""
        return np.bincount(self._cells, values, len(self._seen)) / self._seen

    def event_days(self, events: tuple[Event, ...]) -> Bools:
        edges = np.array([(event.start, event.end - 1) for event in events], np.int64).reshape(-1)
        touched = np.zeros(self.count, np.bool_)
        for first, last in (zones.to_wall(edges, self.calendar.zone) // DAY - self.first_day).reshape(-1, 2):
            touched[max(first, 0) : max(last + 1, 0)] = True
        return touched


clock_of = lru_cache(maxsize=4)(Clock)
"""Most meters of a table cover the same period."""


class Days:
    """One meter's days, with the steps of its events blanked."""

    def __init__(self, meter: Meter, excluded: tuple[int, ...], weekend: str) -> None:
        self.meter = meter
        self.clock = clock = clock_of(meter.calendar)
        self.has_event = clock.event_days(meter.events)
        self.excluded = np.isin(np.arange(clock.count) + clock.first_day, excluded)
        self.ordinary = ~(self.has_event | self.excluded)
        self.kind: Ints = np.clip(clock.weekday - 4, WORKING, 2 if weekend == "apart" else 1)
        quiet = meter.load_kw.copy()
        for steps in map(clock.steps_of, meter.events):
            quiet[max(steps.start, 0) : max(steps.stop, 0)] = np.nan
        self.load_kw = clock.by_cell(quiet)

    @cached_property
    def weather(self) -> dict[str, Floats]:
        given = {"temp_out_c": self.meter.temp_out_c, "solar_w_m2": self.meter.solar_w_m2}
        return {name: self.clock.by_cell(values) for name, values in given.items() if values is not None}

    def at(self, values: Floats, days: Ints, cells: Ints) -> Floats:
        """A row for each day, with the cells counted from its midnight."""
        return values.take(days[:, None] * self.clock.slots + cells, mode="clip")

    def are_ordinary(self, days: Ints, cells: Ints) -> Bools:
        """Whether the cells, counted from each day's midnight, lie on ordinary days alone."""
        offsets = np.arange(cells.min() // self.clock.slots, cells.max() // self.clock.slots + 1)
        return np.asarray(self.ordinary.take(days[:, None] + offsets, mode="clip").all(axis=1))


def readings(values: Floats, steps: Ints) -> Floats:
    """NaN for the steps beyond them."""
    return np.where((steps >= 0) & (steps < len(values)), values.take(steps, mode="clip"), np.nan)


def mean_of_known(values: Floats) -> Floats:
    """Of each row, and NaN for one with no value."""
    means = values.sum(axis=1) / (values.shape[1] or np.nan)
    if (holed := np.isnan(means)).any():
        known = ~np.isnan(values[holed])
        means[holed] = quotient(np.where(known, values[holed], 0).sum(axis=1), known.sum(axis=1))
    return np.asarray(means)


def quotient(above: Floats, below: Floats | Ints, otherwise: float = np.nan) -> Floats:
    return np.divide(above, below, out=np.full(above.shape, otherwise, np.float64), where=below != 0)
