"""Numbers that may be no measurements: rows unlike the rest, and codes for a missing value."""

import re

import numpy as np
import pandas as pd

from bsdb_glmnet.arrays import Bools, Floats, Ints

_FEWEST_ROWS, _FEWEST_COLUMNS = 6, 3  # to tell what is usual
_TRIMMED = 0.2  # of the rows at each end, so that several odd ones do not hide each other
_FAR = 4.0  # spreads beyond a column's middle, or 7.6 standard deviations; a poor but real array was at 3.4
_MANY_COLUMNS = 10  # in fewer, the largest firm or town is that far in most
_VERY_FAR = 15.0  # enough in however few
_ALIKE, _SURE = 0.4, 3.0  # a rank correlation that is large, and this many standard errors from zero
_NEARLY_ALL = 0.9
_CHANCE = 1e-4  # that some row of real measurements has whole numbers throughout
_FEWEST_TOTALS = 2
_ROUNDED = 2e-3  # of a column's spread; the chance that a real row is this close is 1e-3 for each column
_NO_SPREAD = 1e-7  # what rounding leaves of a spread of zero

_ALWAYS_CODES = (-999, -9999, -99999)
_CODE = re.compile(r"-[1-9]|-?9+|-?9+[6-8]|-?(77+|88+)|-?99+\.9+")
_ROUND = re.compile(r"0|-?[1-9]0+")
_NEIGHBOURS = 3  # codes come in runs, such as 97, 98 and 99
_FEWEST_VALUES = 8  # with fewer, a round number may be the top dose
_FEW_COLUMNS, _FEW_SHARE = 3, 0.1
_COLUMNS_AT_ONCE = 2000


def _distances(values: Floats) -> tuple[Floats, Floats]:
    """How many spreads each cell is outside its column's middle, or NaN if there is no telling; and the middles."""
    ordered, counts = np.sort(values, axis=0), np.isfinite(values).sum(axis=0)
    trimmed, columns = np.ceil(_TRIMMED * (counts - 1)).astype(int), np.arange(values.shape[1])
    low, high = ordered[trimmed, columns], ordered[counts - 1 - trimmed, columns]
    spread = np.where((high > low) & (counts >= _FEWEST_ROWS), high - low, np.nan)
    return np.maximum(low - values, values - high) / spread, (low + high) / 2


def _follows(row: Floats, middles: Floats) -> bool:
    """Whether a row is high where the others are, as a sample that was only sequenced more deeply is."""
    ranks = pd.DataFrame({"row": row, "middles": middles}).dropna().rank()
    return bool(ranks.corr().iloc[0, 1] > max(_ALIKE, _SURE / np.sqrt(len(ranks))))


def far_rows(values: Floats) -> Bools:
    """The rows that lie far from the others in most columns. Missing values are NaN."""
    distances, middles = _distances(values)
    judged = np.isfinite(distances).sum(axis=1)
    # A count cannot fall far below its neighbours but by a ratio.
    ratios = _distances(np.log1p(np.where((values < 0).any(axis=0), np.nan, values)))[0]
    far = (judged >= _MANY_COLUMNS) & (2 * (np.fmax(distances, ratios) > _FAR).sum(axis=1) > judged)
    far[far] = [not _follows(row, middles) for row in values[far]]
    return far | ((judged >= _FEWEST_COLUMNS) & (2 * (distances > _VERY_FAR).sum(axis=1) > judged))


def whole_rows(values: Floats) -> Bools:
    """The rows of whole numbers in the columns where the others have fractions. Zeros say nothing either way."""
    present = np.isfinite(values) & (values != 0)
    whole = present & (values == np.round(values))
    counts = present.sum(axis=0)
    rate = np.maximum(whole.sum(axis=0), 1) / np.maximum(counts, 1)
    judged = present & (counts >= _FEWEST_ROWS) & (rate < 0.5)
    chance = np.exp((whole & judged) @ np.log(rate))
    return ((whole & judged).sum(axis=1) >= _NEARLY_ALL * judged.sum(axis=1)) & (len(values) * chance < _CHANCE)


