"""The declarations of der-flex, der-potential and der-place."""

from dataclasses import replace
from datetime import datetime

from flextools.cli import kinds
from flextools.cli.common import INPUT, METRIC_COLUMNS, TIME
from flextools.cli.common_options import SEED, STRICT
from flextools.cli.declare import Column, Command, Example, View, optional
from flextools.cli.options import Option, Options, flag, option, repeated, under
from flextools.core import notation
from flextools.scheduling.columns import PRICE, SKY
from flextools.scheduling.options import LOCATION, SolverOptions
from flextools.subjects.grid.commands import NetworkFileOptions
from flextools.subjects.portfolio import columns


def _accepted(text: str) -> tuple[datetime, float, str | None]:
    when, rest = kinds.pair("TIME=KW[@NODE]").parse(text)
    kw, _, node = rest.partition("@")
    return notation.parse_moment(when), kinds.finite(kw), node.strip() or None


class BiddingOptions(Options, title="Market"):
    nomination: Option[str] = option(
        kinds.choice("none", "pays-rebound", "free-rebound"),
        "Whether owners nominate their baselines, and if so who pays the rebound.",
        "none",
    )
    min_bid_kw: Option[float] = option(kinds.KW, "Smallest tranche of a bid.", "0")
    price_step: Option[float] = option(
        kinds.number(1e-3, metavar="PRICE"), "Costs per MWh are rounded up to this.", "1", role="money"
    )
    accept: Option[tuple[tuple[datetime, float, str | None], ...]] = repeated(
        kinds.Kind("TIME=KW[@NODE]", _accepted), "Dispatch a bid: 2024-01-15T18:00=50 is up, and =-20@7 down at node 7."
    )
    accepted: Option[str | None] = option(kinds.FILE, "Or those of a table.")


class ProductOptions(Options, title="Pool"):
    duration: Option[int] = option(kinds.duration("h", 1), "For which power must be held.", "1h")
    activation_time: Option[int] = option(
        kinds.duration("min"),
        "Time before a product in which devices with a ramp limit must reach their full bid.",
        "5min",
    )
    recovery_time: Option[int] = option(
        kinds.duration("h"), "After which each device must be back on its baseline.", "4h", aliases=("recovery",)
    )


class DerFlexOptions(Options, title="Pool"):
    devices: Option[str | None] = option(kinds.FILE, "The table of devices.")
    baseline: Option[str] = option(
        kinds.choice("least-cost", "habit"), "How they run when nothing is activated.", "least-cost"
    )
    baselines: Option[str | None] = option(kinds.FILE, "Given baselines, which beat that.")
    product: ProductOptions
    location: Option[tuple[float, float] | None] = LOCATION
    relay: Option[bool] = flag(
        "Let devices take turns, in the envelope and the dispatch. It solves a programme a step."
    )
    group: Option[str] = option(
        kinds.choice("node", "all"), "Give envelope and bids by node, or for the whole pool.", "node"
    )
    power_factor: Option[float] = option(
        kinds.number(0.01, 1), "Of the input's load, if it has no load_kvar; lagging.", "1"
    )
    eur_rate: Option[float | None] = option(
        kinds.number(1e-9),
        "The worth of one EUR in the currency of the prices, for the devices' costs and defaults in EUR.",
    )
    strict: Option[bool] = STRICT.explained("Exit with status 4 if a baseline cannot keep a device's limits.")
    market: BiddingOptions
    solver: SolverOptions


