"""K-fold cross-validation of glmnet's path, with the conventions of R's cv.glmnet."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bsdb_glmnet.arrays import Floats, Ints
from bsdb_glmnet.lasso.glmnet import Path, default_path

FOLDS = 10
_SMALLEST_FOLD = 3  # below this mean size, the spread is taken over rows and not over folds


@dataclass(frozen=True)
class CrossValidation:
    """The path on all rows, and the mean squared prediction error at each of its lambdas."""

    path: Path
    error: Floats
    std_error: Floats

    def one_standard_error(self) -> float:
        """The largest lambda whose error is within one standard error of the least."""
        best = np.argmin(self.error)
        return float(self.path.lams[np.argmax(self.error <= self.error[best] + self.std_error[best])])


def draw_folds(n: int, rng: np.random.Generator) -> Ints:
    """A fold for each row, as evenly as possible."""
    return rng.permutation(np.arange(n) % FOLDS)


def cross_validate(columns: Floats, y: Floats, folds: Ints, **settings: Any) -> CrossValidation:
    """`folds` are numbered from 0 without gaps, and `settings` are those of `default_path`."""
    path = default_path(columns, y, **settings)
    losses = np.empty((len(y), len(path.lams)))
    counts = np.bincount(folds)
    for fold in range(len(counts)):
        held = folds == fold
        fitted = default_path(columns[:, ~held], y[~held], **settings).at(path.lams).predict(columns[:, held])
        losses[held] = (y[held] - fitted).T ** 2
    error = losses.mean(axis=0)
    if counts.mean() >= _SMALLEST_FOLD:
        losses = np.array([losses[folds == fold].mean(axis=0) for fold in range(len(counts))])
    else:
        counts = np.ones(len(y), int)
    spread = np.average((losses - error) ** 2, axis=0, weights=counts)
    return CrossValidation(path, error, np.sqrt(spread / (len(counts) - 1)))
