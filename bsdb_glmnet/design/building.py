"""From checked tables to a design, a response and a precision matrix on the working scale."""

from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet.arrays import Bools, Floats, Ints, chunks
from bsdb_glmnet.data.coding.gaps import filled
from bsdb_glmnet.data.coding.model_matrix import terms_of, values_of
from bsdb_glmnet.data.coding.terms import Terms
from bsdb_glmnet.data.tables.cells import as_cells
from bsdb_glmnet.data.tables.table import Table
from bsdb_glmnet.dependence import Dependence, dependence_of
from bsdb_glmnet.design.design import ROUNDING, Design, Response, centre, is_constant, weighted_design
from bsdb_glmnet.errors import (
    BinaryResponseWarning,
    ConstantColumnWarning,
    ConstantMarkersNote,
    InputError,
    InputTypeError,
    warn,
)
from bsdb_glmnet.lasso.borrowed import Borrowed
from bsdb_glmnet.lasso.calls import Calls
from bsdb_glmnet.lasso.columns import Columns, Stored
from bsdb_glmnet.lasso.compact import Compact, Tally
from bsdb_glmnet.lasso.least_squares import COLLINEAR, root_mean_square
from bsdb_glmnet.lasso.packed import Packed
from bsdb_glmnet.lasso.sparse import Sparse
from bsdb_glmnet.phrasing import listed, option, quoted

_EXTREME = 1e60  # products of four values must neither overflow nor vanish
_GLANCE = 8  # rows that rule out most columns
_MOST_ROWS = 2 / 3  # the share that fixed effects may take
_ASYMMETRY = 1e-6  # what a numerical inverse or a rounded file leaves, relative to the diagonal


def _require_moderate(lows: Floats, highs: Floats, names: pd.Index) -> None:
    size = np.maximum(np.abs(lows), np.abs(highs))
    extreme = ~(size <= _EXTREME) | ((size > 0) & (size < 1 / _EXTREME))
    if extreme.any():
        raise InputError(f"The values of {listed(names[extreme])} are too large or too small to square. Rescale them.")


@dataclass(frozen=True)
class _Doubles:
    """The terms in a new array, which is scaled in place: a second one might not fit in memory."""

    values: Floats
    intercept: bool

    def tally(self) -> Tally:
        """This takes the means out of the values, if there is an intercept."""
        lows, highs = self.values.min(axis=1), self.values.max(axis=1)
        means, sizes, two_valued = np.zeros(len(lows)), np.empty(len(lows)), np.empty(len(lows), bool)
        with np.errstate(over="ignore", invalid="ignore"):  # such values are refused later, by name
            for some in chunks(*self.values.shape):
                columns = self.values[some]
                two_valued[some] = ((columns == lows[some, None]) | (columns == highs[some, None])).all(axis=1)
                means[some] = centre(columns) if self.intercept else 0.0
                sizes[some] = root_mean_square(columns)
        return Tally(lows, highs, means, sizes, two_valued)

    def scaled(self, kept: Ints, _: Floats, divisors: Floats) -> Columns:
        for some in chunks(len(kept), self.values.shape[1]):
            np.divide(self.values[kept[some]], divisors[some, None], out=self.values[some])
        return Stored(self.values[: len(kept)])


def _unscaled(table: Table, terms: Terms, intercept: bool) -> Compact | _Doubles:
    """The terms, in the form that suits the table."""
    cells, p, n = as_cells(table.cells), len(terms.names), table.length
    if cells.is_sparse:
        return Sparse.of(cells.sparse_columns())
    if isinstance(calls := cells.stored, Calls) and cells.is_large:
        others = np.vstack([np.zeros((0, n)), *terms.encoding.pieces(cells, count := len(calls.markers))])
        return Packed.after(others, calls, 0.0 if cells.fillers is None else cells.fillers[-count:])
    if cells.is_packable:
        return Packed.of(terms.encoding.pieces(cells), p, n)
    if cells.is_narrow and 2 * sum(len(block.run or ()) for block in terms.encoding.blocks) > p:
        return Borrowed.of(terms.encoding.reader(cells), p, n)
    return _Doubles(values_of(table, terms), intercept)


