"""The files that are written beside the output: ``--std`` and ``--compare``."""

from argparse import Namespace
from collections.abc import Collection
from pathlib import Path

from .._files.formats import BY_SUFFIX, suffix_of
from .._files.replacing import check_free
from .._runtime.messages import require
from .jobs import Job, UsageError

_DRAWN = ".png", ".jpg", ".jpeg", ".tif", ".tiff", ".pdf", ".svg"
_WITHOUT_FLOATS = ".png", ".jpg", ".jpeg", ".flac"


def check_companions(options: Namespace, jobs: list[Job]) -> None:
    """Raise before any work, if one of them could not be written afterwards."""
    taken = {"the input": jobs[0].source, "the output": jobs[0].target}
    if options.noise_sample:
        taken["the noise sample"] = options.noise_sample
    if isinstance(options.sigma, Path):
        taken["the file of --sigma"] = options.sigma
    with_floats = [each for each in BY_SUFFIX if each not in _WITHOUT_FLOATS]
    for flag, path, suffixes in (
        ("--std", options.std, with_floats),
        ("--compare", options.compare, _DRAWN),
    ):
        if path is None:
            continue
        if len(jobs) > 1:
            raise UsageError(f"{flag} is for one input; give a single file.")
        try:
            _check_name(path, suffixes, taken)
            check_free(path, options.overwrite)
            if flag == "--compare":
                require("matplotlib", "plot")
        except (ImportError, ValueError) as error:
            raise UsageError(f"{flag}: {error}") from error
        taken[flag] = path


def _check_name(path: Path, suffixes: Collection[str], taken: dict[str, Path]) -> None:
    """Refuse a name that another file has, or whose suffix does not suit."""
    for owner, other in taken.items():
        is_same = path.exists() and other.exists() and path.samefile(other)
        if is_same or path.resolve().is_relative_to(other.resolve()):
            raise ValueError(f"It needs a name of its own, not that of {owner}.")
    if (suffix := suffix_of(path)) not in suffixes:
        cause = f"A {suffix} file cannot hold floats. " * (suffix in _WITHOUT_FLOATS)
        raise ValueError(f"{cause}It must end in one of {', '.join(suffixes)}.")
