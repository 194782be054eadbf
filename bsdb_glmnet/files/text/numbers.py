"""Cells of text as numbers: decimal marks, thousands and the spellings of a missing value."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bsdb_glmnet.arrays import Bools, Floats
from bsdb_glmnet.errors import InputError
from bsdb_glmnet.files.dialect import Dialect, flag
from bsdb_glmnet.files.frames import Frame, TextFrame
from bsdb_glmnet.files.text.cells import buffers, in_threads
from bsdb_glmnet.phrasing import quoted

_MISSING = {
    "", ".", "?", "na", "n/a", "n.a.", "nan", "-nan", "+nan", "<na>", "null", "\\n", "missing",
    "#n/a", "#na", "#nv", "#null!", "#div/0!", "#value!", "#num!", "#ref!",
}  # fmt: skip
# In text these can be levels: no treatment, a strand. Those in brackets are TCGA's and cBioPortal's.
_MISSING_AMONG_NUMBERS = {
    "none", "-", "--", "\u2013", "\u2014", "..",
    "[not available]", "[not applicable]", "[not evaluated]", "[unknown]", "[discrepancy]", "[pending]",
}  # fmt: skip
_TRUTHS = {"true": "1", "false": "0"}
_SPACES = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\uff0e": "."})
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:e[-+]?\d+)?|[-+]?inf(?:inity)?"
    )
    for mark, group in (".,", ",.")
}
_TO_PLAIN = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}
_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?$"
_SWAP_MARKS = bytes.maketrans(b".,", b",.")
_CELLS_AT_ONCE = 2**16  # as Python strings


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    """With either decimal mark."""
    text = cell.lower().translate(_SPACES)
    return any(form.fullmatch(text) for form in _FORMS.values())


def is_word(cell: str) -> bool:
    """Whether the cell would keep its column from being numbers."""
    text = cell.lower()
    return not (text in _MISSING or text in _MISSING_AMONG_NUMBERS or text in _TRUTHS or is_number(cell))


@dataclass(frozen=True)
class _Notation:
    """A decimal mark, and further spellings of a missing value. `codes` are those that are numbers."""

    mark: str
    missing: Collection[str]
    codes: Collection[float] = ()

    def cleaned(self, cell: str) -> str | None:
        """None if it is missing, and a number in its plain form."""
        text = cell.lower().translate(_SPACES)
        if text in _MISSING or cell in self.missing:
            return None
        if not _FORMS[self.mark].fullmatch(text):
            return cell
        plain = text.translate(_TO_PLAIN[self.mark])
        return None if float(plain) in self.codes else plain

    def number(self, cell: str) -> float | None:
        """None for a word."""
        text = cell.lower().translate(_SPACES)
        if text in _MISSING or text in _MISSING_AMONG_NUMBERS or cell in self.missing:
            return np.nan
        if _FORMS[self.mark].fullmatch(text):
            return float(text.translate(_TO_PLAIN[self.mark]))
        return float(_TRUTHS[text]) if text in _TRUTHS else None


def _codes(missing: Collection[str], mark: str) -> list[float]:
    """So that -9 also stands for -9.0."""
    spellings = (cell.replace(".", mark) for cell in missing if is_number(cell))
    return [code for code in map(_Notation(mark, ()).number, spellings) if code is not None]


def _located(cell: str, column: object, row: object) -> str:
    return f"{quoted(cell)} (column {quoted(column)}, {row})"


def _text_columns(frame: TextFrame, wanted: Bools) -> Iterator[tuple[int, Any]]:
    places, step = np.flatnonzero(wanted), max(1, _CELLS_AT_ONCE // max(len(frame), 1))
    for start in range(0, len(places), step):
        some = places[start : start + step]
        yield from zip(some.tolist(), frame.keep(columns=some).text().T, strict=True)


def _decimal_mark(frame: TextFrame, separator: str | None) -> str:
    """The mark that the cells themselves prove: 0,5 and 12.25 can be read one way, and 1,234 two."""
    proof: dict[str, str] = {}
    doubt = None
    for sought in ",.":
        if sought == "." and not (proof or doubt or separator == ";"):
            break  # no number has a comma
        for place, cells in _text_columns(frame, frame.columns_containing(sought)):
            if sought in proof:
                break
            texts = [cell.lower().translate(_SPACES) for cell in cells]
            readings = [[mark for mark, form in _FORMS.items() if form.fullmatch(text)] for text in texts]
            if 2 * sum(map(bool, readings)) <= sum(text not in _MISSING for text in texts):
                continue  # a column of text
            for row, cell, marks in zip(frame.index, cells, readings, strict=True):
                if len(marks) == 1 and marks[0] not in proof:
                    proof[marks[0]] = _located(cell, frame.columns[place], row)
                elif len(marks) == 2 and not doubt and ("," in cell or ("." in cell and separator == ";")):
                    doubt = _located(cell, frame.columns[place], row)
    if len(proof) == 2:
        raise InputError(f"The file has both decimal marks: {proof['.']} and {proof[',']}. Use one throughout.")
    if doubt and not proof:
        option = flag("decimal")
        raise InputError(f"{doubt} may have a decimal or a thousands mark. Settle it with {option} . or {option} ,")
    return next(iter(proof), ".")


def _plain_numbers(block: Any, wanted: Bools, mark: str) -> Floats:
    """Arrow's reading of those `wanted` cells that are plain numbers, and NaN for the other wanted cells."""
    data, offsets = buffers(block)
    if not len(data):
        return np.full(len(block), np.nan)
    if mark == ",":
        data = np.frombuffer(data.tobytes().translate(_SWAP_MARKS), np.uint8)

    def only(cells: Bools) -> Any:
        validity = np.packbits(cells, bitorder="little")
        return pa.StringArray.from_buffers(len(block), *map(pa.py_buffer, (offsets, data, validity)))

    starts, ends, others = offsets[:-1], offsets[1:], np.flatnonzero(~wanted)
    few_letters = np.count_nonzero(data > ord("9")) <= (ends[others] - starts[others]).sum()  # as if in labels alone
    if few_letters and np.count_nonzero(starts == ends) <= len(others):
        with suppress(pa.ArrowInvalid):
            return np.frombuffer(only(wanted).cast(pa.float64()).buffers()[1], float, len(block))
    # One word fails a whole cast, and a cell's two ends show most words far sooner than a pattern does.
    first, last = data.take(starts, mode="clip"), data.take(ends - 1, mode="clip")
    plain = wanted & (starts < ends) & (first <= ord("9")) & (last >= ord("0")) & (last <= ord("9"))
    try:
        numbers = only(plain).cast(pa.float64())
    except pa.ArrowInvalid:
        plain = pc.match_substring_regex(only(plain), _PLAIN).fill_null(False).to_numpy(zero_copy_only=False)
        numbers = only(plain).cast(pa.float64())
    return np.where(plain, np.frombuffer(numbers.buffers()[1], float, len(block)), np.nan)


