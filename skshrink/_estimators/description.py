"""What was found of the noise, for people to read and plot."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._noise.model import NoiseModel
from .._noise.photon import PhotonCurve
from .._noise.rician import RicianCurve
from .._runtime.jit import Array

_MOST_COLUMNS_NAMED = 8
_STEADY = (
    'Steady coloured power stays, as it may be signal; noise="correlated" removes it.'
)


class NoiseDescription:
    """The noise that a denoiser found. It prints as a sentence or two.

    Attributes
    ----------
    sigma, gain, offset : ndarray of shape (n_channels,)
        The deviation at the mean intensity, and the straight line nearest to the
        variance, ``gain * mean + offset``. A raw frame has four channels.
    follows_signal : bool
        Whether the variance depends on the intensity.
    is_correlated : bool
        Whether neighbouring elements share noise.
    is_mosaic : bool
        Whether the data is a raw frame with a 2x2 colour mosaic.
    is_uneven : bool
        Whether the level varies with position or time. ``sigma`` is then its median.
    """

    def __init__(self, model: NoiseModel) -> None:
        # The cosine and the sine of an angle have its noise, each.
        count = len(model.sigma) // (2 if model.circle else 1)
        self._model, self.sigma = model, model.sigma[:count].copy()
        self.gain, self.offset = np.zeros_like(self.sigma), self.sigma**2
        for channel, curve in model.stabilised.items():
            line = np.multiply(curve.line, self._share(channel))
            self.gain[channel], self.offset[channel] = line
        self.follows_signal = bool(model.stabilised)
        self.is_correlated, self.is_mosaic = model.is_correlated, model.is_mosaic
        self.is_uneven = model.position is not None

    def _share(self, channel: int) -> float:
        """Return the whole variance over that of the detail behind a curve."""
        return self._model.shares[channel] if self._model.is_correlated else 1.0

    def variance_curve(self, channel: int = 0) -> tuple[Array, Array]:
        """Return intensities across the data's range, and the variance at each."""
        model = self._model
        centre, spread = model.presence.centre[channel], model.presence.spread[channel]
        curve = model.curves[channel]
        if curve is None or isinstance(curve, RicianCurve):
            reach = spread if np.isfinite(spread) else self.sigma[channel]
            means = np.array([centre - reach, centre + reach])
            return means, np.full(2, self.offset[channel])
        if isinstance(curve, PhotonCurve):
            dark, typical = (
                np.array([0, self.sigma[channel] ** 2]) - curve.offset
            ) / curve.gain
            reach = spread if np.isfinite(spread) else 2 * (typical - dark)
            means = np.array([max(dark, typical - reach), typical + reach])
        else:
            means = curve.means.copy()
        return means, curve.variance(means) * self._share(channel)

    def spectrum(self, component: int = 0) -> tuple[Array, Array]:
        """Return frequencies in cycles an element, and the mean power at each.

        White noise has the power 1 everywhere. With channels, component 0 is what they
        have in common: in a photograph, the brightness.
        """
        power = self._model.measured[component]
        if power.size == 1:
            return np.array([0, 0.5]), np.ones(2)
        steps = max(power.shape)
        along = np.indices(power.shape).T / power.shape
        rings = np.rint(np.linalg.norm(along, axis=-1).T * steps).astype(int).ravel()
        means = np.bincount(rings, power.ravel())[:steps] / np.bincount(rings)[:steps]
        return (np.arange(steps) + 0.5) / (2 * steps), means / power.mean()

    def level_map(self) -> tuple[tuple[int, ...], Array]:
        """Return the steps of a coarse grid on the first sample, and its deviations.

        They are those of the first channel that has noise: the same everywhere unless
        ``is_uneven``.
        """
        sigma, position = self.sigma[np.argmax(self.sigma > 0)], self._model.position
        if position is None:
            shape = (1,) * (self._model.power.ndim - 1)
            return shape, np.full(shape, sigma)
        return position.steps, sigma * position.seen.astype(float)

    def to_dict(self) -> dict[str, Any]:
        """Return the sentence and the findings, as JSON can hold them."""
        return {
            "description": str(self),
            "follows_signal": self.follows_signal,
            "correlated": self.is_correlated,
            "mosaic": self.is_mosaic,
            "uneven": self.is_uneven,
        }

    def __repr__(self) -> str:
        if not self.sigma.any():
            return "No noise: the data is left as it is."
        sigmas = [f"{value:.3g}" for value in self.sigma]
        if len(sigmas) > 4:
            sigmas = [f"{self.sigma.min():.3g} to {self.sigma.max():.3g}"]
        kind = "Correlated" if self.is_correlated else "White"
        text = f"{kind} noise of deviation {', '.join(sigmas)}"
        if self.is_mosaic:
            text += " in the four colours of a 2x2 mosaic"
        more = self._on_position() + self._on_curves() + self._on_spectrum()
        return " ".join([f"{text}.", *more, *[_STEADY] * self._model.leaves_hum])

    def _on_position(self) -> list[str]:
        """Return the sentence, if any, on how the level varies."""
        if not self.is_uneven:
            return []
        levels = self.level_map()[1]
        levels = levels[np.isfinite(levels)]
        if not levels.size or levels.min() == levels.max():
            return ["Its level differs between elements."]
        low, high = np.quantile(levels, [0.01, 0.99])
        return [f"Its level varies with position, from {low:.3g} to {high:.3g}."]

    def _on_curves(self) -> list[str]:
        """Return the sentence, if any, on how the noise follows the signal."""
        curves = self._model.stabilised
        if not curves:
            return []
        if all(isinstance(curve, RicianCurve) for curve in curves.values()):
            return ["It is Rician, so it also raises the darkest values."]
        if all(isinstance(curve, PhotonCurve) for curve in curves.values()):
            gain = self.gain[list(curves)].mean()
            return [
                f"It grows with the signal as photon noise does, with gain {gain:.3g}."
            ]
        variances = np.concatenate([self.variance_curve(c)[1] for c in curves])
        deviations = np.sqrt(variances.clip(0))  # A line may dip below 0 at its foot.
        return [
            f"It follows the signal, from {deviations.min():.3g} to "
            f"{deviations.max():.3g}."
        ]

    def _on_spectrum(self) -> list[str]:
        """Return the sentence, if any, on how the noise differs between scales."""
        if not self.is_correlated:
            return []
        coarse, *_, fine = (
            part.mean() for part in np.array_split(self.spectrum()[1], 2)
        )
        ratio = np.sqrt(coarse / fine)
        return [f"Coarse scales hold {ratio:.3g} times the deviation of fine ones."]


