"""A transformer's vector group, and the way that it gives the zero sequence."""

import re
from dataclasses import dataclass
from math import nan

OPEN = 1e30
"""An impedance that lets nothing through."""
UNKNOWN = complex(nan, nan)


@dataclass(frozen=True)
class VectorGroup:
    """The windings are `y`, `yn`, `z`, `zn` or `d`, that of the higher voltage first. The other lags by `clock` times
    30 degrees."""

    high: str
    low: str
    clock: int | None = None

    @classmethod
    def parse(cls, text: str) -> "VectorGroup | None":
        if not (found := re.fullmatch(r"([yz]n?|d)([yz]n?|d)(0?\d|1[01])?", re.sub(r"[\s-]", "", text.lower()))):
            return None
        group = cls(found[1], found[2], int(found[3]) if found[3] else None)
        return group if group.clock is None or group.fits(30 * group.clock) else None

    def __str__(self) -> str:
        return f"{self.high.upper()}{self.low}{'' if self.clock is None else self.clock}"

    def fits(self, shift_deg: float) -> bool:
        """A star beside a delta or a zigzag shifts by an odd number of hours, and all others by an even one."""
        return round(shift_deg / 30) % 2 == (self.high[0] == "y") ^ (self.low[0] == "y")

    def zero_sequence(self, leakage: complex, stated: complex | None) -> tuple[complex, complex, complex]:
        """The impedance between its sides, and the admittances to earth on the high and on the low side.

        A neutral's current needs its like in the other winding, which a delta or an earthed star can carry. Against a
        bare star it has only the core and the tank, and in a zigzag it cancels. The leakage says nothing of those.
        """
        if self.high == self.low == "yn":
            return stated or leakage, 0, 0

        def to_earth(own: str, other: str) -> complex:
            if not own.endswith("n"):
                return 0
            return 1 / (stated or leakage) if stated or (own, other) == ("yn", "d") else UNKNOWN

        return OPEN, to_earth(self.high, self.low), to_earth(self.low, self.high)