def _numbers(frame: TextFrame, notation: _Notation) -> tuple[Floats, Bools]:
    """Every cell as a number, and the columns that have words. Python sees what is not plain, once in each block."""
    numbers = np.empty((len(frame.grid), len(frame.places)))
    words = np.zeros(numbers.shape, bool)

    def convert(run: slice) -> None:
        block, places = frame.grid.locate(run, frame.places)
        wanted = np.zeros(len(block), bool)
        wanted[places] = True
        own = numbers[run]
        _plain_numbers(block, wanted, notation.mark).take(places, out=own, mode="clip")
        if (rest := np.isnan(own)).any():
            distinct = block.take(places[rest]).dictionary_encode()
            read = [notation.number(cell) for cell in distinct.dictionary.to_pylist()]
            which = distinct.indices.to_numpy()
            own[rest] = np.array(read, dtype=float)[which]
            words[run][rest] = np.array([number is None for number in read])[which]
        for code in notation.codes:
            own[own == code] = np.nan

    in_threads(convert, frame.grid.runs())
    return frame.oriented(numbers), frame.oriented(words).any(axis=0)


def convert_numbers(
    frame: TextFrame, decimal: str | None, missing: Collection[str], separator: str | None
) -> pd.DataFrame:
    """Numbers for each column whose cells all are numbers or missing. `missing` are further spellings of NA.

    Any other column stays text, with the numbers in it made plain.
    """
    mark = decimal or _decimal_mark(frame, separator)
    notation = _Notation(mark, missing, _codes(missing, mark))
    numbers, wordy = _numbers(frame, notation)
    converted = pd.DataFrame(numbers, frame.index, frame.columns, copy=False)
    texts = {}
    for place, cells in _text_columns(frame, wordy):
        cleaned = {cell: notation.cleaned(cell) for cell in dict.fromkeys(cells)}
        for cell in cleaned if mark == "," else ():
            # Left as text, it would later be read with a decimal point after all.
            if _FORMS["."].fullmatch(cell.lower()) and not _FORMS[","].fullmatch(cell.lower()) and cleaned[cell]:
                where = _located(cell, frame.columns[place], frame.index[list(cells).index(cell)])
                raise InputError(f"{where} has no decimal comma. Check {flag('decimal')}.")
        texts[place] = [cleaned[cell] for cell in cells]
    if texts:
        converted.isetitem(list(texts), pd.DataFrame(texts, frame.index, dtype=object))
    return converted


def values_of(frame: Frame, dialect: Dialect) -> pd.DataFrame:
    """The table with numbers as numbers, and with the user's spellings of a missing value heeded."""
    if isinstance(frame, TextFrame):
        return convert_numbers(frame, dialect.decimal, dialect.na, frame.grid.separator)
    if not dialect.na:
        return frame.data
    return frame.data.mask(cells_among(frame.data, _codes(dialect.na, "."), dialect.na))


def cells_among(table: pd.DataFrame, codes: Collection[float], words: Collection[str]) -> Bools:
    """`table.isin`, which fails on Arrow's types if it is given both numbers and text."""
    numeric = np.array([dtype.kind in "iuf" for dtype in table.dtypes], dtype=bool)
    found = np.zeros(table.shape, bool)
    found[:, numeric] = np.isin(table.loc[:, numeric].to_numpy(dtype=float, na_value=np.nan), list(codes))
    found[:, ~numeric] = table.loc[:, ~numeric].astype(object).isin([*codes, *words])
    return found
