"""The parameters of each run."""

import csv
import re
from decimal import Decimal
from itertools import product
from math import prod

from flextools import limits
from flextools.cli.run import Run
from flextools.errors import UsageError, shown
from flextools.tables.formats.detect import read_raw
from flextools.tables.formats.raw import cell_text
from flextools.tables.options import ReadOptions

Parameters = dict[str, str]

_NUMBER = r"(-?\d+(?:\.\d+)?)"
_RANGE = re.compile(rf"{_NUMBER}:{_NUMBER}:{_NUMBER}([a-z%]*)")
_COMMA_NUMBER = re.compile(r"-?\d+,\d+ ?[a-z%]*")


def runs_of(run: Run) -> list[Parameters]:
    rows = _table(run) if run.settings["table"] else [{}]
    axes: dict[str, list[str]] = {}
    for name, text in run.settings["set"]:
        if name in rows[0]:
            raise UsageError(f"--set {name}: {run.settings['table']} has that column too. Drop one.")
        axes.setdefault(name, []).extend(
            value for part in next(csv.reader([text]), [""]) for value in _values(name, part)
        )
    if (count := len(rows) * prod(map(len, axes.values()))) * run.settings["shards"] > limits.JOBS:
        raise UsageError(f"That would be {count:,} runs, and the limit is {limits.JOBS:,} jobs. Give fewer values.")
    runs = [row | dict(zip(axes, values, strict=True)) for row in rows for values in product(*axes.values())]
    return runs[: run.settings["first"]]


def _values(name: str, text: str) -> list[str]:
    """A range includes its end. In decimals, 0.1 + 0.2 is 0.3."""
    found = _RANGE.fullmatch(text.strip())
    if not found or re.fullmatch(r"[0-2]\d:[0-5]\d:00", text.strip()):
        return [text.strip()]
    first, last, step = map(Decimal, found.groups()[:3])
    if not step or not 0 <= (last - first) / step <= limits.JOBS:
        raise UsageError(f"--set {name}: {shown(text)} is no range. Write it as FIRST:LAST:STEP, like 0:100:25.")
    return [f"{(first + at * step).normalize():f}{found[4]}" for at in range(int((last - first) / step) + 1)]


def _table(run: Run) -> list[Parameters]:
    """Cells stay the text that they are, since they become arguments."""
    rows = []
    # With a comma as the decimal mark, no column is read as numbers on the way.
    for raw in read_raw(run.settings["table"], ReadOptions(decimal=","), run.note):
        for row in raw.frame.data.to_pylist():
            cells = {name.strip(): cell_text(cell).strip() for name, cell in row.items()}
            if raw.delimiter == ";":
                cells = {
                    name: text.replace(",", ".") if _COMMA_NUMBER.fullmatch(text) else text
                    for name, text in cells.items()
                }
            rows += [cells] * any(cells.values())
    if not rows:
        raise UsageError(f"--table {run.settings['table']}: has no rows. Give one for each run.")
    return rows
