"""Warnings about events that are not settled, or not in the usual way. The events view has a note for every one."""

from collections.abc import Sequence

from flextools.core import zones
from flextools.core.errors import counted
from flextools.core.notices import fall_short, warn
from flextools.subjects.settlement.accounts import Row
from flextools.subjects.settlement.inputs.meters import Series
from flextools.subjects.settlement.model.delivery import OUTSIDE, Settlement
from flextools.subjects.settlement.model.rules import REGRESSION

_MOST_OF_A_KIND = 8


class Remarks:
    """Names the first of each kind, so that many slight ones never crowd out a grave one, and counts the rest."""

    def __init__(self, method: str, is_pool: bool) -> None:
        self._method, self._is_pool = method, is_pool
        self._counts = dict.fromkeys(("unsettled", "outside", "noted", "unchosen", "no weather"), 0)

    def _is_among_first(self, kind: str, count: int = 1) -> bool:
        self._counts[kind] += count
        return self._counts[kind] - count < _MOST_OF_A_KIND

    def add(self, series: Series, settlement: Settlement, rows: Sequence[Row]) -> None:
        def when(row: Row) -> str:
            return zones.iso(row["start"], series.calendar.zone)

        if settlement.could_not_choose and self._is_among_first("unchosen"):
            warn(f"{series.place}: has too few ordinary days to compare the methods, so it got {settlement.method}.")
        if self._method == REGRESSION and "temp_out_c" not in series.values and self._is_among_first("no weather"):
            warn(f"{series.place}: has no temp_out_c, so the regression knows no weather. `flextools join` adds it.")
        outside = [row for row, own in zip(rows, settlement.deliveries, strict=True) if own.failure == OUTSIDE]
        if outside and self._is_among_first("outside", len(outside)):
            fall_short(
                f"{series.place}: has no readings for {counted(len(outside), 'event')}, the first at "
                f"{when(outside[0])}, as it runs from {series.calendar.when(0)} to "
                f"{series.calendar.when(series.calendar.steps)}. Such an event is not settled."
            )
        for row, own in zip(rows, settlement.deliveries, strict=True):
            said = f"{series.place}: the event at {when(row)}" if row["note"] else ""
            if own.failure not in ("", OUTSIDE) and self._is_among_first("unsettled"):
                fall_short(f"{said} is {row['note']}.")
            elif said and not own.failure and self._is_among_first("noted"):
                warn(f"{said}: {row['note']}.")

    def finish(self) -> None:
        counts = self._counts
        unsettled = counts["unsettled"] + counts["outside"]
        # In a pool, the reader's warnings may have taken the place of those above.
        if (unsettled and self._is_pool) or max(unsettled, counts["noted"]) > _MOST_OF_A_KIND:
            warn(
                f"In all, {counted(unsettled, 'event')} of single meters could not be settled, "
                f"and {counts['noted']:,} more have a note. --view events names each.",
                always=True,
            )
        for kind, words in (("unchosen", "too few days to compare the methods"), ("no weather", "no temp_out_c")):
            if counts[kind] > _MOST_OF_A_KIND:
                warn(f"In all, {counted(counts[kind], 'meter')} have {words}.", always=True)
