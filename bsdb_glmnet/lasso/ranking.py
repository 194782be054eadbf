"""The strongest few of many products. Unlike a heap or a partition, these loops have few branches to mispredict."""

import numpy as np

from bsdb_glmnet.arrays import Floats, Ints
from bsdb_glmnet.lasso.compiled import in_place, kernel
from bsdb_glmnet.lasso.vectors import ZERO, counting

_GROUP = 8
_MOST_HALVINGS = 60  # only ties outlast them


@in_place
def _raised(bar: float, values: Floats, count: int) -> float:
    """A bar, no lower than this one, that leaves at least `count` values above it, and but for ties not many more."""
    kept, top = 0, bar
    for value in values:
        kept, top = kept + (value > bar), max(top, value)
    for _ in range(_MOST_HALVINGS):
        if kept <= count + count // 8:
            break
        middle, above = (bar + top) / 2, 0
        for place in range(len(values)):
            above += values[place] > middle
        bar, kept, top = (middle, above, top) if above >= count else (bar, kept, middle)
    return bar


@in_place
def _keep_above(bar: float, values: Floats, places: Ints) -> int:
    """Move the `places` whose values exceed `bar` to the front, and return their number."""
    kept = 0
    for i in range(len(values)):
        places[kept] = places[i]
        kept += values[i] > bar
    return kept


@kernel
def strongest(rough: Floats, sizes: Floats, bar: float, count: int) -> Ints:
    """About `count` columns whose |rough| times size is largest, and above `bar`.

    The columns are dealt into groups, and only the groups with the highest peaks are searched.
    """
    stride = -(-len(rough) // _GROUP)
    peaks, groups = np.empty(stride), counting(stride)
    for group in range(stride):
        peaks[group] = 0.0
    for start in range(0, len(rough), stride):
        some, their_sizes = rough[start : start + stride], sizes[start : start + stride]
        for group in range(len(some)):
            value = abs(some[group]) * their_sizes[group]
            peaks[group] = value if value > peaks[group] else peaks[group]
    bar = _raised(bar, peaks, count)
    searched = _keep_above(bar, peaks, groups)

    values, places, found = np.empty(_GROUP * searched), np.empty(_GROUP * searched, np.int64), ZERO
    for place in range(searched):
        for j in range(groups[place], len(rough), stride):
            values[found], places[found] = abs(rough[j]) * sizes[j], j
            found += values[found] > bar
    return places[: _keep_above(_raised(bar, values[:found], count), values[:found], places)]
