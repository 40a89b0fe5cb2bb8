"""The paper's formulas, against enumeration, quadrature and simulation."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import multivariate_normal, ortho_group

from skshrink import theory

KINDS = {"mmse": theory.mmse_error, "map": theory.map_error}
each_kind = pytest.mark.parametrize("kind", KINDS)
seeds = st.integers(0, 10**6)
scales = st.floats(0.02, 50)
probabilities = st.floats(1e-6, 1 - 1e-6)


def random_prior(rng, atoms):
    return (
        rng.uniform(0.01, 0.99, atoms),
        rng.uniform(0.2, 4, atoms),
        rng.uniform(0.05, 2),
    )


@given(seeds, st.integers(2, 7), st.booleans())
def test_enumeration_equals_the_closed_forms(seed, atoms, shared):
    rng = np.random.default_rng(seed)
    dictionary = ortho_group.rvs(atoms, random_state=rng)
    model = random_prior(rng, None if shared else atoms)
    draw = theory.draw_signals(dictionary, *model, random_state=rng)
    y, support, guess = draw.noisy[0], draw.support[0], rng.normal(size=atoms)
    exact, unitary = (
        theory.support_posterior(y, dictionary, *model),
        (y @ dictionary, *model),
    )
    for enumerated, closed in [
        (exact.probabilities @ exact.supports, theory.posterior_probability(*unitary)),
        (exact.map_support, abs(unitary[0]) > theory.map_threshold(*model)),
        (exact.map_estimate, theory.map_estimate(*unitary)),
        (exact.mmse_estimate, theory.mmse_estimate(*unitary)),
        (exact.oracle_error, theory.oracle_error(*unitary).sum()),
        (exact.expected_error(exact.map_estimate), theory.map_error(*unitary).sum()),
        (exact.expected_error(exact.mmse_estimate), theory.mmse_error(*unitary).sum()),
        (exact.expected_error(guess), theory.expected_error(guess, *unitary).sum()),
        (
            theory.general_oracle(y, dictionary, support, *model[1:]),
            theory.oracle_estimate(unitary[0], support, *model[1:]),
        ),
        (
            theory.general_oracle_error(dictionary, support, *model[1:]),
            theory.oracle_error(unitary[0], support, *model[1:]).sum(),
        ),
    ]:
        assert_allclose(enumerated, closed, rtol=0, atol=1e-10)


@given(seeds)
def test_a_redundant_dictionary_follows_bayes_rule(seed):
    rng = np.random.default_rng(seed)
    dictionary, y = rng.normal(size=(3, 5)), rng.normal(size=3)
    p, scale, sigma = random_prior(rng, 5)
    found = theory.support_posterior(y, dictionary, p, scale, sigma)
    assert set(map(tuple, found.supports)) == set(itertools.product([0, 1], repeat=5))
    weights = []
    for support, oracle, error in zip(
        found.supports, found.oracles, found.oracle_errors, strict=True
    ):
        prior = np.diag(support * scale**2)
        covariance = dictionary @ prior @ dictionary.T + sigma**2 * np.eye(3)
        gain = prior @ dictionary.T @ np.linalg.inv(covariance)
        assert_allclose(oracle, gain @ y, atol=1e-8)
        assert_allclose(error, np.trace(prior - gain @ dictionary @ prior), atol=1e-8)
        chance = np.where(support, p, 1 - p).prod()
        weights.append(chance * multivariate_normal.pdf(y, cov=covariance))
    assert_allclose(found.probabilities, weights / np.sum(weights), atol=1e-9)


def test_enumeration_works_in_logs_and_has_a_limit():
    found = theory.support_posterior([1e3, 0], np.eye(2), [0.1, 1], 1, 1e-3)
    assert_allclose(found.mmse_estimate, [1e3 / (1 + 1e-6), 0])
    with pytest.raises(ValueError, match=r"2\*\*19 supports.*limit is 18"):
        theory.support_posterior([1], np.ones((1, theory.MAX_ATOMS + 1)), 0.1, 1, 1)


@pytest.mark.parametrize(
    ("sigma", "expected"),
    [
        (0.1, [0.0990, 0.1723, 0.1930]),
        (0.5, [0.08, 0.1805, 0.2148]),
        (1, [0.05, 0.0855, 0.0956]),
    ],
)
def test_quadrature_and_simulation_agree(sigma, expected):
    model = 0.1, 1, sigma
    assert_allclose(
        np.divide(theory.average_errors(*model), sigma**2), expected, atol=6e-5
    )
    beta, _, x, support = theory.draw_signals(1 << 20, *model, random_state=0)
    estimates = [
        theory.oracle_estimate(beta, support, 1, sigma),
        theory.mmse_estimate(beta, *model),
        theory.map_estimate(beta, *model),
    ]
    empirical = [np.mean((estimate - x) ** 2) for estimate in estimates]
    theoretical = [
        f(beta, *model).mean() for f in (theory.oracle_error, *KINDS.values())
    ]
    assert_allclose(
        np.divide([empirical, theoretical], sigma**2), [expected] * 2, rtol=0.02
    )


def test_draws_follow_each_atoms_prior_and_repeat():
    arguments = [[1, 1, 0], [0, 2, 1]], [0.1, 0.5, 1], [3, 2, 1], 0.5
    draw = theory.draw_signals(*arguments, n_samples=50_000, random_state=1)
    assert_allclose(draw.support.mean(axis=0), [0.1, 0.5, 1], atol=0.01)
    assert_allclose(draw.noisy.var(axis=0), [0.9 + 2 + 0.25, 8 + 1 + 0.25], rtol=0.03)
    again = theory.draw_signals(*arguments, n_samples=50_000, random_state=1)
    assert_array_equal(again.noisy, draw.noisy)


@given(seeds, scales)
def test_errors_are_ordered_and_bounded(seed, spread):
    rng = np.random.default_rng(seed)
    model, beta = random_prior(rng, 4), rng.normal(0, spread, (200, 4))
    oracle = theory.oracle_error(beta, *model).sum(axis=1)
    floor = oracle
    for kind, error in KINDS.items():
        found = error(beta, *model).sum(axis=1)
        factor = theory.error_factor(*model, kind)
        assert np.all(floor <= found * (1 + 1e-12))
        assert np.all(found <= factor * oracle * (1 + 1e-12))
        assert factor <= theory.error_factor(*model, kind, explicit=True)
        floor = found


@each_kind
@given(probabilities, scales, scales)
def test_the_worst_coefficients_attain_the_worst_ratio(kind, p, sigma_x, sigma):
    model = p, sigma_x, sigma
    beta = theory.worst_case_coefficients(*model, kind) * np.linspace(0, 2, 201)
    ratios = KINDS[kind](beta, *model) / theory.oracle_error(beta, *model) - 1
    odds, s = (
        theory.prior_odds(*model),
        beta**2 / (2 * sigma**2 * (1 + sigma**2 / sigma_x**2)),
    )
    assert ratios.argmax() == 100
    assert_allclose(ratios[100], theory.worst_ratio(odds, kind), rtol=1e-7)
    assert_allclose(ratios, theory.ratio_curve(s, odds, kind), rtol=1e-7, atol=1e-12)


def test_the_corrected_worst_coefficients():
    found = [theory.worst_case_coefficients(0.1, 1, 0.5, kind) for kind in KINDS]
    assert_allclose(found, [1.26450, 1.36975], atol=5e-6)


@given(st.floats(1e-4, 30))
def test_the_explicit_bound_is_the_peak_of_the_envelope(odds):
    s = np.linspace(0, 12, 24001)
    envelope = theory.mmse_ratio_envelope(s, odds)
    assert np.all(envelope >= theory.ratio_curve(s, odds) - 1e-12)
    assert_allclose(theory.explicit_bound(odds), envelope.max(), rtol=1e-3)


@each_kind
def test_certain_priors_give_the_limits(kind):
    beta, ends = np.array([[0], [1], [-1e200]]), ([0, 1], 1, 1)
    assert_array_equal(theory.posterior_probability(beta, *ends), [[0, 1]] * 3)
    assert_array_equal(
        getattr(theory, f"{kind}_estimate")(beta, *ends), beta * [0, 0.5]
    )
    assert_array_equal(KINDS[kind](beta, *ends), [[0, 0.5]] * 3)
    assert_array_equal(theory.map_threshold(*ends), [np.inf, 0])
    for bound in theory.worst_ratio, theory.explicit_bound:
        assert_array_equal(bound(theory.prior_odds(*ends), kind), [np.inf, 0])
    assert_array_equal(theory.worst_case_coefficients(*ends, kind), [np.inf, 2])
    assert_allclose(
        [theory.average_errors(p, 1, 1) for p in (0, 1)], [[0] * 3, [0.5] * 3]
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2], 1.5, 1, 1), "probability must be from 0 to 1; got 1.5"),
        (([1, 2], 0.1, -1, 1), "sigma_x must be finite and 0 or more"),
        (([1, 2], 0.1, 1, 0), "sigma must be finite and above 0"),
        (([1, np.nan], 0.1, 1, 1), "must be finite; got nan"),
        (([1, 2j], 0.1, 1, 1), "must be real"),
        (([1, 2], [0.1] * 3, 1, 1), "an atom"),
    ],
)
def test_bad_parameters_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        theory.mmse_estimate(*arguments)
    with pytest.raises(ValueError, match=message):
        theory.support_posterior(arguments[0], np.eye(2), *arguments[1:])
