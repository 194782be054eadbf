"""A response with two values, coded for the logistic model."""

from dataclasses import dataclass

import numpy as np

from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.data.tables.table import Table
from bsdb_glmnet.errors import InputError
from bsdb_glmnet.phrasing import choose, listed, option, quoted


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
