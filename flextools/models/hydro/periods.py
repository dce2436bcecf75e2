"""What varies over time, step by step or gathered into blocks of like load."""

from dataclasses import dataclass, fields

import numpy as np

from flextools.arrays import Floats


@dataclass(frozen=True)
class Periods:
    """Each array has a row for each period, and a column for each area, unit or reservoir."""

    hours: Floats
    cycles: Floats
    """How often a reservoir can fill and empty by the end of the period. More than once only among blocks."""
    load: Floats
    wind: Floats
    reserve_up: Floats
    reserve_down: Floats
    cost: Floats
    capacity: Floats
    """Of one machine."""
    floor: Floats
    """The least power of all machines of a unit together."""
    inflow: Floats

    def __len__(self) -> int:
        return len(self.hours)

    def __getitem__(self, rows: slice) -> "Periods":
        return Periods(*(part[rows] for part in self._parts()))

    def in_blocks(self, count: int | None) -> "Periods":
        """Steps of like net load as one, from the lowest to the highest. Without a count, the steps as they are."""
        if count is None or count >= len(self):
            return self
        order = np.argsort((self.load - self.wind).sum(1), kind="stable")
        starts = np.arange(count) * len(self) // count
        sizes = np.diff(starts, append=len(self))[:, None]
        hours, _, *means = (np.add.reduceat(part[order], starts) / sizes for part in self._parts())
        # Each block has a share of every day, so a pond can serve it once a day. The last ends on a true level.
        cycles = np.full((count, 1), max(self.hours.sum() / 24, 1))
        cycles[-1] = 1
        return Periods(hours * sizes, cycles, *means)

    @staticmethod
    def joined(*parts: "Periods") -> "Periods":
        return Periods(*map(np.concatenate, zip(*(part._parts() for part in parts), strict=True)))

    def _parts(self) -> list[Floats]:
        return [getattr(self, field.name) for field in fields(self)]
