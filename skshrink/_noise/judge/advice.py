"""Warnings that the noise is not what the model describes."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from ..._input.angles import ANGLES
from ..._input.measurements.values import REGIONS, TWO_LEVELS
from ..._input.samples import Samples
from ..._runtime.finding import nonzero
from ..._runtime.messages import warn
from ..evidence.measure import Measurement
from ..evidence.quiet import has_grain
from ..evidence.spikes import glance_at_spikes, lone_energy
from ..model import NoiseModel
from ..spectrum import mean_power
from .hearing import Hearing
from .picture import MUCH_UNSURE

# Samples whose deviations differ by this factor lose over 1 dB to a shared one.
_UNLIKE = 2.0
# So does noise whose deviation is this many times the one assumed.
_PLAINLY_ABOVE = 2.0
# A curve earns a warning if the variance of bright parts is this many times the dark.
_PLAIN_CONTRAST, _MOSTLY_NOISE = 2.5, 4.0
# Spikes are most of what denoising leaves from this energy, over the noise's. They are
# no part of the scene if they are so many, and hold so many times its finest detail.
_SPIKE_ENERGY, _FEWEST_SPIKES, _OVER_DETAIL = 0.15, 3, 2.0

_held: ContextVar[list[str] | None] = ContextVar("held", default=None)


@contextmanager
def held_advice() -> Iterator[list[str]]:
    """Gather the warnings on a model, which may yet lose to another one."""
    advice: list[str] = []
    token = _held.set(advice)
    try:
        yield advice
    finally:
        _held.reset(token)


def give_advice(message: str) -> None:
    """Warn, unless advice is being held."""
    held = _held.get()
    (warn if held is None else held.append)(message)


def advise_on(hearing: Hearing, model: NoiseModel) -> None:
    """Warn of whatever in the data the model plainly does not describe.

    An option is only advised if the same evidence shows that it would do better.
    """
    options, found, noisy = hearing.options, hearing.found, nonzero(model.sigma)
    if hearing.codes:
        _warn_of_codes(hearing)
        if not noisy:
            return
    if not model.presence.removes_outliers:
        _warn_of_outliers(hearing, model)
    # The rows of a residual have had their levels taken out.
    is_level = options.is_residual or (model.position and model.position.belief == 1)
    if options.is_blind and not is_level:
        _warn_if_unlike(hearing.samples, found, model)
    if not noisy:
        if options.is_blind and options.expects_noise:
            _warn_if_grainless(found)
    elif options.noise_sample:
        if hearing.given is None:
            _warn_if_sample_is_quieter(found, model)
    elif options.learns_all:
        if options.kind == "auto":
            _warn_if_unsure(hearing)
    elif hearing.is_mosaic:
        give_advice(
            "The data looks like a raw camera frame, whose 2x2 colour mosaic is then "
            'treated as detail or as noise. Pass noise="auto", without sigma.'
        )
    elif options.is_blind and _is_plainly_correlated(hearing, model):
        give_advice(
            "The noise is correlated between neighbours, as an instrument's filter "
            "makes it, so most of it will stay if it is taken as white. Pass "
            'noise="auto".'
        )
    elif model.position:
        return  # A sigma for each element may well follow the signal.
    elif options.kind in ("auto", "gaussian") and _plainly_grows(hearing, model):
        give_advice(
            "The noise grows with the signal, so one sigma does not describe it. "
            'Pass noise="auto", without sigma; or noise="poisson-gaussian" if it '
            "is photon noise."
        )


def _warn_of_outliers(hearing: Hearing, model: NoiseModel) -> None:
    """Warn if lone spikes, which are kept, would outweigh the error that is left."""
    is_explained = hearing.discrete or (model.position and model.position.sliced)
    channels = () if is_explained else nonzero(model.sigma)
    if any(_is_mostly_spikes(hearing, model, channel) for channel in channels):
        give_advice(
            "Lone spikes make up most of the fine detail that is kept. If they are hot "
            "pixels, cosmic rays or heavy tails of the noise, and not stars or true "
            'peaks, pass outliers="remove".'
        )


def _is_mostly_spikes(hearing: Hearing, model: NoiseModel, channel: int) -> bool:
    """Glance at a channel's tiles, and look closer at those that seem to hold one."""
    survey, tiles = hearing.found.surveys[channel], hearing.found.tiles[channel]
    variances = at_peaks = model.sigma[channel, None] ** 2
    if curve := model.curves[channel]:  # Photons are spiky, and more so up high.
        variances = np.maximum(curve.variance(survey.mean), variances / 10)
        halfway = (survey.mean + survey.high) / 2
        at_peaks = np.maximum(curve.variance(halfway), variances)
    chosen, energy, other = glance_at_spikes(survey, variances, at_peaks)
    if energy <= (least := max(_SPIKE_ENERGY, _OVER_DETAIL * other)):
        return False
    # The corner of an object on a blank background is no spike.
    blank = survey.low[survey.low == survey.high]
    chosen &= ~(np.isin(survey.low, blank) | np.isin(survey.high, blank))
    if np.count_nonzero(chosen) < _FEWEST_SPIKES:
        return False
    axes = tuple(range(1, tiles.ndim))
    own = np.expand_dims(np.broadcast_to(variances, len(tiles)), axes)
    if hearing.samples.sigma:  # Evening them out leaves a roughness of its own.
        raw, sigma = hearing.samples.excerpts(hearing.found.budget, tiles.shape[1:])
        assert sigma is not None
        tiles, sigma = raw[:, channel], np.nan_to_num(sigma[:, channel], nan=1e30)
        usual = np.median(sigma, axes, keepdims=True)
        own = np.maximum(sigma, usual).clip(1e-150, 1e150, dtype=float) ** 2
    return lone_energy(tiles[chosen], own[chosen]) / len(chosen) > least


