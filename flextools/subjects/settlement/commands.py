"""The declaration of dr-baseline."""

import re
from datetime import date

from flextools.cli import kinds
from flextools.cli.common import INPUT
from flextools.cli.common_options import HOLIDAYS, STRICT
from flextools.cli.declare import Command, Example
from flextools.cli.options import Option, Options, flag, option, repeated
from flextools.core.errors import shown
from flextools.core.notation import DAY
from flextools.core.units import CURRENCIES
from flextools.subjects.settlement.columns import EVENT_TABLE, READS, VIEWS
from flextools.subjects.settlement.model.rules import METHODS


def _x_of_y(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"(\d{1,3})[ -]?(?:/|of|in)[ -]?(\d{1,3})", text.strip().lower())
    if not found or not 1 <= int(found[1]) <= int(found[2]):
        raise ValueError(f"{shown(text)} is not so many days of at least as many. Write it like 4/5.")
    return int(found[1]), int(found[2])


def _days(text: str) -> range:
    """Since 1970."""
    try:
        first, *last = ((date.fromisoformat(part.strip()) - date(1970, 1, 1)).days for part in text.split("..", 1))
    except ValueError:
        raise ValueError(f"{shown(text)} is no date. Write it like 2024-07-22, or 2024-07-22..2024-08-04.") from None
    if not 0 <= (last or [first])[0] - first <= 3660:
        raise ValueError(f"{shown(text)} must end after it starts, and within ten years.")
    return range(first, (last or [first])[0] + 1)


def _length(bare: str, shortest: int, most_days: int) -> kinds.Kind[int]:
    def parse(text: str) -> int:
        if (seconds := kinds.duration(bare, shortest).parse(text)) > most_days * DAY:
            raise ValueError(f"must be at most {most_days} d. A bare number counts in {bare}.")
        return seconds

    return kinds.Kind("DURATION", parse)


_X_OF_Y = kinds.Kind("X/Y", _x_of_y)
_HOURS, _SOME_HOURS, _SOME_DAYS = _length("h", 0, 2), _length("h", 1, 2), _length("d", DAY, 730)


class LookBackOptions(Options, title="Earlier days"):
    holidays: Option[str | None] = HOLIDAYS.explained(
        "Country whose public holidays are non-working days: LV, DK, DE-BY, or none. Without it, none, with a warning."
    )
    exclude: Option[tuple[range, ...]] = repeated(
        kinds.Kind("DATE[..DATE]", _days), "Days to leave out of every look-back, such as those of a shutdown."
    )
    look_back: Option[int] = option(_SOME_DAYS, "How far back 10-in-10 and high-x-of-y look for days.", "45d")
    fit_span: Option[int] = option(_SOME_DAYS, "How far back the days of the regression go.", "90d")
    skip_recent: Option[int] = option(_length("d", 0, 30), "Days just before an event that no look-back uses.", "0d")
    min_days: Option[int] = option(
        kinds.integer(1, 100),
        "Fewest eligible days that settle an event. A method that takes fewer days than this needs all of them.",
        "5",
    )
    weekend: Option[str] = option(
        kinds.choice("together", "apart"), "Whether Saturdays are matched with Sundays and holidays.", "together"
    )
    high: Option[tuple[int, int]] = option(
        _X_OF_Y, "On a working day, high-x-of-y takes the X highest of the last Y eligible days.", "4/5"
    )
    weekend_high: Option[tuple[int, int]] = option(
        _X_OF_Y, "On a non-working day, high-x-of-y takes the X highest of the last Y eligible days.", "2/3"
    )
    trim_weekends: Option[bool] = flag("On a non-working day, 10-in-10 takes the middle two of its four days.")
    low_day: Option[float | None] = option(
        kinds.or_none(kinds.share(0, 0.9)),
        "Pass over a matched day whose load in the event's hours is below this share of the matched days' mean.",
    )


