"""Past forecasts and outcomes, sorted into periods to train on, to test on and to drop."""

from dataclasses import dataclass
from math import lcm

import numpy as np

from flextools import zones
from flextools.arrays import Bools, Floats, Ints
from flextools.cli.run import Run
from flextools.errors import DataError, UsageError, counted, listed
from flextools.models.calendar import workdays_among
from flextools.notation import DAY, MINUTE
from flextools.runners._settlement import settlement_of, step_of
from flextools.tables import quantities
from flextools.tables.frame import Frame


@dataclass(frozen=True)
class History:
    """Of the periods that have no gap."""

    name: str
    zone: str
    starts: Ints
    forecast_mwh: Floats
    """A row for each minute from 0, and a column for each period."""
    final_mwh: Floats
    every: int
    """The minutes from one forecast in a whole minute to the next."""
    incomplete: int

    @property
    def isp(self) -> int:
        return len(self.forecast_mwh) - 1


def workdays(starts: Ints, zone: str, holidays: str | None) -> Bools:
    return workdays_among(zones.to_wall(starts, zone) // DAY, holidays)


def column(frame: Frame, name: str) -> Floats:
    header = name if name == "minute" and name in frame.columns else quantities.find(frame, name)
    if header is None:
        raise DataError(f"{frame.name}: no column {name} among {listed(frame.columns)}. Put ace-forecast before this.")
    return quantities.values_or_nan(frame, header, name)


def read_history(run: Run) -> History:
    if key := next(filter(run.settings.given, ("step", "fill")), None):
        raise UsageError(f"--{key} would blur the forecasts. Give it to ace-forecast.")
    frame = run.reader.read(run.input)
    run.reader.check_all_used()
    forecast, final, minute = (column(frame, name) for name in ("ace_forecast_mwh", "ace_final_mwh", "minute"))
    step, isp = step_of(frame), run.settings["isp"] or round(np.nan_to_num(minute).max())
    if np.isnan(final).all() or not isp or 60 % isp:
        raise DataError(f"{frame.name}: has no whole period with its ace_final_mwh. Give more, or --follow.")
    settlement = settlement_of(frame, step, isp)
    frame.refuse(
        ~np.isclose(minute, settlement.minutes[settlement.slot], atol=1e-4),
        "minute",
        f"is not where this step ends in a period of {isp} minutes. Give --isp and --step to ace-forecast alone.",
    )
    forecasts, finals = settlement.by_period(forecast), settlement.by_period(final)
    complete = ~np.isnan(forecasts).any(axis=1) & ~np.isnan(finals[:, -1])
    if not complete.any():
        raise DataError(f"{frame.name}: every period has a gap. Give ace-forecast --fill hold.")
    if not complete.all():
        first = zones.iso(int(settlement.starts[complete.argmin()]), frame.zone)
        run.note(f"{frame.name}: dropped {counted(int((~complete).sum()), 'period')} with a gap, the first at {first}.")
    every = lcm(step, MINUTE) // MINUTE
    by_minute, each = np.full((isp + 1, int(complete.sum())), np.nan), every * MINUTE // step
    by_minute[every::every] = forecasts[complete, each - 1 :: each].T
    starts = settlement.starts[complete]
    return History(frame.name, frame.zone, starts, by_minute, finals[complete, -1], every, int((~complete).sum()))
