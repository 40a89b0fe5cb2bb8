"""Predictors that learn, row by row, how a reading follows from those before it.

Each is a Kalman filter whose state is the coefficients of an autoregression, about
the mean of its lags. They catch what oscillates: seasons, tones and chirps. All is in
units of the noise.
"""

from typing import NamedTuple

import numpy as np

from .._formulas import wiener_gain
from .._runtime.finding import ends
from .._runtime.jit import Array, shared
from .._runtime.simd import LANES, load, splat, store, total

# A long, steady predictor and a short, nimble one. The constants were chosen on the
# signals of examples/benchmarks/time_series.py; halving or doubling one matters little.
_ORDERS = (2 * LANES, LANES)
_COEFFICIENT_DRIFT = (1e-8, 1e-4)  # The variance that a coefficient gains in a row.
_ERROR_MEMORY = (128.0, 48.0)  # In rows.
_FIRST_LAG_VARIANCE = 0.05  # The prior of a coefficient, falling as 1 / lag.
_CHANCE = 4.0  # Two standard errors of the mean error, squared.
# Squared errors count up to this multiple of their mean: three deviations.
_ERROR_CAP = 9.0
# From this multiple on, a reading would mislead learning for as long as it is a lag.
_WILD_ERROR = 100.0
# The part of a row's error that lasts through a gap: less for tones, more for chirps.
_GAP_GROWTH = 0.5

COUNT = len(_ORDERS)
_LAGS = max(_ORDERS)


class Autoregressions(NamedTuple):
    """The state of the predictors. Axis 0 counts them, save in the first two fields."""

    lags: Array  # The latest first. In a gap, the estimate stands in.
    doubts: Array  # The variance of such a stand-in; 0 for a reading.
    coefficients: Array
    covariance: Array
    gain: Array  # The covariance times the centred lags.
    prediction: Array
    variance: Array  # Of the signal about the prediction.
    leverage: Array  # The part of that which is doubt about the coefficients.
    gap_variance: Array  # The part which is doubt about the lags.
    mean_error: Array  # The recent mean of the squared errors.
    lessons: Array  # The number of errors seen.
    pause: Array  # The number of rows until learning resumes; -1 once it has.


def untrained(first_error: float) -> Autoregressions:
    """Return predictors that have seen nothing, and expect this squared error."""
    prior = np.diag(_FIRST_LAG_VARIANCE / np.arange(1, _LAGS + 1))
    return Autoregressions(
        lags=np.zeros(_LAGS),
        doubts=np.zeros(_LAGS),
        coefficients=np.zeros((COUNT, _LAGS)),
        covariance=np.tile(prior, (COUNT, 1, 1)),
        gain=np.zeros((COUNT, _LAGS)),
        prediction=np.zeros(COUNT),
        variance=np.zeros(COUNT),
        leverage=np.zeros(COUNT),
        gap_variance=np.zeros(COUNT),
        mean_error=np.full(COUNT, first_error),
        lessons=np.zeros(COUNT),
        pause=np.full(COUNT, -1.0),
    )


@shared
def predict(state: Autoregressions, which: int) -> None:
    """Set one predictor's prediction of the next row, and its variance."""
    order, row = _ORDERS[which], which * _LAGS
    zero = splat(state.lags, 0.0)
    sums = zero
    for at in range(0, order, LANES):
        sums += load(state.lags, at, LANES)
    mean = total(sums) / order

    change = leverage = weight = power = doubt = zero
    for at in range(0, order, LANES):
        gain = zero
        for lag in range(order):
            column = load(state.covariance, (row + lag) * _LAGS + at, LANES)
            gain += column * (state.lags[lag] - mean)
        store(state.gain, row + at, LANES, gain)
        centred = load(state.lags, at, LANES) - mean
        coefficients = load(state.coefficients, row + at, LANES)
        change += coefficients * centred
        leverage += gain * centred
        weight += coefficients
        power += coefficients * coefficients
        doubt += coefficients * coefficients * load(state.doubts, at, LANES)

    state.prediction[which] = mean + total(change)
    state.leverage[which] = max(total(leverage), 0.0)
    state.gap_variance[which] = total(doubt)
    # However lucky its recent errors, a prediction carries the noise of its lags.
    carried = total(power) + (1.0 - total(weight) ** 2) / order
    least = carried + state.leverage[which]
    # Errors beyond that are believed as far as they stand out from chance.
    excess = max(state.mean_error[which] - 1.0 - least, 0.0)
    chance = _CHANCE * (1.0 + least) ** 2 / _ERROR_MEMORY[which]
    excess *= wiener_gain(excess**2 / chance)
    state.variance[which] = least + excess + state.gap_variance[which]


