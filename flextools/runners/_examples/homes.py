"""The examples of markets, homes and cars."""

from datetime import datetime

import numpy as np

from flextools import zones
from flextools.models.buildings.heating import Conditions, Heater, simulate
from flextools.models.buildings.thermal import Building
from flextools.models.calendar import SEASONS
from flextools.models.cars.fleet import DISTANCES_KM
from flextools.models.markets.balancing import BalancingGenerator
from flextools.notation import HOUR, MINUTE
from flextools.runners._examples.shapes import ZONE, climate, home_kw, period, price, series, spells, year
from flextools.tables.formats.textout import csv_bytes
from flextools.tables.frame import table_of, time_column


def history() -> bytes:
    calendar = year(2024)
    balancing = BalancingGenerator(0.6, 0.45, 1.6, 0.55, balancing_period=2 * HOUR)
    market = balancing.draw(price(calendar, 1), HOUR, np.random.default_rng(3))
    return series(
        calendar, price_eur_mwh=market.price, direction=market.direction, balancing_price_eur_mwh=market.balancing_price
    )


def weather() -> bytes:
    calendar = year(2001, "+02:00")
    temperature, sun = climate(calendar)
    return series(calendar, temp_out_c=temperature, solar_w_m2=sun)


def logger() -> bytes:
    """A house that loses 167 W/K, with setpoints that jump about and a noisy sensor."""
    calendar = period(datetime(2024, 3, 4), datetime(2024, 3, 14), step=30 * MINUTE)
    house = Building(*np.array([[1.5], [12], [1], [5], [np.inf], [4], [0]]))
    temperature, sun = (values[:, None] for values in climate(calendar))
    setpoint = np.where(spells(calendar, 9, 0.3) > -0.3, 22.0, 15.0)[:, None]
    course = simulate(
        house, Heater(np.array([6.0])), Conditions(temperature, house.gains_kw(sun), setpoint, calendar.step)
    )
    readings = np.round(course.temp_in_c[:, 0] + np.random.default_rng(11).normal(0, 0.05, calendar.steps), 2)
    return series(
        calendar,
        temp_in_c=readings,
        temp_out_c=temperature[:, 0],
        heat_kw=np.round(course.heat_kw[:, 0], 3),
        solar_w_m2=sun[:, 0],
    )


def heating() -> bytes:
    calendar = year(2024)
    home = Building(*np.array([[1.5], [12], [1], [6], [np.inf], [4], [0.4]]))
    temperature, sun = climate(calendar)
    conditions = Conditions(temperature[:, None], home.gains_kw(sun[:, None]), np.full((calendar.steps, 1), 20.0), HOUR)
    return series(
        calendar,
        price_eur_mwh=price(calendar, 1),
        temp_out_c=temperature,
        solar_w_m2=sun,
        heat_kw=np.round(simulate(home, Heater(np.array([np.inf])), conditions).heat_kw[:, 0], 3),
        load_kw=np.round(home_kw(calendar), 3),
    )


def cars() -> bytes:
    """Twelve cars that come home on two evenings in five."""
    calendar, random = period(datetime(2024, 1, 1), datetime(2024, 12, 30)), np.random.default_rng(12)
    day, car = np.nonzero(random.random((len(calendar.day_starts) - 1, 12)) < 0.4)
    midnight = calendar.times[calendar.day_starts[day]]
    arrival, departure = (
        time_column(midnight + MINUTE * random.integers(*minutes, len(day)), calendar.zone)
        for minutes in ((15 * 60, 22 * 60), (30 * 60, 33 * 60))
    )
    energy, power = np.round(random.uniform(4, 22, len(day)), 2), np.where(car % 3, 7.4, 3.7)
    columns = {"car": car + 1, "arrival": arrival, "departure": departure, "energy_kwh": energy, "max_kw": power}
    return csv_bytes(table_of(columns), True)


def drivers() -> bytes:
    return ("share,distance_km,max_kw\n" + "".join(f"0.2,{km},3.7\n" for km in DISTANCES_KM)).encode()


def district() -> bytes:
    return (
        b"building,node,count,area_m2,c_in_kwh_k,c_env_kwh_k,r_in_env_k_kw,r_env_out_k_kw,loss_w_k,solar_m2,gain_kw\n"
        b"old house,1,12,140,1.8,16,0.6,3.2,,4,0.4\n"
        b"new house,1,20,120,1.5,12,1,9,,5,0.4\n"
        b"flat,2,48,60,3.5,,,,55,1.5,0.25\n"
    )


def load() -> bytes:
    return series(year(2022), load_kw=np.round(home_kw(year(2022)), 3))


def profile() -> bytes:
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


def yearly_prices(start: datetime, end: datetime) -> bytes:
    """In the layout of Nord Pool's yearly files."""
    calendar = period(start, end, "Europe/Brussels")
    lines = ["Elspot Prices in EUR/MWh;;;;", "Synthetic prices, not those of Nord Pool;;;;", ";Hours;EE;LV;LT"]
    for instant, *prices in zip(calendar.times, *(price(calendar, seed) for seed in (10, 20, 30)), strict=True):
        when = zones.moment(instant, calendar.zone)
        lines.append(
            f"{when:%d-%m-%Y};{when.hour:02} - {(when.hour + 1) % 24:02};"
            + ";".join(f"{p:.2f}".replace(".", ",") for p in prices)
        )
    return "".join(f"{line}\r\n" for line in lines).encode()


def meter() -> bytes:
    calendar = period(datetime(2024, 10, 21), datetime(2024, 11, 4), step=15 * MINUTE)
    lines = ["Datum;Uhrzeit;Verbrauch"]
    for instant, kw in zip(calendar.times, home_kw(calendar), strict=True):
        lines.append(f"{zones.moment(instant, ZONE):%d.%m.%Y;%H:%M};" + f"{kw * 250:.1f}".replace(".", ","))
    return "".join(f"{line}\r\n" for line in lines).encode()
