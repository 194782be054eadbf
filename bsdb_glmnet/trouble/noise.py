"""Signs that the noise is not as assumed where it matters: in the rows or clusters that carry an estimate."""

import numpy as np
from scipy.special import chdtrc, ndtri

from bsdb_glmnet.arrays import Bools, Floats
from bsdb_glmnet.dependence.base import FEW_CARRIERS, carriers
from bsdb_glmnet.dependence.sandwiches import Robust
from bsdb_glmnet.design.refit import refit
from bsdb_glmnet.diagnostics import Concern
from bsdb_glmnet.lasso.least_squares import COLLINEAR, FULL_LEVERAGE
from bsdb_glmnet.phrasing import counted, listed, option
from bsdb_glmnet.trouble.evidence import Evidence

_NORMAL_LEVEL = 0.002  # Jarque and Bera's test rejects a few times too often in small samples
_FEW_ROWS = 1 / 6  # the share of the rows that carry a score; for a normal column it is a third
_DISTORTION = 0.3
_SURE = 4.0  # a robust statistic
_FEW_EFFECTIVE, _UNEVEN = 50, 0.5  # effective units, and their share of the real ones
_LEVEL, _LEVEL_OF_ALL = 0.02, 0.005  # for single targets, after Bonferroni's adjustment, and for all together
_MATERIAL = 1.1  # a 95% interval then covers 92.5%
_MOST_EXAMINED = 64
_FINDING = 0.05
_SKEWED, _TOO_SMALL = 1.0, 0.7


def _with_outliers(case: Evidence) -> Floats:
    """The residuals without those selected columns that a few rows carry and a sandwich doubts: they fit outliers."""
    design, fit, y, chosen = case.design, case.fit, case.model.response.values, case.stage.noise_columns.copy()
    members = np.flatnonzero(chosen)
    spiky = (carriers(design.columns[members]) < FEW_CARRIERS) & ~design.controls[members]
    if not spiky.any() or chosen.all():
        return fit.residual
    w = np.linalg.pinv(design.columns[members].T)
    errors = np.linalg.norm(w * fit.residual / np.maximum(1 - fit.leverage, 1 - FULL_LEVERAGE), axis=1)
    alone = (np.abs(w[:, fit.leverage > FULL_LEVERAGE]) > COLLINEAR * np.abs(w).max(axis=1)[:, None]).any(axis=1)
    chosen[members[spiky & (alone | (np.abs(w @ y) < _SURE * errors))]] = False
    return refit(design, y, chosen).residual


def _skewed_noise(case: Evidence) -> Concern | None:
    """A statistic has the noise's skewness times sum(w^3) / |w|^3, and its excess kurtosis times sum(w^4) / |w|^4."""
    if case.has_sandwich or not case.model.has_normal_noise or not len(case.targets) or not case.fit.residual.any():
        return None
    e, n = _with_outliers(case), case.design.n
    e = e / np.sqrt(np.mean(e**2))
    skewness, kurtosis = np.mean(e**3), np.mean(e**4) - 3
    if chdtrc(2, n * (skewness**2 / 6 + max(kurtosis, 0) ** 2 / 24)) > _NORMAL_LEVEL:
        return None
    w = case.scores.w
    squares = w * w
    total = squares.sum(axis=1)
    third, fourth = np.einsum("ij,ij->i", squares, w) / total**1.5, np.einsum("ij,ij->i", squares, squares) / total**2
    distortion = np.nan_to_num(
        np.maximum(np.abs(skewness * third), kurtosis * fourth / 2) * (1 / fourth < _FEW_ROWS * n)
    )
    if distortion.max() <= _DISTORTION:
        return None
    worst = distortion.argmax(0, keepdims=True)
    example = f"about {1 / fourth[worst[0]]:.0f} of {n:,} for {listed(case.names(worst))}"
    return Concern(
        f"Use {option('robust', True)}, or transform the response",
        "the residuals are skewed or heavy-tailed, and a few rows carry some estimates",
        f"The residuals are skewed or heavy-tailed (skewness {skewness:.1f}, excess kurtosis {kurtosis:.1f}), so "
        f"p-values can be far too small for {int((distortion > _DISTORTION).sum()):,} of {counted(len(w), 'target')}, "
        f"where a few rows carry the score: {example}.",
    )


def _few_units(case: Evidence) -> Concern | None:
    return case.design.dependence.concern(case.model.response.values, case.design.ones)


def _uneven_weights(case: Evidence) -> Concern | None:
    """A sandwich rests on Kish's effective number of rows or clusters. Plain errors take the weights for precisions."""
    design = case.design
    if not case.has_sandwich or not case.options.is_set("weights"):
        return None
    totals = np.bincount(design.dependence.units, design.ones**2)
    effective = totals.sum() ** 2 / (totals @ totals)
    if effective >= min(_FEW_EFFECTIVE, _UNEVEN * len(totals)):
        return None
    units = counted(len(totals), design.dependence.unit_name)
    brief = f"the weights are so uneven that the {units} count as only {effective:.0f}"
    return Concern(
        "Trim the largest weights, or treat the results with care",
        brief,
        f"T{brief[1:]} effective ones, which can make intervals too narrow.",
    )


def _single_clusters(case: Evidence) -> Concern | None:
    lost = np.isnan(case.found.influence[:, 0]) & ~np.isnan(case.scores.w[:, 0])
    if not lost.any():
        return None
    names = case.names(lost)
    return Concern(
        f"Leave {listed(names, 2)} out of {option('targets')}",
        "an effect that single clusters carry gets no estimate",
        f"Single clusters carry the effect of {listed(names, 5)}, so it cannot be told from their own noise.",
    )


