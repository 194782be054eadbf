"""The partial likelihood of rows that are at risk only between a start and a stop.

Risk sets are then not nested, and a difference of running sums would lose the small risks. So each row's stay is cut
into nodes of a binary tree over the event times, and a risk set is the sum of the nodes above its time.
"""

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.sparse import csr_array

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.lasso import glmnet
from bsdb_glmnet.lasso.path import Path
from bsdb_glmnet.likelihoods.partial import Partial, PartialPoint
from bsdb_glmnet.likelihoods.stays import Stays
from bsdb_glmnet.memory import require_room
from bsdb_glmnet.phrasing import counted
from bsdb_glmnet.threads import cached_property

_LEAST_LOG_RISK = -300.0  # beside the largest, so that squares of risks and of hazards stay finite
_JITTER = 1e-12  # the Hessian is singular along each stratum's level


def _times(matrix: csr_array, values: Floats) -> Floats:
    return (matrix @ values.reshape(-1, values.shape[-1]).T).T.reshape(*values.shape[:-1], matrix.shape[0])


class _OpenSets:
    """Risk sets, with the rows in their own order. Row e of `above @ nodes` weighs those at risk at its event."""

    def __init__(self, stays: Stays) -> None:
        self.stays, self.event, n = stays, stays.event, len(stays.event)
        self.events = events = np.flatnonzero(stays.event)
        times = stays.ends[events]
        self._blocks = csr_array((np.ones(len(events)), (times, events)), shape=(stays.count, n))
        ties, order = np.bincount(times), np.argsort(times, kind="stable")
        self.tied, self.fraction = np.ones(n), np.ones(n)
        self.tied[events] = ties[times]
        self.fraction[events[order]] = (
            1 - (np.arange(len(events)) - (ties.cumsum() - ties)[times[order]]) / ties[times[order]]
        )
        self._nodes, self._above = stays.nodes, stays.above

    def others(self, values: Floats) -> Floats:
        """For each event, the sum over the rows that outlast it."""
        return _times(self._above, _times(self._nodes, values))

    def outlasted(self, values: Floats) -> Floats:
        """For each row, the sum over the events that it outlasts."""
        return _times(self._nodes.T, _times(self._above.T, values))

    def inside(self, values: Floats) -> Floats:
        """For each event, the sum over those of its time."""
        return _times(self._blocks.T, _times(self._blocks, values))

    def sorted(self, values: Floats) -> Floats:
        return values

    unsorted = sorted

    def shared(self, values: Floats) -> Floats:
        """For each pair of events, the sum over the rows of their weights in both risk sets times their `values`."""
        stays, events, count = self.stays, self.events, self.stays.count
        cells = np.minimum(stays.starts, count) * (count + 1) + stays.ends
        whole, last = (
            np.bincount(cells, each, (count + 1) ** 2).reshape(count + 1, -1).cumsum(axis=0)
            for each in (values, values * self.event)
        )
        through = whole[:, ::-1].cumsum(axis=1)[
            :, ::-1
        ]  # rows that start by one time, and outlast those before another
        times, fractions = stays.ends[events], self.fraction[events]
        early, late = np.minimum.outer(times, times), np.maximum.outer(times, times)
        weights = np.where(times[:, None] == late, fractions[:, None], 1.0)
        return through[early, late + 1] + last[early, late] * weights * weights.T


class OpenPoint(PartialPoint):
    _sets: _OpenSets  # type: ignore[assignment]

    def __init__(self, sets: _OpenSets, eta: Floats) -> None:
        eta = eta - eta.max(axis=-1, keepdims=True)
        self._sets, self._risk = sets, np.exp(np.maximum(eta, _LEAST_LOG_RISK))
        self._total = sets.others(self._risk) + sets.fraction * sets.inside(self._risk) + (1 - sets.event)
        self._hazard = sets.event / self._total
        self.weights = self._expected = self._shared_out(1.0)
        deviance = 2 * (np.log(self._total) - eta) @ sets.event
        is_flattened = (self._total < np.exp(_LEAST_LOG_RISK * 0.8)).any(axis=-1)  # no step may go there
        self.deviance, self.residual = deviance + np.where(is_flattened, np.inf, 0.0), sets.event - self._expected

    def _means(self, values: Floats) -> Floats:
        sets, weighted = self._sets, self._risk * values
        return (sets.others(weighted) + sets.fraction * sets.inside(weighted)) / self._total

    def _shared_out(self, by_event: Floats | float) -> Floats:
        steps = self._hazard * by_event
        return self._risk * (self._sets.outlasted(steps) + self._sets.inside(self._sets.fraction * steps))

    @cached_property
    def _factor(self) -> Floats:
        """I + U, where U'U = I - B B'."""
        sets, is_at_risk = self._sets, self._expected > 0
        hazards, size = self._hazard[sets.events], len(sets.events)
        overlaps = sets.shared(self._risk * (self._risk / np.where(is_at_risk, self._expected, np.inf)))
        overlaps *= -hazards[:, None]
        overlaps *= hazards
        overlaps[np.diag_indices(size)] += 1 + _JITTER
        factor = cholesky(overlaps, overwrite_a=True, check_finite=False)
        factor[np.diag_indices(size)] += 1
        return factor

    def root(self, columns: Floats) -> Floats:
        """(I - B' (I + U)^-1 B) D^1/2, where D has the expected events, and B D^1/2 each event's chances."""
        events, steps, roots = self._sets.events, np.zeros(columns.shape), np.sqrt(self._expected)
        if columns.size:
            steps[..., events] = solve_triangular(
                self._factor, self._means(columns)[..., events].T, check_finite=False
            ).T
            steps = self._shared_out(steps)
        return roots * columns - steps / np.where(roots > 0, roots, 1.0)


class LateEntry(Partial):
    """A row is at risk after its `start`, up to and including its `time`."""

    def __init__(self, start: Floats, time: Floats, event: Floats, strata: Ints | None, offset: Floats | float) -> None:
        count = int(event.sum())
        require_room(8 * count**2, f"Late entry with {counted(count, 'event')}", "Use a sample of the subjects.")
        super().__init__(time, event, strata, offset)
        self.start, self.outcomes = start, (start, time, event)
        self._open = _OpenSets(self.stays)

    @property
    def events(self) -> int:
        return int(np.count_nonzero(self._open.others(np.ones(len(self.time)))))

    def at(self, eta: Floats) -> OpenPoint:
        return OpenPoint(self._open, eta + self._offset)

    def path(self, columns: Floats, lams: Floats, factors: Floats, intercept: bool) -> Path:
        return glmnet.cox_path(columns, self.time, self.event, self.strata, self._offset, lams, factors, self.start)

    def _is_at_risk(self) -> Bools:
        return self._open.outlasted(self.event) + self.event > 0
