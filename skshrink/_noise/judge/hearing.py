"""One reading of the noise in tiles: its level, curve, spectrum and position."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._gaps.presence import Presence
from ..._input.angles import ANGLES, find_period
from ..._input.mosaic import split_mosaic
from ..._input.samples import Samples
from ..._runtime.finding import nonzero
from ..._runtime.jit import Array
from ..evidence.alternation import alternates
from ..evidence.drawing import picture_tile
from ..evidence.measure import TILES, Measurement, measure
from ..evidence.series import signal_axis
from ..model import NoiseModel
from ..options import NoiseOptions
from ..rician import RicianCurve, rician_sigma
from ..spectrum import mean_power
from .absence import find_presence
from .codes import find_codes
from .correlated import Reading, Spectra, correlated_model
from .curve import curve_budget, curve_suspicion, read_curve, sparse_counts
from .network import grade
from .noise_level import NoiseLevel, Room, constant_levels
from .picture import look_at, read_picture, spectrum_suspicion
from .position import faintest_levels, given_position, position_suspicion, read_position
from .rounded import rounded_level
from .series import is_readable, read_series
from .steady import spectra_of_sample, steady_spectra
from .white import white_model

# The share of the elements that is data, from too little for a reading to enough.
_CURVE_DENSITIES, _DENSITIES = (0.25, 0.45), (0.6, 0.85)
# A mosaic's colours show at most so many times its deviation.
_ROUGHER_APART = 2
# A curve was read from the picture, if less than this part of it proves to be noise.
_REFUTED = 0.5
# In a signal, the noise must be between these multiples of it. Below, tones filled the
# finest detail that it was read in. Above, that detail holds more of events than noise.
_UPHELD_IN_SIGNAL = 0.8, 3.0
_PLAIN = "auto", "gaussian", "correlated"  # The kinds that do not name a curve.


class Hearing:
    """The tiles' evidence under some options, weighed step by step and on demand."""

    def __init__(
        self, samples: Samples, options: NoiseOptions, is_flat: bool = False
    ) -> None:
        self.samples, self.options = samples, options
        self._is_flat = is_flat or options.is_residual
        self.is_unsure_of_level = False  # As ``placed`` found it.
        self.is_signal = signal_axis(samples.largest) is not None
        self.given = options.given_sigma(samples.channels)
        is_brief = self.given is not None and samples.channels == 1
        budget = TILES // 8 if is_brief else TILES
        self._tiles = tiles = samples.tiles(budget)
        self.presence = find_presence(tiles, options)
        if self.given is None:
            self.found = measure(samples, self.presence, budget, tiles)
        else:
            self.found = Measurement(self.presence.mend(tiles), budget)

    @cached_property
    def plain_tiles(self) -> Array:
        """Tiles (channels, count, *tile) that no ``sigma`` has evened out."""
        if not self.samples.sigma:
            return self._tiles
        values, sigma = self.samples.excerpts(TILES, self._tiles.shape[2:])
        assert sigma is not None
        return np.where(sigma < np.inf, values, np.nan).swapaxes(0, 1)

    @cached_property
    def periods(self) -> list[float | None]:
        """The period of each channel that plainly holds angles."""
        may_wrap = self.options.may_wrap and self.samples.parts == 1
        return list(map(find_period, self.plain_tiles)) if may_wrap else [None]

    @cached_property
    def codes(self) -> dict[int, str]:
        """The channels that are left alone, each with the reason."""
        angles = {c: ANGLES for c, period in enumerate(self.periods) if period}
        return find_codes(self.samples, self._tiles, self.options) | angles

    @cached_property
    def is_mosaic(self) -> bool:
        """Whether pixels alternate, and are not far rougher apart, as a code's are."""
        if self.codes or not alternates(self.found.tiles):
            return False
        apart = Hearing(self.samples.mapped(split_mosaic), NoiseOptions()).found.sigma
        return bool(apart.min() <= _ROUGHER_APART * self.found.sigma[0])

    def curves(self, channels: list[int], is_photons: bool) -> dict[int, NoiseLevel]:
        """Return the levels of those of these channels that follow the brightness."""
        closer = self.found
        if self.given is not None and self.options.kind == "poisson-gaussian":
            closer = measure(self.samples, self.presence)
        most = grade(self.presence.density, *_CURVE_DENSITIES) * (not self._is_flat)
        suspicions = {c: most * curve_suspicion(closer, c) for c in channels}
        budget = curve_budget(self.samples) if any(suspicions.values()) else 0
        if closer.tiles.shape[1] == closer.budget < budget:
            closer = measure(self.samples, self.presence, budget)
        levels = {
            c: read_curve(closer, c, suspicion, is_photons)
            for c, suspicion in suspicions.items()
            if suspicion
        }
        return {c: level for c, level in levels.items() if level}

    @cached_property
    def discrete(self) -> dict[int, NoiseLevel]:
        """The levels of the channels that hold few values: counts, or whole steps."""
        options, found = self.options, {}
        may_be_rounded = self.is_signal and options.is_blind and options.kind in _PLAIN
        may_be_counts = options.learns_all and not options.period
        for c, tiles in enumerate(self._tiles):
            if c in self.codes:
                continue
            found[c] = level = rounded_level(tiles) if may_be_rounded else None
            if may_be_counts and (level is None or level.sigma):  # Counts flicker too.
                found[c] = sparse_counts(self.found, c) or level
        return {c: level for c, level in found.items() if level}

    @cached_property
    def levels(self) -> list[NoiseLevel]:
        """Each channel's level and curve, by its finest detail."""
        found, given, kind = self.found, self.given, self.options.kind
        if given is None:
            levels = constant_levels(found, found.sigma, found.evidence)
        else:
            levels = constant_levels(found, given)
        for c in self.codes:
            levels[c] = levels[c].times(0.0)
        noisy = [c for c, level in enumerate(levels) if level.sigma]
        noisy = [c for c in noisy if c not in self.discrete or self.discrete[c].curve]
        curved = {}
        if kind == "rician":
            curved = self._rician(noisy)
        elif kind == "poisson-gaussian" or self.options.learns_all:
            curved = self.curves(noisy, kind == "poisson-gaussian")
        for c, level in (self.discrete | curved).items():
            levels[c] = level if given is None else level.times(given[c] / level.sigma)
        return levels

    def _rician(self, channels: list[int]) -> dict[int, NoiseLevel]:
        """Return these channels' levels as those of magnitudes, or raise."""
        tiles = self.found.tiles
        if self.samples.sigma:  # Evening them out may have made some values negative.
            tiles = self.samples.excerpts(self.found.budget, tiles.shape[2:])[0]
        if np.any(tiles < 0):
            raise ValueError(
                'noise="rician" is for magnitudes, but the data has negative values. '
                'Use noise="auto" for real, imaginary or rescaled parts.'
            )
        sigmas = self.given
        if sigmas is None:
            sigmas = np.array(list(map(rician_sigma, self.found.usable_surveys)))
        return {c: NoiseLevel(sigmas[c], 1.0, RicianCurve(sigmas[c])) for c in channels}

    @cached_property
    def rooms(self) -> dict[int, Room]:
        """The bounds on each channel with room for noise. Discrete ones need none."""
        rooms = {
            c: Room(self.found, c, level)
            for c, level in enumerate(self.levels)
            if level.sigma and c not in self.discrete
        }
        return {c: room for c, room in rooms.items() if room.white}

    @cached_property
    def reading(self) -> Reading | None:
        """The spectrum as it is read in the data, unless that cannot count."""
        is_told = self.options.kind == "correlated"
        levels = {c: self.levels[c] for c in self.rooms}
        if levels and is_readable(self.samples):
            return read_series(
                self.samples,
                self.presence,
                self.found,
                levels,
                self.rooms,
                self.options,
            )
        if not levels or self.discrete or not picture_tile(self.samples.largest):
            return None
        suspicion = is_told or spectrum_suspicion(self.found, self.levels, self.rooms)
        # Stand-ins copy their neighbours, which is no correlation of the noise.
        suspicion *= grade(self.presence.density, *_DENSITIES)
        seen = suspicion and look_at(self.samples, self.presence, self.found, levels)
        if not seen:
            return None
        return read_picture(seen, levels, self.rooms, suspicion, is_told)

    @cached_property
    def spectra(self) -> Spectra | None:
        """The spectrum in the data, within its bounds; None if it is flat."""
        if any(level.sigma for level in self.discrete.values()):
            return None
        spectra = self.reading.spectra if self.reading and self.reading.belief else None
        if self.options.kind == "correlated" and self.rooms and not self.reading:
            channels, tiles = list(self.rooms), self.found.tiles
            spectra = steady_spectra(self.samples, self.presence, channels, tiles)
        return spectra and spectra.bounded(self.rooms)

    def white(self, along: Array | None = None, as_read: bool = True) -> NoiseModel:
        """Return the noise as white. ``along`` may give the axes that mix channels.

        Unless it is ``as_read``, only the rooms lower what the tiles show.
        """
        levels = self.levels
        if self.given is None:
            factors = {c: room.white for c, room in self.rooms.items()}
            if as_read and self.reading:
                factors = self.reading.white_factors
            factors = dict.fromkeys(self.discrete, 1.0) | factors
            levels = [each.times(factors.get(c, 0.0)) for c, each in enumerate(levels)]
        return white_model(self.presence, self.found, levels, self.given is None, along)

    def model(self) -> NoiseModel:
        """Return the noise, with the parts that the options switch on."""
        if self.options.noise_sample:
            spectra, levels = self._sampled(self.options.noise_sample), []
        elif self.options.learns_all or self.options.kind == "correlated":
            spectra, levels = self.spectra, self.levels if self.reading else []
        else:
            spectra = None
        if spectra is None:
            return self.white()
        if self.given is not None:
            read = np.sqrt(spectra.variances(mean_power(spectra.measured)))
            factors = self.given[spectra.channels] / np.where(read > 0, read, 1)
            spectra = spectra._replace(unit=spectra.unit * factors)
        flat = [NoiseLevel(0.0, 0.0)] * self.samples.channels
        return correlated_model(self.presence, levels or flat, spectra)

    def placed(self, model: NoiseModel) -> NoiseModel:
        """Return the model with a level that varies, if one is given or found."""
        if self.samples.sigma:
            return replace(model, position=given_position(self.samples))
        is_sought = self.options.kind == "auto" and self.options.is_blind
        if not is_sought or self.discrete or self.presence.density < 1:
            return model
        white, suspicion = model, 0.0
        if model.sigma.any():
            suspicion = position_suspicion(self.found, self.levels)
        if suspicion and model.is_correlated:
            white = self.white()
        if not model.stabilised and (suspicion or not model.sigma.any()):
            # Most of the data may be clean, which leaves no level to compare with.
            least = faintest_levels(self.found)
            least[list(self.codes)] = 0
            if np.any(model.sigma < least):
                levels = constant_levels(self.found, np.maximum(model.sigma, least))
                white = white_model(self.presence, self.found, levels, False)
                suspicion = position_suspicion(self.found, levels)
        placed, self.is_unsure_of_level = read_position(self.samples, white, suspicion)
        # Only white noise shows a level, so one that is sure refutes the spectrum.
        sureness = placed.position.sureness if placed.position else 0
        return (
            placed if sureness and (sureness == 1 or not model.is_correlated) else model
        )

    def refutes_curves(self, model: NoiseModel) -> bool:
        """Tell whether the noise that some curve claimed is not that of the model."""
        if self.options.kind == "rician" or not self.options.is_blind:
            return False
        least, most = _UPHELD_IN_SIGNAL if self.is_signal else (_REFUTED, np.inf)
        return any(
            level.curve and not least <= sigma / level.sigma <= most
            for level, sigma in zip(self.levels, model.sigma, strict=True)
        )

    def _sampled(self, sample: Samples) -> Spectra | None:
        """Return the spectra of a noise sample, unless the user's sigma silences it."""
        heard = measure(sample, Presence.everywhere(sample.channels))
        is_noisy = np.array([each.census.varied > 0 for each in heard.surveys])
        if self.given is not None and is_noisy.any():
            is_noisy &= self.given > 0
            if not is_noisy.any():
                return None
        return spectra_of_sample(sample, nonzero(is_noisy) or [0], self.found.tiles)
