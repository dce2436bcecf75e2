from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from flextools import zones
from flextools.cli.run import Run
from flextools.errors import UsageError, counted, shown
from flextools.models.hydro.accounts import Outcome, compared
from flextools.models.hydro.cuts import Cuts, aiming_at
from flextools.models.hydro.dispatch import dispatched
from flextools.models.hydro.response import Adaptation, Management
from flextools.models.hydro.strategy import Outlook, Valued, valued_weeks
from flextools.models.hydro.system import MM3_PER_HOUR
from flextools.notation import format_span
from flextools.runners._hydro import views
from flextools.runners._hydro.case import Case, read_case
from flextools.runners._hydro.cut_files import cut_columns
from flextools.runners._hydro.outlook import WEEKS_A_YEAR
from flextools.runners._hydro.system import ALL
from flextools.runners._metrics import declared_table, emit_keyed_summary, emit_view
from flextools.runners._solving import Solving
from flextools.solve.horizon import Schedule
from flextools.solve.solver import Solver
from flextools.tables import quantities
from flextools.tables.frame import put_columns

Figures = dict[tuple[str, str], dict[str, float]]
"""By area and week."""

_OF_ADAPTATION = "flexible", "willingness", "inertia"
_OF_MANAGEMENT = (
    *("shiftable", "curtailable", "shift_cost", "curtail_cost"),
    *("peak_hours", "window", "lowest_demand", "reserve_share", "joint"),
)


def main(run: Run) -> None:
    solving, case = Solving(run), read_case(run)
    adaptation, terms = _response(run, case)
    solvers: list[Solver] = []

    def solver() -> Solver:
        for done in solvers:
            solving.record(done.stopped, done.worst_gap)
        solvers[:] = [solving.solver()]
        return solvers[0]

    def solved(noun: str, weeks: Iterable[Schedule]) -> list[Schedule]:
        return list(run.counting(noun, weeks, len(case.weeks)))

    study, cuts, valued = case.study, case.cuts, list[Valued]()
    if cuts is None:
        valued = _valued(run, case, solving)
        cuts = [week.cuts for week in valued]
    else:
        run.settings.unused(("tolerance", "iterations"), "only computed cuts use it", run.note)
        if run.outputs.wants("convergence"):
            run.note("The convergence view is empty, as no cuts were computed.")
    if valued and not study.integer and not solving.wants_model:
        base_weeks = [week.schedule for week in valued]
    else:
        base_weeks = solved("weeks", dispatched(study, cuts, solver))
    outcome = base = Outcome.of(study, base_weeks, case.steps)
    if adaptation or terms:
        weeks = solved("weeks with response", dispatched(study, cuts, solver, adaptation, terms))
        outcome = Outcome.of(study, weeks, case.steps, terms)
    for done in solvers:
        solving.record(done.stopped, done.worst_gap)
    solving.finish()
    _warn_of_shortfalls(run, case, outcome)

    _emit_series(run, case, outcome, base)
    for name, view in (("units", views.units_view), ("reservoirs", views.reservoirs_view), ("flows", views.flows_view)):
        if run.wants(name):
            emit_view(run, name, view(outcome, case.names), case.currency)
    emit_view(run, "cuts", cut_columns(cuts, case.names.reservoirs, case.weeks), case.currency)
    _emit_convergence(run, case, valued)
    if run.wants("summary"):
        figures = _figures(case, cuts, outcome, base)
        figures[ALL, ALL]["gap_pct"] = 100 * solving.worst_gap
        if valued:
            figures[ALL, ALL]["cut_gap_pct"] = 100 * max(week.gaps[-1] for week in valued)
        emit_keyed_summary(
            run, (({"area": area, "week": week}, own) for (area, week), own in figures.items()), case.currency
        )
        if run.wants_report:
            from flextools.report.hydro import hydro_report

            scenario = case.inflows.scenarios[case.inflows.actual]
            run.report(hydro_report(figures, outcome, cuts, scenario, run.settings["dr"], case.currency))


def _response(run: Run, case: Case) -> tuple[Adaptation | None, Management | None]:
    settings, column = run.settings, case.areas.column
    adaptation = terms = None
    if settings["dr"] in ("adapt", "both"):
        shares = column("flexible_pct", "flexible"), column("inertia_pct", "inertia")
        adaptation = Adaptation(*shares, np.array(settings["willingness"]))
        if case.steps * case.study.calendar.step_hours <= 7 * 24:
            run.note("Demand adapts to the prices of a week before, so not in the first seven days. Dispatch more.")
    else:
        settings.unused(_OF_ADAPTATION, "it needs --dr adapt or both", run.note)
    if settings["dr"] in ("dsm", "both"):
        windows = [case.study.calendar.during(window) for window in settings["window"]]
        if windows:
            settings.unused(("peak_hours",), "--window picks the hours", run.note)
        if not (case.study.periods.reserve_up.any() or case.study.periods.reserve_down.any()):
            settings.unused(("reserve_share",), "no area needs a reserve", run.note)
        terms = Management(
            column("shiftable_pct", "shiftable"),
            column("curtailable_pct", "curtailable"),
            column("shift_cost_eur_mwh", "shift_cost"),
            column("curtail_cost_eur_mwh", "curtail_cost"),
            settings["peak_hours"],
            np.logical_or.reduce(windows) if windows else None,
            settings["lowest_demand"],
            settings["reserve_share"],
            settings["joint"],
        )
        for area in np.flatnonzero(terms.shiftable + terms.curtailable > 1 + 1e-9)[:1]:
            raise UsageError(
                f"In {shown(case.names.areas[area])}, {terms.shiftable[area]:.0%} of the load is shiftable and "
                f"{terms.curtailable[area]:.0%} curtailable, which is more than all. Lower --shiftable or "
                "--curtailable."
            )
    else:
        settings.unused(_OF_MANAGEMENT, "it needs --dr dsm or both", run.note)
    return adaptation, terms


