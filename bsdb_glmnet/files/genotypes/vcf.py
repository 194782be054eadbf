"""VCF and BCF files, by htslib."""

import gzip
import os
import re
import tempfile
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet.arrays import Bools
from bsdb_glmnet.errors import FileNote, FileWarning, InputError, warn
from bsdb_glmnet.files.formats.content import GZIP_MARK, require_room_for_genotypes
from bsdb_glmnet.files.frames import Source, typed_frame
from bsdb_glmnet.files.genotypes.counts import NO_CALL, as_floats, genotypes_of
from bsdb_glmnet.phrasing import counted

_MISSING, _ABSENT = -1, -2  # cyvcf2's codes for "." and for the second allele of a haploid call
_NO_ALLELES = ("*", "<*>", "<NON_REF>")
_BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_ROUNDING = 0.01  # dosages have two or three decimals
_FIXED_CELLS = 9  # before the first sample
_SITES_AT_ONCE = 5_000
_VERSION_BYTES = 64
_LEADING_PHASE = re.compile(rb"\t[|/]")  # VCF 4.4 allows |0|1
_MAY_BE_HAPLOID = re.compile(r"(chr)?(X|Y|MT?|23)", re.IGNORECASE)
_NOTES = {
    "dosage": "{} with dosages (DS), which are used in place of the calls of the samples that have one",
    "several": "{} with several ALT alleles, each of which is a marker",
    "half": "{} with half calls such as 0/., which are missing values",
    "haploid": "{} with haploid calls, which count as 0 or 2",
    "lone": "{} with a dosage beside the call '.', which is taken for haploid and doubled, as in PLINK 2",
    "empty": "{} without an ALT allele or without GT or DS, which are left out",
}
_DOUBTS = {
    "chances": "{} with GP or HDS but no DS, whose calls alone are used. To use dosages, export DS with plink2",
    "failed": "{} whose FILTER is not PASS, and which are used all the same. "
    "To remove them, run `bcftools view -f PASS,.`",
    "unscaled": "{} on X or another haploid chromosome with dosages but no calls, whose estimates are wrong if a "
    "male's dosage runs from 0 to 1 and not to 2. Export the file with GT beside DS",
}


def _opened(path: Path) -> Any:
    with path.open("rb") as stream:
        is_packed = stream.read(len(GZIP_MARK)) == GZIP_MARK
    return gzip.open(path) if is_packed else path.open("rb")


