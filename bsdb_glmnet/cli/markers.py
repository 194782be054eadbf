"""A genotype file's markers on their way into the predictors."""

import re
from typing import Any

import pandas as pd

from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.cli.relatives import COMPUTED, from_markers
from bsdb_glmnet.errors import FileWarning, InputError, warn
from bsdb_glmnet.files.genotypes.counts import AlleleCounts, announce_sex_chromosomes
from bsdb_glmnet.files.genotypes.filters import in_region, usable_markers
from bsdb_glmnet.files.genotypes.study import Genotypes
from bsdb_glmnet.files.names import among
from bsdb_glmnet.files.samples.table import Samples
from bsdb_glmnet.parallel import Runner
from bsdb_glmnet.phrasing import listed

_SEX = re.compile(r"(?<![a-z])(sex|gender|(fe)?male)(?![a-z])", re.IGNORECASE)


def genotypes_in(table: Samples, unwanted: list[str]) -> AlleleCounts | None:
    """Those of the samples that are left in `table`."""
    genotypes = table.source.genotypes
    if genotypes is None:
        return None
    genotypes = genotypes.of_samples(table.source.frame.index.get_indexer(table.rows))
    return genotypes.keep(~among(unwanted, genotypes.markers.index))


def as_columns(X: pd.DataFrame, genotypes: AlleleCounts, wanted: list[str]) -> tuple[pd.DataFrame, AlleleCounts]:
    """Move the few markers that options use in another way, such as categories, among the ordinary columns."""
    named = among(wanted, genotypes.markers.index)
    return pd.concat([X, genotypes.keep(named).table(X.index).astype(float)], axis=1), genotypes.keep(~named)


def with_markers(
    X: pd.DataFrame, Y: pd.DataFrame, genotypes: AlleleCounts, given: dict[str, Any], named: list[str]
) -> tuple[Genotypes, Floats | None]:
    """X with the markers that pass the filters after its own columns, and their kinship if it is wanted.

    `named` ones may be rare, or outside the region.
    """
    names = genotypes.markers.index
    if len(twins := X.columns[names.get_indexer(X.columns.astype(object)) >= 0]):
        raise InputError(f"{listed(twins)} is both a marker and a column about the samples. Rename one.")
    judged = Y.notna().any(axis=1).to_numpy()
    runner = Runner(given.get("n_jobs"), "auto" if given.get("progress") is None else given["progress"])
    with runner.phase("Reading the markers", len(X) * len(names)):
        usable = usable_markers(genotypes, judged, given["max_missing"], given["maf"], among(named, names))
        tested = in_region((kept := genotypes.keep(usable)).markers, region := given.get("region"))
        kinship = from_markers(kept, tested, region) if given.get("kinship") in COMPUTED else None
    kept = kept.keep(tested | among(named, kept.markers.index))
    announce_sex_chromosomes(kept.markers, any(map(_SEX.search, X.columns)))
    gaps = X.select_dtypes("number")[judged].isna()
    if given.get("missing") == "mean" and gaps.any(axis=None):
        lacking = gaps.index[gaps.any(axis=1)]
        warn(
            f"--missing mean also fills the gaps in {listed(gaps.columns[gaps.any()])}, where PLINK would leave the "
            f"samples out ({len(lacking):,}): {listed(lacking, 3)}. To do that, name them in --drop-samples.",
            FileWarning,
        )
    return Genotypes(kept, X[[]], X), kinship
