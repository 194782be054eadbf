"""Genotype calls at two bits each, in the layout of PLINK's .bed, in memory or in their file."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from bsdb_glmnet.arrays import Floats, Ints, chunks
from bsdb_glmnet.company import jointly
from bsdb_glmnet.lasso.compiled import in_place
from bsdb_glmnet.lasso.lookups import SPAN, gap_sums, in_lanes, sums
from bsdb_glmnet.threads import cached_property, shared_out

T = TypeVar("T")

TWO, GAP, ONE, NONE = range(4)  # the codes
COUNTS = np.array([2.0, np.nan, 1.0, 0.0])
_MOST_AT_ONCE, _MOST_BYTES = 2**13, 2**24  # markers in a part of a pass: enough to pay for their tables


class Codes(Protocol):
    """A row of bytes for each marker. The first sample is in the lowest bits."""

    def read(self, markers: Ints) -> tuple[Ints, Ints]:
        """Some rows, and the places of the `markers` among them."""


@dataclass(frozen=True, eq=False)
class InMemory:
    rows: Ints

    def read(self, markers: Ints) -> tuple[Ints, Ints]:
        return self.rows, markers


def packed(codes: Ints) -> Ints:
    """From one byte to a code."""
    words = np.zeros((len(codes), -(-codes.shape[1] // 4)), "<u4")
    words.view(np.uint8)[:, : codes.shape[1]] = codes
    words |= words >> 6
    words |= words >> 12
    return words.astype(np.uint8)


@in_place
def _expand(rows: Ints, places: Ints, samples: Ints, levels: Floats, values: Floats) -> None:
    for j in range(len(values)):
        row, own, out = rows[places[j]], levels[j], values[j]
        for i in range(len(out)):
            sample = np.uint64(samples[i])
            out[i] = own[(row[sample >> np.uint64(2)] >> ((sample & np.uint64(3)) << np.uint64(1))) & np.uint64(3)]


@dataclass(frozen=True, eq=False)
class Calls:
    """The `markers` and `samples` at these places among the `codes`, which have so many samples `in_all`."""

    codes: Codes
    markers: Ints
    samples: Ints
    in_all: int

    @classmethod
    def of(cls, codes: Codes, markers: int, samples: int) -> "Calls":
        return cls(codes, np.arange(markers), np.arange(samples), samples)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.markers), len(self.samples)

    def of_markers(self, places: Ints | slice) -> "Calls":
        calls = replace(self, markers=self.markers[places])
        if "tallies" in vars(self):
            vars(calls)["tallies"] = self.tallies[places]
        return calls

    def of_samples(self, places: Ints) -> "Calls":
        samples = self.samples[places]
        return self if np.array_equal(samples, self.samples) else replace(self, samples=samples)

    def values(self, places: Ints | slice, levels: Floats = COUNTS) -> Floats:
        """Of some markers, with each code read as its entry of the marker's `levels`."""
        rows, at = self.codes.read(np.ascontiguousarray(self.markers[places]))
        values = np.empty((len(at), len(self.samples)))
        _expand(rows, at, self.samples, np.array(np.broadcast_to(levels, (len(at), 4)), order="C"), values)
        return values

    def _in_place(self, values: Floats) -> Floats:
        """With the samples, along the second axis, where the codes have them."""
        stored = np.zeros((len(values), self.in_all + -self.in_all % 4, *values.shape[2:]), values.dtype)
        stored[:, self.samples] = values
        return stored

    def _each_part(self, terms: Floats, use: Callable[[slice, Ints, Ints, Floats], T]) -> list[T]:
        """One pass, in which sum i takes `terms[i, sample, code]` from each call."""
        return jointly(_serve, _Request(self, self._in_place(terms), use))

    def multiply(self, vectors: Floats, use: Callable[[slice, Floats, Floats | None], T]) -> list[T]:
        """One pass. `use` gets a run of the markers, with each vector's sum over their alleles and over any gaps."""
        terms = vectors[:, :, None] * np.nan_to_num(COUNTS).astype(vectors.dtype)
        if not self.has_gaps:
            return self._each_part(terms, lambda some, _, __, found: use(some, found, None))
        if vectors.dtype == float:  # on a grid where every sum is exact, so that both ways below give the same bits
            grid = np.ldexp(1.5, np.frexp(np.abs(vectors).sum(axis=1, keepdims=True))[1] + 1)
            vectors = (vectors + grid) - grid
        if len(vectors) == 1 and vectors.dtype == float:  # a second lane costs less than a search
            terms = np.vstack([terms, vectors[:, :, None] * np.isnan(COUNTS)])
            return self._each_part(terms, lambda some, _, __, found: use(some, found[:, :1], found[:, 1:]))
        turned = np.array(self._in_place(vectors).T, float if vectors.dtype == float else np.int32, order="C")
        return self._each_part(terms, lambda some, rows, at, found: use(some, found, gap_sums(rows, at, turned)))

    def rounded(self, vectors: Floats) -> tuple[Ints, Floats]:
        """Each in the finest units in which a span's samples with two copies add up in 16 bits, and those units."""
        totals = np.pad(self._in_place(np.abs(vectors)), ((0, 0), (0, 4 * SPAN))).cumsum(axis=1)
        most = np.maximum((totals[:, 4 * SPAN :] - totals[:, : -4 * SPAN]).max(axis=1), totals[:, 4 * SPAN - 1])
        units = np.where(most > 0, most, 1.0) / (2**14 - 4 * SPAN)
        return np.rint(vectors / units[:, None]).astype(np.int16), units

    def by_code(self, weights: Floats) -> Floats:
        """For each marker and code, the sum of the `weights` of the samples that have it."""
        return np.vstack(self._each_part(np.eye(4)[:, None] * weights[:, None], lambda *found: found[-1].copy()))

    @cached_property
    def tallies(self) -> Floats:
        return self.by_code(np.ones(len(self.samples)))

    @cached_property
    def has_gaps(self) -> bool:
        return bool(self.tallies[:, GAP].any())

    def gaps_and_copies(self) -> tuple[Floats, Floats]:
        """For each marker, the number of its missing calls, and the sum of the others."""
        return self.tallies[:, GAP], 2 * self.tallies[:, TWO] + self.tallies[:, ONE]


