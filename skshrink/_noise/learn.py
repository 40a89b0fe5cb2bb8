"""Learning a noise model from samples, one part after another."""

import math
from dataclasses import replace

import numpy as np

from .._gaps.outliers import find_rails
from .._gaps.presence import (
    Presence,
    learn_density,
    learn_range,
    warn_of_no_data_code,
)
from .._input.samples import Samples
from .._runtime.finding import nonzero, quantile
from .._runtime.jit import Array
from .._runtime.messages import warn
from . import advice
from .channels import SILENT, component_deviations, principal_axes
from .coloured import Colour, colour_in_data, colour_in_sample
from .correlation import spectrum_tile
from .curves import (
    Curve,
    clear_curve,
    may_need_curve,
    photon_curve,
    photon_unit,
    sparse_counts,
    white_curve,
)
from .measure import TILES, Measurement, find_background, measure
from .model import NoiseModel
from .mosaic import is_mosaic, split_mosaic
from .options import NoiseOptions
from .photon import PhotonCurve, clearly_depends_on_signal
from .quiet import spectral_variance
from .rician import RicianCurve, rician_sigma
from .tabulated import fit_curve

# A curve's far end rests on few tiles.
_CURVE_TILES = 16384
# Noise this far below the data's magnitude is rounding error.
_NEGLIGIBLE = 1e-15
# The length and number of the stretches that tones are sought in. Noise alone, even if
# it was differenced, keeps their floor above this share of the tiles' sigma.
_STRETCH, _STRETCHES, _TONE_RATIO = 256, 64, 0.65
# What texture adds to a variance that is read blind, as found on Set12 with simulated
# noise, and on photographs with references.
_DOUBT, _DOUBT_IF_CORRELATED = 0.013, 0.06
# Channels are compared in the tiles usable in most of them: from this quantile.
_VOTE_QUANTILE = 0.8
# Correlated noise earns a warning if its deviation is this many times the white one.
_PLAINLY_ABOVE = 2


def learn_noise(
    samples: Samples,
    options: NoiseOptions,
    along: Array | None = None,
    advise: bool = True,
) -> NoiseModel:
    """Return the noise model that the options ask for.

    ``along`` may give the axes that mix the channels. Without ``advise``, nothing is
    said of noise that the model misdescribes.
    """
    given = options.given_sigma(samples.channels)
    budget = TILES // 8 if given is not None and samples.channels == 1 else TILES
    tiles = samples.tiles(budget)
    presence = Presence(
        *learn_range(tiles),
        fills_gaps=bool(options.fill_missing),
        density=learn_density(tiles),
    )
    if options.outliers == "remove":
        presence = replace(presence, rails=find_rails(presence.mend(tiles)))
    if given is None:
        found = measure(samples, presence, budget, tiles)
    else:
        found = Measurement(presence.mend(tiles), budget)
    if options.kind == "auto" and given is None and is_mosaic(found.tiles):
        colours = replace(
            options, sample=options.sample and options.sample.mapped(split_mosaic)
        )
        model = learn_noise(samples.mapped(split_mosaic), colours, along, advise)
        return replace(model, is_mosaic=True)
    if options.sample:
        model = _from_sample(samples, presence, found, options.sample, given)
    elif options.learns_all:
        model = _from_data(samples, presence, found, along)
    else:
        model = _white(samples, presence, found, options.kind, given, along)
    if advise:
        _advise(samples, found, options, model)
    background = find_background(found.surveys, model.sigma, model.curves)
    if background is not None:
        presence = replace(presence, background=background)
    model = replace(model, presence=presence, doubt=_doubt(options, model, found))
    # Stand-ins copy their neighbours' noise, which then averages out more slowly.
    if presence.density < 1:
        model = replace(model.strengthened(presence.density**-0.5), strength=1.0)
    return model.strengthened(options.strength)


def _doubt(options: NoiseOptions, model: NoiseModel, found: Measurement) -> float:
    """Return the relative error to expect of the noise's variance."""
    if options.sigma is not None:
        return 0.0
    if options.is_blind and model.is_correlated:
        return _DOUBT_IF_CORRELATED
    freedom = max(sum(found.evidence.tolist()) * found.surveys[0].probe_size, 1)
    return math.sqrt(_DOUBT**2 + 2 / freedom)


