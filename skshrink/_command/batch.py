"""Working through the files, so that a bad one does not stop the rest."""

import math
import time
from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._files.formats import BY_SUFFIX, detect_format
from .._files.replacing import check_free, written_safely
from .._files.zarr_array import ZARR
from .comparison import check_comparison, draw_comparison
from .console import print_json, progress_bar, say, warnings_under
from .jobs import Job, plan_jobs
from .pixels import Pixels, settle_axes
from .scheduler import dask_scheduler

# Peak memory, in copies of the data as floats: the file's, and the denoiser's.
_WORKING_COPIES = 12


def run_batch(options: Namespace) -> int:
    """Denoise every input, and return the exit status."""
    jobs = plan_jobs(options.inputs, options.output, say)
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
    status = job.target.lstat()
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


def _admit(gigabytes: float, shape: tuple[int, ...], dtype: Any) -> None:
    dtype = np.dtype(dtype)
    is_single = dtype.itemsize <= (4 if dtype.kind == "f" else 2)
    needed = math.prod(shape) * (4 if is_single else 8) * _WORKING_COPIES / 1e9
    if needed > gigabytes:
        raise ValueError(
            f"Its header declares {math.prod(shape):,} values, which need about "
            f"{needed:.3g} GB of memory, and the limit is {gigabytes:g} GB. Raise "
            "--max-memory, or save it as a Zarr array of small chunks."
        )


def _denoise_file(
    job: Job, options: Namespace, progress: Callable[[float], None]
) -> dict[str, Any]:
    """Return what was found."""
    reader, suffix = detect_format(job.source), job.target.suffix.lower()
    is_same = suffix == job.source.suffix.lower()
    writer = reader if is_same else BY_SUFFIX.get(suffix, reader)
    admit = partial(_admit, options.max_memory)
    picture = reader.read(job.source, admit)
    if writer is not ZARR:
        admit(picture.data.shape, picture.data.dtype)
    axes = settle_axes(picture, options.axes)
    pixels = Pixels(picture, axes)
    picture.axes = picture.axes or axes
    writer.check(picture)
    with ExitStack() as stack:
        threads = options.jobs
        if reader is ZARR:
            stack.enter_context(dask_scheduler(options.scheduler, threads, progress))
            threads = 1
        estimator, result = pixels.denoise(
            options.quality,
            progress,
            sigma=options.sigma,
            noise=options.noise,
            n_jobs=threads,
        )
        with written_safely(job.target, options.overwrite) as path:
            writer.write(replace(picture, data=pixels.in_file_order(result)), path)
            if options.compare:  # Before the input may be replaced.
                draw_comparison(
                    pixels.samples, result, options.compare, options.overwrite
                )
    found = {
        name: getattr(estimator, f"{name}_").squeeze().tolist()
        for name in ("sigma", "gain", "offset")
    }
    return {"axes": axes, **found}
