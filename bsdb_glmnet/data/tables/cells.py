"""A table's numbers, left where the user keeps them and read in double precision a few columns at a time."""

from dataclasses import dataclass, field, replace
from math import prod
from mmap import mmap
from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet.arrays import Bools, Floats, Ints, chunks
from bsdb_glmnet.lasso.calls import Calls, Dosages, InMemory, mean_counts
from bsdb_glmnet.threads import cached_property

MOST_DENSE = 2**25  # cells. A smaller table is quickest as doubles, whatever its form
_GLANCE, _MOSTLY = 50, 0.9


@dataclass(frozen=True)
class Cells:
    """Indexed like an array with one row for each of the user's columns. What it gives is always a copy.

    `stored` has the samples in its rows, and is never written to. If it is sparse, it is compressed by column.
    A column whose entry of `recoded` is not -1 is read from that row of `codes` instead.
    Only the `rows` are read, and gaps are read as `fillers`, if those are given.
    """

    stored: Any
    recoded: Ints | None = None
    codes: Floats | None = None
    rows: Ints | None = None
    fillers: Floats | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return self.stored.shape[1], self.stored.shape[0] if self.rows is None else len(self.rows)

    def __getitem__(self, columns: slice | Ints) -> Floats:
        return np.ascontiguousarray(self.read(columns))

    def read(self, columns: slice | Ints) -> Floats:
        """The same, in the order of memory that is quickest."""
        values = self._all_rows(columns)
        if self.rows is not None:
            values = values[:, self.rows]
        if self.fillers is not None:
            np.copyto(values, self.fillers[columns, None], where=np.isnan(values))
        return values

    def _all_rows(self, columns: slice | Ints) -> Floats:
        if self.recoded is None or self.codes is None or (own := self.recoded[columns]).max(initial=-1) < 0:
            return self._numbers(columns)
        values = self.codes[own].astype(float, copy=False)
        if (plain := own < 0).any():
            places = np.arange(*columns.indices(self.shape[0])) if isinstance(columns, slice) else columns
            values[plain] = self._numbers(places[plain])
        return values

    def _numbers(self, columns: slice | Ints) -> Floats:
        if isinstance(self.stored, pd.DataFrame):
            some = self.stored.iloc[:, columns].to_numpy(dtype=float, na_value=np.nan)
        else:
            some = self.stored[:, columns].toarray() if self.is_sparse else self.stored[:, columns]
        return np.array(some.T, dtype=float)

    @property
    def is_sparse(self) -> bool:
        return hasattr(self.stored, "indptr") and not isinstance(self.stored, pd.DataFrame)

    @property
    def is_large(self) -> bool:
        return prod(self.shape) > MOST_DENSE

    @property
    def is_mapped(self) -> bool:
        owner = self.stored
        while isinstance(owner, np.ndarray):
            owner = owner.base
        return isinstance(owner, mmap)

    @property
    def is_in_file(self) -> bool:
        """Whether a copy in another process would read the cells from there itself."""
        return isinstance(self.stored, Calls) and not isinstance(self.stored.codes, InMemory)

    def _narrow_sample(self) -> Ints:
        """Of a few columns, those that take less memory than doubles."""
        places = np.linspace(0, self.shape[0] - 1, _GLANCE).astype(int)
        if self.is_mapped:
            return places
        is_frame = isinstance(self.stored, pd.DataFrame)
        kinds = self.stored.iloc[:0, places].dtypes if is_frame else [self.stored.dtype] * _GLANCE
        return places[[getattr(kind, "itemsize", 8) <= 4 and kind.kind in "biuf" for kind in kinds]]

    @cached_property
    def is_narrow(self) -> bool:
        """Whether it is large, and doubles would take more memory than it does now."""
        return self.is_large and not self.is_sparse and len(self._narrow_sample()) >= _MOSTLY * _GLANCE

    @cached_property
    def is_packable(self) -> bool:
        """Whether it is narrow, and most of a few columns step from their least value as allele counts do."""
        if not self.is_narrow:
            return False
        values = Cells(self.stored)[self._narrow_sample()]
        with np.errstate(invalid="ignore"):
            steps = values - np.fmin.reduce(values, axis=1)[:, None]
        return bool((np.isin(steps, (0, 1, 2)) | np.isnan(values)).all(axis=1).sum() >= _MOSTLY * _GLANCE)

    def doubtful(self, fills: bool) -> Ints:
        """The columns that must be read to know that their cells are finite, or gaps that a mean `fills`."""
        is_whole = isinstance(self.stored, np.ndarray) and self.stored.dtype.kind in "biu"
        return np.arange(0 if is_whole or (self.is_sparse and np.isfinite(self.stored.data).all()) else self.shape[0])

    def complete(self) -> Bools:
        """The rows that are read as finite numbers."""
        complete, doubtful = np.ones(self.shape[1], bool), self.doubtful(self.fillers is not None)
        for some in chunks(len(doubtful), len(complete)):
            if complete.any():
                complete &= np.isfinite(self.read(doubtful[some])).all(axis=0)
        return complete

    def means_and_gaps(self) -> tuple[Floats, Ints]:
        means, gaps = np.empty(self.shape[0]), np.empty(self.shape[0], np.int64)
        for some in chunks(*self.shape):
            absent = np.isnan(values := self[some])
            gaps[some] = absent.sum(axis=1)
            # From the least value, so that rounding cannot make a constant column vary.
            lows = np.fmin.reduce(values, axis=1)
            totals = np.where(absent, 0.0, values - lows[:, None]).sum(axis=1)
            means[some] = lows + totals / np.maximum(self.shape[1] - gaps[some], 1)
        return means, gaps

    def detached(self) -> "Cells":
        """Out of reach of later changes to the user's data, unless that would load a file."""
        return self if self.is_mapped else replace(self, stored=self.stored.copy())

    def sparse_columns(self) -> Any:
        """A sparse table's cells as a matrix with a row for each column, and as they are read."""
        matrix = (self.stored if self.rows is None else self.stored[self.rows]).T.tocsr()
        if self.fillers is not None and (gaps := np.isnan(matrix.data)).any():
            matrix = matrix.copy()
            matrix.data[gaps] = self.fillers.repeat(np.diff(matrix.indptr))[gaps]
        return matrix

    def keep_rows(self, kept: Bools) -> "Cells":
        return replace(self, rows=np.flatnonzero(kept) if self.rows is None else self.rows[kept])

    def whole(self) -> Floats:
        values = np.empty(self.shape)
        for some in chunks(*self.shape):
            values[some] = self[some]
        return values


