"""VCF and BCF files, by htslib."""

import gzip
import os
import zlib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet.errors import FileWarning, InputError, warn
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
_NOTES = {
    "dosage": "{} with dosages (DS), which are used in place of calls",
    "several": "{} with several ALT alleles, each of which is a marker",
    "half": "{} with half calls such as 0/., which are missing values",
    "haploid": "{} with haploid calls, which count as 0 or 2",
    "failed": "{} whose FILTER is not PASS, and which are used all the same",
    "empty": "{} without an ALT allele or without GT or DS, which are left out",
}


def _require_whole(path: Path, name: str) -> None:
    """htslib passes over extra calls and lost blocks, and takes a last call that is cut to "0" for a haploid one."""
    with path.open("rb") as stream:
        head = stream.read(len(_BGZF_END))
        stream.seek(-len(head), os.SEEK_END)
        if head.startswith(GZIP_MARK) and head[12:14] == b"BC" and stream.read() != _BGZF_END:
            raise InputError(f"{name} is cut short: it lacks bgzip's last block. Copy it again.")
    line, width = b"\n", 0
    try:
        with gzip.open(path) if head.startswith(GZIP_MARK) else path.open("rb") as text:
            if text.read(3) == b"BCF":
                return
            for number, line in enumerate(text, 1):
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


class _Sites:
    """The counts of each record's ALT alleles, and a tally of the records to which a rule applied."""

    def __init__(self, name: str) -> None:
        self.name, self.notes, self.ploidy = name, Counter[str](), 2

    def _calls(self, record: Any, is_used: bool) -> tuple[Any, Any]:
        """The counts, and the factor that makes a haploid call a homozygous one."""
        alleles = record.genotype.array()[:, :-1].T.copy()  # the last column is the phase
        if alleles.max() > len(record.ALT):
            raise InputError(f"At {record.CHROM}:{record.POS}, {self.name} calls an allele that ALT lacks. Mend it.")
        is_called, has_gap = (alleles >= 0).any(axis=0), (alleles == _MISSING).any(axis=0)
        is_haploid = is_called & ((alleles != _ABSENT).sum(axis=0) == 1)
        self.ploidy = max(self.ploidy, len(alleles))
        self.notes.update(half=bool(is_used and (is_called & has_gap).any()), haploid=bool(is_haploid.any()))
        factor = is_haploid.astype(np.int8) + np.int8(1)
        counts = (alleles == np.arange(1, len(record.ALT) + 1)[:, None, None]).sum(axis=1, dtype=np.int8) * factor
        counts[:, has_gap | ~is_called] = NO_CALL
        return counts, factor

    def _dosages(self, record: Any) -> Any:
        values = record.format("DS")
        if values.dtype.kind in "SU":  # the header does not declare it
            raise InputError(f"{self.name} does not declare DS as a number. Add a ##FORMAT line with Type=Float.")
        dosages = np.where(values >= 0, values, np.nan).astype(np.float32).T  # a missing integer is negative
        if len(dosages) != len(record.ALT) and not np.isnan(dosages).all():
            raise InputError(
                f"At {record.CHROM}:{record.POS}, {self.name} does not have one dosage for each ALT allele. "
                "Split such sites with bcftools norm -m -any."
            )
        return dosages

    def counts(self, record: Any) -> Any:
        """A row for each ALT allele, or None."""
        fields = record.FORMAT
        dosages = self._dosages(record) if "DS" in fields and record.ALT else None
        dosages = None if dosages is None or np.isnan(dosages).all() else dosages
        if set(record.ALT) <= set(_NO_ALLELES) or (dosages is None and "GT" not in fields):
            self.notes["empty"] += 1
            return None
        several = len(set(record.ALT).difference(_NO_ALLELES)) > 1
        self.notes.update(dosage=dosages is not None, several=several, failed=record.FILTER is not None)
        calls, factor = self._calls(record, dosages is None) if "GT" in fields else (None, 1)
        if dosages is not None and (dosages * (factor - 1) > 1 + _ROUNDING).any():
            raise InputError(
                f"At {record.CHROM}:{record.POS}, {self.name} has a dosage above 1 for a haploid call. If its dosages "
                "all run from 0 to 2, remove the calls with bcftools annotate -x FORMAT/GT."
            )
        return calls if dosages is None else dosages * factor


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
    from cyvcf2 import VCF
    from cyvcf2.cyvcf2 import set_htslib_log_level

    _require_whole(path, name)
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
    if notes := [text.format(counted(sites.notes[key], "site")) for key, text in _NOTES.items() if sites.notes[key]]:
        warn(f"{name} has {'; '.join(notes)}.", FileWarning)
    block = np.array(list(map(as_floats, rows)) if sites.notes["dosage"] else rows)
    table = pd.DataFrame(markers, columns=["name", "chromosome", "position", "allele"])
    frame = typed_frame(pd.DataFrame({"IID": samples}, dtype=object))
    return Source(frame, name, sample_column="IID", genotypes=genotypes_of(block, table, name, sites.ploidy))
