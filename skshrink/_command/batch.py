"""Working through the files, so that a bad one does not stop the rest."""

import shlex
import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from .._files.contents import listed
from .._files.picture import Picture
from .._files.replacing import check_free
from .._files.sound import SOUND
from .._files.table import TABLE
from .._files.zarr_array import ZARR
from .._input.decoding.decoded import UnpairedError
from .._runtime import progress
from .companions import check_companions
from .comparison import draw_comparison
from .console import note, print_json, progress_bar, say, warnings_under
from .denoising import Denoised, denoise_pixels
from .documents import Document
from .errors import matched_errors, read_error_file, read_with_errors, unused_errors
from .findings import findings, remark_on
from .jobs import Job, UsageError, identity, plan_jobs, sparing_inputs
from .noise_sample import NoiseSample
from .pixels import Pixels
from .scheduler import dask_scheduler
from .wording import with_flags


def run_batch(options: Namespace) -> int:
    """Denoise every input, and return the exit status."""
    try:
        jobs = plan_jobs(options.inputs, options.output, options.recursive)
        shared = [
            x for x in (options.sigma, options.noise_sample) if isinstance(x, Path)
        ]
        jobs = sparing_inputs(jobs, shared)
    except ValueError as error:
        raise UsageError(str(error)) from error
    check_companions(options, jobs)
    _check_error_flags(options)
    noise_sample = errors = None
    if options.noise_sample:
        noise_sample = _read_once(
            "--noise-sample", options.noise_sample, NoiseSample, options
        )
    if isinstance(options.sigma, Path):
        errors = _read_once("--sigma", options.sigma, read_error_file, options)
    written: set[object] = set()
    failures = 0
    with progress_bar(len(jobs)) as bar:
        for number, job in enumerate(jobs):
            bar.set_description_str(f"{number + 1}/{len(jobs)} {job.source.name}")
            record: dict[str, Any] = {"input": str(job.source)}
            start = time.perf_counter()
            try:
                _check_target(job, options.overwrite, written)
                report = partial(_advance, bar, number)
                with warnings_under(job.source):
                    found = _denoise_file(job, options, noise_sample, errors, report)
                written.add(identity(job.target))
                seconds = round(time.perf_counter() - start, 3)
                record |= {"output": str(job.target), **found, "seconds": seconds}
            except Exception as error:  # Decoders raise anything at all.
                failures += 1
                record["error"] = _cause(error, job.source)
                say(f"{job.source}: error: {record['error']}")
            if options.json:
                print_json(record)
            _advance(bar, number, 1)
    if failures and len(jobs) > 1:
        say(f"{failures} of {len(jobs)} files failed.")
    return int(failures > 0)


def _check_error_flags(options: Namespace) -> None:
    is_file = isinstance(options.sigma, Path)
    if options.sigma_from and options.sigma is not None and not is_file:
        raise UsageError("Give numbers in --sigma, or --sigma-from, but not both.")
    if options.sigma_is and not (is_file or options.sigma_from):
        raise UsageError("--sigma-is is for --sigma FILE and --sigma-from.")


def _read_once(
    flag: str, path: Path, read: Callable[[Namespace], Any], options: Namespace
) -> Any:
    """Read a file that serves every input."""
    try:
        with warnings_under(path):
            return read(options)
    except Exception as error:  # Decoders raise anything at all.
        raise UsageError(f"{flag} {path}: {_cause(error, path)}") from error


def _advance(bar: Any, number: int, fraction: float) -> None:
    """Set the bar to a fraction of the way through the file of this number."""
    bar.n = number + fraction


def _check_target(job: Job, overwrite: bool, written: set[object]) -> None:
    """Refuse a job that cannot be done, or whose output is taken."""
    if job.refusal:
        raise ValueError(job.refusal)
    # Some file systems take names that differ in case or accents for the same.
    if job.target.exists() and identity(job.target) in written:
        raise ValueError(f"Another input has already been written as {job.target}.")
    check_free(job.target, overwrite)


