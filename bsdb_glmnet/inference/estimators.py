"""The paper's estimators, on the working scale. `w` has one score to a row."""

import numpy as np

from bsdb_glmnet.arrays import Floats, Ints
from bsdb_glmnet.data.design import Design
from bsdb_glmnet.inference.first_stage import FirstStage
from bsdb_glmnet.inference.nodewise import BLOCK
from bsdb_glmnet.lasso.solve import Block, lasso, single_lasso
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
    return single_lasso(design.columns, stage.free, stage.coef @ design.columns, stage.lam)


def _fit_draws(shared: tuple[Floats, FirstStage], responses: Floats) -> Floats:
    columns, stage = shared
    block = Block.of(columns, stage.free, responses)
    return lasso(block, np.full(len(responses), stage.lam)).dense(len(columns))


def noisy_bootstrap(
    design: Design, targets: Ints, w: Floats, stage: FirstStage, errors: Floats, runner: Runner
) -> tuple[Floats, Floats]:
    """Fit y* = X beta + each row of `errors`. Returns the mean Lasso fit and each draw's mDB* - beta."""
    if design.intercept:
        errors = errors - errors.mean(axis=1, keepdims=True)
    responses = stage.coef @ design.columns + errors
    jobs = [(responses[start : start + BLOCK],) for start in range(0, len(responses), BLOCK)]
    total, draws = np.zeros(design.p), []
    for (some,), coefs in zip(jobs, runner.map(_fit_draws, (design.columns, stage), jobs, "Bootstrap"), strict=True):
        total += coefs.sum(axis=0)
        draws.append(debiased(design, targets, w, some, coefs) - stage.coef[targets])
    return total / len(responses), np.vstack(draws)
