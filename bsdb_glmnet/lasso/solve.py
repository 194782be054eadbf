"""Verified Lasso solutions for a block of responses on one design."""

from collections.abc import Sequence

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.errors import ConvergenceError
from bsdb_glmnet.lasso import glmnet
from bsdb_glmnet.lasso.optimality import largest_products, rough_products
from bsdb_glmnet.lasso.problems import Block, Solutions, free_start
from bsdb_glmnet.lasso.screening import Progress, adopt, advance, screen_in

_MOST_UNLIKELY = 400  # columns of a first working set that were chosen by their correlation alone
_MOST_ROUNDS = 500  # a hard problem takes a few dozen


def finish(block: Block, levels: Floats, start: Solutions, *, scaled: bool = False, exact: bool = False) -> Solutions:
    """Turn `start` into exact solutions, in place, and verify each on all columns.

    One matrix product checks the whole block, and a column that violates optimality joins its
    problem's working set for the next round. An `exact` start is the solution on some working set.
    """
    pending, is_exact = np.arange(len(levels)), np.full(len(levels), exact)
    for rounds in range(_MOST_ROUNDS):
        products = rough_products(block.columns, start.residuals[pending])
        optimal = advance(block, start, Progress(levels, scaled, is_exact, rounds), pending, products)
        done, pending = pending[optimal], pending[~optimal]
        if len(done):
            start.largest[done] = largest_products(block.columns, start.residuals[done], products[optimal])
        if not len(pending):
            return start
    raise ConvergenceError(
        "A Lasso solution did not meet its optimality conditions, so no result is given. "
        "Remove nearly identical columns, standardise the columns, or use a larger lambda."
    )


def _most_correlated(block: Block, start: Solutions) -> list[Ints]:
    count = min(2 * start.residuals.shape[1], _MOST_UNLIKELY)
    products = rough_products(block.columns, start.residuals)
    return [screen_in(block, start, i, rough, 1.0, count) for i, rough in enumerate(products)]


def lasso(block: Block, lams: Floats, likely: Sequence[Ints] | None = None) -> Solutions:
    """Minimise |y - Xb|^2 / 2n + lam |b_penalised|_1 with glmnet, then finish exactly.

    glmnet works on the free columns (penalty factor 0) and each problem's `likely` columns. By default
    those are the most correlated with what the free columns leave of the response.
    """
    start = free_start(block, lams)
    penalised = [own[~block.free[own]] for own in likely or _most_correlated(block, start)]
    widths = start.counts + [len(own) for own in penalised]
    working = np.zeros((len(widths), max(widths.max(), 1)), np.int64)
    for i, own in enumerate(penalised):
        working[i, : widths[i]] = np.append(start.support(i), own)
    # glmnet needs something to penalise, and least squares is the finish's first step anyway.
    given = np.where((widths == start.counts) | (lams == 0), 0, widths)
    coef = glmnet.approximate_lassos(block.columns.values, block.responses, working, given, 1.0 - block.free, lams)
    adopt(block, start, working, widths, coef, start.lams.copy())
    return finish(block, lams, start, exact=True)


def single_lasso(columns: Floats, free: Bools, y: Floats, lam: float) -> Floats:
    """The coefficients of one Lasso."""
    return lasso(Block.of(columns, free, y), np.array([lam], dtype=float)).dense(len(columns))[0]
