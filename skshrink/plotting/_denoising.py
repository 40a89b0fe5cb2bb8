"""Before, after and what was taken away."""

from typing import Any, Self

import numpy as np

from .._input.layout import Layout
from .._runtime.jit import Array
from ._axes import axes_row


class DenoisingDisplay:
    """One sample before and after denoising, and the residual between the two.

    A residual that shows the picture means that detail went with the noise. A volume
    is shown by its middle slice; 3 or 4 channels as RGB, and others by the first.

    Parameters
    ----------
    noisy, denoised : array-like
        One signal, image or volume, with no sample axis.
    channel_axis : int, optional
        The axis that holds channels: -1 for RGB.

    Attributes
    ----------
    axes_ : ndarray of 3 matplotlib Axes
    figure_ : matplotlib Figure

    Examples
    --------
    >>> from skimage.data import camera
    >>> from skshrink import denoise
    >>> from skshrink.plotting import DenoisingDisplay
    >>> display = DenoisingDisplay(camera(), denoise(camera(), 10)).plot()
    >>> [ax.get_title() for ax in display.axes_]
    ['before', 'after', 'residual']
    """

    def __init__(
        self, noisy: Any, denoised: Any, *, channel_axis: int | None = None
    ) -> None:
        self.noisy = noisy
        self.denoised = denoised
        self.channel_axis = channel_axis

    def plot(self, ax: Any = None) -> Self:
        """Draw the panels. The first two share one scale.

        Parameters
        ----------
        ax : 3 matplotlib Axes, or one to divide, optional
            By default, in a new figure.

        Returns
        -------
        self
        """
        if np.shape(self.noisy) != np.shape(self.denoised):
            raise ValueError(
                f"noisy and denoised must have one shape; got {np.shape(self.noisy)} "
                f"and {np.shape(self.denoised)}."
            )
        before, after = map(self._shown, (self.noisy, self.denoised))
        panels = {"before": before, "after": after, "residual": before - after}
        self.axes_ = axes_row(ax, 3, (12, 4.3))
        self.figure_ = self.axes_[0].figure
        spread = 3 * panels["residual"].std()
        limits = [np.quantile(after, [0.001, 0.999])] * 2 + [(-spread, spread)]
        for panel, title, (low, high) in zip(self.axes_, panels, limits, strict=True):
            panel.set_title(title)
            if before.ndim == 2:
                panel.plot(panels[title].T, linewidth=0.8)
                continue
            scaled = np.clip((panels[title] - low) / (high - low or 1), 0, 1)
            picture = (
                np.moveaxis(scaled, 0, -1)
                if len(scaled) in (3, 4)
                else scaled[0, ..., None]
            )
            panel.imshow(picture[..., :3], cmap="gray", vmin=0, vmax=1)
            panel.set_axis_off()
        if before.ndim == 2:
            self.axes_[1].set_ylim(self.axes_[0].get_ylim())
        return self

    def _shown(self, sample: Any) -> Array:
        """Return (channels, length) or (channels, height, width)."""
        sample = (sample if hasattr(sample, "chunks") else np.asarray(sample))[None]
        planes = Layout(sample.shape, None, self.channel_axis).to_planar(sample)[0]
        while planes.ndim > 3:
            planes = planes[:, planes.shape[1] // 2]
        return np.asarray(planes, float)

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: Any, *, sample: int = 0, ax: Any = None
    ) -> Self:
        """Denoise one sample of X, and draw it.

        Parameters
        ----------
        estimator : denoiser
            Fitted.
        X : array-like or list of arrays
            Samples, as for ``transform``.
        sample : int, default=0
            Which one.
        ax : 3 matplotlib Axes, or one to divide, optional
            By default, in a new figure.

        Returns
        -------
        DenoisingDisplay
        """
        one = X.iloc[[sample]] if hasattr(X, "iloc") else np.asarray(X[sample])[None]
        shape = Layout(one.shape, estimator.signal_shape, estimator.channel_axis).sample
        noisy, denoised = (
            np.asarray(x).reshape(shape) for x in (one, estimator.transform(one))
        )
        return cls(noisy, denoised, channel_axis=estimator.channel_axis).plot(ax)
