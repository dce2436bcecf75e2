import numpy as np

from flextools import zones
from flextools.arrays import Floats, Ints
from flextools.cli.run import Run
from flextools.errors import DataError, counted
from flextools.models.ace.forecast import FEWEST_PERIODS, Periods, Regression, learning, persistence
from flextools.notation import format_duration
from flextools.runners._ace.live import Forecaster, follow
from flextools.runners._ace.measurements import StoredModel, model_columns, open_loop, series_table, stored_model
from flextools.runners._metrics import emit_summary, emit_view
from flextools.runners._settlement import Settlement, settlement_of, step_of


def main(run: Run) -> None:
    settings, model = run.settings, stored_model(run)
    if settings["follow"]:
        follow(run, Forecaster(run, model))
        return
    frame = run.reader.read(run.input)
    run.reader.check_all_used()
    ace, plan = open_loop(run, frame)
    step = step_of(frame)
    if model and model.step != step:
        own = format_duration(model.step).replace(" ", "")
        raise DataError(f"{model.name}: is for another step. Give --step {own}, or fit it anew.")
    settlement = settlement_of(frame, step, model.isp if model else settings["isp"] or 60)
    if np.isnan(ace).all():
        raise DataError(f"{frame.name}: has no value of the ACE. Is it the right column?")
    if settings["fill"] == "linear":
        run.note("--fill linear bridges a gap with a later value, which flatters the forecasts. --fill hold does not.")
    periods = Periods(
        settlement.starts // settlement.seconds,
        settlement.seconds,
        settlement.by_period(ace),
        None if plan is None else settlement.by_period(plan),
    )
    complete = np.flatnonzero(periods.complete)
    if incomplete := len(periods.number) - len(complete):
        bridgeable = not periods.complete[1:-1].all()
        first = zones.iso(int(settlement.starts[periods.complete.argmin()]), frame.zone)
        run.note(
            f"{frame.name}: {counted(incomplete, 'period')} with steps missing, the first at {first}, got no "
            f"ace_final_mwh.{' --fill hold bridges gaps.' * (bridgeable and not settings['fill'])}"
        )
    learns = settings["method"] == "regression" and not model
    if (learns or (run.wants("model") and not model)) and len(complete) < FEWEST_PERIODS:
        raise DataError(
            f"{frame.name}: a regression needs {FEWEST_PERIODS} whole periods, and it has {len(complete)}. Give more, "
            "or --model."
        )
    plain = persistence(periods)
    forecast = model.regression.forecast(periods) if model else learning(periods) if learns else plain
    if run.wants("series"):
        run.emit("series", series_table(run, frame, settlement, ace, forecast, periods.final_mwh))
    if run.wants("model"):
        regression = model.regression if model else Regression.fitted(periods, complete)
        until = model.trained_until if model else int(settlement.starts[complete[-1]]) + settlement.seconds
        emit_view(run, "model", model_columns(regression, settlement, until))

    tested = _test_periods(run, settlement, complete, model)
    misses = [each[tested, :-1] - periods.final_mwh[tested, None] for each in (forecast, plain)]
    by_minute = {"minute": settlement.minutes[:-1]} | _errors(*misses)
    emit_view(run, "errors", by_minute)
    figures = {name: float(each[0]) for name, each in _errors(*(each.reshape(-1, 1) for each in misses)).items()}
    figures |= {"ace_mwh": np.abs(periods.final_mwh[tested]).mean() if len(tested) else np.nan}
    figures |= {"test_periods": len(tested), "periods": len(periods.number), "incomplete_periods": incomplete}
    emit_summary(run, figures)
    if run.wants_report:
        from flextools.report.balancing import forecast_report

        run.report(forecast_report(figures, by_minute, "regression" if model or learns else "persistence"))


def _test_periods(run: Run, settlement: Settlement, complete: Ints, model: StoredModel | None) -> Ints:
    """A stored model is tested on all that it has not seen, unless a share is asked for."""
    share = 1 if model and not run.settings.given("test_share") else run.settings["test_share"]
    tested = complete[-max(round(share * len(complete)), 1) :]
    if model and settlement.starts[0] < model.trained_until:
        tested = tested[settlement.starts[tested] >= model.trained_until]
        run.note(
            f"{model.name}: learnt from periods until {zones.iso(model.trained_until, settlement.zone)}, so forecasts "
            f"before then are too good. The errors leave them out, and have {counted(len(tested), 'period')} left."
        )
    return tested


def _errors(misses: Floats, plain_misses: Floats) -> dict[str, Floats]:
    """For each column."""
    count = len(misses) or np.nan
    own, plain = (np.abs(each).sum(axis=0) / count for each in (misses, plain_misses))
    errors = {
        "mae_mwh": own,
        "persistence_mae_mwh": plain,
        "improvement_pct": 100 - 100 * own / np.where(plain > 1e-9, plain, np.nan),
        "rmse_mwh": np.sqrt((misses**2).sum(axis=0) / count),
        "bias_mwh": misses.sum(axis=0) / count,
    }
    return {name: np.round(values, 6) + 0.0 for name, values in errors.items()}
