"""Working sets, and the rounds in which they grow."""

from typing import Any, NamedTuple

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.lasso.active_set import solve_working_set
from bsdb_glmnet.lasso.compiled import kernel
from bsdb_glmnet.lasso.descent import descend
from bsdb_glmnet.lasso.optimality import is_optimal, keep_inactive, largest_product, rough_penalty, rough_products
from bsdb_glmnet.lasso.problems import Block, Solutions
from bsdb_glmnet.lasso.ranking import strongest

_SCREENED = 32  # columns that a round adds to a working set: fewer costs rounds, more costs every step
_HOPELESS = 0.7  # a column whose correlation is under this share of lambda is not worth screening in
_CLOSE = 0.9  # the same, once descent has come near the solution
_MANY_ROWS = 200  # with fewer, exact steps cost less than descent
_FEW_VIOLATORS, _FEW_SHARE = 4, 0.03  # exact steps suffice for that many, plus that share of the active columns
_MOST_DESCENTS = 12
_PLAIN: Any = np.False_  # not a literal, for which numba would compile the solver again


class Progress(NamedTuple):
    """`levels` are the lambdas, or lambda / sigma if `scaled`. `is_exact` marks solutions of their working sets."""

    levels: Floats
    scaled: bool
    is_exact: Bools


@kernel
def _joined(first: Ints, second: Ints) -> Ints:
    both = np.empty(len(first) + len(second), np.int64)
    for place in range(len(both)):
        both[place] = first[place] if place < len(first) else second[place - len(first)]
    return both


@kernel
def screen_in(block: Block, fits: Solutions, i: int, rough: Floats, share: float, count: int) -> Ints:
    """About `count` further columns whose correlation exceeds that `share` of lambda. Changes `rough`."""
    keep_inactive(block, fits, i, rough)
    return strongest(rough, block.columns.sizes, share * rough_penalty(fits, i), count)


@kernel
def adopt(block: Block, fits: Solutions, working: Ints, widths: Ints, values: Floats, levels: Floats) -> None:
    """Solve each problem exactly on its working set, which begins with the free columns, from these `values`."""
    for i in range(len(widths)):
        count = 0
        for place in range(widths[i]):
            if (block.free[working[i, place]] or values[i, place] != 0) and count < fits.residuals.shape[1]:
                fits.active[i, count], fits.coef[i, count] = working[i, place], values[i, place]
                count += 1
        fits.counts[i] = count
        solve_working_set(block, fits, i, working[i, : widths[i]], levels[i], _PLAIN)


@kernel
def _above(block: Block, rough: Floats, columns: Ints, bar: float) -> Ints:
    kept, count = columns.copy(), 0
    for j in columns:
        if abs(rough[j]) * block.columns.sizes[j] > bar:
            kept[count] = j
            count += 1
    return kept[:count]


@kernel
def _improve(block: Block, fits: Solutions, i: int, rough: Floats, level: float, scaled: bool, rounds: int) -> bool:
    """Solve problem i with the most promising columns added. Returns whether that was done exactly."""
    n, count, penalty = fits.residuals.shape[1], fits.counts[i], rough_penalty(fits, i)
    most = max(_SCREENED * (3 if n > _MANY_ROWS else 1), count)
    active, added = fits.active[i, :count], screen_in(block, fits, i, rough, _HOPELESS, most)
    if n > _MANY_ROWS and level > 0 and rounds < _MOST_DESCENTS and 4 * count < 3 * n:
        if len(_above(block, rough, added, penalty)) > _FEW_VIOLATORS + _FEW_SHARE * count:
            descend(block, fits, i, _joined(active, added), level, scaled)
            return False
        if count > _SCREENED:
            added = _above(block, rough, added, _CLOSE * penalty)
    solve_working_set(block, fits, i, _joined(active, added), level, scaled)
    return True


@kernel
def advance(block: Block, fits: Solutions, progress: Progress, pending: Ints, first: int, stop: int) -> int:
    """These rounds for the `pending` problems. Moves those not yet optimal to the front, and returns their number."""
    (levels, scaled, is_exact), count = progress, len(pending)
    for rounds in range(first, stop):
        products, count = rough_products(block.columns, fits.residuals, pending[:count]), 0
        for row in range(len(products)):
            i, rough = pending[row], products[row]
            if is_exact[i] and is_optimal(block, fits, i, rough):
                fits.largest[i] = largest_product(block, fits, i, rough)
            else:
                is_exact[i], pending[count] = _improve(block, fits, i, rough, levels[i], scaled, rounds), i
                count += 1
        if not count:
            break
    return count
