"""Checked columns of a small table that an earlier run stored, or that a user wrote."""

import numpy as np

from flextools.arrays import Floats
from flextools.cli.declare import View
from flextools.cli.run import Run
from flextools.errors import DataError, listed, shown, suggestion
from flextools.tables import quantities
from flextools.tables.frame import Frame, flags
from flextools.tables.names import slug


def table(run: Run, path: str, view: View) -> Frame:
    """With the view's own names for its columns."""
    frame, known = run.table_as_written(path), [column.name for column in view.columns]
    names = [slug(name) if slug(name) not in frame.columns else name for name in frame.columns]
    if unused := [name for name in names if name not in known]:
        run.note(f"{frame.name}: did not use {listed(map(shown, unused))}.{suggestion(unused[0], known)}")
    return frame.with_data(frame.data.rename_columns(names)) if len(set(names)) == len(names) else frame


def numbers(frame: Frame, name: str, view: str, low: float = -np.inf, high: float = np.inf) -> Floats:
    if name not in frame.columns:
        raise DataError(f"{frame.name}: no column {name} among {listed(frame.columns)}. Give the view {view}.")
    frame.refuse(flags(frame.data[name].is_null()), name, "gives no value. Fill it in.")
    values = quantities.values(frame, name, name)
    frame.refuse((values < low) | (values > high), name, f"is not from {low:g} to {high:g}. Correct it.")
    return values


def constant(frame: Frame, name: str, view: str, low: float = -np.inf, high: float = np.inf) -> float:
    values = numbers(frame, name, view, low, high)
    frame.refuse(values != values[0], name, "differs from the first row's. Give all rows the same.")
    return float(values[0])


def period_minutes(frame: Frame, view: str, asked: int | None) -> int:
    """Its own, which --isp may only confirm."""
    own = constant(frame, "isp_min", view, 1, 60)
    if own % 1 or 60 % own:
        raise frame.fault(0, "isp_min", "does not divide an hour. Correct it.")
    if asked not in (None, own):
        raise DataError(
            f"{frame.name}: is for periods of {own:g} minutes, not {asked}. Give ace-forecast --isp {own:g}, or "
            "make it anew."
        )
    return int(own)
