"""Power nodes (1)-(4): batteries, cars, heat stores, boilers, loads bound by their energy, and heated buildings."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from flextools.core.arrays import Bools, Floats, Ints, pick_columns
from flextools.core.calendar import Calendar
from flextools.scheduling.model.power_node import Conversion, keep_level, limit_daily_energy
from flextools.solve.expression import Expression
from flextools.solve.model import Model
from flextools.solve.solver import Solver
from flextools.subjects.portfolio.model.parts import TINY_KW, UP, Call, Part, Terms, batches

_SETTLING_HOURS = 24
_KEPT = 1e-9
_ROUNDS = 45
_WORTH_A_PROOF = 500
"""Switches of a baseline. A longer one gets a quick search."""
_UNDER, _OVER, _UNCLOSED = 1000, 10, 5
"""Penalties, in the dearest kWh. Sun may overheat a house, which must not make it pay to let it go cold first."""
_EARLY, _IDLE = 1e-6, 1e-5
"""Among equal plans, these pick the one that charges early and cycles least."""


@dataclass(frozen=True)
class BuildingMass:
    """A building's envelope, as a second level that follows the first (45)-(48)."""

    first: Floats
    drive: Floats
    kept: Floats
    to_level: Floats
    from_level: Floats
    share: Floats
    """Its gain from the draw, over that of the level."""


@dataclass(frozen=True)
class Cycling:
    """The most that a baseline takes out of each store in a day of the calendar."""

    calendar: Calendar
    most_kwh: Floats


