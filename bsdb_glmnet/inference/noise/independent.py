"""What is assumed of the noise. Each model turns scores into the influence that standard errors come from."""

from dataclasses import dataclass

import numpy as np

from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.data.working.design import Design
from bsdb_glmnet.inference.noise.refit import Refit

FULL_LEVERAGE = 1 - 1e-8
_MOST_SCORE_LEVERAGE = 0.5  # keeps the correction finite for a column that is non-zero in one row
FEW_CARRIERS = 5


def carriers(vectors: Floats) -> Floats:
    """How many rows of equal size would make each vector as concentrated as it is."""
    squares = vectors**2
    return squares.sum(axis=1) ** 2 / np.maximum(np.einsum("ij,ij->i", squares, squares), np.finfo(float).tiny)


def spare(squares: Floats) -> Floats:
    """One less each row's or cluster's share of a score's sum of `squares`."""
    return 1 - np.minimum(squares / squares.sum(axis=1, keepdims=True), _MOST_SCORE_LEVERAGE)


@dataclass(frozen=True)
class EqualNoise:
    """Independent rows with one noise level, `sigma`, which includes the first stage's `inflation`."""

    design: Design
    fit: Refit
    sigma: float
    inflation: float = 1.0
    student: bool = False

    def levels(self) -> Floats:
        return np.full(len(self.fit.residual), self.sigma)

    def influence(self, w: Floats) -> Floats:
        """w_i level_i / n, whose length is the standard error: sigma |w| / n."""
        return w * (self.levels() / w.shape[1])

    def pooled_errors(self, w: Floats) -> Floats:
        """The standard errors if all rows and clusters are alike, which unlike a sandwich's rest on all of them."""
        return self.sigma * np.sqrt(np.einsum("ij,ij->i", w, w)) / w.shape[1]

    def errors(self, w: Floats) -> tuple[Floats, Floats]:
        """Each score's influence, and its degrees of freedom, which are infinite for the normal distribution."""
        return self.influence(w), np.full(len(w), self.fit.df if self.student else np.inf, float)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Errors for the noisy bootstrap, one sample to a row."""
        return self.levels() * rng.standard_normal((count, len(self.fit.residual)))


class RowNoise(EqualNoise):
    """Independent rows, each with a noise level of its own."""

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
        return super().influence(w) / spare(w**2)
