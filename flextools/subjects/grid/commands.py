"""The declarations of feeder-flow."""

import math
from dataclasses import replace

from flextools.cli import kinds
from flextools.cli.common import INPUT, METRIC_COLUMNS, TIME
from flextools.cli.common_options import SEED, STRICT
from flextools.cli.declare import Column, Command, Example, View, optional
from flextools.cli.options import Option, Options, flag, option, repeated
from flextools.core.errors import shown
from flextools.scheduling.columns import CURTAILED


def _zip(text: str) -> tuple[float, ...]:
    shares = tuple(kinds.share().parse(part.strip()) for part in text.split(","))
    if len(shares) != 3 or not math.isclose(sum(shares), 1):
        raise ValueError(f"{shown(text)} must be three shares that add up to 1, like 0.3,0.1,0.6.")
    return shares


_ZIP = kinds.Kind("Z,I,P", _zip)
_LEVEL = kinds.amount_of("KV=KV", kinds.number(0))

_PER_UNIT = kinds.number(0, 5, "PU")


class NetworkFileOptions(Options, title="Network"):
    network: Option[str | None] = option(
        kinds.FILE, "The network: a table of branches, pandapower's JSON, or a MATPOWER case."
    )
    source: Option[str | None] = option(
        kinds.text("NODE"), "The node that feeds the network. Without it, the file's, or the one that nothing feeds."
    )
    source_voltage: Option[float | None] = option(
        kinds.number(0.1, 5, "PU"), "Voltage of the network's source, in per unit. Without it, the file's, or 1."
    )
    kv: Option[float | None] = option(
        kinds.number(0.001, 2000, "KV"), "Nominal voltage in kV of a network table that has no column kv."
    )
    frequency: Option[float] = option(
        kinds.number(1, 1000, "HZ"), "Frequency in Hz, for the capacitances of a network table.", "50"
    )


class NetworkOptions(NetworkFileOptions):
    node: Option[str | None] = option(kinds.text("NODE"), "The node of the loads that name none.")
    phase: Option[str | None] = option(
        kinds.choice("a", "b", "c", "ab", "bc", "ca"),
        "The phase of the input's loads, if it has no column phase. Without it, they are on all three.",
    )
    power_factor: Option[float] = option(kinds.number(0.01, 1), "Lagging power factor of loads with no load_kvar.", "1")
    zip: Option[tuple[float, ...]] = option(
        _ZIP, "Shares of the loads with constant impedance, current and power.", "0,0,1"
    )
    ignore_q_limits: Option[bool] = flag("Let generators and compensators hold their voltage whatever it takes.")
    min_voltage: Option[float] = option(_PER_UNIT, "Lowest voltage allowed, in per unit.", "0.9")
    max_voltage: Option[float] = option(_PER_UNIT, "Highest voltage allowed, in per unit.", "1.1")
    max_loading: Option[float] = option(
        kinds.share(0.001, 1000, 5), "Highest current allowed, as a share of a branch's rating.", "100%"
    )
    max_unbalance: Option[float] = option(
        kinds.share(0.0001, 1, 0.2),
        "Highest voltage unbalance allowed: the negative sequence as a share of the positive one.",
        "2%",
    )


class HostingOptions(Options, title="Hosting"):
    hosting_phase: Option[str | None] = option(
        kinds.choice("a", "b", "c", "all"),
        "The phase of what is hosted. Without it, all three in the view hosting, and each home's own for --devices.",
    )
    devices: Option[tuple[str, ...]] = repeated(
        kinds.FILE, "A table with a series of load_kw or pv_kw for each device that a home may get, such as a charger."
    )
    homes_per_load: Option[int] = option(
        kinds.integer(1, 10_000), "Number of homes that each load stands for, with --devices.", "1"
    )
    draws: Option[int] = option(
        kinds.integer(1, 10_000), "Number of random orders in which the homes get --devices.", "20"
    )
    seed: Option[int] = SEED


