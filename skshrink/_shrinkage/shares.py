"""The weighted mean of several denoisers that has the least expected error.

Stein's estimate of that error is a quadratic in the weights (Blu and Luisier's linear
expansion of thresholds), so a single nudge of each denoiser settles them all.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .._input.samples import Block
from .._noise.model import NoiseModel
from .._runtime.jit import Array
from .._runtime.threads import thread_map
from .sure import STEP, draw_nudges
from .whitening import Whitening

# A share leaves its default only for a gain of more than so many standard errors.
# Leaving 1 takes more, since the edges of an excerpt handicap the passes.
_SIGNIFICANCE = {0: 1.0, 1: -3.0}
# A smaller share does not repay its time.
_LEAST_SHARE = 1 / 16


def choose_shares(
    first: Callable[[Block], Array],
    others: Sequence[Callable[[Block], Array]],
    default: int,
    noise: NoiseModel,
    block: Block,
) -> Array:
    """Return the weight of each of ``others``; ``first`` gets what they leave of 1.

    Where the evidence is weak, each weight stays at ``default``, which is 0 or 1.
    """
    whitening, unit = Whitening(noise), noise.sigma.max()
    doubted = whitening.doubted(block := whitening.with_sigma(block))
    counted = np.ones(block.data.shape, bool) if doubted is None else ~doubted
    nudge = next(draw_nudges(noise, block, seed=0)) * counted

    # An excerpt is too small to share out, so each of the two gets a thread.
    sources = [
        replace(block, data=x, threads=1)
        for x in (block.data, block.data + STEP * nudge)
    ]
    data, nudge = (x[counted].astype(float) / unit for x in (block.data, nudge))

    def residual_and_divergence(
        denoise: Callable[[Block], Array],
    ) -> tuple[Array, float]:
        results = thread_map(denoise, sources, block.threads)
        still, shaken = (x[counted].astype(float) / unit for x in results)
        # Capped, so that the rounding errors around a spike do not decide.
        residual, response = (
            x.clip(-10, 10) for x in (still - data, (shaken - still) / STEP)
        )
        return residual.astype(np.float32), response @ nudge

    residuals, divergences = map(
        np.array, zip(*map(residual_and_divergence, [first, *others]), strict=True)
    )
    changes = residuals[1:] - residuals[0].astype(float)
    slopes = changes @ residuals[0] + divergences[1:] - divergences[0]
    # The noise and the nudge each scatter a slope by about this much.
    scatter = np.sqrt(2 * np.einsum("ki,ki,i->k", changes, changes, nudge**2))
    slopes += _SIGNIFICANCE[default] * scatter
    curvature = changes @ changes.T
    if not 0 < np.trace(curvature) < np.inf:
        return np.full(len(others), float(default))
    shares = _least_on_simplex(*(x / np.trace(curvature) for x in (curvature, slopes)))
    # Rounding the running total keeps it at most 1.
    return np.diff(np.rint(shares.cumsum() / _LEAST_SHARE), prepend=0) * _LEAST_SHARE


def _least_on_simplex(curvature: Array, slopes: Array) -> Array:
    """Minimise a quadratic over weights that are positive, and total at most 1."""
    from scipy.optimize import minimize  # Slow to import, and pictures never need it.

    return minimize(
        lambda w: (w @ curvature @ w / 2 + slopes @ w, curvature @ w + slopes),
        np.zeros(len(slopes)),
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * len(slopes),
        constraints={"type": "ineq", "fun": lambda w: 1 - w.sum()},
        tol=1e-10,
    ).x.clip(0)
