"""Whether the other columns of two files bear out their join."""

from collections.abc import Iterable
from itertools import product

import numpy as np
import pandas as pd

from bsdb_glmnet.data.tables.advice import typed
from bsdb_glmnet.errors import FileWarning, InputError, warn
from bsdb_glmnet.files.names import SAVED_INDEX, folded
from bsdb_glmnet.files.samples.table import Numbering, Samples
from bsdb_glmnet.phrasing import counted, quoted

_SEARCHED = 30  # columns at each end of a table, for one that names the samples under an unusual header
_COMPARED = 50  # shared columns; the two files may be the same wide table
_ROUNDING = 0.01  # of a column's spread
_NEARLY_ALL = 0.9
_SHOWN = 3


def _columns(table: Samples, places: Iterable[int]) -> list[pd.Series]:
    labels = [column for name, column in table.labels.items() if not SAVED_INDEX.fullmatch(name)]
    return [*labels, *(table.frame.iloc[:, place] for place in places)]


def _disagreements(ours: pd.Series, theirs: pd.Series) -> int:
    """Two files may round differently, and one may spell out what the other codes."""
    both = ours.notna().to_numpy() & theirs.notna().to_numpy()
    a, b = (column.to_numpy()[both] for column in (ours, theirs))
    if ours.dtype.kind in "biuf" and theirs.dtype.kind in "biuf":
        a, b = a.astype(float), b.astype(float)
        if not (np.isfinite(a).all() and np.isfinite(b).all()) or not ((a % 1).any() or (b % 1).any()):
            return int((a != b).sum())
        return int((np.abs(a - b) > _ROUNDING * np.ptp(a)).sum())
    pairs = pd.DataFrame({"a": a, "b": b}, dtype=object).map(lambda cell: folded(cell).removesuffix(".0"))
    if set(pairs["a"]).isdisjoint(pairs["b"]) and not pairs["a"].is_unique:
        return len(pairs) - int(pairs.value_counts().groupby("a").max().sum())
    return int((pairs["a"] != pairs["b"]).sum())


def _possible_names(table: Samples) -> list[pd.Series]:
    width = table.frame.shape[1]
    ends = _columns(table, [place for place in range(width) if min(place, width - 1 - place) < _SEARCHED])
    numbers = [each.astype(float) for each in ends if each.dtype.kind in "iuf"]
    return [each for each in numbers if each.is_unique and (each % 1 == 0).all()]


def _are_rivals(ours: pd.Series, theirs: pd.Series) -> bool:
    """Whether two columns number the same samples, but pair them in another way."""
    return ours.isin(theirs).mean() >= _NEARLY_ALL and _disagreements(ours, theirs) > 0


def _shared(features: Samples, responses: Samples, response: list[str]) -> list[tuple[pd.Series, pd.Series]]:
    keys = [[folded(name) for name in table.frame.columns] for table in (features, responses)]
    common = set(keys[0]).intersection(keys[1]) - set(map(folded, response))
    ours, theirs = (
        {folded(each.name): each for each in _columns(table, np.flatnonzero(pd.Index(own).isin(common))[:_COMPARED])}
        for table, own in zip((features, responses), keys, strict=True)
    )
    return [(column, theirs[key]) for key, column in ours.items() if key in theirs]


def _refusal(features: Samples, responses: Samples, ours: pd.Series, theirs: pd.Series) -> InputError:
    which, options = f"their column {quoted(ours.name)} says", typed("--id", [ours.name])
    if ours.name != theirs.name:
        which = f"their columns {quoted(ours.name)} and {quoted(theirs.name)} say"
        options += " " + typed("--response-id", [theirs.name])
    remedy = "Give both files a column of sample names."
    if ours.is_unique and theirs.is_unique and ours.isin(theirs).any():
        remedy = f"If that names the samples, pass {options}; otherwise give both files a column that does."
    return InputError(
        f"{features.name} and {responses.name} could be matched only on row numbers, and {which} that their rows "
        f"are not the same samples. {remedy}"
    )


def check_agreement(features: Samples, responses: Samples, namings: list[Numbering], response: list[str]) -> None:
    """Of tables whose rows are paired. Any disagreement overrules row numbers; it only casts doubt on names."""
    shared = _shared(features, responses, response)
    differing = [(*pair, count) for pair in shared if (count := _disagreements(*pair))]
    is_confirmed = not differing and any(ours.is_unique for ours, _ in shared)
    if any(each.is_index for each in namings) and not is_confirmed:
        candidates = product(_possible_names(features), _possible_names(responses))
        rivals = [pair for pair in candidates if pair[1].name not in response and _are_rivals(*pair)]
        if against := sorted(rivals, key=lambda pair: pair[0].name != pair[1].name) or differing:
            raise _refusal(features, responses, *against[0][:2])
    for ours, theirs, count in differing[:_SHOWN]:
        if any(each.counts for each in namings) and ours.is_unique and _are_rivals(ours, theirs):
            raise _refusal(features, responses, ours, theirs)
        warn(
            f"{features.name} and {responses.name} disagree on {quoted(ours.name)} for {counted(count, 'sample')}. "
            "Check that a name is the same sample in both.",
            FileWarning,
        )
    if any(each.is_index and each.counts for each in namings) and not is_confirmed:
        warn(
            f"{features.name} and {responses.name} are matched on row numbers, which is right only if both list the "
            "samples in one order. Name a column of sample names with --id, if there is one.",
            FileWarning,
        )
