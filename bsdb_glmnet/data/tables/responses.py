"""The forms that a response comes in, and the two values of a binary one."""

import re
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.data.tables.rows import one_at_a_time
from bsdb_glmnet.data.tables.table import Table, as_table
from bsdb_glmnet.errors import BSDBWarning, InputError, ReliabilityWarning, warning_editor
from bsdb_glmnet.phrasing import choose, counted, listed, option, quoted

SURVIVAL, TRIALS = "survival", "trials"
_FIGURE = re.compile(r"(?<!row )(?<!line )(?<![\w.,'])\d[\d.,]*")  # a number that names no row or column


def in_form(columns: pd.DataFrame, form: str) -> Table:
    """A time and its event, or successes and failures, marked so that no family reads them as something else."""
    return replace(as_table(columns, "y"), form=form)


def _are_several(y: Any) -> bool:
    return isinstance(y, Mapping) and not hasattr(y, "toarray")  # one sparse format is a dict


def as_response(y: Any, argument: str = "y") -> Table:
    """As `as_table`, which does not know scikit-survival's records of an event and a time."""
    if _are_several(y):
        raise InputError(f"{counted(len(y), 'response')} came as a collection. {one_at_a_time()}")
    fields = getattr(getattr(y, "dtype", None), "names", None) or ()
    kinds = [y.dtype[name].kind for name in fields]
    if len(fields) != 2 or kinds.count("b") != 1:
        return as_table(y, argument)
    order = fields[::-1] if kinds[0] == "b" else fields
    return replace(in_form(pd.DataFrame({name: y[name] for name in order}), SURVIVAL), rows=None)


@dataclass(frozen=True)
class OneOfMany:
    """`fault` says why it could not be read."""

    table: Table
    fault: str | None = None


def _called(table: Table, name: Hashable) -> Table:
    return replace(table, names=pd.Index([name, *table.names[1:]], tupleize_cols=False))


def each_response(Y: Any, fewest_columns: int) -> list[OneOfMany]:
    """The values of a dict, or the columns of a table. A table is one response if no column can be."""
    if _are_several(Y):
        return [OneOfMany(_called(as_response(each), name)) for name, each in Y.items()]
    table = as_response(Y, "Y")
    if not table.form and fewest_columns == 1:
        return [OneOfMany(table.column(place), table.faults.get(place)) for place in range(len(table.names))]
    if not table.form and len(table.names) > fewest_columns:
        how = choose('a dict, as in {"death": y1, "relapse": y2}', "a named list of Surv objects", "--event for each")
        raise InputError(
            f"Each response has two columns, and {len(table.names):,} were given. For several, give {how}."
        )
    return [OneOfMany(table, next(iter(table.faults.values()), None))]


class WarningsOnce:
    """Lets each warning through once, however many responses give rise to it."""

    def __init__(self) -> None:
        self._said: set[str] = set()

    @contextmanager
    def about(self, name: Hashable = None) -> Iterator[None]:
        """For the work on the response of that name, or on what all share."""
        naming = re.compile(rf"[Rr]esponse {re.escape(quoted(name))}")

        def edit(message: str, category: type[BSDBWarning]) -> str | None:
            gist, is_named = naming.subn("", message, count=1)
            if issubclass(category, ReliabilityWarning):
                gist = _FIGURE.sub("", gist)
            if gist in self._said:
                return None
            self._said.add(gist)
            return f"{message.removesuffix('.')} (not repeated for later responses)." if is_named else message

        token = warning_editor.set(edit)
        try:
            yield
        finally:
            warning_editor.reset(token)


@dataclass(frozen=True)
class Outcome:
    """`values` is 1 in the rows that have the `event`, and 0 in those that have the `reference`."""

    values: Floats
    event: str
    reference: str

    @property
    def labels(self) -> tuple[str, str]:
        """Those of 0 and 1."""
        return self.reference, self.event


def binary_outcome(table: Table, if_many_values: str | None = None) -> Outcome:
    """From a table of one column without missing values: 0 and 1, logical, or two labels.

    The event is 1, true, or the second of the levels that occur, as in R's glm. `if_many_values` is the remedy
    for numbers that are not to be recoded.
    """
    present, name, family = np.unique(table.values[0]), quoted(table.names[0]), option("family", "binomial")
    levels = table.levels.get(0)
    labels = [f"{value:.15g}" if levels is None else levels[int(value)] for value in present]
    shown = listed([float(f"{value:.6g}") for value in present] if levels is None else labels, 4)
    if len(present) < 2:
        raise InputError(f"The response {name} is {shown} in every row, and {family} needs both outcomes.")
    if len(present) > 2:
        remedy = if_many_values or f"use {option('family', 'gaussian')}"
        if levels is not None:
            remedy = "keep the rows of two of them"
        raise InputError(
            f"The response {name} has {len(present):,} different values ({shown}), and {family} needs two. "
            f"Recode it as 0 and 1, or {remedy}."
        )
    if levels is None and present.tolist() != [0, 1]:
        as_labels = choose(', or make it a category with .astype("category")', ", or make it a factor", "")
        raise InputError(
            f"The response {name} has the values {labels[0]} and {labels[1]}, which do not say which is the event. "
            f"Recode it as 0 and 1{as_labels}."
        )
    return Outcome((table.values[0] == present[1]).astype(float), labels[1], labels[0])
