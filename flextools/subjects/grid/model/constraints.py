"""A network's losses and limits in the terms of a schedule: linear around an exact flow, until that agrees."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from flextools.core.arrays import Floats, Ints
from flextools.core.calendar import Calendar
from flextools.core.errors import Infeasible, shown
from flextools.solve.expression import Expression
from flextools.solve.model import Model
from flextools.solve.solver import Solution, Solver
from flextools.subjects.grid.model.flow import ExactFlow, blocks
from flextools.subjects.grid.model.limits import OVERLOAD, OVERVOLTAGE, UNDERVOLTAGE, Checks, Limits
from flextools.subjects.grid.model.network import Demand, Flow

_MOST_ROUNDS, _MOST_LOSS_ROUNDS = 40, 6
_MARGIN = 2e-5
"""A cut aims this far within its limit, so that the exact flow ends within it too."""
_PATIENCE = {1: 20, 3: 3}
"""Rounds, by the number of phases. Among homes that are alike, each plan then only finds another way round the last
cuts, so a cut aims twice as far within its limit as the plan was beyond it."""
_DEEPEST_SHARE = 0.01
"""But no further than this, of the room that the limit leaves the devices."""
_CUTS_A_STEP = 12
_NUDGE, _STRIDE = 1e-3, 0.2
"""Of the devices' power: the changes over which a slope, and the curvature of the losses, are measured."""
_SETTLED = 5e-4
"""The most that another round could gain, over the losses that the plan adds."""
_HALVINGS = 14


@dataclass(frozen=True)
class _Losses:
    """The losses as a quadratic around some loads, with a row for each step."""

    around: Floats
    price: Floats
    slopes: Floats
    steeper: Floats
    """The factor on their curvature at no load."""
    excess: Floats
    """Over the limits there, with a column for each step."""


