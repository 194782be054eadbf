"""Any array-like, as a private copy in one numeric form."""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet.arrays import Bools, Floats
from bsdb_glmnet.data.coding.codings import Coding
from bsdb_glmnet.data.coding.model import LOGICAL_LEVELS, Model
from bsdb_glmnet.data.memory import require_room_for_table
from bsdb_glmnet.data.tables.categories import numbers_or_levels
from bsdb_glmnet.data.tables.frames import foreign_frame, is_instance, with_categories
from bsdb_glmnet.errors import InputError, InputTypeError
from bsdb_glmnet.phrasing import first_position, listed, option, quoted


@dataclass(frozen=True)
class Table:
    """`values` has one row for each of the user's columns, with NaN where a value is missing.

    A categorical column holds positions in `levels[column]`. `rows` is None if the rows had no labels.
    `faults` says why a column of many responses could not be read; that must not lose the others.
    `codings` are those that the user chose for categorical columns, and `model` is a formula's.
    """

    values: Floats
    names: pd.Index
    rows: pd.Index | None
    levels: dict[int, list[str]] = field(default_factory=dict)
    faults: dict[int, str] = field(default_factory=dict)
    codings: dict[int, Coding] = field(default_factory=dict)
    model: Model | None = None

    def row_labels(self) -> pd.Index:
        if self.rows is not None:
            return self.rows
        return pd.RangeIndex(first_position(), first_position() + self.values.shape[1])

    def keep_rows(self, kept: Bools) -> "Table":
        if kept.all():
            return self
        return replace(self, values=np.ascontiguousarray(self.values[:, kept]), rows=self.row_labels()[kept])

    def column(self, place: int) -> "Table":
        levels = {0: self.levels[place]} if place in self.levels else {}
        return Table(self.values[place : place + 1], self.names[place : place + 1], self.rows, levels)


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
    if (foreign := foreign_frame(data)) is not None:
        return replace(_from_frame(foreign, argument), rows=None)
    if isinstance(data, pd.Series):
        data = data.to_frame(data.name if data.name is not None else _default_names(prefix, 1)[0])
    if isinstance(data, pd.DataFrame):
        return _from_frame(with_categories(data), argument)
    array = as_matrix(data, argument)
    names = _default_names(prefix, array.shape[1]).copy()
    if array.dtype.kind not in "biuf":
        return replace(_from_frame(pd.DataFrame(array, columns=names), argument, labelled=False), rows=None)
    return Table(np.array(array.T, dtype=float, order="C"), names, None)


def model_table(frame: pd.DataFrame, model: Model, codings: dict[int, Coding]) -> Table:
    """A formula's variables. As in lm, truth values are categories, and so is text with a few codes such as "1"."""
    table = as_table(frame, "X")
    levels = table.levels | {each.columns[0]: LOGICAL_LEVELS for each in model.variables if each.logical}
    for place in (place for place, dtype in enumerate(frame.dtypes) if dtype.kind in "OU" and place not in levels):
        column = frame.iloc[:, place]
        if pd.api.types.infer_dtype(column) == "string" and 2 * column.nunique() <= len(column):
            codes = column.str.strip().mask(np.isnan(table.values[place])).astype("category")
            table.values[place], found = numbers_or_levels(codes)
            levels[place] = found or []
    return replace(table, levels=levels, codings=codings, model=model)


def as_matrix(data: Any, argument: str) -> Floats:
    if is_instance(data, "scipy.sparse", "sparray", "spmatrix"):
        require_room_for_table(*data.shape)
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
    require_room_for_table(*array.shape)
    return array


def _require_single_values(column: pd.Series) -> None:
    cells = column.dropna()
    if len(cells) and isinstance(cells.iloc[0], list | dict | np.ndarray):
        raise InputTypeError(
            f"Column {quoted(column.name)} holds several values in each cell, as a list, array or struct does. "
            "Spread them over columns of their own, or leave it out."
        )


def _from_frame(frame: pd.DataFrame, argument: str, labelled: bool = True) -> Table:
    names = frame.columns.to_flat_index().rename(None)
    require_unique(names, option(argument))
    require_room_for_table(*frame.shape)
    numeric = np.array([dtype.kind in "biuf" for dtype in frame.dtypes], dtype=bool)
    values = np.empty(frame.shape[::-1])
    numbers = frame if numeric.all() else frame.iloc[:, numeric]
    values[numeric] = numbers.to_numpy(dtype=float, na_value=np.nan).T
    rows = frame.index if labelled else frame.index + first_position()
    levels, faults = {}, {}
    for place in np.flatnonzero(~numeric).tolist():
        try:
            _require_single_values(frame.iloc[:, place])
            values[place], found = numbers_or_levels(frame.iloc[:, place].set_axis(rows))
        except (InputError, InputTypeError) as error:
            if argument != "Y":
                raise
            values[place], found, faults[place] = np.nan, None, str(error)
        if found is not None:
            levels[place] = found
    return Table(values, names, rows, levels, faults)
