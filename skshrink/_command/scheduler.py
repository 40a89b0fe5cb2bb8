"""Where the chunks of a Zarr array are worked on."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from .._runtime.messages import require
from .._runtime.threads import count_threads


@contextmanager
def dask_scheduler(
    address: str | None, jobs: int, progress: Callable[[float], None]
) -> Iterator[None]:
    """Use the cluster at ``address``, or local threads, which report each pass."""
    if address:
        with require("distributed", "dask").Client(address, timeout=10):
            yield
        return

    def report(
        key: Any, result: Any, graph: Any, state: dict[str, Any], worker: Any
    ) -> None:
        done = len(state["finished"])
        progress(
            done / (done + sum(len(state[k]) for k in ("ready", "waiting", "running")))
        )

    threads = {"scheduler": "threads", "num_workers": count_threads(jobs)}
    with (
        require("dask", "dask").config.set(threads),
        require("dask.callbacks", "dask").Callback(posttask=report),
    ):
        yield
