"""The effects that the first stage missed, as a random effect of all columns outside the group under test.

They act along the columns' leading principal components. What lies in the others is too even to tell from noise.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh
from scipy.special import logit

from bsdb_glmnet.arrays import Bools, Floats, Ints, chunks, sums_of_squares
from bsdb_glmnet.constants import GROUPS
from bsdb_glmnet.dependence.base import Working
from bsdb_glmnet.design.design import Design
from bsdb_glmnet.design.refit import refit
from bsdb_glmnet.lasso.columns import Stored
from bsdb_glmnet.lasso.least_squares import COLLINEAR, Refit, independent, project_out, span
from bsdb_glmnet.models.submodels import Local

_FEWEST_SAMPLED, _MOST_WORK = 1024, 2**30  # columns, and products; likeness among rows shows in any so many
_LONGEST = 512  # rows, beyond which a piece of X keeps its number of columns
_LEAST_LOGIT, _GRID = -9.0, 240


@dataclass(frozen=True)
class Components:
    """An orthonormal `basis` of the `sampled` columns' leading directions beyond the controls. It depends on X alone.

    Along it, effects of variance 1 / `total` on those columns have the `variances`, and add 1 to a row's on average.
    """

    basis: Floats
    variances: Floats
    sampled: Bools
    total: float

    @classmethod
    def of(cls, design: Design) -> "Components":
        n, places = design.n, np.flatnonzero(~design.controls)
        count = min(len(places), max(_FEWEST_SAMPLED, _MOST_WORK // n**2))
        places = places[np.linspace(0, len(places) - 1, count).round().astype(int)]
        controls = span(design.columns[independent(design.columns, design.controls)])
        if count < n:
            columns = project_out(design.columns[places], controls)
            gram = columns @ columns.T
        else:
            gram = np.zeros((n, n))
            for some in chunks(count, min(n, _LONGEST)):
                columns = project_out(design.columns[places[some]], controls)
                gram += columns.T @ columns
        total, size = max(gram.trace() / n, COLLINEAR), len(gram)
        values, vectors = eigh(gram, subset_by_index=(max(size - GROUPS.directions, 0), size - 1), overwrite_a=True)
        kept = values > COLLINEAR * n
        values, basis = values[kept], vectors[:, kept].T
        basis = basis @ columns / np.sqrt(values)[:, None] if count < n else basis
        return cls(np.ascontiguousarray(basis), values / total, np.isin(np.arange(design.p), places), total)


@dataclass(frozen=True)
class Missed:
    """Their variance is taken to be `odds` times that of the noise.

    The noise then has the share `left` of the variance that least squares would give it. Scores are made for the odds
    `shunned`.
    """

    components: Components
    odds: float
    left: float
    shunned: float

    @classmethod
    def of(
        cls, components: Components, local: Local, strong: Bools, working: Working, most: float, is_worst: bool
    ) -> "Missed":
        """By the restricted likelihood, on rows that `working` whitens: at the upper limit, or else at the maximum.

        Scores then still keep away from where effects could well be, since a share near zero is hard to measure.
        """
        view = local.design.whitened(working)
        fit = refit(view.design, view.rows(local.y), strong)
        factors = project_out(view.rows(local.rows(components.basis)), fit.basis)
        factors *= np.sqrt(components.variances)[:, None]
        values, vectors = np.linalg.eigh(factors @ factors.T)
        odds = np.exp(np.linspace(_LEAST_LOGIT, logit(most), _GRID))
        spreads = 1 + np.outer(odds, np.maximum(values, 0.0))
        explained = odds * ((factors @ fit.residual @ vectors) ** 2 / spreads).sum(axis=1)
        left = np.maximum(1 - explained / sums_of_squares(fit.residual), COLLINEAR)
        deviances = np.log(spreads).sum(axis=1) + fit.df * np.log(left)
        last = np.flatnonzero(deviances <= deviances.min() + GROUPS.bound)[-1]
        at = last if is_worst else deviances.argmin()
        return cls(components, odds[at], left[at], max(odds[at], min(odds[last], 1 / GROUPS.doubt)))

    @property
    def share(self) -> float:
        return float(self.odds / (1 + self.odds))

    @property
    def doubt(self) -> float:
        """From 0, where the strong set and one stand-in surely have all effects that matter, to 1."""
        return min(GROUPS.doubt * self.shunned, 1.0)


class Ridge:
    """Their mixed model near one fit of the `plain` design, of whose columns some were `sampled`."""

    def __init__(self, missed: Missed, plain: Design, sampled: Bools, local: Local, working: Working) -> None:
        self._missed, self._local, self._working = missed, local, working
        components = missed.components
        self._loadings = plain.columns.products(components.basis) * sampled
        self._basis = local.rows(components.basis)
        self._gram = self._basis @ self._basis.T

    def covariance(self, inside: Bools) -> Floats:
        """Along the components, of the effects of the columns that are not `inside`, over the noise's variance."""
        components, own = self._missed.components, self._loadings[:, inside]
        return self._missed.odds * (np.diag(components.variances) - own @ own.T / components.total)

    def _fitted(self, values: Floats, null: Floats, covariance: Floats) -> Floats:
        """The part of each vector that the missed effects explain. It must be orthogonal to the orthonormal `null`."""
        along = self._basis @ null.T
        system = np.eye(len(covariance)) + covariance @ (self._gram - along @ along.T)
        return project_out(np.linalg.solve(system, covariance @ (self._basis @ values.T)).T @ self._basis, null)

    def residuals(self, columns: Ints, null: Floats, covariance: Floats) -> Floats:
        """What ridge regression on the columns outside leaves of these, with no penalty on the orthonormal `null`."""
        values = project_out(self._local.design.columns[columns], null)
        return values - self._fitted(values, null, covariance * (self._missed.shunned / self._missed.odds))

    def whitened(self, z: Floats, fit: Refit, covariance: Floats) -> tuple[Floats, float]:
        """The missed effects' influence on each z'y, in units of the noise; and the noise's part in the fit's RSS."""
        rounding = COLLINEAR**2 * self._missed.odds * self._missed.components.variances.sum()
        root = np.linalg.cholesky(covariance + rounding * np.eye(len(covariance)))
        rss = fit.residual @ (fit.residual - self._fitted(fit.residual, fit.basis, covariance))
        return z @ self._basis.T @ root, float(rss)

    def inflation(self, z: Floats, covariance: Floats) -> Floats:
        """For each score, the variance of z'y over that which takes the residuals for noise alone."""
        design, working, along = self._local.design, self._working, z @ self._basis.T
        effects = design.dependence.design_effects(working, Stored(z), design.ones) if working.ratio else 1.0
        noise = np.maximum(sums_of_squares(z) * effects * (1 + working.ratio), np.finfo(float).tiny)
        return self._missed.left * (1 + np.einsum("ij,ij->i", along @ covariance, along) / noise)
