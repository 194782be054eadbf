"""A p-value for any set of columns, with power against one clear effect and against many small ones."""

from dataclasses import replace

import numpy as np

from bsdb_glmnet.arrays import Floats, sums_of_squares
from bsdb_glmnet.constants import GROUPS
from bsdb_glmnet.dependence.base import MOST_DF
from bsdb_glmnet.design.refit import refit
from bsdb_glmnet.groups.chains import Chain
from bsdb_glmnet.groups.evidence import Finding, finding, likely
from bsdb_glmnet.groups.nulls import Neighbourhood, Null, Test
from bsdb_glmnet.groups.study import Study
from bsdb_glmnet.pvalues import chance_of_positive, normal_scores, two_sided

EXAMINED = 0.05  # a larger p-value is left as it is, without a search for stand-ins and confounders


def _eigenvalues(factor: Floats) -> Floats:
    """Those of factor factor', from the smaller of its two products."""
    return np.maximum(np.linalg.eigvalsh(factor @ factor.T if len(factor) < factor.shape[1] else factor.T @ factor), 0)


def _simes(p_values: Floats) -> float:
    return float((np.sort(p_values) * len(p_values) / np.arange(1, len(p_values) + 1)).min())


def _under(near: Neighbourhood, null: Null) -> tuple[float, Test]:
    """The p-value, and the test of the set's best column."""
    local, columns, n = near.local, np.flatnonzero(null.inside), near.design.n
    z = near.scores(null, columns)
    columns, z = columns[z.any(axis=1)], z[z.any(axis=1)]
    fit = refit(local.design, local.y, null.fitted)
    if not len(z) or fit.df < 2:
        return 1.0, Test(null, near.lead, np.zeros(n), 0.0)
    scores, (parts, rss) = z @ fit.residual, near.ridge.whitened(z, fit, null.covariance)
    if near.fits.dependence.has_sandwich:
        influence, df = near.fits.dependence.noise(fit, fit.sigma).far_errors(z)
        known = ~np.isnan(influence[:, 0])
        if not known.any():
            return 1.0, Test(null, near.lead, np.zeros(n), 0.0)
        factor = (n * influence * np.sqrt(near.inflation(z, null.covariance))[:, None])[known]
        columns, scores, df = columns[known], scores[known], np.minimum(df[known], MOST_DF)
        values, count = _eigenvalues(factor), float(np.median(df))
        weights, counts = np.append(values, -(scores @ scores) / count), np.append(np.ones(len(values)), count)
    else:  # the scores are part of the residuals, so the ratio of the two sums of squares has this exact distribution
        factor, df = np.hstack([z, parts]) * np.sqrt(rss / fit.df), np.array(fit.df)
        values = _eigenvalues(factor)[::-1][: fit.df]
        weights = np.append(values, 0.0) - scores @ scores / fit.df
        counts = np.append(np.ones(len(values)), fit.df - len(values))
    statistics = np.abs(normal_scores(scores / np.sqrt(np.maximum(sums_of_squares(factor), np.finfo(float).tiny)), df))
    best = near.test(null, int(columns[statistics.argmax()]))
    alone = abs(best.statistic)
    singles = two_sided(np.where(np.arange(len(columns)) == statistics.argmax(), alone, np.minimum(statistics, alone)))
    if len(columns) == 1:
        return float(singles[0]), best
    single, share = _simes(singles), GROUPS.single_share
    quadratic = chance_of_positive(weights, counts)
    return min(single / share, quadratic / (1 - share), max(single, quadratic)), best


def tested_set(study: Study, chain: Chain) -> Finding:
    """Of the chain's one group. The strong variables in it are `merged`."""
    (group,) = chain.groups
    near = Neighbourhood(study, chain, group)
    p_value, best = _under(near, near.null(group))
    if p_value <= EXAMINED and (beside := near.confounded(best)):
        p_value = max(p_value, _under(near, beside.null)[0])
    found = finding(near, chain, group, best, p_value=p_value, p_adjusted=np.nan, p_signal=np.nan)
    if len(chain.merged) < 2:
        return found
    each = [near.probabilities(group, near.strong & (near.variables.of != lead)) for lead in chain.merged]
    few = np.array(list(dict.fromkeys(np.concatenate([likely(group, chances) for chances in each]).tolist())))
    return replace(found, probabilities=1 - np.prod(1 - np.array(each), axis=0), likely=few)
