"""Which input goes to which output."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from .._files.formats import BY_SUFFIX, format_in_folder, names_file, suffix_of
from .._files.sidecars import find_sidecars
from .._files.zarr_store import is_zarr, is_zarr_array
from .console import say


class UsageError(Exception):
    """The options make no sense together, so nothing is done."""


class Job(NamedTuple):
    """One input and its output, or the reason why it gets none."""

    source: Path
    target: Path
    refusal: str = ""


def plan_jobs(inputs: Sequence[Path], output: str, recursive: bool) -> list[Job]:
    """List the jobs, and tell the user of whatever in a folder is passed over."""
    target = Path(output)
    is_folder = output.endswith(("/", os.sep)) or _is_folder(target)
    is_single = len(inputs) == 1 and not _is_folder(inputs[0])
    suffix = suffix_of(target)
    # A file that is known by its content may have any suffix, and so its output.
    is_alike = is_single and inputs[0].is_file() and suffix == suffix_of(inputs[0])
    is_known = suffix in BY_SUFFIX or (is_alike and names_file(suffix))
    if is_zarr_array(target) or (
        is_known and (not is_folder or is_zarr(target) or suffix == ".zarr")
    ):
        if not is_single:
            raise UsageError(
                f"Several inputs, or a folder, need a folder as output; got {output}."
            )
        return [Job(inputs[0], target)]
    if target.is_file() or (is_single and names_file(suffix) and not is_folder):
        raise UsageError(
            f"The output must be a folder, or end in one of {', '.join(BY_SUFFIX)}; "
            f"got {output}."
        )
    jobs = []
    sources: dict[str, Job] = {}
    for path in inputs:
        if _is_folder(path):
            # What lies in an output folder below this one may be earlier results.
            avoided = {target.resolve()} if recursive else None
            found = [
                Job(source, target / source.relative_to(path))
                for source in _files_in(path, avoided)
            ]
            if recursive and path.resolve() in target.resolve().parents:
                found = [_sparing(job, path) for job in found]
        else:
            found = [Job(path, target / os.path.basename(os.path.abspath(path)))]
        sources |= {os.path.abspath(job.source): job for job in found}
        if not found:
            advice = "" if recursive else " For its subfolders, pass --recursive."
            jobs.append(Job(path, target, f"The folder holds no file to read.{advice}"))
    return jobs + _refusing_clashes(list(sources.values()))


def _sparing(job: Job, folder: Path) -> Job:
    """Refuse a job whose output is taken by a file within a folder of inputs."""
    refusal = (
        f"Its output {job.target} exists, and lies among the inputs in {folder}, so it "
        "is never replaced. Delete it if it is an earlier result, or write elsewhere."
    )
    return job._replace(refusal=refusal) if job.target.exists() else job


def sparing_inputs(jobs: list[Job], shared: list[Path]) -> list[Job]:
    """Refuse every job whose output is another's input, or a file that all read."""
    sources = {identity(job.source): job.source for job in jobs}
    common = {identity(path): path for path in shared}
    result = []
    for job in jobs:
        own, taken = identity(job.source), identity(job.target)
        other = taken and (common.get(taken) or (taken != own and sources.get(taken)))
        refusal = f"Its output would replace another input, {other}." * bool(other)
        result.append(job._replace(refusal=job.refusal or refusal))
    return result


def identity(path: Path) -> tuple[int, int] | None:
    """Return what tells a file from all others, whatever its name, if it exists."""
    with suppress(OSError):
        return (status := path.stat()).st_dev, status.st_ino
    return None


def _refusing_clashes(jobs: list[Job]) -> list[Job]:
    """Refuse every job whose output is also another's."""
    by_target = defaultdict(list)
    for job in jobs:
        by_target[job.target].append(job)
    result = []
    for target, rivals in by_target.items():
        names = " and ".join(str(job.source) for job in rivals)
        clash = f"{names} would have the same output, {target}." * (len(rivals) > 1)
        result += [job._replace(refusal=clash or job.refusal) for job in rivals]
    return result


def _is_folder(path: Path) -> bool:
    """Tell a folder of files from a file, and from a Zarr array or group."""
    return path.is_dir() and not is_zarr(path)


def _files_in(folder: Path, avoided: set[Path] | None) -> Iterator[Path]:
    """Yield what can be read; given folders to avoid, from the other subfolders too."""
    try:
        entries = sorted(
            path for path in folder.iterdir() if not path.name.startswith(".")
        )
    except OSError as error:
        raise UsageError(f"{folder}: {error.strerror}.") from error
    others: list[Path] = []
    sidecars: set[Path] = set()
    for path in entries:
        if is_zarr(path):
            yield path
        elif kind := format_in_folder(path):
            sidecars.update(find_sidecars(path).values() if kind.has_sidecars else ())
            yield path
        elif avoided is None or not path.is_dir():
            others.append(path)
        # A link may lead back to a folder above.
        elif path.resolve() not in (above := avoided | {folder.resolve()}):
            yield from _files_in(path, above)
    if skipped := [path.name for path in others if path not in sidecars]:
        names = ", ".join(skipped[:5]) + ", ..." * (len(skipped) > 5)
        say(f"{folder}: skipped {len(skipped)} that it does not read: {names}")
