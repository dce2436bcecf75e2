"""The stays of cars at a charger, and the steps in which each can charge."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from flextools.core import limits
from flextools.core.arrays import Bools, Floats, Ints, ranges
from flextools.core.calendar import Calendar
from flextools.core.errors import DataError
from flextools.core.notation import DAY, HOUR, window_length
from flextools.scheduling.model.power_node import Conversion

SCHEMES = ("dumb", "tou", "flex", "llf", "smart")
DUMB, TOU, FLEX, LLF, SMART = range(len(SCHEMES))
_KW_PER_AMPERE, _MOST_ON_ONE_PHASE_KW = 0.23, 7.4


@dataclass(frozen=True)
class Stays:
    """Each stands for `count` cars, which need not be a whole number. Energies and powers are those of one."""

    record: Ints
    """The row of the results that it belongs to."""
    count: Floats
    arrival: Floats
    departure: Floats
    energy_kwh: Floats
    """What the battery lacks on arrival."""
    max_kw: Floats
    battery_kwh: Floats
    scheme: Ints
    acts: Ints
    """The scheme by which it charges and pays this time."""
    charger: Ints
    """The one whose power it shares, or -1."""
    so_far_kwh: Floats
    """What the battery has gained by the start of the period. NaN if that is not known."""
    running_h: Floats
    """How long it has been charging by then."""

    @classmethod
    def of(
        cls,
        count: Floats,
        arrival: Floats,
        departure: Floats,
        energy_kwh: Floats,
        max_kw: Floats,
        battery_kwh: Floats,
        scheme: Ints | int,
        acts: Ints | int,
    ) -> "Stays":
        """Each is a record of its own, with a charger of its own and no known past."""
        none = np.zeros(len(count), np.int64)
        cars = count, arrival, departure, energy_kwh, max_kw, battery_kwh, none + scheme, none + acts
        return cls(np.arange(len(count)), *cars, none - 1, np.full(len(count), np.nan), np.zeros(len(count)))

    def __len__(self) -> int:
        return len(self.record)

    def at(self, rows: Ints | Bools) -> "Stays":
        return Stays(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def joined(cls, parts: Sequence["Stays"]) -> "Stays":
        whole = cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))
        return whole.at(whole.count > 0)


@dataclass(frozen=True)
class ChargingTerms:
    """The rules of charging that hold for all cars of a site."""

    window: tuple[int, int] | None = None
    """The hours in which smart cars may charge."""
    charging_efficiency: float = 1.0
    """Each way."""
    v2g: bool = False
    car_min_soc: float = 0.2
    wear_cost: float = 0.0
    """Per MWh discharged."""
    most_export_kw: float | None = None
    """Cars do not discharge so far that the site exports more."""
    chargers: int | None = None
    """How many cars can charge at once."""
    charger_kw: float | None = None
    """What the cars at one charger share."""
    min_current: float = 0.0
    phases: int | None = None
    """Without it, three for a car that takes more than one phase gives."""
    min_charge_time: int = 0

    @property
    def switches(self) -> bool:
        return self.min_current > 0

    @property
    def ties_cars(self) -> bool:
        """Whether a car's plan takes more than its cheapest steps."""
        return self.v2g or self.switches or self.chargers is not None or self.charger_kw is not None


