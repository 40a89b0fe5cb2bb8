"""Clean scenes in about 0..1: photographs, textures, phantoms and drawings."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pywt
from PIL import Image
from scipy.ndimage import distance_transform_edt, fourier_shift, gaussian_filter
from scipy.special import expit
from skimage import data

from .chance import standard, unit_range
from .drawings import DRAWINGS, beads, canvas, halftone, hatching, patchwork, pixels

_PICTURES = (
    *("astronaut", "camera", "cell", "chelsea", "coffee", "coins", "clock", "moon"),
    *("hubble_deep_field", "immunohistochemistry", "page", "retina", "rocket", "text"),
    *("astronaut", "coffee", "chelsea", "camera", "stereo_motorcycle"),
)
_TEXTURES = "brick", "grass", "gravel"


class Scene(NamedTuple):
    values: np.ndarray  # (channels, *space)
    is_drawn: bool = False  # Any change is a loss. A photograph has grain to spare.
    is_periodic: bool = False
    has_grain: bool = False  # It was taken, so it holds some noise of its own.


@cache
def _bundled(name, scale):
    """Return one of scikit-image's pictures. Shrinking takes its own grain away."""
    picture = getattr(data, name)()
    picture = np.atleast_3d(picture[0] if isinstance(picture, tuple) else picture)
    size = [round(n * scale) for n in picture.shape[1::-1]]
    planes = (Image.fromarray(x.astype("f4") / 255) for x in picture.transpose(2, 0, 1))
    return np.array([x.resize(size, Image.Resampling.LANCZOS) for x in planes])


def _crop(rng, side, name, scale, enlargement=1.0):
    picture, cut = _bundled(name, scale), max(round(side / enlargement), 8)
    short = [(0, max(cut - n, 0)) for n in picture.shape[1:]]
    picture = np.pad(picture, [(0, 0), *short], "symmetric")
    y, x = (rng.integers(n - cut + 1) for n in picture.shape[1:])
    planes = map(Image.fromarray, picture[:, y : y + cut, x : x + cut])
    return np.array([p.resize((side, side), Image.Resampling.BICUBIC) for p in planes])


def photograph(rng, side):
    scale = rng.one_of(1, 0.75, 0.6, 0.45)
    enlargement = rng.between(1, 5) if scale < 0.7 and rng.happens(0.5) else 1
    return _crop(rng, side, rng.one_of(*_PICTURES), scale, enlargement)


def surface(rng, side):
    enlargement = rng.between(1, 3) if rng.happens(0.3) else 1
    scale = rng.one_of(1, 1, 0.75, 0.5)
    return _crop(rng, side, rng.one_of(*_TEXTURES), scale, enlargement)[0]


