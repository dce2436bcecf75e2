"""The options and columns that commands share."""

from flextools.cli import kinds
from flextools.cli.declare import Argument, Column, Command, Group, Option, View
from flextools.cli.presets import preset_names

FORMATS = ("csv", "parquet", "arrow", "jsonl", "table", "markdown")

INPUT = Argument("input", "A table in any format. Without it, or as -, standard input.")
HOLIDAYS = Option("holidays", kinds.or_none(kinds.text("COUNTRY")), "Count public holidays as Sundays: LV, DK, DE-BY.")
SEED = Option("seed", kinds.integer(0, 2**32 - 1), "Seed of the random numbers.", "0")
_WINDOW = kinds.or_none(kinds.WINDOW)
COMFORT = (
    Option("comfort", _WINDOW, "Comfort hours, like 06:00-23:00. Without it, all.", repeats=True),
    Option("weekend-comfort", _WINDOW, "Those of Saturday and Sunday, or none. Without it, the same.", repeats=True),
)

TIME = Column("time", "Start of the step, in ISO 8601 with its UTC offset.")
SCENARIO = Column("scenario", "Number of the scenario.")
METRIC_COLUMNS = (
    Column("metric", "Name of the figure."),
    Column("value", "The figure; over scenarios, its mean."),
    Column("unit", "Its unit."),
)
SPREAD_COLUMNS = (
    Column("p05", "5th percentile over scenarios."),
    Column("p50", "Median."),
    Column("p95", "95th percentile."),
    Column("stderr", "Standard error of the mean."),
)

BUILDING_COLUMNS = (
    Column("model", "1r1c, 2r2c or 3r2c."),
    Column("c_in_kwh_k", "Heat capacity of the air, and of what follows it quickly."),
    Column("c_env_kwh_k", "Heat capacity of the envelope. Not in 1r1c."),
    Column("r_in_env_k_kw", "Resistance from air to envelope. Not in 1r1c."),
    Column("r_env_out_k_kw", "Resistance from envelope to outside. Not in 1r1c."),
    Column("r_in_out_k_kw", "Resistance from air to outside. Not in 2r2c."),
    Column("solar_m2", "Solar aperture: the sun's heat indoors over the irradiance."),
    Column("gain_kw", "Constant internal gain."),
    Column("loss_w_k", "Steady heat loss through all resistances."),
)

OPENING = (
    Option("encoding", kinds.ENCODING, "Code page of a file that is not Unicode: cp1257."),
    Option("sheet", kinds.text("NAME"), "Sheet of a workbook."),
)
_READING = (
    Option(
        "col",
        kinds.pair("TARGET=SOURCE[:UNIT]"),
        "Read a column as another: heat_kw=P_hea:W, time=Time:s.",
        repeats=True,
    ),
    Option("area", kinds.text("NAME"), "Bidding zone to pick: LV, DK1, DE-LU."),
    Option("where", kinds.pair("COL=VALUE"), "Keep only these rows.", repeats=True),
    Option("tz", kinds.ZONE, "The clock that days follow, and that of times with no zone: Europe/Riga, +01:00."),
    Option("start", kinds.MOMENT, "Use the steps from this date or time."),
    Option("end", kinds.LAST_MOMENT, "Use the steps before this time. A bare date includes that day."),
    Option("step", kinds.duration("min", shortest=1), "Resample to this step: 15min, 1h, 1d."),
    Option("fill", kinds.choice("linear", "hold", "zero"), "Bridge gaps, which models otherwise refuse."),
    Option("decimal", kinds.choice(point=".", comma=","), "Decimal mark, where the numbers do not show it."),
    Option("date-order", kinds.choice("dmy", "mdy", "ymd"), "Order within dates, where they do not show it."),
    Option("stamps", kinds.choice("start", "end"), "Which end of its step a row's time is.", "start"),
    Option("origin", kinds.MOMENT, "When times that count from zero begin. Without it, 1970."),
    *OPENING,
)


def common_groups(command: Command) -> tuple[Group, ...]:
    groups = [Group("Input", _READING)] if command.reads_tables else []
    if command.views:
        views = kinds.choice(*(view.name for view in command.views))
        output = (
            Option("output", kinds.FILE, "Write here, and only on success. Its ending picks the format.", short="-o"),
            Option("to", kinds.choice(*FORMATS), "Format of the output. Without it, CSV."),
            Option(
                "view",
                kinds.Kind("NAME", views.parse, views.choices),
                f"Table to write: {', '.join(views.choices)}.",
                command.views[0].name,
            ),
            Option("save", kinds.pair("VIEW=FILE"), "Write another view from the same run.", repeats=True),
            Option("report", kinds.FLAG, "Show the summary on standard error as well."),
        )
        groups.append(Group("Output", output))
    settings = [Option("config", kinds.FILE, "TOML file of options. Flags beat FLEXTOOLS_* variables, which beat it.")]
    if presets := preset_names(command.name):
        settings.append(Option("preset", kinds.choice(*presets), "Named settings, which all others beat."))
    if command.reads_tables:
        settings.append(
            Option("jobs", kinds.integer(1, 1024), "Threads or processes to use. Without it, one for each core.")
        )
    settings += [
        Option("quiet", kinds.FLAG, "No warnings and no progress bar.", short="-q"),
        Option("debug", kinds.FLAG, "Show the traceback of an error."),
    ]
    return (*groups, Group("General", tuple(settings)))


TABLE_SUMMARY = View(
    "summary",
    "Size, period and gaps of the table, and the range and total of each column.",
    (Column("column", "The column that the figure is about; empty for the whole table."), *METRIC_COLUMNS),
    (
        Column("rows", "Number of rows."),
        Column("series", "Number of series: one for each combination of keys."),
        Column("start_epoch", "Start of the first step, since 1970.", "s"),
        Column("end_epoch", "End of the last step.", "s"),
        Column("step", "Length of a step. Empty if the times are irregular.", "min"),
        Column("missing_rows", "Steps with no row."),
        Column("missing", "Empty cells of the column."),
        Column("min", "Its lowest value."),
        Column("mean", "Its mean, over time."),
        Column("max", "Its highest value."),
        Column("total", "Its sum, or for a power its energy. Over scenarios, the mean of their totals."),
        Column("distinct", "Number of different values, for text."),
    ),
)
