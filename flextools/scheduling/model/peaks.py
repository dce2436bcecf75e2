"""A peak charge over a period: the month's highest imports, what they cost, and how a plan keeps them low."""

import numpy as np

from flextools.core.arrays import Floats, Ints, changes
from flextools.core.errors import DataError
from flextools.core.notation import DAY, format_duration
from flextools.core.notices import warn
from flextools.scheduling.model.charges import PeakCharge
from flextools.scheduling.model.monthly import Memory, MonthInView, MonthlyCharge
from flextools.scheduling.model.times import Clock
from flextools.solve.expression import Expression
from flextools.solve.model import Model


class Peaks(MonthlyCharge):
    """Imports are averaged in blocks that follow the clock, and each day's highest block is its peak.

    A month with fewer days than `mean_of` in the charge's times takes the mean of those that it has, and one with
    none costs nothing. Of a block that the period only touches, the rest counts as no load.
    """

    kind, unit = "peak", "kW"

    def __init__(self, charge: PeakCharge, clock: Clock, vat: float, key: str, source: str) -> None:
        calendar, self.name, self.key, self.vat = clock.calendar, charge.name, key, vat
        self.measures = charge.when, charge.over, charge.mean_of, charge.weights
        self._curve, self._floor_kw, self._hours = charge.curve.times(1 + vat), charge.floor_kw, calendar.step_hours
        self._tops = [f"{key}_kw", *(f"{key}_day{day}_kw" for day in range(2, charge.mean_of + 1))]
        self._today, self._open = f"{key}_today_kw", f"{key}_open_kwh"
        self._size = _steps_in_block(charge, clock, source)
        over, wall = self._size * calendar.step, calendar.wall
        self._begins_block = (self._size == 1) | (wall % over == 0) | (wall // over != clock.wall_before // over)
        self._begins_day = calendar.day != clock.wall_before // DAY
        self._block = np.cumsum(self._begins_block) - self._begins_block[0]
        # With one peak, the month is one long day.
        self._day = calendar.day_number if charge.mean_of > 1 else 0 * self._block
        factor = np.ones(calendar.steps)
        for when, own in charge.weights:
            factor += clock.share(when) * (own - factor)
        lengths, starts = np.bincount(self._block), changes(self._block)[:-1]
        counts = np.maximum.reduceat(clock.share(charge.when), starts) > 0
        factors = np.bincount(self._block, factor) / lengths
        lengths[[0, -1]] = np.maximum(lengths[[0, -1]], self._size)
        self._weight: Floats = np.where(counts, factors / lengths, np.nan)
        """For each block, what a kW in one of its steps adds to its weighted mean. NaN if it does not count."""
        self._heaviest = float(np.nan_to_num(self._weight).max())

    @property
    def nothing(self) -> dict[str, float]:
        names = self._tops + [self._today] * (len(self._tops) > 1)
        return dict.fromkeys(names, np.nan) | ({self._open: 0.0} if self._size > 1 else {})

    @property
    def dearest(self) -> float:
        return self._curve.steepest * self._heaviest

    @property
    def is_proportional(self) -> bool:
        return self._curve.is_proportional and not self._floor_kw

    @property
    def sums_imports(self) -> bool:
        return self._size > 1

    def after(self, steps: slice, imports_kw: Floats, before: Memory) -> dict[str, Floats]:
        sums = self._block_sums(steps, imports_kw, before)
        earlier, daily = self._days(steps, sums, before)
        memory = dict(zip(self._tops, self._highest(earlier, daily), strict=True))
        memory |= {self._today: daily[-1], self._open: sums[-1] * self._hours}
        return {name: memory[name] for name in self.nothing}

    def amount(self, memory: Memory, count: Floats) -> Floats:
        tops = np.array([memory[name] for name in self._tops])
        days = (~np.isnan(tops)).sum(axis=0)
        return np.where(days, np.maximum(np.nansum(tops, axis=0) / np.maximum(days, 1), self._floor_kw * count), np.nan)

    def cost(self, memory: Memory, count: Floats, step: int) -> Floats:
        amount = self.amount(memory, count)
        return np.where(np.isnan(amount), 0, count * self._curve(np.nan_to_num(amount) / np.maximum(count, 1e-9)))

    def formulate(self, model: Model, month: MonthInView, tag: str) -> None:
        """The mean of the k highest days is the least of t + sum(max(day - t, 0)) / k over all t (Ogryczak and Tamir
        2003), so it needs no integers."""
        name, decided = f"{self.key}_{tag}", slice(month.steps.start, month.steps.start + month.imports.shape[0])
        sums = self._block_sums(month.steps, np.zeros((len(self._block[month.steps]), len(month.count))), month.before)
        earlier, daily = self._days(month.steps, sums, month.before)
        known = dict(zip(self._tops, self._highest(earlier, daily), strict=True))
        if np.isnan(least := self.amount(known, month.count)).all():
            return
        least, blocks = np.nan_to_num(least), self._block[decided] - self._block[decided.start]
        weight = np.nan_to_num(self._weight[self._block[decided.start] :][: blocks[-1] + 1, None])
        imports = month.imports.sum_by(blocks, len(weight)) if self._size > 1 else month.imports
        means = (imports + sums[: len(weight)]) * weight
        peak = model.variable(f"{name}_kw", least.shape, least)
        if len(self._tops) == 1:
            model.require(f"under_{name}", means <= peak)
        else:
            day = self._day_of_blocks(decided)
            others = self._highest(earlier, daily[day[-1] + 1 :])
            floors = np.nan_to_num(np.concatenate([daily[: day[-1] + 1], others]))
            base, above = model.variable(f"{name}_base_kw", least.shape), model.variable(f"{name}_day_kw", floors.shape)
            model.require(f"under_{name}", means <= base + above[day])
            model.require(f"{name}_days", base + above >= floors)
            days = np.maximum((~np.isnan(list(known.values()))).sum(axis=0), 1).astype(np.float64)
            model.require(f"{name}_mean", peak >= base + above.sum(0) / days)
        most = month.most_kw * self._heaviest * self._size + np.nansum(list(known.values()), 0)
        self._minimise(model, month, name, peak, least, most)

    def _minimise(
        self, model: Model, month: MonthInView, name: str, peak: Expression, least: Floats, most: Floats
    ) -> None:
        if self._curve.is_proportional:
            model.minimise(month.weight * self._curve.prices[0] * peak)
            return
        for series in np.flatnonzero(month.count).tolist():
            count = float(month.count[series])
            own = model, f"{name}_{series}", peak[series] / count, month.weight * count
            self._curve.minimise(*own, least[series] / count, most[series] / count, month.whole)

    def _block_sums(self, steps: slice, imports_kw: Floats, before: Memory) -> Floats:
        if self._size == 1:
            return imports_kw
        sums: Floats = np.add.reduceat(imports_kw, changes(self._block[steps])[:-1])
        if not self._begins_block[steps.start]:
            sums[0] += before[self._open] / self._hours
        return sums

    def _day_of_blocks(self, steps: slice) -> Ints:
        days: Ints = self._day[steps][changes(self._block[steps])[:-1]] - self._day[steps.start]
        return days

    def _days(self, steps: slice, sums: Floats, before: Memory) -> tuple[Floats, Floats]:
        """The highest peaks of the days before these steps, and the peak of each of their own days."""
        means = sums * self._weight[self._block[steps.start] :][: len(sums), None]
        earlier = np.array([before[name] for name in self._tops])
        if len(self._tops) == 1:
            return earlier, np.fmax.reduce(means, axis=0, keepdims=True)
        daily = np.fmax.reduceat(means, changes(self._day_of_blocks(steps))[:-1])
        if not self._begins_day[steps.start]:
            same = np.isclose(earlier, before[self._today], rtol=0, atol=1e-9)
            earlier[same & (same.cumsum(axis=0) == 1)] = np.nan
            daily[0] = np.fmax(daily[0], before[self._today])
        return earlier, daily

    def _highest(self, earlier: Floats, daily: Floats) -> Floats:
        return -np.sort(-np.concatenate([earlier, daily]), axis=0)[: len(self._tops)]


def _steps_in_block(charge: PeakCharge, clock: Clock, source: str) -> int:
    step, over = clock.calendar.step, charge.over
    if over is None or over == step:
        return 1
    if over < step:
        warn(
            f"{source}: {charge.name} is on the highest {format_duration(over)}, which steps of "
            f"{format_duration(step)} hide. The real charge can be higher. Give the load in steps that short."
        )
        return 1
    if over % step or (clock.calendar.wall % step).any():
        raise DataError(
            f"{source}: {charge.name} is on means over {format_duration(over)} by the clock, which the input's steps "
            f"of {format_duration(step)} do not add up to. Give a --step that does."
        )
    return over // step
