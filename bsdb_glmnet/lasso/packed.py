"""Columns of allele counts, at two bits a cell."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats, Ints, sums_of_squares
from bsdb_glmnet.lasso.calls import COUNTS, GAP, NONE, ONE, Calls, InMemory, packed
from bsdb_glmnet.lasso.compact import Compact, Tally
from bsdb_glmnet.lasso.compiled import in_place
from bsdb_glmnet.threads import cached_property

_IN_A_PASS = 64  # vectors; more would save no time
_EXTREMES = (np.min, np.inf), (np.max, -np.inf)
_SPARE = 6  # columns on a shortlist beyond those asked for, since rounding may swap near-equals


@in_place
def _encode(values: Floats, codes: Ints, levels: Floats, fits: Bools) -> None:
    """A column `fits` if it has its least value, one and two more, and at most one other, such as a gap's filler."""
    for j in range(len(values)):
        column, out, low, other, strays = values[j], codes[j], np.inf, -np.inf, 0
        for value in column:
            low = value if value < low else low
        one, two = low + 1, low + 2
        for value in column:
            other = value if value > other and value != low and value != one and value != two else other
        for i in range(len(out)):
            out[i] = 3 if column[i] == low else 2 if column[i] == one else 0 if column[i] == two else 1
            strays += (out[i] == 1) & (column[i] != other)
        levels[j, 0], levels[j, 1], levels[j, 2], levels[j, 3] = two, max(other, low), one, low
        fits[j] = strays == 0


@in_place
def _keep_largest(sums: Ints, gaps: Floats, factors: Floats, totals: Floats, largest: Floats, places: Ints) -> None:
    """The markers with the largest |product|, in order, with a column for each vector. See `Packed` for the parts."""
    last, bars = len(largest) - 1, largest[-1]
    for j in range(len(sums)):
        level, slope, gap, own, absent, passes = factors[j, 0], factors[j, 1], factors[j, 2], sums[j], gaps[j], 0
        for i in range(len(totals)):
            passes += abs(level * totals[i] + slope * own[i] + gap * absent[i]) > bars[i]
        for i in range(len(totals) if passes else 0):
            size, at = abs(level * totals[i] + slope * own[i] + gap * absent[i]), last
            if size > bars[i]:
                while at and size > largest[at - 1, i]:
                    largest[at, i], places[at, i], at = largest[at - 1, i], places[at - 1, i], at - 1
                largest[at, i], places[at, i] = size, j


