"""The state that one run leaves and the next starts from."""

from collections.abc import Iterable, Mapping

import numpy as np
import pyarrow as pa

from flextools.core.arrays import Floats
from flextools.core.calendar import Calendar
from flextools.core.errors import DataError, listed
from flextools.core.notation import format_span
from flextools.core.notices import warn
from flextools.scheduling.model.site import Site
from flextools.solve.horizon import State
from flextools.tables import quantities
from flextools.tables.frame import Frame, flags, keys_among
from flextools.tables.select import texts_or_blank
from flextools.tables.series import key_names

Bounds = tuple[Floats | float, Floats | float]
STORED_COST = "stored_cost_eur"
FORMAT = 3
"""The first has no mark. The second adds the stored cost, and the third what a tariff file's charges remember."""
_ROUNDING = 1e-6


def first_state(
    stored: Frame | None,
    labels: pa.Table,
    site: Site,
    otherwise: State,
    bounds: Mapping[str, Bounds],
    compared: Mapping[str, str],
    remembering: Iterable[str] | None,
) -> dict[str, Floats]:
    """What is stored, as far as it goes. The first of the `bounds` is needed.

    Each `compared` level starts as another where it is not stored. Unless `remembering` is None, the state has the
    tariff's memory of the month: the plan's own, and one for each of those loads.
    """
    memory = {} if remembering is None else site.rates.charges.nothing(site.base_kw.shape[1])
    state = {**otherwise, **memory}
    compared = {**compared, **{f"{whose}_{name}": name for whose in remembering or () for name in memory}}
    found: State = {}
    if stored is not None:
        if memory and _remembers_other_charges(stored, site.rates.charges.mark):
            warn(f"{stored.name}: is of a tariff with other peaks or tiers, so the month starts afresh.")
            memory = {}
        needed, bounds = next(iter(bounds), None), {**bounds, **dict.fromkeys(memory, (0.0, np.inf))}
        wanted = {**bounds, **{name: bounds[own] for name, own in compared.items() if own in bounds}}
        found = _levels(stored, labels, site.calendar, wanted, needed)
        # A blank in the memory says that the month has had no such peak yet.
        known = {*found, STORED_COST, *(name for name in memory if name in stored.columns)}
        if lacking := [name for name in bounds if name not in known]:
            warn(f"{stored.name}: has no {listed(lacking)}, which starts as in a first run.")
    for name, usual in ({name: name for name in state} | compared).items():
        given = found.get(name, state[usual])
        state[name] = np.where(np.isnan(given), state[usual], given)
    return state


def _remembers_other_charges(stored: Frame, mark: str | None) -> bool:
    """Whether its month's memory is that of a tariff which measures something else. With no mark, it is not."""
    return "tariff" in stored.columns and bool(set(texts_or_blank(stored, "tariff")[0]) - {"", mark})


def _levels(
    stored: Frame, labels: pa.Table, calendar: Calendar, wanted: Mapping[str, Bounds], needed: str | None
) -> dict[str, Floats]:
    """For each row of the labels, the wanted levels that the table has. It must have the one that is `needed`."""
    if "format" in stored.columns:
        texts, codes = texts_or_blank(stored, "format")
        unknown = np.array([text not in ("", *map(str, range(1, FORMAT + 1))) for text in texts])[codes]
        stored.refuse(unknown, "format", "is not one that this release knows. Update flextools.")
    if stored.timed and (late := stored.times != calendar.start).any():
        raise _out_of_turn(stored, int(np.argmax(late)), calendar)
    keys = [key for key in keys_among(stored.columns) if key in labels.column_names]
    rows = {name: row for row, name in enumerate(key_names(stored.data, keys))}
    if len(rows) < len(stored):
        raise DataError(f"{stored.name}: has more than one row for a series. Give the state view of one run.")
    names = key_names(labels, keys)
    if lacking := [name for name in names if name not in rows]:
        raise DataError(f"{stored.name}: has no state for {listed(keys)} {listed(lacking[0])}. Add a row for it.")
    own = stored.take(np.array([rows[name] for name in names]))

    state = {}
    for name, (low, high) in wanted.items():
        header = quantities.find(own, name)
        if name == needed and not header:
            raise DataError(f"{stored.name}: has no {name}. Is it the state of another command?")
        if header and name == needed:
            own.refuse(flags(own.data[header].is_null()), header, "is no state. Fill it in.")
        if header and own.data[header].null_count < len(own):
            values = quantities.values(own, header, name)
            wrong = (values < low - _ROUNDING) | (values > high + _ROUNDING)
            sizes = " Are the sizes those of the run before?" * name.endswith("kwh")
            own.refuse(wrong, header, f"is out of range. Correct it.{sizes}")
            state[name] = np.clip(values, low, high)
    return state


def _out_of_turn(stored: Frame, row: int, calendar: Calendar) -> DataError:
    behind, when = calendar.start - int(stored.times[row]), stored.when(row)
    what = f"{stored.place(row)}: the state is that of {when}, but the input starts at {calendar.when(0)}."
    if behind > 0:
        return DataError(
            f"{what} A run was missed, and {format_span(behind)} were not planned. Catch up with --start {when}, "
            "or start afresh from measured levels, without --state."
        )
    return DataError(
        f"{what} This run repeats {format_span(-behind)} that an earlier one has planned. Go on with --start {when}, "
        "or give the state from before that run."
    )
