"""The noise that every estimator gets. Nothing changes it afterwards."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._gaps.presence import learn_limits
from ..._input.angles import Circle
from ..._input.mosaic import split_mosaic
from ..._input.samples import Samples
from ..._input.tiles import tile_shape
from ..._runtime.jit import Array
from ..evidence.measure import TILES
from ..model import NoiseModel
from ..options import NoiseOptions
from .absence import find_background
from .advice import advise_on
from .doubt import with_doubt
from .floor import Covariance, sigma_from_covariance
from .hearing import Hearing
from .subspace import find_subspace
from .white import pooled, white_model

# Priors that were learnt under a sigma this far from the new one are dropped.
_SIGMA_DRIFT = 0.03
# A true curve leaves at most this part of the level's unevenness. If it leaves less
# than the second figure, it is all that is needed.
_LEFT_BY_CURVE, _EVEN = 0.2, 0.08
_RESOLVED = 256  # The longest frame in which a signal's noise is seen many times.


class Verdict(NamedTuple):
    """The noise, and what else was settled with it."""

    noise: NoiseModel
    rank: int | None = None  # The number of components that stand out of it.
    by_covariance: bool = False  # Whether its level is that of the samples' covariance.
    continues: bool = False  # Whether what was learnt under an earlier one still holds.
    longest_window: float = math.inf  # That later passes over a signal may have.


def judge(
    samples: Samples,
    options: NoiseOptions,
    advise: bool = True,
    covariance: Covariance | None = None,
) -> Verdict:
    """Return the noise of the samples. With ``advise``, warn of what it leaves out."""
    if options.period:
        return Verdict(_as_assumed(_noise_of_angles(samples, options, advise), options))
    hearing = Hearing(samples, options)
    if len(set(hearing.periods)) == 1 and hearing.periods[0]:
        return judge(samples, replace(options, period=hearing.periods[0]), advise)
    has_map = samples.sigma and options.kind in ("auto", "correlated")
    if (options.may_be_mosaic or has_map) and hearing.is_mosaic:
        sample = options.noise_sample and options.noise_sample.mapped(split_mosaic)
        colours = samples.mapped(split_mosaic)
        sigma = np.nan_to_num(colours.typical_sigma) if has_map else None
        verdict = judge(
            colours, replace(options, sigma=sigma, noise_sample=sample), advise
        )
        return verdict._replace(noise=replace(verdict.noise, is_mosaic=True))
    noise, rank = hearing.model(), None
    if noise.stabilised and hearing.refutes_curves(noise):
        hearing = Hearing(samples, options, is_flat=True)
        noise = hearing.model()
    if covariance and (sigma := _by_covariance(hearing, covariance, noise)) is not None:
        settled = replace(options, sigma=sigma, kind="gaussian")
        return judge(samples, settled, advise=False)._replace(by_covariance=True)
    hearing, noise = _with_position(hearing, noise)
    if advise:
        advise_on(hearing, noise)
    background = find_background(hearing.found.surveys, noise.sigma, noise.curves)
    limits = None if options.is_residual else learn_limits(hearing.plain_tiles)
    presence = replace(noise.presence, background=background, limits=limits)
    noise = replace(noise, presence=presence)
    noise = with_doubt(hearing, noise)
    if options.is_blind and hearing.reading and hearing.reading.leaves_steady:
        noise = replace(noise, leaves_hum=True)
    if options.seeks_subspace and not noise.reads_level:
        noise, rank = find_subspace(samples, noise, options)
    return Verdict(
        _as_assumed(noise, options),
        rank,
        longest_window=_longest_window(hearing, noise),
    )


def _longest_window(hearing: Hearing, noise: NoiseModel) -> float:
    """Return the longest window of a signal in which the noise is as it was read.

    A spectrum that is read in the data is smooth. Longer windows would resolve its
    lines, and take them for signal. Hum repeats, so similar windows of any length do.
    """
    if hearing.options.noise_sample or not (noise.is_correlated and hearing.is_signal):
        return math.inf
    return 0 if hearing.reading and hearing.reading.has_hum else _RESOLVED


def _noise_of_angles(
    samples: Samples, options: NoiseOptions, advise: bool
) -> NoiseModel:
    """Read the noise in unwrapped tiles, and give it to the cosine and the sine."""
    assert options.period
    if samples.parts > 1:
        raise ValueError("period is for real angles, but the data is complex.")
    values, sigma = samples.excerpts(TILES, tile_shape(samples.largest))
    told = values if sigma is None else np.where(sigma < np.inf, values, np.nan)
    circle = Circle.of(told, options.period)
    sample = options.noise_sample and options.noise_sample.unwrapped(options.period)
    angles = samples.unwrapped(options.period)
    hearing = Hearing(angles, replace(options, noise_sample=sample), is_flat=True)
    noise = hearing.placed(hearing.model())
    if advise:
        advise_on(hearing, noise)
    return with_doubt(hearing, noise).on_circle(circle)


def _with_position(hearing: Hearing, noise: NoiseModel) -> tuple[Hearing, NoiseModel]:
    """Add a level that varies, and drop a curve that only stood in for it."""
    placed = hearing.placed(noise)
    if not (placed.position and placed.reads_level and placed.stabilised):
        return hearing, placed
    flat = Hearing(hearing.samples, hearing.options, is_flat=True)
    plain = flat.placed(flat.model())
    left = placed.position.unevenness
    rival = plain.position
    if rival and rival.sureness > 0.5 and left > _LEFT_BY_CURVE * rival.unevenness:
        return flat, plain
    return hearing, noise if left < _EVEN and not placed.position.sliced else placed


def judge_more(
    earlier: Verdict,
    samples: Samples,
    options: NoiseOptions,
    covariance: Covariance | None = None,
) -> Verdict:
    """Return the noise of these samples, and of those behind an earlier verdict."""
    noise, standing = earlier.noise, earlier._replace(continues=True)
    anew = judge(samples, options, False, covariance) if covariance else None
    if anew and anew.by_covariance:
        is_near = np.allclose(noise.sigma, anew.noise.sigma, _SIGMA_DRIFT, 0)
        if is_near and not noise.stabilised:
            return standing._replace(by_covariance=True)
        return anew
    if earlier.by_covariance and not covariance:
        return standing
    standing = standing._replace(by_covariance=False)
    if not options.is_blind or (noise.sigma.all() and not noise.evidence.any()):
        return standing
    if noise.circle:
        return standing if noise.sigma.any() else judge(samples, options)
    hearing = Hearing(noise.as_channels(samples), replace(options, kind="gaussian"))
    later = hearing.white(noise.rotation)
    if np.any((later.sigma > 0) & (noise.sigma == 0)):  # Blank data taught nothing.
        return judge(samples, options)
    if options.kind == "gaussian":
        advise_on(hearing, later)
    return standing._replace(noise=pooled(noise, _as_assumed(later, options)))


def _by_covariance(
    hearing: Hearing, covariance: Covariance, bounded: NoiseModel
) -> Array | None:
    """Return the covariance's sigma, if it refutes what the tiles claimed."""
    claimed = bounded
    if not bounded.is_correlated:
        claimed = white_model(hearing.presence, hearing.found, hearing.levels, True)
    if (found := sigma_from_covariance(hearing.samples, covariance, claimed)) is None:
        return None
    sigma, is_shelf = found
    if is_shelf and hearing.is_signal:  # That is surer than a cautious white floor.
        bounded = hearing.white(as_read=False)
    most = np.where(bounded.sigma < claimed.sigma, bounded.sigma, np.inf)
    return np.minimum(sigma, most)


def _as_assumed(noise: NoiseModel, options: NoiseOptions) -> NoiseModel:
    """Return the model with the strength that shrinkage is to assume."""
    # Stand-ins copy their neighbours' noise, which then averages out more slowly.
    if (density := noise.presence.density) < 1:
        noise = replace(noise.strengthened(density**-0.5), strength=1.0)
    return noise.strengthened(options.strength)
