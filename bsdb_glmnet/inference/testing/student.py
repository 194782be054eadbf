"""The t distribution, by way of the normal one. Infinite degrees of freedom are the normal distribution itself."""

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from bsdb_glmnet.arrays import Floats


def normal_scores(statistics: Floats, df: Floats | float) -> Floats:
    """The normal statistics that have the same p-values."""
    if not np.isfinite(df).any():
        return statistics
    tails = np.maximum(stdtr(df, -np.abs(statistics)), np.finfo(float).tiny)
    return np.where(np.isfinite(df), -np.sign(statistics) * ndtri(tails), statistics)


def t_quantile(normal: float, df: Floats | float) -> Floats:
    """The quantiles that leave the same tail as the `normal` one."""
    return np.where(np.isfinite(df), -stdtrit(df, ndtr(-normal)), normal)
