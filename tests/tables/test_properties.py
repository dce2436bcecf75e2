import csv
import gzip
import io

import numpy as np
import pyarrow as pa
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from support import convert, moments, series

from flextools.tables.formats.textout import csv_bytes

ZONES = st.sampled_from(["Europe/Riga", "America/St_Johns", "Australia/Adelaide", "UTC"])
STARTS = st.sampled_from(["2024-03-30 22:00", "2024-10-27 01:00", "2024-11-03 00:00", "2041-04-07 01:00"])
FLOATS = st.floats(allow_nan=False, allow_infinity=False) | st.floats(-1e4, 1e4).map(lambda value: round(value, 3))
WORDS = st.text(
    st.characters(exclude_categories=["Cs"], exclude_characters="\0") | st.sampled_from(list('",;\t\n#= ')), max_size=8
)


@st.composite
def tables(draw, words=WORDS):
    count = draw(st.integers(2, 12))
    zone = draw(ZONES)
    times = moments(draw(STARTS), count, draw(st.sampled_from([5, 15, 60])), zone)

    def cells(values):
        return draw(st.lists(values, min_size=count, max_size=count))

    return {
        "time": times,
        "flow_kw": cells(FLOATS),
        "cost_eur": cells(st.none() | FLOATS),
        "count": cells(st.integers(-(10**12), 10**12)),
        "note": cells(words.map("x{}".format)),
    }, zone


def assert_same(result, columns):
    assert result.column("time") == [when.isoformat() for when in columns["time"]]
    for name in ("flow_kw", "cost_eur", "count"):
        assert result.numbers(name) == columns[name]
    assert result.column("note") == columns["note"]


@settings(max_examples=150)
@given(tables(), st.lists(st.sampled_from(["csv", "parquet", "arrow", "jsonl"]), min_size=1, max_size=3))
def test_any_chain_of_formats_keeps_every_value(table, formats):
    columns, zone = table
    arrow = pa.table(
        columns
        | {
            "time": pa.array(columns["time"], pa.timestamp("s", zone)),
            "cost_eur": pa.array(columns["cost_eur"], pa.float64()),
        }
    )
    content = csv_bytes(arrow, True)
    for format in formats:
        content = convert(content, "--to", format).out
    assert_same(convert(content), columns)


@settings(max_examples=300)
@given(
    tables(st.text('abcéø ,;"\n', max_size=6)),
    st.sampled_from(",;\t|"),
    st.sampled_from(".,"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["{:%Y-%m-%dT%H:%M:%S%z}", "{:%d.%m.%Y %H:%M}", "{:%Y-%m-%d %H:%M:%S}"]),
    st.fixed_dictionaries(dict.fromkeys(["crlf", "quoted", "title", "reversed", "gzip", "grouped"], st.booleans())),
)
def test_any_dialect_reads_back(table, delimiter, mark, encoding, stamp, style):
    columns, zone = table

    def cell(value):
        if not isinstance(value, int | float):
            return value
        return f"{value:{',' * style['grouped']}}".translate({} if mark == "." else str.maketrans(".,", ",."))

    text = io.StringIO()
    writer = csv.writer(
        text,
        delimiter=delimiter,
        lineterminator="\r\n" if style["crlf"] else "\n",
        quoting=csv.QUOTE_ALL if style["quoted"] else csv.QUOTE_MINIMAL,
    )
    writer.writerows([["A made-up report"], []] * style["title"] + [["Time", "Flow [kW]", "COST_EUR", "count", "note"]])
    rows = [[stamp.format(when), *map(cell, rest)] for when, *rest in zip(*columns.values(), strict=True)]
    # Within the repeated hour, local times alone show neither which pass a lone stretch is, nor which way it runs.
    ambiguous = "%z" not in stamp and any(
        when.replace(fold=0).utcoffset() != when.replace(fold=1).utcoffset() for when in columns["time"]
    )
    writer.writerows(rows[::-1] if style["reversed"] and not ambiguous else rows)
    content = text.getvalue().encode(encoding)
    content = gzip.compress(content) if style["gzip"] else content

    result = convert(content, "--tz", zone)
    if result.status:
        result.fails(3, "--decimal")
        result = convert(content, "--tz", zone, "--decimal", "point" if mark == "." else "comma")
    assert_same(result, columns)


@given(STARTS, ZONES, st.sampled_from([5, 15, 20, 60]), st.sampled_from([10, 15, 30, 60]), st.integers(0, 999))
def test_resampling_conserves_energy_and_stays_within_the_range(start, zone, old, new, seed):
    values = np.random.default_rng(seed).normal(size=4 * 60 // old).round(3)
    table = convert(series(start, old, zone, flow_kw=values, export_kwh=values), "--step", new).table
    assert len(table) == 4 * 60 // new
    assert (table.flow_kw.sum() * new, table.export_kwh.sum()) == approx((values.sum() * old, values.sum()), abs=1e-8)
    assert values.min() <= table.flow_kw.min() and table.flow_kw.max() <= values.max()


@settings(max_examples=400)
@given(st.data())
def test_a_damaged_file_is_read_or_refused_but_never_crashes(data):
    content = bytearray(
        convert(
            series(load_kw=[1.5, 2, 3], area=["LV"] * 3),
            "--to",
            data.draw(st.sampled_from(["csv", "csv", "jsonl", "parquet"])),
        ).out
    )
    for _ in range(data.draw(st.integers(1, 4))):
        at = data.draw(st.integers(0, len(content) - 1))
        content[at : at + data.draw(st.integers(0, 8))] = data.draw(
            st.sampled_from([b"", b",", b'"', b"\n", b"\r", b"#", b"9", b"-", b"\xff", b" ", b"e99", b"{"])
        )
    result = convert(bytes(content))
    if result.status:
        result.fails(3)
