"""Time whole processes, and print the results beside their goals."""

import compileall
import json
import os
import platform
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import isclose
from pathlib import Path
from statistics import median
from typing import Any

from tabulate import tabulate

import flextools
from flextools.cli.registry import load_command
from flextools.cli.run import execute

Argv = Sequence[str | Path]


@dataclass(frozen=True)
class Usage:
    seconds: float
    megabytes: list[float]
    """The peak resident memory of each stage."""
    processor_seconds: float
    """Of all stages and their threads."""


@dataclass(frozen=True)
class Result:
    what: str
    measured: str
    value: float
    goal: float | None = None


def command(name: str) -> Path:
    """An installed command, with its source compiled as an install from a wheel has it."""
    compileall.compile_dir(Path(flextools.__file__).parent, quiet=2)
    return Path(sys.executable).with_name(name)


def pipeline(*stages: Argv) -> Usage:
    began = time.perf_counter()
    processes: list[subprocess.Popen[bytes]] = []
    for number, argv in enumerate(stages, 1):
        source = processes[-1].stdout if processes else subprocess.DEVNULL
        processes.append(
            subprocess.Popen(argv, stdin=source, stdout=subprocess.PIPE if number < len(stages) else subprocess.DEVNULL)
        )
        if not isinstance(source, int) and source:
            source.close()
    megabytes, processor = [], 0.0
    for process in processes:
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            sys.exit(f"Failed: {process.args!r}")
        megabytes.append(usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
        processor += usage.ru_utime + usage.ru_stime
    return Usage(time.perf_counter() - began, megabytes, processor)


def medians(rounds: int, *runs: Callable[[], float]) -> list[float]:
    """The runs take turns, so that a busy moment of the machine hits them alike."""
    return [median(times) for times in zip(*([run() for run in runs] for _ in range(rounds)), strict=True)]


def timed(work: Callable[..., object], *args: object) -> Callable[[], float]:
    """In this process."""

    def run() -> float:
        began = time.perf_counter()
        work(*args)
        return time.perf_counter() - began

    return run


def in_process(name: str, **options: object) -> Callable[[], float]:
    """A command from reading to writing, with no start-up. Its output goes nowhere, as Arrow."""
    given = {"output": os.devnull, "to": "arrow", "debug": False, "quiet": True}
    given |= {key: str(value) if isinstance(value, Path) else value for key, value in options.items()}
    return timed(execute, load_command(name), given)


def ask_peer(script: str, job: object, python: str | None = None) -> Any:
    """Run a script of `peers` with that Python, or the one that the command line names. Its last line answers."""
    argv = python or sys.argv[1], Path(__file__).parent / "peers" / script
    printed = subprocess.run(argv, input=json.dumps(job), capture_output=True, text=True, check=True).stdout
    return json.loads(printed.splitlines()[-1])


def same(ours: float, theirs: float, tolerance: float = 1e-6) -> None:
    if not isclose(ours, theirs, rel_tol=tolerance):
        sys.exit(f"The results differ: {ours} and {theirs}.")


def seconds_of(*stages: Argv) -> Callable[[], float]:
    return lambda: pipeline(*stages).seconds


def processor_seconds(run: Callable[[], object]) -> Callable[[], float]:
    """Of the processes that it starts, on all cores together."""

    def measured() -> float:
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        run()
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime

    return measured


def processor_seconds_of(*stages: Argv) -> Callable[[], float]:
    return processor_seconds(seconds_of(*stages))


def ratio(what: str, ours: float, theirs: float) -> Result:
    return Result(what, f"{ours:.2f} s / {theirs:.2f} s", ours / theirs)


def report(results: Sequence[Result]) -> None:
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    rows = [
        (
            r.what,
            r.measured,
            f"{r.value:.3g}",
            "" if r.goal is None else f"at most {r.goal:.3g}" + " MISSED" * bool(r.value > r.goal),
        )
        for r in results
    ]
    print(tabulate(rows, ("What", "Measured", "Figure", "Goal"), "github", disable_numparse=True))
