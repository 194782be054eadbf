"""cv.glmnet's held-out losses from exact Lasso paths, which on wide data come many times faster than glmnet's.

With active columns X_A = QR, signs s, u = R'^-1 s and t = n lambda, the residual is e + t Q u. As t falls,
the coefficients move along R^-1 u until one reaches zero or another column's correlation reaches t.
"""

from typing import Any

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.lasso import qr
from bsdb_glmnet.lasso.compiled import kernel
from bsdb_glmnet.lasso.glmnet import LAMBDAS, LEAST_GAIN, LEAST_LAMBDAS, MOST_EXPLAINED, WIDE_RATIO
from bsdb_glmnet.lasso.vectors import ZERO, add_multiple, dot

_STEPS_PER_ROW = 20  # a path takes about two; more means that ties make it cycle
_VECTOR = 32  # columns of zeros pad a row to a multiple of this, or its last few cost as much as all the others
_EARLIER = 5  # lambdas by which the path on all rows may stop before the shortest fold's
_TOUCHING = 1e-9  # a correlation within this share of the penalty, or past it by rounding, enters at once


@kernel
def _products(rows: Floats, v: Floats, out: Floats) -> None:
    """out = X'v. This is most of the work, so it is done in single precision and four rows to a pass."""
    out[:] = 0
    whole = len(v) - len(v) % 4
    for i in range(0, whole, 4):
        a, b, c, d = np.float32(v[i]), np.float32(v[i + 1]), np.float32(v[i + 2]), np.float32(v[i + 3])
        for j in range(len(out)):
            out[j] += a * rows[i, j] + b * rows[i + 1, j] + c * rows[i + 2, j] + d * rows[i + 3, j]
    for i in range(whole, len(v)):
        for j in range(len(out)):
            out[j] += np.float32(v[i]) * rows[i, j]


@kernel
def _lambdas(products: Floats, n: int) -> Floats:
    lams = np.zeros(LAMBDAS)
    for product in products:
        lams[0] = max(lams[0], abs(product) / n)
    for i in range(1, LAMBDAS):
        lams[i] = lams[0] * WIDE_RATIO ** (i / (LAMBDAS - 1))
    return lams


@kernel
def _next_to_enter(correlations: Floats, slopes: Floats, closed: Bools, t: float, rates: Floats) -> tuple[int, float]:
    """The open column whose correlation first reaches the penalty, and the step to it. `rates` is workspace."""
    penalty, least, one, zero = np.float32(t), np.float32(t * _TOUCHING), np.float32(1), np.float32(0)
    for j in range(len(rates)):
        above = (one - slopes[j]) / max(penalty - correlations[j], least)
        below = (one + slopes[j]) / max(penalty + correlations[j], least)
        rates[j] = zero if closed[j] else max(above, below)
    # Positive floats order as their bits do, and only the largest of integers is found by vector instructions.
    bits, largest = rates.view(np.int32), np.int32(0)
    for j in range(len(bits)):
        largest = max(largest, bits[j])
    for j in range(len(bits)):
        if bits[j] == largest:
            return j, 1 / np.float64(rates[j])
    return -1, np.inf


@kernel
def _follow(rows: Floats, y: Floats, test: Floats, lams: Floats, predicted: Floats) -> int:
    """Fill in glmnet's lambdas for the standardised `rows` and centred y, and the predictions for `test` at each.

    Returns how many glmnet would fit before it stops, or 0 if ties make the solution ambiguous.
    """
    n, p = rows.shape
    q, r, z, e = np.empty((n + 1, n)), np.empty((n + 1, n + 1)), np.empty(n + 1), y.copy()
    u, signs, coef, direction, v = np.empty(n), np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    active, closed, slopes = np.empty(n, np.int64), np.zeros(p, np.bool_), np.empty(p, np.float32)
    _products(rows, y, slopes)
    correlations, rates, column = slopes.copy(), slopes.copy(), np.empty(n)
    entering: Any = np.argmax(np.abs(correlations))
    t, total, explained = np.float64(abs(correlations[entering])), dot(y, y, n), 0.0
    if not t > 0:
        return 0
    for i, lam in enumerate(_lambdas(correlations, n)):
        lams[i] = lam
    k = ZERO
    done, leaving, left = 0, -1, -1
    v[:] = 0.0
    for _ in range(_STEPS_PER_ROW * n):
        if left >= 0:
            closed[left], left = False, -1
        if leaving >= 0:
            left = active[leaving]  # closed for one more step, or rounding would admit it again at once
            qr.remove(q, r, z, e, k, leaving)
            k -= 1
            for i in range(leaving, k):
                active[i], coef[i], signs[i] = active[i + 1], coef[i + 1], signs[i + 1]
            known = leaving
            v[:] = 0.0
        else:
            for i in range(n):
                column[i] = rows[i, entering]
            if not qr.append(q, r, z, e, k, column):
                return 0
            active[k], coef[k], signs[k], closed[entering] = entering, 0.0, np.sign(correlations[entering]), True
            known, k = k, k + 1
        qr.solve_transposed(r, known, k, signs, u)
        for i in range(0 if leaving >= 0 else known, k):
            add_multiple(v, u[i], q[i], n)
        for i in range(k):
            direction[i] = u[i]
        qr.solve(r, k, direction)
        _products(rows, v, slopes)

        leaving, step = -1, t - n * lams[-1] / 2
        for i in range(k):
            if signs[i] * direction[i] < 0 and abs(coef[i]) < step * abs(direction[i]):
                leaving, step = i, abs(coef[i] / direction[i])
        if k < n - 1:
            entering, sooner = _next_to_enter(correlations, slopes, closed, t, rates)
            if sooner < step:
                leaving, step = -1, sooner

        while n * lams[done] >= t - step:
            for row in range(len(test)):
                value = 0.0
                for i in range(k):
                    value += (coef[i] + (t - n * lams[done]) * direction[i]) * test[row, active[i]]
                predicted[row, done] = value
            before, explained = explained, 1 - (dot(e, e, n) + (n * lams[done]) ** 2 * dot(u, u, k)) / total
            done += 1
            flat = explained - before < LEAST_GAIN * explained or explained > MOST_EXPLAINED
            if done == LAMBDAS or (flat and done >= LEAST_LAMBDAS):
                return done
        add_multiple(coef, step, direction, k)
        for j in range(p):
            correlations[j] -= np.float32(step) * slopes[j]
        t -= step
    return 0


