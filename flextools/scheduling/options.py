"""The options of the commands that pay a tariff or plan a device."""

from datetime import datetime

from flextools.cli import kinds
from flextools.cli.common_options import HOLIDAYS
from flextools.cli.options import Option, Options, flag, option, repeated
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


def _numbers(text: str, form: str, *parts: kinds.Kind[float]) -> tuple[float, ...]:
    if len(texts := text.split(",")) != len(parts):
        raise ValueError(f"{shown(text)} must have the form {form}.")
    return tuple(kind.parse(own.strip()) for kind, own in zip(parts, texts, strict=True))


def _location(text: str) -> tuple[float, float]:
    latitude, longitude = _numbers(text, "LAT,LON, like 55.7,12.6", kinds.number(-90, 90), kinds.number(-180, 180))
    return latitude, longitude


def _face(text: str) -> tuple[float, float, float]:
    kw, tilt, azimuth = _numbers(text, "KW,TILT,AZIMUTH, like 4.5,35,90", kinds.KW, _TILT, _AZIMUTH)
    return kw, tilt, azimuth


def _azimuth(text: str) -> float:
    if not 0 <= (degrees := kinds.finite(text)) <= 360:
        raise ValueError(f"must be from 0 to 360, not {text}. East is 90, south is 180 and west is 270.")
    return degrees


def _target(text: str) -> tuple[int | datetime, float]:
    when, share = kinds.pair("TIME=SHARE, like 17:00=80%").parse(text)
    return notation.parse_moment(when) if "-" in when else notation.parse_clock(when), kinds.share().parse(share)


_TILT, _AZIMUTH = kinds.number(0, 90, "DEGREES"), kinds.Kind("DEGREES", _azimuth)
LOCATION = option(
    kinds.Kind("LAT,LON", _location), "Where tilted PV stands, in degrees. Default: the place of the weather file."
)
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
        kinds.or_none(kinds.duration("s", shortest=1)),
        "Longest time for each problem. A plan that reaches it differs from run to run.",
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


class DailyPlanOptions(PlanOptions):
    """Of a command that can go on from an earlier run."""

    days: Option[int | None] = option(
        kinds.integer(1), "Plan only the first days. The rest of the input is their look-ahead."
    )
    state: Option[str | None] = option(kinds.FILE, "Start from the state view of the run before.", role="renewed")


class SeriesPlanOptions(DailyPlanOptions, SharingOptions):
    """Of a command that plans each series of a long table."""


class RoofOptions(Options, title="PV"):
    pv_kw: Option[float | None] = option(
        kinds.KW, "Peak power of the PV, on each building in hp-optimise. Its output adds to any pv_kw."
    )
    pv_tilt: Option[float | None] = option(
        _TILT, "Slope of the --pv-kw modules. Without it they lie flat, and give their peak at 1000 W/m2."
    )
    pv_azimuth: Option[float | None] = option(
        _AZIMUTH, "Where the --pv-kw modules face: 90 is east and 180 south. Default: the equator."
    )
    pv_face: Option[tuple[tuple[float, float, float], ...]] = repeated(
        kinds.Kind("KW,TILT,AZIMUTH", _face), "A further roof face with PV, like 4.5,35,90."
    )
    pv_loss: Option[float | None] = option(
        kinds.share(), "Loss in cables, inverter and dirt. Default: 14% for tilted modules, and none for flat ones."
    )
    inverter_kw: Option[float | None] = option(kinds.or_none(kinds.KW), "Highest output of all those modules together.")
    location: Option[tuple[float, float] | None] = LOCATION


class PvOptions(RoofOptions):
    capacity_factor: Option[float | None] = option(
        kinds.share(), "Scale the output of the PV to this mean share of its peak."
    )


class BatteryUseOptions(Options, title="Battery"):
    charge_kw: Option[float | None] = option(kinds.KW, "Highest charge of the battery, if not its rating.")
    discharge_kw: Option[float | None] = option(kinds.KW, "Highest discharge of the battery, if not its rating.")
    standing_loss: Option[float] = option(
        kinds.share(0, 0.99), "Share of its usable energy that the battery loses in a day.", "0"
    )
    max_cycles: Option[float | None] = option(
        kinds.or_none(kinds.number(0)), "The most that the battery discharges in a day, over its usable capacity."
    )
    target_soc: Option[tuple[tuple[int | datetime, float], ...]] = repeated(
        kinds.Kind("TIME=SHARE", _target), "Least state of charge: 17:00=80% every day, or 2025-03-01T17:00=80% once."
    )
    no_grid_charging: Option[bool] = flag("The battery charges only from a surplus of PV.")
    no_battery_export: Option[bool] = flag("The battery discharges only into the site's own load.")
