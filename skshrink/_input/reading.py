"""From an estimator's X, of whatever kind, to its samples."""

from functools import partial
from typing import Any

import numpy as np

from .._runtime.jit import Array
from .._runtime.threads import count_threads
from .arrays import as_array, is_dask_array, unlabelled, with_mask_of
from .complex import join_parts, refuse_plain_rows, split_parts
from .decoding.objects import Source, decode
from .frames import has_named_columns
from .in_memory import SamplesInMemory
from .layout import Layout
from .samples import Samples
from .sigma import as_deviations, lay_out


def read_samples(
    X: Any, signal_shape: Any, channel_axis: Any, n_jobs: int | None
) -> Samples:
    """Check an array of samples, or a list of arrays with one sample each."""
    is_list = is_list_of_arrays(X)
    sources = list(map(decode, X if is_list else [X]))
    values = [source.values for source in sources] if is_list else sources[0].values
    samples = _read_values(
        values, is_list, signal_shape, channel_axis, count_threads(n_jobs)
    )
    samples.sources, samples.has_named_columns = sources, has_named_columns(X)
    return samples


def _read_values(
    X: Any, is_list: bool, signal_shape: Any, channel_axis: Any, threads: int
) -> Samples:
    """Do as ``read_samples`` for physical values."""
    if is_dask_array(X):
        return _read_chunked(X, signal_shape, channel_axis, threads)
    arrays = [as_array(x)[None] for x in X] if is_list else [as_array(X)]
    if not is_list:
        refuse_plain_rows(arrays[0], signal_shape)
    layouts = [Layout(x.shape, signal_shape, channel_axis) for x in arrays]

    def finish(results: list[Array]) -> Any:
        if is_list:
            return [with_mask_of(x, y[0]) for x, y in zip(X, results, strict=True)]
        return with_mask_of(X, results[0])

    if not any(x.dtype.kind == "c" for x in arrays):
        return SamplesInMemory(arrays, layouts, threads, finish)
    parts = list(map(split_parts, layouts, arrays))
    samples = SamplesInMemory(
        parts,
        [Layout(x.shape, None, 0) for x in parts],
        threads,
        lambda results: finish(list(map(join_parts, layouts, arrays, results))),
    )
    samples.parts, samples.as_given = 2, (layouts[0], arrays[0].real)
    samples.layouts = layouts
    return samples


def _read_chunked(
    X: Any, signal_shape: Any, channel_axis: Any, threads: int
) -> Samples:
    """Do as ``read_samples`` for a Dask array."""
    from .chunked import ChunkedSamples, with_chunked_mask_of

    if X.dtype.kind != "c":
        return ChunkedSamples(X, signal_shape, channel_axis, threads)
    refuse_plain_rows(X, signal_shape)
    layout = Layout(X.shape, signal_shape, channel_axis)
    values = X.map_blocks(as_array, meta=np.empty((0,) * X.ndim, X.dtype))
    join = partial(join_parts, layout, values)
    samples = ChunkedSamples(
        split_parts(layout, values),
        None,
        0,
        threads,
        lambda result: with_chunked_mask_of(X, join(result).rechunk(X.chunks)),
    )
    samples.parts, samples.as_given = 2, (layout, values.real)
    samples.layouts = [layout]
    return samples


def with_deviations(samples: Samples, sigma: Any, is_shared: bool) -> Samples:
    """Return the samples with a ``sigma`` like X or, if shared, like one sample."""
    layouts, sources = samples.layouts, samples.sources
    if isinstance(sigma, list | tuple) and len(sigma) == 1 and is_list_of_arrays(sigma):
        sigma = sigma if is_shared else sigma[0]  # As a list, it would lose its labels.
    if is_shared or len(layouts) == 1 or not is_list_of_arrays(_as_list(sigma)):
        arrays = [sigma] * len(layouts)
    elif len(sigma) in (1, len(layouts)):
        arrays = list(sigma) * (len(layouts) // len(sigma))
    else:
        raise ValueError(
            f"X lists {len(layouts)} samples, but sigma has {len(sigma)} along axis 0."
        )
    arrays = list(map(as_deviations, map(Source.sigma, sources, arrays)))
    planar = [lay_out(*each, is_shared) for each in zip(arrays, layouts, strict=True)]
    if samples.parts > 1:  # The parts of a value share its deviation.
        planar = [np.concatenate([x, x], 1) if x.shape[1] > 1 else x for x in planar]
    return samples.with_sigma(planar)


def _as_list(sigma: Any) -> Any:
    """Return an array with a row for each sample as a list, and all else as it is."""
    return list(sigma) if getattr(sigma, "ndim", 0) > 1 else sigma


def is_list_of_arrays(X: Any) -> bool:
    """Tell a list of samples from an array, or from nested lists that spell one."""
    if isinstance(X, np.ndarray):
        if X.dtype.kind != "O" or X.ndim != 1:
            return False
    elif not isinstance(X, list | tuple):
        return False
    if len(X) and all(getattr(unlabelled(sample), "ndim", 0) for sample in X):
        return True
    return (
        len({len(sample) if isinstance(sample, list | tuple) else 0 for sample in X})
        > 1
    )
