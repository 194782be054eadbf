"""Beyond the Lasso's proposals: effects that hide each other, and columns that stand in for one another.

The Lasso takes a column for what it explains alone. So among correlated columns it misses pairs with
opposite effects, and settles for a neighbour of the right column.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Generic, Protocol, TypeVar

import numpy as np
from scipy.special import entr

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.constants import ADAPTIVE
from bsdb_glmnet.design.design import Design
from bsdb_glmnet.lasso.least_squares import independent, span
from bsdb_glmnet.selection.strong_set import Selection, beyond, entry_price, prune
from bsdb_glmnet.selection.subsets import Candidates, Pairs, Subset
from bsdb_glmnet.threads import cached_property

_MOST_MEMBERS = 100  # a step's cost grows with their square
_IMPROVEMENT = 1e-6  # of the criterion; less is rounding


def ambiguity(subset: Subset) -> float:
    """The summed entropy of each member's choice among its rivals: correlated columns that fit nearly as well."""

    def rivals(_: slice, rss: Floats, likeness: Floats) -> tuple[Ints, Floats]:
        places, columns = np.nonzero(likeness > ADAPTIVE.rival_likeness)
        gaps = subset.candidates.df * np.log(rss[places, columns] / subset.rss)
        return places[gaps < ADAPTIVE.rival_gap], gaps[gaps < ADAPTIVE.rival_gap]

    places, gaps = map(np.concatenate, zip(*subset.swaps(rivals), strict=True))
    odds = np.exp(-np.abs(gaps) / 2)
    totals = 1 + np.bincount(places, odds, len(subset.members))
    return float(entr(1 / totals).sum() + entr(odds / totals[places]).sum())


class Trial(Protocol):
    """A set of columns with its criterion. `subset` is their least squares, or the one that approximates their fit."""

    @property
    def members(self) -> list[int]: ...
    @property
    def criterion(self) -> float: ...
    @property
    def subset(self) -> Subset: ...


T = TypeVar("T", bound=Trial)


class Stepwise(ABC, Generic[T]):
    """The one search for a strong set. Least squares proposes each step, and a subclass's criterion decides on it."""

    most: int  # members
    least_gain: float  # in the criterion; less is rounding

    @abstractmethod
    def trial(self, members: list[int], near: T, rss: float) -> T:
        """Those members, for which least squares at `near` foretells that `rss`."""

    def prices(self, now: T) -> Floats | None:
        """What each column costs in RSS, if they differ."""
        return None

    def weakest(self, now: T) -> int:
        return int(now.subset.losses.argmin())

    def leap(self, now: T) -> T:
        """What to try when no single step helps."""
        return now

    def _steps(self, now: T) -> Iterator[T]:
        members, subset, prices = now.members, now.subset, self.prices(now)
        column = int((subset.gains if prices is None else subset.gains - prices).argmax())
        if len(members) < self.most and subset.gains[column]:
            yield self.trial([*members, column], now, subset.rss - subset.gains[column])
        if members:
            place = self.weakest(now)
            yield self.trial([*members[:place], *members[place + 1 :]], now, subset.rss + subset.losses[place])
            rss, column, place = subset.best_swap(prices)
            if np.isfinite(subset.left[column]):
                yield self.trial([*members[:place], *members[place + 1 :], column], now, rss)

    def descend(self, now: T) -> T:
        """Add, drop or swap one column at a time while the criterion falls."""
        for _ in range(ADAPTIVE.search_steps):
            best, bar = min(self._steps(now), key=criterion, default=now), now.criterion - self.least_gain
            if best.criterion >= bar and (best := self.leap(now)).criterion >= bar:
                break
            now = best
        return now


def criterion(trial: Trial) -> float:
    return trial.criterion


@dataclass(frozen=True)
class _LeastSquares:
    """Most trials are turned down, so their subset is made only when it is asked for, unless it is `known`."""

    candidates: Candidates
    members: list[int]
    criterion: float
    known: Subset | None = None

    @cached_property
    def subset(self) -> Subset:
        return self.known or Subset(self.candidates, self.members)


