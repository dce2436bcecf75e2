"""The days behind one event's baseline."""

from dataclasses import dataclass

import numpy as np

from flextools.subjects.settlement.model.days import mean_of_known
from flextools.subjects.settlement.model.weights import Weights
from flextools.subjects.settlement.model.windows import Window


@dataclass(frozen=True)
class SeenDay:
    for_day: int
    earlier_day: int
    """Both since 1970."""
    weight: float
    event_hours_kw: float
    adjust_hours_kw: float
    reason: str
    """Why it was passed over. Empty for a day that was used."""


def seen_days(part: Weights, window: Window, first_day: int) -> list[SeenDay]:
    """For the first row of the weights, the latest day first."""
    during, before = (
        mean_of_known(part.load_kw[:, (part.columns >= own.start) & (part.columns < own.stop)])
        for own in (window.event, window.around)
    )
    weight = np.nan_to_num(part.weight[0])
    reasons = np.select([days[0] for days in part.passed_over.values()], list(part.passed_over), "")
    for_day = first_day + window.day + part.offset
    return [
        SeenDay(for_day, first_day + int(part.days[at]), weight[at], during[at], before[at], str(reasons[at]))
        for at in np.flatnonzero((weight != 0) | (reasons != ""))
    ]