@dataclass(frozen=True, eq=False)
class Packed(Compact):
    """Each of the `calls` picks one of its column's `levels`, which but for a gap's are linear in the allele count.

    So a product needs the vector's total, its sum over the alleles, and its sum over the gaps.
    The columns at the sorted places `unpacked` are the rows of `others` instead.
    """

    calls: Calls
    levels: Floats
    others: Floats
    unpacked: Ints
    shares_passes = True

    @classmethod
    def of(cls, pieces: Iterable[Floats], p: int, n: int) -> "Packed":
        rows, levels, fits = np.empty((p, -(-n // 4)), np.uint8), np.empty((p, 4)), np.empty(p, bool)
        others, some = [], slice(0, 0)
        for piece in pieces:
            some, codes = slice(some.stop, some.stop + len(piece)), np.empty(piece.shape, np.uint8)
            _encode(np.ascontiguousarray(piece), codes, levels[some], fits[some])
            rows[some] = packed(codes * fits[some, None])
            others.append(piece[~fits[some]])
        return cls(Calls.of(InMemory(rows), p, n), levels, np.vstack(others), np.flatnonzero(~fits))

    @classmethod
    def after(cls, others: Floats, calls: Calls, fillers: Floats | float) -> "Packed":
        """Some `others`, and then allele counts whose gaps have these `fillers`."""
        levels = np.tile(COUNTS, (len(others) + len(calls.markers), 1))
        levels[len(others) :, GAP], levels[: len(others)] = fillers, 0.0
        calls = calls.of_markers(np.maximum(np.arange(len(levels)) - len(others), 0))
        return cls(calls, levels, others, np.arange(len(others)))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.calls.shape

    @cached_property
    def _numbers(self) -> Ints:
        return np.arange(len(self))

    def __getitem__(self, places: Any) -> Floats:
        own = np.asarray(self._numbers[places])
        values = self.calls.values(flat := own.ravel(), self.levels[flat])
        is_other = np.isin(flat, self.unpacked)
        values[is_other] = self.others[self.unpacked.searchsorted(flat[is_other])]
        return values.reshape(*own.shape, self.shape[1])

    @cached_property
    def _factors(self) -> Floats:
        """Of the total, the sum over the alleles, and the sum over the gaps."""
        steps = (self.levels[:, [ONE, GAP]] - self.levels[:, [NONE]]) * [1, self.calls.has_gaps]
        return np.ascontiguousarray(np.column_stack([self.levels[:, NONE], steps]))

    def products(self, vectors: Floats) -> Floats:
        rows = np.asarray(vectors, float).reshape(-1, self.shape[1])
        products = np.empty((len(rows), len(self)))
        for start in range(0, len(rows), _IN_A_PASS):
            self._multiply(rows[start : start + _IN_A_PASS], products[start : start + _IN_A_PASS])
        products[:, self.unpacked] = rows @ self.others.T
        return products.reshape(*vectors.shape[:-1], len(self))

    def rough_products(self, vectors: Floats) -> tuple[Floats, Floats]:
        """They are exact for the rounded vectors, so Cauchy and Schwarz bound the errors."""
        (rounded, units), products = self.calls.rounded(vectors), np.empty((len(vectors), len(self)))
        self._multiply(rounded, products)
        products *= units[:, None]
        products[:, self.unpacked] = vectors @ self.others.T
        largest = np.delete(self.squares, self.unpacked).max(initial=0.0)
        return products, np.sqrt(sums_of_squares(vectors - rounded * units[:, None]) * largest)

    def _multiply(self, vectors: Floats, products: Floats) -> None:
        factors, totals = self._factors, vectors.sum(axis=1, dtype=float)

        def finish(some: slice, alleles: Floats, gaps: Floats | None) -> None:
            out = np.multiply.outer(totals, factors[some, 0], out=products[:, some])
            out += alleles.T * factors[some, 1]
            if gaps is not None:
                out += gaps.T * factors[some, 2]

        self.calls.multiply(vectors, finish)

    def shortlist(self, vectors: Floats, weights: Floats, count: int) -> Ints | None:
        """By sums of whole numbers, of which a pass takes four times as many."""
        factors, starts = self._factors * weights[:, None], range(0, len(vectors), _IN_A_PASS)
        factors[self.unpacked] = 0.0
        rounded = (each for start in starts for each in self.calls.rounded(vectors[start : start + _IN_A_PASS])[0])
        # Linked markers are often copies, or each other's mirror.
        rough = np.array(list({min(each.tobytes(), (-each).tobytes()): each for each in rounded}.values()))
        runs = (rough[start : start + _IN_A_PASS] for start in starts if start < len(rough))
        found = [self._roughly_best(run, factors, count + _SPARE) for run in runs]
        return np.unique(np.concatenate([self.unpacked, *found]))

    def _roughly_best(self, rough: Ints, factors: Floats, count: int) -> Ints:
        totals = rough.sum(axis=1, dtype=float)

        def best(some: slice, alleles: Ints, gaps: Floats | None) -> tuple[Floats, Ints]:
            largest, places = np.full((count, len(totals)), -1.0), np.zeros((count, len(totals)), np.int64)
            alleles = np.ascontiguousarray(alleles)
            _keep_largest(alleles, alleles if gaps is None else gaps, factors[some], totals, largest, places)
            return largest, places + some.start

        largest, places = map(np.vstack, zip(*self.calls.multiply(rough, best), strict=True))
        return np.take_along_axis(places, np.argsort(-largest, axis=0, kind="stable")[:count], axis=0).ravel()

    def _squares(self, by_code: Floats, weights: Floats) -> Floats:
        squares = np.einsum("jc,jc,jc->j", self.levels, self.levels, by_code)
        squares[self.unpacked] = self.others**2 @ weights
        return squares

    def weighted_squares(self, weights: Floats) -> Floats:
        return self._squares(self.calls.by_code(weights), weights)

    @cached_property
    def squares(self) -> Floats:
        return self._squares(self.calls.tallies, np.ones(self.shape[1]))

    def tally(self) -> Tally:
        shares = self.calls.tallies / self.shape[1]
        lows, highs = (each(self.levels, 1, where=shares > 0, initial=end) for each, end in _EXTREMES)
        means = lows + ((self.levels - lows[:, None]) * shares).sum(axis=1)
        spreads = np.sqrt(((self.levels - means[:, None]) ** 2 * shares).sum(axis=1))
        is_between = (self.levels > lows[:, None]) & (self.levels < highs[:, None]) & (shares > 0)
        tally = Tally(lows, highs, means, spreads, ~is_between.any(axis=1))
        for figures, own in zip(tally, Tally.of(self.others), strict=True):
            figures[self.unpacked] = own
        return tally

    def scaled(self, kept: Ints | slice, centres: Floats, divisors: Floats) -> Compact:
        places = self._numbers[kept]
        unpacked = np.flatnonzero(np.isin(places, self.unpacked))
        others = self.others[self.unpacked.searchsorted(places[unpacked])] - centres[unpacked, None]
        levels = (self.levels[kept] - centres[:, None]) / divisors[:, None]
        return Packed(self.calls.of_markers(kept), levels, others / divisors[unpacked, None], unpacked)