def _announce_constants(names: pd.Index, intercept: bool, has_markers: bool) -> None:
    """Most studies have markers that do not vary, so among genotypes they are only noted."""
    text = f"Constant columns are left out and get no estimate: {listed(names)}."
    if has_markers:
        warn(text, ConstantMarkersNote)
    elif intercept:
        warn(f"{text} Check any that should vary (the model has its own intercept).", ConstantColumnWarning)
    else:
        advice = f"The model has no intercept: for one, use {option('intercept', True)} and not a column of ones."
        warn(f"{text} {advice}", ConstantColumnWarning)


def build_design(table: Table, controls: object, intercept: bool, standardize: bool, missing: str = "raise") -> Design:
    """From the rows that `complete_rows` passed under this `missing`. Their gaps are filled here."""
    table, filling = filled(table) if missing == "mean" else (table, None)
    terms = terms_of(table, intercept)
    terms = replace(terms, encoding=replace(terms.encoding, filling=filling))
    unscaled = _unscaled(table, terms, intercept)
    lows, highs, *_ = tally = unscaled.tally()
    _require_moderate(lows, highs, terms.names)
    constant = is_constant(lows, highs)
    if constant.all():
        raise InputError(f"Every column of {option('X')} is constant. At least one must vary.")
    is_control = np.zeros(len(lows), bool)
    if controls is not None:
        is_control[terms.select(controls, "controls")] = True
    if constant.any():
        _announce_constants(terms.names[constant], intercept, table.markers is not None)
    kept = np.flatnonzero(~constant)
    means, two_valued = tally.means[kept] * intercept, tally.two_valued[kept]
    sizes = np.hypot(tally.spreads[kept], tally.means[kept] - means)
    columns = unscaled.scaled(kept, means, sizes if standardize else np.ones(len(kept)))
    deviations, evenly = np.zeros(len(lows)), np.full(table.length, 1 / table.length)
    shares = 0.0 if intercept else columns.products(evenly) / (1.0 if standardize else sizes)  # of the means
    deviations[kept] = sizes * np.sqrt(np.maximum(1 - shares**2, 0.0) * table.length / max(table.length - 1, 1))
    sizes, scale = (np.ones(len(kept)), sizes) if standardize else (sizes, np.ones(len(kept)))
    return Design(
        columns, sizes, means, scale, lows[kept], highs[kept], is_control[kept], intercept, kept,
        terms, table.row_labels(), two_valued, Dependence(np.arange(table.length)), lows[constant], deviations,
    )  # fmt: skip


def build_response(table: Table, intercept: bool, dependence: Dependence | None = None) -> Response:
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
    if ((values == low) | (values == high)).all() and not (dependence and dependence.is_only_linear):
        warn(
            f"The response {quoted(table.names[0])} has only two values, but the model is linear, not logistic: "
            f"coefficients are changes in its mean. For log odds ratios use {option('family', 'binomial')}, "
            f"or else consider {option('robust', True)}.",
            BinaryResponseWarning,
        )
    resolution = float(ROUNDING * np.abs(values).max())
    mean = float(centre(values)) if intercept else 0.0
    return Response(values, mean, resolution)


def _cluster_level(design: Design, leaders: Ints) -> Ints:
    """`leaders` has, for each row, the first row of its cluster."""
    followers = np.flatnonzero(leaders != np.arange(design.n))

    def agree(columns: Floats, sizes: Floats, rows: Ints) -> Bools:
        return (np.abs(columns[:, rows] - columns[:, leaders[rows]]) <= COLLINEAR * sizes[:, None]).all(axis=1)

    found = np.zeros(design.p, bool)
    for some, columns in design.columns.pieces():
        likely = agree(columns, design.sizes[some], followers[:_GLANCE])
        found[some][likely] = agree(columns[likely], design.sizes[some][likely], followers)
    return np.flatnonzero(found)


