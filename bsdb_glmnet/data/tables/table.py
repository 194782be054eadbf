"""Any array-like, checked and given one numeric form."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import lru_cache
from math import prod
from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet.arrays import Bools, Floats, Ints, chunks
from bsdb_glmnet.data.tables.categories import announce_lookalikes, coded_at_once, codes_and_levels
from bsdb_glmnet.data.tables.cells import MOST_DENSE, Cells, Numbers
from bsdb_glmnet.data.tables.codings import Coding
from bsdb_glmnet.data.tables.formula_model import LOGICAL_LEVELS, Model
from bsdb_glmnet.data.tables.frames import column_arrays, foreign_frame, is_instance, with_categories
from bsdb_glmnet.errors import InputError, InputTypeError
from bsdb_glmnet.memory import require_room_for_compact, require_room_for_table
from bsdb_glmnet.phrasing import first_position, listed, option

_PACKED_IN_A_NUMBER, _FOR_EACH_STORED = 32, 6  # the second with room for temporaries
_EXACT_IN_SINGLE = 2**24  # levels whose codes can be kept in half the memory
_MOST_COPIED = 2**23  # cells. A copy is quicker to read than a frame, but a large one doubles a fit's memory


@dataclass(frozen=True)
class Table:
    """`cells` has one row for each of the user's columns, with NaN where a value is missing.

    A categorical column holds positions in `levels[column]`. `rows` is None if the rows had no labels.
    `faults` says why a column of many responses could not be read; that must not lose the others.
    `codings` are those that the user chose for categorical columns, and `model` is a formula's.
    `form` is what the user said a response of two columns is, if anything. `markers` is a genotype file's map.
    Large predictors are not copied, so read their `cells` in chunks, and never write to them.
    """

    cells: Numbers
    names: pd.Index
    rows: pd.Index | None
    levels: dict[int, list[str]] = field(default_factory=dict)
    faults: dict[int, str] = field(default_factory=dict)
    codings: dict[int, Coding] = field(default_factory=dict)
    model: Model | None = None
    form: str | None = None
    markers: pd.DataFrame | None = None

    @property
    def values(self) -> Floats:
        """All the cells at once, which for large predictors makes a copy."""
        return self.cells.whole() if isinstance(self.cells, Cells) else self.cells

    @property
    def length(self) -> int:
        """The number of the user's rows."""
        return self.cells.shape[1]

    def row_labels(self) -> pd.Index:
        if self.rows is not None:
            return self.rows
        return pd.RangeIndex(first_position(), first_position() + self.length)

    def keep_rows(self, kept: Bools) -> "Table":
        if kept.all():
            return self
        cells = self.cells.keep_rows(kept) if isinstance(self.cells, Cells) else self.cells.compress(kept, axis=1)
        return replace(self, cells=cells, rows=self.row_labels()[kept])

    def some(self, places: Ints) -> "Table":
        levels = {new: self.levels[old] for new, old in enumerate(places.tolist()) if old in self.levels}
        return Table(self.cells[places], self.names[places], self.rows, levels)

    def column(self, place: int) -> "Table":
        return self.some(np.array([place]))

    def detached(self) -> "Table":
        """One that later changes to the user's data cannot reach."""
        return replace(self, cells=self.cells.detached()) if isinstance(self.cells, Cells) else self


class WithMarkers(ABC):
    """Predictors that are `covariates` in a frame, and then the `markers` of a genotype file."""

    covariates: pd.DataFrame
    markers: pd.DataFrame
    columns: pd.Index

    @abstractmethod
    def _table(self) -> Table: ...

    @abstractmethod
    def _beside(self, covariates: pd.DataFrame) -> "WithMarkers":
        """With these in place of its own."""

    @abstractmethod
    def to_frame(self) -> pd.DataFrame: ...


def _kept(cells: Cells, argument: str) -> Numbers:
    return cells if argument == "X" and cells.stored.size > _MOST_COPIED else cells.whole()


