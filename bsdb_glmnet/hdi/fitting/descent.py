"""Coordinate descent with glmnet's order of updates and stopping rule, for hdi's many paths on wide data.

hdi's scores and lambdas depend on where glmnet's loose threshold stops, so only the same iterates give its
numbers. These take fewer operations, because passes over the active columns use their small Gram matrix.
A test holds them to glmnet's.
"""

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.lasso import glmnet
from bsdb_glmnet.lasso.compiled import kernel
from bsdb_glmnet.lasso.glmnet import LAMBDAS, LEAST_GAIN, LEAST_LAMBDAS, MOST_EXPLAINED, PASSES, THRESHOLD, WIDE_RATIO
from bsdb_glmnet.lasso.path import Path
from bsdb_glmnet.lasso.vectors import ZERO

_VECTOR = 16  # zeros pad each loop to a multiple of this, or its last few terms cost as much as all the others
_ACTIVE_PER_ROW = 4  # room for the columns that have ever been non-zero; a path that needs more is left to glmnet
_TIE = 1e-14  # rounding in a product of unit vectors
_MOST_ROWS = 300  # beyond this the Gram matrix of the active columns outgrows the cache
_FEWEST_COLUMNS = 100  # below this glmnet is about as quick, and nothing needs compiling


def is_wide(columns: Floats) -> bool:
    p, n = columns.shape
    return n <= _MOST_ROWS and p > max(n + 1, _FEWEST_COLUMNS)


@kernel
def _to_unit_length(source: Floats, target: Floats) -> tuple[float, float]:
    """Returns the mean, and the centred length, which is zero for a constant."""
    n, mean, square = len(source), 0.0, 0.0
    for i in range(n):
        mean += source[i] - source[0]
    mean = source[0] + mean / n
    for i in range(n):
        square += (source[i] - mean) ** 2
    factor = 1 / np.sqrt(square) if square > 0 else 0.0
    for i in range(n):
        target[i] = (source[i] - mean) * factor
    return mean, np.sqrt(square)


@kernel
def _product(x: Floats, j: int, vector: Floats) -> float:
    total = 0.0
    for i in range(len(vector)):
        total += x[j, i] * vector[i]
    return total


@kernel
def _subtract(vector: Floats, factor: float, x: Floats, j: int, size: int) -> None:
    for i in range(size):
        vector[i] -= factor * x[j, i]


@kernel
def _shrunk(value: float, lam: float) -> float:
    return value - min(max(value, -lam), lam)


@kernel
def _settle(x: Floats, residual: Floats, gram: Floats, active: Ints, coef: Floats, lam: float, most: int) -> int:
    """Pass over the `active` columns until none moves by more than the threshold. Returns the passes made."""
    k, width = len(active), len(active) + -len(active) % _VECTOR
    gradient, before, passes, largest = np.zeros(width), coef[:k].copy(), 0, np.inf
    for a in range(k):
        gradient[a] = _product(x, active[a], residual)
    while largest >= THRESHOLD and passes < most:
        passes, largest = passes + 1, 0.0
        for a in range(k):
            new = _shrunk(gradient[a] + coef[a], lam)
            if new != coef[a]:
                change, coef[a] = new - coef[a], new
                largest = max(largest, change * change)
                _subtract(gradient, change, gram, a, width)
    for a in range(k):
        if coef[a] != before[a]:
            _subtract(residual, coef[a] - before[a], x, active[a], len(residual))
    return passes


@kernel
def _sweep(
    x: Floats,
    residual: Floats,
    gram: Floats,
    active: Ints,
    places: Ints,
    coef: Floats,
    k: int,
    strong: Bools,
    lam: float,
) -> tuple[int, float]:
    """One pass over the `strong` columns. Returns the number active, and the largest squared move.

    The number is -1 without room, or where rounding would say if a column enters, as for the copy of an active one.
    """
    largest = 0.0
    for j in range(len(x)):
        if strong[j]:
            old = coef[places[j]] if places[j] >= 0 else 0.0
            product = _product(x, j, residual)
            if places[j] < 0 and abs(abs(product) - lam) < _TIE:
                return -1, largest
            new = _shrunk(product + old, lam)
            if new != old:
                if places[j] < 0:
                    if k == len(active):
                        return -1, largest
                    places[j], active[k], k = k, j, k + 1
                    for a in range(k):
                        gram[a, k - 1] = gram[k - 1, a] = _product(x, active[a], x[j])
                coef[places[j]], largest = new, max(largest, (new - old) ** 2)
                _subtract(residual, new - old, x, j, len(residual))
    return k, largest


