"""The noise level, from least squares on selected columns."""

from dataclasses import dataclass

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats
from bsdb_glmnet.data.working.design import Design, Response
from bsdb_glmnet.errors import InputError, PerfectFitError
from bsdb_glmnet.lasso.active_set import NOISE_FLOOR
from bsdb_glmnet.lasso.least_squares import independent, project_out, root_mean_square, span, standardised_coefficients
from bsdb_glmnet.phrasing import counted, listed, option


@dataclass(frozen=True)
class Refit:
    """Least squares of the response on some columns. `df` is n - rank - intercept.

    `basis` is orthonormal, and `full_basis` also has the intercept's direction, if there is one.
    """

    residual: Floats
    basis: Floats
    full_basis: Floats
    df: int

    @property
    def leverage(self) -> Floats:
        return (self.full_basis**2).sum(axis=0)

    @property
    def sigma(self) -> float:
        """The paper's noise level: sigma^2 = |residual of y on X_S|^2 / df."""
        return float(np.sqrt(self.residual @ self.residual / self.df))


def refit(design: Design, y: Floats, chosen: Bools) -> Refit:
    basis = span(design.columns[independent(design.columns, chosen)])
    full = np.vstack([basis, design.ones / np.linalg.norm(design.ones)]) if design.intercept else basis
    return Refit(project_out(y, basis), basis, full, design.n - design.absorbed - len(basis) - design.intercept)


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
