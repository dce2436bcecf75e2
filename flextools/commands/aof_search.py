from flextools.cli import kinds
from flextools.cli.common import HOLIDAYS, INPUT, METRIC_COLUMNS, SEED, TIME
from flextools.cli.declare import Column, Command, Example, Group, Option, View

_MINUTES = kinds.integer(1, 60, "MINUTES")
_MWH = kinds.number(0, metavar="MWH")
_VOLUME = kinds.share(0, 5)
_WEIGHT = kinds.number(0, 1e6)

_STRATEGY = (
    Option(
        "activations", kinds.integer(1, 5), "Decisions in each period. Fewer than the default, if no more fit.", "3"
    ),
    Option("params", kinds.FILE, "Replay the strategy that the params view stored, in place of a search."),
    Option("follow", kinds.FLAG, "With --params: answer each line as it arrives with its orders."),
    Option(
        "isp",
        kinds.ISP,
        "Length of the settlement period. Without it, the input's; with --follow, the strategy's or 60.",
    ),
    Option("ramp", kinds.number(0.001, 1e6, "MW"), "Change of an order's power in a minute.", "20"),
    Option("preparation", kinds.number(0, 59, "MINUTES"), "From the start of a decision's minute to its ramp.", "2"),
)
_BOUNDS = (
    Option("first-minute", _MINUTES, "Earliest decision. Without it, 5."),
    Option("last-minute", _MINUTES, "Latest. Without it, 45."),
    Option("spacing", _MINUTES, "Least time between two. Without it, 10."),
    Option("min-volume", _VOLUME, "Least share of the forecast to order.", "0"),
    Option("max-volume", _VOLUME, "Greatest.", "100%"),
    Option("min-ignore-mwh", _MWH, "Lowest threshold that a forecast must meet. Without it, 10."),
    Option("max-ignore-mwh", _MWH, "Highest. Without it, 300."),
)
_OBJECTIVE = (
    Option("weight-surplus", _WEIGHT, "On each MWh of surplus that remains.", "1"),
    Option("weight-shortage", _WEIGHT, "Of shortage.", "1"),
    Option("weight-energy", _WEIGHT, "Of balancing energy supplied.", "0.1"),
    Option("weight-power", _WEIGHT, "On each MW ordered.", "0.01"),
    Option("iterations", kinds.integer(1, 100_000), "Most rounds of the search.", "200", aliases=("generations",)),
    SEED,
)
_PERIODS = (
    Option("jump-mwh", _MWH, "Drop periods whose forecast moves so far in five minutes; 0 keeps all. Without it, 50."),
    Option(
        "days",
        kinds.choice("all", "working", "non-working", "apart"),
        "One strategy for all days, for one kind only, or one for each kind.",
        "all",
    ),
    HOLIDAYS,
    Option("test-share", kinds.share(), "Share of the periods, at the end, to test on. 0 tests on all.", "33.333%"),
)
_PRICES = (
    Option("shortage-price", kinds.PRICE, "Paid for each MWh of shortage that remains.", "100"),
    Option("surplus-price", kinds.PRICE, "Earned for each of surplus.", "5"),
    Option("up-price", kinds.PRICE, "Paid for upward energy.", "50"),
    Option("down-price", kinds.PRICE, "Earned for downward energy.", "10"),
)

_ACTIVATION = Column("activation", "Number of the decision within the period.")
_MINUTE = Column("minute", "Its minute of the period, from 1.")
_DAYS = Column("days", "all, working or non-working.")
_AMOUNTS = (
    Column("orders", "Orders placed."),
    Column("ordered_mwh", "Their energy, in either direction."),
    Column("cancellations", "Times that one was lowered or cancelled."),
    Column("cancelled_mwh", "The energy that this took back."),
    Column("up_mwh", "Upward energy supplied."),
    Column("down_mwh", "Downward."),
    Column("overregulated_mwh", "ACE that remains with the opposite sign."),
)
_COSTS = (
    Column("cost_before_eur", "Cost of the ACE with no regulation."),
    Column("cost_after_eur", "Of the regulation and the ACE that remains."),
)
_SUPPLIED = Column("supplied_per_period_mwh", "Balancing energy supplied in the mean period.")
_MEAN_ORDER = Column("mean_order_mw", "Power of the mean order.")
_AFTER = Column("ace_after_mwh", "Mean absolute ACE of a period, with regulation.")
_FIGURES = (
    Column("ace_before_mwh", "Mean absolute ACE of a period, with no regulation."),
    _AFTER,
    Column("ace_change_mwh", "Their difference."),
    *(Column(f"ace_{name}_total_mwh", f"The sum behind ace_{name}_mwh.") for name in ("before", "after", "change")),
    *(
        Column(f"net_ace_{when}{ending}_mwh", f"{words} of the ACE with its sign, {when} regulation.")
        for when in ("before", "after")
        for ending, words in (("", "Mean"), ("_total", "Sum"))
    ),
    Column("last_forecast_error_mwh", "Mean absolute error of the forecast at the last decision."),
    Column("regulated_pct", "Share of the periods with an order."),
    Column("worsened_pct", "Of those that end with more ACE than without."),
    *_AMOUNTS,
    Column("ordered_per_period_mwh", "Energy ordered in the mean period."),
    _MEAN_ORDER,
    Column("cancelled_pct", "Share of the ordered energy that was cancelled."),
    Column("supplied_mwh", "Balancing energy supplied."),
    _SUPPLIED,
    Column("supplied_pct", "As a share of that ordered."),
    Column("overregulated_pct", "Overregulated energy as a share of that supplied."),
    Column("overregulated_periods", "Periods in which an order turned the sign."),
    *(
        Column(f"{side}_cost_{when}_eur", f"{words}, {when} regulation.")
        for when in ("before", "after")
        for side, words in (("shortage", "Cost of the shortage"), ("surplus", "Negative cost of the surplus sold"))
    ),
    Column("ace_cost_eur", "The last two together."),
    Column("up_cost_eur", "Cost of the upward energy."),
    Column("down_cost_eur", "Negative cost of the downward energy sold."),
    Column("regulation_cost_eur", "Those two together."),
    *_COSTS,
    Column("saving_eur", "Their difference."),
    Column("unfiltered_ace_before_mwh", "ace_before_mwh with the periods that jump, which a dispatcher cannot skip."),
    Column("unfiltered_ace_after_mwh", "Likewise."),
    Column("unfiltered_saving_eur", "Likewise."),
    Column("train_objective", "Objective (1.2) of the mean training period."),
    Column("periods", "All periods with a row."),
    Column("dropped_incomplete", "Those dropped for a gap."),
    Column("dropped_days", "Then for their kind of day."),
    Column("dropped_jumps", "Then for a jump."),
    Column("train_periods", "Those left to train on."),
    Column("test_periods", "And to test on."),
)
_TRADE_OFFS = "supplied", "cancelled", "overregulated", "power"

