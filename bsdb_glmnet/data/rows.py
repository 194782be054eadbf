"""Which rows take part: predictors and response must agree on them, and be complete."""

from typing import Any

import numpy as np

from bsdb_glmnet.arrays import Bools
from bsdb_glmnet.data.table import Table, as_table
from bsdb_glmnet.errors import DroppedRowsWarning, InputError, warn
from bsdb_glmnet.phrasing import choose, counted, listed, option, quoted, row_name

FEWEST_ROWS = 5  # an intercept, a predictor and enough beyond them for a noise level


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


def complete_rows(table: Table, missing: str | None, argument: str) -> Bools:
    """The rows with only finite values. Any other is an error unless `missing` is "drop"; None means no such option."""
    finite = np.isfinite(table.values)
    complete = np.all(finite, axis=0)
    if missing != "drop" and not complete.all():
        row = int(np.argmin(complete))
        column = int(np.argmin(finite[:, row]))
        kind = "A missing value" if np.isnan(table.values[column, row]) else "An infinite value"
        remedy = f"use {option('missing', 'drop')} to leave" if missing else "leave"
        raise InputError(
            f"{kind} is in column {quoted(table.names[column])}, {row_name(table.row_labels()[row])} of "
            f"{option(argument)} ({counted(int((~complete).sum()), 'incomplete row')} in all). "
            f"Fill in such values, or {remedy} those rows out."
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
