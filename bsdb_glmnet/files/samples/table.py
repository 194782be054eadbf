"""A file's table with samples in rows: their names recognised, and kept out of the predictors."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from bsdb_glmnet.data.tables.advice import typed
from bsdb_glmnet.data.tables.categories import DRESSED_NUMBER
from bsdb_glmnet.errors import FileNote, FileWarning, warn
from bsdb_glmnet.files.dialect import Dialect, Request, flag, is_about_response_file
from bsdb_glmnet.files.frames import Frame, Source, TextFrame
from bsdb_glmnet.files.layouts.features_in_rows import features_as_columns
from bsdb_glmnet.files.names import (
    COUNTER,
    IDENTIFIER,
    REPLICATES,
    SAVED_INDEX,
    among,
    folded,
    matches,
    require_distinct,
    resolve,
)
from bsdb_glmnet.files.samples.calls import with_missing_calls
from bsdb_glmnet.files.samples.repeats import REMEDY, values_without_repeats
from bsdb_glmnet.files.text.header import without_subheaders
from bsdb_glmnet.files.text.numbers import is_word, values_of
from bsdb_glmnet.phrasing import listed, quoted

_ANY_LABEL = re.compile(f"(?i:{SAVED_INDEX.pattern}|{IDENTIFIER.pattern})|{COUNTER.pattern}")


@dataclass(frozen=True)
class Numbering:
    """How far sample names that no option chose may be mere row numbers."""

    is_index: bool  # numbers under the header that R or pandas gives its own
    counts: bool  # from 0 or 1, without a gap


@dataclass(frozen=True)
class Samples:
    """`frame` is indexed by sample name if there are `namings`, and otherwise by place in the file.

    `namings` are the ways in which the file names its samples, with the index first. `labels` are the columns that
    were set aside as such, and `rows` has each sample's label in the source's frame. `known` are all the names that
    an option could mean, also of what was left out, and `traits` those that the file offers beside its table.
    """

    frame: pd.DataFrame
    source: Source
    namings: list[pd.Index]
    labels: pd.DataFrame
    rows: pd.Index
    known: list[str]
    traits: list[str]
    is_turned: bool
    is_named_by_user: bool

    @property
    def name(self) -> str:
        return self.source.name

    def keep(self, rows: Any) -> "Samples":
        """By position or mask."""
        frame = self.frame if rows.dtype == bool and rows.all() else self.frame.iloc[rows]
        namings = [naming[rows] for naming in self.namings]
        return replace(self, frame=frame, namings=namings, labels=self.labels.iloc[rows], rows=self.rows[rows])

    def numbering(self, naming: pd.Index) -> Numbering:
        if self.is_named_by_user or not all(map(str.isdecimal, naming)):
            return Numbering(False, False)
        numbers = set(map(int, naming))
        counts = min(numbers, default=0) <= 1 and max(numbers, default=0) <= len(numbers)
        is_index = bool(SAVED_INDEX.fullmatch(naming.name) or COUNTER.fullmatch(naming.name))
        return Numbering(is_index and not self.is_turned, counts)

    def leaving_out(self, samples: Collection[object]) -> str:
        """The option that does so."""
        return typed("--drop" if self.is_turned else "--drop-samples", samples)


def _is_identifier(name: str, column: pd.Series) -> bool:
    if SAVED_INDEX.fullmatch(name):
        return True
    if column.dtype.kind in "iuf":
        if not (IDENTIFIER.fullmatch(name) or COUNTER.fullmatch(name)):
            return False
        whole = bool((column % 1 == 0).all()) and column.is_unique
        return whole and (bool(IDENTIFIER.fullmatch(name)) or column.is_monotonic_increasing)
    if column.dtype.kind != "O" or not all(map(pd.api.types.is_scalar, column)):
        return False
    if not column.is_unique or column.isna().any():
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

    Those named by their first word go now, before their cells can spoil a column of numbers.
    """
    frame = source.frame
    if not isinstance(frame, TextFrame):
        return frame, unwanted
    if unwanted:
        first = frame.get(frame.columns[0])
        gone = pd.Index(first).isin(list(filter(is_word, unwanted)))
        found = set(first[gone])
        unwanted = [name for name in unwanted if name not in found]
        frame = frame.keep(~gone)
    return frame if source.genotypes is not None else without_subheaders(frame, source.name), unwanted


def _refuse_replicates_in_columns(source: Source, request: Request, others: Collection[str]) -> None:
    """If the header names samples, --repeated would seem to settle its repeats, until the table is turned."""
    header = source.frame.columns
    if header.is_unique:
        return
    lacking = [name for name in request.keep if not matches(name, header)]
    starts_row = request.repeated is None and among(lacking, pd.Index(source.frame.get(header[0]))).any()
    if starts_row or 2 * header.isin(list(others)).sum() > len(header):
        remedy = f"{REPLICATES} Then pass {flag('transpose')}, as the samples are in columns."
        require_distinct(header, source.name, remedy=remedy, ignored=among(request.drop, header) | (header == ""))


def _values(frame: Frame, source: Source, dialect: Dialect, request: Request, given: str | None) -> pd.DataFrame:
    """The columns that are not left out, and the traits that options name."""
    header = frame.columns
    aside = header.isin(source.reserved) & ~among(request.keep, header)
    gone = among(request.drop, header) | header.isin([given, ""])
    is_fam = source.is_plink and source.genotypes is not None  # nobody expects its columns to be predictors
    if (aside & ~gone).any() and not (is_about_response_file() or is_fam):
        warn(
            f"In {source.name}, {listed(header[aside & ~gone])} describe the samples, and are not predictors.",
            FileNote,
        )
    gone |= aside
    if request.repeated is None:
        require_distinct(header, source.name, "feature" if request.transpose else "column", REMEDY, gone)
    table = values_without_repeats(frame.keep(columns=~gone), dialect, request.repeated, source.name)
    table = with_missing_calls(table, among(request.categorical, table.columns), source.name)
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
        _refuse_replicates_in_columns(source, request, others or ())
        frame, unwanted = _sample_rows(source, unwanted)
        given = resolve(request.identifier, frame.columns, flag("id")) if request.identifier else source.sample_column
    table = _values(frame, source, dialect, request, given)
    labels = _identifiers(table, request.keep)
    if labels:
        may_measure = not is_about_response_file() and any(name and table[name].dtype.kind != "O" for name in labels)
        which = " and ".join(f"column {quoted(name)}" if name else "the unnamed first column" for name in labels)
        remedy = f"Confirm that with {flag('id')}, or make it a predictor with --controls or --targets."
        warn(
            f"In {source.name}, {which} holds sample names or row numbers, and is not a predictor. "
            + (remedy if may_measure else f"{flag('id')} names such a column."),
            FileWarning if may_measure else FileNote,
        )
    if given is None:
        namings = _namings(frame, table, source, labels, request.transpose)
    else:
        namings = [_naming(frame.get(given), given)]
    set_aside, table = table[labels], table.drop(columns=labels) if labels else table
    table.index = namings[0].rename(None) if namings else table.index
    offered = source.traits if request.transpose == (source.feature_column is not None) else None
    traits = [] if offered is None else offered.columns.tolist()
    known = [*traits, *frame.columns.tolist(), *(source.frame.columns.tolist() if request.transpose else ())]
    if source.genotypes is not None:
        known += [*source.annotations, *source.genotypes.markers.index.tolist()]
    samples = Samples(
        table, source, namings, set_aside, frame.index, known, traits, request.transpose, given is not None
    )
    names = table.index.map(str)
    return samples.keep(~names.isin([resolve(name, names, "--drop-samples") for name in unwanted]))
