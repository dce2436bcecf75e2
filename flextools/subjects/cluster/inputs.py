"""The battery, heat pumps and cars that the options give."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from flextools.core.arrays import Floats
from flextools.core.errors import DataError, UsageError
from flextools.core.notices import warn
from flextools.scheduling.inputs.batteries import in_use
from flextools.scheduling.inputs.site_states import StoredSite
from flextools.scheduling.inputs.sites import Meters
from flextools.scheduling.inputs.states import STORED_COST, first_state
from flextools.scheduling.model.battery import Battery
from flextools.scheduling.model.planning import Device, prefixed_with
from flextools.scheduling.model.site import Site
from flextools.scheduling.model.targets import FinalLevel
from flextools.scheduling.options import BatteryUseOptions
from flextools.subjects.buildings.inputs.stock import BuildingStock, warn_if_no_sun
from flextools.subjects.cars.inputs.cars import Cars
from flextools.subjects.cars.model.smart import SmartCharging
from flextools.subjects.cars.model.stays import SMART, Slots
from flextools.subjects.cluster.commands import BatteryOptions, ClusterSimOptions
from flextools.subjects.cluster.model.devices import SiteBattery
from flextools.subjects.heating.commands import BuildingOptions
from flextools.subjects.heating.inputs.heat_pumps import first_state_of, heat_pumps
from flextools.subjects.heating.model.heat_pump_control import ControlledHeatPump
from flextools.tables.frame import KEYS

_USUAL_C_RATE = 0.1


@dataclass
class Members:
    """What is planned together, with the state that it starts in."""

    battery: Battery
    devices: dict[str, Device]
    first: dict[str, Floats]
    stored_cost: Floats
    """What the battery's energy has cost. NaN if no earlier run says."""
    buildings: pa.Table | None = None
    """Their keys."""
    chargers: list[str] = field(default_factory=list)


def check_battery(options: BatteryOptions) -> None:
    low, high, final = options.min_soc, options.max_soc, options.final_soc
    if low > high:
        raise UsageError(f"--min-soc is above --max-soc: {100 * low:g} % and {100 * high:g} %. Swap them.")
    if final is not None and final > high:
        raise UsageError(f"--final-soc is above the --max-soc of {100 * high:g} %. Lower it, or raise that.")
    needing = BatteryOptions.final_soc, BatteryOptions.battery_kw, BatteryOptions.battery_wear_cost
    if not options.given(BatteryOptions.battery_kwh):
        options.refuse((*needing, *BatteryUseOptions.all_options()), "needs --battery-kwh")


def wear_cost_of(options: ClusterSimOptions) -> float:
    """Of the battery."""
    if (own := options.battery.battery_wear_cost) is not None:
        return own
    if options.cars.v2g and options.cars.wear_cost and options.battery.battery_kwh:
        warn("With --v2g, --wear-cost is that of the cars alone. Give the battery's with --battery-wear-cost.")
    return 0.0 if options.cars.v2g else options.cars.wear_cost


def members_of(
    options: ClusterSimOptions,
    meters: Meters,
    site: Site,
    stock: BuildingStock | None,
    cars: Cars | None,
    stored: StoredSite | None,
    with_battery: bool = True,
) -> Members:
    own, frame = options.battery, stored.of("site").frame if stored else None
    size, low, high, final = own.battery_kwh * with_battery, own.min_soc, own.max_soc, own.final_soc
    usual = {"battery_kwh": np.array([size * (low if own.initial_soc is None else own.initial_soc)])}
    bounds = {"battery_kwh": (0.0, own.battery_kwh), STORED_COST: (0.0, np.inf)}
    first = first_state(frame, meters.labels, site, usual | {STORED_COST: np.array([np.nan])}, bounds, {}, ())
    first |= usual if own.by_flag(BatteryOptions.initial_soc) or not with_battery else {}
    first["battery_stored_kwh"] = level = first.pop("battery_kwh") - size * low

    power = np.array([_USUAL_C_RATE * size if own.battery_kw is None else own.battery_kw * bool(size)])
    end = None if final is None else FinalLevel(np.array([size * (final - low)]), level)
    battery = Battery(power, power, np.array([size * (high - low)]), own.efficiency if size else 1.0, end)
    if size:
        battery = in_use(own.use, battery, site.calendar, wear_cost_of(options), np.ones(1), (low, high))
    members = Members(battery, {"battery": SiteBattery(battery)}, first, first.pop(STORED_COST))
    for device, there, flag in (("building", stock, "--building"), ("car", cars, "--sessions or --fleet")):
        if stored and not there and len(rows := stored.of(device).frame):
            raise DataError(f"{rows.place(0)}: is the state of a {device}, but the run has none. Give {flag}.")
    if stock:
        _add_heat_pumps(options, members, meters, site, stock, stored)
    if cars:
        _add_cars(members, site, cars, stored, bool(options.plan.days or stored))
    return members


def _add_heat_pumps(
    options: ClusterSimOptions,
    members: Members,
    meters: Meters,
    site: Site,
    stock: BuildingStock,
    stored: StoredSite | None,
) -> None:
    inputs, band = meters.inputs, options.buildings
    if "temp_out_c" not in inputs.values:
        raise DataError(f"{inputs.frame.name}: --building needs temp_out_c. Add it with `flextools join`.")
    warn_if_no_sun(stock, inputs)
    rows = np.arange(len(stock.frame))
    pump = heat_pumps(options.pump, band, stock, rows, Meters(inputs, stock.labels, 0 * rows, stock.count))
    members.devices["hp"] = ControlledHeatPump(pump)
    members.buildings = stock.labels.select([key for key in stock.labels.column_names if key in KEYS])
    frame = stored.of("building").frame if stored else None
    if frame is not None and not len(frame):
        warn(f"{frame.name}: has no buildings, so they start as in a first run.")
    usual, bounds = first_state_of(pump, band.initial_temp)
    first = first_state(frame or None, stock.labels, site, usual, bounds, {}, None)
    first |= {"temp_in_c": usual["temp_in_c"]} if band.by_flag(BuildingOptions.initial_temp) else {}
    members.first |= prefixed_with(first, "hp")


def _add_cars(members: Members, site: Site, cars: Cars, stored: StoredSite | None, is_one_of_many: bool) -> None:
    cars.outside(site.calendar, is_one_of_many)
    if (sessions := cars.sessions(site.calendar)) and np.isin(sessions.stays.scheme, range(SMART)).any():
        warn(f"{sessions.frame.name}: all its cars are planned as smart. Pipe in ev-charge for other schemes.")
    stays = cars.stays(site.calendar, {SMART: 1.0}, {}, stored=stored, all_planned=True)
    members.chargers = cars.chargers
    members.devices["ev"] = SmartCharging(Slots(stays, site.calendar, cars.terms, cars.terms.window))
