"""The user's kinship matrix, checked and put in the order of the predictors' rows."""

from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet.arrays import Floats, Ints
from bsdb_glmnet.data.tables.frames import foreign_frame
from bsdb_glmnet.data.tables.table import Table
from bsdb_glmnet.errors import BSDBWarning, InputError, InputTypeError, warn
from bsdb_glmnet.phrasing import choose, counted, listed, option, quoted

FROM_COLUMNS = "columns"
_ASYMMETRY = 1e-5  # what a rounded file leaves, relative to the largest entry


def _is_numbered(labels: pd.Index) -> bool:
    return labels.equals(pd.RangeIndex(len(labels)))


def _as_text(labels: pd.Index) -> pd.Index:
    """A file's header makes text of the numbers that its first column keeps."""
    return pd.Index([str(label) for label in labels], dtype=object)


def _places(labels: pd.Index, wanted: pd.Index) -> Ints:
    name, labels, wanted = option("kinship"), _as_text(labels), _as_text(wanted)
    if labels.equals(wanted):
        return np.arange(len(labels))
    if labels.has_duplicates:
        raise InputError(f"{name} has {listed(labels[labels.duplicated()].unique())} twice. Give each sample once.")
    if ((places := labels.get_indexer(wanted)) < 0).any():
        lacking, remedy = wanted[places < 0], ", or drop its labels if the order is right"
        raise InputError(
            f"{name} lacks {counted(len(lacking), 'sample')} of {option('X')}: {listed(lacking)}. It has "
            f"{listed(labels, 3)}. Label both alike, or leave those samples out{choose(remedy, remedy, '')}."
        )
    return places


def _matched(frame: pd.DataFrame, rows: pd.Index | None) -> pd.DataFrame:
    """Labels on one side serve for both. Plain numbers are labels only if the predictors' rows are numbers too."""
    index, columns = frame.index, frame.columns
    index, columns = (columns if _is_numbered(index) else index), (index if _is_numbered(columns) else columns)
    if set(_as_text(index)) != set(_as_text(columns)):
        raise InputError(f"The rows and columns of {option('kinship')} have different labels. Label both by sample.")
    if rows is None and not _is_numbered(index):
        warn(
            f"{option('X')} has no row names, so the samples of {option('kinship')} are taken in its order. Check "
            "that the two orders agree, or name the rows.",
            BSDBWarning,
        )
    if rows is None or (_is_numbered(index) and rows.dtype.kind not in "iu"):
        rows = index
    return frame.iloc[_places(index, rows), _places(columns, rows)]


def kinship_matrix(given: Any, predictors: Table) -> Floats:
    """With a row and column for each row of the predictors. Labelled samples that those lack are left out."""
    name, n = option("kinship"), predictors.length
    if isinstance(given, str):
        raise InputError(
            f"{name} is {quoted(given)}. Give a matrix, or {option('kinship', FROM_COLUMNS)} to compute it from "
            f"{option('X')}."
        )
    if (foreign := foreign_frame(given)) is not None:
        given = foreign
    if isinstance(given, pd.DataFrame) and given.shape[0] == given.shape[1]:
        given = _matched(given, predictors.rows)
    try:
        matrix = np.asarray(given.toarray() if hasattr(given, "toarray") else given).astype(float, casting="same_kind")
    except (TypeError, ValueError) as error:
        raise InputTypeError(f"{name} must be a square matrix of numbers, with any labels kept apart.") from error
    if matrix.shape != (n, n):
        raise InputError(
            f"{name} is {' x '.join(map(str, matrix.shape)) or 'one number'}, but {option('X')} has "
            f"{counted(n, 'row')}. Give a row and a column for each, or label both by sample."
        )
    if not np.isfinite(matrix).all():
        raise InputError(f"{name} has missing or infinite entries. Give a complete matrix.")
    if np.abs(matrix - matrix.T).max() > _ASYMMETRY * np.abs(matrix).max():
        raise InputError(f"{name} is not symmetric. Give both triangles, with rows and columns in the same order.")
    return (matrix + matrix.T) / 2
