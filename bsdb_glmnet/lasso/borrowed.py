"""Columns that are read from the user's own array whenever they are needed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bsdb_glmnet.arrays import Floats, Ints, wide_chunks
from bsdb_glmnet.errors import InputError
from bsdb_glmnet.lasso.compact import Compact, Tally, rescaled
from bsdb_glmnet.phrasing import option
from bsdb_glmnet.threads import shared_out

_SAME = 1e-11  # of a column's largest value; a product that differs by more is not rounding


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
        values = self.read(own := self.places[places])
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
        return replace(self, places=self.places[kept], **rescaled(self.centres, self.divisors, kept, centres, divisors))
