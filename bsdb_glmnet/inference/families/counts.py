"""Columns of counts: their check, and their deviance."""

import numpy as np
from scipy.special import kl_div

from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.data.tables.table import Table
from bsdb_glmnet.errors import InputError
from bsdb_glmnet.phrasing import listed, quoted, row_name

_WHOLE = 1e-7  # as in R; a count that was computed may be off by rounding
_LARGEST = 2.0**53


def numbers_in(table: Table, place: int, wanted: str) -> Floats:
    if place in table.levels:
        raise InputError(
            f"{quoted(table.names[place])} holds categories ({listed(table.levels[place], 4)}). Give {wanted}."
        )
    return table.values[place]


def require_none(faulty: np.ndarray, table: Table, place: int, fault: str, remedy: str) -> None:
    """Refuse the first `faulty` row of a column."""
    if faulty.any():
        row = int(faulty.argmax())
        where, value = row_name(table.row_labels()[row]), table.values[place, row]
        raise InputError(f"{quoted(table.names[place])} has {fault} in {where} ({value:.10g}). {remedy}.")


def count_deviances(counts: Floats, expected: Floats) -> Floats:
    """2 (y log(y / mu) - y + mu). A binomial's is the sum of those of its successes and its failures."""
    return 2 * kl_div(counts, np.maximum(expected, np.finfo(float).tiny))


def counts_in(table: Table, place: int, if_fractional: str) -> Floats:
    values = numbers_in(table, place, "counts")
    counts = values.round()
    require_none(counts < 0, table, place, "a negative count", "Give counts of zero or more")
    require_none(np.abs(values - counts) > _WHOLE, table, place, "a fractional count", if_fractional)
    require_none(counts > _LARGEST, table, place, "too large a count", "Check that the column holds counts")
    return counts
