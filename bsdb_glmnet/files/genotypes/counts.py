"""A file's allele counts with their map, and the rules that hold for every format."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet.arrays import Bools, Ints, chunks
from bsdb_glmnet.errors import FileNote, FileWarning, InputError, warn
from bsdb_glmnet.files.names import numbered
from bsdb_glmnet.lasso.calls import GAP, NONE, ONE, TWO, Calls, Dosages, InMemory, packed
from bsdb_glmnet.phrasing import counted, listed

NO_CALL = -127  # among counts in int8
_HUMAN_CODES = (23, 24, 25, 26)


def as_floats(counts: Any) -> Any:
    """In single precision, with NaN for what is missing."""
    return counts if counts.dtype.kind == "f" else np.where(counts == NO_CALL, np.float32("nan"), counts)


def _compact(counts: Any) -> Calls | Dosages:
    """From int8 for calls, or float32 for dosages, with a row for each marker."""
    if counts.dtype.kind == "f" or counts.max(initial=0) > 2:
        return Dosages(as_floats(counts))
    codes, rows = np.full(256, GAP, np.uint8), np.empty((len(counts), -(-counts.shape[1] // 4)), np.uint8)
    codes[:3] = NONE, ONE, TWO
    for some in chunks(*counts.shape):
        rows[some] = packed(codes[counts[some].astype(np.uint8)])
    return Calls.of(InMemory(rows), *counts.shape)


@dataclass(frozen=True)
class AlleleCounts:
    """`markers` is indexed by name, and has each one's `chromosome`, `position` and counted `allele`."""

    counts: Calls | Dosages
    markers: pd.DataFrame
    ploidy: int = 2

    def keep(self, markers: Bools) -> "AlleleCounts":
        if markers.all():
            return self
        return replace(self, counts=self.counts.of_markers(np.flatnonzero(markers)), markers=self.markers[markers])

    def of_samples(self, places: Ints) -> "AlleleCounts":
        return replace(self, counts=self.counts.of_samples(places))

    def table(self, index: pd.Index) -> pd.DataFrame:
        """In single precision."""
        values = np.empty(self.counts.shape, np.float32)
        for some in chunks(*values.shape):
            values[some] = self.counts.values(some)
        return pd.DataFrame(values.T, index, self.markers.index, copy=False)


def _distinct_names(markers: pd.DataFrame, name: str) -> pd.Index:
    names = markers["name"].astype(object)
    if (plain := pd.Index(names, dtype=object)).is_unique and "" not in plain and "." not in plain:
        return plain.rename(None)
    unnamed = markers[names.isin(["", "."])]
    names[unnamed.index] = [f"{each.chromosome}:{each.position}" for each in unnamed.itertuples()]
    shared = names.duplicated(keep=False)
    names[shared] += ":" + markers["allele"][shared].astype(object)
    distinct = numbered(pd.Index(names, dtype=object))
    if shared.any():
        warn(f"In {name}, markers that share a name end in their allele: {listed(distinct[shared], 3)}.", FileNote)
    return distinct


def chromosomes_of(markers: pd.DataFrame) -> pd.Series:
    codes, distinct = pd.factorize(markers["chromosome"], use_na_sentinel=False)
    return pd.Series(
        np.array([str(each).upper().removeprefix("CHR") for each in distinct], object)[codes], markers.index
    )


def announce_sex_chromosomes(markers: pd.DataFrame, has_sex: bool) -> None:
    """PLINK 1 writes a human's X, Y, XY and MT as 23 to 26. An X or a higher number shows another species."""
    sizes = chromosomes_of(markers).value_counts()
    numbers = pd.to_numeric(sizes.index, errors="coerce")
    if count := int(sizes.get("X", 0)):
        fact = f"The genotypes have {counted(count, 'marker')} on X, whose counts can differ by sex."
        remedy = "If the samples are of both sexes, name their sex in --controls."
    elif (count := int(sizes[numbers.isin(_HUMAN_CODES)].sum())) and numbers.max() <= max(_HUMAN_CODES):
        fact = f"The genotypes have {counted(count, 'marker')} on chromosomes 23 to 26, which are used as autosomes."
        remedy = (
            "If those are a human's X, Y, XY and MT, name the sex in --controls and have PLINK write the "
            "letters with --output-chr MT."
        )
    else:
        return
    warn(fact if has_sex else f"{fact} {remedy}", FileNote if has_sex else FileWarning)


def genotypes_of(counts: Any, markers: pd.DataFrame, name: str, ploidy: int = 2) -> AlleleCounts:
    """`counts` are `Calls`, or an array for `_compact`. `markers` has the names in a column, `name`."""
    names = _distinct_names(markers, name)
    counts = counts if isinstance(counts, Calls) else _compact(counts)
    genotypes = AlleleCounts(counts, markers[["chromosome", "position", "allele"]].set_axis(names), ploidy)
    chromosomes = chromosomes_of(markers)
    if on_y := int((chromosomes == "Y").sum()):
        warn(f"{name} has {counted(on_y, 'marker')} on Y, which females lack. Those are left out.", FileNote)
    if on_y == len(markers):
        raise InputError(f"{name} has no markers that can be counted. Check that it is the right file.")
    return genotypes.keep((chromosomes != "Y").to_numpy())
