"""Markers that options leave out."""

import re

import numpy as np
import pandas as pd

from bsdb_glmnet.arrays import Bools
from bsdb_glmnet.errors import FileNote, InputError, warn
from bsdb_glmnet.files.genotypes.counts import AlleleCounts, chromosomes_of
from bsdb_glmnet.phrasing import counted, listed, option, quoted

_REGION = re.compile(r"(?:chr)?([^:\s]+)(?::(\d[\d,]*)-(\d[\d,]*))?", re.IGNORECASE)


def _without(kept: Bools, gone: Bools, genotypes: AlleleCounts, name: str, reason: str) -> Bools:
    names, count = genotypes.markers.index[kept & gone], int(kept.sum())
    if len(names) == count:
        raise InputError(f"{option(name)} leaves out all {count:,} markers, as {reason}. Choose a milder value.")
    shown = f", as {reason}: {listed(names, 3)}" * bool(len(names))
    warn(f"{option(name)} leaves out {len(names):,} of {count:,} markers{shown}.", FileNote)
    return kept & ~gone


def usable_markers(
    genotypes: AlleleCounts, samples: Bools, most_missing: float | None, least_frequency: float | None, spared: Bools
) -> Bools:
    """Judged on `samples`. Those that are `spared` may be rare."""
    kept = np.ones(len(genotypes.markers), bool)
    if (most_missing is None and least_frequency is None) or not samples.any():
        return kept
    gaps, copies = genotypes.counts.of_samples(np.flatnonzero(samples)).gaps_and_copies()
    if most_missing is not None:
        gappy = gaps / samples.sum() > most_missing
        kept = _without(kept, gappy, genotypes, "max_missing", f"more than {most_missing:g} of their calls are missing")
    if least_frequency is not None:
        alleles = genotypes.ploidy * (samples.sum() - gaps)
        rare = np.minimum(copies, alleles - copies) / np.maximum(alleles, 1) < least_frequency
        reason = f"their rarer allele has a frequency below {least_frequency:g}"
        kept = _without(kept, rare & ~spared, genotypes, "maf", reason)
    return kept


def in_region(markers: pd.DataFrame, region: str | None) -> Bools:
    """Both ends are inside. Without a region, all markers are."""
    if region is None:
        return np.ones(len(markers), bool)
    if not (found := _REGION.fullmatch(region.strip())):
        raise InputError(
            f"{option('region')} {quoted(region)} cannot be read. Write it as 17:30000000-40000000, or as 17."
        )
    chromosomes, positions = chromosomes_of(markers), markers["position"]
    inside = (chromosomes == found[1].upper()).to_numpy()
    if not inside.any():
        raise InputError(f"No marker is on chromosome {quoted(found[1])}. Choose from {listed(chromosomes.unique())}.")
    if found[2]:
        ends = positions[inside].min(), positions[inside].max()
        inside = inside & positions.between(*(int(end.replace(",", "")) for end in found.groups()[1:])).to_numpy()
        if not inside.any():
            raise InputError(
                f"No marker is in {option('region', region)}. Choose positions from {ends[0]:.0f} to {ends[1]:.0f}."
            )
    warn(f"{option('region')} keeps {inside.sum():,} of {counted(len(markers), 'marker')}.", FileNote)
    return inside
