"""cv.glmnet's lambda.1se for many responses on one wide design, with far fewer of glmnet's paths.

Exact paths give nearly glmnet's error curves, but glmnet's loose threshold moves them, the more so the smaller
lambda is. A pilot measures such moves. If none of them would change a response's choice, it stands. Otherwise
glmnet's own losses replace the exact ones, fold by fold and only as far down the path as matters, until it does.
"""

from dataclasses import dataclass

import numpy as np

from bsdb_glmnet.arrays import Floats, Ints
from bsdb_glmnet.hdi.fitting.descent import is_wide, like_glmnet
from bsdb_glmnet.hdi.fitting.homotopy import held_out_losses
from bsdb_glmnet.lasso.cross_validation import CrossValidation, mean_and_standard_error
from bsdb_glmnet.lasso.glmnet import LAMBDAS

PILOT = 16  # responses that glmnet cross-validates whole
_TRIED_SIZES = (0.0, 0.75, -0.75, 1.5, -1.5)  # multiples of each move; larger ones cost much and change few choices
_BEYOND = 3  # lambdas kept below the last that could have the least error


def is_worthwhile(columns: Floats, responses: int) -> bool:
    return is_wide(columns) and responses > 2 * PILOT


def _exact(rows: Floats, y: Floats, folds: Ints) -> tuple[Floats, Floats, int]:
    """`held_out_losses` for a y of any size."""
    size = y.std() or 1.0
    lams, losses, sound = held_out_losses(rows, y / size, folds)
    return lams * size, losses * size**2, sound


def move(rows: Floats, y: Floats, folds: Ints, cv: CrossValidation) -> Floats | None:
    """glmnet's error and its standard error less the exact ones, in units of sd(y) times the root of the error."""
    _, losses, sound = _exact(rows, y, folds)
    if not (count := min(sound, len(cv.error))):
        return None
    exact = np.array(mean_and_standard_error(losses[:, :count], folds))
    gaps = (np.array([cv.error, cv.std_error])[:, :count] - exact) / (y.std() * np.sqrt(exact[0]))
    return np.pad(gaps, ((0, 0), (0, LAMBDAS - count)), "edge")


@dataclass(frozen=True)
class Chooser:
    """`rows` is the design as n x p. `moves` are the ones to try, each as `move` gives it."""

    rows: Floats
    moves: Floats

    @classmethod
    def of(cls, rows: Floats, moves: list[Floats | None]) -> "Chooser | None":
        """None if ties in the design made much of the pilot's exact paths ambiguous."""
        known = [each for each in moves if each is not None]
        if 2 * len(known) <= PILOT:
            return None
        return cls(rows, np.concatenate([size * np.array(known) for size in _TRIED_SIZES]))

    def _outcomes(self, losses: Floats, folds: Ints, size: float) -> tuple[Ints, int]:
        """The choice under each move times `size`, and the last place that the least error can have."""
        curves = np.array(mean_and_standard_error(losses, folds))
        moved = curves + self.moves[:, :, : losses.shape[1]] * (size * np.sqrt(curves[0]))
        best = moved[:, 0].argmin(axis=1)
        bars = moved[np.arange(len(best)), :, best].sum(axis=1)
        return np.minimum(np.argmax(moved[:, 0] <= bars[:, None], axis=1), best), int(best.max())

    def one_standard_error(self, columns: Floats, y: Floats, folds: Ints) -> tuple[int, float] | None:
        """lambda.1se's place on the path, and about its value; or None if only glmnet's whole paths can tell."""
        lams, losses, sound = _exact(self.rows, y, folds)
        if not sound:
            return None
        count = folds.max() + 1
        for fold in range(count + 1):
            choices, last = self._outcomes(losses, folds, y.std() * np.sqrt(1 - fold / count))
            if last >= sound:
                return None
            if (choices == choices[0]).all():
                break
            lams, losses, held = lams[: last + _BEYOND], losses[:, : last + _BEYOND], folds == fold
            path = like_glmnet(columns[:, ~held], y[~held], down_to=lams[-1])
            losses[held] = (y[held] - path.at(lams).predict(columns[:, held])).T ** 2
        return int(choices[0]), float(lams[choices[0]])
