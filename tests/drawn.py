"""Pictures with detail everywhere and no noise, which the judge did not learn on."""

from functools import cache

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy.ndimage import gaussian_filter

_LINE = "the noise of a page is none and its ink must stay where it was put"


@cache
def page(size, side=256):
    """Return dark print on light paper, as uint8."""
    sheet, rng = Image.new("L", (side, side), 250), np.random.default_rng(size)
    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(size)
    for top in range(0, side, size + 2):
        pen.text((1, top), " ".join(rng.choice(_LINE.split(), 24)), 15, font)
    return np.asarray(sheet)


def matrix_code():
    modules = np.random.default_rng(3).random((64, 64)) < 0.5
    return gaussian_filter(np.kron(220.0 * modules + 10, np.ones((4, 4))), 0.6)


def halftone():
    y, x = np.mgrid[:256, :256]
    screen = np.cos((x + y) * 0.8) + np.cos((x - y) * 0.8)
    return gaussian_filter(230.0 * (screen > np.sin(x / 40) * np.cos(y / 55)), 0.5)


def crowded_spots():
    centres = np.random.default_rng(4).random((256, 256)) < 0.025
    return 10 + gaussian_filter(900.0 * centres, 1.3)


def coloured_print():
    inks = np.array([page(12), page(12), page(17)], float).transpose(1, 2, 0)
    return inks * [1, 0.7, 0.9] + [0, 60, 10]


def circuit_board():
    sheet, rng = Image.new("RGB", (512, 512), (10, 80, 30)), np.random.default_rng(6)
    pen = ImageDraw.Draw(sheet)
    for start in 8 * rng.integers(0, 64, (400, 2)):
        end = start + 8 * rng.integers(-1, 2, 2) * rng.integers(2, 14)
        pen.line([*start, *end], (40, 150, 70), 3)
        pen.ellipse([*(end - 4), *(end + 4)], (210, 190, 120))
    return np.asarray(sheet.resize((256, 256), Image.Resampling.LANCZOS), float)


DRAWN = {
    "small print": lambda: 1.0 * page(10),
    "large print": lambda: 1.0 * page(21),
    "matrix code": matrix_code,
    "halftone": halftone,
    "spots": crowded_spots,
    "circuit board": circuit_board,
    "coloured print": coloured_print,
}