def summary_rows(values: Floats) -> dict[str, Bools]:
    """The rows that hold the "sums" of all others, and those that hold their "means"."""
    values = values[:, np.fmax.reduce(values) > np.fmin.reduce(values)]
    present = np.isfinite(values)
    others = np.nansum(values, axis=0) - values
    # The spread of the other rows, by the change in a sum of squares when one value leaves it.
    count = np.maximum(present.sum(axis=0) - 1, 1)
    squares = (values - np.nansum(values, axis=0) / (count + 1)) ** 2
    spread = np.sqrt(np.maximum(np.nansum(squares, axis=0) - squares * (count + 1) / count, 0) / count)
    judged = spread > _NO_SPREAD * np.abs(values)
    # Centred or balanced columns can match by design, but only at zero.
    telling = (judged.sum(axis=1) >= _FEWEST_TOTALS) & (judged & (values != 0)).any(axis=1) & present.all(axis=1)
    totals = {"sums": others, "means": others / count}
    close = {kind: (np.abs(values - each) <= _ROUNDED * spread) | ~judged for kind, each in totals.items()}
    return {kind: cells.all(axis=1) & telling & (len(values) >= _FEWEST_ROWS) for kind, cells in close.items()}


def _stands_apart(values: Floats, code: float, is_code: bool) -> Bools:
    """For columns that end in `code`: whether it is further from their other values than those are from each other."""
    near = (np.abs(values - code) <= _NEIGHBOURS * (abs(code) >= 9)) & (values % 1 == 0) if is_code else False
    coded = (values == code) | near
    rest = np.where(coded, np.nan, values)
    low, high = np.fmin.reduce(rest), np.fmax.reduce(rest)
    gap = np.maximum(low - code, code - high)
    apart = (high > low) & (gap > high - low)
    if is_code:
        # Nothing but -9 is negative in a column of measurements that cannot be.
        return apart | ((code <= -9) & (low >= 0) & (2 * gap > high - low))
    distinct = (np.diff(np.sort(rest, axis=0), axis=0) > 0).sum(axis=0) + 1
    return apart & (distinct >= _FEWEST_VALUES) & (2 * coded.sum(axis=0) < len(values))


def missing_codes(values: Floats) -> dict[float, Ints]:
    """Round values that are repeated far outside their columns, each with those columns."""
    lows, highs = np.fmin.reduce(values), np.fmax.reduce(values)
    ends = np.unique(np.concatenate([lows, highs]))
    few = max(_FEW_COLUMNS, _FEW_SHARE * len(lows))
    found = {}
    for code in ends[np.isfinite(ends) & ((ends % 1 == 0) | (np.abs(ends) > 99))].tolist():
        text = f"{code + 0:.12g}"
        is_code = bool(_CODE.fullmatch(text))
        if not (is_code or _ROUND.fullmatch(text)):
            continue
        columns = np.flatnonzero((lows == code) | (highs == code))
        if code in _ALWAYS_CODES:
            found[code] = columns
            continue
        if code == 0 and len(columns) > few:
            continue  # a table of counts or intensities
        parts = np.array_split(columns, -(-len(columns) // _COLUMNS_AT_ONCE))
        columns = np.concatenate([part[_stands_apart(values[:, part], code, is_code)] for part in parts])
        # Among thousands of counts, some column ends in two nines by chance. A code is rare as a true value.
        ordinary = ((lows <= code) & (code <= highs)).sum() - len(columns)
        repeated = len(columns) > 1 or (values[:, columns] == code).sum() > (not is_code or abs(code) < 9 or code == 9)
        if len(columns) and repeated and (code <= -9 or ordinary <= max(len(columns) / _FEW_SHARE, _FEW_COLUMNS)):
            found[code] = columns
    return found
