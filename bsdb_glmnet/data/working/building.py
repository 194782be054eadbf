"""From checked tables to a design and a response."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bsdb_glmnet.arrays import Bools, Floats, Ints, chunks
from bsdb_glmnet.data.coding.model_matrix import encode
from bsdb_glmnet.data.tables.gaps import filled
from bsdb_glmnet.data.tables.table import Table
from bsdb_glmnet.data.working.design import ROUNDING, Design, Response, centre, is_constant
from bsdb_glmnet.errors import BinaryResponseWarning, ConstantColumnWarning, InputError, warn
from bsdb_glmnet.lasso.least_squares import root_mean_square
from bsdb_glmnet.phrasing import listed, option, quoted

_EXTREME = 1e60  # products of four values must neither overflow nor vanish


def _require_moderate(lows: Floats, highs: Floats, names: pd.Index) -> None:
    size = np.maximum(np.abs(lows), np.abs(highs))
    extreme = ~(size <= _EXTREME) | ((size > 0) & (size < 1 / _EXTREME))
    if extreme.any():
        raise InputError(f"The values of {listed(names[extreme])} are too large or too small to square. Rescale them.")


def _to_working_scale(
    values: Floats, kept: Ints, lows: Floats, highs: Floats, intercept: bool, standardize: bool
) -> tuple[Floats, Floats, Bools]:
    """Move the `kept` rows to the front of `values`, on the working scale: a second array might not fit in memory.

    Returns their means, their root mean squares about those, and which have two values.
    """
    means, sizes, two_valued = np.zeros(len(kept)), np.empty(len(kept)), np.empty(len(kept), bool)
    for some in chunks(len(kept), values.shape[1]):
        own = kept[some]
        columns = values[own]
        two_valued[some] = ((columns == lows[own, None]) | (columns == highs[own, None])).all(axis=1)
        if intercept:
            means[some] = centre(columns)
        sizes[some] = root_mean_square(columns)
        np.divide(columns, sizes[some, None] if standardize else 1.0, out=values[some])
    return means, sizes, two_valued


def build_design(table: Table, controls: object, intercept: bool, standardize: bool, missing: str = "raise") -> Design:
    """From the rows that `complete_rows` passed under this `missing`. Their gaps are filled here."""
    table, filling = filled(table) if missing == "mean" else (table, None)
    values, terms = encode(table, intercept)
    terms = replace(terms, encoding=replace(terms.encoding, filling=filling))
    lows, highs = values.min(axis=1), values.max(axis=1)
    _require_moderate(lows, highs, terms.names)
    constant = is_constant(lows, highs)
    if constant.all():
        raise InputError(f"Every column of {option('X')} is constant. At least one must vary.")
    is_control = np.zeros(len(values), bool)
    if controls is not None:
        is_control[terms.select(controls, "controls")] = True
    if constant.any():
        advice = "The model has its own intercept." if intercept else (
            f"The model has no intercept: for one, use {option('intercept', True)} and not a column of ones."
        )  # fmt: skip
        warn(f"Constant columns are left out and get no estimate: {listed(terms.names[constant])}. {advice}",
             ConstantColumnWarning)  # fmt: skip
    kept = np.flatnonzero(~constant)
    means, sizes, two_valued = _to_working_scale(values, kept, lows, highs, intercept, standardize)
    sizes, scale = (np.ones(len(kept)), sizes) if standardize else (sizes, np.ones(len(kept)))
    return Design(
        values[: len(kept)], sizes, means, scale, lows[kept], highs[kept], is_control[kept], intercept, kept, terms,
        table.row_labels(), two_valued,
    )  # fmt: skip


def build_response(table: Table, intercept: bool) -> Response:
    """From a table of one column without missing values."""
    if table.levels:
        raise InputError(
            f"The response holds categories ({listed(table.levels[0], 4)}), and the model is linear. "
            + (f"Use {option('family', 'binomial')}, or give" if len(np.unique(table.values)) == 2 else "Give")
            + " a numeric response."
        )
    values = table.values[0].copy()
    low, high = values.min(keepdims=True), values.max(keepdims=True)
    _require_moderate(low, high, table.names)
    if is_constant(low, high)[0]:
        raise InputError(f"The response is constant (every value is {low[0]:g}). Choose one that varies.")
    if ((values == low) | (values == high)).all():
        warn(
            f"The response {quoted(table.names[0])} has only two values, but the model is linear, not logistic: "
            f"coefficients are changes in its mean. For log odds ratios use {option('family', 'binomial')}; "
            f"otherwise consider {option('robust', True)}.",
            BinaryResponseWarning,
        )
    resolution = float(ROUNDING * np.abs(values).max())
    mean = float(centre(values)) if intercept else 0.0
    return Response(values, mean, resolution)
