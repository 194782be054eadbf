"""The Lasso of the response, and the choice of its lambda."""

from dataclasses import dataclass

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats
from bsdb_glmnet.data.design import Design, Response
from bsdb_glmnet.inference import adaptive
from bsdb_glmnet.inference.noise import refit, require_freedom, require_noise
from bsdb_glmnet.inference.options import Options, random_stream
from bsdb_glmnet.lasso.cross_validation import cross_validate, draw_folds
from bsdb_glmnet.lasso.least_squares import independent, root_mean_square
from bsdb_glmnet.lasso.scaled import quantile_level, solve_scaled
from bsdb_glmnet.lasso.solve import Block, single_lasso


@dataclass(frozen=True)
class Tuning:
    """The Lasso's lambda and unpenalised columns, and the noise levels met on the way (or NaN).

    `sigma_refit` is from least squares on the columns of the scaled Lasso that gave `sigma_init`.
    """

    lam: float
    free: Bools
    sigma_init: float = np.nan
    sigma_refit: float = np.nan


@dataclass(frozen=True)
class FirstStage:
    """`support` is S, with the controls. The noise level comes from a refit on `noise_columns`."""

    tuning: Tuning
    coef: Floats
    support: Bools
    noise_columns: Bools


@dataclass(frozen=True)
class ScaledFit:
    """A scaled Lasso on the working scale. `sigma_refit` is as in `Tuning`."""

    coef: Floats
    sigma: float
    lam: float
    sigma_refit: float


def response_scaled_lasso(design: Design, response: Response, level: float | None = None) -> ScaledFit:
    """The scaled Lasso of the response, at the quantile level unless another is given."""
    if level is None:
        level = quantile_level(design.n, design.p - int(design.controls.sum()))
    free = independent(design.columns, design.controls)
    fit = solve_scaled(Block.of(design.columns, free, response.values), np.array([level]))
    coef, residual = fit.dense(design.p)[0], fit.residuals[0]
    # A scaled Lasso that has collapsed stops at its floor, a little above a perfect fit.
    require_noise(design, response, residual / 2, coef != 0)
    df = design.n - fit.counts[0] - design.intercept
    sigma_refit = float(fit.refit_sizes[0] * np.sqrt(design.n / df)) if df > 0 else np.nan
    return ScaledFit(coef, float(root_mean_square(residual)), float(fit.lams[0]), sigma_refit)


def _rate(design: Design) -> float:
    return float(np.sqrt(np.log(design.p) / design.n))


def paper_tuning(design: Design, response: Response, controls: Bools) -> Tuning:
    """lambda = 2 sigma_init sqrt(log p / n), with sigma_init from the scaled Lasso."""
    fit = response_scaled_lasso(design, response)
    return Tuning(2 * fit.sigma * _rate(design), controls, fit.sigma, fit.sigma_refit)


def adaptive_tuning(design: Design, response: Response, controls: Bools) -> Tuning:
    """The strong set goes unpenalised, and sets the noise level behind lambda."""
    strong, sigma = adaptive.strong_set(design, response, controls)
    return Tuning(adaptive.LAMBDA_FACTOR * sigma * _rate(design), strong, sigma)


def cross_validated_tuning(design: Design, response: Response, controls: Bools, seed: int) -> Tuning:
    """The lambda of least 10-fold error, among those whose support leaves half the degrees of freedom."""
    if design.controls.all():
        return Tuning(0.0, controls)
    # glmnet ends its path once nearly all of y is explained, which a strong control would do at once.
    y = refit(design, response.values, controls).residual
    require_noise(design, response, y, controls)
    folds = draw_folds(design.n, random_stream(seed, "folds"))
    cv = cross_validate(
        design.columns, y, folds,
        factors=1.0 - design.controls, standardize=False, intercept=design.intercept,
    )  # fmt: skip
    selected = np.count_nonzero(cv.path.coef[:, ~design.controls[cv.path.used]], axis=1)
    errors = np.where(2 * selected <= design.n - controls.sum(), cv.error, np.inf)
    return Tuning(float(cv.path.lams[np.argmin(errors)]), controls)


def fit_first_stage(design: Design, response: Response, options: Options) -> FirstStage:
    controls = independent(design.columns, design.controls)
    if controls.any():
        require_freedom(design, refit(design, response.values, controls))
    if options.lam is not None:
        tuning = Tuning(options.lam, controls)
    elif options.tuning == "cv":
        tuning = cross_validated_tuning(design, response, controls, options.seed)
    elif options.tuning == "adaptive":
        tuning = adaptive_tuning(design, response, controls)
    else:
        tuning = paper_tuning(design, response, controls)
    coef = single_lasso(design.columns, tuning.free, response.values, tuning.lam)
    support = (coef != 0) | design.controls | tuning.free
    # The adaptive support holds noise columns by design, and a refit on them would understate sigma.
    return FirstStage(tuning, coef, support, tuning.free if options.tuning == "adaptive" else support)