class NetworkConstraints:
    """`draws` have one row for each step and one column for each device, as schedules do."""

    def __init__(
        self,
        exact: ExactFlow,
        limits: Limits,
        base: Callable[[slice], Demand],
        buses: Ints,
        kvar_per_kw: Floats,
        calendar: Calendar,
    ) -> None:
        """`base` gives the other load of some steps. `buses` are the devices' rows in it, and `kvar_per_kw` by row."""
        self._exact, self._network, self._limits = exact, exact.network, limits
        self._base, self._calendar = base, calendar
        # In a balanced network more load cannot raise a voltage. On one phase, it raises that of another.
        self._checks = Checks(self._network, limits, with_overvoltage=self._network.three_phase)
        self._excess = self._checks.excess
        self._buses, self._bus_of = np.unique(buses, return_inverse=True)
        self._kva_per_kw = 1 + 1j * kvar_per_kw[self._buses, None]

    def holds(self, steps: slice, draws_kw: Floats) -> bool:
        return bool((self._excess(self._flow(self._base(steps), self._by_bus(draws_kw))) <= 0).all())

    def usable_share(self, draws_kw: Floats, more_kw: Floats) -> Floats:
        """For each step, how much of more load the network can take, if every device adds the same share."""
        shares = np.ones(len(draws_kw))
        for steps in blocks(self._network, len(draws_kw)):
            base, now, more = self._base(steps), self._by_bus(draws_kw[steps]), self._by_bus(more_kw[steps])
            tight = np.flatnonzero(~(self._excess(self._flow(base, now + more)) <= 0).all(axis=0))
            safe, base = np.zeros(len(tight)), base.at(tight)
            for halving in range(1, _HALVINGS + 1) if len(tight) else ():
                trial = safe + 0.5**halving
                kept = (self._excess(self._flow(base, now[:, tight] + trial * more[:, tight])) <= 0).all(axis=0)
                safe = np.where(kept, trial, safe)
            shares[steps][tight] = safe
        return shares[:, None]

    def solve(
        self, model: Model, steps: slice, draws: Expression, loss_price: Floats | None, solver: Solver
    ) -> Solution:
        """With `loss_price`, for each step, the losses are the objective."""
        base = self._base(steps)
        load = model.variable("node_kw", (draws.shape[0], len(self._buses)), -np.inf)
        model.require("node_load", load == draws.transposed().sum_by(self._bus_of, len(self._buses)).transposed())
        most = model.range_of(draws)[1]
        size = max(float(most.max()), 1e-3)
        stride = _STRIDE * self._by_bus(np.maximum(most.max(axis=0, keepdims=True), 1e-3))
        losses = None if loss_price is None else self._losses(base, np.zeros(load.shape).T, loss_price, size, stride)
        for round_ in range(1, _MOST_ROUNDS + 1):
            solution = solver.solve(self._with_losses(model, load, losses) if losses else model)
            planned, settled = solution[load].T, True
            if losses:
                before, losses = losses, self._losses(base, planned, losses.price, size, stride)
                settled = self._has_settled(before, losses) or round_ >= _MOST_LOSS_ROUNDS
            if losses and not np.isnan(losses.excess).any():
                around, excess = planned, losses.excess
            else:
                around, excess = self._nearest_solvable(base, planned)
                losses = losses and self._losses(base, around, losses.price, size, stride)
            if (excess <= 0).all() and around is planned and settled:
                return solution
            self._cut(model, steps, base, load, around, excess, size, round_ > _PATIENCE[self._network.phases])
        when = self._calendar.when(steps.start)
        raise Infeasible(f"At {when} the plan and the exact flow did not come to agree. Widen the network's limits.")

    def _by_bus(self, draws_kw: Floats) -> Floats:
        total = np.zeros((len(self._buses), len(draws_kw)))
        np.add.at(total, self._bus_of, draws_kw.T)
        return total

    def _flow(self, base: Demand, bus_kw: Floats) -> Flow:
        load = base.load_kva.copy()
        load[self._buses] += bus_kw * self._kva_per_kw
        return self._exact(replace(base, load_kva=load))

    def _nearest_solvable(self, base: Demand, bus_kw: Floats) -> tuple[Floats, Floats]:
        """A plan can ask for more than has any flow. Less of it still shows which limit is in the way."""
        for _ in range(60):
            excess = self._excess(self._flow(base, bus_kw))
            if not (failed := np.isnan(excess).any(axis=0)).any():
                break
            bus_kw = bus_kw * np.where(failed, 0.85, 1)
        return bus_kw, excess

    def _changed(self, base: Demand, bus_kw: Floats, changes_kw: Floats) -> Flow:
        """For each step, the flow as it is and then with each column of changes in turn."""
        changes = np.tile(np.pad(changes_kw, ((0, 0), (1, 0))), bus_kw.shape[1])
        each = np.repeat(np.arange(bus_kw.shape[1]), changes_kw.shape[1] + 1)
        return self._flow(base.at(each), bus_kw[:, each] + changes)

    def _cut(
        self,
        model: Model,
        steps: slice,
        base: Demand,
        load: Expression,
        around: Floats,
        excess: Floats,
        size: float,
        deep: bool,
    ) -> None:
        if np.isnan(excess).any():
            when = self._calendar.when(steps.start + int(np.isnan(excess).any(axis=0).argmax()))
            raise Infeasible(f"At {when} the network cannot carry even the other load. feeder-flow names the node.")
        worst = np.argsort(-excess, axis=0, kind="stable")[:_CUTS_A_STEP].T
        step, rank = np.nonzero(np.take_along_axis(excess.T, worst, 1) > 0)
        if not len(step):
            return
        element, (tight, place) = worst[step, rank], np.unique(step, return_inverse=True)
        # Less load rather than more, since a flow near collapse may have no solution a nudge further on.
        nudged = self._excess(self._changed(base.at(tight), around[:, tight], -_NUDGE * size * np.eye(len(around))))
        rows = nudged.reshape(len(excess), len(tight), -1)[element, place]
        slopes = (rows[:, :1] - rows[:, 1:]) / (_NUDGE * size)
        steepest = np.maximum(np.abs(slopes).max(axis=1), 1e-9 / size)
        change = (slopes / steepest[:, None] * (load[step] - around.T[step])).sum(1)
        room = (slopes * around.T[step]).sum(axis=1) - rows[:, 0]
        margin = np.maximum(_MARGIN, deep * np.minimum(2 * rows[:, 0], _DEEPEST_SHARE * room))
        model.require(
            f"network_{len(model.constraints)}",
            change <= -(rows[:, 0] + margin) / steepest,
            lambda at, _: self._broken(steps.start + int(step[at[0]]), int(element[at[0]])),
        )

    @cached_property
    def _loss_root(self) -> Floats:
        """The losses curve by about the sum of the squares of this, times the buses' loads."""
        impedances = self._exact.impedances(self._buses)
        resistance = impedances.real * np.outer(self._kva_per_kw, self._kva_per_kw.conj()).real
        values, vectors = np.linalg.eigh((resistance + resistance.T) / 2)
        # A triangle has half the entries for the solver to carry.
        return np.asarray(np.linalg.qr((vectors * np.sqrt(np.maximum(values, 0))).T, "r"))

    @cached_property
    def _inverse_root(self) -> Floats:
        return np.asarray(np.linalg.pinv(self._loss_root, 1e-6))

    def _losses(self, base: Demand, around: Floats, price: Floats, size: float, stride: Floats) -> _Losses:
        nudge, root = _NUDGE * size, self._loss_root
        flow = self._changed(base, around, np.hstack([nudge * np.eye(len(around)), stride]))
        losses = flow.losses_kw.sum(axis=0).reshape(around.shape[1], -1)
        rise = losses[:, 1:] - losses[:, :1]
        # At a low voltage the same power is more current, and the losses curve more.
        usual = np.nan_to_num(
            1 / flow.voltage_pu[self._network.row_buses[self._buses], :: losses.shape[1]].min(axis=0)[:, None] ** 3,
            nan=1,
        )
        slopes = np.nan_to_num(rise[:, :-1] / nudge - nudge * usual * (root**2).sum(axis=0))
        measured = (rise[:, -1:] - slopes @ stride) / max(((root @ stride) ** 2).sum(), 1e-300)
        # A stride may collapse the voltage, or move a tap.
        steeper = np.fmin(np.fmax(measured, usual), 1.5 * usual)
        return _Losses(around.T, price, slopes, steeper, self._excess(flow)[:, :: losses.shape[1]])

    def _with_losses(self, model: Model, load: Expression, losses: _Losses) -> Model:
        whole, weight, change = model.copy(), self._calendar.step_hours * losses.price[:, None], load - losses.around
        whole.minimise(weight * losses.slopes * change)
        whole.minimise_squares("loss_root", (self._loss_root * change[:, None, :]).sum(2), weight * losses.steeper)
        return whole

    def _has_settled(self, before: _Losses, now: _Losses) -> bool:
        """The plan is the best for the slopes that `before` foresaw there. Their error bounds what is left to gain."""
        root = self._loss_root
        error = before.slopes + 2 * before.steeper * (now.around - before.around) @ root.T @ root - now.slopes
        gain = now.price @ ((error @ self._inverse_root) ** 2 / (4 * now.steeper))
        added = np.abs(now.slopes * now.around).sum(axis=1) + ((now.around @ root.T) ** 2).sum(axis=1)
        return bool(gain.sum() <= _SETTLED * now.price @ added)

    def _broken(self, step: int, element: int) -> str:
        limits, (name, phase) = self._limits, self._checks.place(element)
        what, flag = {
            UNDERVOLTAGE: (f"is below {limits.min_voltage:g} pu", "lower --min-voltage"),
            OVERVOLTAGE: (f"is above {limits.max_voltage:g} pu", "raise --max-voltage"),
            OVERLOAD: (f"is over {100 * limits.max_loading:g} % of its rating", "raise --max-loading"),
        }.get(
            kind := self._checks.kind[element],
            (f"is unbalanced by over {100 * limits.max_unbalance:g} %", "raise --max-unbalance"),
        )
        where = f"{'branch' if kind == OVERLOAD else 'node'} {shown(name)}" + f", phase {phase}," * bool(phase)
        return f"At {self._calendar.when(step)} {where} {what} whatever the heaters do. Reinforce it, or {flag}."
