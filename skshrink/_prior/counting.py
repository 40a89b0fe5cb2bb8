"""The kernel that counts coefficients into the bins of a histogram.

It adds one integer for each, which is twice as fast as adding two floats. The low bits
of that *word* are the exponent and the leading digits of 1 + energy. A high bit counts.
"""

import numpy as np

from .._runtime.jit import Array, kernel, shared, subroutine
from .._runtime.simd import (
    LANES,
    load,
    log_bin,
    mask_bits,
    maximum,
    minimum,
    splat,
    store,
)
from .._runtime.workspace import zeros

#: Above 2**16 sigma^2 every coefficient is surely signal, and one bin serves.
OCTAVES = 16
_TOP = 2.0**OCTAVES - 1
_RUN = 256  # Coefficients that are binned at one time.
_MOST_ENERGY = 1e36  # It keeps variances finite in float32.
_DIGITS, _COUNT_SHIFT = 27, 48
_UNIT, _LOW_BITS = 2.0**-_DIGITS, 2**_COUNT_SHIFT - 1
_MOST_COUNT = 2 ** (63 - _COUNT_SHIFT) - 1


@shared
def _group(cells: Array | None, band: int, index: int, shift: int) -> int:
    """Return the group of a coefficient's cell; 0 if there are no cells."""
    return 0 if cells is None else cells[np.uint64(band), np.uint64(index)] >> shift


@shared
def _add_word(words: Array, group: int, digits: int, bits: int) -> None:
    """Count one coefficient, and add its energy's digits, in its group's bin."""
    word = np.int64(np.uint32(digits))
    row = group * ((OCTAVES << bits) + 1) + (word >> _DIGITS - bits)
    words[np.uint64(row)] += word + (1 << _COUNT_SHIFT)


@shared
def _write_digits(
    values: Array, at: int, count: int, precision: float, digits: Array
) -> bool:
    """Write the low bits of a run's words. Tell if any energy was cut to ``_TOP``."""
    largest = splat(values, 0)
    for i in range(0, count, LANES):
        value = load(values, at + i, count - i)
        energy = value * value * precision
        largest = maximum(largest, energy)
        # Half a digit more, since they are cut off and not rounded.
        capped = minimum(energy, _TOP) + (1 + 0.5 * _UNIT)
        store(digits, i, LANES, log_bin(capped, _DIGITS))
    return mask_bits(largest > _TOP) != 0


@subroutine
def _unpack(words: Array, bits: int, tally: Array) -> None:
    """Move the counts and energies in flat ``words`` to ``tally``."""
    groups, bins, _ = tally.shape
    for group in range(groups):
        for row in range(bins):
            word = words[group * bins + row]
            if word:
                count, octave = word >> _COUNT_SHIFT, row >> bits
                digits = (word & _LOW_BITS) - (count * octave << _DIGITS)
                mantissas = count + digits * _UNIT
                tally[group, row, 0] += count
                tally[group, row, 1] += mantissas * (1 << octave) - count
                words[group * bins + row] = 0


@kernel
def count_into(
    values: Array,
    precisions: Array,
    cells: Array | None,
    starts: Array,
    length: int,
    bits: int,
    group_shift: int,
    tallies: Array,
) -> None:
    """Add to each band's tally its lines of coefficients that begin at ``starts``."""
    (bands, size), digits = values.shape, zeros(_RUN, np.int32)
    words = zeros(tallies.shape[1] * tallies.shape[2], np.int64)
    for band in range(bands):
        precision, tally, pending = precisions[band], tallies[band], 0
        for start in starts:
            for at in range(start, start + length, _RUN):
                count = min(_RUN, start + length - at)
                if _write_digits(values, band * size + at, count, precision, digits):
                    for i in range(at, at + count):
                        excess = np.float64(values[band, i]) ** 2 * precision - _TOP
                        group = _group(cells, band, i, group_shift)
                        tally[group, -1, 1] += min(max(excess, 0), _MOST_ENERGY)
                for first in range(0, count - 3, 4):  # Unrolled, it is twice as fast.
                    for i in range(4):
                        group = _group(cells, band, at + first + i, group_shift)
                        _add_word(words, group, digits[np.uint64(first + i)], bits)
                for i in range(count - count % 4, count):
                    group = _group(cells, band, at + i, group_shift)
                    _add_word(words, group, digits[i], bits)
                pending += count
                if pending > _MOST_COUNT - _RUN:
                    _unpack(words, bits, tally)
                    pending = 0
        _unpack(words, bits, tally)
