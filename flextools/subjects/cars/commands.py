"""The declarations of ev-charge."""

from dataclasses import replace

from flextools.cli import kinds
from flextools.cli.common import INPUT, SCENARIO, TIME
from flextools.cli.common_options import STRICT
from flextools.cli.declare import Column, Command, Example, View, on_demand
from flextools.cli.options import Option, Options, flag, option
from flextools.scheduling.columns import (
    GAP,
    METER,
    RUNNING_TOTALS,
    SPOT,
    SUMMARY_COLUMNS,
    SUN,
    scenarios_view,
    site_state_view,
)
from flextools.scheduling.options import DailyPlanOptions, PvOptions, SolverOptions, TariffOptions


class CarOptions(Options, title="Cars"):
    sessions: Option[str | None] = option(
        kinds.FILE, "Charging records: arrival, departure, energy_kwh, and perhaps max_kw."
    )
    fleet: Option[int | None] = option(kinds.integer(1), "In their place, so many cars that charge once a day.")
    drivers: Option[str | None] = option(
        kinds.FILE, "The fleet's kinds of driver. Without it, five from 1.3 to 77.7 km a day."
    )
    consumption: Option[float] = option(kinds.KWH, "Of a car, per 100 km.", "17.25")
    arrivals: Option[str | None] = option(
        kinds.FILE, "The fleet's shares by hour, or records to count. Without it, around 17:00."
    )
    stay: Option[int] = option(
        kinds.duration("h", shortest=1), "Of the fleet's cars, and of records with no departure.", "12h"
    )
    max_kw: Option[float] = option(kinds.KW, "Power of each charger, where no table gives it.", "3.7")
    charging_efficiency: Option[float] = option(
        kinds.share(0.1), "From the meter to the battery, and likewise back.", "1"
    )
    chargers: Option[int | None] = option(kinds.or_none(kinds.integer(1)), "How many cars can charge at once.")
    charger_kw: Option[float | None] = option(
        kinds.or_none(kinds.KW), "Power that the cars share whose records name the same charger."
    )
    min_current: Option[float] = option(
        kinds.number(0, 1000, "AMPERES"), "Least current on each phase while a car charges, at 230 V. Most need 6.", "0"
    )
    phases: Option[str | None] = option(
        kinds.choice("1", "2", "3"), "Phases for --min-current. Default: three above 7.4 kW, and else one."
    )
    min_charge_time: Option[int] = option(
        kinds.duration("h"), "Shortest run of a smart car, in whole steps. It needs --min-current.", "0h"
    )
    window: Option[tuple[int, int] | None] = option(
        kinds.or_none(kinds.WINDOW), "The hours of smart charging, like 22:00-06:00."
    )
    v2g: Option[bool] = flag("Smart cars may discharge.")
    car_battery_kwh: Option[float] = option(kinds.KWH, "Capacity of each car, where no table gives it.", "60")
    car_min_soc: Option[float] = option(kinds.share(), "They do not discharge below this share of it.", "20%")
    wear_cost: Option[float] = option(
        kinds.AMOUNT,
        "For each MWh that a car discharges, or without --v2g the battery of cluster-sim.",
        "0",
        role="money",
    )


_SCHEMES = "dumb", "tou", "flex", "llf", "smart"


class EvChargeOptions(Options, title="Plan"):
    cars: CarOptions
    scheme: Option[tuple[tuple[str, float], ...]] = option(
        kinds.mix(*_SCHEMES), f"{', '.join(_SCHEMES)}, or a mix like dumb=1,smart=3.", "smart"
    )
    compare: Option[tuple[str, ...] | None] = option(
        kinds.several(*_SCHEMES), "Add the summary of all cars on each of these schemes, or all."
    )
    no_show: Option[float] = option(
        kinds.share(), "Share of smart drivers who fail to plug in, and charge and pay as dumb.", "0"
    )
    elasticity: Option[float] = option(kinds.number(-100, 0), "Of the number of starts, on tou and flex.", "-0.75")
    elasticity_form: Option[str] = option(
        kinds.choice("rescaled", "printed"), "Every car charges, or (3.5) as it is.", "rescaled"
    )
    smart_price: Option[float | None] = option(
        kinds.or_none(kinds.PRICE), "Flat energy price of smart cars, per MWh.", role="money"
    )
    site_limit_kw: Option[float | None] = option(
        kinds.or_none(kinds.KW), "Highest net load of the site, with the input's own."
    )
    export_limit_kw: Option[float | None] = option(
        kinds.or_none(kinds.KW), "Highest export of the site that V2G may cause. Default: --site-limit-kw."
    )
    pv: PvOptions
    plan: DailyPlanOptions
    strict: Option[bool] = STRICT.explained("Exit with status 4 if a car leaves with less than it asked for.")
    tariff: TariffOptions
    solver: SolverOptions


