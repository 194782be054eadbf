"""A Lasso of many sparse columns by accelerated gradient steps, which need only products with them.

Exact steps would hold the active columns as a dense array. These converge quickly only if the columns are far from
collinear, and the caller takes exact steps otherwise.
"""

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.lasso.columns import Columns
from bsdb_glmnet.lasso.least_squares import root_mean_square
from bsdb_glmnet.lasso.problems import Block, Solutions

_MOST_STEPS = 2000
_OPTIMAL = 1e-12  # the largest violation, as a share of the residual's size; tighter than the exact steps' check
_LEAST_LEFT = 1e-3  # of the response; a closer fit may be an exact one, which only exact steps can tell


def _descend(
    columns: Columns, y: Floats, coef: Floats, scales: Floats, bars: Floats, level: float, scaled: bool
) -> tuple[Floats, Floats, Floats] | None:
    """The coefficients, the residual and X'r / n, on columns times `scales` with penalties of lambda times `bars`."""

    def at(coef: Floats) -> tuple[Floats, Floats, Floats]:
        residual = y - columns.combine(coef * scales)
        return coef, residual, columns.products(residual / len(y)) * scales

    now = before = at(coef)
    curvature, run, least = 1.0, 0, _LEAST_LEFT * root_mean_square(y)
    for _ in range(_MOST_STEPS):
        (coef, _, slopes), size = now, root_mean_square(now[1])
        penalties = bars * level * (size if scaled else 1.0)
        if not size > least:
            break
        excess = np.where(coef != 0, np.abs(slopes - penalties * np.sign(coef)), np.abs(slopes) - penalties)
        if excess.max() <= _OPTIMAL * size:
            return now
        start, left, slopes = (new + run / (run + 3) * (new - old) for new, old in zip(now, before, strict=True))
        moved = start + slopes / curvature
        new = at(np.sign(moved) * np.maximum(np.abs(moved) - penalties / curvature, 0.0))
        step = new[0] - start
        if root_mean_square(new[1] - left) > np.sqrt(curvature * (step @ step)) + _OPTIMAL * size / 100:
            curvature *= 1.5
        else:
            before, now, run = now, new, 0 if step @ (new[0] - coef) < 0 else run + 1
    return None


def solve_by_gradients(columns: Columns, block: Block, fit: Solutions, level: float, scaled: bool) -> bool:
    """Whether it solved the block's one problem, in place. Copies of a column share their coefficient."""
    y, sizes, p = block.responses[0], block.columns.sizes, len(block.free)
    usable: Bools = (sizes > 0) & (np.arange(p) != block.excluded[0])
    scales = np.divide(usable, sizes, where=usable, out=np.zeros(p))
    found = _descend(columns, y, fit.dense(p)[0] * sizes, scales, scales * ~block.free, level, scaled)
    if found is None:
        return False
    coef, residual, slopes = found
    chosen = (coef != 0) | (block.free & usable)
    if (refit := _descend(columns, y, coef, scales * chosen, scales, 0.0, False)) is None:
        return False
    active: Ints = np.flatnonzero(chosen)
    fit.active[0, : len(active)], fit.coef[0, : len(active)] = active, (coef * scales)[active]
    fit.counts[0], fit.residuals[0], fit.refit_sizes[0] = len(active), residual, root_mean_square(refit[1])
    fit.lams[0], fit.largest[0] = level * (root_mean_square(residual) if scaled else 1.0), len(y) * np.abs(slopes).max()
    return True