def _cause(error: Exception, source: Path) -> str:
    """Return the reason for a failure, in words for the command's user."""
    if isinstance(error, OSError) and error.strerror:
        is_own = error.filename in (None, str(source))
        return f"{error.filename}: " * (not is_own) + f"{error.strerror}."
    is_explained = type(error) in (ValueError, UnpairedError, ImportError)
    return (
        with_flags(str(error)) if is_explained else f"{type(error).__name__}: {error}"
    )


def _denoise_file(
    job: Job,
    options: Namespace,
    noise_sample: NoiseSample | None,
    errors: list[Picture] | None,
    report: Callable[[float], None],
) -> dict[str, Any]:
    """Return what was found."""
    document, own_errors = read_with_errors(job.source, options)
    document.set_aside()
    parts, results = document.parts, []
    is_rounded = any(part.picture.step for part in parts)
    document.check_output(job.target, as_floats=options.float and is_rounded)
    if options.std:
        with _blaming("--std"):
            document.check_output(options.std, as_floats=True)
    errors = errors or own_errors
    sigmas: list[Any]
    if document.is_left_alone:
        sigmas, noise_sample = [None] * len(parts), None  # They need not fit it.
    elif errors:
        sigmas = matched_errors(errors, parts, options)
    else:
        sigmas = _share_sigma(options.sigma, parts)
    noises = noise_sample.matched_to(document) if noise_sample else [None] * len(parts)
    with (
        dask_scheduler(options.scheduler, options.jobs, report)
        if document.format is ZARR
        else progress.reporting_to(report)
    ):
        tasks = list(zip(parts, sigmas, noises, strict=True))
        for part, sigma, noise in progress.steps(tasks):
            name = part.picture.name
            with warnings_under(f"{job.source}, {name}" if name else job.source):
                results.append(denoise_pixels(part, sigma, noise, options))
        results = _unrounded(document, results, job.target)
        _write(document, results, job.target, options)
    if remark := remark_on(document):
        say(f"{job.source}: {remark}.")
    if options.sigma is None and not errors and (unused := unused_errors(document)):
        say(
            f"{job.source}: note: {listed(unused)} may hold errors, which were not "
            "used. To weigh the data by them, pass "
            f"--sigma-from {shlex.quote(unused[0])}."
        )
    if options.frames is None and any(part.could_join_frames for part in parts):
        note(
            f"{job.source}: note: Its frames were denoised one by one. If they are a "
            "film, --frames together uses what they share, and is usually cleaner."
        )
    return findings(document, results)


def _unrounded(
    document: Document, results: list[Denoised], target: Path
) -> list[Denoised]:
    """Put floats in the place of results that rounding has spoilt, or raise."""
    if not (harm := next((each.harm for each in results if each.harm), "")):
        return results
    try:
        document.check_output(target, as_floats=True)
    except ValueError as error:
        raise ValueError(f"{harm}, so it needs floats. {error}") from error
    form = "with more decimals" if document.format is TABLE else "as floats"
    say(f"{document.path}: note: {harm}, so it is written {form}.")
    is_sound = document.format is SOUND  # Its channels have one type.
    return [
        each._replace(picture=each.unrounded()) if each.harm or is_sound else each
        for each in results
    ]


@contextmanager
def _blaming(flag: str) -> Iterator[None]:
    """Say which option a refusal is about."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{flag}: {error}") from error


def _write(
    document: Document, results: list[Denoised], target: Path, options: Namespace
) -> None:
    """Write the output and its companions. It goes into place only after them."""
    with ExitStack() as stack:
        stack.enter_context(document.writing([r.picture for r in results], target))
        if errors := [result.std for result in results if result.std]:
            stack.enter_context(warnings_under(options.std))
            stack.enter_context(document.writing(errors, options.std))
        if options.compare:
            before = document.parts[0]
            after = Pixels(results[0].picture, before.axes, before.joins_frames)
            draw_comparison(
                before.floats(), after.floats(), options.compare, options.overwrite
            )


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
