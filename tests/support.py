"""Ways to run the commands, and to write and read small tables."""

import csv
import io
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pandas as pd
from click.testing import CliRunner

from flextools.cli.app import click_command
from flextools.cli.registry import load_command

ROOT = Path(__file__).resolve().parent.parent
BIN = Path(sys.executable).parent


@dataclass
class Result:
    status: int
    out: bytes
    err: str

    @property
    def text(self):
        assert self.status == 0, self.err
        return self.out.decode()

    @property
    def rows(self):
        return list(csv.DictReader(io.StringIO(self.text, newline="")))

    @property
    def table(self):
        return pd.read_csv(io.StringIO(self.text))

    @property
    def metrics(self):
        return dict(zip(self.table.metric, self.table.value, strict=True))

    def column(self, name):
        return [row[name] for row in self.rows]

    def numbers(self, name):
        return [float(cell) if cell else None for cell in self.column(name)]

    def fails(self, status, *words):
        """Asserts a clean failure whose one line of error has all these words."""
        assert self.status == status, self.err
        errors = [line for line in self.err.splitlines() if ": warning: " not in line]
        assert len(errors) == 1 and ": error: " in errors[0] and "Unexpected" not in errors[0], self.err
        for word in words:
            assert word in errors[0], errors[0]


def run(command, *args, stdin=b"", env=None):
    """In this process, which is quick."""
    stdin = stdin.encode() if isinstance(stdin, str) else stdin
    done = CliRunner().invoke(click_command(load_command(command)), list(map(str, args)), stdin, env, False)
    return Result(done.exit_code, done.stdout_bytes, done.stderr)


def convert(content, *args):
    return run("convert", *args, stdin=content)


def shell(script, cwd=None, stdin=b"", first=BIN):
    """In real processes and pipes. Commands are looked for in the folder `first`."""
    env = os.environ | {"PATH": os.pathsep.join(map(str, (first, BIN, os.environ["PATH"])))}
    done = subprocess.run(
        ["bash", "-e", "-o", "pipefail", "-c", script], cwd=cwd, env=env, input=stdin, capture_output=True
    )
    return Result(done.returncode, done.stdout, done.stderr.decode())


def until(happened, seconds=60):
    deadline = time.monotonic() + seconds
    while not happened():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def moments(start, count, minutes=60, zone="Europe/Riga"):
    first = datetime.fromisoformat(start).replace(tzinfo=ZoneInfo(zone)).astimezone(UTC)
    return [(first + timedelta(minutes=minutes * step)).astimezone(ZoneInfo(zone)) for step in range(count)]


def series(start="2024-01-15", minutes=60, zone="Europe/Riga", **columns):
    """A clean CSV file."""
    rows = list(zip(*columns.values(), strict=True))
    lines = [",".join(["time", *columns])]
    for when, row in zip(moments(start, len(rows), minutes, zone), rows, strict=True):
        lines.append(",".join([when.isoformat(), *("" if cell is None else str(cell) for cell in row)]))
    return "\n".join(lines) + "\n"


def without_line(text, number):
    lines = text.splitlines(keepends=True)
    return "".join(lines[: number - 1] + lines[number:])
