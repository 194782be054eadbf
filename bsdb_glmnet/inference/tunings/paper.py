"""The published tuning, and the signs that strong signals have defeated it."""

from dataclasses import replace

import numpy as np

from bsdb_glmnet.arrays import Bools
from bsdb_glmnet.data.working.design import Design, Response
from bsdb_glmnet.inference.diagnostics import Checks, Concern, Diagnostics
from bsdb_glmnet.inference.noise.refit import Refit, noise_level
from bsdb_glmnet.inference.selection.first_stage import (
    SUPPORT_LOAD,
    FirstStage,
    lasso_stage,
    rate,
    response_scaled_lasso,
)
from bsdb_glmnet.inference.selection.strong_set import prune, strong_set
from bsdb_glmnet.inference.tunings.base import Tuning
from bsdb_glmnet.lasso.least_squares import COLLINEAR
from bsdb_glmnet.lasso.scaled import quantile_level
from bsdb_glmnet.lasso.solve import single_lasso

_PASSES = 4
_NOISE_RATIO = 1.5
_MISSED_RATIO = 1.25  # lower, because unlike sigma_init a refit's noise level carries no shrinkage
# The search for strong signals doubles the cost of a small fit, so it runs only if the scaled Lasso's own refit is
# this far below the geometric mean of sigma_init and sigma, the support is half as large as is safe, or one more
# column would explain this share of the residual.
_SUSPECT, _SUSPECT_SHARE = 1.3, 0.17


def _best_addition(design: Design, fit: Refit) -> float:
    """The largest share of the refit's residual sum of squares that one more column would explain."""
    whole = design.n * design.sizes**2
    outside = whole - ((fit.basis @ design.columns.T) ** 2).sum(axis=0)
    new = outside > COLLINEAR**2 * whole
    return float(((design.columns @ fit.residual)[new] ** 2 / outside[new]).max(initial=0) / (fit.df * fit.sigma**2))


def _strong_noise(design: Design, response: Response, controls: Bools) -> float:
    """That of least squares on the strong set. In place of a search, a Lasso beside it proposes more columns."""
    y, strong = response.values, strong_set(design, response, controls)
    level = quantile_level(design.n, design.p_in_use - int(design.controls.sum()))
    for _ in range(_PASSES):
        lam = level * noise_level(design, response, strong)
        candidates = np.flatnonzero(single_lasso(design.lasso_columns, strong, y, lam))
        if len(candidates) >= design.n - design.intercept:
            break  # a saturated fit has no residual to prune by
        previous, strong = strong, prune(design, y, candidates, controls)
        if np.array_equal(previous, strong):
            break
    return noise_level(design, response, strong)


def _refit_noise(design: Design, response: Response, stage: FirstStage, fit: Refit) -> float:
    """The noise level of least squares on the support or, if that seems to lack strong signals, on those."""
    if stage.sigma_init <= _NOISE_RATIO * fit.sigma and (
        np.sqrt(stage.sigma_init * fit.sigma) > _SUSPECT * stage.sigma_refit
        or stage.load(design) > SUPPORT_LOAD / 2
        or _best_addition(design, fit) > _SUSPECT_SHARE
    ):
        return min(fit.sigma, _strong_noise(design, response, stage.free))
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
        stage = lasso_stage(design, response, 2 * scaled.sigma * rate(design), controls, start)
        return replace(stage, sigma_init=scaled.sigma, sigma_refit=scaled.sigma_refit)

    def check(self, design: Design, response: Response, stage: FirstStage, fit: Refit) -> Checks:
        if self.lam is not None:
            return Checks()
        lowest = _refit_noise(design, response, stage, fit)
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
                f"The Lasso has missed a strong signal: its support leaves a noise level of {fit.sigma:.3g}, and other "
                f"columns leave {lowest:.3g}. Intervals for columns correlated with it may miss."
            )
        else:
            return Checks(figures)
        return Checks(figures, (Concern(self.remedy(), brief, detail),))
