"""The cars that the options give: records or a fleet, on one scheme or a mix."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from flextools.core import zones
from flextools.core.arrays import Floats
from flextools.core.calendar import Calendar
from flextools.core.errors import DataError, UsageError, counted, listed
from flextools.core.notices import fall_short, warn
from flextools.scheduling.inputs.site_states import StoredSite
from flextools.scheduling.inputs.sites import warn_if_rounded_up
from flextools.subjects.cars.commands import CarOptions
from flextools.subjects.cars.inputs.plugged import with_plugged
from flextools.subjects.cars.inputs.tables import NO_SCHEME, Sessions, drivers_of, hours_of, sessions_of
from flextools.subjects.cars.model.elasticity import PriceResponse
from flextools.subjects.cars.model.fleet import DISTANCES_KM, Drivers, hourly_arrivals, usual_hours, window_arrivals
from flextools.subjects.cars.model.stays import DUMB, SMART, ChargingTerms, Stays
from flextools.tables.reader import Reader

_OF_A_FLEET = CarOptions.drivers, CarOptions.consumption, CarOptions.arrivals
_OF_V2G = CarOptions.car_battery_kwh, CarOptions.car_min_soc


class Cars:
    def __init__(
        self,
        options: CarOptions,
        reader: Reader,
        most_export_kw: float | None = None,
        no_show: float = 0.0,
        rescaled: bool = True,
    ) -> None:
        """`no_show` is the share of smart drivers who charge as dumb. With `rescaled`, a response loses no car."""
        self._options, self._no_show, self._rescaled = options, no_show, rescaled
        if not options.sessions and not options.fleet:
            raise UsageError("There are no cars. Give --sessions FILE, or --fleet N.")
        if options.given(CarOptions.sessions) and options.given(CarOptions.fleet):
            raise UsageError("--sessions and --fleet both give the cars. Drop one of them.")
        options.refuse(_OF_A_FLEET if options.sessions else (), "needs --fleet")
        options.refuse(() if options.v2g else _OF_V2G, "needs --v2g")
        options.refuse(() if options.sessions else (CarOptions.charger_kw,), "needs --sessions with a column charger")
        options.refuse(() if options.min_current else (CarOptions.phases,), "needs --min-current")
        if options.min_charge_time and not options.min_current:
            raise UsageError("--min-charge-time needs --min-current, such as 6, or the cars would idle through it.")
        if options.v2g and not options.given(CarOptions.wear_cost):
            warn("Discharging wears the batteries, which is left out. Give its cost per MWh with --wear-cost.")
        if options.window and options.fleet and options.by_flag(CarOptions.stay):
            warn("Smart cars of the fleet stay for the --window, whatever --stay is.")
        self.terms = options.build(
            ChargingTerms, most_export_kw=most_export_kw, phases=int(options.phases or 0) or None
        )
        paths = {"sessions": options.sessions, "drivers": options.drivers, "arrivals": options.arrivals}
        self._tables = {name: reader.read_records(path) for name, path in paths.items() if path}
        self._sessions: Sessions | None = None
        # Every scheme of every scenario asks, and the table may be a year of records.
        self._hours = cache(
            lambda zone: hours_of(self._tables["arrivals"], zone) if "arrivals" in self._tables else usual_hours()
        )

    def sessions(self, calendar: Calendar) -> Sessions | None:
        if self._sessions is None and "sessions" in self._tables:
            self._sessions = sessions_of(self._tables["sessions"], self._options, calendar.zone)
        return self._sessions

    def stays(
        self,
        calendar: Calendar,
        mix: Mapping[int, float],
        responses: Mapping[int, PriceResponse],
        own_schemes: bool = False,
        stored: StoredSite | None = None,
        all_planned: bool = False,
    ) -> Stays:
        """`responses` are for the schemes whose drivers answer to a price. Records may keep their `own_schemes`.

        A record with no departure charges at once, unless `all_planned`."""
        no_show, sessions = self._no_show, self.sessions(calendar)
        parts = []
        for scheme in range(SMART + 1):
            for acts, part in ((SMART, 1 - no_show), (DUMB, no_show)) if scheme == SMART else ((scheme, 1.0),):
                share = mix.get(scheme, 0.0)
                if sessions:
                    own = sessions.stays.scheme if own_schemes else NO_SCHEME
                    shares = part * np.where(own == NO_SCHEME, share, own == scheme)
                    parts.append(self._of_records(sessions, shares, scheme, acts, responses.get(acts)))
                elif share * part:
                    parts.append(self._of_fleet(calendar, share * part, scheme, acts, responses.get(acts)))
        stays, first = Stays.joined(parts), len(sessions.frame) if sessions else 0
        stays = replace(stays, acts=stays.scheme) if all_planned else stays
        if responses and stored:
            raise UsageError("--state: tou and flex are studies of drivers, and no plan. Use smart, llf or dumb.")
        warn_if_rounded_up("--min-charge-time", self.terms.min_charge_time, calendar.step)
        if stored:
            stays = with_plugged(stays, stored.of("car"), calendar, self.chargers, first)
        return stays if sessions else replace(stays, record=np.arange(len(stays)))

    @property
    def chargers(self) -> list[str]:
        return self._sessions.chargers if self._sessions else []

    def outside(self, calendar: Calendar, expected: bool = False) -> int:
        """Gives the number of records that the period leaves out. Unless that is `expected`, it warns of them."""
        if (sessions := self.sessions(calendar)) is None:
            return 0
        stays, name = sessions.stays, sessions.frame.name
        wholly = (stays.arrival >= calendar.end) | (
            (stays.arrival < calendar.start) & (stays.departure <= calendar.start)
        )
        partly = ~wholly & ((stays.arrival < calendar.start) | (stays.departure > calendar.end))
        if wholly.all() and not expected:
            first, last = (zones.iso(int(at), calendar.zone) for at in (stays.arrival.min(), stays.departure.max()))
            period = " to ".join(zones.iso(at, calendar.zone) for at in (calendar.start, calendar.end))
            raise DataError(f"{name}: runs from {first} to {last}, but the prices from {period}. Give prices for then.")
        if (wholly.any() or partly.any()) and not expected:
            warn(
                f"{name}: {counted(int(wholly.sum()), 'record')} wholly and {int(partly.sum()):,} partly outside the "
                "period of the prices; see outside_kwh."
            )
        return int(wholly.sum())

    def check_unmet(self, unmet_kwh: float, site_limit_kw: float | None) -> None:
        terms = self.terms
        limits = {"--window": terms.window, "--site-limit-kw": site_limit_kw, "--chargers": terms.chargers}
        limits |= {"--charger-kw": terms.charger_kw, "--min-current": terms.min_current or None}
        causes = ["the stays", "the chargers' power", *(flag for flag, value in limits.items() if value is not None)]
        if unmet_kwh > 1e-5:
            fall_short(f"The cars left {unmet_kwh:,.5g} kWh short; see unmet_kwh. Check {listed(causes)}.")

    def _of_records(
        self, sessions: Sessions, shares: Floats, scheme: int, acts: int, response: PriceResponse | None
    ) -> Stays:
        every, open_ended = sessions.stays, sessions.no_departure
        stays = replace(
            every,
            count=every.count * shares,
            scheme=np.full(len(every), scheme),
            acts=np.where(open_ended & (acts == SMART), DUMB, acts),
        )
        if response is None:
            return stays.at(stays.count > 0)
        return Stays.joined(
            [response.of_records(stays.at(~open_ended & (stays.count > 0)), self.terms), stays.at(open_ended)]
        )

    def _of_fleet(
        self, calendar: Calendar, share: float, scheme: int, acts: int, response: PriceResponse | None
    ) -> Stays:
        options, tables = self._options, self._tables
        if acts == SMART and self.terms.window:
            arrivals = window_arrivals(self.terms.window, calendar)
        else:
            arrivals = hourly_arrivals(self._hours(calendar.zone), options.stay, calendar)
        if response:
            arrivals = response.of_fleet(arrivals, self._rescaled)
        if "drivers" in tables:
            drivers = drivers_of(tables["drivers"], options)
        else:
            energy, ones = np.array(DISTANCES_KM) * options.consumption / 100, np.ones(len(DISTANCES_KM))
            drivers = Drivers(ones / len(ones), energy, options.max_kw * ones, options.car_battery_kwh * ones)
        return arrivals.stays((options.fleet or 0) * share, drivers, scheme, acts, calendar)
