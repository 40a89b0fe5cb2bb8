"""Shrinkage curves."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import theory
from .._runtime.messages import check_choice
from ._axes import axes_row, component_report


class ShrinkageDisplay:
    """Estimates against the noisy coefficient that they come from.

    Parameters
    ----------
    beta : array-like
        Noisy coefficients.
    curves : dict of str to array-like
        For each label, the estimates at ``beta``.

    Attributes
    ----------
    lines_ : list of matplotlib Line2D
        One a curve.
    ax_ : matplotlib Axes
    figure_ : matplotlib Figure

    Examples
    --------
    >>> from skshrink.plotting import ShrinkageDisplay
    >>> display = ShrinkageDisplay.from_parameters(0.1, 1, 0.5)
    >>> list(display.curves)
    ['MMSE', 'MAP']
    """

    def __init__(self, beta: ArrayLike, curves: Mapping[str, ArrayLike]) -> None:
        self.beta = beta
        self.curves = curves

    def plot(self, ax: Any = None, **line_options: Any) -> Self:
        """Draw the curves, over the identity.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            By default, in a new figure.
        **line_options
            Passed to ``Axes.plot``.

        Returns
        -------
        self
        """
        self.ax_ = ax = axes_row(ax, 1, (4.5, 4))[0]
        self.figure_ = ax.figure
        ax.plot(self.beta, self.beta, ":", color="0.6")
        self.lines_ = [
            ax.plot(self.beta, curve, **({"label": label} | line_options))[0]
            for label, curve in self.curves.items()
        ]
        ax.set(xlabel="noisy coefficient", ylabel="estimate")
        ax.legend()
        return self

    @classmethod
    def from_parameters(
        cls, probability: float, sigma_x: float, sigma: float, *, ax: Any = None
    ) -> Self:
        """Draw the MMSE and the MAP curve of one prior.

        Parameters
        ----------
        probability, sigma_x, sigma : float
            The model, as in :mod:`skshrink.theory`.
        ax : matplotlib Axes, optional
            By default, in a new figure.

        Returns
        -------
        ShrinkageDisplay
        """
        model = probability, sigma_x, sigma
        beta = _coefficients(theory.map_threshold(*model), sigma)
        curves = {"MMSE": theory.mmse_estimate, "MAP": theory.map_estimate}
        return cls(beta, {name: f(beta, *model) for name, f in curves.items()}).plot(ax)

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        *,
        bands: Sequence[str] | None = None,
        component: int = 0,
        ax: Any = None,
    ) -> Self:
        """Draw the curves of a fitted wavelet denoiser's P_i and sigma_i.

        Parameters
        ----------
        estimator : WaveletMMSEDenoiser or WaveletMAPDenoiser
            Fitted.
        bands : list of str, optional
            Names from ``band_names_``; by default the last band of each level.
        component : int, default=0
            The principal component of the channels.
        ax : matplotlib Axes, optional
            By default, in a new figure.

        Returns
        -------
        ShrinkageDisplay
        """
        report = component_report(estimator, component)
        names = report["band"].tolist()
        if bands is None:
            bands = list(dict(zip(report["level"], names, strict=True)).values())
        for band in bands:
            check_choice("Each band", band, names)
        rows = {band: names.index(band) for band in bands}
        sigma = report["sigma"][0]
        if sigma == 0:
            raise ValueError("This component has no noise, so it is not shrunk.")
        beta = _coefficients(report["threshold"][list(rows.values())], sigma)
        shrink = theory.map_estimate if estimator._hard else theory.mmse_estimate
        curves = {
            band: shrink(beta, report["probability"][row], report["scale"][row], sigma)
            for band, row in rows.items()
        }
        return cls(beta, curves).plot(ax)


def _coefficients(thresholds: Any, sigma: float) -> Any:
    """Return a range that shows where the curves turn."""
    furthest = np.clip(np.max(thresholds), 2.5 * sigma, 5 * sigma)
    return np.linspace(-2 * furthest, 2 * furthest, 1001)
