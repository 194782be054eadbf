"""R and z of `qr.py` from the columns' products alone. Without Q that takes under half the time.

It loses twice as many digits, so it gives up on columns that are nearly dependent, and QR takes over.
"""

import numpy as np

from bsdb_glmnet.arrays import Floats, Ints
from bsdb_glmnet.lasso.compiled import in_place, kernel
from bsdb_glmnet.lasso.qr import solve_transposed
from bsdb_glmnet.lasso.vectors import ZERO, copy, dot, products_with

APART = 1e-5  # the least share of a sum of squares that must lie outside the span
_PANEL = 48  # rows of the triangle in one matrix product


@in_place
def _complete(r: Floats, z: Floats, k: int, column: Floats, y: Floats) -> bool:
    """From the `column`'s products with the k before it, in r[k]."""
    solve_transposed(r, ZERO, k, r[k], r[k])
    squares = dot(column, column, len(y))
    left = squares - dot(r[k], r[k], k)
    if not left > APART * squares:
        return False
    r[k, k] = np.sqrt(left)
    z[k] = (dot(column, y, len(y)) - dot(r[k], z, k)) / r[k, k]
    return True


@in_place
def append(r: Floats, z: Floats, k: int, columns: Floats, active: Ints, new: int, y: Floats) -> bool:
    """Make column `new` number k, unless it is too near the span."""
    products_with(columns[new], columns, active, k, r[k])
    return _complete(r, z, k, columns[new], y)


@kernel
def factorise(r: Floats, z: Floats, columns: Floats, chosen: Ints, y: Floats, scratch: Floats) -> Ints:
    """`append` for all the `chosen` columns at once. Returns the places among them of those that it took."""
    taken, k = np.empty(len(chosen), np.int64), ZERO
    for start in range(0, len(chosen), _PANEL):
        first, count = k, min(_PANEL, len(chosen) - start)
        for i in range(count):
            copy(columns[chosen[start + i]], scratch[first + i])
        products = np.empty((count, first + count))
        np.dot(scratch[first : first + count], scratch[: first + count].T, products)
        for i in range(count):
            for j in range(k):
                r[k, j] = products[i, j if j < first else first + taken[j] - start]
            if _complete(r, z, k, scratch[first + i], y):
                if k < first + i:
                    copy(scratch[first + i], scratch[k])
                taken[k] = start + i
                k += 1
    return taken[:k]