def _blind_sigma(samples: Samples, presence: Presence, found: Measurement) -> Array:
    """Return the deviations of white noise. In a signal, tones are not counted."""
    shape = samples.largest
    if max(shape) < _STRETCH or sum(length > 4 for length in shape) > 1:
        return found.sigma
    tile = tuple(_STRETCH if length > 4 else 1 for length in shape)
    stretches = presence.mend(samples.tiles(_STRETCHES, tile))
    floor = np.sqrt([spectral_variance(x.reshape(-1, _STRETCH)) for x in stretches])
    is_tone = (floor > 0) & (floor < _TONE_RATIO * found.sigma)
    return np.where(is_tone, floor, found.sigma)


def _audible(found: Measurement, sigma: Array) -> Array:
    """Return the deviations, with 0 for those that are only rounding error."""
    peaks = (max(each.census.ceiling, -each.census.floor) for each in found.surveys)
    pairs = zip(sigma.tolist(), peaks, strict=True)
    return np.array(
        [each if each > _NEGLIGIBLE * peak else 0.0 for each, peak in pairs]
    )


def _white(
    samples: Samples,
    presence: Presence,
    found: Measurement,
    kind: str,
    given: Array | None,
    along: Array | None,
) -> NoiseModel:
    """Return white noise that is constant, or follows the curve that ``kind`` names."""
    sigma = _audible(
        found, _blind_sigma(samples, presence, found) if given is None else given
    )
    curves: list[Curve | None] = [None] * len(sigma)
    closer = found
    if kind == "poisson-gaussian":
        closer = measure(samples, presence, _CURVE_TILES)
        for channel in nonzero(sigma):
            curves[channel] = photon_curve(closer.unsaturated_tiles(channel))
    elif kind == "rician":
        if found.tiles.min() < 0:
            raise ValueError(
                'noise="rician" is for magnitudes, but the data has negative values. '
                'Use noise="auto" for real, imaginary or rescaled parts.'
            )
        for channel in nonzero(sigma):
            if given is None:
                sigma[channel] = rician_sigma(found.usable_surveys[channel])
            curves[channel] = RicianCurve(sigma[channel])
    return _with_curves(presence, found, closer, sigma, curves, given is None, along)


def _from_data(
    samples: Samples, presence: Presence, found: Measurement, along: Array | None
) -> NoiseModel:
    """Return whatever noise the data shows. Cheap tests spare white noise the rest."""
    sigma = _audible(found, _blind_sigma(samples, presence, found))
    noisy = nonzero(sigma)
    curves: list[Curve | None] = [None] * len(sigma)
    suspects = [c for c in noisy if may_need_curve(found.surveys[c])]
    closer = measure(samples, presence, _CURVE_TILES) if suspects else found
    if spectrum_tile(samples.largest) is None:
        # In a signal or a tiny picture, fast waves may well keep to one brightness.
        suspects = [
            c
            for c in suspects
            if clearly_depends_on_signal(closer.unsaturated_tiles(c))
        ]
    fits = {c: fit_curve(closer.surveys[c].subset(closer.varied(c))) for c in suspects}
    if found.may_be_correlated(noisy):
        for channel, fitted in fits.items():
            curves[channel] = clear_curve(fitted, closer.tiles[channel])
        kept = closer if any(curves) else found
        del closer  # Its tiles are as large as a small picture.
        if colour := colour_in_data(samples, presence, {c: curves[c] for c in noisy}):
            return _coloured(presence, kept, noisy, curves, colour)
        is_lost = bool(fits) and kept is found
        closer = measure(samples, presence, _CURVE_TILES) if is_lost else kept
    for channel, fitted in fits.items():
        unsaturated = closer.unsaturated_tiles(channel)
        curves[channel] = white_curve(fitted, closer.tiles[channel], unsaturated)
    for channel, survey in enumerate(found.surveys):
        if curves[channel] is None and 2 * survey.census.on_floor > len(survey.low):
            curves[channel] = sparse_counts(closer.tiles[channel])
            sigma[channel] = sigma[channel] or bool(curves[channel])
    return _with_curves(presence, found, closer, sigma, curves, True, along)


