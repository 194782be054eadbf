"""The loops over vectors that the kernels spend their time in. Four rows at once share one pass over the vector."""

from typing import Any

import numpy as np

from bsdb_glmnet.arrays import Floats, Ints
from bsdb_glmnet.lasso.compiled import in_place, kernel

ZERO: Any = np.int64(0)  # a literal zero would make numba compile each helper twice
_CHUNK = 32


@kernel
def counting(size: int) -> Ints:
    """np.arange, which like np.zeros takes numba several times as long to compile as a loop."""
    numbers = np.empty(size, np.int64)
    for i in range(size):
        numbers[i] = i
    return numbers


@in_place
def dot(a: Floats, b: Floats, size: int) -> float:
    total = 0.0
    for i in range(size):
        total += a[i] * b[i]
    return total


@in_place
def copy(source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@in_place
def add_multiple(target: Floats, factor: float, source: Floats, size: int) -> None:
    for i in range(size):
        target[i] += factor * source[i]


@in_place
def products_with(vector: Floats, rows: Floats, which: Ints, count: int, out: Floats) -> None:
    """out[i] = rows[which[i]] @ vector, for i < count."""
    for i in range(0, count - 3, 4):
        a, b, c, d = which[i], which[i + 1], which[i + 2], which[i + 3]
        first = second = third = fourth = 0.0
        for j in range(len(vector)):
            first += rows[a, j] * vector[j]
            second += rows[b, j] * vector[j]
            third += rows[c, j] * vector[j]
            fourth += rows[d, j] * vector[j]
        out[i], out[i + 1], out[i + 2], out[i + 3] = first, second, third, fourth
    for i in range(count - count % 4, count):
        out[i] = dot(rows[which[i]], vector, len(vector))


@in_place
def subtract_rows(vector: Floats, rows: Floats, which: Ints, count: int, shares: Floats) -> None:
    """vector -= shares[i] rows[which[i]], for i < count."""
    for i in range(0, count - 3, 4):
        a, b, c, d = which[i], which[i + 1], which[i + 2], which[i + 3]
        first, second, third, fourth = shares[i], shares[i + 1], shares[i + 2], shares[i + 3]
        for j in range(len(vector)):
            vector[j] -= first * rows[a, j] + second * rows[b, j] + third * rows[c, j] + fourth * rows[d, j]
    for i in range(count - count % 4, count):
        add_multiple(vector, -shares[i], rows[which[i]], len(vector))


@in_place
def orthogonalise(vector: Floats, q: Floats, count: int, shares: Floats) -> None:
    """Take the orthonormal rows q[:count] out of `vector`, and add what each took to `shares`."""
    n, whole = len(vector), count - count % 4
    for i in range(0, whole, 4):
        first = second = third = fourth = 0.0
        for j in range(n):
            first += q[i, j] * vector[j]
            second += q[i + 1, j] * vector[j]
            third += q[i + 2, j] * vector[j]
            fourth += q[i + 3, j] * vector[j]
        for j in range(n):
            vector[j] -= first * q[i, j] + second * q[i + 1, j] + third * q[i + 2, j] + fourth * q[i + 3, j]
        shares[i] += first
        shares[i + 1] += second
        shares[i + 2] += third
        shares[i + 3] += fourth
    for i in range(whole, count):
        share = dot(q[i], vector, n)
        add_multiple(vector, -share, q[i], n)
        shares[i] += share


@in_place
def count_above(values: Floats, sizes: Floats, bar: float) -> int:
    """For how many j |values[j]| sizes[j] exceeds `bar`."""
    count = 0
    for j in range(len(values)):
        count += abs(values[j]) * sizes[j] > bar
    return count


@in_place
def next_above(values: Floats, offset: float, sizes: Floats, start: int, bar: float) -> int:
    """The first j from `start` on for which (|values[j]| + offset) sizes[j] is not within `bar`, or the length."""
    while start + _CHUNK <= len(values):
        found = 0
        for step in range(_CHUNK):
            j = np.uint64(start + step)  # unsigned, or the test for a negative index keeps the loop from vectorising
            found += not (abs(values[j]) + offset) * sizes[j] <= bar
        if found:
            break
        start += _CHUNK
    while start < len(values) and (abs(values[start]) + offset) * sizes[start] <= bar:
        start += 1
    return start
