"""A file's table before it is known what its rows and columns mean."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet.arrays import Bools, Ints
from bsdb_glmnet.files.genotypes.counts import AlleleCounts
from bsdb_glmnet.files.text.cells import Grid

_ALL = slice(None)


@dataclass(frozen=True)
class TextFrame:
    """The cells of `grid` at `places` in each row. If `is_turned`, the grid's rows are the frame's columns."""

    grid: Grid
    places: Ints
    index: pd.Index
    columns: pd.Index
    is_turned: bool = False

    def __len__(self) -> int:
        return len(self.index)

    def keep(self, rows: Any = _ALL, columns: Any = _ALL) -> "TextFrame":
        """By position or mask."""
        down, across = (columns, rows) if self.is_turned else (rows, columns)
        return TextFrame(self.grid[down], self.places[across], self.index[rows], self.columns[columns], self.is_turned)

    def renamed(self, columns: pd.Index) -> "TextFrame":
        return replace(self, columns=columns)

    def turned(self, columns: pd.Index) -> "TextFrame":
        return replace(self, index=self.columns, columns=columns, is_turned=not self.is_turned)

    def oriented(self, matrix: Any) -> Any:
        """A matrix that is laid out like the grid, laid out like the frame."""
        return matrix.T if self.is_turned else matrix

    def text(self) -> Any:
        return self.oriented(self.grid.text(self.places))

    def get(self, name: str, default: Any = None) -> Any:
        """The text of a column."""
        places = np.flatnonzero(self.columns == name)
        return self.keep(columns=places[:1]).text()[:, 0] if len(places) else default

    def columns_containing(self, character: str) -> Bools:
        return self.oriented(self.grid.containing(character, self.places)).any(axis=0)


@dataclass(frozen=True)
class TypedFrame:
    """The same operations on a table whose format has types."""

    data: pd.DataFrame

    def __len__(self) -> int:
        return len(self.data)

    @property
    def index(self) -> pd.Index:
        return self.data.index

    @property
    def columns(self) -> pd.Index:
        return self.data.columns

    def keep(self, rows: Any = _ALL, columns: Any = _ALL) -> "TypedFrame":
        return TypedFrame(self.data.iloc[:, columns].iloc[rows])

    def renamed(self, columns: pd.Index) -> "TypedFrame":
        return TypedFrame(self.data.set_axis(columns, axis=1))

    def turned(self, columns: pd.Index) -> "TypedFrame":
        return TypedFrame(self.data.T.infer_objects()).renamed(columns)

    def text(self) -> Any:
        cells = self.data.to_numpy(dtype=object)
        return np.where(pd.isna(cells), "", np.frompyfunc(str, 1, 1)(cells))

    def get(self, name: str, default: Any = None) -> Any:
        places = np.flatnonzero(self.columns == name)
        return self.keep(columns=places[:1]).text()[:, 0] if len(places) else default


Frame = TextFrame | TypedFrame


def typed_frame(data: pd.DataFrame) -> TypedFrame:
    """With trimmed names, rows counted from 1, and any row names as a first column ""."""
    data = data.set_axis(pd.Index([str(column).strip() for column in data.columns], dtype=object), axis=1)
    if data.index.name is not None or not isinstance(data.index, pd.RangeIndex):
        data = pd.concat([data.index.to_flat_index().to_series(index=data.index, name="").map(str), data], axis=1)
    return TypedFrame(data.set_axis(pd.RangeIndex(1, len(data) + 1)))


def evenly(count: int, most: int) -> Ints:
    """At most `most` of `count` positions, from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


@dataclass(frozen=True)
class Source:
    """A file's table, and what its format says about it. A column without a header is named ""."""

    frame: Frame
    name: str
    # For a layout with features in rows: the column that names them, and the others that are no samples.
    feature_column: str | None = None
    annotations: tuple[str, ...] = ()
    # Columns, and a table about the samples, that are used only where an option names them.
    reserved: tuple[str, ...] = ()
    traits: Frame | None = None
    # A column for each way in which the layout names the samples, with the best first.
    namings: pd.DataFrame | None = None
    # The column that names the samples, unless the user chooses another.
    sample_column: str | None = None
    # Allele counts, with a column for each row of `frame`, which then only describes the samples.
    genotypes: AlleleCounts | None = None
    # The values of options that were places in the file, and are done with.
    left_out: tuple[str, ...] = ()
    value_labels: Mapping[str, Mapping[Any, str]] = field(default_factory=dict)
    # Turns the layout's own codes into missing values, once the cells are numbers.
    decode: Callable[[pd.DataFrame, str], pd.DataFrame] | None = None
    # Whether a response has PLINK's codes for controls and cases.
    is_plink: bool = False
