"""Columns that are not stored as numbers: which are categories, and their dummy coding."""

import re
import unicodedata

import numpy as np
import pandas as pd

from bsdb_glmnet.arrays import Floats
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


def announce_lookalikes(name: object, levels: list[str]) -> None:
    spellings: dict[str, list[str]] = {}
    for level in levels:
        spellings.setdefault(_plain_spelling(level), []).append(level)
    if alike := [group for group in spellings.values() if len(group) > 1]:
        # Escapes show what differs between two forms of one accented letter.
        same = [len({unicodedata.normalize("NFC", level) for level in group}) < len(group) for group in alike]
        shown = [
            ", ".join(map(ascii, group)) if hidden else listed(group) for group, hidden in zip(alike, same, strict=True)
        ]
        warn(
            f"Column {quoted(name)} has levels that differ only in letter case, spacing or Unicode form, and are kept "
            f"apart: {'; '.join(shown[:_GROUPS_SHOWN])}. If they are one level, spell them alike.",
            FileWarning,
        )


def numbers_or_levels(column: pd.Series) -> tuple[Floats, list[str] | None]:
    """`codes_and_levels`, with a warning about levels that look alike."""
    codes, levels = codes_and_levels(column)
    if levels is not None:
        announce_lookalikes(column.name, [levels[int(code)] for code in np.unique(codes[~np.isnan(codes)])])
    return codes, levels


def codes_and_levels(column: pd.Series) -> tuple[Floats, list[str] | None]:
    """The column's numbers, or each row's position in its levels and those levels.

    Text is a category only when none of it reads as a number, so that a stray word cannot turn a
    measurement into dummies.
    """
    if not isinstance(column.dtype, pd.CategoricalDtype):
        kind = pd.api.types.infer_dtype(column, skipna=True)
        if kind in _NOT_PREDICTORS or not all(map(pd.api.types.is_scalar, column.dropna())):
            raise InputTypeError(
                f"Column {quoted(column.name)} holds {kind} values. "
                f"Convert it to real numbers or {leaving_out(column.name)}."
            )
        cells = column.astype(object).map(lambda cell: cell.strip() or None if isinstance(cell, str) else cell)
        numbers = np.array([_number(cell) for cell in cells])
        words = np.isnan(numbers) & cells.notna().to_numpy()
        if not words.any():
            return numbers, None
        _reject_mixture(cells, words, ~np.isnan(numbers))
        column = cells.map(str, na_action="ignore").astype("category")
        if 2 * len(column.cat.categories) > max(len(column), 4):
            raise InputError(
                f"Column {quoted(column.name)} is text with {len(column.cat.categories)} different values in "
                f"{len(column)} rows, such as {quoted(column.dropna().iloc[0])}. If they name the samples, "
                + choose("move it to the index", "make it the row names", f"pass {typed('--id', [column.name])}")
                + f"; otherwise {leaving_out(column.name)}, convert it to numbers, "
                f"or mark it with {_as_category(column.name)}."
            )
    codes = column.cat.codes.to_numpy(dtype=float, copy=True)
    codes[codes < 0] = np.nan
    return codes, [str(level) for level in column.cat.categories]


def _number(cell: object) -> float:
    """NaN for a missing cell or a word. Python's float() would also read '1_000'."""
    try:
        return np.nan if isinstance(cell, str) and "_" in cell else float(cell)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return np.nan


def _reject_mixture(cells: pd.Series, words: Floats, numbers: Floats) -> None:
    if numbers.any() or 2 * sum(bool(DRESSED_NUMBER.fullmatch(str(cell))) for cell in cells[words]) > words.sum():
        odd = int(np.argmax(words))
        without = typed("--drop-samples", [cells.index[odd]]) + " if that row is no sample"
        raise InputError(
            f"Column {quoted(cells.name)} seems to hold numbers, but has {quoted(cells.iloc[odd])} in "
            f"{row_name(cells.index[odd])}. Make that a plain number or a missing value"
            + choose("", "", f" (--na names one, and --decimal the decimal mark), or pass {without}")
            + f". If the column is a category, mark it with {_as_category(cells.name)}."
        )