def cloud(rng, side):
    """Return a fractal, which may be stretched into fibres, creased or cut."""
    slope, stretch = rng.uniform(1.0, 2.2), rng.one_of(1, 1, rng.between(1, 8))
    turn = np.exp(1j * rng.uniform(0, np.pi))

    def amplitude(y, x):
        f = (x + 1j * y) * turn
        return (np.hypot(f.real * stretch, f.imag) + 0.5 / side) ** -slope

    field = rng.field((side, side), amplitude)
    if rng.happens(0.5):
        field -= gaussian_filter(field, rng.between(2, 8))
        field = standard(field) * np.exp(
            rng.uniform(0.2, 0.6) * rng.smooth(field.shape, side // 10)
        )
        field = rng.one_of(np.abs, np.tanh, lambda x: np.tanh(4 * x), np.square)(field)
    return unit_range(field)


def leaves(rng, side):
    """Return discs of every size that hide one another."""
    sheet, pen = canvas(2 * side, 128)
    least = rng.between(2, 30)
    count = int(min((2 * side / least) ** 2 / 4, 2500)) + 5
    radii = (least / np.sqrt(rng.random((count, 1)))) * rng.uniform(0.5, 1, (count, 2))
    centres = rng.uniform(0, 2 * side, (count, 2))
    boxes = np.hstack([centres - radii, centres + radii]).tolist()
    draw = rng.one_of(pen.ellipse, pen.ellipse, pen.rectangle)
    for box, level in zip(boxes, rng.integers(0, 256, count).tolist(), strict=True):
        draw(box, level)
    return pixels(sheet, side)


def cells(rng, side):
    """Return tissue, foam or grains: the distance to scattered points."""
    distances = distance_transform_edt(
        rng.random((side, side)) > rng.between(1e-3, 0.04)
    )
    return unit_range(distances ** rng.between(0.5, 2))


def body(rng, shape):
    """Return nested, shaded ellipsoids on a dark ground, as a scanner shows them."""
    axes = np.meshgrid(
        *(np.linspace(-1, 1, n, dtype="f4") for n in shape), indexing="ij", sparse=True
    )
    values = np.zeros(shape, np.float32)
    for n in range(rng.one_of(1, 2, 6, 14)):
        size, spread = (
            (rng.between(0.04, 0.5), 0.3) if n else (rng.uniform(0.5, 1.4), 0.1)
        )
        radius = sum(
            ((x - rng.normal(0, spread)) / (size * rng.uniform(0.7, 1.2))) ** 2
            for x in axes
        )
        values += (radius < 1) * np.float32(rng.normal(0, 0.25) if n else 1)
    values = np.abs(values) * np.exp(rng.uniform(0, 0.3) * rng.smooth(shape))
    values *= 1 + rng.between(0.002, 0.1) * rng.field(shape, _pink)
    values = gaussian_filter(values, rng.between(0.2, 1.2))
    if rng.happens(0.5):  # Bubbles, vessels or deposits.
        specks = rng.exponential(size=shape) * (
            rng.random(shape) < rng.between(0.005, 0.3)
        )
        values *= 1 + rng.one_of(-1, -1, 1) * rng.between(0.01, 0.2) * specks
    if rng.happens(0.5):  # A spectrum that is cut off makes edges ring.
        offset = rng.uniform(0.2, 0.5, len(shape))
        values = np.fft.ifftn(fourier_shift(np.fft.fftn(values), offset))
    return unit_range(np.abs(values))


def _pink(*frequencies):
    return (sum(f**2 for f in frequencies) + 1e-4) ** (-0.2 - len(frequencies) / 4)


def organ(rng, side):
    return body(rng, (side, side))


def shading(rng, side):
    return unit_range(gaussian_filter(rng.smooth((side, side), rng.one_of(2, 3, 6)), 3))


_TAKEN = {photograph: 30, surface: 11, cloud: 9, leaves: 9, cells: 2, organ: 8}
_TAKEN |= {shading: 4}
_DETAIL = {surface: 4, cloud: 4, leaves: 2, cells: 1, beads: 1, hatching: 1}


def _in_channels(rng, values, channels):
    """Return a grey or colour picture with this many channels."""
    values = values.reshape(-1, *values.shape[-2:])
    if channels == 1:
        return values.mean(axis=0, keepdims=True)
    if len(values) == channels:
        return rng.permutation(values)
    grey, colours = values.mean(axis=0), rng.random((3, channels, 1, 1), np.float32)
    dark, middle, light = np.float32(rng.one_of(0, 0.2, 0.5, 1)) * (colours - 0.5)
    tint = dark * (1 - grey) + light * grey + middle * np.sin(3 * grey)
    return grey + tint * (1 + rng.uniform(0, 0.5) * rng.smooth(grey.shape))


def picture(rng, side, channels, may_be_drawn=True, must_be_drawn=False):
    """Return a square scene of any kind."""
    kind = rng.weighted(
        ({} if must_be_drawn else _TAKEN) | (DRAWINGS if may_be_drawn else {})
    )
    plain, is_drawn = kind(rng, side), kind in DRAWINGS
    values = _in_channels(rng, plain, channels)
    if is_drawn and rng.happens(0.3):  # The ink changes from place to place.
        inks = np.array([patchwork(rng, side) for _ in range(channels)])
        values = plain * (1 - rng.uniform(0.4, 0.9) * inks)
    elif is_drawn and channels > 1 and rng.happens(0.5):  # Each ink has a plate.
        values = np.array([kind(rng, side) for _ in range(channels)])
    if rng.happens(0.15 if is_drawn else 0.3):
        where = unit_range(
            np.tanh(rng.between(1, 30) * (rng.smooth((side, side)) + rng.normal(0.5)))
        )
        other = _in_channels(rng, rng.weighted(_DETAIL)(rng, side), channels)
        values = values + where * rng.between(0.03, 0.7) * (other - other.mean())
    if rng.happens(0.35):
        values = gaussian_filter(values, rng.between(0.4, 1.2), axes=(1, 2))
    elif not is_drawn and rng.happens(0.2):
        values = values + rng.uniform(0.3, 1.2) * (
            values - gaussian_filter(values, 1, axes=(1, 2))
        )
    if kind is not photograph or rng.happens(0.3):
        values = unit_range(values)
        values = 1 - values if rng.happens(0.5 if is_drawn else 0.15) else values
    if rng.happens(0.6):
        contrast = rng.between(0.5 if is_drawn else 0.15, 1)
        values = contrast * values + (1 - contrast) * rng.random() ** 2
    values = np.rot90(values, rng.integers(4), (1, 2)).clip(0, 1).astype(np.float32)
    return Scene(
        values, is_drawn, kind in (hatching, halftone), kind in (photograph, surface)
    )


def close_up(rng, side, channels):
    """Return a small part of a photograph of many megapixels."""
    name, scale = rng.one_of(*_PICTURES), rng.one_of(0.6, 0.45, 0.3)
    values = _in_channels(
        rng, _crop(rng, side, name, scale, rng.between(2, 16)), channels
    )
    for _ in range(rng.one_of(0, 1, 2, 2)):  # Made things: plain, with sharp outlines.
        small = rng.weighted(DRAWINGS | {leaves: 30})(rng, max(side // 3, 40))
        small = unit_range(small.reshape(-1, *small.shape[-2:]).mean(axis=0))
        shape = np.array(Image.fromarray(small).resize((side, side)))
        cover = expit(20 * (shape - 0.5)) * expit(9 * rng.smooth(shape.shape, 3) + 4)
        paint = rng.random() + rng.between(0.05, 0.5) * rng.white((channels, 1, 1))
        values = values + rng.uniform(0.5, 1) * cover * (paint - values)
    values = np.rot90(values * rng.between(0.4, 1), rng.integers(4), (1, 2))
    return Scene(values.clip(0, 1).astype(np.float32))


def volume(rng):
    """Return a body, or a film that pans over a picture."""
    depth, side = round(rng.between(5, 32)), round(rng.between(24, 100))
    if rng.happens(0.7):
        return Scene(body(rng, (depth, side, side))[None])
    frame, speed = (
        picture(rng, side, 1, False).values[0],
        rng.normal(0, rng.between(0.1, 20), 2),
    )
    frames = [np.roll(frame, (n * speed).astype(int), (0, 1)) for n in range(depth)]
    return Scene(np.array(frames)[None])


def signal(rng):
    """Return peaks, a walk, waves, a test signal, or the rows of a picture."""
    length = round(rng.between(500, 40_000))
    t = np.linspace(0, 1, length)
    kind = rng.integers(5)
    if kind == 0:
        places, widths = rng.random((2, rng.one_of(3, 10, 40), 1))
        widths = (0.3 + widths) * rng.between(1.5, length / 30) / length
        heights = rng.lognormal(0, 1, widths.shape)
        values = np.sum(
            heights / (1 + ((t - places) / widths) ** 2) ** rng.one_of(1, 4), 0
        )
    elif kind == 1:
        slope = rng.uniform(0.8, 2.5)
        values = rng.field((length,), lambda f: (f + 1 / length) ** -slope)
    elif kind == 2:
        phase = np.cumsum(rng.between(0.005, 1) * np.exp(0.3 * rng.smooth((length,))))
        loudness = np.maximum(rng.smooth((length,), 30) + rng.normal(), 0)
        values = sum(np.sin(k * phase) / k for k in range(1, rng.integers(2, 6)))
        values = values * loudness + rng.between(0.01, 5) * rng.smooth((length,))
    elif kind == 3:
        names = "Blocks", "Bumps", "HeaviSine", "Doppler", "Piece-Regular", "MishMash"
        values = pywt.data.demo_signal(rng.one_of(*names), 1 << round(np.log2(length)))
        values = np.resize(pywt.data.ecg(), length) if rng.happens(0.3) else values
    else:
        values = picture(rng, 200, 1, False).values.ravel()[:length]
    return Scene(unit_range(np.nan_to_num(values))[None])
