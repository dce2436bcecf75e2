"""Charging that knows nothing of the future: at once, as far as the site's limit and the chargers allow."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from flextools.core.arrays import Floats, Ints, changes
from flextools.core.notation import HOUR
from flextools.subjects.cars.model.chargers import SharedLimit
from flextools.subjects.cars.model.stays import Slots, fill_slots


def charge_on_arrival(
    slots: Slots, room_kw: Floats, limits: Sequence[SharedLimit] = (), least_laxity_first: bool = False
) -> Floats:
    """The energy of each slot. Under a limit all get the same power, or those with least time to spare go first.

    Where that would leave a car below its least power, the last in the queue waits.
    """
    stays, calendar = slots.stays, slots.calendar
    left = slots.need_kwh / slots.terms.charging_efficiency
    charge = fill_slots(slots.most_kwh, slots.owner, left)
    if (slots.power_kw(charge) <= room_kw + 1e-9).all() and all((own.sums(charge) <= own.room).all() for own in limits):
        return charge
    order = np.lexsort((stays.arrival[slots.owner], slots.step))
    for start, stop in pairwise(changes(slots.step[order]).tolist()):
        queue = order[start:stop]
        if least_laxity_first:
            cars = slots.owner[queue]
            laxity = stays.departure[cars] - HOUR * left[cars] / np.maximum(stays.max_kw[cars], 1e-9)
            queue = queue[np.lexsort((cars, laxity))]
        wanted = np.minimum(slots.most_kwh[queue], left[slots.owner[queue]])
        room = max(room_kw[slots.step[queue[0]]] * calendar.step_hours, 0)
        while True:
            given = _within_chargers(slots, queue, wanted, limits, least_laxity_first)
            given = _shared_out(given, slots.count[queue], room, least_laxity_first)
            if not slots.terms.switches:
                break
            low = np.flatnonzero((given > 0) & (given < np.minimum(slots.least_kwh[queue], wanted) - 1e-9))
            if not len(low):
                break
            wanted[low[-1]] = 0
        charge[queue] = given
        left[slots.owner[queue]] -= given
    return charge


def _within_chargers(slots: Slots, queue: Ints, wanted: Floats, limits: Sequence[SharedLimit], in_turn: bool) -> Floats:
    given = wanted.copy()
    for limit in limits:
        for pool in np.unique(limit.pool[queue[given > 0]]).tolist():
            among = limit.pool[queue] == pool
            own, per_kwh = queue[among], limit.per_kwh[queue[among]]
            if limit.name == "chargers" and slots.terms.switches:
                # A car that is on keeps its charger for the whole step.
                places = np.cumsum(per_kwh * slots.most_kwh[own] * (given[among] > 0))
                given[among] *= places <= limit.room[own] + 1e-9
            else:
                given[among] = _shared_out(
                    given[among], per_kwh, limit.room[own[0]], in_turn or limit.name == "chargers"
                )
    return given


def _shared_out(wanted: Floats, weight: Floats, room: float, in_turn: bool) -> Floats:
    if wanted @ weight <= room:
        return wanted
    if in_turn:
        return np.clip((room - (np.cumsum(wanted * weight) - wanted * weight)) / weight, 0, wanted)
    order = np.argsort(wanted)
    levels, weight = np.append(0, wanted[order]), np.append(0, weight[order])
    taken = np.cumsum(levels * weight) + levels * (weight.sum() - np.cumsum(weight))
    return np.minimum(wanted, float(np.interp(room, taken, levels)))
