"""The Gaussian lasso.proj of R's hdi."""

from typing import Any

import numpy as np

from bsdb_glmnet import checks
from bsdb_glmnet.arrays import Floats, Ints
from bsdb_glmnet.data.aliasing import announce_aliases, find_aliases, largest_group
from bsdb_glmnet.data.design import Design, Response
from bsdb_glmnet.data.rows import announce_rows, paired_tables
from bsdb_glmnet.errors import InputError
from bsdb_glmnet.hdi import arguments, nodewise
from bsdb_glmnet.hdi.result import LassoProjResult
from bsdb_glmnet.inference.estimators import debiased
from bsdb_glmnet.inference.first_stage import response_scaled_lasso
from bsdb_glmnet.inference.multiplicity import adjustment_name
from bsdb_glmnet.inference.noise import refit, require_noise
from bsdb_glmnet.inference.procedure import Estimates, require_room_for_scores
from bsdb_glmnet.inference.scores import normalise
from bsdb_glmnet.lasso.cross_validation import cross_validate
from bsdb_glmnet.lasso.glmnet import default_path
from bsdb_glmnet.parallel import Runner, one_blas_thread
from bsdb_glmnet.phrasing import option
from bsdb_glmnet.report.result import Settings, Subject

INITIAL_FITS = ("cv lasso", "scaled lasso")


def _cv_lasso(design: Design, response: Response, folds: Ints, lam: float | None) -> tuple[Floats, float, float]:
    """glmnet at lambda.1se, with sigma^2 = RSS / (n - non-zero coefficients, the intercept among them)."""
    y = response.values
    if lam is None:
        cv = cross_validate(design.columns, y, folds)
        path, lam = cv.path, cv.one_standard_error()
    else:
        path = default_path(design.columns, y)
    coef = np.zeros(design.p)
    coef[path.used] = path.at(np.array([lam])).coef[0]
    # The intercept is rounding error, which hdi counts unless it is exactly zero, as in an empty model it can be.
    df = design.n - np.count_nonzero(coef) - int(coef.any() or path.intercepts[0] != 0)
    if df < 1:
        raise InputError(
            "The support uses up the degrees of freedom, so the noise level cannot be estimated. "
            f"Use {option('betainit', 'scaled lasso')} or a larger {option('lam')}."
        )
    if (check := refit(design, y, coef != 0)).df > 0:
        require_noise(design, response, check.residual, coef != 0)
    return coef, float(np.linalg.norm(y - coef @ design.columns) / np.sqrt(df)), lam


def _initial_fit(
    design: Design, response: Response, betainit: Any, folds: Ints, lam: float | None
) -> tuple[Floats, float, float]:
    """Coefficients, noise level and lambda; NaN for what a numeric `betainit` does not tell."""
    if not isinstance(betainit, str):
        return arguments.checked_coefficients(betainit, design), np.nan, np.nan
    if betainit == "cv lasso":
        return _cv_lasso(design, response, folds, lam)
    fit = response_scaled_lasso(design, response)
    return fit.coef, fit.sigma, fit.lam


def _sandwich(w: Floats, residual: Floats) -> Floats:
    """hdi's robust standard error is the length of (e Z_j - mean(e Z_j)) / n."""
    products = w * residual
    return (products - products.mean(axis=1, keepdims=True)) / len(residual)


