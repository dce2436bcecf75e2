from flextools.cli import kinds
from flextools.cli.common import COMFORT, INPUT, TIME
from flextools.cli.declare import Column, Command, Example, Group, Option
from flextools.cli.scheduling import HORIZON, METER, PRICE, SITE, SOLVER, TARIFF, compared_with, schedule_views

_BUILDINGS = (
    Option("building", kinds.FILE, "One row for each building, as for heat-sim."),
    Option("count", kinds.integer(1), "So many of each row, for a fleet. It multiplies the table's own count."),
    Option("pv-kw", kinds.KW, "Peak power of each building's PV, at 1000 W/m2 of solar_w_m2."),
    Option("min-temp", kinds.TEMPERATURE, "In the comfort hours, for buildings with no setpoint in the table.", "20"),
    Option("max-temp", kinds.TEMPERATURE, "Top of the band.", "24"),
    *COMFORT,
    Option("setback", kinds.TEMPERATURE, "Lowest temperature in the other hours. Without it, none."),
)
_PUMP = (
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
_PLAN = (
    Option(
        "strategy",
        kinds.choice("thermostat", "stepwise", "lookahead"),
        "Hold the band's edge, make each step cheapest, or preheat for later steps.",
        "lookahead",
    ),
    *SITE,
    *HORIZON,
    Option("initial-temp", kinds.TEMPERATURE, "Start air and envelope here. Without it, as after a week of heating."),
    Option("strict", kinds.FLAG, "Exit with status 4 if the band or the hot water is not kept."),
)
_TEMP_IN = Column("temp_in_c", "Indoor temperature at that time.")
_TANK = Column("tank_kwh", "Heat in each building's tank at that time.", optional=True)
_SERIES = (
    Column("hp_kw", "Draw of all the heat pumps that the row counts."),
    Column("hp_heat_kw", "Their heat into the rooms; negative as they cool."),
    Column("hp_water_kw", "The part of the draw that heats water.", optional=True),
    _TEMP_IN,
    Column("cop", "The COP for heating, or for cooling in a step that cools."),
    Column("shortfall_k", "How far the step ends below the band."),
    Column("excess_k", "How far it ends above."),
    _TANK,
    Column("water_shortfall_kw", "Hot water that is not delivered.", optional=True),
)
_FIGURES = (
    *compared_with("thermostat", "the thermostat"),
    Column("heat_kwh", "Heat into the rooms."),
    Column("cooling_kwh", "Heat out of them."),
    Column("hot_water_kwh", "Heat for hot water, with the tank's loss."),
    Column("water_shortfall_kwh", "Hot water that is not delivered."),
    Column("mean_cop", "All that heat over the electricity."),
    Column("temp_in_mean_c", "Mean indoor temperature."),
    Column("degree_hours", "The shortfall summed over time, for the average building.", "K h"),
    Column("excess_degree_hours", "Likewise above the band.", "K h"),
    Column("dwellings", "Number of buildings."),
    Column("power_kw", "Their installed electric rating."),
)
_STATE = (
    _TEMP_IN,
    Column("temp_env_c", "That of the envelope. Empty for a building with none."),
    _TANK,
    Column("running_h", "How long the pump has been running. With --min-load.", optional=True),
)

COMMAND = Command(
    name="hp-optimise",
    summary="Schedule heat pumps at least cost within a comfort band.",
    description=(
        "Plans, day by day, how a heat pump heats and cools each building of the --building table, and sets the result "
        "beside a thermostat. By default it preheats the building's mass when that pays.\n\n"
        "Each row of the table has a meter of its own. "
        "Money is in the currency of the prices, and `eur` in names stands for it."
    ),
    arguments=(INPUT,),
    reads=(
        TIME,
        Column("temp_out_c", "Outdoor temperature."),
        PRICE,
        Column("solar_w_m2", "Irradiance.", optional=True),
        Column("gain_kw", "Internal gains of each building, on top of the constant ones.", optional=True),
        Column("min_temp_c", "Bottom of the band in each step, in place of the options.", optional=True),
        Column("max_temp_c", "Its top.", optional=True),
        Column("hot_water_kw", "Heat for each building's hot water, in place of --hot-water-kwh.", optional=True),
        *METER,
    ),
    groups=(Group("Buildings", _BUILDINGS), Group("Heat pump", _PUMP), Group("Plan", _PLAN), TARIFF, SOLVER),
    views=schedule_views(_SERIES, _FIGURES, _STATE),
    examples=(
        Example(
            "A house that preheats, on a retail tariff",
            "flextools example hp-optimise\n"
            "hp-optimise heating.csv --preset house --commission 5 --grid-fee 45 --vat 21% --view summary",
        ),
        Example(
            "A fleet with PV and hot water, for the market",
            "hp-optimise heating.csv --preset bungalow --count 1000 --pv-kw 5 --export-price 80% \\\n"
            "  --hot-water-kwh 8 --tank-kwh 12 --end 2024-03-31 -o fleet.csv",
        ),
        Example(
            "One day, and then the next from where it ends",
            "hp-optimise heating.csv --preset house --days 1 -o day1.csv --save state=state.csv\n"
            "hp-optimise heating.csv --preset house --days 1 -o day2.csv --start 2024-01-02 --state state.csv",
        ),
    ),
)
