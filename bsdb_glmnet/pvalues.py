"""P-values, the t distribution by way of the normal one, and adjustments for many tests."""

from collections.abc import Iterator

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, stdtr, stdtrit

from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.checks import one_of
from bsdb_glmnet.streams import random_stream

# Our names, with the title to print and statsmodels' name.
ADJUSTMENTS = {
    "holm": ("Holm", None),
    "bonferroni": ("Bonferroni", "bonferroni"),
    "bh": ("Benjamini-Hochberg", "fdr_bh"),
    "by": ("Benjamini-Yekutieli", "fdr_by"),
    "hochberg": ("Hochberg", "simes-hochberg"),
    "hommel": ("Hommel", "hommel"),
    "wy": ("Westfall-Young", None),
    "none": ("no", None),
}
_SYNONYMS = {"fdr": "bh", "fdr_bh": "bh", "fdr_by": "by", "westfall-young": "wy", "westfall_young": "wy"}
DRAWS = 10_000  # gives a p-value near 0.05 a standard error of 0.002
_CHUNK = 1_000  # draws, and targets, in one matrix product
_SMALLEST = np.finfo(float).tiny
_NEGLIGIBLE, _NEAR_THE_MEAN = 1e-12, 1e-3


def normal_scores(statistics: Floats, df: Floats | float) -> Floats:
    """The normal statistics that have the same p-values."""
    if not np.isfinite(df).any():
        return statistics
    tails = np.maximum(stdtr(df, -np.abs(statistics)), np.finfo(float).tiny)
    return np.where(np.isfinite(df), -np.sign(statistics) * ndtri(tails), statistics)


def t_quantile(normal: float, df: Floats | float) -> Floats:
    """The quantiles that leave the same tail as the `normal` one."""
    return np.where(np.isfinite(df), -stdtrit(df, ndtr(-normal)), normal)


def adjustment_name(adjust: object, argument: str = "adjust") -> str:
    name = "none" if adjust is None else adjust.lower() if isinstance(adjust, str) else adjust
    return one_of(argument, _SYNONYMS.get(name, name) if isinstance(name, str) else name, ADJUSTMENTS)


def two_sided(statistics: Floats | float) -> Floats:
    return 2 * ndtr(-np.abs(statistics))


def minus_log_p(statistics: Floats) -> Floats:
    """-log10 of the two-sided p-value, which is finite where that underflows."""
    return -(np.log(2) + log_ndtr(-np.abs(statistics))) / np.log(10)


def normal_quantile(alpha: float) -> float:
    return float(-ndtri(alpha / 2))


def chance_of_positive(weights: Floats, counts: Floats) -> float:
    """That of a weighted sum of chi-squared variables with these `counts` of degrees of freedom, by its saddlepoint."""
    from scipy.optimize import brentq  # slow to import

    weights, counts = weights[counts > 0] / max(np.abs(weights).max(), _SMALLEST), counts[counts > 0]
    if weights.min() > -_NEGLIGIBLE or weights.max() < _NEGLIGIBLE:  # the sum is constant, or as large as it can be
        return 1.0 if weights.min() > -_NEGLIGIBLE else _NEGLIGIBLE
    low, high = (1 - _NEGLIGIBLE) / (2 * weights.min()), (1 - _NEGLIGIBLE) / (2 * weights.max())
    try:
        point = brentq(lambda s: counts @ (weights / (1 - 2 * s * weights)), low, high)
    except ValueError:  # it lies at an end
        return float(counts @ weights > 0) or _NEGLIGIBLE
    root = np.sign(point) * np.sqrt(max(counts @ np.log1p(-2 * point * weights), 0.0))
    if abs(root) < _NEAR_THE_MEAN:
        return float(ndtr(-root + (counts @ weights**3) * -np.sqrt(2) / 3 / (counts @ weights**2) ** 1.5))
    spread = point * np.sqrt(2 * counts @ (weights / (1 - 2 * point * weights)) ** 2)
    return max(float(ndtr(-root - np.log(spread / root) / root)), _SMALLEST)


def classical(pvalues: Floats, name: str) -> Floats:
    """Any adjustment but Westfall-Young."""
    if name == "none" or not len(pvalues):
        return pvalues
    if name == "holm":  # statsmodels' Holm runs the garbage collector, which takes longer than a whole fit
        order, adjusted = np.argsort(pvalues), np.empty(len(pvalues))
        adjusted[order] = np.maximum.accumulate(pvalues[order] * np.arange(len(pvalues), 0, -1))
        return np.minimum(adjusted, 1.0)
    from statsmodels.stats.multitest import multipletests

    return multipletests(pvalues, method=ADJUSTMENTS[name][1])[1]


def _running_maxima(influence: Floats, seed: int, count: int = DRAWS) -> Iterator[tuple[slice, slice, Floats]]:
    """Pieces of the draws x targets table of max(|T_1|, ..., |T_j|) under the null.

    T is `influence` times a standard normal n-vector, standardised. With robust weights, that
    vector is the wild multiplier.
    """
    rng = random_stream(seed, "joint")
    lengths = np.linalg.norm(influence, axis=1)
    for first in range(0, count, _CHUNK):
        size = min(_CHUNK, count - first)
        multipliers, carried = rng.standard_normal((size, influence.shape[1])), np.zeros(size)
        for start in range(0, len(influence), _CHUNK):
            some = slice(start, start + _CHUNK)
            maxima = np.abs(multipliers @ (influence[some] / lengths[some, None]).T)
            maxima[:, 0] = np.maximum(maxima[:, 0], carried)
            np.maximum.accumulate(maxima, axis=1, out=maxima)
            carried = maxima[:, -1]
            yield slice(first, first + _CHUNK), some, maxima


def max_t_quantile(influence: Floats, alpha: float, seed: int) -> float:
    """The 1 - alpha quantile of max |T_j|, kept between its exact bounds: one test and Bonferroni."""
    bonferroni = normal_quantile(alpha / max(len(influence), 1))
    rank = int(np.ceil((1 - alpha) * (DRAWS + 1)))
    if rank > DRAWS or not len(influence):
        return bonferroni
    overall = np.empty(DRAWS)
    for draws, _, maxima in _running_maxima(influence, seed):
        overall[draws] = maxima[:, -1]
    return float(np.clip(np.sort(overall)[rank - 1], normal_quantile(alpha), bonferroni))


def westfall_young(
    statistics: Floats, influence: Floats, seed: int, step_down: bool = True, count: int = DRAWS
) -> Floats:
    """Max-t adjusted p-values, (1 + exceedances) / (1 + count of draws), never zero.

    Each is kept between its exact bounds, the raw p-value and Bonferroni's, which also resolves
    p-values too small to simulate.
    """
    order = np.argsort(np.abs(statistics), kind="stable")  # weakest first
    sizes, raw = np.abs(statistics[order]), two_sided(statistics[order])
    exceedances, overall = np.zeros(len(order), np.intp), np.zeros(count)
    for draws, some, maxima in _running_maxima(influence[order], seed, count):
        exceedances[some] += (maxima >= sizes[some]).sum(axis=0)
        overall[draws] = maxima[:, -1]
    rivals = np.arange(1, len(order) + 1)
    if not step_down:
        exceedances, rivals[:] = count - np.searchsorted(np.sort(overall), sizes), len(order)
    bounded = np.clip((1 + exceedances) / (1 + count), raw, rivals * raw)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.maximum(bounded, _SMALLEST)[::-1])[::-1]
    return adjusted
