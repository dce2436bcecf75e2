from flextools.cli.results import Report, Results, Summary
from flextools.cli.run import Run
from flextools.core.notices import warn
from flextools.core.parallel import prefetch
from flextools.scheduling.solving import SolverSession
from flextools.subjects.portfolio.commands import DerFlexOptions
from flextools.subjects.portfolio.inputs.accepted import deliver_bids, read_bids
from flextools.subjects.portfolio.inputs.baselines import Baselines
from flextools.subjects.portfolio.inputs.devices import read_devices
from flextools.subjects.portfolio.inputs.surroundings import read_series, surroundings_of, terms_of
from flextools.subjects.portfolio.model.bids import BidCurves
from flextools.subjects.portfolio.model.devices import Group
from flextools.subjects.portfolio.model.envelope import Envelope, PoolEnvelope, envelope_of
from flextools.subjects.portfolio.model.pool import Offers, ScheduledGroup, groups_of, offers_of, plan_baselines
from flextools.subjects.portfolio.views import PoolViews, dispatch_figures


def main(options: DerFlexOptions, run: Run) -> Results:
    solving, reader, market = SolverSession(options.solver, run.outputs.file), run.reader, options.market
    inputs, currency = read_series(reader)
    calendar = inputs.calendar
    table = read_devices(options, reader, calendar.step, currency)
    around = surroundings_of(inputs, table, reader.options.fill, options.location)
    terms = terms_of(options.product, around, solving)
    baselines = Baselines(options.baselines, reader, table, calendar)
    bids = read_bids(market, reader, table, calendar, terms)
    views = PoolViews(options, inputs, table, currency)
    priced = any(map(run.wants, ("bids", "offers", "summary")))

    def assess(group: Group) -> tuple[ScheduledGroup, Offers, Envelope]:
        with terms.solver() as solver:
            own = plan_baselines(group, terms, options.baseline == "habit", baselines.given, solver)
        baselines.check(own, terms)
        offers = offers_of(own, terms, priced=priced)
        return own, offers, envelope_of(own, offers)

    pool, curves = PoolEnvelope(terms, views.group_of), []
    with run.progress("devices", len(table.names)) as advance:
        groups = groups_of(table.devices, around)
        for own, offers, envelope in prefetch(assess, groups, 1 if solving.wants_model else run.jobs):
            pool.add(own, envelope)
            if priced:
                curves.append(BidCurves.of(offers, views.group_of, market.price_step))
            if run.wants("offers"):
                yield views.offers(offers)
            advance(len(own.group.rows))
    baselines.warn_of_violations()
    if options.relay and (run.wants("envelope") or run.wants("summary")):
        pool.relay(run.counting("steps", range(terms.starts), terms.starts))
    deliveries = deliver_bids(pool.scheduled, terms, bids, options.relay)
    solving.finish()

    yield views.envelope(pool.sums)
    bidden = BidCurves.merged(curves).at_least(market.min_bid_kw) if priced else None
    if bidden:
        yield views.bids(bidden)
        if run.outputs.wants("bids") and not bidden.sums[0].any():
            warn("There are no bids. Give a smaller --min-bid-kw or a shorter --duration, or --group all.")
    yield from views.activations(bids, deliveries)
    if run.wants("dispatch") or run.wants("series"):
        yield from views.schedules(pool, run.wants("dispatch"))
    if bidden and run.wants("summary"):
        figures = pool.figures(bidden, market.price_step) | dispatch_figures(bids, deliveries, terms, market.nomination)
        figures |= {"devices": len(table.names), "installed_kw": table.devices.values["power_kw"].sum()}
        yield Summary(figures | {"gap_pct": 100 * solving.worst_gap}, currency)
        if run.wants_report:
            from flextools.subjects.portfolio.report import flexibility_report

            yield Report(flexibility_report(figures, pool, calendar, currency))
