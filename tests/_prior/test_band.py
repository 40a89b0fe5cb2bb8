"""The two solvers, against brute force and the paper's own recipe."""

import math

import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import norm

from skshrink import WaveletMMSEDenoiser
from skshrink._prior.band import SOLVERS, BandPrior
from tests.helpers import add_noise, as_slab, draw_image, draw_sparse


def solve(solver, values, penalty=0.0):
    table = BandPrior(solver).counter.collect(as_slab(values), None)[0]
    return SOLVERS[solver]([table[0]], np.array([penalty]))[0]


def likelihood(values, probability, variance, penalty):
    with np.errstate(divide="ignore"):
        absent = np.log1p(-probability) + norm.logpdf(values)
        present = np.log(probability) + norm.logpdf(values, 0, np.sqrt(1 + variance))
    return np.logaddexp(absent, present - penalty).sum(axis=-1)


@given(
    st.sampled_from([0, 0.002, 0.05, 0.5, 0.98, 1]),
    st.sampled_from([0.3, 1, 3, 30]),
    st.sampled_from([0, 0, 0.03, 2]),
    st.integers(0, 99),
)
def test_exact_fit_is_never_below_a_grid(probability, scale, penalty, seed):
    values = add_noise(draw_sparse(500, probability, scale, seed), 1, seed + 100)
    tail = np.geomspace(1e-4, 0.5, 25)
    grid = np.concatenate([[0, 1], tail, 1 - tail])[:, None]
    best = max(
        likelihood(values, grid, variance, penalty).max()
        for variance in np.geomspace(0.01, 1e4, 60)
    )
    assert likelihood(values, *solve("exact", values, penalty), penalty) > best - 1e-4


@pytest.mark.parametrize(("probability", "scale"), [(0.02, 8), (0.3, 3), (0.9, 5)])
def test_exact_fit_recovers_the_prior(probability, scale):
    values = add_noise(draw_sparse(400_000, probability, scale), 1, seed=1)
    assert_allclose(solve("exact", values), [probability, scale**2], rtol=0.04)


def appendix_a(values, penalty):
    """Try each size of support in turn, with sigma = 1."""
    ranked, n = sorted(values**2, reverse=True), len(values)
    best, found = 0.0, (0.0, 0.0)
    for k in range(1, n + 1):
        p, variance = k / n, max(sum(ranked[:k]) / k - 1, 0)
        c2 = variance / (1 + variance)
        value = c2 / 2 * sum(ranked[:k]) + k / 2 * math.log(1 - c2) - penalty * k
        value += k * math.log(p) + ((n - k) * math.log(1 - p) if k < n else 0)
        if value > best + 1e-9:
            best, found = value, (p, variance)
    return found


@given(
    st.sampled_from([0, 0.1, 0.6, 1]),
    st.sampled_from([1, 4, 50]),
    st.sampled_from([0, 0.5, 5, 1000]),
    st.integers(1, 200),
)
def test_sweep_is_appendix_a(probability, scale, penalty, size):
    values = add_noise(draw_sparse(size, probability, scale, size), 1)
    assert_allclose(solve("sweep", values, penalty), appendix_a(values, penalty))


def test_fit_recovers_the_prior_of_an_image():
    noisy = add_noise(draw_image(512, 0.1, 3), 0.5, seed=1)
    fitted = WaveletMMSEDenoiser(level=3, sigma=0.5, boundary="periodic").fit(
        noisy[None]
    )
    assert_allclose(fitted.probabilities_[-6:], 0.1, rtol=0.1)
    assert_allclose(fitted.scales_[-6:], 3, rtol=0.06)


def test_each_band_is_fitted_with_its_own_penalty():
    noisy = add_noise(draw_image(128, 0.2, 4), 1, seed=1)
    penalties = np.linspace(0, 2, 7)
    fitted = WaveletMMSEDenoiser(
        level=2,
        sigma=1,
        boundary="periodic",
        solver="sweep",
        sparsity_penalty=penalties,
    ).fit(noisy[None])
    top, *details = pywt.wavedecn(noisy - noisy.mean(), "db5", "periodization", 2)
    bands = [top] + [level[key] for level in details for key in ("ad", "da", "dd")]
    expected = [appendix_a(b.ravel(), p) for b, p in zip(bands, penalties, strict=True)]
    assert fitted.band_names_ == ["aa2", "ad2", "da2", "dd2", "ad1", "da1", "dd1"]
    assert_allclose(np.transpose([fitted.probabilities_, fitted.scales_**2]), expected)


def test_a_penalty_per_level_covers_its_bands():
    noisy = add_noise(draw_image(128, 0.2, 4), 1, seed=1)[None]
    per_level, per_band = (
        WaveletMMSEDenoiser(level=2, sparsity_penalty=penalty).fit(noisy).probabilities_
        for penalty in ([0, 0.1, 1], [0, 0.1, 0.1, 0.1, 1, 1, 1])
    )
    assert_allclose(per_level, per_band)
