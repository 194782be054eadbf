"""Two clusterings that cross, such as firms and years. Rows that share either may be related in any way."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from bsdb_glmnet.arrays import Floats, Ints, sums_of_squares
from bsdb_glmnet.dependence.base import INDEPENDENT, Dependence, Noise, Working
from bsdb_glmnet.dependence.sandwiches import Clustered, ClusterNoise, RowSets
from bsdb_glmnet.diagnostics import Concern
from bsdb_glmnet.lasso.columns import Columns, SymmetricMap, through
from bsdb_glmnet.lasso.least_squares import COLLINEAR, Refit
from bsdb_glmnet.threads import cached_property

_LEAST_OWN = 0.01  # of the variance; the two shared parts are estimated apart, and could add up to more than all


def _joined(first: Floats, second: Floats, both: Floats) -> Floats:
    """The two ways' parts side by side, scaled to Cameron, Gelbach and Miller's variance.

    That counts the rows which share `both` clusters once. It can be negative, so it is never less than one way's.
    """
    one, other = sums_of_squares(first), sums_of_squares(second)
    variance = np.maximum(one + other - sums_of_squares(both), np.maximum(one, other))
    scale = np.sqrt(variance / np.maximum(one + other, np.finfo(float).tiny))
    return np.concatenate([first, second], axis=-1) * scale[..., None]


def _root(matrix: Floats, power: float) -> Floats | None:
    """Of a positive definite matrix, and else None."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * values**power) @ vectors.T if values[0] > COLLINEAR * values[-1] else None


def _correlated_as(influence: Floats, covariance: Floats) -> Floats:
    """The nearest influences of the same lengths whose products are those, if any can be."""
    lengths = np.sqrt(sums_of_squares(influence))[:, None]
    if not lengths.all():
        return influence
    units, wanted = influence / lengths, covariance / lengths / lengths.T
    np.fill_diagonal(wanted, 1.0)
    back, forth = _root(units @ units.T, -0.5), _root(wanted, 0.5)
    return influence if back is None or forth is None else forth @ back @ units * lengths


class TwoWayNoise(Noise):
    """The CR2 sandwich of each way and of their cells."""

    dependence: "TwoWays"

    @cached_property
    def _parts(self) -> list[ClusterNoise]:
        how = self.fit, self.sigma, self.inflation, self.student, self.is_tuned
        return [ClusterNoise(each, *how) for each in (*self.dependence.clusterings, self.dependence.cells)]

    @cached_property
    def _cell_levels(self) -> Floats:
        return self._parts[2].levels()

    def errors(self, w: Floats) -> tuple[Floats, Floats]:
        """Satterthwaite's degrees of freedom, kept between those of the two ways."""
        (first, first_df), (second, second_df) = (each.errors(w) for each in self._parts[:2])
        both = self.dependence.cells.sandwich(w * self._cell_levels) / w.shape[1]
        influence = _joined(first, second, both)
        known = ~np.isnan(influence).any(axis=1)
        if 1 < known.sum() <= influence.shape[1]:
            one, other, shared = (each[known] @ each[known].T for each in (first, second, both))
            influence[known] = _correlated_as(influence[known], one + other - shared)
        spread = sums_of_squares(first) ** 2 / first_df + sums_of_squares(second) ** 2 / second_df
        df = sums_of_squares(influence) ** 2 / np.maximum(spread, np.finfo(float).tiny)
        return influence, np.fmin(np.fmax(df, np.minimum(first_df, second_df)), np.maximum(first_df, second_df))

    def influence(self, w: Floats) -> Floats:
        return self.errors(w)[0]

    def pooled_errors(self, w: Floats) -> Floats:
        first, second = (each.pooled_errors(w) ** 2 for each in self._parts[:2])
        return np.sqrt(np.maximum(first + second - super().pooled_errors(w) ** 2, np.maximum(first, second)))


@dataclass(frozen=True, eq=False)
class TwoWays(Dependence):
    """The units are the clusters of the way that has fewer, and `others` those of the other way.

    The working model has a random effect for each cluster. Its shape is the first way's part of their variance.
    """

    others: Ints = field(kw_only=True)

    has_sandwich = True
    noise_kind = TwoWayNoise
    first_working = Working(2 * Clustered.first_working.ratio, 0.5)
    unit_name = "cluster"

    @property
    def ways(self) -> tuple[Ints, ...]:
        return self.units, self.others

    @cached_property
    def clusterings(self) -> tuple[Clustered, Clustered]:
        return Clustered(self.units, self.weights), Clustered(self.others, self.weights)

    @cached_property
    def cells(self) -> Clustered:
        return Clustered(np.unique(self.units + self.count * self.others, return_inverse=True)[1], self.weights)

    @property
    def cluster_count(self) -> int:
        return self.count

    @property
    def claim(self) -> str:
        return f"allow for dependence in two ways, within {self.count:,} and {self.clusterings[1].count:,} clusters"

    def concern(self, y: Floats, ones: Floats) -> Concern | None:
        return self.clusterings[0].concern(y, ones)

    def in_sets(self, sets: Ints) -> Dependence:
        for each in self.clusterings:
            each.in_sets(sets)
        return self

    def of_rows(self, rows: Ints) -> Dependence:
        first, second = (each.of_rows(rows) for each in self.clusterings)
        return replace(self, units=first.units, weights=first.weights, others=second.units)

    def draw(self, rng: np.random.Generator) -> Floats:
        """A quarter of it is shared in each way."""
        first, second = self.clusterings
        return (first.draw(rng) + second.draw(rng)) / np.sqrt(2)

    def working(self, fit: Refit) -> Working:
        """Each way takes the other's effects for the rows' own noise, which leaves its share of the whole right."""
        first, second = (1 - 1 / (1 + each.working(fit).ratio) for each in self.clusterings)
        shared = first + second
        return Working(shared / max(1 - shared, _LEAST_OWN), first / shared) if shared else INDEPENDENT

    def whitening(self, working: Working, ones: Floats) -> SymmetricMap:
        """Exact for a balanced panel. Half of one way's goes on each side, which keeps the map symmetric for any."""
        inner = self.clusterings[0].whitening(Working(working.ratio * working.shape), ones)
        sizes = (sets := RowSets(self.others, ones)).sizes
        half = partial(sets.less_totals, (1 - (1 + working.ratio * (1 - working.shape) * sizes) ** -0.25) / sizes)
        return partial(through, (half, inner, half))

    def design_effects(self, working: Working, columns: Columns, ones: Floats) -> Floats:
        first, second = (each.design_effects(working, columns, ones) for each in self.clusterings)
        return working.shape * first + (1 - working.shape) * second

    def chance(self, columns: Columns, ones: Floats) -> Floats:
        first, second = (each.chance(columns, ones) for each in self.clusterings)
        return first + second - 1

    def sandwich(self, terms: Floats) -> Floats:
        return _joined(*(each.sandwich(terms) for each in (*self.clusterings, self.cells)))


def clustered(ways: list[Ints], weights: Floats | None) -> Dependence:
    """One way's clusters may hold the other's whole, as states hold counties. Then that one alone counts."""
    first, *rest = sorted(ways, key=np.max)
    if not rest:
        return Clustered(first, weights)
    both = TwoWays(first, weights, others=rest[0])
    return both.clusterings[0] if both.cells.count == both.clusterings[1].count else both
