"""How far a long computation has come, for whoever listens. Else it costs nothing.

Nobody knows all the work beforehand, so each loop takes a share of what is left.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# A loop over slabs cannot know how many follow it in its step: from none to about ten.
_SHARE_OF_A_LOOP = 1 / 3


@dataclass
class _Meter:
    report: Callable[[float], None]
    taken: float = 0.0  # The fraction of the whole that loops have claimed.
    limit: float = 1.0  # Where the present step ends.


_meter: ContextVar[_Meter | None] = ContextVar("meter", default=None)


@contextmanager
def reporting_to(report: Callable[[float], None] | None) -> Iterator[None]:
    """Have this thread's work call ``report`` with a fraction that grows to 1."""
    token = _meter.set(_Meter(report) if report else None)
    try:
        yield
    finally:
        _meter.reset(token)


@contextmanager
def step(share: float) -> Iterator[None]:
    """Give the block this share of what is left of the step around it."""
    meter = _meter.get()
    if meter is None:
        yield
        return
    outer = meter.limit
    meter.limit = meter.taken + share * (outer - meter.taken)
    yield
    meter.taken, meter.limit = meter.limit, outer
    meter.report(meter.taken)


def steps(items: Sequence[Item], share: float = 1, growth: float = 1) -> Iterator[Item]:
    """Yield each item as a step, which is ``growth`` times as long as the last."""
    if _meter.get() is None:
        yield from items
        return
    with step(share):
        for number, item in enumerate(items):
            with step(1 / sum(growth**n for n in range(len(items) - number))):
                yield item


def counted(function: Callable[[Item], Result], calls: int) -> Callable[[Item], Result]:
    """Return a function that reports each of so many calls, from any thread."""
    meter = _meter.get()
    if meter is None or calls < 2:  # A single call leaves it to the loops inside.
        return function
    start, finished = meter.taken, itertools.count(1)
    length = _SHARE_OF_A_LOOP * (meter.limit - start)
    meter.taken += length

    def call(item: Item) -> Result:
        with reporting_to(None):
            result = function(item)
        meter.report(start + length * next(finished) / calls)
        return result

    return call
