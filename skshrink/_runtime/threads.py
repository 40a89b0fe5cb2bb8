"""Threads that live for one call, so forks and users' threads share nothing."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from numbers import Integral
from typing import TypeVar

from joblib import cpu_count, effective_n_jobs

from .progress import counted

Item = TypeVar("Item")
Result = TypeVar("Result")


def count_threads(n_jobs: int | None) -> int:
    """Return the number of threads that ``n_jobs`` means. None follows joblib."""
    if n_jobs is None:
        return int(effective_n_jobs(None))
    if not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise ValueError(
            f"n_jobs must be None, a number of threads, or -1 for all; got {n_jobs!r}."
        )
    # joblib counts processes, and allows a daemon none. It may well start threads.
    return int(n_jobs if n_jobs > 0 else max(cpu_count() + 1 + n_jobs, 1))


def thread_map(
    function: Callable[[Item], Result], items: Sequence[Item], threads: int
) -> Iterator[Result]:
    """Yield the results in order, so that sums do not depend on ``threads``."""
    function = counted(function, len(items))
    if threads == 1 or len(items) < 2:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        pending: deque[Future[Result]] = deque()
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > 2 * threads:  # Bounds the memory of waiting results.
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def thread_each(
    function: Callable[[Item], object], items: Sequence[Item], threads: int
) -> None:
    """Call ``function`` on every item, for its effect, in any order."""
    function = counted(function, len(items))
    if threads == 1 or len(items) < 2:
        for item in items:
            function(item)
    else:
        _share_out(function, deque(items), min(threads, len(items)) - 1)


def _share_out(
    function: Callable[[Item], object], waiting: deque[Item], count: int
) -> None:
    """Work through the items, in this thread and so many more."""

    def work(take: Callable[[], Item]) -> None:
        try:
            while True:
                try:
                    item = take()
                except IndexError:
                    return
                function(item)
        finally:
            waiting.clear()  # An error, or Ctrl-C, stops the other threads too.

    # From both ends: threads on neighbouring slabs wait for the same new pages.
    ends = waiting.pop, waiting.popleft
    with ThreadPoolExecutor(count) as pool:
        helpers = [pool.submit(work, ends[n % 2]) for n in range(count)]
        work(waiting.popleft)
    for helper in helpers:
        helper.result()