class _Search(Stepwise[_LeastSquares]):
    """Minimises n log RSS plus a price for each member."""

    least_gain = _IMPROVEMENT

    def __init__(self, design: Design, y: Floats, fixed: Bools, start: Bools) -> None:
        self._design, self._y, self._fixed = design, y, fixed
        self._candidates = Candidates(design, y, fixed)
        self.start = Subset(self._candidates, np.flatnonzero(start & ~fixed).tolist())
        self.pairs = Pairs(self.start)
        self.most = self._candidates.df // 2
        self._price = entry_price(design, fixed)
        # A search fits noise more readily than pruning does, and the more so the fewer degrees of freedom are left.
        left = np.maximum(self._candidates.df - np.arange(1, design.n + 2), 1)
        self._prices = np.append(0.0, np.cumsum(self._price * (design.n - design.spent - fixed.sum()) / left))

    def trial(self, members: list[int], near: object, rss: float) -> _LeastSquares:
        value = self._design.n * np.log(max(rss, self._candidates.least_rss)) + self._prices[len(members)]
        return _LeastSquares(self._candidates, members, float(value))

    def _from(self, subset: Subset) -> _LeastSquares:
        return self.descend(replace(self.trial(subset.members, None, subset.rss), known=subset))

    def _with_pairs(self, subset: Subset) -> list[int]:
        for _ in range(ADAPTIVE.look_ahead):
            if len(subset.members) + 2 <= self.most:
                subset = subset.changed(subset.best_pair(self.pairs)[0])
        return subset.members

    def _with_singles(self, subset: Subset) -> list[int]:
        """More columns than the criterion would pay for, swapped until they fit best."""
        for _ in range(ADAPTIVE.look_ahead):
            if len(subset.members) < self.most and subset.gains.any():
                subset = subset.changed([int(subset.gains.argmax())])
        for _ in range(2 * ADAPTIVE.look_ahead if subset.members else 0):
            rss, column, place = subset.best_swap()
            if rss >= subset.rss * (1 - _IMPROVEMENT):
                break
            subset = subset.changed([column], place)
        return subset.members

    def _proposals(self, subset: Subset) -> list[list[int]]:
        """Larger sets, in which a group of columns can show what none of them shows alone."""
        paired = self._with_pairs(subset)
        around = np.union1d(paired, self._candidates.nearest(paired))
        return [paired, self._with_singles(subset), *[around.astype(int).tolist()] * (len(around) <= self.most)]

    def _pruned(self, members: list[int]) -> Subset:
        kept = prune(self._design, self._y, np.array(members, int), self._fixed) & ~self._fixed
        return Subset(self._candidates, np.flatnonzero(kept).tolist())

    def best(self) -> Subset:
        """The start stays unless another set is better by its own criterion too, or its members have rivals."""
        start = self.start
        if len(start.members) > _MOST_MEMBERS:
            return start
        least = min(self._from(start), self._from(Subset(self._candidates, [])), key=criterion)
        for _ in range(ADAPTIVE.search_rounds):
            found = min((self._from(self._pruned(members)) for members in self._proposals(least.subset)), key=criterion)
            if found.criterion >= least.criterion - _IMPROVEMENT:
                break
            least = found
        best = least.subset
        growth = len(best.members) - len(start.members)
        better = self._design.n * np.log(best.rss / start.rss) + self._price * growth < -_IMPROVEMENT
        return best if better or ambiguity(start) else start


def _hidden(design: Design, strong: Subset, pairs: Pairs, sigma: float) -> Bools:
    """Moderate effects in columns that the strong set largely spans, or in pairs that show only together."""
    unit, subset, candidates = np.log(design.p_in_use) * sigma**2, strong, strong.candidates
    little = ADAPTIVE.hidden_share * candidates.squares * strong.df / candidates.df
    for _ in range(ADAPTIVE.hidden_steps):
        if len(subset.members) + 2 > candidates.df // 2:
            break
        gains = subset.gains * (subset.left < little)
        pair, together = subset.best_pair(pairs)
        if gains.max() > ADAPTIVE.single_bar * unit:
            subset = subset.changed([int(gains.argmax())])
        elif together > max(ADAPTIVE.pair_bar * unit, 2 * subset.gains[pair].sum()):
            subset = subset.changed(pair)
        else:
            break
    return np.isin(np.arange(design.p), subset.members[len(strong.members) :])


def _selection(design: Design, fixed: Bools, best: Subset, pairs: Pairs, sigma: float) -> Selection:
    strong = fixed.copy()
    strong[best.members] = True
    spent = min(ADAPTIVE.df_per_nat * ambiguity(best), best.df / 2)
    return Selection(strong, _hidden(design, best, pairs, sigma), float(np.sqrt(best.df / (best.df - spent))))


def refine(design: Design, y: Floats, fixed: Bools, start: Bools) -> Selection:
    """Improve on the strong set `start`, which holds the linearly independent `fixed` columns."""
    search = _Search(design, y, fixed, start)
    best = search.best()
    return _selection(design, fixed, best, search.pairs, np.sqrt(best.rss / best.df))


def as_found(design: Design, y: Floats, selection: Selection, sigma: float) -> Selection:
    """Complete a selection whose strong set was found by other means, given the noise level."""
    fixed = independent(design.columns, design.controls | selection.entered)
    members = beyond(design, np.flatnonzero(selection.strong & ~fixed), span(design.columns[fixed]))[0]
    strong = Subset(Candidates(design, y, fixed), members.tolist())
    found = _selection(design, fixed, strong, Pairs(strong), sigma)
    return replace(selection, hidden=found.hidden, inflation=found.inflation)
