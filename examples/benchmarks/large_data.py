"""What Dask costs, and the command on a Zarr volume: with threads, and on a cluster.

It needs twice the large volume's size on disk, and the extra ``benchmark``.
"""

import argparse
import contextlib
import subprocess
import sys
import tempfile
import time

import dask
import dask.array as da
import numpy as np
import psutil
import zarr
from distributed import LocalCluster
from measure import noisy_camera, times_in_turn

from skshrink import denoise

USUAL = 256, 384, 256


def make_volume(path, shape, chunk):
    """Write a float32 volume with Zarr's own compression, and return it."""
    volume = zarr.create_array(path, shape=shape, chunks=(chunk,) * 3, dtype="f4")
    scene, rng = noisy_camera(shape[1:], 0), np.random.default_rng(0)
    for z in range(0, shape[0], chunk):
        for y in range(0, shape[1], chunk):
            box = np.s_[z : z + chunk, y : y + chunk]
            noise = rng.standard_normal(np.broadcast_to(0, shape)[box].shape, "f4")
            volume[box] = scene[box[1]] + 25 * noise
    return volume


def overhead(volume, quality):
    """Print the time through Dask over that in memory, both on two threads."""
    values = volume[...]
    with dask.config.set(scheduler="threads", num_workers=2):
        times = times_in_turn(
            lambda: denoise(da.from_zarr(volume), quality=quality).compute(),
            lambda: denoise(values, quality=quality, n_jobs=2),
            seconds=40,
        )
    ratio, (lazy, whole) = np.median(times[:, 0] / times[:, 1]), np.median(times, 0)
    print(f"Dask / in memory, {USUAL}: {ratio:.2f} ({lazy:.1f} s / {whole:.1f} s)")


def run_command(name, *arguments):
    """Print and return the seconds. The peak is of its memory and any workers'."""
    start, peak = time.perf_counter(), 0
    command = subprocess.Popen([sys.executable, "-m", "skshrink", *arguments])
    while command.poll() is None:
        with contextlib.suppress(psutil.NoSuchProcess):
            children = psutil.Process().children(recursive=True)
            peak = max(peak, sum(child.memory_info().rss for child in children))
        # Waiting, unlike sleeping, ends with the command.
        with contextlib.suppress(subprocess.TimeoutExpired):
            command.wait(0.25)
    if command.returncode:
        sys.exit("The command failed.")
    seconds = time.perf_counter() - start
    print(f"{name}: {seconds:.0f} s, peak {peak / 1e9:.2f} GB resident", flush=True)
    return seconds


def scaling(job):
    """Run a job on two threads, and then on a cluster of one and of two workers."""
    times = [run_command("2 threads", *job, "--jobs", "2")]
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    for workers in 1, 2:
        with LocalCluster(n_workers=workers, threads_per_worker=1, **local) as cluster:
            address = "--scheduler", cluster.scheduler_address
            times.append(run_command(f"{workers} worker(s)", *job, *address))
    print(f"1 worker / 2 workers: {times[1] / times[2]:.2f}")
    print(f"2 workers / 2 threads: {times[2] / times[0]:.2f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--large", type=int, nargs=3, default=(640, 768, 512), help="its shape"
    )
    parser.add_argument("--chunk", type=int, default=128, help="a chunk's side")
    parser.add_argument("--quality", default="balanced")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        usual, large, out = (f"{folder}/{x}.zarr" for x in ("usual", "large", "out"))
        overhead(make_volume(usual, USUAL, options.chunk), options.quality)
        volume = make_volume(large, tuple(options.large), options.chunk)
        print(f"A volume of {volume.shape}, {volume.nbytes / 1e9:.1f} GB")
        scaling([large, "-o", out, "--overwrite", "--quality", options.quality])


if __name__ == "__main__":
    main()
