"""The declarations of cluster-sim."""

from dataclasses import replace
from math import inf

from flextools.cli import kinds
from flextools.cli.common import INPUT, SCENARIO, TIME
from flextools.cli.common_options import STRICT
from flextools.cli.declare import Column, Command, Example, View
from flextools.cli.options import Option, Options, flag, option, under
from flextools.scheduling.columns import (
    GAP,
    METER,
    RUNNING_TOTALS,
    SPOT,
    SUMMARY_COLUMNS,
    SUN,
    TARIFF_PRICE,
    scenarios_view,
    site_state_view,
)
from flextools.scheduling.options import BatteryUseOptions, DailyPlanOptions, PvOptions, SolverOptions, TariffOptions
from flextools.subjects.cars.commands import PLUGGED, CarOptions
from flextools.subjects.heating.commands import BUILDING_INPUTS, BuildingOptions, PumpOptions
from flextools.subjects.response.commands import CAPEX, DISCOUNT_RATE, LIFETIME


class BatteryOptions(Options, title="Battery"):
    battery_kwh: Option[float] = option(kinds.KWH, "Capacity of the battery.", "0")
    battery_kw: Option[float | None] = option(
        kinds.KW, "Charge and discharge power of the battery. Default: a tenth of --battery-kwh."
    )
    efficiency: Option[float] = option(kinds.share(0.05), "Round-trip efficiency of the battery.", "0.9")
    min_soc: Option[float] = option(
        kinds.share(), "Lowest state of charge of the battery, as a share of its capacity.", "10%"
    )
    max_soc: Option[float] = option(kinds.share(), "Highest state of charge of the battery.", "90%")
    initial_soc: Option[float | None] = option(
        kinds.share(), "State of charge at the start, even outside that band. It beats a --state. Default: --min-soc."
    )
    final_soc: Option[float | None] = option(
        kinds.share(), "Least state of charge at the end of an optimal plan. Default: --min-soc."
    )
    battery_wear_cost: Option[float | None] = option(
        kinds.AMOUNT,
        "For each MWh that the battery discharges. Default: --wear-cost, unless that is for --v2g.",
        role="money",
    )
    use: BatteryUseOptions


class LimitOptions(Options, title="Cluster"):
    site_limit_kw: Option[float | None] = option(
        kinds.or_none(kinds.KW), "Highest import.", aliases=("import-limit-kw",)
    )
    export_limit_kw: Option[float | None] = option(
        kinds.or_none(kinds.KW), "Highest export. PV is curtailed to keep it."
    )


class PurchaseOptions(Options, title="What the PV and the battery are worth"):
    pv_capex: Option[float | None] = option(kinds.AMOUNT, "Price of each kW of --pv-kw and --pv-face.", role="money")
    battery_capex: Option[float | None] = option(kinds.AMOUNT, "Price of each kWh of --battery-kwh.", role="money")
    capex: Option[float] = CAPEX.explained("Further investment in year 0, if anything is bought.")
    upkeep: Option[float] = option(kinds.share(), "Cost of each year, as a share of the investment.", "0")
    lifetime: Option[int] = LIFETIME
    discount_rate: Option[float] = DISCOUNT_RATE


class ClusterSimOptions(Options, title="Plan"):
    pv: PvOptions
    battery: BatteryOptions
    limits: LimitOptions
    strategy: Option[str] = option(
        kinds.choice("self-consumption", "optimal"),
        "Charge on a surplus and discharge on a deficit, or plan for least cost. Cars and heat pumps imply optimal.",
        "self-consumption",
    )
    curtail: Option[bool] = flag("With optimal, curtail PV whenever that pays.")
    plan: DailyPlanOptions
    strict: Option[bool] = STRICT.explained(
        "Exit with status 4 if comfort, a car's charge or a battery's level falls short."
    )
    buildings: BuildingOptions = under("Heat pumps planned with it")
    pump: PumpOptions = under("Heat pumps planned with it")
    cars: CarOptions = under("Cars planned with it")
    purchase: PurchaseOptions
    tariff: TariffOptions
    solver: SolverOptions


