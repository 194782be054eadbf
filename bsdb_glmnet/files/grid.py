"""From rows of cells to a frame of text: the header, and the checks of shape."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from bsdb_glmnet.errors import FileWarning, InputError, warn
from bsdb_glmnet.files.text import Grid
from bsdb_glmnet.phrasing import counted, quoted

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_FRACTION = re.compile(r"[-+]?\d*[.,]\d+([eE][-+]?\d+)?")
_SAMPLED_ROWS = 50


def _filled(row: list[str]) -> int:
    return len(row) - row.count("")


def _has_number(row: list[str]) -> bool:
    return any(map(_NUMBER.fullmatch, row))


def _header_place(rows: list[list[str]]) -> int:
    """The first row that is not a title or comment."""
    usual = Counter(map(_filled, rows[-_SAMPLED_ROWS:])).most_common(1)[0][0]
    for place, row in enumerate(rows[:-2]):
        below, beyond = rows[place + 1], rows[place + 2]
        too_short = _filled(row) < usual - 1 or (_filled(row) == 1 < usual and not _has_number(below))
        # A row that is as long as a header, by chance or for its spaces, but has the header below it.
        above_header = _filled(row) != _filled(below) >= usual - 1 and not _has_number(below) and _has_number(beyond)
        if not (too_short or above_header or (row[0].startswith("#") and _filled(row) != usual)):
            return place
    return 0


def _used_width(row: list[str]) -> int:
    width = len(row)
    while width and not row[width - 1]:
        width -= 1
    return width


def frame_from_grid(grid: Grid, name: str) -> pd.DataFrame:
    """Text cells under their header, indexed by line. A column without a header is named ""."""
    if len(grid.rows) < 2:
        raise InputError(f"{name} has no data: it needs a header and rows below it.")
    place = _header_place(grid.rows)
    header, rows, lines = grid.rows[place], grid.rows[place + 1 :], grid.lines[place + 1 :]
    if place:
        warn(f"Line {grid.lines[place]} of {name} is the header, and what is above it was skipped.", FileWarning)
    header = header[: _used_width(header)]
    widths = [_used_width(row) for row in rows]
    if max(widths) == len(header) + 1 and min(map(len, rows)) > len(header):
        first = [row[0] for row in rows]
        if len(set(first)) == len(first) and not any(map(_FRACTION.fullmatch, first)):
            header = ["", *header]  # R's write.table gives its row names no header
    for line, row, width in zip(lines, rows, widths, strict=True):
        if width > len(header) or len(row) < len(header):
            raise InputError(
                f"Line {line} of {name} has {counted(max(width, min(len(row), len(header))), 'cell')}, but the header "
                f"in line {grid.lines[place]} has {len(header)}. Mend that line; or name the separator with --sep, "
                "or the lines above the header with --skip."
            )
    cells = np.array([row[: len(header)] for row in rows], dtype=object)
    used = [column for column, title in enumerate(header) if title or cells[:, column].any()]
    for column in used[1:]:
        if not header[column]:
            raise InputError(f"Column {column + 1} of {name} has values but no header. Give it one.")
    names = pd.Index([header[column] for column in used], dtype=object)
    return pd.DataFrame(cells[:, used], [f"line {line}" for line in lines], names, dtype=object)


def require_distinct(names: pd.Index, name: str, what: str = "column") -> None:
    if not names.is_unique:
        repeated = names[names.duplicated()][0]
        first, second = np.flatnonzero(names == repeated)[:2] + 1
        raise InputError(
            f"Duplicate name in {name}: {quoted(repeated)} is both {what} {first} and {what} {second}. "
            "Rename or remove one."
        )
