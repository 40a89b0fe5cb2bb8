"""What instruments do to a scene. Each returns a ``Take``, in about 0..1."""

import io
from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy import ndimage

from .chance import standard
from .drawings import waves


class Take(NamedTuple):
    noisy: np.ndarray  # (channels, *space)
    clean: np.ndarray
    is_white: bool
    is_hum: bool = False  # Its noise is to go only at the user's word.


def _level(rng):
    return (rng.between(2, 55) if rng.happens(0.85) else rng.between(0.25, 2)) / 255


def _blur(values, width):
    return ndimage.gaussian_filter(values, width, axes=range(1, values.ndim))


def nothing(rng, scene):
    return Take(scene, scene, True)


def _grain(rng, shape):
    """Return white noise of deviation 1, which is mostly Gaussian."""
    if rng.happens(0.85):
        return rng.white(shape)
    tails = rng.one_of(rng.laplace, rng.uniform, lambda size: rng.standard_t(4, size))
    return standard(tails(size=shape).astype(np.float32))


def _mixing(rng, noise):
    """Give the channels unequal noise, and sometimes a share of the same."""
    if len(noise) > 1 and rng.happens(0.3):
        noise = noise * np.exp(0.3 * rng.white((len(noise), 1, 1)))
    if len(noise) > 1 and rng.happens(0.15):
        noise = standard(noise + rng.between(0.3, 10) * noise.mean(axis=0))
    return noise


def _deviation(rng, scene):
    """Return a level that is constant, or follows the place or the brightness."""
    level = np.float32(_level(rng))
    if rng.happens(0.15):
        return level * np.exp(rng.uniform(0, 0.2) * rng.smooth(scene.shape[1:]))
    if rng.happens(0.2):
        knots = np.cumsum(rng.normal(rng.normal(0, 0.2), 0.25, 5))
        places = np.linspace(scene.min(), scene.max(), 5)
        return level * np.exp(np.interp(scene, places, knots - knots.mean()))
    return level


def white(rng, scene):
    noise = _mixing(rng, _grain(rng, scene.shape))
    return Take(scene + _deviation(rng, scene) * noise, scene, True)


def _filter(rng, ndim):
    """Return a function that makes the neighbours in white noise share some of it."""
    widths = rng.between(0.38, 1.3) if rng.happens(0.8) else rng.uniform(1.3, 2.4)
    widths *= np.exp(rng.one_of(0, 0, 0.1, 0.4) * rng.normal(size=ndim))
    axis = int(rng.integers(1, ndim + 1))
    memory = rng.uniform(0.08, 0.7) ** np.arange(rng.one_of(2, 9))
    window, rest = int(rng.integers(2, 4)), rng.between(0.03, 0.7)
    cutoff, order = rng.uniform(0.18, 0.5), rng.one_of(2, 4, 8)

    def sharp(noise):
        along = np.meshgrid(
            *map(np.fft.fftfreq, noise.shape[1:]), indexing="ij", sparse=True
        )
        response = 1 / (1 + (sum(f**2 for f in along) / cutoff**2) ** order)
        axes = range(1, noise.ndim)
        return np.fft.ifftn(np.fft.fftn(noise, axes=axes) * response, axes=axes).real

    return rng.weighted(
        {
            (lambda x: _blur(x, widths)): 8,
            (lambda x: standard(_blur(x, widths)) + rest * np.flip(x)): 2,
            (lambda x: ndimage.convolve1d(x, memory, axis)): 3,
            (lambda x: ndimage.gaussian_filter1d(x, widths[0], axis)): 2,
            (lambda x: ndimage.uniform_filter(x, [1] + [window] * ndim)): 1,
            (lambda x: _blur(x, widths) - rest * _blur(x, 2.5 * widths)): 1,
            sharp: 2,
        }
    )


def filtered(rng, scene):
    noise = standard(_filter(rng, scene.ndim - 1)(_grain(rng, scene.shape)))
    return Take(scene + _deviation(rng, scene) * _mixing(rng, noise), scene, False)


