"""--kinship: a matrix for the samples that are fitted."""

from itertools import product

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats
from bsdb_glmnet.data.tables.kinship import FROM_COLUMNS
from bsdb_glmnet.errors import InputError
from bsdb_glmnet.files.genotypes.counts import AlleleCounts
from bsdb_glmnet.files.genotypes.study import marker_kinship
from bsdb_glmnet.files.kinship import read_kinship
from bsdb_glmnet.files.samples.table import Samples
from bsdb_glmnet.phrasing import counted, listed

COMPUTED = ("markers", FROM_COLUMNS)


def from_markers(genotypes: AlleleCounts, tested: Bools, region: str | None) -> Floats:
    """A region's own markers are left out, or they would absorb its effects."""
    if region is not None and tested.all():
        raise InputError(
            "--region holds every marker, and leaves none for --kinship markers. Give the whole genome as FILE, or "
            "a matrix as --kinship."
        )
    return marker_kinship(genotypes if region is None else genotypes.keep(~tested))


def from_file(path: str, whole: Samples, fitted: Samples) -> Floats:
    """For the samples of FILE that are `fitted`. A matrix without names has those of the `whole` file, in its order."""
    file, count = read_kinship(path), len(fitted.frame)
    if not file.namings:
        order = whole.rows if whole.is_turned else whole.source.frame.index
        if len(file.matrix) != len(order):
            raise InputError(
                f"{file.name} has {len(file.matrix):,} rows and no names, and {whole.name} has "
                f"{counted(len(order), 'sample')}. Give the matrix of all those samples, or one with their names."
            )
        places = order.get_indexer(fitted.rows)
        return file.matrix[np.ix_(places, places)]
    if not fitted.namings:
        raise InputError(f"{whole.name} has no sample names to match {file.name} on. Name their column with --id.")
    pairs = [(ours, theirs) for ours, theirs in product(fitted.namings, file.namings) if theirs.is_unique]
    if not pairs:
        raise InputError(f"{file.name} names some samples twice. Give each once.")
    ours, theirs = max(pairs, key=lambda pair: pair[0].astype(str).unique().isin(pair[1]).sum())
    if ((places := theirs.get_indexer(ours.astype(str))) < 0).any():
        raise InputError(
            f"{file.name} lacks {(places < 0).sum():,} of the {count:,} samples: {listed(ours[places < 0])}. It has "
            f"{listed(theirs, 3)}. Make the names alike, or leave those out with --drop-samples."
        )
    return file.matrix[np.ix_(places, places)]
