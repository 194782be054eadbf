"""A QR factorisation X_A = QR of the active columns, updated as they come and go.

Row i of `q` is column i of Q, and row i of `r` is column i of R. Beside them stand z = Q'y and the
least-squares residual e = y - Qz. Working on X_A and not on X_A'X_A keeps near-duplicates accurate.
"""

import numpy as np

from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.lasso.compiled import in_place
from bsdb_glmnet.lasso.vectors import add_multiple, copy, dot, orthogonalise

DEPENDENT = 1e-10  # a column with less than this share of its length outside the span lies in it
_ORTHOGONALISE_AGAIN = 0.1  # one Gram-Schmidt pass loses a digit when this share of the length is left


@in_place
def append(q: Floats, r: Floats, z: Floats, e: Floats, k: int, column: Floats) -> bool:
    """Make `column` number k. If it lies in the span, return False and leave Q'column in r[k]."""
    n = len(column)
    new = q[k]
    copy(column, new)
    for i in range(k):
        r[k, i] = 0.0
    length = left = np.sqrt(dot(new, new, n))
    for _ in range(2):
        orthogonalise(new, q, k, r[k])
        left = np.sqrt(dot(new, new, n))
        if left > _ORTHOGONALISE_AGAIN * length:
            break
    if left <= DEPENDENT * length or k == n:
        return False
    for i in range(n):
        new[i] *= 1 / left
    r[k, k] = left
    z[k] = dot(new, e, n)
    add_multiple(e, -z[k], new, n)
    return True


@in_place
def remove(q: Floats, r: Floats, z: Floats, e: Floats, k: int, gone: int) -> None:
    """Take out column `gone` of k, and restore the triangle by Givens rotations."""
    n = len(e)
    for i in range(gone, k - 1):
        for row in range(i + 2):
            r[i, row] = r[i + 1, row]
    for i in range(gone, k - 1):
        radius = np.sqrt(r[i, i] * r[i, i] + r[i, i + 1] * r[i, i + 1])
        c, s = r[i, i] / radius, r[i, i + 1] / radius
        for j in range(i, k - 1):
            r[j, i], r[j, i + 1] = c * r[j, i] + s * r[j, i + 1], c * r[j, i + 1] - s * r[j, i]
        z[i], z[i + 1] = c * z[i] + s * z[i + 1], c * z[i + 1] - s * z[i]
        upper, lower = q[i], q[i + 1]
        for j in range(n):
            upper[j], lower[j] = c * upper[j] + s * lower[j], c * lower[j] - s * upper[j]
    add_multiple(e, z[k - 1], q[k - 1], n)


@in_place
def solve(r: Floats, k: int, vector: Floats) -> None:
    """Replace `vector` by R^-1 vector."""
    for i in range(k - 1, 2, -4):  # four unknowns share a pass over the rest
        first = vector[i] * (1 / r[i, i])
        second = (vector[i - 1] - first * r[i, i - 1]) * (1 / r[i - 1, i - 1])
        third = (vector[i - 2] - first * r[i, i - 2] - second * r[i - 1, i - 2]) * (1 / r[i - 2, i - 2])
        fourth = vector[i - 3] - first * r[i, i - 3] - second * r[i - 1, i - 3] - third * r[i - 2, i - 3]
        fourth *= 1 / r[i - 3, i - 3]
        vector[i], vector[i - 1], vector[i - 2], vector[i - 3] = first, second, third, fourth
        a, b, c, d = r[i], r[i - 1], r[i - 2], r[i - 3]
        for j in range(i - 3):
            vector[j] -= first * a[j] + second * b[j] + third * c[j] + fourth * d[j]
    for i in range(k % 4 - 1, -1, -1):
        vector[i] /= r[i, i]
        add_multiple(vector, -vector[i], r[i], i)


@in_place
def solve_transposed(r: Floats, start: int, k: int, vector: Floats, out: Floats) -> None:
    """Complete out = R'^-1 vector, whose entries before `start` are already right."""
    for i in range(start, k - 3, 4):
        a, b, c, d = r[i], r[i + 1], r[i + 2], r[i + 3]
        first, second, third, fourth = vector[i], vector[i + 1], vector[i + 2], vector[i + 3]
        for j in range(i):
            first -= a[j] * out[j]
            second -= b[j] * out[j]
            third -= c[j] * out[j]
            fourth -= d[j] * out[j]
        first *= 1 / a[i]
        second = (second - b[i] * first) * (1 / b[i + 1])
        third = (third - c[i] * first - c[i + 1] * second) * (1 / c[i + 2])
        fourth = (fourth - d[i] * first - d[i + 1] * second - d[i + 2] * third) * (1 / d[i + 3])
        out[i], out[i + 1], out[i + 2], out[i + 3] = first, second, third, fourth
    for i in range(k - (k - start) % 4, k):
        out[i] = (vector[i] - dot(r[i], out, i)) / r[i, i]
