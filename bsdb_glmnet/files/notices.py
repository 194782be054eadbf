"""What a user should know of how a table was read, and rows that are no samples."""

import numpy as np
import pandas as pd

from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.data.categories import numbers_or_levels
from bsdb_glmnet.data.rows import FEWEST_ROWS
from bsdb_glmnet.errors import FileWarning, InputError, warn
from bsdb_glmnet.files.samples import IDENTIFIER
from bsdb_glmnet.phrasing import listed, quoted

_FEWEST_TOTALS = 2
_ROUNDED = 2e-3  # of a column's spread; the chance that a real row is this close is 1e-3 for each column
_CATEGORIES_SHOWN = 8
_SENTINELS = (-999, -9999, -99999)


def _require_no_totals(values: Floats, name: str) -> None:
    """A last row of sums or means need not carry a label."""
    body, last = values[:-1], values[-1]
    varying = np.nanstd(body, axis=0) > 0 if np.isfinite(body).any(axis=0).all() else np.zeros(len(last), bool)
    if len(body) < FEWEST_ROWS or varying.sum() < _FEWEST_TOTALS:
        return
    body, last = body[:, varying], last[varying]
    for kind, totals in (("sums", np.nansum(body, axis=0)), ("means", np.nanmean(body, axis=0))):
        # Centred or balanced columns can match by design, but only at zero.
        if (np.abs(last - totals) <= _ROUNDED * np.nanstd(body, axis=0)).all() and last.any():
            raise InputError(f"The last row of {name} holds the {kind} of the columns, and is not a sample. Remove it.")


def announce_reading(predictors: pd.DataFrame, responses: pd.DataFrame, name: str) -> None:
    """Say which columns are categories, and which numbers may not be measurements."""
    kinds = predictors.dtypes.map(lambda dtype: dtype.kind)
    described = []
    for column in predictors.columns[kinds == "O"]:
        codes, levels = numbers_or_levels(predictors[column])
        if levels is not None:
            present = [levels[code] for code in np.unique(codes[~np.isnan(codes)]).astype(int)]
            described.append(f"{quoted(column)} ({listed(present, 6)})")
    if described:
        shown = "; ".join(described[:_CATEGORIES_SHOWN]) + " and more" * (len(described) > _CATEGORIES_SHOWN)
        warn(f"Read as categories, with the first level as the reference: {shown}.", FileWarning)

    numeric = pd.concat([predictors, responses], axis=1).select_dtypes("number")
    values = numeric.to_numpy(dtype=float, na_value=np.nan)
    values = np.where(np.isfinite(values), values, np.nan)
    _require_no_totals(values, name)
    counts = (np.diff(values, axis=0) == 1).all(axis=0) & (len(values) > 2)
    labels = np.array([bool(IDENTIFIER.fullmatch(column)) for column in numeric.columns], dtype=bool)
    if (suspect := counts | labels).any():
        warn(
            f"{listed(numeric.columns[suspect])} in {name} may number the rows, but is used as a measurement. "
            "If it is none, pass it to --id, --drop or --categorical.",
            FileWarning,
        )
    if (coded := np.isin(values, _SENTINELS)).any():
        value = int(values[coded][0])
        warn(
            f"{listed(numeric.columns[coded.any(axis=0)])} in {name} holds {value}, which is used as a number. "
            f"If it marks missing values, pass --na={value}.",
            FileWarning,
        )
