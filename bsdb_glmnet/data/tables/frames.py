"""Tables with named columns, from any library, as pandas frames."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet.errors import InputError
from bsdb_glmnet.phrasing import listed

LARGEST_EXACT = 2**53  # beyond it a float cannot tell whole numbers apart, so ids would merge


def is_instance(data: Any, module: str, *classes: str) -> bool:
    """isinstance for a library that we do not import unless the user has."""
    loaded = sys.modules.get(module)
    return loaded is not None and isinstance(data, tuple(getattr(loaded, name) for name in classes))


def _from_polars(data: Any) -> pd.DataFrame:
    """Column by column, since Polars' own conversion needs pyarrow."""
    import polars as pl

    columns: dict[str, Any] = {}
    for column in data.get_columns() if isinstance(data, pl.DataFrame) else [data]:
        if isinstance(column.dtype, pl.Enum):
            columns[column.name] = pd.Categorical(column.to_list(), column.dtype.categories.to_list())
        elif isinstance(column.dtype, pl.Categorical):
            columns[column.name] = pd.Categorical(column.to_list())
        elif column.dtype.is_nested() or (
            column.dtype.is_integer() and (column.cast(pl.Float64).abs() >= LARGEST_EXACT).any()
        ):
            columns[column.name] = pd.Series(column.to_list(), dtype=object)
        elif str(column.dtype).endswith("Int128"):  # NumPy has no such type
            columns[column.name] = column.cast(pl.Float64).to_numpy()
        else:
            columns[column.name] = column.to_numpy()
    return pd.DataFrame(columns, index=range(len(data)))


def with_categories(frame: pd.DataFrame) -> pd.DataFrame:
    """An Arrow dictionary is a category, even if its labels are numbers."""
    arrow = sys.modules.get("pyarrow")
    has_arrow = arrow and any(issubclass(kind, pd.ArrowDtype) for kind in set(map(type, frame.dtypes.to_numpy())))
    places = [
        place
        for place, dtype in enumerate(frame.dtypes if has_arrow else ())
        if isinstance(dtype, pd.ArrowDtype) and arrow and arrow.types.is_dictionary(dtype.pyarrow_dtype)
    ]
    if arrow and places:
        frame = frame.copy(deep=False)
        for place in places:
            frame.isetitem(place, arrow.array(frame.iloc[:, place]).to_pandas().array)
    return frame


def column_arrays(frame: pd.DataFrame, places: list[int]) -> list[Any]:
    """The user's own arrays, only to be read. pandas' public way makes a Series of each, at ten times the cost."""
    array_at = getattr(frame, "_get_column_array", lambda place: frame.iloc[:, place].values)
    return list(map(array_at, places))


def foreign_frame(data: Any) -> pd.DataFrame | None:
    """Polars' and Arrow's tables and columns, whose rows have no labels. None for anything else."""
    if is_instance(data, "polars", "DataFrame", "Series"):
        return _from_polars(data)
    if is_instance(data, "pyarrow", "Table", "RecordBatch"):
        return data.to_pandas(integer_object_nulls=True).reset_index(drop=True)
    return None


def column_names(data: Any) -> list[Any]:
    """Without converting the data. There are none if it is no table with named columns."""
    if is_instance(data, "pyarrow", "Table", "RecordBatch"):
        return data.column_names
    return list(data if isinstance(data, Mapping) else getattr(data, "columns", ()))


def _exact(values: Any) -> Any:
    """pandas would make floats of a list of whole numbers with a gap."""
    large = isinstance(values, list | tuple) and any(type(each) is int and abs(each) > LARGEST_EXACT for each in values)
    return np.array(values, dtype=object) if large else values


def as_frame(data: Any) -> pd.DataFrame | None:
    """None if the data have no named columns. The frame may share the user's memory."""
    if isinstance(data, Mapping) and not hasattr(data, "toarray"):  # one sparse format is a dict
        try:
            one_row = all(map(pd.api.types.is_scalar, data.values()))
            data = pd.DataFrame([data] if one_row else {name: _exact(values) for name, values in data.items()})
        except ValueError as error:
            raise InputError(f"The columns do not make a table ({error}). Give vectors of one length.") from error
    return with_categories(data) if isinstance(data, pd.DataFrame) else foreign_frame(data)


def columns_named(frame: pd.DataFrame, names: pd.Index) -> pd.DataFrame:
    """The model's columns from data that may hold others too."""
    labels = frame.columns.to_flat_index()
    wanted = np.flatnonzero(labels.isin(names))
    if not labels[wanted].is_unique:
        repeated = labels[wanted][labels[wanted].duplicated()].unique()
        raise InputError(f"Duplicate column names in the data: {listed(repeated)}. Rename or remove the repeats.")
    places = labels[wanted].get_indexer(names)
    if (places < 0).any():
        raise InputError(
            f"The new data lack {listed(names[places < 0])}. Columns are matched by name: give all that the fit had."
        )
    return frame.iloc[:, wanted[places]].set_axis(names, axis=1)