def _from_sample(
    samples: Samples,
    presence: Presence,
    found: Measurement,
    sample: Samples,
    given: Array | None,
) -> NoiseModel:
    """Return the noise of ``sample``, with the sigma ``given`` if that is not None."""
    heard = measure(sample, Presence.everywhere(sample.channels))
    is_noisy = np.array([each.census.varied > 0 for each in heard.surveys])
    if given is not None and is_noisy.any():
        is_noisy &= given > 0
        if not is_noisy.any():
            return _white(samples, presence, found, "gaussian", 0 * given, None)
    noisy = nonzero(is_noisy) or [0]
    colour = colour_in_sample(sample, noisy, found.tiles)
    if given is None:
        advice.warn_if_sample_is_quieter(found, noisy, colour.unit)
    else:
        colour = colour._replace(unit=given[noisy])
    return _coloured(presence, found, noisy, [None] * samples.channels, colour)


def _typical_deviation(found: Measurement, channel: int, curve: Curve) -> float:
    """Return the curve's deviation at the channel's mean intensity."""
    means = found.surveys[channel].mean
    usable = found.unsaturated(channel)
    mean = means[usable].mean() if usable.any() else means.mean()
    return float(np.sqrt(curve.variance(mean)))


def _with_curves(
    presence: Presence,
    found: Measurement,
    closer: Measurement,
    sigma: Array,
    curves: list[Curve | None],
    is_blind: bool,
    along: Array | None,
) -> NoiseModel:
    """Return white noise. Unless ``is_blind``, ``sigma`` sets each curve's scale."""
    sigma, unit = sigma.copy(), np.array([each or 1.0 for each in sigma.tolist()])
    evidence = found.evidence if is_blind else np.zeros(len(sigma))
    for channel, curve in enumerate(curves):
        if curve or not sigma[channel]:
            evidence[channel] = 0
        if curve is None:
            continue
        typical, unit[channel] = _typical_deviation(closer, channel, curve), 1
        sigma[channel] = typical if is_blind else sigma[channel]
        if not is_blind:
            curves[channel] = curve.scaled((sigma[channel] / typical) ** 2)
        elif isinstance(curve, PhotonCurve):
            unit[channel] = photon_unit(curve, closer.unsaturated_tiles(channel))
    trusted = not is_blind or any(curves)
    axes, deviations = _white_components(found, sigma, curves, unit, trusted, along)
    flat = np.ones((len(sigma), *[1] * (found.tiles.ndim - 2)))
    return NoiseModel(
        sigma=sigma,
        curves=tuple(curves),
        unit=unit,
        evidence=evidence,
        presence=presence,
        axes=axes,
        deviations=deviations,
        power=flat,
        measured=flat,
    )


def _white_components(
    found: Measurement,
    sigma: Array,
    curves: list[Curve | None],
    unit: Array,
    trust_channels: bool,
    along: Array | None,
) -> tuple[Array, Array]:
    """Return the axes that mix the channels, and the noise's deviation along each."""
    deviations = np.array([float(each > 0) for each in sigma.tolist()])
    axes, mixed = np.eye(len(sigma)), np.array(nonzero(deviations))
    if len(mixed) > 1:
        # A channel without noise stays out of the mixing, which would lend it some.
        ratios = found.sigma[mixed] / sigma[mixed]
        mixed = mixed[ratios > SILENT * ratios.max()]
    if len(mixed) > 1:
        votes = found.usable[mixed].sum(axis=0)
        chosen = votes >= quantile(votes[votes > 0].astype(float), _VOTE_QUANTILE)
        tiles = np.compress(chosen, found.tiles[mixed], axis=1)
        for place, channel in enumerate(mixed):
            if curve := curves[channel]:
                curve.stabilise(tiles[place])
        tiles, among = (tiles.T / unit[mixed]).T.copy(), np.ix_(mixed, mixed)
        axes[among] = principal_axes(tiles) if along is None else along[among]
        deviations[mixed] = component_deviations(tiles, axes[among], trust_channels)
    return axes, deviations


