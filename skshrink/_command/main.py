"""The entry point."""

import os
import sys
from collections.abc import Sequence
from contextlib import nullcontext, suppress

from .arguments import parse
from .signals import unwinding_on_signals
from .startup import quick_imports


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    options, owns_process = parse(arguments), arguments is None
    with quick_imports() if owns_process else nullcontext():
        from .batch import run_batch
        from .jobs import UsageError

    try:
        with unwinding_on_signals():
            if options.compile:
                from .compiling import compile_all

                if (status := compile_all(options.scheduler)) or not options.inputs:
                    return status
            return run_batch(options)
    except UsageError as error:
        print(f"skshrink: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        with suppress(OSError):  # The terminal may have gone.
            print("skshrink: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # The reader, such as head, has had enough.
        # Python flushes at exit, which would fail once more.
        for stream in sys.stdout, sys.stderr:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        return 141
