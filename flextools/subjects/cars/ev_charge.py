from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from flextools.cli.options import Option
from flextools.cli.results import Report, Results, Rows
from flextools.cli.run import Run
from flextools.cli.scenarios import as_columns, scenario_views
from flextools.core.arrays import Floats
from flextools.core.notices import warn
from flextools.scheduling.inputs.pv import has_pv, site_pv_kw
from flextools.scheduling.inputs.site_states import state_table
from flextools.scheduling.inputs.sites import scenario_label, sites_of
from flextools.scheduling.options import PlanOptions, TariffOptions
from flextools.subjects.cars.commands import EV_CHARGE, CarOptions, EvChargeOptions
from flextools.subjects.cars.model.stays import FLEX, SCHEMES, SMART, TOU
from flextools.subjects.cars.study import Study
from flextools.subjects.cars.views import SchemeFigures, figures_of, record_counts, series_tables, session_table

_OPTIONS_OF: dict[tuple[int, ...], tuple[Option[Any], ...]] = {
    (SMART,): (
        CarOptions.window,
        CarOptions.v2g,
        CarOptions.min_charge_time,
        EvChargeOptions.no_show,
        EvChargeOptions.smart_price,
        PlanOptions.minimise,
        PlanOptions.lookahead,
    ),
    (TOU, FLEX): (EvChargeOptions.elasticity, EvChargeOptions.elasticity_form),
    (TOU,): (TariffOptions.tou, TariffOptions.tou_history),
}


def main(options: EvChargeOptions, run: Run) -> Results:
    study = Study(options, run.reader, run.outputs.file)
    mix = {SCHEMES.index(name): share for name, share in options.scheme}
    compared = options.compare or ()
    summaries: dict[str, list[SchemeFigures]] = {}
    curves: dict[str, list[Floats]] = {}
    rows, states = [], []
    with run.progress("scenarios") as advance:
        for meters in sites_of(run.reader, options.plan.holidays, options.site_limit_kw):
            pv, calendar = site_pv_kw(options.pv, meters), meters.inputs.calendar
            outside = study.cars.outside(calendar, study.planner.is_one_of_many)
            result = study.result(meters, pv, mix, own_schemes=not options.given(EvChargeOptions.scheme))
            schemes = np.unique(result.charged.stays.scheme).tolist() or list(mix)
            if "ev_kw" in meters.inputs.frame.columns:
                name = meters.inputs.frame.name
                warn(f"{name}: has ev_kw already. Those cars stay in load_kw, but ev_kw is now these.")
            if run.wants("series"):
                for piece in series_tables(meters, pv if has_pv(options.pv) else None, result, schemes):
                    yield Rows("series", piece)
            states += [study.state(meters, result)] if run.wants("state") else []
            records, steps = study.cars.sessions(calendar), len(result.charged.draw_kw)
            yield Rows("sessions", partial(session_table, records, meters, result))
            own = SCHEMES[schemes[0]] if len(schemes) == 1 else "all"
            parts = {own: figures_of(result) | record_counts(records, result, outside)}
            parts |= {SCHEMES[scheme]: figures_of(result, scheme) for scheme in schemes if own == "all"}
            curves.setdefault("Price", []).append(result.site.rates.spot[:steps, 0])
            curves.setdefault(own, []).append(result.charged.draw_kw)
            # People at a terminal want to know what the scheme is worth.
            for name in [name for name in compared or ["dumb"] * (run.wants_report and own != "all") if name != own]:
                other = study.result(meters, pv, {SCHEMES.index(name): 1.0}, plan=name)
                label = "only " * (own == "all") + name
                states += [study.state(meters, other, name)] if run.wants("state") and compared else []
                parts[label] = figures_of(other)
                curves.setdefault(label, []).append(other.charged.draw_kw)
            for name, summary in parts.items():
                summaries.setdefault(name, []).append(summary | {"gap_pct": 100 * study.planner.solving.worst_gap})
                if compared or own == "all":
                    rows.append(scenario_label(meters) | {"scheme": name} | summaries[name][-1])
                elif name == own:
                    rows.append(scenario_label(meters) | summaries[name][-1])
            advance(1)

    study.cars.check_unmet(max(each["unmet_kwh"] for each in summaries[own]), options.site_limit_kw)
    for users, own_options in _OPTIONS_OF.items():
        if not set(users) & set(study.tariffs) and not (users == (TOU,) and options.tariff.tariff == "tou"):
            study.planner.ignores(f"With no {' or '.join(SCHEMES[each] for each in users)} cars, the run", *own_options)
    if compared and not run.wants("summary") and not run.wants("scenarios"):
        warn("--compare shows only in the summary. Give --view summary, or --report.")
    study.planner.solving.finish()
    yield Rows("state", lambda: state_table(states, EV_CHARGE.view("state")))
    yield from scenario_views(EV_CHARGE, as_columns(rows), result.site.rates.currency)
    if run.wants_report:
        from flextools.subjects.cars.report import charging_report

        tariffs = {SCHEMES[scheme]: tariff for scheme, tariff in sorted(study.tariffs.items())}
        yield Report(
            charging_report(summaries, curves, replace(calendar, steps=steps), tariffs, result.site.rates.currency)
        )
