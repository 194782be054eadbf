"""Coordinate descent in single precision: a cheap way to move a start toward a solution with hundreds of columns.

glmnet cannot go on from a start. Nothing here needs to be accurate, since the exact method follows.
"""

import numpy as np

from bsdb_glmnet.arrays import Floats, Ints
from bsdb_glmnet.lasso.compiled import kernel
from bsdb_glmnet.lasso.problems import Block, Solutions
from bsdb_glmnet.lasso.vectors import dot, subtract_rows

_MOST_PASSES = 40
_FULL_EVERY = 4  # the passes between visit only the active columns
_SETTLED = 0.04  # the largest change in a pass, as a share of lambda


@kernel
def _sweep(rough: Floats, bars: Floats, coef: Floats, residual: Floats, lam: float, full: bool) -> float:
    """Update each coefficient in turn, and return the largest change. The penalties are lam times `bars`."""
    n, largest = len(residual), 0.0
    for place in range(len(coef)):
        if not full and coef[place] == 0:
            continue
        product = np.float32(0)
        for row in range(n):
            product += rough[place, row] * residual[row]
        value = coef[place] + product / n
        change = np.sign(value) * max(abs(value) - lam * bars[place], 0.0) - coef[place]
        if change != 0:
            coef[place] += change
            largest, step = max(largest, abs(change)), np.float32(change)
            for row in range(n):
                residual[row] -= step * rough[place, row]
    return largest


@kernel
def descend(block: Block, fits: Solutions, i: int, working: Ints, level: float, scaled: bool) -> None:
    """Improve problem i on the `working` columns, which begin with its active ones."""
    (columns, sizes, _, _), y, exact = block.columns, block.responses[i], fits.residuals[i]
    n, count = len(y), fits.counts[i]
    unit = np.sqrt(dot(y, y, n) / n)
    coef, bars, residual = np.zeros(len(working)), np.zeros(len(working)), np.empty(n, np.float32)
    rough = np.empty((len(working), n), np.float32)
    for place, j in enumerate(working):
        scale = 1 / sizes[j]
        for row in range(n):
            rough[place, row] = scale * columns[j, row]
        coef[place] = fits.coef[i, place] * sizes[j] / unit if place < count else 0.0
        bars[place] = 0.0 if block.free[j] else scale
    for row in range(n):
        exact[row] = y[row]
    subtract_rows(exact, columns, working, count, fits.coef[i])
    for row in range(n):
        residual[row] = exact[row] / unit

    lam, change = level / unit, 0.0
    for passes in range(_MOST_PASSES):
        if scaled:
            squares = 0.0
            for value in residual:
                squares += float(value * value)
            lam = level * np.sqrt(squares / n)
        full = passes % _FULL_EVERY == 0 or change < _SETTLED * lam
        change = _sweep(rough, bars, coef, residual, lam, full)
        if full and change < _SETTLED * lam:
            break

    count = 0
    for place, j in enumerate(working):
        if (coef[place] != 0 or block.free[j]) and count < min(n, len(columns)):
            fits.active[i, count], fits.coef[i, count] = j, coef[place] * unit / sizes[j]
            count += 1
    fits.counts[i], fits.lams[i] = count, lam * unit
    for row in range(n):
        exact[row] = residual[row] * unit
