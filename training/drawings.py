"""Clean pictures that were drawn, and not taken. Each is a square in 0..1."""

import string
from functools import cache

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy.ndimage import gaussian_filter

from .chance import unit_range


def canvas(side, level=0):
    sheet = Image.new("L", (side, side), level)
    return sheet, ImageDraw.Draw(sheet)


def pixels(sheet, side, resample=Image.Resampling.BOX):
    """Return a sheet as floats, resized to a square of this side."""
    return np.asarray(sheet.resize((side, side), resample), np.float32) / 255


@cache
def _font(size):
    return ImageFont.load_default(size)


@cache
def _line_of_print(size, number, is_smooth):
    """Return a long strip of random words. Setting type is slow, so it is kept."""
    letters = string.ascii_lowercase * 3 + string.ascii_uppercase + string.digits
    words = np.random.default_rng(number).choice(list(letters + " " * 22), 260)
    strip = Image.new("L", (1100, round(1.4 * size)))
    pen = ImageDraw.Draw(strip)
    pen.fontmode = "L" if is_smooth else "1"
    pen.text((0, 0), "".join(words), 255, _font(size), stroke_width=int(number == 0))
    return strip


def text(rng, side):
    size, is_smooth = round(rng.between(7, 32)), rng.happens(0.85)
    drawn = side if rng.happens(0.6) else round(side * rng.uniform(0.7, 1.5))
    sheet, _ = canvas(drawn)
    for top in range(-3, drawn, round(size * rng.uniform(0.95, 1.6))):
        strip = _line_of_print(size, int(rng.integers(12)), is_smooth)
        sheet.paste(255, (-int(rng.integers(300)), top), strip)
    if rng.happens(0.2):
        sheet = sheet.rotate(rng.normal(0, 8), Image.Resampling.BILINEAR)
    return pixels(sheet, side, Image.Resampling.BILINEAR)


def modules(rng, side):
    """Return a matrix code, a bar code, or a mosaic of a few levels."""
    width = rng.one_of(1, 2, 3, 4, 5, 6, 8, rng.uniform(1.5, 9))
    height = width if rng.happens(0.8) else width * rng.between(1.5, 30)
    cells = rng.random((int(side / height) + 1, int(side / width) + 1), np.float32)
    levels = rng.one_of(2, 2, 2, 2, 3, 5, 64 if width > 2 else 2)
    cells = np.floor(cells ** rng.between(0.5, 2) * levels) / (levels - 1)
    places = np.arange(side)
    return cells[np.ix_((places / height).astype(int), (places / width).astype(int))]


def patchwork(rng, side):
    """Return boxes about the size of a word, each of any level from 0 to 1."""
    rows, columns = (np.arange(side) // round(rng.between(8, 60)) for _ in range(2))
    return rng.random((rows[-1] + 1, columns[-1] + 1), np.float32)[
        np.ix_(rows, columns)
    ]


def waves(rng, side, period, bent=0.67):
    """Return a sinusoid in any direction."""
    y, x = np.ogrid[:side, :side]
    angle = rng.one_of(0, np.pi / 4, *rng.uniform(0, np.pi, 3))
    bend = rng.happens(bent) * rng.between(0.3, 15) * rng.smooth((side, side), 6)
    return np.sin(2 * np.pi / period * (x * np.cos(angle) + y * np.sin(angle)) + bend)


def hatching(rng, side):
    """Return stripes, a weave or a lattice."""
    period = rng.between(2.5, 20)
    sums = sum(waves(rng, side, period) for _ in range(rng.one_of(1, 1, 2, 3)))
    sharpness = rng.one_of(0.3, 1, 4, 1e3)
    return unit_range(np.tanh(sharpness * (sums - rng.uniform(0, 0.7))))


def halftone(rng, side):
    """Return slow tones in dots: a rotated screen, or a dither."""
    tones = unit_range(rng.smooth((side, side), rng.one_of(3, 6, 20)))
    if rng.happens(0.4):  # Or with outlines.
        tones = unit_range(tones + patchwork(rng, side))
    tones = 0.5 + (tones - 0.5) * rng.between(0.4, 1.3)
    if rng.happens(0.3):
        sheet = Image.fromarray((255 * tones.clip(0, 1)).astype(np.uint8))
        return np.asarray(sheet.convert("1"), np.float32)
    y, x = np.ogrid[:side, :side]
    turn = np.exp(1j * rng.one_of(0, np.pi / 4, rng.uniform(0, np.pi)))
    phase = (x + 1j * y) * turn * 2 * np.pi / rng.between(3, 12)
    screen = 0.5 + (np.cos(phase.real) + np.cos(phase.imag)) / 4
    return unit_range(np.tanh((tones - screen) * rng.one_of(4, 10, 1e3)))


def line_art(rng, side):
    """Return strokes, boxes and rings, as on a map, a plot or a circuit board."""
    fine, reach = rng.one_of(1, 2, 2), rng.between(4, 60)
    sheet, pen = canvas(side * fine)
    grid, is_square = rng.one_of(1, 1, 3, 4, 6) * fine, rng.happens(0.5)
    inks = rng.integers(60, 256, rng.one_of(1, 1, 3, 9)).tolist()
    count = int(min(side**2 / reach * rng.between(0.01, 0.25), 1500))
    starts = rng.integers(0, side * fine, (count, 2)) // grid * grid
    steps = rng.normal(0, reach * fine, (count, 2))
    if is_square:
        steps = np.abs(steps[:, :1]) * rng.integers(-1, 2, (count, 2))
    width, has_pads = int(rng.integers(1, 2 * fine + 2)), rng.happens(0.3)
    for n, ((x, y), (dx, dy)) in enumerate(zip(starts, steps, strict=True)):
        ink, box = inks[n % len(inks)], (x, y, x + abs(dx) / 4, y + abs(dy) / 4)
        pen.line((x, y, x + dx, y + dy), ink, width)
        if n % 7 == 0:
            pen.rectangle(box, ink if n % 2 else None, ink)
        elif n % 7 == 1 or has_pads:
            pad = x - width, y - width, x + 2 * width, y + 2 * width
            pen.ellipse(pad, 255 if has_pads else None, ink, fine)
    return pixels(sheet, side, Image.Resampling(rng.one_of(4, 4, 1)))  # Box or Lanczos.


def panels(rng, side):
    """Return print on flat boxes, as in a screenshot."""
    sheet, pen = canvas(side, int(rng.integers(256)))
    for _ in range(rng.integers(2, 25)):
        x, y = np.sort(rng.integers(-9, side + 9, (2, 2)))
        pen.rectangle((x[0], y[0], x[1], y[1]), *rng.integers(0, 256, 2).tolist())
    paper, ink = pixels(sheet, side), text(rng, side)
    return paper + ink * ((paper < 0.5) - paper)


def beads(rng, side):
    """Return spots, from a few to a crowd, alike or of any brightness."""
    width = rng.between(0.6, 3.5)
    lit = rng.random((side, side)) < rng.between(0.002, 0.09) / width**2
    lit = lit * np.exp(rng.one_of(0, 0.3, 1) * rng.white(lit.shape))
    return unit_range(gaussian_filter(lit, width))


DRAWINGS = {text: 6, modules: 3, hatching: 2, halftone: 4, line_art: 5, panels: 2}
DRAWINGS |= {beads: 3}
