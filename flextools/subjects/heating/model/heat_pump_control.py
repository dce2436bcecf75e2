"""The three ways to run a heat pump: by thermostat, at least cost step by step (3.11), and looking ahead."""

from dataclasses import dataclass

import numpy as np

from flextools.core.arrays import Bools, Floats
from flextools.core.notation import HOUR
from flextools.scheduling.model.planning import Device
from flextools.scheduling.model.power_node import keep_level
from flextools.scheduling.model.site import Site
from flextools.solve.expression import Expression
from flextools.solve.horizon import Schedule, State, Window
from flextools.solve.model import Model
from flextools.solve.solver import Solver
from flextools.subjects.heating.model.heat_pump import HeatPump
from flextools.subjects.heating.model.heat_pump_flexibility import flexibility

# Times the dearest energy that would mend it within the step. Overheating ranks above cold, so that a weak pump does
# not overheat ahead of a frost; but far below where the weather causes it, so that nobody freezes ahead of a hot day.
_COLD, _OVERHEATED, _HOT_WEATHER, _DRY_TANK, _LOW_TANK = 1e3, 1e5, 10.0, 1e3, 10.0
_BY_RULE = ("heating_kw", "cooling_kw", "backup_kw", "water_kw", "shortfall_kw", "temp_in_c", "temp_env_c", "tank_kwh")


@dataclass(frozen=True)
class ControlledHeatPump(Device):
    """A heat pump as a device to plan: by `thermostat`, `stepwise` (Firlej 2022, (3.11)), or by `lookahead`, which
    preheats the building's mass. Comfort is a soft limit."""

    pump: HeatPump
    strategy: str = "lookahead"

    @property
    def follows_a_rule(self) -> bool:
        return self.strategy != "lookahead"

    def direct_plan(self, site: Site, window: Window, state: State, solver: Solver) -> Schedule | None:
        if not self.follows_a_rule:
            return None
        return _by_rule(self.pump, window, state, site if self.strategy == "stepwise" else None)

    def formulate(self, model: Model, site: Site, window: Window, state: State) -> dict[str, Expression]:
        pump, steps = self.pump, window.steps
        shape, dearest = pump.cop[steps].shape, site.dearest(window) * np.maximum(pump.count, 1)
        plain = _by_rule(pump, window, state)
        cools = _cooling_mode(_by_rule(pump.wary, window, state) if pump.min_load else plain)
        cools |= pump.most_heating_kw[steps] + pump.backup_kw == 0
        heating = model.variable("heating_kw", shape, high=pump.most_heating_kw[steps] * ~cools)
        cooling = Expression.of(np.zeros(shape))
        if cools.any():
            cooling = model.variable("cooling_kw", shape, high=pump.most_cooling_kw[steps] * cools)
        backup = Expression.of(np.zeros(shape))
        if pump.backup_kw:
            backup = model.variable("backup_kw", shape, high=np.where(cools, 0, pump.backup_kw))
        parts = {"heating_kw": heating, "cooling_kw": cooling, "backup_kw": backup}
        heat = pump.cop[steps] * heating + backup - pump.cooling_cop * cooling
        parts |= _building(model, pump, steps, state, heat, dearest, plain["temp_in_c"] > pump.high_c[steps] + 1e-9)
        power = heating + cooling
        if pump.tank:
            parts |= _tank(model, pump, steps, state, dearest)
            # A plan ends with the tank full, as a thermostat leaves it. Else emptying it would count as a saving.
            model.minimise(dearest * _LOW_TANK * (pump.tank.capacity_kwh - parts["tank_kwh"][-1]))
            model.minimise(pump.count * site.keeping_cost(window) * parts["tank_kwh"])
            power = power + parts["water_kw"]
        if pump.min_load:
            parts["running"] = _switch(model, pump, window, state, power)
        elif pump.tank:
            model.require("rating", power <= pump.power_kw)
        return parts | {"draw_kw": pump.count * (power + backup)}

    def completed(self, schedule: Schedule, site: Site, window: Window, state: State, solver: Solver) -> Schedule:
        if "running_h" not in state:
            return schedule
        running, so_far = schedule.pop("running") > 0.5, state["running_h"]
        return schedule | {"running_h": np.array([so_far := (so_far + self.pump.hours) * now for now in running])}

    def flexibility(self, schedule: Schedule, site: Site, first: State) -> tuple[Floats, Floats]:
        return flexibility(self.pump, schedule, site)


