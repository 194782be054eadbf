"""The linear problem of a likelihood, the way from its estimates back to the likelihood's, and its doubts."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats, Ints, chunks
from bsdb_glmnet.constants import ADAPTIVE
from bsdb_glmnet.dependence.base import FEW_CARRIERS, Dependence, Noise, Working, carriers
from bsdb_glmnet.design.design import Design
from bsdb_glmnet.design.targets import Targets
from bsdb_glmnet.diagnostics import Concern
from bsdb_glmnet.lasso.least_squares import project_out, span
from bsdb_glmnet.likelihoods.base import Drift
from bsdb_glmnet.likelihoods.maximum import Fit, firth_fit
from bsdb_glmnet.models.linear import Inferred, LinearModel, SmallFit, row_dummies
from bsdb_glmnet.models.linearised import Problem
from bsdb_glmnet.models.profile import Profile, profile
from bsdb_glmnet.models.small_effects import Shrinkage, background
from bsdb_glmnet.models.submodels import LikelihoodSubmodels
from bsdb_glmnet.phrasing import listed, option
from bsdb_glmnet.scores import normalise
from bsdb_glmnet.threads import cached_property

_MATERIAL_DISPERSION = 1.15  # a 95% interval then covers 93%
_DISPERSION_BAR = 2.5  # standard errors
_MISFIT = 0.5  # Firth's term alone gives up to 1, when it doubles the risk of rows that have no event
_CLEAR_EVIDENCE = 4.0  # a Bayes factor

SEPARATED = Concern(
    "Rely on the signs more than on the sizes",
    "the fitted columns separate the outcomes",
    "The fitted columns separate the outcomes, so only Firth's correction keeps the estimates finite, and the "
    "intervals' far ends are too near.",
)
_ARRAYS_IN_A_PROFILE = 16
_ROUGH = 1e-3  # standard errors
_GUESS = 1.0  # of the variance that many small effects add to the linear predictor


def _overdispersion(dispersion: float, variances: Floats, remedy: str) -> Iterator[Concern]:
    """For errors that trust the likelihood's `variances`. A squared residual varies by at most 2 v^2 + v."""
    std_error = np.sqrt(np.sum(2 * variances**2 + variances)) / variances.sum()
    if dispersion > max(_MATERIAL_DISPERSION, 1 + _DISPERSION_BAR * std_error):
        brief = f"the counts are overdispersed, with {dispersion:.3g} times the variance that the model allows"
        yield Concern(remedy, brief, f"T{brief[1:]}, so intervals are too narrow and p-values too small.")


def _without_data(misfit: Floats, names: list[object]) -> Iterator[Concern]:
    """Where the data fit zero clearly better than the estimate, which Firth's term has then made."""
    if blank := [name for name, value in zip(names, misfit, strict=True) if value > _MISFIT]:
        yield Concern(
            "Do not report those estimates",
            f"the data say almost nothing of {listed(blank, 2)}",
            f"The data say almost nothing of {listed(blank, 5)}: its rows have no event and hardly any was to be "
            "expected, so the estimate comes from Firth's correction alone.",
        )


def _few_carriers(w: Floats, names: list[object]) -> Iterator[Concern]:
    if rare := [name for name, count in zip(names, carriers(w), strict=True) if count < FEW_CARRIERS]:
        yield Concern(
            "Do not read those intervals as ruling out a large effect",
            f"fewer than {FEW_CARRIERS} rows carry the estimate of {listed(rare, 2)}",
            f"Fewer than {FEW_CARRIERS} rows carry the estimate of {listed(rare, 5)}, because a column is rare or the "
            "fit is nearly sure of most outcomes.",
        )


def _many_effects(shrinkage: Shrinkage) -> Iterator[Concern]:
    if shrinkage.evidence > _CLEAR_EVIDENCE:
        yield Concern(
            f"Rely on the signs and the tests of zero more than on the sizes, and give {option('cluster')} if the "
            "rows are clustered",
            "many effects seem to be too small to select, and they shrink the others",
            "Many effects seem to be too small to select and shrink the others, so estimates and intervals were "
            f"multiplied by {shrinkage.factor:.2f}, an uncertain factor that changes no sign and no p-value.",
        )


def _lengths(vectors: Floats) -> Floats:
    return np.sqrt(np.einsum("ij,ij->i", vectors, vectors))


