"""The options and columns of the devices that more than one command plans."""

from flextools.cli import kinds
from flextools.cli.common import COMFORT
from flextools.cli.declare import Column, Option

BUILDINGS = (
    Option("building", kinds.FILE, "One row for each building, as for heat-sim."),
    Option("count", kinds.number(0), "So many of each row, for a fleet. It multiplies the table's own count."),
    Option("min-temp", kinds.TEMPERATURE, "In the comfort hours. If given, it beats the table's setpoint.", "20"),
    Option("max-temp", kinds.TEMPERATURE, "Top of the band.", "24"),
    *COMFORT,
    Option("setback", kinds.TEMPERATURE, "Lowest temperature in the other hours. Without it, none."),
    Option("initial-temp", kinds.TEMPERATURE, "Start air and envelope here. Without it, as after a week of heating."),
)
PUMP = (
    Option("power-kw", kinds.KW, "Electric rating of each. Without it, a quarter more than the coldest step needs."),
    Option("mode", kinds.choice("both", "heat", "cool"), "Whether it heats, cools or both.", "both"),
    Option("cop", kinds.number(1, 20), "Heat for each unit of electricity, at 0 °C outdoors.", "2.791"),
    Option("cop-slope", kinds.number(0, 1), "Its rise for each degree outdoors.", "0.078"),
    Option("cooling-cop", kinds.number(0.1, 20), "Heat removed for each unit of electricity.", "3"),
    Option("min-load", kinds.share(), "Least share of the rating at which it runs.", "0"),
    Option("min-run-time", kinds.duration("h"), "Shortest run, in whole steps. It needs --min-load.", "0h"),
    Option("hot-water-kwh", kinds.KWH, "Heat for each building's hot water a day, drawn from 06:00 to 22:00."),
    Option("tank-kwh", kinds.KWH, "Heat that each hot-water tank holds.", "0"),
    Option("tank-loss", kinds.share(0, 0.99), "Share of that which it loses in a day.", "10%"),
    Option("tank-cop", kinds.share(0.1), "The COP for hot water, as a share of that for the rooms.", "75%"),
)
BUILDING_INPUTS = (
    Column("gain_kw", "Internal gains of each building, on top of the constant ones.", optional=True),
    Column("min_temp_c", "Bottom of the band in each step, unless options give it.", optional=True),
    Column("max_temp_c", "Its top.", optional=True),
    Column("hot_water_kw", "Heat for each building's hot water, without --hot-water-kwh.", optional=True),
)

CARS = (
    Option("sessions", kinds.FILE, "Charging records: arrival, departure, energy_kwh, and perhaps max_kw."),
    Option("fleet", kinds.integer(1), "In their place, so many cars that charge once a day."),
    Option("drivers", kinds.FILE, "The fleet's kinds of driver. Without it, five from 1.3 to 77.7 km a day."),
    Option("consumption", kinds.KWH, "Of a car, per 100 km.", "17.25"),
    Option("arrivals", kinds.FILE, "The fleet's shares by hour, or records to count. Without it, around 17:00."),
    Option("stay", kinds.duration("h", shortest=1), "Of the fleet's cars, and of records with no departure.", "12h"),
    Option("max-kw", kinds.KW, "Power of each charger, where no table gives it.", "3.7"),
    Option("charging-efficiency", kinds.share(0.1), "From the meter to the battery, and likewise back.", "1"),
    Option("window", kinds.or_none(kinds.WINDOW), "The hours of smart charging, like 22:00-06:00."),
    Option("v2g", kinds.FLAG, "Smart cars may discharge."),
    Option("car-battery-kwh", kinds.KWH, "Capacity of each car, where no table gives it.", "60"),
    Option("car-min-soc", kinds.share(), "They do not discharge below this share of it.", "20%"),
    Option("wear-cost", kinds.AMOUNT, "For each MWh that they discharge.", "0", money=True),
)

PV = (
    Option("pv-kw", kinds.KW, "Peak power of the site's PV. Its output adds to any pv_kw."),
    Option("capacity-factor", kinds.share(), "Scale that output to this mean share of the peak."),
)
SUN = (
    Column("solar_w_m2", "Irradiance. PV gives its peak power at 1000.", optional=True),
    Column("capacity_factor", "PV's output as a share of its peak, in place of that.", optional=True),
)
