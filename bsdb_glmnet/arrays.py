"""Array type aliases, and large arrays in small pieces."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

# NumPy's stubs lose the element type in most arithmetic, so these names inform the reader only.
Floats = NDArray[Any]
Ints = NDArray[Any]
Bools = NDArray[Any]

_CHUNK = 2**18  # cells, which with a temporary or two stay in the processor's cache
_LONGEST, _MOST_CHUNKS = 1024, 16


def chunks(count: int, length: int) -> Iterator[slice]:
    """Runs of `count` columns of that `length`, so short that a temporary for one run costs no memory to speak of."""
    step = max(_CHUNK // max(length, 1), 1)
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def wide_chunks(count: int, length: int) -> Iterator[slice]:
    """The same, but wide enough for a product with a large matrix to run at full speed."""
    return chunks(count, max(min(length, _LONGEST), length // _MOST_CHUNKS))


def sums_of_squares(vectors: Floats) -> Floats:
    """Along the last axis."""
    return np.einsum("...i,...i->...", vectors, vectors)


def largest_first(values: Floats, count: int) -> Ints:
    """The places of the `count` largest, the first of equals first, without sorting the others."""
    if not count:
        return np.zeros(0, np.int64)
    bar = np.partition(values, -count)[-count] if count < len(values) else -np.inf
    places = np.flatnonzero(~(values < bar))
    return places[np.argsort(-values[places], kind="stable")[:count]]
