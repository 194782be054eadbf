"""Columns that are not held as doubles: allele counts at two bits a cell, sparse ones, and the user's own array."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats, Ints, chunks, wide_chunks
from bsdb_glmnet.errors import InputError
from bsdb_glmnet.lasso.calls import COUNTS, GAP, NONE, ONE, Calls, InMemory, packed
from bsdb_glmnet.lasso.columns import Columns, Derived, SymmetricMap
from bsdb_glmnet.lasso.compiled import in_place
from bsdb_glmnet.memory import has_room
from bsdb_glmnet.phrasing import option
from bsdb_glmnet.threads import shared_out

_STORED_COPIES = 3
_MOST_REMEMBERED, _MOST_KEYS = 32, 4  # vectors in one product, and such products
_IN_A_PASS = 64  # vectors; more would save no time
_EXTREMES = (np.min, np.inf), (np.max, -np.inf)
_SPARE = 6  # columns on a shortlist beyond those asked for, since rounding may swap near-equals
_SAME = 1e-11  # of a column's largest value; a product that differs by more is not rounding


class Tally(NamedTuple):
    """For each column. `spreads` are root mean squares about the `means`."""

    lows: Floats
    highs: Floats
    means: Floats
    spreads: Floats
    two_valued: Bools

    @classmethod
    def of(cls, values: Floats) -> "Tally":
        lows, highs = values.min(axis=1), values.max(axis=1)
        with np.errstate(over="ignore", invalid="ignore"):  # such values are refused later, by name
            above = values - lows[:, None]
            means, spreads = lows + above.mean(axis=1), above.std(axis=1)
        return cls(lows, highs, means, spreads, ((above == 0) | (values == highs[:, None])).all(axis=1))


class Compact(Columns):
    """They can be centred and scaled without a pass over their cells."""

    @abstractmethod
    def tally(self) -> Tally: ...

    @abstractmethod
    def scaled(self, kept: Ints | slice, centres: Floats, divisors: Floats) -> "Compact":
        """The `kept` columns, less their `centres` and over their `divisors`."""

    def divided(self, divisors: Floats, overwrite: bool = False) -> Columns:
        return self.scaled(slice(None), np.zeros(len(self)), divisors)

    @abstractmethod
    def weighted_squares(self, weights: Floats) -> Floats: ...

    @cached_property
    def squares(self) -> Floats:
        return self.weighted_squares(np.ones(self.shape[1]))

    def weighted(self, maps: tuple[SymmetricMap, ...], weights: Floats, means: Floats, overwrite: bool) -> Columns:
        squares = np.maximum(self.weighted_squares(weights) - weights.sum() * means**2, 0.0)
        return Derived(self, maps, np.ones(len(self)), squares)

    def combine(self, coef: Floats) -> Floats:
        used = np.flatnonzero(coef.reshape(-1, len(self)).any(axis=0))
        parts = (coef[..., used[some]] @ self[used[some]] for some in chunks(len(used), self.shape[1]))
        return sum(parts, np.zeros((*coef.shape[:-1], self.shape[1])))

    @cached_property
    def _remembered(self) -> dict[bytes, Floats]:
        return {}

    def recurring_products(self, vectors: Floats) -> Floats:
        if vectors.size > _MOST_REMEMBERED * self.shape[1]:
            return self.products(vectors)
        known, key = self._remembered, vectors.tobytes()
        products = known.pop(key, None)
        known[key] = products = self.products(vectors) if products is None else products
        kept = [each for each in list(known) if len(each) == len(key)]  # those of one size make room for each other
        for each in kept[:-2] + list(known)[:-_MOST_KEYS]:
            known.pop(each, None)
        return products.reshape(*vectors.shape[:-1], len(self)).copy()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_remembered": {}}

    def stored(self) -> Columns:
        return self.as_doubles() if has_room(_STORED_COPIES * self.size) else self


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

    def _multiply(self, vectors: Floats, products: Floats) -> None:
        factors, totals = self._factors, vectors.sum(axis=1)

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
        rounded = (each for start in starts for each in self.calls.rounded(vectors[start : start + _IN_A_PASS]))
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


@dataclass(frozen=True, eq=False)
class Borrowed(Compact):
    """Column j is what `read` gives for `places[j]`, less `centres[j]` and over `divisors[j]`.

    The user may change the array meanwhile. So whatever is read must still have its `marks`: its product with a fixed
    `probe`, and the rounding that this allows.
    """

    read: Callable[[Any], Floats]
    places: Ints
    centres: Floats
    divisors: Floats
    probe: Floats
    marks: Floats
    first_tally: Tally

    @classmethod
    def of(cls, read: Callable[[Any], Floats], p: int, n: int) -> "Borrowed":
        probe = np.random.default_rng(0).uniform(1, 2, n) * np.resize([1, -1], n) / n

        def of_run(some: slice) -> tuple[Floats, ...]:
            return (values := read(some)) @ probe, *Tally.of(values)

        products, *figures = map(np.concatenate, zip(*shared_out(of_run, wide_chunks(p, n)), strict=True))
        tally = Tally(*figures)
        marks = np.column_stack([products, _SAME * np.maximum(-tally.lows, tally.highs)])
        return cls(read, np.arange(p), np.zeros(p), np.ones(p), probe, marks, tally)

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.places), len(self.probe)

    def _centred(self, places: Ints | slice) -> Floats:
        own = self.places[places]
        is_run = isinstance(places, slice) and len(own) and own[-1] - own[0] == len(own) - 1
        values = self.read(slice(own[0], own[-1] + 1) if is_run else own)
        if not (np.abs(values @ self.probe - self.marks[own, 0]) <= self.marks[own, 1]).all():
            raise InputError(
                f"{option('X')} has changed since the fit began, and so large an array is not copied. "
                "Fit again, and leave it as it is or pass a copy."
            )
        values -= self.centres[places, None]
        return values

    def __getitem__(self, places: Any) -> Floats:
        if not isinstance(places, slice):
            places = np.flatnonzero(places) if np.asarray(places).dtype == bool else np.asarray(places, np.int64)
        flat = places if isinstance(places, slice) else places.ravel()
        values = np.divide(self._centred(flat), self.divisors[flat, None], order="C")
        return values if isinstance(places, slice) else values.reshape(*places.shape, self.shape[1])

    def _each_run(self, figures: Callable[[Floats], Floats]) -> Floats:
        return np.concatenate(shared_out(lambda some: figures(self._centred(some)), wide_chunks(*self.shape)), axis=-1)

    def products(self, vectors: Floats) -> Floats:
        return self._each_run(lambda values: vectors @ values.T) / self.divisors

    def weighted_squares(self, weights: Floats) -> Floats:
        return self._each_run(lambda values: np.square(values, out=values) @ weights) / self.divisors**2

    def tally(self) -> Tally:
        """Of columns that are not yet scaled."""
        return self.first_tally

    def scaled(self, kept: Ints | slice, centres: Floats, divisors: Floats) -> Compact:
        return replace(self, places=self.places[kept], **_rescaled(self, kept, centres, divisors))


def _rescaled(columns: "Borrowed | Sparse", kept: Ints | slice, centres: Floats, divisors: Floats) -> dict[str, Any]:
    own = columns.divisors[kept]
    return {"centres": columns.centres[kept] + centres * np.where(np.isfinite(own), own, 0), "divisors": own * divisors}


@dataclass(frozen=True, eq=False)
class Sparse(Compact):
    """Column j is row j of the compressed `matrix`, less `centres[j]` and over `divisors[j]`."""

    matrix: Any
    centres: Floats
    divisors: Floats

    @classmethod
    def of(cls, matrix: Any) -> "Sparse":
        return cls(matrix, np.zeros(matrix.shape[0]), np.ones(matrix.shape[0]))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.matrix.shape)

    @cached_property
    def _numbers(self) -> Ints:
        return np.arange(len(self))

    def __getitem__(self, places: Any) -> Floats:
        own = np.asarray(self._numbers[places])
        values = self.matrix[own.ravel()].toarray()
        values -= self.centres[own.ravel(), None]
        values /= self.divisors[own.ravel(), None]
        return values.reshape(*own.shape, self.shape[1])

    def _products(self, some: slice, matrix: Any, turned: Floats, totals: Floats) -> Floats:
        return ((matrix @ turned).T - np.multiply.outer(totals, self.centres[some])) / self.divisors[some]

    def products(self, vectors: Floats) -> Floats:
        return self._products(slice(None), self.matrix, vectors.T, vectors.sum(axis=-1))

    def products_in_pieces(self, vectors: Floats) -> Iterator[tuple[slice, Floats]]:
        turned, totals = np.ascontiguousarray(vectors.T), vectors.sum(axis=-1)
        for some in chunks(len(self), len(vectors)):
            yield some, self._products(some, self.matrix[some], turned, totals)

    def combine(self, coef: Floats) -> Floats:
        coef = coef / self.divisors
        return (self.matrix.T @ coef.T).T - np.asarray(coef @ self.centres)[..., None]

    def sparse_part(self, places: Ints) -> Columns:
        return Sparse(self.matrix[places], self.centres[places], self.divisors[places])

    def _runs(self) -> Iterator[tuple[slice, Any]]:
        return ((some, self.matrix[some]) for some in chunks(len(self), self.matrix.nnz // len(self)))

    def weighted_squares(self, weights: Floats) -> Floats:
        parts = [_squares_about(matrix, self.centres[some], weights) for some, matrix in self._runs()]
        return np.concatenate(parts) / self.divisors**2

    def tally(self) -> Tally:
        """Of columns that are not yet scaled."""
        return Tally(*map(np.concatenate, zip(*(_sparse_tally(matrix) for _, matrix in self._runs()), strict=True)))

    def scaled(self, kept: Ints | slice, centres: Floats, divisors: Floats) -> Compact:
        matrix = self.matrix if len(centres) == len(self) else self.matrix[kept]
        return replace(self, matrix=matrix, **_rescaled(self, kept, centres, divisors))


def _with(matrix: Any, data: Floats) -> Any:
    return type(matrix)((data, matrix.indices, matrix.indptr), matrix.shape)


def _squares_about(matrix: Any, centres: Floats, weights: Floats) -> Floats:
    """The stored cells and the zeros apart, so that a large mean costs no digits."""
    filled, counts = _with(matrix, np.ones(matrix.nnz)) @ weights, np.diff(matrix.indptr)
    empty = np.where(counts < len(weights), np.maximum(weights.sum() - filled, 0.0), 0.0)
    return _with(matrix, (matrix.data - centres.repeat(counts)) ** 2) @ weights + empty * centres**2


def _sparse_tally(matrix: Any) -> Tally:
    ones, counts = np.ones(matrix.shape[1]), np.diff(matrix.indptr)
    lows, highs = (each(axis=1).toarray().ravel() for each in (matrix.min, matrix.max))
    between = _with(matrix, 1.0 * ((matrix.data > lows.repeat(counts)) & (matrix.data < highs.repeat(counts))))
    hides_zeros, means = (lows < 0) & (highs > 0) & (counts < len(ones)), matrix @ ones / len(ones)
    spreads = np.sqrt(_squares_about(matrix, means, ones) / len(ones))
    return Tally(lows, highs, means, spreads, (between @ ones == 0) & ~hides_zeros)
