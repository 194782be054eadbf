"""A formula and its data as predictors and responses."""

import sys
from collections import ChainMap
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from formulaic.materializers.types import FactorValues

from bsdb_glmnet.data.coding.codings import Coding, numbered
from bsdb_glmnet.data.coding.model import Model, Variable, in_code
from bsdb_glmnet.data.formula.contrasts import WithContrasts
from bsdb_glmnet.data.formula.expression import Expression
from bsdb_glmnet.data.formula.parse import Column, Formula, Source, columns_in, parse
from bsdb_glmnet.data.one_clustering import two_way_error
from bsdb_glmnet.data.tables.frames import as_frame, columns_named
from bsdb_glmnet.data.tables.table import Table, model_table, require_unique
from bsdb_glmnet.data.working.sampling import BY_ROW
from bsdb_glmnet.errors import BSDBWarning, InputError, InputTypeError, warn
from bsdb_glmnet.phrasing import listed, quoted, suggestion

_BUILT_IN = {each.__name__: each for each in (bool, float, int, len, list, max, min, range, str, sum)}


@dataclass(frozen=True)
class _Computed:
    frame: pd.DataFrame
    suffixes: tuple[str, ...]
    coding: Coding | None


def _compute(expression: Expression, data: pd.DataFrame, fitting: bool) -> _Computed:
    coding = None
    try:
        value = expression.evaluate(data)
        if isinstance(value, WithContrasts):
            value, coding = value.values, value.coding() if fitting else None
        value = value.__wrapped__ if isinstance(value, FactorValues) else value
        if not isinstance(value, dict) and np.shape(value)[:1] != (len(data),):
            raise ValueError(f"it does not give one value for each of the {len(data):,} rows")
        frame = pd.DataFrame(value)
        if isinstance(value, pd.Series | pd.DataFrame) and not frame.index.equals(pd.RangeIndex(len(data))):
            raise ValueError("its rows are not those of the data, in their order")
    except Exception as error:  # it is the user's code
        reason = str(error).rstrip(".")
        raise InputError(f"Cannot compute {quoted(expression.written)} in the formula: {reason}.") from error
    suffixes = ("",) if frame.shape[1] == 1 else tuple(numbered(frame.shape[1]))
    names = [expression.label + suffix for suffix in suffixes]
    return _Computed(frame.set_axis(names, axis=1).set_axis(data.index), suffixes, coding)


def _named_frame(data: Any) -> pd.DataFrame:
    if (frame := as_frame(data)) is None:
        kind = "nothing" if data is None else type(data).__name__
        raise InputTypeError(f"A formula needs its data as a data frame with named columns, not {kind}.")
    return frame.set_axis(frame.columns.to_flat_index(), axis=1) if frame.columns.nlevels > 1 else frame


class _Variables:
    """Gives the values of some variables in any data: first those that are columns, then the computed ones."""

    def __init__(self, sources: list[Source]) -> None:
        self.columns = [source.name for source in sources if isinstance(source, Column)]
        self.expressions = [source for source in sources if isinstance(source, Expression)]
        needed = dict.fromkeys([*self.columns, *(name for source in self.expressions for name in columns_in(source))])
        self._needed = pd.Index(list(needed), tupleize_cols=False)

    def compute(self, data: Any, fitting: bool = True) -> tuple[pd.DataFrame, list[_Computed]]:
        frame = columns_named(_named_frame(data), self._needed)
        computed = [_compute(expression, frame, fitting) for expression in self.expressions]
        return pd.concat([frame.iloc[:, : len(self.columns)], *(each.frame for each in computed)], axis=1), computed

    def __call__(self, data: Any) -> pd.DataFrame:
        """For new rows."""
        if drifting := [each.written for each in self.expressions if each.uses_other_rows]:
            warn(
                f"{listed(drifting)} is computed from the new rows, not the fitted ones, so the predictions may be "
                "wrong. Use center() or scale(), or compute it beforehand with the fitted data's constants.",
                BSDBWarning,
            )
        return self.compute(data, fitting=False)[0]


def _is_logical(frame: pd.DataFrame) -> list[bool]:
    return [
        dtype.kind == "b" or (dtype.kind == "O" and pd.api.types.infer_dtype(frame.iloc[:, place]) == "boolean")
        for place, dtype in enumerate(frame.dtypes)
    ]


def _predictors(formula: Formula, data: pd.DataFrame) -> Table:
    used = sorted({place for term in formula.terms for place in term})
    if not used:
        raise InputError("The formula has no predictors. Write it as y ~ . or y ~ a + b.")
    evaluate = _Variables([formula.variables[place] for place in used])
    frame, computed = evaluate.compute(data)
    logical, results = _is_logical(frame), iter(computed)
    variables, codings, plain, start = [], {}, 0, len(evaluate.columns)
    for source in (formula.variables[place] for place in used):
        if isinstance(source, Column):
            variables.append(
                Variable(source.name, in_code(source.name), range(plain, plain + 1), logical=logical[plain])
            )
            plain += 1
            continue
        result = next(results)
        columns = range(start, start + len(result.suffixes))
        truth = len(columns) == 1 and logical[start]
        variables.append(Variable(source.label, source.label, columns, result.suffixes, truth, source.written))
        if result.coding:
            codings[start] = result.coding
        start = columns.stop
    renumbered = {place: number for number, place in enumerate(used)}
    terms = [tuple(renumbered[place] for place in term) for term in formula.terms]
    order = None
    if formula.has_rest:
        places = {name: place for place, name in enumerate(data.columns)}
        ranks = [places.get(variables[term[0]].name, len(places)) if len(term) == 1 else len(places) for term in terms]
        order = np.argsort(ranks, kind="stable").tolist()
    return model_table(frame, Model(variables, terms, order, evaluate), codings)


def _callers_names() -> Mapping[str, Any]:
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("bsdb_glmnet"):
        frame = frame.f_back
    return ChainMap(dict(frame.f_locals), frame.f_globals, _BUILT_IN)


def from_formula(text: str, data: Any, options: dict[str, Any]) -> tuple[Table, pd.DataFrame, dict[str, Any]]:
    """The predictors, the responses, and the options with what the formula and its data settle."""
    frame = _named_frame(data)
    columns: dict[str, Hashable] = {str(name): name for name in frame.columns}
    require_unique(pd.Index(list(map(str, frame.columns))), "the data")
    by_row = {name: options[name] for name in BY_ROW if isinstance(options.get(name), str)}
    aside = {name: columns.get(column) for name, column in by_row.items()}
    for name in (name for name, column in aside.items() if column is None):
        raise InputError(f"Unknown name {quoted(by_row[name])} in {name}. {suggestion(by_row[name], columns)}")
    formula = parse(text, columns, _callers_names(), aside.values())
    for source in (*formula.responses, *formula.variables):
        if isinstance(source, Expression):
            source.require_no_outside_rows(len(frame))
    settled: dict[str, Any] = {name: frame[column] for name, column in aside.items()}
    if formula.cluster:
        if options.get("cluster") is not None:
            raise InputError("The clusters are given twice: by cluster() in the formula, and as an option. Drop one.")
        clusters = _Variables([formula.cluster]).compute(frame)[0]
        if clusters.shape[1] > 1:
            raise two_way_error()
        settled["cluster"] = clusters.iloc[:, 0]
    if not formula.intercept:
        settled["intercept"] = False
    responses = pd.concat([_Variables([source]).compute(frame)[0] for source in formula.responses], axis=1)
    return _predictors(formula, frame), responses, options | settled