def _warn_if_unsure(hearing: Hearing) -> None:
    """Warn if much of the detail could be either noise or texture."""
    if hearing.reading and hearing.reading.unsure > MUCH_UNSURE:
        give_advice(
            "Much of the detail could be either noise or texture, so it was kept. To "
            "settle that, give a recording of noise alone as noise_sample. If you know "
            'that the grain is noise, pass noise="correlated".'
        )
    elif hearing.is_unsure_of_level:
        give_advice(
            "Some places could hold either louder noise or fine detail, which "
            "was kept. If it is noise, pass sigma as an array of deviations."
        )


def _warn_of_codes(hearing: Hearing) -> None:
    """Say which channels were left alone as labels or flags, and why."""
    codes, which = hearing.codes, "The data"
    if angles := [str(c) for c, why in codes.items() if why == ANGLES]:
        give_advice(
            f"Channel {', '.join(angles)} holds {ANGLES}, unlike the others, so it is "
            "left as it is. Denoise it by itself."
        )
        codes = {c: why for c, why in codes.items() if why != ANGLES}
    if not hearing.options.expects_noise:  # Nor of switches and states in a table.
        codes = {c: why for c, why in codes.items() if why not in (REGIONS, TWO_LEVELS)}
        which = "A column"
    elif len(codes) < hearing.samples.channels:
        which = f"Channel {', '.join(map(str, codes))}"
    if codes:
        reasons = sorted({*codes.values()})
        remedy = "To denoise it all the same, pass sigma."
        if REGIONS in reasons:
            remedy += " After upsampling by repetition, use the original resolution."
        give_advice(
            f"{which} looks like labels, flags, a mask or a drawing: it holds "
            f"{' and '.join(reasons)}. Its noise is estimated as 0, so nothing changes "
            f"in it. {remedy}"
        )


def _warn_if_grainless(found: Measurement) -> None:
    """Say why, if varied data shows no noise."""
    if not found.sigma.any() and any(
        survey.census.varied and not has_grain(survey) for survey in found.surveys
    ):
        give_advice(
            "The noise is estimated as 0, so nothing changes: the data consists of "
            "repeated values, as in a drawing or after upsampling by repetition. "
            "Denoise it at its original resolution, or pass sigma."
        )


def _is_plainly_correlated(hearing: Hearing, model: NoiseModel) -> bool:
    """Tell whether the noise's spectrum lies far above the white noise of ``model``."""
    if (spectra := hearing.spectra) is None:
        return False
    variances = spectra.variances(mean_power(spectra.assumed))
    units = np.maximum(model.unit, [level.unit for level in hearing.levels])
    ratios = np.sqrt(variances) / units[spectra.channels]
    return bool(ratios.mean() > _PLAINLY_ABOVE)


def _plainly_grows(hearing: Hearing, model: NoiseModel) -> bool:
    """Tell whether noise that is taken as constant rises steeply with the signal."""
    # Noise far below a given sigma is not the noise that the user means.
    surveys, sigma = hearing.found.surveys, model.sigma
    meant = [c for c in nonzero(sigma) if surveys[c].probe.mean() > sigma[c] ** 2 / 4]
    for channel, level in hearing.curves(meant, is_photons=False).items():
        survey = hearing.found.usable_surveys[channel]
        if level.curve and len(survey):
            ends = np.quantile(survey.mean, [0.05, 0.995])
            dark, bright = level.curve.variance(ends)
            # Where the curve falls far short of the detail, that is texture.
            is_noise = np.quantile(level.evened(survey).probe, 0.75) < _MOSTLY_NOISE
            if is_noise and bright > _PLAIN_CONTRAST * dark:
                return True
    return False


def _warn_if_unlike(samples: Samples, found: Measurement, model: NoiseModel) -> None:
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
    telling = counts * survey.sizes.probe >= 32
    if np.count_nonzero(telling) < 2:
        return
    # The lower quartile of a sample's tiles is little moved by its texture.
    variances = energy[order][starts + counts // 4][telling]
    low, high = np.sqrt(np.quantile(variances, [0.1, 0.9], method="nearest"))
    by_chance = np.exp(4 / np.sqrt(np.median(counts[telling]) * survey.sizes.probe))
    if high > _UNLIKE * by_chance * low > 0:
        give_advice(
            f"Some samples are about {high / low:.0f} times as noisy as others, but "
            "all are denoised alike. Pass per_sample=True to give each its own noise."
        )


def _warn_if_sample_is_quieter(found: Measurement, model: NoiseModel) -> None:
    """Warn if the data's finest detail holds far more noise than ``noise_sample``."""
    if np.any((found.sigma > _PLAINLY_ABOVE * model.sigma) & (model.sigma > 0)):
        give_advice(
            "The data is over twice as noisy as noise_sample, so most of its noise "
            "will stay. It may be in another unit, and a dark frame lacks photon "
            "noise. Leave noise_sample out, with "
            'noise="auto", or give a sample taken at the level of the data.'
        )