@dataclass(frozen=True)
class MarkerCells(Cells):
    """The rows of `codes` are covariates. After them come the markers that are `stored`, as `Calls` or `Dosages`."""

    codes: Floats = field(kw_only=True)
    is_packable = False

    @classmethod
    def of(cls, covariates: Floats, markers: Calls | Dosages) -> "MarkerCells":
        places = np.arange(len(covariates) + markers.shape[0])
        return cls(markers, np.where(places < len(covariates), places, -1), codes=covariates)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.codes) + self.stored.shape[0], self.stored.shape[1]

    @property
    def is_narrow(self) -> bool:
        return self.is_large

    def _numbers(self, columns: slice | Ints) -> Floats:
        places = np.arange(*columns.indices(self.shape[0])) if isinstance(columns, slice) else columns
        return self.stored.values(places - len(self.codes))

    def doubtful(self, fills: bool) -> Ints:
        gaps = self.stored.gaps_and_copies()[0]
        return np.flatnonzero(np.append(np.ones(len(self.codes)), gaps == self.shape[1] if fills else gaps))

    def means_and_gaps(self) -> tuple[Floats, Ints]:
        (means, gaps), absent = Cells(self.codes.T).means_and_gaps(), self.stored.gaps_and_copies()[0]
        return np.append(means, mean_counts(self.stored)), np.append(gaps, absent).astype(int)

    def keep_rows(self, kept: Bools) -> Cells:
        return replace(self, stored=self.stored.of_samples(np.flatnonzero(kept)), codes=self.codes[:, kept])

    def detached(self) -> Cells:
        return self


Numbers = Floats | Cells


def as_cells(numbers: Numbers) -> Cells:
    return numbers if isinstance(numbers, Cells) else Cells(numbers.T)
