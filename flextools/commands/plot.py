from flextools.cli import kinds
from flextools.cli.common import INPUT
from flextools.cli.declare import Command, Example, Group, Option

_KINDS = kinds.choice("auto", "series", "duration", "histogram", "map", "bars")

COMMAND = Command(
    name="plot",
    is_tool=True,
    summary="Draw any table as PNG or SVG.",
    description=(
        "By default a time series gets one panel for each unit, with scenarios as their median and 5-95 % band. "
        "A summary gets bars, cash flows get lines over the years, bids their curves, and other tables get histograms. "
        "The other kinds are the duration curve, and the map of each day by its hours.\n\n"
        "Needs matplotlib, which the extra `plot` installs."
    ),
    arguments=(INPUT,),
    groups=(
        Group(
            "Plot",
            (
                Option("output", kinds.FILE, "The picture to write: FILE.png or FILE.svg.", short="-o"),
                Option(
                    "kind",
                    kinds.Kind("KIND", _KINDS.parse, _KINDS.choices),
                    f"One of {', '.join(_KINDS.choices)}.",
                    "auto",
                ),
                Option(
                    "column", kinds.text("NAME"), "Draw only this column, or this metric of a summary.", repeats=True
                ),
                Option("x", kinds.text("NAME"), "Draw lines against this column, such as a sweep's parameter."),
                Option("by", kinds.text("NAME"), "With a line for each value of this column.", repeats=True),
                Option("title", kinds.text("TEXT"), "Heading. Without it, the name of the file."),
            ),
        ),
    ),
    examples=(
        Example("Every column over time", "flextools example plot\nflextools plot history.csv -o prices.png"),
        Example("Prices by day and hour", "flextools plot history.csv --kind map --column price_eur_mwh -o map.png"),
        Example(
            "The spread of a valuation",
            "dr-scenarios --preset lv-2018 --scenarios 100 | dr-simulate --preset sets-retail | flextools plot "
            "--column npv_eur -o npv.svg",
        ),
    ),
)
