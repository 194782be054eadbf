"""The model in which no column of a group has an effect, and the scores that test it."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from bsdb_glmnet.arrays import Bools, Floats, Ints, sums_of_squares
from bsdb_glmnet.constants import ADAPTIVE, GROUPS
from bsdb_glmnet.design.design import Design
from bsdb_glmnet.groups.chains import Chain
from bsdb_glmnet.groups.missed import Ridge
from bsdb_glmnet.groups.study import Study, Variables
from bsdb_glmnet.lasso.least_squares import COLLINEAR, cosines_of, independent, project_out, root_mean_square, span
from bsdb_glmnet.selection.strong_set import entry_price
from bsdb_glmnet.selection.subsets import Candidates, Subset
from bsdb_glmnet.threads import cached_property

_MOST_PARENTS = 20


@dataclass(frozen=True)
class Null:
    """The columns `inside` have no effect, those that are `fitted` have any, and the others random ones."""

    inside: Bools
    fitted: Bools
    covariance: Floats


@dataclass(frozen=True)
class Test:
    """The `statistic` of the `column`, from the score `z`, is standard normal or smaller under the `null`."""

    null: Null
    column: int
    z: Floats
    statistic: float


def _with_reference_levels(whole: Design, variables: Variables, chosen: Bools, own: Ints) -> tuple[Design, Ints]:
    """The `chosen` columns and their places. Each of the `own` factors gets one more, at its first dummy's place."""
    dummies = [np.flatnonzero(variables.of == each) for each in own[variables.widths[own] > 1]]
    added = np.array([whole.scale[each] @ whole.columns[each] for each in dummies]).reshape(-1, whole.n)
    places = np.append(np.flatnonzero(chosen), [each[0] for each in dummies]).astype(int)
    return whole.only(places, added / np.maximum(root_mean_square(added), COLLINEAR)[:, None]), places


