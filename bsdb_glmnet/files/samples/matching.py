"""Two files' tables, joined on the names of their samples."""

from itertools import product

import numpy as np
import pandas as pd

from bsdb_glmnet.arrays import Ints
from bsdb_glmnet.errors import FileWarning, InputError, warn
from bsdb_glmnet.files.names import require_distinct
from bsdb_glmnet.files.samples.affixes import without_affixes
from bsdb_glmnet.files.samples.agreement import check_agreement
from bsdb_glmnet.files.samples.table import Samples
from bsdb_glmnet.phrasing import listed, quoted

_FLAGS = ("--", "--response-")


def _no_match(features: Samples, responses: Samples) -> InputError:
    """With the remedy that the other names in the two files suggest."""
    tables = (features, responses)
    for table, other, prefix in zip(tables, tables[::-1], _FLAGS, strict=True):
        if any(table.frame.columns.isin(names).sum() > 1 for names in other.namings):
            way, remedy = ("rows", "Leave out") if table.is_turned else ("columns", "Pass")
            return InputError(f"{table.name} has the samples of {other.name} in its {way}. {remedy} {prefix}transpose.")
    for table, prefix in zip(tables, _FLAGS, strict=True):
        if not table.namings:
            return InputError(
                f"No sample names were found in {table.name} to match on. Name their column with {prefix}id."
            )
    return InputError(
        f"No sample is in both files: {features.name} has {listed(features.namings[0], 3)}, and {responses.name} "
        f"has {listed(responses.namings[0], 3)}. Name the columns that agree with --id and --response-id, or make "
        "the names alike."
    )


def _by_stems(features: Samples, responses: Samples) -> tuple[pd.Index, pd.Index]:
    """Never against row numbers, which 'S1' would match."""
    for ours, theirs in product(features.namings, responses.namings):
        if any(each.is_index and each.counts for each in (features.numbering(ours), responses.numbering(theirs))):
            continue
        if stems := without_affixes(ours, theirs):
            place = int(np.argmax(stems[0].isin(stems[1])))
            twin = theirs[stems[1] == stems[0][place]][0]
            warn(
                f"Samples are matched in spite of a prefix or ending that they share: {quoted(ours[place])} of "
                f"{features.name} is {quoted(twin)} of {responses.name}.",
                FileWarning,
            )
            return stems
    raise _no_match(features, responses)


def _common_namings(features: Samples, responses: Samples) -> tuple[pd.Index, pd.Index]:
    """Each file's first naming, unless only others agree, as when one has both patients and their samples."""
    pairs = [pair for pair in product(features.namings, responses.namings) if pair[0].isin(pair[1]).any()]
    pairs = pairs or [_by_stems(features, responses)]
    chosen = next((pair for pair in pairs if pair[0].is_unique and pair[1].is_unique), pairs[0])
    for table, names in zip((features, responses), chosen, strict=True):
        require_distinct(names, table.name, "sample")
        if names.name != table.namings[0].name:
            warn(f"The samples of {table.name} were matched on {quoted(names.name)}.", FileWarning)
    return chosen


def matched(features: Samples, responses: Samples, response: list[str]) -> tuple[Samples, pd.DataFrame]:
    """Both tables on the samples that they share, in the order and under the names of `features`."""
    ours, theirs = _common_namings(features, responses)
    places: Ints = theirs.get_indexer(ours)
    first, second = features.keep(places >= 0), responses.keep(places[places >= 0])
    check_agreement(first, second, [features.numbering(ours), responses.numbering(theirs)], response)
    for table, own, other in ((features, ours, theirs), (responses, theirs, ours)):
        if len(alone := own[~own.isin(other)]):
            warn(f"Unmatched samples of {table.name} are left out ({len(alone)}): {listed(alone)}.", FileWarning)
    return first, second.frame.set_axis(first.frame.index)
