"""Ids too long for a float. One gap among whole numbers makes pandas turn them all into floats, which merges them."""

from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet.data.tables.frames import LARGEST_EXACT, foreign_frame, is_instance
from bsdb_glmnet.errors import BSDBWarning, warn
from bsdb_glmnet.phrasing import option


def with_exact_ids(given: Any, argument: str) -> Any:
    """What was `given`, with any such ids as text. Those that are floats already get a warning."""
    values = given.to_pylist() if is_instance(given, "pyarrow", "Array", "ChunkedArray") else given
    if (foreign := foreign_frame(values)) is not None:
        values = foreign
    cells = np.array(values.astype(object) if hasattr(values, "astype") else values, dtype=object).ravel()
    large = np.array([isinstance(cell, Real) and LARGEST_EXACT <= abs(float(cell)) < np.inf for cell in cells], bool)
    if not large.any():
        return given
    if not all(isinstance(cell, Integral) for cell in cells[large]):
        warn(
            f"{option(argument)} holds floating-point numbers too large to keep their last digits, so different ids "
            "may have merged. Read them as text.",
            BSDBWarning,
        )
        return given
    cells[large] = list(map(str, cells[large]))
    return pd.Series(cells, given.index, dtype=object) if isinstance(given, pd.Series | pd.DataFrame) else cells
