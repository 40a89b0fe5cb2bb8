"""Long tables, whose key columns say which of several series each row belongs to."""

from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from .._runtime.jit import Array
from .measurements.part import Part
from .measurements.values import is_counter
from .order import FEWEST_ROWS

# Up to so many keys are looked for, among so many columns.
_MOST_KEYS, _CANDIDATES = 3, 8
# Without repeated times to show it, keys must shrink a column's squared steps so;
# to the second figure, if chance and binning are ruled out.
_SMOOTHER, _SURELY_SMOOTHER = 0.5, 0.8
_FIRST_ROWS = 4096  # They are searched for repeats first, which only saves time.


def factorised(cells: Array) -> Array:
    """Return a number from 0 for each distinct cell. Gaps are one more value."""
    if cells.dtype.kind != "O":
        return np.unique(cells, return_inverse=True)[1].reshape(-1)
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(str(x), len(numbers)) for x in cells], int)


def joined(codes: Sequence[Array]) -> Array:
    """Return a number from 0 for each distinct combination of such numbers."""
    result = codes[0]
    for each in codes[1:]:
        result = factorised(result * (each.max() + 1) + each)
    return result


def rows_by_group(keys: Sequence[Array]) -> list[Array]:
    """Return the rows that have each combination of the keys' cells, in order."""
    codes = joined(list(map(factorised, keys)))
    return np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()[:-1])


def by_group(function: Callable[[Array], Any], groups: list[Array], rest: Any) -> Any:
    """Return a copy of ``rest`` (..., rows), with a result for each group."""
    result = np.array(rest)
    for rows in groups:
        result[..., rows] = function(rows)
    return result


def refuse_grouped_sample(keys: Iterable[Any], columns: Collection[Any]) -> None:
    """Raise if a noise sample with these columns is itself a long table."""
    if shared := [key for key in keys if key in columns]:
        raise ValueError(
            f"One noise_sample serves all the groups, but it has the key {shared[0]}. "
            "Drop that column if their noise is alike, or else denoise them one by one."
        )


def find_keys(
    parts: list[Part], reasons: list[str], clocks: list[Part], ticks: Array | None
) -> list[Part]:
    """Return the fewest columns within which the rows form series, if they need any.

    Such keys leave no time repeated, or else make a column far smoother. ``reasons``
    say which columns are no measurements, and ``clocks`` are those of times, which
    ``ticks`` numbers.
    """
    codes = {x: _key_codes(x, why) for x, why in zip(parts, reasons, strict=True)}
    candidates = [x for x in parts if x not in clocks and codes[x] is not None]
    if not candidates:
        return []
    is_measured = {x: not why for x, why in zip(parts, reasons, strict=True)}
    candidates.sort(key=lambda x: (is_measured[x], codes[x].max()))
    values = _varied_values(parts, clocks)
    by_part = {x: codes[x] for x in candidates[:_CANDIDATES]}
    labels = {x: each for x, each in by_part.items() if not is_measured[x]}
    if ticks is None or _is_unique([ticks]):
        return _smoothing_keys(labels, values, is_dated=ticks is not None)
    for size in range(1, _MOST_KEYS + 1):
        costs = {}
        for keys in combinations(by_part, size):
            if _is_unique([ticks, *map(by_part.__getitem__, keys)]):
                groups = joined([by_part[x] for x in keys])
                # Readings that are whole numbers may make tiny groups by chance.
                if {*keys} <= {*labels} or FEWEST_ROWS * groups.max() < len(groups):
                    costs[keys] = np.nansum(np.log(_roughness(values, groups)))
        if costs:
            return list(min(costs, key=costs.__getitem__))
    return _smoothing_keys(labels, values, is_dated=False)


def _smoothing_keys(
    labels: dict[Part, Array], values: list[Array], is_dated: bool
) -> list[Part]:
    """Return the labels within which the values are smoothest. Each must earn it."""
    best: list[Part] = []
    if not (labels and values):
        return best
    rows = len(values[0])
    # Labels in long runs are states. Under one clock, they are those of one series.
    states = {
        x for x in labels if np.count_nonzero(np.diff(labels[x])) * FEWEST_ROWS < rows
    }
    offered = [x for x in labels if not (is_dated and x in states)]
    least = _roughness(values, np.zeros(rows, int))
    for size in range(1, _MOST_KEYS + 1):
        before, lowest = least, 0.0
        for keys in combinations(offered, size):
            if 2 * (groups := joined([labels[x] for x in keys])).max() >= rows:
                continue
            ratios = (roughness := _roughness(values, groups)) / before
            needed = _SMOOTHER if states & {*keys} else _needed_ratio(groups, values)
            if np.any(ratios < needed) and np.nansum(np.log(ratios)) < lowest:
                best, least, lowest = list(keys), roughness, np.nansum(np.log(ratios))
    return best


def _needed_ratio(groups: Array, values: list[Array]) -> float:
    """Return how far groups must shrink the squared steps, to be more than chance.

    Bins of a column's values shrink them without being other series.
    """
    changes = (np.count_nonzero(np.diff(groups[np.argsort(x)])) for x in values)
    if min(changes) <= 2 * (groups.max() + 1):
        return _SMOOTHER
    return float(np.clip(1 - 8 / np.sqrt(len(groups)), _SMOOTHER, _SURELY_SMOOTHER))


def takes_turns(parts: list[Part], clocks: list[Part], ticks: Array | None) -> bool:
    """Tell whether the rows of each time belong to series that no column names."""
    if ticks is None or 2 * ticks.max() >= len(ticks):
        return False
    order, turns = np.argsort(ticks, kind="stable"), np.empty_like(ticks)
    turns[order] = np.arange(len(ticks)) - np.searchsorted(ticks[order], ticks[order])
    values = _varied_values(parts, clocks)
    ratios = _roughness(values, turns) / _roughness(values, 0 * turns)
    return bool(np.any(ratios < _SMOOTHER))


def _key_codes(part: Part, reason: str) -> Any:
    """Return a column's cells as numbers, or None if it could be no key."""
    if not (reason or part.values.is_whole):
        return None
    codes = factorised(part.array)
    return codes if 0 < 2 * codes.max() < len(codes) else None


def ticks_of(clocks: list[Part]) -> Array | None:
    """Return a number for each row's time, if there is any."""
    return joined([factorised(x.array) for x in clocks]) if clocks else None


def _is_unique(codes: list[Any]) -> bool:
    """Tell whether no combination is repeated. Most tables tell in their first rows."""
    heads = [each[:_FIRST_ROWS] for each in codes]
    return all(np.bincount(joined(each)).max() == 1 for each in (heads, codes))


def _varied_values(parts: list[Part], clocks: list[Part]) -> list[Array]:
    """Return the columns that are neither counters nor a few levels, up to size 1."""
    numbers = [x for x in parts if x.is_numeric and x not in clocks]
    columns = [
        x.array.real
        for x in numbers
        if not (x.values.is_whole and is_counter(x.values.look))
    ]
    columns = [x.astype(float) for x in columns if len(np.unique(x)) > FEWEST_ROWS]
    return [x / np.fmax.reduce(np.abs(x)) for x in columns]


@np.errstate(invalid="ignore")
def _roughness(columns: list[Array], groups: Array) -> Array:
    """Return each column's mean squared step within groups; NaN if it never moves."""
    order, result = np.argsort(groups, kind="stable"), []
    is_within = np.diff(groups[order]) == 0
    for column in columns:
        steps = np.diff(column[order])[is_within]
        steps = steps[np.isfinite(steps)]
        result.append(np.mean(steps**2) if steps.any() else np.nan)
    return np.array(result)
