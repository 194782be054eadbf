"""Errors that may depend on each other in any way within a cluster: the CR2 sandwich, with t quantiles."""

from functools import cached_property

import numpy as np

from bsdb_glmnet.arrays import Floats, Ints
from bsdb_glmnet.inference.noise.independent import FULL_LEVERAGE, EqualNoise
from bsdb_glmnet.inference.noise.random_effects import Clusters

_LEAST_SEEN = 0.5  # the share of a score that the residuals must be able to speak for
_NUMBERS_AT_ONCE = 2**21


class ClusterNoise(EqualNoise):
    @cached_property
    def _clusters(self) -> Clusters:
        return Clusters.of(self.design)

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
        """Of the variance, what the sandwich shows on average. CR2 takes it from independent errors."""
        return seen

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
        seen, (trace, squares) = self._seen(w), self._moments(w)
        share = np.where(seen >= _LEAST_SEEN, self._expected_share(w, seen, trace), np.nan)
        influence = self._clusters.sums(w * self.levels()) / (np.sqrt(share) * w.shape[1])[:, None]
        return influence, np.clip(trace**2 / np.maximum(squares, np.finfo(float).tiny), 1, self._clusters.codes.max())

    def influence(self, w: Floats) -> Floats:
        return self.errors(w)[0]

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        codes = self._clusters.codes
        return self.levels() * rng.standard_normal((count, codes.max() + 1))[:, codes]

    @cached_property
    def _ratio(self) -> float:
        return self._clusters.variance_ratio(self.fit)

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


class TunedClusterNoise(ClusterNoise):
    """For a tuned fit. Many fitted columns take up part of the cluster effects, for which CR2 alone is too small."""

    def _expected_share(self, w: Floats, seen: Floats, trace: Floats) -> Floats:
        return np.clip(trace / self._working_variance(w), _LEAST_SEEN * seen, seen)
