"""Devices with no store, whose change has no rebound: wind and sun (21), and curtailable loads (54)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from flextools.arrays import Floats
from flextools.models.der.parts import Call, Part, Terms
from flextools.solve.expression import Expression
from flextools.solve.model import Model
from flextools.solve.solver import Solver


@dataclass(frozen=True)
class Direct(Part):
    @property
    def _worth(self) -> Floats:
        """To its owner, of drawing a kWh more."""
        return self.discomfort + self.operating - self.subsidy

    def baseline(self, terms: Terms, by_habit: bool, solver: Solver) -> Floats:
        usual = np.where(self.high > 0, self.high, self.low)
        if by_habit:
            return usual
        return np.select([self.price < self._worth, self.price > self._worth], [self.high, self.low], usual)

    def holds(self, base: Floats, call: Call) -> list[Floats]:
        return [call.least(self.room(base, call.sign))]

    def changes(self, base: Floats, call: Call, kw: Floats) -> Iterator[Floats]:
        return (-call.sign * kw for _ in range(call.terms.hold))

    def bothered(self, kwh: Floats) -> Floats:
        return -kwh

    def taking_turns(self, model: Model, base: Floats, call: Call) -> tuple[Expression, Expression]:
        room = self.room(base, call.sign)[call.step[0] :][: call.terms.hold]
        change = model.variable("direct_kw", room.shape, high=room) * -call.sign
        return change, change * (-self._worth * call.terms.hours)
