"""What the user says of the noise, checked."""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from .._input.angles import check_period
from .._input.samples import Samples
from .._runtime.jit import Array
from .._runtime.messages import check_choice, check_flag

KINDS = "auto", "gaussian", "poisson-gaussian", "rician", "correlated"
#: The fewest values in a ``noise_sample``.
LEAST_NOISE_SAMPLE = 32


@dataclass(frozen=True, eq=False)
class NoiseOptions:
    """The noise's options, and the parts of the model that they switch on."""

    sigma: object = None
    kind: str = "auto"
    noise_sample: Samples | None = None  # Noise alone.
    strength: float = 1.0
    outliers: str = "keep"
    fill_missing: bool = False
    seeks_subspace: bool = False  # Whether the estimator drops components of noise.
    period: float | None = None
    is_residual: bool = False  # Whether most of the signal has been taken out.
    is_unwrapped: bool = False  # Whether any angles have been unwrapped already.
    expects_noise: bool = True  # Whether to warn if none shows.
    is_measured: bool = False  # Whether the data is known to be no labels or flags.

    def __post_init__(self) -> None:
        check_choice("noise", self.kind, KINDS)
        check_choice("outliers", self.outliers, ("keep", "remove"))
        check_period(self.period)
        if self.period and self.kind in ("poisson-gaussian", "rician"):
            raise ValueError(
                f'noise="{self.kind}" follows the size of a value, which an angle does '
                'not have. With period, pass noise="auto".'
            )
        check_flag("fill_missing", self.fill_missing)
        if not isinstance(self.strength, Real) or not 0 <= self.strength < np.inf:
            raise ValueError(
                f"strength must be a finite number, 0 or more; got {self.strength!r}."
            )

    @property
    def is_blind(self) -> bool:
        """Whether sigma is to be read off the data itself."""
        return self.sigma is None and self.noise_sample is None

    @property
    def learns_all(self) -> bool:
        """Whether every part of the model is to be looked for in the data."""
        return self.kind in ("auto", "correlated") and self.is_blind

    @property
    def may_be_codes(self) -> bool:
        """Whether nothing vouches that the data has noise."""
        is_told = self.kind not in ("auto", "gaussian") or self.outliers == "remove"
        is_told |= bool(self.period)
        return self.is_blind and not (is_told or self.is_measured or self.is_residual)

    @property
    def may_wrap(self) -> bool:
        """Whether the data is to be tested for angles."""
        is_told = self.period or self.kind in ("poisson-gaussian", "rician")
        return not (is_told or self.is_residual or self.is_unwrapped)

    @property
    def may_be_mosaic(self) -> bool:
        """Whether a raw camera frame is to be looked for."""
        return self.kind in ("auto", "correlated") and self.sigma is None

    def given_sigma(self, channels: int) -> Array | None:
        """Return one deviation a channel, or None if it is to be estimated."""
        if self.sigma is None:
            return None
        try:
            values = np.broadcast_to(np.asarray(self.sigma, np.float64), channels)
        except (TypeError, ValueError):
            values = np.array([np.nan])
        if isinstance(self.sigma, str) or not np.all((values >= 0) & (values < np.inf)):
            each = f", or {channels} of them (one a channel)" if channels > 1 else ""
            raise ValueError(
                f"sigma must be None or a finite number, 0 or more{each}; got "
                f"{self.sigma!r}."
            )
        return values.copy()
