"""The declarations of dr-simulate."""

import math

from flextools.cli import kinds
from flextools.cli.common import INPUT, METRIC_COLUMNS, SCENARIO, SPREAD_COLUMNS, TIME
from flextools.cli.common_options import HOLIDAYS
from flextools.cli.declare import Column, Command, Example, View, optional
from flextools.cli.options import Option, Options, flag, option
from flextools.core.notation import PriceOrShare
from flextools.scheduling.options import TariffOptions

_COUNT = kinds.or_none(kinds.integer(0))
_HOURS = kinds.duration("h")
_LIMIT = kinds.or_none(kinds.duration("h", shortest=1))


class ActivationOptions(Options, title="Activation"):
    direction: Option[str] = option(kinds.choice("both", "reduce", "increase"), "What the load offers.", "both")
    balancing_period: Option[int | None] = option(
        kinds.duration("min", shortest=1),
        "Events and recoveries take whole periods of this length. Default: the longest of 60, 30 and 15 minutes in "
        "which the calls never change, else the step.",
    )
    max_events_per_day: Option[int | None] = option(_COUNT, "Most events that start in a day.")
    max_events_per_week: Option[int | None] = option(_COUNT, "Most events that start in a week, from Monday.")
    min_distance: Option[int] = option(_HOURS, "Rest between a recovery and the next event.", "0h")
    min_duration: Option[int] = option(_HOURS, "Shortest event.", "0h")
    max_duration: Option[int | None] = option(_LIMIT, "Longest event.", "1h")
    min_reduce_price: Option[PriceOrShare | None] = option(
        kinds.PRICE_OR_SHARE, "Lowest balancing price to reduce for; N% is of the purchase price.", role="money"
    )
    max_increase_price: Option[PriceOrShare | None] = option(
        kinds.PRICE_OR_SHARE, "Highest balancing price to increase at; N% is of the purchase price.", role="money"
    )
    recovery_time: Option[int | None] = option(_LIMIT, "Time after an event for its recovery.", "12h")
    recovery_rule: Option[str] = option(
        kinds.choice("finish", "start"), "What the recovery must do within that time.", "finish"
    )
    reduce_recovery: Option[float] = option(kinds.share(0, 10), "Share of a reduction that is used later.", "1")
    increase_recovery: Option[float] = option(kinds.share(0, 10), "Share of an increase that is spared later.", "1")


class ContractOptions(Options, title="Contract"):
    brp: Option[bool] = flag("The owner is balance responsible, and recovers at imbalance prices.")
    share: Option[float] = option(kinds.share(), "The owner's share of the payment for a reduction.", "1")
    transfer_price: Option[PriceOrShare | None] = option(
        kinds.PRICE_OR_SHARE, "Paid to the supplier per MWh reduced; N% is of the day-ahead price.", role="money"
    )


CAPEX = option(kinds.AMOUNT, "Investment in year 0.", "0", role="money")
LIFETIME = option(kinds.integer(1, 100, "YEARS"), "Years of service.", "15")
DISCOUNT_RATE = option(kinds.share(-0.5, 1), "Real rate per year.", "0.03")


class CostOptions(Options, title="Costs"):
    opex_per_event: Option[float] = option(kinds.AMOUNT, "Cost of each event.", "0", role="money")
    opex_per_mwh: Option[float] = option(kinds.AMOUNT, "Cost per MWh activated.", "0", role="money")
    opex_per_unrecovered_mwh: Option[float] = option(
        kinds.AMOUNT, "Cost per MWh by which recovery and event differ.", "0", role="money"
    )
    fixed_opex: Option[float] = option(kinds.AMOUNT, "Cost of each year.", "0", role="money")
    capex: Option[float] = CAPEX
    lifetime: Option[int] = LIFETIME
    discount_rate: Option[float] = DISCOUNT_RATE


class DrSimulateOptions(Options, title="Load"):
    profile: Option[str | None] = option(kinds.FILE, "The load: a typical day or week by season, or a time series.")
    holidays: Option[str | None] = HOLIDAYS
    implicit: Option[bool] = flag("First move each day's consumption to its cheapest steps.")
    activation: ActivationOptions
    contract: ContractOptions
    tariff: TariffOptions
    costs: CostOptions


