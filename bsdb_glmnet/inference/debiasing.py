"""The paper's estimators, on the working scale. `w` has one score to a row."""

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.data.working.design import Design, centre
from bsdb_glmnet.inference.scores.maker import BLOCK
from bsdb_glmnet.inference.selection.first_stage import FirstStage, View
from bsdb_glmnet.lasso.problems import Block
from bsdb_glmnet.lasso.solve import lasso, single_lasso
from bsdb_glmnet.parallel import Runner


def debiased(design: Design, targets: Ints, w: Floats, y: Floats, coef: Floats) -> Floats:
    """beta_j + <w_j, y - X beta> / n: DB or mDB, according to the score. `y` and `coef` may be stacked."""
    return coef[..., targets] + (y - coef @ design.columns) @ w.T / design.n


def bootstrap_bias(design: Design, targets: Ints, w: Floats, coef: Floats, coef_star: Floats) -> Floats:
    """b*_j = beta*_j + <w_j, X (beta - beta*)> / n - beta_j.

    The terms of column j, and of columns to which w_j is orthogonal, cancel.
    """
    return debiased(design, targets, w, coef @ design.columns, coef_star) - coef[targets]


def bootstrap_lasso(design: Design, stage: FirstStage) -> Floats:
    """beta*: the Lasso of the noiseless response X beta, at the same lambda."""
    view = stage.seen(design)
    return view.factors * single_lasso(
        view.design.lasso_columns, stage.free, view.rows(stage.coef @ design.columns), stage.lam
    )


def _fit_draws(shared: tuple[View, Bools, float], responses: Floats) -> Floats:
    view, free, lam = shared
    block = Block.of(view.design.lasso_columns, free, view.rows(responses))
    return view.factors * lasso(block, np.full(len(responses), lam)).dense(view.design.p)


def noisy_bootstrap(
    design: Design, targets: Ints, w: Floats, stage: FirstStage, errors: Floats, runner: Runner
) -> tuple[Floats, Floats]:
    """Fit y* = X beta + each row of `errors`. Returns the mean Lasso fit and each draw's mDB* - beta."""
    if design.intercept:
        centre(errors := errors.copy(), design.root_weights)
    responses = stage.coef @ design.columns + errors
    jobs = [(responses[start : start + BLOCK],) for start in range(0, len(responses), BLOCK)]
    shared = (stage.seen(design), stage.free, stage.lam)
    total, draws = np.zeros(design.p), []
    for (some,), coefs in zip(jobs, runner.map(_fit_draws, shared, jobs, "Bootstrap"), strict=True):
        total += coefs.sum(axis=0)
        draws.append(debiased(design, targets, w, some, coefs) - stage.coef[targets])
    return total / len(responses), np.vstack(draws)
