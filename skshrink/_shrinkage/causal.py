"""Denoising from the past alone, by a mixture of Kalman filters.

Each of 16 models predicts the next reading, and shrinks what it did not foresee by the
Wiener gain. The estimate is their mean, weighted by how well they have predicted. With
one still model and one that jumps, that is the paper's spike-and-slab shrinkage of the
innovation. The series may switch models at any row, so each model also inherits a
little of the others' state: Blom and Bar-Shalom's interacting multiple models.

A model is one lane of a vector, and all is in units of the noise.
"""

from typing import Any, NamedTuple

import numpy as np

from .._formulas import wiener_gain
from .._runtime.jit import Array, kernel, shared
from .._runtime.simd import LANES, exp, load, maximum, splat, store, total, where
from .._runtime.workspace import zeros
from . import autoregression
from .autoregression import Autoregressions

# The variance that a model's level or slope gains in a row. Both ladders run from a
# memory of thousands of rows to none. The two last levels are jumps, which do not last.
_LEVELS = [0.0, 7e-4, 0.006, 0.04, 0.25, 1.7, 20.0, 1000.0]
_SLOPES = [1e-10, 1e-7, 5e-6, 2e-4, 8e-3, 0.3]
_LEVEL_DRIFT = np.r_[_LEVELS, np.zeros(LANES - len(_LEVELS))]
_SLOPE_DRIFT = np.r_[np.zeros(len(_LEVELS)), _SLOPES, np.zeros(autoregression.COUNT)]
_FIRST_AUTOREGRESSION = LANES - autoregression.COUNT
_IS_JUMP = _LEVEL_DRIFT > 10
_IS_WIDEST = np.eye(LANES)[np.argmax(_LEVEL_DRIFT)]

# These were chosen on the signals of examples/benchmarks/time_series.py, and
# halving or doubling one moves the mean error by a few percent at most.
_SWITCH_RATE = np.where(_IS_JUMP, 0.3, 0.003)  # The chance of leaving a model.
_FIRST_SHARES = np.where(_IS_JUMP, 4.0, 1.0) / np.where(_IS_JUMP, 4.0, 1.0).sum()
_HABIT_RATE = 0.008  # Switches go to the models that have served, at this rate a row...
_OPEN_MIND = 0.06  # ...save this part, which goes by the first shares.
# A slope's variance settles near its drift to the power 3/4. A new one has more.
_NEW_SLOPE_VARIANCE = 10 * _SLOPE_DRIFT**0.75

# In a gap a slope fades over some 30 rows, lest a long gap run off the scale.
_GAP_DAMPING = 0.97
# Gaussian noise passes 4.5 deviations once in 150,000 rows.
_SPIKE_ENERGY = 4.5**2
_SPIKE_MEMORY = 32.0  # The rows over which the usual error is taken.
# After a jump this large, rounding would swamp the noise, so the models start afresh.
_FAR = 1e6
# The ladders suit a series whose typical step is at most 100 units; one without noise
# is followed as if it had that much, for the sake of its gaps and spikes.
_LEAST_UNIT = 0.01


class _Belief(NamedTuple):
    """Each model's probability, and its Gaussian over the level and the slope."""

    weight: Any
    level: Any
    slope: Any
    level_variance: Any
    covariance: Any
    slope_variance: Any


def filter_series(
    series: Array, sigma: float, step: float, remove_spikes: bool, levels: Array | None
) -> tuple[Array, Array]:
    """Return the signal's posterior mean and deviation at each row, given those so far.

    ``series`` is float64 with NaN for gaps, which are estimated from the first reading
    on. ``step`` is the typical change between readings. ``levels`` are each row's noise
    variance, over the square of ``sigma``.
    """
    unit = max(sigma, _LEAST_UNIT * step, float(np.finfo(float).tiny))
    # The median of a squared Gaussian is 0.455, and noise alone makes steps of 2.
    usual_error = max((step / unit) ** 2 / 0.455, 2.0)
    estimate, deviation = np.full((2, len(series)), np.nan)
    _filter(
        np.array(series),  # Contiguous and writeable, so that one kernel serves.
        np.ones(1) if levels is None else levels,
        unit,
        (sigma / unit) ** 2,
        usual_error,
        remove_spikes,
        autoregression.untrained(usual_error),
        estimate,
        deviation,
    )
    return estimate, deviation


