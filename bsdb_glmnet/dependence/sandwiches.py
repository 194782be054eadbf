"""Noise that is measured from the residuals: of each row, or of each cluster, within which any dependence may hold."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from bsdb_glmnet.arrays import Floats, Ints, sums_of_squares
from bsdb_glmnet.dependence.base import INDEPENDENT, Dependence, Noise, Working, carriers
from bsdb_glmnet.diagnostics import Concern
from bsdb_glmnet.errors import InputError
from bsdb_glmnet.lasso.columns import Columns, SymmetricMap
from bsdb_glmnet.lasso.least_squares import FULL_LEVERAGE, Refit
from bsdb_glmnet.phrasing import counted, option
from bsdb_glmnet.threads import cached_property

FEWEST_CLUSTERS, _FEW_CLUSTERS = 2, 30
_MOST_SCORE_LEVERAGE = 0.5  # keeps the correction finite for a column that is non-zero in one row
_LARGEST_RATIO = 1e4  # keeps the columns that are constant within clusters in sight
_LEAST_SEEN = 0.5  # the share of a score that the residuals must be able to speak for
_NUMBERS_AT_ONCE = 2**21


class RowNoise(Noise):
    def levels(self) -> Floats:
        """|e_i| / (1 - h_i), as in the HC3 sandwich estimator.

        A row that the columns fit exactly says nothing about its noise, and gets the common level.
        """
        fit = self.fit
        exact = fit.leverage > FULL_LEVERAGE
        return self.inflation * np.where(
            exact, fit.sigma, np.abs(fit.residual) / np.where(exact, 1.0, 1 - fit.leverage)
        )

    def influence(self, w: Floats) -> Floats:
        """A sandwich is too small, and too variable, where a few rows carry the score.

        So each row is divided once more by 1 - w_i^2 / |w|^2, its leverage on the score.
        """
        return super().influence(w) / (1 - np.minimum(w**2 / sums_of_squares(w)[:, None], _MOST_SCORE_LEVERAGE))

    def far_errors(self, w: Floats) -> tuple[Floats, Floats]:
        """There it matters that few rows make the sandwich."""
        influence, df = self.errors(w)
        return influence, np.minimum(df, carriers(w))


class Robust(Dependence):
    """Independent rows, each with a noise level of its own."""

    has_sandwich = True
    noise_kind = RowNoise

    @property
    def claim(self) -> str:
        return "are robust to unequal noise"

    def in_sets(self, sets: Ints) -> Dependence:
        return Clustered(sets, self.weights)


@dataclass(frozen=True)
class RowSets:
    """`codes` number each row's set from 0. A set's effect reaches its rows through `loadings`."""

    codes: Ints
    loadings: Floats

    @cached_property
    def _members(self) -> csr_array:
        n = len(self.codes)
        return csr_array((np.ones(n), (self.codes, np.arange(n))))

    @cached_property
    def _are_rows(self) -> bool:
        return np.array_equal(self.codes, np.arange(len(self.codes)))

    def sums(self, values: Floats) -> Floats:
        """Over each set's rows, along the last axis."""
        if self._are_rows:
            return values
        n, members = len(self.codes), self._members
        return (members @ values.reshape(-1, n).T).T.reshape(*values.shape[:-1], members.shape[0])

    def totals(self, values: Floats) -> Floats:
        """The products with each set's indicator."""
        return self.sums(values * self.loadings)

    def less_totals(self, shares: Floats, values: Floats) -> Floats:
        """The values less, in each set, that share of their total."""
        levels = (self.totals(values) * shares).take(self.codes, axis=-1)
        levels *= self.loadings
        return np.subtract(values, levels, out=levels)

    def less_means(self, values: Floats) -> Floats:
        return self.less_totals(1 / self.sizes, values)

    @cached_property
    def sizes(self) -> Floats:
        return self.totals(self.loadings)

    @cached_property
    def basis(self) -> Floats:
        """The sets' indicators, of length 1."""
        return self._members.toarray() * self.loadings / np.sqrt(self.sizes)[:, None]


