from flextools.cli import kinds
from flextools.cli.common import INPUT, TIME
from flextools.cli.declare import Column, Command, Example, Group, Option
from flextools.cli.devices import BUILDING_INPUTS, BUILDINGS, PUMP
from flextools.cli.scheduling import HORIZON, METER, PRICE, SITE, SOLVER, TARIFF, compared_with, schedule_views

_PV = Option("pv-kw", kinds.KW, "Peak power of each building's PV, at 1000 W/m2 of solar_w_m2.")
_PLAN = (
    Option(
        "strategy",
        kinds.choice("thermostat", "stepwise", "lookahead"),
        "Hold the band's edge, make each step cheapest, or preheat for later steps.",
        "lookahead",
    ),
    *SITE,
    *HORIZON,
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
    Column("thermostat_degree_hours", "The thermostat's shortfall, which its cost does not pay for.", "K h"),
    Column("dwellings", "Number of buildings."),
    Column("power_kw", "Their installed electric rating."),
)
_STATE = (
    _TEMP_IN,
    Column("temp_env_c", "That of the envelope. Empty for a building with none."),
    _TANK,
    Column("running_h", "How long the pump has been running. With --min-load.", optional=True),
    *(
        Column(f"baseline_{name}", "The same with the thermostat.", optional=True)
        for name in ("temp_in_c", "temp_env_c", "tank_kwh")
    ),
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
        *BUILDING_INPUTS,
        *METER,
    ),
    groups=(Group("Buildings", (*BUILDINGS, _PV)), Group("Heat pump", PUMP), Group("Plan", _PLAN), TARIFF, SOLVER),
    views=schedule_views(_SERIES, _FIGURES, _STATE),
    headline=("cost_eur", "saving_pct", "energy_kwh"),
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
