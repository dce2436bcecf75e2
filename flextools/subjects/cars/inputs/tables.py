"""The tables that describe cars: charging records, kinds of driver, and hours of arrival."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from flextools.core import zones
from flextools.core.arrays import Bools, Floats, Ints, tidy
from flextools.core.errors import DataError, counted, listed
from flextools.core.notation import DAY, HOUR, MINUTE, format_duration, parse_clock
from flextools.core.notices import warn
from flextools.core.units import unit_of
from flextools.subjects.cars.commands import CarOptions
from flextools.subjects.cars.model.fleet import Drivers
from flextools.subjects.cars.model.stays import SCHEMES, Stays
from flextools.tables import quantities
from flextools.tables.frame import Frame, column_of, put_column
from flextools.tables.layouts.plan import header_called
from flextools.tables.records import Records
from flextools.tables.select import cell_texts

_ARRIVAL = "arrival", "arrival_time", "plug_in", "plugin", "connection_time", "start", "start_time"
_DEPARTURE = "departure", "departure_time", "plug_out", "plugout", "disconnect_time", "end", "end_time"
_POWER = "max_kw", "max_power_kw", "power_kw", "charger_kw"
_SHARE = "share", "share_pct", "count", "weight", "probability", "fraction", "percent"
_FASTEST_KW = 150
"""A record that seems to show more has a wrong time or unit, more likely."""
_SLACK = 1 + 1e-9
NO_SCHEME = -1


@dataclass(frozen=True)
class Sessions:
    frame: Frame
    """With its times as instants, and the power that each record is taken to have."""
    stays: Stays
    no_departure: Bools
    chargers: list[str]
    """The names of those that cars share."""


def sessions_of(records: Records, options: CarOptions, zone: str) -> Sessions:
    frame = records.frame
    headers = [_needed(records, names) for names in (_ARRIVAL, _DEPARTURE)]
    arrival = _arrivals(records, headers[0], zone)
    departure = records.instants(headers[1], zone, arrival)
    frame.refuse(departure < arrival, headers[1], "is before the arrival. Correct it, or leave it empty.")
    energy, given = amounts(frame, "energy_kwh", None), frame.data
    for header, instants in zip(headers, (arrival, departure), strict=True):
        given = put_column(given, header, column_of(instants).cast(pa.int64()).cast(pa.timestamp("s", zone)))

    power = amounts(frame, _power_name(frame), np.nan)
    if (unknown := np.isnan(power)).any():
        power = np.where(unknown, options.max_kw, power)
        if not options.given(CarOptions.max_kw):
            # The energy did go in, so the charger was at least that strong, and the stay more than no time.
            departure = np.where(unknown & (departure == arrival), arrival + MINUTE, departure)
            done = records.instants("charged_until", zone, arrival) if "charged_until" in frame.columns else departure
            by_done, by_stay = (
                np.divide(
                    HOUR * energy / options.charging_efficiency, end - arrival, out=0 * energy, where=end > arrival
                )
                for end in (done, departure)
            )
            shown = np.minimum(np.maximum(by_stay, by_done * (by_done <= _FASTEST_KW)), _FASTEST_KW) * unknown
            raised, power = int((shown > power).sum()), np.maximum(shown, power)
            most = f" (up to {shown.max():.3g} kW, {frame.place(int(shown.argmax())).rpartition(', ')[2]})"
            warn(
                f"{frame.name}: {counted(int(unknown.sum()), 'record')} with no max_kw got {options.max_kw:g} kW"
                + f", or in {raised:,} the higher mean power that they show{most}" * bool(raised)
                + ". Give --max-kw, or --col max_kw=NAME."
            )
    given = put_column(given, "max_kw", tidy(power))
    if (open_ended := np.isnan(departure)).any():
        needed = HOUR * np.divide(energy / options.charging_efficiency, power, out=0 * energy, where=power > 0)
        departure = np.where(open_ended, arrival + np.maximum(needed, options.stay), departure)
        warn(
            f"{frame.place(int(np.argmax(open_ended)))}: {counted(int(open_ended.sum()), 'record')} with no departure, "
            f"this the first. They charge at once, and stay {format_duration(options.stay)} or until full."
        )
    scheme, battery = schemes(frame), amounts(frame, "battery_kwh", options.car_battery_kwh)
    _note_overfull(records, options, energy, battery, "record")
    count = amounts(frame, "count", 1.0)
    stays = Stays.of(count, arrival, departure, energy, power, battery, scheme, scheme)
    names, charger = _chargers(records) if options.charger_kw is not None else ([], stays.charger)
    stays = replace(stays, charger=charger, so_far_kwh=amounts(frame, "so_far_kwh", np.nan, signed=True))
    return Sessions(frame.with_data(given), stays, open_ended, names)


def _chargers(records: Records) -> tuple[list[str], Ints]:
    """A record that names none has one of its own."""
    texts, codes = cell_texts(records.frame.data[_needed(records, ("charger", "charger_id", "station_id"))])
    names = [text for text in texts if text]
    if not names:
        warn(f"{records.frame.name}: no record names a charger, so --charger-kw limits nothing.")
    numbers = {name: number for number, name in enumerate(names)}
    return names, np.array([numbers.get(text, -1) for text in texts])[codes]


def drivers_of(records: Records, options: CarOptions) -> Drivers:
    frame = records.frame
    energy = amounts(frame, "energy_kwh", np.nan)
    energy = np.where(np.isnan(energy), amounts(frame, "distance_km", np.nan) * options.consumption / 100, energy)
    if np.isnan(energy).any():
        raise DataError(f"{frame.place(int(np.argmax(np.isnan(energy))))}: has no distance_km or energy_kwh. Give one.")
    battery = amounts(frame, "battery_kwh", options.car_battery_kwh)
    _note_overfull(records, options, energy, battery, "driver")
    return Drivers(_shares(frame), energy, amounts(frame, _power_name(frame), options.max_kw), battery)


def hours_of(records: Records, zone: str) -> Floats:
    """The share of each hour of the day."""
    frame = records.frame
    if header := records.header(_ARRIVAL):
        own_zone = records.options.tz or (records.layout and records.layout.home) or zone
        seconds = zones.to_wall(_arrivals(records, header, zone).astype(np.int64), own_zone) % DAY
        return np.bincount(seconds // HOUR, minlength=24) / len(seconds)
    header = _needed(records, ("hour", "time"))
    texts, codes = cell_texts(frame.data[header])
    hours = []
    for code, text in enumerate(texts):
        try:
            hours.append(parse_clock(text) % DAY // HOUR)
        except ValueError:
            raise frame.fault(int(np.argmax(codes == code)), header, "is no hour. Write it like 17 or 17:00.") from None
    if not records.header(_SHARE) and (others := [name for name in frame.columns if name != header]):
        warn(
            f"{frame.name}: has no share, so all its rows count alike, and {listed(others)} did not. "
            "Name it with --col share=NAME."
        )
    return np.bincount(np.array(hours)[codes], _shares(frame), 24).astype(np.float64)


def _note_overfull(records: Records, options: CarOptions, energy: Floats, battery: Floats, noun: str) -> None:
    # Only V2G has a use for the option's size.
    holds = battery if options.v2g else amounts(records.frame, "battery_kwh", np.inf)
    if (over := energy > holds * _SLACK).any():
        row = int(np.argmax(over))
        warn(
            f"{records.frame.place(row)}: {counted(int(over.sum()), noun)} with more energy_kwh than the battery "
            f"holds, here {energy[row]:g} kWh for {battery[row]:g}. All of it is charged. Check battery_kwh"
            + " and --car-battery-kwh" * bool(options.v2g)
            + "."
        )


def _needed(records: Records, names: tuple[str, ...]) -> str:
    if header := records.header(names):
        return header
    frame = records.frame
    raise DataError(
        f"{frame.name}: no column {names[0]} among {listed(frame.columns)}. Name it with --col {names[0]}=NAME."
    )


def _arrivals(records: Records, header: str, zone: str) -> Floats:
    instants = records.instants(header, zone)
    records.frame.refuse(np.isnan(instants), header, "gives no arrival. Fill it in, or delete the row.")
    return instants


def _power_name(frame: Frame) -> str:
    return next((name for name in _POWER if quantities.find(frame, name)), "max_kw")


def amounts(frame: Frame, wanted: str, otherwise: float | None, signed: bool = False) -> Floats:
    """A column of numbers, not negative unless `signed`. With nothing `otherwise`, it must be there and full."""
    find = quantities.require if otherwise is None else quantities.find
    header = find(frame, wanted) if unit_of(wanted) else header_called(wanted, frame.columns)
    if header is None or (otherwise is not None and frame.data[header].null_count == len(frame)):
        return np.full(len(frame), otherwise)
    values = quantities.values(frame, header, wanted)
    frame.refuse((values < -1e9 * signed) | (values > 1e9), header, "is negative, or far too large. Correct it.")
    if otherwise is None:
        frame.refuse(np.isnan(values), header, "gives no amount. Fill it in, or delete the row.")
        return values
    return np.where(np.isnan(values), otherwise, values)


def _shares(frame: Frame) -> Floats:
    name = next((name for name in _SHARE if header_called(name, frame.columns)), None)
    weights: Floats = amounts(frame, name, None) if name else np.ones(len(frame))
    if not weights.any():
        raise DataError(f"{frame.name}: all its shares are zero. Correct them.")
    return weights / float(weights.sum())


def schemes(frame: Frame, name: str = "scheme", needed: bool = False) -> Ints:
    if (header := header_called(name, frame.columns)) is None:
        if needed:
            raise DataError(f"{frame.name}: has no column {name}. Add it.")
        return np.full(len(frame), NO_SCHEME)
    texts, codes = cell_texts(frame.data[header])
    numbers = {name: number for number, name in enumerate(SCHEMES)} | ({} if needed else {"": NO_SCHEME})
    frame.refuse(
        np.array([text.lower() not in numbers for text in texts])[codes], header, f"is none of {listed(SCHEMES)}."
    )
    return np.array([numbers[text.lower()] for text in texts])[codes]