def _valued(run: Run, case: Case, solving: Solving) -> list[Valued]:
    study, settings = replace(case.study, integer=False), run.settings
    if len(study.weeks) < WEEKS_A_YEAR and not case.waters.has_target:
        span = format_span(study.calendar.end - study.calendar.start)
        run.note(
            f"The input looks only {span} ahead, and the reservoirs aim to be as full "
            "then as at first. Give a year of load and pick the days with --end, or give them a final_pct."
        )
    inflows = [case.inflows.of(number, study.calendar) for number in range(len(case.inflows.scenarios))]
    outlook = Outlook(inflows, aiming_at(study.system, study.periods, case.waters.target), run.jobs)
    weeks = valued_weeks(study, outlook, len(case.weeks), solving.fresh, settings["tolerance"], settings["iterations"])
    valued = list(run.counting("weeks' water values", weeks, len(case.weeks)))
    if loose := [
        (week.gaps[-1], name)
        for week, name in zip(valued, case.weeks, strict=True)
        if week.gaps[-1] > settings["tolerance"]
    ]:
        run.fall_short(
            f"The cuts of {counted(len(loose), 'week')} did not converge; the worst gap is "
            f"{100 * max(loose)[0]:.2g} %, "
            f"in {max(loose)[1]}. Give more --iterations, or a wider --tolerance."
        )
    return valued


def _warn_of_shortfalls(run: Run, case: Case, outcome: Outcome) -> None:
    calendar, areas = case.study.calendar, case.names.areas
    lacking = outcome["reserve_up_lacking"] + outcome["reserve_down_lacking"]
    for values, names, what in (
        (outcome["rationed"], areas, "MWh of load were shed"),
        (outcome["surplus"], areas, "MWh had no taker, as units ramp too slowly"),
        (lacking, areas, "MW·h of reserve were lacking"),
        (outcome["tank"] * MM3_PER_HOUR, case.names.reservoirs, "Mm³ of water were lacking for a minimum flow"),
    ):
        for step, column in np.argwhere(values > 1e-6)[:1]:
            run.fall_short(
                f"{values.sum() * calendar.step_hours:,.6g} {what}, first in {shown(names[column])} at "
                f"{zones.iso(int(calendar.times[step]), calendar.zone)}."
            )


def _emit_series(run: Run, case: Case, outcome: Outcome, base: Outcome) -> None:
    if not run.wants("series"):
        return
    frame, areas = case.inputs.frame, case.names.areas
    columns = views.long_columns(outcome, {"area": areas}, views.balances(outcome, base))
    rows = np.full((len(areas), case.steps), -1)
    rows[: len(frame.series)] = np.add.outer([own.start + case.first for own in frame.series], np.arange(case.steps))
    given = frame.data.take(pa.array(rows.ravel(), mask=rows.ravel() < 0))
    # A price that came from an earlier run is this command's own to replace.
    if not quantities.candidates(frame, "base_price_eur_mwh"):
        prices = [name for name in quantities.candidates(frame, "price_eur_mwh") if name.startswith("price_")]
        given = given.rename_columns([f"input_{name}" if name in prices else name for name in given.column_names])
    keyed = pa.table({name: columns[name] for name in ("area", "time")})
    table = put_columns(put_columns(keyed, given), keyed)
    run.emit("series", put_columns(table, declared_table(run.command.view("series"), columns, case.currency)))


def _emit_convergence(run: Run, case: Case, valued: Sequence[Valued]) -> None:
    rows = [
        (name, number + 1, week.estimates[number], week.costs[number], 100 * gap)
        for name, week in zip(case.weeks, valued, strict=False)
        for number, gap in enumerate(week.gaps)
    ]
    kinds = np.str_, np.int64, *[np.float64] * 3
    columns: dict[str, object] = {
        column.name: np.array([row[at] for row in rows], kinds[at])
        for at, column in enumerate(run.command.view("convergence").columns)
    }
    emit_view(run, "convergence", columns, case.currency)


def _figures(case: Case, cuts: Sequence[Cuts], outcome: Outcome, base: Outcome) -> Figures:
    weeks = [slice(week.start, min(week.stop, case.steps)) for week in case.study.weeks[: len(cuts)]]
    spans = {ALL: slice(0, case.steps)} | dict(zip(case.weeks, weeks, strict=True))
    areas: dict[str, int | None] = {ALL: None} | {name: at for at, name in enumerate(case.names.areas)}
    figures = {
        (area, week): compared(outcome, base, steps, at) for area, at in areas.items() for week, steps in spans.items()
    }
    ahead = [
        own.at(base["volume"][week.stop - 1]) - own.at(outcome["volume"][week.stop - 1])
        for own, week in zip(cuts, weeks, strict=True)
    ]
    for week, saved in zip(spans, [ahead[-1], *np.diff(ahead, prepend=0)], strict=True):
        system = figures[ALL, week]
        system |= {"water_saved_eur": saved, "saving_eur": system["base_cost_eur"] - system["cost_eur"] + saved}
    return figures
