"""lasso.proj's scores, and its one lambda for all nodewise regressions.

The aim is hdi's numbers, and these carry the small errors of glmnet's default threshold. So the scores
come from glmnet's paths as they are, without the exact finish.
"""

import numpy as np

from bsdb_glmnet.arrays import Floats, Ints
from bsdb_glmnet.hdi.fitting.descent import like_glmnet
from bsdb_glmnet.hdi.fitting.initial import exact_lasso
from bsdb_glmnet.hdi.fitting.lambda_search import least_error
from bsdb_glmnet.lasso.path import interpolate
from bsdb_glmnet.parallel import Runner

_CANDIDATES = 100
_ZNZ_INFLATION = 1.25
_KEPT_PATH_BYTES = 512 * 2**20  # beyond this the paths are fitted twice, and not kept


def residual_path(columns: Floats, j: int, lams: Floats | None = None) -> tuple[Floats, Floats]:
    """glmnet's lambdas for column j on the others, automatic unless given, and the residual at each."""
    path = like_glmnet(columns, columns[j], lams, without=j)
    return path.lams, columns[j] - path.predict(columns)


def score_of(columns: Floats, j: int, lam: float, held: bool = True) -> Floats:
    """Z_j: the residual on glmnet's automatic path, interpolated at lam.

    Below the end of that path it is `held` at the end, as in hdi, or else the Lasso is solved at lam.
    """
    lams, residuals = residual_path(columns, j)
    if held or lam >= lams[-1]:
        return interpolate(lams, residuals, np.array([lam]))[0]
    others = np.delete(columns, j, axis=0)
    return columns[j] - exact_lasso(others, columns[j], lam) @ others


def _variance_factor(columns: Floats, j: int, lams: Floats) -> Floats:
    z = interpolate(*residual_path(columns, j, lams), lams)
    return (z**2).sum(axis=1) / (z @ columns[j]) ** 2


def _zhang_and_zhang(columns: Floats, candidates: Floats, winner: int, runner: Runner) -> float:
    """Lower lambda for as long as the mean of |Z_j|^2 / <Z_j, x_j>^2 stays under 1.25 times the winner's."""

    def factors(lams: Floats) -> Floats:
        return np.mean(
            runner.map_in_batches(_variance_factor, columns, [(j, lams) for j in range(len(columns))], "ZnZ"), axis=0
        )

    coarse = factors(candidates)
    bound = _ZNZ_INFLATION * coarse[winner]
    last = np.flatnonzero(coarse < bound)[-1]
    if last + 1 == len(candidates):
        return float(candidates[last])
    steps = np.linspace(candidates[last], candidates[last + 1], _CANDIDATES + 1)
    return float(steps[factors(steps) < bound].min(initial=candidates[last]))


def _first_pass(columns: Floats, j: int, keep: bool) -> tuple[Floats, Floats]:
    lams, residuals = residual_path(columns, j)
    return lams, residuals if keep else np.empty(0)


def tuned_scores(columns: Floats, folds: Ints, do_znz: bool, runner: Runner) -> tuple[Floats, float]:
    """Z, one score to a row, and the lambda that cross-validation chose."""
    keep = _CANDIDATES * columns.nbytes <= _KEPT_PATH_BYTES
    paths = runner.map_in_batches(_first_pass, columns, [(j, keep) for j in range(len(columns))], "Nodewise paths")
    candidates = np.quantile(np.concatenate([lams for lams, _ in paths]), np.linspace(1, 0, _CANDIDATES))
    winner = least_error(columns, folds, candidates, runner)
    lam = _zhang_and_zhang(columns, candidates, winner, runner) if do_znz else float(candidates[winner])
    if not keep:
        return scores_at(columns, lam, runner), lam
    return np.vstack([interpolate(*path, np.array([lam])) for path in paths]), lam


def scores_at(columns: Floats, lam: float, runner: Runner, held: bool = True) -> Floats:
    return np.vstack(runner.map_in_batches(score_of, columns, [(j, lam, held) for j in range(len(columns))], "Scores"))
