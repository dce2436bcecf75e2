"""How far a heat pump's draw can move in one step, with the band and the tank kept then and afterwards."""

import numpy as np

from flextools.core.arrays import Bools, Floats, Ints
from flextools.core.notation import DAY
from flextools.scheduling.model.filling import least_levels
from flextools.scheduling.model.site import Site
from flextools.solve.horizon import Schedule
from flextools.subjects.heating.model.heat_pump import HeatPump

_HALVINGS = 24
_SLACK_K = 1e-7


def flexibility(pump: HeatPump, schedule: Schedule, site: Site) -> tuple[Floats, Floats]:
    """How far the draw of each step can go down and up, in kW, if it moves in no other step but to recover."""
    heating, cooling = schedule["heating_kw"], schedule["cooling_kw"]
    steps, water = len(heating), schedule["water_kw"] if pump.tank else 0 * heating
    power, cop = heating + cooling + water, pump.cop[:steps]
    backup = schedule["backup_kw"]
    spare = site.spare_kw(schedule["draw_kw"], pump.count * (pump.power_kw + backup)) / np.maximum(pump.count, 1e-9)
    # Room and tank must be able to recover at the same time, so each counts on half of what is spare.
    own = spare / 2 if pump.tank else spare
    most_heating = np.minimum(heating + cooling + own, pump.most_heating_kw[:steps])
    most_cooling = np.minimum(heating + cooling + own, pump.most_cooling_kw[:steps])
    more_heating = np.minimum(spare, pump.most_heating_kw[:steps] - heating) * (cooling == 0)
    more_cooling = np.minimum(spare, pump.most_cooling_kw[:steps] - cooling) * (heating == 0)

    limits = -pump.cooling_cop * most_cooling, cop * most_heating + backup
    colder = _room(pump, schedule, -1, cop * heating + backup + pump.cooling_cop * more_cooling, limits)
    warmer = _room(pump, schedule, 1, cop * more_heating + pump.cooling_cop * cooling, limits)
    # The backup heater goes off first, since it frees the most power for its heat.
    less_backup = np.minimum(backup, colder)
    down = np.minimum(heating, (colder - less_backup) / cop) + np.minimum(cooling, warmer / pump.cooling_cop)
    up = np.maximum(np.minimum(more_heating, warmer / cop), np.minimum(more_cooling, colder / pump.cooling_cop))
    if pump.tank:
        tank_down, tank_up = _tank_room(pump, schedule, own)
        down, up = down + tank_down, np.minimum(up + tank_up, spare)
    if pump.min_load:
        down, up = _within_min_load(pump, power, down, up)
    return pump.count * (down + less_backup), pump.count * up


def _room(pump: HeatPump, schedule: Schedule, side: int, wanted: Floats, limits: tuple[Floats, Floats]) -> Floats:
    """The most heat, up to `wanted`, that each step can gain (`side` 1) or lose (-1) and still keep the band's edge."""
    air, envelope, end = schedule["temp_in_c"], schedule["temp_env_c"], pump.response
    low, high = pump.low_c[: len(air)], pump.high_c[: len(air)]
    edge, aim = (np.maximum(high, air), low) if side > 0 else (np.minimum(low, air), high)

    def holds(step: Ints, column: Ints, heat: Floats) -> Bools:
        """Whether the edge is kept for a day, while the pump does all it can to get away from it."""
        kept, which = np.ones(len(step), np.bool_), np.arange(len(step))
        now = np.array([air[step, column], envelope[step, column]]) + end.per_kw[:, column] * side * heat
        for _ in range(DAY // pump.step):
            planned = np.array([air[step, column], envelope[step, column]])
            apart = side * (now - planned) * [np.ones(len(step)), pump.building.c_env_kwh_k[column] > 0]
            unsafe = (apart > _SLACK_K).any(axis=0) & (step + 1 < len(air)) & kept[which]
            step, column, which, now = step[unsafe] + 1, column[unsafe], which[unsafe], now[:, unsafe]
            if not len(step):
                break
            per_kw = end.per_kw[:, column]
            now = (end.carry[..., column] * now).sum(axis=1) + pump.drive[:, step, column]
            now += per_kw * np.clip((aim[step, column] - now[0]) / per_kw[0], *(kw[step, column] for kw in limits))
            kept[which] = side * (now[0] - edge[step, column]) <= _SLACK_K
        return kept

    room: Floats = np.clip(side * (edge - air) / end.per_kw[0], 0, wanted)
    step, column = np.nonzero(room > 1e-9)
    broken = ~holds(step, column, room[step, column])
    step, column = step[broken], column[broken]
    safe, unsafe = np.zeros(len(step)), room[step, column]
    for _ in range(_HALVINGS):
        middle = (safe + unsafe) / 2
        kept = holds(step, column, middle)
        safe, unsafe = np.where(kept, middle, safe), np.where(kept, unsafe, middle)
    room[step, column] = np.floor(safe * 1e5) / 1e5
    return room


def _tank_room(pump: HeatPump, schedule: Schedule, spare: Floats) -> tuple[Floats, Floats]:
    tank, water, level = pump.tank, schedule["water_kw"], schedule["tank_kwh"]
    assert tank
    per_kw = pump.hours * tank.cop[: len(water)]
    served = pump.hours * (tank.demand_kw[: len(water)] - schedule["shortfall_kw"])
    lost = (1 - tank.kept_over(pump.step)) * tank.capacity_kwh
    floor = least_levels(served + lost - per_kw * (water + spare), np.array(tank.capacity_kwh))
    return np.clip((level - floor) / per_kw, 0, water), np.maximum(tank.capacity_kwh - level, 0) / per_kw


def _within_min_load(pump: HeatPump, power: Floats, down: Floats, up: Floats) -> tuple[Floats, Floats]:
    """With a run time, a start or a stop would bind other steps too, so only changes of load are offered."""
    least, may_switch = pump.min_load * pump.power_kw, pump.run_steps <= 1
    stops = may_switch & (down >= power - 1e-9)
    starts = may_switch & (up >= least - 1e-9)
    return np.where(stops, power, np.clip(power - least, 0, down)), up * ((power > 1e-9) | starts)
