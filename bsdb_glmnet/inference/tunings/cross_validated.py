"""Lambda by cross-validation."""

import numpy as np

from bsdb_glmnet.arrays import Bools
from bsdb_glmnet.data.working.design import Design, Response
from bsdb_glmnet.inference.diagnostics import Checks, Concern
from bsdb_glmnet.inference.noise.refit import Refit, refit, require_noise
from bsdb_glmnet.inference.selection.first_stage import FirstStage, lasso_stage
from bsdb_glmnet.inference.streams import random_stream
from bsdb_glmnet.inference.tunings.base import Tuning
from bsdb_glmnet.lasso.cross_validation import cross_validate, draw_folds


class CrossValidatedTuning(Tuning):
    title = "cv (10-fold cross-validation)"

    @property
    def assumes_independence(self) -> bool:
        return False  # the folds keep clusters whole

    def first_stage(
        self, design: Design, response: Response, controls: Bools, start: FirstStage | None = None
    ) -> FirstStage:
        lam = 0.0 if design.controls.all() else self._least_error(design, response, controls)
        return lasso_stage(design, response, lam, controls, start)

    def _least_error(self, design: Design, response: Response, controls: Bools) -> float:
        """The lambda of least 10-fold error, among those whose support leaves half the degrees of freedom."""
        # glmnet ends its path once nearly all of y is explained, which a strong control would do at once.
        y = refit(design, response.values, controls).residual
        require_noise(design, response, y, controls)
        folds = draw_folds(design.unit_codes.max() + 1, random_stream(self.seed, "folds"))[design.unit_codes]
        columns, free, intercept = design.columns, design.controls, design.intercept
        if intercept and design.root_weights is not None:
            columns, free, intercept = np.vstack([columns, design.ones]), np.append(free, True), False
        cv = cross_validate(columns, y, folds, factors=1.0 - free, standardize=False, intercept=intercept)
        selected = np.count_nonzero(cv.path.coef[:, ~free[cv.path.used]], axis=1)
        errors = np.where(2 * selected <= design.n - controls.sum(), cv.error, np.inf)
        return float(cv.path.lams[np.argmin(errors)])

    def check(self, design: Design, response: Response, stage: FirstStage, fit: Refit) -> Checks:
        if not (stage.support & ~design.controls).any():
            return Checks()
        concern = Concern(
            self.remedy(),
            "a cross-validated lambda admits noise columns, so intervals often miss",
            "Cross-validation tunes lambda for prediction. It admits noise columns, so the intervals of the "
            "larger coefficients often miss.",
        )
        return Checks(concerns=(concern,))
