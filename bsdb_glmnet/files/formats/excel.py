"""A workbook's sheet, as the cells of a text file."""

import io
import zipfile
from datetime import time, timedelta

import pandas as pd

from bsdb_glmnet.data.tables.rows import FEWEST_ROWS
from bsdb_glmnet.errors import FileNote, FileWarning, InputError, warn
from bsdb_glmnet.files.dialect import Dialect, flag
from bsdb_glmnet.files.formats.content import require_room_for_bytes
from bsdb_glmnet.files.formats.durations import seconds
from bsdb_glmnet.files.text.cells import Grid, grid_of_rows
from bsdb_glmnet.phrasing import listed, quoted, suggestion

_WORKBOOK_GROWTH = 3  # a cell takes some 35 bytes of XML, and 100 as Python objects


def _sheets(content: bytes, name: str) -> dict[str, pd.DataFrame]:
    try:
        if content.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                size = sum(member.file_size for member in archive.infolist())
            require_room_for_bytes(_WORKBOOK_GROWTH * size, f"Reading the workbook {name}")
        return pd.read_excel(io.BytesIO(content), sheet_name=None, header=None, dtype=object, na_filter=False)
    except (ImportError, MemoryError):
        raise
    except Exception as error:  # each of pandas' engines has errors of its own, and so has their XML parser
        raise InputError(f"{name} is not a readable Excel workbook. Save its table as .xlsx or CSV.") from error


def excel_grid(content: bytes, name: str, dialect: Dialect) -> Grid:
    """A cell that Excel holds as a number arrives with a point, whatever the user's locale."""
    sheets = _sheets(content, name)
    filled = [title for title, sheet in sheets.items() if sheet.size] or list(sheets)
    tables = [title for title in filled if len(sheets[title]) > FEWEST_ROWS and sheets[title].shape[1] > 1]
    if dialect.sheet is None and len(tables) == 1 < len(filled):
        filled = tables
        warn(f"Of the sheets of {name}, only {quoted(tables[0])} is large enough to be a table.", FileNote)
    if dialect.sheet is None and len(filled) > 1:
        raise InputError(f"{name} has several sheets: {listed(filled)}. Choose one with {flag('sheet')}.")
    if dialect.sheet is not None and dialect.sheet not in sheets and len(filled) > 1:
        raise InputError(
            f"{name} has no sheet {quoted(dialect.sheet)} for {flag('sheet')}. {suggestion(dialect.sheet, sheets)}"
        )
    title = dialect.sheet if dialect.sheet in sheets else filled[0]
    if dialect.sheet not in (None, title):
        warn(
            f"{name} has no sheet {quoted(dialect.sheet)}, so its only one, {quoted(title)}, was read. Check that it "
            "is the right file.",
            FileWarning,
        )
    skip = dialect.skip or 0
    cells = sheets[title].to_numpy(copy=True)[skip:]
    # Times down a column are measurements. Those along a single row head the columns.
    for place, column in enumerate(cells.T):
        if sum(isinstance(cell, time | timedelta) for cell in column) > 1:
            cells[:, place] = list(map(seconds, column))
            warn(f"In {name}, the times in column {place + 1} are read as numbers of seconds.", FileNote)
    return grid_of_rows((map(str, row) for row in cells), skip + 1)
