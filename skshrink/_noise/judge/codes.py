"""The channels of a bare array that hold labels or flags, and so no noise."""

from ..._input.arrays import is_dask_array
from ..._input.measurements.part import Part
from ..._input.measurements.reasons import reasons_to_leave
from ..._input.measurements.values import CONSTANT, Values, is_plainly_varied
from ..._input.samples import Samples
from ..._runtime.jit import Array
from ..options import NoiseOptions

_FEWEST_VALUES = 32  # Fewer may have two levels by chance.
_SCREENED = 1 << 13  # Values. Only if they look like codes are more read.
_MOST_ARRAYS = 8  # Of a list.


def find_codes(samples: Samples, tiles: Array, options: NoiseOptions) -> dict[int, str]:
    """Return those channels, each with the reason. The tiles tell where to look."""
    if not options.may_be_codes or samples.size < _FEWEST_VALUES * samples.channels:
        return {}
    found, is_lazy = {}, is_dask_array(samples.planar[0])
    for channel, own in enumerate(tiles):
        # To search a lazy array for the labels in a blank channel would take too long.
        if is_plainly_varied(own) or (is_lazy and (own == own.flat[0]).all()):
            continue
        if not Values(own[:: max(own.size // _SCREENED, 1)].astype(float)).reason:
            continue
        space = len(samples.largest)
        parts = [
            Part(x[:, channel], space=space) for x in samples.planar[:_MOST_ARRAYS]
        ]
        reasons = set(reasons_to_leave(parts)) - {CONSTANT}
        if reasons and all(reasons):
            found[channel] = min(reasons)
    return found
