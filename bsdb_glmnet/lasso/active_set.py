"""The exact Lasso or scaled Lasso on a working set, by an active-set method.

Given the active columns X_A = QR and their signs s, put u = R'^-1 s and t = n lambda. The solution is
b = R^-1 (z - t u), with residual e + t Q u. So |residual|^2 = |e|^2 + t^2 |u|^2, and the scaled Lasso's
lambda has a closed form. Each step walks toward that solution, drops a column whose coefficient
reaches zero, or admits the column that most violates optimality. The objective falls at every step,
so ties cannot make it cycle, and it can start from any coefficients, such as glmnet's.
"""

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.lasso import cholesky, qr
from bsdb_glmnet.lasso.columns import LassoColumns
from bsdb_glmnet.lasso.compiled import in_place, kernel
from bsdb_glmnet.lasso.problems import Block, Solutions
from bsdb_glmnet.lasso.vectors import ZERO, add_multiple, copy, counting, dot, products_with, subtract_rows

NOISE_FLOOR = 1e-7  # least sigma of a scaled Lasso, as a share of the response's size; at zero it has no gradient
VIOLATION = 1e-9  # relative excess of a correlation over lambda that admits a column; above qr.DEPENDENT
ROUNDING = 1e-14  # a few dozen units in the last place
_STEPS_PER_COLUMN = 50  # far beyond any honest run; the caller's optimality check catches the rest


@in_place
def _first_to_vanish(coef: Floats, signs: Floats, direction: Floats, k: int, longest: float) -> tuple[int, float]:
    """The penalised coefficient that first reaches zero along `direction` (or -1), and the step to it."""
    first, step = -1, longest
    for i in range(k):
        toward_zero = -signs[i] * direction[i]
        if abs(coef[i]) <= step * toward_zero and toward_zero > 0:  # the rarer test first, for the branch predictor
            first, step = i, abs(coef[i] / direction[i])
    return first, step


@in_place
def _close_gap(active: Ints, coef: Floats, signs: Floats, k: int, gone: int) -> None:
    for i in range(gone, k - 1):
        active[i], coef[i], signs[i] = active[i + 1], coef[i + 1], signs[i + 1]


@in_place
def _frees(free: Bools, active: Ints, places: Ints) -> int:
    count = 0
    for i in places:
        count += free[active[i]]
    return count


@in_place
def _set_residual(residual: Floats, y: Floats, columns: Floats, active: Ints, k: int, coef: Floats) -> None:
    copy(y, residual)
    subtract_rows(residual, columns, active, k, coef)


@in_place
def _scaled_penalty(level: float, n: int, rss: float, u: Floats, k: int, floor: float) -> float:
    """t = n level sigma, where sigma^2 = a / (1 - q level^2); infinite if these signs admit no minimum."""
    room = 1 - n * (level * level) * dot(u, u, k)
    if room <= 0:
        return np.inf
    return n * level * max(np.sqrt(rss / n / room), floor)


@in_place
def _worst_violator(
    columns: LassoColumns, suspects: Ints, products: Floats, closed: Bools, residual: Floats, t: float, y_size: float
) -> tuple[int, float, int]:
    """The open suspect whose correlation most exceeds the penalty (or -1), and its sign. `products` is scratch.

    Only the violators stay in `suspects`, and their number is returned last.
    """
    n, left = len(residual), ZERO
    for j in suspects:
        suspects[left] = j
        left += not closed[j]
    products_with(residual, columns.values, suspects, left, products)
    worst, sign, count = -1, 0.0, 0
    least = excess = n * (VIOLATION * np.sqrt(dot(residual, residual, n) / n) + ROUNDING * y_size)
    for place in range(left):
        j, over = suspects[place], abs(products[place]) - t * (1 + VIOLATION)
        suspects[count] = j
        count += over > least * columns.sizes[j]
        if over > excess * columns.sizes[j]:
            worst, sign, excess = j, np.sign(products[place]), over / columns.sizes[j]
    return worst, sign, count


