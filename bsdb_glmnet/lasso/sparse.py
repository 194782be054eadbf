"""Columns of a sparse matrix, whose centring is implicit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bsdb_glmnet.arrays import Floats, Ints, chunks
from bsdb_glmnet.lasso.columns import Columns
from bsdb_glmnet.lasso.compact import Compact, Tally, rescaled
from bsdb_glmnet.threads import cached_property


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
        return replace(self, matrix=matrix, **rescaled(self.centres, self.divisors, kept, centres, divisors))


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
