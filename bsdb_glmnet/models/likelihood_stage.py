"""The first stage of a likelihood: its strong set, and the adaptive tuning on that fit's working response."""

from dataclasses import dataclass, replace

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats, chunks, largest_first, sums_of_squares
from bsdb_glmnet.constants import ADAPTIVE
from bsdb_glmnet.dependence.base import INDEPENDENT
from bsdb_glmnet.design.absorbed import within_strata
from bsdb_glmnet.design.design import Design
from bsdb_glmnet.design.refit import refit, require_freedom, working_model
from bsdb_glmnet.errors import ConvergenceError
from bsdb_glmnet.lasso.least_squares import project_out, span
from bsdb_glmnet.likelihoods.base import Likelihood
from bsdb_glmnet.likelihoods.maximum import SUSPECT, Fit, maximum_likelihood, tamed
from bsdb_glmnet.likelihoods.penalised import likelihood_lasso
from bsdb_glmnet.models.likelihood import LikelihoodModel
from bsdb_glmnet.models.linearised import Linearised, Problem
from bsdb_glmnet.phrasing import listed
from bsdb_glmnet.selection.factors import with_factors
from bsdb_glmnet.selection.first_stage import FirstStage, rate
from bsdb_glmnet.selection.search import Stepwise, as_found, criterion
from bsdb_glmnet.selection.strong_set import Selection
from bsdb_glmnet.selection.subsets import Candidates, Pairs, Subset
from bsdb_glmnet.selection.tunings import stage_after
from bsdb_glmnet.threads import cached_property

_LAMBDA_FACTOR = 0.9  # of sd(y) sqrt(log p / n): generous, as pruning follows
_ROUGH = 1e-2  # standard errors; enough to compare deviances
_CLUSTER_PASSES, _DISPERSION_PASSES = 2, 5


@dataclass(frozen=True)
class _Trial:
    problem: Problem
    fixed: Bools
    members: list[int]
    fit: Fit
    criterion: float

    @cached_property
    def linear(self) -> Linearised:
        return self.problem.linearised(self.fit)

    @cached_property
    def subset(self) -> Subset:
        """Its RSS over the linearised model's variance approximates the deviance."""
        design = self.linear.design
        if lost := [member for member in self.members if not design.sizes[member]]:
            raise ConvergenceError(
                f"Nearly all the variance of {listed(design.names_of(np.array(lost)))} is in rows whose outcome the "
                "fit is certain of. Correct its wild values, or take its logarithm."
            )
        return Subset(Candidates(design, self.linear.response.values, self.fixed), self.members)