@dataclass(frozen=True)
class Stores(Part):
    """Each step's level is `kept` times the last, with the conversion's gain from the draw, and the `drive`."""

    conversion: Conversion
    kept: Floats
    drive: Floats
    floor: Floats
    ceiling: Floats
    """Both at the end of each step."""
    first: Floats
    habit: Floats
    """The level that a plain controller aims at."""
    closing: Floats
    """1 if the plan should end at or above the first level, -1 at or below, else 0."""
    mass: BuildingMass | None = None
    yields: Floats | None = None
    """A factor on the conversion in each step, such as that of a COP which follows the weather."""
    cycling: Cycling | None = None

    def _conversion_in(self, steps: int | slice = slice(None)) -> Conversion:
        return self.conversion if self.yields is None else self.conversion.times(self.yields[steps])

    @property
    def _first_within(self) -> Floats:
        return np.clip(self.first, self.floor[0], self.ceiling[0])

    def baseline(self, terms: Terms, by_habit: bool, solver: Solver) -> Floats:
        if by_habit:
            return self._simulate(None)[0]
        parts = (self.at(batch) for batch in batches(*self.low.shape))
        return np.hstack([part._least_cost(terms, solver, exact=False) for part in parts])

    def levels(self, base: Floats) -> Floats:
        return self._simulate(base)[1]

    def level_violations(self, base: Floats) -> Bools:
        levels = self.levels(base)
        margin = 1e-3 * np.maximum(self.conversion.charging * (self.high - self.low).max(0), 1e-3)
        beyond = np.maximum(self.floor - levels, (levels - self.ceiling) * (self.mass is None))
        outside = beyond > margin
        # A start outside the limits is no fault, as long as the level gets no worse and does come back.
        at_first = np.abs(self.first - self._first_within)
        returning = np.logical_and.accumulate(outside) & (beyond <= at_first + margin) & ~outside.all(0)
        strained: Bools = outside & ~returning
        return strained

    def holdable_kw(self, base: Floats, call: Call) -> list[Floats]:
        """Newton's method from the power limit down. How far a level strays is convex in the kW, but for the kink
        between charging and discharging, where the steeper slope keeps the steps from going too far."""
        kw, slack = call.least(self.room(base, call.sign)), self._slack(base, call.sign)

        def cut_of(chosen: Ints, tried: Floats) -> Floats:
            own, cut = call.only(chosen), np.zeros(len(chosen))
            for later, (_, stray, slope) in enumerate(self._hold_and_recover(base, own, tried)):
                due = self._is_due(own, later)
                excess = np.where(own.inside(later), stray - own.of(slack, later) * ~due, 0)
                cut = np.maximum(cut, np.where(excess > _KEPT, excess / np.maximum(slope, 1e-300), 0))
            return cut

        open_ = np.flatnonzero(kw > TINY_KW)
        for _ in range(_ROUNDS):
            if not len(open_):
                return [kw]
            cut = cut_of(open_, kw[open_])
            kw[open_] = np.maximum(kw[open_] - cut, 0)
            open_ = open_[(cut > 1e-13 * kw[open_]) & (kw[open_] > TINY_KW)]
        # With low efficiencies the two slopes are far apart and the steps tiny, so bisection ends the search.
        low, width = np.zeros(len(open_)), kw[open_]
        for _ in range(_ROUNDS * bool(len(open_))):
            width = width / 2
            low += width * (cut_of(open_, low + width) == 0)
        kw[open_] = low
        return [kw]

    def changes(self, base: Floats, call: Call, kw: Floats) -> Iterator[Floats]:
        return (change for change, _, _ in self._hold_and_recover(base, call, kw))

    def add_relay(self, model: Model, base: Floats, call: Call) -> tuple[Expression, Expression] | None:
        terms, sign, start = call.terms, call.sign, int(call.step[0])
        rows = slice(start, start + self._reach(terms))
        before, later = base[rows], np.arange(len(base[rows]), dtype=np.int64)[:, None]
        # While held a device only helps, and afterwards it only recovers.
        falls = (later < terms.hold) == (sign == UP)
        low = np.where(falls, np.minimum(self.low[rows], before), before)
        high = np.where(falls, before, np.maximum(self.high[rows], before))
        charge, discharge = self._draws(model, low, high, exact=True)
        slack = self._slack(base, sign)[rows] * ~self._is_due(call, later)
        stray = model.variable("stray", before.shape, high=slack)
        gain = self._conversion_in(rows).of(charge, discharge) - self._conversion_in(rows).gain(before)
        self._add_dynamics(model, stray * -sign, gain, changes_only=True)
        change, made = charge - discharge - before, discharge + np.minimum(before, 0)
        cost = change * np.where(later < terms.hold, -sign * self.discomfort, terms.spot[rows, None])
        cost += made * (self.operating - self.subsidy)
        settling = _UNDER * np.abs(terms.spot).max() / self.conversion.charging * (later >= terms.hold + terms.recovery)
        return change, (cost + stray * settling) * terms.hours

    def _reach(self, terms: Terms) -> int:
        """An envelope is still off its baseline when the air is back, and is made good after that."""
        return terms.hold + terms.recovery + (self.mass is not None) * round(_SETTLING_HOURS / terms.hours)

    @staticmethod
    def _is_due(call: Call, later: int | Ints) -> Bools:
        """Whether the level must be back on its baseline: when the recovery ends, or the input before that."""
        last = call.terms.hold + call.terms.recovery - 1
        return np.equal(later, np.minimum(last, call.steps - 1 - call.step))

    def _slack(self, base: Floats, sign: int) -> Floats:
        levels = self.levels(base)
        return np.maximum(levels - self.floor if sign == UP else self.ceiling - levels, 0)

    def _hold_and_recover(self, base: Floats, call: Call, kw: Floats) -> Iterator[tuple[Floats, Floats, Floats]]:
        """Hold, and then head for the baseline's level as fast as the power allows.

        Gives the change of the draw, how far the level has strayed, and the most that this grows with each kW.
        """
        sign, column, terms = call.sign, call.column, call.terms
        usual, kept = pick_columns(self.conversion, column), self.kept[column]
        # The weather drives baseline and activation alike, so their difference has no drive.
        mass = self.mass and pick_columns(replace(self.mass, drive=0 * self.kept), column)
        limit = np.maximum(self.high, base) if sign == UP else np.minimum(self.low, base)
        # Each holds the value and then its slope.
        stray, behind = np.zeros((2, 2, len(kw)))
        for later in range(min(self._reach(terms), call.steps - int(call.step.min(initial=call.steps)))):
            before = call.of(base, later)
            conversion = usual if self.yields is None else usual.times(call.of(self.yields, later))
            free = kept * stray + mass.to_level * behind if mass else kept * stray
            if later < terms.hold:
                draw, steepest = before - sign * kw, np.maximum(conversion.charging, conversion.discharging)
                pushed = np.array([sign * (conversion.gain(before) - conversion.gain(draw)), steepest])
            else:
                most = call.of(limit, later)
                utmost = sign * (conversion.gain(most) - conversion.gain(before)) * call.inside(later)
                is_back = free[0] <= utmost
                pushed = np.array([-np.clip(free[0], 0, utmost), -free[1] * is_back])
                draw = conversion.draw(conversion.gain(before) - sign * pushed[0])
            if mass:
                behind = mass.kept * behind + mass.from_level * stray + mass.share * pushed
            stray = free + pushed
            yield draw - before, stray[0], stray[1]
            if later >= terms.hold and max(stray[0].max(), behind[0].max()) <= _KEPT:
                return

    def _simulate(self, base: Floats | None) -> tuple[Floats, Floats]:
        """Draws and levels. Without a baseline, those of the habit."""
        draws, levels = np.empty((2, *self.low.shape))
        level, mass = self.first, self.mass
        behind = mass.first if mass else level
        for step in range(len(draws)):
            free = self.kept * level + self.drive[step] + (mass.to_level * behind if mass else 0)
            if base is None:
                wanted = self._nearest_draw(self._conversion_in(step).draw(self.habit[step] - free), free, step)
            else:
                wanted = base[step]
            draws[step] = np.clip(wanted, self.low[step], self.high[step])
            gain = self._conversion_in(step).gain(draws[step])
            if mass:
                behind = mass.kept * behind + mass.from_level * level + mass.share * gain + mass.drive[step]
            levels[step] = level = free + gain
        return draws, levels

    def _nearest_draw(self, wanted: Floats, free: Floats, step: int) -> Floats:
        """That it can run at. `free` is the level that it would have without any."""
        return wanted

    def _restrict(self, model: Model, draw: Expression, terms: Terms, on: Expression | None) -> None:
        """Any further limits on a baseline."""

    def _switches(self, model: Model, exact: bool) -> Expression | None:
        """Whether it runs in each step, if that matters."""
        return None

    @staticmethod
    def _cycles(charge: Floats, discharge: Floats) -> Bools:
        """The devices that charge and discharge at once."""
        return np.asarray((np.minimum(charge, discharge) > TINY_KW).any(0))

    def _draws(self, model: Model, low: Floats, high: Floats, exact: bool) -> tuple[Expression, Expression]:
        def side(name: str, least: Floats, most: Floats) -> Expression:
            if not (most > 0).any():
                return Expression.of(0 * low)
            return model.variable(name, low.shape, np.maximum(least, 0), np.maximum(most, 0))

        charge, discharge = side("charge_kw", low, high), side("discharge_kw", -high, -low)
        if exact and (high > 0).any() and (low < 0).any():
            model.exclusive("charges", charge, discharge)
        return charge, discharge

    def _add_dynamics(self, model: Model, level: Expression, gain: Expression, changes_only: bool = False) -> None:
        """The dynamics, of the levels themselves or of their differences from a baseline."""
        first, drive = (0.0, 0.0) if changes_only else (self.first, self.drive)
        pushed = gain + drive
        if mass := self.mass:
            behind = model.variable("mass", level.shape, -np.inf)
            start, warmed = (0.0, 0.0) if changes_only else (mass.first, mass.drive)
            received = level.previous(first) * mass.from_level + gain * mass.share + warmed
            keep_level(model, "envelope", behind, start, received, mass.kept)
            pushed += behind.previous(start) * mass.to_level
        keep_level(model, "store", level, first, pushed, self.kept)

    def _soft_level(self, model: Model, charge: Expression, discharge: Expression, dearest: Floats) -> Expression:
        under, over = model.variable("under", self.low.shape), model.variable("over", self.low.shape)
        level = model.variable("level", self.low.shape, self.floor, self.ceiling) - under + over
        self._add_dynamics(model, level, self._conversion_in().of(charge, discharge))
        model.minimise((under * _UNDER + over * _OVER) * dearest)
        return level

    def _least_cost(self, terms: Terms, solver: Solver, exact: bool) -> Floats:
        model, shape = Model(most_to_prove=_WORTH_A_PROOF), self.low.shape
        # Per MWh, as the solver's tolerances would swallow small differences per kWh.
        price, own = 1000 * self.price, 1000 * (self.operating - self.subsidy)
        dearest = (np.abs(price).max(0) + np.abs(own) + 1) / np.minimum(*vars(self.conversion).values())
        charge, discharge = self._draws(model, self.low, self.high, exact)
        level = self._soft_level(model, charge, discharge, dearest)
        unclosed = model.variable("unclosed", shape[1:])
        model.require("closing", (level[-1] - self._first_within) * self.closing + unclosed >= 0)
        self._restrict(model, charge - discharge, terms, self._switches(model, exact))
        if self.cycling:
            days, taken = self.cycling.calendar.day_number, discharge * self.conversion.discharging
            limit_daily_energy(model, "cycles", taken, days, self.cycling.most_kwh)

        model.minimise(charge * (price + _IDLE + _EARLY * np.arange(shape[0])[:, None]))
        model.minimise(discharge * (own - price))
        model.minimise(unclosed * _UNCLOSED * dearest)
        solution = solver.solve(model)
        draw = solution[charge - discharge]
        # A negative price pays for charging and discharging at once (23). Switches are quick only for one device.
        unreal = self._cycles(solution[charge], solution[discharge])
        unreal |= self.infeasible(draw, terms.without_notice).any(0)
        for column in np.flatnonzero(unreal & (not exact)):
            draw[:, [column]] = self.at(np.array([column]))._least_cost(terms, solver, exact=True)
        return draw