DER_FLEX = Command(
    name="der-flex",
    summary="Find what a pool of devices can offer, for how long and at what price, and dispatch it.",
    description=(
        "Gives each device a baseline, and finds the power that it can hold up or down from each step and recover "
        "from, with the cost of that and of its rebound. The offers add up to an envelope and to bid curves, and an "
        "accepted bid is split back into schedules.\n\n"
        "Nothing is promised beyond the input, so give --duration and --recovery-time more of it than you bid for. "
        "Money is in the currency of the prices, and `eur` in names stands for it."
    ),
    arguments=(INPUT,),
    reads=(
        TIME,
        PRICE,
        optional("tariff_eur_mwh", "What the owners of loads pay, if not that."),
        optional("temp_out_c", "For heat pumps and air conditioners."),
        optional("solar_w_m2", "For solar plants, and the sun in buildings."),
        optional("wind_speed_m_s", "At 10 m, for wind turbines."),
        *SKY,
        optional("node", "Of the next four."),
        optional("load_kw", "Other load, which the dispatch adds to."),
        optional("load_kvar", "Likewise."),
        optional("can_reduce_kw", "Likewise."),
        optional("can_increase_kw", "Likewise."),
    ),
    side_tables=(columns.DEVICES, columns.BASELINES, columns.ACCEPTED),
    takes=DerFlexOptions,
    views=(
        View("envelope", "What can be held from each step, before any activation.", columns.ENVELOPE),
        View(
            "bids",
            "Price-quantity curves, cheapest tranche first.",
            (
                columns.NODE,
                Column("tranche", "Like up1 or down2: its place in the curve."),
                TIME,
                columns.DIRECTION,
                Column("quantity_kw", "Of this tranche."),
                Column("divisible_kw", "The part of it that can be called in any amount."),
                Column("cumulative_kw", "With the cheaper ones."),
                columns.BID_PRICE,
                *columns.COSTS,
            ),
        ),
        View(
            "offers",
            "Each device's share of the bids.",
            (
                Column("device", "Its name."),
                columns.NODE,
                Column("tranche", "up1 or down1. A start or stop of a generator or CHP is up2 or down2."),
                TIME,
                columns.DIRECTION,
                Column("quantity_kw", "What it can hold."),
                columns.BID_PRICE,
                *columns.COSTS,
            ),
        ),
        View(
            "dispatch",
            "Each device's schedule with the accepted bids, and the input's columns. Its loads are the device `other`.",
            columns.SCHEDULE,
        ),
        View("series", "That, summed for each node.", columns.SCHEDULE),
        View(
            "activations",
            "Who delivers the accepted bids, and at what cost.",
            (
                Column("device", "Its name."),
                columns.NODE,
                Column("tranche", "up or down, and the number of the accepted bid."),
                TIME,
                columns.DIRECTION,
                Column("quantity_kw", "The mean that it holds."),
                *columns.COSTS,
            ),
        ),
        View(
            "summary",
            "The pool's size, its flexibility and the cost of the dispatch.",
            METRIC_COLUMNS,
            columns.POOL_FIGURES,
        ),
    ),
    headline=("mean_up_kw", "mean_down_kw", "up_price_eur_mwh", "down_price_eur_mwh"),
    examples=(
        Example(
            "A day's bids of at least 10 kW, and one accepted bid checked in the network",
            "flextools example der-flex\n"
            "der-flex days.csv --devices devices.csv --group all --min-bid-kw 10 --view bids -o bids.csv\n"
            "der-flex days.csv --devices devices.csv --accept 2024-01-15T13:00=150 --view dispatch |\n"
            "  feeder-flow --network town.csv --quiet --view summary",
        ),
    ),
)


class TotalsOptions(Options):
    totals: Option[str | None] = option(
        kinds.FILE, "The table of resources, if no INPUT is named. The presets for 2030 set it."
    )


class DerPotentialOptions(TotalsOptions, title="Services"):
    service: Option[str | None] = option(
        kinds.text("NAME,..."),
        "fcr, afrr, mfrr, primary-voltage, secondary-voltage, tertiary-voltage, or others that the weights or the "
        "input have. Without it, the input's own, or else those six.",
    )
    year: Option[str] = option(kinds.choice("2016", "2030"), "Whose weights and flexible shares to take.", "2016")
    weights: Option[str | None] = option(kinds.FILE, "Weights that beat the shipped ones.")
    fill_weights: Option[bool] = flag(
        "Where --year has no weight, take that of 2016, or else count the resource as nothing, with a warning."
    )
    need: Option[tuple[tuple[str, float], ...]] = repeated(
        kinds.amount_of("SERVICE=MW", kinds.text("")), "A service's need, like afrr-up=262."
    )


DER_POTENTIAL = Command(
    name="der-potential",
    summary="Estimate how much of a country's resources can serve each ancillary service.",
    description=(
        "Multiplies each resource's size by its technical weight for the service, from 0 to 4, and by its flexible "
        "share. It is an upper bound: markets, seasons and weather are not in it.\n\n"
        "The weights that can be read in SmartNet D1.2 are shipped. Any other resource needs its own."
    ),
    arguments=(INPUT,),
    reads=(
        columns.RESOURCE,
        optional("capacity_mw", "Its installed power."),
        optional("energy_gwh", "Or its energy in a year, which is spread over 8760 hours."),
        columns.LEVEL,
        optional("area", "Sums are by area."),
        optional("coupling", "Of wind: inverter, synchronous or dfig. Without it, the best."),
        optional("service", "If the row is for that one alone."),
        optional("weight", "From 0 to 4, in place of the shipped one."),
        optional("flex_pct", "Its flexible share, likewise."),
    ),
    side_tables=(columns.SERVICE_WEIGHTS,),
    takes=DerPotentialOptions,
    views=(
        View(
            "potential",
            "The input's columns, for each service.",
            (
                Column("service", "Its name."),
                Column("resource_mw", "The capacity, or the mean power."),
                Column("weight", "As used."),
                Column("flex_pct", "As used."),
                Column("available_mw", "Their product (56)."),
            ),
        ),
        View(
            "services",
            "The sums beside the needs.",
            (optional("area", "If given."), columns.SERVICE, *columns.SERVICE_SUMS),
        ),
        View(
            "summary",
            "The same as metrics.",
            (optional("area", "If given."), columns.SERVICE, *METRIC_COLUMNS),
            columns.SERVICE_SUMS,
        ),
    ),
    examples=(
        Example(
            "Reserves beside a need",
            "flextools example der-potential\nder-potential resources.csv --service afrr,mfrr --need afrr=260 "
            "--view services",
        ),
    ),
)


