from flextools.cli import kinds
from flextools.cli.common import INPUT, METRIC_COLUMNS, TIME
from flextools.cli.declare import Column, Command, Example, Group, Option, View

_OPTIONS = (
    Option("isp", kinds.ISP, "Length of the settlement period. Without it, the model's, or 60."),
    Option(
        "method",
        kinds.choice("persistence", "regression"),
        "The flow stays as it is (1.1); or a correction to that, learnt from earlier periods.",
        "persistence",
    ),
    Option("model", kinds.FILE, "Apply a regression that the model view stored."),
    Option("shortage-positive", kinds.FLAG, "The input counts a shortage, or an import, as positive."),
    Option("test-share", kinds.share(0.001), "Share of the periods, at the end, to measure the error on.", "33.333%"),
    Option("follow", kinds.FLAG, "Answer each line as it arrives. Lines are a minute apart, unless --step says so."),
)
_MINUTE = Column("minute", "The last minute of the period that the step covers, from 1.")
_ERRORS = (
    Column("mae_mwh", "Mean absolute error of the forecast, out of sample."),
    Column("persistence_mae_mwh", "That of persistence, on the same steps."),
    Column("improvement_pct", "By how much it is less than that."),
    Column("rmse_mwh", "Root of the mean square error."),
    Column("bias_mwh", "Mean of forecast less outcome."),
)
_MODEL = (
    _MINUTE,
    Column("isp_min", "Length of the period."),
    Column("trained_until_epoch", "End of the last period that it learnt from, since 1970.", "s"),
    Column("low_mw", "A value below this is an outlier."),
    Column("high_mw", "Likewise above."),
    Column("offset_mw", "Constant of the correction."),
    Column("now", "Weight of the present ACE."),
    Column("last", "Of the step before, less the present."),
    Column("so_far", "Of the period's mean so far, likewise."),
    Column("first", "Of its first step, likewise."),
    Column("before", "Of the mean of the period before, likewise."),
    Column("before_ahead", "Of the change that followed this step in that period."),
    Column("day", "Of the ACE 24 hours ago, less the present."),
    Column("day_ahead", "Of the change that followed it."),
    Column("plan_ahead", "Of the coming change of the plan."),
)

COMMAND = Command(
    name="ace-forecast",
    summary="Forecast each settlement period's final area control error, step by step.",
    description=(
        "Gives at every step the energy by which the area will have missed its plan when the period ends, if no "
        "reserves are activated. A surplus is positive. No forecast uses a later measurement.\n\n"
        "The input has the ACE, or the actual and the planned net export, at any step that divides the period. A "
        "period with a gap gets forecasts, but no final value."
    ),
    arguments=(INPUT,),
    reads=(
        TIME,
        Column("ace_mw", "The area control error.", optional=True),
        Column("actual_mw", "The net export, in place of that.", optional=True),
        Column("plan_mw", "Its plan, which is known for the whole period.", optional=True),
        Column("system_surplus_mw", "The system imbalance, where there is none of those.", optional=True),
        Column("activated_mw", "Reserves that were activated, to be taken out. Upward is positive.", optional=True),
    ),
    groups=(Group("Forecast", _OPTIONS),),
    views=(
        View(
            "series",
            "The input's columns, and the forecast.",
            (
                Column("open_loop_ace_mw", "The ACE without activations, with a surplus positive."),
                Column("isp_start", "Start of the settlement period."),
                Column("isp_min", "Its length."),
                _MINUTE,
                Column("ace_forecast_mwh", "The period's ACE, as expected once this step is known."),
                Column("ace_final_mwh", "As it came to be. Empty with --follow."),
            ),
        ),
        View("errors", "The error on the test periods, by minute.", (_MINUTE, *_ERRORS)),
        View("model", "The regression on all the input, for --model.", _MODEL),
        View(
            "summary",
            "The error on the test periods, over all steps but their last.",
            METRIC_COLUMNS,
            (
                *_ERRORS,
                Column("ace_mwh", "Mean absolute ACE of those periods."),
                Column("test_periods", "Their number."),
                Column("periods", "All periods with a row."),
                Column("incomplete_periods", "Those with a gap."),
            ),
        ),
    ),
    examples=(
        Example(
            "What a regression gains, minute by minute",
            "flextools example ace-forecast\n"
            "ace-forecast scada.csv --method regression --view errors --save model=model.csv",
        ),
        Example(
            "That model on a feed, as from tail -f", "head -n 100 scada.csv | ace-forecast --follow --model model.csv"
        ),
    ),
    live_view="series",
)
