"""The strong set of a logistic model: the Lasso proposes columns, and the deviance decides."""

from dataclasses import dataclass

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats
from bsdb_glmnet.data.working.design import Design, Response
from bsdb_glmnet.data.working.weighting import weighted_design, weighted_response
from bsdb_glmnet.inference.selection.first_stage import rate
from bsdb_glmnet.inference.selection.strong_set import beyond
from bsdb_glmnet.inference.selection.subsets import Candidates, Pairs, Subset
from bsdb_glmnet.lasso.least_squares import independent, span
from bsdb_glmnet.lasso.logistic import LogisticFit, fit_logistic, logistic_lasso, variances

_LAMBDA_FACTOR = 0.9  # of sd(y) sqrt(log p / n): generous, as pruning follows
_ROUGH = 1e-2  # standard errors; enough to compare deviances
_MOST_STEPS = 60


@dataclass(frozen=True)
class Linearised:
    """The working response of a logistic fit, and the columns, with rows weighted by mu (1 - mu).

    The weights are scaled to a mean of 1, so the working response has the known noise level `sigma`.
    """

    design: Design
    response: Response
    sigma: float

    @classmethod
    def at(cls, design: Design, fit: LogisticFit, standardize: bool) -> "Linearised":
        weights = variances(fit.eta)
        working, z = weighted_design(design, weights, standardize), fit.eta + fit.residual / weights
        mean = float(weights @ z / weights.sum()) if design.intercept else 0.0
        return cls(working, weighted_response(Response(z - mean, mean, 0.0), working), float(weights.mean() ** -0.5))


def model_columns(design: Design, chosen: Bools | list[int]) -> Floats:
    """The chosen columns, after the intercept's if there is one."""
    return np.vstack([np.ones((int(design.intercept), design.n)), design.columns[chosen]])


def firth_fit(design: Design, y: Floats, chosen: Bools) -> LogisticFit:
    fit = fit_logistic(model_columns(design, independent(design.columns, chosen)), y)
    assert fit is not None
    return fit


@dataclass(frozen=True)
class _Model:
    members: list[int]
    fit: LogisticFit
    criterion: float


class LogisticSearch:
    """Minimises the deviance of Firth's fit plus 2 log p for each member, times the member's design effect."""

    def __init__(self, design: Design, y: Floats, fixed: Bools, design_effects: Floats) -> None:
        self._design, self._y, self._fixed = design, y, fixed
        self._effects, self._prices = design_effects, 2 * np.log(design.p) * design_effects
        self._first = design.intercept + int(fixed.sum())
        self._most = max(min(int(min(y.sum(), design.n - y.sum())), (design.n - self._first) // 2), 1)

    def _fitted(self, members: list[int], near: _Model | None = None) -> _Model:
        start = None
        if near is not None:
            known = dict(zip(near.members, near.fit.coef[self._first :], strict=True))
            start = np.append(near.fit.coef[: self._first], [known.get(j, 0.0) for j in members])
        columns = model_columns(self._design, [*np.flatnonzero(self._fixed), *members])
        fit = fit_logistic(columns, self._y, start, tolerance=_ROUGH)
        assert fit is not None
        return _Model(members, fit, fit.deviance + float(self._prices[members].sum()))

    def _proposed(self) -> list[int]:
        design, y = self._design, self._y
        lam = _LAMBDA_FACTOR * y.std() * max(rate(design), design.n**-0.5)
        # Fixed columns that separate the outcomes would leave the Lasso nothing to explain, and no finite solution.
        coef = logistic_lasso(design.columns, np.zeros(design.p, bool), y, lam, design.intercept)[0]
        sizes = np.abs(coef) * design.sizes * ~self._fixed
        largest = np.argsort(-sizes, kind="stable")[: min(self._most, np.count_nonzero(sizes))]
        return beyond(design, largest, span(design.columns[self._fixed]))[0].tolist()

    def _without_weakest(self, model: _Model) -> list[int]:
        strengths = (model.fit.coef / model.fit.std_error)[self._first :] ** 2 / self._effects[model.members]
        return np.delete(model.members, strengths.argmin()).tolist()

    def _pruned(self, model: _Model) -> _Model:
        best = model
        while model.members and model.fit.deviance < best.criterion:
            model = self._fitted(self._without_weakest(model), model)
            best = min(model, best, key=lambda each: each.criterion)
        return best

    def _subset(self, model: _Model) -> tuple[Subset, float]:
        """The members in the linearised model, whose RSS over the variance returned approximates the deviance."""
        linear = Linearised.at(self._design, model.fit, standardize=False)
        return Subset(Candidates(linear.design, linear.response.values, self._fixed), model.members), linear.sigma**2

    def _better(self, model: _Model, subset: Subset, variance: float) -> _Model | None:
        """The best of the changes that the linearised model favours, if the deviance agrees."""
        members, room = model.members, self._most - len(model.members)
        worth = subset.gains / variance - self._prices
        trials = [[*members, int(worth.argmax())]] if room > 0 and subset.gains[worth.argmax()] else []
        if members:
            costs = subset.swapped_rss / variance + self._prices - self._prices[members, None]
            place, column = np.unravel_index(costs.argmin(), costs.shape)
            trials.append(self._without_weakest(model))
            if np.isfinite(subset.left[column]):
                trials.append([*members[:place], *members[place + 1 :], int(column)])
        found = min((self._fitted(trial, model) for trial in trials), key=lambda each: each.criterion, default=model)
        if found.criterion > model.criterion - _ROUGH and room > 1:
            pair, gain = subset.best_pair(Pairs(subset))
            found = self._fitted(members + pair, model) if gain / variance > self._prices[pair].sum() / 2 else model
        return found if found.criterion <= model.criterion - _ROUGH else None

    def strong_set(self) -> Bools:
        model = self._pruned(self._fitted(self._proposed()))
        subset, variance = self._subset(model)
        for _ in range(_MOST_STEPS):
            if (better := self._better(model, subset, variance)) is None:
                break
            model = better
            subset, variance = self._subset(model)
        # One step from zero overshoots where a few unlikely outcomes carry a column, so such a column gets a real fit.
        while len(model.members) < self._most and (worth := subset.gains / variance - self._prices).max() > 0:
            model = self._fitted([*model.members, int(worth.argmax())], model)
            subset, variance = self._subset(model)
        strong = self._fixed.copy()
        strong[model.members] = True
        return strong
