"""The tables that `bsdb/R/tables.R` describes, as data frames."""

from typing import Any

import numpy as np
import pandas as pd


def frame_from_r(table: dict[str, Any]) -> pd.DataFrame:
    """Factors are their codes in `numbers`, and `text` holds the character columns. Places count from 1."""
    numbers = table["numbers"]
    rows = pd.RangeIndex(1, len(numbers) + 1) if table["rows"] is None else pd.Index(table["rows"], dtype=object)
    frame = pd.DataFrame(numbers, rows, pd.Index(table["names"], dtype=object), copy=False)
    for column in table["factors"]:
        place = int(column["place"][0]) - 1
        codes = np.nan_to_num(numbers[:, place]).astype(int) - 1
        frame.isetitem(place, pd.Categorical.from_codes(codes, column["levels"]))
    for column in table["text"]:
        frame.isetitem(int(column["place"][0]) - 1, pd.Series(column["values"], rows, dtype=object))
    return frame
