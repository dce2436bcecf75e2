from flextools.cli import kinds
from flextools.cli.common import COMFORT, HOLIDAYS, INPUT, METRIC_COLUMNS, TIME
from flextools.cli.declare import Column, Command, Example, Group, Option, View
from flextools.notation import MONTHS

_SERIES = (
    Column("heat_kw", "Heat demand of all the buildings that the row counts."),
    Column("loss_kw", "Their loss to the outside."),
    Column("temp_in_c", "Indoor temperature at the start of the step."),
    Column("temp_in_mean_c", "Its mean over the step."),
    Column("shortfall_k", "How far it ends the step below the setpoint, with the heater at its limit."),
)
_FIGURES = (
    Column("heat_kwh", "Heat demand over the period."),
    Column("heat_annual_kwh", "That of a year. Empty for a shorter period."),
    Column("heat_kwh_m2", "Heat demand over the period, by floor area. Empty without area_m2."),
    Column("peak_kw", "Highest heat demand of a step."),
    Column("degree_hours", "The shortfall summed over time, for the average building.", "K h"),
    Column("temp_in_mean_c", "Mean indoor temperature."),
    Column("gain_kwh", "Heat from the sun and from internal gains."),
    Column("loss_kwh", "Heat lost."),
    Column("stored_kwh", "Heat in the buildings at the end less that at the start: demand and gains less loss."),
)

COMMAND = Command(
    name="heat-sim",
    summary="Simulate the heat demand of buildings from the weather.",
    description=(
        "Heats each building of the --building table to its setpoint, and gives the demand and the indoor temperature. "
        "The table is that of rc-fit, or typed by hand: c_in_kwh_k and loss_w_k are enough. It may have the columns "
        "building, node, count, area_m2, max_heat_kw and setpoint_c.\n\n"
        "Buildings start as if the first week had been the weather before it, so the totals hold no start-up."
    ),
    arguments=(INPUT,),
    reads=(
        TIME,
        Column("temp_out_c", "Outdoor temperature."),
        Column("solar_w_m2", "Irradiance.", optional=True),
        Column("setpoint_c", "The setpoint of each step, in place of --setpoint and --comfort.", optional=True),
        Column("gain_kw", "Internal gains of each step, on top of the constant ones.", optional=True),
        Column("building", "Gives each building a series of its own; so does node.", optional=True),
    ),
    groups=(
        Group(
            "Buildings",
            (
                Option("building", kinds.FILE, "One row for each building."),
                Option("count", kinds.number(0), "Factor on each row's count: 0.1 is a tenth of the stock."),
                Option("gain-kw", kinds.KW, "Constant internal gain, in place of the table's."),
                Option("initial-temp", kinds.TEMPERATURE, "Start air and envelope at this temperature."),
            ),
        ),
        Group(
            "Heating",
            (
                Option("setpoint", kinds.TEMPERATURE, "In the comfort hours. If given, it beats the table's.", "20"),
                *COMFORT,
                HOLIDAYS,
                Option(
                    "setback", kinds.TEMPERATURE, "Setpoint in the other hours. Without it, the heating is off then."
                ),
                Option(
                    "max-heat-kw",
                    kinds.KW,
                    "Power of each building's heater, in place of the table's.",
                ),
                Option(
                    "control", kinds.choice("ideal", "thermostat"), "Just the power needed, or on and off.", "ideal"
                ),
                Option(
                    "dead-band",
                    kinds.number(0.01, 20, "KELVIN"),
                    "Width of the thermostat's band around the setpoint.",
                    "1",
                ),
                Option("strict", kinds.FLAG, "Exit with status 4 if a setpoint is not met."),
            ),
        ),
    ),
    views=(
        View("series", "The building's keys, count and area, the input's columns, and the results.", _SERIES),
        View("nodes", "The same for all the buildings of each node together.", _SERIES),
        View("buildings", "The figures of each row of the building table.", _FIGURES),
        View(
            "summary",
            "The figures of all buildings together.",
            METRIC_COLUMNS,
            (
                *_FIGURES,
                Column("buildings", "Number of buildings."),
                *(
                    Column(f"heat_{month}_kwh", "Heat demand in that month, of all years in the period.")
                    for month in MONTHS
                ),
            ),
        ),
    ),
    examples=(
        Example(
            "A house with a night set-back",
            "flextools example heat-sim\nheat-sim weather.csv --preset house --comfort 06:00-23:00 --setback 16 "
            "--view summary",
        ),
        Example(
            "A district, summed by the nodes of its grid",
            "heat-sim weather.csv --building district.csv --view nodes -o heat.parquet",
        ),
    ),
)
