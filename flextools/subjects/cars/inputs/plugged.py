"""The cars that are plugged in when one run ends and the next begins."""

from dataclasses import replace
from typing import Any

import numpy as np

from flextools.core.arrays import Floats
from flextools.core.calendar import Calendar
from flextools.core.errors import DataError, counted
from flextools.core.notices import warn
from flextools.subjects.cars.inputs.tables import amounts, schemes
from flextools.subjects.cars.model.chargers import Groups
from flextools.subjects.cars.model.stays import SCHEMES, Stays
from flextools.tables.frame import time_column
from flextools.tables.records import Records
from flextools.tables.select import texts_or_blank


def plugged_rows(groups: Groups, calendar: Calendar, steps: int, chargers: list[str]) -> dict[str, Any]:
    """The state's columns for the cars that stay beyond so many steps."""
    parts, end = [], calendar.start + steps * calendar.step
    for slots, net in groups:
        gained = slots.before_kwh + slots.by_stay(slots.conversion.gain(net) * (slots.step < steps))
        own = replace(slots.stays, so_far_kwh=gained, running_h=slots.running_h(net, steps))
        parts.append(own.at((own.arrival < end) & (own.departure > end)))
    stays = Stays.joined(parts)
    times = {name: np.round(getattr(stays, name)).astype(np.int64) for name in ("arrival", "departure")}
    return {
        **{name: time_column(instants, calendar.zone) for name, instants in times.items()},
        **{name: np.round(getattr(stays, name), 10) for name in ("energy_kwh", "so_far_kwh", "running_h", "max_kw")},
        "car_battery_kwh": stays.battery_kwh,
        "count": stays.count,
        "scheme": np.array(SCHEMES)[stays.scheme],
        "acts_as": np.array(SCHEMES)[stays.acts],
        "charger": np.array([*chargers, ""])[stays.charger],
    }


def with_plugged(stays: Stays, stored: Records, calendar: Calendar, chargers: list[str], first_record: int) -> Stays:
    """A stored car goes on as the record with its arrival, whose departure and energy may have changed since.

    One that has no record is added, with a number from `first_record` on. `chargers` gains any new names.
    """
    carried = _stays_of(stored, calendar, chargers)
    waiting = np.flatnonzero((stays.arrival < calendar.start) & (stays.departure > calendar.start)).tolist()
    earlier, left = np.flatnonzero(stays.arrival < calendar.start).tolist(), list(range(len(carried)))
    so_far, running = stays.so_far_kwh.copy(), stays.running_h.copy()
    for alike in (("arrival", "acts", "scheme", "energy_kwh", "max_kw"), ("arrival", "acts", "scheme")):
        rows: dict[tuple[float, ...], list[int]] = {}
        for row in earlier:
            rows.setdefault(_key(stays, row, alike), []).append(row)
        for car in list(left):
            if found := rows.get(_key(carried, car, alike)):
                left.remove(car)
                earlier.remove(row := found.pop(0))
                so_far[row] = carried.so_far_kwh[car] if np.isnan(so_far[row]) else so_far[row]
                running[row] = carried.running_h[car]
    if unknown := [row for row in waiting if np.isnan(so_far[row])]:
        so_far[unknown] = 0
        warn(
            f"{stored.frame.name}: lacks {counted(len(unknown), 'car')} that had arrived by then. Those are taken to "
            "have got nothing yet. Give what they have got in the records' column so_far_kwh."
        )
    added = replace(carried.at(np.array(left, np.int64)), record=first_record + np.arange(len(left)))
    return Stays.joined([replace(stays, so_far_kwh=so_far, running_h=running), added])


def _key(stays: Stays, row: int, names: tuple[str, ...]) -> tuple[float, ...]:
    return tuple(round(float(getattr(stays, name)[row]), 0 if name == "arrival" else 6) for name in names)


def _stays_of(stored: Records, calendar: Calendar, chargers: list[str]) -> Stays:
    frame = stored.frame
    if not len(frame):
        none = np.zeros(0)
        return Stays.of(none, none, none, none, none, none, 0, 0)

    def instants(name: str) -> Floats:
        if name not in frame.columns:
            raise DataError(f"{frame.name}: has a car, but no column {name}. Give the state view of the run before.")
        values = stored.instants(name, calendar.zone)
        frame.refuse(np.isnan(values), name, "is no time. Fill it in.")
        return values

    energy, power, size = (amounts(frame, name, None) for name in ("energy_kwh", "max_kw", "car_battery_kwh"))
    times, kinds = (
        (instants("arrival"), instants("departure")),
        (schemes(frame, "scheme", True), schemes(frame, "acts_as", True)),
    )
    stays = Stays.of(amounts(frame, "count", 1.0), *times, energy, power, size, *kinds)
    texts, codes = texts_or_blank(frame, "charger")
    chargers += [text for text in texts if text and text not in chargers]
    return replace(
        stays,
        charger=np.array([chargers.index(text) if text else -1 for text in texts])[codes],
        so_far_kwh=amounts(frame, "so_far_kwh", None, signed=True),
        running_h=amounts(frame, "running_h", 0.0),
    )