def thermostat(pump: HeatPump, steps: int, first: State) -> Schedule:
    """The baseline: in each step, just the power in kW that holds the edge of the comfort band."""
    return _by_rule(pump, Window(0, steps, steps), first)


def _cooling_mode(plain: Schedule) -> Bools:
    """Each step has the mode of the thermostat's next action, or else of its last.

    So the programme stays linear, and a negative price cannot make the pump heat and cool by turns.
    """
    cools = plain["cooling_kw"] > 0
    acts, step = cools | (plain["heating_kw"] + plain["backup_kw"] > 0), np.arange(len(cools))[:, None]
    following = np.minimum.accumulate(np.where(acts, step, len(acts))[::-1])[::-1]
    return np.take_along_axis(cools, np.minimum(following, (acts * step).max(axis=0)), 0)


def _building(
    model: Model, pump: HeatPump, steps: slice, state: State, heat: Expression, dearest: Floats, hot_anyway: Bools
) -> dict[str, Expression]:
    end, drive = pump.response, pump.drive[:, steps]
    within = model.variable("temp_within_band_c", heat.shape, pump.low_c[steps], pump.high_c[steps])
    cold, warm = (model.variable(name, heat.shape) for name in ("too_cold_k", "too_warm_k"))
    model.penalise(
        dearest * pump.hours / end.per_kw[0] * (_COLD * cold + np.where(hot_anyway, _HOT_WEATHER, _OVERHEATED) * warm)
    )
    air, envelope = within - cold + warm, Expression.of(np.zeros(heat.shape) + state["temp_env_c"])
    nodes = {"air": air}
    if pump.building.c_env_kwh_k.any():
        nodes["envelope"] = envelope = model.variable("temp_env_c", heat.shape, -np.inf)
    before = air.previous(state["temp_in_c"]), envelope.previous(state["temp_env_c"])
    for row, (name, node) in enumerate(nodes.items()):
        carried = end.carry[row, 0] * before[0] + end.carry[row, 1] * before[1]
        model.require(name, node == carried + end.per_kw[row] * heat + drive[row])
    return {"temp_in_c": air, "temp_env_c": envelope}


def _tank(model: Model, pump: HeatPump, steps: slice, state: State, dearest: Floats) -> dict[str, Expression]:
    tank, hours = pump.tank, pump.hours
    assert tank
    demand = tank.demand_kw[steps]
    water = model.variable("water_kw", demand.shape, high=pump.power_kw)
    missing = model.variable("water_shortfall_kw", demand.shape, high=demand)
    first, kept = state["tank_kwh"], tank.kept_over(pump.step)
    level = model.variable("tank_kwh", demand.shape, np.minimum(first, 0), tank.highest_levels(first, steps, pump.step))
    gain = hours * (tank.cop[steps] * water + missing - demand)
    keep_level(model, "tank", level, first, gain, kept)
    model.penalise(dearest * _DRY_TANK * hours * missing)
    if (first < 0).any():
        # A tank that is too cold gives no hot water until it is warm again.
        cold = model.variable("tank_too_cold_kwh", demand.shape)
        model.require("tank_warm", level + cold >= 0.0)
        model.minimise(dearest * 2 * _DRY_TANK * cold)
    return {"water_kw": water, "shortfall_kw": missing, "tank_kwh": level}


def _switch(model: Model, pump: HeatPump, window: Window, state: State, power: Expression) -> Expression:
    so_far, step = state["running_h"], np.arange(power.shape[0])[:, None]
    must_go_on = (so_far > 0) & (so_far + step * pump.hours < pump.min_run_time / HOUR - 1e-9)
    # The look-ahead is planned again anyway, and its switches would multiply the search.
    running = model.variable("running", power.shape, must_go_on.astype(np.float64), 1.0, integer=window.kept)
    model.require("rating", power <= pump.power_kw * running)
    model.require("min_load", power >= pump.min_load * pump.power_kw * running)
    if pump.run_steps > 1:
        started = model.variable("started", power.shape, high=1.0)
        model.require("start", started >= running - running.previous(np.sign(so_far)))
        recent = step - np.arange(min(pump.run_steps, len(step)))
        model.require("min_run_time", running >= (started[recent] * (recent >= 0)[..., None].astype(np.float64)).sum(1))
    return running


