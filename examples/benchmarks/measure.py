"""Timing and memory, measured the same way for skshrink and its peers."""

import inspect
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from skimage import data
from skimage.restoration import cycle_spin

# scikit-image 0.26 renamed this argument.
_ARGUMENTS = inspect.signature(cycle_spin).parameters
SERIAL_SPIN = {"workers" if "workers" in _ARGUMENTS else "num_workers": 1}


def best_times(*calls, seconds=2.0):
    """Return each call's best time.

    They take turns, so that drift hits all alike. A turn repeats a short call for
    50 ms, so that none is timed only on the cold cache that another left.
    """
    for call in calls:
        call()
    best, deadline, rounds = [np.inf] * len(calls), time.perf_counter() + seconds, 0
    while rounds < 3 or time.perf_counter() < deadline:
        for index, call in enumerate(calls):
            turn_ends = time.perf_counter() + 0.05
            while (start := time.perf_counter()) < turn_ends:
                call()
                best[index] = min(best[index], time.perf_counter() - start)
        rounds += 1
    return best


def times_in_turn(*calls, seconds=3.0):
    """Return times (rounds, calls) of single calls that take turns, as users' do."""
    for call in calls:
        call()
    rounds, deadline = [], time.perf_counter() + seconds
    while len(rounds) < 3 or time.perf_counter() < deadline:
        marks = [time.perf_counter()]
        for call in calls:
            call()
            marks.append(time.perf_counter())
        rounds.append(np.diff(marks))
    return np.array(rounds)


def peak_memory(call):
    """Return the most bytes of arrays that ``call`` holds at once, result included."""
    tracemalloc.start()
    try:
        with ThreadPoolExecutor(1) as pool:  # A new thread has no memory to reuse.
            pool.submit(call).result()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def noisy_camera(shape, sigma=25):
    """Return the camera photograph, tiled to ``shape``, with noise, as float32."""
    rows, columns = (np.arange(n) % 512 for n in (1, *shape)[-2:])
    clean = data.camera()[np.ix_(rows, columns)].reshape(shape[-2:])
    noise = np.random.default_rng(0).normal(0, sigma, shape)
    return (clean + noise).astype(np.float32)
