from flextools.cli import kinds
from flextools.cli.common import INPUT, TABLE_SUMMARY
from flextools.cli.declare import Command, Example, Group, Option

COMMAND = Command(
    name="summary",
    is_tool=True,
    summary="Show what a table holds: period, step, gaps, ranges and totals.",
    description=(
        "On a terminal this is a table to read, with a sparkline for each column. In a pipe or a file it is the same "
        "figures as CSV; --report shows the former as well."
    ),
    arguments=(INPUT,),
    groups=(
        Group(
            "Grouping",
            (Option("by", kinds.text("year|month|day|COLUMN"), "Give the figures for each of these.", repeats=True),),
        ),
    ),
    views=(TABLE_SUMMARY,),
    examples=(
        Example("A first look at a file", "flextools example summary\nflextools summary history.csv"),
        Example("Month by month", "flextools summary history.csv --by month"),
    ),
)
