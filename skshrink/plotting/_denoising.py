"""Before, after and what was taken away."""

from typing import Any, Self

import numpy as np
from sklearn import config_context

from .._input.arrays import as_real_array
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
    std : array-like, optional
        Each element's expected error. A picture gets a fourth panel with its map. A
        signal gets a band of twice that on either side of the result.

    Attributes
    ----------
    axes_ : ndarray of 3 or 4 matplotlib Axes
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
        self,
        noisy: Any,
        denoised: Any,
        *,
        channel_axis: int | None = None,
        std: Any = None,
    ) -> None:
        self.noisy = noisy
        self.denoised = denoised
        self.channel_axis = channel_axis
        self.std = std

    def plot(self, ax: Any = None) -> Self:
        """Draw the panels. The first two share one scale.

        Parameters
        ----------
        ax : a matplotlib Axes for each panel, or one to divide, optional
            By default, in a new figure.

        Returns
        -------
        self
        """
        for name, other in ("denoised", self.denoised), ("std", self.std):
            if other is not None and np.shape(self.noisy) != np.shape(other):
                raise ValueError(
                    f"noisy and {name} must have one shape; got {np.shape(self.noisy)} "
                    f"and {np.shape(other)}."
                )
        before, after = map(self._shown, (self.noisy, self.denoised))
        panels = {"before": before, "after": after, "residual": before - after}
        count = 4 if self.std is not None and before.ndim > 2 else 3
        self.axes_ = axes_row(ax, count, (4 * count, 4.3))
        self.figure_ = self.axes_[0].figure
        spread = 3 * np.nanstd(panels["residual"])
        limits = [np.nanquantile(after, [0.001, 0.999])] * 2 + [(-spread, spread)]
        for panel, title, (low, high) in zip(self.axes_, panels, limits, strict=False):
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
            panel.imshow(np.nan_to_num(picture[..., :3]), cmap="gray", vmin=0, vmax=1)
            panel.set_axis_off()
        if before.ndim == 2:
            self.axes_[1].set_ylim(self.axes_[0].get_ylim())
        if self.std is not None:
            self._draw_errors(after, self._shown(self.std))
        return self

    def _draw_errors(self, after: Array, std: Array) -> None:
        if after.ndim == 2:
            for line, error in zip(after, 2 * std, strict=True):
                band = np.arange(len(line)), line - error, line + error
                self.axes_[1].fill_between(*band, alpha=0.3, linewidth=0)
            return
        panel = self.axes_[3]
        shown = panel.imshow(np.sqrt(np.mean(std**2, axis=0)), cmap="magma", vmin=0)
        self.figure_.colorbar(shown, ax=panel, shrink=0.7)
        panel.set_title("expected error")
        panel.set_axis_off()

    def _shown(self, sample: Any) -> Array:
        """Return (channels, length) or (channels, height, width)."""
        sample = (sample if hasattr(sample, "chunks") else as_real_array(sample))[None]
        planes = Layout(sample.shape, None, self.channel_axis).to_planar(sample)[0]
        while planes.ndim > 3:
            planes = planes[:, planes.shape[1] // 2]
        return np.asarray(planes, float)

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        *,
        sample: int = 0,
        std: bool = False,
        ax: Any = None,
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
        std : bool, default=False
            Whether to draw the expected error too.
        ax : a matplotlib Axes for each panel, or one to divide, optional
            By default, in a new figure.

        Returns
        -------
        DenoisingDisplay
        """
        one = X.iloc[[sample]] if hasattr(X, "iloc") else as_real_array(X[sample])[None]
        shape = Layout(one.shape, estimator.signal_shape, estimator.channel_axis).sample
        with config_context(transform_output="default"):
            result = estimator.transform(one)
        noisy, denoised = (np.asarray(x).reshape(shape) for x in (one, result))
        errors = np.reshape(estimator.expected_std(one), shape) if std else None
        display = cls(noisy, denoised, channel_axis=estimator.channel_axis, std=errors)
        return display.plot(ax)
