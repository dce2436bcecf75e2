"""The baseline of one window on many days at once. A real event and a mock event take the same way."""

from dataclasses import dataclass

import numpy as np

from flextools.core.arrays import Floats, Ints
from flextools.subjects.settlement.model.adjustment import Adjusted, adjusted
from flextools.subjects.settlement.model.days import Days, mean_of_known
from flextools.subjects.settlement.model.matching import matched
from flextools.subjects.settlement.model.regression import regressed
from flextools.subjects.settlement.model.rules import METER_BEFORE, REGRESSION, Rules
from flextools.subjects.settlement.model.weights import Weights
from flextools.subjects.settlement.model.windows import Window


@dataclass(frozen=True)
class Baselines:
    kw: Floats
    """A row for each day, and a column for each step of the window."""
    parts: list[Weights]
    adjustment: Adjusted


def baselines(days: Days, window: Window, targets: Ints, meter_kw: Floats, rules: Rules, method: str) -> Baselines:
    """Of `meter_kw`, which has the shape of the result, it reads only the steps around the event."""
    if method == METER_BEFORE:
        held = mean_of_known(meter_kw[:, window.around])
        return Baselines(np.repeat(held[:, None], len(window.cells), axis=1), [], Adjusted.not_at_all(len(targets)))
    if method == REGRESSION:
        weights, carry = regressed(days, window, targets, rules.days)
        parts = [weights]
    else:
        parts, carry = matched(days, window, targets, rules.days, method), None
    plain = np.empty(meter_kw.shape)
    for part in parts:
        plain[:, part.columns] = part.baseline_kw()
    change = adjusted(plain, meter_kw, window, rules.adjustment, carry)
    return Baselines(plain * change.scale[:, None] + change.added_kw[:, None], parts, change)
