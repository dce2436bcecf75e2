"""Small meters whose baselines can be worked out on paper. 1 January 2024 was a Monday."""

from pathlib import Path
from tempfile import TemporaryDirectory

from support import moments, run


def meter(load, days=31, start="2024-01-01", minutes=60, zone="Europe/Riga", name=None, **others):
    """Each column is a function of the local time. None is an empty cell. With a `name`, the rows have no header."""
    columns = {"load_kw": load, **others}
    lines = [] if name else [",".join(["time", *columns])]
    for when in moments(start, days * 1440 // minutes, minutes, zone):
        cells = ("" if (value := column(when)) is None else str(value) for column in columns.values())
        lines.append(",".join([*filter(None, [name]), when.isoformat(), *cells]))
    return "\n".join(lines) + "\n"


def pool(days=31, **loads):
    return "building,time,load_kw\n" + "".join(meter(load, days, name=name) for name, load in loads.items())


def on(day, hours, during, otherwise):
    """A load that is `during` in some hours of a day of the month."""
    return lambda t: during if t.day == day and t.hour in hours else otherwise(t) if callable(otherwise) else otherwise


EVENING = range(17, 20)
WEDNESDAY = "2024-01-24T17:00,2024-01-24T20:00"


def settle(table, *events, options="", view="events", header="start,end"):
    with TemporaryDirectory() as folder:
        (path := Path(folder, "events.csv")).write_text("\n".join([header, *events, ""]))
        usual = "--tz", "Europe/Riga", "--holidays", "none", "--view", view
        return run("dr-baseline", "--events", path, *usual, *options.split(), stdin=table)