@dataclass(frozen=True, kw_only=True)
class LikelihoodModel(LinearModel):
    """The working response of `fit`. If that `is_maximum`, it is the plain maximum likelihood of all columns.

    `concerns` are those about the response, and `if_overdispersed` is the family's remedy.
    """

    problem: Problem
    fit: Fit
    is_maximum: bool = False
    lacks_maximum: bool = False  # it was sought, and there is none
    concerns: tuple[Concern, ...] = ()
    if_overdispersed: str = ""

    has_normal_noise = False

    @cached_property
    def dispersion(self) -> float:
        return self.problem.dispersion(self.fit)

    @property
    def dependence(self) -> Dependence:
        return self.problem.dependence

    @property
    def strata(self) -> Ints | None:
        return self.problem.likelihood.strata

    def noise(self, sigma: float | None = None) -> Noise:
        fit, stage, dependence = self.refit, self.stage, self.dependence
        if self.is_maximum and self.estimates_noise:  # as glm has it
            return dependence.noise(fit, fit.sigma, student=True, is_tuned=False)
        level = self.nominal_sigma * np.sqrt(
            self.dispersion if self.estimates_noise or dependence.has_sandwich else 1.0
        )
        inflation, student = stage.noise_inflation, self.estimates_noise and stage.is_exact
        return dependence.noise(fit, inflation * level, inflation, student, stage.lam > 0)

    @property
    def outcomes(self) -> Floats:
        return np.array(self.problem.likelihood.outcomes, float).reshape(-1, self.design.n)

    @property
    def plain_design(self) -> Design:
        return self.problem.design

    def submodels(self, design: Design, full: Bools, working: Working) -> LikelihoodSubmodels:
        return LikelihoodSubmodels(design, full, working, self.problem.likelihood)

    def small_fit(self, members: Ints, rows: list[int]) -> SmallFit:
        problem, n = self.problem, self.design.n
        columns = np.vstack([problem.columns(members.tolist()), row_dummies(rows, n)])
        fit = firth_fit(columns, problem.likelihood, problem.start(len(members) + len(rows)), _ROUGH)
        variance, basis = max(problem.dispersion(fit), 1.0), span(fit.point.root(columns))
        own = slice(int(problem.has_intercept), len(columns) - len(rows))
        return SmallFit(
            fit.coef[own], np.sqrt(variance) * fit.std_error[own], fit.coef[own.stop :], (basis**2).sum(axis=0),
            fit.deviance, variance, n - len(columns) if variance > 1 else np.inf,
        )  # fmt: skip

    def drift(self) -> tuple[Drift, Floats] | None:
        drift = self.problem.likelihood.drift(self.fit.eta)
        return None if drift is None else (drift, self.fit.columns)

    def reported_sigma(self, noise: Noise) -> float:
        return noise.sigma / self.nominal_sigma if self.estimates_noise else 1.0

    def _directions(self, w: Floats) -> Floats:
        """The scores as changes z of the linear predictor, for which w'(working residual) / n is z'residual."""
        return w * (self.nominal_sigma**2 / self.design.n / self.design.ones)

    def _under_the_hessian(self, z: Floats, targets: Targets) -> Floats:
        """The scores were made under the expected weights. Give them the same products under the Hessian itself."""
        if self.problem.likelihood.has_independent_rows:
            return z
        point, columns, plain = self.fit.point, self.fit.columns, self.problem.design
        if len(columns):
            rooted = point.root(columns)
            lacking = (z * (self.design.ones / self.nominal_sigma) ** 2) @ columns.T - point.root(z) @ rooted.T
            inverse = np.linalg.inv(np.linalg.qr(rooted.T, mode="r"))
            z = z + lacking @ inverse @ (inverse.T @ columns)
        units = (plain.scale / self.design.scale)[targets.columns] / targets.own_weights(self.design)
        own = plain.columns[targets.columns] * units[:, None]
        return z / np.einsum("ij,ij->i", point.root(z), point.root(own))[:, None]

    def _profiles(self, targets: Targets, w: Floats, estimate: Floats) -> tuple[Profile, Floats]:
        """From the linear problem's scores and estimates, none of them NaN. Also returns the scores' directions."""
        z = self._directions(w)
        fitted = estimate - z @ self.fit.residual
        z = self._under_the_hessian(z, targets)
        if self.is_maximum:
            return Profile(fitted, _lengths(self.fit.point.root(z))), z
        is_new = targets.are_outside(self.design, self.stage.noise_columns)
        found = profile(self.problem.likelihood, self.fit, z, fitted, is_new, self._selection_charge)
        least = np.zeros(len(targets))
        least[is_new] = self._errors_alone(targets.only(np.flatnonzero(is_new)))
        overfit = self.problem.likelihood.overfit(len(self.fit.columns))
        return Profile(found.estimate / overfit, np.maximum(found.std_error, least), found.misfit), z

    @property
    def _selection_charge(self) -> float:
        """A column that is selected by chance inflates the others, and one that is just missed shrinks them.

        A linear model's noise level would show both. Here the variance grows with |S| log p over the events.
        """
        if self.stage.is_exact:
            return 1.0
        load = self.stage.load(self.design) * self.design.n / self.problem.likelihood.events
        return float(np.sqrt(1 + ADAPTIVE.selection_charge * load))

    def _errors_alone(self, targets: Targets) -> Floats:
        """Those of targets that each join the fit by themselves, which a score that adjusts for more cannot beat.

        A wide score hides how flat the likelihood is for a rare column.
        """
        own = project_out(self.design.columns[targets.columns], self.refit.basis)
        own /= targets.own_weights(self.design)[:, None]
        z = self._under_the_hessian(self._directions(normalise(own, own)), targets)
        return profile(self.problem.likelihood, self.fit, z, np.zeros(len(z)), np.ones(len(z), bool)).std_error

    def _finished(
        self, targets: Targets, w: Floats, estimate: Floats, influence: Floats, noise: Noise
    ) -> tuple[Profile, Floats]:
        found, z = self._profiles(targets, w, estimate)
        point, is_sandwich = self.fit.point, noise.has_sandwich
        if self.is_maximum and is_sandwich:
            if self.problem.likelihood.has_independent_rows:
                return found, influence
            return found, self.dependence.sandwich(point.score_terms(z))  # as coxph has it
        # Where few events carry a score, a sandwich is smallest just when the estimate is furthest off.
        assumed = np.maximum(_lengths(influence), noise.pooled_errors(w))
        std_error = found.std_error * assumed / (self.nominal_sigma * _lengths(w) / self.design.n)
        shape = influence if is_sandwich else point.root(z)
        return found, shape * (std_error / _lengths(shape))[:, None]

    @cached_property
    def shrinkage(self) -> Shrinkage:
        likelihood, design = self.problem.likelihood, self.design
        rate = likelihood.shrinkage_rate(self.fit.eta)
        if not rate or self.stage.noise_columns[design.in_use].all():
            return Shrinkage()
        return Shrinkage.of(
            background(design, self.refit, self.nominal_sigma, _GUESS, self.dependence.units, self.strata), rate
        )

    def _concerns(self, targets: Targets, w: Floats, misfit: Floats, noise: Noise) -> Iterator[Concern]:
        yield from self.concerns
        if self.problem.likelihood.is_separated(self.fit.eta) or self.lacks_maximum:
            yield SEPARATED
        if not noise.has_sandwich and not self.estimates_noise:
            yield from _overdispersion(self.dispersion, self.fit.point.weights, self.if_overdispersed)
        yield from _without_data(misfit, targets.names(self.design))
        if not self.stage.is_exact:
            yield from _few_carriers(w, targets.names(self.design))
        yield from _many_effects(self.shrinkage)

    def inferred(self, targets: Targets, w: Floats, estimate: Floats, noise: Noise) -> Inferred:
        found = super().inferred(targets, w, estimate, noise)
        estimate, influence = found.estimate, found.influence
        known, misfit = np.flatnonzero(~np.isnan(estimate)), np.zeros(len(targets))
        for some in chunks(len(known), _ARRAYS_IN_A_PROFILE * self.design.n):
            at = known[some]
            own, influence[at] = self._finished(targets.only(at), w[at], estimate[at], influence[at], noise)
            estimate[at], misfit[at] = own.estimate, own.misfit
        factor, doubts = self.shrinkage.factor, tuple(self._concerns(targets, w, misfit, noise))
        return Inferred(factor * estimate, factor * influence, found.df, doubts)
