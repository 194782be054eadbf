"""Our extension to a response with two values: the adaptive procedure on the working response of a logistic fit."""

from dataclasses import replace

import numpy as np
from scipy.special import expit, ndtr

from bsdb_glmnet.arrays import Bools, Floats
from bsdb_glmnet.data.outcome import binary_outcome
from bsdb_glmnet.data.tables.table import Table
from bsdb_glmnet.data.working.design import Design, Response
from bsdb_glmnet.errors import TooFewEventsError
from bsdb_glmnet.inference.diagnostics import Concern
from bsdb_glmnet.inference.families.base import Family, LinearModel
from bsdb_glmnet.inference.noise.random_effects import Clusters, Whitened
from bsdb_glmnet.inference.noise.refit import refit, require_freedom
from bsdb_glmnet.inference.selection.factors import with_factors
from bsdb_glmnet.inference.selection.first_stage import FirstStage
from bsdb_glmnet.inference.selection.logistic import Linearised, LogisticSearch, firth_fit, model_columns
from bsdb_glmnet.inference.selection.search import as_found
from bsdb_glmnet.inference.selection.strong_set import Selection
from bsdb_glmnet.inference.tunings import Tuning
from bsdb_glmnet.inference.tunings.adaptive import stage_after
from bsdb_glmnet.lasso.least_squares import independent
from bsdb_glmnet.lasso.logistic import LogisticFit, fit_logistic, logistic_lasso
from bsdb_glmnet.phrasing import counted, option, quoted

_FEWEST_EVENTS, _FEW_EVENTS = 3, 15
_EVENTS_FOR_EVERY_COLUMN = 5  # for each column; Firth's fit of all of them is then close to unbiased
_EFFECT_SHARE = 0.75  # a missed effect shrinks every log odds ratio, so the price stays below what chance would ask


def _rarer(y: Floats) -> int:
    return int(min(y.sum(), len(y) - y.sum()))


def _concerns(y: Floats, separated: bool) -> tuple[Concern, ...]:
    brief = f"the rarer outcome occurs only {_rarer(y)} times"
    few = Concern(
        "Treat the results as exploratory, or get more rows",
        brief,
        f"{brief.capitalize()}, which is too few for normal intervals.",
    )
    apart = Concern(
        "Rely on the signs more than on the sizes",
        "the fitted columns separate the outcomes",
        "The fitted columns separate the outcomes, so the data put no upper limit on their effects. Firth's "
        "correction keeps the estimates finite, and the intervals' far ends are too near.",
    )
    return (few,) * (_rarer(y) < _FEW_EVENTS) + (apart,) * separated


def _separates(fit: LogisticFit, y: Floats) -> bool:
    return bool(fit.eta[y > 0].min() > fit.eta[y == 0].max())


def _variance_ratio(linear: Linearised, chosen: Bools) -> float:
    return Clusters.of(linear.design).variance_ratio(refit(linear.design, linear.response.values, chosen))


def _strong_set(design: Design, y: Floats, fixed: Bools) -> Bools:
    """With clusters, a column's price rises with its design effect, first as the fixed columns' residuals have it."""
    if design.clusters is None:
        return LogisticSearch(design, y, fixed, np.ones(design.p)).strong_set()
    strong, ratio = fixed, 0.0
    for _ in range(2):
        linear = Linearised.at(design, firth_fit(design, y, strong), standardize=False)
        ratio = max(ratio, _variance_ratio(linear, strong))
        effects = (1 + ratio * Clusters.of(linear.design).concentration(linear.design.columns)) / (1 + ratio)
        strong = LogisticSearch(design, y, fixed, np.maximum(_EFFECT_SHARE * effects, 1.0)).strong_set()
    return strong


def _as_model(linear: Linearised, stage: FirstStage, concerns: tuple[Concern, ...]) -> LinearModel:
    unevenness = float(np.mean(linear.design.ones**4))
    return LinearModel(linear.design, linear.response, stage, linear.sigma, unevenness, concerns)


