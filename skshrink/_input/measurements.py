"""Which columns of a table hold measurements, and which only label its rows."""

import re

import numpy as np

from .._runtime.jit import Array

# Names that say what a column is, as their first or last word, or only as a whole.
_TIME_WORDS = {"time", "timestamp", "date", "datetime", "epoch", "zeit", "datum"}
_INDEX_WORDS = {"idx", "id", "counter", "flag", "label", "class", "code"}
_TIME_NAMES = {"year", "month", "week", "day", "doy", "hour", "minute", "second"}
_TIME_NAMES |= {"seconds", "jd", "mjd"}
_INDEX_NAMES = {"index", "nr", "row", "frame", "step", "seq", "trial"}
_INDEX_NAMES |= {"group", "category", "status"}
# The share of a counter's steps that go one way.
_ONE_WAY = 0.95


def reason_in_values(values: Array) -> str:
    """Return why numbers without gaps are no measurements, or nothing if they are."""
    steps = np.diff(values)
    steps = steps[steps != 0]
    if not steps.size:
        return "constant"
    # Noise would often step backwards. A clock or a counter does so only to start over.
    rising = np.mean(steps > 0)
    sizes, counts = np.unique(steps.astype(np.float32), return_counts=True)
    is_even = counts.max() >= 0.8 * len(steps) and len(sizes) <= 4
    if max(rising, 1 - rising) >= _ONE_WAY or is_even:
        return "a time, an index or a counter"
    return "two levels" if len(np.unique(values)) == 2 else ""


def reason_in_name(name: str) -> str:
    """Return what a column of this name is, or nothing if it may be measured."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.split(r"[(\[/]", name)[0]).lower()
    words = re.findall(r"[^\W\d_]+", name) or [""]
    whole = " ".join(words)
    # A reaction time is measured, so a time must come first, and an id may come last.
    if words[0] in _TIME_WORDS or words[-1] == "timestamp" or whole in _TIME_NAMES:
        return "a time"
    is_index = words[-1] in _INDEX_WORDS or whole in _INDEX_NAMES
    return "an index or a label" * is_index
