"""How far the cars' draw can move in one step, with each of them as full on leaving as it would have been."""

import numpy as np

from flextools.core.arrays import Floats
from flextools.scheduling.model.site import Site
from flextools.subjects.cars.model.chargers import Groups, shared_limits
from flextools.subjects.cars.model.stays import SMART, Slots, running_sums


def flexibility(groups: Groups, site: Site) -> tuple[Floats, Floats]:
    none = np.zeros(site.calendar.steps)
    draw = sum((slots.power_kw(net) for slots, net in groups), none)
    idle = sum((slots.power_kw(slots.most_kwh - net) for slots, net in groups), none)
    spare = site.spare_kw(draw[:, None], (draw + idle)[:, None])[:, 0]
    usable = np.divide(spare, idle, out=np.ones_like(idle), where=idle > spare)
    down, up = none, none
    for number, (slots, net) in enumerate(groups):
        most = _within_chargers(groups, number)
        gain = slots.conversion.gain(net)
        level = running_sums(gain, slots.owner)
        extra = slots.conversion.gain(net + usable[slots.step] * (most - net)) - gain
        may_lose = slots.by_stay(extra)[slots.owner] - running_sums(extra, slots.owner)
        discharges = slots.terms.v2g & (slots.stays.acts == SMART)[slots.owner]
        floor = np.minimum(slots.floor_kwh[slots.owner], level - gain)
        may_lose = np.minimum(may_lose, level - floor * discharges)
        lowest = np.maximum(slots.conversion.draw(gain - may_lose), -most * discharges)
        highest = np.minimum(slots.conversion.draw(gain + slots.need_kwh[slots.owner] - level), most)
        if slots.terms.switches:
            lowest, highest = (_at_a_usable_power(slots, net, kwh) for kwh in (lowest, highest))
        down, up = (
            total + slots.power_kw(np.maximum(kwh, 0)) for total, kwh in ((down, net - lowest), (up, highest - net))
        )
    if (most_export := groups[0][0].terms.most_export_kw) is not None:
        down = np.minimum(down, draw + np.maximum(site.base_kw[:, 0] + most_export, 0))
    moves: Floats = np.round([down, np.minimum(up, spare)], 7)
    return moves[0], moves[1]


def _within_chargers(groups: Groups, number: int) -> Floats:
    """The most that each slot of a group can take. All cars share what a charger has left as they could use it."""
    (slots, net), others = groups[number], [*groups[:number], *groups[number + 1 :]]
    idle, share = slots.most_kwh - np.abs(net), np.ones(len(net))
    at_full = shared_limits(slots, [(cars, cars.most_kwh) for cars, _ in others])
    for now, crowded in zip(shared_limits(slots, others), at_full, strict=True):
        if len(finite := np.flatnonzero(np.isfinite(now.room))):
            wanted = now.sums(idle)[finite] + now.room[finite] - crowded.room[finite]
            spare = np.maximum(now.room - now.sums(net), 0)[finite]
            share[finite] = np.minimum(share[finite], spare / np.maximum(wanted, 1e-12))
    most: Floats = np.abs(net) + share * idle
    return most


def _at_a_usable_power(slots: Slots, net: Floats, wanted: Floats) -> Floats:
    """As far towards `wanted` as the least power allows. A start or a stop that binds other steps is not offered."""
    least, may_switch = slots.least_kwh, slots.run_steps <= 1 and slots.terms.chargers is None
    same_side = np.where(
        net > 0, np.maximum(wanted, np.minimum(least, net)), np.minimum(wanted, np.maximum(-least, net))
    )
    if not may_switch:
        return np.where(np.abs(net) > 1e-9, same_side, net)
    return np.select([np.abs(wanted) >= least - 1e-9, net * wanted <= 1e-18], [wanted, 0], same_side)
