"""Show how often the paper's own noise passes the foot of each glance's ramp.

Each foot should be seldom passed, since a closer look takes time and may err. Run
``python -m training.glances`` after a change to the evidence or to a ramp.
"""

import argparse

import numpy as np

from skshrink._input.reading import read_samples
from skshrink._noise.evidence import glance
from skshrink._noise.judge import curve, picture, position
from skshrink._noise.judge.hearing import Hearing
from skshrink._noise.options import NoiseOptions

from . import scenes
from .chance import Chance

RAMPS = {
    "curve._CONTRASTS": curve._CONTRASTS,
    "curve._RISES": curve._RISES,
    "picture._SLANTS": picture._SLANTS,
    "picture._PEAKS": picture._PEAKS,
    "picture._CALMS": picture._CALMS,
    "position._OTHERS": position._OTHERS,
    "position._LOUDER": position._LOUDER,
}


def glances(seed):
    """Return what each ramp is given, for a simulated picture with white noise."""
    rng = Chance(9, seed)
    clean = scenes.picture(rng, rng.one_of(256, 400, 512), 1, may_be_drawn=False).values
    noisy = clean + rng.between(0.03, 0.15) * rng.white(clean.shape)
    samples = read_samples(noisy, noisy.shape[1:], None, None)
    hearing = Hearing(samples, NoiseOptions(kind="gaussian"))
    survey, variance = hearing.found.surveys[0], hearing.found.sigma[0] ** 2
    return (
        *(glance.contrast(survey), glance.rise(survey), glance.slant(survey)),
        *(survey.peak, hearing.rooms[0].calm / variance),
        *glance.unevenness(survey, variance),
    )


def report(count):
    """Yield each ramp's name, its foot, the share that pass it, and what 5% pass."""
    found = np.array(list(map(glances, range(count))))
    for (name, (foot, top)), values in zip(RAMPS.items(), found.T, strict=True):
        rare = np.quantile(values, 0.95 if top > foot else 0.05)
        yield name, foot, np.mean((values - foot) / (top - foot) > 0), rare


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pictures", type=int, default=400)
    for row in report(parser.parse_args().pictures):
        print("{:18} foot {:<6} passed by {:5.1%}; 5% pass {:.3g}".format(*row))
