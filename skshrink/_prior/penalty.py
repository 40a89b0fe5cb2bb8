"""The forms in which a user may give lambda."""

import numpy as np

from .._basis.wavelets import band_keys
from .._runtime.jit import Array


def band_penalties(sparsity_penalty: object, depths: tuple[int, ...]) -> Array:
    """Return one lambda a band, from a number, one a level, or one a band."""
    bands, top = band_keys(depths), max(depths)
    if type(sparsity_penalty) is float and sparsity_penalty == 0:
        return np.zeros(len(bands))
    forms = (
        f"a number, {top + 1} numbers (the approximation, then one a level from "
        f"coarse to fine) or {len(bands)} (one a band)"
    )
    try:
        values = np.asarray(sparsity_penalty, dtype=np.float64)
    except (TypeError, ValueError) as error:
        message = f"sparsity_penalty must be {forms}; got {sparsity_penalty!r}."
        raise ValueError(message) from error
    if not np.all((values >= 0) & (values < np.inf)):
        raise ValueError(
            f"sparsity_penalty must be finite and 0 or more; got {sparsity_penalty!r}."
        )
    if values.shape in ((), (len(bands),)):
        return np.full(len(bands), values)
    if values.shape == (top + 1,):
        return values[[0] + [top + 1 - level for _, level in bands[1:]]]
    raise ValueError(
        f"With {top} levels, sparsity_penalty must be {forms}; "
        f"got shape {values.shape}."
    )
