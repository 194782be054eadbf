"""Least squares on a design: on selected columns for the noise level, and on all for scores."""

import numpy as np
from scipy.linalg import solve_triangular

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.dependence.base import INDEPENDENT, Working
from bsdb_glmnet.design.design import Design, Response
from bsdb_glmnet.errors import InputError, PerfectFitError
from bsdb_glmnet.lasso.active_set import NOISE_FLOOR
from bsdb_glmnet.lasso.least_squares import (
    Refit,
    independent,
    project_out,
    root_mean_square,
    span,
    standardised_coefficients,
)
from bsdb_glmnet.phrasing import counted, listed, option
from bsdb_glmnet.threads import cached_property


def refit(design: Design, y: Floats, chosen: Bools) -> Refit:
    basis = span(design.columns[independent(design.columns, chosen)])
    full = np.vstack([basis, design.ones / np.linalg.norm(design.ones)]) if design.intercept else basis
    if design.fixed_effect:
        full = np.vstack([basis, design.fixed_effect.sets.basis])
    df = design.n - design.absorbed - len(full)
    return Refit(project_out(y, basis), basis, full, df, design.ones)


def working_model(design: Design, y: Floats, chosen: Bools) -> Working:
    """That of the rows' dependence, after a fit of the `chosen` columns."""
    dependence = design.dependence
    return dependence.working(refit(design, y, chosen)) if dependence.first_working.ratio else INDEPENDENT


def require_freedom(design: Design, fit: Refit) -> None:
    if fit.df < 1:
        used = counted(len(fit.basis), "selected or control column")
        raise InputError(
            f"The support uses up the degrees of freedom: {used} on {counted(design.n, 'row')} leave none "
            f"for the noise level. Use a larger {option('lam')}, fewer {option('controls')}, or more rows."
        )


def require_noise(design: Design, response: Response, residual: Floats, chosen: Bools) -> None:
    """Refuse a response that least squares on the `chosen` columns fits to rounding error."""
    if root_mean_square(residual) <= NOISE_FLOOR * root_mean_square(response.values) + response.resolution:
        places = chosen.nonzero()[0]
        shares = standardised_coefficients(design.columns[places], design.sizes[places], response.values)
        largest = np.abs(shares).max(initial=0)
        culprits, used = (places[np.abs(shares) > bar * largest] for bar in (np.sqrt(NOISE_FLOOR), NOISE_FLOOR))
        # So many columns fit any response, and some of their shares are small by chance.
        if len(used) >= design.n - design.intercept and 2 * len(culprits) > len(used):
            raise InputError(
                "The support uses up the degrees of freedom, because lambda is too small for columns of this size. "
                f"Use {option('standardize', True)}, or a larger {option('lam')}."
            )
        error = PerfectFitError(
            f"The response is fitted perfectly by {listed(design.names_of(culprits)) or 'its mean'}, so there is no "
            f"noise to make intervals from. Check that {option('X')} holds neither the response nor its parts."
        )
        coef = np.zeros(design.p)
        coef[places] = shares / design.sizes[places]
        error.coef, error.intercept = design.user_model(coef, response.mean)
        raise error


def noise_level(design: Design, response: Response, chosen: Bools) -> float:
    """That of least squares on the `chosen` columns, which must leave some noise."""
    fit = refit(design, response.values, chosen)
    require_freedom(design, fit)
    require_noise(design, response, fit.residual, chosen)
    return fit.sigma


class LeastSquaresScores:
    """For a design with more rows than columns, and targets that the other columns do not determine."""

    def __init__(self, design: Design) -> None:
        self._design = design

    @cached_property
    def _factors(self) -> tuple[Floats, Floats]:
        """Q', and R^-1 with a row for each column, from X = QR."""
        columns = self._design.columns
        kept = independent(columns, np.ones(len(columns), bool))
        q, r = np.linalg.qr(columns[kept].T)
        inverse = np.full((len(columns), len(r)), np.nan)
        inverse[kept] = solve_triangular(r, np.eye(len(r)))
        return q.T, inverse

    @property
    def rank(self) -> int:
        return len(self._factors[0])

    def of(self, targets: Ints) -> Floats:
        """w_j = n X (X'X)^-1 e_j."""
        basis, inverse = self._factors
        return self._design.n * inverse[targets] @ basis

    def combined(self, weights: Floats) -> Floats:
        """w = n X (X'X)^- a for each row a. Only one that the data determine has w'X = n a."""
        basis, inverse = self._factors
        return self._design.n * (weights @ np.nan_to_num(inverse)) @ basis

    def variance_inflation(self, targets: Ints) -> Floats:
        """1 / (1 - R^2) of each target on the other columns."""
        return self._design.n * self._design.sizes[targets] ** 2 * (self._factors[1][targets] ** 2).sum(axis=1)