def _fixed_effects(design: Design, places: Ints, firsts: Ints) -> Ints:
    """Of these cluster-level columns, the dummies that tell at least half of the clusters apart.

    They are those of one categorical column, or numeric ones that each mark a single cluster.
    """
    count, origin = len(firsts), design.terms.origin[design.kept[places]]
    sets = [places[origin == source] for source in np.flatnonzero(np.bincount(origin) >= max(count / 2 - 1, 2))]
    binary = places[design.two_valued[places]]
    values = design.columns[binary][:, firsts]
    highs = (values > values.mean(axis=1, keepdims=True)).sum(axis=1)
    singles = binary[np.minimum(highs, count - highs) == 1]
    # Rare markers mark single clusters too, but they come with many others.
    if count / 2 <= len(singles) <= count and 2 * len(singles) > len(binary):
        sets.append(singles)
    return max((each for each in sets if len(each) <= _MOST_ROWS * design.n), key=len, default=places[:0])


def _with_cluster_levels(design: Design, units: Ints) -> Design:
    """Make controls of the clusters' own dummies, and note whether other such columns outnumber the clusters.

    A first stage would take the dummies' effects for the clusters' noise, and leave them to confound the targets.
    The design has no weights yet.
    """
    firsts = np.unique(units, return_index=True)[1]
    if len(firsts) == design.n:
        return design
    places = _cluster_level(design, firsts[units])
    controls = design.controls.copy()
    controls[_fixed_effects(design, places, firsts)] = True
    too_many = len(places) > len(firsts) - design.intercept and controls[places].sum() < len(firsts) / 2 - 1
    return replace(design, controls=controls, is_crowded=design.is_crowded or bool(too_many))


def with_sampling(design: Design, by_row: dict[str, Floats], robust: bool, standardize: bool) -> Design:
    """With all that is known of its rows. The new design takes over the columns of the old."""
    dependence = dependence_of(design.n, by_row, robust, design.intercept)
    strata = pd.factorize(by_row["strata"])[0] if "strata" in by_row else None
    design = replace(design, dependence=dependence, strata=strata, offset=by_row.get("offset", 0.0))
    # With feedback, least squares on p persistent columns is biased by about p / sqrt(n) standard errors.
    feedback = dependence.has_feedback
    design = replace(design, has_feedback=feedback, is_crowded=feedback and design.p**2 > design.n)
    design = reduce(_with_cluster_levels, dependence.ways, design)
    return design if dependence.weights is None else weighted_design(design, dependence.weights, standardize, True)


def working_precision(precision: Any, design: Design) -> Floats:
    """Check the inverse covariance of the user's columns, and return that of the working columns."""
    name, names = option("precision"), design.terms.names
    if isinstance(precision, pd.DataFrame) and not isinstance(precision.columns, pd.RangeIndex):
        rows = precision.columns if isinstance(precision.index, pd.RangeIndex) else precision.index
        if precision.shape != (len(names), len(names)) or not set(rows) == set(precision.columns) == set(names):
            raise InputError(f"The labels of {name} are not the model's terms. Give one row and column for each.")
        precision = precision.set_axis(rows).loc[names, names]
    try:
        dense = precision.toarray() if hasattr(precision, "toarray") else precision
        matrix = np.asarray(dense).astype(float, casting="same_kind")
    except (TypeError, ValueError) as error:
        raise InputTypeError(f"{name} must be a square matrix of real numbers.") from error
    if matrix.shape != (len(names), len(names)):
        raise InputError(
            f"{name} must be {len(names)} x {len(names)}, with a row and column for each term, "
            f"but its shape is {matrix.shape}."
        )
    matrix = matrix[np.ix_(design.kept, design.kept)]
    if not np.isfinite(matrix).all():
        raise InputError(f"{name} has missing or infinite entries. Give a complete matrix.")
    root = np.sqrt(np.abs(matrix.diagonal()))
    if (np.abs(matrix - matrix.T) > _ASYMMETRY * np.outer(root, root)).any():
        raise InputError(f"{name} is not symmetric. Give the inverse of the columns' covariance matrix.")
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError as error:
        raise InputError(f"{name} is not positive definite. Give the inverse of a covariance matrix.") from error
    return matrix * np.outer(design.scale, design.scale)
