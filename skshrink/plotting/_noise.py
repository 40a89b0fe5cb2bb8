"""The noise that a denoiser found."""

from typing import Any, Self

import numpy as np

from ._axes import axes_row

_MOST_LINES = 4


class NoiseDisplay:
    """The noise's variance against brightness, and its spectrum, in two panels.

    White noise of one sigma gives two flat lines. Of many channels, the first four
    are drawn. A level that varies with position is drawn in a third panel: that of the
    first sample, and in a volume of its middle slice.

    Parameters
    ----------
    noise : object
        The ``noise_`` of a fitted denoiser.

    Attributes
    ----------
    axes_ : ndarray of 2 or 3 matplotlib Axes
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
        ax : 2 or 3 matplotlib Axes, or one to divide, optional
            By default, in a new figure.

        Returns
        -------
        self
        """
        count = 2 + bool(self.noise.is_uneven and np.size(ax) != 2)
        self.axes_ = axes_row(ax, count, (4.5 * count, 3.4))
        self.figure_ = self.axes_[0].figure
        curve, spectrum, *more = self.axes_
        for panel in more:
            self._draw_level(panel)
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
        for panel in self.axes_[:2] if count > 1 else ():
            panel.legend()
        return self

    def _draw_level(self, panel: Any) -> None:
        steps, levels = self.noise.level_map()
        steps = [step for step, n in zip(steps, levels.shape, strict=True) if n > 1]
        levels = np.ma.masked_invalid(np.atleast_1d(levels.squeeze()))
        while levels.ndim > 2:
            steps, levels = steps[1:], levels[len(levels) // 2]
        if levels.ndim == 1:
            panel.plot(np.arange(len(levels)) * (steps or [1])[0], levels)
            panel.set(xlabel="position", ylabel="noise deviation", ylim=(0, None))
            return
        height, width = np.multiply(levels.shape, steps)
        image = panel.imshow(levels, extent=(0, width, height, 0))
        self.figure_.colorbar(image, ax=panel, label="noise deviation")

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> Self:
        """Draw the noise that a denoiser found.

        Parameters
        ----------
        estimator : denoiser
            Fitted.
        ax : 2 or 3 matplotlib Axes, or one to divide, optional
            By default, in a new figure.

        Returns
        -------
        NoiseDisplay
        """
        return cls(estimator.noise_).plot(ax)
