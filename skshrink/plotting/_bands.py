"""Parameters and errors, band by band."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from ._axes import axes_row, component_report


class BandDisplay:
    """P_i, sigma_i and the expected errors of each band, in three panels.

    Parameters
    ----------
    report : dict of arrays, or DataFrame
        One component's rows of a wavelet denoiser's ``band_report()``.

    Attributes
    ----------
    axes_ : ndarray of 3 matplotlib Axes
    figure_ : matplotlib Figure

    Examples
    --------
    >>> from skimage.data import camera
    >>> from skshrink import WaveletMMSEDenoiser
    >>> from skshrink.plotting import BandDisplay
    >>> fitted = WaveletMMSEDenoiser(level=3, sigma=10).fit(camera()[None])
    >>> len(BandDisplay.from_estimator(fitted).axes_)
    3
    """

    def __init__(self, report: Mapping[str, Any]) -> None:
        self.report = report

    def plot(self, ax: Any = None) -> Self:
        """Draw the panels.

        Parameters
        ----------
        ax : 3 matplotlib Axes, or one to divide, optional
            By default, in a new figure.

        Returns
        -------
        self
        """
        self.axes_ = axes_row(ax, 3, (11, 3.4))
        self.figure_ = self.axes_[0].figure
        report, (probability, scale, error) = self.report, self.axes_
        places = np.arange(len(report["band"]))
        probability.bar(places, report["probability"])
        probability.set(ylabel="$P_i$", ylim=(0, 1.02))
        scale.bar(places, report["scale"])
        scale.set(
            ylabel=r"$\sigma_i$", yscale="log" if any(report["scale"]) else "linear"
        )
        error.bar(places - 0.2, report["expected_error"], 0.4, label="estimator")
        error.bar(places + 0.2, report["oracle_error"], 0.4, label="oracle")
        error.set(ylabel="expected squared error")
        error.legend()
        for panel in self.axes_:
            panel.set_xticks(places, report["band"], rotation=90)
        return self

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, component: int = 0, ax: Any = None
    ) -> Self:
        """Draw what a wavelet denoiser learnt.

        Parameters
        ----------
        estimator : WaveletMMSEDenoiser or WaveletMAPDenoiser
            Fitted.
        component : int, default=0
            The principal component of the channels.
        ax : 3 matplotlib Axes, or one to divide, optional
            By default, in a new figure.

        Returns
        -------
        BandDisplay
        """
        return cls(component_report(estimator, component)).plot(ax)
