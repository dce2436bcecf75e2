"""How much heat a heat pump gives for its power, and how much at most, as its source gets colder."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from flextools.core.arrays import Floats

RATED_FLOW_C, HOT_WATER_C, USUAL_BRINE_C = 35.0, 55.0, 5.0
USUAL_CURVE = ((-10.0, 45.0), (15.0, 30.0))
"""Radiators that suit a heat pump."""
USUAL_CAPACITY_SLOPE = 0.025
_LEAST_LIFT_K = 20
"""A compressor needs some difference of pressure, so a smaller lift is no easier."""


@dataclass(frozen=True)
class Source:
    rated_c: float
    """Its temperature on a data sheet (EN 14511)."""
    quality: float
    """A usual unit's share of Carnot's COP."""

    def cop(self, source_c: Floats, flow_c: Floats | float, rated_cop: Floats | float | None = None) -> Floats:
        """No heat pump does worse than a resistor."""
        quality = self.quality if rated_cop is None else rated_cop / _carnot(self.rated_c, RATED_FLOW_C)
        return np.maximum(quality * _carnot(source_c, flow_c), 1)

    def capacity(self, source_c: Floats, loss_per_k: Floats | float) -> Floats:
        """As a share of that on the data sheet, which it never exceeds."""
        return np.clip(1 - loss_per_k * (self.rated_c - source_c), 0, 1)


SOURCES = {"air": Source(7.0, 0.45), "ground": Source(0.0, 0.5)}


def cop_on_a_line(temp_out_c: Floats, at_zero: float, slope: float) -> Floats:
    """Firlej 2022, (3.10). No heat pump does worse than a resistor."""
    return np.maximum(at_zero + slope * temp_out_c, 1)


def flow_temperature(temp_out_c: Floats, curve: Sequence[tuple[float, float]]) -> Floats:
    """Straight between the curve's points, and level beyond them."""
    flow_c: Floats = np.interp(temp_out_c, *np.transpose(sorted(curve)))
    return flow_c


def _carnot(source_c: Floats | float, flow_c: Floats | float) -> Floats:
    cop: Floats = (flow_c + 273.15) / np.maximum(flow_c - source_c, _LEAST_LIFT_K)
    return cop
