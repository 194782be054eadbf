"""Which events each row outlasts, and the concordance that follows."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from bsdb_glmnet.arrays import Floats, Ints
from bsdb_glmnet.threads import cached_property


@dataclass(frozen=True)
class Stays:
    """The `count` times of events are numbered stratum by stratum.

    A row outlasts those from its entry in `starts` to just before that in `ends`, which is its own time if it has the
    `event`.
    """

    starts: Ints
    ends: Ints
    event: Floats
    count: int

    @classmethod
    def of(cls, start: Floats, time: Floats, event: Floats, strata: Ints) -> "Stays":
        ranks = np.unique(np.concatenate([start, time]), return_inverse=True)[1].reshape(2, -1)
        first, last = ranks + strata * ranks.size
        times = np.unique(last[event > 0])
        ends = times.searchsorted(last, "right") - (event > 0)
        return cls(times.searchsorted(first, "right"), ends, event, len(times))

    @cached_property
    def nodes(self) -> csr_array:
        """For each node of a binary tree over the times, the rows of whose stay it is a largest part."""
        low, high, rows = self.starts + self.count, self.ends + self.count, np.arange(len(self.event))
        parts = [np.zeros((2, 0), np.int64)]
        while (is_open := low < high).any():
            low, high, rows = low[is_open], high[is_open], rows[is_open]
            parts += [np.array([low, rows])[:, low % 2 == 1], np.array([high - 1, rows])[:, high % 2 == 1]]
            low, high = (low + 1) // 2, high // 2
        nodes, members = np.hstack(parts)
        return csr_array((np.ones(len(nodes)), (nodes, members)), shape=(2 * self.count, len(self.event)))

    @cached_property
    def above(self) -> csr_array:
        """For each row that has the event, the nodes that hold its time."""
        events = np.flatnonzero(self.event)
        nodes = (self.ends[events, None] + self.count) >> np.arange((2 * self.count).bit_length())
        rows = np.broadcast_to(events[:, None], nodes.shape)[nodes > 0]
        return csr_array((np.ones(len(rows)), (rows, nodes[nodes > 0])), shape=(len(self.event), 2 * self.count))

    def pairs(self, risks: Floats) -> Ints:
        """How many pairs of an event and a row that outlasts it have that row's risk lower, equal and higher."""
        ranks, n = np.unique(risks, return_inverse=True)[1], len(risks)
        nodes, members = self.nodes.nonzero()
        events, above = self.above.nonzero()
        keys, bases = np.sort(nodes.astype(np.int64) * n + ranks[members]), above.astype(np.int64) * n
        bars = (bases, bases + ranks[events], bases + ranks[events] + 1, bases + n)
        return np.diff([keys.searchsorted(bar).sum() for bar in bars])

    def concordance(self, risks: Floats) -> float:
        """Harrell's, in which a tie counts half."""
        pairs = self.pairs(risks)
        return float(pairs @ [1, 0.5, 0] / pairs.sum())