class DevianceSearch(Stepwise[_Trial]):
    """Minimises the deviance of Firth's fit plus 2 log p for each member, times the member's `inflation`."""

    least_gain = _ROUGH

    def __init__(self, problem: Problem, fixed: Bools, inflation: Floats) -> None:
        design = problem.design
        self._problem, self._fixed = problem, fixed
        self._inflation, self._prices = inflation, ADAPTIVE.deviance_price * np.log(design.p_in_use) * inflation
        self._first = problem.has_intercept + int(fixed.sum())
        self.most = max(min(problem.likelihood.events, (design.n - design.absorbed - self._first) // 2), 1)

    def trial(self, members: list[int], near: _Trial | None = None, rss: float = np.nan) -> _Trial:
        chosen = [*np.flatnonzero(self._fixed), *members]
        start = self._problem.start(len(chosen))
        if near is not None:
            known = dict(zip(near.members, near.fit.coef[self._first :], strict=True))
            start = np.append(near.fit.coef[: self._first], [known.get(j, 0.0) for j in members])
        fit = self._problem.fit_from(chosen, start, _ROUGH)
        return _Trial(self._problem, self._fixed, members, fit, fit.deviance + float(self._prices[members].sum()))

    def prices(self, now: _Trial) -> Floats:
        return now.linear.sigma**2 * self._prices

    def weakest(self, now: _Trial) -> int:
        return int(((now.fit.coef / now.fit.std_error)[self._first :] ** 2 / self._inflation[now.members]).argmin())

    def leap(self, now: _Trial) -> _Trial:
        if len(now.members) + 2 > self.most:
            return now
        pair, gain = now.subset.best_pair(Pairs(now.subset))
        return self.trial(now.members + pair, now) if gain > self.prices(now)[pair].sum() / 2 else now

    def _proposed(self) -> list[int]:
        design, likelihood = self._problem.design, self._problem.likelihood
        spread = likelihood.at(np.full(design.n, likelihood.first_intercept())).residual.std()
        lam = _LAMBDA_FACTOR * spread * max(rate(design), design.n**-0.5)
        # Fixed columns that separate the outcomes would leave the Lasso nothing to explain, and no finite solution.
        none = np.zeros(len(self._fixed), bool)
        coef = likelihood_lasso(design.columns, none, likelihood, lam, self._problem.has_intercept, design.in_use)[0]
        sizes = np.abs(coef) * design.sizes * ~self._fixed
        largest = largest_first(sizes, min(self.most, int(np.count_nonzero(sizes))))
        return self._problem.beyond(largest, self._fixed).tolist()

    def _with_wild_columns(self, now: _Trial) -> _Trial:
        """A wild cell hides its column from a step that starts at zero, so the column is judged by its other cells."""
        design, point = self._problem.design, now.fit.point
        reach = np.maximum(design.highs - design.means, design.means - design.lows) / design.scale
        spiky = (reach > SUSPECT * design.sizes) & design.in_use & ~design.two_valued & ~self._fixed
        outside, basis = np.setdiff1d(np.flatnonzero(spiky), now.members), span(point.root(now.fit.columns))
        for some in (outside[run] for run in chunks(len(outside), design.n)):
            places, tame = tamed(design.columns[some])
            variances = sums_of_squares(project_out(point.root(tame), basis))
            for column in some[places][
                (tame @ now.fit.residual) ** 2 > self._prices[some[places]] * variances
            ].tolist():
                held = self._fixed | np.isin(np.arange(design.p), now.members)
                if len(now.members) < self.most and len(self._problem.beyond(np.array([column]), held)):
                    trial = self.trial([*now.members, column], now)
                    now = self.descend(trial) if trial.criterion < now.criterion else now
        return now

    def strong_set(self) -> Bools:
        best = now = self.trial(self._proposed())
        while now.members and now.fit.deviance < best.criterion:
            now = self.trial(np.delete(now.members, self.weakest(now)).tolist(), now)
            best = min(now, best, key=criterion)
        best = self._with_wild_columns(self.descend(best))
        # One step from zero overshoots where a few unlikely outcomes carry a column, so such a column gets a real fit.
        while len(best.members) < self.most and (worth := best.subset.gains - self.prices(best)).max() > 0:
            best = self.trial([*best.members, int(worth.argmax())], best)
        strong = self._fixed.copy()
        strong[best.members] = True
        return strong


def strong_set(problem: Problem, fixed: Bools) -> Bools:
    """A column's price rises with the dispersion and with its design effect, first as the fixed columns leave them."""
    dependence = problem.design.dependence
    is_related = dependence.first_working.ratio > 0
    passes = _DISPERSION_PASSES if problem.likelihood.may_be_overdispersed else _CLUSTER_PASSES if is_related else 0
    if not passes:
        return DevianceSearch(problem, fixed, np.ones(len(fixed))).strong_set()
    strong, working, effects = fixed, INDEPENDENT, np.ones(len(fixed))
    for _ in range(passes):
        fit = problem.firth_fit(strong)
        if is_related:
            linear = problem.linearised(fit)
            working = max(working, working_model(linear.design, linear.response.values, strong))
            effects = dependence.design_effects(working, linear.design.columns, linear.design.ones)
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
    exact = events >= ADAPTIVE.events_for_every_column * design.p_in_use and not design.is_crowded
    fitted = selection.strong | (exact & design.in_use)
    fit = problem.firth_fit(fitted)
    linear = problem.linearised(fit, standardize)
    working = working_model(linear.design, linear.response.values, fitted)
    sigma = linear.sigma * np.sqrt(max(problem.dispersion(fit), 1.0) / (1 + working.ratio))
    view = linear.design.whitened(working)
    response = view.response(linear.response)
    stage = stage_after(view.design, response, as_found(view.design, response.values, selection, sigma), sigma)
    return _model(problem, fit, linear, replace(stage, noise_columns=fitted, least_squares=exact).made_on(view))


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