def _sometimes_filtered(rng, noisy, clean, chance):
    """Return the take, whose noise may have been filtered on its way out."""
    if not rng.happens(chance):
        return Take(noisy, clean, True)
    noise = (noisy - clean).astype(np.float32)
    spread = _filter(rng, clean.ndim - 1)(noise)
    return Take(clean + spread * (noise.std() / (spread.std() + 1e-12)), clean, False)


def photons(rng, scene):
    scene = scene ** rng.one_of(1, 1, 2) + rng.between(0.001, 0.2)
    gain = scene.mean() / rng.between(0.4, 3000)
    noisy = gain * rng.poisson(scene / gain)
    noisy += gain * rng.one_of(0, 1, 1) * rng.between(0.3, 6) * rng.white(scene.shape)
    return _sometimes_filtered(rng, noisy, scene, 0.25)


def multiplier(rng, scene):
    """Return a few photons, each amplified by chance, and maybe smeared."""
    scene = scene ** rng.one_of(1, 2) + rng.between(0.003, 3)
    gain, sureness = scene.mean() / rng.between(0.2, 6), rng.between(1, 12)
    counts = rng.poisson(scene / gain)
    noise = gain * rng.gamma(sureness * counts + 1e-9, 1 / sureness) - scene
    noise += gain * rng.between(0.01, 0.3) * rng.white(scene.shape)
    smear = rng.uniform(0.08, 0.45) * rng.happens(0.5)
    noise += smear * (np.roll(noise, 1, rng.integers(1, scene.ndim)) - noise)
    noisy = scene + noise
    ceiling = np.quantile(noisy, 1 - rng.between(1e-4, 0.05))
    floor = np.quantile(noisy, rng.happens(0.6) * rng.between(0.01, 0.4))
    return Take(noisy.clip(floor, ceiling) / ceiling, scene / ceiling, not smear)


def speckle(rng, scene):
    """Return the speckle of radar, ultrasound or OCT, in power, amplitude or dB."""
    looks, scene = rng.one_of(1, 2, 4, rng.between(1, 60)), scene + 0.02
    if scene.ndim == 3 and rng.happens(0.5):
        spread = _filter(rng, 2)
        parts = [
            standard(spread(rng.white(scene.shape))) for _ in range(rng.one_of(2, 4, 8))
        ]
        factors, is_white = np.mean(np.square(parts), axis=0), False
    else:
        factors, is_white = rng.gamma(looks, 1 / looks, scene.shape), True
    if rng.happens(0.3):
        noise = _level(rng) * standard(np.log(factors + 0.02))
        return Take(scene + noise, scene, is_white)
    factors = factors ** rng.one_of(0.5, 1)
    return Take(scene * factors / factors.mean(), scene, is_white)


def magnitude(rng, scene):
    """Return the magnitude from some coils. Its mean stands for the clean value."""
    level, parts = _level(rng) * rng.one_of(1, 0.2), rng.one_of(2, 2, 8, 32)
    level = level * np.exp(rng.uniform(0, 0.2) * rng.smooth(scene.shape[1:]))
    noisy = level * np.sqrt(
        rng.noncentral_chisquare(parts, (scene / level) ** 2 + 1e-9)
    )
    excess = parts - 1 + 0.55 / (1 + (scene / level) ** 2 / parts)
    return _sometimes_filtered(rng, noisy, np.sqrt(scene**2 + level**2 * excess), 0.3)


def tomograph(rng, scene):
    """Return back-projected noise: ramp-filtered, in streaks that turn with place."""
    width, knee = rng.uniform(0.13, 0.35), rng.between(0.005, 0.15)
    steepness, streaks = rng.uniform(2, 4), rng.between(0.2, 2.5)
    noise, shape, fans = 0, scene.shape[1:], rng.one_of(3, 6)
    for angle in rng.uniform(0, np.pi) + np.arange(fans) * np.pi / fans:

        def amplitude(y, x, angle=angle):
            radius = np.hypot(y, x)
            fan = np.cos(np.arctan2(y, x) - angle) ** (2 * fans - 4)
            window = np.exp(-((radius / width) ** steepness) / 2)
            return np.sqrt(radius + knee) * window * fan

        noise += rng.field(shape, amplitude) * np.exp(streaks / 2 * rng.smooth(shape))
    clean = _blur(scene, rng.uniform(0.5, 1.2))
    body = 1 + rng.uniform(0, 2) * _blur(clean, rng.one_of(1, 12))
    return Take(clean + _level(rng) / 3 * standard(noise) * body, clean, False)


