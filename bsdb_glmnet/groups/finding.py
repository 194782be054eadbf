"""Which chains are worth testing, and what is reported of them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from bsdb_glmnet.arrays import Floats, Ints
from bsdb_glmnet.groups.chains import Chain, nested_groups, pool_of
from bsdb_glmnet.groups.study import Study
from bsdb_glmnet.groups.testing import Finding, has_any_effect, smallest_rejected
from bsdb_glmnet.inference.selection.strong_set import beyond
from bsdb_glmnet.inference.selection.subsets import Candidates, Subset
from bsdb_glmnet.lasso.least_squares import independent, span
from bsdb_glmnet.parallel import Runner

_PROMISING = 0.8  # of the threshold. To leave a chain untested can cost a finding, but never makes a false one
_MOST_PROMISING = 50


@dataclass(frozen=True)
class Findings:
    """`places` are those of the `found` among the user's own groups, if there are any."""

    found: list[Finding]
    has_signal: bool
    places: list[int] | None = None


class _Leads:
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

    def is_promising(self, gain: float, multiplicity: int) -> bool:
        return bool(gain / self._variance > (_PROMISING * ndtri(self._study.alpha / multiplicity / 2)) ** 2)

    @property
    def gains(self) -> Floats:
        return self._study.units.largest(self._fit.gains)

    @property
    def best(self) -> int:
        """The column that alone explains most."""
        return int(Subset(self._candidates, []).gains.argmax())

    def promising(self, multiplicity: int) -> Iterator[int]:
        """Each is judged beside the earlier ones, so that near-copies give one lead."""
        fit = self._fit
        for _ in range(min(_MOST_PROMISING, fit.df // 2)):
            column = int(fit.gains.argmax())
            if not self.is_promising(fit.gains[column], multiplicity):
                return
            yield int(self._study.units.of[column])
            fit = fit.changed([column])

    def likeness(self, lead: int) -> Floats:
        """Each unit's squared correlation with the lead, given the controls and the other strong columns."""
        units = self._study.units
        others = Subset(self._plain, [j for j in self._kept_apart if units.of[j] != lead])
        return units.largest(others.likeness_to(np.flatnonzero(units.of == lead).tolist()).max(axis=0))


def _disjoint(findings: list[Finding]) -> list[Finding]:
    """Groups that overlap may hold one and the same effect, so only the smallest is reported."""
    kept, taken = [], set[int]()
    for finding in sorted(findings, key=lambda each: (len(each.group), each.p_adjusted)):
        if taken.isdisjoint(finding.group.tolist()):
            kept.append(finding)
            taken.update(finding.group.tolist())
    return kept


def _tested(study: Study, chains: list[Chain], runner: Runner) -> Iterator[Finding | None]:
    return runner.map(smallest_rejected, study, [(chain,) for chain in chains], "Groups")


def correlated_groups(study: Study, runner: Runner) -> Findings:
    """Disjoint groups, the most significant first. Every column that could have led a chain counts as a test."""
    leads, multiplicity, chains = _Leads(study), int(study.units.tests.sum()), []
    units = list(dict.fromkeys([*leads.strong.tolist(), *leads.promising(multiplicity)]))
    for lead in runner.track(units, len(units), "Leads"):
        groups = nested_groups(lead, likeness := leads.likeness(lead))
        chains.append(Chain(lead, groups, pool_of(likeness, groups[0]), multiplicity))
    found = _disjoint([finding for finding in _tested(study, chains, runner) if finding])
    return Findings(sorted(found, key=lambda each: each.p_adjusted), bool(found) or has_any_effect(study, leads.best))


def given_groups(study: Study, groups: list[Ints], runner: Runner) -> Findings:
    """Those of the `groups` that hold an effect. Each has an equal share of alpha, which its columns divide."""
    leads, tests, chains, places = _Leads(study), study.units.tests, [], []
    gains = leads.gains
    for place, group in enumerate(groups):
        multiplicity, best = len(groups) * int(tests[group].sum()), group[gains[group].argmax()]
        own = np.intersect1d(group, leads.strong)
        for lead in (np.union1d(own, [best]) if leads.is_promising(gains[best], multiplicity) else own).tolist():
            chains.append(Chain(lead, [group], pool_of(leads.likeness(lead), group), multiplicity))
            places.append(place)
    found: dict[int, Finding] = {}
    results = [(place, each) for place, each in zip(places, _tested(study, chains, runner), strict=True) if each]
    for place, finding in sorted(results, key=lambda pair: pair[1].p_adjusted):
        first = found.setdefault(place, finding)
        found[place] = replace(first, likely=np.array(list(dict.fromkeys([*first.likely, *finding.likely]))))
    return Findings(list(found.values()), bool(found) or has_any_effect(study, leads.best), list(found))
