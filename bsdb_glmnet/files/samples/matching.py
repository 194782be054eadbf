"""Two files' tables, joined on the names of their samples."""

from itertools import product

import pandas as pd

from bsdb_glmnet.errors import FileWarning, InputError, warn
from bsdb_glmnet.files.names import require_distinct
from bsdb_glmnet.files.samples.table import Samples
from bsdb_glmnet.phrasing import listed, quoted


def _common_namings(features: Samples, responses: Samples) -> tuple[pd.Index, pd.Index]:
    """Each file's first naming, unless only others agree, as when one has both patients and their samples."""
    for table, option in ((features, "--id"), (responses, "--response-id")):
        if not table.namings:
            raise InputError(
                f"No sample names were found in {table.name} to match on. Name their column with {option}."
            )
    pairs = [pair for pair in product(features.namings, responses.namings) if pair[0].isin(pair[1]).any()]
    if not pairs:
        raise InputError(
            f"No sample is in both files: {features.name} has {listed(features.namings[0], 3)}, and {responses.name} "
            f"has {listed(responses.namings[0], 3)}. Check --id and --response-id, and --transpose if features are "
            "in rows."
        )
    chosen = next((pair for pair in pairs if pair[0].is_unique and pair[1].is_unique), pairs[0])
    for table, names in zip((features, responses), chosen, strict=True):
        require_distinct(names, table.name, "sample")
        if names is not table.namings[0]:
            warn(f"The samples of {table.name} were matched on {quoted(names.name)}.", FileWarning)
    return chosen


def matched(features: Samples, responses: Samples) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both tables on the samples that they share, in the order and under the names of `features`."""
    ours, theirs = _common_namings(features, responses)
    for table, own, other in ((features, ours, theirs), (responses, theirs, ours)):
        if len(alone := own[~own.isin(other)]):
            warn(f"Unmatched samples of {table.name} are left out ({len(alone)}): {listed(alone)}.", FileWarning)
    places = theirs.get_indexer(ours)
    shared = places >= 0
    X = features.frame if shared.all() else features.frame[shared]
    return X, responses.frame.iloc[places[shared]].set_axis(X.index)
