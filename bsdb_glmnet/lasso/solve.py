"""Verified Lasso solutions for a block of responses on one design."""

from functools import partial

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats, Ints, largest_first
from bsdb_glmnet.errors import ConvergenceError
from bsdb_glmnet.lasso import glmnet
from bsdb_glmnet.lasso.columns import LassoColumns
from bsdb_glmnet.lasso.pools import solve_in_pools
from bsdb_glmnet.lasso.problems import Block, Solutions, free_start, start_from
from bsdb_glmnet.lasso.screening import Progress, adopt, advance

_MOST_UNLIKELY = 400  # columns of a first working set that were chosen by their correlation alone
_MOST_ROUNDS = 500  # a hard problem takes a few dozen
# On a design with fewer cells, rounds follow one another without the GIL. On a larger one that would delay Ctrl-C.
_QUICK, _ROUNDS_AT_ONCE = 2_000_000, 16


def finish(block: Block, levels: Floats, start: Solutions, *, scaled: bool = False, exact: bool = False) -> Solutions:
    """Turn `start` into exact solutions, in place, and verify each on all columns.

    One matrix product checks the whole block, and a column that violates optimality joins its
    problem's working set for the next round. An `exact` start is the solution on some working set.
    """
    if not block.columns.is_array:
        return solve_in_pools(block, levels, start, scaled, partial(finish, scaled=scaled))
    pending, progress = np.arange(len(levels)), Progress(levels, scaled, np.full(len(levels), exact))
    at_once = _ROUNDS_AT_ONCE if block.columns.values.size < _QUICK else 1
    for first in range(0, _MOST_ROUNDS, at_once):
        pending = pending[: advance(block, start, progress, pending, first, min(first + at_once, _MOST_ROUNDS))]
        if not len(pending):
            return start
    raise ConvergenceError(
        "A Lasso solution did not meet its optimality conditions, so no result is given. "
        "Remove nearly identical columns, standardise the columns, or use a larger lambda."
    )


def _most_correlated(block: Block, start: Solutions) -> Ints:
    count = min(2 * start.residuals.shape[1], _MOST_UNLIKELY)
    products = np.abs(start.residuals @ block.columns.values.T) / start.residuals.shape[1]
    products[:, block.free | (block.columns.sizes == 0)] = 0.0
    products[block.excluded[:, None] == np.arange(len(block.free))] = 0.0
    found = [
        np.sort(largest_first(own, min(count, (own > lam).sum())))
        for own, lam in zip(products, start.lams, strict=True)
    ]
    likely = np.full((len(found), max(map(len, found))), -1)
    for row, own in zip(likely, found, strict=True):
        row[: len(own)] = own
    return likely


def lasso(block: Block, lams: Floats, likely: Ints | None = None) -> Solutions:
    """Minimise |y - Xb|^2 / 2n + lam |b_penalised|_1 with glmnet, then finish exactly.

    glmnet works on the free columns (penalty factor 0) and each problem's row of `likely` columns, padded with -1. By
    default those are the most correlated with what the free columns leave of the response.
    """
    start = free_start(block, lams)
    if not block.columns.is_array:
        return finish(block, lams, start)
    likely = _most_correlated(block, start) if likely is None else likely
    offered = np.hstack([start.supports(), np.where(block.free[likely], -1, likely)])
    widths = (offered >= 0).sum(axis=1)
    working = np.zeros((len(widths), max(widths.max(), 1)), np.int64)
    working[np.arange(working.shape[1]) < widths[:, None]] = offered[offered >= 0]
    # glmnet needs something to penalise, and least squares is the finish's first step anyway.
    given = np.where((widths == start.counts) | (lams == 0), 0, widths)
    coef = glmnet.approximate_lassos(block.columns.values, block.responses, working, given, 1.0 - block.free, lams)
    adopt(block, start, working, widths, coef, start.lams.copy())
    return finish(block, lams, start, exact=True)


def lasso_from(block: Block, lams: Floats, coef: Floats) -> Solutions:
    """The same Lasso from the coefficients of a similar one, a row for each problem. glmnet cannot take a start."""
    return finish(block, lams, start_from(block, lams, coef))


def single_lasso(
    columns: Floats | LassoColumns, free: Bools, y: Floats, lam: float, start: Floats | None = None
) -> Floats:
    """The coefficients of one Lasso, which those of a similar one can `start`."""
    block, lams = Block.of(columns, free, y), np.array([lam], dtype=float)
    fit = lasso(block, lams) if start is None else lasso_from(block, lams, start[None])
    return fit.dense(len(free))[0]
