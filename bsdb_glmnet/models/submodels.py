"""Fits of a few columns at a time, and the test of one more direction beside them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.dependence.base import Dependence, Noise, Working
from bsdb_glmnet.design.design import Design
from bsdb_glmnet.design.refit import refit
from bsdb_glmnet.lasso.least_squares import COLLINEAR, independent, span
from bsdb_glmnet.likelihoods.base import Likelihood, Point
from bsdb_glmnet.likelihoods.maximum import Fit, firth_fit
from bsdb_glmnet.models.linearised import Problem
from bsdb_glmnet.pvalues import normal_scores
from bsdb_glmnet.selection.strong_set import beyond
from bsdb_glmnet.selection.subsets import Candidates, Subset
from bsdb_glmnet.threads import cached_property


class Local(NamedTuple):
    """The linear problem near one fit. `rows` puts other vectors on its rows."""

    design: Design
    y: Floats
    rows: Callable[[Floats], Floats]


def least_squares_scores(columns: Floats) -> Floats:
    q, r = np.linalg.qr(columns.T)
    return columns.shape[1] * np.linalg.solve(r, q.T)


class Submodels:
    """By least squares on the columns of `design`, beside a `full` fit that sets the noise."""

    def __init__(self, design: Design, full: Bools, working: Working, y: Floats, is_tuned: bool) -> None:
        self.design, self._full, self._working, self._y, self._is_tuned = design, full, working, y, is_tuned

    @cached_property
    def _candidates(self) -> Candidates:
        view = self.design.whitened(self._working)
        return Candidates(view.design, view.rows(self._y), independent(self.design.columns, self.design.controls))

    @cached_property
    def _noise(self) -> Noise:
        fit = refit(self.design, self._y, self._full)
        return self.design.dependence.noise(fit, fit.sigma, student=True, is_tuned=self._is_tuned)

    def gains(self, chosen: Bools) -> Floats:
        """For each column, about how far the deviance falls if it joins the `chosen` ones, which hold the controls."""
        members = self.distinct(np.flatnonzero(chosen & ~self.design.controls), self.design.controls)
        subset = Subset(self._candidates, members.tolist())
        left = np.maximum(subset.rss - subset.gains, self._candidates.least_rss)
        return subset.df * np.log(subset.rss / left)

    def near(self, chosen: Bools) -> Local:
        return Local(self.design, self._y, np.asarray)

    def coefficients(self) -> tuple[Floats, Floats, Floats]:
        """Those of the `full` columns, which must be independent, with standard errors and degrees of freedom."""
        w = least_squares_scores(self.design.columns[self._full])
        influence, df = self._noise.errors(w)
        return w @ self._y / self.design.n + self._noise.shortfall(w), np.linalg.norm(influence, axis=1), df

    def distinct(self, candidates: Ints, fixed: Bools) -> Ints:
        """Those that the model can tell from each other, and from the `fixed` columns."""
        columns = self.design.columns
        return beyond(self.design, candidates, span(columns[independent(columns, fixed)]))[0]

    @property
    def dependence(self) -> Dependence:
        return self.design.dependence

    def ceiling(self, null: Bools) -> float:
        """The most that `statistic` can be, for any response."""
        return np.inf

    def statistic(self, z: Floats, null: Bools, lead: int) -> float:
        """Standard normal if the `null` columns make a true model.

        `z` is a part of the column `lead`, and orthogonal to them `near` their fit.
        """
        influence, df = self._noise.far_errors(z[None])
        return float(normal_scores(z @ self._y / len(z) / np.linalg.norm(influence, axis=1), df)[0])


def _outside(point: Point, columns: Floats, vector: Floats) -> Floats:
    """The part of `vector` that is orthogonal to the `columns`, under the Hessian at the `point`."""
    return vector - np.linalg.lstsq(point.root(columns).T, point.root(vector), rcond=None)[0] @ columns


class LikelihoodSubmodels(Submodels):
    """With a likelihood-ratio test, which does not fade near separation."""

    def __init__(self, design: Design, full: Bools, working: Working, likelihood: Likelihood) -> None:
        self.design, self._full, self._working = design, full, working
        self._problem, self._fits = Problem(design, likelihood), dict[bytes, Fit]()

    def _fit(self, chosen: Bools) -> Fit:
        if (key := chosen.tobytes()) not in self._fits:
            self._fits[key] = self._problem.firth_fit(chosen)
        return self._fits[key]

    def _dispersion(self, chosen: Bools) -> float:
        return max(self._problem.dispersion(self._fit(chosen)), 1.0)

    def gains(self, chosen: Bools) -> Floats:
        linear = self._problem.linearised(self._fit(chosen))
        view = linear.design.whitened(self._working)
        design, y = view.design, view.rows(linear.response.values)
        variance = linear.sigma**2 * self._dispersion(chosen) / (1 + self._working.ratio)
        return Subset(Candidates(design, y, independent(design.columns, chosen)), []).gains / variance

    def near(self, chosen: Bools) -> Local:
        linear = self._problem.linearised(self._fit(chosen))
        return Local(linear.design, linear.response.values, linear.rows)

    def coefficients(self) -> tuple[Floats, Floats, Floats]:
        """Firth's. A sandwich is never below the model's own error."""
        fit, own = self._fit(self._full), slice(int(self._problem.has_intercept), None)
        std_error, dispersion = fit.std_error[own], self._dispersion(self._full)
        df = np.full(len(std_error), self._dispersion_df)
        if (dependence := self._problem.dependence).has_sandwich:
            sigma = self._problem.likelihood.expected_weights(fit.eta).mean() ** -0.5
            local = self.near(self._full)
            w = least_squares_scores(local.design.columns[self._full])
            influence, df = dependence.noise(refit(local.design, local.y, self._full), sigma).errors(w)
            ratios = np.linalg.norm(influence, axis=1) * self.design.n / (sigma * np.linalg.norm(w, axis=1))
            return fit.coef[own], std_error * np.maximum(ratios, np.sqrt(dispersion)), df
        return fit.coef[own], std_error * np.sqrt(dispersion), df

    def distinct(self, candidates: Ints, fixed: Bools) -> Ints:
        return self._problem.beyond(candidates, self._problem.independent(fixed))

    @property
    def dependence(self) -> Dependence:
        return self._problem.dependence

    @cached_property
    def _dispersion_df(self) -> float:
        if self._dispersion(self._full) == 1:
            return np.inf
        return refit(self.design, np.zeros(self.design.n), self._full).df

    def ceiling(self, null: Bools) -> float:
        if not self._problem.dependence.has_sandwich:
            return np.inf
        fitted = self._problem.has_intercept + int(self._problem.independent(null).sum())
        return self._problem.dependence.ceiling(fitted)

    def _unspent(self, fit: Fit) -> float:
        """Bartlett's correction, as in the linear model: with few rows for each column, a deviance falls too far."""
        return max(1 - (len(fit.columns) + 1.5) / (self.design.n - self.design.absorbed), 0.0)

    def _beside(self, fit: Fit, z: Floats, lead: Floats) -> Fit:
        """The fit with the part of the `lead` that is orthogonal to z.

        Left out, that part of a real effect would be noise, which flattens a likelihood as it raises a noise level.
        """
        point = fit.point
        rest = _outside(point, np.vstack([fit.columns, z]), lead)
        if np.linalg.norm(point.root(rest)) <= COLLINEAR * np.linalg.norm(point.root(lead)):
            return fit
        return firth_fit(np.vstack([fit.columns, rest]), self._problem.likelihood, np.append(fit.coef, 0.0))

    def statistic(self, z: Floats, null: Bools, lead: int) -> float:
        """The larger of those with and without the rest of the lead, which costs information where events are few."""
        fit = self._fit(null)
        return max((self._root(each, z) for each in (fit, self._beside(fit, z, self.design.columns[lead]))), key=abs)

    def _root(self, fit: Fit, z: Floats) -> float:
        """The signed root of the deviance's fall when z joins Firth's `fit`.

        The score statistic is too large where a few unlikely outcomes carry it, and too small for a strong effect.
        """
        point, whole = fit.point, np.linalg.norm(fit.point.root(z))
        z = _outside(point, fit.columns, z)
        score, information = float(z @ point.residual), float(np.sum(point.root(z) ** 2))
        if information <= (COLLINEAR * whole) ** 2:
            return 0.0
        larger = firth_fit(np.vstack([fit.columns, z]), self._problem.likelihood, np.append(fit.coef, 0.0))
        square = max(fit.deviance - larger.deviance, 0.0) * self._unspent(fit)
        size = float(normal_scores(np.sqrt(square / self._dispersion(self._full)), self._dispersion_df))
        if (dependence := self._problem.dependence).has_sandwich:
            size = min(size, dependence.standard_score(abs(score), point.score_terms(z), len(fit.columns)))
        return float(np.copysign(size, score))
