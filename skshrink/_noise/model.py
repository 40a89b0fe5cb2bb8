"""What is known of the noise: its variance in every element, and how it is shared."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._gaps.presence import Presence
from .._input.angles import Circle, join_errors, split_sigma
from .._input.mosaic import join_mosaic, split_mosaic
from .._input.samples import Samples
from .._runtime.finding import nonzero
from .._runtime.jit import Array
from .curves import Curve, curve_from_state, curve_to_state
from .position import Position
from .rician import RicianCurve
from .spectrum import Spectrum, mean_power


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """Variance = level(position) x curve(brightness) x spectrum(frequency).

    It holds what the judge found, and decides nothing. For the paper's noise all three
    are flat, and the channels are not rotated into components.
    """

    # By channel.
    sigma: Array  # In the data's units, at the mean intensity. 0: it is left alone.
    curves: tuple[Curve | None, ...]  # None where the curve is flat.
    unit: Array  # What the channel is divided by, once stabilised.
    evidence: Array  # The number of tiles behind a white sigma; 0 if it is settled.
    presence: Presence
    # By component.
    rotation: Array  # Orthonormal rows.
    deviations: Array  # Those that shrinkage assumes. 0: it is left alone.
    power: Array  # The shape of the spectrum that it assumes; see ``Spectrum``.
    measured: Array  # The spectrum that was found, in units of ``deviations`` squared.
    is_mosaic: bool = False  # The channels are the four colours of a raw frame.
    strength: float = 1.0  # The user's factor, which ``deviations`` include.
    caution: float = 1.0  # A factor for misfit that they include too.
    doubt: float = 0.0  # The relative error to expect of the variance that was found.
    unseen: float = 0.0  # The error that no posterior sees, over that variance.
    position: Position | None = None  # If it is set, ``sigma`` is at the median level.
    circle: Circle | None = None  # If so, the channels are cosines and sines of angles.
    leaves_hum: bool = False  # Whether steady coloured power is kept as signal.

    def to_state(self) -> dict[str, Any]:
        """Return plain numbers and arrays."""
        state = {f.name: getattr(self, f.name) for f in fields(self)}
        presence = {f.name: getattr(self.presence, f.name) for f in fields(Presence)}
        curves = list(map(curve_to_state, self.curves))
        for name in "position", "circle":
            state[name] = state[name] and dict(vars(state[name]))
        state["axes"] = state.pop("rotation")  # As pickles call it.
        return state | {"curves": curves, "presence": presence}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "NoiseModel":
        """Undo ``to_state``."""
        parts: dict[str, Any] = {
            "curves": tuple(map(curve_from_state, state["curves"])),
            "presence": Presence(**state["presence"]),
            "position": state["position"] and Position(**state["position"]),
            "circle": state["circle"] and Circle(**state["circle"]),
        }
        state = state | parts
        return cls(rotation=state.pop("axes"), **state)

    @cached_property
    def active(self) -> list[int]:
        """The components that hold noise."""
        return nonzero(self.deviations)

    @cached_property
    def stabilised(self) -> dict[int, Curve]:
        """The curves of the channels whose noise depends on the signal."""
        return {c: curve for c, curve in enumerate(self.curves) if curve}

    @cached_property
    def spectra(self) -> list[Spectrum]:
        """The spectrum that shrinkage assumes in each component."""
        return list(map(Spectrum, self.power))

    @property
    def is_correlated(self) -> bool:
        """Whether the spectrum is other than flat."""
        return self.power.size > len(self.power)

    @property
    def keeps_means(self) -> bool:
        """Whether the clean value is the mean of the noisy one."""
        is_rician = any(isinstance(curve, RicianCurve) for curve in self.curves)
        return not (is_rician or self.circle)

    @property
    def parts(self) -> int:
        """How many channels each of the samples' becomes."""
        return 4 if self.is_mosaic else 2 if self.circle else 1

    @property
    def is_independent(self) -> bool:
        """Whether it is white, in the samples' own channels."""
        return not self.is_correlated and self.parts == 1

    def as_channels(self, samples: Samples) -> Samples:
        """Return the samples in the channels that this noise is of."""
        if self.circle:
            return samples.mapped(self.circle.split, split_sigma)
        return samples.mapped(split_mosaic) if self.is_mosaic else samples

    def present(self, samples: Samples, results: Any, are_errors: bool) -> Any:
        """Return the results on ``as_channels(samples)`` in the form that X had."""
        if self.is_mosaic:
            return samples.present(list(map(join_mosaic, results, samples.shapes)))
        if self.circle and are_errors:
            return samples.present(list(map(join_errors, results)))
        if self.circle:
            return samples.present(list(map(self.circle.join, results, samples.planar)))
        return results

    @property
    def reads_level(self) -> bool:
        """Whether data without a ``sigma`` has its level read from place to place."""
        return bool(self.position and self.position.sureness)

    @cached_property
    def found_deviations(self) -> Array:
        """The deviation of the noise that was found in each component."""
        return self.deviations * np.sqrt(mean_power(self.measured))

    @cached_property
    def shares(self) -> Array:
        """Each channel's noise variance, in its ``unit``."""
        return self.rotation.T**2 @ self.found_deviations**2

    @cached_property
    def scale(self) -> Array:
        """How much of the data one ``unit`` is, at the mean intensity."""
        units = np.sqrt(self.shares) if self.is_correlated else 1.0
        ones = np.ones(len(self.sigma))
        return np.divide(self.sigma, units, ones, where=self.sigma > 0)

    @cached_property
    def largest_scale(self) -> float:
        """A unit in which squared errors neither overflow nor vanish."""
        return float(self.sigma.max()) or 1.0

    @property
    def component_sigma(self) -> Array:
        """Each component's level in the data's units, exact if channels are alike."""
        return self.deviations * np.sqrt(self.rotation**2 @ self.scale**2)

    def squared_unit(self, data: Array, channel: int) -> Any:
        """Return the local square of ``scale``. It is unbiased, so may dip below 0."""
        if channel not in self.stabilised:
            return self.unit[channel] ** 2
        return self.stabilised[channel].variance(data[:, channel].astype(float))

    def variance(self, data: Array) -> Array:
        """Return the noise variance at each element of (samples, channels, *space).

        If it varies with position, this is at the median level.
        """
        variance = np.empty(data.shape)
        for channel, share in enumerate(self.shares):
            variance[:, channel] = share * self.squared_unit(data, channel)
        return variance

    def scaled(self, factors: Array) -> "NoiseModel":
        """Return white noise with each channel's deviation multiplied."""
        curves, units = list(self.curves), self.unit * factors
        for channel, curve in self.stabilised.items():
            curves[channel] = curve.scaled(factors[channel] ** 2)
            units[channel] = self.unit[channel]
        return replace(
            self,
            sigma=self.scale * factors * (self.sigma > 0),
            unit=units,
            curves=tuple(curves),
            evidence=0 * self.evidence,  # More tiles would bring the old level back.
        )

    def on_circle(self, circle: Circle) -> "NoiseModel":
        """Return the noise of angles, as that of their cosines and their sines.

        Each gets all of it, since either may lie along the circle.
        """
        count, presence = 2 * len(self.sigma), self.presence
        names = "sigma", "unit", "deviations", "power", "measured"
        twice: Any = {name: np.concatenate([getattr(self, name)] * 2) for name in names}
        presence = replace(
            Presence.everywhere(count),
            fills_gaps=presence.fills_gaps,
            density=presence.density,
            rails=presence.rails and [np.zeros(0)] * count,
        )
        return replace(
            self,
            **twice,
            curves=(None,) * count,
            evidence=np.zeros(count),
            presence=presence,
            rotation=np.kron(np.eye(2), self.rotation),
            circle=circle,
        )

    def strengthened(self, strength: float) -> "NoiseModel":
        """Return the model that shrinks as if the deviation were so many times this."""
        if strength == 1:
            return self
        if strength == 0:  # The data comes back as it came, and its error is the noise.
            return replace(self, strength=0.0)
        return replace(
            self,
            deviations=self.deviations * strength,
            measured=self.measured / strength**2,
            strength=self.strength * strength,
        )

    def as_found(self) -> "NoiseModel":
        """Return the model without the user's strength."""
        if self.strength == 1:
            return self
        return replace(self.strengthened(1 / (self.strength or 1)), strength=1.0)
