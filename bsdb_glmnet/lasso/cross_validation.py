"""K-fold cross-validation of glmnet's path, with the conventions of R's cv.glmnet."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit

from bsdb_glmnet.arrays import Floats, Ints
from bsdb_glmnet.errors import ConvergenceError
from bsdb_glmnet.lasso.glmnet import default_path, logistic_path
from bsdb_glmnet.lasso.path import Path

FOLDS = 10
_SMALLEST_FOLD = 3  # below this mean size, the spread is taken over rows and not over folds
_LEAST_PROBABILITY = 1e-5  # cv.glmnet's, which keeps the deviance of a confident mistake finite


@dataclass(frozen=True)
class CrossValidation:
    """The path on all rows, and the mean prediction error at each of its lambdas."""

    path: Path
    error: Floats
    std_error: Floats

    def least(self) -> float:
        """The largest lambda of least error."""
        return float(self.path.lams[np.argmin(self.error)])

    def one_standard_error(self) -> float:
        """The largest lambda whose error is within one standard error of the least."""
        best = np.argmin(self.error)
        return float(self.path.lams[np.argmax(self.error <= self.error[best] + self.std_error[best])])


def draw_folds(n: int, rng: np.random.Generator) -> Ints:
    """A fold for each row, as evenly as possible."""
    return rng.permutation(np.arange(n) % FOLDS)


def mean_and_standard_error(losses: Floats, folds: Ints) -> tuple[Floats, Floats]:
    """From each row's held-out loss at each lambda."""
    error, counts = losses.mean(axis=0), np.bincount(folds)
    if counts.mean() >= _SMALLEST_FOLD:
        losses = np.array([losses[folds == fold].mean(axis=0) for fold in range(len(counts))])
    else:
        counts = np.ones(len(folds), int)
    spread = np.average((losses - error) ** 2, axis=0, weights=counts)
    return error, np.sqrt(spread / (len(counts) - 1))


def _held_out(fit: Callable[[Floats, Floats], Path], columns: Floats, y: Floats, folds: Ints) -> tuple[Path, Floats]:
    """The path on all rows, and each row's linear predictors at its lambdas from the fit without that row's fold."""
    path = fit(columns, y)
    predicted = np.empty((len(y), len(path.lams)))
    for fold in range(folds.max() + 1):
        held = folds == fold
        predicted[held] = fit(columns[:, ~held], y[~held]).at(path.lams).predict(columns[:, held]).T
    return path, predicted


def cross_validate(
    columns: Floats, y: Floats, folds: Ints, fit: Callable[..., Path] = default_path, **settings: Any
) -> CrossValidation:
    """By squared error. `folds` are numbered from 0 without gaps, and `settings` are those of `fit`."""
    path, predicted = _held_out(lambda *data: fit(*data, **settings), columns, y, folds)
    return CrossValidation(path, *mean_and_standard_error((y[:, None] - predicted) ** 2, folds))


def _whole_logistic_path(columns: Floats, y: Floats) -> Path:
    path = logistic_path(columns, y)
    if not len(path.lams):
        raise ConvergenceError("glmnet found no logistic fit. Standardise the columns.")
    return path


def cross_validate_logistic(columns: Floats, y: Floats, folds: Ints) -> CrossValidation:
    """By deviance, on the columns as they are."""
    path, predicted = _held_out(_whole_logistic_path, columns, y, folds)
    of_outcome = expit((2 * y[:, None] - 1) * predicted).clip(_LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY)
    return CrossValidation(path, *mean_and_standard_error(-2 * np.log(of_outcome), folds))