SIGNS = (_skewed_noise, _few_units, _uneven_weights, _single_clusters)


def _ranks(values: Floats) -> Floats:
    """With ties averaged. SciPy's function would add the import of scipy.stats to every process."""
    ordered = np.sort(values)
    return (ordered.searchsorted(values) + ordered.searchsorted(values, "right") + 1) / 2


def _association(shares: Floats, sizes: Floats) -> Floats:
    """A standard normal statistic for each row of `shares`, which is large if they favour the larger `sizes`.

    It uses ranks, so heavy tails raise no alarm.
    """
    scores = ndtri(np.apply_along_axis(_ranks, -1, sizes) / (sizes.shape[-1] + 1))
    scores -= scores.mean(axis=-1, keepdims=True)
    spread = np.maximum(np.einsum("ij,ij->i", shares, shares) - 1 / shares.shape[1], COLLINEAR**2)
    return np.einsum("...j,...j->...", shares, scores) / np.sqrt(
        spread * np.maximum(scores.var(axis=-1, ddof=1), COLLINEAR)
    )


def _shares(values: Floats) -> Floats:
    return values / np.maximum(values.sum(axis=1, keepdims=True), np.finfo(float).tiny)


def _suspects(case: Evidence, w: Floats) -> Bools:
    """The scores whose own rows have large residuals; or all, if the rows that weigh most in general have them."""
    fit = case.fit
    rows = fit.leverage <= FULL_LEVERAGE
    spare, shares = 1 - fit.leverage[rows], _shares(w[:, rows] ** 2)
    sizes = fit.residual[rows] ** 2 / spare
    # A fit of all columns smears each row's noise over the others, and then only the leverage shows a pattern.
    weights = fit.leverage[rows] if case.stage.noise_columns.all() else shares.sum(axis=0)
    if _association(_shares(weights[None]), sizes)[0] > -ndtri(_LEVEL_OF_ALL):
        return np.ones(len(w), bool)
    examined, suspects = np.argsort(-_association(shares, sizes))[:_MOST_EXAMINED], np.zeros(len(w), bool)
    # The residuals still hold the effect of a target that was not selected, which would pass for unequal noise.
    own = w[examined]
    residuals = fit.residual - own * (own @ fit.residual / np.einsum("ij,ij->i", own, own))[:, None]
    suspects[examined] = _association(shares[examined], residuals[:, rows] ** 2 / spare) > -ndtri(_LEVEL / len(w))
    return suspects


def too_narrow(case: Evidence) -> Concern | None:
    fit, known = case.fit, np.flatnonzero(~np.isnan(case.found.estimate))
    if case.has_sandwich or not case.model.has_normal_noise or not len(known) or not fit.residual.any():
        return None
    suspects = known[_suspects(case, case.scores.w[known])]
    robust = (
        Robust(case.design.dependence.units)
        .noise(fit, fit.sigma, case.noise.inflation)
        .influence(case.scores.w[suspects])
    )
    ratios = np.linalg.norm(robust, axis=1) / np.linalg.norm(case.found.influence[suspects], axis=1)
    worst = np.argsort(-ratios, kind="stable")[: np.count_nonzero(ratios > _MATERIAL)]
    if not len(worst):
        return None
    names = case.names(suspects[worst])
    example = f"the robust standard error of {listed(names[:1])} is {ratios.max():.1f} times the plain one"
    other = "" if case.options.is_set("weights") else f", or {option('weights')} if the rows' precisions are known"
    instead = f" in place of {option('sigma')}" if case.options.sigma else ""
    return Concern(
        f"Use {option('robust', True)}{instead}{other}",
        f"the noise is unequal, and {example}",
        f"The noise is larger in the rows that carry the estimate of {listed(names, 5)}, so such intervals are too "
        f"narrow: {example}.",
    )


def sampling_weights(case: Evidence) -> Concern | None:
    """Plain errors take weights for precisions, which leave the weighted residuals alike."""
    fit = case.fit
    if case.has_sandwich or not case.options.is_set("weights") or not fit.residual.any():
        return None
    rows = fit.leverage <= FULL_LEVERAGE
    sizes = fit.residual[rows] ** 2 / (1 - fit.leverage[rows])
    if _association(_shares(case.design.ones[None, rows] ** 2), sizes)[0] <= -ndtri(_LEVEL_OF_ALL):
        return None
    brief = "rows of large weight are not as precise as their weights say, as with sampling weights"
    return Concern(f"Use {option('robust', True)}", brief, f"R{brief[1:]}, so intervals are too narrow.")


def lucky_sandwich(case: Evidence) -> Concern | None:
    """Under skewed noise, a few rows without an extreme value give an effect and a small sandwich at once."""
    residual = case.fit.residual
    if not case.has_sandwich or not case.model.has_normal_noise or not residual.any():
        return None
    if abs(np.mean(residual**3)) <= _SKEWED * np.mean(residual**2) ** 1.5:
        return None
    own, pooled = np.linalg.norm(case.found.influence, axis=1), case.noise.pooled_errors(case.scores.w)
    limits = np.abs(case.found.estimate) / -ndtri(_FINDING / 2 / max(len(own), 1))
    lucky = (own < np.minimum(limits, _TOO_SMALL * pooled)) & (pooled > limits)
    if not lucky.any():
        return None
    names = case.names(lucky)
    return Concern(
        f"Transform the response, or choose a {option('family')} that suits it",
        f"the response is skewed, and the p-value of {listed(names, 2)} rests on rows that have no extreme value",
        f"The residuals are skewed, and for {counted(len(names), 'target')} ({listed(names, 5)}) a small p-value "
        "rests on a robust standard error far below the plain one, as happens by chance when a few rows have no "
        "extreme value.",
    )