def _by_rule(pump: HeatPump, window: Window, state: State, site: Site | None = None) -> Schedule:
    """In each step the least power that keeps the tank full and the band. With a site, the power that costs least."""
    modes = _cooling_mode(_by_rule(pump, window, state)).T.tolist() if site else [[]] * len(pump.count)
    columns = [_one_by_rule(pump, window.steps, state, column, site, mode) for column, mode in enumerate(modes)]
    planned = dict(zip(_BY_RULE, np.array(columns).T, strict=True))
    return planned | {"draw_kw": pump.count * sum(planned[name] for name in _BY_RULE[:4])}


def _one_by_rule(
    pump: HeatPump, steps: slice, state: State, column: int, site: Site | None, cooling_mode: list[bool]
) -> list[tuple[float, ...]]:
    def own(*series: Floats) -> list[list[float]]:
        return [values[steps, column].tolist() for values in series]

    (air_air, air_env), (env_air, env_env) = pump.response.carry[..., column].tolist()
    air_kw, env_kw = pump.response.per_kw[:, column].tolist()
    air, envelope = (float(state[name][column]) for name in ("temp_in_c", "temp_env_c"))
    rating, count, tank = float(pump.power_kw[column]), float(pump.count[column]), pump.tank
    level, water, missing = float(state["tank_kwh"][column]) if tank else 0.0, 0.0, 0.0
    demands, water_cops = own(tank.demand_kw, tank.cop) if tank else ([], [])
    bases, bought, sold = own(site.base_kw, *site.prices) if site else ([], [], [])
    series = own(*pump.drive, pump.low_c, pump.high_c, pump.cop, pump.most_heating_kw, pump.most_cooling_kw)
    most_backup, cooling_cop = pump.backup_kw, pump.cooling_cop
    rows: list[tuple[float, ...]] = []
    for at, (air_drive, env_drive, low, high, cop, most_heating, most_cooling) in enumerate(zip(*series, strict=True)):
        if tank:
            level = tank.kept_over(pump.step) * level - pump.hours * demands[at]
            water = min(max(tank.capacity_kwh - level, 0) / pump.hours / water_cops[at], rating)
            level += pump.hours * water_cops[at] * water
            missing = min(max(-level, 0) / pump.hours, demands[at])
            level += pump.hours * missing
        free = air_air * air + air_env * envelope + air_drive
        if low <= free <= high and not site:
            air, envelope = free, env_air * air + env_env * envelope + env_drive
            rows.append((0.0, 0.0, 0.0, water, missing, air, envelope, level))
            continue
        cools = free > high or not (most_heating or most_backup) or bool(site and cooling_mode[at] and free >= low)
        yields, most, near, far = (-cooling_cop, most_cooling, high, low) if cools else (cop, most_heating, low, high)
        # Every day's plan runs this loop, in which min and max would take half the time.
        most, power = most if most < rating - water else rating - water, (near - free) / (air_kw * yields)
        power = 0.0 if power < 0 else most if power > most else power
        if site and count and (cools == cooling_mode[at] or not most_heating):
            most = min(max((far - free) / (air_kw * yields), 0), most)
            power = _cheapest(power, most, bases[at] / count + water, bought[at], sold[at])
        heat, backup = yields * power, 0.0
        if most_backup and not cools:
            heat += (backup := min(max((low - free) / air_kw - heat - 1e-12, 0), most_backup))
        air, envelope = free + air_kw * heat, env_air * air + env_env * envelope + env_drive + env_kw * heat
        rows.append((0.0 if cools else power, power if cools else 0.0, backup, water, missing, air, envelope, level))
    return rows


def _cheapest(least: float, most: float, base: float, bought: float, sold: float) -> float:
    """The cost is linear but for a kink where the meter stands still."""
    choices = least, min(max(-base, least), most), most
    return min(choices, key=lambda power: (base + power) * (bought if base + power > 0 else sold))
