"""How the rows were sampled: their weights and their clusters."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.data.coding.terms import Terms
from bsdb_glmnet.data.tables.frames import as_frame, foreign_frame
from bsdb_glmnet.data.tables.rows import FEWEST_ROWS, complete_rows, require_matching
from bsdb_glmnet.data.tables.table import Table, as_table
from bsdb_glmnet.data.working.design import Design
from bsdb_glmnet.data.working.weighting import weighted_design
from bsdb_glmnet.errors import InputError, InputTypeError
from bsdb_glmnet.phrasing import counted, option, quoted, row_name, suggestion

BY_ROW = ("weights", "cluster")  # the options that may name a column
FEWEST_CLUSTERS = 2


def _by_name(chosen: Any, columns: pd.Index, argument: str) -> list[Any]:
    """Positions and masks as names, which still hold once a column is taken out."""
    terms = Terms.plain(columns)
    items = terms.items(chosen, argument)
    if any(isinstance(item, bool | np.bool_) for item in items):
        return [str(name) for name in columns[terms.select(chosen, argument)]]
    numbered = [isinstance(item, int | np.integer) for item in items]
    return [
        str(columns[terms.select(item, argument)[0]]) if at else item for item, at in zip(items, numbered, strict=True)
    ]


def without_named_columns(X: Any, options: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """Take the columns that `weights` and `cluster` name out of X. One that is also a control or a target stays."""
    named = {argument: name for argument in BY_ROW if isinstance(name := options.get(argument), str)}
    if not named:
        return X, options
    frame = None if isinstance(X, Table) else as_frame(X)
    by_text: dict[str, Hashable] = {} if frame is None else {str(name): name for name in frame.columns}
    for argument, name in named.items():
        if frame is None or name not in by_text:
            hint = (
                suggestion(name, by_text) if by_text else "Give a value for each row, or a data frame with that column."
            )
            raise InputError(f"Unknown name {quoted(name)} in {option(argument)}. {hint}")
    assert frame is not None
    chosen = {
        argument: _by_name(options[argument], frame.columns, argument)
        for argument in ("targets", "controls")
        if options.get(argument) is not None
    }
    wanted = {str(name) for names in chosen.values() for name in names}
    rest = frame.drop(columns=[by_text[name] for name in set(named.values()) - wanted])
    values: dict[str, Any] = {argument: frame[by_text[name]] for argument, name in named.items()}
    return rest if isinstance(X, pd.DataFrame) else replace(as_table(rest, "X"), rows=None), options | chosen | values


def _column(given: Any, argument: str, predictors: Table) -> pd.Series:
    """One value for each row, checked against the predictors' number and labels of rows."""
    labelled = isinstance(given, pd.Series | pd.DataFrame)
    if (foreign := foreign_frame(given)) is not None:
        given = foreign
    if isinstance(given, dict | set) or not hasattr(given, "__len__"):
        raise InputTypeError(f"{option(argument)} must be a value for each row, or the name of a column.")
    frame = pd.DataFrame(pd.Series(given) if isinstance(given, pd.Categorical | pd.Index) else given)
    if frame.shape[1] != 1:
        raise InputError(f"{option(argument)} has {counted(frame.shape[1], 'column')}. Give one value for each row.")
    table = Table(np.zeros((1, len(frame))), pd.Index([argument]), frame.index if labelled else None)
    require_matching(predictors, table, argument)
    return frame.iloc[:, 0].set_axis(predictors.row_labels()).rename(argument)


def _weights(given: Any, predictors: Table) -> Table:
    column = _column(given, "weights", predictors)
    table = as_table(column, "y")
    if table.levels:
        raise InputTypeError(f"{option('weights')} must be numbers, but holds {quoted(column.dropna().iloc[0])}.")
    if (negative := np.flatnonzero(table.values[0] < 0)).size:
        raise InputError(
            f"{option('weights')} is negative in {row_name(column.index[negative[0]])} "
            f"({table.values[0, negative[0]]:g}). Give weights of zero or more."
        )
    return table


def _cluster_codes(given: Any, predictors: Table) -> Table:
    column = _column(given, "cluster", predictors)
    labels = column.astype(object).map(lambda label: label.strip() or None if isinstance(label, str) else label)
    codes = pd.factorize(labels.mask(labels.isin([np.inf, -np.inf])))[0]
    return Table(np.where(codes < 0, np.nan, codes)[None], pd.Index(["cluster"]), column.index)


@dataclass(frozen=True)
class Sampling:
    """For all the user's rows. `complete` says which have both a weight and a cluster, where those are given."""

    weights: Floats | None
    clusters: Floats | None
    complete: Bools

    @classmethod
    def of(cls, weights: Any, cluster: Any, predictors: Table, missing: str) -> "Sampling":
        complete, found = np.ones(predictors.length, bool), {}
        for argument, given, read in (("weights", weights, _weights), ("cluster", cluster, _cluster_codes)):
            if given is not None:
                table = read(given, predictors)
                complete &= complete_rows(table, missing, argument)
                found[argument] = table.values[0]
        return cls(found.get("weights"), found.get("cluster"), complete)

    def used(self, rows: Bools) -> Bools:
        """Those of the complete `rows` whose weight is not zero."""
        used = rows if self.weights is None else rows & (self.weights > 0)
        if used.sum() < FEWEST_ROWS:
            raise InputError(f"Too few rows: {used.sum()} have a positive weight. At least {FEWEST_ROWS} are needed.")
        return used

    def _codes(self, rows: Bools) -> Ints | None:
        if self.clusters is None:
            return None
        codes = pd.factorize(self.clusters[rows])[0]
        if codes.max() + 1 < FEWEST_CLUSTERS:
            raise InputError(f"All rows are in one cluster, so its noise cannot be measured. Drop {option('cluster')}.")
        return codes

    def applied(self, design: Design, rows: Bools, standardize: bool) -> Design:
        """The design of these `rows`, with their clusters and weights. It takes over the columns of `design`."""
        design = replace(design, clusters=self._codes(rows))
        return (
            design if self.weights is None else weighted_design(design, self.weights[rows], standardize, overwrite=True)
        )
