"""Stata, SPSS and SAS files, with their value labels and declared missing values."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from bsdb_glmnet.errors import FileNote, FileWarning, InputError, warn
from bsdb_glmnet.files.dialect import flag
from bsdb_glmnet.files.formats.content import require_room_for_cells
from bsdb_glmnet.files.formats.durations import announce_seconds, timed_columns
from bsdb_glmnet.files.frames import Source, typed_frame
from bsdb_glmnet.phrasing import quoted

READERS = {
    "Stata": "read_dta", "SPSS": "read_sav", "SPSS portable": "read_por", "SAS": "read_sas7bdat",
    "SAS transport": "read_xport",
}  # fmt: skip
_SHOWN = 6
_STATA_TICKS = 1000  # in a second


def _catalog(path: str) -> Path | None:
    """SAS keeps value labels in a file of their own."""
    beside = [Path(path).with_suffix(".sas7bcat"), Path(path).with_name("formats.sas7bcat")]
    return next(filter(Path.is_file, beside), None)


def read_labelled(kind: str, copy: Path, path: str, name: str, encoding: str | None) -> Source:
    """From the unpacked `copy` of `path`. Declared missing values arrive as NaN, and labelled ones as their codes."""
    import pyreadstat

    read = getattr(pyreadstat, READERS[kind])
    options: dict[str, Any] = {"encoding": encoding} if encoding and kind != "SPSS portable" else {}
    try:
        about = read(str(copy), metadataonly=True, **options)[1]
        require_room_for_cells((about.number_rows or 0) * about.number_columns, name)
        data, about = read(str(copy), **options)
        labels = about.variable_value_labels
        if len(timed := data.columns[timed_columns(data)]):  # as times of day, they start again after 24 hours
            stored = read(str(copy), disable_datetime_conversion=True, **options)[0]
            data[timed] = stored[timed] / (_STATA_TICKS if kind == "Stata" else 1)
            announce_seconds(timed, name)
        if kind == "SAS" and (catalog := _catalog(path)):
            formats = pyreadstat.read_sas7bcat(str(catalog), **options)[1].value_labels
            labels = {column: formats[form] for column, form in about.variable_to_label.items() if form in formats}
            warn(f"The value labels of {name} were taken from {quoted(str(catalog))}.", FileNote)
    except MemoryError:
        raise
    except Exception as error:  # older pyreadstat does not export all its errors
        about_text = isinstance(error, UnicodeError) or "encoding" in str(error)
        remedy = f"Name that of its text, as in {flag('encoding')} cp1252." if about_text else "Save it again."
        raise InputError(f"{name} is not a readable {kind} file ({error}). {remedy}") from error
    return Source(typed_frame(data.infer_objects()), name, value_labels=labels)


def _code(value: Any) -> str:
    return str(value).removesuffix(".0")


def _announce(described: dict[str, dict[Any, str]], message: str) -> None:
    def labels(own: dict[Any, str]) -> str:
        shown = [f"{_code(code)} is {quoted(label)}" for code, label in own.items()]
        return ", ".join(shown[:_SHOWN] + ["..."] * (len(shown) > _SHOWN))

    if described:
        columns = [f"{quoted(name)} ({labels(own)})" for name, own in described.items()]
        warn(message.format("; ".join(columns[:_SHOWN]) + " and more" * (len(columns) > _SHOWN)), FileWarning)


def _present(column: pd.Series, labels: Mapping[Any, str]) -> tuple[dict[Any, str], bool]:
    """The labels that the column uses, in the order of their codes, and whether each of its values has one."""
    values = sorted(value for value in column.dropna().unique() if value != "")
    own = {value: labels[value] for value in values if value in labels}
    return own, len(own) == len(values)


def with_labels(table: pd.DataFrame, value_labels: Mapping[str, Mapping[Any, str]]) -> pd.DataFrame:
    """A column whose values all have labels becomes a category. One with only some, such as a scale, stays as it is."""
    table, partly = table.copy(deep=False), {}
    for name in table.columns.intersection(list(value_labels)):
        own, whole = _present(table[name], value_labels[name])
        if own and whole:
            uses = Counter(own.values())
            levels = {code: label if uses[label] == 1 else f"{label} ({_code(code)})" for code, label in own.items()}
            table[name] = pd.Categorical(table[name].map(levels), list(levels.values()))
        elif own and table[name].dtype.kind in "iuf":
            partly[name] = own
    _announce(
        partly,
        "Only some values have labels, so these are used as numbers: {}. "
        "Pass a code to --na if it marks missing values, or the column to --categorical.",
    )
    return table


def announce_coded_responses(table: pd.DataFrame, value_labels: Mapping[str, Mapping[Any, str]]) -> None:
    described = {name: _present(table[name], value_labels[name])[0] for name in table if name in value_labels}
    _announce(
        {name: own for name, own in described.items() if own},
        "The response is used by its codes: {}. Check that their order is right, and that none marks missing values.",
    )
