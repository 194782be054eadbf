"""Columns that are not stored as numbers: which are categories, and their dummy coding."""

import re
import unicodedata
from functools import cache
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.data.tables.advice import leaving_out, typed
from bsdb_glmnet.errors import FileWarning, InputError, InputTypeError, warn
from bsdb_glmnet.phrasing import choose, listed, quoted, row_name

_NOT_PREDICTORS = (
    "complex", "date", "datetime", "datetime64", "time", "timedelta", "timedelta64", "period", "interval",
)  # fmt: skip
# Numbers in a dress that float() does not read: 1,5 or 12% or $3 or <0.1 or 7-; or a decimal with anything but
# letters before it, such as 2.5 kg or 1.2* or 1.2 (0.3).
DRESSED_NUMBER = re.compile(r"[<>=~$\u20ac\u00a3(\u2212+\-\s]*\d[\d.,'\s]*[%$\u20ac\u00a3)\-]?|\W*\d+[.,]\d+(\D.*)?")
_GROUPS_SHOWN = 4


def _as_category(name: object) -> str:
    return choose('.astype("category")', "factor()", typed("--categorical", [name]))


def _plain_spelling(level: str) -> str:
    """Without what a reader overlooks: letter case, spaces, invisible characters, Unicode form and kinds of dash."""
    characters = unicodedata.normalize("NFKC", level).casefold()
    kinds = map(unicodedata.category, characters)
    pairs = zip(characters, kinds, strict=True)
    return "".join("-" if kind == "Pd" else each for each, kind in pairs if kind != "Cf" and not each.isspace())


def _lookalikes(levels: tuple[str, ...]) -> list[list[str]]:
    spellings: dict[str, list[str]] = {}
    for level in levels:
        spellings.setdefault(_plain_spelling(level), []).append(level)
    return [group for group in spellings.values() if len(group) > 1]


def announce_lookalikes(names: pd.Index, codes: Floats, levels: dict[int, list[str]], rows: Ints) -> None:
    """Column j has `levels[j]` and `codes[rows[j]]`. Columns with the same levels, as markers have, share a warning."""
    sharing: dict[tuple[str, ...], list[object]] = {}
    lookalikes = cache(_lookalikes)
    for place, own in levels.items():
        if lookalikes(tuple(own)):
            present = np.flatnonzero(np.isin(np.arange(len(own)), codes[rows[place]]))
            sharing.setdefault(tuple(own[code] for code in present), []).append(names[place])
    for shared, columns in sharing.items():
        _announce_lookalikes(columns, shared)


def _announce_lookalikes(names: list[object], levels: tuple[str, ...]) -> None:
    if alike := _lookalikes(levels):
        # Escapes show what differs between two forms of one accented letter.
        same = [len({unicodedata.normalize("NFC", level) for level in group}) < len(group) for group in alike]
        shown = [
            ", ".join(map(ascii, group)) if hidden else listed(group) for group, hidden in zip(alike, same, strict=True)
        ]
        subject = f"Column {listed(names)} has" if len(names) == 1 else f"Columns {listed(names, _GROUPS_SHOWN)} have"
        warn(
            f"{subject} levels that differ only in letter case, spacing or Unicode form, and are kept "
            f"apart: {'; '.join(shown[:_GROUPS_SHOWN])}. If they are one level, spell them alike.",
            FileWarning,
        )


def _marked(columns: list[Any]) -> tuple[Floats, list[list[str]]]:
    """The codes and levels of columns that the user has marked as categories."""
    codes = np.array([column.codes for column in columns])
    return np.where(codes < 0, np.nan, codes), [list(map(str, column.categories)) for column in columns]