class _Request(NamedTuple):
    calls: Calls
    terms: Floats
    use: Callable[[slice, Ints, Ints, Floats], Any]

    def goes_with(self, other: "_Request") -> bool:
        """Their samples may differ."""
        is_alike = self.calls.codes is other.calls.codes and self.terms.dtype == other.terms.dtype
        return is_alike and np.array_equal(self.calls.markers, other.calls.markers)


def _one_pass(requests: list[_Request]) -> list[list[Any]]:
    """For each request, what it makes of each part."""
    calls, groups = requests[0].calls, in_lanes(np.vstack([each.terms for each in requests]))
    count, lanes = len(calls.markers), np.cumsum([0, *(len(each.terms) for each in requests)])
    wide = groups[0].shape[2]
    parts = max(-(-count // max(min(_MOST_AT_ONCE, 4 * _MOST_BYTES // calls.in_all), 1)), 1)
    ends = np.linspace(0, count, parts + parts % 2 * (parts > 1) + 1).astype(int).tolist()

    def of_part(some: slice) -> list[Any]:
        rows, at = calls.codes.read(np.ascontiguousarray(calls.markers[some]))
        of_group = lru_cache(maxsize=1)(lambda group: sums(rows, at, groups[group]))

        def of_lanes(start: int, stop: int) -> Floats:
            own = range(start // wide, -(-stop // wide))
            found = [of_group(group)[:, max(start - group * wide, 0) : stop - group * wide] for group in own]
            return np.hstack(found) if found[1:] else found[0]

        return [each.use(some, rows, at, of_lanes(*lanes[i : i + 2])) for i, each in enumerate(requests)]

    return list(map(list, zip(*shared_out(of_part, map(slice, ends, ends[1:])), strict=True)))


def _serve(requests: list[_Request]) -> list[list[Any]]:
    """In as few passes as can be."""
    results, left = dict[int, list[Any]](), dict(enumerate(requests))
    while left:
        first = next(iter(left.values()))
        alike = [place for place, each in left.items() if each.goes_with(first)]
        results.update(zip(alike, _one_pass([left.pop(place) for place in alike]), strict=True))
    return [results[place] for place in range(len(requests))]


@dataclass(frozen=True, eq=False)
class Dosages:
    """What stands in for `Calls` where there are fractions, or more than two copies. A gap is NaN."""

    rows: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), self.rows.shape[1]

    def of_markers(self, places: Ints | slice) -> "Dosages":
        return Dosages(self.rows[places])

    def of_samples(self, places: Ints) -> "Dosages":
        return self if np.array_equal(places, np.arange(self.shape[1])) else Dosages(self.rows.take(places, axis=1))

    def values(self, places: Ints | slice) -> Floats:
        return self.rows[places].astype(float)

    def gaps_and_copies(self) -> tuple[Floats, Floats]:
        return self._gaps_and_copies

    @cached_property
    def _gaps_and_copies(self) -> tuple[Floats, Floats]:
        gaps, copies = np.empty((2, len(self.rows)))
        for some in chunks(*self.shape):
            gaps[some], copies[some] = np.isnan(self.rows[some]).sum(axis=1), np.nansum(self.rows[some], 1, float)
        return gaps, copies


def mean_counts(counts: Calls | Dosages) -> Floats:
    """For each marker, among the samples that have a call. It is 0 if none has."""
    gaps, copies = counts.gaps_and_copies()
    return copies / np.maximum(counts.shape[1] - gaps, 1)
