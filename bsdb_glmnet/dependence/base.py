"""What the method asks of the rows' dependence, answered for independent rows of equal or known precision."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from bsdb_glmnet.arrays import Floats, Ints, sums_of_squares
from bsdb_glmnet.diagnostics import Concern
from bsdb_glmnet.lasso.columns import Columns, SymmetricMap
from bsdb_glmnet.lasso.least_squares import Refit

FEW_CARRIERS = 5
MOST_DF = 1e6  # stands for infinity where degrees of freedom must be finite


def carriers(vectors: Floats) -> Floats:
    """How many rows of equal size would make each vector as concentrated as it is."""
    squares = vectors**2
    return squares.sum(axis=1) ** 2 / np.maximum(sums_of_squares(squares), np.finfo(float).tiny)


class Working(NamedTuple):
    """A working model, in which a shared part of the noise has some `ratio` of variance to the rest.

    A kind of dependence may give that part a `shape`.
    """

    ratio: float
    shape: float = 0.0


INDEPENDENT = Working(0.0)


@dataclass(frozen=True, eq=False)
class Mixing(ABC):
    """A symmetric map of the rows, after which their noise is unrelated. It leaves the intercept's column alone."""

    heritability: float

    @abstractmethod
    def mixed(self, values: Floats) -> Floats: ...

    @abstractmethod
    def unmixed(self, values: Floats) -> Floats: ...

    @abstractmethod
    def doubts(self, fit: Refit, w: Floats) -> Floats:
        """What the map's own uncertainty adds to the inverse of each score's degrees of freedom."""


@dataclass(frozen=True)
class Noise:
    """Gives scores `w` their errors. `sigma` includes the first stage's `inflation`; `student` asks for t quantiles.

    A score's error is its influence times one standard normal vector. So the length of an influence is a standard
    error, and the product of two is a covariance.
    """

    dependence: "Dependence"
    fit: Refit
    sigma: float
    inflation: float
    student: bool
    is_tuned: bool

    @property
    def has_sandwich(self) -> bool:
        return self.dependence.has_sandwich

    def levels(self) -> Floats:
        return np.full(len(self.fit.residual), self.sigma)

    def influence(self, w: Floats) -> Floats:
        """w_i level_i / n, whose length is sigma |w| / n."""
        return w * (self.levels() / w.shape[1])

    def errors(self, w: Floats) -> tuple[Floats, Floats]:
        """Each score's influence, and its degrees of freedom, which are infinite for the normal distribution."""
        df = np.full(len(w), self.fit.df if self.student else np.inf, float)
        if mixing := self.dependence.mixing:
            df = 1 / np.fmax(1 / df + mixing.doubts(self.fit, w), 1 / MOST_DF)
        return self.influence(w), df

    def shortfall(self, w: Floats) -> Floats:
        """By how much each score's estimate is too small on average, because the rows were centred."""
        return np.zeros(len(w))

    def far_errors(self, w: Floats) -> tuple[Floats, Floats]:
        """The same for a test far out in the tail."""
        return self.errors(w)

    def pooled_errors(self, w: Floats) -> Floats:
        """The standard errors if all units are alike, which unlike a sandwich's rest on all of them."""
        return self.sigma * np.sqrt(sums_of_squares(w)) / w.shape[1]

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Errors for the noisy bootstrap, one sample to a row."""
        return self.levels() * rng.standard_normal((count, len(self.fit.residual)))


@dataclass(frozen=True, eq=False)
class Dependence:
    """`units` number the sets of rows that are independent of each other, from 0. `weights` are the user's.

    A kind may have a `Working` model, which tunes the first stage and the degrees of freedom. Standard errors that come
    from a sandwich do not assume it. `first_working` is where its estimation starts. An assumed model gives
    `unrelated` rows instead, which have gone through a `mixing`. `ones` is always the intercept's column.
    """

    units: Ints
    weights: Floats | None = None
    mixing: Mixing | None = None

    has_sandwich: ClassVar[bool] = False
    has_feedback: ClassVar[bool] = False  # a column may answer to other rows' noise, as a lagged response does
    is_only_linear: ClassVar[bool] = False  # no other family has it
    noise_kind: ClassVar[type[Noise]] = Noise
    first_working: ClassVar[Working] = INDEPENDENT
    unit_name: ClassVar[str] = "row"

    @property
    def count(self) -> int:
        """Of the units."""
        return int(self.units.max()) + 1

    @property
    def ways(self) -> tuple[Ints, ...]:
        """Each way in which rows share a unit."""
        return (self.units,)

    @property
    def cluster_count(self) -> int | None:
        """As a result reports it."""
        return None

    @property
    def claim(self) -> str:
        """What a summary says of the standard errors or the tests."""
        return ""

    def concern(self, y: Floats, ones: Floats) -> Concern | None:
        """If the noise of this response cannot be measured well, as from too few units."""
        return None

    def of_rows(self, rows: Ints) -> "Dependence":
        weights = None if self.weights is None else self.weights[rows]
        return replace(self, units=np.unique(self.units[rows], return_inverse=True)[1], weights=weights)

    def in_sets(self, sets: Ints) -> "Dependence":
        """For a likelihood that ties the rows of each set together."""
        return replace(self, units=sets)

    def draw(self, rng: np.random.Generator) -> Floats:
        """Standard normal noise with such dependence, for a simulation."""
        return rng.standard_normal(len(self.units))

    def unrelated(self, fit: Refit) -> "Dependence | None":
        """The rows after an assumed model, which is fitted to these residuals, is taken out."""
        return None

    def working(self, fit: Refit) -> Working:
        """From the residuals."""
        return INDEPENDENT

    def whitening(self, working: Working, ones: Floats) -> SymmetricMap:
        """Leaves the working model's errors independent, with the variance of the part that is not shared."""
        return np.copy

    def design_effects(self, working: Working, columns: Columns, ones: Floats) -> Floats:
        """By how much the working model raises the variance of each column's product with the noise."""
        return np.ones(len(columns))

    def chance(self, columns: Columns, ones: Floats) -> Floats:
        """By how much the dependence raises the variance of each column's product with another one like itself."""
        return np.ones(len(columns))

    def sandwich(self, terms: Floats) -> Floats:
        """From each row's term in a score, along the last axis: parts whose squares add up to its variance."""
        return terms

    def standard_score(self, score: float, terms: Floats, fitted: int) -> float:
        """About standard normal, from the `terms` of a null fit of so many columns."""
        variance = sums_of_squares(self.sandwich(terms)) * self.count / max(self.count - fitted, 1)
        return float(score / np.sqrt(variance))

    def ceiling(self, fitted: int) -> float:
        """The most that it can be: a squared sum of the units' terms is at most their number times their squares."""
        return float(np.sqrt(max(self.count - fitted, 1)))

    def noise(
        self, fit: Refit, sigma: float, inflation: float = 1.0, student: bool = False, is_tuned: bool = True
    ) -> Noise:
        """That of a fit's residuals. A fit that `is_tuned` has a penalty."""
        return self.noise_kind(self, fit, sigma, inflation, student, is_tuned)
