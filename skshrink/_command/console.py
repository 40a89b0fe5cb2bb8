"""What the command shows: messages, results and a progress bar."""

import json
import logging
import re
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event
from tqdm import tqdm

from .wording import with_flags

# Libraries' remarks on tags and cards that the readers here deal with themselves.
_HANDLED = re.compile("GDAL_NODATA|EXTRASAMPLE|non-ASCII characters are present")


def say(message: str) -> None:
    """Write one line to standard error, above any bar."""
    tqdm.write(f"skshrink: {' '.join(message.splitlines())}", sys.stderr)


def note(message: str) -> None:
    """Say something that is for a person at a terminal, and would clutter a log."""
    if sys.stderr.isatty():
        say(message)


def print_json(record: dict[str, Any]) -> None:
    """Write one line to standard output."""
    tqdm.write(json.dumps(record), sys.stdout)
    sys.stdout.flush()


class _CompilingNotice(event.Listener):
    """Explains the wait once, when the first kernel is not found in the cache."""

    is_given = False

    def on_start(self, event: Any) -> None:
        if not self.is_given:
            self.is_given = True
            note("Compiling for this processor. Later runs of this kind start at once.")

    def on_end(self, event: Any) -> None:
        pass


@contextmanager
def progress_bar(files: int) -> Iterator[Any]:
    """Yield a bar that shows on a terminal only, and ticks during one long step."""
    shape = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    with (
        tqdm(total=files, disable=None, leave=False, bar_format=shape) as bar,
        event.install_listener("numba:compile", _CompilingNotice()),
    ):
        done = threading.Event()

        def tick() -> None:
            while not done.wait(0.5):
                bar.refresh()

        threading.Thread(target=tick, daemon=True).start()
        try:
            yield bar
        finally:
            done.set()


class _Damage(logging.Handler):
    """Turns tifffile's logged errors into exceptions, and the rest into warnings."""

    def emit(self, record: logging.LogRecord) -> None:
        # After an error, tifffile goes on with the pages that it could find.
        if record.levelno >= logging.ERROR:
            raise ValueError(f"The file is damaged or cut short: {record.getMessage()}")
        warnings.warn(record.getMessage(), UserWarning, stacklevel=1)


@contextmanager
def warnings_under(name: object) -> Iterator[None]:
    """Show each warning once, as a line that names the file."""
    handler, logger = _Damage(logging.WARNING), logging.getLogger("tifffile")
    # libpng remarks on every interlaced file, and reads it correctly.
    logging.getLogger("imagecodecs").setLevel(logging.ERROR)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("ignore", DeprecationWarning)  # It is not about the file.
        logger.addHandler(handler)
        try:
            yield
        finally:
            logger.removeHandler(handler)
            for message in dict.fromkeys(str(each.message) for each in caught):
                if not _HANDLED.search(message):
                    say(f"{name}: warning: {with_flags(message)}")
