"""A progress bar on standard error, for work that turns out to be long."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Timer

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from flextools.core.notices import progress_to

_PATIENCE_SECONDS = 0.7


@contextmanager
def progress_bar(label: str, total: int | None, stay_hidden: Callable[[], bool]) -> Iterator[Callable[[int], None]]:
    """Gives a function that counts pieces of work. `show_progress` tells how far the piece in hand is."""
    within = TextColumn("{task.fields[within]}", markup=False)
    columns = TextColumn(label, markup=False), BarColumn(), MofNCompleteColumn(), within, TimeRemainingColumn()
    progress = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task, done = progress.add_task(label, total=total, within=""), 0

    def advance(amount: int) -> None:
        nonlocal done
        progress.update(task, completed=(done := done + amount), within="")

    def partly(share: float) -> None:
        progress.update(task, completed=done + share, within=f"and {100 * share:.0f} % of the next")

    # A timer, since one long problem has no moment at which to start the bar.
    starter = Timer(_PATIENCE_SECONDS, lambda: None if stay_hidden() else progress.start())
    starter.start()
    try:
        with progress_to(partly):
            yield advance
    finally:
        starter.cancel()
        starter.join()
        if progress.live.is_started:
            progress.stop()
