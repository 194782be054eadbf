"""Verified Lasso solutions for a block of responses on one design."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.errors import ConvergenceError
from bsdb_glmnet.lasso import glmnet
from bsdb_glmnet.lasso.least_squares import project_out, root_mean_square, span
from bsdb_glmnet.lasso.screening import adopt, advance, first_working_sets

_SCREENED = 48  # columns that a round adds to a working set: fewer costs rounds, more costs every step
_BEYOND_LIKELY = 16
_MOST_ROUNDS = 500  # a hard problem takes a few dozen


@dataclass(frozen=True)
class Block:
    """Lasso problems that share a design and its unpenalised columns, one for each row of `responses`.

    `free` columns must be linearly independent. Problem i may not use column `excluded[i]` (-1 for none).
    `sizes` are the columns' root mean squares.
    """

    columns: Floats
    sizes: Floats
    free: Bools
    responses: Floats
    excluded: Ints

    @classmethod
    def of(cls, columns: Floats, free: Bools, responses: Floats) -> "Block":
        """Problems that may use every column."""
        responses = np.array(responses, ndmin=2, order="C")
        return cls(columns, root_mean_square(columns), free, responses, np.full(len(responses), -1))

    @classmethod
    def nodewise(cls, columns: Floats, sizes: Floats, free: Bools, targets: Ints) -> "Block":
        """The regression of each target column on the others."""
        return cls(columns, sizes, free, columns[targets], np.array(targets, dtype=np.int64))

    def free_in(self, problem: int) -> Ints:
        """The unpenalised columns of one problem."""
        free = self.free.nonzero()[0]
        return free[free != self.excluded[problem]]


@dataclass(frozen=True)
class Solutions:
    """Sparse solutions: problem i has `coef[i, :counts[i]]` on the columns `active[i, :counts[i]]`.

    `refit_sizes` are the root mean square residuals of least squares on those columns.
    """

    active: Ints
    coef: Floats
    counts: Ints
    residuals: Floats
    lams: Floats
    refit_sizes: Floats

    def support(self, problem: int) -> Ints:
        return self.active[problem, : self.counts[problem]]

    def fitted(self, columns: Floats) -> Floats:
        """X b for each problem, on the rows of any design with the same columns."""
        coef = self.coef * (np.arange(self.coef.shape[1]) < self.counts[:, None])
        return np.einsum("ik,ikn->in", coef, columns[self.active])

    def dense(self, p: int) -> Floats:
        """The coefficients, one row of length p for each problem."""
        dense = np.zeros((len(self.counts), p))
        filled = np.arange(self.active.shape[1]) < self.counts[:, None]
        dense[filled.nonzero()[0], self.active[filled]] = self.coef[filled]
        return dense


def free_start(block: Block, lams: Floats) -> Solutions:
    """A start with the free columns active, whose residuals are those of least squares on them."""
    count, (p, n) = len(block.responses), block.columns.shape
    free = block.free.nonzero()[0]
    width = min(n, p) + 1
    start = Solutions(
        np.zeros((count, width), np.int64),
        np.zeros((count, width)),
        np.full(count, len(free)),
        project_out(block.responses, span(block.columns[free])),
        np.array(lams, dtype=float),
        np.zeros(count),
    )
    start.active[:, : len(free)] = free
    for i in np.flatnonzero((block.excluded >= 0) & block.free[block.excluded]).tolist():
        own = block.free_in(i)
        start.active[i, : len(own)], start.counts[i] = own, len(own)
        start.residuals[i] = project_out(block.responses[i], span(block.columns[own]))
    return start


def finish(block: Block, levels: Floats, start: Solutions, *, scaled: bool = False) -> Solutions:
    """Turn `start` into exact solutions, in place, and verify each on all columns.

    One matrix product checks the whole block, and a column that violates optimality joins its
    problem's working set for the next round.
    """
    pending = np.arange(len(levels))
    for rounds in range(_MOST_ROUNDS):
        products = start.residuals[pending] @ block.columns.T
        optimal = advance(
            block.columns, block.sizes, block.free, block.responses, block.excluded, levels, scaled, _SCREENED,
            pending, products, rounds > 0,
            start.active, start.coef, start.counts, start.residuals, start.lams, start.refit_sizes,
        )  # fmt: skip
        pending = pending[~optimal]
        if not len(pending):
            return start
    raise ConvergenceError(
        "A Lasso solution did not meet its optimality conditions, so no result is given. "
        "Remove nearly identical columns, standardise the columns, or use a larger lambda."
    )


def lasso(block: Block, lams: Floats, likely: Sequence[Ints] | None = None) -> Solutions:
    """Minimise |y - Xb|^2 / 2n + lam |b_penalised|_1 with glmnet, then finish exactly.

    glmnet works on the free columns (penalty factor 0), each problem's `likely` columns, and those
    most correlated with what the free columns leave of the response.
    """
    start = free_start(block, lams)
    n = block.columns.shape[1]
    products = start.residuals @ block.columns.T
    for i, columns in enumerate(likely or ()):
        products[i, columns] = np.inf
    extra = 2 * n if likely is None else _BEYOND_LIKELY
    working, widths = first_working_sets(products, n * lams, block.excluded, start.active, start.counts, extra)
    # glmnet needs something to penalise, and least squares is the finish's first step anyway.
    widths[(widths == start.counts) | (lams == 0)] = 0
    coef = glmnet.approximate_lassos(block.columns, block.responses, working, widths, 1.0 - block.free, lams)
    adopt(
        block.columns, block.responses, working, widths, coef, start.active, start.coef, start.counts, start.residuals
    )
    return finish(block, lams, start)


def single_lasso(columns: Floats, free: Bools, y: Floats, lam: float) -> Floats:
    """The coefficients of one Lasso."""
    return lasso(Block.of(columns, free, y), np.array([lam], dtype=float)).dense(len(columns))[0]
