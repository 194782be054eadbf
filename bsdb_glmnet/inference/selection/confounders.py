"""Many weak confounders, for which one column has been selected in their place.

A treatment that depends on ten covariates explains their effects on the response better than any one of them does.
"""

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats
from bsdb_glmnet.data.working.design import Design
from bsdb_glmnet.inference.constants import ADAPTIVE
from bsdb_glmnet.inference.noise.refit import refit
from bsdb_glmnet.inference.selection.strong_set import prune
from bsdb_glmnet.lasso.least_squares import COLLINEAR, project_out, root_mean_square
from bsdb_glmnet.lasso.problems import Block
from bsdb_glmnet.lasso.scaled import quantile_level, solve_scaled


def confounders(design: Design, y: Floats, strong: Bools, examined: Bools) -> Bools:
    """The columns that clearly predict one of the `examined`, if that prediction explains what `strong` leaves of y."""
    found, none = np.zeros((2, design.p), bool)
    targets, fit = np.flatnonzero(examined), refit(design, y, strong)
    strengths = np.abs(design.columns[targets] @ y) / design.sizes[targets]
    targets = targets[np.argsort(-strengths, kind="stable")[: ADAPTIVE.most_examined]]
    if not len(targets):
        return found
    levels = np.full(len(targets), quantile_level(design.n, design.p_in_use - 1))
    nodewise = solve_scaled(Block.nodewise(design.lasso_columns, none, targets), levels)
    for i, target in enumerate(targets):
        column = design.columns[target]
        if not ADAPTIVE.fewest_confounders <= nodewise.counts[i] <= design.n // 2:
            continue
        parents = prune(design, column, nodewise.support(i), none)
        if not ADAPTIVE.fewest_confounders <= (parents & ~strong).sum() <= fit.df // 4 - found.sum():
            continue
        direction = project_out(column - refit(design, column, parents).residual, fit.basis)
        if root_mean_square(direction) > COLLINEAR * design.sizes[target]:
            found |= parents * (
                abs(direction @ fit.residual) > ADAPTIVE.confounder_bar * fit.sigma * np.linalg.norm(direction)
            )
    return found & ~strong
