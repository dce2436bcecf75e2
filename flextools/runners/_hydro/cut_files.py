"""Cuts as a table."""

import re
from collections.abc import Sequence
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from flextools.arrays import repeats
from flextools.errors import DataError, listed, shown
from flextools.models.hydro.cuts import Cuts
from flextools.runners._hydro.reservoirs import KNOWN, Waters
from flextools.runners._sheets import Sheet
from flextools.tables.frame import group_ids


def read_cuts(sheet: Sheet, waters: Waters, weeks: Sequence[str]) -> list[Cuts]:
    frame, count = sheet.frame, len(waters.names)
    owner, labels = sheet.among("reservoir", waters.names, KNOWN), [text.upper() for text in sheet.words("week")]
    unreadable = np.array([not re.fullmatch(r"\d{4}-W\d\d", label) for label in labels]) & ("week" in sheet)
    sheet.refuse(unreadable, "week", "is no week. Write it like 2024-W02.")
    cut = group_ids(frame.data, [sheet.headers[name] for name in ("week", "cut") if name in sheet])
    sheet.refuse(repeats(cut * count + owner), "reservoir", "comes twice in one cut. Number the cuts in a column cut.")
    firsts = np.unique(cut, return_index=True)[1]
    several = len(firsts) > len(set(labels))
    cost = sheet.numbers("future_cost_eur", None if several else 0, -np.inf)
    sheet.refuse(cost != cost[firsts][cut], "future_cost_eur", "differs within its cut. Give all its rows the same.")
    value, volume = np.full((len(firsts), count), np.nan), np.zeros((len(firsts), count))
    value[cut, owner] = sheet.numbers("water_value_eur_mm3", None, -np.inf)
    volume[cut, owner] = sheet.numbers("volume_mm3", None if "volume_mm3" in sheet else 0)
    for at, reservoir in np.argwhere(np.isnan(value) & (waters.reservoirs.max_mm3 > waters.reservoirs.min_mm3))[:1]:
        raise DataError(f"{frame.place(firsts[at])}: this cut has no row for {shown(waters.names[reservoir])}. Add it.")

    def of_week(week: str) -> Cuts:
        chosen = np.array([labels[row] in (week, "") for row in firsts])
        if not chosen.any():
            raise DataError(
                f"{frame.name}: has no cuts for {week}, only for {listed(dict.fromkeys(labels), 4)}. Dispatch those "
                "weeks with --start and --end, or drop --cuts to have them computed."
            )
        return Cuts(cost[firsts][chosen], np.nan_to_num(value[chosen]), volume[chosen])

    return [of_week(week) for week in weeks]


def cut_columns(cuts: Sequence[Cuts], names: list[str], weeks: Sequence[str]) -> dict[str, Any]:
    every, sizes = reduce(add, cuts), [len(own) for own in cuts]
    return {
        "week": np.repeat(np.repeat(weeks, sizes), len(names)),
        "cut": np.repeat(np.concatenate([np.arange(1, size + 1) for size in sizes]), len(names)),
        "reservoir": np.tile(np.array(names, np.str_), len(every)),
        "volume_mm3": every.volume.ravel(),
        "water_value_eur_mm3": every.value.ravel(),
        "future_cost_eur": np.repeat(every.cost, len(names)),
    }
