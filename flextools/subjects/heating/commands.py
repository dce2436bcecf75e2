"""The declarations of sets-schedule and hp-optimise."""

from flextools.cli import kinds
from flextools.cli.common import INPUT, TIME
from flextools.cli.common_options import STRICT
from flextools.cli.declare import Column, Command, Example, on_demand
from flextools.cli.options import Option, Options, option, under
from flextools.scheduling.columns import METER, SKY, SPOT, WIND, compared_with, schedule_views
from flextools.scheduling.options import BatteryUseOptions, RoofOptions, SeriesPlanOptions, SolverOptions, TariffOptions
from flextools.subjects.buildings.commands import ComfortOptions, StockOptions
from flextools.subjects.grid.commands import NetworkOptions


class BuildingOptions(StockOptions):
    building: Option[str | None] = option(kinds.FILE, "One row for each building, as for heat-sim.")
    count: Option[float | None] = option(
        kinds.number(0), "So many of each row, for a fleet. It multiplies the table's own count."
    )
    min_temp: Option[float] = option(
        kinds.TEMPERATURE, "In the comfort hours. If given, it beats the table's setpoint.", "20"
    )
    max_temp: Option[float] = option(kinds.TEMPERATURE, "Top of the band.", "24")
    hours: ComfortOptions = under("Buildings")
    setback: Option[float | None] = option(
        kinds.TEMPERATURE, "Lowest temperature in the other hours. Without it, none."
    )
    initial_temp: Option[float | None] = option(
        kinds.TEMPERATURE,
        "Start air and envelope here; with --state, only the air. Default: as after a week of heating.",
    )


def _curve(text: str) -> tuple[tuple[float, float], ...]:
    parts = [part.rpartition("=") for part in text.split(",")]
    if len(parts) > 1 and len({outdoors for outdoors, equals, _ in parts if equals}) < len(parts):
        raise ValueError("give each point its own outdoor temperature, like -10=45,15=30.")
    flow = kinds.number(20, 90)
    return tuple((kinds.TEMPERATURE.parse(outdoors or "0"), flow.parse(own)) for outdoors, _, own in parts)


class PumpOptions(Options, title="Heat pump"):
    power_kw: Option[float | None] = option(
        kinds.KW, "Electric rating of each. Without it, a quarter more than the coldest step needs."
    )
    mode: Option[str] = option(kinds.choice("both", "heat", "cool"), "Whether it heats, cools or both.", "both")
    cop: Option[float] = option(kinds.number(1, 20), "Heat for each unit of electricity, at 0 °C outdoors.", "2.791")
    cop_slope: Option[float] = option(kinds.number(0, 1), "Rise of the COP for each degree outdoors.", "0.078")
    heat_source: Option[str | None] = option(
        kinds.or_none(kinds.choice("air", "ground")),
        "Take the COP from the source and flow temperatures, in place of --cop and --cop-slope.",
    )
    flow_temp: Option[tuple[tuple[float, float], ...] | None] = option(
        kinds.Kind("[OUTDOORS=]FLOW,...", _curve),
        "With --heat-source, the flow in °C: one value, or a heating curve. Default: -10=45,15=30.",
    )
    source_temp: Option[float | None] = option(
        kinds.TEMPERATURE, "Of the brine of --heat-source ground, in °C. Default: 5."
    )
    rated_cop: Option[float | None] = option(
        kinds.number(1, 10), "With --heat-source, the data sheet's COP at A7/W35 or B0/W35. Default: 5 or 4.4."
    )
    heat_kw: Option[float | None] = option(
        kinds.KW, "Highest heat of each pump for the rooms, at 7 °C outdoors or at 0 °C in the ground."
    )
    capacity_slope: Option[float] = option(
        kinds.share(0, 0.1), "Share of --heat-kw that is lost for each degree that the source is colder.", "2.5%"
    )
    backup_kw: Option[float] = option(
        kinds.KW, "Rating of each backup heater for the rooms, on top of --power-kw.", "0"
    )
    cooling_cop: Option[float] = option(kinds.number(0.1, 20), "Heat removed for each unit of electricity.", "3")
    min_load: Option[float] = option(kinds.share(), "Least share of the rating at which it runs.", "0")
    min_run_time: Option[int] = option(kinds.duration("h"), "Shortest run, in whole steps. It needs --min-load.", "0h")
    hot_water_kwh: Option[float | None] = option(
        kinds.KWH, "Heat for each building's hot water a day, drawn from 06:00 to 22:00."
    )
    tank_kwh: Option[float] = option(kinds.KWH, "Heat that each hot-water tank holds.", "0")
    tank_loss: Option[float] = option(kinds.share(0, 0.99), "Share of that which it loses in a day.", "10%")
    tank_cop: Option[float] = option(
        kinds.share(0.1),
        "The COP for hot water, over that for the rooms. With --heat-source, that at 55 °C if not given.",
        "75%",
    )


