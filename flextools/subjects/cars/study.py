"""The cars at one site, charged by any mix of schemes, each on its tariff."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import pyarrow as pa

from flextools.cli.reading import CommandReader
from flextools.core.arrays import Floats
from flextools.core.errors import DataError
from flextools.core.notices import warn
from flextools.scheduling.inputs.site_states import site_rows
from flextools.scheduling.inputs.sites import Meters
from flextools.scheduling.inputs.states import first_state
from flextools.scheduling.inputs.tariffs import TariffChoice
from flextools.scheduling.model.bills import Rates
from flextools.scheduling.model.figures import Figures
from flextools.scheduling.model.planning import prefixed_with, without_prefix
from flextools.scheduling.model.site import Site
from flextools.scheduling.model.tariffs import Tariff
from flextools.scheduling.options import TariffOptions
from flextools.scheduling.planner import SitePlanner
from flextools.scheduling.solving import SolverSession
from flextools.solve.horizon import State
from flextools.subjects.cars.commands import CarOptions, EvChargeOptions
from flextools.subjects.cars.inputs.cars import Cars
from flextools.subjects.cars.inputs.plugged import plugged_rows
from flextools.subjects.cars.model.charging import Charged, charge, figures_of_stays
from flextools.subjects.cars.model.elasticity import PriceResponse
from flextools.subjects.cars.model.stays import DUMB, FLEX, LLF, SMART, TOU
from flextools.tables.destination import Destination


@dataclass(frozen=True)
class Charging:
    charged: Charged
    site: Site
    by_stay: Figures
    first: State
    """What the month's charges remember of the site, and with `other_` of its other load."""


class Study:
    """The cars at one site, on any mix of schemes."""

    def __init__(
        self, options: EvChargeOptions, reader: CommandReader, open_file: Callable[[str], Destination]
    ) -> None:
        self._options, tariff = options, options.tariff
        export_kw = options.export_limit_kw if options.given(EvChargeOptions.export_limit_kw) else options.site_limit_kw
        options.refuse(() if options.cars.v2g else (CarOptions.wear_cost,), "needs --v2g")
        self.cars = Cars(options.cars, reader, export_kw, options.no_show, options.elasticity_form == "rescaled")
        prices = {DUMB: tariff.flat_price, LLF: tariff.flat_price, SMART: options.smart_price}
        kinds = {name: "spot" if price is None else "flat" for name, price in prices.items()} | {
            TOU: "tou",
            FLEX: "spot",
        }
        self._one_tariff = options.given(TariffOptions.tariff)
        self._kinds = dict.fromkeys(kinds, tariff.tariff) if self._one_tariff else kinds
        choice = TariffChoice(
            tariff, reader, self._kinds[DUMB], not self._one_tariff, {"--smart-price": options.smart_price}
        )
        self.planner = SitePlanner(options.plan, choice, SolverSession(options.solver, open_file), reader)
        if self._one_tariff:
            self.planner.ignores("With --tariff for all schemes, the run", EvChargeOptions.smart_price)
        self.tariffs: dict[int, Tariff] = {}

    def result(
        self, meters: Meters, pv: Floats, mix: Mapping[int, float], own_schemes: bool = False, plan: str = ""
    ) -> Charging:
        """A `plan` that the run's own is compared with has that name in the state."""
        options, planner, calendar = self._options, self.planner, meters.inputs.calendar
        site = planner.site(meters, pv, options.site_limit_kw)
        if (limit := options.export_limit_kw) is not None and (most := -site.base_kw.min()) > limit + 1e-7:
            warn(
                f"The PV alone exports up to {most:,.4g} kW, which is over --export-limit-kw. That limits only the "
                "cars here. cluster-sim curtails PV."
            )
        sessions = self.cars.sessions(calendar)
        used = {*mix, *(sessions.stays.scheme.tolist() if sessions and own_schemes else ())} & set(self._kinds)
        rates = {scheme: self._rates(meters, scheme) for scheme in {DUMB, *used}}
        responses = {
            scheme: PriceResponse(
                calendar, rates[scheme].retail[:, 0], self.tariffs[scheme].middle_price, options.elasticity
            )
            for scheme in used & {TOU, FLEX}
        }
        stored = planner.stored(meters, plan)
        own = stored.of("site").frame if stored else None
        if own is not None and (levels := {"battery_kwh", "stored_kwh", "temp_in_c"} & set(own.columns)):
            raise DataError(f"{own.name}: has {min(levels)}. Is it the state of another command?")
        first = first_state(own, meters.labels, site, {}, {}, {}, ["other"])
        stays = self.cars.stays(
            calendar, mix, responses, own_schemes, None if stored and stored.is_borrowed else stored
        )
        solver, planned = planner.solving.solver(), replace(site, rates=rates.get(SMART, site.rates))
        charged = charge(stays, self.cars.terms, planned, solver, planner.windows(site), first)
        planner.solving.record(solver.stopped, 0)
        figures = figures_of_stays(charged, site, rates, first)
        cost = "purchase_cost_eur" if options.plan.minimise == "purchase" else "cost_eur"
        planner.solving.record_money(solver.excess, figures[cost].sum())
        figures["profit_eur"] = figures["income_eur"] - figures["purchase_cost_eur"]
        return Charging(charged, site, figures, first)

    def state(self, meters: Meters, result: Charging, plan: str = "") -> pa.Table:
        site, draw = result.site, result.charged.draw_kw[:, None]
        steps, calendar = slice(0, len(draw)), site.calendar
        memory = site.memory_after(steps, result.first, draw)
        memory |= prefixed_with(site.memory_after(steps, without_prefix(result.first, "other"), 0.0), "other")
        devices = {"site": memory, "car": plugged_rows(result.charged.groups, calendar, len(draw), self.cars.chargers)}
        return site_rows(meters, replace(calendar, steps=len(draw)), site.rates.charges.mark, plan, devices)

    def _rates(self, meters: Meters, scheme: int) -> Rates:
        if scheme not in self.tariffs:
            own = {"flat_price": self._options.smart_price} if scheme == SMART and not self._one_tariff else {}
            self.tariffs[scheme] = self.planner.choice.tariff(
                meters.inputs.frame, meters.currency, self._kinds[scheme], None, **own
            )
        return self.planner.choice.rates(meters, self.tariffs[scheme])