@kernel
def _filter(
    series: Array,
    levels: Array,
    unit: float,
    noise: float,
    usual_error: float,
    remove_spikes: bool,
    learners: Autoregressions,
    estimate: Array,
    deviation: Array,
) -> None:
    """Fill ``estimate`` and ``deviation`` row by row, never reading ahead."""
    scratch = zeros(LANES, np.float64)
    habits = _lanes(_FIRST_SHARES)
    belief = _first_belief(habits, 1.0)
    origin, latest, was_surprised = np.nan, 0.0, True
    for row in range(len(series)):
        reading = (series[row] - origin) / unit
        is_read, level = not np.isnan(series[row]), levels[min(row, len(levels) - 1)]
        if np.isnan(origin) and not is_read:
            continue

        for which in range(autoregression.COUNT):
            autoregression.predict(learners, which)
        prior = _predict(_switch(belief, habits), learners, scratch)
        if remove_spikes and is_read and not np.isnan(origin):
            # Only the next row can tell a spike from a jump, so a surprise is doubted
            # once, and a second in a row is believed.
            mean, variance = _moments(prior)
            energy = (reading - mean) ** 2
            limit = _SPIKE_ENERGY * max(usual_error, level + variance)
            is_read = was_surprised or energy <= limit
            was_surprised = energy > limit
            if is_read:
                usual_error += (min(energy, limit) - usual_error) / _SPIKE_MEMORY

        if not is_read:
            autoregression.temper(learners)
            belief = _predict(_faded(belief), learners, scratch)
            latest, variance = _moments(belief)
            autoregression.remember(learners, latest, min(variance, _FAR))
            estimate[row] = origin + unit * latest
            deviation[row] = unit * variance**0.5
            continue

        if abs(reading - latest) <= _FAR:
            belief = _correct(prior, reading, level, scratch)
            habits += _HABIT_RATE * (belief.weight - habits)
            lesson = reading
            if level > 1:  # The autoregressions expect no more than one unit of noise.
                lesson += (_moments(belief)[0] - reading) * (1 - level**-0.5)
            for which in range(autoregression.COUNT):
                autoregression.learn(learners, which, lesson)
            autoregression.remember(learners, lesson, 0.0)
        else:  # The first reading comes here too, since the origin is NaN.
            origin, reading = series[row], 0.0
            belief = _first_belief(habits, level)
            autoregression.forget_lags(learners)
        latest, variance = _moments(belief)
        # Tweedie's formula carries the result from noise of one unit to the true noise.
        estimate[row] = series[row] + unit * noise * (latest - reading)
        deviation[row] = (
            unit * (noise * ((1.0 - noise) * level + noise * variance)) ** 0.5
        )


@shared
def _lanes(values: Array) -> Any:
    return load(values, 0, LANES)


@shared
def _shares(habits: Any) -> Any:
    """Return the chance that a switch leads to each model."""
    return (1.0 - _OPEN_MIND) * habits + _OPEN_MIND * _lanes(_FIRST_SHARES)


@shared
def _first_belief(habits: Any, noise: float) -> _Belief:
    """Return the belief after a single reading of 0, with this noise variance."""
    zero = splat(_FIRST_SHARES, 0.0)
    slope_variance = _lanes(_NEW_SLOPE_VARIANCE)
    return _Belief(_shares(habits), zero, zero, zero + noise, zero, slope_variance)


