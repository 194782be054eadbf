"""Predictors and response on the working scale."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.data.coding.terms import Terms
from bsdb_glmnet.lasso.derived import Derived, divided, without_rough_copy
from bsdb_glmnet.lasso.least_squares import root_mean_square
from bsdb_glmnet.lasso.problems import Columns

ROUNDING = 4 * np.finfo(float).eps  # a range this small beside the values is rounding, as in 0.1 + 0.2 and 0.3
_MOST_ROUGH = 2**18  # columns; with more, a search's arrays need the memory that the solver's copy would take


@dataclass(frozen=True)
class Design:
    """The non-constant terms on the working scale: `columns[i]` is `(term kept[i] - means[i]) / scale[i]`.

    `sizes` are the root mean squares of `columns`, and `lows` and `highs` the user's extremes. With
    weights, each row is also multiplied by its entry of `root_weights`. `clusters` number the rows' clusters from 0.
    Columns that are `left_out` keep their places, but no first stage selects or counts them. `strata` and `offset` are
    for the family to use. `absorbed` counts the means, beside the intercept, that were taken out of the columns.
    `outnumbers_clusters` says that more columns are constant within clusters than there are clusters.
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
    left_out: Bools | None = None
    strata: Ints | None = None
    offset: Floats | float = 0.0
    absorbed: int = 0
    outnumbers_clusters: bool = False

    @property
    def n(self) -> int:
        return self.columns.shape[1]

    @property
    def p(self) -> int:
        return self.columns.shape[0]

    @property
    def in_use(self) -> Bools:
        return np.ones(self.p, bool) if self.left_out is None else ~self.left_out

    @property
    def p_in_use(self) -> int:
        """The p of log p."""
        return self.p if self.left_out is None else self.p - int(self.left_out.sum())

    @property
    def rows_per_column(self) -> float:
        """How much room there is for least squares on all columns."""
        return 0.0 if self.outnumbers_clusters else (self.n - self.absorbed) / max(self.p_in_use, 1)

    @cached_property
    def lasso_columns(self) -> Columns:
        """The columns as every Lasso on this design takes them. `replace` makes a design without this cache."""
        return self._masked(Columns.of(without_rough_copy(self.columns) if self.p > _MOST_ROUGH else self.columns))

    @cached_property
    def last_strong_set(self) -> dict[bytes, Bools]:
        """Under its response and controls. A fit's own checks and its second opinion both ask for it."""
        return {}

    def stored(self) -> "Design":
        """With all the copies that make many Lassos fast, whatever their memory."""
        if self.p <= _MOST_ROUGH and not isinstance(self.columns, Derived):
            return self
        design = replace(self, columns=np.asarray(self.columns))
        vars(design)["lasso_columns"] = design._masked(Columns.of(design.columns))
        return design

    def _masked(self, columns: Columns) -> Columns:
        """A column of size zero never enters a Lasso."""
        return columns if self.left_out is None else columns._replace(sizes=columns.sizes * self.in_use)

    def without(self, columns: Ints | Bools) -> "Design":
        """The design with these columns left out too. It shares all large arrays with this one."""
        left_out = ~self.in_use
        left_out[columns] = True
        design = replace(self, left_out=left_out, controls=self.controls & ~left_out)
        vars(design)["lasso_columns"] = design._masked(self.lasso_columns)
        return design

    @property
    def ones(self) -> Floats:
        """The intercept's column."""
        return np.ones(self.n) if self.root_weights is None else self.root_weights

    @property
    def unit_codes(self) -> Ints:
        """Each row's independent unit, numbered from 0: its cluster, or itself."""
        return np.arange(self.n) if self.clusters is None else self.clusters

    @property
    def cluster_count(self) -> int:
        return 0 if self.clusters is None else int(self.clusters.max()) + 1

    @property
    def is_standardised(self) -> bool:
        return bool(np.isin(self.sizes, (0, 1)).all())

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
        units = np.where(self.sizes > 0, self.sizes, 1.0)
        return replace(self, columns=divided(self.columns, units), sizes=self.sizes / units, scale=self.scale * units)

    def keep_rows(self, rows: Ints) -> "Design":
        """The design of some rows, centred again but on the same scale. A column may then be all zero."""
        columns = np.ascontiguousarray(self.columns[:, rows])
        roots = None if self.root_weights is None else self.root_weights[rows]
        clusters = None if self.clusters is None else np.unique(self.clusters[rows], return_inverse=True)[1]
        if self.intercept:
            plain = columns if roots is None else columns / roots
            constant = is_constant(plain.min(axis=1), plain.max(axis=1))
            centre(columns, roots)
            columns[constant] = 0.0
        sizes = root_mean_square(columns)
        return replace(self, columns=columns, sizes=sizes, rows=self.rows[rows], root_weights=roots, clusters=clusters)


@dataclass(frozen=True)
class Response:
    """`values` is the response less `mean`, and `resolution` the rounding error in the user's numbers."""

    values: Floats
    mean: float
    resolution: float


def centre(values: Floats, ones: Floats | None = None) -> Floats:
    """Subtract the means along the last axis, in place, and return them. `ones` is a weighted intercept's column."""
    total = np.zeros(values.shape[:-1])
    for _ in range(2):  # the second pass takes what rounding left of a large offset
        means = np.asarray(values.mean(axis=-1) if ones is None else values @ ones / (ones @ ones))
        values -= means[..., None] * (1.0 if ones is None else ones)
        total += means
    return total


def centred(values: Floats, ones: Floats) -> Floats:
    """What `centre` leaves, as a new array, of values that have no large offset."""
    levels = np.multiply.outer(values @ ones / (ones @ ones), ones)
    return np.subtract(values, levels, out=levels)


def is_constant(lows: Floats, highs: Floats) -> Bools:
    return highs - lows <= ROUNDING * np.maximum(np.abs(lows), np.abs(highs))
