"""What a fit says about each band."""

import numpy as np

from .._basis.wavelets import band_keys, band_shares
from .._formulas import log_odds, map_threshold, oracle_error, worst_case
from .._prior.band import Parameters, to_rules
from .._runtime.jit import Array
from .propagation import error_weights
from .rules import error_of_rule
from .wavelet import Rules, Tallies, WaveletMethod


def band_priors(
    method: WaveletMethod, priors: dict[int, Parameters]
) -> tuple[Array, Array, Array]:
    """Return the noise's deviation, P and sigma_x, each as (components, bands)."""
    sigma = method.noise.component_sigma[:, None] * np.sqrt(method.band_variances)
    probabilities, variances = np.zeros((2, *sigma.shape))
    for c, prior in priors.items():
        probabilities[c], variances[c] = prior["probability"], prior["variance"]
    return sigma, probabilities, np.sqrt(variances) * sigma


def describe_bands(
    method: WaveletMethod, tallies: Tallies, rules: Rules, priors: dict[int, Parameters]
) -> dict[str, Array]:
    """Return columns with a row for each band of each component."""
    sigma, probabilities, scales = band_priors(method, priors)
    depths = method.basis.depths
    keys = band_keys(depths)
    variances = (scales / np.where(sigma > 0, sigma, 1)) ** 2
    prior_odds, wiener = to_rules(probabilities, variances).swapaxes(0, 1)
    errors = np.zeros((*scales.shape, 2))
    for component, weight in enumerate(error_weights(method.noise)):
        if component in tallies:
            errors[component] = (
                weight * method.band_variances[component, :, None]
            ) * _errors(method, tallies[component], rules[component])
    columns = {
        "component": np.arange(len(scales))[:, None],
        "band": [f"{key}{level}" for key, level in keys],
        "level": [level for _, level in keys],
        "share": band_shares(depths) / len(scales),
        "sigma": sigma,
        "probability": probabilities,
        "scale": scales,
        "threshold": sigma * np.where(sigma > 0, map_threshold(prior_odds, wiener), 0),
        "expected_error": errors[..., 0],
        "oracle_error": errors[..., 1],
        "worst_ratio": worst_case(prior_odds, method.hard)[1],
    }
    return {
        name: np.broadcast_to(np.asarray(column), scales.shape).flatten()
        for name, column in columns.items()
    }


def _errors(method: WaveletMethod, tallies: list[Array], rules: Array) -> Array:
    """Return rows (the rule's error, the oracle's) per coefficient of each band."""
    reference = method.reference(tallies)
    cells = method.prior.counter.typical_cells[:, None]
    errors = np.zeros((len(tallies), 2))
    for band, tally in enumerate(tallies):
        counts = tally[..., 0]
        energy = tally[..., 1] / np.maximum(counts, 1)
        prior_odds, wiener = truth = reference[band][:, cells]
        found = (
            error_of_rule(energy, rules[band][:, cells], truth, method.hard),
            oracle_error(log_odds(energy, prior_odds, wiener), wiener),
        )
        errors[band] = np.sum(counts * np.array(found), axis=(1, 2)) / max(
            counts.sum(), 1
        )
    return errors