class Slots:
    """One for each stay and each step that it touches, stay by stay. Energies are one car's, at the meter."""

    def __init__(
        self, stays: Stays, calendar: Calendar, terms: ChargingTerms, window: tuple[int, int] | None = None
    ) -> None:
        self.stays, self.calendar, self.terms = stays, calendar, terms
        begin, end = (np.clip(at, calendar.start, calendar.end) for at in (stays.arrival, stays.departure))
        self.first_step = ((begin - calendar.start) // calendar.step).astype(np.int64)
        self.lengths = (np.ceil((end - calendar.start) / calendar.step).astype(np.int64) - self.first_step) * (
            end > begin
        )
        if self.lengths.sum() > limits.STEPS:
            raise DataError(
                f"The stays touch more than {limits.STEPS:,} steps, which is the limit. "
                "Give a longer --step, or a shorter period."
            )
        self.starts = np.cumsum(self.lengths) - self.lengths
        self.owner, self.step = ranges(self.first_step, self.lengths)

        times = calendar.times[self.step].astype(np.float64)
        since, until = np.maximum(begin[self.owner] - times, 0), np.minimum(end[self.owner] - times, calendar.step)
        if window:
            since, until = (seconds_within(window, at + calendar.wall[self.step]) for at in (since, until))
        self.most_kwh: Floats = stays.max_kw[self.owner] * (until - since) / HOUR

        def seconds(since: Floats, until: Floats) -> Floats:
            if not window:
                return until - since
            return seconds_within(window, _wall(until, calendar)) - seconds_within(window, _wall(since, calendar))

        whole = seconds(stays.arrival, stays.departure)
        before, after = (
            seconds(np.minimum(stays.arrival, begin), np.minimum(begin, stays.departure)),
            seconds(np.maximum(end, stays.arrival), np.maximum(stays.departure, end)),
        )
        self.after_kwh: Floats = terms.charging_efficiency * stays.max_kw * after / HOUR
        """The most that each could get after the period."""
        # A stay needs the share of its energy that lies in the period. A car that charges at once waits for no share.
        per_second = np.divide(stays.energy_kwh, whole, out=0.0 * whole, where=whole > 0)
        later = np.minimum(per_second * after, self.after_kwh) * (stays.acts == SMART)
        touches = (stays.arrival < calendar.end) & ((stays.arrival >= calendar.start) | (end > begin))
        known = ~np.isnan(stays.so_far_kwh) & (stays.arrival < calendar.start)
        self.before_kwh: Floats = np.where(known, stays.so_far_kwh, per_second * before)
        self.need_kwh: Floats = np.maximum(stays.energy_kwh - self.before_kwh - later, 0) * touches
        """Into the battery."""
        self.left_for_later_kwh: Floats = later

    @cached_property
    def count(self) -> Floats:
        return self.stays.count[self.owner]

    @cached_property
    def floor_kwh(self) -> Floats:
        """The gain below which each battery may not discharge. It leaves full, and may arrive below that floor."""
        usable = (1 - self.terms.car_min_soc) * self.stays.battery_kwh
        return self.need_kwh + self.left_for_later_kwh - usable

    @cached_property
    def least_kwh(self) -> Floats:
        """Of each slot in which the car is on."""
        max_kw = self.stays.max_kw
        phases = self.terms.phases or np.where(max_kw > _MOST_ON_ONE_PHASE_KW, 3, 1)
        share = np.minimum(self.terms.min_current * _KW_PER_AMPERE * phases / np.maximum(max_kw, 1e-9), 1)
        least: Floats = share[self.owner] * self.most_kwh
        return least

    @property
    def run_steps(self) -> int:
        return -(-self.terms.min_charge_time // self.calendar.step)

    def running_h(self, net_kwh: Floats, step: int) -> Floats:
        """How long each stay's cars have been on when that step begins, as far as the shortest run needs to know."""
        hours, on = np.zeros(len(self.stays)), self.first_step + self.lengths >= step
        for back in range(1, self.run_steps + 1):
            hours += on * (step - back == -1) * self.stays.running_h
            on &= step - back >= self.first_step
            on[on] = np.abs(net_kwh[(self.starts + step - back - self.first_step)[on]]) > 1e-7
            hours += on * self.calendar.step_hours
        return np.minimum(hours, self.run_steps * self.calendar.step_hours)

    def by_stay(self, values: Floats) -> Floats:
        return np.bincount(self.owner, values, len(self.stays)).astype(np.float64)

    def power_kw(self, kwh: Floats) -> Floats:
        """Of all cars together, in each step."""
        return np.bincount(self.step, self.count * kwh, self.calendar.steps) / self.calendar.step_hours

    @property
    def conversion(self) -> Conversion:
        return Conversion(self.terms.charging_efficiency, 1 / self.terms.charging_efficiency)


def _wall(instants: Floats, calendar: Calendar) -> Floats:
    """Beyond the period, its clock runs on as it was."""
    step = np.clip((instants - calendar.start) // calendar.step, 0, calendar.steps - 1).astype(np.int64)
    return instants + (calendar.wall - calendar.times)[step]


def seconds_within(window: tuple[int, int], wall: Floats) -> Floats:
    """How long a daily window has been open in all, by each time on the local clock."""
    days, into = np.divmod(wall - window[0], DAY)
    seconds: Floats = days * window_length(window) + np.minimum(into, window_length(window))
    return seconds


def running_sums(values: Floats, owner: Ints) -> Floats:
    """Within each run of one owner."""
    total = np.cumsum(values, dtype=np.longdouble)
    firsts = np.flatnonzero(np.diff(owner, prepend=-1))
    return (total - np.repeat((total - values)[firsts], np.diff(firsts, append=len(owner)))).astype(np.float64)


def fill_slots(room: Floats, owner: Ints, amount: Floats, rank: Ints | None = None) -> Floats:
    """Each owner's amount in its slots: in their order, or in that of their rank."""
    if rank is not None and len(rank):
        order, result = np.argsort(owner * (rank.max() + 1) + rank), np.empty_like(room)
        result[order] = fill_slots(room[order], owner, amount)
        return result
    left = amount[owner] - running_sums(room, owner) + room
    return np.where(left > 1e-9, np.minimum(left, room), 0)