def describe_columns(models: Sequence[NoiseModel], names: Array, is_given: bool) -> str:
    """Return in words the noise of a table's series, each of which has its model."""
    sigmas = np.array([each.sigma[0] for each in models])
    is_correlated = np.array([each.is_correlated for each in models])
    verb, sentences = "given" if is_given else "found", []
    for kind, among in ("White", ~is_correlated), ("Correlated", is_correlated):
        if not (own := sigmas[(among := among & (sigmas > 0))]).size:
            continue
        if len(names) <= _MOST_COLUMNS_NAMED:
            pairs = zip(own, names[among], strict=True)
            sizes = ", ".join(f"{sigma:.3g} in {name}" for sigma, name in pairs)
        else:
            sizes = f"{own.min():.3g} to {own.max():.3g} in {_listed(names, among)}"
        sentences.append(f"{kind} noise was {verb}, of deviation {sizes}.")
    remarks = {
        f"No noise was {verb} in {{}}.": sigmas == 0,
        "Its level varies with time in {}.": [x.position is not None for x in models],
        "It follows the signal in {}.": [bool(x.stabilised) for x in models],
        _STEADY.replace(" stays", " stays in {}"): [x.leaves_hum for x in models],
    }
    sentences += [
        text.format(_listed(names, np.array(among)))
        for text, among in remarks.items()
        if any(among)
    ]
    return " ".join(sentences)


def _listed(names: Array, among: Array) -> str:
    """Return some columns' names or, in a wide table, their number."""
    if len(names) <= _MOST_COLUMNS_NAMED:
        return ", ".join(names[among])
    return f"{np.count_nonzero(among)} of {len(names)} columns"
