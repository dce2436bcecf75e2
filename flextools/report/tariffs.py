"""A tariff in words."""

from flextools.models.tariffs import Tariff
from flextools.notation import format_clock


def tariff_words(tariff: Tariff, code: str) -> str:
    unit, commission = f"{code}/MWh", tariff.commission
    if tariff.tariff == "flat":
        words = f"{tariff.flat_price:g} {unit}"
    elif tariff.tariff == "tou":
        hours: dict[float, list[str]] = {}
        for timed in tariff.tou:
            if timed.price != tariff.flat_price or timed.days:
                hours.setdefault(timed.price, []).append(
                    f"{timed.days or ''} {'-'.join(map(format_clock, timed.window))}".strip()
                )
        parts = [f"{price:g} {unit} at {' and '.join(windows)}" for price, windows in hours.items()]
        words = ", ".join(parts + ([] if tariff.flat_price is None else [f"else {tariff.flat_price:g} {unit}"]))
    else:
        words = "the day-ahead price" if tariff.tariff == "spot" else "the mean day-ahead price"
        words += f" x {tariff.markup_factor:g}" * (tariff.markup_factor != 1)
        words += f" + {tariff.markup:g} {unit}" * bool(tariff.markup)
        if commission:
            words += f" + {100 * commission.value:g} %" if commission.is_share else f" + {commission.value:g} {unit}"
        words += "" if tariff.price_cap is None else f", at most {tariff.price_cap:g} {unit}"
    words += f" + {tariff.grid_fee:g} {unit} of fees" * bool(tariff.grid_fee)
    words += f" + {tariff.peak_charge:g} {code}/kW of each month's peak" * bool(tariff.peak_charge)
    return words + f" + {100 * tariff.vat:g} % VAT" * bool(tariff.vat)
