"""A file's table with samples in rows: their names recognised, and kept out of the predictors."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from bsdb_glmnet.data.tables.advice import typed
from bsdb_glmnet.data.tables.categories import DRESSED_NUMBER
from bsdb_glmnet.errors import FileWarning, warn
from bsdb_glmnet.files.dialect import Dialect, Request, flag
from bsdb_glmnet.files.frames import Frame, Source, TextFrame
from bsdb_glmnet.files.layouts.features_in_rows import features_as_columns
from bsdb_glmnet.files.names import among, folded, require_distinct, resolve
from bsdb_glmnet.files.samples.repeats import REMEDY, values_without_repeats
from bsdb_glmnet.files.text.header import without_subheaders
from bsdb_glmnet.files.text.numbers import is_word, values_of
from bsdb_glmnet.phrasing import listed, quoted

# What R, readr and pandas call row names once they have been saved and read again.
_SAVED_INDEX = re.compile(r"|Unnamed: \d+(\.\d+)?|\.\.\.1|row\.?names?|__index_level_0__", re.IGNORECASE)
_COUNTER = re.compile(r"X(\.\d+)?|V1|level_0|(?i:index|row|rowid|obs|no\.?|nr\.?|#)")
IDENTIFIER = re.compile(
    r"(sample|subject|patient|participant|individual|case|record|person)([ _.-]?(id|no|nr|number|name))?"
    r"|#?(sample ?|[efiprsu]|pt|pat|hh|u?subj)?id|f\.eid|seqn|mrn|.*[ _.-]id|(?-i:.*[a-z]I[Dd])",
    re.IGNORECASE,
)
_ANY_LABEL = re.compile(f"(?i:{_SAVED_INDEX.pattern}|{IDENTIFIER.pattern})|{_COUNTER.pattern}")


@dataclass(frozen=True)
class Samples:
    """`frame` is indexed by sample name if there are `namings`, and otherwise by place in the file.

    `namings` are the ways in which the file names its samples, with the index first. `known` are all the names that
    an option could mean, also of what was left out, and `traits` those that the file offers beside its table.
    """

    frame: pd.DataFrame
    name: str
    namings: list[pd.Index]
    known: list[str]
    traits: list[str]
    value_labels: Mapping[str, Mapping[Any, str]]
    is_turned: bool

    def leaving_out(self, samples: Collection[object]) -> str:
        """The option that does so."""
        return typed("--drop" if self.is_turned else "--drop-samples", samples)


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


def _identifiers(table: pd.DataFrame, keep: Collection[str]) -> list[str]:
    """The columns that label the rows, with the one that names the samples first."""
    kept, names = set(map(folded, keep)), table.columns.tolist()
    kinds = zip(names, table.dtypes.tolist(), map(_ANY_LABEL.fullmatch, names), strict=True)
    candidates = [name for name, dtype, known in kinds if (known or dtype.kind == "O") and folded(name) not in kept]
    found = [name for name in candidates if _is_identifier(name, table[name])]
    # Names before numbers, and a real header before a saved index.
    return sorted(found, key=lambda name: (table[name].dtype.kind != "O", not IDENTIFIER.fullmatch(name)))


def _naming(cells: Collection[object], title: str) -> pd.Index:
    return pd.Index([str(cell).removesuffix(".0") for cell in cells], dtype=object, name=title)


def _sample_rows(source: Source, unwanted: Collection[str]) -> tuple[Frame, Collection[str]]:
    """The rows that may be samples, and the `unwanted` ones that are still among them.

    Those named by their line or first word go now, before their cells can spoil a column of numbers.
    """
    frame = source.frame
    if not isinstance(frame, TextFrame):
        return frame, unwanted
    if unwanted:
        first = frame.get(frame.columns[0])
        gone = frame.index.isin(unwanted) | pd.Index(first).isin(list(filter(is_word, unwanted)))
        found = {*frame.index[gone], *first[gone]}
        unwanted = [name for name in unwanted if name not in found]
        frame = frame.keep(~gone)
    return without_subheaders(frame, source.name), unwanted


def _values(frame: Frame, source: Source, dialect: Dialect, request: Request, given: str | None) -> pd.DataFrame:
    """The columns that are not left out, and the traits that options name."""
    header = frame.columns
    aside = header.isin(source.reserved) & ~among(request.keep, header)
    gone = among(request.drop, header) | header.isin([given, ""])
    if (aside & ~gone).any():
        warn(
            f"In {source.name}, {listed(header[aside & ~gone])} describe the samples, and are not predictors.",
            FileWarning,
        )
    gone |= aside
    if request.repeated is None:
        require_distinct(header, source.name, "feature" if request.transpose else "column", REMEDY, gone)
    table = values_without_repeats(frame.keep(columns=~gone), dialect, request.repeated, source.name)
    if source.decode:
        table = source.decode(table, source.name)
    if source.traits is not None and request.transpose == (source.feature_column is not None):
        wanted = among([name for name in request.keep if name not in header], source.traits.columns)
        traits = values_of(source.traits.keep(columns=wanted), dialect)
        table = pd.concat([table, traits.reindex(table.index)], axis=1) if wanted.any() else table
    if "" in header and given != "":
        names = pd.Series(frame.get(""), frame.index, dtype=object, name="")
        table = pd.concat([names.astype(float) if all(map(str.isdecimal, names)) else names, table], axis=1)
    return table


def _namings(frame: Frame, table: pd.DataFrame, source: Source, labels: list[str], turned: bool) -> list[pd.Index]:
    """Row numbers come first or not at all: two files that agree on nothing else would agree on those."""
    namings = [_naming(frame.index, "")] if turned else []
    if source.namings is not None and turned == (source.feature_column is not None):
        namings += [_naming(names.reindex(frame.index), title) for title, names in source.namings.items()]
    for label in labels:
        if not namings or table[label].dtype.kind == "O":
            namings.append(_naming(frame.get(label, table[label]), label))
    return namings


def samples_of(source: Source, dialect: Dialect, request: Request, others: Collection[str] | None = None) -> Samples:
    """`others` are the samples of a second file, if there is one."""
    unwanted: Collection[str] = request.drop_samples
    if request.transpose:
        frame, given = features_as_columns(source, request, others), None
    else:
        frame, unwanted = _sample_rows(source, unwanted)
        given = None if request.identifier is None else resolve(request.identifier, frame.columns, flag("id"))
    table = _values(frame, source, dialect, request, given)
    labels = _identifiers(table, request.keep)
    if labels:
        which = " and ".join(f"column {quoted(name)}" if name else "the unnamed first column" for name in labels)
        warn(
            f"In {source.name}, {which} holds sample names or row numbers, and is not a predictor. "
            f"{flag('id')} names such a column.",
            FileWarning,
        )
    if given is None:
        namings = _namings(frame, table, source, labels, request.transpose)
    else:
        namings = [_naming(frame.get(given), given)]
    table = table.drop(columns=labels) if labels else table
    table.index = namings[0].rename(None) if namings else table.index
    if unwanted:
        names = table.index.map(str)
        kept = ~names.isin([resolve(name, names, "--drop-samples") for name in unwanted])
        table, namings = table[kept], [naming[kept] for naming in namings]
    offered = source.traits if request.transpose == (source.feature_column is not None) else None
    traits = [] if offered is None else offered.columns.tolist()
    known = [*traits, *frame.columns.tolist(), *(source.frame.columns.tolist() if request.transpose else ())]
    return Samples(table, source.name, namings, known, traits, source.value_labels, request.transpose)
