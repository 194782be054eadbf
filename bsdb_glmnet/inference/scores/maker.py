"""Scores for all targets of one design, keeping whatever another response can reuse."""

from dataclasses import dataclass

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.data.working.aliasing import Aliases, dependencies, find_aliases, largest_group
from bsdb_glmnet.data.working.design import Design
from bsdb_glmnet.errors import InputError
from bsdb_glmnet.inference.noise.random_effects import Clusters
from bsdb_glmnet.inference.options import Options
from bsdb_glmnet.inference.scores import nodewise
from bsdb_glmnet.inference.scores.least_squares import LeastSquaresScores
from bsdb_glmnet.inference.scores.nodewise import BlockScores, NodeDesign, NodeTuning
from bsdb_glmnet.inference.selection.first_stage import FirstStage
from bsdb_glmnet.inference.tunings import Tuning
from bsdb_glmnet.lasso.least_squares import COLLINEAR, gram_root, independent, project_out, root_mean_square, span
from bsdb_glmnet.lasso.problems import Columns
from bsdb_glmnet.parallel import Runner
from bsdb_glmnet.phrasing import option

BLOCK = 64  # targets in a block: enough for an efficient matrix product, few enough to share out
_MANY_TARGETS = 2048  # from here blocks are twice as large, which saves about a tenth
_FEW_TARGETS = 64  # for more, the time that stored columns save is worth their memory
TALL = 4  # with this many rows for each column, a Gram root is cheaper than the rows
_CACHE_BYTES = 128 * 2**20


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


def _score_block(design: NodeDesign, job: _Job, free: Bools, tuner: Tuning) -> tuple[_Job, BlockScores]:
    """Returns the job with its tuning filled in, so that later responses skip that step."""
    if job.theta is not None:
        return job, nodewise.known_precision_scores(design, job.targets, free, job.theta)
    lams, tuning = job.lams, job.tuning
    if lams is None:
        tuning = nodewise.tune_block(design, job.targets)
        lams = nodewise.paper_lambda(tuning.sigma_x, design.n, len(design.chance)) * design.chance[job.targets]
        lams = lams * tuner.node_factors(tuning.sigma_x / design.columns.sizes[job.targets], design.n)
    block = nodewise.nodewise_scores(design, job.targets, free, lams, tuning.likely if tuning else None)
    return _Job(job.targets, lams, None, tuning), block


def require_rows_for_least_squares(design: Design, lams: Floats | None) -> None:
    if lams is not None and not lams.all() and design.p > design.n - design.intercept - design.absorbed:
        raise InputError(f"{option('lam_node', 0)} is least squares, which needs more rows than columns.")


def node_design(design: Design, unevenness: float, needs_rows: bool = False) -> NodeDesign:
    effects = np.ones(design.p) if design.clusters is None else Clusters.of(design).design_effects(design.columns)
    tall = not needs_rows and design.n >= TALL * design.p
    return NodeDesign(
        Columns.of(gram_root(design.columns)) if tall else design.lasso_columns,
        independent(design.columns, design.controls),
        ~design.controls,
        design.n,
        largest_group(design),
        np.sqrt(unevenness * effects),
    )


class ScoreMaker:
    """`targets` are distinct places in `design.columns`; `lams` and `precision` are the user's, or None.

    Targets that `are_sound` have already passed the search for aliases.
    """

    def __init__(
        self,
        design: Design,
        targets: Ints,
        lams: Floats | None,
        precision: Floats | None,
        options: Options,
        unevenness: float = 1.0,
        are_sound: bool = False,
    ) -> None:
        design = design.stored() if len(targets) > _FEW_TARGETS else design
        self._design, self._targets, self._options = design, targets, options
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
            self._unpenalised[self._sound] = options.tuner.unpenalised_targets(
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
        chosen = self._design.controls if self._options.method == "db" else stage.support
        key = None if stage.least_squares and self._is_tuned else chosen.nonzero()[0].tobytes()
        found = self._cache.pop(key, None)
        if found is None:
            found = self._without_penalty(self._sound) if key is None else self._compute(chosen, runner)
        self._cache[key] = found  # the most recently used comes last
        while len(self._cache) > 1 and len(self._cache) * found.w.nbytes > _CACHE_BYTES:
            del self._cache[next(iter(self._cache))]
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
        design, options = self._design, self._options
        free = independent(design.columns, chosen)
        aliases = self._spanned(free) | dependencies(design.columns, chosen.nonzero()[0]) | self._aliases
        exact = self._without_penalty(self._unpenalised)
        w, lams, leakage = exact.w, exact.lams, exact.leakage
        jobs = [(job, free, options.tuner) for job in self._jobs]
        for i, (job, block) in enumerate(runner.map(_score_block, self._shared, jobs, "Scores")):
            self._jobs[i], at = job, self._places[i]
            aliases = block.aliases | (job.tuning.aliases if job.tuning else {}) | aliases
            sound = np.array([target not in aliases for target in job.targets.tolist()])
            at, residuals = at[sound], block.directions[sound]
            if residuals.shape[1] < design.n:
                residuals = residuals @ design.columns
            as_it_is = job.theta is not None and options.method == "db"  # the paper leaves X Theta_j unscaled
            w[at] = residuals if as_it_is else nodewise.normalise(residuals, design.columns[self._targets[at]])
            leakage[at] = block.leakage[sound]
            if job.lams is not None:
                lams[at] = job.lams[sound]
        return Scores(w, lams, leakage, aliases)
