"""--follow: each line of a feed is answered before the next is read."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from flextools import zones
from flextools.arrays import Floats
from flextools.cli.run import Run
from flextools.errors import DataError, UsageError, counted
from flextools.models.ace.forecast import Periods, persistence
from flextools.models.ace.orders import Book, Change, Strategies
from flextools.notation import DAY, HOUR, MINUTE, format_duration
from flextools.runners._ace.history import column, workdays
from flextools.runners._ace.measurements import StoredModel, open_loop, series_table
from flextools.runners._ace.strategies import Policy, of_kind, order_columns
from flextools.runners._metrics import emit_view
from flextools.runners._settlement import settlement_of
from flextools.tables.frame import Frame

_MOST_MW = 1e6


def follow(run: Run, answer: Callable[[Frame], None]) -> None:
    """A fault in the first line is likely to be in all, and ends the run. A later one costs only its line."""
    latest = leap = None
    answered = 0
    for read in run.reader.follow(run.input):
        try:
            if (frame := read()) is None:
                continue
            now, last_leap, leap = int(frame.times[0]), leap, None
            if latest is None:
                run.reader.check_all_used()
            elif not 0 < now - latest <= HOUR and not (last_leap and 0 < now - last_leap <= HOUR):
                # Going back would repeat orders, so that is only for a first line that had the wrong date.
                leap = now if now > latest or answered == 1 else None
                where = "more than an hour after" if now > latest else "not after"
                raise DataError(f"{frame.place(0)}: {frame.when(0)} is {where} {zones.iso(latest, frame.zone)}.")
            answer(frame)
            latest, answered = now, answered + 1
        except DataError as error:
            if latest is None:
                raise
            run.note(f"{error} The line was skipped.", always=True)
        run.outputs.flush()


@dataclass
class Forecaster:
    run: Run
    model: StoredModel | None
    _ace: dict[int, Floats] = field(default_factory=dict)
    """The last day's periods, by their number."""
    _plan: tuple[int, float] | None = None

    def __post_init__(self) -> None:
        settings, model = self.run.settings, self.model
        if settings["method"] == "regression" and not model:
            raise UsageError("--follow applies a stored regression. Give --model FILE, from --save model=FILE.")
        if model and settings["step"] not in (None, model.step):
            raise UsageError(f"{model.name} is for a step of {format_duration(model.step)}. Drop --step.")
        self._isp, self._step = (
            (model.isp, model.step) if model else (settings["isp"] or 60, settings["step"] or MINUTE)
        )

    def __call__(self, frame: Frame) -> None:
        frame = frame.with_spans(self._step, np.array([self._step]))
        run, place = self.run, settlement_of(frame, self._step, self._isp)
        (ace, plan), slot = open_loop(run, frame), int(place.slot[0])
        if abs(ace[0]) > _MOST_MW:
            raise DataError(f"{frame.place(0)}: no area has an ACE of {ace[0]:g} MW.")
        if self.model and (ace[0] < self.model.regression.low_mw or ace[0] > self.model.regression.high_mw):
            run.note(f"{frame.place(0)}: an ACE of {ace[0]:g} MW is an outlier to the model. Check it.", always=True)
        number, day = int(place.starts[0]) // place.seconds, DAY // place.seconds
        if number not in self._ace:
            self._ace = {other: values for other, values in self._ace.items() if other >= number - day}
            self._ace[number] = place.by_period(ace)[0]
        self._ace[number][slot] = ace[0]
        if np.isnan(ace[0]) or (slot and np.isnan(self._ace[number][slot - 1])):
            run.note(
                f"{frame.place(0)}: its period lacks "
                f"{counted(int(np.isnan(self._ace[number][: slot + 1]).sum()), 'step')} "
                f"of {format_duration(self._step)} so far, for which a neighbour stands in.",
                always=True,
            )
        if plan is not None and not np.isnan(plan[0]):
            if self._plan and self._plan[0] == number and self._plan[1] != plan[0]:
                run.note("The plan changes within a period, which a feed does not show ahead. Forecasts hold it still.")
            self._plan = number, plan[0]
        known = [other for other in (number - day, number - 1, number) if other in self._ace]
        periods = Periods(np.array(known), place.seconds, np.array([self._ace[other] for other in known]))
        forecast = self.model.regression.forecast(periods) if self.model else persistence(periods)
        run.emit("series", series_table(run, frame, place, ace, forecast[-1:], np.array([np.nan])))


class Dispatcher:
    def __init__(self, run: Run, policy: Policy) -> None:
        self._run, self._policy = run, policy
        self._start: int | None = None
        self._strategy: Strategies | None = None
        self._log: list[Change] = []
        self._book, self._decided = Book(policy.reserve, 1, 1), 0
        self._emit([], 0, "UTC")

    def __call__(self, frame: Frame) -> None:
        reserve, forecast, minute = self._policy.reserve, column(frame, "ace_forecast_mwh"), column(frame, "minute")
        if "isp_min" in frame.columns and (own := column(frame, "isp_min")[0]) != reserve.isp:
            raise DataError(
                f"{frame.place(0)}: is of a period of {own:g} minutes, and the strategy of {reserve.isp}. Give both "
                "commands the same --isp."
            )
        into = int(zones.to_wall(frame.times, frame.zone)[0]) % (reserve.isp * MINUTE)
        ends = minute * MINUTE
        frame.refuse(
            ~((into < ends) & (ends <= min(into + reserve.isp * MINUTE / 2, reserve.isp * MINUTE) + 1e-3)),
            "minute",
            f"does not fit this time in a period of {reserve.isp} minutes. Give both commands the same --isp.",
        )
        if (start := int(frame.times[0]) - into) != self._start:
            self._open(start, frame.zone)
        strategy = self._strategy
        if strategy is None or np.isnan(forecast[0]):
            return
        due = int(np.searchsorted(strategy.minute[0], minute[0], "right"))
        if due > self._decided:
            at = slice(due - 1, due)
            for number in range(self._decided, due):
                if minute[0] != strategy.minute[0, number]:
                    fate = f"decided in minute {minute[0]:g}" if number == due - 1 else "left out"
                    self._run.note(
                        f"{frame.place(0)}: no forecast came in minute {strategy.minute[0, number]}, so activation "
                        f"{number + 1} is {fate}. Only this run's orders count as standing.",
                        always=True,
                    )
                if number < due - 1:  # it orders nothing, but keeps its number
                    self._book.decide(minute, forecast[None], np.zeros(1), np.full(1, np.inf))
            self._book.decide(minute, forecast[None], strategy.volume[0, at], strategy.ignore_mwh[0, at])
            self._decided = due
            self._emit(self._log, minute[0], frame.zone)
            self._log.clear()

    def _open(self, start: int, zone: str) -> None:
        workday = workdays(np.array([start]), zone, self._policy.holidays)
        fitting = [own for days, own in self._policy.by_days.items() if of_kind(days, workday)[0]]
        if not fitting:
            self._run.note(
                f"There is no strategy for {zones.iso(start, zone)[:10]}, so nothing is ordered.", always=True
            )
        self._start, self._strategy, self._decided = start, next(iter(fitting), None), 0
        self._book = Book(self._policy.reserve, 1, 1, self._log)

    def _emit(self, log: list[Change], minute: float, zone: str) -> None:
        changes = [(change, np.array([self._start]), minute) for change in log]
        columns = order_columns(changes, self._policy.reserve, zone)
        emit_view(self._run, "orders", columns)
