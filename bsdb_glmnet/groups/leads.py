"""The columns that are worth testing, and their chains."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from bsdb_glmnet.arrays import Floats, Ints
from bsdb_glmnet.groups.chains import Chain, largest_size, nested_groups, penalty_of, pool_of
from bsdb_glmnet.groups.pool import columns_at
from bsdb_glmnet.groups.study import Study
from bsdb_glmnet.inference.selection.strong_set import beyond
from bsdb_glmnet.inference.selection.subsets import Candidates, Subset
from bsdb_glmnet.lasso.least_squares import COLLINEAR, independent, span

_PROMISING = 0.8  # of the threshold. To leave a chain untested can cost a finding, but never makes a false one
_MOST_PROMISING = 50
_COLUMNS_AT_ONCE = 4096


class Leads:
    """The strong units, and what the others would add to them."""

    def __init__(self, study: Study) -> None:
        model, units = study.model, study.units
        view, strong = model.stage.seen(model.design), model.stage.strong & (units.of >= 0)
        self._study, self._controls = study, independent(view.design.columns, view.design.controls)
        self._candidates = Candidates(view.design, view.rows(model.response.values), self._controls)
        self.strong: Ints = np.unique(units.of[strong])
        members = beyond(view.design, np.flatnonzero(strong), span(view.design.columns[self._controls]))[0]
        self._fit = Subset(self._candidates, members.tolist())
        self._variance = min(self._fit.rss / self._fit.df, np.inf if model.estimates_noise else model.unit**2)
        # A factor may have entered without an effect, so it is not kept out of other leads' groups.
        plain = model.plain_design
        self._plain = self._candidates if plain is view.design else Candidates(plain, np.zeros(plain.n), self._controls)
        self._kept_apart = [j for j in self._fit.members if units.widths[units.of[j]] == 1]

    def is_promising(self, gain: float, multiplicity: float) -> bool:
        return bool(gain / self._variance > (_PROMISING * ndtri(self._study.alpha / multiplicity / 2)) ** 2)

    @property
    def gains(self) -> Floats:
        return self._study.units.largest(self._fit.gains)

    @cached_property
    def best(self) -> int:
        """The column that explains most with only the controls beside it."""
        study, whole = self._study, self._study.model.plain_design
        gains = np.zeros(whole.p)
        for start in range(0, whole.p, _COLUMNS_AT_ONCE):
            places = np.union1d(
                np.flatnonzero(whole.controls), np.arange(start, min(start + _COLUMNS_AT_ONCE, whole.p))
            )
            design = columns_at(whole, places)
            gains[places] = study.model.submodels(design, design.controls, study.ratio, False).gains(design.controls)
        return int(np.where(whole.controls, -1.0, gains).argmax())

    def promising(self, multiplicity: float) -> Iterator[int]:
        """Each is judged beside the earlier ones, so that near-copies give one lead."""
        fit = self._fit
        for _ in range(min(_MOST_PROMISING, fit.df // 2)):
            column = int(fit.gains.argmax())
            if not self.is_promising(fit.gains[column], multiplicity):
                return
            yield int(self._study.units.of[column])
            fit = fit.changed([column])

    def _likeness(self, lead: int, given: list[int]) -> Floats:
        """Each unit's squared correlation with the lead, beyond the controls and the `given` columns."""
        units = self._study.units
        own = np.flatnonzero(units.of == lead).tolist()
        return units.largest(Subset(self._plain, given).likeness_to(own).max(axis=0))

    def chain(self, lead: int, multiplicity: float, group: Ints | None = None, narrowing: float = 0.0) -> Chain:
        """Of one `group`, or of nested ones that are formed as if the other strong columns were controls."""
        likeness = self._likeness(lead, [j for j in self._kept_apart if self._study.units.of[j] != lead])
        plain, merged = self._likeness(lead, []), (lead,)
        if group is None:
            lead = self._first_copy(lead, plain)
        groups = nested_groups(lead, likeness, largest_size(len(likeness))) if group is None else [group]
        return Chain(lead, groups, pool_of(likeness, groups[0]), penalty_of(plain), multiplicity, narrowing, merged)

    def _first_copy(self, lead: int, likeness: Floats) -> int:
        """Rounding decides which of several copies is selected, and should not decide which is named."""
        is_single = self._study.units.widths == 1
        is_copy = is_single & is_single[lead] & (likeness > 1 - COLLINEAR**2)
        return int(is_copy.argmax()) if is_copy.any() else lead

    def last_chain(self, multiplicity: float, narrowing: float) -> Chain:
        """Around the best column, by plain correlations, so that strong columns which split a signal share a group.

        It starts with a group too large to report, which narrowing may yet make small enough.
        """
        lead = int(self._study.units.of[self.best])
        lead = self._first_copy(lead, likeness := self._likeness(lead, []))
        groups = nested_groups(lead, likeness, 2 * largest_size(len(likeness)))
        merged = tuple(np.intersect1d(self.strong[self.strong != lead], groups[0]).tolist())
        return Chain(lead, groups, pool_of(likeness, groups[0]), penalty_of(likeness), multiplicity, narrowing, merged)