class LogisticFamily(Family):
    tunings = ("adaptive",)
    refused = (
        ("sigma", "the variance of such a response follows from its mean"),
        ("precision", "the scores depend on the fitted probabilities"),
        ("weights", "they could mean repeated rows or sampling. For the first, repeat the rows"),
        ("split", "half of the events are too few to select from"),
    )
    is_binary = True

    def response(self, table: Table, design: Design) -> Response:
        outcome = binary_outcome(table)
        if (count := _rarer(outcome.values)) < _FEWEST_EVENTS:
            rarer = outcome.event if outcome.values.sum() == count else outcome.reference
            raise TooFewEventsError(
                f"Too few events: the response is {quoted(rarer)} in only {counted(count, 'row')}, and "
                f"{option('family', 'binomial')} needs each outcome at least {_FEWEST_EVENTS} times. Get more rows."
            )
        return Response(outcome.values, 0.0, 0.0, outcome.labels)

    def simulate(self, predictor: Floats, z: Floats, levels: Floats) -> Floats:
        return (ndtr(z) < expit(predictor)).astype(float)

    def linear_model(self, design: Design, response: Response, tuning: Tuning) -> LinearModel:
        controls = independent(design.columns, design.controls)
        require_freedom(design, refit(design, response.values, controls))
        if tuning.lam is None:
            return self._adaptive(design, response.values, controls)
        return self._at_lambda(design, response.values, controls, tuning.lam)

    def _adaptive(self, design: Design, y: Floats, controls: Bools) -> LinearModel:
        def select(fixed: Bools) -> tuple[Selection, Design, Floats]:
            strong = _strong_set(design, y, fixed)
            linear = Linearised.at(design, firth_fit(design, y, strong), standardize=False)
            return Selection(strong), linear.design, linear.response.values

        selection = with_factors(design, controls, select, rows=min(design.n, 2 * _rarer(y)))
        exact = _rarer(y) >= _EVENTS_FOR_EVERY_COLUMN * design.p
        fitted = selection.strong | exact
        fit = firth_fit(design, y, fitted)
        linear = Linearised.at(design, fit, design.is_standardised)
        seen, working, sigma, view = linear.design, linear.response, linear.sigma, None
        if design.clusters is not None:
            view = Whitened.of(seen, ratio := _variance_ratio(linear, fitted))
            seen, working, sigma = view.design, view.response(working), sigma / np.sqrt(1 + ratio)
        selection = as_found(seen, working.values, selection, sigma)
        stage = replace(stage_after(seen, working, selection, sigma), noise_columns=fitted, least_squares=exact)
        return _as_model(linear, view.adopt(stage) if view else stage, _concerns(y, _separates(fit, y)))

    def _at_lambda(self, design: Design, y: Floats, controls: Bools, lam: float) -> LinearModel:
        """Linearised at Firth's fit on the Lasso's support; at lambda 0, at the maximum likelihood if there is one."""
        coef, fit = np.zeros(design.p), None
        if lam > 0:
            coef, intercept = logistic_lasso(design.columns, controls, y, lam, design.intercept)
        support = (coef != 0) | design.controls | (lam == 0)
        require_freedom(design, refit(design, y, support))
        kept = independent(design.columns, support)
        if lam == 0:
            fit = fit_logistic(model_columns(design, kept), y, firth=False)
        separated, fit = lam == 0 and fit is None, fit or firth_fit(design, y, kept)
        if lam == 0:
            coef[kept], intercept = fit.coef[design.intercept :], float(fit.coef[: design.intercept].sum())
        linear = Linearised.at(design, fit, design.is_standardised)
        slopes = coef / design.scale
        # The mean that gives the Lasso its own intercept.
        mean = intercept + float((linear.design.means - design.means) @ slopes)
        linear = replace(linear, response=replace(linear.response, mean=mean))
        stage = FirstStage(lam * linear.sigma**2, controls, slopes * linear.design.scale, support, support)
        return _as_model(linear, stage, _concerns(y, separated or _separates(fit, y)))
