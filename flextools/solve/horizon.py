"""The rolling horizon: plan a day and what follows it, keep the day, and go on from where it ends."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from flextools.core.arrays import Bools, Floats, Ints

Schedule = dict[str, Floats]
"""Named arrays with one row for each step. A level, such as a store's, is that at the end of the step."""

State = Mapping[str, Floats]
"""The levels before the first step, under their names in the schedule."""


@dataclass(frozen=True)
class Window:
    """The steps of one plan of a rolling horizon."""

    start: int
    keep: int
    """The steps from here to `stop` are look-ahead: they are planned, but planned again in the next window."""
    stop: int
    known_until: int | None = None
    """Where a window was lengthened to see some things through, the step from which no new ones are known."""

    @property
    def steps(self) -> slice:
        return slice(self.start, self.stop)

    @property
    def kept(self) -> Bools:
        """Whether each step's plan is final, as a column."""
        return np.arange(self.start, self.stop)[:, None] < self.keep

    def lengthened(self, stop: int) -> "Window":
        return replace(self, stop=stop, known_until=self.stop) if stop > self.stop else self


def windows(day_starts: Ints, lookahead: int | None, days: int | None = None) -> list[Window]:
    """`lookahead` is in steps; without it, one plan sees everything. `days` keeps only the first so many."""
    end, edges = int(day_starts[-1]), day_starts[: None if days is None else days + 1].tolist()
    if lookahead is None:
        return [Window(0, edges[-1], end)]
    return [Window(start, keep, min(keep + lookahead, end)) for start, keep in pairwise(edges)]


def roll(plan: Callable[[Window, State], Schedule], over: Sequence[Window], state: State) -> Schedule:
    """The kept steps of every window, followed by the look-ahead of the last."""
    whole: Schedule = {}
    for window in over:
        for name, values in plan(window, state).items():
            if name not in whole:
                whole[name] = np.empty((over[-1].stop, *values.shape[1:]))
            whole[name][window.steps] = values[: window.stop - window.start]
        state = {name: whole[name][window.keep - 1].copy() for name in state}
    return whole


def at_start(levels: Floats, first: Floats) -> Floats:
    """Levels at the start of each step, from those at its end."""
    return np.concatenate([first[None], levels[:-1]])
