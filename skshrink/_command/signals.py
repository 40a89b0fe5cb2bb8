"""Ending by a signal as by Ctrl-C, which clears away the unfinished output."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_ENDINGS = "SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK", "SIGXCPU"


def _interrupt(*_: object) -> None:
    """Unwind, unless that has begun: a second signal must not stop the clearing."""
    error = sys.exception()
    while error and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    if error is None:
        raise KeyboardInterrupt


@contextmanager
def unwinding_on_signals() -> Iterator[None]:
    """Turn them into KeyboardInterrupt. One that is ignored, as by nohup, stays so."""
    can_listen = threading.current_thread() is threading.main_thread()
    known = [getattr(signal, name) for name in _ENDINGS if hasattr(signal, name)]
    earlier = {
        each: signal.signal(each, _interrupt)
        for each in known
        if can_listen and signal.getsignal(each) not in (signal.SIG_IGN, None)
    }
    try:
        yield
    finally:
        for each, handler in earlier.items():
            signal.signal(each, handler)
