"""How a ``sigma`` that comes with the samples meets an estimator's noise."""

from dataclasses import replace

import numpy as np

from .._input.arrays import is_dask_array
from .._input.samples import Samples
from .._noise.model import NoiseModel
from .._noise.options import NoiseOptions
from .._runtime.messages import warn

SIGMA_LEFT_OUT = (
    "fit was given a sigma for each element, but this call was not, so the median "
    "sigma_ is used everywhere. Pass sigma here too; in a Pipeline, with "
    "sklearn.set_config(enable_metadata_routing=True)."
)


def settled(samples: Samples, options: NoiseOptions) -> tuple[Samples, NoiseOptions]:
    """Put the samples' typical ``sigma`` in the options, and drop it if that is all."""
    if not samples.sigma:
        return samples, options
    if np.isnan(samples.typical_sigma).all():
        raise ValueError(
            "sigma is inf or NaN in every element, so the data tells nothing. If it "
            "was made from weights, see that they are not all 0."
        )
    options = replace(options, sigma=np.nan_to_num(samples.typical_sigma))
    return samples.with_sigma(None) if samples.has_one_sigma else samples, options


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
