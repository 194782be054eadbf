"""The check of a solution on all columns.

Products in single precision excuse the columns that are clearly within lambda. All others are checked in double.
"""

import numpy as np

from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.lasso.active_set import ROUNDING, VIOLATION
from bsdb_glmnet.lasso.compiled import kernel
from bsdb_glmnet.lasso.problems import Block, Columns, Solutions
from bsdb_glmnet.lasso.vectors import ZERO, dot, next_above

_MARGIN = 10  # the check is this much looser than the solver, so rounding alone never fails it
_SINGLE_UNIT = 2.0**-24
_NUDGE = 1e-6  # more than single precision can round away


def rough_products(columns: Columns, residuals: Floats) -> Floats:
    """X'r in single precision, with each column and each residual divided by its root mean square."""
    return Columns.of(residuals).rough.T @ columns.rough


@kernel
def rough_error(n: int) -> float:
    """A bound on the error of `rough_products`, in any order of summation: n gamma(n + 3), in Higham's notation."""
    roundings = (n + 3) * _SINGLE_UNIT
    return n * roundings / (1 - roundings) if roundings < 1 else np.inf


@kernel
def _equalities_hold(block: Block, fits: Solutions, i: int, lam_slack: float, slack: float) -> bool:
    (columns, sizes, _), residual, n = block.columns, fits.residuals[i], fits.residuals.shape[1]
    free, unchecked = block.free, 0
    for j in range(len(free)):
        unchecked += free[j]
    unchecked -= block.excluded[i] >= 0 and free[block.excluded[i]]
    for place in range(fits.counts[i]):
        j = fits.active[i, place]
        wanted = 0.0 if free[j] else n * fits.lams[i] * np.sign(fits.coef[i, place])
        unchecked -= free[j]
        if not abs(dot(columns[j], residual, n) - wanted) <= lam_slack + slack * sizes[j]:
            return False
    for j in range(len(free) if unchecked else 0):
        if free[j] and j != block.excluded[i] and not abs(dot(columns[j], residual, n)) <= lam_slack + slack * sizes[j]:
            return False
    return True


@kernel
def is_optimal(block: Block, fits: Solutions, i: int, rough: Floats) -> bool:
    """Whether X'r / n is lam sign(b) on the active columns of problem i, zero on free ones and within lam elsewhere.

    `rough` is its row of `rough_products`. The entries that are in doubt are corrected, and nudged so that each
    violator ranks above every other column.
    """
    (columns, sizes, _), y, residual, lam = block.columns, block.responses[i], fits.residuals[i], fits.lams[i]
    n = len(y)
    summed, size = np.sqrt(dot(y, y, n) / n), np.sqrt(dot(residual, residual, n) / n)
    for place in range(fits.counts[i]):
        summed += abs(fits.coef[i, place]) * sizes[fits.active[i, place]]
    slack, lam_slack = _MARGIN * n * (VIOLATION * size + ROUNDING * summed), _MARGIN * n * VIOLATION * lam
    error, optimal, bar = rough_error(n), True, n * lam / size if size > 0 else np.inf
    j = next_above(rough, error, sizes, ZERO, bar)
    while j < len(rough):
        unit, bound = size * sizes[j], n * lam + lam_slack + slack * sizes[j]
        if j == block.excluded[i]:
            pass
        elif (abs(rough[j]) - error) * unit > bound:
            optimal = False
        else:
            product = dot(columns[j], residual, n)
            within = abs(product) <= bound
            optimal, rough[j] = optimal and within, product / unit * (1 - _NUDGE if within else 1 + _NUDGE)
        j = next_above(rough, error, sizes, j + 1, bar)
    return optimal and _equalities_hold(block, fits, i, lam_slack, slack)


def largest_products(columns: Columns, residuals: Floats, rough: Floats) -> Floats:
    """max |X_k'r| / size of X_k for each residual, among the columns whose entries of `rough` have not been zeroed."""
    best = np.abs(rough).argmax(axis=1)
    products = np.abs(np.einsum("ij,ij->i", residuals, columns.values[best]))
    return np.divide(products, columns.sizes[best], where=rough[np.arange(len(best)), best] != 0, out=0 * products)
