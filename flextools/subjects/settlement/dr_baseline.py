from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, islice

from flextools.cli.lookalikes import OneSite
from flextools.cli.reading import CommandReader
from flextools.cli.results import Report, Results, Rows, Summary
from flextools.cli.run import Run
from flextools.core.errors import UsageError, listed
from flextools.core.notices import warn
from flextools.core.parallel import prefetch
from flextools.subjects.settlement import views
from flextools.subjects.settlement.accounts import Accounts, Row, method_rows, totals
from flextools.subjects.settlement.commands import DrBaselineOptions
from flextools.subjects.settlement.inputs.events import Call, EventTable, read_events
from flextools.subjects.settlement.inputs.meters import Series, check_alike, series_of
from flextools.subjects.settlement.inputs.terms import rules_of, terms_of
from flextools.subjects.settlement.model.days import Meter
from flextools.subjects.settlement.model.delivery import Settlement, Wanted, settle
from flextools.subjects.settlement.remarks import Remarks
from flextools.tables import quantities
from flextools.tables.frame import KEYS

_OF_EVENTS = "series", "events", "days", "skipped", "meters", "pool", "pool-series"
_BEFORE_PROCESSES = 40
"""So many meters take about as long as workers do to start."""


def main(options: DrBaselineOptions, run: Run) -> Results:
    if options.events is None and (needing := list(filter(run.wants, _OF_EVENTS))):
        raise UsageError(f"The {needing[0]} view needs --events FILE. Without events, give --view methods.")
    every = _each_series(run.reader, options.days.holidays)
    first = next(every)
    events = read_events(options.events, run.reader, first.rows, options.payment)
    run.reader.check_all_used()
    events.warn_of_part_steps(first.calendar)
    if run.wants("series") and (replaced := [name for name in views.RESULTS if name in first.rows.columns]):
        warn(f"{first.rows.name}: its {listed(replaced)} gave way to this run's.")
    compares = run.wants("methods") or run.wants("pool-methods") or run.wants_report
    rules = rules_of(options, events.commonest_hours(first.calendar.zone), compares)
    price = quantities.find(first.rows, "price_eur_mwh")
    terms = terms_of(options.payment, events, quantities.currency_of(first.rows, [price]) if price else None)
    wanted = Wanted(trials=compares or run.wants("summary"), audit=run.wants("days") or run.wants("skipped"))

    accounts, remarks = Accounts(terms, rules.confidence), Remarks(rules.method, bool(first.keys))
    tables, together = views.Tables(terms, first.calendar.zone), views.PoolSeries(first.calendar)
    with run.progress("meters") as advance:
        for series, calls, own in _settled(chain([first], every), events, partial(settle, rules, wanted), run.jobs):
            check_alike(first, series)
            rows = accounts.add(series, calls, own)
            remarks.add(series, own, rows)
            yield Rows("series", partial(views.series_table, series, calls, own))
            if run.wants("pool-series"):
                together.add(series, calls, own)
            for view, content in _of_a_meter(series, calls, own, rows, wanted).items():
                if run.wants(view):
                    yield Rows(view, tables.of(view, [row | series.keys for row in content], list(series.keys)))
            advance(1)
    remarks.finish()
    events.warn_of_unmatched()

    yield Rows("pool", lambda: tables.of("pool", accounts.pool()))
    yield Rows("pool-series", together.columns)
    yield Rows("pool-methods", lambda: tables.of("pool-methods", accounts.pool_methods()))
    figures = accounts.summary()
    hidden = {"increased_kwh", "committed_kwh", "shortfall_kwh", "penalty_eur", "payment_eur"} - terms.shown
    yield Summary({name: value for name, value in figures.items() if name not in hidden}, terms.currency)
    if run.wants_report:
        from flextools.subjects.settlement.report import settlement_report

        yield Report(settlement_report(first, accounts, rules, terms))


def _each_series(reader: CommandReader, holidays: str | None) -> Iterator[Series]:
    for frame in reader.stream(reader.input, KEYS):
        yield from series_of(frame, reader.columns(frame, OneSite(None)), holidays)


def _settled(
    every: Iterable[Series], events: EventTable, work: Callable[[Meter], Settlement], jobs: int
) -> Iterator[tuple[Series, list[Call], Settlement]]:
    waiting: deque[tuple[Series, list[Call]]] = deque()

    def meter_of(series: Series) -> Meter:
        calls, values = events.of(series.name, series.calendar), series.values
        waiting.append((series, calls))
        own = tuple(call.event for call in calls)
        return Meter(series.calendar, values["load_kw"], own, values.get("temp_out_c"), values.get("solar_w_m2"))

    def results(meters: Iterator[Meter]) -> Iterator[Settlement]:
        yield from map(work, islice(meters, _BEFORE_PROCESSES if jobs > 1 else None))
        if further := next(meters, None):
            yield from prefetch(work, chain([further], meters), jobs, processes=True)

    for settlement in results(map(meter_of, every)):
        yield *waiting.popleft(), settlement


def _of_a_meter(
    series: Series, calls: list[Call], own: Settlement, events: list[Row], wanted: Wanted
) -> dict[str, list[Row]]:
    pairs = zip(calls, own.deliveries, strict=True)
    days = [row for call, delivery in pairs if wanted.audit for row in views.day_rows(series, call, delivery)]
    return {
        "events": events,
        "methods": method_rows(own.scores, {own.method: 1}),
        "days": [row for row in days if not row["reason"]],
        "skipped": [row for row in days if row["reason"]],
        "meters": [totals(events) | {"method": own.method}],
    }