class Neighbourhood:
    """A copy of the columns that the tests of one chain need. The factors among `own` can lead with any level."""

    def __init__(self, study: Study, chain: Chain, own: Ints) -> None:
        model, variables, whole = study.model, study.variables, study.model.plain_design
        self.study, strong = study, model.stage.strong | whole.controls
        chosen = variables.columns(chain.pool) | strong
        self.design, self.places = _with_reference_levels(whole, variables, chosen, own)
        self.variables = Variables(variables.of[self.places], variables.sources)
        self.strong, is_lead = strong[self.places], self.variables.of == chain.lead
        self.fits = model.submodels(self.design, self.strong | is_lead, study.working)
        self._gains: dict[bytes, Floats] = {}
        self._bases: dict[bytes, Floats] = {}
        self.others = self.strong & ~self.variables.columns([chain.lead, *chain.merged])
        self.lead = int(np.flatnonzero(is_lead)[self.gains(self.others)[is_lead].argmax() if is_lead.sum() > 1 else 0])
        self.local = self.fits.near(self.others)
        sampled = study.missed.components.sampled[self.places] & (np.arange(len(self.places)) < chosen.sum())
        self.ridge = Ridge(study.missed, self.design, sampled, self.local, study.working)
        self.room = self.design.n - self.design.absorbed - self.design.spent - int(self.strong.sum())

    def gains(self, chosen: Bools) -> Floats:
        if (key := chosen.tobytes()) not in self._gains:
            self._gains[key] = self.fits.gains(chosen)
        return self._gains[key]

    def _basis(self, chosen: Bools) -> Floats:
        if (key := chosen.tobytes()) not in self._bases:
            self._bases[key] = span(self.local.design.columns[independent(self.local.design.columns, chosen)])
        return self._bases[key]

    @cached_property
    def _bars(self) -> tuple[float, float]:
        whole = self.study.model.plain_design
        return ADAPTIVE.single_bar * np.log(whole.p), entry_price(whole, whole.controls)

    def null(self, group: Ints) -> Null:
        """It has the strong columns outside the group, and stand-ins for those inside.

        If the effect lies outside, the best stand-in takes it. Further ones are chosen for fitting the response, and
        would take a true effect apart. So they must rival the lead, the more closely the less can have been missed.
        """
        inside = self.variables.columns(group)
        fitted = self.strong & ~inside
        for count in range(min(GROUPS.stand_ins, self.room // 2) if (~inside & ~fitted).any() else 0):
            gains, (least, most) = self.gains(fitted), self._bars
            bar = min(most, max(least, gains[self.lead] / (1 + self.study.missed.doubt))) if count else least
            gains = np.where(inside | fitted, 0.0, gains)
            if gains.max() <= bar:
                break
            fitted[gains.argmax()] = True
        return Null(inside, fitted, self.ridge.covariance(inside))

    def scores(self, null: Null, columns: Ints) -> Floats:
        """Zero for a column that the null model spans."""
        z = self.ridge.residuals(columns, self._basis(null.fitted), null.covariance)
        return z * (root_mean_square(z) > COLLINEAR * self.design.sizes[columns])[:, None]

    def inflation(self, z: Floats, covariance: Floats) -> Floats:
        """Only least squares with equal noise can gain from the part of its residuals that is not noise."""
        is_plain = self.study.model.has_normal_noise and not self.fits.dependence.has_sandwich
        return np.maximum(self.ridge.inflation(z, covariance), 0.0 if is_plain else 1.0)

    def plain(self, z: Floats) -> Floats:
        """A score as a change of the linear predictor."""
        return z * (self.design.ones / self.local.design.ones)

    def _test(self, null: Null, column: int, z: Floats, variance: float) -> Test:
        statistic = self.fits.statistic(self.plain(z), null.fitted, column) / np.sqrt(variance) if z.any() else 0.0
        return Test(null, column, z, float(np.nan_to_num(statistic)))

    def test(self, null: Null, column: int) -> Test:
        z = self.scores(null, np.array([column]))
        return self._test(null, column, z[0], self.study.charge * self.inflation(z, null.covariance)[0])

    def signal(self) -> Test:
        """Of the lead beside the other strong columns. It may stand for any others."""
        count = len(self.study.missed.components.variances)
        null = Null(~self.others, self.others, np.zeros((count, count)))
        return self._test(null, self.lead, self.scores(null, np.array([self.lead]))[0], self.study.charge)

    def _parents(self, null: Null, column: int) -> Ints:
        """The columns outside that clearly predict this one, by forward selection."""
        design = self.local.design
        candidates = Candidates(design, design.columns[column], independent(design.columns, null.fitted))
        subset, price = Subset(candidates, []), GROUPS.parent_price * np.log(self.study.model.design.p)
        for _ in range(min(_MOST_PARENTS, self.room // 4)):
            gains = np.where(null.inside, 0.0, subset.gains)
            if not -np.expm1(-price / max(subset.df, 1)) < gains.max() / subset.rss < 1 - COLLINEAR:
                break
            subset = subset.changed([int(gains.argmax())])
        return np.array(subset.members, int)

    def confounded(self, test: Test) -> Test | None:
        """The test beside the column's parents, if they take more of its statistic away than chance would.

        Weak effects that all push one way, as those of a treatment's confounders do, are not like random ones.
        """
        fitted, sign = test.null.fitted.copy(), np.sign(test.statistic)
        fitted[parents := self._parents(test.null, test.column)] = True
        if not len(parents):
            return None
        other = self.test(Null(test.null.inside, fitted, test.null.covariance), test.column)
        if not other.z.any() or sign * other.statistic >= GROUPS.parent_pass:
            return None
        kept = test.z @ other.z / np.sqrt(sums_of_squares(test.z) * sums_of_squares(other.z))
        fall = sign * (kept * test.statistic - other.statistic)
        return other if fall > GROUPS.parent_fall * np.sqrt(max(1 - kept**2, COLLINEAR)) else None

    def fits_of(self, group: Ints, others: Bools) -> Floats:
        """How far each variable lowers the deviance beside those `others`."""
        gains = np.zeros(len(own := np.unique(np.append(self.variables.of, group))))
        np.maximum.at(gains, np.searchsorted(own, self.variables.of), self.gains(others))
        return gains[np.searchsorted(own, group)]

    def probabilities(self, group: Ints, others: Bools) -> Floats:
        """Each variable's share of the likelihood, if just one of them joins the `others`.

        Missed effects can favour any one of them, so the likelihood is flattened where many are possible.
        """
        flatness = self.study.charge * (1 + GROUPS.flattening * self.study.missed.doubt**2)
        return softmax(self.fits_of(group, others) / (2 * flatness))

    def hang_on_a_row(self, group: Ints) -> Bools:
        """The members that differ from the lead mostly in one row, where one of them lies far out.

        A wrong cell would do that to the very column that has the effect.
        """
        columns = np.flatnonzero(self.variables.columns(group) & ~self.design.two_valued)
        values, lead = self.design.columns[columns], self.design.columns[[self.lead]]
        squares = project_out(values, span(lead)) ** 2
        rows, own = squares.argmax(axis=1), np.arange(len(columns))
        is_far = np.abs(values[own, rows]) > np.sqrt(2 * np.log(self.design.n)) * self.design.sizes[columns]
        hangs = is_far & (squares[own, rows] > GROUPS.one_row * squares.sum(axis=1))
        return np.isin(group, self.variables.of[columns[hangs]])

    def correlations(self, group: Ints) -> Floats:
        """Those of the lead and then the group's other single columns, beside the other strong ones."""
        single = group[(self.study.variables.widths[group] == 1) & (group != self.variables.of[self.lead])]
        order = np.argsort(self.variables.of, kind="stable")
        columns = np.append(self.lead, order[np.searchsorted(self.variables.of[order], single)])
        values = project_out(self.local.design.columns[columns[: GROUPS.most_alike]], self._basis(self.others))
        return cosines_of(values)