@shared
def _moments(belief: _Belief) -> tuple[float, float]:
    """Return the mixture's mean level, and its variance."""
    mean = total(belief.weight * belief.level)
    spread = (belief.level - mean) * (belief.level - mean)
    return mean, total(belief.weight * (belief.level_variance + spread))


@shared
def _switch(belief: _Belief, habits: Any) -> _Belief:
    """Pool what leaves each model, share it out, and match the moments."""
    weight, level, slope, level_variance, covariance, slope_variance = belief
    leaving = weight * _lanes(_SWITCH_RATE)
    staying, arriving = weight - leaving, total(leaving) * _shares(habits)
    pool = leaving * (1.0 / total(leaving))
    to_level, to_slope = total(pool * level) - level, total(pool * slope) - slope
    level_spread, slope_spread = to_level * to_level, to_slope * to_slope
    pooled_level_variance = total(pool * (level_variance + level_spread))
    pooled_covariance = total(pool * (covariance + to_level * to_slope))
    pooled_slope_variance = total(pool * (slope_variance + slope_spread))
    new = arriving / (staying + arriving)
    old = 1.0 - new
    return _Belief(
        staying + arriving,
        level + new * to_level,
        slope + new * to_slope,
        old * (level_variance + new * level_spread) + new * pooled_level_variance,
        old * (covariance + new * to_level * to_slope) + new * pooled_covariance,
        old * (slope_variance + new * slope_spread)
        + new * (pooled_slope_variance + _lanes(_NEW_SLOPE_VARIANCE)),
    )


@shared
def _faded(belief: _Belief) -> _Belief:
    """Return the belief with its slopes damped."""
    return _Belief(
        belief.weight,
        belief.level,
        belief.slope * _GAP_DAMPING,
        belief.level_variance,
        belief.covariance,
        belief.slope_variance,
    )


@shared
def _predict(belief: _Belief, learners: Autoregressions, scratch: Array) -> _Belief:
    """Move each model on a row."""
    has_slope = _lanes(_SLOPE_DRIFT) > 0.0
    slope = where(has_slope, belief.slope, 0.0)
    covariance = where(has_slope, belief.covariance, 0.0)
    slope_variance = where(has_slope, belief.slope_variance, 0.0)
    growth = 2.0 * covariance + slope_variance + _lanes(_LEVEL_DRIFT)
    return _Belief(
        belief.weight,
        _ending_in(belief.level + slope, learners.prediction, scratch),
        slope,
        _ending_in(belief.level_variance + growth, learners.variance, scratch),
        covariance + slope_variance,
        slope_variance + _lanes(_SLOPE_DRIFT),
    )


@shared
def _ending_in(vector: Any, values: Array, scratch: Array) -> Any:
    """Return the vector with ``values`` in the lanes of the autoregressions."""
    store(scratch, 0, LANES, vector)
    for which in range(autoregression.COUNT):
        scratch[_FIRST_AUTOREGRESSION + which] = values[which]
    return _lanes(scratch)


@shared
def _correct(prior: _Belief, reading: float, noise: float, scratch: Array) -> _Belief:
    """Apply Bayes' rule to the models and within each, for this noise variance."""
    innovation = reading - prior.level
    energy = innovation * innovation
    # The widest jump stretches to the innovation, so that some model always fits.
    variance = maximum(prior.level_variance, energy * _lanes(_IS_WIDEST))
    precision = 1.0 / (noise + variance)
    store(scratch, 0, LANES, precision)
    for lane in range(LANES):
        scratch[lane] = np.sqrt(scratch[lane])
    weight = prior.weight * _lanes(scratch) * exp(-0.5 * energy * precision)
    gain, slope_gain = wiener_gain(variance * (1 / noise)), prior.covariance * precision
    return _Belief(
        weight * (1.0 / total(weight)),
        prior.level + gain * innovation,
        prior.slope + slope_gain * innovation,
        gain * noise,
        slope_gain * noise,
        prior.slope_variance - slope_gain * prior.covariance,
    )
