"""The stays of a fleet that is known only by its kinds of driver and its hours of arrival."""

from dataclasses import dataclass, replace

import numpy as np

from flextools.core import zones
from flextools.core.arrays import Floats, Ints
from flextools.core.calendar import Calendar
from flextools.core.notation import DAY, HOUR, window_length
from flextools.subjects.cars.model.stays import Stays

DISTANCES_KM = (1.3, 23.9, 39.5, 55.1, 77.7)
"""A day, of five equal groups of Danish drivers (Table 3.1)."""


@dataclass(frozen=True)
class Drivers:
    """One value for each kind of driver: its share of the fleet, the energy of its daily charge, and its car."""

    share: Floats
    energy_kwh: Floats
    max_kw: Floats
    battery_kwh: Floats


@dataclass(frozen=True)
class Arrivals:
    """The share of the fleet that plugs in at each of some instants, and how long it stays."""

    at: Ints
    day: Ints
    share: Floats
    until: Ints

    def stays(self, cars: float, drivers: Drivers, scheme: int, acts: int, calendar: Calendar) -> Stays:
        """Their `record` is their kind of driver."""
        when, driver = np.nonzero(
            np.outer(self.share * (self.at >= calendar.start) * (self.at < calendar.end), drivers.share)
        )
        arrival, departure = (instants[when].astype(np.float64) for instants in (self.at, self.until))
        cars_of = drivers.energy_kwh[driver], drivers.max_kw[driver], drivers.battery_kwh[driver]
        count = cars * self.share[when] * drivers.share[driver]
        return replace(Stays.of(count, arrival, departure, *cars_of, scheme, acts), record=driver)


def usual_hours() -> Floats:
    """An assumption: the shares of the hours follow a normal curve around 17:00, with a deviation of three hours."""
    shares: Floats = np.exp(-((((np.arange(24) - 17 + 12) % 24 - 12) / 3) ** 2) / 2)
    return shares / float(shares.sum())


def hourly_arrivals(by_hour: Floats, stay: int, calendar: Calendar) -> Arrivals:
    """On the hour, over the whole days that the period touches. Every car comes once a day, however long the day."""
    first, last = zones.from_wall(np.array([calendar.day[0], calendar.day[-1] + 1]) * DAY, calendar.zone)[0]
    at = np.arange(first, last, HOUR)
    wall = zones.to_wall(at, calendar.zone)
    day, hour = wall // DAY - calendar.day[0], wall % DAY // HOUR
    # Those of the hour that spring skips come in the next, and those of the hour that autumn repeats in the first.
    by_now = np.cumsum(by_hour)[hour]
    before = np.where(np.diff(day, prepend=-1), 0, np.roll(by_now, 1))
    return Arrivals(at, day, np.round(by_now - before, 15), at + stay)


def window_arrivals(window: tuple[int, int], calendar: Calendar) -> Arrivals:
    """The whole fleet arrives as the daily window opens, and leaves as it closes. The window is in seconds of the
    day."""
    days = np.arange(calendar.day[0], calendar.day[-1] + 1)
    opens, closes = (
        zones.from_wall(days * DAY + window[0] + length, calendar.zone)[0] for length in (0, window_length(window))
    )
    return Arrivals(opens, days - days[0], np.ones(len(days)), closes)