@kernel
def _standardised(rows: Floats, train: Ints, held: Ints) -> tuple[Floats, Floats]:
    """Both sets of rows on the scale of `train`. A column that is constant there becomes zero."""
    p = rows.shape[1]
    means, factors, first, weight = np.zeros(p), np.zeros(p), rows[train[0]], 1 / len(train)
    for i in train:
        for j in range(p):
            shifted = rows[i, j] - first[j]
            means[j] += weight * shifted
            factors[j] += weight * shifted * shifted
    for j in range(p):
        factors[j] = 1 / np.sqrt(factors[j] - means[j] ** 2) if factors[j] > 0 else 0.0
        means[j] += first[j]
    both = np.zeros((len(rows), p + -p % _VECTOR), np.float32)
    for place in range(len(rows)):
        i = train[place] if place < len(train) else held[place - len(train)]
        for j in range(p):
            both[place, j] = (rows[i, j] - means[j]) * factors[j]
    return both[: len(train)], both[len(train) :]


@kernel
def fold_path(rows: Floats, y: Floats, train: Ints, held: Ints) -> tuple[Floats, Floats]:
    """glmnet's lambdas for the `train` rows of an n x p design with p > n, and the `held` rows' predictions.

    Both are empty if the exact path is no guide to glmnet's. y should be of about unit size.
    """
    own = np.empty(len(train))
    for i in range(len(train)):
        own[i] = y[train[i]]
    mean = own.sum() / len(own)
    lams, predicted = np.empty(LAMBDAS), np.zeros((len(held), LAMBDAS))
    fitted, tested = _standardised(rows, train, held)
    count = _follow(fitted, own - mean, tested, lams, predicted)
    return lams[:count], predicted[:, :count] + mean


@kernel
def held_out_losses(rows: Floats, y: Floats, folds: Ints) -> tuple[Floats, Floats, int]:
    """glmnet's lambdas for all rows, each row's squared error at each, and how many of them are sure to be on its path.

    That is none if a fold's path is ambiguous. Where one stops early, the path on all rows may do so too.
    """
    whole, _ = _standardised(rows, np.flatnonzero(folds >= 0), np.flatnonzero(folds < 0))
    products = np.empty(whole.shape[1], np.float32)
    _products(whole, y - y.sum() / len(y), products)
    lams, losses = _lambdas(products, len(y)), np.empty((len(y), LAMBDAS))
    sound = len(lams)
    for fold in range(folds.max() + 1):
        held = np.flatnonzero(folds == fold)
        own, predicted = fold_path(rows, y, np.flatnonzero(folds != fold), held)
        if len(own) < 2:
            return lams, losses, 0
        if len(own) < LAMBDAS:
            sound = min(sound, max(len(own) - _EARLIER, 0))
        right = 1
        for i, lam in enumerate(lams):
            while right < len(own) - 1 and own[right] > lam:
                right += 1
            share = min(max((own[right - 1] - lam) / (own[right - 1] - own[right]), 0.0), 1.0)
            for place, row in enumerate(held):
                value = (1 - share) * predicted[place, right - 1] + share * predicted[place, right]
                losses[row, i] = (y[row] - value) ** 2
    return lams, losses, sound
