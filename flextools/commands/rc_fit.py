from flextools.cli import kinds
from flextools.cli.common import BUILDING_COLUMNS, INPUT, METRIC_COLUMNS, SEED, TIME
from flextools.cli.declare import Column, Command, Example, Group, Option, View

_WISH = kinds.choice("auto", "on", "off")

_QUALITY = (
    Column("tau_slow_h", "The longer time constant."),
    Column("tau_fast_h", "The shorter one."),
    Column("rmse_k", "Root mean square error of a free run through the whole log."),
    Column("holdout_rmse_k", "The same for the end of the log, by a fit that did not see it."),
    Column("holdout_mae_k", "The mean absolute error of that."),
    Column("every_min", "Time between the readings that the fit used."),
)
_FIGURES = (*BUILDING_COLUMNS[1:], *_QUALITY)
_ROW = (
    *BUILDING_COLUMNS,
    *_QUALITY,
    *(Column(f"se_{column.name}", f"Standard error of {column.name}.") for column in BUILDING_COLUMNS[1:]),
    Column("unidentified", "The parameters that the data does not pin down."),
)

COMMAND = Command(
    name="rc-fit",
    summary="Fit a thermal model of a building to logger data.",
    description=(
        "Finds the heat capacities and resistances that explain the indoor temperature, with their standard errors, "
        "and tests them on the end of the log. The result is the building table that heat-sim reads. "
        "A few days are enough if the heating is switched on and off in them.\n\n"
        "A table with a building column gets one fit for each. One that fails is named, and the others are kept."
    ),
    arguments=(INPUT,),
    reads=(
        Column("building", "Keeps buildings apart.", optional=True),
        TIME,
        Column("temp_in_c", "Indoor temperature at that time. Gaps are skipped.", gaps_allowed=True),
        Column("temp_out_c", "Outdoor temperature."),
        Column("heat_kw", "Heat delivered."),
        Column("solar_w_m2", "Irradiance.", optional=True),
        Column("gain_kw", "Measured internal gains. The gain that is fitted comes on top.", optional=True),
    ),
    groups=(
        Group(
            "Model",
            (
                Option("model", kinds.choice("auto", "1r1c", "2r2c", "3r2c"), "The structure.", "auto"),
                Option("solar", _WISH, "Fit a solar aperture; auto does if the data supports one.", "auto"),
                Option("gain", _WISH, "Fit a constant internal gain; likewise.", "auto"),
                Option(
                    "inputs",
                    kinds.choice("means", "samples"),
                    "Heat and weather are each step's means, or samples to join by lines.",
                    "means",
                ),
            ),
        ),
        Group(
            "Fit",
            (
                Option(
                    "method",
                    kinds.choice("kalman", "simulation", "monte-carlo"),
                    "Greatest likelihood, least error of a free run, or the best of random draws.",
                    "kalman",
                ),
                Option(
                    "test-share",
                    kinds.share(0, 0.5),
                    "Share of the readings, at the end, to test on.",
                    "0.25",
                    aliases=("holdout",),
                ),
                Option(
                    "every",
                    kinds.duration("min", shortest=1),
                    "Use readings this far apart. Without it, the fit finds out.",
                ),
                Option("starts", kinds.integer(1, 12), "First guesses to search from.", "3"),
                Option("samples", kinds.integer(1, 10**8), "Draws of the Monte Carlo method.", "10000"),
                SEED,
                Option(
                    "strict", kinds.FLAG, "Exit with status 4 if a building fails or a parameter is not identified."
                ),
            ),
        ),
    ),
    views=(
        View("building", "One row for each building, after its keys, count and area.", _ROW),
        View(
            "series",
            "The input's columns, and the model's indoor temperature.",
            (
                Column("temp_sim_c", "A free run through the whole log."),
                Column("temp_holdout_c", "A free run through its end, by a fit that did not see it."),
            ),
        ),
        View(
            "models",
            "One row for each structure that was tried.",
            (
                *_ROW,
                Column("bic", "Bayesian information criterion; lower is better."),
                Column("chosen", "1 for the one that was taken."),
            ),
        ),
        View("summary", "The figures of each building, after its keys.", METRIC_COLUMNS, _FIGURES),
    ),
    examples=(
        Example("A building from ten days of readings", "flextools example rc-fit\nrc-fit logger.csv -o house.csv"),
        Example("How well it predicts", "rc-fit logger.csv --view series | flextools plot -o fit.png"),
        Example("Its heat demand over a year", "rc-fit logger.csv | heat-sim weather.csv --building - --view summary"),
    ),
)
