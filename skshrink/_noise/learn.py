"""Learning a noise model from samples."""

from typing import NamedTuple

import numpy as np

from .._input.samples import Samples
from .._runtime.jit import Array
from .._runtime.messages import warn
from .channels import SILENT, component_levels, principal_axes
from .level import has_grain, noisy_tiles, quiet_variance
from .model import NoiseModel
from .survey import Survey, survey_tiles

# 1024 tiles give sigma to about 0.6%, which moves the result by under 0.01 dB.
_TILES = 1024
_MOST_TILES = 1 << 18
# Noise this far below the data's magnitude is rounding error.
_NEGLIGIBLE = 1e-15


class Measurement(NamedTuple):
    """Tiles, and what they say of each channel."""

    tiles: Array  # (channels, count, *tile)
    surveys: list[Survey]
    usable: Array  # (channels, count)
    sigma: Array
    evidence: Array


def measure(samples: Samples, budget: int = _TILES, insist: bool = True) -> Measurement:
    """Measure each channel; ``insist`` draws more tiles while most are flat."""
    wanted = budget // 4
    while True:
        tiles = samples.tiles(budget)
        surveys = [survey_tiles(channel) for channel in tiles]
        usable = np.array(list(map(noisy_tiles, tiles, surveys)))
        exhausted = tiles.shape[1] < budget or budget * len(tiles) >= _MOST_TILES
        if not insist or exhausted or usable.sum(axis=1).max() >= wanted:
            break
        budget *= 8
    variance, evidence = np.array(
        [
            quiet_variance(s.subset(mask))
            for s, mask in zip(surveys, usable, strict=True)
        ]
    ).T
    return Measurement(tiles, surveys, usable, np.sqrt(variance), evidence)


def measure_blind(samples: Samples, budget: int = _TILES) -> Measurement:
    """Measure each channel, and say why if varied data shows no noise."""
    found = measure(samples, budget)
    if not found.sigma.any() and any(
        (survey.high > survey.low).any() and not has_grain(survey)
        for survey in found.surveys
    ):
        warn(
            "The noise is estimated as 0, so nothing changes: the data consists of "
            "repeated values, as after upsampling by repetition. Denoise it at its "
            "original resolution, or pass sigma."
        )
    return found


def check_sigma(sigma: object, channels: int) -> Array | None:
    """Return one deviation a channel, or None if it is to be estimated."""
    if sigma is None:
        return None
    try:
        values = np.broadcast_to(np.asarray(sigma, np.float64), channels)
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if isinstance(sigma, str) or not np.all((values >= 0) & (values < np.inf)):
        each = f", or {channels} of them (one a channel)" if channels > 1 else ""
        raise ValueError(
            f"sigma must be None or a finite number, 0 or more{each}; got {sigma!r}."
        )
    return values.copy()


def learn_noise(samples: Samples, sigma: Array | None) -> NoiseModel:
    """Return the model of white Gaussian noise, of deviation ``sigma`` if given."""
    if sigma is None:
        found = measure_blind(samples)
    else:
        found = measure(
            samples, _TILES if samples.channels > 1 else _TILES // 4, insist=False
        )
    known = sigma is not None
    peaks = np.array(
        [max(survey.high.max(), -survey.low.min()) for survey in found.surveys]
    )
    sigma = found.sigma if sigma is None else sigma
    sigma = np.where(sigma > _NEGLIGIBLE * peaks, sigma, 0.0)
    unit = np.where(sigma > 0, sigma, 1.0)
    axes, levels = np.eye(len(sigma)), (sigma > 0).astype(float)
    # A channel without noise stays out of the mixing, which would lend it some.
    ratios = levels * found.sigma / unit
    mixed = np.flatnonzero(ratios > SILENT * ratios.max())
    if len(mixed) > 1:
        tiles = _whitened_tiles(found, unit, mixed)
        axes[np.ix_(mixed, mixed)] = principal_axes(tiles)
        levels[mixed] = component_levels(tiles, axes[np.ix_(mixed, mixed)], known)
    return NoiseModel(sigma, unit, axes, levels, found.evidence * (not known))


def _whitened_tiles(found: Measurement, unit: Array, channels: Array) -> Array:
    """Return the tiles that are usable in most of these channels, in noise units."""
    votes = found.usable[channels].sum(axis=0)
    tiles = found.tiles[channels][:, votes >= np.quantile(votes[votes > 0], 0.8)]
    return (tiles.T / unit[channels]).T.copy()
