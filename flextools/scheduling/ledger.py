"""The views of a device's schedules, gathered batch by batch of meters."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from flextools.cli.declare import Column, Command
from flextools.cli.results import Report, Results, Rows, declared_table
from flextools.cli.scenarios import scenario_views
from flextools.core.arrays import Floats
from flextools.core.calendar import Calendar
from flextools.core.errors import counted, listed
from flextools.core.notices import fall_short, warn
from flextools.core.units import in_currency
from flextools.scheduling.inputs.sites import Meters, scenario_of
from flextools.scheduling.inputs.states import FORMAT, STORED_COST
from flextools.scheduling.model.figures import Figures, peak_figures, sums_beside_baseline, with_ratios
from flextools.scheduling.model.planning import prefixed_with, without_prefix
from flextools.scheduling.model.site import Site
from flextools.scheduling.model.stored_value import carry_stored_cost, value_of_level_change
from flextools.scheduling.planner import SeriesPlanner
from flextools.solve.horizon import Schedule, State
from flextools.tables.frame import beside, stack, time_column
from flextools.tables.series import different_periods, long_table
from flextools.tables.sums import SeriesSums

_NOTHING = 1e-5


@dataclass(frozen=True)
class Outcome:
    meters: Meters
    site: Site
    first: State
    schedule: Schedule
    baseline: Schedule
    columns: Mapping[str, Floats]
    """The device's own, for the series view."""
    sums: Figures
    """The device's own figures, all of which add up over series."""