def enlarged(rng, scene):
    """Return a picture that was resampled after it got its noise."""
    factors = rng.between(1.05, 2.6) ** np.array([1, rng.one_of(1, 1, 1, 0)])
    rows, columns = scene.shape[1:]
    take = white(rng, scene[:, : int(rows / factors[0]), : int(columns / factors[1])])
    method = rng.one_of(*map(Image.Resampling, (1, 2, 3)))
    noisy, clean = (
        np.array(
            [
                Image.fromarray(x.astype("f4")).resize((columns, rows), method)
                for x in each
            ]
        )
        for each in take[:2]
    )
    return Take(noisy, clean, False)


def pickup(rng, scene):
    """Return white noise with interference, or with an offset in each row."""
    side, is_hum = scene.shape[-1], rng.happens(0.4)
    pattern = sum(
        waves(rng, side, rng.between(2.1, 6 + 10 * is_hum), 0.2)
        for _ in range(rng.integers(1, 4))
    )
    if rng.happens(0.25):
        pattern = rng.white(rng.one_of((side, 1), (1, side)))
    share = rng.between(0.8, 4) if is_hum else rng.between(0.2, 0.8)
    noise = rng.white(scene.shape) + share * standard(pattern)
    return Take(scene + _deviation(rng, scene) / 2 * noise, scene, False, is_hum)


def _jpeg(rng, values, quality):
    """Return the values as they come back from a JPEG file."""
    planes, file = np.rint(255 * values.clip(0, 1)).astype(np.uint8), io.BytesIO()
    sheet = Image.fromarray(planes.transpose(1, 2, 0).squeeze())
    sheet.save(
        file, "JPEG", quality=int(quality), subsampling=rng.one_of(0, 1, 1, 2, 2)
    )
    return np.atleast_3d(Image.open(file)).transpose(2, 0, 1).astype("f4") / 255


def compressed(rng, scene):
    take = white(rng, scene)
    return Take(_jpeg(rng, take.noisy, rng.uniform(45, 98)), scene, False)


def _demosaic(raw, masks, sharpness):
    """Interpolate green, and then the other colours' difference from it."""
    cross = np.array([[0, 1, 0], [1, 4, 1], [0, 1, 0]])
    square = np.outer([1, 2, 1], [1, 2, 1])

    def spread(plane, weights):
        return ndimage.convolve(plane, weights / 4, mode="mirror")

    green = spread(raw * masks[1], cross)
    far = np.zeros((5, 5))
    far[::2, ::2] = cross * [[-1], [-1], [-1]]
    far[2, 2] = 4
    green += sharpness / 2 * spread(raw, far) * (1 - masks[1])
    guide = min(2 * sharpness, 1) * green
    red, blue = (guide + spread((raw - guide) * masks[c], square) for c in (0, 2))
    return np.array([red, green, blue])


