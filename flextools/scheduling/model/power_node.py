"""The store behind a meter (SmartNet D1.2, equation (1)), which batteries, heaters, tanks and cars all are."""

from dataclasses import dataclass

import numpy as np

from flextools.core.arrays import Floats, Ints
from flextools.core.notation import DAY
from flextools.solve.expression import Expression, Numbers
from flextools.solve.model import Model


@dataclass(frozen=True)
class Conversion:
    """What a store gains for each unit that it draws, and loses for each that it gives."""

    charging: Numbers
    discharging: Numbers = 1.0

    def times(self, factor: Floats) -> "Conversion":
        return Conversion(self.charging * factor, self.discharging * factor)

    def gain(self, draw: Floats) -> Floats:
        return draw * np.where(draw > 0, self.charging, self.discharging)

    def draw(self, gain: Floats) -> Floats:
        return gain / np.where(gain > 0, self.charging, self.discharging)

    def of(self, charge: Expression, discharge: Expression | Numbers) -> Expression:
        return charge * self.charging - discharge * self.discharging


def kept_over(step: int, daily_loss: float) -> float:
    """The share of a level that is left after so many seconds."""
    return float((1 - daily_loss) ** (step / DAY))


def keep_level(
    model: Model, name: str, level: Expression, first: Numbers, gain: Expression, kept: Numbers = 1.0
) -> None:
    """The level at the end of each step is what is `kept` of the one before, and the step's gain."""
    model.require(name, level == kept * level.previous(first) + gain)


def limit_daily_energy(model: Model, name: str, energy: Expression, days: Ints, most: Floats) -> None:
    """`days` numbers the day of each step."""
    model.require(name, energy.sum_by(days - days[0], int(days[-1] - days[0]) + 1) <= most)
