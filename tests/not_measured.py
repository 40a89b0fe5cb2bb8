"""Codes, flags and labels, and the measurements that look most like them.

Each maker takes a generator and a shape, of a column or of a plane.
"""

import numpy as np
from scipy import ndimage


def field(rng, shape, width=None):
    """Return a smooth field of deviation 1."""
    width = width or (12 if len(shape) == 1 else 5)
    values = ndimage.gaussian_filter(rng.normal(size=shape), width, mode="wrap")
    return (values - values.mean()) / values.std()


def classes(rng, shape, count):
    """Return regions, any of which may touch any other."""
    return np.argmax([field(rng, shape) for _ in range(count)], axis=0)


def speckled(rng, shape, count):
    """Return classes as a classifier gives them, with many stray elements."""
    strays = rng.choice(count, shape, p=rng.dirichlet(np.full(count, 2)))
    return np.where(rng.random(shape) < 0.3, strays, classes(rng, shape, count))


def bits(rng, shape, places, share):
    return sum((rng.random(shape) < share).astype(int) << place for place in places)


def tiles(rng, shape):
    """Return small regions that are numbered in order."""
    cells = np.indices(shape) // 12
    return np.ravel_multi_index(tuple(cells), [n // 12 + 1 for n in shape])


def rate(rng, shape, mean):
    return mean * np.exp(0.8 * field(rng, shape) - 0.32)


def sources(rng, shape):
    """Return a rate that is all but 0, with a few narrow peaks."""
    peaks = np.zeros(shape)
    peaks.flat[rng.integers(peaks.size, size=5)] = 60
    return 0.01 + ndimage.gaussian_filter(peaks, 1.5)


def reading(rng, shape, signal, noise):
    return np.rint(signal * field(rng, shape) + rng.normal(20.3, noise, shape))


COVER = np.array([11, 21, 41, 42, 71, 82, 90])
CODES = {
    "stations": lambda r, s: r.choice([101, 205, 317, 422], s),
    "numbered stations": lambda r, s: r.integers(1, 7, s),
    "stations in turn": lambda r, s: np.resize([3.0, 17, 8, 40, 5], s),
    "sorted stations": lambda r, s: np.array([7, 3, 12, 5])[tiles(r, s) % 4],
    "quality": lambda r, s: r.choice(3, s, p=[0.8, 0.1, 0.1]),
    "rare quality": lambda r, s: r.choice(3, s, p=[0.92, 0.04, 0.04]),
    "quality with 9": lambda r, s: r.choice([0, 1, 2, 9], s, p=[0.7, 0.15, 0.05, 0.1]),
    "single bits": lambda r, s: r.choice([0, 1, 2, 4, 8], s),
    "three bits": lambda r, s: bits(r, s, range(3), 0.12),
    "eight bits": lambda r, s: bits(r, s, range(8), 0.1),
    "bits apart": lambda r, s: bits(r, s, (3, 5, 14), 0.08),
    "bits on a base": lambda r, s: 21824 + bits(r, s, (1, 3, 7), 0.3),
    "clouds": lambda r, s: np.array([21824, 21952, 22280])[speckled(r, s, 3)],
    "mask": lambda r, s: 255 * (field(r, s) > 0.5),
    "bad pixels": lambda r, s: bits(r, s, [0], 0.02),
    "ragged mask": lambda r, s: field(r, s) + r.normal(size=s) > 0.5,
    "land cover": lambda r, s: COVER[classes(r, s, 7)],
    "speckled land cover": lambda r, s: COVER[speckled(r, s, 7)],
    "numbered classes": lambda r, s: classes(r, s, 6),
    "speckled classes": lambda r, s: speckled(r, s, 6),
    "belts": lambda r, s: np.digitize(field(r, s), [-1, 0, 1]),
    "cells": lambda r, s: ndimage.label(field(r, s) > 0.3)[0],
    "specks": lambda r, s: ndimage.label(field(r, s, 1.2) > 1.2)[0],
    "sites in turn": lambda r, s: np.resize(r.uniform(40, 50, 45), s),
    "tiles": tiles,
    "exposures": lambda r, s: (30.5 * r.random(6))[classes(r, s, 6)],
}
MEASUREMENTS = {
    **{
        f"counts of {mean}": lambda r, s, mean=mean: r.poisson(rate(r, s, mean))
        for mean in (0.3, 1, 3, 30)
    },
    "steady counts": lambda r, s: r.poisson(0.7, s),
    "bright steady counts": lambda r, s: r.poisson(40, s),
    "point sources": lambda r, s: r.poisson(sources(r, s)),
    "counts with a gain": lambda r, s: np.rint(100 + 3.3 * r.poisson(rate(r, s, 1))),
    "counts with a low gain": lambda r, s: np.rint(1.4 * r.poisson(rate(r, s, 2))),
    "roots of counts": lambda r, s: np.sqrt(r.poisson(rate(r, s, 1))),
    "logs of counts": lambda r, s: np.log1p(r.poisson(rate(r, s, 2))),
    "saturated counts": lambda r, s: r.poisson(rate(r, s, 2)).clip(0, 7),
    "rounded": lambda r, s: reading(r, s, 2, 0.5),
    "barely noisy": lambda r, s: reading(r, s, 1, 0.25),
    "mostly noise": lambda r, s: reading(r, s, 0.5, 1),
    "steady and rounded": lambda r, s: reading(r, s, 0, 0.7),
    "in fives": lambda r, s: 5 * reading(r, s, 1.5, 0.4),
    "in tenths": lambda r, s: reading(r, s, 3, 1) * 0.1 + 0.2 * r.integers(0, 2, s),
    "converted": lambda r, s: np.rint(1.8 * reading(r, s, 2, 0.6) + 32),
    "with a code": lambda r, s: np.where(r.random(s) < 0.03, -999, reading(r, s, 2, 1)),
    "switched": lambda r, s: 100 * (field(r, s) > 0) + reading(r, s, 0, 0.7),
    "on a blank": lambda r, s: (field(r, s) > 0.8) * reading(r, s, 3, 3),
    "clipped": lambda r, s: (255 * (field(r, s) > 0) + r.normal(0, 5, s)).clip(0, 255),
    "ratios": lambda r, s: reading(r, s, 2, 1) / (reading(r, s, 1, 1) + 5),
    "rain": lambda r, s: 0.2 * r.poisson(9 * (field(r, s) - 0.8).clip(0)),
    "left-justified": lambda r, s: 16 * reading(r, s, 20, 3),
    "fixes with dropouts": lambda r, s: (
        (r.random(s) > 0.05) * (48.1 + 1e-5 * (field(r, s) + r.normal(size=s)))
    ),
    "floats": lambda r, s: field(r, s) + r.normal(size=s),
}
