"""Complex data as twice as many real channels, in NumPy and Dask arrays alike."""

from typing import Any

import numpy as np

from .layout import Layout


def refuse_plain_rows(X: Any, signal_shape: Any) -> None:
    """Raise for a plain table of complex features, as scikit-learn demands."""
    if X.dtype.kind == "c" and X.ndim == 2 and X.size and signal_shape is None:
        raise ValueError(
            "Complex data not supported in a plain 2-D X. To denoise the real and the "
            f"imaginary part of each row together, set signal_shape=({X.shape[1]},). "
            "For one signal or image, call skshrink.denoise."
        )


def split_parts(layout: Layout, X: Any) -> Any:
    """Return (samples, channels, *space): all real parts, then all imaginary ones.

    A gap in either part is a gap in both.
    """
    planar = layout.to_planar(X)
    gaps = np.isnan(planar)
    parts = [np.where(gaps, np.nan, part) for part in (planar.real, planar.imag)]
    return np.concatenate(parts, axis=1)


def join_parts(layout: Layout, X: Any, parts: Any) -> Any:
    """Undo ``split_parts`` for a result. What is still a gap comes back as in X."""
    channels = parts.shape[1] // 2
    result = layout.from_planar(parts[:, :channels] + 1j * parts[:, channels:])
    return np.where(np.isnan(result), X.astype(result.dtype), result)


def magnitudes(result: Any) -> Any:
    """Return the absolute values of an array, or of each in a list."""
    return list(map(abs, result)) if isinstance(result, list) else abs(result)
