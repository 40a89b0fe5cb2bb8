"""The noise that a denoiser found."""

from typing import Any, Self

from ._axes import axes_row

_MOST_LINES = 4


class NoiseDisplay:
    """The noise's variance against brightness, and its spectrum, in two panels.

    White noise of one sigma gives two flat lines. Of many channels, the first four
    are drawn.

    Parameters
    ----------
    noise : object
        The ``noise_`` of a fitted denoiser.

    Attributes
    ----------
    axes_ : ndarray of 2 matplotlib Axes
    figure_ : matplotlib Figure

    Examples
    --------
    >>> import numpy as np
    >>> from skimage.data import camera
    >>> from skshrink import make_denoiser
    >>> from skshrink.plotting import NoiseDisplay
    >>> X = np.random.default_rng(0).poisson(camera()[None] / 4)
    >>> NoiseDisplay.from_estimator(make_denoiser().fit(X)).axes_[0].get_ylabel()
    'noise variance'
    """

    def __init__(self, noise: Any) -> None:
        self.noise = noise

    def plot(self, ax: Any = None) -> Self:
        """Draw the panels.

        Parameters
        ----------
        ax : 2 matplotlib Axes, or one to divide, optional
            By default, in a new figure.

        Returns
        -------
        self
        """
        self.axes_ = axes_row(ax, 2, (9, 3.4))
        self.figure_ = self.axes_[0].figure
        curve, spectrum = self.axes_
        count = min(len(self.noise.sigma), _MOST_LINES)
        for number in range(count):
            curve.plot(*self.noise.variance_curve(number), label=f"channel {number}")
            spectrum.plot(*self.noise.spectrum(number), label=f"component {number}")
        curve.set(xlabel="brightness", ylabel="noise variance")
        curve.set_ylim(0, 1.05 * curve.get_ylim()[1])
        spectrum.set(
            xlabel="frequency (cycles an element)",
            ylabel="relative power",
            yscale="log",
        )
        for panel in self.axes_ if count > 1 else ():
            panel.legend()
        return self

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> Self:
        """Draw the noise that a denoiser found.

        Parameters
        ----------
        estimator : denoiser
            Fitted.
        ax : 2 matplotlib Axes, or one to divide, optional
            By default, in a new figure.

        Returns
        -------
        NoiseDisplay
        """
        return cls(estimator.noise_).plot(ax)