def _require_room(data: Any, argument: str) -> None:
    rows, columns = data.shape
    if argument == "X" and (cells := Cells(data)).is_narrow:
        require_room_for_compact(rows, columns, cells.is_packable * rows * columns // _PACKED_IN_A_NUMBER)
    else:
        require_room_for_table(rows, columns)


def _from_sparse(data: Any) -> Table:
    """A copy, so the user's matrix keeps its order and its repeated entries."""
    from scipy.sparse import csc_array

    require_room_for_compact(data.shape[0], data.shape[1], _FOR_EACH_STORED * data.nnz)
    matrix = csc_array(data, dtype=float, copy=True)
    matrix.sum_duplicates()
    return Table(Cells(matrix), _default_names("x", data.shape[1]).copy(), None)


@lru_cache(maxsize=8)
def _default_names(prefix: str, count: int) -> pd.Index:
    return pd.Index(["y"] if (prefix, count) == ("y", 1) else [f"{prefix}{i + 1}" for i in range(count)])


def require_unique(names: pd.Index, where: str) -> None:
    if not names.is_unique:
        repeated = names[names.duplicated()].unique()
        places = np.flatnonzero(names.isin(repeated[:1])) + first_position()
        raise InputError(
            f"Duplicate column names in {where}: {listed(repeated)} (the first at positions "
            f"{listed(places.tolist())}). Rename or remove the repeats."
        )


def as_table(data: Any, argument: str) -> Table:
    """Convert what was passed as `argument`: "X", "y" or "Y"."""
    prefix = argument.lower()
    if isinstance(data, Table):
        return data
    if isinstance(data, WithMarkers):
        return data._table()
    if (foreign := foreign_frame(data)) is not None:
        return replace(_from_frame(foreign, argument), rows=None)
    if isinstance(data, pd.Series):
        data = data.to_frame(data.name if data.name is not None else _default_names(prefix, 1)[0])
    if isinstance(data, pd.DataFrame):
        return _from_frame(with_categories(data), argument)
    is_sparse = is_instance(data, "scipy.sparse", "sparray", "spmatrix") and data.ndim == 2
    if is_sparse and argument == "X" and data.dtype.kind in "biuf" and prod(data.shape) > MOST_DENSE:
        return _from_sparse(data)
    array = as_matrix(data, argument)
    names = _default_names(prefix, array.shape[1]).copy()
    if array.dtype.kind not in "biuf":
        return replace(_from_frame(pd.DataFrame(array, columns=names), argument, labelled=False), rows=None)
    return Table(_kept(Cells(array), argument), names, None)


def model_table(frame: pd.DataFrame, model: Model, codings: dict[int, Coding]) -> Table:
    """A formula's variables. As in lm, truth values are categories, and so is text with a few codes such as "1"."""
    table = _from_frame(with_categories(frame), "X", codes_are_levels=True)
    levels = table.levels | {each.columns[0]: LOGICAL_LEVELS for each in model.variables if each.logical}
    return replace(table, levels=levels, codings=codings, model=model)


def as_matrix(data: Any, argument: str) -> Floats:
    if is_instance(data, "scipy.sparse", "sparray", "spmatrix"):
        require_room_for_table(*data.shape, copies=1)
        data = data.toarray()
    if is_instance(data, "numpy.ma", "MaskedArray"):
        data = data.astype(float).filled(np.nan)
    try:
        array = np.asarray(data)
    except ValueError as error:
        raise InputError(f"The rows of {option(argument)} differ in length. Pass a rectangular table.") from error
    if array.dtype.names:
        raise InputTypeError(f"{option(argument)} is a record array. Wrap it in pandas.DataFrame().")
    if array.ndim == 0:
        raise InputTypeError(f"{option(argument)} must be an array or a data frame, not {type(data).__name__}.")
    if array.ndim > 2:
        raise InputError(f"{option(argument)} has {array.ndim} dimensions. Pass a table of rows and columns.")
    array = array if array.ndim == 2 else array[:, None]
    _require_room(array, argument)
    return array


def _coded(column: pd.Series, codes_are_levels: bool) -> tuple[Floats, list[str] | None]:
    values, levels = codes_and_levels(column)
    is_text = levels is None and codes_are_levels and pd.api.types.infer_dtype(column) == "string"
    if is_text and 2 * column.nunique() <= len(column):
        return codes_and_levels(column.str.strip().mask(np.isnan(values)).astype("category"))
    return values, levels


def _from_frame(frame: pd.DataFrame, argument: str, labelled: bool = True, codes_are_levels: bool = False) -> Table:
    names = frame.columns.to_flat_index().rename(None)
    require_unique(names, option(argument))
    _require_room(frame, argument)
    rows = frame.index if labelled else frame.index + first_position()
    others = [place for place, dtype in enumerate(frame.dtypes) if dtype.kind not in "biuf"]
    if not others:
        return Table(_kept(Cells(frame), argument), names, rows)
    recoded, codes = np.full(len(names), -1), np.full((len(others), len(frame)), np.nan)
    recoded[others] = np.arange(len(others))
    levels, faults = dict[int, list[str]](), {}
    for some in chunks(len(others), len(frame)):
        if (coded := coded_at_once(column_arrays(frame, others[some]))) is not None:
            codes[some] = coded[0]
            levels.update(zip(others[some], coded[1], strict=True))
            continue
        part = frame.iloc[:, others[some]].set_axis(rows)
        for own, place, (_, column) in zip(codes[some], others[some], part.items(), strict=True):
            try:
                own[:], found = _coded(column, codes_are_levels)
            except (InputError, InputTypeError) as error:
                if argument != "Y":
                    raise
                found, faults[place] = None, str(error)
            if found is not None:
                levels[place] = found
    announce_lookalikes(names, codes, levels, recoded)
    if len(levels) == len(others) and max(map(len, levels.values())) <= _EXACT_IN_SINGLE:
        codes = codes.astype(np.float32)
    return Table(_kept(Cells(frame, recoded, codes), argument), names, rows, levels, faults)
