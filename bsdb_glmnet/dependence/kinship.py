"""Relatives, by a linear mixed model: the noise has covariance sigma^2 (h K + (1 - h) I), with h by REML.

Unlike a working model, this one is assumed. Its inverse root makes the rows independent, and all else follows on those.
"""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from scipy.linalg import eigh

from bsdb_glmnet.arrays import Bools, Floats, Ints, chunks
from bsdb_glmnet.dependence.base import Dependence, Mixing
from bsdb_glmnet.errors import InputError
from bsdb_glmnet.lasso.columns import Columns
from bsdb_glmnet.lasso.least_squares import COLLINEAR, Refit, root_mean_square
from bsdb_glmnet.memory import require_room
from bsdb_glmnet.phrasing import counted, option
from bsdb_glmnet.threads import cached_property, shared_out

_MOST_NEGATIVE = 0.1  # of the trace; matrices from markers with gaps have some negative eigenvalues
_MOST_LOG_RATIO, _GRID, _STEP = np.log(1e5), 17, 2e-3
_AT_ONCE, _BAND = 1024, 256  # columns, and rows of the lower triangle, in one product
_MATRICES = 5  # of n x n, at the peak of the decomposition


def require_room_for_kinship(n: int) -> None:
    require_room(_MATRICES * n * n, f"The kinship of {counted(n, 'row')}", "Use fewer rows, or a larger machine.")


def kinship_of(columns: Columns, chosen: Bools) -> Floats:
    """The mean product of two rows over the `chosen` columns, each centred and standardised, as GCTA has it."""
    n = columns.shape[1]
    require_room_for_kinship(n)
    total, count = np.zeros((n, n)), 0
    places, bands = np.flatnonzero(chosen), [slice(start, min(start + _BAND, n)) for start in range(0, n, _BAND)]

    def add(own: Floats, rows: slice) -> None:
        total[rows, : rows.stop] += own[:, rows].T @ own[:, : rows.stop]

    def standardised(some: Ints) -> Floats:
        own = columns[some]
        own = own - own.mean(axis=1, keepdims=True)
        sizes = root_mean_square(own)
        return own[sizes > 0] / sizes[sizes > 0, None]

    for start in range(0, len(places), _AT_ONCE):
        some = places[start : start + _AT_ONCE]
        own = np.vstack(shared_out(standardised, (some[run] for run in chunks(len(some), n))))
        shared_out(partial(add, own), bands[::-1])
        count += len(own)
    if not count:
        raise InputError(f"No column beside the controls is left to compute {option('kinship')} from. Give a matrix.")
    for rows in bands:
        total[: rows.start, rows] = total[rows, : rows.start].T
    return np.divide(total, count, out=total)


def _centred(matrix: Floats, ones: Floats) -> Floats:
    unit = ones / np.linalg.norm(ones)
    along = matrix @ unit
    along -= unit * (unit @ along) / 2
    return matrix - np.outer(along, unit) - np.outer(unit, along)


def decomposed(matrix: Floats, weights: Floats | None, intercept: bool) -> tuple[Floats, Floats]:
    """The eigenvalues and eigenvectors of K on the working rows, with a mean variance of 1 as in GEMMA's `pve`.

    An intercept takes up what all rows share, so K is then centred. The intercept's column gets the eigenvalue 1, and
    so stays as it is.
    """
    n, name = len(matrix), option("kinship")
    require_room_for_kinship(n)
    size, scale = np.abs(matrix).max(), matrix.diagonal().mean() - intercept * matrix.mean()
    ones = np.ones(n) if weights is None else np.sqrt(weights / weights.mean())
    remedy = "Give covariances or similarities, and not distances."
    if scale < -COLLINEAR * size:
        raise InputError(f"{name} is far from positive semidefinite: other rows outweigh its diagonal. {remedy}")
    matrix = matrix * (np.outer(ones, ones) / (scale if scale > COLLINEAR * size else np.inf))
    if intercept:
        matrix = _centred(matrix, ones) + np.outer(ones, ones / n)
    values, vectors = eigh(matrix, overwrite_a=True, check_finite=False, driver="evd")
    if (negative := -values[values < 0].sum()) > _MOST_NEGATIVE * values.sum():
        raise InputError(
            f"{name} is far from positive semidefinite: its negative eigenvalues add up to "
            f"{negative / values.sum():.0%} of its trace. {remedy}"
        )
    others = np.delete(values, np.abs(values - 1).argmin()) if intercept else values
    if np.ptp(others) <= COLLINEAR:
        raise InputError(f"{name} makes all rows equally related, so there is nothing to allow for. Drop it.")
    return np.maximum(values, 0.0), vectors


