"""The columns and views of the commands that pay a tariff or plan a device."""

from dataclasses import replace

from flextools.cli.common import METRIC_COLUMNS, SCENARIO, SPREAD_COLUMNS
from flextools.cli.declare import Column, View, on_demand

PRICE = Column("price_eur_mwh", "Day-ahead price.")
SPOT = replace(PRICE, help="Day-ahead price. Only a tariff that does not depend on it can do without.", optional=True)
CURTAILED = Column("curtailed_kw", "The part of pv_kw that is not generated, as cluster-sim writes it.", optional=True)
METER = (
    Column("load_kw", "Other load at the same meter.", optional=True),
    Column("pv_kw", "Generation behind that meter.", optional=True),
    CURTAILED,
    Column("export_price_eur_mwh", "Paid for what is fed in, unless --export-price is given.", optional=True),
    Column("can_reduce_kw", "Flexibility of earlier stages, which is added to.", optional=True),
    Column("can_increase_kw", "Likewise.", optional=True),
)
TARIFF_PRICE = Column("tariff_eur_mwh", "What the customer pays for energy, with fees and tax.")
RUNNING_TOTALS = (
    Column("load_kw", "The load at the meter, with this device."),
    Column("can_reduce_kw", "How far it can go down in this step, if in no other."),
    Column("can_increase_kw", "How far it can go up."),
)
SUMMARY_COLUMNS = (*METRIC_COLUMNS, *(replace(column, optional=True) for column in SPREAD_COLUMNS))
GAP = Column("gap_pct", "How far the cost may lie above the optimum, where the solver stopped early.")
_MEMORY = (
    Column("format", "The version of this table's format.", optional=True),
    Column("month_peak_kw", "The month's highest import so far, under a peak charge.", optional=True),
    Column("baseline_month_peak_kw", "That of the baseline.", optional=True),
    Column("other_month_peak_kw", "That of the other load alone.", optional=True),
    Column("tariff", "Marks what the month_* columns measure, with a --tariff-file.", optional=True),
)
ACCOUNTS = (
    Column("bill_eur", "The customer's whole bill: all load, fees and tax, less exports."),
    Column("purchase_cost_eur", "What the device's energy costs the aggregator at day-ahead prices."),
    Column("income_eur", "What the customer pays the aggregator for it, without fees and tax."),
    Column("profit_eur", "Income less purchase cost."),
    Column("purchase_price_eur_mwh", "Mean day-ahead price of that energy."),
    Column("import_kwh", "Energy in through the meter."),
    Column("export_kwh", "Energy out through it."),
)


def compared_with(baseline: str, name: str) -> tuple[Column, ...]:
    """A schedule's figures beside those of its baseline."""
    own = (
        Column("energy_kwh", "Electricity that the device draws."),
        Column("cost_eur", "What it adds to the customer's bill."),
        Column("peak_kw", "Highest net load, with all other load."),
        Column("load_factor_pct", "Mean net load over that peak."),
    )
    return (
        *(each for c in own for each in (c, Column(f"{baseline}_{c.name}", f"The same with {name}."))),
        Column("saving_eur", f"The cost with {name}, less the schedule's, plus any stored_change_eur."),
        Column("saving_pct", "As a share of the former."),
        Column("saving_per_dwelling_eur", "For each building that the series count."),
    )


def scenarios_view(metrics: tuple[Column, ...], *keys: Column) -> View:
    columns = tuple(replace(column, optional=True) for column in (SCENARIO, *keys, *metrics))
    return View("scenarios", "The summary's figures for each scenario, which `flextools merge` takes.", columns)


def schedule_views(
    series: tuple[Column, ...], figures: tuple[Column, ...], state: tuple[Column, ...]
) -> tuple[View, ...]:
    return (
        View("series", "The input's columns, and the schedule.", (*series, TARIFF_PRICE, *RUNNING_TOTALS)),
        View("total", "All series as one: the sum of each power, and the other columns in which they agree."),
        View("buildings", "The figures of each series.", (*figures, *ACCOUNTS)),
        View("state", "Where the plan ends, for --state in the next run.", (Column("time", "When."), *state, *_MEMORY)),
        scenarios_view((*figures, *ACCOUNTS, GAP)),
        View(
            "summary",
            "The figures of all series together, over the period.",
            SUMMARY_COLUMNS,
            (*figures, *ACCOUNTS, GAP),
        ),
    )


def site_state_view(*own: Column) -> View:
    front = (
        Column("device", "site, building N or car N. Those of a plan to compare with are like `no battery/site`."),
        Column("time", "When the plan ends."),
        Column("format", "The version of this table's format."),
    )
    memory = (column for column in _MEMORY[1:] if not column.name.startswith("baseline"))
    columns = *front, *(replace(each, optional=True) for each in own), *memory
    return View("state", "Where the plan ends, for --state in the next run.", columns)


SKY = (
    on_demand("solar_direct_normal_w_m2", "For tilted PV. Without it and the diffuse part, both are estimated."),
    on_demand("solar_diffuse_w_m2", "The diffuse part of the irradiance, for tilted PV."),
    on_demand("latitude", "Of tilted PV in degrees, without --location. Most weather files give it."),
    on_demand("longitude", "Of tilted PV in degrees east, without --location."),
)
WIND = on_demand("wind_speed_m_s", "It cools tilted PV. Without it, 1 m/s.")
SUN = (
    Column("solar_w_m2", "Irradiance on the horizontal.", optional=True),
    Column("capacity_factor", "Flat PV's output as a share of its peak, in place of the irradiance.", optional=True),
    *SKY,
    WIND,
)
