from flextools.cli import kinds
from flextools.cli.common import INPUT, SEED, TABLE_SUMMARY, TIME
from flextools.cli.declare import Command, Example, Group, Option, View, optional
from flextools.cli.futures import FUTURE

COMMAND = Command(
    name="project",
    is_tool=True,
    summary="Turn a year of prices, load and heat demand into a future scenario's.",
    description=(
        "The scenarios are those of price-iterate, from Table 3.6 of Broka (2020). The rows keep their times, and "
        "other columns pass unchanged, so use it before the commands that plan devices."
    ),
    arguments=(INPUT,),
    reads=(
        TIME,
        optional("price_eur_mwh", "Follows the scenario."),
        optional("balancing_price_eur_mwh", "Likewise, with the same dips."),
        optional("load_kw", "Follows --load-change, and has half its spread with dsm."),
        optional("heat_kw", "Shrinks with heating-reduction."),
    ),
    groups=(
        Group("Future", (*FUTURE, Option("load-change", kinds.share(-0.5, 0.5), "Of load_kw, each year.", "0"), SEED)),
    ),
    views=(View("table", "The input's rows and columns."), TABLE_SUMMARY),
    examples=(
        Example(
            "A storage heater in 2035, with dips in the price",
            "flextools example project\n"
            "flextools project heating.csv --scenario volatile --year 2035 | sets-schedule --power-kw 8.8",
        ),
    ),
)
