"""The correction scores of one block of targets. These functions see only arrays, and run on workers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.data.working.aliasing import is_incidental
from bsdb_glmnet.lasso.least_squares import COLLINEAR, cosines_of, root_mean_square, standardised_coefficients
from bsdb_glmnet.lasso.problems import Block, Columns, Solutions, free_start
from bsdb_glmnet.lasso.scaled import quantile_level, solve_scaled
from bsdb_glmnet.lasso.solve import lasso, lasso_from

NodeFactors = Callable[[Floats, int], Floats]


@dataclass(frozen=True)
class NodeDesign:
    """What every block shares. `columns` may be a Gram root with fewer rows than the real `n`.

    `chance` is, for each column, the size of its chance correlations over that for independent rows of equal weight.
    """

    columns: Columns
    controls: Bools  # an independent part of them
    penalised: Bools
    n: int
    largest_group: int
    chance: Floats


@dataclass(frozen=True)
class NodeTuning:
    """For each target: sigma_x, and the scaled Lasso's columns, which make a good working set."""

    sigma_x: Floats
    likely: Ints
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
    aliases, (columns, sizes, _, _) = {}, design.columns
    for i in np.flatnonzero(fits.refit_sizes <= COLLINEAR * sizes[targets]).tolist():
        target, active = int(targets[i]), fits.support(i)
        shares = standardised_coefficients(columns[active], sizes[active], columns[target])
        needed = active[np.abs(shares) > COLLINEAR * sizes[target]]
        if len(needed) <= design.largest_group:
            aliases[target] = sorted(needed.tolist())
    return aliases


def tune_block(design: NodeDesign, targets: Ints) -> NodeTuning:
    """The scaled Lasso of each target on the others. An exact fit leaves no lambda, so even an accident counts."""
    others = design.penalised.sum() - design.penalised[targets]
    levels = np.array([quantile_level(design.n, m) for m in others.tolist()]) * design.chance[targets]
    fits = solve_scaled(Block.nodewise(design.columns, design.controls, targets), levels)
    return NodeTuning(root_mean_square(fits.residuals), fits.supports(), _exact_fits(design, targets, fits))


def leakage(columns: Columns, targets: Ints, residuals: Floats, largest: Floats) -> Floats:
    """max over k of |w'X_k| / n on standardised columns, given the `largest` |r'X_k| / size among the others.

    It is the share of column k's effect that lands in the target's estimate if the Lasso misses k.
    """
    own = np.abs(np.einsum("ij,ij->i", residuals, columns.values[targets])) / columns.sizes[targets]
    return largest / np.maximum(own, np.finfo(float).tiny)


def nodewise_scores(design: NodeDesign, targets: Ints, free: Bools, lams: Floats, likely: Ints | None) -> BlockScores:
    """kappa: the Lasso of X_j on the other columns at lambda_j, with penalty factor 0 on `free`.

    With only the controls free, this is the debiased Lasso's gamma.
    """
    fits = lasso(Block.nodewise(design.columns, free, targets), lams, likely)
    directions = fits.residuals
    if design.columns.values.shape[1] < design.n:
        directions = -fits.dense(len(design.columns.values))
        directions[np.arange(len(targets)), targets] = 1.0
    leaks = leakage(design.columns, targets, fits.residuals, fits.largest)
    aliases = {
        target: others
        for target, others in _exact_fits(design, targets, fits).items()
        if not is_incidental(cosines_of(design.columns.values[[target, *others]]))
    }
    return BlockScores(directions, leaks, aliases)


class ScoresWithout:
    """One target's scores as different columns are left out. Each starts from the Lassos of the one before.

    The design has `p` columns in all, and `factors` are those of the paper's lambda_j.
    """

    def __init__(self, design: NodeDesign, target: int, p: int, factors: NodeFactors) -> None:
        self._design, self._target, self._p, self._factors = design, target, p, factors
        self._scaled: Floats | None = None

    def kappa(self, left_out: Bools, free: Bools) -> Floats:
        design, target, p = self._design, self._target, self._p
        columns, chance = design.columns._replace(sizes=design.columns.sizes * ~left_out), design.chance[target]
        block = Block.nodewise(columns, free, np.array([target]))
        scaled = solve_scaled(block, np.array([quantile_level(design.n, p) * chance]), self._scaled)
        sigma_x = root_mean_square(scaled.residuals)
        factors = self._factors(sigma_x / design.columns.sizes[target], design.n)
        lams = paper_lambda(sigma_x, design.n, p) * chance * factors
        self._scaled = scaled.dense(len(free))
        kappa = -lasso_from(block, lams, self._scaled).dense(len(free))[0]
        kappa[target] = 1.0
        return kappa


def known_precision_scores(design: NodeDesign, targets: Ints, free: Bools, theta: Floats) -> BlockScores:
    """r = X Theta_j with the `free` columns other than j projected out. `theta` holds the targets' rows."""
    block = Block(design.columns, free, theta @ design.columns.values, targets)
    residuals = free_start(block, np.zeros(len(targets))).residuals
    products = np.abs(residuals @ design.columns.values.T) / np.where(design.columns.sizes > 0, design.columns.sizes, 1)
    products[np.arange(len(targets)), targets] = 0.0
    return BlockScores(residuals, leakage(design.columns, targets, residuals, products.max(axis=1)), {})


def normalise(residuals: Floats, target_columns: Floats) -> Floats:
    """w = n r / <X_j, r>, so that w'X_j = n."""
    n = residuals.shape[1]
    return residuals * (n / np.einsum("ij,ij->i", residuals, target_columns))[:, None]
