"""How the rows were sampled: their weights, clusters, strata, offsets and times."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.data.coding.offsets import ByName, FoundOffset
from bsdb_glmnet.data.coding.terms import Terms
from bsdb_glmnet.data.tables.clusterings import each_way, of_ways
from bsdb_glmnet.data.tables.frames import as_frame, foreign_frame
from bsdb_glmnet.data.tables.rows import FEWEST_ROWS, complete_rows, require_matching
from bsdb_glmnet.data.tables.table import Table, WithMarkers, as_table
from bsdb_glmnet.data.tables.times import time_ranks
from bsdb_glmnet.errors import InputError, InputTypeError
from bsdb_glmnet.phrasing import counted, option, quoted, row_name, suggestion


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


def named_columns(options: dict[str, Any]) -> list[tuple[str, str]]:
    """Each option that names a column, such as `weights`, with that name."""
    return [(argument, way) for argument in BY_ROW for way in each_way(options.get(argument)) if isinstance(way, str)]


def looked_up(options: dict[str, Any], column: Callable[[str], pd.Series]) -> dict[str, Any]:
    """Those options, with the values in place of the names."""
    values = {
        argument: of_ways([column(way) if isinstance(way, str) else way for way in each_way(options[argument])])
        for argument, _ in named_columns(options)
    }
    if "offset" in values:
        values["offset"] = FoundOffset(values["offset"], ByName(values["offset"].name))
    return values


def without_named_columns(X: Any, options: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """Take the columns that options such as `weights` name out of X. One that is also a control or a target stays."""
    if not (named := named_columns(options)):
        return X, options
    frame = X.covariates if isinstance(X, WithMarkers) else None if isinstance(X, Table) else as_frame(X)
    by_text: dict[str, Hashable] = {} if frame is None else {str(name): name for name in frame.columns}
    for argument, name in named:
        if frame is None or name not in by_text:
            hint = (
                suggestion(name, by_text) if by_text else "Give a value for each row, or a data frame with that column."
            )
            raise InputError(f"Unknown name {quoted(name)} in {option(argument)}. {hint}")
    assert frame is not None
    chosen = {
        argument: _by_name(options[argument], (X if isinstance(X, WithMarkers) else frame).columns, argument)
        for argument in ("targets", "controls")
        if options.get(argument) is not None
    }
    wanted = {str(name) for names in chosen.values() for name in names}
    rest = frame.drop(columns=[by_text[name] for name in {name for _, name in named} - wanted])
    values = looked_up(options, lambda name: frame[by_text[name]])
    if not isinstance(X, pd.DataFrame):
        rest = X._beside(rest) if isinstance(X, WithMarkers) else replace(as_table(rest, "X"), rows=None)
    return rest, options | chosen | values


def _column(given: Any, argument: str, predictors: Table) -> pd.Series:
    """One value for each row, checked against the predictors' number and labels of rows."""
    if isinstance(given, FoundOffset):
        given = given.values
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


def _numbers(column: pd.Series) -> Table:
    table = as_table(column, "y")
    if table.levels:
        raise InputTypeError(
            f"{option(str(column.name))} must be numbers, but holds {quoted(column.dropna().iloc[0])}."
        )
    return table


def _weights(column: pd.Series) -> Table:
    table = _numbers(column)
    if (negative := np.flatnonzero(table.values[0] < 0)).size:
        raise InputError(
            f"{option('weights')} is negative in {row_name(column.index[negative[0]])} "
            f"({table.values[0, negative[0]]:g}). Give weights of zero or more."
        )
    return table


def label_codes(column: pd.Series) -> Ints:
    """The same number for the same label, and -1 for a missing one."""
    labels = column.astype(object).map(lambda label: label.strip() or None if isinstance(label, str) else label)
    return pd.factorize(labels.mask(labels.isin([np.inf, -np.inf])))[0]


def _labels(column: pd.Series) -> Table:
    codes = label_codes(column)
    return Table(np.where(codes < 0, np.nan, codes)[None], pd.Index([column.name]), column.index)


def _times(column: pd.Series) -> Table:
    return as_table(time_ranks(column), "y")


_READERS = {"weights": _weights, "cluster": _labels, "strata": _labels, "offset": _numbers, "time": _times}
BY_ROW = tuple(_READERS)  # the options that have a value for each row, and may name a column


@dataclass(frozen=True)
class Sampling:
    """The `values` of the options by row that were given, for all the user's rows. `complete` rows have them all."""

    values: dict[str, Floats]
    complete: Bools

    @classmethod
    def of(cls, by_row: dict[str, Any], predictors: Table, missing: str) -> "Sampling":
        complete, values = np.ones(predictors.length, bool), {}
        for argument, given in by_row.items():
            tables = [_READERS[argument](_column(way, argument, predictors)) for way in each_way(given)]
            for table in tables:
                complete &= complete_rows(table, missing, argument)
            values[argument] = np.vstack([table.values for table in tables]) if tables[1:] else tables[0].values[0]
        return cls(values, complete)

    def used(self, rows: Bools) -> Bools:
        """Those of the complete `rows` whose weight is not zero."""
        used = rows & (self.values.get("weights", 1.0) > 0)
        if used.sum() < FEWEST_ROWS:
            raise InputError(f"Too few rows: {used.sum()} have a positive weight. At least {FEWEST_ROWS} are needed.")
        return used

    def of_rows(self, rows: Bools) -> dict[str, Floats]:
        return {argument: values[..., rows] for argument, values in self.values.items()}
