"""An offset that came from the data, and so can be found again for new rows."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.data.tables.frames import as_frame
from bsdb_glmnet.data.tables.table import as_table
from bsdb_glmnet.errors import InputError
from bsdb_glmnet.phrasing import counted, option

Finder = Callable[[Any], pd.DataFrame | None]  # the columns of new data that add up to the offset, if they have them


@dataclass(frozen=True)
class FoundOffset:
    values: pd.Series
    find: Finder


@dataclass(frozen=True)
class ByName:
    name: Hashable

    def __call__(self, data: Any) -> pd.DataFrame | None:
        frame = as_frame(data)
        return None if frame is None or self.name not in frame.columns else frame[[self.name]]


def new_offset(data: Any, rows: pd.Index, given: Any, find: Finder | None) -> Floats:
    """That of new rows: the one `given`, or else the one in their `data`."""
    if isinstance(given, str):
        find, given = ByName(given), None
    if given is None and find is not None:
        given = find(data)
    if given is None:
        raise InputError(f"The fit has an offset, and the new rows lack it. Give {option('offset')}, or 0 for none.")
    table = as_table(np.full(len(rows), given) if np.ndim(given) == 0 else given, "y")
    if table.levels or table.length != len(rows) or (find is None and len(table.names) > 1):
        raise InputError(
            f"{option('offset')} needs one number, or one for each of the {counted(len(rows), 'new row')}."
        )
    if table.rows is not None and as_frame(data) is not None and not table.rows.equals(rows):
        raise InputError(
            f"The row index of {option('offset')} is not that of the new rows. Align it, or give an array."
        )
    return np.where(np.isfinite(total := table.values.sum(axis=0)), total, np.nan)
