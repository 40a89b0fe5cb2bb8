"""The filter bank, against PyWavelets."""

import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skshrink._basis.boxes import whole
from skshrink._basis.levels import Basis
from skshrink._basis.pyramid import decompose

shapes = st.lists(st.integers(2, 37), min_size=1, max_size=3).map(tuple)
wavelets = st.sampled_from(["haar", "db2", "db5", "sym4", "coif2"])


def noise(shape, dtype=float):
    return np.random.default_rng(0).normal(size=shape).astype(dtype)


@given(shapes, wavelets, st.booleans(), st.integers(1, 3))
def test_every_band_equals_pywavelets(shape, wavelet, periodic, depth):
    planes = noise((2, *shape))
    pyramid = decompose(planes.copy(), Basis(wavelet, (depth,) * len(shape), periodic))
    mode = "periodization" if periodic else "symmetric"
    for level in pyramid.levels:
        bands = pywt.dwtn(planes, wavelet, mode, axes=range(1, planes.ndim))
        slab = pyramid.slab(level, whole(level.output_shape))
        for key, band in zip(level.keys, slab.stack[1:], strict=True):
            assert_allclose(band[slab.inner], bands[key], atol=1e-11)
        planes = bands["a" * len(shape)]


@given(st.integers(2, 210), wavelets, st.sampled_from([np.float32, np.float64]))
def test_lines_of_any_length_equal_pywavelets(width, wavelet, dtype):
    planes = noise((1, 5, width), dtype)
    pyramid = decompose(planes, Basis(wavelet, (1, 1), False))
    (level,), bands = pyramid.levels, pywt.dwtn(planes, wavelet, axes=(1, 2))
    slab = pyramid.slab(level, whole(level.output_shape))
    assert_allclose(slab.stack[1:], [bands[key] for key in level.keys], atol=1e-5)
    pyramid.rebuild(lambda slab: None, rebuilt := np.empty_like(planes))
    assert_allclose(rebuilt, planes, atol=1e-5)


@given(shapes, wavelets, st.booleans(), st.booleans(), st.integers(0, 1), st.data())
def test_round_trip(shape, wavelet, periodic, undecimated, radius, data):
    depths = (
        data.draw(st.integers(1, 3)),
        *(data.draw(st.integers(0, 3)) for _ in shape[1:]),
    )
    planes = noise((data.draw(st.integers(1, 2)), *shape))
    basis = Basis(wavelet, depths, periodic, undecimated, radius)
    rebuilt = np.empty_like(planes)
    decompose(planes, basis).rebuild(lambda slab: None, rebuilt)
    assert_allclose(rebuilt, planes, atol=1e-9)


@pytest.mark.parametrize("shape", [(400_001,), (701, 513), (70, 65, 67)])
@pytest.mark.parametrize("undecimated", [False, True])
def test_round_trip_in_slabs_and_threads(shape, undecimated):
    planes = noise((1, *shape), np.float32)
    basis = Basis("db2", (3,) * len(shape), False, undecimated)
    rebuilt = planes.copy()
    decompose(rebuilt, basis, 2).rebuild(lambda slab: None, rebuilt)
    assert_allclose(rebuilt, planes, atol=1e-5)


@given(shapes, wavelets, st.booleans(), st.booleans(), st.data())
def test_a_box_rebuilt_alone_is_as_in_the_whole(
    shape, wavelet, periodic, undecimated, data
):
    def halve(slab):
        for place, band in enumerate(slab.values):
            band /= 2 + place

    starts = [data.draw(st.integers(0, length - 1)) for length in shape]
    box = tuple(
        range(start, data.draw(st.integers(start + 1, length)))
        for start, length in zip(starts, shape, strict=True)
    )
    planes = noise((1, *shape))
    basis = Basis(wavelet, (2,) * len(shape), periodic, undecimated)
    everything, part = np.full((2, *planes.shape), np.nan)
    decompose(planes, basis).rebuild(halve, everything)
    decompose(planes, basis).rebuild(halve, part, box)
    assert_allclose(part[0][np.ix_(*box)], everything[0][np.ix_(*box)], atol=1e-12)
