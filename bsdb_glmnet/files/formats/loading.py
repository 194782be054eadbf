"""Any supported file as one table, told by its content."""

import io
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pyarrow as pa

from bsdb_glmnet.data.tables.rows import FEWEST_ROWS
from bsdb_glmnet.errors import FileWarning, InputError, SetupError, warn
from bsdb_glmnet.files.dialect import Dialect, flag
from bsdb_glmnet.files.formats.content import read_content, require_room_for_bytes, require_room_for_cells
from bsdb_glmnet.files.formats.h5ad import read_h5ad
from bsdb_glmnet.files.formats.labelled import READERS, read_labelled
from bsdb_glmnet.files.formats.signatures import format_of
from bsdb_glmnet.files.frames import Source, typed_frame
from bsdb_glmnet.files.layouts.known import by_header, text_source
from bsdb_glmnet.files.text.cells import Grid, grid_of_rows
from bsdb_glmnet.files.text.delimited import text_grid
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


def _excel_grid(content: bytes, name: str, dialect: Dialect) -> Grid:
    """A cell that Excel holds as a number arrives with a point, whatever the user's locale."""
    sheets = _sheets(content, name)
    filled = [title for title, sheet in sheets.items() if sheet.size] or list(sheets)
    tables = [title for title in filled if len(sheets[title]) > FEWEST_ROWS and sheets[title].shape[1] > 1]
    if dialect.sheet is None and len(tables) == 1 < len(filled):
        filled = tables
        warn(f"Of the sheets of {name}, only {quoted(tables[0])} is large enough to be a table.", FileWarning)
    if dialect.sheet is None and len(filled) > 1:
        raise InputError(f"{name} has several sheets: {listed(filled)}. Choose one with {flag('sheet')}.")
    if dialect.sheet is not None and dialect.sheet not in sheets and len(filled) > 1:
        raise InputError(
            f"{name} has no sheet {quoted(dialect.sheet)} for {flag('sheet')}. {suggestion(dialect.sheet, sheets)}"
        )
    title = dialect.sheet if dialect.sheet in sheets else filled[0]
    if dialect.sheet not in (None, title):
        warn(f"{name} has no sheet {quoted(dialect.sheet)}, so its only one, {quoted(title)}, was read.", FileWarning)
    return grid_of_rows((map(str, row) for row in sheets[title].to_numpy()[dialect.skip :]), dialect.skip + 1)


def _arrow(kind: str, content: bytes, name: str) -> pd.DataFrame:
    from pyarrow import feather, parquet

    try:
        if kind == "Parquet":
            about = parquet.read_metadata(pa.BufferReader(content))
            require_room_for_cells(about.num_rows * about.num_columns, name)
            return pd.read_parquet(io.BytesIO(content))
        if content.startswith(b"ARROW1"):  # it may be compressed, and does not state its length
            width = len(pa.ipc.open_file(content).schema)
            first = pa.ipc.open_file(content, options=pa.ipc.IpcReadOptions(included_fields=[0][:width]))
            require_room_for_cells(first.read_all().num_rows * width, name)
            return pa.ipc.open_file(content).read_pandas()
        if content.startswith(b"FEA1"):
            return feather.read_feather(pa.BufferReader(content))
        return pa.ipc.open_stream(content).read_pandas()
    except MemoryError:
        raise
    except (ValueError, OSError, pa.ArrowException) as error:
        raise InputError(f"{name} is not a readable {kind} file: {str(error).splitlines()[0]}") from error


@contextmanager
def _on_disk(content: bytes) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "data")
        copy.write_bytes(content)
        yield copy


def _r_data(content: bytes, name: str, choice: str | None) -> pd.DataFrame:
    from bsdb_glmnet.r_bridge.process import read_with_r
    from bsdb_glmnet.r_bridge.tables import frame_from_r

    with _on_disk(content) as copy:
        try:
            return frame_from_r(read_with_r("table", copy, choice or "", name=name))
        except InputError as error:
            raise InputError(str(error).replace("with --sheet", f"with {flag('sheet')}")) from error


def _source(kind: str, content: bytes, path: str, name: str, dialect: Dialect) -> Source:
    if kind == "text":
        return text_source(text_grid(content, name, dialect.sep, dialect.encoding, dialect.skip), name)
    if kind == "Excel":
        return text_source(_excel_grid(content, name, dialect), name)
    if kind == "HDF5":
        return read_h5ad(content, name, dialect.sheet)
    if kind in READERS:
        with _on_disk(content) as copy:
            return read_labelled(kind, copy, path, name, dialect.encoding)
    data = _r_data(content, name, dialect.sheet) if kind == "R" else _arrow(kind, content, name)
    return by_header(Source(typed_frame(data), name))


def load(path: str, dialect: Dialect) -> Source:
    """`path` "-" is standard input."""
    name = "standard input" if path == "-" else quoted(path)
    content = read_content(path, name)
    kind = format_of(content, name)
    try:
        source = _source(kind, content, path, name, dialect)
    except SetupError:
        raise
    except ImportError as error:
        raise SetupError(
            f"Reading {kind} files needs a further package. In a clone of bsdb-glmnet, run: pip install '.[files]'"
        ) from error
    if not len(source.frame.columns):
        raise InputError(f"{name} has no data: its table has no columns.")
    return source
