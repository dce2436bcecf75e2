"""The detailed views of dr-simulate."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from flextools.arrays import Floats, tidy
from flextools.models.valuation.assessment import Outcome
from flextools.models.valuation.investment import Investment
from flextools.runners._profiles import POWERS
from flextools.tables import quantities
from flextools.tables.frame import Frame, put_column, time_column
from flextools.units import in_currency


def event_columns(scenario: pa.ChunkedArray, outcomes: Sequence[Outcome], zone: str) -> dict[str, Any]:
    def gathered(part: Callable[[Outcome], Any]) -> Any:
        return np.concatenate([part(outcome) for outcome in outcomes])

    def times(name: str) -> pa.Array:
        return time_column(gathered(lambda o: o.calendar.start + getattr(o.events, name) * o.calendar.step), zone)

    kwh = gathered(lambda o: o.settlement.activated_kwh)
    return {
        "scenario": scenario.take(np.repeat(np.arange(len(outcomes)), [len(o.events.start) for o in outcomes])),
        "event_start": times("start"),
        "event_end": times("stop"),
        "recovery_end": times("recovered"),
        "direction": gathered(lambda o: o.events.direction),
        "energy_kwh": kwh,
        "recovered_kwh": gathered(lambda o: o.settlement.recovered_kwh),
        "balancing_price_eur_mwh": gathered(lambda o: o.events.total(o.events.activation, o.market.balancing_price))
        / kwh
        * 1000,
        "benefit_market_eur": gathered(lambda o: o.settlement.market),
        "benefit_saved_energy_eur": gathered(lambda o: o.settlement.saved_energy),
        "benefit_price_fluctuation_eur": gathered(lambda o: o.settlement.price_fluctuation),
        "opex_eur": gathered(lambda o: o.settlement.opex),
        "benefit_net_eur": gathered(lambda o: o.settlement.benefit - o.settlement.opex),
    }


def series_table(frame: Frame, outcomes: Sequence[Outcome], load_from_input: bool, currency: str) -> pa.Table:
    parts = [_series(outcome) for outcome in outcomes]
    data = frame.data
    for name in parts[0]:
        values = np.concatenate([part[name] for part in parts])
        # The three running totals take in whatever else the input draws.
        if name in POWERS and not load_from_input and (base := quantities.find(frame, name)):
            values = values + quantities.values(frame, base, name)
        data = put_column(data, in_currency(name, currency), tidy(np.round(values, 10)))
    return data


def _series(outcome: Outcome) -> dict[str, Floats]:
    events = outcome.events
    activation, recovery = (events.power_kw(flow, outcome.calendar) for flow in (events.activation, events.recovery))
    result = outcome.baseline.moved_by(outcome.rescheduled_kw + activation + recovery)
    return {
        "purchase_price_eur_mwh": outcome.rates.retail,
        "baseline_kw": outcome.baseline.load_kw,
        "implicit_kw": outcome.rescheduled_kw,
        "activation_kw": activation,
        "recovery_kw": recovery,
        "load_kw": result.load_kw,
        "can_reduce_kw": result.can_reduce_kw,
        "can_increase_kw": result.can_increase_kw,
    }


def cashflow_columns(scenario: pa.ChunkedArray, benefit: Floats, investment: Investment) -> dict[str, Any]:
    flows = investment.cash_flows(benefit)
    discounted = flows * investment.discount_factors
    rows, years = np.indices(flows.shape).reshape(2, -1)
    return {
        "scenario": scenario.take(rows),
        "year": years,
        "cashflow_eur": flows.ravel(),
        "discounted_eur": discounted.ravel(),
        "cumulative_eur": discounted.cumsum(axis=1).ravel(),
    }