class FeederFlowOptions(Options, title="Flow"):
    grid: NetworkOptions
    method: Option[str] = option(
        kinds.choice("exact", "nominal"), "The flow's method: the AC solution, or losses at fixed voltages.", "exact"
    )
    level_voltage: Option[tuple[tuple[float, float], ...]] = repeated(
        _LEVEL, "The fixed voltage in kV of a level for --method nominal, like 0.4=0.42."
    )
    snapshot: Option[bool] = flag("Read no input, and solve the loads that the network's own file has.")
    strict: Option[bool] = STRICT.explained("Exit with status 4 if any step does not converge or breaks a limit.")
    hosting: HostingOptions


def _in_three_phases(name: str, help: str, unit: str = "") -> Column:
    return Column(name, f"{help} Only in three phases.", unit, optional=True)


def _limit(prefix: str, what: str) -> tuple[Column, ...]:
    return (
        Column(
            f"{prefix}limit", f"What {what} would cause: undervoltage, overvoltage, overload, unbalance or collapse."
        ),
        Column(f"{prefix}limit_element", f"The node or the branch whose limit {what} would break."),
        _in_three_phases(f"{prefix}limit_phase", f"The phase whose limit {what} would break; n is the neutral."),
        Column(f"{prefix}limit_time", f"Start of the step in which {what} would break a limit."),
    )


