"""A precision matrix that the user knows."""

from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.data.working.design import Design
from bsdb_glmnet.errors import InputError, InputTypeError
from bsdb_glmnet.phrasing import option

_ASYMMETRY = 1e-6  # what a numerical inverse or a rounded file leaves, relative to the diagonal


def working_precision(precision: Any, design: Design) -> Floats:
    """Check the inverse covariance of the user's columns, and return that of the working columns."""
    name, names = option("precision"), design.terms.names
    if isinstance(precision, pd.DataFrame) and not isinstance(precision.columns, pd.RangeIndex):
        rows = precision.columns if isinstance(precision.index, pd.RangeIndex) else precision.index
        if precision.shape != (len(names), len(names)) or not set(rows) == set(precision.columns) == set(names):
            raise InputError(f"The labels of {name} are not the model's terms. Give one row and column for each.")
        precision = precision.set_axis(rows).loc[names, names]
    try:
        dense = precision.toarray() if hasattr(precision, "toarray") else precision
        matrix = np.asarray(dense).astype(float, casting="same_kind")
    except (TypeError, ValueError) as error:
        raise InputTypeError(f"{name} must be a square matrix of real numbers.") from error
    if matrix.shape != (len(names), len(names)):
        raise InputError(
            f"{name} must be {len(names)} x {len(names)}, with a row and column for each term, "
            f"but its shape is {matrix.shape}."
        )
    matrix = matrix[np.ix_(design.kept, design.kept)]
    if not np.isfinite(matrix).all():
        raise InputError(f"{name} has missing or infinite entries. Give a complete matrix.")
    root = np.sqrt(np.abs(matrix.diagonal()))
    if (np.abs(matrix - matrix.T) > _ASYMMETRY * np.outer(root, root)).any():
        raise InputError(f"{name} is not symmetric. Give the inverse of the columns' covariance matrix.")
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError as error:
        raise InputError(f"{name} is not positive definite. Give the inverse of a covariance matrix.") from error
    return matrix * np.outer(design.scale, design.scale)
