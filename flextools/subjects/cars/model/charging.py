"""All the cars of a site, each by its scheme, and what they get and pay."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from flextools.core.arrays import Floats
from flextools.core.notation import HOUR
from flextools.scheduling.model.bills import Rates, accounts
from flextools.scheduling.model.figures import Figures
from flextools.scheduling.model.planning import plan_windows, without_prefix
from flextools.scheduling.model.site import Site
from flextools.solve.horizon import State, Window
from flextools.solve.solver import Solver
from flextools.subjects.cars.model.chargers import shared_limits
from flextools.subjects.cars.model.rules import charge_on_arrival
from flextools.subjects.cars.model.smart import SmartCharging
from flextools.subjects.cars.model.stays import LLF, SMART, ChargingTerms, Slots, Stays


@dataclass(frozen=True)
class Charged:
    """What all the cars of a site drew: the kWh of each slot, and the kW of each step."""

    groups: list[tuple[Slots, Floats]]
    """With the net energy of each slot."""
    draw_kw: Floats
    """Of the steps that the run keeps. The slots go on beyond them."""

    def draw_of(self, scheme: int | None) -> Floats:
        if scheme is None:
            return self.draw_kw
        parts = [slots.power_kw(net * (slots.stays.scheme == scheme)[slots.owner]) for slots, net in self.groups]
        draw: Floats = np.round(np.sum(parts, axis=0)[: len(self.draw_kw)], 7)
        return draw

    @cached_property
    def stays(self) -> Stays:
        return Stays.joined([slots.stays for slots, _ in self.groups])


def charge(
    stays: Stays, terms: ChargingTerms, site: Site, solver: Solver, over: Sequence[Window], first: State
) -> Charged:
    """Cars that nobody controls take their power first, and each later group sees them as other load."""
    calendar, groups, draw = site.calendar, list[tuple[Slots, Floats]](), np.zeros(site.calendar.steps)
    if not (terms.v2g and (stays.acts == SMART).any()):
        site.check_limit(site.base_kw)
    for among in (stays.acts < LLF, stays.acts == LLF):
        slots = Slots(stays.at(among), calendar, terms)
        limits, in_turn = shared_limits(slots, groups), bool((slots.stays.acts == LLF).any())
        groups.append((slots, charge_on_arrival(slots, site.room_kw[:, 0] - draw, limits, in_turn)))
        draw += slots.power_kw(groups[-1][1])
    smart = SmartCharging(Slots(stays.at(stays.acts == SMART), calendar, terms, terms.window), groups)
    if len(smart.net_kwh):
        rest = replace(site, base_kw=site.base_kw + draw[:, None])
        memory = {name: values for name, values in first.items() if not name.startswith("other_")}
        whole = [Window(0, calendar.steps, calendar.steps)]
        plan_windows(smart, rest, solver, whole if smart.plans_many_at_once(rest, solver) else over, memory)
    draw += smart.slots.power_kw(smart.net_kwh)
    return Charged([*groups, (smart.slots, smart.net_kwh)], draw[: over[-1].keep])


def energies(slots: Slots, net_kwh: Floats, steps: int, limit_kw: float | None = None) -> Figures:
    """For all the cars of each stay. What they ask for is delivered, unmet, or falls outside the first `steps`."""
    stays, net_kwh = slots.stays, net_kwh * (slots.step < steps)
    delivered = slots.by_stay(slots.conversion.gain(net_kwh))
    lacking = np.round(np.maximum(slots.need_kwh - delivered, 0), 7)
    afterwards = np.minimum(lacking, slots.after_kwh * (stays.acts != SMART))
    if limit_kw is not None:
        afterwards = np.minimum(afterwards, limit_kw * np.maximum(stays.departure - slots.calendar.end, 0) / HOUR)
    afterwards = np.where(slots.first_step + slots.lengths > steps, lacking, afterwards)
    each: dict[str, Any] = {
        "requested_kwh": stays.energy_kwh,
        "delivered_kwh": delivered,
        "unmet_kwh": lacking - afterwards,
        "outside_kwh": stays.energy_kwh - slots.need_kwh + afterwards,
        "energy_kwh": slots.by_stay(net_kwh),
        "loss_kwh": slots.by_stay(net_kwh - slots.conversion.gain(net_kwh)),
        "discharged_kwh": slots.by_stay(np.maximum(-net_kwh, 0)),
    }
    return {name: stays.count * kwh for name, kwh in each.items()}


def figures_of_stays(charged: Charged, site: Site, rates: Mapping[int, Rates], first: State) -> Figures:
    """In the order of `charged.stays`. `rates` are those of each way to act."""
    steps, base = len(charged.draw_kw), site.base_kw[:, 0]
    draw = np.pad(charged.draw_kw, (0, len(base) - steps))
    # The share of the cars' draw that comes through the meter. The rest costs what it would have earned if fed in.
    more = np.maximum(base + draw, 0) - np.maximum(base, 0)
    bought = np.divide(more, draw, out=(base >= 0).astype(np.float64), where=np.abs(draw) > 1e-9)
    prices = {name: np.zeros((SMART + 1, len(draw))) for name in ("cost_eur", "income_eur", "purchase_cost_eur")}
    for acts, own in rates.items():
        prices["purchase_cost_eur"][acts] = own.spot[:, 0]
        for name, price, sold in (("cost_eur", own.retail, own.export), ("income_eur", own.energy, own.feed_in)):
            prices[name][acts] = bought * price[:, 0] + (1 - bought) * sold[:, 0]

    parts = []
    for slots, net in charged.groups:
        paid_as, kwh = slots.stays.acts[slots.owner], slots.count * net * (slots.step < steps)
        money = {name: slots.by_stay(kwh * price[paid_as, slots.step]) / 1000 for name, price in prices.items()}
        part = energies(slots, net, steps, site.limit_kw) | money
        parts.append(part | {"wear_eur": part["discharged_kwh"] * slots.terms.wear_cost / 1000})
    figures = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    with_cars = accounts(site.rates, (base + draw)[:steps, None], first)
    without = accounts(site.rates, base[:steps, None], without_prefix(first, "other"))
    change = float(np.sum(with_cars.monthly - without.monthly))
    # Cars raise a peak or a tier by what they take, and lower it by what they give, or by reaching a cheaper tier.
    causes = ("discharged_kwh", "delivered_kwh") if change < 0 else ("delivered_kwh", "discharged_kwh")
    for weights in (np.maximum(figures[name], 0) for name in causes):
        if weights.sum() > 1e-7:
            figures["cost_eur"] += change * weights / weights.sum()
            break
    return figures
