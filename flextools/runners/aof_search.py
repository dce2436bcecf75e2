from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from flextools.cli.run import Run
from flextools.errors import DataError, UsageError, counted, listed
from flextools.models.ace.appraisal import Prices, costs, figures
from flextools.models.ace.orders import Reserve
from flextools.models.ace.search import Weights, on_front
from flextools.runners._ace.history import read_history
from flextools.runners._ace.live import Dispatcher, follow
from flextools.runners._ace.strategies import Policy, order_columns, policy_columns, stored_policy
from flextools.runners._ace.study import Study, study_of
from flextools.runners._metrics import emit_summary, emit_view
from flextools.tables.frame import time_column

_PARETO_WEIGHTS = (0, 0), (0.1, 0.01), (0.3, 0), (0.6, 0), (0, 0.05), (0, 0.15), (0.3, 0.1)
"""Of energy and of power."""
_TRADE_OFFS = {
    "supplied": "supplied_per_period_mwh",
    "cancelled": "cancelled_mwh",
    "overregulated": "overregulated_mwh",
    "power": "mean_order_mw",
}


def main(run: Run) -> None:
    settings = run.settings
    if settings["params"] and run.wants("pareto"):
        run.note(
            "The pareto view makes strategies of its own. It takes only the days, ramp and preparation of --params."
        )
    elif settings["params"]:
        bounds = next(group.options for group in run.command.groups if group.title == "Bounds")
        keys = ["activations", "iterations", "seed", *(option.key for option in bounds)]
        settings.unused(keys, "--params needs no search", run.note)
    if settings["follow"]:
        if not settings["params"]:
            raise UsageError("--follow applies a stored strategy. Give --params FILE, from --save params=FILE.")
        follow(run, Dispatcher(run, stored_policy(run, settings["isp"])))
        return
    weights = Weights(*(settings[f"weight_{name}"] for name in ("surplus", "shortage", "energy", "power")))
    study, policy = _prepared(run)
    if run.wants("pareto"):
        emit_view(run, "pareto", _pareto(run, study, weights))
    if not any(run.wants(view.name) for view in run.command.views if view.name != "pareto"):
        return
    if not policy.by_days:
        count = settings["activations"]
        if not settings.given("activations") and (most := study.bounds(run).most) < count:
            run.note(f"The strategy has {counted(count := most, 'activation')}, since no more fit in the bounds.")
        with run.progress("generations", settings["iterations"] * len(study.by_days)) as advance:
            policy = replace(policy, by_days=study.search(run, count, weights, advance))
    _write(run, study, policy, weights)


def _prepared(run: Run) -> tuple[Study, Policy]:
    """The policy has no strategies yet, unless they are stored ones."""
    settings, history = run.settings, read_history(run)
    if settings["params"]:
        policy = stored_policy(run, history.isp)
        kinds = list(policy.by_days)
        if off := [str(m) for each in policy.by_days.values() for m in each.minute[0] if m % history.every]:
            raise DataError(
                f"{history.name}: has a forecast every {counted(history.every, 'minute')}, and none in minute "
                f"{listed(off)} of --params. Change those, or give ace-forecast finer data."
            )
    else:
        policy = Policy(Reserve(history.isp, settings["ramp"], settings["preparation"]), {}, settings["holidays"])
        kinds = ["working", "non-working"] if settings["days"] == "apart" else [settings["days"]]
        if not settings["test_share"]:
            run.note("--test-share 0 tests on the periods that it trains on, which flatters the strategy.")
    if kinds == ["all"] and settings.by_flag("holidays"):
        run.note("--holidays was not used, since one strategy serves all days. Give --days apart.")
    return study_of(run, history, policy.reserve, kinds, policy.holidays), policy


def _write(run: Run, study: Study, policy: Policy, weights: Weights) -> None:
    history, prices, studied = study.history, run.settings.build(Prices), study.studied
    (periods, changes), params = study.results(policy.by_days), policy_columns(policy)
    if not periods["orders"].any():
        run.note("The strategy never orders. Compare its ignore_mwh with the size of the forecasts.")
    emit_view(run, "params", params)
    if run.wants("periods"):
        columns = {name: np.round(each[studied], 6) + 0.0 for name, each in (periods | costs(periods, prices)).items()}
        labels = {
            "time": time_column(history.starts[studied], history.zone),
            "set": pa.array(["train", "test"]).take(study.late[studied].astype(np.int64)),
            "jump": study.jumped[studied].astype(np.int64),
        }
        emit_view(run, "periods", columns | labels)
    if run.wants("orders"):
        emit_view(run, "orders", order_columns(changes, policy.reserve, history.zone))
    found, unfiltered = figures(periods, study.test, prices), figures(periods, studied & study.late, prices)
    found |= {f"unfiltered_{name}": unfiltered[name] for name in ("ace_before_mwh", "ace_after_mwh", "saving_eur")}
    trained = {days: int((among & study.training).sum()) for days, among in study.by_days.items()}
    total = sum(n * study.objective(days, weights)(policy.by_days[days])[0] for days, n in trained.items() if n)
    found |= {
        "train_objective": total / (sum(trained.values()) or np.nan),
        "periods": len(studied) + history.incomplete,
        "dropped_incomplete": history.incomplete,
        "dropped_days": int((~studied).sum()),
        "dropped_jumps": int((studied & study.jumped).sum()),
        "train_periods": sum(trained.values()),
    }
    emit_summary(run, {name: round(float(value), 6) + 0.0 for name, value in found.items()})
    if run.wants_report:
        from flextools.report.balancing import strategy_report

        run.report(strategy_report(found, params))


def _pareto(run: Run, study: Study, weights: Weights) -> dict[str, Any]:
    bounds, prices, rows = study.bounds(run), run.settings.build(Prices), []
    counts = range(1, min(bounds.most, 5) + 1)
    if len(counts) < 5:
        run.note(f"The pareto view stops at {counted(counts[-1], 'activation')}, since no more fit in the bounds.")
    searches = len(counts) * len(_PARETO_WEIGHTS) * len(study.by_days)
    with run.progress("generations", searches * run.settings["iterations"]) as advance:
        for count in counts:
            for energy, power in _PARETO_WEIGHTS:
                by_days = study.search(run, count, replace(weights, energy=energy, power=power), advance)
                labels = {"activations": count, "weight_energy": energy, "weight_power": power}
                rows.append(labels | figures(study.results(by_days)[0], study.test, prices))
    columns = {name: np.round([row[name] for row in rows], 6) for name in rows[0]}
    return columns | {
        f"front_{name}": on_front(columns["ace_after_mwh"], columns[against]) for name, against in _TRADE_OFFS.items()
    }
