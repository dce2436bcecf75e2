"""The synthetic files of `flextools example`."""

from collections.abc import Callable
from datetime import datetime

from flextools.subjects.balancing import example as balancing
from flextools.subjects.buildings import example as buildings
from flextools.subjects.cars import example as cars
from flextools.subjects.grid import example as grid
from flextools.subjects.heating import example as heating
from flextools.subjects.hydro import example as hydro
from flextools.subjects.markets import example as markets
from flextools.subjects.portfolio import example as portfolio
from flextools.subjects.response import example as response
from flextools.subjects.settlement import example as settlement
from flextools.tools import example_tables as tables

FILES: dict[str, tuple[str, Callable[[], bytes]]] = {
    "history.csv": ("day-ahead and balancing prices for 2024", markets.history),
    "profile.csv": ("typical weeks of a 30 kW heating load", response.profile),
    "weather.csv": ("typical year of temperature and sun", buildings.weather),
    "logger.csv": ("ten days of temperatures and heating in a house", buildings.logger),
    "district.csv": ("three kinds of home on two nodes", buildings.district),
    "heating.csv": ("prices, weather, heat demand and other load of a home in 2024", heating.heating),
    "cars.csv": ("charging records of a garage in 2024", cars.cars),
    "drivers.csv": ("kinds of driver, as --fleet has them unless told", cars.drivers),
    "feeders.csv": ("nine feeders under two transformers", grid.network),
    "feeder-buildings.csv": ("their buildings, with the floor areas of Broka 2020, Table A4.7", grid.buildings),
    "feeder-load.csv": ("their other load in 2024", grid.load),
    "street.csv": ("low-voltage street of two cables, with their zero sequence", grid.street),
    "street-load.csv": ("load of its 36 single-phase homes, for two weeks of 2024", grid.street_load),
    "zones.csv": ("demand, generation and transfer capacity of two zones in 2024", grid.zones),
    "scada.csv": ("two weeks of a control area's actual and planned flow, by the minute", balancing.scada),
    "load.csv": ("load of a home in 2022", tables.load),
    "prices-2023.csv": (
        "prices of three areas in December 2023",
        lambda: tables.yearly_prices(datetime(2023, 12, 1), datetime(2024, 1, 1)),
    ),
    "prices-2024.csv": (
        "prices of three areas in January 2024",
        lambda: tables.yearly_prices(datetime(2024, 1, 1), datetime(2024, 2, 1)),
    ),
    "meter.csv": ("meter export over a clock change, in Wh", tables.meter),
    "tariff.toml": ("grid tariff with a peak charge", tables.TARIFF.encode),
    "plain-tariff.toml": ("grid tariff without one", tables.PLAIN_TARIFF.encode),
    "resources.csv": ("totals of a country's distributed resources", portfolio.RESOURCES.encode),
    "town.csv": ("medium-voltage network of three feeders", portfolio.TOWN.encode),
    "devices.csv": ("devices of every family in that network", portfolio.DEVICES.encode),
    "days.csv": ("prices and weather of a mild winter day and night, by the quarter hour", portfolio.days),
    "office.csv": ("load and outdoor temperature of an office that sheds load in five events", settlement.office),
    "events.csv": ("events of that office, with the committed power and the price", settlement.events),
    "sites.csv": ("pool of three such sites, one of them with PV", settlement.sites),
    "hydro/load.csv": ("load and wind of four areas in 2024", hydro.load),
    "hydro/inflow.csv": ("weekly inflow of a normal, a dry and a wet year", hydro.inflow),
    **{f"hydro/{name}.csv": (f"{name} of that system", text.encode) for name, text in hydro.TABLES.items()},
}
SYSTEMS = {"hydro": "hydro-dispatch"}
"""Folders, each of which is written as the folder that was asked for when it is named."""
NEEDS = {
    "dr-scenarios": ["history.csv"],
    "dr-simulate": ["history.csv", "profile.csv"],
    "dr-baseline": ["office.csv", "events.csv", "sites.csv"],
    "rc-fit": ["logger.csv", "weather.csv"],
    "heat-sim": ["weather.csv", "district.csv"],
    "sets-schedule": ["heating.csv", "history.csv", "weather.csv", "district.csv"],
    "hp-optimise": ["heating.csv", "district.csv"],
    "ev-charge": ["history.csv", "heating.csv", "cars.csv", "drivers.csv"],
    "cluster-sim": ["heating.csv", "district.csv", "cars.csv"],
    "feeder-flow": [
        "feeders.csv",
        "feeder-load.csv",
        "feeder-buildings.csv",
        "history.csv",
        "weather.csv",
        "zones.csv",
        "street.csv",
        "street-load.csv",
    ],
    "price-iterate": ["heating.csv", "zones.csv"],
    "ace-forecast": ["scada.csv"],
    "aof-search": ["scada.csv"],
    "hydro-dispatch": [file for file in FILES if file.startswith("hydro/")],
    "der-flex": ["days.csv", "devices.csv", "town.csv"],
    "der-potential": ["resources.csv"],
    "der-place": ["resources.csv", "town.csv", "days.csv"],
    "bill": ["heating.csv", "tariff.toml", "plain-tariff.toml"],
    "convert": ["prices-2023.csv", "prices-2024.csv", "meter.csv"],
    "join": ["history.csv", "weather.csv", "load.csv"],
    "project": ["heating.csv"],
    "summary": ["history.csv"],
    "plot": ["history.csv"],
}
