"""The table of events: when each was, whom it called, and on what terms."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from math import isnan

import numpy as np

from flextools.cli.reading import CommandReader
from flextools.cli.side_tables import SideTable
from flextools.core import zones
from flextools.core.arrays import Floats, Ints
from flextools.core.calendar import Calendar
from flextools.core.errors import DataError, counted, listed, shown
from flextools.core.notation import DAY, format_duration
from flextools.core.notices import warn
from flextools.subjects.settlement.columns import EVENT_TABLE
from flextools.subjects.settlement.commands import PaymentOptions
from flextools.subjects.settlement.inputs.meters import naming_key
from flextools.subjects.settlement.model.days import Event
from flextools.tables import quantities
from flextools.tables.frame import Frame
from flextools.tables.names import slug
from flextools.tables.records import Records
from flextools.tables.timecolumn import looks_like

_OTHER_NAMES = {
    "start": ("start_time", "event_start", "from", "begin", "column_1"),
    "end": ("end_time", "event_end", "to", "until", "stop", "column_2"),
    "date": ("day", "event_date"),
    "name": ("event", "event_id", "id"),
    "committed_kw": ("commitment_kw", "quantity_kw"),
}
_DIRECTIONS = {"1": 1, "-1": -1, "reduce": 1, "increase": -1}
_LONGEST = 7 * DAY
_EVENING = 17 * 3600, 20 * 3600


@dataclass(frozen=True)
class Call:
    """A row of the table."""

    number: int
    event: Event
    name: str
    meter: str
    """Empty for all."""
    direction: int
    committed_kw: float
    price: float


@dataclass
class EventTable:
    frame: Frame | None = None
    has: frozenset[str] = frozenset()
    """The declared columns that it has."""
    currency: str | None = None
    by_meter: dict[str, list[Call]] = field(default_factory=dict)
    _matched: set[str] = field(default_factory=set)

    @property
    def calls(self) -> list[Call]:
        return [call for calls in self.by_meter.values() for call in calls]

    def place(self, call: Call) -> str:
        return self.frame.place(call.number - 1) if self.frame else ""

    def of(self, meter: str, calendar: Calendar) -> list[Call]:
        """In order of time."""
        own = self.by_meter.get(meter, []) if meter else []
        self._matched.update([meter] * bool(own))
        calls = sorted([*self.by_meter.get("", []), *own], key=lambda call: call.event.start)
        for first, second in pairwise(calls):
            start = second.event.start
            if first.event.end > start - (start - calendar.start) % calendar.step:
                how = (
                    "overlaps" if first.event.end > start else f"shares a step of {format_duration(calendar.step)} with"
                )
                raise DataError(
                    f"{self.place(second)}: {how} the event of {self.place(first).rpartition(', ')[2]}, so one "
                    "delivery would count twice. Merge the two, or give each its meter in a column building."
                )
        return calls

    def warn_of_part_steps(self, calendar: Calendar) -> None:
        edges = [(call, edge) for call in self.calls for edge in (call.event.start, call.event.end)]
        if off := list(dict.fromkeys(call.number for call, edge in edges if (edge - calendar.start) % calendar.step)):
            first = min((call for call, _ in edges if call.number in off), key=lambda call: call.number)
            warn(
                f"{self.place(first)}: {counted(len(off), 'event')} with a start or an end within a step of "
                f"{format_duration(calendar.step)}, this the first. All of such a step counts as the event's."
            )

    def warn_of_unmatched(self) -> None:
        if lost := [meter for meter in self.by_meter if meter and meter not in self._matched]:
            warn(
                f"{self.place(self.by_meter[lost[0]][0])}: the input has no meter {listed(map(shown, lost), 4)}, so "
                "their events were not settled. Spell the names as the input does.",
                always=True,
            )

    def commonest_hours(self, zone: str) -> tuple[int, int]:
        events = [call.event for call in self.calls if call.event.end - call.event.start < DAY]
        walls = zones.to_wall(np.array([(own.start, own.end) for own in events], np.int64).reshape(-1), zone) % DAY
        hours = Counter((start, end or DAY) for start, end in walls.reshape(-1, 2).tolist())
        return hours.most_common(1)[0][0] if hours else _EVENING


def read_events(path: str | None, reader: CommandReader, meters: Frame, terms: PaymentOptions) -> EventTable:
    if path is None:
        return EventTable()
    records, key = reader.side_records(path), naming_key(meters)
    renamed = [slug(source) for target, source in reader.options.col if target == key]
    callers = (*filter(None, [key]), *renamed, "meter", "meter_id", "site")
    sheet = SideTable(records.frame, EVENT_TABLE, _OTHER_NAMES | {"building": callers})
    starts, ends = _times(records, sheet, meters.zone)
    words = {"up": "reduce", "down": "increase", "+1": "1"}
    directions = np.take(
        list(_DIRECTIONS.values()), sheet.among("direction", list(_DIRECTIONS), "the directions", 0, words)
    )
    committed = sheet.numbers("committed_kw", np.nan if terms.committed_kw is None else terms.committed_kw)
    if (blank := np.isnan(committed)).any() and "committed_kw" in sheet:
        warn(f"{sheet.frame.place(int(blank.argmax()))}: states no committed power, so no shortfall is counted there.")
    has_price = "price_eur_mwh" in sheet
    otherwise = terms.price if has_price or terms.price is not None else np.nan
    prices = sheet.numbers("price_eur_mwh", otherwise, low=-np.inf)
    by_meter: dict[str, list[Call]] = defaultdict(list)
    for row, (name, meter) in enumerate(zip(sheet.words("name"), _called(sheet, key, meters), strict=True)):
        event = Event(int(starts[row]), int(ends[row]))
        by_meter[meter].append(
            Call(row + 1, event, name, meter, int(directions[row]), float(committed[row]), float(prices[row]))
        )
    for option, name in ((PaymentOptions.price, "price_eur_mwh"), (PaymentOptions.committed_kw, "committed_kw")):
        if sheet.given(name).all():
            terms.warn_unused([option], f"each event of {sheet.frame.name} states its own")
    currency = quantities.currency_of(sheet.frame, [sheet.headers["price_eur_mwh"]]) if has_price else None
    has = {*sheet.headers} - {"committed_kw"} | ({"committed_kw"} if not all(map(isnan, committed)) else set())
    return EventTable(sheet.frame, frozenset(has), currency, dict(by_meter))


def _called(sheet: SideTable, key: str | None, meters: Frame) -> Sequence[str]:
    names = sheet.words("building")
    if key:
        return names
    if len(set(names) - {""}) > 1:
        raise DataError(
            f"{sheet.frame.name}: calls several meters, but {meters.name} does not say which it is. "
            "Name its column of meters with --col building=NAME, or keep one meter's events."
        )
    if name := max(names):
        warn(f"{meters.name}: does not name its meter, and was taken for {shown(name)} of {sheet.frame.name}.")
    return [""] * len(names)


def _times(records: Records, sheet: SideTable, zone: str) -> tuple[Ints, Ints]:
    start, end = sheet.headers["start"], sheet.headers["end"]
    by_clock = looks_like(sheet.frame.data[start]) == "clock"
    if by_clock and "date" not in sheet:
        raise sheet.frame.fault(0, start, "has no date. Write it like 2024-07-16T17:00, or add a column date.")
    date = sheet.headers["date"] if by_clock else None
    starts = records.instants(start, zone, date=date)
    ends: Floats = records.instants(end, zone, starts, date)
    for name, instants in (("start", starts), ("end", ends)):
        sheet.refuse(np.isnan(instants), name, "gives no time. Fill it in, or delete the row.")
    first, last = starts.astype(np.int64), ends.astype(np.int64)
    if by_clock:
        clock = records.options.tz or zone
        last = np.where(last < first, zones.from_wall(zones.to_wall(last, clock) + DAY, clock)[0], last)
    sheet.refuse(last <= first, "end", "is not after the start. Correct it.")
    sheet.refuse(last - first > _LONGEST, "end", "is over a week after the start. Correct it, or check --date-order.")
    return first, last
