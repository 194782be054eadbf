"""The sparse fit's linear predictor on rows that it has not seen."""

from collections import Counter
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet.arrays import Bools, Floats
from bsdb_glmnet.data.coding.encoding import Encoding
from bsdb_glmnet.data.tables.frames import as_frame, columns_named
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
    return pd.DataFrame(array, columns=names)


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


def new_values(data: Any, encoding: Encoding) -> tuple[Floats, Bools, pd.Index]:
    """The coded columns of the complete rows, which rows those are, and the labels of all. Gaps may be filled."""
    frame = _as_columns(data, encoding)
    numeric = np.ones(frame.shape[1], bool)
    numeric[list(encoding.levels)] = False
    numbers = as_table(frame.iloc[:, numeric], "X")
    if numbers.levels:
        raise InputError(
            f"The fit had numbers in {listed(numbers.names[list(numbers.levels)])}, but the new data have categories "
            "there. Convert them to numbers."
        )
    values = np.empty(frame.shape[::-1])
    values[numeric] = numbers.values
    for place, levels in encoding.levels.items():
        values[place] = _codes(frame.iloc[:, place], levels)
    if encoding.filling is not None:
        values = np.where(np.isnan(values), encoding.filling.means[:, None], values)
    complete = np.asarray(np.isfinite(values).all(axis=0))
    return values if complete.all() else values[:, complete], complete, frame.index


def linear_predictor(data: Any, encoding: Encoding, coef: Floats, intercept: float) -> pd.Series:
    """NaN for a row with a missing or infinite value in any of the model's columns, but for gaps that are filled."""
    values, complete, rows = new_values(data, encoding)
    predicted = np.full(len(rows), np.nan)
    predicted[complete] = intercept + encoding.combine(values, coef)
    return pd.Series(predicted, rows, name="predicted")