@shared
def learn(state: Autoregressions, which: int, reading: float) -> None:
    """Correct one predictor by the reading that it has just predicted."""
    order, row = _ORDERS[which], which * _LAGS
    error = reading - state.prediction[which]
    usual = max(state.mean_error[which], 1.0) + state.gap_variance[which]
    if state.pause[which] > 0:
        return
    if error**2 > _WILD_ERROR * (usual + state.leverage[which]):
        if state.pause[which] == 0:  # Wild again at once: the series has grown rough.
            state.mean_error[which] = error**2 / _ERROR_CAP
        state.pause[which] = order + 1
        return

    state.lessons[which] += 1
    rate = max(1.0 / _ERROR_MEMORY[which], 3.0 / (state.lessons[which] + 3.0))
    counted = min(error**2, _ERROR_CAP * usual) - state.gap_variance[which]
    state.mean_error[which] += rate * (counted - state.mean_error[which])
    precision = 1.0 / (max(usual, error**2 / _ERROR_CAP) + state.leverage[which])
    root = precision**0.5  # Split between the factors, to keep the matrix symmetric.
    for at in range(0, order, LANES):
        gain = load(state.gain, row + at, LANES)
        coefficients = load(state.coefficients, row + at, LANES)
        coefficients += gain * (error * precision)
        store(state.coefficients, row + at, LANES, coefficients)
        for lag in range(order):
            place = (row + lag) * _LAGS + at
            taught = (gain * root) * (state.gain[which, lag] * root)
            column = load(state.covariance, place, LANES) - taught
            store(state.covariance, place, LANES, column)
    for lag in range(order):
        state.covariance[which, lag, lag] += _COEFFICIENT_DRIFT[which]


@shared
def remember(state: Autoregressions, value: float, doubt: float) -> None:
    """Move on a row, with ``value`` as the latest lag."""
    for lag in range(_LAGS - 1, 0, -1):
        state.lags[lag], state.doubts[lag] = state.lags[lag - 1], state.doubts[lag - 1]
    state.lags[0], state.doubts[0] = value, doubt
    for which in range(COUNT):
        state.pause[which] = max(state.pause[which] - 1, -1.0)


@shared
def temper(state: Autoregressions) -> None:
    """Adjust the predictions for a gap, where they are fed on themselves.

    They stay in the range of the lags, lest they explode, and their errors add up.
    """
    low, high = ends(state.lags, 0, len(state.lags))
    for which in range(COUNT):
        state.prediction[which] = min(max(state.prediction[which], low), high)
        growth = _GAP_GROWTH * (state.variance[which] - state.gap_variance[which])
        state.variance[which] = max(state.variance[which], state.doubts[0] + growth)


@shared
def forget_lags(state: Autoregressions) -> None:
    """Start again from a reading of 0, and keep what was learnt."""
    for lag in range(_LAGS):
        state.lags[lag] = state.doubts[lag] = 0.0
    for which in range(COUNT):
        if state.lessons[which]:  # Those lags are made up, and would spoil it.
            state.pause[which] = _ORDERS[which]
