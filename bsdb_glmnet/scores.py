"""The correction scores: by the nodewise Lasso, by least squares, or from a known precision matrix."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.design.aliasing import Aliases, dependencies, find_aliases, is_incidental, largest_group
from bsdb_glmnet.design.design import Design
from bsdb_glmnet.design.refit import LeastSquaresScores
from bsdb_glmnet.errors import InputError
from bsdb_glmnet.lasso.columns import LassoColumns, Stored
from bsdb_glmnet.lasso.least_squares import (
    COLLINEAR,
    cosines_of,
    gram_root,
    independent,
    project_out,
    root_mean_square,
    span,
    standardised_coefficients,
)
from bsdb_glmnet.lasso.problems import Block, Solutions, free_start
from bsdb_glmnet.lasso.scaled import quantile_level, solve_scaled
from bsdb_glmnet.lasso.solve import lasso
from bsdb_glmnet.parallel import Runner
from bsdb_glmnet.phrasing import option
from bsdb_glmnet.selection.first_stage import FirstStage
from bsdb_glmnet.selection.tunings import Tuning
from bsdb_glmnet.threads import keep_last

NodeFactors = Callable[[Floats, int], Floats]
BLOCK = 64  # targets in a block: enough for an efficient matrix product, few enough to share out
_MANY_TARGETS = 2048  # from here blocks are twice as large, which saves about a tenth
FEW_TARGETS = 64  # for more, the time that stored columns save is worth their memory
TALL = 4  # with this many rows for each column, a Gram root is cheaper than the rows
_CACHE_BYTES = 128 * 2**20


@dataclass(frozen=True)
class NodeDesign:
    """What every block shares. `columns` may be a Gram root with fewer rows than the real `n`.

    `chance` is, for each column, the size of its chance correlations over that for independent rows of equal weight.
    """

    columns: LassoColumns
    controls: Bools  # an independent part of them
    penalised: Bools
    n: int
    largest_group: int
    chance: Floats
    has_feedback: bool = False


@dataclass(frozen=True)
class NodeTuning:
    """For each target: lambda_j, and the scaled Lasso's columns, which make a good working set."""

    lams: Floats
    likely: Ints
    aliases: dict[int, list[int]]


@dataclass(frozen=True)
class BlockScores:
    """`directions` are the residuals r = X kappa, or kappa itself if the design is a Gram root."""

    directions: Floats
    leakage: Floats
    aliases: dict[int, list[int]]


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


def tune_block(design: NodeDesign, targets: Ints, factors: NodeFactors) -> NodeTuning:
    """lambda_j = sigma_x sqrt(2 log p / n), times the tuning's `factors`, with sigma_x from a scaled Lasso.

    An exact fit leaves no lambda, so even an accidental one counts as an alias.
    """
    n, chance, others = design.n, design.chance[targets], design.penalised.sum() - design.penalised[targets]
    levels = np.array([quantile_level(n, m) for m in others.tolist()]) * chance
    fits = solve_scaled(Block.nodewise(design.columns, design.controls, targets), levels)
    sigma_x = root_mean_square(fits.residuals)
    paper = sigma_x * np.sqrt(2 * np.log(len(design.chance)) / n)
    tuned = paper * chance * factors(sigma_x / design.columns.sizes[targets], n)
    # With feedback, each persistent column that a score takes in by chance carries later noise back to the target.
    lams = np.maximum(tuned, paper * np.sqrt(chance) * design.has_feedback)
    return NodeTuning(lams, fits.supports(), _exact_fits(design, targets, fits))


def leakage(columns: LassoColumns, targets: Ints, residuals: Floats, largest: Floats) -> Floats:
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


def known_precision_scores(design: NodeDesign, targets: Ints, free: Bools, theta: Floats) -> BlockScores:
    """r = X Theta_j with the `free` columns other than j projected out. `theta` holds the targets' rows."""
    values = design.columns.values
    block = Block(design.columns, free, theta @ values if design.columns.is_array else values.combine(theta), targets)
    residuals = free_start(block, np.zeros(len(targets))).residuals
    products = np.abs(design.columns.products(residuals)) / np.where(design.columns.sizes > 0, design.columns.sizes, 1)
    products[np.arange(len(targets)), targets] = 0.0
    return BlockScores(residuals, leakage(design.columns, targets, residuals, products.max(axis=1)), {})


def normalise(residuals: Floats, target_columns: Floats) -> Floats:
    """w = n r / <X_j, r>, so that w'X_j = n."""
    n = residuals.shape[1]
    return residuals * (n / np.einsum("ij,ij->i", residuals, target_columns))[:, None]


@dataclass(frozen=True)
class Scores:
    """One entry for each target, on the working scale; NaN for the targets in `aliases`."""

    w: Floats
    lams: Floats
    leakage: Floats
    aliases: Aliases


@dataclass(frozen=True)
class _Job:
    """A block of targets. `lams` is None until `tuning` has set them, and `theta` None if unknown."""

    targets: Ints
    lams: Floats | None
    theta: Floats | None
    tuning: NodeTuning | None = None


def _score_block(design: NodeDesign, job: _Job, free: Bools, factors: NodeFactors) -> tuple[_Job, BlockScores]:
    """Returns the job with its tuning filled in, so that later responses skip that step."""
    if job.theta is not None:
        return job, known_precision_scores(design, job.targets, free, job.theta)
    lams, tuning = job.lams, job.tuning
    if lams is None:
        tuning = tune_block(design, job.targets, factors)
        lams = tuning.lams
    block = nodewise_scores(design, job.targets, free, lams, tuning.likely if tuning else None)
    return _Job(job.targets, lams, None, tuning), block


