"""The script that fits the judge's weights still runs, and its gradients are true."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_equal

from skshrink._noise.judge.network import FOLDER, forward
from training import glances
from training.__main__ import COURSES, stacked
from training.chance import Chance
from training.descent import first_weights, fit, gradients


@cache
def lessons_of(name):
    return stacked(each for seed in range(130) for each in COURSES[name].make(seed))


def mean_loss(name, weights):
    lessons = lessons_of(name)
    weights = {key: each.astype(float) for key, each in weights.items()}
    outputs, odds = forward(weights, lessons["cells"], lessons["overall"])
    return COURSES[name].loss(outputs, odds[:, 0], lessons)[0].mean()


@pytest.mark.parametrize("name", COURSES)
def test_gradients_equal_finite_differences(name):
    course, lessons, rng = COURSES[name], lessons_of(name), Chance(0)
    free, fixed = first_weights(
        rng, lessons["cells"], lessons["overall"], course.outputs
    )
    free = {key: w + 0.01 * rng.normal(size=w.shape) for key, w in free.items()}
    free["out_bias"][:, 0:3] -= 3  # Past erasing a class, the slope is only a guide.
    slopes = gradients(free, fixed, lessons, course.loss)[1]
    for key, weight in free.items():
        step = 1e-6 * slopes[key] / np.linalg.norm(slopes[key])
        up, down = (
            mean_loss(name, free | fixed | {key: weight + s}) for s in (step, -step)
        )
        assert (up - down) / 2 == pytest.approx(np.sum(slopes[key] * step), rel=0.05)


@pytest.mark.parametrize("name", COURSES)
def test_the_shipped_weights_suit_todays_evidence(name):
    """They fail if the evidence was changed, and they were not fitted again."""
    course = COURSES[name]
    brief = fit(Chance(0), lessons_of(name), course.loss, course.outputs, 30)
    untaught = fit(Chance(0), lessons_of(name), course.loss, course.outputs, 0)
    with np.load(FOLDER / f"{name}.npz") as shipped:
        losses = [mean_loss(name, each) for each in (dict(shipped), brief, untaught)]
    assert losses == sorted(losses)


@pytest.mark.parametrize("name", COURSES)
def test_lessons_are_seeded(name):
    assert_equal(COURSES[name].make(3), COURSES[name].make(3))


def test_the_weights_are_small():
    assert 0 < sum(file.stat().st_size for file in FOLDER.glob("*.npz")) < 350_000


def test_white_noise_seldom_passes_the_foot_of_a_glance():
    shares = [share for _, _, share, _ in glances.report(30)]
    assert len(shares) == len(glances.RAMPS) and 0 < max(shares) < 0.3
