"""Any supported file as one frame, told by its content."""

import bz2
import gzip
import io
import lzma
import sys
import tempfile
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from bsdb_glmnet.errors import FileWarning, InputError, SetupError, warn
from bsdb_glmnet.files.grid import frame_from_grid
from bsdb_glmnet.files.text import Grid, text_grid
from bsdb_glmnet.phrasing import listed, quoted, suggestion

_COMPRESSED = {b"\x1f\x8b": gzip.decompress, b"BZh91AY": bz2.decompress, b"\xfd7zXZ": lzma.decompress}
_EXCEL = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_R_DATA = (b"X\n\x00\x00\x00", b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n")
_NEEDS_EXTRA = "needs a further package. In a clone of bsdb-glmnet, run: pip install '.[files]'"


@dataclass(frozen=True)
class Dialect:
    """What the user said of how a file is written; None leaves it to detection."""

    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    na: tuple[str, ...] = ()
    skip: int = 0
    sheet: str | None = None


@dataclass(frozen=True)
class Source:
    """`frame` holds text cells if `is_text`, and typed columns otherwise. Row names are a first column ""."""

    frame: pd.DataFrame
    name: str
    is_text: bool
    separator: str | None = None


def _content(path: str, name: str) -> bytes:
    try:
        content = sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}. Check the path.") from error
    for mark, decompress in _COMPRESSED.items():
        if content.startswith(mark):
            try:
                return decompress(content)
            except (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError) as error:
                raise InputError(f"{name} is damaged or cut short ({error}). Copy it again.") from error
    return content


def _excel_grid(content: bytes, name: str, dialect: Dialect) -> Grid:
    try:
        sheets = pd.read_excel(io.BytesIO(content), sheet_name=None, header=None, dtype=object, na_filter=False)
    except ImportError as error:
        raise SetupError(f"Reading Excel {_NEEDS_EXTRA}") from error
    except (ValueError, KeyError, OSError, zipfile.BadZipFile) as error:
        raise InputError(f"{name} is not a readable Excel workbook. If it is an archive, unpack it.") from error
    filled = [title for title, sheet in sheets.items() if sheet.size] or list(sheets)
    if dialect.sheet is None and len(filled) > 1:
        raise InputError(f"{name} has several sheets: {listed(filled)}. Choose one with --sheet.")
    if dialect.sheet is not None and dialect.sheet not in sheets and len(filled) > 1:
        raise InputError(f"{name} has no sheet {quoted(dialect.sheet)}. {suggestion(dialect.sheet, sheets)}")
    title = dialect.sheet if dialect.sheet in sheets else filled[0]
    if dialect.sheet not in (None, title):
        warn(f"{name} has no sheet {quoted(dialect.sheet)}, so its only one, {quoted(title)}, was read.", FileWarning)
    numbered = enumerate(sheets[title].to_numpy()[dialect.skip :], dialect.skip + 1)
    rows = {line: [str(cell).strip() for cell in row] for line, row in numbered}
    return Grid([row for row in rows.values() if any(row)], [line for line, row in rows.items() if any(row)])


def _parquet(content: bytes, name: str) -> pd.DataFrame:
    try:
        return pd.read_parquet(io.BytesIO(content))
    except ImportError as error:
        raise SetupError(f"Reading Parquet {_NEEDS_EXTRA}") from error
    except (ValueError, OSError) as error:
        raise InputError(f"{name} is not a readable Parquet file: {str(error).splitlines()[0]}") from error


def _r_data(content: bytes, name: str, choice: str | None) -> pd.DataFrame:
    from bsdb_glmnet.r_bridge.process import read_with_r
    from bsdb_glmnet.r_bridge.tables import frame_from_r

    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "data")
        copy.write_bytes(content)
        return frame_from_r(read_with_r("table", copy, choice or "", name=name))


def load(path: str, dialect: Dialect) -> Source:
    """`path` "-" is standard input."""
    name = "standard input" if path == "-" else quoted(path)
    content = _content(path, name)
    if content.startswith((b"PAR1", *_R_DATA)):
        frame = _parquet(content, name) if content.startswith(b"PAR1") else _r_data(content, name, dialect.sheet)
        frame.columns = pd.Index([str(column).strip() for column in frame.columns], dtype=object)
        if frame.index.name is not None or not isinstance(frame.index, pd.RangeIndex):
            frame = pd.concat(
                [frame.index.to_flat_index().to_series(index=frame.index, name="").map(str), frame], axis=1
            )
        return Source(frame.set_axis(pd.RangeIndex(1, len(frame) + 1)), name, is_text=False)
    if content.startswith(_EXCEL):
        # A cell that Excel holds as a number arrives with a point, whatever the user's locale.
        return Source(frame_from_grid(_excel_grid(content, name, dialect), name), name, True)
    grid = text_grid(content, name, dialect.sep, dialect.encoding, dialect.skip)
    return Source(frame_from_grid(grid, name), name, True, grid.separator)