def require_rows_for_least_squares(design: Design, lams: Floats | None) -> None:
    if lams is not None and not lams.all() and design.p > design.n - design.intercept - design.absorbed:
        raise InputError(f"{option('lam_node', 0)} is least squares, which needs more rows than columns.")


def node_design(design: Design, unevenness: float, needs_rows: bool = False) -> NodeDesign:
    effects = design.dependence.chance(design.columns, design.ones)
    tall = not needs_rows and design.n >= TALL * design.p
    return NodeDesign(
        Stored(gram_root(design.columns[:])).for_lasso if tall else design.lasso_columns,
        independent(design.columns, design.controls),
        ~design.controls,
        design.n,
        largest_group(design),
        np.sqrt(unevenness * effects),
        design.has_feedback,
    )


class ScoreMaker:
    """`targets` are distinct places in `design.columns`; `lams` and `precision` are the user's, or None.

    Scores that are plain are those of the ordinary debiased Lasso. Targets that `are_sound` have no aliases.
    """

    def __init__(
        self,
        design: Design,
        targets: Ints,
        lams: Floats | None,
        precision: Floats | None,
        tuning: Tuning,
        is_plain: bool,
        unevenness: float = 1.0,
        are_sound: bool = False,
    ) -> None:
        design = replace(design, columns=design.columns.stored()) if len(targets) > FEW_TARGETS else design
        self._design, self._targets, self._tuning, self._is_plain = design, targets, tuning, is_plain
        require_rows_for_least_squares(design, lams)
        self._shared = node_design(design, unevenness, needs_rows=precision is not None)
        is_sparse = lams is None or bool(lams.all())
        self._aliases = {} if are_sound else find_aliases(design, targets, self._shared.largest_group, is_sparse)
        self._aliases |= {int(target): [] for target in targets[design.sizes[targets] == 0]}
        self._is_tuned = lams is None and precision is None
        self._least_squares = LeastSquaresScores(design)
        self._sound = np.array([target not in self._aliases for target in targets.tolist()], bool)
        self._unpenalised = np.zeros(len(targets), bool) if lams is None else self._sound & (lams == 0)
        if self._is_tuned:
            self._unpenalised[self._sound] = tuning.unpenalised_targets(
                design, targets[self._sound], self._least_squares
            )
        places = np.flatnonzero(self._sound & ~self._unpenalised)
        size = BLOCK if len(places) < _MANY_TARGETS else 2 * BLOCK
        self._places = [places[start : start + size] for start in range(0, len(places), size)]
        self._jobs = [
            _Job(targets[at], None if lams is None else lams[at], None if precision is None else precision[targets[at]])
            for at in self._places
        ]
        self._cache: dict[bytes | None, Scores] = {}

    def scores(self, stage: FirstStage, runner: Runner) -> Scores:
        """The scores that are orthogonal to the support, or for the debiased Lasso to the controls alone."""
        chosen = self._design.controls if self._is_plain else stage.support
        key = None if stage.least_squares and self._is_tuned else chosen.nonzero()[0].tobytes()
        found = self._cache.pop(key, None)
        if found is None:
            found = self._without_penalty(self._sound) if key is None else self._compute(chosen, runner)
        self._cache[key] = found  # the most recently used comes last
        keep_last(self._cache, max(_CACHE_BYTES // max(found.w.nbytes, 1), 1))
        return found

    def _without_penalty(self, places: Bools) -> Scores:
        """Those of least squares at `places`, and NaN elsewhere."""
        w = np.full((len(places), self._design.n), np.nan)
        if places.any():
            w[places] = self._least_squares.of(self._targets[places])
        return Scores(w, np.where(places, 0.0, np.nan), np.where(places, 0.0, np.nan), self._aliases)

    def _spanned(self, free: Bools) -> Aliases:
        """The targets outside `free` that lie in its span, and so have no score orthogonal to it."""
        columns, targets = self._shared.columns.values, self._targets[~free[self._targets]]
        basis, aliases = span(columns[free]), {}
        for start in range(0, len(targets), 16 * BLOCK):
            some = targets[start : start + 16 * BLOCK]
            left = root_mean_square(project_out(columns[some], basis))
            for target in some[left <= COLLINEAR * self._design.sizes[some]].tolist():
                aliases[target] = dependencies(columns, np.append(free.nonzero()[0], target)).get(target, [])
        return aliases

    def _compute(self, chosen: Bools, runner: Runner) -> Scores:
        design = self._design
        free = independent(design.columns, chosen)
        aliases = self._spanned(free) | dependencies(design.columns, chosen.nonzero()[0]) | self._aliases
        exact = self._without_penalty(self._unpenalised)
        w, lams, leakage = exact.w, exact.lams, exact.leakage
        jobs = [(job, free, self._tuning.node_factors) for job in self._jobs]
        for i, (job, block) in enumerate(runner.map(_score_block, self._shared, jobs, "Scores")):
            self._jobs[i], at = job, self._places[i]
            aliases = block.aliases | (job.tuning.aliases if job.tuning else {}) | aliases
            sound = np.array([target not in aliases for target in job.targets.tolist()])
            at, residuals = at[sound], block.directions[sound]
            if residuals.shape[1] < design.n:
                residuals = design.columns.combine(residuals)
            as_it_is = job.theta is not None and self._is_plain  # the paper leaves X Theta_j unscaled
            w[at] = residuals if as_it_is else normalise(residuals, design.columns[self._targets[at]])
            leakage[at] = block.leakage[sound]
            if job.lams is not None:
                lams[at] = job.lams[sound]
        return Scores(w, lams, leakage, aliases)
