"""The sparse fit's linear predictor on rows that it has not seen."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet.arrays import Bools, Floats
from bsdb_glmnet.data.coding.encoding import Encoding
from bsdb_glmnet.data.tables.cells import Cells, MarkerCells, Numbers, as_cells
from bsdb_glmnet.data.tables.frames import as_frame, columns_named, is_instance
from bsdb_glmnet.data.tables.table import WithMarkers, as_matrix, as_table
from bsdb_glmnet.errors import InputError
from bsdb_glmnet.phrasing import counted, listed, quoted


def _as_columns(data: Any, encoding: Encoding) -> pd.DataFrame:
    """The columns that were fitted, in their order. An array has no names, so it must hold just those."""
    if encoding.evaluate:
        return encoding.evaluate(data)
    names = encoding.columns
    if isinstance(data, WithMarkers):
        data = data.to_frame()
    elif isinstance(data, pd.Series) and names.isin(data.index).all():  # one row of a frame
        data = data.to_frame().T.infer_objects()
    elif isinstance(data, pd.Series) and data.name is not None:
        data = data.to_frame()
    if (frame := as_frame(data)) is not None:
        return columns_named(frame, names)
    array = as_matrix(data, "X")
    if len(names) > 1 and np.ndim(data) == 1:
        array = array.T
    if array.shape[1] != len(names):
        raise InputError(
            f"The new data have {counted(array.shape[1], 'column')} without names, and the fit has {len(names):,}. "
            "Pass the same columns in the same order, or a data frame."
        )
    return pd.DataFrame(array, columns=names, copy=False)


def _as_number(label: object) -> float | None:
    """Whole numbers stay exact, however large."""
    for kind in (int, float):
        with suppress(ValueError):
            return kind(str(int(label) if isinstance(label, bool | np.bool_) else label))
    return None


def _codes(column: pd.Series, levels: dict[str, int]) -> Floats:
    """Levels are matched by their text. A number matches whatever its type, as 4.0 does '4'."""
    numbers = {_as_number(level): code for level, code in levels.items()}
    spellings = Counter(map(_as_number, levels))  # 1.0 cannot choose between '1' and '01'
    truths = {level.lower() == "true": code for level, code in levels.items() if level.lower() in ("true", "false")}

    def code_of(label: object) -> float:
        if isinstance(label, bool | np.bool_) and bool(label) in truths:
            return truths[bool(label)]
        for text in (str(label), str(label).strip()):
            if text in levels:
                return levels[text]
        if not isinstance(label, str) and (number := _as_number(label)) is not None and spellings[number] == 1:
            return numbers[number]
        if not str(label).strip():
            return np.nan
        raise InputError(
            f"Column {quoted(column.name)} of the new data has the level {quoted(label)}, which no fitted row had. "
            f"The fit knows {listed(levels)}. Leave such rows out."
        )

    places, labels = pd.factorize(column.astype(object))
    return np.array([*map(code_of, labels), np.nan])[places]


def _coded(frame: pd.DataFrame, levels: dict[int, dict[str, int]]) -> Numbers:
    numeric = np.ones(frame.shape[1], bool)
    numeric[list(levels)] = False
    numbers = as_table(frame.iloc[:, numeric] if levels else frame, "X")
    if numbers.levels:
        raise InputError(
            f"The fit had numbers in {listed(numbers.names[list(numbers.levels)])}, but the new data have categories "
            "there. Convert them to numbers."
        )
    if not levels:
        return numbers.cells
    values = np.empty(frame.shape[::-1])
    values[numeric] = numbers.values
    for place, own in levels.items():
        values[place] = _codes(frame.iloc[:, place], own)
    return values


def _cells(data: Any, encoding: Encoding) -> tuple[Numbers, pd.Index]:
    """Genotypes and a sparse matrix stay as they are, if the fit took their columns as numbers."""
    names, levels = encoding.columns, encoding.levels
    if isinstance(data, WithMarkers) and not encoding.evaluate:
        places = data.markers.index.get_indexer(names)
        if (places[(count := int((places < 0).sum())) :] >= 0).all() and max(levels, default=-1) < count:
            covariates = as_cells(_coded(columns_named(data.covariates, names[:count]), levels)).whole()
            markers = as_cells(data._table().cells).stored.of_markers(places[count:])
            return MarkerCells.of(covariates, markers), data.covariates.index
    is_sparse = is_instance(data, "scipy.sparse", "sparray", "spmatrix")
    if is_sparse and not encoding.evaluate and not levels and data.shape[1:] == (len(names),):
        return as_table(data, "X").cells, pd.RangeIndex(data.shape[0])
    frame = _as_columns(data, encoding)
    return _coded(frame, levels), frame.index


def new_values(data: Any, encoding: Encoding) -> tuple[Cells, Bools, pd.Index]:
    """The coded columns of the complete rows, which rows those are, and the labels of all. Gaps may be filled."""
    numbers, rows = _cells(data, encoding)
    cells = replace(as_cells(numbers), fillers=encoding.filling.means if encoding.filling else None)
    complete = cells.complete()
    return cells if complete.all() else cells.keep_rows(complete), complete, rows


def linear_predictor(data: Any, encoding: Encoding, coef: Floats, intercept: float) -> pd.Series:
    """NaN for a row with a missing or infinite value in any of the model's columns, but for gaps that are filled."""
    values, complete, rows = new_values(data, encoding)
    predicted = np.full(len(rows), np.nan)
    predicted[complete] = intercept + encoding.combine(values, coef)
    return pd.Series(predicted, rows, name="predicted")
