"""A search by ``score`` picks a winner, and does no work twice."""

from functools import partial

import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

from skshrink import (
    PatchMMSEDenoiser,
    TimeSeriesDenoiser,
    WaveletMMSEDenoiser,
    make_denoiser,
)
from skshrink._gaps import presence
from skshrink._shrinkage import whitening
from tests.helpers import (
    QUALITIES,
    WAVELET_CLASSES,
    add_noise,
    blurred_noise,
    classic_signals,
    decibels,
    mse,
    photo,
)

CLEAN = photo(256)[None]
RNG = partial(np.random.default_rng, 0)
NOISY = {
    "white": add_noise(CLEAN, 20),
    "photon": 4.0 * RNG().poisson(CLEAN / 4),
    "correlated": CLEAN + blurred_noise(CLEAN.shape, 20, 0.8),
}
NOISY = {kind: X.astype(np.float32) for kind, X in NOISY.items()}
BY_BOTH = {
    "strength": [0.25, 0.75, 1, 1.5, 2],
    "refine": [False, True],
    "shift_invariant": [False, True],
    "prior": ["band", "context"],
    "sparsity_penalty": [0, 0.03, 0.3],
}
BY_SURE = {
    "wavelet": ["haar", "db5", "sym8"],
    "level": [1, 2, 4],
    "boundary": ["periodic", "symmetric"],
    "solver": ["sweep", "exact", "guarded"],
}
STRENGTHS = {"strength": BY_BOTH["strength"]}


def loss(estimator, grid, X, clean=CLEAN, cv=None, period=None):
    """Return the dB by which a search's choice trails its best candidate."""

    def true(fitted, X, y):
        error = fitted.transform(X) - y
        if period:
            error = (error + period / 2) % period - period / 2
        return np.nanmean(error**2)

    scoring = {"own": lambda fitted, X, y: fitted.score(X), "true": true}
    cv = cv or [(np.arange(len(X)),) * 2]
    search = GridSearchCV(
        estimator, grid, scoring=scoring, cv=cv, refit=False, error_score="raise"
    )
    results = search.fit(X, clean).cv_results_
    errors = results["mean_test_true"]
    return decibels(errors[results["mean_test_own"].argmax()], errors.min())


@pytest.mark.parametrize("estimator", WAVELET_CLASSES)
@pytest.mark.parametrize(
    ("criterion", "name"),
    [("posterior", x) for x in BY_BOTH] + [("sure", x) for x in BY_BOTH | BY_SURE],
)
def test_each_parameter_ranks_rightly(estimator, criterion, name):
    grid = {name: (BY_BOTH | BY_SURE)[name]}
    assert loss(estimator(criterion=criterion), grid, NOISY["white"]) < 0.2


@pytest.mark.parametrize("estimator", WAVELET_CLASSES)
@pytest.mark.parametrize("kind", NOISY)
def test_they_rank_rightly_together(estimator, kind):
    grid = [
        {"refine": [True], "shift_invariant": [False, True], "strength": [0.7, 1]},
        {"prior": ["context"], "shift_invariant": [True], "wavelet": ["haar"]},
        {"refine": [True], "sparsity_penalty": [0.3], "level": [2]},
    ]
    part = np.s_[:, 32:224, 32:224]
    start = estimator(noise="auto", criterion="sure")
    assert loss(start, grid, NOISY[kind][part], CLEAN[part]) < 0.2


@pytest.mark.parametrize("criterion", ["posterior", "sure"])
@pytest.mark.parametrize("strength", [0, 0.25, 1.5, 2])
def test_another_strength_is_judged_under_the_noise_that_was_found(criterion, strength):
    X = NOISY["white"]
    fitted = WaveletMMSEDenoiser(strength=strength, criterion=criterion).fit(X)
    assert fitted.expected_mse(X) == pytest.approx(mse(fitted.transform(X), CLEAN), 0.2)


def test_the_figures_of_two_qualities_keep_the_order_of_those_between():
    X, figures = NOISY["white"], {}
    for strength in 1, 1.15, 1.3, 1.6:
        for quality in "fast", "balanced":
            fitted = make_denoiser(quality, strength=strength).fit(X)
            plain = make_denoiser(quality, strength=strength, noise="gaussian").fit(X)
            figures[plain.expected_mse(X)] = fitted.expected_mse(X)
    assert np.all(np.diff([figures[stein] for stein in sorted(figures)]) > 0)


def test_the_qualities_are_searched_as_steps():
    steps = {"denoise": list(map(make_denoiser, QUALITIES))}
    start = Pipeline([("denoise", make_denoiser())])
    assert loss(start, steps, NOISY["white"][:, :128], CLEAN[:, :128]) == 0


