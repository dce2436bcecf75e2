"""The figures of each event, of each meter and of the pool, as rows by the names of the views' columns."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from math import isnan, nan
from typing import Any

import numpy as np

from flextools.core.arrays import Floats
from flextools.core.errors import counted
from flextools.subjects.settlement.inputs.events import Call
from flextools.subjects.settlement.inputs.meters import Series
from flextools.subjects.settlement.inputs.terms import Terms
from flextools.subjects.settlement.model.days import Event, readings
from flextools.subjects.settlement.model.delivery import Delivery, Settlement
from flextools.subjects.settlement.model.mock import Score, interval
from flextools.subjects.settlement.model.payment import payment
from flextools.subjects.settlement.model.pool import EventSum, TrialSum, sum_of_known
from flextools.subjects.settlement.model.rules import METHODS

Row = dict[str, Any]
_NOISE_KWH = 1e-9


@dataclass
class _PoolEvent:
    first: Call
    total: EventSum = field(default_factory=EventSum)
    committed_kw: float = nan


class Accounts:
    def __init__(self, terms: Terms, confidence: float) -> None:
        self._terms, self._confidence = terms, confidence
        self._events: dict[tuple[Event, int], _PoolEvent] = {}
        self._trials = {method: TrialSum() for method in METHODS}
        self._in_use = TrialSum()
        self.chosen = Counter[str]()

    def add(self, series: Series, calls: Sequence[Call], settlement: Settlement) -> list[Row]:
        """Counts a meter in the pool, and gives the rows of its events."""
        self.chosen[settlement.method] += 1
        for method, trial in settlement.trials.items():
            self._trials[method].add(trial)
            if method == settlement.method:
                self._in_use.add(trial)
        rows = [self._event(series, *each) for each in zip(calls, settlement.deliveries, strict=True)]
        return [row | {"method": settlement.method} for row in rows]

    def _event(self, series: Series, call: Call, own: Delivery) -> Row:
        worth, notes = nan, list(own.notes)
        if not own.failure:
            prices: Floats | float = call.price
            if self._terms.by_step:
                prices = readings(
                    series.values.get("price_eur_mwh", np.full(1, nan)), own.window.steps[own.window.event]
                )
            worth = call.direction * series.calendar.step_hours * float((own.delivered_kw * prices).sum()) / 1000
            notes += ["no payment, as a price is missing"] * (self._terms.by_step and isnan(worth))
        pooled = self._events.setdefault((call.event, call.direction), _PoolEvent(call))
        is_the_pools = bool(series.name and not call.meter)
        pooled.total.add(own, worth)
        pooled.first = min(pooled.first, call, key=lambda each: each.number)
        pooled.committed_kw = (
            call.committed_kw if is_the_pools else sum_of_known([pooled.committed_kw, call.committed_kw])
        )
        errors = np.array(list(own.errors_kwh.values()))
        committed_kw = nan if is_the_pools else call.committed_kw
        return self._figures(call.event, call.direction, own, errors, worth, committed_kw) | {
            "event": call.number,
            "name": call.name,
            "days_used": own.days_used,
            "adjust_scale": nan if own.failure else own.adjustment.scale[0],
            "adjust_kw": nan if own.failure else own.adjustment.added_kw[0],
            "unsettled": int(bool(own.failure)),
            "note": f"not settled: {own.failure}" if own.failure else "; ".join(notes),
        }

    def _figures(
        self, event: Event, direction: int, own: Delivery | EventSum, errors: Floats, worth: float, committed_kw: float
    ) -> Row:
        delivered, committed = round(own.baseline_kwh - own.metered_kwh, 9), committed_kw * event.hours
        low, high = (round(end, 9) for end in interval(delivered, errors, self._confidence))
        return asdict(payment(direction * delivered, worth, committed, self._terms.contract)) | {
            "start": event.start,
            "end": event.end,
            "direction": direction,
            "baseline_kwh": own.baseline_kwh,
            "metered_kwh": own.metered_kwh,
            "delivered_kwh": delivered,
            "delivered_kw": delivered / event.hours,
            "delivered_low_kwh": low,
            "delivered_high_kwh": high,
            "significant": nan if isnan(low) else int(low > _NOISE_KWH or high < -_NOISE_KWH),
            "mock_days": len(errors),
            "rebound_kwh": round(own.rebound_kwh, 9),
            "committed_kwh": committed,
        }

    def pool(self) -> list[Row]:
        rows = []
        for (event, direction), own in sorted(self._events.items(), key=lambda item: item[0][0].start):
            total = own.total
            notes = [f"{counted(total.unsettled, 'meter')} not settled"] * bool(total.unsettled)
            if 0 < total.without_rebound < total.settled:
                notes.append(f"the rebound lacks {counted(total.without_rebound, 'meter')}")
            figures = self._figures(event, direction, total, total.errors_kwh(), total.worth_eur, own.committed_kw)
            figures |= {"event": own.first.number, "name": own.first.name, "note": "; ".join(notes)}
            rows.append(figures | {"meters": total.settled, "unsettled": total.unsettled})
        return rows

    def pool_methods(self) -> list[Row]:
        return method_rows({method: total.score() for method, total in self._trials.items()}, self.chosen)

    def summary(self) -> Row:
        rows = self.pool()
        significant = sum_of_known([row["significant"] for row in rows])
        figures = totals(rows) | asdict(self._in_use.score()) | {"significant": significant}
        return figures | {"meters": self.chosen.total()}


def method_rows(scores: Mapping[str, Score], chosen: Mapping[str, int]) -> list[Row]:
    return [
        asdict(score) | {"method": method, "mock_days": score.days, "chosen": chosen.get(method, 0)}
        for method, score in scores.items()
    ]


def totals(rows: Sequence[Row]) -> Row:
    """Of the settled events."""
    settled = [row for row in rows if not isnan(row["delivered_kwh"])]
    less, more = ([row for row in settled if row["direction"] == way] for way in (1, -1))

    def total(name: str, among: Iterable[Row] = settled) -> float:
        return sum_of_known([row[name] for row in among])

    return {
        "events": len(rows),
        "unsettled": sum(row["unsettled"] for row in rows),
        "delivered_kwh": total("delivered_kwh", less),
        "rebound_kwh": total("rebound_kwh", less),
        "increased_kwh": -total("delivered_kwh", more),
        **{name: total(name) for name in ("committed_kwh", "shortfall_kwh", "penalty_eur", "payment_eur")},
    }
