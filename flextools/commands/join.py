from flextools.cli import kinds
from flextools.cli.common import TABLE_SUMMARY
from flextools.cli.declare import Argument, Command, Example, Group, Option, View

COMMAND = Command(
    name="join",
    is_tool=True,
    summary="Set tables side by side on one time axis.",
    description=(
        "The result has the finest step among the tables, or --step. Powers, prices and temperatures are averaged into "
        "longer steps and held over shorter ones; energies and money are summed and divided. "
        "Days follow --tz, or else the first table that is not in UTC.\n\n"
        "Tables with the same key are matched on it, and one without serves all its values. "
        "What does not overlap is left out, with a warning."
    ),
    arguments=(Argument("file", "Tables in any format; - is standard input.", "any"),),
    groups=(
        Group(
            "Joining",
            (
                Option(
                    "typical", kinds.FILE, "A year, say of weather, to lay over the period date by date.", repeats=True
                ),
                Option(
                    "match-weekdays",
                    kinds.FILE,
                    "A year, say of load, to lay over it with Mondays on Mondays.",
                    repeats=True,
                ),
                Option(
                    "period",
                    kinds.choice("all", "any"),
                    "Keep the time that all tables cover, or that any does.",
                    "all",
                ),
                Option(
                    "label",
                    kinds.text("NAME"),
                    "One for each table, in order: goes before column names that clash.",
                    repeats=True,
                ),
            ),
        ),
    ),
    views=(View("table", "The keys, the time, and the columns of every table."), TABLE_SUMMARY),
    examples=(
        Example(
            "Prices beside a typical year of weather",
            "flextools example join\nflextools join history.csv --typical weather.csv -o joined.csv",
        ),
        Example(
            "Weather and another year's load, laid over March 2027",
            "flextools join --typical weather.csv --match-weekdays load.csv --start 2027-03-01 --end 2027-03-31",
        ),
    ),
)
