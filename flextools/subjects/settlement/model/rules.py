"""The settings of a baseline. Durations are in seconds."""

from dataclasses import dataclass

TEN_IN_TEN, HIGH_X_OF_Y, METER_BEFORE, REGRESSION = METHODS = "10-in-10", "high-x-of-y", "meter-before", "regression"


@dataclass(frozen=True)
class LookBack:
    """Which earlier days count."""

    look_back: int
    skip_recent: int
    min_days: int
    weekend: str
    high: tuple[int, int]
    weekend_high: tuple[int, int]
    trim_weekends: bool
    low_day: float | None
    fit_span: int


@dataclass(frozen=True)
class Adjustment:
    adjust: str
    adjust_span: int
    adjust_gap: int
    min_scale: float
    max_scale: float
    full_adjustment: bool


@dataclass(frozen=True)
class Holding:
    """The readings that meter-before holds."""

    before_span: int | None
    after_span: int
    meter_gap: int


@dataclass(frozen=True)
class Rules:
    method: str
    days: LookBack
    adjustment: Adjustment
    holding: Holding
    rebound: int
    confidence: float
    window: tuple[int, int]
    """The hours of the mock events that compare the methods, in seconds since midnight."""
    excluded: tuple[int, ...]
    """Days since 1970 that no look-back may use."""