_COMPONENTS = (
    Column("benefit_market_eur", "Benefit from the balancing market itself."),
    Column("benefit_saved_energy_eur", "Benefit from energy that is saved, less energy that is wasted."),
    Column("benefit_price_fluctuation_eur", "Benefit from recovering at another price than the event's."),
)
_FIGURES = (
    Column("events_reduce", "Reductions a year."),
    Column("events_increase", "Increases a year."),
    Column("energy_reduce_mwh", "Energy of the reductions, a year."),
    Column("energy_increase_mwh", "Energy of the increases, a year."),
    Column("benefit_reduce_eur", "Benefit of the reductions before OPEX, a year."),
    Column("benefit_increase_eur", "Benefit of the increases before OPEX, a year."),
    *_COMPONENTS,
    Column("opex_eur", "Fixed and variable OPEX, a year."),
    Column("benefit_net_eur", "Benefit of balancing after OPEX, a year."),
    Column("benefit_implicit_eur", "Saving from --implicit, a year. It comes on top of the net benefit."),
    Column("npv_eur", "Net present value of the CAPEX and the net benefit."),
    Column(
        "irr_pct",
        "Internal rate of return. Empty without CAPEX, or with a net benefit of zero or less.",
        blank_means=-math.inf,
    ),
    Column(
        "payback_years",
        "First year in which the discounted net benefits cover the CAPEX. Empty if none does.",
        "years",
        blank_means=math.inf,
    ),
    Column("npv_with_implicit_eur", "Net present value with the implicit saving added."),
    Column("period_years", "Length of the input, by which its sums were divided.", "years"),
    Column("benefit_peak_eur", "What the events take off the peak charge, a year. It is part of the net benefit."),
    Column("bill_eur", "The owner's bill for the load before events, a year."),
    Column("purchase_cost_eur", "What that load costs the aggregator at day-ahead prices, a year."),
    Column("income_eur", "What the owner pays the aggregator for it, without fees and tax, a year."),
    Column("profit_eur", "Income less purchase cost."),
)
_CHANCES = (
    Column("benefit_negative_pct", "Scenarios with a net benefit below zero."),
    Column("npv_negative_pct", "Scenarios with a net present value below zero."),
    Column("no_irr_pct", "Scenarios with no IRR. They are not in its mean."),
    Column("no_payback_pct", "Scenarios that never pay back. They are not in the mean payback time."),
    Column("scenarios", "Number of scenarios."),
)
_EVENTS = (
    SCENARIO,
    Column("event_start", "When the event starts."),
    Column("event_end", "End of its last step."),
    Column("recovery_end", "End of the last step of its recovery."),
    Column("direction", "1 for a reduction, -1 for an increase."),
    Column("energy_kwh", "Energy activated."),
    Column("recovered_kwh", "Energy recovered."),
    Column("balancing_price_eur_mwh", "Mean balancing price of the activated energy."),
    *_COMPONENTS,
    Column("opex_eur", "Variable OPEX."),
    Column("benefit_net_eur", "The three components, less that."),
)
_SERIES = (
    Column("purchase_price_eur_mwh", "What the owner pays for energy."),
    Column("baseline_kw", "The profile's load."),
    Column("implicit_kw", "Change of load by --implicit."),
    Column("activation_kw", "Change of load by events."),
    Column("recovery_kw", "Change of load by their recovery."),
    Column("load_kw", "The load that results, with any other load in the input."),
    Column("can_reduce_kw", "What is left to reduce."),
    Column("can_increase_kw", "What is left to increase."),
)
_CASHFLOW = (
    SCENARIO,
    Column("year", "Year of service; the CAPEX falls in year 0."),
    Column("cashflow_eur", "The CAPEX, or the net benefit."),
    Column("discounted_eur", "Its present value."),
    Column("cumulative_eur", "Sum of the present values so far. The last is the NPV."),
)

DR_SIMULATE = Command(
    name="dr-simulate",
    summary="Value a flexible load in the balancing market.",
    description=(
        "Activates the load whenever the system asks and its limits allow, lets it recover, and settles each event. "
        "The input is the output of dr-scenarios, or real prices as one scenario. Sums are for a year; another period "
        "is scaled to one.\n\n"
        "The load comes from --profile, else from the input's own columns, else from the preset. "
        "Money is in the currency of the prices, and `eur` in names stands for it. The word none lifts a limit."
    ),
    arguments=(INPUT,),
    reads=(
        optional("scenario", "Keeps scenarios apart. Their rows must stand together."),
        TIME,
        Column("price_eur_mwh", "Day-ahead price."),
        Column("balancing_price_eur_mwh", "Price of balancing energy."),
        optional("direction", "1 shortage, -1 surplus, 0 no balancing. Without it, the prices tell."),
        optional("imbalance_price_eur_mwh", "Price of a recovery with --brp. Without it, the balancing price."),
        optional("load_kw", "The load, if there is no --profile."),
        optional("can_reduce_kw", "How far it can go down."),
        optional("can_increase_kw", "How far it can go up."),
    ),
    takes=DrSimulateOptions,
    views=(
        View("scenarios", "The annual figures of each scenario.", (SCENARIO, *_FIGURES)),
        View("events", "One row for each event, as it happened in the period.", _EVENTS),
        View("series", "The input's columns, and the load in each step.", _SERIES),
        View("cashflow", "One row for each scenario and year.", _CASHFLOW),
        View("summary", "Mean and spread of the annual figures.", METRIC_COLUMNS + SPREAD_COLUMNS, _FIGURES + _CHANCES),
    ),
    headline=("benefit_net_eur", "npv_eur", "irr_pct", "payback_years"),
    examples=(
        Example(
            "Storage heaters on a retail tariff",
            "dr-scenarios --preset lv-2018 --scenarios 100 --to arrow | dr-simulate --preset sets-retail",
        ),
        Example(
            "A back-test of your own load, with 70 % of the payment",
            "flextools example dr-simulate\n"
            "dr-simulate history.csv --profile profile.csv --share 0.7 --capex 500 --view summary --save "
            "events=events.csv",
        ),
    ),
)

COMMANDS = (DR_SIMULATE,)
