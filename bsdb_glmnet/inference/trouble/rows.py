"""Signs of trouble in the rows: too few of them, or of their clusters, carry an estimate."""

import numpy as np
from scipy.special import chdtrc

from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.inference.diagnostics import Concern
from bsdb_glmnet.inference.noise.independent import FEW_CARRIERS, FULL_LEVERAGE, carriers
from bsdb_glmnet.inference.noise.refit import refit
from bsdb_glmnet.inference.trouble.evidence import Evidence
from bsdb_glmnet.lasso.least_squares import COLLINEAR
from bsdb_glmnet.phrasing import counted, listed, option

_NORMAL_LEVEL = 0.002  # Jarque and Bera's test rejects a few times too often in small samples
_FEW_ROWS = 1 / 6  # the share of the rows that carry a score; for a normal column it is a third
_DISTORTION = 0.3
_SURE = 4.0  # a robust statistic
_FEW_CLUSTERS = 30
_FEW_EFFECTIVE, _UNEVEN = 50, 0.5  # effective units, and their share of the real ones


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
    example = f"about {1 / fourth[worst[0]]:.0f} of {n:,} for {listed(case.design.names_of(case.targets[worst]))}"
    return Concern(
        f"Use {option('robust', True)}, or transform the response",
        "the residuals are skewed or heavy-tailed, and a few rows carry some estimates",
        f"The residuals are skewed or heavy-tailed (skewness {skewness:.1f}, excess kurtosis {kurtosis:.1f}), and "
        f"for {int((distortion > _DISTORTION).sum()):,} of {counted(len(w), 'target')} a few rows carry the score: "
        f"{example}. Their p-values can be far too small.",
    )


def _few_clusters(case: Evidence) -> Concern | None:
    count = case.design.cluster_count
    if case.design.clusters is None or count >= _FEW_CLUSTERS:
        return None
    return Concern(
        "Treat the results with care, or get more clusters",
        f"there are only {count} clusters",
        f"There are only {count} clusters. With fewer than {_FEW_CLUSTERS}, intervals can be too narrow.",
    )


def _uneven_weights(case: Evidence) -> Concern | None:
    """A sandwich rests on Kish's effective number of rows or clusters. Plain errors take the weights for precisions."""
    design = case.design
    if not case.has_sandwich or not case.options.is_set("weights"):
        return None
    totals = np.bincount(design.unit_codes, design.ones**2)
    effective = totals.sum() ** 2 / (totals @ totals)
    if effective >= min(_FEW_EFFECTIVE, _UNEVEN * len(totals)):
        return None
    units = counted(len(totals), "row" if design.clusters is None else "cluster")
    brief = f"the weights are so uneven that the {units} count as only {effective:.0f}"
    return Concern(
        "Trim the largest weights, or treat the results with care",
        brief,
        f"T{brief[1:]} effective ones. Intervals can then be too narrow.",
    )


def _single_clusters(case: Evidence) -> Concern | None:
    lost = np.isnan(case.found.influence[:, 0]) & ~np.isnan(case.scores.w[:, 0])
    if not lost.any():
        return None
    names = case.design.names_of(case.targets[lost])
    return Concern(
        f"Leave {listed(names, 2)} out of {option('targets')}",
        "an effect that single clusters carry gets no estimate",
        f"Single clusters carry the effect of {listed(names, 5)}, so it cannot be told from their own noise.",
    )


SIGNS = (_skewed_noise, _few_clusters, _uneven_weights, _single_clusters)
