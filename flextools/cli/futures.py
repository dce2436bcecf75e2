"""The options that make a historical year into a future one."""

from flextools.cli import kinds
from flextools.cli.declare import Option

FUTURE = (
    Option(
        "scenario",
        kinds.choice("base", "medium", "high", "low", "volatile", "dsm", "heating-reduction"),
        "Prices rise 1.5 % a year; 3, 4.5 or -0.5 %; with dips; with half the spread; or with 1.5 % less heat a year.",
        "base",
    ),
    Option("year", kinds.integer(1900, 2200, "YEAR"), "The year to study. Without it, the input's own."),
)
