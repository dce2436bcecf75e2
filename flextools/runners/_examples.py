"""The synthetic files of `flextools example`."""

from collections.abc import Callable
from datetime import datetime
from math import sqrt
from typing import Any

import numpy as np

from flextools import zones
from flextools.arrays import Floats
from flextools.models.buildings.heating import Conditions, Heater, simulate
from flextools.models.buildings.thermal import Building
from flextools.models.calendar import SEASONS, Calendar
from flextools.models.cars.fleet import DISTANCES_KM
from flextools.models.markets.balancing import BalancingGenerator
from flextools.notation import DAY, HOUR, MINUTE
from flextools.tables.formats.textout import csv_bytes
from flextools.tables.frame import table_of, time_column

_ZONE = "Europe/Riga"


def _period(start: datetime, end: datetime, zone: str = _ZONE, step: int = HOUR) -> Calendar:
    first = zones.instant_of(start, zone)
    return Calendar(first, (zones.instant_of(end, zone) - first) // step, step, zone)


def _year(year: int, zone: str = _ZONE) -> Calendar:
    return _period(datetime(year, 1, 1), datetime(year + 1, 1, 1), zone)


def _spells(calendar: Calendar, seed: int, days: float) -> Floats:
    """Noise with a standard deviation of 1 that stays on one side for about so many days."""
    knots = np.arange(0, calendar.steps + days * DAY / calendar.step, days * DAY / calendar.step)
    noise: Floats = np.interp(np.arange(calendar.steps), knots, np.random.default_rng(seed).standard_normal(len(knots)))
    return noise * sqrt(1.5)


def _winter(calendar: Calendar) -> Floats:
    """1 in mid-January, -1 in mid-July."""
    return np.cos(2 * np.pi * (calendar.wall / DAY - 15) / 365.2425)


def _bump(calendar: Calendar, hour: float, width: float) -> Floats:
    return np.exp(-(((calendar.second_of_day / HOUR - hour) / width) ** 2))


def _price(calendar: Calendar, seed: int) -> Floats:
    peaks = (_bump(calendar, 8, 2) + 1.3 * _bump(calendar, 19, 2.5)) * np.where(calendar.workday, 40, 18)
    sun = _bump(calendar, 13, 3) * 16 * (1 - _winter(calendar))
    return np.round(
        62
        + 12 * _winter(calendar)
        + peaks
        - sun
        + 18 * _spells(calendar, seed, 2)
        + 7 * _spells(calendar, seed + 1, 0.1),
        2,
    )


def _load_kw(calendar: Calendar) -> Floats:
    people = 0.5 * _bump(calendar, 7, 1.2) * calendar.workday + 0.6 * _bump(calendar, 12, 3) * ~calendar.workday
    load: Floats = (0.35 + people + 0.9 * _bump(calendar, 19, 2)) * (1 + 0.25 * _winter(calendar))
    return load * np.exp(0.15 * _spells(calendar, 5, 0.1))


def _series(calendar: Calendar, **columns: Any) -> bytes:
    return csv_bytes(table_of({"time": time_column(calendar.times, calendar.zone), **columns}), True)


def _history() -> bytes:
    calendar = _year(2024)
    balancing = BalancingGenerator(0.6, 0.45, 1.6, 0.55, balancing_period=2 * HOUR)
    market = balancing.draw(_price(calendar, 1), HOUR, np.random.default_rng(3))
    return _series(
        calendar, price_eur_mwh=market.price, direction=market.direction, balancing_price_eur_mwh=market.balancing_price
    )


def _climate(calendar: Calendar) -> tuple[Floats, Floats]:
    """Outdoor temperature and irradiance."""
    summer = -_winter(calendar)
    sun = np.maximum(0.42 * np.cos(2 * np.pi * (calendar.second_of_day / DAY - 0.5)) + 0.27 * summer, 0)
    clear = np.clip(0.7 + 0.25 * _spells(calendar, 7, 1), 0.15, 1)
    temperature = 7 + 11 * summer + 5 * (_bump(calendar, 14, 5) - 0.37) + 3.5 * _spells(calendar, 8, 3)
    return np.round(temperature, 1) + 0.0, np.round(1200 * sun * clear)


def _weather() -> bytes:
    calendar = _year(2001, "+02:00")
    temperature, sun = _climate(calendar)
    return _series(calendar, temp_out_c=temperature, solar_w_m2=sun)


def _logger() -> bytes:
    """A house that loses 167 W/K, with setpoints that jump about and a noisy sensor."""
    calendar = _period(datetime(2024, 3, 4), datetime(2024, 3, 14), step=30 * MINUTE)
    house = Building(*np.array([[1.5], [12], [1], [5], [np.inf], [4], [0]]))
    temperature, sun = (values[:, None] for values in _climate(calendar))
    setpoint = np.where(_spells(calendar, 9, 0.3) > -0.3, 22.0, 15.0)[:, None]
    course = simulate(
        house, Heater(np.array([6.0])), Conditions(temperature, house.gains_kw(sun), setpoint, calendar.step)
    )
    readings = np.round(course.temp_in_c[:, 0] + np.random.default_rng(11).normal(0, 0.05, calendar.steps), 2)
    return _series(
        calendar,
        temp_in_c=readings,
        temp_out_c=temperature[:, 0],
        heat_kw=np.round(course.heat_kw[:, 0], 3),
        solar_w_m2=sun[:, 0],
    )


def _heating() -> bytes:
    calendar = _year(2024)
    home = Building(*np.array([[1.5], [12], [1], [6], [np.inf], [4], [0.4]]))
    temperature, sun = _climate(calendar)
    conditions = Conditions(temperature[:, None], home.gains_kw(sun[:, None]), np.full((calendar.steps, 1), 20.0), HOUR)
    return _series(
        calendar,
        price_eur_mwh=_price(calendar, 1),
        temp_out_c=temperature,
        solar_w_m2=sun,
        heat_kw=np.round(simulate(home, Heater(np.array([np.inf])), conditions).heat_kw[:, 0], 3),
        load_kw=np.round(_load_kw(calendar), 3),
    )


def _cars() -> bytes:
    """Twelve cars that come home on two evenings in five."""
    calendar, random = _period(datetime(2024, 1, 1), datetime(2024, 12, 30)), np.random.default_rng(12)
    day, car = np.nonzero(random.random((len(calendar.day_starts) - 1, 12)) < 0.4)
    midnight = calendar.times[calendar.day_starts[day]]
    arrival, departure = (
        time_column(midnight + MINUTE * random.integers(*minutes, len(day)), calendar.zone)
        for minutes in ((15 * 60, 22 * 60), (30 * 60, 33 * 60))
    )
    energy, power = np.round(random.uniform(4, 22, len(day)), 2), np.where(car % 3, 7.4, 3.7)
    columns = {"car": car + 1, "arrival": arrival, "departure": departure, "energy_kwh": energy, "max_kw": power}
    return csv_bytes(table_of(columns), True)


def _drivers() -> bytes:
    return ("share,distance_km,max_kw\n" + "".join(f"0.2,{km},3.7\n" for km in DISTANCES_KM)).encode()


def _district() -> bytes:
    return (
        b"building,node,count,area_m2,c_in_kwh_k,c_env_kwh_k,r_in_env_k_kw,r_env_out_k_kw,loss_w_k,solar_m2,gain_kw\n"
        b"old house,1,12,140,1.8,16,0.6,3.2,,4,0.4\n"
        b"new house,1,20,120,1.5,12,1,9,,5,0.4\n"
        b"flat,2,48,60,3.5,,,,55,1.5,0.25\n"
    )


def _load() -> bytes:
    return _series(_year(2022), load_kw=np.round(_load_kw(_year(2022)), 3))


def _profile() -> bytes:
    lines = ["season,day,time,load_kw,can_reduce_kw,can_increase_kw"]
    for season, running in zip(SEASONS, (24, 16, 10, 16), strict=True):
        for day, start, share in (
            ("weekday", "00:00", 0.5),
            ("weekday", "06:00", 1),
            ("weekday", "18:00", 0.5),
            ("weekend", "00:00", 0.5),
        ):
            lines.append(f"{season},{day},{start},{running * share:g},{running * share / 2:g},{30 - running * share:g}")
    return "".join(f"{line}\n" for line in lines).encode()


def _yearly_prices(start: datetime, end: datetime) -> bytes:
    """In the layout of Nord Pool's yearly files."""
    calendar = _period(start, end, "Europe/Brussels")
    lines = ["Elspot Prices in EUR/MWh;;;;", "Synthetic prices, not those of Nord Pool;;;;", ";Hours;EE;LV;LT"]
    for instant, *prices in zip(calendar.times, *(_price(calendar, seed) for seed in (10, 20, 30)), strict=True):
        when = zones.moment(instant, calendar.zone)
        lines.append(
            f"{when:%d-%m-%Y};{when.hour:02} - {(when.hour + 1) % 24:02};"
            + ";".join(f"{p:.2f}".replace(".", ",") for p in prices)
        )
    return "".join(f"{line}\r\n" for line in lines).encode()


def _meter() -> bytes:
    calendar = _period(datetime(2024, 10, 21), datetime(2024, 11, 4), step=15 * MINUTE)
    lines = ["Datum;Uhrzeit;Verbrauch"]
    for instant, load in zip(calendar.times, _load_kw(calendar), strict=True):
        lines.append(f"{zones.moment(instant, _ZONE):%d.%m.%Y;%H:%M};" + f"{load * 250:.1f}".replace(".", ","))
    return "".join(f"{line}\r\n" for line in lines).encode()


FILES: dict[str, tuple[str, Callable[[], bytes]]] = {
    "history.csv": ("day-ahead and balancing prices for 2024", _history),
    "profile.csv": ("typical weeks of a 30 kW heating load", _profile),
    "weather.csv": ("typical year of temperature and sun", _weather),
    "logger.csv": ("ten days of temperatures and heating in a house", _logger),
    "district.csv": ("three kinds of home on two nodes", _district),
    "heating.csv": ("prices, weather, heat demand and other load of a home in 2024", _heating),
    "cars.csv": ("charging records of a garage in 2024", _cars),
    "drivers.csv": ("kinds of driver, as --fleet has them unless told", _drivers),
    "load.csv": ("load of a home in 2022", _load),
    "prices-2023.csv": (
        "prices of three areas in December 2023",
        lambda: _yearly_prices(datetime(2023, 12, 1), datetime(2024, 1, 1)),
    ),
    "prices-2024.csv": (
        "prices of three areas in January 2024",
        lambda: _yearly_prices(datetime(2024, 1, 1), datetime(2024, 2, 1)),
    ),
    "meter.csv": ("meter export over a clock change, in Wh", _meter),
}
NEEDS = {
    "dr-scenarios": ["history.csv"],
    "dr-simulate": ["history.csv", "profile.csv"],
    "rc-fit": ["logger.csv", "weather.csv"],
    "heat-sim": ["weather.csv", "district.csv"],
    "sets-schedule": ["heating.csv", "history.csv", "weather.csv", "district.csv"],
    "hp-optimise": ["heating.csv", "district.csv"],
    "ev-charge": ["history.csv", "heating.csv", "cars.csv", "drivers.csv"],
    "cluster-sim": ["heating.csv", "district.csv", "cars.csv"],
    "convert": ["prices-2023.csv", "prices-2024.csv", "meter.csv"],
    "join": ["history.csv", "weather.csv", "load.csv"],
    "summary": ["history.csv"],
    "plot": ["history.csv"],
}
