"""The steps that belong to an event: its own, the adjustment's before it, and the rebound's after it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from flextools.core.arrays import Ints
from flextools.core.notation import window_length
from flextools.subjects.settlement.model.days import Clock, Event
from flextools.subjects.settlement.model.rules import METER_BEFORE, Rules


@dataclass(frozen=True)
class Window:
    day: int
    """On which the event starts."""
    steps: Ints
    cells: Ints
    """Of those steps, counted from that day's midnight. On another day they make a mock event."""
    around: slice
    """The steps that the baseline reads from the meter: those of the adjustment, or those that meter-before holds."""
    event: slice
    rebound: slice

    @property
    def needed(self) -> slice:
        """What a day must have readings of, to count."""
        return slice(0, self.event.stop)


def _window(day: int, cells: Ints, around: Ints, event: range, rebound: range) -> Window:
    first, second = len(around), len(around) + len(event)
    steps = np.concatenate([around, np.arange(event.start, rebound.stop)])
    return Window(day, steps, cells, slice(0, first), slice(first, second), slice(second, len(steps)))


def _around(spans: list[range], number: int, rules: Rules, method: str, step: int) -> Ints:
    """Where another event or its rebound would disturb these steps, they move past that event."""
    own, holding = rules.adjustment, rules.holding
    if method == METER_BEFORE:
        seconds = holding.before_span or step, holding.after_span, holding.meter_gap
    else:
        seconds = own.adjust_span * (own.adjust != "none"), 0, own.adjust_gap
    before, after, gap, rebound = (-(-each // step) for each in (*seconds, rules.rebound))
    first = last = number
    while first and spans[first - 1].stop + rebound > spans[first].start - gap - before:
        first -= 1
    while after and last + 1 < len(spans) and spans[last + 1].start < spans[last].stop + gap + after:
        last += 1
    until, since = spans[first].start - gap, spans[last].stop + gap
    return np.concatenate([np.arange(until - before, until), np.arange(since, since + after)])


@lru_cache(maxsize=16)
def event_windows(clock: Clock, events: tuple[Event, ...], rules: Rules, method: str) -> list[Window]:
    """The next event cuts a rebound short."""
    spans, step = list(map(clock.steps_of, events)), clock.calendar.step
    windows = []
    for number, own in enumerate(spans):
        stop = own.stop - (-rules.rebound // step)
        rebound = range(own.stop, min([stop, *(later.start for later in spans[number + 1 : number + 2])]))
        around = _around(spans, number, rules, method, step)
        cells = clock.cells_of(np.concatenate([around, np.arange(own.start, rebound.stop)]))
        day = int(cells[len(around)]) // clock.slots
        windows.append(_window(day, cells - day * clock.slots, around, own, rebound))
    return windows


def mock_window(clock: Clock, rules: Rules, method: str) -> Window:
    """That of `rules.window`, on no day in particular."""
    step, start = clock.calendar.step, rules.window[0]
    own = range(start // step, -(-(start + window_length(rules.window)) // step))
    around = _around([own], 0, rules, method, step)
    return _window(0, np.concatenate([around, np.array(own)]), around, own, range(own.stop, own.stop))
