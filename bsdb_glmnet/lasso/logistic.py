"""Logistic fits: the verified Lasso, and maximum likelihood with or without Firth's correction."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.special import expit

from bsdb_glmnet.arrays import Bools, Floats
from bsdb_glmnet.errors import ConvergenceError
from bsdb_glmnet.lasso import glmnet
from bsdb_glmnet.lasso.least_squares import root_mean_square
from bsdb_glmnet.lasso.solve import single_lasso

_LEAST_VARIANCE = 1e-12  # keeps a working response finite
_MOST_STEPS = 200
_HALVINGS = 30
_SEPARATED = 1e-7  # the least share of the information that a direction may keep; under separation it falls to zero
_OPTIMAL = 1e-8  # of a correlation with the residual, as a share of the column's size
_PATH_STEPS = 8
_ROUNDING = 1e-12  # of an objective, relative


def variances(eta: Floats) -> Floats:
    """mu (1 - mu) at the log odds eta."""
    return np.maximum(expit(eta) * expit(-eta), _LEAST_VARIANCE)


def deviance(y: Floats, eta: Floats) -> float:
    return float(2 * np.logaddexp(0.0, np.where(y > 0, -eta, eta)).sum())


@dataclass(frozen=True)
class LogisticFit:
    """`eta` is the log odds, and `residual` is y - mu, with Firth's term h (1/2 - mu) if it was used."""

    coef: Floats
    std_error: Floats
    eta: Floats
    residual: Floats
    deviance: float


def _weighted_factor(columns: Floats, eta: Floats) -> tuple[Floats, Floats]:
    """The weighted columns, and R from their QR factorisation."""
    weighted = columns * np.sqrt(variances(eta))
    return weighted, np.triu(lapack.dgeqrf(weighted.T)[0][: len(columns)])


def fit_logistic(
    columns: Floats, y: Floats, start: Floats | None = None, *, firth: bool = True, tolerance: float = 1e-9
) -> LogisticFit | None:
    """Maximise the likelihood on independent `columns`, times the root of det(X'WX) if `firth`.

    Firth's maximum is always finite. Without it the result is None if the columns separate the outcomes.
    `tolerance` bounds the last step, in standard errors.
    """
    coef = np.zeros(len(columns)) if start is None else start
    if not len(columns):
        return LogisticFit(coef, coef, np.zeros(len(y)), y - 0.5, deviance(y, np.zeros(len(y))))

    def objective(eta: Floats, factor: Floats) -> float:
        return deviance(y, eta) - (2 * np.log(np.abs(factor.diagonal())).sum() if firth else 0.0)

    eta = coef @ columns
    weighted, factor = _weighted_factor(columns, eta)
    value = objective(eta, factor)
    for _ in range(_MOST_STEPS):
        inverse, mu = lapack.dtrtri(factor)[0], expit(eta)
        q = inverse.T @ weighted
        leverage = np.einsum("ij,ij->j", q, q) * firth
        residual = y - mu + leverage * (0.5 - mu)
        gradient = inverse.T @ (columns @ residual)
        if np.linalg.norm(gradient) <= tolerance:
            break
        # Firth's term acts as h more rows, whose curvature keeps a row of full leverage from overshooting.
        step = inverse @ np.linalg.solve((q * (1 + leverage)) @ q.T, gradient)
        for _ in range(_HALVINGS):
            eta = (coef + step) @ columns
            weighted, factor = _weighted_factor(columns, eta)
            if (new := objective(eta, factor)) <= value + _ROUNDING * (1 + abs(value)):
                break
            step /= 2
        coef, value = coef + step, new
    else:
        if not firth:
            return None
        if np.linalg.norm(gradient) > np.sqrt(tolerance):
            raise ConvergenceError("A logistic fit did not converge. Remove nearly identical or very rare columns.")
    if not firth and np.linalg.norm(inverse.T @ columns, 2) ** 2 > 1 / _SEPARATED:
        return None
    return LogisticFit(coef, np.linalg.norm(inverse, axis=1), eta, residual, deviance(y, eta))


def _is_optimal(columns: Floats, free: Bools, residual: Floats, coef: Floats, lam: float) -> bool:
    """Whether X'(y - mu) / n is lam sign(b) on active columns, zero on free ones and within lam elsewhere."""
    products, bounds = columns @ residual / len(residual), lam * ~free
    excess = np.where(coef != 0, np.abs(products - bounds * np.sign(coef)), np.abs(products) - bounds)
    return bool((excess <= _OPTIMAL * root_mean_square(columns)).all())


def logistic_lasso(columns: Floats, free: Bools, y: Floats, lam: float, intercept: bool) -> tuple[Floats, float]:
    """Minimise deviance / 2n + lam |b_penalised|_1 with glmnet, finish by exact weighted Lassos, and verify.

    Returns the coefficients and the intercept. Free columns that separate the outcomes get large, finite ones.
    """
    p, n = columns.shape
    highest = max(np.abs(columns @ (y - (y.mean() if intercept else 0.5))).max() / n, lam)
    lams = np.geomspace(highest, lam, _PATH_STEPS)
    path = glmnet.logistic_path(columns, y, lams, factors=1.0 - free, intercept=intercept)
    coef = np.zeros(p + intercept)
    if intercept:
        columns, free = np.vstack([columns, np.ones(n)]), np.append(free, True)
    if len(path.lams):
        coef[path.used], coef[p:] = path.coef[-1], path.intercepts[-1]

    def objective(b: Floats) -> float:
        return deviance(y, b @ columns) / (2 * n) + lam * np.abs(b[~free]).sum()

    for _ in range(_MOST_STEPS):
        eta = coef @ columns
        residual, roots = y - expit(eta), np.sqrt(variances(eta))
        if _is_optimal(columns, free, residual, coef, lam):
            return coef[:p], float(coef[p:].sum())
        step = single_lasso(columns * roots, free, roots * eta + residual / roots, lam) - coef
        bar = objective(coef) * (1 + _ROUNDING)
        for _ in range(_HALVINGS):
            if objective(coef + step) <= bar:
                break
            step /= 2
        coef = coef + step
    raise ConvergenceError(
        "The logistic Lasso did not meet its optimality conditions, so no result is given. "
        "Remove nearly identical columns, standardise the columns, or use a larger lambda."
    )
