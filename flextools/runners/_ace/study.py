"""Searches on the training periods of a history, and their results on all of it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from flextools.arrays import Bools, Floats, Ints
from flextools.cli.run import Run
from flextools.errors import DataError, UsageError, counted
from flextools.models.ace.appraisal import jumps, outcomes
from flextools.models.ace.orders import Change, Reserve, Strategies
from flextools.models.ace.search import Bounds, Objective, Weights, searched
from flextools.runners._ace.history import History, workdays
from flextools.runners._ace.strategies import of_kind

_FEW_PERIODS = 20
"""For each activation."""
_FOR_AN_HOUR = {
    "first_minute": 5,
    "last_minute": 45,
    "spacing": 10,
    "min_ignore_mwh": 10,
    "max_ignore_mwh": 300,
    "jump_mwh": 50,
}


@dataclass(frozen=True)
class Study:
    history: History
    reserve: Reserve
    by_days: dict[str, Bools]
    """The periods of each kind of day that is studied."""
    jumped: Bools
    early: Bools
    late: Bools
    """Before and after the split. With no split, both are all periods."""

    @property
    def studied(self) -> Bools:
        studied: Bools = np.logical_or.reduce(list(self.by_days.values()))
        return studied

    @property
    def training(self) -> Bools:
        return self.studied & self.early & ~self.jumped

    @property
    def test(self) -> Bools:
        return self.studied & self.late & ~self.jumped

    def objective(self, days: str, weights: Weights) -> Objective:
        among, history = self.by_days[days] & self.training, self.history
        forecast = np.ascontiguousarray(history.forecast_mwh[:, among])
        return Objective(self.reserve, weights, forecast, history.final_mwh[among])

    def search(
        self, run: Run, activations: int, weights: Weights, advance: Callable[[int], None]
    ) -> dict[str, Strategies]:
        bounds, found = self.bounds(run), {}
        if activations > bounds.most:
            raise UsageError(
                f"{counted(activations, 'activation')} do not fit from minute {bounds.minutes[0]} to "
                f"{bounds.minutes[-1]}, "
                f"{bounds.stride * bounds.minutes.step} apart; {bounds.most} would. Ask for fewer, or change "
                "--first-minute, --last-minute or --spacing."
            )
        for days, periods in self.by_days.items():
            count, which = int((periods & self.training).sum()), f" of {days} days" * (days != "all")
            if not count:
                raise DataError(
                    f"{self.history.name}: no period{which} is left to train on. Give more data, a lower --test-share "
                    "or a higher --jump-mwh."
                )
            if count < _FEW_PERIODS * activations:
                run.note(f"Only {counted(count, 'period')}{which} to train on, so the strategy may fit their chance.")
            generations, seed = run.settings["iterations"], run.settings["seed"]
            found[days] = searched(self.objective(days, weights), bounds, activations, generations, seed, advance)
        return found

    def bounds(self, run: Run) -> Bounds:
        settings, every, reserve = run.settings, self.history.every, self.reserve
        first, last, spacing = (max(int(_scaled(run, key, reserve.isp)), 1) for key in list(_FOR_AN_HOUR)[:3])
        low, high = (_scaled(run, f"{end}_ignore_mwh", reserve.isp) for end in ("min", "max"))
        if settings["min_ignore_mwh"] is None:
            low = min(low, high)
        if settings["max_ignore_mwh"] is None:
            high = max(low, high)
        for name, wrong in (("ignore-mwh", low > high), ("volume", settings["min_volume"] > settings["max_volume"])):
            if wrong:
                raise UsageError(f"--min-{name} must not be above --max-{name}.")
        last = min(last, int(np.ceil(reserve.isp - reserve.preparation)), reserve.isp)
        minutes = range(-(-first // every) * every, last + 1, every)
        if not minutes:
            raise UsageError("No forecast falls between --first-minute and --last-minute in time for --preparation.")
        return Bounds(minutes, spacing, (settings["min_volume"], settings["max_volume"]), (low, high))

    def results(self, by_days: dict[str, Strategies]) -> tuple[dict[str, Floats], list[tuple[Change, Ints, float]]]:
        history, changes = self.history, []
        found: dict[str, Floats] = {}
        for days, strategy in by_days.items():
            among = self.by_days[days]
            own, log = outcomes(self.reserve, strategy, history.forecast_mwh[:, among], history.final_mwh[among])
            changes += [(change, history.starts[among], float(strategy.minute[0, change.activation])) for change in log]
            for name, values in own.items():
                found.setdefault(name, np.zeros(len(among)))[among] = values
        return found, changes


def study_of(run: Run, history: History, reserve: Reserve, kinds: list[str], holidays: str | None) -> Study:
    """The split comes before the filter, so that it is the same whatever the forecast."""
    workday, count = workdays(history.starts, history.zone, holidays), len(history.starts)
    limit, share = _scaled(run, "jump_mwh", history.isp), run.settings["test_share"]
    jumped = jumps(history.forecast_mwh, limit or np.inf, history.every)
    late = np.arange(count) >= count - (max(round(share * count), 1) if share else count)
    study = Study(history, reserve, {days: of_kind(days, workday) for days in kinds}, jumped, ~late | (not share), late)
    if not study.test.any():
        raise DataError(
            f"{history.name}: no period is left to test on. Give more data, other --days, or a higher --test-share or "
            "--jump-mwh."
        )
    if dropped := int((jumped & study.studied).sum()):
        run.note(
            f"{history.name}: dropped {dropped:,} of {counted(int(study.studied.sum()), 'period')}, whose forecast "
            f"jumps by {limit:g} MWh or more. --jump-mwh 0 keeps them."
        )
    return study


def _scaled(run: Run, key: str, isp: int) -> float:
    given: float | None = run.settings[key]
    return _FOR_AN_HOUR[key] * isp / 60 if given is None else given
