"""The cars at one site, charged by any mix of schemes, each on its tariff."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from flextools.cli.reading import CommandReader
from flextools.core.arrays import Floats
from flextools.core.notices import warn
from flextools.scheduling.inputs.sites import Meters
from flextools.scheduling.inputs.tariffs import TariffChoice
from flextools.scheduling.model.bills import Rates
from flextools.scheduling.model.figures import Figures
from flextools.scheduling.model.site import Site
from flextools.scheduling.model.tariffs import Tariff
from flextools.scheduling.options import TariffOptions
from flextools.scheduling.planner import Planner
from flextools.scheduling.solving import SolverSession
from flextools.subjects.cars.commands import EvChargeOptions
from flextools.subjects.cars.inputs.cars import Cars
from flextools.subjects.cars.model.charging import Charged, charge, figures_of_stays
from flextools.subjects.cars.model.elasticity import PriceResponse
from flextools.subjects.cars.model.stays import DUMB, FLEX, LLF, SMART, TOU
from flextools.tables.destination import Destination


@dataclass(frozen=True)
class Charging:
    charged: Charged
    site: Site
    by_stay: Figures


class Study:
    """The cars at one site, on any mix of schemes."""

    def __init__(
        self, options: EvChargeOptions, reader: CommandReader, open_file: Callable[[str], Destination]
    ) -> None:
        self._options, tariff = options, options.tariff
        export_kw = options.export_limit_kw if options.given(EvChargeOptions.export_limit_kw) else options.site_limit_kw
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
        self.planner = Planner(options.plan, choice, SolverSession(options.solver, open_file), reader)
        if self._one_tariff:
            self.planner.ignores("With --tariff for all schemes, the run", EvChargeOptions.smart_price)
        self.tariffs: dict[int, Tariff] = {}

    def result(self, meters: Meters, pv: Floats, mix: Mapping[int, float], own_schemes: bool = False) -> Charging:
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
        stays = self.cars.stays(calendar, mix, responses, own_schemes)
        solver = planner.solving.solver()
        charged = charge(
            stays, self.cars.terms, replace(site, rates=rates.get(SMART, site.rates)), solver, planner.windows(site)
        )
        planner.solving.record(solver.stopped, 0)
        figures = figures_of_stays(charged, site, rates)
        cost = "purchase_cost_eur" if options.plan.minimise == "purchase" else "cost_eur"
        planner.solving.record_money(solver.excess, figures[cost].sum())
        figures["profit_eur"] = figures["income_eur"] - figures["purchase_cost_eur"]
        return Charging(charged, site, figures)

    def _rates(self, meters: Meters, scheme: int) -> Rates:
        if scheme not in self.tariffs:
            own = {"flat_price": self._options.smart_price} if scheme == SMART and not self._one_tariff else {}
            self.tariffs[scheme] = self.planner.choice.tariff(
                meters.inputs.frame, meters.currency, self._kinds[scheme], None, **own
            )
        return self.planner.choice.rates(meters, self.tariffs[scheme])