_SERIES = (
    Column("pv_kw", "What the PV could generate."),
    Column("hp_kw", "Draw of the heat pumps of --building.", optional=True),
    Column("ev_kw", "Draw of the cars of --sessions or --fleet.", optional=True),
    Column("battery_kw", "Draw of the battery; negative as it discharges."),
    Column("battery_kwh", "Its level at that time."),
    Column("curtailed_kw", "PV that is not generated."),
    Column("import_kw", "In through the meter."),
    Column("export_kw", "Out through it."),
    TARIFF_PRICE,
    *RUNNING_TOTALS,
)
_BALANCE = (
    Column("consumed_kwh", "By all loads but the battery."),
    Column("generated_kwh", "By the PV, after curtailment."),
    Column("import_kwh", "In through the meter."),
    Column("export_kwh", "Out through it."),
    Column("curtailed_kwh", "PV that is not generated."),
    Column("battery_net_kwh", "Into the battery less out of it: its loss, and the rise of its level."),
    Column("self_sufficiency_pct", "The share of consumption that is not imported."),
    Column("self_consumption_pct", "The share of generation that is not exported."),
    Column("peak_kw", "Highest import."),
    Column("cost_eur", "The cluster's bill: imports, fees and tax, less exports."),
    Column("purchase_cost_eur", "Its net draw at day-ahead prices."),
    Column("income_eur", "What it pays the aggregator, without fees and tax."),
    Column("profit_eur", "Income less purchase cost."),
)
_FIGURES = (
    *_BALANCE,
    Column("no_battery_cost_eur", "The bill with no battery, planned afresh. Empty if the limits need one."),
    Column("battery_saving_eur", "The bill with no battery, less the bill, plus stored_change_eur."),
    Column("stored_change_kwh", "The battery's level at the end, less that at the start."),
    Column("stored_change_eur", "What a rise of the level cost. For a fall, minus what its energy saved."),
    Column("battery_cycles", "Energy discharged, over the usable capacity."),
    Column("hp_kwh", "Energy of the heat pumps of --building."),
    Column("degree_hours", "Their shortfall summed over time, for the average building.", "K h"),
    Column("ev_kwh", "Energy of the cars of --sessions or --fleet."),
    Column("unmet_kwh", "What they lack on leaving."),
    Column("wear_eur", "The wear of the battery and the cars, which the bill and the saving leave out."),
    Column("bill_eur", "The same as cost_eur, under the name that `flextools bill` and the other commands use."),
    Column("capex_eur", "The price of what is bought: the PV with --pv-capex, and the battery with --battery-capex."),
    Column("annual_saving_eur", "How much less a year's bill is than without what is bought, less the upkeep."),
    Column("npv_eur", "Net present value of that investment and that saving."),
    Column("payback_years", "Years until the discounted savings cover it. Empty for never.", "years", blank_means=inf),
    GAP,
)

CLUSTER_SIM = Command(
    name="cluster-sim",
    summary="Balance an energy cluster of loads, PV and a battery.",
    description=(
        "Sets the input's load against its PV behind one meter, with a battery that follows a rule or is planned for "
        "least cost. The series of a long table are summed.\n\n"
        "With --building, --sessions or --fleet it plans those heat pumps and smart cars together with the battery, on "
        "top of the input's load. Money is in the currency of the prices, and `eur` in names stands for it."
    ),
    arguments=(INPUT,),
    reads=(
        TIME,
        SPOT,
        *METER,
        *SUN,
        Column("temp_out_c", "Outdoor temperature, for --building and tilted PV.", optional=True),
        *BUILDING_INPUTS,
    ),
    takes=ClusterSimOptions,
    views=(
        View("series", "The input's columns, and the balance of each step.", _SERIES),
        View(
            "months",
            "The balance of each month.",
            (replace(SCENARIO, optional=True), Column("month", "Like 2024-01."), *_BALANCE),
        ),
        site_state_view(
            Column("battery_kwh", "The battery's level."),
            Column("stored_cost_eur", "What the battery's usable energy has cost."),
            Column("temp_in_c", "A building's indoor temperature."),
            Column("temp_env_c", "The temperature of a building's envelope."),
            Column("tank_kwh", "Heat in a building's tank."),
            *PLUGGED,
        ),
        scenarios_view(_FIGURES),
        View("summary", "The balance over the period.", SUMMARY_COLUMNS, _FIGURES),
    ),
    headline=("cost_eur", "import_kwh", "export_kwh"),
    examples=(
        Example(
            "A home with PV and a battery, by month",
            "flextools example cluster-sim\n"
            "cluster-sim heating.csv --pv-kw 6 --battery-kwh 10 --battery-kw 3 --grid-fee 45 --view months",
        ),
        Example(
            "Heat pumps, cars and a battery planned together",
            "cluster-sim heating.csv --building district.csv --power-kw 6 --fleet 40 --pv-kw 200 --battery-kwh 400 \\\n"
            "  --site-limit-kw 300 --grid-fee 45 --end 2024-03-31 --view summary",
        ),
    ),
)

COMMANDS = (CLUSTER_SIM,)