def other_noises():
    clean, rng = photo(128)[None], RNG()
    normal = partial(rng.normal, 0, size=clean.shape)
    levels = 10 * np.exp(normal(0.7))
    salted = np.where(rng.random(clean.shape) < 0.02, 255, clean + normal(15))
    gappy = np.where(rng.random(clean.shape) < 0.3, np.nan, clean + normal(20))
    times = np.arange(4000)[None]
    angles = 125 * np.sin(times / 150) + 30 * np.sin(times / 17)
    return {
        "rician": (
            np.hypot(clean + normal(30), normal(30)),
            clean,
            {"noise": "rician"},
        ),
        "few counts": (100.0 * rng.poisson(clean / 100), clean, {"noise": "auto"}),
        "angles": (add_noise(angles, 15) % 360, angles, {"period": 360}),
        "map": (clean + normal(levels), clean, {"sigma": levels[0]}),
        "outliers": (salted, clean, {"outliers": "remove"}),
        "gaps": (gappy, clean, {}),
    }


@pytest.mark.parametrize("maker", [WaveletMMSEDenoiser, make_denoiser])
@pytest.mark.parametrize("kind", other_noises())
def test_strength_ranks_rightly_under_other_noise(maker, kind):
    X, clean, options = other_noises()[kind]
    # Stein's estimate leaves out the loudest elements of a map, which gain the most.
    limit, period = 0.3 if kind == "map" else 0.2, options.get("period")
    assert loss(maker(**options), STRENGTHS, X, clean, period=period) < limit


@pytest.mark.parametrize("maker", [WaveletMMSEDenoiser, make_denoiser])
def test_strength_ranks_rightly_on_held_out_rows(maker):
    rng = RNG()
    clean = np.cumsum(rng.normal(size=(12, 512)) * (rng.random((12, 512)) < 0.02), 1)
    assert loss(maker(), STRENGTHS, add_noise(clean, 0.3), clean, cv=2) < 0.2


def test_strength_ranks_rightly_with_patches():
    part, grid = np.s_[:, :64, :64], {"strength": [0.5, 1, 2]}
    assert loss(PatchMMSEDenoiser(), grid, NOISY["white"][part], CLEAN[part]) < 0.2


def test_a_time_series_ranks_rightly():
    clean = classic_signals(4096)["Blocks"][:, None]
    for grid in [STRENGTHS, STRENGTHS | {"causal": [False, True]}]:
        assert loss(TimeSeriesDenoiser(), grid, add_noise(clean, 0.3), clean) < 0.2


@pytest.mark.parametrize(
    "estimator", [*WAVELET_CLASSES, PatchMMSEDenoiser, TimeSeriesDenoiser]
)
def test_the_docstring_names_every_parameter_that_is_not_searched(estimator):
    blind = estimator.score.__doc__.split("cannot be searched blind")[1]
    for name in estimator().get_params().keys() - {*BY_BOTH, *BY_SURE, "causal"}:
        assert f"``{name}``" in blind


@pytest.mark.parametrize("share", [0.05, 0.4])
@pytest.mark.parametrize("shape", [(512, 512), (512 * 512,), (64, 64, 64)])
def test_steins_estimate_sees_the_way_through_the_stand_ins(share, shape):
    clean, is_gap = photo(512).reshape(shape), RNG().random(shape) < share
    noise = add_noise(np.zeros(shape), 1, seed=1)
    X = np.where(is_gap, np.nan, clean + 20 * noise / noise[~is_gap].std())[None]
    fitted = WaveletMMSEDenoiser(sigma=20, criterion="sure").fit(X)
    true = np.nanmean((fitted.transform(X) - clean) ** 2)
    assert fitted.expected_mse(X) == pytest.approx(true, rel=0.07)


@pytest.mark.parametrize("criterion", ["posterior", "sure"])
def test_a_score_fills_the_gaps_once(criterion, monkeypatch):
    X, calls = other_noises()["gaps"][0], []
    fitted = WaveletMMSEDenoiser(criterion=criterion, refine=True).fit(X)
    fill = whitening.fill_smoothly
    monkeypatch.setattr(
        whitening, "fill_smoothly", lambda *a: calls.append(a) or fill(*a)
    )
    fitted.score(X)
    assert len(calls) == 1


def test_nudges_are_not_inpainted(monkeypatch):
    X, calls = other_noises()["gaps"][0], []
    fitted = make_denoiser(fill_missing=True, outliers="remove").fit(X)
    monkeypatch.setattr(presence, "inpaint", lambda *arguments: calls.append(arguments))
    fitted.score(X)
    assert len(calls) <= 1  # The map may read the residual of the result itself.


@pytest.mark.parametrize("maker", [WaveletMMSEDenoiser, make_denoiser])
def test_the_score_with_gaps_is_that_of_the_error_bars(maker):
    X = other_noises()["gaps"][0]
    fitted = maker(strength=0.5).fit(X)
    assert np.nanmean(fitted.expected_std(X) ** 2) == pytest.approx(-fitted.score(X))
