"""A file's table with samples in rows: their names recognised, and kept out of the predictors."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bsdb_glmnet.data.categories import DRESSED_NUMBER
from bsdb_glmnet.errors import FileWarning, InputError, warn
from bsdb_glmnet.files.formats import Dialect, Source
from bsdb_glmnet.files.grid import require_distinct
from bsdb_glmnet.files.numbers import convert_numbers
from bsdb_glmnet.phrasing import listed, quoted, suggestion

# What R, readr and pandas call row names once they have been saved and read again.
_SAVED_INDEX = re.compile(r"|Unnamed: \d+(\.\d+)?|\.\.\.1|row\.?names?|__index_level_0__", re.IGNORECASE)
_COUNTER = re.compile(r"X(\.\d+)?|V1|level_0|(?i:index|row|rowid|obs|no\.?|nr\.?|#)")
IDENTIFIER = re.compile(
    r"(sample|subject|patient|participant|individual|case|record|person)([ _.-]?(id|no|nr|number|name))?"
    r"|[fi]?id|.*[ _.-]id",
    re.IGNORECASE,
)
_TOTAL = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)


@dataclass(frozen=True)
class Samples:
    """`frame` is indexed by sample name if `named`, and otherwise by place in the file."""

    frame: pd.DataFrame
    named: bool
    name: str


def _folded(label: object) -> str:
    return unicodedata.normalize("NFC", str(label)).strip().casefold()


def matches(wanted: str, names: Iterable[str]) -> list[str]:
    """The name itself, or else those that differ from it in letter case alone."""
    names = list(names)
    return [wanted] if wanted in names else [name for name in names if _folded(name) == _folded(wanted)]


def resolve(wanted: str, names: Iterable[str], flag: str) -> str:
    names = list(names)
    found = matches(wanted, names)
    if len(found) > 1:
        raise InputError(f"{quoted(wanted)} in {flag} could be {listed(found)}. Give it in the exact letter case.")
    if not found:
        raise InputError(f"Unknown name {quoted(wanted)} in {flag}. {suggestion(wanted, names)}")
    return found[0]


def _transposed(source: Source, identifier: str | None, drop: list[str]) -> pd.DataFrame:
    """Features in rows become columns, and the header becomes the column "" of sample names."""
    frame = source.frame
    features = frame.columns[0] if identifier is None else resolve(identifier, frame.columns, "--id")
    if identifier is None and features != "" and pd.to_numeric(frame[features], errors="coerce").mod(1).gt(0).any():
        raise InputError(
            f"With --transpose, the first column of {source.name} must name the features, or --id another."
        )
    names = pd.Index(frame[features].map(str), dtype=object)
    if (names == "").any():
        raise InputError(f"The feature in {frame.index[names == ''][0]} of {source.name} has no name. Give it one.")
    require_distinct(names, source.name, "feature")
    annotations = [name for wanted in drop for name in matches(wanted, frame.columns)]
    body = frame.drop(columns=[features, *annotations, ""], errors="ignore")
    cells = np.column_stack([body.columns.to_numpy(dtype=object), body.to_numpy(dtype=object).T])
    turned = pd.DataFrame(cells, body.columns, names.insert(0, ""), dtype=object)
    return turned if source.is_text else turned.infer_objects()


def _is_identifier(name: str, column: pd.Series) -> bool:
    if _SAVED_INDEX.fullmatch(name):
        return True
    if column.dtype.kind in "iuf":
        if not (IDENTIFIER.fullmatch(name) or _COUNTER.fullmatch(name)):
            return False
        whole = bool((column % 1 == 0).all()) and column.is_unique
        return whole and (bool(IDENTIFIER.fullmatch(name)) or column.is_monotonic_increasing)
    if column.dtype.kind != "O" or not column.is_unique or column.isna().any():
        return False
    numeric = sum(bool(DRESSED_NUMBER.fullmatch(str(cell))) for cell in column)
    return bool(IDENTIFIER.fullmatch(name)) or 2 * numeric < len(column)


def _identifiers(frame: pd.DataFrame, given: str | None, keep: set[str]) -> list[str]:
    """The columns that label the rows, with the one that names the samples first."""
    candidates = [
        name
        for name, dtype in frame.dtypes.items()
        if name != given and _folded(name) not in keep
        and (dtype.kind == "O" or any(form.fullmatch(name) for form in (_SAVED_INDEX, _COUNTER, IDENTIFIER)))
    ]  # fmt: skip
    found = [name for name in candidates if _is_identifier(name, frame[name])]
    # Names before numbers, and a real header before a saved index.
    found.sort(key=lambda name: (frame[name].dtype.kind != "O", not IDENTIFIER.fullmatch(name)))
    return found if given is None else [given, *found]


def samples_of(
    source: Source, dialect: Dialect, transpose: bool, identifier: str | None, drop: list[str], keep: list[str]
) -> Samples:
    """`drop` are left out where they are found, and `keep` are never taken for sample names."""
    require_distinct(source.frame.columns, source.name)
    raw = _transposed(source, identifier, drop) if transpose else source.frame
    given = "" if transpose else None if identifier is None else resolve(identifier, raw.columns, "--id")
    raw = raw.drop(columns=[name for wanted in drop for name in matches(wanted, raw.columns) if name != given])
    frame = raw.drop(columns=[name for name in {given, ""} if name in raw.columns])
    if source.is_text:
        frame = convert_numbers(frame, dialect.decimal, dialect.na, source.separator)
    elif dialect.na:
        frame = frame.mask(frame.astype(str).isin(dialect.na) | frame.isin(pd.to_numeric(dialect.na, errors="coerce")))
    if "" in raw.columns and given != "":
        numbered = raw[""].map(str).str.fullmatch(r"\d+").all()
        frame = pd.concat([raw[""].astype(float if numbered else object), frame], axis=1)
    labels = _identifiers(frame, given, set(map(_folded, keep)))
    if not labels:
        return Samples(frame, False, source.name)

    names = pd.Index(raw[labels[0]].map(lambda cell: str(cell).removesuffix(".0")), dtype=object)
    if len(names) and _TOTAL.fullmatch(names[-1]):
        raise InputError(f"{source.name} ends with {quoted(names[-1])}, which is not a sample. Remove it.")
    if recognised := [name for name in labels if name != given]:
        which = " and ".join(f"column {quoted(name)}" if name else "the unnamed first column" for name in recognised)
        warn(
            f"In {source.name}, {which} holds sample names or row numbers, and is not a predictor. "
            "--id names such a column.",
            FileWarning,
        )
    return Samples(frame.drop(columns=labels, errors="ignore").set_axis(names), True, source.name)


def matched(features: Samples, responses: Samples) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both tables on the samples that they share, in the order of `features`."""
    for table in (features, responses):
        if not table.named:
            raise InputError(f"No sample names were found in {table.name} to match on. Name their column with --id.")
        require_distinct(table.frame.index, table.name, "sample")
    ours, theirs = features.frame.index, responses.frame.index
    shared = ours.intersection(theirs, sort=False)
    if shared.empty:
        raise InputError(
            f"No sample is in both files: {features.name} has {listed(ours, 3)}, and {responses.name} has "
            f"{listed(theirs, 3)}. Check --id, and --transpose if features are in rows."
        )
    for table in (features, responses):
        if len(alone := table.frame.index.difference(shared, sort=False)):
            warn(f"Unmatched samples of {table.name} are left out ({len(alone)}): {listed(alone)}.", FileWarning)
    return features.frame.loc[shared], responses.frame.loc[shared]