COMMAND = Command(
    name="aof-search",
    summary="Find when, how much and above what error to order manual reserves.",
    description=(
        "Simulates orders and cancellations against the forecasts of ace-forecast, searches the earlier periods for "
        "the strategy that leaves least ACE, and tests it on the later ones. A surplus and upward regulation are "
        "positive.\n\n"
        "The usual minutes and energies below are for periods of an hour, and shrink in proportion for shorter ones."
    ),
    arguments=(INPUT,),
    reads=(
        TIME,
        Column("minute", "The last minute of the period that the step covers, from 1."),
        Column("ace_forecast_mwh", "The period's ACE, as expected once this step is known."),
        Column("ace_final_mwh", "As it came to be. Not with --follow.", optional=True),
        Column("isp_min", "Length of the period.", optional=True),
    ),
    groups=(
        Group("Strategy", _STRATEGY),
        Group("Bounds", _BOUNDS),
        Group("Search", _OBJECTIVE),
        Group("Periods", _PERIODS),
        Group("Prices", _PRICES),
    ),
    views=(
        View(
            "params",
            "The strategy, for --params.",
            (
                _ACTIVATION,
                _MINUTE,
                Column("volume_pct", "Share of the forecast to order."),
                Column("ignore_mwh", "Threshold that the forecast must meet."),
                _DAYS,
                Column("isp_min", "Length of the period that it is for."),
                Column("ramp", "Likewise --ramp.", "MW/min"),
                Column("preparation_min", "And --preparation."),
                Column("holidays", "And --holidays."),
            ),
        ),
        View(
            "periods",
            "Each period that has no gap and a strategy for its day.",
            (
                Column("time", "Its start."),
                Column("set", "train or test."),
                Column("jump", "1 if the jump filter drops it."),
                Column("ace_before_mwh", "Its ACE with no regulation."),
                Column("ace_after_mwh", "With it."),
                *_AMOUNTS,
                *_COSTS,
            ),
        ),
        View(
            "orders",
            "Each order and cancellation in those periods.",
            (
                Column("decided_at", "End of the decision's minute."),
                Column("ramp_from", "When the power starts to move."),
                _ACTIVATION,
                _MINUTE,
                Column("action", "order, lower or cancel."),
                Column("order", "The activation that placed the order."),
                Column("regulation", "The order's direction: up or down."),
                Column("forecast_mwh", "The forecast, with all earlier orders."),
                Column("change_mwh", "Energy that this adds by the end of the period."),
                Column("change_mw", "Power that it adds."),
                Column("target_mw", "The order's power from now on."),
            ),
        ),
        View(
            "pareto",
            "A search for each of 1-5 activations and seven sets of weights, on the test periods.",
            (
                Column("activations", "As the option."),
                Column("weight_energy", "Likewise."),
                Column("weight_power", "Likewise."),
                _AFTER,
                _SUPPLIED,
                *(column for column in _AMOUNTS if column.name in ("cancelled_mwh", "overregulated_mwh")),
                _MEAN_ORDER,
                _COSTS[1],
                *(Column(f"front_{name}", f"1 on the front of ACE against the {name} figure.") for name in _TRADE_OFFS),
            ),
        ),
        View("summary", "The results on the test periods, and how many were dropped.", METRIC_COLUMNS, _FIGURES),
    ),
    examples=(
        Example(
            "A strategy with two decisions an hour",
            "flextools example aof-search\n"
            "ace-forecast scada.csv | aof-search --activations 2 --save params=strategy.csv --view summary",
        ),
        Example(
            "Its orders for a feed, as from tail -f",
            "head -n 200 scada.csv | ace-forecast --follow | aof-search --follow --params strategy.csv",
        ),
    ),
    live_view="orders",
)
