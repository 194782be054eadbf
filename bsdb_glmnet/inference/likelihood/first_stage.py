"""The first stage of a likelihood: the adaptive tuning on the working response of its strong set's fit."""

from dataclasses import replace

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats
from bsdb_glmnet.data.working.design import Design
from bsdb_glmnet.inference.constants import ADAPTIVE
from bsdb_glmnet.inference.likelihood.linearised import Linearised, Problem, within_strata
from bsdb_glmnet.inference.likelihood.model import LikelihoodModel
from bsdb_glmnet.inference.likelihood.search import DevianceSearch
from bsdb_glmnet.inference.noise.random_effects import Clusters, Whitened
from bsdb_glmnet.inference.noise.refit import refit, require_freedom
from bsdb_glmnet.inference.selection.factors import with_factors
from bsdb_glmnet.inference.selection.first_stage import FirstStage
from bsdb_glmnet.inference.selection.search import as_found
from bsdb_glmnet.inference.selection.strong_set import Selection
from bsdb_glmnet.inference.tunings.adaptive import stage_after
from bsdb_glmnet.likelihoods.base import Likelihood
from bsdb_glmnet.likelihoods.maximum import Fit, maximum_likelihood
from bsdb_glmnet.likelihoods.penalised import likelihood_lasso

_CLUSTER_PASSES, _DISPERSION_PASSES = 2, 5


def _variance_ratio(linear: Linearised, chosen: Bools) -> float:
    return Clusters.of(linear.design).variance_ratio(refit(linear.design, linear.response.values, chosen))


def strong_set(problem: Problem, fixed: Bools) -> Bools:
    """A column's price rises with the dispersion and with its design effect, first as the fixed columns leave them."""
    is_clustered = problem.design.clusters is not None
    passes = _DISPERSION_PASSES if problem.likelihood.may_be_overdispersed else _CLUSTER_PASSES if is_clustered else 0
    if not passes:
        return DevianceSearch(problem, fixed, np.ones(len(fixed))).strong_set()
    strong, ratio, effects = fixed, 0.0, np.ones(len(fixed))
    for _ in range(passes):
        fit = problem.firth_fit(strong)
        if is_clustered:
            linear = problem.linearised(fit)
            ratio = max(ratio, _variance_ratio(linear, strong))
            effects = (1 + ratio * Clusters.of(linear.design).concentration(linear.design.columns)) / (1 + ratio)
        inflation = np.maximum(ADAPTIVE.effect_share * effects, 1.0) * max(problem.dispersion(fit), 1.0)
        previous, strong = strong, DevianceSearch(problem, fixed, inflation).strong_set()
        if np.array_equal(previous, strong):
            break
    return strong


def _model(problem: Problem, fit: Fit, linear: Linearised, stage: FirstStage) -> LikelihoodModel:
    return LikelihoodModel(
        linear.design, linear.response, stage, linear.unevenness, linear.sigma, problem=problem, fit=fit
    )


def _adaptive(problem: Problem, controls: Bools, standardize: bool) -> LikelihoodModel:
    def select(fixed: Bools) -> tuple[Selection, Design, Floats]:
        strong = strong_set(problem, problem.independent(fixed))
        linear = problem.linearised(problem.firth_fit(strong))
        return Selection(strong), linear.design, linear.response.values

    design, events = problem.design, problem.likelihood.events
    selection = with_factors(design, controls, select, rows=min(design.n - design.absorbed, 2 * events))
    exact = events >= ADAPTIVE.events_for_every_column * design.p_in_use and not design.outnumbers_clusters
    fitted = selection.strong | (exact & design.in_use)
    fit = problem.firth_fit(fitted)
    linear = problem.linearised(fit, standardize)
    seen, working, view = linear.design, linear.response, None
    sigma = linear.sigma * np.sqrt(max(problem.dispersion(fit), 1.0))
    if design.clusters is not None:
        ratio = _variance_ratio(linear, fitted)
        view = Whitened.of(seen, ratio)
        seen, working, sigma = view.design, view.response(working), sigma / np.sqrt(1 + ratio)
    selection = as_found(seen, working.values, selection, sigma)
    stage = replace(stage_after(seen, working, selection, sigma), noise_columns=fitted, least_squares=exact)
    return _model(problem, fit, linear, view.adopt(stage) if view else stage)


def _at_lambda(problem: Problem, controls: Bools, standardize: bool, lam: float) -> LikelihoodModel:
    """Linearised at Firth's fit on the Lasso's support; at lambda 0, at the maximum likelihood if there is one."""
    design, likelihood, levels = problem.design, problem.likelihood, int(problem.has_intercept)
    coef, fit = np.zeros(len(controls)), None
    if lam > 0:
        coef, intercept = likelihood_lasso(
            design.columns, controls, likelihood, lam, problem.has_intercept, design.in_use
        )
    support = (coef != 0) | design.controls | (design.in_use & (lam == 0))
    require_freedom(design, refit(design, np.zeros(design.n), support))
    kept = problem.independent(support)
    if lam == 0:
        fit = maximum_likelihood(problem.columns(kept), likelihood, problem.start(int(kept.sum())))
    is_maximum, fit = fit is not None, fit or problem.firth_fit(kept)
    if lam == 0:
        coef[kept], intercept = fit.coef[levels:], float(fit.coef[:levels].sum())
    linear = problem.linearised(fit, standardize)
    slopes = coef / design.scale
    if problem.has_intercept:  # the mean that gives the Lasso its own intercept
        mean = intercept + float((linear.design.means - design.means) @ slopes)
        linear = replace(linear, response=replace(linear.response, mean=mean))
    stage = FirstStage(lam * linear.sigma**2, controls, slopes * linear.design.scale, support, support)
    return replace(
        _model(problem, fit, linear, stage), is_maximum=is_maximum, lacks_maximum=lam == 0 and not is_maximum
    )


def likelihood_model(design: Design, likelihood: Likelihood, lam: float | None) -> LikelihoodModel:
    """By the adaptive tuning, or at the user's lambda."""
    problem = Problem(within_strata(design, likelihood.strata), likelihood)
    controls = problem.independent(design.controls)
    require_freedom(problem.design, refit(problem.design, np.zeros(design.n), controls))
    if lam is None:
        model = _adaptive(problem, controls, design.is_standardised)
    else:
        model = _at_lambda(problem, controls, design.is_standardised, lam)
    if likelihood.strata is None:
        return model
    return replace(model, design=replace(model.design, means=design.means))  # where the predictor is zero
