"""What the commands that plan a device share: its sites, its first state, and the planning itself."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import time
from functools import partial
from typing import Any

import numpy as np

from flextools.cli.options import Option
from flextools.cli.reading import CommandReader
from flextools.core import zones
from flextools.core.arrays import Floats, Ints, pick_columns
from flextools.core.errors import DataError, UsageError, counted, listed
from flextools.core.notices import warn
from flextools.core.parallel import prefetch
from flextools.scheduling.inputs.site_states import StoredSite
from flextools.scheduling.inputs.sites import Meters, base_kw_of
from flextools.scheduling.inputs.states import STORED_COST, Bounds, first_state
from flextools.scheduling.inputs.tariffs import TariffChoice
from flextools.scheduling.model.planning import Device, schedule
from flextools.scheduling.model.site import Site
from flextools.scheduling.model.tariffs import Tariff
from flextools.scheduling.options import DailyPlanOptions, SeriesPlanOptions
from flextools.scheduling.solving import SolverSession
from flextools.solve.horizon import Schedule, State, Window, windows
from flextools.solve.solver import Solver
from flextools.tables.frame import group_ids

_WINDOWS_WORTH_PROCESSES = 3000
_A_CENT = 0.01


class Planner:
    """Of one site at a time, from any stored state."""

    def __init__(
        self, options: DailyPlanOptions, choice: TariffChoice, solving: SolverSession, reader: CommandReader
    ) -> None:
        self.options, self.choice, self.solving, self._reader = options, choice, solving, reader
        self.tariff: Tariff | None = None

    @property
    def is_one_of_many(self) -> bool:
        """Whether the run plans some days of a longer period."""
        return bool(self.options.days or self.options.state)

    def ignores(self, why: str, *options: Option[Any]) -> None:
        """Warn, since a study gives the same options to every strategy."""
        if idle := [own.flag for own in options if self.options.given(own)]:
            warn(f"{why} takes no notice of {listed(idle)}.")

    def explain_loss(self, saving: float, currency: str, causes: Mapping[str, object]) -> None:
        """Warn where a plan for the least bill is dearer than none, and name those `causes` that apply."""
        causes = {**causes, "--lookahead 0": self.options.lookahead == 0}
        found = [cause for cause, applies in causes.items() if applies]
        # One of a series of days may well pay for the peak or the warmth of the next.
        if found and saving < -_A_CENT and self.options.minimise == "bill" and not self.is_one_of_many:
            warn(
                f"The plan costs {-saving:,.2f} {currency.upper()} more than doing nothing. "
                f"That can come from {listed(found)}."
            )

    def site(self, meters: Meters, pv_kw: Floats, limit_kw: float | None, objective: str | None = None) -> Site:
        """`pv_kw` is before any curtailment by an earlier stage. The usual `objective` is that of --minimise."""
        inputs = meters.inputs
        self._reader.check_all_used()
        inputs.refuse_negative("can_reduce_kw", "can_increase_kw")
        base_kw = base_kw_of(meters, pv_kw)
        self.tariff = self.tariff or self.choice.tariff(inputs.frame, meters.currency)
        rates, objective = self.choice.rates(meters, self.tariff), objective or self.options.minimise
        if objective in ("purchase", "losses") and np.isnan(rates.spot).any():
            flag = "--minimise purchase" if objective == "purchase" else "--objective losses"
            raise UsageError(f"{flag}: needs day-ahead prices in {rates.currency.upper()}. Add them to the input.")
        return Site(inputs.calendar, rates, base_kw, objective, limit_kw)

    def windows(self, site: Site, looks_ahead: bool = True) -> list[Window]:
        calendar, days = site.calendar, self.options.days
        if self.choice.options.tariff == "average" and self.is_one_of_many:
            warn("--tariff average is the mean of this run's whole input, and differs from run to run.")
        if (days or 0) > (whole := len(calendar.day_starts) - 1):
            raise DataError(f"The input has only {counted(whole, 'day')}, not the {days} of --days.")
        if days == whole and (end := zones.moment(calendar.end, calendar.zone)).time() != time.min:
            warn(f"The input ends at {end.isoformat()}, so the last of --days is planned only until then.")
        seconds = self.options.lookahead if looks_ahead else 0
        return windows(calendar.day_starts, None if seconds is None else -(-seconds // calendar.step), days)


class SitePlanner(Planner):
    """Of all that is behind one meter."""

    def __init__(
        self, options: DailyPlanOptions, choice: TariffChoice, solving: SolverSession, reader: CommandReader
    ) -> None:
        super().__init__(options, choice, solving, reader)
        self._state = reader.stored_records(options.state) if options.state else None

    def stored(self, meters: Meters, plan: str = "") -> StoredSite | None:
        return StoredSite(self._state, meters, plan) if self._state else None


class SeriesPlanner(Planner):
    """Of each series of a long table, alone or in groups."""

    options: SeriesPlanOptions

    def __init__(
        self, options: SeriesPlanOptions, choice: TariffChoice, solving: SolverSession, reader: CommandReader, jobs: int
    ) -> None:
        super().__init__(options, choice, solving, reader)
        self._jobs = jobs
        self._state = reader.stored_table(options.state) if options.state else None

    def first_state(
        self,
        meters: Meters,
        site: Site,
        otherwise: State,
        bounds: Mapping[str, Bounds],
        baseline_has: Iterable[str] = (),
        measured: Iterable[str] = (),
    ) -> State:
        """That of --state, but for the levels that were `measured` since.

        The baseline has a state of its own, and the other load a memory of the month, so that the savings of daily
        runs add up.
        """
        compared = {f"baseline_{name}": name for name in baseline_has}
        state = first_state(self._state, meters.labels, site, otherwise, bounds, compared, ("baseline", "other"))
        return state | {name: otherwise[name] for name in measured}

    def plan(
        self,
        device: Device,
        site: Site,
        meters: Meters,
        first: State,
        over: list[Window],
        advance: Callable[[int], None],
    ) -> Schedule:
        """With one row `excess`: how far each series' cost may be above its optimum, in thousandths."""
        solving, groups = self.solving, list(self._groups(device, site, meters))
        first = {
            name: values for name, values in first.items() if not name.startswith(("baseline_", "other_", STORED_COST))
        }
        tasks = (
            (
                pick_columns(device, columns),
                replace(pick_columns(site, columns), pooled=pooled, name=name),
                pick_columns(first, columns),
            )
            if len(groups) > 1
            else (device, replace(site, pooled=pooled, name=name), first)
            for columns, pooled, name in groups
        )
        many = len(groups) > 1 and len(groups) * len(over) >= _WINDOWS_WORTH_PROCESSES
        if many and self._jobs > 1 and not solving.wants_model:
            results = prefetch(partial(_planned, solving.fresh, over), tasks, self._jobs, processes=True)
        else:
            results = map(partial(_planned, solving.solver, over), tasks)
        whole: Schedule = {}
        for (columns, _, _), (part, stopped, gap) in zip(groups, results, strict=True):
            solving.record(stopped, gap)
            advance(len(columns))
            if len(groups) == 1:
                return part
            for name, values in part.items():
                if name not in whole:
                    whole[name] = np.empty((len(values), len(meters.series)), order="F")
                whole[name][:, columns] = values
        return whole

    def _groups(self, device: Device, site: Site, meters: Meters) -> Iterator[tuple[Ints, bool, str]]:
        """The series of each site, whether they are a pool, and its name."""
        everyone, together = np.arange(len(meters.series)), self.options.coordinate
        if together == "node" and "node" not in meters.keys:
            raise DataError(f"{meters.inputs.frame.name}: has no column node to coordinate by. Give --coordinate all.")
        if site.network:
            yield everyone, True, ""
        # Only a shared limit or a shared load curve ties the series to each other.
        elif together != "none" and (site.limit_kw is not None or site.objective == "variance"):
            keys = [key for key in meters.keys if key == "scenario" or key == together]
            ids = group_ids(meters.labels, keys) if keys else 0 * everyone
            for group in range(ids.max() + 1):
                yield everyone[ids == group], True, meters.name(int(np.argmax(ids == group)), keys)
        elif device.plans_many_at_once(site, self.solving.solver()):
            yield everyone, False, ""
        else:
            yield from ((everyone[column : column + 1], False, meters.name(column)) for column in everyone.tolist())


def _planned(
    new_solver: Callable[[], Solver], over: list[Window], task: tuple[Device, Site, State]
) -> tuple[Schedule, int, float]:
    (device, site, first), solver = task, new_solver()
    plan = schedule(device, site, solver, over, first)
    plan["excess"] = np.zeros_like(plan["draw_kw"][:1])
    plan["excess"][0, 0] = solver.excess if site.minimises_money else 0
    return plan, solver.stopped, 0 if site.minimises_money else solver.worst_gap
