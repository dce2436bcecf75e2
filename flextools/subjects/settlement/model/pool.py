"""The meters together. It keeps sums for each event and day, and nothing for each meter."""

from collections import defaultdict
from dataclasses import dataclass, field
from math import isnan, nan

import numpy as np

from flextools.core.arrays import Floats
from flextools.subjects.settlement.model.delivery import Delivery
from flextools.subjects.settlement.model.mock import Score, Trial


@dataclass
class EventSum:
    """One event, over the meters that were called to it."""

    settled: int = 0
    unsettled: int = 0
    baseline_kwh: float = nan
    metered_kwh: float = nan
    worth_eur: float = nan
    rebound_kwh: float = nan
    without_rebound: int = 0
    _size: float = 0.0
    _errors: dict[int, list[float]] = field(default_factory=lambda: defaultdict(lambda: [0.0, 0.0]))
    """For each mock day: the sum of the errors, and the size of the meters that have one."""

    def add(self, delivery: Delivery, worth_eur: float) -> None:
        if delivery.failure:
            self.unsettled += 1
            return
        if not self.settled:
            self.baseline_kwh = self.metered_kwh = self.worth_eur = 0.0
        self.settled += 1
        self.baseline_kwh += delivery.baseline_kwh
        self.metered_kwh += delivery.metered_kwh
        self.worth_eur += worth_eur
        self.without_rebound += isnan(delivery.rebound_kwh)
        self.rebound_kwh = sum_of_known([self.rebound_kwh, delivery.rebound_kwh])
        size = float(np.abs(delivery.baseline_kw[delivery.window.event]).mean()) + 1e-9
        self._size += size
        for day, error in delivery.errors_kwh.items():
            sums = self._errors[day]
            sums[0] += error
            sums[1] += size

    def errors_kwh(self) -> Floats:
        """Summed day by day, since meters err together in the same weather. A day that lacks some of the meters is
        scaled up to all, and one that lacks half of the load is left out."""
        whole = self._size
        return np.array([error * (whole / size) for error, size in self._errors.values() if 2 * size > whole])


class TrialSum:
    """One method's mock events, over the meters that have one on each day."""

    def __init__(self) -> None:
        self._sum: Trial | None = None

    def add(self, trial: Trial) -> None:
        trials = [trial, self._sum] if self._sum else [trial]
        days = np.unique(np.concatenate([own.days for own in trials]))
        load, error = np.zeros((2, len(days), trial.load_kw.shape[1]))
        for own in trials:
            rows = np.searchsorted(days, own.days)
            load[rows] += own.load_kw
            error[rows] += own.error_kw
        self._sum = Trial(days, load, error)

    def score(self) -> Score:
        return self._sum.score() if self._sum else Score(0)


def sum_of_known(values: list[float]) -> float:
    """NaN if none is known."""
    known = [value for value in values if not isnan(value)]
    return sum(known) if known else nan
