"""The options as the model's rules, and as the terms of payment."""

from dataclasses import dataclass
from math import isnan
from typing import Any

from flextools.cli.options import Option
from flextools.core.errors import UsageError
from flextools.core.notices import warn
from flextools.subjects.settlement.commands import (
    AdjustmentOptions,
    DrBaselineOptions,
    HoldingOptions,
    LookBackOptions,
    PaymentOptions,
)
from flextools.subjects.settlement.inputs.events import EventTable
from flextools.subjects.settlement.model.payment import Contract
from flextools.subjects.settlement.model.rules import (
    HIGH_X_OF_Y,
    METER_BEFORE,
    REGRESSION,
    TEN_IN_TEN,
    Adjustment,
    Holding,
    LookBack,
    Rules,
)

_ONLY_FOR: dict[tuple[str, ...], list[Option[Any]]] = {
    (TEN_IN_TEN,): [LookBackOptions.trim_weekends],
    (HIGH_X_OF_Y,): [LookBackOptions.high, LookBackOptions.weekend_high],
    (TEN_IN_TEN, HIGH_X_OF_Y): [LookBackOptions.look_back, LookBackOptions.low_day],
    (REGRESSION,): [LookBackOptions.fit_span, AdjustmentOptions.full_adjustment],
    (METER_BEFORE,): HoldingOptions.all_options(),
    (TEN_IN_TEN, HIGH_X_OF_Y, REGRESSION): [
        LookBackOptions.skip_recent,
        LookBackOptions.min_days,
        *AdjustmentOptions.all_options()[:-1],
    ],
}


@dataclass(frozen=True)
class Terms:
    contract: Contract
    currency: str
    by_step: bool
    """Whether the input's prices count."""
    shown: frozenset[str]
    """The optional columns that the views have."""


def rules_of(options: DrBaselineOptions, window: tuple[int, int], compares: bool) -> Rules:
    """`compares` says that the run shows all methods."""
    for methods, own in _ONLY_FOR.items():
        if not compares and options.method not in (*methods, "auto"):
            options.warn_unused(own, f"it is for --method {' or '.join(methods)}")
    if (adjust := options.adjustment.adjust) != "scale":
        limits: list[Option[Any]] = [AdjustmentOptions.min_scale, AdjustmentOptions.max_scale]
        options.warn_unused(limits if adjust == "add" else AdjustmentOptions.all_options()[1:], f"--adjust is {adjust}")
    if not options.given(LookBackOptions.holidays) and not options.days.holidays and options.method != METER_BEFORE:
        warn("Public holidays count as ordinary days. Give --holidays COUNTRY, or --holidays none if that is right.")
    return options.build(
        Rules,
        days=options.days.build(LookBack),
        adjustment=options.adjustment.build(Adjustment),
        holding=options.holding.build(Holding),
        window=options.window or window,
        excluded=tuple(day for days in options.days.exclude for day in days),
    )


def terms_of(options: PaymentOptions, events: EventTable, input_currency: str | None) -> Terms:
    """`input_currency` is that of the input's prices, if it has any."""
    own_price = any(not isnan(call.price) for call in events.calls)
    by_step = input_currency is not None and not own_price
    stated = input_currency if by_step else events.currency
    if stated and options.currency and stated != options.currency:
        raise UsageError(
            f"--currency: is {options.currency.upper()}, but the prices are in {stated.upper()}. Currencies are not "
            "converted, so drop the option."
        )
    priced, committed = own_price or by_step, "committed_kw" in events.has
    if not committed:
        needing: list[Option[Any]] = [PaymentOptions.pay_up_to, PaymentOptions.penalty]
        options.refuse(needing, "there is no commitment. Give --committed-kw, or committed_kw in the events")
    if not priced:
        options.refuse([PaymentOptions.pay_up_to], "there is no price. Give --price, or price_eur_mwh in the events")
    present = {
        "name": "name" in events.has,
        "direction": "direction" in events.has,
        "increased_kwh": any(call.direction < 0 for call in events.calls),
        "committed_kwh": committed,
        "shortfall_kwh": committed,
        "penalty_eur": committed and options.penalty is not None,
        "payment_eur": priced,
    }
    currency = stated or options.currency or input_currency or "eur"
    return Terms(options.build(Contract), currency, by_step, frozenset(filter(present.__getitem__, present)))
