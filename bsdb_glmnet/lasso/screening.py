"""Working sets and optimality checks, from the products of residuals with all columns."""

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.lasso.active_set import ROUNDING, VIOLATION, solve_working_set
from bsdb_glmnet.lasso.qr import add_multiple, dot, kernel

_MARGIN = 10  # the check is this much looser than the solver, so rounding alone never fails it
_HOPELESS = 0.7  # a column whose correlation is under this share of lambda is not worth screening in


@kernel
def working_set(products: Floats, bar: float, active: Ints, extra: int) -> Ints:
    """The active columns, then up to `extra` whose |products| are largest and above `bar`.

    The entries of `products` for active and excluded columns must be zero.
    """
    # A heap of the best so far, with the weakest at its root.
    values, places = np.full(extra, bar), np.full(extra, -1)
    weakest = bar
    for j in range(len(products)):
        value = abs(products[j])
        if value > weakest:
            node = 0
            while 2 * node + 1 < extra:
                child = 2 * node + 1
                if child + 1 < extra and values[child + 1] < values[child]:
                    child += 1
                if values[child] >= value:
                    break
                values[node], places[node] = values[child], places[child]
                node = child
            values[node], places[node] = value, j
            weakest = values[0]
    chosen = np.empty(len(active) + extra, np.int64)
    count = len(active)
    for i in range(count):
        chosen[i] = active[i]
    for j in places:
        if j >= 0:
            chosen[count] = j
            count += 1
    return chosen[:count]


@kernel
def first_working_sets(
    products: Floats, bars: Floats, excluded: Ints, active: Ints, counts: Ints, extra: int
) -> tuple[Ints, Ints]:
    """A row for each problem, and its width: the active columns, those with infinite products, and `extra` more."""
    working = np.zeros((len(counts), min(products.shape[1], 2 * active.shape[1] + extra)), np.int64)
    widths = np.zeros(len(counts), np.int64)
    for i in range(len(counts)):
        own, known = products[i], active[i, : counts[i]]
        for j in known:
            own[j] = 0.0
        if excluded[i] >= 0:
            own[excluded[i]] = 0.0
        wanted = extra
        for value in own:
            wanted += value == np.inf
        for j in working_set(own, bars[i], known, wanted):
            working[i, widths[i]] = j
            widths[i] += 1
    return working, widths


@kernel
def adopt(
    columns: Floats,
    responses: Floats,
    working: Ints,
    widths: Ints,
    values: Floats,
    active: Ints,
    coef: Floats,
    counts: Ints,
    residuals: Floats,
) -> None:
    """Make `values` on the working sets the start of each problem that has one."""
    n = columns.shape[1]
    for i in range(len(counts)):
        if widths[i] == 0:
            continue
        for row in range(n):
            residuals[i, row] = responses[i, row]
        free, counts[i] = counts[i], 0
        for place in range(widths[i]):
            if (place < free or values[i, place] != 0) and counts[i] < n:
                active[i, counts[i]], coef[i, counts[i]] = working[i, place], values[i, place]
                add_multiple(residuals[i], -values[i, place], columns[working[i, place]], n)
                counts[i] += 1


@kernel
def is_optimal(
    products: Floats, sizes: Floats, free: Bools, y: Floats, residual: Floats, lam: float, active: Ints, coef: Floats
) -> bool:
    """Whether X'r / n is lam sign(b) on active columns, zero on free ones and within lam elsewhere.

    Zeroes the active entries of `products`, which is X'r.
    """
    n = len(y)
    summed = np.sqrt(dot(y, y, n) / n)
    for i in range(len(active)):
        summed += abs(coef[i]) * sizes[active[i]]
    slack = _MARGIN * n * (VIOLATION * np.sqrt(dot(residual, residual, n) / n) + ROUNDING * summed)
    lam_slack = _MARGIN * n * VIOLATION * lam
    failures = 0
    for i in range(len(active)):
        j = active[i]
        wanted = 0.0 if free[j] else n * lam * np.sign(coef[i])
        failures += not abs(products[j] - wanted) <= lam_slack + slack * sizes[j]
        products[j] = 0.0
    for j in range(len(products)):
        bound = 0.0 if free[j] else n * lam
        failures += not abs(products[j]) <= bound + lam_slack + slack * sizes[j]
    return failures == 0


@kernel
def advance(
    columns: Floats,
    sizes: Floats,
    free: Bools,
    responses: Floats,
    excluded: Ints,
    levels: Floats,
    scaled: bool,
    extra: int,
    pending: Ints,
    products: Floats,
    may_stop: bool,
    active: Ints,
    coef: Floats,
    counts: Ints,
    residuals: Floats,
    lams: Floats,
    refit_sizes: Floats,
) -> Bools:
    """One round for the `pending` problems: mark those that are optimal, and improve the others."""
    optimal = np.zeros(len(pending), np.bool_)
    for row in range(len(pending)):
        i, own = pending[row], products[row]
        if excluded[i] >= 0:
            own[excluded[i]] = 0.0
        current = active[i, : counts[i]]
        solved = is_optimal(own, sizes, free, responses[i], residuals[i], lams[i], current, coef[i])
        if solved and may_stop:
            optimal[row] = True
            continue
        bar = _HOPELESS * columns.shape[1] * lams[i]
        working = working_set(own, bar, current, max(extra, counts[i]))
        counts[i], lams[i], refit_sizes[i] = solve_working_set(
            columns, sizes, free, responses[i], levels[i], scaled, working, active[i], coef[i], counts[i],
            residuals[i],
        )  # fmt: skip
    return optimal
