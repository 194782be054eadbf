"""The test that no column of a group has an effect."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import ndtr, softmax

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.data.working.design import Design
from bsdb_glmnet.groups.chains import Chain, Units, best_first
from bsdb_glmnet.groups.pool import Pool, columns_at
from bsdb_glmnet.groups.study import Study
from bsdb_glmnet.inference.constants import ADAPTIVE
from bsdb_glmnet.inference.noise.refit import refit
from bsdb_glmnet.inference.scores.maker import node_design
from bsdb_glmnet.inference.scores.nodewise import ScoresWithout
from bsdb_glmnet.inference.selection.strong_set import entry_price
from bsdb_glmnet.inference.tunings.adaptive import AdaptiveTuning
from bsdb_glmnet.lasso.least_squares import COLLINEAR, independent, root_mean_square

_UNRELATED_POWER = 8  # lambda_j is then at least half of the paper's if 85% of the lead is unexplained
_RELATED = 2.0  # standard errors of a correlation
_MOST_STAND_INS = 10
_LIKELY_SHARE = 0.95


@dataclass(frozen=True)
class Test:
    """The `statistic` is standard normal or smaller if no unit of the `group` has an effect."""

    group: Ints
    statistic: float
    score: Floats


def _related(design: Design, among: Bools, own: Bools) -> Bools:
    """Those that are correlated beyond chance with one of the lead's `own` columns, and so can confound it."""
    products = np.abs(design.columns[among] @ design.columns[own].T)
    related = among.copy()
    related[among] = (products > _RELATED * design.n**0.5 * np.outer(design.sizes[among], design.sizes[own])).any(1)
    return related


def _node_factors(penalty: float, unexplained: Floats, n: int) -> Floats:
    """Where the columns outside hardly predict the lead, they are kept out: what leaks by chance is like noise."""
    return np.maximum(penalty * AdaptiveTuning().node_factors(unexplained, n), unexplained**_UNRELATED_POWER)


class GroupTests:
    """The tests that one unit leads, on a copy of the columns that they need."""

    def __init__(self, study: Study, chain: Chain) -> None:
        model, units, stage = study.model, study.units, study.model.stage
        whole, own = model.plain_design, units.of == chain.lead
        fitted = stage.strong | whole.controls | _related(whole, stage.free, own)
        widest = units.columns(chain.groups[0])
        background = study.background.without(whole, widest)
        pool = Pool.of(whole, units.columns(chain.pool) | fitted, own, background)
        design, self._places = pool.design, pool.places
        self._units = Units(np.where(pool.components, -1, units.of[pool.places]), units.sources)
        self._fitted, own = pool.of_columns(fitted) | pool.components, pool.of_columns(own)
        strong = pool.of_columns(stage.strong) | pool.components
        self._fits = model.submodels(design, strong | own, study.ratio, study.robust)
        self._gains_of: dict[bytes, Floats] = {}
        self._others = strong & ~own & ~self._units.columns(list(chain.merged))
        self._lead = int(np.flatnonzero(own)[self._gains(self._others)[own].argmax()])
        self._bars = ADAPTIVE.single_bar * np.log(whole.p), entry_price(whole, whole.controls)
        self._most = min(_MOST_STAND_INS, (design.n - design.absorbed - int(self._fitted.sum())) // 2)
        self._weighted, unevenness = self._fits.weighted(self._others)
        self._relatedness, self._distant = study.relatedness, ~widest
        self._nodes = node_design(self._weighted, unevenness)
        self._scores = ScoresWithout(self._nodes, self._lead, whole.p, partial(_node_factors, chain.penalty))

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

    def test(self, group: Ints) -> Test:
        """The score is what the nodewise Lasso leaves of the lead, from the null fit and the columns outside."""
        inside, design, weighted = self._units.columns(group), self._fits.design, self._weighted
        null = self._null_fit(inside)
        free = independent(self._nodes.columns.values, null)
        kappa = self._scores.kappa(inside, free)
        used = np.flatnonzero(kappa)
        z = (kappa * design.scale / weighted.scale)[used] @ design.columns[used]
        if root_mean_square(z) <= COLLINEAR * design.sizes[self._lead]:
            return Test(group, 0.0, z)
        inflation = self._relatedness.inflation(z, self._distant) if self._relatedness else 1.0
        return Test(group, self._fits.statistic(z, null, self._lead) / inflation, z)

    def by_fit(self, group: Ints) -> list[Ints]:
        """The lead with ever fewer of the members that fit best in its place."""
        gains = self._units.largest(self._gains(self._others))[group]
        gains[gains >= gains[group == self._units.of[self._lead]] * (1 - COLLINEAR)] = gains.max()
        return [each for each in best_first(group, gains, len(group)) if len(each) < len(group)]

    def likely(self, group: Ints) -> Ints:
        """The fewest units that have 95% of the likelihood, when each in turn stands for the lead."""
        group = np.sort(group)
        gains = self._units.largest(self._gains(self._others))[group]
        order = np.argsort(-gains.round(6), kind="stable")
        last = order[np.argmax(np.cumsum(softmax(gains[order] / 2)) >= _LIKELY_SHARE)]
        return group[order[gains[order] >= gains[last] - COLLINEAR]]

    @property
    def column(self) -> int:
        return int(self._places[self._lead])


def has_any_effect(study: Study, column: int, multiplicity: float) -> bool:
    """Whether this column, with only the controls beside it, shows that some column has an effect."""
    whole = study.model.plain_design
    design = columns_at(whole, np.append(np.flatnonzero(whole.controls), column))
    fits = study.model.submodels(design, np.ones(design.p, bool), study.ratio, study.robust)
    z = refit(design, design.columns[-1], design.controls).residual
    if root_mean_square(z) <= COLLINEAR * design.sizes[-1]:
        return False
    return bool(2 * ndtr(-abs(fits.statistic(z, design.controls, -1))) * multiplicity <= study.alpha)
