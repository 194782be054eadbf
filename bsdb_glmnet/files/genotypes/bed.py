"""PLINK's .bed file, with the markers in its .bim and the samples in its .fam."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from bsdb_glmnet.arrays import Ints, chunks
from bsdb_glmnet.data.tables import cells
from bsdb_glmnet.errors import FileNote, FileWarning, InputError, warn
from bsdb_glmnet.files.dialect import Dialect
from bsdb_glmnet.files.formats.content import read_content
from bsdb_glmnet.files.frames import Source
from bsdb_glmnet.files.genotypes.counts import genotypes_of
from bsdb_glmnet.files.layouts.plink import FAM, without_header
from bsdb_glmnet.files.text.cells import Grid
from bsdb_glmnet.files.text.delimited import word_grid
from bsdb_glmnet.lasso.calls import Calls, InMemory
from bsdb_glmnet.phrasing import counted, listed, quoted
from bsdb_glmnet.threads import cached_property

_FIELDS = 6  # in a line of a .fam, and of a .bim that has the centimorgans
_MARK_BYTES, _SAMPLES_IN_A_BYTE = 3, 4
_MANY_MARKERS = 50
_MAP = ["chromosome", "name", "position", "allele"]
_PLAIN = bytes(range(33, 127)).replace(b'"', b"") + b"\r\n"
_AGAIN = "Copy the three files again, from one run of PLINK."
_MOST_HELD = 2**27  # bytes; so few cost little memory beside Python itself, and holding them saves a tenth of a pass
_MOST_SKIPPED = 4  # markers that are read for each that is wanted, where that saves a search in the file


def _stamp(status: os.stat_result) -> tuple[int, int, int]:
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


@dataclass(frozen=True)
class BedFile:
    """The calls stay in the file, and a pass takes them from the system's cache, which all processes share.

    A memory map would save that copy, but ends the process if the file is cut, and cannot tell if it changes.
    """

    path: Path
    name: str
    width: int
    stamp: tuple[int, int, int]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_held"}

    @cached_property
    def _held(self) -> Ints:
        self._fill([(0, rows := np.empty((self.stamp[0] - _MARK_BYTES) // self.width * self.width, np.uint8))])
        return rows.reshape(-1, self.width)

    def read(self, markers: Ints) -> tuple[Ints, Ints]:
        if not len(markers):
            return np.zeros((0, self.width), np.uint8), markers
        if self.stamp[0] <= _MOST_HELD:
            self._fill([])  # so that a change is an error whatever the size
            return self._held, markers
        first, count = markers.min(), np.ptp(markers) + 1
        is_one_run = count <= _MOST_SKIPPED * len(markers)
        rows = np.empty((count if is_one_run else len(markers), self.width), np.uint8)
        self._fill([(first, rows)] if is_one_run else zip(markers, rows, strict=True))
        return rows, markers - first if is_one_run else np.arange(len(markers))

    def _fill(self, rooms: Iterable[tuple[int, Ints]]) -> None:
        """Each room with the calls from its marker on, and check that the file is as it was."""
        try:
            with open(self.path, "rb") as file:
                for start, room in rooms:
                    file.seek(_MARK_BYTES + int(start) * self.width)
                    file.readinto(room.data)
                is_same = _stamp(os.fstat(file.fileno())) == self.stamp
        except OSError as error:
            raise InputError(
                f"{self.name} can no longer be read: {error.strerror}. A large .bed is read while it is in use, so it "
                "must stay in place, and a cluster's workers must see it at the same path."
            ) from error
        if not is_same:
            raise InputError(f"{self.name} has changed since it was opened. Read it again, and leave it as it is.")


def _require_fields(grid: Grid, width: int, name: str) -> None:
    if not len(grid):
        raise InputError(f"{name} is empty. {_AGAIN}")
    for row in grid.rows[grid.rows["filled"] != width][:1]:
        count = counted(int(row["filled"]), "cell")
        raise InputError(f"Line {row['line']} of {name} has {count}, not {width}: it is damaged or cut short. {_AGAIN}")


def fam_source(grid: Grid, name: str) -> Source | None:
    """None if it has a header, and so is an ordinary table. GEMMA keeps further phenotypes after the first."""
    if len(grid) and (grid.row(0)[0].startswith("#") or grid.row(0)[0].upper() in FAM[:2]):
        return None
    width = max(_FIELDS, int(grid.rows["filled"][:1].sum()))
    _require_fields(grid, width, name)
    header = (*FAM, *(f"PHENOTYPE{place + 2}" for place in range(width - _FIELDS)))
    return replace(without_header(grid, header, name), reserved=header)


def _companion(bed: Path, ending: str) -> tuple[bytes, str]:
    """Its content and its name."""
    path = bed.with_suffix(ending)
    name = quoted(str(path))
    if not path.is_file():
        raise InputError(f"{quoted(str(bed))} is a PLINK .bed file, and needs {name} beside it. Put it there.")
    return read_content(str(path), name), name


def _as_plink_wrote_it(content: bytes) -> pd.DataFrame | None:
    """A .bim in plain text with one separator and whole positions, ten times as fast as any other."""
    separator = "\t" if b"\t" in content else " "
    if content.translate(None, _PLAIN + separator.encode()) or f"{separator}{separator}".encode() in content:
        return None
    kinds = dict.fromkeys(("chromosome", "name", "cm", "position", "allele", "other"), pa.string())
    try:
        table = csv.read_csv(
            pa.py_buffer(content),
            csv.ReadOptions(column_names=list(kinds), use_threads=False),
            csv.ParseOptions(delimiter=separator),
            csv.ConvertOptions(
                column_types=kinds | {"position": pa.int64()}, null_values=[""], strings_can_be_null=True
            ),
        )
    except pa.ArrowInvalid:
        return None
    return None if any(column.null_count for column in table.columns) else table.select(_MAP).to_pandas()


def _markers(content: bytes, name: str, dialect: Dialect) -> pd.DataFrame:
    if dialect.encoding is None and (markers := _as_plink_wrote_it(content)) is not None:
        return markers
    grid = word_grid(content, name, dialect.encoding)
    width = _FIELDS - (grid.rows["filled"][:1].sum() == _FIELDS - 1)
    _require_fields(grid, width, name)
    markers = pd.DataFrame(grid.text(np.array([0, 1, width - 3, width - 2])), columns=_MAP)
    positions = pd.to_numeric(markers["position"], errors="coerce")
    for line in grid.rows["line"][positions.isna()][:1]:
        raise InputError(f"Line {line} of {name} has no position before its alleles, so it is no .bim file. {_AGAIN}")
    return markers.assign(position=positions)


def _require_matching(file: BedFile, samples: int, markers: int, names: tuple[str, str, str]) -> None:
    """The size gives the numbers of markers and of bytes for each. The unused bits of the last byte say the rest."""
    name, fam, bim = names
    size, width = file.stamp[0] - _MARK_BYTES, file.width
    if size != width * markers:
        causes = [f"{bim} is cut or from another study"] * (size % width == 0)
        causes += [f"{fam} is cut or from another study"] * (size % markers == 0)
        causes += [f"{name} is cut short"] * (size < width * markers)
        raise InputError(
            f"{name} has {size:,} bytes of calls, but the {samples:,} samples of {fam} and the {markers:,} markers of "
            f"{bim} need {width * markers:,}: {', or '.join(causes) or 'they do not belong together'}. {_AGAIN}"
        )
    runs = (file.read(np.r_[some]) for some in chunks(markers, width // 8))
    last = np.concatenate([rows[at, -1] for rows, at in runs])
    final_sample = last >> 2 * ((samples - 1) % _SAMPLES_IN_A_BYTE)
    if np.ptp(final_sample >> 2):
        raise InputError(f"{name} holds more samples than the {samples:,} of {fam}, which lacks a line. {_AGAIN}")
    if markers >= _MANY_MARKERS and not final_sample.any():
        warn(
            f"The last sample of {fam} has two copies of every counted allele, as it would if {name} lacked it. "
            "Check that the two belong together.",
            FileWarning,
        )


def refuse_companion(path: str, name: str) -> None:
    """PLINK itself takes the three files' common stem, and a .bim alone has no samples."""
    bed = Path(f"{path.removesuffix('.bim')}.bed")
    if (path.endswith(".bim") or not os.path.exists(path)) and os.path.isfile(bed):
        raise InputError(f"{name} belongs to a PLINK study. Give {quoted(str(bed))}, which is read with the others.")


