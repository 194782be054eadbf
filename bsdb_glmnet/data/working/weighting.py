"""Weighted least squares as ordinary least squares: each row is multiplied by the root of its weight."""

from dataclasses import replace

import numpy as np

from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.data.working.design import Design, Response, centre
from bsdb_glmnet.lasso.least_squares import root_mean_square


def weighted_design(design: Design, weights: Floats, standardize: bool) -> Design:
    """From a design without weights. They are scaled to a mean of 1, and the columns get their weighted means."""
    if np.ptp(weights) == 0:
        return design
    weights = weights / weights.max()
    roots = np.sqrt(weights / weights.mean())
    columns = design.columns * roots
    means = design.means + design.scale * (centre(columns, roots) if design.intercept else 0.0)
    weighted = replace(design, columns=columns, sizes=root_mean_square(columns), means=means, root_weights=roots)
    return weighted.standardised() if standardize else weighted


def weighted_response(response: Response, design: Design) -> Response:
    """The response that goes with the design's weights."""
    if design.root_weights is None:
        return response
    values = response.values * design.root_weights
    mean = float(centre(values, design.root_weights)) if design.intercept else 0.0
    return replace(response, values=values, mean=response.mean + mean)
