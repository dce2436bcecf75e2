"""The future that --scenario and --year ask for."""

from dataclasses import dataclass

import numpy as np

from flextools import zones
from flextools.arrays import Floats
from flextools.cli.run import Run
from flextools.models.calendar import Calendar
from flextools.models.markets.outlook import OUTLOOKS, Outlook
from flextools.notation import HOUR


@dataclass(frozen=True)
class Future:
    outlook: Outlook
    year: int
    years: int
    """From the input's."""
    draws: Floats
    """Uniform numbers, one for each step and the same within an hour."""


def future_of(run: Run, calendar: Calendar) -> Future:
    settings, outlook = run.settings, OUTLOOKS[run.settings["scenario"]]
    own = zones.moment(calendar.times[calendar.steps // 2], calendar.zone).year
    year = settings["year"] or own
    if year == own and settings["scenario"] in ("medium", "high", "low", "heating-reduction"):
        run.note(f"--scenario {settings['scenario']} differs from base only in later years than {own}. Give --year.")
    if year != own and calendar.years > 1.5:
        run.note(f"The input spans several years. All of it counts as {own}, {abs(year - own)} years from {year}.")
    if not outlook.dip_chance:
        settings.unused(["seed"], "only --scenario volatile draws anything", run.note)
    hour = (calendar.times - calendar.start) // HOUR
    return Future(outlook, year, year - own, np.random.default_rng(settings["seed"]).random(hour[-1] + 1)[hour])