class AdjustmentOptions(Options, title="Same-day adjustment"):
    adjust: Option[str] = option(
        kinds.choice("none", "add", "scale"), "How the baseline follows the meter's level before the event.", "scale"
    )
    adjust_span: Option[int] = option(_SOME_HOURS, "Length of the adjustment's hours.", "3h")
    adjust_gap: Option[int] = option(_HOURS, "Time from the end of the adjustment's hours to the event.", "1h")
    min_scale: Option[float] = option(kinds.number(0, 1), "Lowest factor of a scaled adjustment.", "0.8")
    max_scale: Option[float] = option(kinds.number(1, 100), "Highest factor of a scaled adjustment.", "1.2")
    full_adjustment: Option[bool] = flag(
        "Adjust the regression by the whole difference, not by the share that lasted into the event's hours on "
        "earlier days."
    )


class HoldingOptions(Options, title="Meter-before"):
    before_span: Option[int | None] = option(
        _SOME_HOURS, "Time before the event whose mean load meter-before holds. Without it, one step."
    )
    after_span: Option[int] = option(_HOURS, "Time after the event that counts in meter-before's mean too.", "0h")
    meter_gap: Option[int] = option(_HOURS, "Time on each side of the event that meter-before skips.", "0h")


class PaymentOptions(Options, title="Payment"):
    price: Option[float | None] = option(
        kinds.PRICE, "Price per MWh that is delivered, for events that state none.", role="money"
    )
    committed_kw: Option[float | None] = option(
        kinds.KW, "Promised power in kW, for events that state none. In an event of all meters, it is the pool's."
    )
    pay_up_to: Option[float | None] = option(
        kinds.or_none(kinds.share(0, 100, most_bare=5)),
        "Most that is paid for, as a share of the committed energy: 100%. Without it, all that is delivered.",
    )
    penalty: Option[float | None] = option(
        kinds.number(0, metavar="PRICE"), "Price per MWh of shortfall, which is taken off the payment.", role="money"
    )
    currency: Option[str | None] = option(
        kinds.Kind("CODE", kinds.choice(*CURRENCIES).parse),
        "Currency of --price and --penalty. Without it, that of the tables' prices, or EUR.",
    )


class DrBaselineOptions(Options, title="Events and method"):
    events: Option[str | None] = option(kinds.FILE, "Table of the events, with the columns start and end.")
    method: Option[str] = option(
        kinds.choice(*METHODS, "auto"),
        "Method of the baseline. auto takes the one with the least error in mock events, for each meter.",
        "10-in-10",
    )
    window: Option[tuple[int, int] | None] = option(
        kinds.WINDOW,
        "Hours of the mock events that compare the methods. Without it, the events' commonest hours, or 17:00-20:00.",
    )
    rebound: Option[int] = option(_HOURS, "Time after each event in which the rebound is measured.", "2h")
    confidence: Option[float] = option(
        kinds.share(0.5, 0.9999), "Chance that an event's interval holds its true delivery.", "90%"
    )
    strict: Option[bool] = STRICT.explained("Exit with status 4 if an event cannot be settled.")
    days: LookBackOptions
    adjustment: AdjustmentOptions
    holding: HoldingOptions
    payment: PaymentOptions


DR_BASELINE = Command(
    name="dr-baseline",
    summary="Measure what demand response delivered, against a baseline.",
    description=(
        "Reads a meter and its events. Gives each event's baseline, the delivered power and energy, the rebound "
        "afterwards, and the payment. A baseline uses only days before its event. `flextools plot` draws the "
        "series view: the meter, the baseline and the events.\n\n"
        "Mock events on ordinary days show each method's error on this very meter, and give each delivery an "
        "interval. An event that cannot be settled is named, and its figures are empty.\n\n"
        "A table with a building column gets results for each meter and for the pool. The presets are operators' "
        "rules, and none is confirmed against its tariff: check yours before you settle."
    ),
    arguments=(INPUT,),
    reads=READS,
    side_tables=(EVENT_TABLE,),
    takes=DrBaselineOptions,
    views=VIEWS,
    headline=("delivered_kwh", "payment_eur", "error_pct", "bias_pct"),
    examples=(
        Example(
            "What each event delivered, and which method suits this meter",
            "flextools example dr-baseline\ndr-baseline office.csv --events events.csv --holidays LV --view events "
            "--save methods=methods.csv --save series=series.csv",
        ),
    ),
)

COMMANDS = (DR_BASELINE,)