def read_bed(path: str, name: str, dialect: Dialect) -> Source:
    """The counted allele is A1, the first of the two in the .bim, as in PLINK."""
    bed = Path(path)
    if path == "-" or not bed.is_file() or np.fromfile(bed, np.uint8, 2).tobytes() != b"\x6c\x1b":
        raise InputError(f"{name} is a PLINK .bed file. Give its path, unpacked and with its .bim and .fam beside it.")
    (bim, bim_name), (text, fam_name) = (_companion(bed, ending) for ending in (".bim", ".fam"))
    markers, fam = _markers(bim, bim_name, dialect), word_grid(text, fam_name, dialect.encoding)
    source = fam_source(fam, fam_name)
    if source is None:
        raise InputError(f"{fam_name} has a header, which a .fam file must not. Remove that line.")
    file = BedFile(bed.resolve(), name, -(-len(fam) // _SAMPLES_IN_A_BYTE), _stamp(bed.stat()))
    _require_matching(file, len(fam), len(markers), (name, fam_name, bim_name))
    if not text.rstrip(b"\0")[-1:].isspace():
        raise InputError(
            f"{fam_name} may be cut short in its last phenotype. Copy it again, or end its last line if that is whole."
        )
    is_small = len(fam) * len(markers) <= cells.MOST_DENSE
    counts = Calls.of(InMemory(file.read(np.arange(len(markers)))[0]) if is_small else file, len(markers), len(fam))
    if (excluded := (markers["position"] < 0).to_numpy()).any():
        warn(
            f"{bim_name} has {counted(int(excluded.sum()), 'marker')} with a negative position, by which PLINK "
            f"leaves a marker out. So does bsdb: {listed(markers['name'][excluded], 3)}.",
            FileNote,
        )
        counts, markers = counts.of_markers(np.flatnonzero(~excluded)), markers[~excluded]
    genotypes = genotypes_of(counts, markers, bim_name)
    known = genotypes.markers["position"].where(genotypes.markers["position"] > 0)  # 0 is PLINK's unknown position
    return replace(source, genotypes=replace(genotypes, markers=genotypes.markers.assign(position=known)))
