"""Predictors and response on the working scale."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.data.coding.model_matrix import encode
from bsdb_glmnet.data.coding.terms import Terms
from bsdb_glmnet.data.tables.table import Table
from bsdb_glmnet.errors import BinaryResponseWarning, ConstantColumnWarning, InputError, warn
from bsdb_glmnet.lasso.least_squares import root_mean_square
from bsdb_glmnet.phrasing import listed, option, quoted

_ROUNDING = 4 * np.finfo(float).eps  # a range this small beside the values is rounding, as in 0.1 + 0.2 and 0.3
_EXTREME = 1e60  # products of four values must neither overflow nor vanish


@dataclass(frozen=True)
class Design:
    """The non-constant terms on the working scale: `columns[i]` is `(term kept[i] - means[i]) / scale[i]`.

    `sizes` are the root mean squares of `columns`, and `lows` and `highs` the user's extremes. With
    weights, each row is also multiplied by its entry of `root_weights`. `clusters` number the rows' clusters from 0.
    """

    columns: Floats
    sizes: Floats
    means: Floats
    scale: Floats
    lows: Floats
    highs: Floats
    controls: Bools
    intercept: bool
    kept: Ints
    terms: Terms
    rows: pd.Index
    two_valued: Bools
    root_weights: Floats | None = None
    clusters: Ints | None = None

    @property
    def n(self) -> int:
        return self.columns.shape[1]

    @property
    def p(self) -> int:
        return self.columns.shape[0]

    @property
    def ones(self) -> Floats:
        """The intercept's column."""
        return np.ones(self.n) if self.root_weights is None else self.root_weights

    @property
    def unit_codes(self) -> Ints:
        """Each row's independent unit, numbered from 0: its cluster, or itself."""
        return np.arange(self.n) if self.clusters is None else self.clusters

    @property
    def is_standardised(self) -> bool:
        return bool((self.sizes == 1).all())

    def names_of(self, columns: Ints | Bools) -> list[object]:
        return self.terms.labels[self.kept[columns]].tolist()

    def columns_of(self, terms: Ints) -> Ints:
        """Each term's place in `columns`, or -1 for a constant."""
        places = np.full(len(self.terms.names), -1)
        places[self.kept] = np.arange(self.p)
        return places[terms]

    def user_model(self, coef: Floats, response_mean: float) -> tuple[Floats, float]:
        """Working coefficients as one for each term on the user's scale, with their intercept."""
        params = np.zeros(len(self.terms.names))
        params[self.kept] = coef / self.scale
        return params, float(response_mean - self.means @ params[self.kept])

    def standardised(self) -> "Design":
        if self.is_standardised:
            return self
        return replace(
            self, columns=self.columns / self.sizes[:, None], sizes=np.ones(self.p), scale=self.scale * self.sizes
        )

    def keep_rows(self, rows: Ints) -> "Design":
        """The design of some rows, centred again but on the same scale. A column may then be all zero."""
        columns = np.ascontiguousarray(self.columns[:, rows])
        roots = None if self.root_weights is None else self.root_weights[rows]
        clusters = None if self.clusters is None else np.unique(self.clusters[rows], return_inverse=True)[1]
        if self.intercept:
            plain = columns if roots is None else columns / roots
            constant = _is_constant(plain.min(axis=1), plain.max(axis=1))
            centre(columns, roots)
            columns[constant] = 0.0
        sizes = root_mean_square(columns)
        return replace(self, columns=columns, sizes=sizes, rows=self.rows[rows], root_weights=roots, clusters=clusters)


@dataclass(frozen=True)
class Response:
    """`values` is the response less `mean`, and `resolution` the rounding error in the user's numbers.

    A response with two values has the `labels` of its 0 and its 1.
    """

    values: Floats
    mean: float
    resolution: float
    labels: tuple[str, str] | None = None


def centre(values: Floats, ones: Floats | None = None) -> Floats:
    """Subtract the means along the last axis, in place, and return them. `ones` is a weighted intercept's column."""
    total = np.zeros(values.shape[:-1])
    for _ in range(2):  # the second pass takes what rounding left of a large offset
        means = np.asarray(values.mean(axis=-1) if ones is None else values @ ones / (ones @ ones))
        values -= means[..., None] * (1.0 if ones is None else ones)
        total += means
    return total


def _is_constant(lows: Floats, highs: Floats) -> Bools:
    return highs - lows <= _ROUNDING * np.maximum(np.abs(lows), np.abs(highs))


def _require_moderate(lows: Floats, highs: Floats, names: pd.Index) -> None:
    size = np.maximum(np.abs(lows), np.abs(highs))
    extreme = (size > _EXTREME) | ((size > 0) & (size < 1 / _EXTREME))
    if extreme.any():
        raise InputError(f"The values of {listed(names[extreme])} are too large or too small to square. Rescale them.")


def build_design(table: Table, controls: object, intercept: bool, standardize: bool) -> Design:
    """From a table without missing values."""
    values, terms = encode(table, intercept)
    lows, highs = values.min(axis=1), values.max(axis=1)
    _require_moderate(lows, highs, terms.names)
    constant = _is_constant(lows, highs)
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
    columns = values[kept]
    two_valued = ((columns == lows[kept, None]) | (columns == highs[kept, None])).all(axis=1)
    means = centre(columns) if intercept else np.zeros(len(kept))
    sizes, scale = root_mean_square(columns), np.ones(len(kept))
    if standardize:
        columns /= sizes[:, None]
        sizes, scale = scale, sizes
    return Design(
        columns, sizes, means, scale, lows[kept], highs[kept], is_control[kept], intercept, kept, terms,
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
    if _is_constant(low, high)[0]:
        raise InputError(f"The response is constant (every value is {low[0]:g}). Choose one that varies.")
    if ((values == low) | (values == high)).all():
        warn(
            f"The response {quoted(table.names[0])} has only two values, but the model is linear, not logistic: "
            f"coefficients are changes in its mean. For log odds ratios use {option('family', 'binomial')}; "
            f"otherwise consider {option('robust', True)}.",
            BinaryResponseWarning,
        )
    resolution = float(_ROUNDING * np.abs(values).max())
    mean = float(centre(values)) if intercept else 0.0
    return Response(values, mean, resolution)
