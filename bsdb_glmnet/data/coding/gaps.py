"""Gaps in numeric predictors, filled with their columns' means."""

from dataclasses import replace

import numpy as np

from bsdb_glmnet.data.coding.encoding import Filling
from bsdb_glmnet.data.tables.cells import as_cells
from bsdb_glmnet.data.tables.table import Table
from bsdb_glmnet.errors import FilledGapsWarning, InputError, warn
from bsdb_glmnet.phrasing import counted, listed, option, quoted


def _filling_of(table: Table) -> Filling:
    means, gaps = as_cells(table.cells).means_and_gaps()
    means[list(table.levels)] = np.nan
    return Filling(means, gaps, table.length)


def filled(table: Table) -> tuple[Table, Filling]:
    """The table with its gaps filled. It holds the fitted rows alone, so these have no gap in a categorical column."""
    filling = _filling_of(table)
    if (empty := filling.gaps == table.length).any():
        raise InputError(
            f"The rows that are fitted have only missing values in column {listed(table.names[empty])} of "
            f"{option('X')}, so there is no mean to fill them with. Leave such columns out."
        )
    if not filling.count:
        return table, filling
    worst, columns = int(filling.gaps.argmax()), int(np.count_nonzero(filling.gaps))
    warn(
        f"Filled {counted(filling.count, 'missing cell')} in {counted(columns, 'column')} with "
        f"the column's mean. The most are in {quoted(table.names[worst])}: {filling.gaps[worst]:,} of "
        f"{table.length:,}.",
        FilledGapsWarning,
    )
    return replace(table, cells=replace(as_cells(table.cells), fillers=filling.means)), filling
