"""Simulate, fit the networks, and write their weights into the package.

The spectrum's lessons are seen through the curve that was just fitted.
"""

import argparse
import multiprocessing
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from skshrink._noise.judge.network import FOLDER

from . import lessons
from .chance import Chance
from .descent import fit


class Course(NamedTuple):
    """How one network is fitted."""

    make: Callable  # The lessons of one simulation, from its seed.
    loss: Callable
    outputs: int
    simulations: int
    epochs: int
    vary: Callable | None = None


COURSES = {
    "curve": Course(lessons.curve_lessons, lessons.curve_loss, 1, 40_000, 40),
    "spectrum": Course(
        lessons.spectrum_lessons,
        lessons.spectrum_loss,
        4,
        100_000,
        36,
        lessons.other_way_up,
    ),
}


def stacked(found):
    """Return lessons as one array for each of their entries."""
    found = list(found)
    return {name: np.array([each[name] for each in found], "f4") for name in found[0]}


def gather(make, seeds, jobs):
    """Return the lessons of these simulations, which do not depend on ``jobs``."""
    make(0)  # So that the kernels are compiled once.
    with multiprocessing.Pool(jobs, threadpool_limits, [1]) as pool:
        return stacked(each for some in pool.imap(make, seeds, 50) for each in some)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="*", default=list(COURSES))
    parser.add_argument("--jobs", type=int, default=2)
    asked, start = parser.parse_args(), time.perf_counter()
    for name in asked.networks:
        course = COURSES[name]
        found = gather(course.make, range(course.simulations), asked.jobs)
        print(f"{name}: {len(found['cells'])} lessons", flush=True)
        how = course.loss, course.outputs, course.epochs, course.vary
        with threadpool_limits(1):
            weights = fit(Chance(0), found, *how)
        np.savez_compressed(FOLDER / f"{name}.npz", **weights)
        print(f"{name}: done after {time.perf_counter() - start:.0f} s", flush=True)


if __name__ == "__main__":
    main()
