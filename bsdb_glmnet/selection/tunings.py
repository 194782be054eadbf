"""The ways to choose the lambdas: the paper's, cross-validation, and our adaptive tuning."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np
from scipy.special import fdtrc

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.constants import ADAPTIVE
from bsdb_glmnet.design.design import Design, Response
from bsdb_glmnet.design.refit import LeastSquaresScores, noise_level, refit, require_noise
from bsdb_glmnet.diagnostics import Checks, Concern, Diagnostics
from bsdb_glmnet.lasso.cross_validation import cross_validate, draw_folds
from bsdb_glmnet.lasso.least_squares import COLLINEAR, Refit, independent
from bsdb_glmnet.lasso.scaled import quantile_level
from bsdb_glmnet.lasso.solve import single_lasso
from bsdb_glmnet.phrasing import listed, option
from bsdb_glmnet.selection import factors
from bsdb_glmnet.selection.first_stage import (
    SUPPORT_LOAD,
    FirstStage,
    lasso_stage,
    rate,
    response_scaled_lasso,
)
from bsdb_glmnet.selection.search import refine
from bsdb_glmnet.selection.strong_set import Selection, StrongSets, confounders, prune
from bsdb_glmnet.streams import random_stream

_PAPER_FACTOR = 2.0
_PASSES = 4
_NOISE_RATIO = 1.5
_MISSED_RATIO = 1.25  # lower, because unlike sigma_init a refit's noise level carries no shrinkage
# The search for strong signals doubles the cost of a small fit, so it runs only if the scaled Lasso's own refit is
# this far below the geometric mean of sigma_init and sigma, the support is half as large as is safe, or one more
# column would explain this share of the residual.
_SUSPECT, _SUSPECT_SHARE = 1.3, 0.17


@dataclass(frozen=True)
class Tuning(ABC):
    """`lam` is the user's lambda, if there is one. The methods' defaults are the paper's."""

    lam: float | None = None
    seed: int = 0
    strong_sets: StrongSets = field(default_factory=StrongSets)

    title: ClassVar[str]
    wants_second_opinion: ClassVar[bool] = True
    prefers_least_squares: ClassVar[bool] = False  # for a combination, where the rows allow it

    @property
    def assumes_independence(self) -> bool:
        """Whether lambda comes from a formula that holds for independent rows only."""
        return self.lam is None

    @abstractmethod
    def first_stage(
        self, design: Design, response: Response, controls: Bools, start: FirstStage | None = None
    ) -> FirstStage:
        """The Lasso of the response. `controls` are an independent part of the design's.

        The stage of a similar problem on the same columns can `start` its Lassos, which changes no result.
        """

    def unpenalised_targets(self, design: Design, targets: Ints, least_squares: LeastSquaresScores) -> Bools:
        """The targets whose lambda_j is zero."""
        return np.zeros(len(targets), bool)

    def node_factors(self, unexplained: Floats, n: int) -> Floats:
        """What multiplies the paper's lambda_j, given sigma_x as a share of the target column's size."""
        return np.ones(len(unexplained))

    def remedy(self, otherwise: str = "") -> str:
        """What to do about a sign of trouble that a better tuning would mend."""
        return f"Use {option('tuning', 'adaptive')}"

    def check(self, design: Design, response: Response, stage: FirstStage, fit: Refit) -> Checks:
        """The signs of trouble that belong to this tuning."""
        return Checks()


def _best_addition(design: Design, fit: Refit) -> float:
    """The largest share of the refit's residual sum of squares that one more column would explain."""
    whole = design.n * design.sizes**2
    outside = whole - (design.columns.products(fit.basis) ** 2).sum(axis=0)
    new = outside > COLLINEAR**2 * whole
    return float(
        (design.columns.products(fit.residual)[new] ** 2 / outside[new]).max(initial=0) / (fit.df * fit.sigma**2)
    )


def _strong_noise(design: Design, response: Response, controls: Bools, strong: Bools) -> float:
    """That of least squares on the strong set. In place of a search, a Lasso beside it proposes more columns."""
    y = response.values
    level = quantile_level(design.n, design.p_in_use - int(design.controls.sum()))
    for _ in range(_PASSES):
        lam = level * noise_level(design, response, strong)
        candidates = np.flatnonzero(single_lasso(design.lasso_columns, strong, y, lam))
        if len(candidates) >= design.n - design.spent - design.intercept:
            break  # a saturated fit has no residual to prune by
        previous, strong = strong, prune(design, y, candidates, controls)
        if np.array_equal(previous, strong):
            break
    return noise_level(design, response, strong)


def _refit_noise(design: Design, response: Response, stage: FirstStage, fit: Refit, sets: StrongSets) -> float:
    """The noise level of least squares on the support or, if that seems to lack strong signals, on those."""
    if stage.sigma_init <= _NOISE_RATIO * fit.sigma and (
        np.sqrt(stage.sigma_init * fit.sigma) > _SUSPECT * stage.sigma_refit
        or stage.load(design) > SUPPORT_LOAD / 2
        or _best_addition(design, fit) > _SUSPECT_SHARE
    ):
        return min(fit.sigma, _strong_noise(design, response, stage.free, sets.of(design, response, stage.free)))
    return fit.sigma


