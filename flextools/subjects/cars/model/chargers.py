"""What the chargers allow: power and places that cars share, a least current, and a shortest run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from flextools.core.arrays import Bools, Floats, Ints
from flextools.core.notation import HOUR
from flextools.solve.expression import Expression
from flextools.solve.model import Model
from flextools.subjects.cars.model.stays import Slots

Groups = Sequence[tuple[Slots, Floats]]
"""Cars with the net energy of their slots."""


@dataclass(frozen=True)
class SharedLimit:
    """A limit on the sum over some slots. Each array has a value for each slot."""

    name: str
    pool: Ints
    """Slots with the same number share it."""
    per_kwh: Floats
    """What a kWh of one of the slot's cars takes of it, for all those cars."""
    room: Floats
    """What the cars that were served before have left of it."""

    def sums(self, kwh: Floats) -> Floats:
        """For each slot, what its whole pool takes."""
        pool = np.unique(self.pool, return_inverse=True)[1]
        return np.bincount(pool, self.per_kwh * np.abs(kwh)).astype(np.float64)[pool]


def shared_limits(slots: Slots, before: Groups = ()) -> list[SharedLimit]:
    limits = []
    for own, *others in zip(_whole_limits(slots), *(_whole_limits(cars) for cars, _ in before), strict=True):
        parts = own, *others
        joined = SharedLimit("", *(np.concatenate([getattr(p, n) for p in parts]) for n in ("pool", "per_kwh", "room")))
        taken = joined.sums(np.concatenate([np.zeros(len(own.pool)), *(net for _, net in before)]))[: len(own.pool)]
        limits.append(SharedLimit(own.name, own.pool, own.per_kwh, np.maximum(own.room - taken, 0)))
    return limits


def _whole_limits(slots: Slots) -> Iterator[SharedLimit]:
    terms, calendar = slots.terms, slots.calendar
    if terms.chargers is not None:
        # A car at half its power may as well have a charger for half the step.
        full_kwh = np.maximum(slots.stays.max_kw[slots.owner] * calendar.step_hours, 1e-9)
        yield SharedLimit("chargers", slots.step, slots.count / full_kwh, np.full(len(full_kwh), float(terms.chargers)))
    if terms.charger_kw is not None:
        charger = slots.stays.charger[slots.owner]
        room = np.where(charger < 0, np.inf, terms.charger_kw * calendar.step_hours)
        yield SharedLimit("charger_power", charger * calendar.steps + slots.step, slots.count, room)


def keep_shared(model: Model, limit: SharedLimit, chosen: Ints, kwh_each: Expression) -> None:
    _, first, pool = np.unique(limit.pool[chosen], return_index=True, return_inverse=True)
    model.require(limit.name, (limit.per_kwh[chosen] * kwh_each).sum_by(pool, len(first)) <= limit.room[chosen][first])


def switch(
    model: Model, slots: Slots, chosen: Ints, kwh_each: Expression, share_left: Expression, final: Bools, ran_h: Floats
) -> Expression:
    """Whether the cars of each chosen slot are on. The car ends its own charge, so the step that fills it is free of
    both the least power and the shortest run.

    `share_left` is what they lack after it, from 0 to 1, and `ran_h` how long they had been on before their first.
    """
    on, full = (model.variable(name, chosen.shape, high=1, integer=final) for name in ("car_on", "car_full"))
    model.require("car_most", kwh_each <= slots.most_kwh[chosen] * on)
    model.require("car_least", kwh_each >= slots.least_kwh[chosen] * (on - full))
    model.require("car_is_full", share_left + full <= 1.0)
    if (steps := slots.run_steps) > 1:
        at, owner = np.arange(len(chosen)), slots.owner[chosen]
        first = np.searchsorted(owner, owner)
        started = model.variable("car_started", chosen.shape, high=1)
        model.require("car_start", started >= on - on[at - 1] * (at > first) - 1.0 * ((at == first) & (ran_h > 0)))
        recent = at[:, None] - np.arange(min(steps, len(at)))
        run_h = ran_h + (at - first) * slots.calendar.step_hours
        goes_on = (ran_h > 0) & (run_h < slots.terms.min_charge_time / HOUR - 1e-9)
        due = (started[recent] * (recent >= first[:, None])).sum(1) + goes_on.astype(np.float64)
        model.require("car_run", on + full >= due)
    return on
