"""A progress bar on standard error, for work that turns out to be long."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

_PATIENCE_SECONDS = 0.7


@contextmanager
def progress_bar(label: str, total: int | None, stay_hidden: Callable[[], bool]) -> Iterator[Callable[[int], None]]:
    columns = TextColumn(label, markup=False), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    progress = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = progress.add_task(label, total=total)
    began = time.monotonic()

    def advance(amount: int) -> None:
        progress.advance(task, amount)
        if not progress.live.is_started and time.monotonic() - began > _PATIENCE_SECONDS and not stay_hidden():
            progress.start()

    try:
        yield advance
    finally:
        if progress.live.is_started:
            progress.stop()