def _coloured(
    presence: Presence,
    found: Measurement,
    noisy: list[int],
    curves: list[Curve | None],
    colour: Colour,
) -> NoiseModel:
    """Return correlated noise in the channels ``noisy``, and none in the others."""
    channels, grid = len(curves), colour.assumed.shape[1:]
    sigma, deviations = np.zeros((2, channels))
    unit, scale = np.ones((2, channels))
    axes, (power, measured) = np.eye(channels), np.ones((2, channels, *grid))
    axes[np.ix_(noisy, noisy)] = colour.axes
    curves = [curve if c in noisy else None for c, curve in enumerate(curves)]
    for place, index in enumerate(noisy):
        unit[index] = scale[index] = colour.unit[place]
        if curve := curves[index]:
            curves[index] = curve = curve.scaled(unit[index] ** 2)
            unit[index], scale[index] = 1, _typical_deviation(found, index, curve)
        if variance := colour.assumed[place].mean():
            deviations[index] = np.sqrt(variance)
            power[index] = colour.assumed[place] / variance
            measured[index] = colour.measured[place] / variance
    model = NoiseModel(
        sigma,
        tuple(curves),
        unit,
        0 * sigma,
        presence,
        axes,
        deviations,
        power,
        measured,
    )
    return replace(model, sigma=scale * np.sqrt(model.shares), caution=colour.caution)


def _advise(
    samples: Samples, found: Measurement, options: NoiseOptions, model: NoiseModel
) -> None:
    """Warn of whatever in the data the model plainly does not describe."""
    presence = model.presence
    if not presence.removes_outliers:
        warn_of_no_data_code(samples, presence)
    if options.is_blind:
        if not nonzero(model.sigma):
            advice.warn_if_grainless(found)
        advice.warn_if_unlike(samples, found, model)
    if options.learns_all or options.sample or not model.sigma.any():
        return
    noisy = nonzero(model.sigma)
    if is_mosaic(found.tiles):
        warn(advice.MOSAIC)
    elif options.is_blind and _is_plainly_correlated(samples, found, model, noisy):
        warn(advice.CORRELATED)
    elif options.kind in ("auto", "gaussian"):
        advice.warn_if_signal_dependent(samples, presence, found, model.sigma)


def _is_plainly_correlated(
    samples: Samples, found: Measurement, model: NoiseModel, noisy: list[int]
) -> bool:
    """Tell whether the noise's plateau is far above the white noise of ``model``."""
    if not found.may_be_correlated(noisy):
        return False
    curves = {c: model.curves[c] for c in noisy}
    colour = colour_in_data(samples, model.presence, curves)
    if colour is None:
        return False
    plateau = colour.unit * np.sqrt(colour.assumed[0].mean())
    return bool(np.mean(plateau / model.unit[noisy]) > _PLAINLY_ABOVE)


def pooled(earlier: NoiseModel, later: NoiseModel) -> NoiseModel:
    """Return the model after more data, which was measured along the same axes."""
    evidence = earlier.evidence + later.evidence * (earlier.evidence > 0)
    if np.array_equal(evidence, earlier.evidence):
        return earlier
    share = 1 - np.divide(
        earlier.evidence, evidence, np.ones_like(evidence), where=evidence > 0
    )
    sigma = np.sqrt((1 - share) * earlier.sigma**2 + share * later.sigma**2)
    deviations = np.sqrt(
        np.average(
            [earlier.deviations**2, later.deviations**2],
            0,
            [1 - share.max(), share.max()],
        )
    )
    return replace(
        earlier,
        sigma=sigma,
        unit=np.where(share > 0, sigma, earlier.unit),
        deviations=np.where(
            (earlier.deviations > 0) & (later.deviations > 0),
            deviations,
            earlier.deviations,
        ),
        evidence=evidence,
    )
