"""Weighted least squares as ordinary least squares: each row is multiplied by the root of its weight."""

from dataclasses import replace

import numpy as np

from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.data.memory import chunks
from bsdb_glmnet.data.working.design import Design, Response, centre
from bsdb_glmnet.lasso.least_squares import root_mean_square


def weighted_design(design: Design, weights: Floats, standardize: bool, overwrite: bool = False) -> Design:
    """From a design without weights. They are scaled to a mean of 1, and the columns get their weighted means.

    `overwrite` saves a copy of the columns, and spoils `design`.
    """
    if np.ptp(weights) == 0:
        return design
    weights = weights / weights.max()
    roots = np.sqrt(weights / weights.mean())
    columns = design.columns if overwrite else np.empty(design.columns.shape)
    means, sizes = design.means.copy(), np.empty(design.p)
    for some in chunks(design.p, design.n):
        own = np.multiply(design.columns[some], roots, out=columns[some])
        if design.intercept:
            means[some] += design.scale[some] * centre(own, roots)
        sizes[some] = root_mean_square(own)
        if standardize:
            own /= sizes[some, None]
    sizes, scale = (np.ones(design.p), design.scale * sizes) if standardize else (sizes, design.scale)
    return replace(design, columns=columns, sizes=sizes, means=means, scale=scale, root_weights=roots)


def weighted_response(response: Response, design: Design) -> Response:
    """The response that goes with the design's weights."""
    if design.root_weights is None:
        return response
    values = response.values * design.root_weights
    mean = float(centre(values, design.root_weights)) if design.intercept else 0.0
    return replace(response, values=values, mean=response.mean + mean)
