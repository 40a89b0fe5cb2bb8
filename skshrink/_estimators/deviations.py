"""How a ``sigma`` that comes with the samples meets an estimator's noise."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._input.arrays import is_dask_array
from .._input.samples import Samples
from .._input.tiles import tile_shape
from .._noise.model import NoiseModel
from .._noise.options import LEAST_NOISE_SAMPLE, NoiseOptions
from .._runtime.jit import Array
from .._runtime.messages import warn

_TILES = 64  # The size of the data, and of a noise sample, is read in so many.
SIGMA_LEFT_OUT = (
    "fit was given a sigma for each element, but this call was not, so the median "
    "sigma_ is used everywhere. Pass sigma here too; in a Pipeline, with "
    "sklearn.set_config(enable_metadata_routing=True)."
)


def settled(samples: Samples, options: NoiseOptions) -> tuple[Samples, NoiseOptions]:
    """Put the samples' typical ``sigma`` in the options, and drop it if that is all."""
    if not samples.sigma:
        if options.noise_sample and options.sigma is None:
            noise = _spreads(options.noise_sample, np.ma.std)
            _check_size("The noise in noise_sample", noise, samples)
        return samples, options
    if np.isnan(samples.typical_sigma).all():
        raise ValueError(
            "sigma is inf or NaN in every element, so the data tells nothing. If it "
            "was made from weights, see that they are not all 0."
        )
    _check_size("The typical sigma", samples.typical_sigma, samples)
    options = replace(options, sigma=np.nan_to_num(samples.typical_sigma))
    return samples.with_sigma(None) if samples.has_one_sigma else samples, options


def _spreads(samples: Samples, measure: Callable[..., Any]) -> Array:
    """Return a measure of the spread of some values in each channel; 0 of a few."""
    tiles = samples.excerpts(_TILES, tile_shape(samples.largest))[0].swapaxes(0, 1)
    values = np.ma.masked_invalid(tiles.reshape(len(tiles), -1).astype(float))
    with np.errstate(over="ignore"):
        spreads = np.ma.filled(measure(values, axis=1), 0)
    return spreads * (values.count(axis=1) >= LEAST_NOISE_SAMPLE)


def _check_size(subject: str, deviations: Array, samples: Samples) -> None:
    """Raise for noise that the data cannot hold, and that would erase it."""
    ranges = _spreads(samples, np.ma.ptp)
    if ranges.any() and np.all((deviations > 2 * ranges)[ranges > 0]):
        channel = np.argmax(ranges)
        raise ValueError(
            f"{subject}, {deviations[channel]:.3g}, is far more than the whole range "
            f"of the data, {ranges[channel]:.3g}. See that both are in one unit, and "
            "that errors are standard deviations."
        )


def as_fitted(samples: Samples, noise: NoiseModel) -> Samples:
    """Return the samples, once it is clear that this noise can use what they bring."""
    if not samples.sigma:
        if noise.position and not noise.reads_level:
            warn(SIGMA_LEFT_OUT)
        return samples
    if noise.doubt and (noise.stabilised or not noise.sigma.any()):
        raise ValueError(
            "fit was not given sigma, and found no noise or noise that follows the "
            "signal. So sigma cannot be used now. Pass it to fit too."
        )
    if is_dask_array(samples.sigma[0]) or not samples.has_one_sigma:
        return samples
    is_same = np.allclose(
        np.tile(samples.typical_sigma, noise.parts), noise.sigma, 1e-9, 0
    )
    return samples.with_sigma(None) if is_same else samples