class PaperTuning(Tuning):
    title = "paper (scaled Lasso)"

    def first_stage(
        self, design: Design, response: Response, controls: Bools, start: FirstStage | None = None
    ) -> FirstStage:
        """lambda = 2 sigma_init sqrt(log p / n), with sigma_init from the scaled Lasso."""
        if self.lam is not None:
            return lasso_stage(design, response, self.lam, controls, start)
        scaled = response_scaled_lasso(design, response, start=start)
        stage = lasso_stage(design, response, _PAPER_FACTOR * scaled.sigma * rate(design), controls, start)
        return replace(stage, sigma_init=scaled.sigma, sigma_refit=scaled.sigma_refit)

    def check(self, design: Design, response: Response, stage: FirstStage, fit: Refit) -> Checks:
        if self.lam is not None:
            return Checks()
        lowest = _refit_noise(design, response, stage, fit, self.strong_sets)
        ratio, missed = (level / lowest if lowest > 0 else np.nan for level in (stage.sigma_init, fit.sigma))
        figures = Diagnostics(noise_ratio=float(ratio), missed_ratio=float(missed))
        if ratio > _NOISE_RATIO:
            brief = "strong signals have inflated lambda, and intervals may miss badly"
            detail = (
                f"The first-stage noise level ({stage.sigma_init:.3g}) is {ratio:.1f} times that of a refit "
                f"({lowest:.3g}): {brief}."
            )
        elif missed > _MISSED_RATIO:
            brief = "the Lasso has missed a strong signal"
            detail = (
                f"The Lasso has missed a strong signal (its support leaves a noise level of {fit.sigma:.3g}, and other "
                f"columns leave {lowest:.3g}), so intervals for columns correlated with it may miss."
            )
        else:
            return Checks(figures)
        return Checks(figures, (Concern(self.remedy(), brief, detail),))


class CrossValidatedTuning(Tuning):
    title = "cv (10-fold cross-validation)"

    @property
    def assumes_independence(self) -> bool:
        return False  # the folds keep clusters whole

    def first_stage(
        self, design: Design, response: Response, controls: Bools, start: FirstStage | None = None
    ) -> FirstStage:
        lam = 0.0 if design.controls.all() else self._least_error(design, response, controls)
        return lasso_stage(design, response, lam, controls, start)

    def _least_error(self, design: Design, response: Response, controls: Bools) -> float:
        """The lambda of least 10-fold error, among those whose support leaves half the degrees of freedom."""
        # glmnet ends its path once nearly all of y is explained, which a strong control would do at once.
        y = refit(design, response.values, controls).residual
        require_noise(design, response, y, controls)
        folds = draw_folds(design.dependence.count, random_stream(self.seed, "folds"))[design.dependence.units]
        columns, free, intercept = design.columns[:], design.controls, design.intercept  # glmnet's path needs all
        if intercept and design.root_weights is not None:
            columns, free, intercept = np.vstack([columns, design.ones]), np.append(free, True), False
        cv = cross_validate(columns, y, folds, factors=1.0 - free, standardize=False, intercept=intercept)
        selected = np.count_nonzero(cv.path.coef[:, ~free[cv.path.used]], axis=1)
        errors = np.where(2 * selected <= design.n - controls.sum(), cv.error, np.inf)
        return float(cv.path.lams[np.argmin(errors)])

    def check(self, design: Design, response: Response, stage: FirstStage, fit: Refit) -> Checks:
        if not (stage.support & ~design.controls).any():
            return Checks()
        concern = Concern(
            self.remedy(),
            "a cross-validated lambda admits noise columns, so intervals often miss",
            "Cross-validation tunes lambda for prediction and admits noise columns, so the intervals of the "
            "larger coefficients often miss.",
        )
        return Checks(concerns=(concern,))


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
    factor = _PAPER_FACTOR if design.has_feedback else ADAPTIVE.lambda_factor  # a chance column then biases a lag
    stage = lasso_stage(design, response, factor * sigma * rate(design), free, start, without=out)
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
    """Finds the strong signals first, so that they inflate neither sigma nor lambda. See `constants.py`."""

    title = "adaptive (our extension of the paper)"
    wants_second_opinion, prefers_least_squares = False, True

    def first_stage(
        self, design: Design, response: Response, controls: Bools, start: FirstStage | None = None
    ) -> FirstStage:
        """The strong set goes unpenalised, and sets the noise level behind lambda.

        Its search always begins afresh, since where a search ends depends on where it begins.
        """
        y = response.values

        def select(fixed: Bools) -> tuple[Selection, Design, Floats]:
            return refine(design, y, fixed, self.strong_sets.of(design, response, fixed)), design, y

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
            design.n - design.absorbed - design.spent - design.intercept - least_squares.rank + 1,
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
            f"The levels of {names} explain the response but would use up most of the rows, so they compete one by "
            "one and can bias the columns that differ between levels.",
        )
        return Checks(concerns=(concern,))


TUNINGS: dict[str, type[Tuning]] = {"paper": PaperTuning, "cv": CrossValidatedTuning, "adaptive": AdaptiveTuning}