BUILDING_INPUTS = (
    Column("gain_kw", "Internal gains of each building, on top of the constant ones.", optional=True),
    Column("min_temp_c", "Bottom of the band in each step, unless options give it.", optional=True),
    Column("max_temp_c", "Its top.", optional=True),
    Column("hot_water_kw", "Heat for each building's hot water, without --hot-water-kwh.", optional=True),
    on_demand("heating_cop", "The COP in each step, unless an option gives it."),
    on_demand("source_temp_c", "Of the brine, with --heat-source ground and no --source-temp."),
    on_demand("flow_temp_c", "With --heat-source and no --flow-temp."),
)


class HeaterOptions(Options, title="Heaters"):
    device: Option[str] = option(
        kinds.choice("sets", "battery"), "Storage heaters, or direct heaters and a battery.", "sets"
    )
    power_kw: Option[float | None] = option(
        kinds.KW, "Rating in each dwelling. Without it, from the storage or the floor area."
    )
    storage_kwh: Option[float | None] = option(
        kinds.KWH, "Capacity in each dwelling. Without it, 7 h of the rating; 4 h for a battery."
    )
    area_m2: Option[float | None] = option(kinds.number(0, metavar="M2"), "Floor area of each dwelling, for 150 W/m2.")
    boost: Option[str] = option(
        kinds.choice("needed", "free"), "Boost when the store cannot do, or whenever it pays.", "needed"
    )
    boost_kw: Option[float | None] = option(
        kinds.or_none(kinds.KW), "Rating of the boost element. Without it, whatever is needed."
    )
    efficiency: Option[float] = option(kinds.share(0.05), "The battery's round trip.", "0.9")
    depth_of_discharge: Option[float] = option(kinds.share(), "The usable share of the battery.", "0.9")
    wear_cost: Option[float] = option(kinds.AMOUNT, "For each MWh that the battery discharges.", "0", role="money")


class SetsScheduleOptions(Options, title="Plan"):
    heaters: HeaterOptions
    use: BatteryUseOptions
    objective: Option[str] = option(
        kinds.choice("direct", "cost", "variance", "losses"),
        "Heat directly with no store, at least cost, for the flattest load, or for the network's cheapest losses.",
        "cost",
    )
    balance: Option[str] = option(
        kinds.choice("storage", "daily"), "Track the store in every step, or only each day.", "storage"
    )
    plan: SeriesPlanOptions
    initial_kwh: Option[float] = option(kinds.KWH, "In each dwelling's store at the start. It beats a --state.", "0")
    final_soc: Option[float | None] = option(
        kinds.share(), "Least level at the end of the input, as a share of the usable store."
    )
    strict: Option[bool] = STRICT.explained(
        "Exit with status 4 if some heat is not delivered, or --final-soc or --target-soc is missed."
    )
    grid: NetworkOptions = under("Network, whose limits the plan keeps")
    tariff: TariffOptions
    solver: SolverOptions


_STORED = Column("stored_kwh", "Usable energy in the store at that time.")
_SETS_SERIES = (
    Column("sets_kw", "All that the heating draws, boost or battery included."),
    Column("boost_kw", "The boost element's part."),
    Column("battery_kw", "The battery's part; negative as it discharges.", optional=True),
    _STORED,
    Column("shortfall_kw", "Heat demand that is not met."),
)
_SETS_FIGURES = (
    *compared_with("direct", "direct heating"),
    Column("saving_per_kwh_eur", "For each kWh of storage."),
    Column("boost_kwh", "Energy of the boost."),
    Column("shortfall_kwh", "Heat that is not delivered."),
    Column("stored_change_kwh", "The store at the end, less at the start. The cost pays for it."),
    Column("stored_change_eur", "What a rise of the store cost. For a fall, minus what its energy cost or saved."),
    Column("wear_eur", "The wear of the battery, which the cost and the saving leave out.", optional=True),
    Column("dwellings", "Number of dwellings."),
    Column("power_kw", "Their installed rating."),
    Column("storage_kwh", "Their installed capacity."),
)
_SETS_STATE = (
    _STORED,
    Column("stored_cost_eur", "What that energy has cost.", optional=True),
)

