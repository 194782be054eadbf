"""Cox's partial likelihood, with strata and Efron's ties. Matched sets are the case of one event in each stratum.

Rows are sorted so that a risk set is a stratum's leading rows, and everything is a running sum. No n x n matrix arises.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.lasso import glmnet
from bsdb_glmnet.lasso.least_squares import COLLINEAR
from bsdb_glmnet.lasso.path import Path
from bsdb_glmnet.likelihoods.base import LEAST_VARIANCE, Drift, Likelihood, Point
from bsdb_glmnet.likelihoods.independent import Binomial
from bsdb_glmnet.likelihoods.maximum import firth_fit
from bsdb_glmnet.likelihoods.stays import Stays
from bsdb_glmnet.threads import cached_property

_LEAST_LOG_RISK = -150.0  # beside the largest in a risk set, so that squares of risks and of hazards stay finite


class _RiskSets:
    """The rows by stratum and falling time, in blocks: the events of one time, or one censored row.

    By Efron's rule the l-th of d tied events sees its own block with the weight 1 - l / d, its `fraction`.
    """

    def __init__(self, time: Floats, event: Floats, strata: Ints) -> None:
        sizes = np.bincount(strata)[strata]
        self.order = np.lexsort((event, -time, strata, sizes))
        self.places = np.argsort(self.order)
        time, self.event, strata, sizes = (each[self.order] for each in (time, event, strata, sizes))
        opens_stratum = np.append(True, np.diff(strata) != 0)
        opens_block = opens_stratum | np.append(True, (np.diff(time) != 0) | (self.event[:-1] == 0))
        self._stratum_starts, self._stratum = np.flatnonzero(opens_stratum), np.cumsum(opens_stratum) - 1
        self._starts, self._block = np.flatnonzero(opens_block), np.cumsum(opens_block) - 1
        self._has_ties = not opens_block.all()
        self._first = self._starts[self._block]
        self.tied = np.bincount(self._block)[self._block]
        self.fraction = 1 - (np.arange(len(time)) - self._first) / self.tied
        self._runs = list(zip(*np.unique(sizes, return_index=True, return_counts=True), strict=True))

    def _spans(self) -> Iterator[tuple[int, Bools]]:
        """1, 2, 4 and so on, each with the rows that have another of their stratum so many places on."""
        for span in (2**power for power in range(int(self._runs[-1][0] - 1).bit_length())):
            yield span, self._stratum[span:] == self._stratum[:-span]

    def _rescaled_running(self, values: Floats, step: int, levels: Floats) -> Floats:
        """`_running` by doubling, where each row has a unit of its own. Every term shrinks on its way to the sum."""
        sums = np.zeros(values.shape)
        for span, together in self._spans():
            to, of = (np.s_[..., span:], np.s_[..., :-span])[::step]
            sums[to] += (values + sums)[of] * together * np.exp(-np.abs(levels[to] - levels[of]))
        return sums

    def _running(self, values: Floats, step: int, levels: Floats | None) -> Floats:
        """Sums of the earlier rows of each stratum, or of the later ones if `step` is -1.

        Strata of one size are summed side by side. A difference of sums over all rows would lose the small risks.
        """
        if levels is not None:
            return self._rescaled_running(values, step, levels)
        sums = np.zeros(values.shape)
        for size, start, count in self._runs:
            shape = (*values.shape[:-1], count // size, size)
            own, out = (each[..., start : start + count].reshape(shape)[..., ::step] for each in (values, sums))
            np.cumsum(own[..., :-1], axis=-1, out=out[..., 1:])
        return sums

    def before(self, values: Floats, levels: Floats | None = None) -> Floats:
        """For each row, the sum over its stratum's earlier blocks. Each row's are in units of exp(its level)."""
        sums = self._running(values, 1, levels)
        return sums.take(self._first, axis=-1) if self._has_ties else sums

    def after(self, values: Floats, levels: Floats | None = None) -> Floats:
        """The same over the later blocks, in units of exp(-level)."""
        sums = self._running(values, -1, levels)
        return sums.take(self._first + self.tied - 1, axis=-1) if self._has_ties else sums

    def inside(self, values: Floats) -> Floats:
        """For each row, the sum over its own block."""
        return np.add.reduceat(values, self._starts, axis=-1).take(self._block, axis=-1) if self._has_ties else values

    def largest(self, values: Floats) -> Floats:
        """For each row, the largest in its stratum."""
        return np.maximum.reduceat(values, self._stratum_starts, axis=-1).take(self._stratum, axis=-1)

    def largest_at_risk(self, values: Floats) -> Floats:
        """For each row, the largest in its own block and the earlier ones of its stratum."""
        values = values.copy()
        for span, together in self._spans():
            values[..., span:] = np.maximum(values[..., span:], np.where(together, values[..., :-span], -np.inf))
        return values.take(self._first + self.tied - 1, axis=-1)

    def sorted(self, values: Floats) -> Floats:
        return values.take(self.order, axis=-1)

    def unsorted(self, values: Floats) -> Floats:
        return values.take(self.places, axis=-1)


class PartialPoint(Point):
    """`residual` holds the martingale residuals, and `weights` the expected numbers of events."""

    def __init__(self, sets: _RiskSets, eta: Floats) -> None:
        eta = sets.sorted(eta)
        eta, self._levels = eta - sets.largest(eta), None
        if eta.min(initial=0.0) < _LEAST_LOG_RISK:  # no one unit serves all risk sets
            self._levels = sets.largest_at_risk(eta)
            eta = eta - self._levels
        self._sets, self._risk = sets, np.exp(np.maximum(eta, _LEAST_LOG_RISK))
        self._earlier, self._own = sets.before(self._risk, self._levels), sets.inside(self._risk)
        self._total = self._earlier + sets.fraction * self._own
        self._hazard = sets.event / self._total
        self._expected = self._shared_out(1.0)
        self.deviance = 2 * (np.log(self._total) - eta) @ sets.event
        self.residual, self.weights = sets.unsorted(sets.event - self._expected), sets.unsorted(self._expected)

    def _means(self, values: Floats) -> Floats:
        """For each event, the mean over its risk set."""
        sets, weighted = self._sets, self._risk * values
        return (sets.before(weighted, self._levels) + sets.fraction * sets.inside(weighted)) / self._total

    def _shared_out(self, by_event: Floats | float) -> Floats:
        """For each row, the sum of the events' values times the row's chance of being the one who has that event."""
        steps = self._hazard * by_event
        return self._risk * (self._sets.after(steps, self._levels) + self._sets.inside(self._sets.fraction * steps))

    def root(self, columns: Floats) -> Floats:
        """A risk set's variance is made of those within its blocks, and of each block's distance from the earlier."""
        sets, x = self._sets, self._sets.sorted(columns)
        own_mean = sets.inside(self._risk * x) / self._own
        earlier_mean = sets.before(self._risk * x, self._levels) / np.where(self._earlier > 0, self._earlier, 1.0)
        later_events = sets.after(self._hazard, self._levels) / (self._earlier + self._own)
        own_events = sets.inside(self._hazard * sets.fraction / self._total)
        between = self._risk * self._earlier * (later_events + own_events)
        return sets.unsorted(np.sqrt(self._expected) * (x - own_mean) + np.sqrt(between) * (own_mean - earlier_mean))

    def firth_terms(self, q: Floats) -> tuple[Floats, Floats]:
        q = self._sets.sorted(q)
        means, squares = self._means(q), (q * q).sum(axis=0)
        mean_squares = (means * means).sum(axis=0)
        leverage = squares * self._expected - 2 * (q * self._shared_out(means)).sum(axis=0)
        leverage += self._shared_out(mean_squares)
        terms = (leverage - self._shared_out(self._means(squares) - mean_squares)) / 2
        return self._sets.unsorted(np.maximum(leverage, 0.0)), self._sets.unsorted(terms)

    def cumulants(self, z: Floats) -> tuple[Floats, Floats]:
        z = self._sets.sorted(z)
        first, second, third = (self._means(power) for power in (z, z * z, z * z * z))
        variances = second - first * first
        return variances @ self._sets.event, (third - first * (3 * variances + first * first)) @ self._sets.event

    def score_terms(self, z: Floats) -> Floats:
        sets, z = self._sets, self._sets.sorted(z)
        means = self._means(z)
        observed = sets.event * (z - sets.inside(means) / sets.tied)
        return sets.unsorted(observed - z * self._expected + self._shared_out(means))

    def schoenfeld(self, columns: Floats) -> Floats:
        """For each event, how far its row lies from the mean of its risk set."""
        x = self._sets.sorted(columns)
        return self._sets.unsorted(self._sets.event * (x - self._means(x)))

    def weighted_hessian(self, columns: Floats, weights: Floats) -> Floats:
        """Times each column, with a weight for each event."""
        x, weights = self._sets.sorted(columns), self._sets.sorted(weights)
        return self._sets.unsorted(x * self._shared_out(weights) - self._shared_out(weights * self._means(x)))


@dataclass(frozen=True)
class _Drift(Drift):
    point: PartialPoint
    scale: Floats

    def scores(self, columns: Floats, power: int) -> Floats:
        return self.point.schoenfeld(columns) @ self.scale**power

    def information(self, columns: Floats, power: int) -> Floats:
        return self.point.weighted_hessian(columns, self.scale**power)

    def carriers(self, columns: Floats) -> Floats:
        squares = self.point.schoenfeld(columns) ** 2
        return squares.sum(axis=1) ** 2 / np.maximum((squares**2).sum(axis=1), np.finfo(float).tiny)


class Partial(Likelihood):
    """`event` is 1 where the row's `time` ends in the event, and 0 where it is censored."""

    has_independent_rows = False
    strata: Ints

    def __init__(self, time: Floats, event: Floats, strata: Ints | None = None, offset: Floats | float = 0.0) -> None:
        self.strata = np.zeros(len(time), np.int64) if strata is None else strata
        self.time, self.event, self._offset = time, event, np.broadcast_to(offset, time.shape)
        self._sets, self.outcomes = _RiskSets(time, event, self.strata), (time, event)
        self.start = np.full(len(time), -np.inf)

    @cached_property
    def stays(self) -> Stays:
        return Stays.of(self.start, self.time, self.event, self.strata)

    @property
    def events(self) -> int:
        """Those that have another row to be compared with."""
        sets = self._sets
        return int(sets.event @ (sets.before(np.ones(len(self.time))) > 0))

    def at(self, eta: Floats) -> PartialPoint:
        return PartialPoint(self._sets, eta + self._offset)

    def path(self, columns: Floats, lams: Floats, factors: Floats, intercept: bool) -> Path:
        return glmnet.cox_path(columns, self.time, self.event, self.strata, self._offset, lams, factors)

    def expected_weights(self, eta: Floats) -> Floats:
        """Each row's chance of an event: by a logistic fit on its risk, scaled to the events of its stratum.

        A row that is censored before its stratum's first event is in no risk set, and so has no weight.
        """
        risk = eta + self._offset
        risk = risk - (np.bincount(self.strata, risk) / np.bincount(self.strata))[self.strata]
        columns = np.array([np.ones(len(risk)), risk][: 1 + (risk.std() > COLLINEAR)])
        chances = np.maximum(expit(firth_fit(columns, Binomial(self.event)).eta), LEAST_VARIANCE)
        chances *= self._is_at_risk()
        scales = np.bincount(self.strata, self.event) / np.maximum(np.bincount(self.strata, chances), LEAST_VARIANCE)
        return np.maximum(chances * scales[self.strata], LEAST_VARIANCE * self.event.mean())

    def _is_at_risk(self) -> Bools:
        return self._sets.unsorted(self._sets.after(self._sets.event) + self._sets.event > 0)

    def drift(self, eta: Floats) -> Drift | None:
        """Time is the share that has had the event just before it, by Kaplan and Meier's estimate over all strata."""
        times, events = np.unique(self.time[self.event > 0], return_counts=True)
        at_risk = np.sort(self.start).searchsorted(times) - np.sort(self.time).searchsorted(times)
        scale = 1 - np.append(1.0, np.cumprod(1 - events / at_risk))[times.searchsorted(self.time)]
        return _Drift(self.at(eta), scale - scale[self.event > 0].mean())

    def concordance(self, eta: Floats) -> float | None:
        return self.stays.concordance(eta + self._offset)

    def is_separated(self, eta: Floats) -> bool:
        """Whether each event's risk exceeds that of every row which outlasts it."""
        return not self.stays.pairs(eta)[1:].any()

    def overfit(self, count: int) -> float:
        """The baseline hazard is fitted to the order of the events, as a noise level is to residuals: n / (n - k).

        A stratum's first event tells nothing of that order, so matched sets have no such bias.
        """
        events = np.bincount(self.strata, self.event)
        ordered = 1 - np.count_nonzero(events) / max(events.sum(), 1)
        return float(1 / (1 - ordered * count / len(self.event)))

    def shrinkage_rate(self, eta: Floats) -> float:
        """The frail have their events first, so the rate grows with the hazard that has built up by an event."""
        built_up = self.at(eta).weights[self.event > 0]
        return float(np.mean(1 - np.exp(-built_up)) * 2)


class MatchedSets(Partial):
    """One `case` in each of the `sets`. A set without one tells nothing."""

    def __init__(self, case: Floats, sets: Ints, offset: Floats | float = 0.0) -> None:
        super().__init__(np.ones(len(case)), case, sets, offset)
        self.units = sets

    def drift(self, eta: Floats) -> None:
        return None

    def concordance(self, eta: Floats) -> None:
        return None

    def expected_weights(self, eta: Floats) -> Floats:
        return np.maximum(self.at(eta).weights, LEAST_VARIANCE)

    def shrinkage_rate(self, eta: Floats) -> float:
        """Twice the mean chance that two draws from a set differ, with each set weighted by that chance."""
        chances = self.at(eta).weights
        differ = np.bincount(self.strata, chances * (1 - chances))
        return float(2 * differ @ differ / differ.sum())
