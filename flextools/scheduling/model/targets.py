"""Levels that a plan aims at. They give way to hard limits and to comfort, and to no price."""

from dataclasses import dataclass

import numpy as np

from flextools.core.arrays import Floats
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

    def keep_in_reach(
        self, model: Model, site: Site, window: Window, stored_kwh: Expression, most_gain_kwh: Floats
    ) -> None:
        """Each step can add at most `most_gain_kwh`."""
        later_gain = np.maximum(most_gain_kwh[window.stop :].sum(axis=0), 0)
        least = np.maximum(self.kwh - later_gain, np.minimum(self.kwh, self.first_kwh))
        short = model.variable("short_of_final_kwh", least.shape)
        model.require("final_level", stored_kwh[-1] + short >= least)
        model.penalise(MISS_PENALTY * site.dearest(window) * short)
