"""Learning a noise model from samples."""

from typing import NamedTuple

import numpy as np

from .._input.samples import Samples
from .._runtime.jit import Array
from .._runtime.messages import check_choice, warn
from .channels import SILENT, component_levels, principal_axes
from .level import quiet_variance
from .measure import TILES, Measurement, measure, measure_blind
from .model import NoiseModel
from .photon import (
    clearly_depends_on_signal,
    may_depend_on_signal,
    stabilise,
    survey_for_law,
)
from .survey import survey_tiles

# A line has two parameters, and its far end rests on few tiles.
_PHOTON_TILES = 16384
# Noise this far below the data's magnitude is rounding error.
_NEGLIGIBLE = 1e-15


class _ChannelNoise(NamedTuple):
    """One channel's entries in the ``NoiseModel`` fields of these names."""

    sigma: float
    gain: float
    offset: float
    unit: float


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


def learn_noise(
    samples: Samples, sigma: object, kind: str, along: Array | None = None
) -> NoiseModel:
    """Return a model of this kind, of deviation ``sigma`` unless that is None.

    ``along`` may give the axes that mix the channels.
    """
    check_choice("noise", kind, ("gaussian", "poisson-gaussian"))
    given = check_sigma(sigma, samples.channels)
    if given is None:
        found = measure_blind(samples)
    else:
        found = Measurement(
            samples.tiles(TILES // 8 if samples.channels == 1 else TILES)
        )
    level = found.sigma if given is None else given
    peaks = np.array([max(each.high.max(), -each.low.min()) for each in found.surveys])
    level = np.where(level > _NEGLIGIBLE * peaks, level, 0.0)
    channels = [_ChannelNoise(s, 0, s**2, s or 1) for s in level]
    if kind == "gaussian":
        _warn_if_signal_dependent(samples, found, level)
    else:
        closer = measure(samples, _PHOTON_TILES)
        for channel in np.flatnonzero(level).tolist():
            asked = None if given is None else given[channel]
            channels[channel] = (
                _photon_noise(closer, channel, asked) or channels[channel]
            )
    level, gain, offset, unit = np.array(channels, float).T.copy()
    axes, levels = np.eye(len(level)), (level > 0).astype(float)
    mixed = np.flatnonzero(levels)
    if len(mixed) > 1:
        # A channel without noise stays out of the mixing, which would lend it some.
        ratios = found.sigma[mixed] / level[mixed]
        mixed = mixed[ratios > SILENT * ratios.max()]
    if len(mixed) > 1:
        for channel in np.flatnonzero(gain).tolist():
            stabilise(found.tiles[channel], gain[channel], offset[channel])
        tiles = _whitened_tiles(found, unit, mixed)
        among = np.ix_(mixed, mixed)
        axes[among] = principal_axes(tiles) if along is None else along[among]
        trusted = given is not None or bool(gain.any())
        levels[mixed] = component_levels(tiles, axes[among], trusted)
    evidence = (
        found.evidence * (gain == 0) * (level > 0) if given is None else 0 * level
    )
    return NoiseModel(level, gain, offset, unit, axes, levels, evidence)


def _photon_noise(
    found: Measurement, channel: int, given: float | None
) -> _ChannelNoise | None:
    """Return None if the noise is plain Gaussian."""
    tiles = found.unsaturated_tiles(channel)
    survey, law = survey_for_law(tiles)
    if not law.is_real or (variance := law.gain * survey.mean.mean() + law.offset) <= 0:
        return None
    if given is not None:  # It sets the typical level, and the data how that varies.
        scale = given**2 / variance
        return _ChannelNoise(given, law.gain * scale, law.offset * scale, 1)
    # With few photons and read noise, the stabilised noise is a little above 1. Where
    # it is below, the data is dark, and the bright parts still need the full level.
    stabilise(tiles, law.gain, law.offset)
    unit = np.clip(np.sqrt(quiet_variance(survey_tiles(tiles), 0.95)[0]), 1, 1.2)
    return _ChannelNoise(np.sqrt(variance), law.gain, law.offset, unit)


def _warn_if_signal_dependent(
    samples: Samples, found: Measurement, level: Array
) -> None:
    suspects = [
        channel
        for channel, survey in enumerate(found.surveys)
        if level[channel]
        and may_depend_on_signal(survey)
        # Noise far below a given sigma is not the noise that the user means.
        and survey.probe.mean() > level[channel] ** 2 / 4
    ]
    if suspects:
        closer = measure(samples, 4 * TILES)
        if any(
            clearly_depends_on_signal(closer.unsaturated_tiles(c)) for c in suspects
        ):
            warn(
                "The noise grows with the signal, as photon noise does, so one sigma "
                'does not describe it. Pass noise="poisson-gaussian".'
            )


def _whitened_tiles(found: Measurement, unit: Array, channels: Array) -> Array:
    """Return the tiles that are usable in most of these channels, in noise units."""
    votes = found.usable[channels].sum(axis=0)
    tiles = found.tiles[channels][:, votes >= np.quantile(votes[votes > 0], 0.8)]
    return (tiles.T / unit[channels]).T.copy()