def codes_and_levels(column: pd.Series) -> tuple[Floats, list[str] | None]:
    """The column's numbers, or each row's position in its levels and those levels.

    Text is a category only when none of it reads as a number, so that a stray word cannot turn a
    measurement into dummies.
    """
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, levels = _marked([column.array])
        return codes[0], levels[0]
    _require_scalars(column)
    # Each distinct cell is read once. A missing one has the place -1, and so is the last.
    places, distinct = column.array.factorize()
    cells = [cell.strip() or None if isinstance(cell, str) else cell for cell in distinct.tolist()] + [None]
    numbers = np.array([_number(cell) for cell in cells])
    words = np.isnan(numbers) & np.array([cell is not None for cell in cells])
    if not words.any():
        return numbers[places], None
    dressed = np.array([bool(DRESSED_NUMBER.fullmatch(str(cell))) for cell in cells]) & words
    if not np.isnan(numbers).all() or 2 * dressed[places].sum() > words[places].sum():
        _reject_mixture(column, words[places])
    found = sorted({str(cell) for cell in cells if cell is not None})
    if 2 * len(found) > max(len(column), 4):
        raise InputError(
            f"Column {quoted(column.name)} is text with {len(found)} different values in "
            f"{len(column)} rows, such as {quoted(str(cells[words.argmax()]))}. If they name the samples, "
            + choose("move it to the index", "make it the row names", f"pass {typed('--id', [column.name])}")
            + f"; otherwise {leaving_out(column.name)}, convert it to numbers, "
            f"or mark it with {_as_category(column.name)}."
        )
    code_of = {level: code for code, level in enumerate(found)}
    return np.array([np.nan if cell is None else code_of[str(cell)] for cell in cells], float)[places], found


def _end_to_end(columns: list[Any]) -> Any:
    """All cells in one array, or None unless they are text. Arrow's stay in Arrow, which is far quicker."""
    if not all(isinstance(column.dtype, pd.StringDtype) or column.dtype == object for column in columns):
        return None
    if isinstance(columns[0].dtype, pd.StringDtype) and len({column.dtype for column in columns}) == 1:
        return columns[0]._concat_same_type(columns)
    cells = np.concatenate([np.asarray(column, object) for column in columns])
    return cells if pd.api.types.infer_dtype(cells, skipna=True) == "string" else None


def coded_at_once(columns: list[Any]) -> tuple[Floats, list[list[str]]] | None:
    """`codes_and_levels` of many arrays, much sooner, if all are marked or hold the same few words as genotypes do."""
    if all(isinstance(column, pd.Categorical) for column in columns):
        return _marked(columns)
    if (cells := _end_to_end(columns)) is None:
        return None
    places, distinct = pd.factorize(cells)
    if 2 * len(distinct) > len(columns[0]) or not all(map(_is_word, words := np.asarray(distinct, object))):
        return None
    places = places.reshape(len(columns), len(columns[0]))
    places += 1 + (len(words) + 1) * np.arange(len(columns))[:, None]  # in a table with a row for each column
    present = np.zeros((len(columns), len(words) + 1), bool)  # its first column stands for the missing cells
    present.ravel()[places] = True
    order = np.argsort(words)
    held, levels = present[:, 1 + order], words[order].tolist()
    if not held.any(axis=1).all():
        return None
    codes = np.full(present.shape, np.nan)
    codes[:, 1 + order] = held.cumsum(axis=1) - 1
    return codes.take(places), [list(compress(levels, own)) for own in held.tolist()]


def _is_word(cell: str) -> bool:
    """Whether it is a level just as it stands, whatever else its column holds."""
    return bool(cell) and cell == cell.strip() and np.isnan(_number(cell)) and not DRESSED_NUMBER.fullmatch(cell)


def _require_scalars(column: pd.Series) -> None:
    kind = pd.api.types.infer_dtype(column, skipna=True)
    if kind == "string":
        return
    cells = column.dropna()
    if len(cells) and isinstance(cells.iloc[0], list | dict | np.ndarray):
        raise InputTypeError(
            f"Column {quoted(column.name)} holds several values in each cell, as a list, array or struct does. "
            "Spread them over columns of their own, or leave it out."
        )
    if kind in _NOT_PREDICTORS or not all(map(pd.api.types.is_scalar, cells)):
        raise InputTypeError(
            f"Column {quoted(column.name)} holds {kind} values. "
            f"Convert it to real numbers or {leaving_out(column.name)}."
        )


def _number(cell: object) -> float:
    """NaN for a missing cell or a word. Python's float() would also read '1_000'."""
    try:
        return np.nan if isinstance(cell, str) and "_" in cell else float(cell)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return np.nan


def _reject_mixture(column: pd.Series, words: Bools) -> None:
    odd = int(np.argmax(words))
    cell, row = column.iloc[odd], column.index[odd]
    without = typed("--drop-samples", [row]) + " if that row is no sample"
    raise InputError(
        f"Column {quoted(column.name)} seems to hold numbers, but has "
        f"{quoted(cell.strip() if isinstance(cell, str) else cell)} in {row_name(row)}. "
        "Make that a plain number or a missing value"
        + choose("", "", f" (--na names one, and --decimal the decimal mark), or pass {without}")
        + f". If the column is a category, mark it with {_as_category(column.name)}."
    )