_WHEN = replace(TIME, optional=True, help="Start of the step. A snapshot has none.")
_SERIES = (
    Column("total_load_kw", "All loads less all generation, the network's own too."),
    Column("source_kw", "What the sources supply: that and the losses. Negative in reverse flow."),
    Column("source_kvar", "Reactive power that the sources supply."),
    Column("losses_kw", "Losses in lines and transformers."),
    Column(
        "min_voltage_pu", "Lowest voltage of any node and phase. Empty, like the others, if the step did not converge."
    ),
    Column(
        "weakest_node", "The node with the lowest voltage; or with no solution, the one that the load pulls furthest."
    ),
    Column("max_voltage_pu", "Highest voltage of any node and phase."),
    Column(
        "max_loading_pct", "Highest current of any branch, over its rating. In three phases, of any phase or neutral."
    ),
    _in_three_phases("weakest_phase", "The phase with the lowest voltage."),
    _in_three_phases("max_unbalance_pct", "Highest voltage unbalance of any node."),
    _in_three_phases("max_neutral_a", "Highest neutral current of any branch.", "A"),
)
_PHASE = _in_three_phases("phase", "The row's phase: a, b or c.")
_NODES = (
    _WHEN,
    Column("node", "The node's name."),
    _PHASE,
    Column("voltage_pu", "Voltage over the nominal one; in three phases, to the neutral. Empty on an island."),
    Column("angle_deg", "Angle of the voltage.", "°"),
    _in_three_phases("unbalance_pct", "The node's voltage unbalance: the negative sequence over the positive one."),
)
_BRANCH = (
    Column("branch", "The branch's name, or its two nodes."),
    Column("kind", "line or transformer. A busbar or a rated switch is a line."),
    Column("from_node", "The node at which the branch starts."),
    Column("to_node", "The node at which the branch ends."),
)
_BRANCHES = (
    _WHEN,
    *_BRANCH,
    _PHASE,
    Column("p_kw", "Power into the branch at its start."),
    Column("q_kvar", "Reactive power into the branch at its start."),
    Column("current_a", "Current at the branch's start.", "A"),
    Column("loading_pct", "Current over the rating, at the worse end. Empty with no rating."),
    Column("losses_kw", "The branch's loss. Phases pass power to each other, so only their sum is a loss."),
    Column("tap", "A transformer's tap."),
    _in_three_phases("neutral_a", "The branch's neutral current, at the end where it is higher.", "A"),
)
_VIOLATIONS = (
    Column("violation", "undervoltage, overvoltage, overload, unbalance, or collapse for steps with no solution."),
    Column("element", "The node or the branch. In a collapse, the node that the load pulls furthest."),
    _in_three_phases("phase", "The phase that is beyond the limit; n is the neutral."),
    Column("violation_start", "When the violation begins."),
    Column("violation_end", "When the violation is over."),
    Column("duration_h", "How long the violation lasts."),
    Column("worst_pu", "The worst voltage, current over rating, or negative sequence over positive."),
    Column("limit_pu", "The limit that is broken."),
)
_REINFORCEMENT = (
    *_BRANCH,
    Column("max_loading_pct", "The branch's highest loading."),
    Column("overload_h", "Time beyond --max-loading."),
    Column("needed_a", "The rating that each of the branch's lines would need.", "A"),
    Column("needed_kva", "The rating that each of the branch's transformers would need.", "kVA"),
    Column("suggested_type", "The next type of the same family in the catalogue that has that rating."),
)
_HOSTING = (
    Column("node", "The node's name."),
    Column(
        "hosting_load_kw",
        "Load that this node alone can add in every step. Empty on an island, or if nothing limits it.",
    ),
    Column(
        "hosting_pv_kw",
        "Generation that this node alone can add in every step. Empty on an island, or if nothing limits it.",
    ),
    *_limit("load_", "more load"),
    *_limit("pv_", "more generation"),
)
_DRAW = Column("draw", "Number of the random order of the homes.")
_UPTAKE = (
    _DRAW,
    Column("hosted_homes", "Number of homes that get a device before a limit is broken."),
    Column("hosted_pct", "Those homes as a share of all."),
    *_limit("", "the next device"),
)
_PLACEMENTS = (
    _DRAW,
    Column("rank", "The home's place in that order, from 1."),
    Column("node", "The home's node."),
    _in_three_phases("phase", "The phase of the home's device. Empty for all three."),
    Column("device", "Number of the home's series among those of --devices, from 1."),
)
_OUTAGES = (
    Column("outage", "The branch that is out of service. Of several in parallel, one is."),
    Column("max_loading_pct", "Highest loading of any other branch in any step."),
    Column("worst_branch", "The branch with the highest loading."),
    Column("max_loading_time", "Start of the step with the highest loading."),
    Column("min_voltage_pu", "Lowest voltage of any node that is still supplied."),
    Column("weakest_node", "The node with the lowest voltage."),
    Column("min_voltage_time", "Start of the step with the lowest voltage."),
    Column("max_voltage_pu", "Highest voltage of any node."),
    _in_three_phases("max_unbalance_pct", "Highest voltage unbalance of any node."),
    Column("cut_nodes", "Number of nodes that are cut off from every source."),
    Column("cut_load_kw", "Highest load that is cut off in any step."),
    Column("cut_load_kwh", "Energy of the load that is cut off, if the outage lasts the whole period."),
    Column("cut_generation_kw", "Highest generation that is cut off in any step."),
    Column("violation_h", "Time in which what is still supplied breaks a limit, or has no solution."),
    Column("steps_not_converged", "Number of steps with no solution."),
)
_FIGURES = (
    Column("losses_kwh", "Losses over the period. A snapshot counts as an hour."),
    Column("line_losses_kwh", "Losses in lines."),
    Column("transformer_losses_kwh", "Losses in transformers."),
    Column("losses_pct", "Losses as a share of the net energy put in, by the source or in reverse flow by generators."),
    Column("losses_cost_eur", "Cost of the losses at the input's prices."),
    Column("peak_losses_kw", "Highest losses of a step."),
    Column("load_kwh", "All loads less all generation."),
    Column("import_kwh", "Energy from the sources."),
    Column("export_kwh", "Energy back into the sources."),
    Column("peak_kw", "Highest power from the sources."),
    Column("load_factor_pct", "Mean power of the sources over their peak, unless they take more than they give."),
    Column("min_voltage_pu", "Lowest voltage of any node and step."),
    Column("max_voltage_pu", "Highest voltage of any node and step."),
    Column("max_loading_pct", "Highest loading of any branch and step."),
    Column("violation_h", "Time in which some limit is broken, or the flow has no solution."),
    Column("lines_to_reinforce", "Lines that are overloaded at some time."),
    Column("transformers_to_reinforce", "Transformers that are overloaded at some time."),
    Column("tap_changes", "Steps that the tap changers make."),
    Column("steps_not_converged", "Steps with no solution. They count in violation_h, and in no other figure."),
    Column("max_unbalance_pct", "Highest voltage unbalance of any node and step. Only in three phases."),
    Column("max_neutral_a", "Highest neutral current of any branch and step. Only in three phases.", "A"),
    Column("homes", "Number of homes that could get one of --devices."),
    Column("min_hosted_homes", "Number of homes that get one of --devices within the limits, in the worst draw."),
    Column("median_hosted_homes", "Number of homes that get one of --devices within the limits, in the median draw."),
    Column("max_hosted_homes", "Number of homes that get one of --devices within the limits, in the best draw."),
)

