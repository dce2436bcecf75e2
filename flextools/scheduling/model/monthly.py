"""What the charges on a whole month have in common: they remember its past, and cost what that memory shows."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

from flextools.core.arrays import Floats
from flextools.solve.expression import Expression
from flextools.solve.model import Model

Memory = Mapping[str, Floats]
"""All that a month's past means for its charges, by the names of the state's columns. NaN is 'none yet'."""


@dataclass(frozen=True)
class MonthInView:
    """The part of a month that one plan decides, with what is known of the rest. Each series is a column."""

    steps: slice
    """From the plan's first step in that month to the month's last."""
    imports: Expression
    """In kW, for the first of those steps."""
    most_kw: Floats
    """The most that any step can import."""
    before: Memory
    expected: Memory
    """At the month's end: that of the other load."""
    count: Floats
    """The customers that each series stands for."""
    weight: float
    """Of its money in the objective."""
    whole: bool
    """Whether its switches must be integers."""


class MonthlyCharge(ABC):
    """A charge that is laid over a period. Its money includes VAT."""

    name: str
    key: str
    """Starts the names in its memory."""
    vat: float
    kind: str
    unit: str
    measures: object
    """Two charges that measure the same can share a memory, whatever their prices."""

    @property
    @abstractmethod
    def nothing(self) -> dict[str, float]:
        """The memory of a month that has not begun."""

    @property
    @abstractmethod
    def dearest(self) -> float:
        """The most that a further kW in one step costs."""

    @property
    @abstractmethod
    def is_proportional(self) -> bool:
        """Whether many customers pay as one with all their load."""

    @property
    @abstractmethod
    def sums_imports(self) -> bool:
        """Whether an export in one step could hide an import in another, so that a plan must tell them apart."""

    @abstractmethod
    def after(self, steps: slice, imports_kw: Floats, before: Memory) -> dict[str, Floats]:
        """The memory after some further steps of one month."""

    @abstractmethod
    def amount(self, memory: Memory, count: Floats) -> Floats:
        """The kW or kWh that are billed."""

    @abstractmethod
    def cost(self, memory: Memory, count: Floats, step: int) -> Floats:
        """Of the month that holds the step, if it ended with this memory."""

    def added(self, steps: slice, imports_kw: Floats, before: Memory, after: Memory, count: Floats) -> Floats:
        """What those steps add to their month's cost."""
        return self.cost(after, count, steps.start) - self.cost(before, count, steps.start)

    @abstractmethod
    def formulate(self, model: Model, month: MonthInView, tag: str) -> None:
        """Add the month's cost to a plan. The tag ends the names of its variables."""
