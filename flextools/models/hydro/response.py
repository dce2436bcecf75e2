"""Demand response: gradual adaptation to last week's prices (4.1)-(4.8), and shifting and curtailment (4.9)-(4.17)."""

from dataclasses import dataclass, replace

import numpy as np

from flextools.arrays import Bools, Floats, Ints
from flextools.models.hydro.periods import Periods
from flextools.models.hydro.system import DEMAND, Units
from flextools.solve.model import Model
from flextools.solve.solver import Solution, Solver

# Prices are often level for hours. Among plans of equal cost, these pick the least change, then the lowest peak.
_CHANGE_TIE, _PEAK_TIE = 1e-4, 1e-5
_SAME_PRICE = 1e-6


@dataclass(frozen=True)
class Consumption:
    """The share of each step's capacity that is consumed in each time step."""

    flexible: Floats
    """By time, area and step of the flexible firm demand."""
    elastic: Floats
    """By time and unit. Only those of the kind demand count."""


@dataclass(frozen=True)
class Adaptation:
    share: Floats
    """Of each area's load that is flexible, in equal steps."""
    inertia: Floats
    willingness: Floats

    def at_first(self, units: Units, periods: Periods, power: Floats) -> Consumption:
        """In a week with none before it: all of the firm demand, and of the elastic what the market gave."""
        whole = periods.capacity * units.count
        elastic = np.divide(power, whole, out=np.ones(whole.shape), where=whole > 0)
        return Consumption(np.ones((*periods.load.shape, len(self.willingness))), elastic)

    def after(self, before: Consumption, units: Units, price: Floats, cost: Floats) -> Consumption:
        """A week later. `price` and `cost` are those of the week `before`."""

        def moved(shares: Floats, willing: Bools, inertia: Floats) -> Floats:
            return np.clip(np.round(shares + np.where(willing, 1, -1) * (1 - inertia), 12), 0, 1)

        return Consumption(
            moved(before.flexible, self.willingness > price[..., None] + _SAME_PRICE, self.inertia[:, None]),
            moved(before.elastic, cost > price[:, units.area] + _SAME_PRICE, self.inertia[units.area]),
        )

    def forgone_mw(self, consumption: Consumption, load: Floats) -> Floats:
        """By time, area and step."""
        return (self.share * load / len(self.willingness))[..., None] * (1 - consumption.flexible)

    def applied(self, consumption: Consumption, units: Units, periods: Periods, known: Bools) -> Periods:
        """The elastic demand is no longer the market's to decide in the steps whose last week is `known`."""
        fixed, each = known[:, None] & (units.kind == DEMAND), periods.capacity * consumption.elastic
        return replace(
            periods,
            load=periods.load - self.forgone_mw(consumption, periods.load).sum(-1),
            capacity=np.where(fixed, each, periods.capacity),
            floor=np.where(fixed, each * units.count, periods.floor),
        )


@dataclass(frozen=True)
class Management:
    shiftable: Floats
    curtailable: Floats
    """Shares of each area's load."""
    shift_cost: Floats
    curtail_cost: Floats
    peak_hours: float = 6.0
    """Load may be taken from so many hours of each day, those with the area's highest load."""
    window: Bools | None = None
    """Or else from these steps of the input."""
    lowest: float = 0.95
    """Of the day's lowest demand, below which the demand may not fall."""
    reserve_share: float = 0.0
    """Of the flexible load that still runs, which counts as upward reserve."""
    joint: bool = False

    def open_steps(self, day: Periods, steps: Ints) -> Bools:
        if self.window is not None:
            return np.broadcast_to(self.window[steps, None], day.load.shape)
        rank = np.argsort(np.argsort(-day.load, axis=0, kind="stable"), axis=0)
        return (rank + 0.5) * day.hours < self.peak_hours


@dataclass(frozen=True)
class Moves:
    shifted: Floats
    """Into each step, less what left it."""
    curtailed: Floats


class Managed:
    """One day's shifting and curtailment as a part of a model."""

    def __init__(self, model: Model, terms: Management, day: Periods, is_open: Bools) -> None:
        load, hours = day.load, day.hours
        self._out = model.variable("shifted_out", load.shape, high=is_open * terms.shiftable * load)
        self._into = model.variable("shifted_in", load.shape, high=np.where(is_open, 0, np.inf))
        self._curtailed = model.variable("curtailed", load.shape, high=is_open * terms.curtailable * load)
        self.change = self._into - self._out - self._curtailed
        self.withdrawn = self._out + self._curtailed
        peak = model.variable("peak", load.shape[1:], high=load.max(0))
        model.require("energy_kept", ((self._into - self._out) * hours).sum(0) == 0)
        model.require("under_peak", self.change + load <= peak)
        model.require("over_lowest", self.change + load >= terms.lowest * load.min(0))
        model.minimise((self._out + self._into) * ((terms.shift_cost + _CHANGE_TIE) * hours))
        model.minimise(self._curtailed * ((terms.curtail_cost + _CHANGE_TIE) * hours))
        model.minimise(peak * _PEAK_TIE)

    def moves(self, solution: Solution) -> Moves:
        return Moves(solution[self._into - self._out], solution[self._curtailed])


def against_prices(terms: Management, day: Periods, is_open: Bools, price: Floats, solver: Solver) -> Moves:
    model = Model()
    managed = Managed(model, terms, day, is_open)
    model.minimise(managed.change * (price * day.hours))
    return managed.moves(solver.solve(model))