FEEDER_FLOW = Command(
    name="feeder-flow",
    summary="Compute the power flow of a network over a time series.",
    description=(
        "Solves the AC power flow of --network in every step, and gives losses, voltages, loading, the violations of "
        "limits, what needs reinforcing, how much more the network can host, and what each outage does. The flow is "
        "balanced, unless some load has a phase.\n\n"
        "Loads are long, with a column node; or wide, with a column like 18_kw or 18_a_kw for each node; or "
        "one series at --node. "
        "Without a time they are one snapshot. They add to any that the network's file has."
    ),
    arguments=(INPUT,),
    reads=(
        _WHEN,
        Column("node", "Where the load is. Series at the same node add up.", optional=True),
        optional(
            "phase", "The phase of the load and its PV: a, b or c; ab, bc or ca between two; empty for all three."
        ),
        Column("load_kw", "Consumption; negative for generation.", optional=True),
        Column("load_kvar", "Reactive consumption.", optional=True),
        Column("pv_kw", "Generation, at constant power.", optional=True),
        CURTAILED,
        Column("load_scale", "Factor on the loads of the network's own file.", optional=True),
        Column("temp_out_c", "For the resistance of lines that have an alpha_per_k.", optional=True),
        Column("price_eur_mwh", "For the cost of the losses.", optional=True),
    ),
    takes=FeederFlowOptions,
    views=(
        View("series", "One row for each step, after the input's columns with its series summed.", _SERIES),
        View("nodes", "Each node in each step, by phase if some load has one.", _NODES),
        View(
            "branches",
            "Each closed line, transformer and rated switch in each step, perhaps by phase.",
            _BRANCHES,
        ),
        View("violations", "Each unbroken time in which a node or a branch is beyond its limit.", _VIOLATIONS),
        View("reinforcement", "The branches that are overloaded at some time.", _REINFORCEMENT),
        View("hosting", "For each node, how much more load and PV it can take, and what limits that.", _HOSTING),
        View("uptake", "For each random order, how many homes can get one of --devices.", _UPTAKE),
        View("placements", "Each home in each of those orders, with its device.", _PLACEMENTS),
        View("outages", "N-1: the worst loading and voltage, and what is cut off, with each branch out.", _OUTAGES),
        View("summary", "The figures over the period.", METRIC_COLUMNS, _FIGURES),
    ),
    headline=("peak_kw", "losses_kwh", "min_voltage_pu"),
    examples=(
        Example(
            "A year of nine feeders",
            "flextools example feeder-flow\nfeeder-flow feeder-load.csv --network feeders.csv --view summary",
        ),
        Example(
            "What thirty cars do to one of them",
            "ev-charge history.csv --fleet 30 --window 22:00-06:00 |\n"
            "  feeder-flow --network feeders.csv --node 3 -o flow.csv --save violations=violations.csv",
        ),
        Example(
            "How much more a street with single-phase homes can take",
            "feeder-flow street-load.csv --network street.csv --view hosting",
        ),
    ),
)

COMMANDS = (FEEDER_FLOW,)
