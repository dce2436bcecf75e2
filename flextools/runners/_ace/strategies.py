"""Strategies and their orders as tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from flextools.arrays import Bools, Floats, Ints
from flextools.cli.run import Run
from flextools.errors import DataError
from flextools.models.ace.orders import Change, Reserve, Strategies
from flextools.notation import MINUTE
from flextools.runners._ace import stored
from flextools.tables.frame import time_column
from flextools.tables.select import texts_or_blank

_VIEW = "params of aof-search"
_STORED_OPTIONS = {"ramp": ("ramp", 0.001, 1e6), "preparation": ("preparation_min", 0, 59)}


@dataclass(frozen=True)
class Policy:
    reserve: Reserve
    by_days: dict[str, Strategies]
    """One strategy for each kind of day that has one."""
    holidays: str | None


def of_kind(days: str, workday: Bools) -> Bools:
    return np.ones_like(workday) if days == "all" else workday == (days == "working")


def policy_columns(policy: Policy) -> dict[str, Any]:
    own, reserve = policy.by_days.values(), policy.reserve
    days = [name for name, strategy in policy.by_days.items() for _ in strategy.minute[0]]
    return {
        "activation": np.concatenate([np.arange(each.minute.size) + 1 for each in own]),
        "minute": np.concatenate([each.minute[0] for each in own]),
        "volume_pct": np.concatenate([100 * each.volume[0] for each in own]),
        "ignore_mwh": np.concatenate([each.ignore_mwh[0] for each in own]),
        "days": days,
        "isp_min": [reserve.isp] * len(days),
        "ramp": [reserve.ramp] * len(days),
        "preparation_min": [reserve.preparation] * len(days),
        "holidays": pa.array([policy.holidays] * len(days), pa.string()),
    }


def stored_policy(run: Run, isp: int | None) -> Policy:
    """Options that the user gives beat the stored ones. `isp` is the period's length, where it is known."""
    settings, frame = run.settings, stored.table(run, run.settings["params"], run.command.view("params"))

    def words(name: str) -> list[str]:
        texts, codes = texts_or_blank(frame, name)
        return [texts[code] for code in codes]

    isp = stored.period_minutes(frame, _VIEW, isp) if "isp_min" in frame.columns else isp or 60
    chosen = {key: settings[key] for key in _STORED_OPTIONS}
    for key, (name, low, high) in _STORED_OPTIONS.items():
        if name in frame.columns and not settings.given(key):
            chosen[key] = stored.constant(frame, name, _VIEW, low, high)
    reserve = Reserve(isp, **chosen)
    minute = stored.numbers(frame, "minute", _VIEW, 1, isp)
    frame.refuse(minute % 1 != 0, "minute", "is no whole minute. Correct it.")
    frame.refuse(reserve.left(minute) == 0, "minute", "leaves no time after --preparation. Make it earlier.")
    volume, ignore = stored.numbers(frame, "volume_pct", _VIEW, 0, 500), stored.numbers(frame, "ignore_mwh", _VIEW, 0)
    if 0 < volume.max() <= 1:
        run.note(f"{frame.name}: no volume_pct is above 1 %. Write 90 for 90 %.")
    days, by_days = np.array([word.lower() or "all" for word in words("days")]), {}
    allowed = ["all"] if "all" in days else ["working", "non-working"]
    if (wrong := ~np.isin(days, allowed)).any():
        raise frame.fault(
            int(wrong.argmax()), "days", "does not fit. Give all in every row, or working or non-working."
        )
    for name in dict.fromkeys(days.tolist()):
        rows = np.flatnonzero(days == name)
        if (early := np.diff(minute[rows]) <= 0).any():
            raise frame.fault(rows[early.argmax() + 1], "minute", "is not after the one before. Put them in order.")
        by_days[name] = Strategies(minute[None, rows].astype(np.int64), volume[None, rows] / 100, ignore[None, rows])
    if settings["days"] in ("working", "non-working"):
        if not (own := by_days.get(settings["days"], by_days.get("all"))):
            raise DataError(f"{frame.name}: has no strategy for {settings['days']} days. Drop --days.")
        by_days = {settings["days"]: own}
    return Policy(
        reserve, by_days, settings["holidays"] if settings.given("holidays") else words("holidays")[0] or None
    )


def order_columns(changes: Sequence[tuple[Change, Ints, float]], reserve: Reserve, zone: str) -> dict[str, Any]:
    """Each change comes with the starts of the periods that its cells number, and with its minute."""

    def joined(parts: list[Any], kind: type = np.float64) -> Any:
        spread = [np.broadcast_to(part, change.cells.shape) for part, (change, *_) in zip(parts, changes, strict=True)]
        return np.concatenate([np.zeros(0, kind), *spread])

    start = joined([starts[change.cells] for change, starts, _ in changes], np.int64)
    minute = joined([minute for *_, minute in changes])
    decided = start + np.round(minute * MINUTE).astype(np.int64)
    rows = np.argsort(decided, kind="stable")
    activation, order = (
        joined([getattr(c, name) for c, *_ in changes], np.int64)[rows] for name in ("activation", "order")
    )
    amounts: dict[str, Floats] = {
        name: joined([getattr(change, field) for change, *_ in changes])[rows]
        for name, field in (("forecast_mwh",) * 2, ("change_mwh", "mwh"), ("change_mw", "mw"), ("target_mw",) * 2)
    }
    is_new = activation == order
    return {name: np.round(values, 6) + 0.0 for name, values in amounts.items()} | {
        "decided_at": time_column(decided[rows], zone),
        "ramp_from": time_column(decided[rows] + round((reserve.preparation - 1) * MINUTE), zone),
        "activation": activation + 1,
        "minute": minute[rows],
        "action": pa.array(["order", "lower", "cancel"]).take(np.where(is_new, 0, 1 + (amounts["target_mw"] == 0))),
        "order": order + 1,
        "regulation": pa.array(["down", "up"]).take(((amounts["change_mw"] > 0) == is_new).astype(np.int64)),
    }