@dataclass(frozen=True, eq=False)
class Related(Dependence):
    """`values` and `vectors` are those of K. The rows are like `plain` ones once the model's root is taken out."""

    values: Floats = field(kw_only=True)
    vectors: Floats = field(kw_only=True)
    plain: Dependence = field(kw_only=True)

    is_only_linear = True

    def draw(self, rng: np.random.Generator) -> Floats:
        """With a heritability of a half."""
        return self._at(0.5).unmixed(super().draw(rng))

    def _at(self, heritability: float) -> "Root":
        return Root(heritability, self.values, self.vectors)

    def unrelated(self, fit: Refit) -> Dependence:
        return replace(self.plain, mixing=self._at(self._heritability(fit)))

    def _heritability(self, fit: Refit) -> float:
        from scipy.optimize import minimize_scalar  # slow to import

        rotated = np.vstack([fit.full_basis, fit.residual]) @ self.vectors

        def deviance(log_ratio: float) -> float:
            """Of the restricted likelihood, at the best sigma."""
            roots = (1 + np.exp(log_ratio) * self.values) ** -0.5
            weighted = rotated * roots
            diagonal = np.linalg.cholesky(weighted @ weighted.T).diagonal()
            return float(2 * (np.log(diagonal[:-1]).sum() + fit.df * np.log(diagonal[-1]) - np.log(roots).sum()))

        if np.linalg.norm(fit.residual) <= np.sqrt(np.finfo(float).tiny):
            return 0.0
        grid = np.linspace(-_MOST_LOG_RATIO, _MOST_LOG_RATIO, _GRID)
        best = int(np.argmin([deviance(each) for each in grid]))
        if not best:
            return 0.0
        bounds = grid[best - 1], grid[min(best + 1, _GRID - 1)]
        log_ratio = minimize_scalar(deviance, bounds=bounds, method="bounded", options={"xatol": 1e-6}).x
        # Values alone place a minimum to eight digits. One Newton step keeps rounding in X from moving the results.
        below, least, above = (deviance(log_ratio + step) for step in (-_STEP, 0.0, _STEP))
        if abs(above - below) < (curvature := above + below - 2 * least):
            log_ratio -= _STEP * (above - below) / (2 * curvature)
        return float(1 / (1 + np.exp(-log_ratio)))


@dataclass(frozen=True, eq=False)
class Root(Mixing):
    """The symmetric inverse root of a covariance, which keeps each row closest to itself."""

    values: Floats
    vectors: Floats

    @property
    def variances(self) -> Floats:
        return self.heritability * self.values + 1 - self.heritability

    @cached_property
    def _matrix(self) -> Floats:
        half = self.vectors * self.variances**-0.25
        return half @ half.T

    def mixed(self, values: Floats) -> Floats:
        return values @ self._matrix

    def unmixed(self, values: Floats) -> Floats:
        return (values @ self.vectors * np.sqrt(self.variances)) @ self.vectors.T

    def doubts(self, fit: Refit, w: Floats) -> Floats:
        """Satterthwaite's. A score that contrasts a few families has a variance that rests on those few."""
        slopes, basis = (self.values - 1) / self.variances, fit.full_basis @ self.vectors
        left = 1 - np.einsum("ij,ij->j", basis, basis)
        slopes -= left @ slopes / fit.df
        information = (2 * left - 1) @ slopes**2 + np.sum(((basis * slopes) @ basis.T) ** 2)
        squares = (w @ self.vectors) ** 2
        own = squares @ slopes / np.maximum(squares.sum(axis=1), np.finfo(float).tiny)
        return np.minimum(own**2 / max(information, COLLINEAR), 1.0)
