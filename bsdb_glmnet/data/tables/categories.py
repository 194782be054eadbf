"""Columns that are not stored as numbers: which are categories, and their dummy coding."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import compress

import numpy as np
import pandas as pd

from bsdb_glmnet.arrays import Bools, Floats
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


def announce_lookalikes(columns: Iterable[tuple[object, Floats, list[str]]]) -> None:
    """Given each column's name, codes and levels. Columns with the same levels, as markers have, share a warning."""
    names: dict[tuple[str, ...], list[object]] = {}
    for name, codes, levels in columns:
        present = np.bincount(codes[~np.isnan(codes)].astype(int)).nonzero()[0].tolist()
        names.setdefault(tuple(levels[code] for code in present), []).append(name)
    for shared, own in names.items():
        _announce_lookalikes(own, shared)


def _announce_lookalikes(names: list[object], levels: tuple[str, ...]) -> None:
    spellings: dict[str, list[str]] = {}
    for level in levels:
        spellings.setdefault(_plain_spelling(level), []).append(level)
    if alike := [group for group in spellings.values() if len(group) > 1]:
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


def codes_and_levels(column: pd.Series) -> tuple[Floats, list[str] | None]:
    """The column's numbers, or each row's position in its levels and those levels.

    Text is a category only when none of it reads as a number, so that a stray word cannot turn a
    measurement into dummies.
    """
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes = column.array.codes
        return np.where(codes < 0, np.nan, codes), [str(level) for level in column.dtype.categories]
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
    levels = sorted({str(cell) for cell in cells if cell is not None})
    if 2 * len(levels) > max(len(column), 4):
        raise InputError(
            f"Column {quoted(column.name)} is text with {len(levels)} different values in "
            f"{len(column)} rows, such as {quoted(str(cells[words.argmax()]))}. If they name the samples, "
            + choose("move it to the index", "make it the row names", f"pass {typed('--id', [column.name])}")
            + f"; otherwise {leaving_out(column.name)}, convert it to numbers, "
            f"or mark it with {_as_category(column.name)}."
        )
    code_of = {level: code for code, level in enumerate(levels)}
    return np.array([np.nan if cell is None else code_of[str(cell)] for cell in cells], float)[places], levels


def words_at_once(frame: pd.DataFrame) -> tuple[Floats, list[list[str]]] | None:
    """`codes_and_levels` of many columns, several times sooner, if all hold the same few words as genotypes do."""
    if not all(isinstance(dtype, pd.StringDtype) or pd.api.types.is_object_dtype(dtype) for dtype in set(frame.dtypes)):
        return None
    cells = frame.to_numpy(object).T.ravel()
    if pd.api.types.infer_dtype(cells, skipna=True) != "string":
        return None
    places, distinct = pd.factorize(cells)
    if 2 * len(distinct) > len(frame) or not all(map(_is_word, distinct)):
        return None
    order = np.argsort(distinct)
    ranks = np.append(np.argsort(order), -1)[places].reshape(frame.shape[::-1])
    present = np.zeros((len(ranks), len(distinct) + 1), bool)
    np.put_along_axis(present, ranks, True, axis=1)
    present = present[:, :-1]  # the last stands for the missing cells
    if not present.any(axis=1).all():
        return None
    codes = np.take_along_axis(present.cumsum(axis=1) - 1.0, ranks, axis=1)
    words = distinct[order].tolist()
    return np.where(ranks < 0, np.nan, codes), [list(compress(words, own)) for own in present.tolist()]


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