_OF_CARS = (
    Column("requested_kwh", "Energy that the batteries lack. It is the sum of the next three."),
    Column("delivered_kwh", "What they get."),
    Column("unmet_kwh", "What they still lack on leaving."),
    Column("outside_kwh", "What falls before or after the days of the run."),
    Column("loss_kwh", "Lost in charging and discharging."),
    Column("discharged_kwh", "Given back through the meter."),
    Column("cost_eur", "What the charging adds to the bill."),
    Column("wear_eur", "The wear of discharging."),
    Column("purchase_cost_eur", "What its energy costs the aggregator at day-ahead prices."),
    Column("income_eur", "What the drivers pay the aggregator, without fees and tax."),
    Column("profit_eur", "Income less purchase cost."),
)
PLUGGED = (
    Column("arrival", "When the car came."),
    Column("departure", "When the car leaves."),
    Column("energy_kwh", "What the car lacked when it came."),
    Column("so_far_kwh", "What the car's battery has gained since it came."),
    Column("running_h", "How long the car or the heat pump has been running, as far as its shortest run goes."),
    Column("max_kw", "The car's highest power."),
    Column("car_battery_kwh", "The car's capacity."),
    Column("count", "How many cars the row stands for."),
    Column("scheme", "The car's scheme."),
    Column("acts_as", "The scheme by which the car charges this time."),
    Column("charger", "The charger that the car shares."),
)
_FIGURES = (
    Column("energy_kwh", "Net energy that the cars draw."),
    *_OF_CARS,
    Column("purchase_price_eur_mwh", "Mean day-ahead price of that energy."),
    Column("stays", "Stays that touch the period."),
    Column("ev_peak_kw", "Highest draw of the cars."),
    Column("peak_kw", "Highest net load of the site."),
    Column("bill_eur", "The site's whole bill, with its other load on the dumb scheme's tariff."),
    Column("import_kwh", "Energy in through its meter."),
    Column("export_kwh", "Energy out."),
    Column("records", "Rows of --sessions."),
    Column("records_no_departure", "Those with no departure."),
    Column("records_outside", "Those wholly outside the period."),
    Column("records_unmet", "Those that leave with less than they asked for."),
    GAP,
)

EV_CHARGE = Command(
    name="ev-charge",
    summary="Charge electric cars by one scheme or a mix, under a site's limit.",
    description=(
        "Charges the cars of --sessions or --fleet. dumb charges on arrival. On tou and flex, drivers start earlier or "
        "later as the price has it. llf serves first those with least time to spare, and knows no later arrival. smart "
        "buys at least cost within the stay or --window.\n\n"
        "Without --tariff each scheme has its own: dumb and llf pay --flat-price and smart --smart-price, if given; "
        "tou pays by time of use; all others pay the day-ahead price with any commission. "
        "Money is in the currency of the prices, and `eur` in names stands for it."
    ),
    arguments=(INPUT,),
    reads=(TIME, SPOT, *METER, *SUN, on_demand("temp_out_c", "Outdoor temperature, for tilted PV.")),
    takes=EvChargeOptions,
    views=(
        View(
            "series",
            "The input's columns, and the charging.",
            (Column("ev_kw", "Net draw of all cars. In a mix, ev_SCHEME_kw come before it."), *RUNNING_TOTALS),
        ),
        View(
            "sessions",
            "Each record with its result; for a fleet, each group of cars that arrive together.",
            (replace(SCENARIO, optional=True), *_OF_CARS),
        ),
        site_state_view(*PLUGGED),
        scenarios_view(_FIGURES, Column("scheme", "With several.")),
        View(
            "summary",
            "The figures over the period. With several schemes, the column scheme comes first.",
            SUMMARY_COLUMNS,
            _FIGURES,
        ),
    ),
    headline=("cost_eur", "profit_eur", "unmet_kwh", "peak_kw"),
    examples=(
        Example(
            "A thousand cars that charge at night, beside the other schemes",
            "flextools example ev-charge\n"
            "ev-charge history.csv --fleet 1000 --window 22:00-06:00 --compare dumb,flex --view summary",
        ),
        Example(
            "A garage with a small connection",
            "ev-charge heating.csv --sessions cars.csv --site-limit-kw 30 -o load.csv --save sessions=bills.csv",
        ),
    ),
)

COMMANDS = (EV_CHARGE,)
