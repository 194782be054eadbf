"""Genotypes written as text in an ordinary table, where the code for no call must not become a level."""

import re

import numpy as np
import pandas as pd

from bsdb_glmnet.arrays import Bools
from bsdb_glmnet.errors import FileWarning, warn
from bsdb_glmnet.phrasing import counted, listed

_CALL = re.compile(r"[ABCDGHTRYSWKM]|[ABCDGIT][/|:_ ]?[ABCDGIT]|\d[/|]\d", re.IGNORECASE)
_NO_CALL = re.compile(r"-|([-?.N0])[/|:_ ]?\1|---|NC|No ?Call|Undetermined", re.IGNORECASE)
_ALSO_LEVELS = ("N", "U")  # beside T or H in a single column, N is more likely normal
_SEVERAL = 3


def _codes(levels: set[str]) -> set[str] | None:
    """Those that mean no call, or None if the rest are not all calls. 0/0 is one only beside letters."""
    codes = {level for level in levels if _NO_CALL.fullmatch(level) or level in _ALSO_LEVELS}
    if not any(level[:1].isalpha() for level in levels - codes):
        codes -= {"0/0", "0|0"}
    return codes if levels > codes and all(map(_CALL.fullmatch, levels - codes)) else None


def with_missing_calls(table: pd.DataFrame, spared: Bools, name: str) -> pd.DataFrame:
    """In the columns that hold only calls and such codes, the codes become missing values."""
    places = np.flatnonzero(np.array([dtype.kind == "O" for dtype in table.dtypes.tolist()], bool) & ~spared)
    markers, calls = dict[int, set[str]](), set[str]()
    for place, cells in zip(places.tolist(), table.iloc[:, places].to_numpy(dtype=object).T, strict=True):
        levels = {cell for cell in cells if isinstance(cell, str)}
        if (codes := _codes(levels)) is not None:
            markers[place], calls = codes, calls | (levels - codes)
    doubtful = _ALSO_LEVELS if len(markers) < _SEVERAL else ()
    coded = {place: own for place, codes in markers.items() if (own := codes.difference(doubtful))}
    if not coded or len(calls) < 2:
        return table
    table, texts = table.copy(deep=False), table.iloc[:, list(coded)]
    gaps = np.column_stack([texts.iloc[:, place].isin(codes) for place, codes in enumerate(coded.values())])
    table.isetitem(list(coded), texts.mask(gaps))
    warn(
        f"In {name}, the text in {listed(texts.columns, 3)} is taken for genotypes, so that "
        f"{listed(sorted(set().union(*coded.values())))} is a missing value ({counted(int(gaps.sum()), 'cell')}). "
        "If it is a level, pass the column to --categorical.",
        FileWarning,
    )
    return table
