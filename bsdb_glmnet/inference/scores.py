"""The correction scores of one block of targets. These functions see only arrays, and run on workers."""

from dataclasses import dataclass

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.lasso.least_squares import COLLINEAR, root_mean_square, standardised_coefficients
from bsdb_glmnet.lasso.scaled import quantile_level, solve_scaled
from bsdb_glmnet.lasso.solve import Block, Solutions, free_start, lasso


@dataclass(frozen=True)
class NodeDesign:
    """What every block shares. `columns` may be a Gram root with fewer rows than the real `n`.

    `chance` is, for each column, the size of its chance correlations over that for independent rows of equal weight.
    """

    columns: Floats
    sizes: Floats
    controls: Bools  # an independent part of them
    penalised: Bools
    n: int
    largest_group: int
    chance: Floats


@dataclass(frozen=True)
class NodeTuning:
    """For each target: sigma_x, and the scaled Lasso's columns, which make a good working set."""

    sigma_x: Floats
    likely: list[Ints]
    aliases: dict[int, list[int]]


@dataclass(frozen=True)
class BlockScores:
    """`directions` are the residuals r = X kappa, or kappa itself if the design is a Gram root."""

    directions: Floats
    leakage: Floats
    aliases: dict[int, list[int]]


def paper_lambda(sigma_x: Floats, n: int, p: int) -> Floats:
    """lambda_j = sigma_x sqrt(2 log p / n)."""
    return sigma_x * np.sqrt(2 * np.log(p) / n)


def _exact_fits(design: NodeDesign, targets: Ints, fits: Solutions) -> dict[int, list[int]]:
    """The targets that a few of their regression's active columns reproduce."""
    aliases = {}
    for i in np.flatnonzero(fits.refit_sizes <= COLLINEAR * design.sizes[targets]).tolist():
        target, active = int(targets[i]), fits.support(i)
        shares = standardised_coefficients(design.columns[active], design.sizes[active], design.columns[target])
        needed = active[np.abs(shares) > COLLINEAR * design.sizes[target]]
        if len(needed) <= design.largest_group:
            aliases[target] = sorted(needed.tolist())
    return aliases


def tune_block(design: NodeDesign, targets: Ints) -> NodeTuning:
    """The scaled Lasso of each target on the other columns."""
    others = design.penalised.sum() - design.penalised[targets]
    levels = np.array([quantile_level(design.n, m) for m in others.tolist()]) * design.chance[targets]
    fits = solve_scaled(Block.nodewise(design.columns, design.sizes, design.controls, targets), levels)
    likely = [fits.support(i).copy() for i in range(len(targets))]
    return NodeTuning(root_mean_square(fits.residuals), likely, _exact_fits(design, targets, fits))


def leakage(design: NodeDesign, targets: Ints, residuals: Floats) -> Floats:
    """max over k of |w'X_k| / n on standardised columns.

    It is the share of column k's effect that lands in the target's estimate if the Lasso misses k.
    """
    rows = np.arange(len(targets))
    products = residuals @ design.columns.T
    np.abs(products, out=products)
    products /= np.where(design.sizes > 0, design.sizes, 1.0)
    own = np.maximum(products[rows, targets], np.finfo(float).tiny)
    products[rows, targets] = 0.0
    return products.max(axis=1) / own


def nodewise_scores(
    design: NodeDesign, targets: Ints, free: Bools, lams: Floats, likely: list[Ints] | None
) -> BlockScores:
    """kappa: the Lasso of X_j on the other columns at lambda_j, with penalty factor 0 on `free`.

    With only the controls free, this is the debiased Lasso's gamma.
    """
    fits = lasso(Block.nodewise(design.columns, design.sizes, free, targets), lams, likely)
    directions = fits.residuals
    if design.columns.shape[1] < design.n:
        directions = -fits.dense(len(design.columns))
        directions[np.arange(len(targets)), targets] = 1.0
    return BlockScores(directions, leakage(design, targets, fits.residuals), _exact_fits(design, targets, fits))


def known_precision_scores(design: NodeDesign, targets: Ints, free: Bools, theta: Floats) -> BlockScores:
    """r = X Theta_j with the `free` columns other than j projected out. `theta` holds the targets' rows."""
    block = Block(design.columns, design.sizes, free, theta @ design.columns, targets)
    residuals = free_start(block, np.zeros(len(targets))).residuals
    return BlockScores(residuals, leakage(design, targets, residuals), {})


def normalise(residuals: Floats, target_columns: Floats) -> Floats:
    """w = n r / <X_j, r>, so that w'X_j = n."""
    n = residuals.shape[1]
    return residuals * (n / np.einsum("ij,ij->i", residuals, target_columns))[:, None]
