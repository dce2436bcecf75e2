"""Tiers of energy prices over a period: what a month's kWh cost above the first tier, to the bill and to a plan."""

from functools import cached_property
from itertools import pairwise

import numpy as np

from flextools.core.arrays import Floats, changes
from flextools.core.notices import warn
from flextools.scheduling.model.charges import TieredCharge
from flextools.scheduling.model.curves import Curve
from flextools.scheduling.model.monthly import Memory, MonthInView, MonthlyCharge
from flextools.scheduling.model.times import Clock
from flextools.solve.model import Model


class Tiers(MonthlyCharge):
    """With periods p that take E_p of the month's E kWh, the cost is the sum of curve_p(E) E_p / E. NREL's SAM counts
    so too, but under net billing it fills the tiers in the order of time.

    The limits are those of a whole month, however little of it the period has.
    """

    kind, unit = "energy", "kWh"

    def __init__(self, charge: TieredCharge, clock: Clock, vat: float, key: str, source: str) -> None:
        self.name, self.key, self.vat, self._source = charge.name, key, vat, source
        self._periods, self._in_order, self._clock = charge.periods, charge.in_order, clock
        self.measures = [(period.when, period.per_kw) for period in charge.periods]
        self._curves = [period.curve.times(1 + vat) for period in charge.periods]
        self._hours = clock.calendar.step_hours * np.array([clock.share(period.when) for period in charge.periods])
        """Of each step, in each period."""
        self._names = [f"{key}_period{at}_kwh" for at in range(1, len(self._curves) + 1)]
        self._names = [f"{key}_kwh"] if len(self._names) == 1 else self._names
        self._peak = [f"{key}_peak_kw"] * any(period.per_kw for period in charge.periods)

    @property
    def nothing(self) -> dict[str, float]:
        return dict.fromkeys(self._names + self._peak, 0.0)

    @property
    def dearest(self) -> float:
        return max(curve.steepest for curve in self._curves) * self._clock.calendar.step_hours

    @property
    def is_proportional(self) -> bool:
        return False

    @property
    def sums_imports(self) -> bool:
        return True

    def after(self, steps: slice, imports_kw: Floats, before: Memory) -> dict[str, Floats]:
        kwh = zip(self._names, self._hours[:, steps] @ imports_kw, strict=True)
        peak = {name: np.maximum(before[name], imports_kw.max(axis=0)) for name in self._peak}
        return {name: before[name] + more for name, more in kwh} | peak

    def amount(self, memory: Memory, count: Floats) -> Floats:
        total: Floats = np.sum([memory[name] for name in self._names], axis=0)
        return total

    def cost(self, memory: Memory, count: Floats, step: int) -> Floats:
        prices = self._mean_prices(memory, count, step)
        cost: Floats = (prices * np.array([memory[name] for name in self._names])).sum(axis=0)
        return cost

    def added(self, steps: slice, imports_kw: Floats, before: Memory, after: Memory, count: Floats) -> Floats:
        if not self._in_order:
            return super().added(steps, imports_kw, before, after, count)
        hours, scales = self._hours[:, steps], self._scales(after, count, steps.start)
        counted = hours.sum(axis=0)
        reached = np.cumsum(np.vstack([self.amount(before, count), counted[:, None] * imports_kw]), axis=0)
        parts = zip(self._curves, hours / np.maximum(counted, 1e-12), scales, strict=True)
        return np.asarray(sum(share @ np.diff(curve(reached / scale), axis=0) * scale for curve, share, scale in parts))

    def formulate(self, model: Model, month: MonthInView, tag: str) -> None:
        """Exact where the month's periods have the same tiers. Otherwise it is right to the first order around the
        expected shares of the periods, and takes the expected peak as given."""
        step, decided = month.steps.start, month.imports.shape[0]
        hours = self._hours[:, month.steps]
        if not hours.any():
            return
        if why := self._why_inexact:
            warn(f"{self._source}: its tiers {why}, so the plan may miss the least bill. Its own bill is exact.")
        least = self.amount(month.before, month.count)
        kwh = (month.imports * hours.sum(axis=0)[:decided, None]).sum(0) + least
        most = least + month.most_kw * hours[:, :decided].sum()
        shares = np.array([month.expected[name] for name in self._names]) + 1e-9 * hours.sum(axis=1, keepdims=True)
        shares /= shares.sum(axis=0)
        prices = self._mean_prices(month.expected, month.count, step)
        model.minimise(month.weight * (hours[:, :decided].T @ (prices - (shares * prices).sum(axis=0))) * month.imports)
        scales = self._scales(month.expected, month.count, step)
        for series in np.flatnonzero(month.count).tolist():
            curve = _blended(self._curves, shares[:, series], scales[:, series])
            own = model, f"{self.key}_{tag}_{series}", kwh[series], month.weight
            curve.minimise(*own, least[series], most[series], month.whole)

    def _scales(self, memory: Memory, count: Floats, step: int) -> Floats:
        """By how much each period's limits are multiplied."""
        days = self._clock.days_in_month[step]
        scales = [(memory[self._peak[0]] if own.per_kw else count) * days**own.per_day for own in self._periods]
        return np.maximum(scales, 1e-9)

    def _mean_prices(self, memory: Memory, count: Floats, step: int) -> Floats:
        amounts = np.maximum(self.amount(memory, count) / self._scales(memory, count, step), 1e-12)
        return np.array([curve(amount) / amount for curve, amount in zip(self._curves, amounts, strict=True)])

    @cached_property
    def _why_inexact(self) -> str | None:
        if self._peak:
            return "grow with the month's peak"
        active = np.add.reduceat(self._hours, changes(self._clock.calendar.month_number)[:-1], axis=1).T > 0
        kinds = [(own.curve.starts, np.round(own.curve.prices, 9).tobytes(), own.per_day) for own in self._periods]
        differ = any(len({kinds[at] for at in np.flatnonzero(month)}) > 1 for month in active)
        return "differ between the periods of a month" if differ else None


def _blended(curves: list[Curve], shares: Floats, scales: Floats) -> Curve:
    """The weighted mean of curves whose limits are scaled."""
    used = [(curve, share, scale) for curve, share, scale in zip(curves, shares, scales, strict=True) if share > 0]
    starts = sorted({start * scale for curve, _, scale in used for start in curve.starts})
    inside = np.array([(low + high) / 2 for low, high in pairwise([*starts, 2 * starts[-1] + 1])])
    prices = np.sum(
        [share * np.take(curve.prices, curve.piece(inside / scale)) for curve, share, scale in used], axis=0
    )
    return Curve.of_tiers(list(zip(starts, prices.tolist(), strict=True)))
