"""The comfort hours that the options give."""

from flextools.arrays import Bools
from flextools.cli.run import Run
from flextools.errors import UsageError
from flextools.models.buildings.heating import comfort_steps
from flextools.models.calendar import Calendar
from flextools.notation import DAY, format_duration, window_length

_ALL_DAY = ((0, DAY),)


def comfort_hours(run: Run, calendar: Calendar) -> Bools:
    settings = run.settings
    if settings.by_flag("setback") and not settings["comfort"] and not settings["weekend_comfort"]:
        raise UsageError("--setback is for the hours outside --comfort. Give those.")
    if settings.by_flag("holidays") and not settings["weekend_comfort"] and not settings.get("tou"):
        raise UsageError("--holidays gives those days the weekend's hours. Give --weekend-comfort.")
    workdays = list(filter(None, settings["comfort"] or _ALL_DAY))
    days_off = list(filter(None, settings["weekend_comfort"])) if settings["weekend_comfort"] else workdays
    phase = int(calendar.second_of_day[0])
    if any((phase - window[0]) % calendar.step >= window_length(window) for window in workdays + days_off):
        raise UsageError(
            f"No step of {format_duration(calendar.step)} starts within the comfort hours. Give a finer --step."
        )
    if any(
        (edge - phase) % calendar.step for window in workdays + days_off if window != _ALL_DAY[0] for edge in window
    ):
        run.note(
            f"Comfort hours were moved to the next whole step of {format_duration(calendar.step)}. "
            "A finer --step keeps them."
        )
    return comfort_steps(calendar, workdays, days_off)
