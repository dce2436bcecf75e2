"""The one channel for warnings and progress. Library code never prints, so its caller decides where they go."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from flextools.core.errors import FlextoolsWarning, Infeasible


@dataclass(frozen=True)
class _Channel:
    receive: Callable[[str], None]
    strict: bool = False
    receive_always: Callable[[str], None] | None = None


_OUTSIDE_A_RUN = _Channel(lambda message: warnings.warn(message, FlextoolsWarning, stacklevel=3))
_channel = ContextVar("channel", default=_OUTSIDE_A_RUN)
_progress = ContextVar[Callable[[float], None]]("progress", default=lambda _: None)


def warn(message: str, always: bool = False) -> None:
    """A run shows only its first warnings, and after them those that must `always` show."""
    channel = _channel.get()
    (channel.receive_always if always and channel.receive_always else channel.receive)(message)


def fall_short(message: str) -> None:
    """Warn that a soft limit was not kept. With --strict that is an error."""
    if _channel.get().strict:
        raise Infeasible(message)
    warn(message)


def show_progress(share: float) -> None:
    """Say how much of the piece of work in hand is done."""
    _progress.get()(share)


@contextmanager
def progress_to(receive: Callable[[float], None]) -> Iterator[None]:
    token = _progress.set(receive)
    try:
        yield
    finally:
        _progress.reset(token)


@contextmanager
def warnings_to(
    receive: Callable[[str], None] = lambda _: None,
    strict: bool = False,
    receive_always: Callable[[str], None] | None = None,
) -> Iterator[None]:
    """Send the block's warnings to a function, or nowhere."""
    token = _channel.set(_Channel(receive, strict, receive_always))
    try:
        yield
    finally:
        _channel.reset(token)
