"""Rows that come in clusters, and the working model of one random effect for each cluster.

That model only tunes the lambdas and the degrees of freedom. The standard errors do not assume it.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.sparse import csr_array

from bsdb_glmnet.arrays import Floats, Ints, chunks
from bsdb_glmnet.data.working.design import Design, Response, centred
from bsdb_glmnet.inference.noise.refit import Refit
from bsdb_glmnet.inference.selection.first_stage import FirstStage, View
from bsdb_glmnet.lasso.derived import SymmetricMap, divided, mapped, sums_of_squares
from bsdb_glmnet.lasso.least_squares import root_mean_square

_LARGEST_RATIO = 1e4  # keeps the columns that are constant within clusters in sight


@dataclass(frozen=True)
class Clusters:
    """`codes` number each row's cluster from 0. A cluster's effect reaches its rows through `loadings`."""

    codes: Ints
    loadings: Floats

    @classmethod
    def of(cls, design: Design) -> "Clusters":
        assert design.clusters is not None
        return cls(design.clusters, design.ones)

    @cached_property
    def _members(self) -> csr_array:
        n = len(self.codes)
        return csr_array((np.ones(n), (self.codes, np.arange(n))))

    def sums(self, values: Floats) -> Floats:
        """Over each cluster's rows, along the last axis."""
        n, members = len(self.codes), self._members
        return (members @ values.reshape(-1, n).T).T.reshape(*values.shape[:-1], members.shape[0])

    def totals(self, values: Floats) -> Floats:
        """The products with each cluster's indicator."""
        return self.sums(values * self.loadings)

    def less_totals(self, shares: Floats, values: Floats) -> Floats:
        """The values less, in each cluster, that share of their total."""
        levels = (self.totals(values) * shares).take(self.codes, axis=-1)
        levels *= self.loadings
        return np.subtract(values, levels, out=levels)

    @property
    def sizes(self) -> Floats:
        return self.totals(self.loadings)

    def variance_ratio(self, fit: Refit) -> float:
        """tau, the variance of the cluster effects over that of the rest, by analysis of variance of the residuals."""
        sizes = self.sizes
        fitted = (self.totals(fit.full_basis) ** 2).sum(axis=0) / sizes
        between, between_df = float((self.totals(fit.residual) ** 2 / sizes).sum()), float((1 - fitted).sum())
        within, within_df = float(fit.residual @ fit.residual) - between, fit.df - between_df
        if min(between_df, within_df) < 0.5:
            return 0.0
        variance = max(within / within_df, between / between_df / _LARGEST_RATIO)
        return max((between / variance - between_df) / float(sizes @ (1 - fitted)), 0.0) if variance else 0.0

    def concentration(self, columns: Floats) -> Floats:
        """About 1 for a column that ignores the clusters, and their size for one that is constant within them."""
        squares = sums_of_squares(columns)
        between = np.concatenate([sums_of_squares(self.totals(columns[some])) for some in chunks(*columns.shape)])
        return between / np.where(squares > 0, squares, 1.0)

    def design_effects(self, columns: Floats) -> Floats:
        """By how much clustering raises the variance of each column's product with another one like itself."""
        sizes = self.sizes
        spare = sizes @ sizes / sizes.sum() - 1
        excess = np.maximum(self.concentration(columns) - 1, 0.0)
        return 1 + excess * np.minimum(excess / spare, 1.0) if spare > 0 else np.ones(len(columns))


@dataclass(frozen=True)
class Whitened(View):
    """The rows less that share of their cluster's mean which leaves the working model's errors independent."""

    clusters: Clusters
    shares: Floats

    @classmethod
    def of(cls, design: Design, ratio: float) -> "Whitened":
        clusters = Clusters.of(design)
        shares = (1 - 1 / np.sqrt(1 + ratio * clusters.sizes)) / clusters.sizes
        ones = clusters.less_totals(shares, design.ones)
        bare = cls(replace(design, root_weights=ones, clusters=None), np.ones(design.p), clusters, shares)
        columns = mapped(design.columns, *bare._maps)
        sizes = root_mean_square(columns)
        factors = np.divide(design.sizes, sizes, where=sizes > 0, out=np.ones(design.p))
        columns = divided(columns, 1 / factors, overwrite=True)
        return replace(bare, design=replace(bare.design, columns=columns), factors=factors)

    @property
    def _maps(self) -> list[SymmetricMap]:
        maps: list[SymmetricMap] = [partial(self.clusters.less_totals, self.shares)]
        return [*maps, partial(centred, ones=self.design.ones)] if self.design.intercept else maps

    def rows(self, values: Floats) -> Floats:
        for each in self._maps:
            values = each(values)
        return values

    def response(self, response: Response) -> Response:
        return replace(response, values=self.rows(response.values))

    def adopt(self, stage: FirstStage) -> FirstStage:
        """A first stage of the whitened rows, as one of the original design."""
        return replace(stage, coef=stage.coef * self.factors, view=self)
