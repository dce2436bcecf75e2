"""The tariff that the options give."""

import numpy as np

from flextools import zones
from flextools.cli.run import Run
from flextools.errors import DataError, UsageError, listed
from flextools.models.calendar import Calendar
from flextools.models.tariffs import Tariff, derived_time_of_use
from flextools.notation import DAY, HOUR, TimedPrice, format_span
from flextools.runners._calendars import calendar_of
from flextools.tables import quantities
from flextools.tables.frame import Frame
from flextools.tables.gaps import gapless

_ON_SPOT = ("markup_factor", "markup", "commission", "price_cap")
_FEES = ("grid_fee", "vat")
_DERIVING = ("tou_history", "tou_quantiles", "tou_spread")
_OPTIONS = {"spot": _ON_SPOT, "average": _ON_SPOT, "flat": ("flat_price",), "tou": ("flat_price", "tou", *_DERIVING)}


def _unused(kind: str) -> list[str]:
    return [name for name in dict.fromkeys(sum(_OPTIONS.values(), ())) if name not in _OPTIONS[kind]]


class TariffChoice:
    """Made before the input is read, so that a wrong option costs no time."""

    def __init__(self, run: Run, kind: str | None = None, for_all_kinds: bool = False) -> None:
        """With `for_all_kinds`, the options describe several tariffs, and the usual one is `kind`."""
        self._run, settings = run, run.settings
        self._kind = kind = kind or settings["tariff"]
        if not for_all_kinds and (idle := [name for name in _unused(kind) if settings.given(name)]):
            fitting = next(other for other, names in _OPTIONS.items() if idle[0] in names)
            raise UsageError(
                f"{listed(map(settings.flag, idle))}: --tariff {kind} has no use for it. Give --tariff {fitting}."
            )
        self._history: Frame | None = None
        if settings["tou_history"]:
            if settings["flat_price"] is None:
                raise UsageError("--tou-history needs the price of the middle hours. Give --flat-price.")
            self._history = run.reader.read(settings["tou_history"], laid_over=True, own_step=True)
        elif not for_all_kinds:
            if idle := [settings.flag(name) for name in _DERIVING if settings.given(name)]:
                raise UsageError(f"{listed(idle)}: needs --tou-history.")
            settings.build(Tariff)

    def tariff(self, prices: Frame, currency: str, kind: str | None = None, **instead: float | None) -> Tariff:
        settings, kind = self._run.settings, kind or self._kind
        # A fixed price takes the place of a preset's whole tariff.
        fees = [name for name in _FEES if kind in ("flat", "tou") and not settings.given(name)]
        settings.check_currency(currency, _unused(kind) + fees)
        spot = np.abs(quantities.values(prices, quantities.require(prices, "price_eur_mwh"), "price_eur_mwh")).mean()
        fixed = {"flat_price": settings["flat_price"], "smart_price": settings.get("smart_price")}
        for name, price in (fixed | {"tou": max((timed.price for timed in settings["tou"]), default=0)}).items():
            if price and 0 < price < spot / 50:
                self._run.note(f"{settings.flag(name)} {price:g} is far below the market's prices. It is per MWh.")
        history, middle = self._history, settings["flat_price"]
        derived: tuple[TimedPrice, ...] = ()
        if kind == "tou" and history is None and not settings["tou"]:
            name, history = quantities.require(prices, "price_eur_mwh"), prices
            if middle is None:
                instead["flat_price"] = middle = round(
                    float(quantities.values(prices, name, "price_eur_mwh").mean()), 2
                )
            self._run.note(f"With no --tou or --tou-history, the tariff is derived from the input, around {middle:g}.")
        if kind == "tou" and history is not None:
            derived = self._derived(history, prices, middle)
        return settings.build(Tariff, tariff=kind, tou=derived + settings["tou"], **dict.fromkeys(fees, 0.0), **instead)

    def _derived(self, history: Frame, prices: Frame, middle: float) -> tuple[TimedPrice, ...]:
        settings, note, start = self._run.settings, self._run.note, int(prices.times[0])
        if len(history.series) > 1:
            raise DataError(f"{history.name}: has more than one series of prices. Pick one with --area or --where.")
        if (history.times < start).any():
            history = history.take(history.times < start)
        elif history is not prices:
            note(f"{history.name}: has no prices before {prices.when(0)}, so the tariff's hours use hindsight.")
        end = zones.moment(int(history.ends[-1]), prices.zone)
        year_before = end.replace(year=end.year - 1, day=min(end.day, 28) if end.month == 2 else end.day).timestamp()
        name = quantities.require(history, "price_eur_mwh")
        history = gapless(history.take(history.times >= year_before), [name], note)
        own = calendar_of(history, history.series[0], None)
        calendar = Calendar(own.start, own.steps, own.step, prices.zone)
        if len(np.unique(calendar.second_of_day // HOUR)) < 24:
            raise DataError(f"{history.name}: has no price for some hour of the day. Give a year of hourly prices.")
        if calendar.end - calendar.start < 360 * DAY:
            note(f"{history.name}: the tariff's hours rest on only {format_span(calendar.end - calendar.start)}.")
        spot = quantities.values(history, name, "price_eur_mwh")
        return derived_time_of_use(spot, calendar, middle, settings["tou_quantiles"], settings["tou_spread"])
