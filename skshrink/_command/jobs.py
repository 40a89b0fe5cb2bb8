"""Which input goes to which output."""

import os
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from .._files.formats import BY_SUFFIX
from .._files.zarr_array import is_zarr


class UsageError(Exception):
    """The options make no sense together, so nothing is done."""


class Job(NamedTuple):
    """One input and its output, or the reason why it gets none."""

    source: Path
    target: Path
    refusal: str = ""


def plan_jobs(
    inputs: Sequence[Path], output: str, say: Callable[[str], None]
) -> list[Job]:
    """List the jobs. ``say`` hears of whatever in a folder is passed over."""
    target = Path(output)
    is_folder = output.endswith(("/", os.sep)) or _is_folder(target)
    is_single = len(inputs) == 1 and not _is_folder(inputs[0])
    suffix = target.suffix.lower()
    if suffix in BY_SUFFIX and (not is_folder or is_zarr(target) or suffix == ".zarr"):
        if not is_single:
            raise UsageError(
                f"Several inputs, or a folder, need a folder as output; got {output}."
            )
        return [Job(inputs[0], target)]
    if target.is_file() or (is_single and suffix[1:].isalpha() and not is_folder):
        raise UsageError(
            f"The output must be a folder, or end in one of {', '.join(BY_SUFFIX)}; "
            f"got {output}."
        )
    jobs = []
    sources: dict[str, Path] = {}
    for path in inputs:
        found = _images_in(path, say) if _is_folder(path) else [path]
        sources |= {os.path.abspath(source): source for source in found}
        if not found:
            jobs.append(
                Job(path, target, "The folder holds no PNG, JPEG, TIFF, .npy or Zarr.")
            )
    by_name = defaultdict(list)
    for full, source in sources.items():
        by_name[os.path.basename(full)].append(source)
    for name, rivals in by_name.items():
        names = " and ".join(map(str, rivals))
        clash = f"{names} would have the same output, {target / name}."
        jobs += [
            Job(source, target / name, clash * (len(rivals) > 1)) for source in rivals
        ]
    return jobs


def _is_folder(path: Path) -> bool:
    return path.is_dir() and not is_zarr(path)


def _images_in(folder: Path, say: Callable[[str], None]) -> list[Path]:
    try:
        entries = sorted(
            path for path in folder.iterdir() if not path.name.startswith(".")
        )
    except OSError as error:
        raise UsageError(f"{folder}: {error.strerror}.") from error
    images = [
        p
        for p in entries
        if is_zarr(p) or (p.suffix.lower() in BY_SUFFIX and p.is_file())
    ]
    if others := sorted(set(entries) - set(images)):
        names = ", ".join(path.name for path in others[:5]) + ", ..." * (
            len(others) > 5
        )
        say(f"{folder}: skipped {len(others)} that are not images it reads: {names}")
    return images
