"""The same-day adjustment: a baseline follows the meter's level in the hours before the event."""

from dataclasses import dataclass

import numpy as np

from flextools.core.arrays import Bools, Floats
from flextools.subjects.settlement.model.days import mean_of_known, quotient
from flextools.subjects.settlement.model.rules import Adjustment
from flextools.subjects.settlement.model.windows import Window


@dataclass(frozen=True)
class Adjusted:
    """For each day that gets a baseline. That is its unadjusted one times `scale`, plus `added_kw`."""

    scale: Floats
    added_kw: Floats
    meter_kw: Floats
    expected_kw: Floats
    """The means of the meter and of the unadjusted baseline in the adjustment's hours."""
    share: Floats
    """Of their difference, that counts."""
    cannot_scale: Bools

    @classmethod
    def not_at_all(cls, days: int) -> "Adjusted":
        unknown = np.full(days, np.nan)
        return cls(np.ones(days), np.zeros(days), unknown, unknown, unknown, np.zeros(days, np.bool_))


def adjusted(plain_kw: Floats, meter_kw: Floats, window: Window, rules: Adjustment, carry: Floats | None) -> Adjusted:
    """`carry` is how far a difference went on into the event's hours on earlier days, in kW for each kW."""
    if rules.adjust == "none":
        return Adjusted.not_at_all(len(plain_kw))
    measured, during = meter_kw[:, window.around], plain_kw[:, window.event]
    meter, expected = mean_of_known(measured), mean_of_known(plain_kw[:, window.around] + 0 * measured)
    # The ratio of loads that pass through zero means nothing, and a scale above 1 would deepen an export.
    is_net = (expected <= 0) | (measured < 0).any(axis=1) | (plain_kw[:, window.needed] < 0).any(axis=1)
    scales = ~is_net & (rules.adjust == "scale")
    share = np.ones(len(meter))
    if carry is not None and not rules.full_adjustment:
        in_full = np.where(scales, quotient(during.mean(axis=1), expected), 1)
        share = np.clip(np.nan_to_num(quotient(carry, in_full), nan=1), 0, 1)
    difference = share * (meter - expected)
    scale = np.clip(1 + quotient(difference, expected), rules.min_scale, rules.max_scale)
    if rules.adjust == "scale":
        size = np.abs(during).mean(axis=1)
        difference = np.clip(difference, (rules.min_scale - 1) * size, (rules.max_scale - 1) * size)
    added = np.where(scales, 0, difference)
    return Adjusted(np.where(scales, scale, 1), added, meter, expected, share, is_net & (rules.adjust == "scale"))
