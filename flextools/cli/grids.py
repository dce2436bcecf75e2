"""The options of the commands that read a network."""

from flextools.cli import kinds
from flextools.cli.declare import Option

_PER_UNIT = kinds.number(0, 5, "PU")

NETWORK_FILE = (
    Option("network", kinds.FILE, "A table of branches, pandapower's JSON, or a MATPOWER case."),
    Option(
        "source", kinds.text("NODE"), "The node that feeds it. Without it, the file's, or the one that nothing feeds."
    ),
    Option("source-voltage", kinds.number(0.1, 5, "PU"), "Its voltage. Without it, the file's, or 1."),
    Option("kv", kinds.number(0.001, 2000, "KV"), "Nominal voltage of a table that has no column kv."),
    Option("frequency", kinds.number(1, 1000, "HZ"), "For the capacitances of a table.", "50"),
)
NETWORK = (
    *NETWORK_FILE,
    Option("node", kinds.text("NODE"), "Where the loads are that name no node."),
    Option("power-factor", kinds.number(0.01, 1), "Of loads with no load_kvar, lagging.", "1"),
    Option("zip", kinds.ZIP, "Shares of the loads with constant impedance, current and power.", "0,0,1"),
    Option("ignore-q-limits", kinds.FLAG, "Let generators and compensators hold their voltage whatever it takes."),
    Option("min-voltage", _PER_UNIT, "Lowest voltage allowed.", "0.9"),
    Option("max-voltage", _PER_UNIT, "Highest.", "1.1"),
    Option(
        "max-loading", kinds.share(0.001, 1000, 5), "Highest current allowed, as a share of a branch's rating.", "100%"
    ),
)
