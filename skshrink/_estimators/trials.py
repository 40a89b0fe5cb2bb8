"""Choosing the last passes of a signal or a volume, by trying them on excerpts."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._input.samples import Block, Samples
from .._noise.judge.verdict import Verdict
from .._noise.model import NoiseModel
from .._runtime.jit import Array
from .._shrinkage.shares import choose_shares
from .._shrinkage.wavelet import Rules
from .._shrinkage.whitening import Whitening
from .recipe import Ingredient, Recipe

# Windows for groups, and for tones. At 44.1 kHz the latter last from 6 to 93 ms.
_SIGNAL_WINDOWS = {"groups": (32, 96), "tones": (256, 1024, 4096)}
# A signal must be this many windows long for them to be tried.
_FEWEST_WINDOWS = 4
# The elements in an excerpt, and how many such are tried, by the number of axes.
_EXCERPT, _EXCERPTS = 1 << 15, {1: 2, 3: 1}
# They are chosen from this many, spread over the samples.
_DRAWN = 16


def with_mixture(
    recipe: Recipe, verdict: Verdict, rules: Rules, samples: Samples
) -> Recipe:
    """Return the recipe with the mixture of last passes that suits the samples."""
    plain, noise = replace(recipe, mixture=()), verdict.noise
    candidates = _candidates(recipe.depths, samples.largest)
    candidates = [each for each in candidates if each[2] <= verdict.longest_window]
    if not candidates or not noise.active:
        return plain

    def denoiser(*mixture: Ingredient) -> Callable[[Block], Array]:
        method = replace(recipe, mixture=mixture).method(recipe.first_pass(noise))
        return partial(method.denoise, rules)

    axes = candidates[0][1]
    others = list(map(denoiser, candidates))
    # Groups nearly always win in a volume. In a signal, wavelets often do.
    default = int(len(axes) > 1)
    shares = choose_shares(
        denoiser(), others, default, noise, _excerpts(samples, axes, noise)
    )
    chosen = zip(candidates, shares.tolist(), strict=True)
    return replace(recipe, mixture=tuple((*c[:3], w) for c, w in chosen if w))


def _candidates(depths: tuple[int, ...], shape: tuple[int, ...]) -> list[Ingredient]:
    """Return the passes that may improve samples of this shape, each with share 1."""
    axes = [axis for axis, depth in enumerate(depths) if depth]
    if len(axes) == 1:
        return [
            (kind, tuple(axes), length, 1.0)
            for kind, lengths in _SIGNAL_WINDOWS.items()
            for length in lengths
            if _FEWEST_WINDOWS * length <= shape[axes[0]]
        ]
    if len(axes) < 3:
        return []
    axes = sorted(sorted(axes, key=depths.__getitem__)[-3:])
    # Slices or frames are stacked along the first axis, unless another is far shorter.
    shortest, middle, _ = sorted(axes, key=shape.__getitem__)
    if 2 * shape[shortest] <= shape[middle]:
        axes.sort(key=lambda axis: axis != shortest)
    return [("groups", tuple(axes), 0, 1.0)]


def _excerpts(samples: Samples, axes: tuple[int, ...], noise: NoiseModel) -> Block:
    """Return a bounded part of the samples, the same in memory and through Dask.

    The liveliest parts are taken, since a background or a silence holds little error.
    """
    tile = _excerpt_shape(samples.largest, axes)
    budget = _EXCERPT * _EXCERPTS[len(axes)]
    count = max(round(budget / (math.prod(tile) * samples.channels)), 1)
    drawn, sigma = samples.excerpts(max(count, _DRAWN), tile)

    def block(rows: Any, threads: int = 1) -> Block:
        return Block.of(drawn[rows], None if sigma is None else sigma[rows], threads)

    if len(drawn) <= count:
        return block(slice(None), samples.threads)
    liveliness = np.array([_liveliness(block([n]), noise) for n in range(len(drawn))])
    return block(np.argsort(-liveliness, kind="stable")[:count], samples.threads)


def _excerpt_shape(shape: tuple[int, ...], axes: tuple[int, ...]) -> tuple[int, ...]:
    """Return a shape of about ``_EXCERPT`` elements, whose copies fill the sample."""
    edges, room = [min(length, 4) for length in shape], float(_EXCERPT)
    for done, axis in enumerate(sorted(axes, key=shape.__getitem__)):
        wanted = room ** (1 / (len(axes) - done))
        edges[axis] = shape[axis] // max(round(shape[axis] / wanted), 1)
        room /= edges[axis]
    return tuple(edges)


def _liveliness(block: Block, noise: NoiseModel) -> float:
    """Return the strongest component's mean size in sigmas, with spikes capped."""
    plane = Whitening(noise).whiten(block).planes[noise.active[0]]
    return float(np.abs(plane - np.median(plane)).clip(max=10).mean())
