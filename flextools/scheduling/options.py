"""The options of the commands that pay a tariff or plan a device."""

from flextools.cli import kinds
from flextools.cli.common_options import HOLIDAYS
from flextools.cli.options import Option, Options, option, repeated
from flextools.core import notation
from flextools.core.errors import shown
from flextools.core.notation import PriceOrShare, TimedPrice


def _timed_price(text: str) -> notation.TimedPrice:
    when, equals, price = text.partition("=")
    days, _, window = when.strip().rpartition(" ")
    if not equals or days.lower() not in ("", "weekday", "weekend"):
        raise ValueError(f"{shown(text)} must have the form 07:00-23:00=120, or 'weekday 07:00-23:00=120'.")
    return notation.TimedPrice(notation.parse_window(window), kinds.finite(price), days.lower() or None)


def _quantiles(text: str) -> tuple[float, ...]:
    shares = tuple(kinds.share().parse(part.strip()) for part in text.split(","))
    if len(shares) != 2 or shares[0] > shares[1]:
        raise ValueError(f"{shown(text)} must be two shares, the lower first, like 0.25,0.75.")
    return shares


_TIMED_PRICE = kinds.Kind("WINDOW=PRICE", _timed_price)
_QUANTILES = kinds.Kind("LOW,HIGH", _quantiles)


class TariffOptions(Options, title="Tariff"):
    tariff: Option[str] = option(
        kinds.choice("spot", "average", "flat", "tou", "none"),
        "The energy price: each step's day-ahead price, its mean, --flat-price, by time of use, or none.",
        "spot",
    )
    tariff_file: Option[tuple[str, ...]] = repeated(
        kinds.FILE, "Charges on top of the energy price: TOML, URDB or Datahub JSON, or an example's name."
    )
    markup_factor: Option[float] = option(kinds.number(0), "Factor on the day-ahead price or its mean.", "1")
    markup: Option[float] = option(kinds.PRICE, "Added to that, per MWh.", "0", role="money")
    commission: Option[PriceOrShare | None] = option(
        kinds.PRICE_OR_SHARE,
        "Added too, per MWh or as N%, but it never turns a negative price into a positive one.",
        role="money",
    )
    price_cap: Option[float | None] = option(
        kinds.or_none(kinds.PRICE), "Highest energy price that results.", role="money"
    )
    flat_price: Option[float | None] = option(
        kinds.PRICE, "Energy price per MWh of flat, and of tou's other hours.", role="money"
    )
    tou: Option[tuple[TimedPrice, ...]] = repeated(
        _TIMED_PRICE, "A price by time: 07:00-23:00=120, 'weekend 00:00-24:00=80'."
    )
    tou_history: Option[str | None] = option(
        kinds.FILE, "Find peak and off-peak hours in this file's year before the input."
    )
    tou_quantiles: Option[tuple[float, ...]] = option(
        _QUANTILES, "Of the hours' mean prices, which part them.", "0.333,0.667"
    )
    tou_spread: Option[float] = option(kinds.share(), "How far their prices lie from --flat-price.", "20%")
    grid_fee: Option[float] = option(kinds.PRICE, "Fees per MWh on top of the energy price.", "0", role="money")
    peak_charge: Option[float] = option(kinds.AMOUNT, "Fee per kW of each month's highest import.", "0", role="money")
    vat: Option[float] = option(kinds.share(), "Tax on energy and fees, and on a --tariff-file that states none.", "0")
    export_price: Option[PriceOrShare | None] = option(
        kinds.PRICE_OR_SHARE, "Paid per MWh fed in; N% is of the day-ahead price.", "100%", role="money"
    )


class SolverOptions(Options, title="Solver"):
    solver: Option[str] = option(
        kinds.text("NAME"), "auto, highs, or one that PuLP drives: cbc, gurobi, cplex, glpk.", "auto"
    )
    time_limit: Option[int | None] = option(
        kinds.or_none(kinds.duration("s", shortest=1)), "Longest time for each problem. A plan that reaches it differs from run to run."
    )
    gap: Option[float | None] = option(
        kinds.share(), "Search until a plan is proven this near its optimum. Default: a set, repeatable amount of work."
    )
    write_model: Option[str | None] = option(
        kinds.FILE, "Write the first problem to this .lp or .mps file.", role="written"
    )


class PlanOptions(Options, title="Plan"):
    minimise: Option[str] = option(
        kinds.choice("bill", "purchase"),
        "Whose cost: the customer's bill, or the aggregator's purchase at day-ahead prices.",
        "bill",
    )
    holidays: Option[str | None] = HOLIDAYS
    lookahead: Option[int | None] = option(
        kinds.or_none(kinds.duration("h"), "all"), "How far each day's plan sees beyond that day, or all.", "24h"
    )


class SharingOptions(Options, title="Plan"):
    site_limit_kw: Option[float | None] = option(
        kinds.or_none(kinds.KW),
        "Highest net load of each series, or of a coordinated group.",
        aliases=("peak-limit-kw",),
    )
    coordinate: Option[str] = option(
        kinds.choice("none", "node", "all"), "Plan the series each alone, or together by node or all.", "none"
    )


class SeriesPlanOptions(PlanOptions, SharingOptions):
    """Of a command that plans each series of a long table, and can go on from an earlier run."""

    days: Option[int | None] = option(
        kinds.integer(1), "Plan only the first days. The rest of the input is their look-ahead."
    )
    state: Option[str | None] = option(kinds.FILE, "Start from the state view of the run before.", role="renewed")


class PvOptions(Options, title="Plan"):
    pv_kw: Option[float | None] = option(kinds.KW, "Peak power of the site's PV. Its output adds to any pv_kw.")
    capacity_factor: Option[float | None] = option(kinds.share(), "Scale that output to this mean share of the peak.")
