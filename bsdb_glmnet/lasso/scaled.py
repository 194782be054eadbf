"""Sun and Zhang's scaled Lasso, which estimates the coefficients and the noise level together."""

from functools import cache

import numpy as np
from scipy.special import ndtr

from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.lasso.least_squares import root_mean_square
from bsdb_glmnet.lasso.problems import Block, Solutions, free_start, start_from
from bsdb_glmnet.lasso.solve import finish


@cache
def quantile_level(n: int, m: int) -> float:
    """lambda0 = L sqrt(2 / n), where m (1 - Phi(L)) = L^4 + 2 L^2 for m penalised predictors."""
    if m == 0:
        return 0.0
    from scipy.optimize import brentq

    root = brentq(lambda x: m * ndtr(-x) - x**4 - 2 * x**2, 0, 10, xtol=1e-14)
    return float(root * np.sqrt(2 / n))


def solve_scaled(block: Block, levels: Floats, coef: Floats | None = None) -> Solutions:
    """The Lasso at lambda = level * sigma, where sigma is the root mean square of its own residual.

    It starts from `coef`, if there is one.
    """
    start = free_start(block, levels) if coef is None else start_from(block, levels, coef)
    start.lams[:] *= root_mean_square(start.residuals)
    return finish(block, levels, start, scaled=True)
