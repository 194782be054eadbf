"""Weighted least squares as ordinary least squares: each row is multiplied by the root of its weight."""

from dataclasses import replace
from functools import partial

import numpy as np

from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.data.working.design import Design, Response, centre, centred
from bsdb_glmnet.lasso.derived import divided, mapped
from bsdb_glmnet.lasso.least_squares import root_mean_square


def weighted_design(design: Design, weights: Floats, standardize: bool, overwrite: bool = False) -> Design:
    """From a design without weights. They are scaled to a mean of 1, and the columns get their weighted means.

    `overwrite` saves a copy of the columns, and spoils `design`.
    """
    if np.ptp(weights) == 0:
        return design
    weights = weights / weights.max()
    roots = np.sqrt(weights / weights.mean())
    means, scale, maps = design.means, design.scale, [partial(np.multiply, roots)]
    if design.intercept:
        means = means + scale * (design.columns @ roots**2) / (roots @ roots)
        maps.append(partial(centred, ones=roots))
    columns = mapped(design.columns, *maps, overwrite=overwrite)
    sizes = root_mean_square(columns)
    if standardize:
        columns, sizes, scale = divided(columns, sizes, overwrite=True), np.ones(design.p), scale * sizes
    return replace(design, columns=columns, sizes=sizes, means=means, scale=scale, root_weights=roots)


def weighted_response(response: Response, design: Design) -> Response:
    """The response that goes with the design's weights."""
    if design.root_weights is None:
        return response
    values = response.values * design.root_weights
    mean = float(centre(values, design.root_weights)) if design.intercept else 0.0
    return replace(response, values=values, mean=response.mean + mean)
