"""Several files' tables, joined on the names of their samples."""

from itertools import product

import numpy as np
import pandas as pd

from bsdb_glmnet.arrays import Ints
from bsdb_glmnet.errors import FileNote, FileWarning, InputError, warn
from bsdb_glmnet.files.names import IDENTIFIER, REPLICATES, require_distinct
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
            for title in filter(IDENTIFIER.fullmatch, table.frame.columns):
                names = pd.Index(table.frame[title].dropna())
                if 2 * names.nunique() > len(names) or title.lower() == "sample":
                    require_distinct(names, table.name, "sample", REPLICATES)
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
                f"{features.name} is {quoted(twin)} of {responses.name}. Check that they are the same samples.",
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
        require_distinct(names, table.name, "sample", REPLICATES)
        if names.name != table.namings[0].name:
            warn(f"The samples of {table.name} were matched on {quoted(names.name)}.", FileNote)
    return chosen


def _announce_other_families(first: Samples, second: Samples) -> None:
    """PLINK matches on FID too. A FID of 0, or one that only repeats the IID, says nothing."""
    namings = [{naming.name: naming for naming in table.namings} for table in (first, second)]
    if all("FID_IID" in each for each in namings):
        differ = namings[0]["FID_IID"] != namings[1]["FID_IID"]
        for each in namings:
            differ &= (each["FID_IID"] != "0_" + each["IID"]) & (each["FID_IID"] != each["IID"] + "_" + each["IID"])
        if differ.any():
            warn(
                f"{first.name} and {second.name} are matched on IID, but give {listed(namings[0]['IID'][differ], 3)} "
                "another FID, so PLINK would not match them. Check that they are the same samples.",
                FileWarning,
            )


def _places(features: Samples, responses: Samples, response: list[str]) -> Ints:
    """Where `responses` has each sample of `features`, or -1."""
    ours, theirs = _common_namings(features, responses)
    places: Ints = theirs.get_indexer(ours)
    first, second = features.keep(places >= 0), responses.keep(places[places >= 0])
    check_agreement(first, second, [features.numbering(ours), responses.numbering(theirs)], response)
    _announce_other_families(first, second)
    is_subset = len(first.frame) == min(len(ours), len(theirs))  # otherwise some names may be misspelled
    for table, other, own, alone in (
        (features, responses, ours, places < 0),
        (responses, features, theirs, ~theirs.isin(ours)),
    ):
        if alone.any():
            warn(
                f"Unmatched samples of {table.name} are left out ({alone.sum()}): {listed(own[alone])}. "
                + (f"They are not in {other.name}." if is_subset else f"Check how {other.name} spells their names."),
                FileNote if is_subset else FileWarning,
            )
    return places


def matched(features: Samples, others: list[Samples], response: list[str]) -> tuple[Samples, list[pd.DataFrame]]:
    """All tables on the samples that they share, in the order and under the names of `features`."""
    places = np.array([_places(features, table, response) for table in others])
    shared = (places >= 0).all(axis=0)
    if not shared.any():
        raise InputError(
            f"No sample of {features.name} is in all of {', '.join(table.name for table in others)}. Each "
            "--response-file adds columns. If they hold different samples, put their rows in one file."
        )
    first = features.keep(shared)
    return first, [
        table.frame.iloc[own[shared]].set_axis(first.frame.index) for table, own in zip(others, places, strict=True)
    ]
