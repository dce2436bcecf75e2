"""The dispatch over some periods as a linear programme: (3.1)-(3.3), with the standard forms of what is not printed."""

from dataclasses import dataclass

import numpy as np

from flextools.arrays import Bools, Floats, Ints
from flextools.models.hydro.cuts import Cuts
from flextools.models.hydro.periods import Periods
from flextools.models.hydro.system import MM3_PER_HOUR, SEA, THERMAL, System
from flextools.solve.expression import Expression
from flextools.solve.horizon import Schedule, State
from flextools.solve.model import Model
from flextools.solve.solver import Solution

_FLOWING = 1e-6


@dataclass(frozen=True)
class Detail:
    steps: int = 0
    """So many periods at the start follow each other in time. Only they have starts, minimum loads and ramps."""
    integer: bool = False


def gathered(values: Expression, groups: Ints, count: int) -> Expression:
    """For each row, the sum of the columns of each group. What goes to the sea is in none."""
    inside = np.flatnonzero(groups != SEA)
    return values[:, inside].transposed().sum_by(groups[inside], count).transposed()


class Programme:
    """`state` has the `volume` of each reservoir, and each unit's `running` machines and power `above` their minimum.
    NaN leaves a unit free at first."""

    def __init__(self, system: System, periods: Periods, state: State, cuts: Cuts, detail: Detail) -> None:
        self.model = Model()
        self._system, self._periods, self._detail = system, periods, detail
        self._head = system.reservoirs.head(state["volume"])
        self._supply = self._hydro(state["volume"]) + self._thermal(state) + self._trade()
        self._future(cuts, state["volume"])
        self._reserves: dict[str, Expression] = {}

    def balance(
        self, change: Expression | float = 0.0, demand_reserve: Expression | Floats | float = 0.0
    ) -> "Programme":
        """Completes the model, with a `change` of the load and with the upward reserve that the demand offers."""
        system, periods, model = self._system, self._periods, self.model
        shape, price = periods.load.shape, system.rationing_price * periods.hours
        bound = periods.load + periods.floor @ np.eye(system.areas)[system.units.area]
        self._rationed = model.variable("rationed", shape, high=bound)
        self._surplus = model.variable("surplus", shape)
        self._unused_wind = model.variable("unused_wind", shape, high=periods.wind)
        model.minimise((self._rationed + self._surplus) * price)
        supply = self._supply + self._rationed - self._surplus - self._unused_wind - change
        model.require("power", supply == periods.load - periods.wind)
        if periods.reserve_up.any():
            self._reserve("reserve_up", self._room_up() + demand_reserve, periods.reserve_up)
        if periods.reserve_down.any():
            self._reserve("reserve_down", self._room_down(), periods.reserve_down)
        return self

    def _hydro(self, first: Floats) -> Expression:
        system, periods, model = self._system, self._periods, self.model
        reservoirs, curves, steps = system.reservoirs, system.reservoirs.curves, len(periods)
        count, shape, mm3 = len(reservoirs), periods.inflow.shape, MM3_PER_HOUR * periods.hours
        leeway = (periods.cycles - 1) * (reservoirs.max_mm3 - reservoirs.min_mm3)
        self.volume = model.variable("volume", shape, reservoirs.min_mm3 - leeway, reservoirs.max_mm3 + leeway)
        pieces = model.variable("discharge", (steps, len(curves.slope)), high=curves.width_m3_s)
        self._bypass = model.variable("bypass", shape, high=reservoirs.bypass_m3_s)
        self._spill, self._tank = model.variable("spill", shape), model.variable("tank", shape)
        self._pumped = model.variable("pumped", shape, high=reservoirs.pump_m3_s)
        self._discharge = gathered(pieces, curves.reservoir, count)
        self._hydro_mw = gathered(pieces * (curves.slope * self._head[curves.reservoir]), curves.reservoir, count)

        gained = self._tank
        for flow, to in (
            (self._discharge, reservoirs.downstream),
            (self._bypass, reservoirs.bypass_to),
            (self._spill, reservoirs.spill_to),
            (-self._pumped, reservoirs.pump_from),
        ):
            gained = gained + gathered(flow, to, count) - flow
        model.require("water", self.volume - self.volume.previous(first) - gained * mm3 == periods.inflow * mm3)
        if len(bound := np.flatnonzero(reservoirs.min_flow_m3_s)):
            released = self._discharge + self._bypass + self._spill
            model.require("min_flow", released[:, bound] >= reservoirs.min_flow_m3_s[bound])
        self._penalties = mm3 * (
            self._spill * system.spill_penalty + self._bypass * system.bypass_penalty + self._tank * system.tank_cost
        )
        model.minimise(self._penalties)
        return gathered(self._hydro_mw - self._pumped * reservoirs.pump_rate, reservoirs.area, system.areas)

    def _thermal(self, state: State) -> Expression:
        units, periods, model = self._system.units, self._periods, self.model
        self._power = model.variable("power", periods.cost.shape, periods.floor, periods.capacity * units.count)
        model.minimise(self._power * (units.sign * periods.cost * periods.hours))

        steps, switched = self._detail.steps, units.committed
        power, capacity = self._power[:steps], periods.capacity[:steps]
        self._least = np.minimum(units.min_mw, capacity)
        whole = self._detail.integer & switched
        self._running = model.variable("running", power.shape, units.count * ~switched, units.count, whole)
        self._above = power - self._running * self._least
        if steps and switched.any():
            model.require("min_load", self._above[:, switched] >= 0)
            model.require("max_load", (power - self._running * capacity)[:, switched] <= 0)
        if steps and (costly := units.start_cost > 0).any():
            running = self._running[:, costly]
            starts = model.variable("starts", running.shape)
            before = np.where(np.isnan(state["running"]), units.count, state["running"])[costly]
            model.require("started", starts >= running - running.previous(before))
            model.minimise(starts * units.start_cost[costly])
        if steps and (slow := np.isfinite(units.ramp_mw_h)).any():
            room = ((capacity - self._least) * units.count)[:, slow]
            first, free = state["above"][slow], np.zeros(room.shape)
            free[0, np.isnan(first)] = np.inf
            first = np.nan_to_num(first)
            rise = self._above[:, slow] - self._above[:, slow].previous(first)
            most = (units.ramp_mw_h * units.count)[slow] * periods.hours[:steps] + free
            # An outage is as sudden as it is.
            lost = np.maximum(np.vstack([first, room[:-1]]) - room, 0)
            model.require("ramp_up", rise <= most)
            model.require("ramp_down", rise >= -most - lost)
        return gathered(self._power * units.sign, units.area, self._system.areas)

    def _trade(self) -> Expression:
        lines, areas, model = self._system.lines, self._system.areas, self.model
        shape, lossy = (len(self._periods), len(lines.loss)), lines.loss > 0
        self.forward = model.variable("forward", shape, -lines.reverse_mw * ~lossy, lines.forward_mw)
        self.reverse = model.variable("reverse", shape, high=lines.reverse_mw * lossy)
        at_start = gathered(self.reverse * (1 - lines.loss) - self.forward, lines.start, areas)
        self._imported = at_start + gathered(self.forward * (1 - lines.loss) - self.reverse, lines.end, areas)
        return self._imported

    def _future(self, cuts: Cuts, first: Floats) -> None:
        # Counted from its value at the start and in the steepest cut's units, which keeps the numbers small.
        scale = max(float(np.abs(cuts.value).max(initial=0)), 1.0)
        future = self.model.variable("future", (), -np.inf) * scale + cuts.at(first)
        saved = (self.volume[-1] - cuts.volume) * cuts.value
        self.model.require("cut", (future + saved.sum(1)) / scale >= cuts.cost / scale)
        self.model.minimise(future - cuts.at(first))

    def _room_up(self) -> Expression:
        system, periods, reservoirs = self._system, self._periods, self._system.reservoirs
        hydro = (reservoirs.capacity_mw * self._head - self._hydro_mw) * (reservoirs.max_mm3 > reservoirs.min_mm3)
        running = self._running.padded(len(periods), system.units.count)
        return self._by_area(hydro + self._pumped * reservoirs.pump_rate, running * periods.capacity - self._power)

    def _room_down(self) -> Expression:
        least = (self._running * self._least).padded(len(self._periods))
        return self._by_area(self._hydro_mw, self._power - least)

    def _by_area(self, of_reservoirs: Expression, of_units: Expression) -> Expression:
        system = self._system
        thermal = gathered(of_units * (system.units.kind == THERMAL), system.units.area, system.areas)
        return gathered(of_reservoirs, system.reservoirs.area, system.areas) + thermal

    def _reserve(self, name: str, room: Expression, needed: Floats) -> None:
        self._reserves[name] = lacking = self.model.variable(f"{name}_lacking", needed.shape, high=needed)
        self.model.require(name, room + lacking >= np.where(needed > 0, needed, -np.inf))
        self.model.minimise(lacking * (self._system.reserve_penalty * self._periods.hours))

    def both_ways(self, solution: Solution) -> Bools:
        """Where a line sends power to and fro to lose it, as pays at a price of zero or less."""
        return np.minimum(solution[self.forward], solution[self.reverse]) > _FLOWING

    def schedule(self, solution: Solution) -> Schedule:
        system, hours = self._system, self._periods.hours
        named = {
            "volume": self.volume,
            "discharge": self._discharge,
            "bypass": self._bypass,
            "spill": self._spill,
            "tank": self._tank,
            "pumped": self._pumped,
            "hydro": self._hydro_mw,
            "penalties": self._penalties,
            "power": self._power,
            "running": self._running,
            "above": self._above,
            "flow": self.forward - self.reverse,
            "imported": self._imported,
            "rationed": self._rationed,
            "surplus": self._surplus,
            "unused_wind": self._unused_wind,
        }
        found = {name: solution[expression] for name, expression in named.items()}
        # Where all load is shed already, its bound holds the dual up.
        found["price"] = np.minimum(solution.dual("power") / hours, system.rationing_price)
        found["water_value"] = -solution.dual("water")
        found["head"] = np.broadcast_to(self._head, found["volume"].shape)
        none = np.zeros(self._periods.load.shape)
        for name in ("reserve_up", "reserve_down"):
            required = name in self._reserves
            found[f"{name}_price"] = solution.dual(name) / hours if required else none
            found[f"{name}_lacking"] = solution[self._reserves[name]] if required else none
        return {name: values[: self._detail.steps] for name, values in found.items()}
