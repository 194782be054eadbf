"""Which rows take part: predictors and response must agree on them, and be complete."""

from typing import Any

import numpy as np

from bsdb_glmnet.arrays import Bools
from bsdb_glmnet.data.tables.advice import typed
from bsdb_glmnet.data.tables.table import Table, as_table
from bsdb_glmnet.errors import DroppedRowsWarning, InputError, warn
from bsdb_glmnet.phrasing import choose, counted, listed, option, quoted, row_name

FEWEST_ROWS = 5  # an intercept, a predictor and enough beyond them for a noise level
_MOST_NAMED = 8


def require_matching(predictors: Table, responses: Table, argument: str = "y") -> None:
    x, y = option("X"), option(argument)
    if not len(predictors.values):
        raise InputError(f"There are no predictors: {x} has no columns.")
    if not len(responses.values):
        raise InputError(f"There is no response: {y} has no columns.")
    n, length = predictors.values.shape[1], responses.values.shape[1]
    if n != length:
        hint = f" {x} seems to have the samples in columns: transpose it." if len(predictors.values) == length else ""
        raise InputError(f"The lengths differ: {x} has {counted(n, 'row')} and {y} has {length:,}.{hint}")
    if predictors.rows is not None and responses.rows is not None and not predictors.rows.equals(responses.rows):
        pairs = zip(predictors.rows, responses.rows, strict=True)
        ours, theirs = next(((a, b) for a, b in pairs if repr(a) != repr(b)), (predictors.rows[0], responses.rows[0]))
        remedy = choose(
            f"Align them with {y}.loc[X.index], or pass {y}.to_numpy() if the order is right.",
            f"Put {y} in the order of rownames(x), or remove its names if the order is right.",
            "Put them in the same order.",
        )
        raise InputError(f"The row index differs: {x} has {quoted(ours)} where {y} has {quoted(theirs)}. {remedy}")


def _emptiest(finite: Bools) -> Bools:
    """The columns with the most gaps: as few as must go for half of the rows, and enough for a fit, to be complete."""
    gaps = (~finite).sum(axis=1)
    # A row is complete once every column with as many gaps as the fullest of its own is gone.
    fullest = np.sort([gaps[~row].min(initial=finite.shape[1] + 1) for row in finite.T])[::-1]
    return gaps >= fullest[min(max(FEWEST_ROWS, len(fullest) // 2), len(fullest)) - 1]


def _column_remedy(table: Table, finite: Bools, missing: str | None) -> str | None:
    """How to go on without the emptiest columns, if any others would remain."""
    emptiest = _emptiest(finite)
    if emptiest.all() or not emptiest.any():
        return None
    names, rest = table.names[emptiest], finite[~emptiest]
    if len(names) <= _MOST_NAMED:
        shell = typed("--drop", names)
    else:  # half a row more, so that rounding cannot move the cut
        gaps = (~rest).sum(axis=1).max()
        shell = f"--max-missing {(gaps + 0.5) / finite.shape[1] if gaps else 0:.{len(str(finite.shape[1])) + 1}g}"
    rows = f", and use {option('missing', 'drop')} for the other gaps" if missing == "raise" and not rest.all() else ""
    return f"leave out {listed(names, _MOST_NAMED)}{choose('', '', f' with {shell}')}{rows}"


def _require_enough_complete(table: Table, finite: Bools, missing: str | None, argument: str) -> None:
    """Where leaving out rows cannot help, say what can."""
    empty = table.names[~finite.any(axis=1)]
    remedy = _column_remedy(table, finite, missing) if argument == "X" else None
    if len(empty):
        kind = "missing or infinite" if np.isinf(table.values[~finite.any(axis=1)]).any() else "missing"
        fault = f"There are only {kind} values in column {listed(empty, _MOST_NAMED)} of {option(argument)}"
    elif remedy:
        fault = f"Missing values leave {counted(int(finite.all(axis=0).sum()), 'complete row')} in {option(argument)}"
        fault += f", and at least {FEWEST_ROWS} are needed"
    else:
        return
    raise InputError(f"{fault}. Fill them in, or {remedy or 'use other data'}.")


def complete_rows(table: Table, missing: str | None, argument: str) -> Bools:
    """The rows with only finite values. Any other is an error unless `missing` is "drop"; None means no such option."""
    finite = np.isfinite(table.values)
    complete = np.all(finite, axis=0)
    if complete.sum() < FEWEST_ROWS <= len(complete):
        _require_enough_complete(table, finite, missing, argument)
    if missing != "drop" and not complete.all():
        row = int(np.argmin(complete))
        column = int(np.argmin(finite[:, row]))
        kind = "A missing value" if np.isnan(table.values[column, row]) else "An infinite value"
        remedy = f"use {option('missing', 'drop')} to leave" if missing else "leave"
        costly = argument == "X" and 2 * complete.sum() < len(complete) and _column_remedy(table, finite, missing)
        raise InputError(
            f"{kind} is in column {quoted(table.names[column])}, {row_name(table.row_labels()[row])} of "
            f"{option(argument)} ({counted(int((~complete).sum()), 'incomplete row')} in all). "
            f"Fill in such values, or {remedy} those rows out." + (f" To keep more rows, {costly}." if costly else "")
        )
    return complete


def paired_tables(X: Any, y: Any, missing: str | None) -> tuple[Table, Table, Bools]:
    """The predictors, one response, and the rows that are complete in both."""
    predictors, response = as_table(X, "X"), as_table(y, "y")
    require_matching(predictors, response)
    if len(response.names) > 1:
        raise InputError(f"{option('y')} has {len(response.names)} columns. Give one, or use bsdb_many().")
    return predictors, response, complete_rows(predictors, missing, "X") & complete_rows(response, missing, "y")


def announce_rows(kept: Bools, table: Table) -> None:
    """Refuse too few rows, and report the dropped ones."""
    count, dropped = int(kept.sum()), int((~kept).sum())
    if count < FEWEST_ROWS:
        after = f" after dropping {dropped:,} incomplete ones (remove the emptiest columns)" if dropped else ""
        raise InputError(f"Too few rows: {count}{after}. At least {FEWEST_ROWS} are needed.")
    if dropped:
        warn(
            f"Dropped {counted(dropped, 'row')} of {len(kept):,} with missing or infinite values: "
            f"{listed(table.row_labels()[~kept])}.",
            DroppedRowsWarning,
        )
