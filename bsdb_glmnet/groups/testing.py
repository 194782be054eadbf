"""The test that no column of a group has an effect, and the walk down a chain of such tests."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, softmax

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.groups.chains import Chain, Units
from bsdb_glmnet.groups.pool import Pool, columns_at
from bsdb_glmnet.groups.study import Study
from bsdb_glmnet.inference.constants import ADAPTIVE
from bsdb_glmnet.inference.noise.refit import refit
from bsdb_glmnet.inference.scores.maker import node_design
from bsdb_glmnet.inference.scores.nodewise import score_without
from bsdb_glmnet.inference.selection.strong_set import entry_price
from bsdb_glmnet.inference.tunings.adaptive import AdaptiveTuning
from bsdb_glmnet.lasso.least_squares import COLLINEAR, independent, root_mean_square

# Over the adaptive tuning's lambda_j. The stand-ins take the large biases away, which the penalty alone must there.
PENALTY_FACTOR = 2.0
_MOST_STAND_INS = 10
_LIKELY_SHARE = 0.95


@dataclass(frozen=True)
class Finding:
    """A `group` of units that holds an effect. `score` is that of its test, which the design's `column` led."""

    lead: int
    group: Ints
    likely: Ints
    p_adjusted: float
    direction: int
    column: int
    score: Floats


def _node_factors(unexplained: Floats, n: int) -> Floats:
    return PENALTY_FACTOR * AdaptiveTuning().node_factors(unexplained, n)


class GroupTests:
    """The tests that one unit leads, on a copy of the columns that they need."""

    def __init__(self, study: Study, chain: Chain) -> None:
        model, units, stage = study.model, study.units, study.model.stage
        whole, own = model.plain_design, units.of == chain.lead
        fitted = stage.strong | stage.free | whole.controls
        background = study.background.without(whole, units.columns(chain.groups[0]))
        pool = Pool.of(whole, units.columns(chain.pool) | fitted, own, background)
        design, self._places = pool.design, pool.places
        self._units = Units(np.where(pool.components, -1, units.of[pool.places]), units.sources)
        self._fitted, own = pool.of_columns(fitted) | pool.components, pool.of_columns(own)
        strong = pool.of_columns(stage.strong) | pool.components
        self._fits = model.submodels(design, strong | own, study.ratio, study.robust)
        self._gains_of: dict[bytes, Floats] = {}
        self._others = strong & ~own
        self._lead = int(np.flatnonzero(own)[self._gains(self._others)[own].argmax()])
        self._bars = ADAPTIVE.single_bar * np.log(whole.p), entry_price(whole, whole.controls)
        self._most = min(_MOST_STAND_INS, (design.n - design.absorbed - int(self._fitted.sum())) // 2)
        self._weighted, unevenness = self._fits.weighted(self._others)
        self._nodes, self._p = node_design(self._weighted, unevenness), whole.p
        self._used = np.zeros(0, np.int64)

    def _gains(self, chosen: Bools) -> Floats:
        if (key := chosen.tobytes()) not in self._gains_of:
            self._gains_of[key] = self._fits.gains(chosen)
        return self._gains_of[key]

    def _null_fit(self, inside: Bools) -> Bools:
        """The first stage's columns outside the group, and stand-ins for the others.

        If the effect lies outside the group, the best stand-in takes it. Further ones must be beyond doubt: they are
        chosen for fitting the response, and would otherwise take a true effect apart.
        """
        null = self._fitted & ~inside
        for count in range(self._most):
            gains = np.where(inside | null, 0.0, self._gains(null))
            if gains.max() <= self._bars[min(count, 1)]:
                break
            null[gains.argmax()] = True
        return null

    def test(self, group: Ints) -> tuple[float, Floats]:
        """The statistic, which is standard normal or smaller if no unit of the `group` has an effect, and its score."""
        inside, design, weighted = self._units.columns(group), self._fits.design, self._weighted
        null = self._null_fit(inside)
        free = independent(self._nodes.columns.values, null)
        kappa = score_without(self._nodes, self._lead, inside, free, self._p, _node_factors, self._used)
        self._used = used = np.flatnonzero(kappa)
        z = (kappa * design.scale / weighted.scale)[used] @ design.columns[used]
        if root_mean_square(z) <= COLLINEAR * design.sizes[self._lead]:
            return 0.0, z
        return self._fits.statistic(z, null), z

    def likely(self, group: Ints) -> Ints:
        """The fewest units that have 95% of the likelihood, when each in turn stands for the lead."""
        gains = self._units.largest(self._gains(self._others))[group]
        order = np.argsort(-gains.round(6), kind="stable")
        last = order[np.argmax(np.cumsum(softmax(gains[order] / 2)) >= _LIKELY_SHARE)]
        return group[order[gains[order] >= gains[last] - COLLINEAR]]

    @property
    def column(self) -> int:
        return int(self._places[self._lead])


def smallest_rejected(study: Study, chain: Chain) -> Finding | None:
    """Go down the chain for as long as the tests reject, with one sign."""
    tests, found, largest_p, sign = GroupTests(study, chain), None, 0.0, 0
    for group in chain.groups:
        statistic, score = tests.test(group)
        p_adjusted = 2 * float(ndtr(-abs(statistic))) * chain.multiplicity
        if not p_adjusted <= study.alpha or statistic * sign < 0:
            break
        found, largest_p, sign = (group, score), max(largest_p, p_adjusted), int(np.sign(statistic))
    if found is None:
        return None
    group, score = found
    direction = sign if study.units.widths[chain.lead] == 1 else 0
    return Finding(chain.lead, group, tests.likely(group), largest_p, direction, tests.column, score)


def has_any_effect(study: Study, column: int) -> bool:
    """Whether this column, with only the controls beside it, shows that some column has an effect."""
    whole = study.model.plain_design
    design = columns_at(whole, np.append(np.flatnonzero(whole.controls), column))
    fits = study.model.submodels(design, np.ones(design.p, bool), study.ratio, study.robust)
    z = refit(design, design.columns[-1], design.controls).residual
    if root_mean_square(z) <= COLLINEAR * design.sizes[-1]:
        return False
    return bool(2 * ndtr(-abs(fits.statistic(z, design.controls))) * study.units.tests.sum() <= study.alpha)
