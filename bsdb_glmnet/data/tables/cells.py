"""A table's numbers, left where the user keeps them and read in double precision a few columns at a time."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bsdb_glmnet.arrays import Bools, Floats, Ints, chunks


@dataclass(frozen=True)
class Cells:
    """Indexed like an array with one row for each of the user's columns. What it gives is always a copy.

    `stored` has the samples in its rows, and is never written to. A column whose entry of `recoded` is not -1 is
    read from that row of `codes` instead. Only the `rows` are read, and gaps are read as `fillers`, if those are given.
    """

    stored: Floats | pd.DataFrame
    recoded: Ints | None = None
    codes: Floats | None = None
    rows: Ints | None = None
    fillers: Floats | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return self.stored.shape[1], len(self.stored if self.rows is None else self.rows)

    def __getitem__(self, columns: slice | Ints) -> Floats:
        values = self._all_rows(columns)
        if self.rows is not None:
            values = values.take(self.rows, axis=1)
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
            some = self.stored[:, columns]
        return np.array(some.T, dtype=float, order="C")

    def keep_rows(self, kept: Bools) -> "Cells":
        return replace(self, rows=np.flatnonzero(kept) if self.rows is None else self.rows[kept])

    def whole(self) -> Floats:
        values = np.empty(self.shape)
        for some in chunks(*self.shape):
            values[some] = self[some]
        return values


Numbers = Floats | Cells


def as_cells(numbers: Numbers) -> Cells:
    return numbers if isinstance(numbers, Cells) else Cells(numbers.T)
