"""The input of a command that plans one site, scenario by scenario."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from flextools.arrays import Floats
from flextools.cli.run import Run
from flextools.errors import DataError, UsageError, listed
from flextools.runners._planner import Fleet
from flextools.runners._series import by_scenario, inputs_of
from flextools.runners._totals import Totals
from flextools.tables.frame import Frame

_FULL_SUN_W_M2 = 1000


def sites_of(run: Run) -> Iterator[Fleet]:
    """Each has one series, which is the sum of those that the scenario has."""
    for frame in run.reader.stream(run.input, ["scenario"]):
        for part in by_scenario(frame):
            inputs = inputs_of(run, part)
            if len(inputs.frame.series) > 1:
                inputs = inputs_of(run, _summed(run, inputs.frame, list(inputs.headers.values())))
            yield Fleet(inputs, inputs.keys.drop_columns("time"), np.zeros(1, np.int64), np.ones(1))


def _summed(run: Run, frame: Frame, needed: Sequence[str]) -> Frame:
    totals, first = Totals(), frame.take(frame.series[0])
    totals.add(frame.data, len(first))
    total = totals.tables()[0]
    if lost := [name for name in needed if name not in total.column_names]:
        raise DataError(
            f"{frame.name}: its series differ in {listed(lost)}, so are no one site. Pick one with --where."
        )
    run.note(f"{frame.name}: its {len(frame.series):,} series were summed to one site.")
    return first.with_data(total)


def pv_kw(run: Run, fleet: Fleet) -> Floats:
    """That of the input, and that of --pv-kw for each building."""
    settings, inputs = run.settings, fleet.inputs
    peak, mean = settings["pv_kw"], settings.get("capacity_factor")
    if peak is None:
        if settings.by_flag("capacity_factor"):
            raise UsageError("--capacity-factor needs the peak power. Give --pv-kw.")
        return fleet.get("pv_kw")
    if "capacity_factor" in inputs.values:
        share = fleet.get("capacity_factor")
        inputs.frame.refuse(
            (share[:, 0] < 0) | (share[:, 0] > 1), "capacity_factor", "is no share. Give it from 0 to 1."
        )
    elif "solar_w_m2" in inputs.values:
        share = np.maximum(fleet.get("solar_w_m2"), 0) / _FULL_SUN_W_M2
    elif mean is None:
        raise DataError(f"{inputs.frame.name}: --pv-kw needs the sun. Add solar_w_m2, or give pv_kw itself.")
    else:
        run.note(f"{inputs.frame.name}: has no solar_w_m2, so the PV gives the same by night as by day.")
        share = fleet.get("", 1.0)
    if mean is not None and share.any():
        share = share * mean / share.mean()
    total: Floats = fleet.get("pv_kw") + peak * fleet.count * share
    return total


def scenario_label(fleet: Fleet) -> dict[str, Any]:
    return {"scenario": fleet.labels["scenario"][0].as_py()} if "scenario" in fleet.keys else {}
