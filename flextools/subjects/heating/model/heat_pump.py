"""A heat pump that keeps a building within a comfort band, and may heat a water tank (Firlej 2022, 3.3)."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil

import numpy as np

from flextools.core.arrays import Floats
from flextools.core.notation import HOUR
from flextools.scheduling.model.power_node import kept_over
from flextools.subjects.buildings.model.thermal import Building, Dynamics, LinearStep


def band_at_step_ends(low_c: Floats, high_c: Floats) -> tuple[Floats, Floats]:
    """The end of a step is the start of the next, so it keeps both their bands, or gets as near as it can."""
    next_low, next_high = (np.concatenate([edge[1:], edge[-1:]]) for edge in (low_c, high_c))
    return np.clip(low_c, next_low, next_high), np.clip(high_c, next_low, next_high)


@dataclass(frozen=True)
class Tank:
    """Hot water, counted as the heat that can be drawn. With no capacity it is heated as it is used."""

    capacity_kwh: float
    demand_kw: Floats
    cop: Floats
    daily_loss: float

    def kept_over(self, step: int) -> float:
        return kept_over(step, self.daily_loss)

    def highest_levels(self, first_kwh: Floats, steps: slice, step: int) -> Floats:
        """At the end of each step. A tank that starts too hot is not heated until it has come down."""
        levels, level = np.full(self.demand_kw[steps].shape, float(self.capacity_kwh)), first_kwh
        for row, demand in zip(levels, self.demand_kw[steps], strict=True):
            level = self.kept_over(step) * level - demand * step / HOUR
            if (level <= self.capacity_kwh).all():
                break
            row[:] = np.maximum(level, self.capacity_kwh)
        return levels


@dataclass(frozen=True)
class HeatPump:
    """Powers are those of one building, and electric unless they are called heat."""

    building: Building
    count: Floats
    step: int
    temp_out_c: Floats
    gains_kw: Floats
    low_c: Floats
    high_c: Floats
    """The band at the end of each step."""
    power_kw: Floats
    most_heating_kw: Floats
    most_cooling_kw: Floats
    cop: Floats
    cooling_cop: float
    tank: Tank | None = None
    min_load: float = 0.0
    """A share of the power."""
    min_run_time: int = 0
    backup_kw: float = 0.0
    """Of a resistor that heats the rooms."""

    @property
    def hours(self) -> float:
        return self.step / HOUR

    @property
    def run_steps(self) -> int:
        return ceil(self.min_run_time / self.step)

    @cached_property
    def response(self) -> LinearStep:
        return Dynamics(self.building).end_of_step(self.hours)

    @cached_property
    def drive(self) -> Floats:
        """What weather and gains add to the air's and the envelope's temperature in each step."""
        end = self.response
        return end.per_kw[:, None] * self.gains_kw + end.per_out[:, None] * self.temp_out_c

    @cached_property
    def wary(self) -> "HeatPump":
        """With a lower top of the band. A minimum load overshoots, and may need cooling where a thermostat does not."""
        pulse_k = self.response.per_kw[0] * self.cop * self.min_load * self.power_kw * max(self.run_steps, 1)
        return replace(self, high_c=self.high_c - np.minimum(pulse_k, np.minimum(self.high_c - self.low_c, 4) / 4))

    def heat_of(self, heating_kw: Floats, cooling_kw: Floats, backup_kw: Floats) -> Floats:
        return self.cop[: len(heating_kw)] * heating_kw + backup_kw - self.cooling_cop * cooling_kw
