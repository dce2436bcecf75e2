"""A table in memory that remembers where each of its rows came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from flextools.core import zones
from flextools.core.arrays import Bools, Floats, Ints, changes
from flextools.core.errors import DataError, shown

_LONG = 10_000

KEYS = ("scenario", "building", "node", "branch", "area", "device", "plant", "reservoir", "tranche")
"""Columns that make a table long: it holds one series for each of their values."""


def keys_among(names: Sequence[str]) -> list[str]:
    """Those of `KEYS` in their order. Beside a node, its phase is one too. Elsewhere that word may mean anything."""
    phases = [name for name in names if name.lower() == "phase"] if "node" in names else []
    return [key for key in KEYS if key in names] + phases[:1]


@dataclass(frozen=True)
class Origin:
    """A file that rows came from. Frames that hold several files number their lines on from `offset`."""

    name: str
    row_word: str = "line"
    offset: int = 0


@dataclass(frozen=True)
class Frame:
    data: pa.Table
    lines: Ints
    origins: tuple[Origin, ...]
    spans: Ints | None = None
    """Seconds that each row lasts, where the file states it or once the step is known."""
    step: int | None = None
    """The regular step in seconds. Whole days follow the local clock, so `spans` may differ from it."""
    averaged: bool = False
    """Whether resampling has made one row of several."""
    zone_assumed: bool = False
    area: str | None = None
    """The one bidding zone that the table is about, where no column says it."""

    @classmethod
    def of(cls, data: pa.Table, name: str, first_row: int = 1) -> "Frame":
        return cls(data, np.arange(first_row, first_row + len(data)), (Origin(name, "row"),))

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def name(self) -> str:
        return " + ".join(origin.name for origin in self.origins)

    @cached_property
    def columns(self) -> list[str]:
        return list(self.data.column_names)

    @property
    def keys(self) -> list[str]:
        return sorted(keys_among(self.columns), key=self.columns.index)

    @property
    def value_columns(self) -> list[str]:
        others = {"time", *self.keys}
        return [name for name in self.columns if name not in others]

    @property
    def timed(self) -> bool:
        return "time" in self.columns and bool(pa.types.is_timestamp(self.data["time"].type))

    @property
    def zone(self) -> str:
        return str(self.data["time"].type.tz)

    @cached_property
    def times(self) -> Ints:
        return integers(self.data["time"])

    @property
    def ends(self) -> Ints:
        return self.times + self.known_spans()

    @cached_property
    def series_ids(self) -> Ints:
        return group_ids(self.data, self.keys)

    @cached_property
    def series(self) -> list[slice]:
        """The rows of each series, in a frame that is in order."""
        bounds = changes(self.series_ids).tolist()
        return [slice(start, stop) for start, stop in pairwise(bounds)]

    def known_spans(self) -> Ints:
        if self.spans is None:
            raise DataError(f"{self.name}: one row does not show how long a step is. Give it with --step.")
        return self.spans

    def floats(self, name: str) -> Floats:
        """A numeric column, with NaN where a value is missing."""
        return np.asarray(self.data[name].to_numpy(), dtype=np.float64)

    def with_data(self, data: pa.Table) -> "Frame":
        """The same rows with other columns."""
        return replace(self, data=data)

    def with_spans(self, step: int | None, spans: Ints | None) -> "Frame":
        frame = replace(self, step=step, spans=spans)
        frame.__dict__.update(times=self.times, series_ids=self.series_ids)  # costly, and still true
        return frame

    def with_column(self, name: str, values: Any) -> "Frame":
        return self.with_data(put_column(self.data, name, values))

    def take(self, rows: Ints | Bools | slice) -> "Frame":
        if isinstance(rows, slice):
            data = self.data[rows]
        elif rows.dtype == np.bool_:
            if rows.all():
                return self
            data = self.data.filter(rows)
        else:
            data = self.data.take(rows)
        return replace(self, data=data, lines=self.lines[rows], spans=None if self.spans is None else self.spans[rows])

    def when(self, row: int) -> str:
        return zones.iso(int(self.times[row]), self.zone)

    def label(self, row: int) -> str:
        """' of scenario 3' for a row of a long table."""
        parts = [f"{key} {self.data[key][int(row)].as_py()}" for key in self.keys]
        return " of " + ", ".join(parts) if parts else ""

    def place(self, row: int, column: str | None = None) -> str:
        line = int(self.lines[row])
        origin = [origin for origin in self.origins if origin.offset <= max(line - 1, 0)][-1]
        text = f"{origin.name}, {origin.row_word} {line - origin.offset}" if line else self.name
        return text if column is None else f"{text}, column {shown(column)}"

    def fault(self, row: int, column: str, problem: str) -> DataError:
        """An error that names a cell and its value."""
        value = self.data[column][int(row)].as_py()
        return DataError(f"{self.place(row, column)}: {'an empty cell' if value is None else shown(value)} {problem}")

    def refuse(self, wrong: Bools, column: str, problem: str) -> None:
        """Raise the fault of the first wrong row, if there is one."""
        if wrong.any():
            raise self.fault(int(np.argmax(wrong)), column, problem)


def put_column(data: pa.Table, name: str, values: Any) -> pa.Table:
    """Replace a column in its place, or append it."""
    column = column_of(values)
    if name in data.column_names:
        return data.set_column(data.column_names.index(name), name, column)
    return data.append_column(name, column)


def put_columns(data: pa.Table, added: pa.Table) -> pa.Table:
    for name in added.column_names:
        data = put_column(data, name, added[name])
    return data


def beside(labels: Mapping[str, Any], table: pa.Table) -> pa.Table:
    """With these columns in front."""
    return pa.table([*labels.values(), *table.columns], [*labels, *table.column_names])


def column_of(values: Any) -> pa.Array | pa.ChunkedArray:
    """An Arrow column in which NaN has become a missing value."""
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return values
    if isinstance(values, np.ndarray) and values.dtype.kind == "f":
        gaps = np.isnan(values)
        return pa.array(values, mask=gaps if gaps.any() else None)
    return pa.array(values)


def table_of(columns: dict[str, Any]) -> pa.Table:
    return pa.table({name: column_of(values) for name, values in columns.items()})


def time_column(instants: Ints, zone: str) -> pa.Array:
    return pa.array(instants, pa.int64()).cast(pa.timestamp("s", zone))


def integers(column: pa.Array | pa.ChunkedArray) -> Ints:
    return np.asarray(column.cast(pa.int64()))


def text_bytes(cells: pa.StringArray) -> tuple[NDArray[np.uint8], NDArray[np.int32]]:
    """The bytes that hold the cells, and where each cell starts, followed by where the last one ends."""
    _, offsets, text = cells.buffers()
    return np.frombuffer(text or b"", np.uint8), np.frombuffer(offsets, np.int32)[cells.offset :][: len(cells) + 1]


def has_words(column: pa.ChunkedArray) -> bool:
    """Whether it is text with more than digits and signs. Its bytes tell that far quicker than a pattern does."""
    if not is_text(column):
        return False
    spans = (text[offsets[0] : offsets[-1]] for text, offsets in map(text_bytes, filter(len, column.chunks)))
    return any(span.max(initial=0) >= ord("A") or ord("#") in span for span in spans)


def flags(column: pa.Array | pa.ChunkedArray) -> Bools:
    """An Arrow mask in which a missing value counts as false."""
    return np.asarray(pc.fill_null(column, False), dtype=np.bool_)


def distinct(column: pa.Array | pa.ChunkedArray) -> tuple[pa.Array, Ints]:
    """A column's distinct values in order of appearance, and each row's index into them."""
    if pa.types.is_null(column.type):
        column = column.cast(pa.string())
    if not len(column):
        return pa.array([], column.type), np.zeros(0, np.int64)
    if len(column) > _LONG and len(pc.unique(column[:100])) < 3:
        # A key stays the same for a whole series, so only the first row of each run needs looking up.
        ends = pc.run_end_encode(column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column)
        if len(ends.values) <= _LONG:
            values, codes = distinct(ends.values)
            return values, np.repeat(codes, np.diff(ends.run_ends.to_numpy(), prepend=0))
    encoded = pc.dictionary_encode(column, null_encoding="encode")
    if isinstance(encoded, pa.ChunkedArray):
        encoded = encoded.combine_chunks()
    return encoded.dictionary, integers(encoded.indices)


def group_ids(data: pa.Table, keys: Sequence[str]) -> Ints:
    """A number for each combination of keys, in order of first appearance."""
    ids: Ints = np.zeros(len(data), np.int64)
    for position, key in enumerate(keys):
        values, codes = distinct(data[key])
        ids = distinct(pa.array(ids * len(values) + codes))[1] if position else codes
    return ids


def is_number(column: pa.Array | pa.ChunkedArray) -> bool:
    return bool(pa.types.is_floating(column.type) or pa.types.is_integer(column.type))


def is_text(column: pa.Array | pa.ChunkedArray) -> bool:
    return bool(pa.types.is_string(column.type))


def stack(tables: Sequence[pa.Table]) -> pa.Table:
    """Tables end to end. A column that is text in one and something else in another becomes text."""
    if all(table.schema == tables[0].schema for table in tables):
        return pa.concat_tables(tables)
    texts = {field.name for table in tables for field in table.schema if pa.types.is_string(field.type)}
    schemas = [pa.schema(f.with_type(pa.string()) if f.name in texts else f for f in table.schema) for table in tables]
    alike = [table.cast(schema) for table, schema in zip(tables, schemas, strict=True)]
    return pa.concat_tables(alike, promote_options="permissive")


def stack_chunks(chunks: Sequence[Frame]) -> Frame:
    """Consecutive pieces of one file as one frame."""
    if len(chunks) == 1:
        return chunks[0]
    spans = None if chunks[0].spans is None else np.concatenate([chunk.known_spans() for chunk in chunks])
    lines = np.concatenate([chunk.lines for chunk in chunks])
    return replace(chunks[0], data=stack([chunk.data for chunk in chunks]), lines=lines, spans=spans)