@kernel
def solve_working_set(
    block: Block, fits: Solutions, problem: int, working: Ints, level: float, scaled: bool, has_q: bool
) -> bool:
    """Minimise over the `working` columns, from the problem's present coefficients, which include the free ones.

    `level` is lambda, or lambda / sigma if `scaled`. Without Q it may give up, and leaves a start for another try.
    """
    columns, free, y = block.columns.values, block.free, block.responses[problem]
    active, coef, residual = fits.active[problem], fits.coef[problem], fits.residuals[problem]
    n = len(y)
    room = min(len(working), n) + 1
    q, r = np.empty((room, n)), np.empty((room, room))
    z, u, signs, direction = np.empty(room), np.empty(room), np.empty(room), np.empty(room)
    e, y_squares = y[: n * has_q].copy(), dot(y, y, n)  # an empty e also keeps rotations away from q
    y_size = np.sqrt(y_squares / n)
    closed = np.empty(len(columns), np.bool_)
    for j in range(len(closed)):
        closed[j] = False

    k = ZERO
    for i in range(fits.counts[problem]):
        if free[active[i]] or coef[i] != 0:
            active[k], coef[k] = active[i], coef[i]
            k += 1
    taken = counting(k) if has_q else cholesky.factorise(r, z, columns, active[:k], y, q)
    if _frees(free, active, taken) < _frees(free, active, counting(k)):
        fits.counts[problem] = k
        return False
    k, is_sound = ZERO, True
    for i in taken:
        j = active[i]
        if not has_q or qr.append(q, r, z, e, k, columns[j]):
            active[k], coef[k], closed[j] = j, coef[i], True
            signs[k] = 0.0 if free[j] or level == 0 else np.sign(coef[k])
            k += 1

    known = ZERO  # the entries of u that are up to date
    summed = ZERO  # and those that `pull`, which is -Q u, holds
    pull, places = np.empty(n), counting(room)
    suspects, suspected, products = working.copy(), len(working), np.empty(len(working))
    t, entered, rss = n * level, -1, 0.0
    for _ in range(_STEPS_PER_COLUMN * (len(working) + 1)):
        rss = dot(e, e, n) if has_q else y_squares - dot(z, z, k)
        is_sound = is_sound and (has_q or rss > cholesky.APART * y_squares)
        if not is_sound:
            break
        qr.solve_transposed(r, known, k, signs, u)
        known = k
        if scaled:
            t = _scaled_penalty(level, n, rss, u, k, NOISE_FLOOR * y_size)
        bounded = t < np.inf
        for i in range(k):
            direction[i] = z[i] - t * u[i] if bounded else -u[i]
        qr.solve(r, k, direction)
        if bounded:
            add_multiple(direction, -1.0, coef, k)
        gone, step = _first_to_vanish(coef, signs, direction, k, 1.0 if bounded else np.inf)
        add_multiple(coef, step, direction, k)
        if gone >= 0:
            # A column that leaves as soon as it enters was admitted by rounding, and stays out.
            closed[active[gone]] = active[gone] == entered and step == 0
            qr.remove(q, r, z, e, k, gone)
            _close_gap(active, coef, signs, k, gone)
            k, known, summed = k - 1, gone, 0
            continue

        if has_q:
            for i in range(0 if summed else n):
                pull[i] = 0.0
            subtract_rows(pull, q, places[summed:], k - summed, u[summed:])
            summed = k
            for i in range(n):
                residual[i] = e[i] - t * pull[i]
        else:
            _set_residual(residual, y, columns, active, k, coef)
        entered, sign, suspected = _worst_violator(
            block.columns, suspects[:suspected], products, closed, residual, t, y_size
        )
        if entered < 0:
            suspects = working.copy()
            entered, sign, suspected = _worst_violator(block.columns, suspects, products, closed, residual, t, y_size)
        if entered < 0:
            break
        closed[entered] = True
        value = 0.0
        is_sound = has_q or cholesky.append(r, z, k, columns, active, entered, y)
        while is_sound:
            if not has_q or qr.append(q, r, z, e, k, columns[entered]):
                active[k], coef[k], signs[k] = entered, value, sign if level > 0 else 0.0
                k += 1
                break
            # The column lies in the active span: trade it for one of them at the same fitted values.
            for i in range(k):
                direction[i] = -sign * r[k, i]
            qr.solve(r, k, direction)
            gone, step = _first_to_vanish(coef, signs, direction, k, np.inf)
            if gone < 0:
                break
            add_multiple(coef, step, direction, k)
            value += sign * step
            closed[active[gone]] = False
            qr.remove(q, r, z, e, k, gone)
            _close_gap(active, coef, signs, k, gone)
            k, known, summed = k - 1, min(known, gone), 0

    # Recomputed from the coefficients, so that the optimality check owes nothing to the factorisation.
    _set_residual(residual, y, columns, active, k, coef)
    fits.counts[problem], fits.lams[problem], fits.refit_sizes[problem] = k, t / n, np.sqrt(rss / n)
    return is_sound