class Ledger:
    _calendar: Calendar
    _currency: str

    def __init__(
        self,
        command: Command,
        planner: SeriesPlanner,
        baseline: str,
        own_ratios: Callable[[Figures], Figures],
        wants: Callable[[str], bool],
    ) -> None:
        self._command, self._planner, self._baseline, self._own_ratios = command, planner, baseline, own_ratios
        self._wants = wants
        self._totals = SeriesSums()
        self._parts: list[tuple[pa.Table, Figures]] = []
        self._scenarios: list[tuple[str, ...]] = []
        self._labels: dict[tuple[str, ...], object] = {}
        self._names: list[str] = []
        self._curves: dict[tuple[str, ...], Floats] = {}
        """For each scenario: the net load, that of the baseline, and the price."""

    def add(self, outcome: Outcome) -> Results:
        meters, site, draw = outcome.meters, outcome.site, outcome.schedule["draw_kw"]
        calendar, base = replace(site.calendar, steps=len(draw)), site.base_kw[: len(draw)]
        if self._parts and calendar != self._calendar:
            raise different_periods(meters.inputs.frame)
        self._calendar, self._currency = calendar, site.rates.currency
        yield from self._series(outcome)
        labels = {name: meters.labels[name] for name in meters.keys}
        loads = np.array([base + draw, base + outcome.baseline["draw_kw"]])
        sums = sums_beside_baseline(site, draw, outcome.baseline["draw_kw"], outcome.first) | outcome.sums
        sums |= {"dwellings": meters.count, "excess": outcome.schedule["excess"][0]}
        ends = _end_state(outcome)
        if STORED_COST in outcome.first:
            sums["stored_change_eur"], ends[STORED_COST] = _stock(outcome, loads, sums["monthly_saving_eur"])
        yield Rows("state", beside(labels, self._state_table(ends, site.rates.charges.mark, len(meters.series))))

        figures = self._figures(sums, loads)
        self._parts.append(
            (beside(labels, declared_table(self._command.view("buildings"), figures, self._currency)), sums)
        )
        self._scenarios += (scenarios := scenario_of(meters))
        self._names += [meters.name(column) for column in range(len(scenarios))]
        for scenario in dict.fromkeys(scenarios):
            among = np.array([scenario == each for each in scenarios])
            curves = self._curves.setdefault(scenario, np.zeros((3, len(draw))))
            curves[:2] += loads @ among
            if scenario:
                self._labels[scenario] = meters.labels["scenario"][int(np.argmax(among))].as_py()
            curves[2] = site.rates.retail[: len(draw), np.argmax(among)]

    def check(self, name: str, message: Callable[[float], str]) -> None:
        """Warn of a figure that should be zero, or with --strict fail."""
        values = np.concatenate([self._own_ratios(sums).get(name, sums.get(name)) for _, sums in self._parts])
        if (wrong := values > _NOTHING).any():
            worst = int(np.nanargmax(values))
            others = f", and {counted(int(wrong.sum()) - 1, 'other')} less" if wrong.sum() > 1 else ""
            where = f" That is the series{self._names[worst]}{others}." if len(values) > 1 else ""
            fall_short(message(values[worst]) + where)

    def total(self, name: str) -> float:
        return sum(float(sums[name].sum()) for _, sums in self._parts)

    def explain_loss(self, causes: Mapping[str, object]) -> None:
        saving = sum(float(with_ratios(sums)["saving_eur"].sum()) for _, sums in self._parts)
        limit = {"--site-limit-kw": self._planner.options.site_limit_kw}
        self._planner.explain_loss(saving, self._currency, {**limit, **causes})

    def finish(self, title: str, report: bool) -> Results:
        currency = self._currency
        yield Rows("buildings", stack([table for table, _ in self._parts]))
        for table in self._totals.tables():
            yield Rows("total", table)
        numbers = {scenario: number for number, scenario in enumerate(self._curves)}
        owner = [numbers[scenario] for scenario in self._scenarios]
        sums = {
            name: np.bincount(owner, np.concatenate([part[name] for _, part in self._parts])).astype(np.float64)
            for name in self._parts[0][1]
        }
        cost = "purchase_cost_eur" if self._planner.options.minimise == "purchase" else "cost_eur"
        self._planner.solving.record_money(sums["excess"], sums[cost])
        self._planner.solving.finish()
        curves = np.stack(list(self._curves.values()), axis=-1)
        figures = self._figures(sums, curves[:2]) | {
            "gap_pct": np.full(len(numbers), 100 * self._planner.solving.worst_gap)
        }
        labels = {"scenario": list(self._labels.values())} if self._scenarios[0] else {}
        spreads = yield from scenario_views(self._command, labels | figures, currency)
        if report:
            from flextools.scheduling.report import schedule_report

            assert self._planner.tariff
            means = {name: each.mean for name, each in spreads.items()}
            parts = title, self._baseline, means, curves, self._calendar, self._planner.tariff
            yield Report(schedule_report(*parts, currency))

    def _state_table(self, ends: dict[str, Any], mark: str | None, count: int) -> pa.Table:
        """In the lowest format that holds it. The columns that only this tariff has come last."""
        view, calendar = self._command.view("state"), self._calendar
        if mark or STORED_COST in ends:
            ends["format"] = np.full(count, FORMAT if mark else 2)
        ends |= {"time": time_column(np.full(count, calendar.end), calendar.zone)} | (
            {"tariff": [mark] * count} if mark else {}
        )
        declared = {column.name for column in view.columns}
        further = (Column(name, "") for name in ends if "month_" in name and name not in declared)
        return declared_table(replace(view, columns=(*view.columns, *further)), ends, self._currency)

    def _figures(self, sums: Figures, loads: Sequence[Floats] | Floats) -> Figures:
        figures = with_ratios(sums) | peak_figures(loads[0]) | peak_figures(loads[1], "baseline_")
        figures |= self._own_ratios(figures)
        return {name.replace("baseline", self._baseline): values for name, values in figures.items()}

    def _series(self, outcome: Outcome) -> Results:
        meters, schedule = outcome.meters, outcome.schedule
        frame, steps = meters.inputs.frame, len(schedule["draw_kw"])
        device = next(name for name in outcome.columns if name != "pv_kw")
        if device in frame.columns:
            warn(f"{frame.name}: has {device} already, so its load_kw may hold that device, and now gets another.")
        if not self._wants("series") and not self._wants("total"):
            return
        if replaced := [name for name in outcome.columns if name in frame.columns and name != "temp_in_c"]:
            warn(f"{frame.name}: its {listed(replaced)} gave way to the schedule's.")
        results = {
            **outcome.columns,
            in_currency("tariff_eur_mwh", self._currency): outcome.site.rates.retail[:steps],
            **meters.running_totals(
                outcome.site, *(schedule[name] for name in ("draw_kw", "can_reduce_kw", "can_increase_kw"))
            ),
        }
        for piece in long_table(meters.labels, meters.inputs, meters.series, results):
            yield Rows("series", piece)
            if self._wants("total"):
                self._totals.add(piece, steps)


def _stock(outcome: Outcome, loads: Floats, monthly_saving: Floats) -> tuple[Floats, Floats]:
    """The worth of the store's change of level, and what its last level has cost."""
    levels = np.concatenate([outcome.columns["stored_kwh"][:1], outcome.schedule["stored_kwh"]])
    worth = value_of_level_change(outcome.site, levels, loads[0], loads[1], monthly_saving)
    usual = np.maximum(outcome.site.rates.retail.mean(axis=0), 0) / 1000
    return carry_stored_cost(levels[0], levels[-1], worth, outcome.first[STORED_COST], usual)


def _end_state(outcome: Outcome) -> dict[str, Any]:
    levels, steps = outcome.schedule | prefixed_with(outcome.baseline, "baseline"), len(outcome.schedule["draw_kw"])
    ends = {name: values[-1] for name, values in levels.items()}
    for whose, kw in (("baseline", outcome.baseline["draw_kw"]), ("other", 0.0)):
        ends |= prefixed_with(
            outcome.site.memory_after(slice(0, steps), without_prefix(outcome.first, whose), kw), whose
        )
    return {name: np.round(ends[name], 10) for name in outcome.first if name != STORED_COST}