class ClusterNoise(Noise):
    """The CR2 sandwich, with t quantiles."""

    @cached_property
    def _clusters(self) -> RowSets:
        return RowSets(self.dependence.units, self.fit.ones)

    @cached_property
    def _blocks(self) -> list[tuple[Ints, Floats, Floats]]:
        """Each cluster's rows, and the eigenvectors and eigenvalues of its block H_gg of the hat matrix."""
        codes, basis = self._clusters.codes, self.fit.full_basis
        members = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        parts = (np.linalg.svd(basis[:, rows], full_matrices=False) for rows in members if len(basis))
        return [(rows, vectors, values**2) for rows, (_, values, vectors) in zip(members, parts, strict=False)]

    def _adjusted(self, values: Floats) -> Floats:
        """(I - H_gg)^-1/2 in each cluster. What the fit absorbs whole becomes zero."""
        adjusted = values.copy()
        for rows, vectors, leverage in self._blocks:
            seen = leverage <= FULL_LEVERAGE
            factors = seen / np.sqrt(np.where(seen, 1 - leverage, 1.0))
            adjusted[..., rows] += (values[..., rows] @ vectors.T * (factors - 1)) @ vectors
        return adjusted

    def _seen(self, w: Floats) -> Floats:
        """The share of |w|^2 outside what the fit absorbs, such as the mean of a cluster that has its own dummy."""
        lost = np.zeros(len(w))
        for rows, vectors, leverage in self._blocks:
            if len(absorbed := vectors[leverage > FULL_LEVERAGE]):
                lost += ((w[:, rows] @ absorbed.T) ** 2).sum(axis=1)
        return 1 - lost / np.einsum("ij,ij->i", w, w)

    def _expected_share(self, w: Floats, seen: Floats, trace: Floats) -> Floats:
        """Of the variance, what the sandwich shows on average. CR2 takes it from independent errors.

        In a tuned fit many columns take up part of the cluster effects, for which that is too small.
        """
        return np.clip(trace / self._working_variance(w), _LEAST_SEEN * seen, seen) if self.is_tuned else seen

    def _working_variance(self, w: Floats) -> Floats:
        """Of w'e under one random effect for each cluster, over the variance of a row's own noise."""
        return np.einsum("ij,ij->i", w, w) + self._ratio * (self._clusters.totals(w) ** 2).sum(axis=1)

    def pooled_errors(self, w: Floats) -> Floats:
        return self.sigma * np.sqrt(self._working_variance(w) / (1 + self._ratio)) / w.shape[1]

    def levels(self) -> Floats:
        return self.inflation * self._adjusted(self.fit.residual)

    def errors(self, w: Floats) -> tuple[Floats, Floats]:
        """w_g' (I - H_gg)^-1/2 e_g / n for each cluster g; NaN for a score that single clusters carry.

        The degrees of freedom are Satterthwaite's, under one random effect for each cluster, as Imbens and
        Kolesar (2016) propose.
        """
        seen, (trace, squares) = self._seen(w), np.full((2, len(w)), np.nan)
        known = np.flatnonzero(~np.isnan(seen))
        trace[known], squares[known] = self._moments(w[known])
        share = np.where(seen >= _LEAST_SEEN, self._expected_share(w, seen, trace), np.nan)
        influence = self.dependence.sandwich(w * self.levels()) / (np.sqrt(share) * w.shape[1])[:, None]
        return influence, np.clip(trace**2 / np.maximum(squares, np.finfo(float).tiny), 1, self._clusters.codes.max())

    def influence(self, w: Floats) -> Floats:
        return self.errors(w)[0]

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        codes = self._clusters.codes
        return self.levels() * rng.standard_normal((count, codes.max() + 1))[:, codes]

    @cached_property
    def _ratio(self) -> float:
        return self.dependence.working(self.fit).ratio

    def _moments(self, w: Floats) -> Floats:
        """tr(M) and tr(M^2), where M is the covariance matrix of the clusters' terms under those random effects."""
        basis, u = self.fit.full_basis, self._adjusted(w)
        indicators, step = self._clusters.totals(basis), max(_NUMBERS_AT_ONCE // max(basis.size, 1), 1)
        parts = [self._some_moments(u[at : at + step], indicators, self._ratio) for at in range(0, len(w), step)]
        return np.hstack([np.zeros((2, 0)), *parts])

    def _some_moments(self, u: Floats, d: Floats, ratio: float) -> Floats:
        """Cluster g's term is u_g'e_g. With c = B_g u_g, d = B_g 1 and t = u_g'1 for the basis B,

        M = diag(|u_g|^2) - c'c + ratio F F', where F = diag(t) - c'd: a diagonal plus left' right, both of low rank.
        """
        clusters = self._clusters
        c, t = clusters.sums(u[:, None, :] * self.fit.full_basis), clusters.totals(u)
        td = t[:, None, :] * d
        diagonal = clusters.sums(u * u) + ratio * t * t
        left = np.concatenate([c, td], axis=1)
        right = np.concatenate([ratio * (d @ d.T @ c - td) - c, -ratio * c], axis=1)
        own = np.einsum("mkg,mkg->mg", left, right)
        smaller = left @ right.swapaxes(1, 2) if left.shape[1] < left.shape[2] else left.swapaxes(1, 2) @ right
        squares = (diagonal * (diagonal + 2 * own)).sum(axis=1) + np.einsum("mij,mji->m", smaller, smaller)
        return np.array([(diagonal + own).sum(axis=1), squares])


class Clustered(Dependence):
    """The units are clusters. The working model has one random effect for each."""

    has_sandwich = True
    noise_kind = ClusterNoise
    # Too large a guess hides signals for one pass; too small a one selects cluster effects for good.
    first_working = Working(4.0)
    unit_name = "cluster"

    def _sets(self, ones: Floats) -> RowSets:
        return RowSets(self.units, ones)

    @property
    def cluster_count(self) -> int:
        return self.count

    @property
    def claim(self) -> str:
        return f"allow for dependence within {counted(self.count, 'cluster')}"

    def concern(self, y: Floats, ones: Floats) -> Concern | None:
        if self.count >= _FEW_CLUSTERS:
            return None
        return Concern(
            "Treat the results with care, or get more clusters",
            f"there are only {self.count} clusters",
            f"There are only {self.count} clusters, and with fewer than {_FEW_CLUSTERS} intervals can be too narrow.",
        )

    def in_sets(self, sets: Ints) -> Dependence:
        if len(np.unique([sets, self.units], axis=1).T) > sets.max() + 1:
            raise InputError(
                "Some matched sets have rows in different clusters. Give clusters that hold whole sets, or drop "
                f"{option('cluster')}."
            )
        return self

    def draw(self, rng: np.random.Generator) -> Floats:
        """Half of it is shared."""
        return (super().draw(rng) + super().draw(rng)[self.units]) / np.sqrt(2)

    def working(self, fit: Refit) -> Working:
        """tau, the variance of the cluster effects over that of the rest, by analysis of variance of the residuals."""
        sizes = (sets := self._sets(fit.ones)).sizes
        fitted = (sets.totals(fit.full_basis) ** 2).sum(axis=0) / sizes
        between, between_df = float((sets.totals(fit.residual) ** 2 / sizes).sum()), float((1 - fitted).sum())
        within, within_df = float(fit.residual @ fit.residual) - between, fit.df - between_df
        if min(between_df, within_df) < 0.5:
            return INDEPENDENT
        variance = max(within / within_df, between / between_df / _LARGEST_RATIO)
        return Working(max((between / variance - between_df) / float(sizes @ (1 - fitted)), 0.0) if variance else 0.0)

    def whitening(self, working: Working, ones: Floats) -> SymmetricMap:
        """Takes a share of its cluster's mean from each row."""
        sizes = (sets := self._sets(ones)).sizes
        return partial(sets.less_totals, (1 - 1 / np.sqrt(1 + working.ratio * sizes)) / sizes)

    def _concentration(self, columns: Columns, ones: Floats) -> Floats:
        """About 1 for a column that ignores the clusters, and their size for one that is constant within them."""
        sets = self._sets(ones)
        between = np.concatenate([sums_of_squares(sets.totals(piece)) for _, piece in columns.pieces()])
        return between / np.where(columns.squares > 0, columns.squares, 1.0)

    def design_effects(self, working: Working, columns: Columns, ones: Floats) -> Floats:
        return (1 + working.ratio * self._concentration(columns, ones)) / (1 + working.ratio)

    def chance(self, columns: Columns, ones: Floats) -> Floats:
        sizes = self._sets(ones).sizes
        spare = sizes @ sizes / sizes.sum() - 1
        excess = np.maximum(self._concentration(columns, ones) - 1, 0.0)
        return 1 + excess * np.minimum(excess / spare, 1.0) if spare > 0 else np.ones(len(columns))

    def sandwich(self, terms: Floats) -> Floats:
        return self._sets(np.ones(1)).sums(terms)
