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


class TariffChoice:
    """Made before the input is read, so that a wrong option costs no time."""

    def __init__(self, run: Run) -> None:
        self._run, settings = run, run.settings
        kind = settings["tariff"]
        self._unused = [name for name in dict.fromkeys(sum(_OPTIONS.values(), ())) if name not in _OPTIONS[kind]]
        if idle := [name for name in self._unused if settings.given(name)]:
            fitting = next(other for other, names in _OPTIONS.items() if idle[0] in names)
            raise UsageError(
                f"{listed(map(settings.flag, idle))}: --tariff {kind} has no use for it. Give --tariff {fitting}."
            )
        self._history: Frame | None = None
        if not settings["tou_history"]:
            if idle := [settings.flag(name) for name in _DERIVING if settings.given(name)]:
                raise UsageError(f"{listed(idle)}: needs --tou-history.")
            settings.build(Tariff)
        elif settings["flat_price"] is None:
            raise UsageError("--tou-history needs the price of the middle hours. Give --flat-price.")
        else:
            self._history = run.reader.read(settings["tou_history"], laid_over=True, own_step=True)

    def tariff(self, prices: Frame, currency: str) -> Tariff:
        settings = self._run.settings
        derived = () if self._history is None else self._derived(self._history, prices)
        # A fixed price takes the place of a preset's whole tariff.
        fees = [name for name in _FEES if settings["tariff"] in ("flat", "tou") and not settings.given(name)]
        settings.check_currency(currency, self._unused + fees)
        return settings.build(Tariff, tou=derived + settings["tou"], **dict.fromkeys(fees, 0.0))

    def _derived(self, history: Frame, prices: Frame) -> tuple[TimedPrice, ...]:
        settings, note, start = self._run.settings, self._run.note, int(prices.times[0])
        if len(history.series) > 1:
            raise DataError(f"{history.name}: has more than one series of prices. Pick one with --area or --where.")
        if (history.times < start).any():
            history = history.take(history.times < start)
        else:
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
        return derived_time_of_use(
            spot, calendar, settings["flat_price"], settings["tou_quantiles"], settings["tou_spread"]
        )