@contextmanager
def _without_leading_phases(path: Path) -> Iterator[Path]:
    """A copy that older versions of htslib can read. The phase does not change a count."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "calls.vcf.gz")
        with _opened(path) as text, gzip.open(copy, "wb", compresslevel=1) as plain:
            for line in text:
                calls = b"" if line.startswith(b"#") else b"\t" + line.split(b"\t", _FIXED_CELLS)[-1]
                plain.write(line.removesuffix(calls) + _LEADING_PHASE.sub(b"\t", calls))
        yield copy


def _scanned(path: Path, name: str) -> bool:
    """Whether a call starts with its phase, in a file that must be whole.

    htslib passes over extra calls and lost blocks, and takes a last call that is cut to "0" for a haploid one.
    """
    with path.open("rb") as stream:
        head = stream.read(len(_BGZF_END))
        stream.seek(-len(head), os.SEEK_END)
        if head.startswith(GZIP_MARK) and head[12:14] == b"BC" and stream.read() != _BGZF_END:
            raise InputError(f"{name} is cut short: it lacks bgzip's last block. Copy it again.")
    line, width, has_leading_phase = b"\n", 0, False
    try:
        with _opened(path) as text:
            first = text.readline(_VERSION_BYTES)
            if first.startswith(b"BCF"):
                return False
            allows_it = not re.match(rb"##fileformat=VCFv(3|4\.[0-3])", first)
            for number, line in enumerate(text, 1 + first.endswith(b"\n")):
                has_leading_phase = has_leading_phase or (allows_it and bool(_LEADING_PHASE.search(line)))
                cells = line.rstrip().count(b"\t") + 1
                width = cells if line.startswith(b"#CHROM") else width
                if width and cells != width and line.strip():
                    raise InputError(
                        f"Line {number} of {name} has {counted(cells, 'cell')}, but its header has {width}. "
                        "Copy it again, or mend that line."
                    )
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name} is damaged or cut short ({error}). Copy it again.") from error
    if not line.endswith(b"\n") and len(set(map(len, line.split(b"\t")[_FIXED_CELLS:]))) > 1:
        raise InputError(
            f"{name} may be cut short in its last call. Copy it again, or end its last line if that is whole."
        )
    return has_leading_phase


class _Sites:
    """The counts of each record's ALT alleles, and a tally of the records to which a rule applied."""

    def __init__(self, name: str) -> None:
        self.name, self.notes, self.ploidy = name, Counter[str](), 2

    def _calls(self, record: Any, is_used: Bools | bool) -> tuple[Any, Bools, Bools]:
        """The counts, the samples with one allele, and those of them for which it is unknown."""
        alleles = record.genotype.array()[:, :-1].T.copy()  # the last column is the phase
        if alleles.max() > len(record.ALT):
            raise InputError(f"At {record.CHROM}:{record.POS}, {self.name} calls an allele that ALT lacks. Mend it.")
        is_called, has_gap = (alleles >= 0).any(axis=0), (alleles == _MISSING).any(axis=0)
        is_single = (alleles != _ABSENT).sum(axis=0) == 1
        is_haploid = is_single & is_called
        self.ploidy = max(self.ploidy, len(alleles))
        self.notes.update(half=bool((is_used & is_called & has_gap).any()), haploid=bool(is_haploid.any()))
        counts = (alleles == np.arange(1, len(record.ALT) + 1)[:, None, None]).sum(axis=1, dtype=np.int8)
        counts *= is_haploid.astype(np.int8) + np.int8(1)
        counts[:, has_gap | ~is_called] = NO_CALL
        return counts, is_haploid, is_single & ~is_called

    def _dosages(self, record: Any) -> Any:
        """None if no sample has any."""
        values = record.format("DS")
        if values.dtype.kind in "SU":  # the header does not declare it
            raise InputError(f"{self.name} does not declare DS as a number. Add a ##FORMAT line with Type=Float.")
        dosages = np.where(values >= 0, values, np.nan).astype(np.float32).T  # a missing integer is negative
        gaps = np.isnan(dosages)
        if gaps.all():
            return None
        if len(dosages) != len(record.ALT) or (gaps.any(axis=0) != gaps.all(axis=0)).any():
            # Splitting the site would give each of its alleles the same dosage.
            sites = "Leave out the sites with several ALT alleles with bcftools view -M2, or use"
            raise InputError(
                f"At {record.CHROM}:{record.POS}, {self.name} does not have one dosage for each ALT allele. "
                f"{sites if len(record.ALT) > 1 else 'Use'} the calls alone, after bcftools annotate -x FORMAT/DS."
            )
        return dosages

    def _doubled(self, record: Any, dosages: Any, is_haploid: Bools, is_lone: Bools) -> Any:
        """On the scale from 0 to 2. A lone "." is a haploid call to PLINK 2, and to other programs any missing one."""
        is_high = dosages.sum(axis=0) > 1 + _ROUNDING
        if (is_haploid & is_high).any():
            raise InputError(
                f"At {record.CHROM}:{record.POS}, {self.name} has a dosage above 1 for a haploid call. If its dosages "
                "all run from 0 to 2, remove the calls with bcftools annotate -x FORMAT/GT."
            )
        is_open = is_lone & ~np.isnan(dosages[0])
        if is_open.any() and (is_haploid.any() or _MAY_BE_HAPLOID.fullmatch(record.CHROM)):
            is_unknown = bool(is_lone.all() or (is_open & is_high).any())
            self.notes["unscaled" if is_unknown else "lone"] += 1
            is_haploid = is_haploid if is_unknown else is_haploid | is_open
        return np.where(is_haploid, dosages + dosages, dosages)

    def counts(self, record: Any) -> Any:
        """A row for each ALT allele, or None. A sample has its dosage, or else its call."""
        fields = record.FORMAT
        dosages = self._dosages(record) if "DS" in fields and record.ALT else None
        if set(record.ALT) <= set(_NO_ALLELES) or (dosages is None and "GT" not in fields):
            self.notes["empty"] += 1
            return None
        several = len(set(record.ALT).difference(_NO_ALLELES)) > 1
        self.notes.update(dosage=dosages is not None, several=several, failed=record.FILTER is not None)
        if dosages is None:
            self.notes["chances"] += "GP" in fields or "HDS" in fields
            return self._calls(record, True)[0]
        lacking = np.isnan(dosages[0])
        if "GT" not in fields:
            return self._doubled(record, dosages, np.zeros_like(lacking), np.ones_like(lacking))
        calls, is_haploid, is_lone = self._calls(record, lacking)
        return np.where(lacking, as_floats(calls), self._doubled(record, dosages, is_haploid, is_lone))

    def announce(self) -> None:
        if notes := [text.format(counted(self.notes[key], "site")) for key, text in _NOTES.items() if self.notes[key]]:
            warn(f"{self.name} has {'; '.join(notes)}.", FileNote)
        for key in filter(self.notes.get, _DOUBTS):
            warn(f"{self.name} has {_DOUBTS[key].format(counted(self.notes[key], 'site'))}.", FileWarning)