@kernel
def _descend(
    columns: Floats, y: Floats, without: int, given: Floats, down_to: float, screen: bool
) -> tuple[Floats, Ints, Floats, Floats]:
    """The parts of a `Path`, at the `given` lambdas or else at glmnet's own. It is empty where glmnet must decide."""
    p, n = columns.shape
    x, residual, means, lengths = np.zeros((p, n + -n % _VECTOR)), np.zeros(n + -n % _VECTOR), np.zeros(p), np.zeros(p)
    for j in range(p):
        if j != without:
            means[j], lengths[j] = _to_unit_length(columns[j], x[j])
    y_mean, y_length = _to_unit_length(y, residual)
    unit, room, count = y_length / np.sqrt(n), _VECTOR * (1 + _ACTIVE_PER_ROW * n // _VECTOR), len(given) or LAMBDAS
    gram, coef, path, lams = np.zeros((room, room)), np.zeros(room), np.zeros((count, room)), np.zeros(count)
    active, places, strong, sizes = np.zeros(room, np.int64), np.full(p, -1), np.full(p, not screen), np.zeros(p)
    first = 0.0
    for j in range(p):
        sizes[j] = abs(_product(x, j, residual))
        first = max(first, sizes[j])
    k = ZERO
    done, passes, previous, explained = 0, 0, 0.0, 0.0
    while first > 0 and done < count:
        lam = given[done] / unit if len(given) else first * WIDE_RATIO ** (done / (LAMBDAS - 1))
        for j in range(p):
            strong[j] |= sizes[j] > 2 * lam - previous
        unsettled = k > 0
        while (len(given) or done) and k >= 0 and passes < PASSES:
            if unsettled:
                passes += _settle(x, residual, gram, active[:k], coef, lam, PASSES - passes)
            k, largest = _sweep(x, residual, gram, active, places, coef, k, strong, lam)
            passes, unsettled, missed = passes + 1, largest >= THRESHOLD, False
            for j in range(0 if unsettled else p):
                if not strong[j]:
                    sizes[j] = abs(_product(x, j, residual))
                    strong[j] = sizes[j] > lam
                    missed |= strong[j]
            if not unsettled and not missed:
                break
        if k < 0 or passes >= PASSES:
            k, done = np.int64(0), 0
            break
        for a in range(k):
            path[done, a] = coef[a] * y_length / lengths[active[a]]
        lams[done], done, previous, before, explained = lam * unit, done + 1, lam, explained, 1.0
        for value in residual:
            explained -= value * value
        flat = done >= LEAST_LAMBDAS and (explained - before < LEAST_GAIN * explained or explained > MOST_EXPLAINED)
        if not len(given) and (flat or lam * unit < down_to):
            break
    intercepts = np.full(done, y_mean)
    for i in range(done):
        for a in range(k):
            intercepts[i] -= path[i, a] * means[active[a]]
    return lams[:done], active[:k], path[:done, :k], intercepts


def like_glmnet(
    columns: Floats, y: Floats, lams: Floats | None = None, *, without: int | None = None, down_to: float = 0.0
) -> Path:
    """`default_path` but for rounding, and from glmnet itself unless the data are wide."""
    if is_wide(columns):
        screen = len(columns) - (without is not None) >= glmnet.COVARIANCE_BELOW
        given = np.empty(0) if lams is None else np.array(lams)
        skipped = -1 if without is None else int(without)
        path = Path(*_descend(np.ascontiguousarray(columns), np.array(y), skipped, given, float(down_to), screen))
        if len(path.lams):
            return path
    return glmnet.default_path(columns, y, lams, without=without, down_to=down_to)
