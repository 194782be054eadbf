"""Lasso solutions along a sequence of lambdas."""

from dataclasses import dataclass

import numpy as np

from bsdb_glmnet.arrays import Floats, Ints


def interpolate(lams: Floats, rows: Floats, wanted: Floats) -> Floats:
    """From a row for each of the falling `lams`: linear in lambda and held at the ends, as in R's predict.glmnet."""
    place = np.interp(-wanted, -lams, np.arange(len(lams)))
    left, right = np.floor(place).astype(int), np.ceil(place).astype(int)
    share = (place - left)[:, None]
    return (1 - share) * rows[left] + share * rows[right]


@dataclass(frozen=True)
class Path:
    """Solutions along falling `lams`: `coef[i]` belongs to the columns `used`."""

    lams: Floats
    used: Ints
    coef: Floats
    intercepts: Floats

    @classmethod
    def null(cls, intercept: float) -> "Path":
        """No column enters at any lambda."""
        return cls(np.zeros(1), np.zeros(0, np.int64), np.zeros((1, 0)), np.array([intercept], dtype=float))

    def dense(self, p: int) -> Floats:
        """The coefficients of all p columns, one row for each lambda."""
        dense = np.zeros((len(self.lams), p))
        dense[:, self.used] = self.coef
        return dense

    def at(self, lams: Floats) -> "Path":
        """The path at other lambdas."""
        coef, intercepts = (interpolate(self.lams, part, lams) for part in (self.coef, self.intercepts[:, None]))
        return Path(lams, self.used, coef, intercepts[:, 0])

    def predict(self, columns: Floats) -> Floats:
        """Linear predictors, one row for each lambda."""
        return self.coef @ columns[self.used] + self.intercepts[:, None]