class ResolutionOptions(Options, title="Resolution"):
    resolution: Option[str] = option(
        kinds.choice("high", "medium", "low"),
        "Keep every medium-voltage node; only the weakest feeders; or only the source.",
        "high",
    )
    feeders: Option[int] = option(kinds.integer(1), "How many feeders medium keeps.", "1")
    keep_low_voltage: Option[bool] = flag("Do not merge low-voltage networks into their transformers' nodes.")
    keep_names: Option[bool] = flag("Tie each merged node to its new one by a switch, so that loads may still name it.")


class DerPlaceOptions(Options, title="Placing"):
    grid: NetworkFileOptions
    table: TotalsOptions = under("Placing")
    region_share: Option[float] = option(kinds.share(), "Of the totals, which is in the region.", "100%")
    network_share: Option[float] = option(kinds.share(), "Of that, which is in this network.", "100%")
    placement: Option[str] = option(
        kinds.choice("uniform", "load"), "Alike on all nodes, or by the network's loads.", "uniform"
    )
    weights: Option[str | None] = option(kinds.FILE, "Or by these.")
    hosting: Option[float | None] = option(
        kinds.or_none(kinds.share(0, 1000, 5)),
        "Installed load, and installed generation, that a transformer takes, as a share of its rating; or none.",
        "100%",
    )
    heating_degree_days: Option[float | None] = option(
        kinds.number(1), "Kelvin-days a year, to size heat pumps' buildings to their energy."
    )
    cooling_degree_days: Option[float | None] = option(
        kinds.number(1), "Kelvin-days a year, to size cooled buildings to their energy."
    )
    seed: Option[int] = SEED
    detail: ResolutionOptions


DER_PLACE = Command(
    name="der-place",
    summary="Turn totals of distributed resources into devices on a network's nodes.",
    description=(
        "Scales the totals down to a region and to one network, draws devices from the ranges of SmartNet D1.2 until "
        "they add up to them, and places them where the transformers have room. The devices are synthetic. They are "
        "the same at every resolution, and only their nodes differ."
    ),
    arguments=(INPUT,),
    reads=(
        columns.RESOURCE,
        optional("capacity_mw", "Its installed power."),
        optional("energy_gwh", "Or its energy in a year."),
        optional("full_load_h", "That energy over the installed power. Loads and CHP are sized to use it."),
        columns.LEVEL,
        optional("region_pct", "In place of --region-share."),
        optional("network_pct", "In place of --network-share."),
    ),
    side_tables=(columns.NODE_WEIGHTS,),
    takes=DerPlaceOptions,
    views=(
        replace(columns.DEVICES, help="As der-flex reads them."),
        View("network", "The network at that resolution, as feeder-flow reads it."),
        View(
            "nodes",
            "Where each node went.",
            (
                Column("node", "As given."),
                Column("to_node", "The one that stands for it."),
                Column("installed_kw", "At it."),
            ),
        ),
        View("totals", "Each row of the input on its way down.", columns.SCALED_TOTALS),
        View(
            "summary",
            "The sizes.",
            METRIC_COLUMNS,
            (
                Column("devices", "Their number."),
                Column("network_kw", "To be placed."),
                Column("placed_kw", "The sum of their power_kw."),
                Column("buses", "Of the given network."),
                Column("kept_buses", "Of the reduced one."),
                Column("hosting_pct", "Installed power over rating, at the fullest transformer."),
            ),
        ),
    ),
    examples=(
        Example(
            "A town's share of a country, on its weakest feeder",
            "flextools example der-place\n"
            "der-place resources.csv --network town.csv --region-share 5% --network-share 0.2% --resolution medium \\\n"
            "  -o placed.csv --save network=reduced.csv",
        ),
    ),
)

COMMANDS = (DER_FLEX, DER_POTENTIAL, DER_PLACE)