def lasso_proj(
    X: Any,
    y: Any,
    standardize: bool = True,
    multiplecorr_method: str = "holm",
    betainit: Any = "cv lasso",
    sigma: float | None = None,
    Z: Any = None,
    robust: bool = False,
    do_znz: bool = False,
    foldid: Any = None,
    node_foldid: Any = None,
    lam: float | None = None,
    lam_node: float | None = None,
    n_jobs: int | None = None,
    seed: int | np.random.Generator | None = None,
    *,
    family: str = "gaussian",
    progress: bool | str = "auto",
) -> LassoProjResult:
    """The debiased Lasso as hdi's `lasso.proj` computes it, for all columns.

    Args:
        X, y: As for `bsdb`, without missing values.
        standardize: Divide the columns by their standard deviation.
        multiplecorr_method: A method of R's `p.adjust`, or "WY".
        betainit: "cv lasso", "scaled lasso", or coefficients on the standardised scale, which need `sigma`.
        sigma: The noise level, in place of the initial fit's.
        Z: The scores of an earlier fit to the same X, which saves nearly all the work.
        robust: Use hdi's sandwich standard errors.
        do_znz: Lower the nodewise lambda by Zhang and Zhang's rule.
        foldid: Each row's fold for "cv lasso"; any labels.
        node_foldid: Each row's fold for the nodewise cross-validation.
        lam: The lambda of "cv lasso", in place of cross-validation.
        lam_node: The nodewise lambda, in place of cross-validation.
        n_jobs, seed, progress: As for `bsdb`. The seed draws the folds that are not given.
        family: Only "gaussian" is supported.
    """
    if family != "gaussian":
        raise InputError(f"{option('family', family)} is not supported: only the linear model is. Use hdi for it.")
    standardize, robust = checks.flag("standardize", standardize), checks.flag("robust", robust)
    adjust, seed = adjustment_name(multiplecorr_method, "multiplecorr_method"), checks.seed_number(seed)
    runner = Runner(checks.job_count(n_jobs), checks.progress_mode(progress))
    values = {"lam": lam, "lam_node": lam_node, "sigma": sigma}
    given = {name: checks.positive(name, value) for name, value in values.items() if value is not None}
    start = checks.one_of("betainit", betainit, INITIAL_FITS) if isinstance(betainit, str) else "betainit given"
    if start not in INITIAL_FITS and sigma is None:
        raise InputError(f"A numeric {option('betainit')} needs {option('sigma')}, the noise level. Give both.")
    if lam is not None and start != "cv lasso":
        raise InputError(f"{option('lam')} applies only to {option('betainit', 'cv lasso')}. Drop one.")
    if lam_node is not None and (checks.flag("do_znz", do_znz) or Z is not None):
        raise InputError(f"{option('lam_node')} cannot be combined with {option('Z')} or {option('do_znz')}. Drop one.")

    predictors, table, rows = paired_tables(X, y, None)
    announce_rows(rows, predictors)
    design, response = arguments.hdi_design(predictors, standardize), arguments.hdi_response(table)
    require_room_for_scores(design, design.p)
    folds = arguments.checked_folds(foldid, "foldid", design.n, seed, "folds")
    node_folds = arguments.checked_folds(node_foldid, "node_foldid", design.n, seed, "node folds")
    everything = np.arange(design.p)
    with one_blas_thread():
        coef, sigma_init, lam = _initial_fit(design, response, betainit, folds, given.get("lam"))
        if Z is not None:
            z, lam_node = arguments.checked_scores(Z, design), np.nan
        elif lam_node is not None:
            z = nodewise.scores_at(design.columns, lam_node, runner)
        else:
            z, lam_node = nodewise.tuned_scores(design.columns, node_folds, checks.flag("do_znz", do_znz), runner)
        aliases = find_aliases(design, everything, largest_group(design))
    announce_aliases(design, aliases)

    w = normalise(z, design.columns)
    w[list(aliases)] = np.nan
    sigma = given.get("sigma", sigma_init)
    estimates = Estimates(
        estimate=debiased(design, everything, w, response.values, coef),
        w=w,
        influence=_sandwich(w, response.values - coef @ design.columns) if robust else sigma * w / design.n,
        bias=np.zeros(design.p),
        lam_node=np.full(design.p, lam_node, dtype=float),
        coef=coef,
        support=coef != 0,
        bootstrap_support=np.zeros(design.p, bool),
        sigma=sigma,
        sigma_init=sigma_init,
        lam=lam,
    )
    subject = Subject(design, np.arange(len(design.terms.names)), table.names[0], response.mean, 0)
    settings = Settings("lasso_proj", start, True, standardize, robust, seed, given=(*given, *["Z"] * (Z is not None)))
    return LassoProjResult(subject, estimates, settings, z, adjust)
