"""Work ahead in threads, with results in order. NumPy and Arrow release the interpreter while they compute."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_AHEAD = 8


def ahead(function: Callable[[Item], Result], items: Iterable[Item], jobs: int) -> Iterator[Result]:
    """Like `map`, but a few results are made while the caller waits, say on a full pipe."""
    pending: deque[Future[Result]] = deque()
    pool = ThreadPoolExecutor(min(jobs, _MOST_AHEAD))
    try:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > min(2 * jobs, _MOST_AHEAD):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