def _records(reader: Any, name: str) -> Iterator[Any]:
    where = "its header"
    try:
        for record in reader:
            where = f"{record.CHROM}:{record.POS}"
            yield record
    except Exception as error:  # cyvcf2 raises no narrower class
        raise InputError(
            f"{name} is damaged or cut short after {where}. Copy it again, or mend that record."
        ) from error


def read_vcf(path: Path, name: str) -> Source:
    """The counted allele is ALT."""
    with _without_leading_phases(path) if _scanned(path, name) else nullcontext(path) as plain:
        return _read(plain, name)


def _read(path: Path, name: str) -> Source:
    from cyvcf2 import VCF
    from cyvcf2.cyvcf2 import set_htslib_log_level

    set_htslib_log_level(0)  # it would write to standard error beside our one message
    try:
        reader = VCF(str(path.resolve()))  # a relative path could be taken for a URL
    except Exception as error:  # cyvcf2 raises no narrower class
        raise InputError(
            f"{name} is a VCF file whose header is damaged, cut short or repeats a sample. Copy or mend it."
        ) from error
    samples, sites, rows, markers = reader.samples, _Sites(name), [], []
    try:
        if not samples:
            raise InputError(f"{name} is a VCF file of sites, without samples. Give the file with their genotypes.")
        for number, record in enumerate(_records(reader, name), 1):
            counts = sites.counts(record)
            for allele, row in zip(record.ALT, () if counts is None else counts, strict=False):
                if allele not in _NO_ALLELES:
                    rows.append(row)
                    markers.append((record.ID or ".", record.CHROM, record.POS, allele))
            if number % _SITES_AT_ONCE == 0:
                require_room_for_genotypes(len(rows) * len(samples), f"The start of {name}")
    finally:
        reader.close()
    sites.announce()
    block = np.array(list(map(as_floats, rows)) if sites.notes["dosage"] else rows)
    table = pd.DataFrame(markers, columns=["name", "chromosome", "position", "allele"])
    frame = typed_frame(pd.DataFrame({"IID": samples}, dtype=object))
    return Source(frame, name, sample_column="IID", genotypes=genotypes_of(block, table, name, sites.ploidy))
