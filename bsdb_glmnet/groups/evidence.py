"""The walk down a chain of groups, for as long as their tests reject."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri

from bsdb_glmnet.arrays import Floats, Ints
from bsdb_glmnet.design.refit import refit
from bsdb_glmnet.groups.chains import Chain, best_first
from bsdb_glmnet.groups.nulls import Neighbourhood, Test
from bsdb_glmnet.groups.study import Study
from bsdb_glmnet.lasso.least_squares import COLLINEAR, root_mean_square
from bsdb_glmnet.pvalues import two_sided

_LIKELY_SHARE = 0.95
_DRAWS, _USUAL_ALPHA = 256, 0.05


@dataclass(frozen=True)
class Finding:
    """A `group` of the `chain`, with its members' `probabilities`. The design's `column` led its test by that `score`.

    `p_adjusted` is the largest on the way down to the group, `p_signal` the first, and `p_value` that one unadjusted.
    A signal that no group resolves has no `p_adjusted`.
    """

    chain: Chain
    group: Ints
    probabilities: Floats
    likely: Ints
    p_value: float
    p_adjusted: float
    p_signal: float
    direction: int
    column: int
    score: Floats

    @property
    def is_resolved(self) -> bool:
        return not np.isnan(self.p_adjusted)


def likely(group: Ints, probabilities: Floats) -> Ints:
    """The fewest members that have 95% of the probability, the best first. Equals are never parted."""
    order = np.lexsort((group, -np.log(np.maximum(probabilities, np.finfo(float).tiny)).round(6)))
    last = order[np.argmax(np.cumsum(probabilities[order]) >= _LIKELY_SHARE)]
    return group[order[probabilities[order] >= probabilities[last] * (1 - COLLINEAR)]]


def finding(
    near: Neighbourhood, chain: Chain, group: Ints, test: Test, *, p_value: float, p_adjusted: float, p_signal: float
) -> Finding:
    chances = near.probabilities(group, near.others)
    direction = int(np.sign(test.statistic)) * int(near.study.variables.widths[near.variables.of[test.column]] == 1)
    column, score = int(near.places[test.column]), near.plain(test.z)
    return Finding(
        chain, group, chances, likely(group, chances), p_value, p_adjusted, p_signal, direction, column, score
    )


@cache
def _draws(count: int) -> tuple[Floats, Floats]:
    """Fixed ones, so that a p-value is the same in every run."""
    return np.random.default_rng(0).standard_normal((count, _DRAWS)).T, (np.arange(_DRAWS) + 0.5) / _DRAWS


def shares_of_a_test(correlations: Floats, multiplicity: float) -> Floats:
    """What the lead's test counts for in a group of the first 1, 2, ... columns, since near-copies pass together.

    That is the mean of one over the number that pass the bar by chance when the lead does.
    """
    tail = _USUAL_ALPHA / multiplicity / 2
    normal, uniform = _draws(len(correlations))
    signs = np.where(correlations[0] < 0, -1.0, 1.0)
    slopes, correlations = np.abs(correlations[0]), correlations * np.outer(signs, signs)
    values, vectors = np.linalg.eigh(correlations - np.outer(slopes, slopes))
    root = (vectors * np.sqrt(np.maximum(values, 0.0))) @ vectors.T
    passes = np.abs(np.outer(ndtri(tail * uniform), slopes) + normal @ root) > -ndtri(tail)
    return (1 / np.maximum(passes.cumsum(axis=1), 1)).mean(axis=0)


@dataclass(frozen=True)
class _Step:
    group: Ints
    test: Test
    p_adjusted: float


def _unconfounded(near: Neighbourhood, steps: list[_Step]) -> list[_Step]:
    """Back up the chain, to the last group whose test stands beside the lead's parents."""
    while steps and near.confounded(steps[-1].test):
        steps = steps[:-1]
    return steps


def _by_likeness(near: Neighbourhood, chain: Chain) -> list[_Step]:
    """The first test sets the sign of all."""
    steps, widths = list[_Step](), near.study.variables.widths
    shares = shares_of_a_test(near.correlations(chain.groups[0]), chain.multiplicity)
    for group in chain.groups:
        test, singles = near.test(near.null(group), near.lead), int((widths[group] == 1).sum())
        sign = np.sign((steps[0].test if steps else test).statistic)
        share = shares[min(singles, len(shares)) - 1] if widths[chain.lead] == 1 else 1.0
        if not (p_adjusted := 2 * ndtr(-sign * test.statistic) * chain.multiplicity * share) <= near.study.alpha:
            break
        steps.append(_Step(group, test, float(p_adjusted)))
    return steps


def _by_fit(near: Neighbourhood, chain: Chain, start: _Step) -> list[_Step]:
    """Drop the members that fit worst in the lead's place, for as long as the test rejects, allowing for all members.

    If together they are improbable, it need allow for less. Their probabilities hold if there is one effect, none was
    missed, and the noise is as the model says. So it allows for the members as far as those things are in doubt.
    """
    study, steps, sign = near.study, list[_Step](), np.sign(start.test.statistic)
    fits, chances = near.fits_of(start.group, near.others), near.probabilities(start.group, near.others)
    fits[(fits >= fits[start.group == chain.lead] * (1 - COLLINEAR)) | near.hang_on_a_row(start.group)] = fits.max()
    doubt = 1.0 if near.fits.dependence.has_sandwich else study.missed.doubt
    members = chain.narrowing * int(study.variables.tests[start.group].sum())
    for group in (each for each in best_first(start.group, fits, len(fits)) if len(each) < len(fits)):
        test, dropped = near.test(near.null(group), near.lead), chances[~np.isin(start.group, group)].sum()
        p_value, is_shared = ndtr(-sign * test.statistic), (test.null.fitted & ~near.strong).sum() > 1
        eased = max(p_value * members ** (1.0 if is_shared else doubt), dropped * chain.narrowing)
        if not (p_adjusted := min(p_value * members, eased)) <= study.alpha:
            break
        steps.append(_Step(group, test, float(p_adjusted)))
    return steps


def smallest_rejected(study: Study, chain: Chain) -> Finding | None:
    """If no group is rejected, the lead's signal, provided that it is clear."""
    near = Neighbourhood(study, chain, np.array([chain.lead]))
    if not (steps := _unconfounded(near, _by_likeness(near, chain))):
        test, widest = near.signal(), chain.groups[0]
        p_value = float(two_sided(test.statistic))
        if (p_signal := p_value * chain.multiplicity) > study.alpha:
            return None
        return finding(near, chain, widest, test, p_value=p_value, p_adjusted=np.nan, p_signal=p_signal)
    steps += _unconfounded(near, _by_fit(near, chain, steps[-1]))
    first, last = steps[0], steps[-1]
    p_value, p_adjusted = float(two_sided(first.test.statistic)), max(step.p_adjusted for step in steps)
    return finding(
        near, chain, last.group, last.test, p_value=p_value, p_adjusted=p_adjusted, p_signal=first.p_adjusted
    )


def has_any_effect(study: Study, multiplicity: float) -> bool:
    """Whether the best column, with only the controls beside it, shows that some column has an effect."""
    whole = study.model.plain_design
    design = whole.only(np.append(np.flatnonzero(whole.controls), study.best))
    fits = study.model.submodels(design, np.ones(design.p, bool), study.working)
    z = refit(design, design.columns[-1], design.controls).residual
    if root_mean_square(z) <= COLLINEAR * design.sizes[-1]:
        return False
    return bool(two_sided(fits.statistic(z, design.controls, -1)) * multiplicity <= study.alpha)
