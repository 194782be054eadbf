"""Any supported file as one table, told by its content."""

import re
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from bsdb_glmnet.errors import FileWarning, InputError, SetupError, warn
from bsdb_glmnet.files.dialect import Dialect, flag
from bsdb_glmnet.files.formats.arrow import read_arrow
from bsdb_glmnet.files.formats.content import peek, read_content
from bsdb_glmnet.files.formats.durations import with_seconds
from bsdb_glmnet.files.formats.excel import excel_grid
from bsdb_glmnet.files.formats.h5ad import read_h5ad
from bsdb_glmnet.files.formats.labelled import READERS, read_labelled
from bsdb_glmnet.files.formats.learning import read_arff, read_libsvm
from bsdb_glmnet.files.formats.signatures import format_of, readable_format
from bsdb_glmnet.files.frames import Source, TextFrame, typed_frame
from bsdb_glmnet.files.genotypes.bed import fam_source, read_bed, refuse_companion
from bsdb_glmnet.files.genotypes.hapmap import hapmap_source
from bsdb_glmnet.files.genotypes.rqtl import rqtl_source
from bsdb_glmnet.files.genotypes.vcf import read_vcf
from bsdb_glmnet.files.layouts.known import by_header, text_source
from bsdb_glmnet.files.layouts.plink import headless_source
from bsdb_glmnet.files.layouts.positions import positions_in, without_columns, without_lines
from bsdb_glmnet.files.text.cells import Grid
from bsdb_glmnet.files.text.delimited import text_grid, word_grid
from bsdb_glmnet.files.text.header import below_titles, require_headers
from bsdb_glmnet.phrasing import quoted

_GENOTYPES = ("PLINK .bed", "VCF")  # their readers go through the file itself, which is never held whole
_FAM_ENDINGS = (".fam", ".tfam")
_RAW_HEADER = re.compile(rb"FID\sIID\sPAT\sMAT\sSEX\sPHENOTYPE\s[^\n]*\"|CHR\tSNP\t\(C\)M\t")


class _Named(NamedTuple):
    unwanted: Collection[str]
    wanted: Collection[str] | None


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


def _text_genotypes(grid: Grid, name: str, dialect: Dialect) -> Source | None:
    top = below_titles(grid) if len(grid) else 0
    source = hapmap_source(grid[top:], name, dialect) or rqtl_source(grid[top:], name, dialect)
    if source and top:
        warn(
            f"What {name} has above line {grid.rows['line'][top]} was skipped. Check that it holds no data.",
            FileWarning,
        )
    return source


def _grid(content: bytes, path: str, name: str, dialect: Dialect) -> Grid:
    if dialect.sep is None and (path.endswith(_FAM_ENDINGS) or _RAW_HEADER.match(content)):
        return word_grid(content, name, dialect.encoding, dialect.skip or 0)
    return text_grid(content, name, dialect.sep, dialect.encoding, dialect.skip or 0)


def _from_grid(grid: Grid, path: str, name: str, dialect: Dialect, named: _Named) -> Source:
    positions = positions_in(named.unwanted, grid)
    grid = without_lines(grid, positions, name)
    source = fam_source(grid, name) if path.endswith((*_FAM_ENDINGS, ".psam")) else None
    if source is None and named.wanted is not None and dialect.skip is None:
        source = headless_source(grid, path, name, named.wanted)
    source = source or _text_genotypes(grid, name, dialect)
    source = without_columns(source or text_source(grid, name, dialect.skip is not None), positions)
    if isinstance(source.frame, TextFrame):
        require_headers(source.frame, name)
    return source


def _typed(kind: str, content: bytes, name: str, dialect: Dialect) -> pd.DataFrame:
    if kind == "R":
        return _r_data(content, name, dialect.sheet)
    if kind == "ARFF":
        return read_arff(content, name, dialect.encoding)
    if kind == "libsvm":
        return read_libsvm(content, name)
    return with_seconds(read_arrow(kind, content, name), name)


def _source(kind: str, content: bytes | None, path: str, name: str, dialect: Dialect, named: _Named) -> Source:
    """Without `content`, the file is read where it lies."""
    if kind == "PLINK .bed":
        return read_bed(path, name, dialect)
    if content is None:
        return read_vcf(Path(path), name)
    if kind == "VCF":
        with _on_disk(content) as copy:
            return read_vcf(copy, name)
    if kind == "text":
        return _from_grid(_grid(content, path, name, dialect), path, name, dialect, named)
    if kind == "Excel":
        return _from_grid(excel_grid(content, name, dialect), path, name, dialect, named._replace(wanted=None))
    if kind == "HDF5":
        return read_h5ad(content, name, dialect.sheet)
    if kind in READERS:
        with _on_disk(content) as copy:
            return read_labelled(kind, copy, path, name, dialect.encoding)
    return by_header(Source(typed_frame(_typed(kind, content, name, dialect)), name))


def load(path: str, dialect: Dialect, unwanted: Collection[str] = (), wanted: Collection[str] | None = None) -> Source:
    """`path` "-" is standard input. Those of `unwanted` that are places in the file, as 'line 2' is, are left out.

    With `wanted`, the columns that options name, it may be a PLINK file of phenotypes that has no header.
    """
    name = "standard input" if path == "-" else quoted(path)
    refuse_companion(path, name)
    kind, content = readable_format(peek(path)), None
    if kind not in _GENOTYPES:
        content = read_content(path, name)
        kind = format_of(content, name)
    try:
        source = _source(kind, content, path, name, dialect, _Named(unwanted, wanted))
    except SetupError:
        raise
    except ImportError as error:
        extra = "genotypes" if kind in _GENOTYPES else "files"
        raise SetupError(
            f"Reading {kind} files needs a further package. In a clone of bsdb-glmnet, run: pip install '.[{extra}]'"
        ) from error
    if not len(source.frame.columns):
        raise InputError(f"{name} has no data: its table has no columns.")
    return source
