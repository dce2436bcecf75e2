"""Levels that a plan aims at. They give way to hard limits and to comfort, and to no price."""

from dataclasses import dataclass

import numpy as np

from flextools.core.arrays import Bools, Floats
from flextools.core.calendar import Calendar
from flextools.core.notation import DAY
from flextools.scheduling.model.site import Site
from flextools.solve.expression import Expression
from flextools.solve.horizon import Window
from flextools.solve.model import Model

MISS_PENALTY = 10
"""Times the dearest kWh."""


@dataclass(frozen=True)
class FinalLevel:
    """The least that a store ends the whole period on."""

    kwh: Floats
    first_kwh: Floats
    """What it began with. As much of that as the end needs is not any window's to spend."""

    def least_before(self, most_gain_kwh: Floats, more_follow: bool = False) -> Floats:
        """What keeps it in reach before the last steps, each of which can add at most so much."""
        later_gain = np.inf if more_follow else np.maximum(most_gain_kwh.sum(axis=0), 0)
        least: Floats = np.maximum(self.kwh - later_gain, np.minimum(self.kwh, self.first_kwh))
        return least


def aim_at(model: Model, site: Site, window: Window, stored_kwh: Expression, least_kwh: Floats) -> None:
    """Keep some levels at or above those."""
    short = model.variable("short_of_target_kwh", least_kwh.shape)
    model.require("target_level", stored_kwh + short >= least_kwh)
    model.penalise(MISS_PENALTY * site.dearest(window) * short)


def steps_ending_at(calendar: Calendar, second_of_day: int) -> Bools:
    """In each day, the last step that ends by that time on the clock."""
    # The clock never runs back here, so that a time which autumn repeats is due once.
    wall = np.maximum.accumulate(np.append(calendar.wall[1:], calendar.wall[-1] + calendar.step * np.arange(1, 3)))
    due: Bools = np.diff((wall - second_of_day - 1) // DAY) > 0
    return due