SETS_SCHEDULE = Command(
    name="sets-schedule",
    summary="Schedule storage heaters, or a battery beside direct heating.",
    description=(
        "Plans, day by day, when to charge the heaters so that they meet the heat demand at least cost or with the "
        "flattest load, and sets the result beside direct heating. The input is that of heat-sim, with prices.\n\n"
        "Each series of a long table has a meter of its own, and stands for `count` dwellings. "
        "Money is in the currency of the prices, and `eur` in names stands for it."
    ),
    arguments=(INPUT,),
    reads=(
        TIME,
        Column("heat_kw", "Heat demand."),
        SPOT,
        *METER,
        Column("count", "Dwellings that the series stands for.", optional=True),
        Column("area_m2", "Floor area of each.", optional=True),
        Column("load_kvar", "Reactive load, with --network.", optional=True),
        Column("temp_out_c", "For the resistance of its lines.", optional=True),
    ),
    takes=SetsScheduleOptions,
    views=schedule_views(_SETS_SERIES, _SETS_FIGURES, _SETS_STATE),
    headline=("cost_eur", "saving_pct", "peak_kw"),
    examples=(
        Example(
            "What storage heaters save a home",
            "flextools example sets-schedule\nsets-schedule heating.csv --power-kw 8.8 --view summary",
        ),
        Example(
            "A district in January, planned together for a flat load",
            "flextools join history.csv --typical weather.csv --end 2024-01-31 | heat-sim --building district.csv |\n"
            "  sets-schedule --objective variance --coordinate all --view total -o district-load.csv",
        ),
        Example(
            "One day, and then the next from where it ends",
            "sets-schedule heating.csv --power-kw 8.8 --days 1 -o day1.csv --save state=state.csv\n"
            "sets-schedule heating.csv --power-kw 8.8 --days 1 -o day2.csv --start 2024-01-02 --state state.csv",
        ),
    ),
)


class HpOptimiseOptions(Options, title="Plan"):
    buildings: BuildingOptions
    roof: RoofOptions
    pump: PumpOptions
    strategy: Option[str] = option(
        kinds.choice("thermostat", "stepwise", "lookahead"),
        "Hold the band's edge, make each step cheapest, or preheat for later steps.",
        "lookahead",
    )
    plan: SeriesPlanOptions
    strict: Option[bool] = STRICT.explained("Exit with status 4 if the band or the hot water is not kept.")
    tariff: TariffOptions
    solver: SolverOptions


_TEMP_IN = Column("temp_in_c", "Indoor temperature at that time.")
_TANK = Column("tank_kwh", "Heat in each building's tank at that time.", optional=True)
_HP_SERIES = (
    Column("hp_kw", "Draw of all the heat pumps that the row counts."),
    Column("hp_heat_kw", "Their heat into the rooms; negative as they cool."),
    Column("hp_water_kw", "The part of the draw that heats water.", optional=True),
    Column("hp_backup_kw", "The part of the draw that goes to backup heaters.", optional=True),
    _TEMP_IN,
    Column("cop", "The COP for heating, or for cooling in a step that cools."),
    Column("shortfall_k", "How far the step ends below the band."),
    Column("excess_k", "How far it ends above."),
    _TANK,
    Column("water_shortfall_kw", "Hot water that is not delivered.", optional=True),
)
_HP_FIGURES = (
    *compared_with("thermostat", "the thermostat"),
    Column("heat_kwh", "Heat into the rooms."),
    Column("cooling_kwh", "Heat out of them."),
    Column("backup_kwh", "The part of the heat that comes from backup heaters."),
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
_HP_STATE = (
    _TEMP_IN,
    Column("temp_env_c", "That of the envelope. Empty for a building with none."),
    _TANK,
    Column("running_h", "How long the pump has been running. With --min-load.", optional=True),
    *(
        Column(f"baseline_{name}", "The same with the thermostat.", optional=True)
        for name in ("temp_in_c", "temp_env_c", "tank_kwh")
    ),
)

HP_OPTIMISE = Command(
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
        SPOT,
        Column("solar_w_m2", "Irradiance on the horizontal.", optional=True),
        *SKY,
        WIND,
        *BUILDING_INPUTS,
        *METER,
    ),
    takes=HpOptimiseOptions,
    views=schedule_views(_HP_SERIES, _HP_FIGURES, _HP_STATE),
    headline=("cost_eur", "saving_pct", "energy_kwh"),
    examples=(
        Example(
            "A house that preheats, on a retail tariff",
            "flextools example hp-optimise\n"
            "hp-optimise heating.csv --preset family-house --commission 5 --grid-fee 45 --vat 21% --view summary",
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

COMMANDS = (SETS_SCHEDULE, HP_OPTIMISE)
