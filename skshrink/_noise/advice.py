"""Warnings that the noise is not what the chosen options describe."""

import numpy as np

from .._gaps.presence import Presence
from .._input.samples import Samples
from .._runtime.jit import Array
from .._runtime.messages import warn
from .measure import TILES, Measurement, measure
from .model import NoiseModel
from .photon import clearly_depends_on_signal, may_depend_on_signal
from .quiet import has_grain

MOSAIC = (
    "The data looks like a raw camera frame, whose 2x2 colour mosaic is then treated "
    'as detail or as noise. Pass noise="auto", without sigma.'
)
CORRELATED = (
    "The noise is correlated between neighbours, as in a camera's pictures, so white "
    'noise does not describe it and most of it will stay. Pass noise="auto".'
)
# Samples whose deviations differ by this factor lose over 1 dB to a shared one.
_UNLIKE = 2.0


def warn_if_grainless(found: Measurement) -> None:
    """Say why, if varied data shows no noise."""
    if not found.sigma.any() and any(
        survey.census.varied and not has_grain(survey) for survey in found.surveys
    ):
        warn(
            "The noise is estimated as 0, so nothing changes: the data consists of "
            "repeated values, as in a drawing or after upsampling by repetition. "
            "Denoise it at its original resolution, or pass sigma."
        )


def warn_if_signal_dependent(
    samples: Samples, presence: Presence, found: Measurement, sigma: Array
) -> None:
    """Warn if noise that is taken as constant clearly grows with the signal."""
    suspects = [
        channel
        for channel, survey in enumerate(found.surveys)
        if sigma[channel]
        and may_depend_on_signal(survey)
        # Noise far below a given sigma is not the noise that the user means.
        and survey.probe.mean() > sigma[channel] ** 2 / 4
    ]
    if suspects:
        closer = measure(samples, presence, 4 * TILES)
        if any(
            clearly_depends_on_signal(closer.unsaturated_tiles(c)) for c in suspects
        ):
            warn(
                "The noise grows with the signal, so one sigma does not describe it. "
                'Pass noise="auto", without sigma; or noise="poisson-gaussian" if it '
                "is photon noise."
            )


def warn_if_unlike(samples: Samples, found: Measurement, model: NoiseModel) -> None:
    """Warn if some samples are far noisier than others, brightness aside."""
    if samples.count < 2 or not model.sigma.any():
        return
    channel = int(np.argmax(model.sigma > 0))
    survey, usable = found.surveys[channel], found.usable[channel]
    energy, owners = survey.probe[usable], samples.owners(found.budget)[usable]
    if curve := model.curves[channel]:
        energy = energy / np.maximum(curve.variance(survey.mean[usable]), 1e-300)
    order = np.lexsort((energy, owners))
    _, starts, counts = np.unique(owners[order], return_index=True, return_counts=True)
    telling = counts * survey.probe_size >= 32
    if np.count_nonzero(telling) < 2:
        return
    # The lower quartile of a sample's tiles is little moved by its texture.
    variances = energy[order][starts + counts // 4][telling]
    low, high = np.sqrt(np.quantile(variances, [0.1, 0.9], method="nearest"))
    by_chance = np.exp(4 / np.sqrt(np.median(counts[telling]) * survey.probe_size))
    if high > _UNLIKE * by_chance * low > 0:
        warn(
            f"Some samples are about {high / low:.0f} times as noisy as others, but "
            "all are denoised alike. Pass per_sample=True to give each its own noise."
        )


def warn_if_sample_is_quieter(
    found: Measurement, channels: list[int], sample_sigma: Array
) -> None:
    """Warn if the data's finest detail holds far more noise than ``noise_sample``."""
    if np.any(found.sigma[channels] > 2 * sample_sigma):
        warn(
            "The data is over twice as noisy as noise_sample, so most of its noise "
            "will stay. A dark frame lacks photon noise. Leave noise_sample out, with "
            'noise="auto", or give a sample taken at the level of the data.'
        )
