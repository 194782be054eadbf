"""Lasso problems on columns that are not stored: each is solved on a pool, which grows until no other would enter."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.errors import ConvergenceError
from bsdb_glmnet.lasso.active_set import ROUNDING, VIOLATION
from bsdb_glmnet.lasso.columns import Stored
from bsdb_glmnet.lasso.gradients import solve_by_gradients
from bsdb_glmnet.lasso.least_squares import root_mean_square
from bsdb_glmnet.lasso.problems import Block, Solutions
from bsdb_glmnet.threads import shared_out

Solver = Callable[[Block, Floats, Solutions], object]

_ADDED, _FEWEST_ADDED = 1024, 128  # columns that a round adds: for the whole block, and at least for each problem
_HOPELESS = 0.7  # of lambda
_PROBLEMS_AT_ONCE, _MOST_EXACT = 32, 8  # the lanes of a rough pass, and of an exact one
_MANY, _TALL = 256, 2  # columns in a pool, and rows for each, from which gradient steps are tried


def _on_pool(block: Block, fits: Solutions, pools: Bools, levels: Floats, scaled: bool, solve: Solver, i: int) -> None:
    """A pool holds the free and the active columns."""
    pool, own = np.flatnonzero(pools[i]), Solutions(*(each[i : i + 1] for each in fits))
    excluded = pool.searchsorted(block.excluded[[i]]) if block.excluded[i] in pool else np.array([-1])
    columns, sizes = block.columns.values, block.columns.sizes[pool]
    part = Block(block.columns._replace(sizes=sizes), block.free[pool], block.responses[i : i + 1], excluded)
    own.active[:] = pool.searchsorted(own.active) * own.filled
    # Of a nodewise Lasso only the residual counts, which does not depend on how copies share a coefficient.
    is_worth = block.excluded[i] >= 0 and _MANY <= len(pool) <= columns.shape[1] / _TALL
    sparse = columns.sparse_part(pool) if is_worth else None
    if sparse is None or not solve_by_gradients(sparse, part, own, levels[i], scaled):
        dense = Stored(columns[pool], is_lavish=True).for_lasso._replace(sizes=sizes)
        solve(part._replace(columns=dense), levels[i : i + 1], own)
    own.active[:] = pool[own.active]


def _outside(block: Block, fits: Solutions, i: int, products: Floats, closed: Bools) -> tuple[Ints, bool, float]:
    """From problem i's X'r, of the columns that are not `closed`.

    Returns the most promising, whether any violates optimality, and the largest |X'r| / size.
    """
    sizes, lam, n = block.columns.sizes, fits.lams[i], fits.residuals.shape[1]
    products = np.abs(products)
    products *= 1 / n
    products[closed] = 0.0
    if block.excluded[i] >= 0:
        products[block.excluded[i]] = 0.0
    slack = VIOLATION * root_mean_square(fits.residuals[i]) + ROUNDING * root_mean_square(block.responses[i])
    near = np.flatnonzero(~(products <= _HOPELESS * lam))
    excess = products[near] - lam * (1 + VIOLATION) - slack * sizes[near]
    count = max(_ADDED // len(fits.counts), _FEWEST_ADDED, fits.counts[i])
    largest = n * np.divide(products, sizes, where=~closed, out=products).max()
    return near[np.argsort(-excess, kind="stable")[:count]], not (excess <= 0).all(), float(largest)


def _products(block: Block, fits: Solutions, pools: Bools, some: list[int], scaled: bool) -> Iterable[Floats]:
    """X'r for these problems. A scaled Lasso's `largest` is not used, so its products need only tell the violators."""
    columns, residuals = block.columns.values, fits.residuals[some]
    if len(fits.counts) == 1:
        return columns.recurring_products(residuals)  # a path goes on from its last check
    if not scaled or len(some) <= _MOST_EXACT:
        return columns.products(residuals)
    products, errors = columns.rough_products(residuals)
    for i, own, error in zip(some, products, errors, strict=True):
        residual = fits.residuals[i]
        doubtful = np.flatnonzero((np.abs(np.abs(own) - len(residual) * fits.lams[i]) < error) & ~pools[i])
        own[doubtful] = columns[doubtful] @ residual if len(doubtful) < _ADDED else columns.products(residual)[doubtful]
    return products


def solve_in_pools(block: Block, levels: Floats, fits: Solutions, scaled: bool, solve: Solver) -> Solutions:
    """Make `fits` optimal on all columns, in place. `solve` must do so for one problem, on a block with fewer."""
    sizes, pending = block.columns.sizes, list(range(len(fits.counts)))
    pools, is_solved = np.tile(block.free, (len(pending), 1)), False
    pools[fits.filled.nonzero()[0], fits.active[fits.filled]] = True
    while pending:
        failed = []
        for start in range(0, len(pending), _PROBLEMS_AT_ONCE):
            some = pending[start : start + _PROBLEMS_AT_ONCE]
            for i, products in zip(some, _products(block, fits, pools, some, scaled), strict=True):
                promising, violates, largest = _outside(block, fits, i, products, pools[i] | (sizes == 0))
                fits.largest[i] = max(fits.largest[i], largest)
                if violates and is_solved and pools[i, promising].all():  # so each round ends it, or adds a column
                    raise ConvergenceError("A Lasso met values that are not finite. Rescale the data.")
                if violates or not is_solved:
                    pools[i, promising] = pools[i, sizes.argmax()] = True  # the solver needs a column
                    failed.append(i)
        shared_out(partial(_on_pool, block, fits, pools, levels, scaled, solve), failed)
        pending, is_solved = failed, True
    return fits
