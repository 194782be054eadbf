"""The tables that `bsdb/R/tables.R` describes, in Python's forms."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from bsdb_glmnet.r_bridge.genotypes import genotypes_from_r

from bsdb_glmnet.data.tables.codings import Coding, MatrixCoding, RuleCoding
from bsdb_glmnet.data.tables.formula_model import Model, Variable
from bsdb_glmnet.data.tables.responses import SURVIVAL, in_form
from bsdb_glmnet.data.tables.table import as_matrix, as_table, model_table, require_unique
from bsdb_glmnet.errors import InputError
from bsdb_glmnet.phrasing import option


def _sparse(table: dict[str, Any]) -> Any:
    from scipy.sparse import csc_array

    parts = table["sparse"]
    return csc_array((parts["x"], parts["i"], parts["p"]), (len(table["numbers"]), len(table["names"])))


def _rows(table: dict[str, Any]) -> pd.Index:
    count = len(table["numbers"])
    return pd.RangeIndex(1, count + 1) if table["rows"] is None else pd.Index(table["rows"], dtype=object)


def frame_from_r(table: dict[str, Any]) -> pd.DataFrame:
    """Factors are their codes in `numbers`, and `text` holds the character columns. Places count from 1."""
    numbers = as_matrix(_sparse(table), "X") if "sparse" in table else table["numbers"]
    rows = _rows(table)
    frame = pd.DataFrame(numbers, rows, pd.Index(table["names"][: numbers.shape[1]], dtype=object), copy=False)
    for column in table["factors"]:
        place = int(column["place"][0]) - 1
        codes = np.nan_to_num(numbers[:, place]).astype(int) - 1
        frame.isetitem(place, pd.Categorical.from_codes(codes, column["levels"]))
    for column in table["text"]:
        frame.isetitem(int(column["place"][0]) - 1, pd.Series(column["values"], rows, dtype=object))
    return frame


def responses_from_r(table: dict[str, Any]) -> Any:
    """Survival times are marked as such, and `several` of them are a table each."""
    if "several" in table:
        return {name: responses_from_r(each) for name, each in table["several"].items()}
    return in_form(frame_from_r(table), SURVIVAL) if "is_survival" in table else frame_from_r(table)


def _coding(given: dict[str, Any] | None) -> Coding | None:
    if given is None:
        return None
    if "name" in given:
        return RuleCoding.named(given["name"][0])
    matrix = np.asarray(given["matrix"], dtype=float)
    return MatrixCoding(given["levels"].tolist(), matrix, given["suffixes"].tolist(), _coding(given["fallback"]))


def _runs(sizes: Any) -> list[range]:
    return [range(*ends) for ends in pairwise([0, *np.cumsum(sizes).tolist()])]


def _model(given: dict[str, Any]) -> Model:
    """Ragged lists come flat, with the size of each item, since there can be tens of thousands."""
    suffixes, members = given["suffixes"].tolist(), (given["members"] - 1).tolist()
    described = zip(given["names"], given["labels"], _runs(given["widths"]), given["logical"].tolist(), strict=True)
    variables = [
        Variable(name, label, columns, tuple(suffixes[columns.start : columns.stop]), logical)
        for name, label, columns, logical in described
    ]
    terms = [tuple(members[run.start : run.stop]) for run in _runs(given["sizes"])]
    return Model(variables, terms, (given["order"] - 1).tolist())


def predictors_from_r(table: dict[str, Any], needs_frame: bool = False) -> Any:
    """With the contrasts and the formula's terms, if there are any. Only a frame can give up a column to an option."""
    if "sparse" in table and not needs_frame:
        require_unique(names := pd.Index(table["names"], dtype=object), option("X"))
        return replace(as_table(_sparse(table), "X"), names=names, rows=_rows(table))
    frame = frame_from_r(table)
    if "genotypes" in table:
        if table.get("codings"):
            raise InputError("Covariates beside genotypes take treatment contrasts. Drop theirs, or give the dummies.")
        return genotypes_from_r(table["genotypes"], frame)
    places = {int(each["place"][0]) - 1: _coding(each["coding"]) for each in table.get("codings", [])}
    codings = {place: coding for place, coding in places.items() if coding}
    if table.get("model"):
        return model_table(frame, _model(table["model"]), codings)
    return replace(as_table(frame, "X"), codings=codings) if codings else frame
