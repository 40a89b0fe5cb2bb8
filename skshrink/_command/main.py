"""The entry point."""

import gc
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext

from .arguments import make_parser


@contextmanager
def _uncollected() -> Iterator[None]:
    """Keep the garbage collector off what is imported here, now and at exit.

    Modules stay to the end, and searching them takes a fifth of a short run.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    parser = make_parser()
    options = parser.parse_intermixed_args(arguments)
    owns_process = arguments is None
    with _uncollected() if owns_process else nullcontext():
        from .batch import run_batch
        from .jobs import UsageError

    can_listen = threading.current_thread() is threading.main_thread()
    if can_listen:  # Unwind as on Ctrl-C, which clears away the unfinished output.
        earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return run_batch(options)
    except UsageError as error:
        print(f"skshrink: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("skshrink: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # The reader, such as head, has had enough.
        # Python flushes at exit, which would fail once more.
        for stream in sys.stdout, sys.stderr:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        return 141
    finally:
        if can_listen:
            signal.signal(signal.SIGTERM, earlier)
