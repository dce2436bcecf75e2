"""What a layout file can say: each field is a key, and docs/layouts.md explains them.

A pattern matches a whole header or cell, in any letter case. A title is searched for in the text above the header.
"""

import re
from dataclasses import dataclass
from typing import Annotated, Literal

Pattern = Annotated[str, "pattern"]
Values = Literal["per-step", "cumulative", "on-change"]

LOCAL, LOCAL_STANDARD = "local", "local standard"
"""Clocks that only --tz can name. The second has no summer time."""


def matches(pattern: str, text: str) -> re.Match[str] | None:
    return re.fullmatch(pattern, text, re.IGNORECASE) if pattern else None


def filled_in(template: str, groups: dict[str, str]) -> str:
    """The first part of a template like '{unit}|°C' that is not empty."""
    return next(filter(None, (part.format(**groups) for part in template.split("|"))), "")


@dataclass(frozen=True)
class Signature:
    headers: tuple[Pattern, ...]
    title: Pattern = ""


@dataclass(frozen=True)
class Rule:
    """Gives the columns that match `header` a quantity's name and a unit."""

    header: Pattern
    quantity: str
    unit: str = ""
    scale: float = 1
    sign: Literal[1, -1] | None = None
    """Makes the column a part of its quantity, which is the sum of its parts."""
    takes_turns: bool = False
    """Its kinds of row, such as day and night, stand in for each other, so one that is absent is 0."""
    values: Literal[Values, "detect"] = "per-step"
    lags: bool = False
    """The value is the mean of the step before its time, though the other columns are not."""
    missing_from: float | None = None


@dataclass(frozen=True)
class Sum:
    """A quantity that the file has under another name or in parts. They stay beside it."""

    name: str
    parts: tuple[Pattern, ...]
    title: Pattern = ""


@dataclass(frozen=True)
class Condition:
    column: Pattern
    cell: Pattern


@dataclass(frozen=True)
class Spread:
    """Rows of several kinds, each of which becomes a column."""

    value: Pattern
    by: tuple[Pattern, ...] = ()
    blocks: Pattern = ""
    """In place of `by`: the first cell of each block's header, whose group `kind` names it."""


@dataclass(frozen=True)
class Headless:
    """A file whose columns are known by position, and start below a marker line."""

    first_line: str
    last_title_line: str
    names: tuple[str, ...]


@dataclass(frozen=True)
class Layout:
    name: str
    signature: tuple[Signature, ...]
    columns: tuple[Rule, ...]
    sums: tuple[Sum, ...] = ()
    ignore: Pattern = ""
    missing: tuple[str, ...] = ()
    unit_column: Pattern = ""
    area: str | None = None
    constants: tuple[Pattern, ...] = ()
    """Titles whose named groups are numbers that hold for all rows, such as the place."""

    rows: Condition | None = None
    """The rows to read unless --where picks others."""
    zero_if: Condition | None = None
    pick_one: Pattern = ""
    skip: Pattern = ""
    spread: Spread | None = None
    headless: Headless | None = None
    two_row_header: bool = False

    time: tuple[Pattern, ...] = ()
    end: Pattern = ""
    stamps: Literal["start", "end"] | None = None
    clock: str = ""
    home: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    repeated_hour: Condition | None = None
    late_repeat: int = 0
    typical_year: bool = False
    records: bool = False
    """Its rows are events, and no steps of a series."""

    def fit(self, headers: list[str], preamble: str) -> tuple[bool, int] | None:
        """How much it asks of a table that it fits: the layout that asks the most wins."""
        fitting = [
            (bool(own.title), len(own.headers))
            for own in self.signature
            if (not own.title or (preamble and re.search(own.title, preamble)))
            and all(any(matches(pattern, header) for header in headers) for pattern in own.headers)
        ]
        return max(fitting, default=None)

    def stated_in(self, preamble: str) -> dict[str, str]:
        """The groups of its titles, which are empty where the file lacks them."""
        groups: dict[str, str] = {}
        for title in [re.compile(own.title) for own in self.signature if own.title]:
            found = title.search(preamble)
            groups = dict.fromkeys(title.groupindex, "") | groups | (found.groupdict("") if found else {})
        return groups

    def constants_in(self, preamble: str) -> dict[str, float]:
        found = [match.groupdict("") for pattern in self.constants if (match := re.search(pattern, preamble))]
        texts = {name: text for groups in found for name, text in groups.items()}
        return {name: float(text) for name, text in texts.items() if re.fullmatch(r"[+-]?\d+(\.\d*)?", text)}

    def rule_for(self, header: str) -> Rule | None:
        return next((rule for rule in self.columns if matches(rule.header, header)), None)
