"""Which rows take part: predictors and response must agree on them, and be complete."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from bsdb_glmnet.arrays import Bools, Ints, chunks
from bsdb_glmnet.data.tables.advice import typed
from bsdb_glmnet.data.tables.cells import MarkerCells, as_cells
from bsdb_glmnet.data.tables.table import Table, as_table
from bsdb_glmnet.errors import DroppedRowsWarning, InputError, warn
from bsdb_glmnet.phrasing import choose, counted, listed, option, quoted, row_name

FEWEST_ROWS = 5  # an intercept, a predictor and enough beyond them for a noise level
_MOST_NAMED = 8


def require_matching(predictors: Table, responses: Table, argument: str = "y") -> None:
    x, y = option("X"), option(argument)
    if not len(predictors.names):
        raise InputError(f"There are no predictors: {x} has no columns.")
    if not len(responses.names):
        raise InputError(f"There is no response: {y} has no columns.")
    n, length = predictors.length, responses.length
    if n != length:
        hint = f" {x} seems to have the samples in columns: transpose it." if len(predictors.names) == length else ""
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


def _numeric(table: Table) -> Bools:
    numeric = np.ones(len(table.names), bool)
    numeric[list(table.levels)] = False
    return numeric


def _usable(table: Table, fills: bool, places: Ints) -> Iterator[Bools]:
    """For some of these columns at a time, the cells that are finite, or gaps that their column's mean will fill."""
    numeric = _numeric(table)
    for run in chunks(len(places), table.length):
        some = run if len(places) == len(numeric) else places[run]
        values = table.cells[some]
        finite = np.isfinite(values)
        yield finite | (np.isnan(values) & (numeric[some] & finite.any(axis=1))[:, None]) if fills else finite


def _offer_of_means(table: Table, finite: Bools, missing: str | None, argument: str) -> str:
    """If there are gaps that means could fill."""
    if argument != "X" or missing in (None, "mean"):
        return ""
    gappy = np.flatnonzero(_numeric(table) & finite.any(axis=1) & ~finite.all(axis=1))
    if not any(np.isnan(table.cells[gappy[some]]).any() for some in chunks(len(gappy), table.length)):
        return ""
    return f" {option('missing', 'mean')} fills the gaps in numeric predictors with each column's mean."


def _require_enough_complete(table: Table, finite: Bools, missing: str | None, argument: str) -> None:
    """Where leaving out rows cannot help, say what can."""
    empty = np.flatnonzero(~finite.any(axis=1))
    remedy = _column_remedy(table, finite, missing) if argument == "X" else None
    if len(empty):
        kind = "missing or infinite" if np.isinf(table.cells[empty]).any() else "missing"
        names = listed(table.names[empty], _MOST_NAMED)
        fault = f"There are only {kind} values in column {names} of {option(argument)}"
    elif remedy or (argument == "X" and missing in ("drop", "mean")):
        fault = f"Missing values leave {counted(int(finite.all(axis=0).sum()), 'complete row')} in {option(argument)}"
        fault += f", and at least {FEWEST_ROWS} are needed"
    else:
        return
    advice = _offer_of_means(table, finite, missing, argument)
    if missing == "mean" and not finite[list(table.levels)].all():
        advice = " A category has no mean: give its gaps a level of their own, or code genotypes as allele counts."
    raise InputError(f"{fault}. Fill them in, or {remedy or 'use other data'}.{advice}")


def _require_calls(table: Table, missing: str | None) -> None:
    """The advice for an ordinary table, to drop rows or columns, would cost most of a study's genotypes."""
    if isinstance(table.cells, MarkerCells) and (gaps := table.cells.stored.gaps_and_copies()[0]).any():
        fill = f"Pass {option('missing', 'mean')} to fill each with its marker's mean" if missing else "Impute them"
        raise InputError(
            f"The genotypes have {counted(int(gaps.sum()), 'missing call')} in "
            f"{counted(int((gaps > 0).sum()), 'marker')}. {fill}. "
            f"{option('max_missing', 0.1)} first leaves out the markers that lack over a tenth."
        )


def complete_rows(table: Table, missing: str | None, argument: str) -> Bools:
    """The rows with only finite values, or with gaps that will be filled if `missing` is "mean" and these are X.

    Any other row is an error if `missing` is "raise", or None, which means that there is no such option.
    """
    fills, drops = missing == "mean" and argument == "X", missing in ("drop", "mean")
    complete, doubtful = np.ones(table.length, bool), as_cells(table.cells).doubtful(fills)
    if not drops:
        _require_calls(table, missing)
    for usable in _usable(table, fills, doubtful):
        complete &= usable.all(axis=0)
    too_few = complete.sum() < FEWEST_ROWS <= len(complete)
    if complete.all() or (drops and not too_few):
        return complete
    if not fills:
        _require_calls(table, missing)
    if isinstance(table.cells, MarkerCells):  # one sound column stands for all the others
        table = table.some(np.union1d(doubtful, np.setdiff1d(np.arange(len(table.names)), doubtful)[:1]))
    finite = np.vstack(list(_usable(table, fills, np.arange(len(table.names)))))
    if too_few:
        _require_enough_complete(table, finite, missing, argument)
    if drops:
        return complete
    row = int(np.argmin(complete))
    column = int(np.argmin(finite[:, row]))
    kind = "A missing value" if np.isnan(table.column(column).values[0, row]) else "An infinite value"
    remedy = f"use {option('missing', 'drop')} to leave" if missing else "leave"
    costly = argument == "X" and 2 * complete.sum() < len(complete) and _column_remedy(table, finite, missing)
    raise InputError(
        f"{kind} is in column {quoted(table.names[column])}, {row_name(table.row_labels()[row])} of "
        f"{option(argument)} ({counted(int((~complete).sum()), 'incomplete row')} in all). "
        f"Fill in such values, or {remedy} those rows out."
        + (f" To keep more rows, {costly}." if costly else "")
        + _offer_of_means(table, finite, missing, argument)
    )


def one_at_a_time() -> str:
    """The remedy for several responses. It must hold for every function, such as `lasso_proj`."""
    own = "Give one, and call the function for each in turn. Only bsdb_many() and find_groups_many() take them all."
    return choose(own, own, "Give one, or run the command for each.")


def require_one_column(response: Table) -> None:
    if response.form:
        raise InputError(
            f"This function has no model for {response.form} data. Use bsdb() with that {option('family')}."
        )
    if len(response.names) > 1:
        raise InputError(f"{option('y')} has {len(response.names)} columns. {one_at_a_time()}")


def paired_tables(
    X: Any, y: Any, missing: str | None, require_width: Callable[[Table], None] = require_one_column
) -> tuple[Table, Table, Bools]:
    """The predictors, one response, and the rows that are complete in both."""
    predictors, response = as_table(X, "X"), as_table(y, "y")
    require_matching(predictors, response)
    require_width(response)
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
