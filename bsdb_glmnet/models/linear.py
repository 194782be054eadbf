"""The linear problem that a family hands to the procedure."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.dependence.base import Dependence, Noise, Working
from bsdb_glmnet.design.design import Design, Response
from bsdb_glmnet.design.refit import refit, require_freedom, require_noise
from bsdb_glmnet.design.targets import Targets
from bsdb_glmnet.diagnostics import Concern
from bsdb_glmnet.lasso.active_set import NOISE_FLOOR
from bsdb_glmnet.lasso.least_squares import Refit, project_out
from bsdb_glmnet.likelihoods.base import Drift
from bsdb_glmnet.models.submodels import Submodels
from bsdb_glmnet.selection.first_stage import FirstStage
from bsdb_glmnet.threads import cached_property


@dataclass(frozen=True)
class Inferred:
    """Estimates on the working scale, as in `Estimates`, with the `concerns` that the model has about them."""

    estimate: Floats
    influence: Floats
    df: Floats
    concerns: tuple[Concern, ...] = ()


@dataclass(frozen=True)
class SmallFit:
    """A fit of a few columns, in which some rows have a dummy each, and so no say in the `coef`.

    `misses` are the dummies' coefficients. A fall in `deviance` over `variance` is a squared t statistic.
    """

    coef: Floats
    std_error: Floats
    misses: Floats
    leverage: Floats
    deviance: float
    variance: float
    df: float

    @property
    def strengths(self) -> Floats:
        return (self.coef / self.std_error) ** 2


def row_dummies(rows: list[int], n: int) -> Floats:
    return 1.0 * (np.array(rows, int)[:, None] == np.arange(n))


@dataclass(frozen=True)
class LinearModel:
    """A linear problem and its first stage. A family that only approximates its own by one overrides the methods.

    `unevenness` is the factor by which its weights raise the variance of a chance correlation between columns, and
    `nominal_sigma` is the noise level that its user would call 1.
    """

    design: Design
    response: Response
    stage: FirstStage
    unevenness: float = 1.0
    nominal_sigma: float = 1.0
    estimates_noise: bool = True
    concerns: tuple[Concern, ...] = ()

    has_normal_noise: ClassVar[bool] = True

    @cached_property
    def refit(self) -> Refit:
        fit = refit(self.design, self.response.values, self.stage.noise_columns)
        require_freedom(self.design, fit)
        return fit

    @property
    def dependence(self) -> Dependence:
        return self.design.dependence

    @property
    def strata(self) -> Ints | None:
        """Those on which the model conditions."""
        return None

    def noise(self, sigma: float | None = None) -> Noise:
        """`sigma` is the user's."""
        stage, fit, student = self.stage, self.refit, self.stage.student and sigma is None
        if sigma is None:
            require_noise(self.design, self.response, fit.residual, stage.noise_columns)
            sigma = stage.noise_inflation * fit.sigma
        return self.dependence.noise(fit, sigma, stage.noise_inflation, student, stage.lam > 0)

    @property
    def outcomes(self) -> Floats:
        """The user's response but for its level, with one of its columns to a row."""
        return self.design.on_user_rows(self.response.values)[None] + self.design.offset

    @property
    def plain_design(self) -> Design:
        """The design before the family weighted its rows."""
        return self.design

    def submodels(self, design: Design, full: Bools, working: Working) -> Submodels:
        """Fits of the same response on `design`, which has some columns of the plain one."""
        return Submodels(design, full, working, self.response.values, self.stage.lam > 0)

    @property
    def known_variance(self) -> float:
        """That of the noise, if the model fixes it."""
        return np.inf if self.estimates_noise else self.nominal_sigma**2

    def small_columns(self, members: Ints, rows: list[int]) -> Floats:
        design = self.design
        dummies = design.on_working_rows(row_dummies(rows, design.n))
        return np.vstack([design.columns[members], dummies, *[design.ones] * design.intercept])

    def small_fit(self, members: Ints, rows: list[int]) -> SmallFit:
        """Of these independent columns of the plain design, with the `rows` set aside."""
        design, y, count = self.design, self.response.values, len(members)
        columns = self.small_columns(members, rows)
        q, r = np.linalg.qr(columns.T)
        inverse, rss, df = (
            np.linalg.inv(r),
            float(np.sum(project_out(y, q.T) ** 2)),
            design.n - design.spent - len(columns),
        )
        coef, variance = inverse @ (y @ q), max(rss, NOISE_FLOOR**2 * (y @ y)) / df
        std_error = np.sqrt(variance) * np.linalg.norm(inverse[:count], axis=1)
        misses = coef[count : count + len(rows)]
        return SmallFit(coef[:count], std_error, misses, np.einsum("ij,ij->i", q, q), rss, variance, df)

    def drift(self) -> tuple[Drift, Floats] | None:
        """If effects could change over time: the means to test that, and the columns of the fit."""
        return None

    def reported_sigma(self, noise: Noise) -> float:
        return noise.sigma

    def inferred(self, targets: Targets, w: Floats, estimate: Floats, noise: Noise) -> Inferred:
        """From the linear problem's debiased `estimate`, and its scores `w`."""
        influence, df = noise.errors(w)
        estimate = estimate if self.stage.is_exact else estimate + noise.shortfall(w)
        return Inferred(np.where(np.isnan(influence[:, 0]), np.nan, estimate), influence, df)
