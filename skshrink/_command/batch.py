"""Working through the files, so that a bad one does not stop the rest."""

import time
from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any

from .._files.contents import listed
from .._files.replacing import check_free
from .._files.zarr_array import ZARR
from .comparison import check_comparison, draw_comparison
from .console import print_json, progress_bar, say, warnings_under
from .denoising import Denoised, denoise_pixels
from .documents import Document
from .jobs import Job, plan_jobs
from .pixels import Pixels
from .scheduler import dask_scheduler


def run_batch(options: Namespace) -> int:
    """Denoise every input, and return the exit status."""
    jobs = plan_jobs(options.inputs, options.output, options.recursive, say)
    if options.compare:
        check_comparison(options, jobs)
    written: set[tuple[int, int]] = set()
    failures = 0
    with progress_bar(len(jobs)) as bar:
        for number, job in enumerate(jobs):
            bar.set_description_str(f"{number + 1}/{len(jobs)} {job.source.name}")
            record: dict[str, Any] = {"input": str(job.source)}
            start = time.perf_counter()
            try:
                _check_target(job, options.overwrite, written)
                with warnings_under(job.source):
                    found = _denoise_file(job, options, partial(_advance, bar, number))
                written.add(_identity(job))
                seconds = round(time.perf_counter() - start, 3)
                record |= {"output": str(job.target), **found, "seconds": seconds}
            except Exception as error:  # Decoders raise anything at all.
                failures += 1
                record["error"] = _cause(error, job)
                say(f"{job.source}: error: {record['error']}")
            if options.json:
                print_json(record)
            _advance(bar, number, 1)
    if failures and len(jobs) > 1:
        say(f"{failures} of {len(jobs)} files failed.")
    return int(failures > 0)


def _advance(bar: Any, number: int, fraction: float) -> None:
    bar.n = number + fraction


def _identity(job: Job) -> tuple[int, int]:
    status = job.target.stat()
    return status.st_dev, status.st_ino


def _check_target(job: Job, overwrite: bool, written: set[tuple[int, int]]) -> None:
    if job.refusal:
        raise ValueError(job.refusal)
    # Some file systems take names that differ in case or accents for the same.
    if job.target.exists() and _identity(job) in written:
        raise ValueError(f"Another input has already been written as {job.target}.")
    check_free(job.target, overwrite)


def _cause(error: Exception, job: Job) -> str:
    if isinstance(error, OSError) and error.strerror:
        is_own = error.filename in (None, str(job.source))
        return (
            f"{error.strerror}."
            if is_own
            else f"Cannot write {job.target}: {error.strerror}."
        )
    is_explained = type(error) in (ValueError, ImportError)
    return str(error) if is_explained else f"{type(error).__name__}: {error}"


def _denoise_file(
    job: Job, options: Namespace, progress: Callable[[float], None]
) -> dict[str, Any]:
    """Return what was found."""
    document = Document(job.source, options)
    document.check_output(job.target)
    parts, results = document.parts, []
    with ExitStack() as stack:
        if document.format is ZARR:
            stack.enter_context(
                dask_scheduler(options.scheduler, options.jobs, progress)
            )
        for number, sigma in enumerate(_share_sigma(options.sigma, parts)):
            share = partial(_share_progress, progress, number, len(parts))
            name = parts[number].picture.name
            with warnings_under(f"{job.source}, {name}" if name else job.source):
                results.append(denoise_pixels(parts[number], sigma, options, share))
        pictures = [
            part.as_picture(result.samples)
            for part, result in zip(parts, results, strict=True)
        ]
        with document.writing(pictures, job.target):
            if options.compare:
                after = Pixels(pictures[0], parts[0].axes).floats()
                draw_comparison(
                    parts[0].floats(), after, options.compare, options.overwrite
                )
    if document.contents.remark:
        say(f"{job.source}: {document.contents.remark}.")
    return _findings(parts, results)


def _share_progress(
    progress: Callable[[float], None], number: int, count: int, fraction: float
) -> None:
    progress((number + fraction) / count)


def _share_sigma(sigma: Any, parts: list[Pixels]) -> list[Any]:
    """Give each of several parts its own value of a list, and else each the same."""
    if len(parts) == 1 or not isinstance(sigma, list):
        return [sigma] * len(parts)
    if len(sigma) != len(parts):
        raise ValueError(
            f"--sigma has {len(sigma)} values. Give one, or one for each of "
            f"{listed(part.picture.name for part in parts)}."
        )
    return sigma


def _findings(parts: list[Pixels], results: list[Denoised]) -> dict[str, Any]:
    """Return what ``--json`` prints: for several parts, a list under each key."""
    found: dict[str, Any] = {"axes": [part.axes for part in parts]}
    for name in "sigma", "gain", "offset":
        values = (getattr(result.estimator, f"{name}_") for result in results)
        found[name] = [value.squeeze().tolist() for value in values]
    if len(parts) == 1:
        found = {name: values[0] for name, values in found.items()}
    if parts[0].picture.name:
        found["denoised"] = [part.picture.name for part in parts]
    return found
