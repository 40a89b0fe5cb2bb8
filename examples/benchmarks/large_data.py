"""The command on a Zarr volume: its peak memory, and what a second worker gains.

It needs twice the volume's size on disk, and the extra ``benchmark``.
"""

import argparse
import contextlib
import subprocess
import sys
import tempfile
import time

import numpy as np
import psutil
import zarr
from distributed import LocalCluster
from measure import noisy_camera


def make_volume(path, gigabytes, chunk):
    """Write planes of 1024x1024 float32, and return their size in bytes."""
    depth = 128 * max(round(gigabytes * 1e9 / (128 * 4 * 1024**2)), 1)
    volume = zarr.create_array(
        path,
        shape=(depth, 1024, 1024),
        chunks=(chunk,) * 3,
        dtype="f4",
        compressors=None,
    )
    scene, rng = noisy_camera((1024, 1024), 0), np.random.default_rng(0)
    for z, y in np.ndindex(depth // 128, 8):
        noise = 25 * rng.standard_normal((128, 128, 1024), np.float32)
        rows = slice(128 * y, 128 * (y + 1))
        volume[128 * z : 128 * (z + 1), rows] = scene[rows] + noise
    return volume.nbytes


def run_command(*arguments, interval):
    """Return the seconds, and the peak resident bytes of it and any workers.

    Memory is read every ``interval`` seconds, which takes time from the workers.
    """
    start, peak = time.perf_counter(), 0
    command = subprocess.Popen([sys.executable, "-m", "skshrink", *arguments])
    while command.poll() is None:
        with contextlib.suppress(psutil.NoSuchProcess):
            children = psutil.Process().children(recursive=True)
            peak = max(peak, sum(child.memory_info().rss for child in children))
        # Waiting, unlike sleeping, ends with the command.
        with contextlib.suppress(subprocess.TimeoutExpired):
            command.wait(interval)
    if command.returncode:
        sys.exit("The command failed.")
    return time.perf_counter() - start, peak


def memory(job):
    seconds, peak = run_command(*job, "--jobs", "2", interval=0.1)
    print(f"2 threads: {seconds:.0f} s, peak {peak / 1e9:.2f} GB")


def scaling(job):
    times, local = [], {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    for workers in 1, 2:
        with LocalCluster(n_workers=workers, threads_per_worker=1, **local) as cluster:
            address = cluster.scheduler_address
            seconds, peak = run_command(*job, "--scheduler", address, interval=2)
        times.append(seconds)
        print(f"{workers} worker(s): {seconds:.0f} s, peak {peak / 1e9:.2f} GB")
    print(f"1 worker / 2 workers: {times[0] / times[1]:.2f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--gigabytes", type=float, default=4.3, help="for memory; 0 skips"
    )
    parser.add_argument("--scaling-gigabytes", type=float, default=1, help="0 skips")
    parser.add_argument("--chunk", type=int, default=128, help="a chunk's side")
    parser.add_argument("--quality", default="balanced")
    options = parser.parse_args()
    for gigabytes, section in (
        (options.gigabytes, memory),
        (options.scaling_gigabytes, scaling),
    ):
        if gigabytes:
            with tempfile.TemporaryDirectory() as folder:
                source, target = f"{folder}/in.zarr", f"{folder}/out.zarr"
                size = make_volume(source, gigabytes, options.chunk)
                print(f"A volume of {size / 1e9:.1f} GB")
                section(
                    [source, "-o", target, "--overwrite", "--quality", options.quality]
                )


if __name__ == "__main__":
    main()
