"""A random generator with the draws that the simulations keep needing."""

import numpy as np
from scipy.fft import irfftn, rfftn
from scipy.ndimage import zoom


class Chance(np.random.Generator):
    """NumPy's generator, seeded by any number of integers."""

    def __init__(self, *seeds):
        super().__init__(np.random.PCG64(seeds))

    def happens(self, probability):
        return self.random() < probability

    def between(self, low, high):
        """Return a number whose logarithm is uniform."""
        return float(np.exp(self.uniform(np.log(low), np.log(high))))

    def one_of(self, *options):
        return options[self.integers(len(options))]

    def weighted(self, weights):
        """Return a key of the dictionary, as often as its value says."""
        shares = np.array(list(weights.values()), float)
        return list(weights)[self.choice(len(shares), p=shares / shares.sum())]

    def white(self, shape):
        return self.standard_normal(shape, np.float32)

    def smooth(self, shape, knots=4):
        """Return a field of deviation about 1 that changes slowly."""
        coarse = self.white([min(knots, n) for n in shape])
        return 1.4 * zoom(coarse, np.divide(shape, coarse.shape), order=1)

    def field(self, shape, amplitude):
        """Return Gaussian noise whose amplitude is a function of the frequencies."""
        along = [*map(np.fft.fftfreq, shape[:-1]), np.fft.rfftfreq(shape[-1])]
        grid = np.meshgrid(*(x.astype("f4") for x in along), indexing="ij", sparse=True)
        return standard(irfftn(rfftn(self.white(shape)) * amplitude(*grid), shape))


def standard(values):
    """Return the values with mean 0 and deviation 1."""
    return (values - values.mean()) / (values.std() + np.float32(1e-12))


def unit_range(values):
    """Return the values stretched from 0 to 1."""
    return ((values - values.min()) / (np.ptp(values) + 1e-12)).astype(np.float32)
