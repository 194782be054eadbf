"""The public functions that fit a model."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet import checks
from bsdb_glmnet.data.inputs import model_inputs, single_response
from bsdb_glmnet.data.tables.rows import announce_rows, paired_tables
from bsdb_glmnet.design.building import build_design, build_response
from bsdb_glmnet.families import takes_strata
from bsdb_glmnet.many_responses import ManyResponses
from bsdb_glmnet.options import DEFAULT_TUNING, MISSING, Options
from bsdb_glmnet.report.result import BSDBResult
from bsdb_glmnet.selection.first_stage import response_scaled_lasso
from bsdb_glmnet.table_fitter import TableFitter, model_tables


def bsdb(
    X: Any,
    y: Any = None,
    *,
    data: Any = None,
    targets: Any = None,
    method: str = "bsdb",
    tuning: str = DEFAULT_TUNING,
    lam: float | None = None,
    lam_node: Any = None,
    sigma: float | None = None,
    precision: Any = None,
    controls: Any = None,
    intercept: bool = True,
    standardize: bool = True,
    robust: bool = False,
    bootstrap: int = 0,
    split: bool = False,
    missing: str = "raise",
    n_jobs: int | None = None,
    progress: bool | str = "auto",
    seed: int | np.random.Generator | None = None,
    second_opinion: bool = True,
    family: str = "gaussian",
    weights: Any = None,
    cluster: Any = None,
    strata: Any = None,
    offset: Any = None,
    time: Any = None,
    kinship: Any = None,
    combinations: Any = None,
) -> BSDBResult:
    """Estimates, confidence intervals and p-values for a sparse regression model, also with p > n.

    Args:
        X: Predictors, one row for each sample: an array, a pandas or Polars frame, or a sparse matrix.
            Categorical and text columns become dummies. An array's columns are named x1, x2, ...
            Or a formula such as "y ~ a * g + b" or "y ~ .", which means what it means in R.
            It may have Surv() or cbind(successes, failures), and strata(), offset() and cluster().
        y: The response; after a formula, the data frame. Successes and failures, or a survival time and its event,
            are two columns. With late entry they are the start, the stop and the event.
            scikit-survival's array also serves.
        data: A formula's data frame, if it is not given second.
        targets: The coefficients wanted, as names, 0-based positions or a mask. None is all.
        method: "bsdb", "mdb" (without the bootstrap step) or "db" (the ordinary debiased Lasso).
        tuning: "adaptive" (our extension, and the one to use on real data), "paper" (the published
            procedure) or "cv" (lambda by 10-fold cross-validation).
        lam: The Lasso's lambda, for |y - Xb|^2 / 2n + lam |b|_1 on the working scale.
        lam_node: The nodewise lambda: one number, one for each target, or values by name.
        sigma: A known noise level for the standard errors. It does not change lambda.
        precision: The known inverse covariance matrix of the columns of X.
        controls: Columns that are never penalised, such as age or batch; given like `targets`.
        intercept: Centre y and the columns.
        standardize: Penalise the columns as if each had root mean square 1.
        robust: Use sandwich standard errors, for noise whose size differs between rows.
        bootstrap: 0 for the paper's noiseless bootstrap, or a number of noisy draws.
        split: Select on one half of the rows and infer on the other, then swap and average.
        missing: "raise"; "drop" to leave out rows with missing or infinite values; or "mean" to fill the gaps in
            numeric predictors with their columns' means, and leave out the rows that are still incomplete.
        n_jobs: The number of threads. None uses all cores when there is more than one block of targets.
        progress: Show a progress bar; "auto" does so on a terminal. False also hides the note that a job is long.
        seed: Governs folds, draws, halves and the simulated joint tests.
        second_opinion: Check a "paper" or "cv" fit against least squares or the adaptive tuning, and warn
            where they disagree. It changes no estimate, and a simulation can do without it.
        family: "gaussian"; "binomial" for log odds ratios of a y that is 0 and 1, logical, two labels, or successes
            and failures; "poisson" or "quasipoisson" for log rate ratios of counts; or "cox" for log hazard ratios.
            All but the first are our extension, and have only the adaptive tuning.
        weights: A weight for each row, or a column's name. As in R's lm, only their ratios matter, and a zero
            leaves the row out. With `robust=True` they serve as sampling weights.
        cluster: Each row's cluster, or a column's name, for errors that may depend on each other within a cluster.
            Two names, or a table of two columns, give two-way clusters, such as firms and years.
        strata: Each row's stratum, or a column's name. With "cox" each has a baseline hazard of its own. With
            "binomial" they are matched sets of one case and its controls, and the model is the conditional one.
        offset: A number for each row, or a column's name, that is added to the linear predictor.
        time: Each row's time, as a number or a date, or a column's name, for errors that may depend on those of
            nearby times. Rows may come in any order, and may share a time.
        kinship: How related the rows are, for a linear mixed model: an n x n matrix, a frame labelled by sample, or
            "columns" to compute it from the columns of X that are not controls.
        combinations: Linear combinations to estimate in place of `targets`: a dict such as
            {"a - b": {"a": 1, "b": -1}}, or a frame with a row for each. "(Intercept)" may have a weight too.

    Raises:
        InputError, InputTypeError: The data or an option cannot be used; the message says why.
        ConvergenceError: A Lasso solution could not be verified.
    """
    given = dict(locals())
    X, y, given = model_inputs(given.pop("X"), given.pop("y"), given, takes_strata)
    options = Options.checked(given)
    predictors, response, rows = model_tables(X, y, options)
    return TableFitter(predictors, rows, options).fit(response)


def bsdb_many(X: Any, Y: Any = None, **options: Any) -> Iterator[BSDBResult]:
    """Yield the result of `bsdb(X, y, **options)` for each column y of Y, in order.

    The work that depends on X alone is done once, and responses with the same support share their
    scores. A response that cannot be fitted gives a `FailedResponseWarning` and a result that is all
    NaN, with the reason in its `error`. A fault in X or in the options is raised at once.
    Any other warning comes once, for the first response that earns it; each result keeps its own `diagnostics`.

    A formula names its responses as in R: `bsdb_many("cbind(y1, y2) ~ .", data)`. Responses of two columns
    each, such as survival times, come as a dict by name, or as `cbind(Surv(t1, e1), Surv(t2, e2))`.
    """
    X, Y, options = model_inputs(X, Y, options, takes_strata)
    checked = Options.checked(options)
    many = ManyResponses(X, Y, checked)
    return many.results(partial(TableFitter, options=checked), partial(TableFitter.fit, among_many=True))


@dataclass(frozen=True)
class ScaledLassoResult:
    """The scaled Lasso's fit.

    Attributes:
        sigma: The noise level, which is the root mean square of the residual.
        params: The coefficients, on the user's scale.
        intercept: The intercept; 0 if there is none.
        support: The names of the columns with non-zero coefficients.
        lam: lam0 * sigma, on the working scale.
        lam0: The penalty for each unit of noise.
    """

    sigma: float
    params: pd.Series
    intercept: float
    support: list[Any]
    lam: float
    lam0: float


def scaled_lasso(
    X: Any,
    y: Any,
    *,
    lam0: float | None = None,
    controls: Any = None,
    intercept: bool = True,
    standardize: bool = True,
    missing: str = "raise",
) -> ScaledLassoResult:
    """Sun and Zhang's scaled Lasso: the Lasso at lambda = lam0 * sigma, where sigma^2 = |y - Xb|^2 / n.

    `lam0` defaults to their quantile level. The other arguments are those of `bsdb`.
    """
    level = None if lam0 is None else checks.positive("lam0", lam0)
    intercept, standardize = checks.flag("intercept", intercept), checks.flag("standardize", standardize)
    predictors, table, rows = paired_tables(*single_response(X, y), checks.one_of("missing", missing, MISSING))
    announce_rows(rows, predictors)
    design = build_design(predictors.keep_rows(rows), controls, intercept, standardize, missing)
    response = build_response(table.keep_rows(rows), intercept)
    fit = response_scaled_lasso(design, response, level)
    params, offset = design.user_model(fit.coef, response.mean)
    named = pd.Series(params, design.terms.names.rename("term"), name="estimate")
    return ScaledLassoResult(fit.sigma, named, offset, design.names_of(fit.coef != 0), fit.lam, fit.lam / fit.sigma)
