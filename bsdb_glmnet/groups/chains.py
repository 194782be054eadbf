"""The columns that are worth testing, and the nested groups around each.

The groups depend on X and on the other strong columns, and not on the lead's own effect.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from bsdb_glmnet.arrays import Floats, Ints, largest_first
from bsdb_glmnet.constants import GROUPS
from bsdb_glmnet.groups.study import Study
from bsdb_glmnet.lasso.least_squares import COLLINEAR, independent, span
from bsdb_glmnet.selection.strong_set import beyond
from bsdb_glmnet.selection.subsets import Candidates, Subset
from bsdb_glmnet.threads import cached_property

_SIZES = np.array([1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 14, 16, 20, 25, 32, 45, 64, 128, 256, 512])
_NEVER_TOO_LARGE = 32
POOL = 256  # bounds the cost of a test, whatever p is
_TIE = 1e-9
_MOST_PROMISING = 50


@dataclass(frozen=True)
class Chain:
    """The `groups` of variables to test in turn with the `lead`, which is one of `multiplicity` that could have led.

    Stand-ins come from the `pool`, which are the variables most like the lead. The last group that is rejected is
    narrowed at alpha over `narrowing`. The lead also stands for the strong variables that are `merged` with it.
    """

    lead: int
    groups: list[Ints]
    pool: Ints
    multiplicity: float = 1.0
    narrowing: float = 1.0
    merged: tuple[int, ...] = ()


def pool_of(likeness: Floats, group: Ints) -> Ints:
    """The `group`, and the variables outside it whose `likeness` to the lead is greatest."""
    ranked = largest_first(likeness, POOL + len(group))
    return np.union1d(group, ranked[~np.isin(ranked, group)][:POOL])


def best_first(variables: Ints, merits: Floats, most: int) -> list[Ints]:
    """Ever fewer of the `variables` with the greatest `merits`, from the `most` down. Equals are never parted."""
    order = np.argsort(-merits, kind="stable")
    variables, merits = variables[order], merits[order]
    bars = merits[np.minimum(_SIZES, most) - 1] * (1 - _TIE)
    sizes = np.unique(np.searchsorted(-merits, -bars, side="right"))
    return [variables[:size] for size in sizes[::-1]]


def largest_size(variables: int) -> int:
    """Of a group that is worth reporting, among so many."""
    return max(int(GROUPS.largest_share * variables), _NEVER_TOO_LARGE)


def nested_groups(lead: int, likeness: Floats, most: int) -> list[Ints]:
    """The lead with ever fewer of the variables most like it."""
    likeness = likeness.copy()
    likeness[lead] = 1.0
    near = np.flatnonzero(likeness >= GROUPS.least_likeness**2)
    return best_first(near, likeness[near], min(len(near), most))


class Leads:
    """The strong variables, and what the others would add to them."""

    def __init__(self, study: Study) -> None:
        model, variables = study.model, study.variables
        view, strong = model.stage.seen(model.design), model.stage.strong & (variables.of >= 0)
        self._study, controls = study, independent(view.design.columns, view.design.controls)
        candidates = Candidates(view.design, view.rows(model.response.values), controls)
        members = beyond(view.design, np.flatnonzero(strong), span(view.design.columns[controls]))[0]
        self._fit = Subset(candidates, members.tolist())
        self._variance = min(self._fit.rss / self._fit.df, np.inf if model.estimates_noise else model.nominal_sigma**2)
        # A factor may have entered without an effect, so it is not kept out of other leads' groups.
        plain = model.plain_design
        self._plain = candidates if plain is view.design else Candidates(plain, np.zeros(plain.n), controls)
        self._kept_apart = [j for j in self._fit.members if variables.widths[variables.of[j]] == 1]

    @cached_property
    def gains(self) -> Floats:
        return self._study.variables.largest(self._fit.gains)

    @cached_property
    def losses(self) -> Floats:
        """How far the RSS rises without each strong variable's best column."""
        losses = np.zeros(len(self._fit.gains))
        losses[self._fit.members] = self._fit.losses
        return self._study.variables.largest(losses)

    def promising(self, multiplicity: float) -> Iterator[int]:
        """Each is judged beside the earlier ones, so that near-copies give one lead."""
        fit, bar = self._fit, (GROUPS.promising * ndtri(self._study.alpha / multiplicity / 2)) ** 2
        for _ in range(min(_MOST_PROMISING, fit.df // 2)):
            column = int(fit.gains.argmax())
            if not fit.gains[column] > bar * self._variance:
                return
            yield int(self._study.variables.of[column])
            fit = fit.changed([column])

    def fetch(self, leads: list[int]) -> None:
        """Their products with all columns, in one pass."""
        self._plain.gram([*np.flatnonzero(self._study.variables.columns(leads)).tolist(), *self._kept_apart])

    @cached_property
    def _alone(self) -> Subset:
        return Subset(self._plain, [])

    @cached_property
    def _beside_all(self) -> Subset:
        return Subset(self._plain, self._kept_apart)

    def likeness(self, lead: int, is_alone: bool = False) -> Floats:
        """Each variable's squared correlation with the lead, beyond the controls and the other strong columns."""
        variables = self._study.variables
        own = np.flatnonzero(variables.of == lead).tolist()
        others = [j for j in self._kept_apart if j not in own]
        is_new = len(others) == len(self._kept_apart)
        given = self._alone if is_alone else self._beside_all if is_new else Subset(self._plain, others)
        return variables.largest(given.likeness_to(own).max(axis=0))

    def chain(self, lead: int, multiplicity: float, narrowing: float) -> Chain:
        """Its groups are formed as if the other strong columns were controls."""
        likeness, first = self.likeness(lead), self._first_copy(lead, self.likeness(lead, is_alone=True))
        groups = nested_groups(first, likeness, largest_size(len(likeness)))
        return Chain(first, groups, pool_of(likeness, groups[0]), multiplicity, narrowing, (lead,))

    def _first_copy(self, lead: int, likeness: Floats) -> int:
        """Rounding decides which of several copies is selected, and should not decide which is named."""
        is_single = self._study.variables.widths == 1
        is_copy = is_single & is_single[lead] & (likeness > 1 - COLLINEAR**2)
        return int(is_copy.argmax()) if is_copy.any() else lead

    def last_chain(self, multiplicity: float, narrowing: float) -> Chain:
        """Around the best column, by plain correlations, so that strong columns which split a signal share a group.

        It starts with a group too large to report, which narrowing may yet make small enough.
        """
        lead, strong = int(self._study.variables.of[self._study.best]), self._study.strong
        lead = self._first_copy(lead, likeness := self.likeness(lead, is_alone=True))
        groups = nested_groups(lead, likeness, 2 * largest_size(len(likeness)))
        merged = tuple(np.intersect1d(strong[strong != lead], groups[0]).tolist())
        return Chain(lead, groups, pool_of(likeness, groups[0]), multiplicity, narrowing, merged)
