"""Every baseline but meter-before is a weighted sum of earlier days. So one table can audit them all."""

from dataclasses import dataclass, field

import numpy as np

from flextools.core.arrays import Bools, Floats, Ints
from flextools.core.notation import DAY
from flextools.subjects.settlement.model.days import quotient

FEWEST_NON_WORKING = 4


@dataclass(frozen=True)
class Weights:
    """For some steps of a window. The rows are the days that get a baseline, and the columns the earlier days."""

    columns: Ints
    """Which steps of the window."""
    offset: int
    """The day that they are on, after the event's first."""
    days: Ints
    load_kw: Floats
    """For each earlier day, at those steps."""
    weight: Floats
    found: Ints
    """The number of eligible days."""
    least: Ints
    """With fewer, there is no baseline."""
    usual: Ints
    """With fewer, there is a note."""
    passed_over: dict[str, Bools] = field(default_factory=dict)
    """The days that were looked at and not used, by their reason. Of several reasons, the first counts."""

    def baseline_kw(self) -> Floats:
        """A day may lack readings after the event. The other days then stand in for it."""
        known = ~np.isnan(self.load_kw)
        load = np.where(known, self.load_kw, 0)
        total = self.weight @ load
        if (lacking := self.weight @ ~known).any():
            positive = np.maximum(self.weight, 0)
            total += np.where(lacking != 0, lacking * quotient(positive @ load, positive @ known), 0)
        return np.where((self.found >= self.least)[:, None], total, np.nan)


def earlier_days(targets: Ints, span: int, skipped: int) -> tuple[Ints, Ints, Bools]:
    """The days within reach of any target, the latest first; their age for each target; and which are in its reach."""
    days = np.arange(targets.max() - 1, max(targets.min() - span // DAY, 1) - 1, -1)
    age = targets[:, None] - days
    return days, age, (age > skipped // DAY) & (age <= span // DAY)
