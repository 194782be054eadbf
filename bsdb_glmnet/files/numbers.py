"""Cells of text as numbers: decimal marks, thousands and the spellings of a missing value."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.errors import InputError
from bsdb_glmnet.phrasing import quoted

_MISSING = {
    "", ".", "?", "na", "n/a", "n.a.", "nan", "<na>", "null", "\\n", "missing",
    "#n/a", "#na", "#nv", "#null!", "#div/0!", "#value!", "#num!", "#ref!",
}  # fmt: skip
_MISSING_AMONG_NUMBERS = {"none", "-", "--", "\u2013", "\u2014"}  # in text these can be levels: no treatment, a strand
_TRUTHS = {"true": "1", "false": "0"}
_SPACES = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " "})
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:e[-+]?\d+)?|[-+]?inf(?:inity)?"
    )
    for mark, group in (".,", ",.")
}


def _plain(cells: Floats) -> Floats | None:
    """The quick way, for the usual column."""
    try:
        return None if "_" in "".join(cells) else cells.astype(float)
    except (ValueError, TypeError):
        return None


def _located(cell: str, column: object, row: object) -> str:
    return f"{quoted(cell)} (column {quoted(column)}, {row})"


def _decimal_mark(frame: pd.DataFrame, separator: str | None) -> str:
    """The mark that the cells themselves prove: 0,5 and 12.25 can be read one way, and 1,234 two."""
    proof: dict[str, str] = {}
    doubt = None
    for name, cells in zip(frame.columns, frame.to_numpy().T, strict=True):
        joined = "".join(cells)
        if "," not in joined and ("." in proof or "." not in joined):
            continue
        texts = [cell.lower().translate(_SPACES) for cell in cells]
        readings = [[mark for mark, form in _FORMS.items() if form.fullmatch(text)] for text in texts]
        if 2 * sum(map(bool, readings)) <= sum(text not in _MISSING for text in texts):
            continue  # a column of text
        for row, cell, marks in zip(frame.index, cells, readings, strict=True):
            if len(marks) == 1 and marks[0] not in proof:
                proof[marks[0]] = _located(cell, name, row)
            elif len(marks) == 2 and not doubt and ("," in cell or ("." in cell and separator == ";")):
                doubt = _located(cell, name, row)
    if len(proof) == 2:
        raise InputError(f"The file has both decimal marks: {proof['.']} and {proof[',']}. Use one throughout.")
    if doubt and not proof:
        raise InputError(f"{doubt} may have a decimal or a thousands mark. Settle it with --decimal . or --decimal ,")
    return next(iter(proof), ".")


def _convert(cells: Floats, mark: str, missing: Collection[str]) -> Floats:
    """Numbers if every cell is one or is missing. Otherwise the text, with the numbers in it made plain."""
    cleaned, words = list[str | None](), False
    groups = str.maketrans({",": ".", ".": None} if mark == "," else {",": None}) | str.maketrans("", "", "' ")
    for cell in cells:
        text = cell.lower().translate(_SPACES)
        if text in _MISSING or cell in missing:
            cleaned.append(None)
        elif _FORMS[mark].fullmatch(text):
            cleaned.append(text.translate(groups))
        else:
            cleaned.append(cell)
            words |= text not in _MISSING_AMONG_NUMBERS and text not in _TRUTHS
    if words:
        return np.array(cleaned, dtype=object)
    texts = [(cell or "-").lower() for cell in cleaned]
    return np.array([np.nan if text in _MISSING_AMONG_NUMBERS else float(_TRUTHS.get(text, text)) for text in texts])


def convert_numbers(
    frame: pd.DataFrame, decimal: str | None, missing: Collection[str], separator: str | None
) -> pd.DataFrame:
    """Convert each column of a frame of text that holds numbers. `missing` are further spellings of NA."""
    mark = decimal or _decimal_mark(frame, separator)
    table = frame.to_numpy()
    numbers, others = np.zeros(table.shape), {}
    for place, cells in enumerate(table.T):
        column = _plain(cells) if mark == "." and not missing else None
        column = _convert(cells, mark, missing) if column is None else column
        if column.dtype == float:
            numbers[:, place] = column
        else:
            others[place] = column
    converted = pd.DataFrame(numbers, frame.index, frame.columns)
    for place, column in others.items():
        for row, cell in zip(frame.index, table[:, place], strict=True):
            # Left as text, it would later be read with a decimal point after all.
            if mark == "," and _FORMS["."].fullmatch(cell.lower()) and not _FORMS[","].fullmatch(cell.lower()):
                raise InputError(f"{_located(cell, frame.columns[place], row)} has no decimal comma. Check --decimal.")
        converted.isetitem(place, pd.Series(column, frame.index, dtype=object))
    return converted