def camera(rng, scene):
    """Return a sensor's frame after development, which may smooth and compress it."""
    is_grey, is_jpeg = len(scene) == 1, rng.happens(0.6)
    scene = _blur(np.broadcast_to(scene, (3, *scene.shape[1:])), rng.between(0.5, 1.6))
    scene = scene + rng.uniform(0, 0.8) * (scene.mean(axis=0) - scene)  # Raw is pale.
    masks = np.zeros(scene.shape, np.float32)
    for place, colour in enumerate((0, 1, 1, 2)):
        masks[colour, place // 2 :: 2, place % 2 :: 2] = 1
    gains = np.float32([rng.uniform(1.3, 2.4), 1, rng.uniform(1.3, 2.4)])
    balance = np.tensordot(gains, masks, 1)
    raw = (masks * scene**2.2).sum(axis=0)
    gain = rng.between(2e-4, 4e-3) if is_jpeg else rng.between(1e-4, 2e-2)
    variance = gain * balance * (raw + balance * gain * rng.between(0.3, 8))
    frames = raw + np.sqrt(variance) * rng.white(raw.shape), raw
    sharpness, saturation = rng.one_of(0, 0.5, 1, 1), rng.uniform(1, 1.8)
    chroma_width = rng.between(0.7, 7) * (is_jpeg and rng.happens(0.85))
    blotches, toe = rng.between(0.15, 1), rng.between(0.003, 0.03)
    softening = rng.uniform(0.2, 1) * is_jpeg
    widths, sharpening = rng.uniform(0.6, [2.5, 1.6]), rng.uniform(0, 1.2) * is_jpeg

    def develop(frame):
        rgb = _demosaic(frame, masks, sharpness)
        rgb += (saturation - 1) * (rgb - rgb.mean(axis=0))
        black, full = toe**0.45, (1 + toe) ** 0.45
        rgb = ((rgb.clip(0, 1) + toe) ** 0.45 - black) / (full - black)
        luma = np.tensordot(np.float32([[0.3, 0.59, 0.11]]), rgb, 1)
        return luma, _blur(rgb - luma, chroma_width)

    (luma, chroma), (clean_luma, clean_chroma) = map(develop, frames)
    noise, fine = luma - clean_luma, clean_luma - _blur(clean_luma, 1.5)
    # A camera smooths flat parts, and leaves the noise beside edges.
    edges = _blur(fine**2, 2) / (noise.var() * rng.between(0.3, 30) + 1e-12)
    noise -= softening / (1 + edges) * (noise - _blur(noise, widths[0]))
    if is_jpeg:
        chroma -= (1 - blotches) / (1 + _blur(edges, 3)) * (chroma - clean_chroma)
        chroma += rng.normal(0, 0.2, (3, 1, 1)) * noise  # Colours scale with luma.
        # Edges are sharpened the most, and their noise with them.
        noise *= 1 + rng.uniform(0, 1.5) * edges / (3 + edges)
    noisy, clean = (
        (x + sharpening * (x - _blur(x, widths[1])) + colour).clip(0, 1)
        for x, colour in ((clean_luma + noise, chroma), (clean_luma, clean_chroma))
    )
    noisy = (
        _jpeg(rng, noisy, rng.uniform(78, 98))
        if is_jpeg
        else np.rint(255 * noisy) / 255
    )
    if is_grey:
        noisy, clean = (x.mean(axis=0, keepdims=True) for x in (noisy, clean))
    return Take(noisy, clean, False)


#: How often each is used: on any data, and on grey and colour pictures.
ANY = {nothing: 12, white: 28, filtered: 18, photons: 12, speckle: 6, magnitude: 8}
ANY |= {multiplier: 10}
SCANNERS = magnitude, tomograph
GREY = ANY | {tomograph: 8, enlarged: 4, pickup: 9, compressed: 3, camera: 5}
COLOUR = {nothing: 12, white: 15, filtered: 7, photons: 3, enlarged: 2, pickup: 1}
COLOUR |= {compressed: 8, camera: 50}


def stored(rng, take):
    """Return the take as a file may hold it: rounded, clipped, masked or spotted."""
    noisy, clean = (np.array(x, np.float32) for x in take[:2])
    is_clean = take.noisy is take.clean
    if rng.happens(0.04):
        is_hot = rng.random(clean.shape) < rng.between(1e-4, 3e-3)
        spots = is_hot * rng.random(clean.shape)
        noisy, clean = noisy + spots, clean + spots
    if rng.happens(0.5):
        noisy = np.rint(255 * noisy) / 255
        if rng.happens(0.7):
            noisy = noisy.clip(0, 1)
    if rng.happens(0.08) and not is_clean:  # A floor in the noise of the dark parts.
        noisy = np.maximum(noisy, np.quantile(noisy, rng.between(0.005, 0.3)))
    if rng.happens(0.06):
        inside = rng.smooth(clean.shape[1:]) > rng.normal(-0.3, 0.4)
        fill = rng.one_of(0, noisy.min())
        noisy, clean = np.where(inside, noisy, fill), np.where(inside, clean, fill)
    return take._replace(noisy=noisy, clean=noisy if is_clean else clean)
