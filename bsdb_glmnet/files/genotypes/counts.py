"""Allele counts in one compact block, which is never held in double precision."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.errors import FileNote, FileWarning, InputError, warn
from bsdb_glmnet.files.names import numbered
from bsdb_glmnet.phrasing import counted, listed

NO_CALL = -127  # among counts in int8, as bed-reader marks it
_CELLS_AT_ONCE = 2**22
_HUMAN_CODES = (23, 24, 25, 26)


def as_floats(counts: Any) -> Any:
    """In single precision, with NaN for what is missing."""
    return counts if counts.dtype.kind == "f" else np.where(counts == NO_CALL, np.float32("nan"), counts)


@dataclass(frozen=True)
class Genotypes:
    """`counts` has a row for each of `markers`, and a column for each sample: int8 for calls, float32 for dosages.

    `markers` is indexed by name, and has `chromosome`, `position` and the counted `allele`.
    """

    counts: Any
    markers: pd.DataFrame
    ploidy: int = 2

    def keep(self, markers: Bools) -> "Genotypes":
        return self if markers.all() else replace(self, counts=self.counts[markers], markers=self.markers[markers])

    def of_samples(self, places: Ints) -> "Genotypes":
        is_all = np.array_equal(places, np.arange(self.counts.shape[1]))
        return self if is_all else replace(self, counts=self.counts.take(places, axis=1))

    def _pieces(self) -> Iterator[slice]:
        step = max(1, _CELLS_AT_ONCE // max(self.counts.shape[1], 1))
        return (slice(start, start + step) for start in range(0, len(self.counts), step))

    def tallies(self, samples: Bools) -> tuple[Floats, Floats]:
        """For each marker, how many of `samples` have a value, and the sum of those values."""
        called, copies = np.zeros((2, len(self.counts)))
        for piece in self._pieces():
            values = as_floats(self.counts[piece].compress(samples, axis=1))
            known = ~np.isnan(values)
            called[piece], copies[piece] = known.sum(axis=1), values.sum(axis=1, dtype=float, where=known)
        return called, copies

    def table(self, index: pd.Index) -> pd.DataFrame:
        """In int8, or in float32 if that takes a fraction or a NaN."""
        values = self.counts
        if values.dtype.kind == "i" and values.min(initial=0) == NO_CALL:
            values = np.empty(values.shape, np.float32)
            for piece in self._pieces():
                values[piece] = as_floats(self.counts[piece])
        return pd.DataFrame(values.T, index, self.markers.index, copy=False)


def _distinct_names(markers: pd.DataFrame, name: str) -> pd.Index:
    names = markers["name"].astype(object)
    unnamed = markers[names.isin(["", "."])]
    names[unnamed.index] = [f"{each.chromosome}:{each.position}" for each in unnamed.itertuples()]
    shared = names.duplicated(keep=False)
    names[shared] += ":" + markers["allele"][shared].astype(object)
    distinct = numbered(pd.Index(names, dtype=object))
    if shared.any():
        warn(f"In {name}, markers that share a name end in their allele: {listed(distinct[shared], 3)}.", FileNote)
    return distinct


def chromosomes_of(markers: pd.DataFrame) -> pd.Series:
    return markers["chromosome"].astype(str).str.upper().str.removeprefix("CHR")


def announce_sex_chromosomes(markers: pd.DataFrame, has_sex: bool) -> None:
    """PLINK 1 writes a human's X, Y, XY and MT as 23 to 26. An X or a higher number shows another species."""
    chromosomes = chromosomes_of(markers)
    numbers = pd.to_numeric(chromosomes, errors="coerce")
    if count := int((chromosomes == "X").sum()):
        fact = f"The genotypes have {counted(count, 'marker')} on X, whose counts can differ by sex."
        remedy = "If the samples are of both sexes, name their sex in --controls."
    elif (count := int(numbers.isin(_HUMAN_CODES).sum())) and numbers.max() <= max(_HUMAN_CODES):
        fact = f"The genotypes have {counted(count, 'marker')} on chromosomes 23 to 26, which are used as autosomes."
        remedy = (
            "If those are a human's X, Y, XY and MT, name the sex in --controls and have PLINK write the "
            "letters with --output-chr MT."
        )
    else:
        return
    warn(fact if has_sex else f"{fact} {remedy}", FileNote if has_sex else FileWarning)


def genotypes_of(counts: Any, markers: pd.DataFrame, name: str, ploidy: int = 2) -> Genotypes:
    """Apply the rules that hold for every format. `markers` has the names in a column, `name`."""
    names = _distinct_names(markers, name)
    genotypes = Genotypes(counts, markers[["chromosome", "position", "allele"]].set_axis(names), ploidy)
    chromosomes = chromosomes_of(markers)
    if on_y := int((chromosomes == "Y").sum()):
        warn(f"{name} has {counted(on_y, 'marker')} on Y, which females lack. Those are left out.", FileNote)
    if on_y == len(markers):
        raise InputError(f"{name} has no markers that can be counted. Check that it is the right file.")
    return genotypes.keep((chromosomes != "Y").to_numpy())
