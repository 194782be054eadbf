"""Our extension: find the strong signals first, so that they inflate neither sigma nor lambda.

The constants, which were chosen by simulation, are in `inference/constants.py`.
"""

from dataclasses import replace

import numpy as np
from scipy.special import fdtrc

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.data.working.design import Design, Response
from bsdb_glmnet.inference.constants import ADAPTIVE
from bsdb_glmnet.inference.diagnostics import Checks, Concern
from bsdb_glmnet.inference.noise.refit import Refit, noise_level, refit
from bsdb_glmnet.inference.scores.least_squares import LeastSquaresScores
from bsdb_glmnet.inference.selection import factors
from bsdb_glmnet.inference.selection.confounders import confounders
from bsdb_glmnet.inference.selection.first_stage import FirstStage, lasso_stage, rate
from bsdb_glmnet.inference.selection.search import refine
from bsdb_glmnet.inference.selection.strong_set import Selection, strong_set
from bsdb_glmnet.inference.tunings.base import Tuning
from bsdb_glmnet.lasso.least_squares import independent
from bsdb_glmnet.phrasing import listed, option


def allows_least_squares(design: Design) -> bool:
    return design.rows_per_column >= ADAPTIVE.rows_for_least_squares


def stage_after(
    design: Design, response: Response, selection: Selection, sigma: float, start: FirstStage | None = None
) -> FirstStage:
    """The Lasso at 1.15 sigma sqrt(log p / n), with no penalty on the strong and the hidden columns."""
    strong, hidden, out = selection.strong, selection.hidden, np.broadcast_to(selection.out, design.p)
    if not allows_least_squares(design):
        hidden = hidden | confounders(design, response.values, strong, strong & np.logical_not(selection.entered))
    free = independent(design.columns, strong | (hidden & ~out))
    stage = lasso_stage(design, response, ADAPTIVE.lambda_factor * sigma * rate(design), free, start, without=out)
    # The support holds noise columns by design, and a refit on them would understate sigma.
    return replace(
        stage,
        support=stage.support | strong,
        noise_columns=strong,
        beyond_doubt=strong,
        noise_inflation=1.0 if allows_least_squares(design) else selection.inflation,
        dummies=int(np.sum(selection.entered)),
    )


def _is_dense(strong: Refit, full: Refit) -> bool:
    """Whether the columns outside the strong set explain more than chance."""
    rest = strong.df - full.df
    ratio = (strong.df * strong.sigma**2 / full.sigma**2 - full.df) / max(rest, 1)
    return rest < 1 or fdtrc(rest, full.df, max(ratio, 0.0)) < ADAPTIVE.dense_level


class AdaptiveTuning(Tuning):
    title = "adaptive (our extension of the paper)"
    wants_second_opinion = False

    def first_stage(
        self, design: Design, response: Response, controls: Bools, start: FirstStage | None = None
    ) -> FirstStage:
        """The strong set goes unpenalised, and sets the noise level behind lambda.

        Its search always begins afresh, since where a search ends depends on where it begins.
        """
        y = response.values

        def select(fixed: Bools) -> tuple[Selection, Design, Floats]:
            return refine(design, y, fixed, strong_set(design, response, fixed)), design, y

        selection = factors.with_factors(design, controls, select, design.n)
        strong, sigma = selection.strong, noise_level(design, response, selection.strong)
        stage = replace(stage_after(design, response, selection, sigma, start), sigma_init=sigma)
        if not allows_least_squares(design):
            return stage
        everything = design.in_use
        dense = _is_dense(refit(design, y, strong), refit(design, y, everything))
        exact = dense or design.rows_per_column >= ADAPTIVE.rows_for_nothing_else
        return replace(stage, noise_columns=everything, least_squares=exact, student=True)

    def unpenalised_targets(self, design: Design, targets: Ints, least_squares: LeastSquaresScores) -> Bools:
        """Where the rows allow least squares, only a target that is unrelated to the other columns keeps a penalty.

        What it takes up of their effects then has no common direction, and is as harmless as noise.
        """
        if not allows_least_squares(design):
            return np.zeros(len(targets), bool)
        others, df = (
            max(least_squares.rank - 1, 1),
            design.n - design.absorbed - design.intercept - least_squares.rank + 1,
        )
        ratio = np.maximum(least_squares.variance_inflation(targets) - 1, 0) * df / others
        return fdtrc(others, df, ratio) < ADAPTIVE.related_level

    def node_factors(self, unexplained: Floats, n: int) -> Floats:
        """A column that others predict well takes up more of their effects, and so gets a smaller penalty.

        With more rows the first stage misses less, and the factor moves toward a larger one that is the same for all.
        """
        share = np.clip(np.log(n / ADAPTIVE.few_rows) / np.log(ADAPTIVE.many_rows / ADAPTIVE.few_rows), 0, 1)
        with_few_rows = ADAPTIVE.few_rows_factor * unexplained**ADAPTIVE.unexplained_power
        return with_few_rows ** (1 - share) * ADAPTIVE.many_rows_factor**share

    def remedy(self, otherwise: str = "") -> str:
        return otherwise

    def check(self, design: Design, response: Response, stage: FirstStage, fit: Refit) -> Checks:
        if stage.noise_columns.all():
            return Checks()
        groups = [each for each in factors.open_factors(design) if not stage.noise_columns[each].all()]
        strong = independent(design.columns, stage.noise_columns)
        wanted = factors.explaining_response(design, response.values, groups, strong)
        crowded = [each for each in wanted if not factors.admit(strong, [each], design.n)[each].all()]
        if not crowded:
            return Checks()
        names = listed(design.terms.sources[design.terms.origin[design.kept[[each[0] for each in crowded]]]], 3)
        concern = Concern(
            f"Merge levels, or name the column in {option('controls')}",
            f"{names} matters, but has too many levels to enter whole",
            f"The levels of {names} explain the response, but together they would use up most of the rows. They "
            "compete one by one, and can bias the columns that differ between levels.",
        )
        return Checks(concerns=(concern,))
