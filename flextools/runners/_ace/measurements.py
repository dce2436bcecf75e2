"""The ACE in whichever columns a table has it, and the stored regression that forecasts it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from flextools.arrays import Floats
from flextools.cli.run import Run
from flextools.errors import DataError, UsageError, listed
from flextools.models.ace.forecast import TERMS, Regression
from flextools.notation import MINUTE
from flextools.runners._ace import stored
from flextools.runners._metrics import declared_table
from flextools.runners._settlement import Settlement
from flextools.tables import quantities
from flextools.tables.frame import Frame, put_columns

_VIEW = "model of ace-forecast"


@dataclass(frozen=True)
class StoredModel:
    name: str
    regression: Regression
    isp: int
    step: int
    trained_until: int


def open_loop(run: Run, frame: Frame) -> tuple[Floats, Floats | None]:
    """The ACE without activations, and the plan if it is known."""
    headers, sign = run.columns(frame), -1 if run.settings["shortage_positive"] else 1

    def read(name: str) -> Floats:
        return quantities.values_or_nan(frame, headers[name], name)

    plan = None
    if "ace_mw" in headers:
        ace = read("ace_mw")
        if {"actual_mw", "plan_mw"} <= set(headers):
            run.note(f"{frame.name}: has {headers['ace_mw']}, so its actual and planned flow were not used.")
    elif {"actual_mw", "plan_mw"} <= set(headers):
        plan = read("plan_mw")
        ace = read("actual_mw") - plan
    elif "system_surplus_mw" in headers:
        ace = read("system_surplus_mw")
    else:
        raise DataError(
            f"{frame.name}: has neither ace_mw nor actual_mw and plan_mw among {listed(frame.columns)}. Name them, "
            "like --col ace_mw=NAME."
        )
    activated = read("activated_mw") if "activated_mw" in headers else np.zeros(len(frame))
    if (blank := np.isnan(activated) & ~np.isnan(ace)).any():
        place = frame.place(int(blank.argmax()), headers["activated_mw"])
        run.note(f"{place}: is empty, so the step counts as missing. Write 0 where nothing was activated.")
    return sign * ace - activated, None if plan is None else sign * plan


def series_table(
    run: Run, frame: Frame, settlement: Settlement, ace: Floats, forecast: Floats, final: Floats
) -> pa.Table:
    """`forecast` and `final` are by period."""
    energies = {"open_loop_ace_mw": ace, "ace_final_mwh": final[settlement.period]}
    energies["ace_forecast_mwh"] = forecast[settlement.period, settlement.slot]
    columns: dict[str, Any] = {name: np.round(values, 6) + 0.0 for name, values in energies.items()}
    columns |= {"isp_start": settlement.start_column(), "minute": settlement.minutes[settlement.slot]}
    columns["isp_min"] = np.full(len(frame), settlement.seconds // MINUTE)
    added = declared_table(run.command.view("series"), columns, "eur")
    if replaced := [name for name in added.column_names if name in frame.columns]:
        run.note(f"The input's {listed(replaced)} gave way to the forecast's.")
    return put_columns(frame.data.drop_columns(replaced), added)


def model_columns(regression: Regression, settlement: Settlement, trained_until: int) -> dict[str, Any]:
    constants = {"isp_min": settlement.seconds // MINUTE, "trained_until_epoch": trained_until}
    columns: dict[str, Any] = constants | {"low_mw": regression.low_mw, "high_mw": regression.high_mw}
    columns = {name: np.full(len(settlement.minutes), value) for name, value in columns.items()}
    return (
        columns
        | {"minute": settlement.minutes}
        | dict(zip(TERMS, np.round(regression.weights.T, 9) + 0.0, strict=True))
    )


def stored_model(run: Run) -> StoredModel | None:
    settings = run.settings
    if not settings["model"]:
        return None
    if settings.by_flag("method") and settings["method"] != "regression":
        raise UsageError("--model holds a regression. Drop it, or --method persistence.")
    frame = stored.table(run, settings["model"], run.command.view("model"))
    isp = stored.period_minutes(frame, _VIEW, settings["isp"])
    step, minutes = isp * MINUTE // len(frame), stored.numbers(frame, "minute", _VIEW)
    misplaced = ~np.isclose(minutes, isp * np.arange(1, len(frame) + 1) / len(frame), atol=1e-4)
    frame.refuse(misplaced | (step * len(frame) != isp * MINUTE), "minute", "is out of step. Is a row missing?")
    weights = np.column_stack([stored.numbers(frame, name, _VIEW) for name in TERMS])
    low = stored.constant(frame, "low_mw", _VIEW)
    regression = Regression(weights, low, stored.constant(frame, "high_mw", _VIEW, low))
    return StoredModel(frame.name, regression, isp, step, int(stored.constant(frame, "trained_until_epoch", _VIEW)))
