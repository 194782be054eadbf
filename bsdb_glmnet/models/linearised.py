"""A likelihood near one of its fits, as weighted least squares."""

from dataclasses import dataclass

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.dependence.base import Dependence
from bsdb_glmnet.dependence.sandwiches import RowSets
from bsdb_glmnet.design.absorbed import within_strata, without_traces
from bsdb_glmnet.design.design import Design, Response, centred, weighted_design, weighted_response
from bsdb_glmnet.errors import InputError
from bsdb_glmnet.lasso.least_squares import COLLINEAR, span
from bsdb_glmnet.likelihoods.base import Likelihood, Point
from bsdb_glmnet.likelihoods.maximum import EXACT, Fit, UnfinishedError, firth_fit
from bsdb_glmnet.phrasing import listed, option
from bsdb_glmnet.selection.strong_set import beyond
from bsdb_glmnet.threads import cached_property

_CERTAIN = 10.0  # between the quartiles of a linear predictor; no real effect has a ratio of e^10 there
_LARGE_PART = 0.2  # of the largest part that a column has in a predictor


def given_away(design: Design, columns: Ints) -> InputError:
    names = listed(list(dict.fromkeys(design.names_of(columns))))
    return InputError(
        f"The response is given away by {names}, which leaves next to nothing to chance. Check that {option('X')} "
        "holds neither the response, nor its parts, nor anything made from it, such as row numbers after sorting."
    )


@dataclass(frozen=True)
class Problem:
    """A likelihood, and the design whose columns may enter it."""

    design: Design
    likelihood: Likelihood

    @property
    def has_intercept(self) -> bool:
        return self.design.intercept and self.likelihood.strata is None

    @cached_property
    def dependence(self) -> Dependence:
        own, sets = self.design.dependence, self.likelihood.units
        return own if sets is None else own.in_sets(sets)

    def columns(self, chosen: Bools | list[int]) -> Floats:
        """The chosen columns, after the intercept's if there is one."""
        return np.vstack([np.ones((int(self.has_intercept), self.design.n)), self.design.columns[chosen]])

    def start(self, count: int) -> Floats:
        """For a fit of that many columns."""
        return np.append([self.likelihood.first_intercept()] * self.has_intercept, np.zeros(count))

    @cached_property
    def _at_zero(self) -> Point:
        return self.likelihood.at(np.zeros(self.design.n))

    def _seen(self, chosen: Bools | Ints) -> Floats:
        """These columns, as far as the likelihood depends on them. It may not see some rows at all."""
        columns = self.design.columns[chosen]
        return columns if self.likelihood.has_independent_rows else self._at_zero.root(columns)

    def beyond(self, candidates: Ints, fixed: Bools) -> Ints:
        """Those that the likelihood can tell from each other, and from the independent `fixed` columns."""
        return beyond(self.design, candidates, span(self._seen(fixed)), self._seen(candidates))[0]

    def independent(self, chosen: Bools) -> Bools:
        kept = np.zeros(len(chosen), bool)
        kept[self.beyond(np.flatnonzero(chosen), kept)] = True
        return kept

    def firth_fit(self, chosen: Bools) -> Fit:
        kept = self.independent(chosen)
        return self.fit_from(np.flatnonzero(kept).tolist(), self.start(int(kept.sum())))

    def fit_from(self, chosen: list[int], start: Floats, tolerance: float = EXACT) -> Fit:
        """Firth's fit of independent columns. If it fails because they all but determine the response, name them."""
        try:
            return firth_fit(self.columns(chosen), self.likelihood, start, tolerance)
        except UnfinishedError as error:
            fit = error.fit
            if not np.ptp(np.quantile(fit.eta, [0.25, 0.75])) > _CERTAIN + np.ptp(self.design.offset):
                raise
            parts = np.abs(fit.coef[self.has_intercept :]) * self.design.sizes[chosen]
            raise given_away(self.design, np.sort(np.array(chosen)[parts >= _LARGE_PART * parts.max()])) from None

    def dispersion(self, fit: Fit) -> float:
        """The residuals' variance over the likelihood's, with each row weighted by its information as in a score."""
        if not self.likelihood.may_be_overdispersed:
            return 1.0
        weights, basis = fit.point.weights, np.linalg.qr(fit.point.root(fit.columns).T)[0]
        expected = weights @ (1 - np.einsum("ij,ij->i", basis, basis))
        return float(fit.point.residual @ fit.point.residual / max(expected, COLLINEAR * weights.sum()))

    def linearised(self, fit: Fit, standardize: bool = False) -> "Linearised":
        weights, strata = self.likelihood.expected_weights(fit.eta), self.likelihood.strata
        working = without_traces(within_strata(weighted_design(self.design, weights, False), strata), self.design.sizes)
        z = fit.eta + fit.residual / weights
        mean = float(weights @ z / weights.sum()) if self.design.intercept else 0.0
        response = weighted_response(Response(z - mean, mean, 0.0), working)
        if strata is not None:
            response = Response(RowSets(strata, working.ones).less_means(response.values), 0.0, 0.0)
        working = working.standardised() if standardize else working
        return Linearised(working, response, float(weights.mean() ** -0.5), strata)


@dataclass(frozen=True)
class Linearised:
    """The working response of a fit, and the columns, with each row weighted by its expected information.

    The weights are scaled to a mean of 1, so the working response has the known noise level `sigma`.
    """

    design: Design
    response: Response
    sigma: float
    strata: Ints | None = None

    def rows(self, values: Floats) -> Floats:
        """Other vectors, weighted and centred as the columns were."""
        ones = self.design.ones
        if self.strata is not None and self.strata.any():
            return RowSets(self.strata, ones).less_means(values * ones)
        return centred(values * ones, ones) if self.design.intercept else values * ones

    @property
    def unevenness(self) -> float:
        """The factor by which the weights and the strata raise the variance of a chance correlation of columns."""
        design = self.design
        return float(np.mean(design.ones**4)) * design.n / (design.n - design.absorbed)
