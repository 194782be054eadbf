"""Working sets, and the rounds in which they grow.

Each kernel that Python calls is compiled with all that it calls, so only one of them holds the exact solver, and
descent, which many fits never need, stands apart.
"""

from typing import NamedTuple

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.lasso.active_set import solve_working_set
from bsdb_glmnet.lasso.compiled import in_place, kernel
from bsdb_glmnet.lasso.descent import descend
from bsdb_glmnet.lasso.optimality import is_optimal, keep_inactive, largest_product, rough_penalty, rough_products
from bsdb_glmnet.lasso.problems import Block, Solutions
from bsdb_glmnet.lasso.ranking import strongest
from bsdb_glmnet.lasso.vectors import ZERO

_SCREENED = 32  # columns that a round adds to a working set: fewer costs rounds, more costs every step
_HOPELESS = 0.7  # a column whose correlation is under this share of lambda is not worth screening in
_CLOSE = 0.9  # the same, once descent has come near the solution
_MANY_ROWS = 200  # with fewer, exact steps cost less than descent
_FEW_VIOLATORS, _FEW_SHARE = 8, 0.06  # exact steps suffice for that many, plus that share of the active columns
_MOST_DESCENTS = 12


class Progress(NamedTuple):
    """`levels` are the lambdas, or lambda / sigma if `scaled`. `is_exact` marks solutions of their working sets."""

    levels: Floats
    scaled: bool
    is_exact: Bools


class _Starts(NamedTuple):
    """Problem i starts from `values[i]` on the columns `working[i, :widths[i]]`, which begin with the free ones."""

    working: Ints
    widths: Ints
    values: Floats


_NO_STARTS = _Starts(np.zeros((0, 0), np.int64), np.zeros(0, np.int64), np.zeros((0, 0)))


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


@in_place
def _solve(block: Block, fits: Solutions, progress: Progress, i: int, working: Ints, rounds: int) -> None:
    """Of a nodewise Lasso only the residual counts, which a solution without Q has to nearly all its digits."""
    n, level = fits.residuals.shape[1], progress.levels[i]
    has_q = block.excluded[i] < 0 or n <= _MANY_ROWS or level == 0 or rounds >= _MOST_DESCENTS
    while not solve_working_set(block, fits, i, working, level, progress.scaled, has_q):
        has_q = True


@in_place
def _adopt(block: Block, fits: Solutions, progress: Progress, starts: _Starts) -> None:
    working, widths, values = starts
    for i in range(len(widths)):
        count = 0
        for place in range(widths[i]):
            if (block.free[working[i, place]] or values[i, place] != 0) and count < fits.residuals.shape[1]:
                fits.active[i, count], fits.coef[i, count] = working[i, place], values[i, place]
                count += 1
        fits.counts[i] = count
        _solve(block, fits, progress, i, working[i, : widths[i]], ZERO)


@kernel
def _above(block: Block, rough: Floats, columns: Ints, bar: float) -> Ints:
    kept, count = columns.copy(), 0
    for j in columns:
        if abs(rough[j]) * block.columns.sizes[j] > bar:
            kept[count] = j
            count += 1
    return kept[:count]


@kernel
def _next_set(block: Block, fits: Solutions, i: int, rough: Floats, level: float, rounds: int) -> tuple[Ints, bool]:
    """Problem i's columns with the most promising others, and whether it is near enough to be solved exactly."""
    n, count, penalty = fits.residuals.shape[1], fits.counts[i], rough_penalty(fits, i)
    most = max(_SCREENED * (3 if n > _MANY_ROWS else 1), count)
    added, is_near = screen_in(block, fits, i, rough, _HOPELESS, most), True
    if n > _MANY_ROWS and level > 0 and rounds < _MOST_DESCENTS and 4 * count < 3 * n:
        is_near = len(_above(block, rough, added, penalty)) <= _FEW_VIOLATORS + _FEW_SHARE * count
        if is_near and count > _SCREENED:
            added = _above(block, rough, added, _CLOSE * penalty)
    return _joined(fits.active[i, :count], added), is_near


@kernel
def _exact_rounds(
    block: Block, fits: Solutions, progress: Progress, starts: _Starts, pending: Ints, rounds: int, stop: int
) -> tuple[int, int, Ints, Ints]:
    """Adopt any `starts`, and go on to round `stop`, or to the end of one that leaves some problems to descent.

    Returns how many are still pending, the next round, the working sets for descent in a row, and where each ends.
    """
    (levels, _, is_exact), count = progress, len(pending)
    _adopt(block, fits, progress, starts)
    sets, ends = np.empty(ZERO, np.int64), np.empty(count, np.int64)
    while rounds < stop and count and not len(sets):
        products, count = rough_products(block.columns, fits.residuals, pending[:count]), 0
        for row in range(len(products)):
            i, rough = pending[row], products[row]
            if is_exact[i] and is_optimal(block, fits, i, rough):
                fits.largest[i] = largest_product(block, fits, i, rough)
                continue
            working, is_exact[i] = _next_set(block, fits, i, rough, levels[i], rounds)
            if is_exact[i]:
                _solve(block, fits, progress, i, working, rounds)
            else:
                sets = _joined(sets, working)
            pending[count], ends[count] = i, len(sets)
            count += 1
        rounds += 1
    return count, rounds, sets, ends


@in_place
def _descend_on(block: Block, fits: Solutions, progress: Progress, pending: Ints, sets: Ints, ends: Ints) -> None:
    start = 0
    for place in range(len(pending)):
        if ends[place] > start:
            i = pending[place]
            descend(block, fits, i, sets[start : ends[place]], progress.levels[i], progress.scaled)
        start = ends[place]


def adopt(block: Block, fits: Solutions, working: Ints, widths: Ints, values: Floats, levels: Floats) -> None:
    """Solve each problem exactly on its working set, which begins with the free columns, from these `values`."""
    progress = Progress(levels, False, np.zeros(0, bool))
    _exact_rounds(block, fits, progress, _Starts(working, widths, values), np.zeros(0, np.int64), 0, 0)


def advance(block: Block, fits: Solutions, progress: Progress, pending: Ints, first: int, stop: int) -> int:
    """These rounds for the `pending` problems. Moves those not yet optimal to the front, and returns their number."""
    count = len(pending)
    while first < stop and count:
        count, first, sets, ends = _exact_rounds(block, fits, progress, _NO_STARTS, pending[:count], first, stop)
        if len(sets):
            _descend_on(block, fits, progress, pending[:count], sets, ends)
    return count
