"""Our extension: find the strong signals first, so that they inflate neither sigma nor lambda.

The constants were chosen by simulation; docs/coverage.md has the evidence and the trade-offs.
"""

from dataclasses import replace

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats
from bsdb_glmnet.data.design import Design, Response
from bsdb_glmnet.inference.first_stage import FirstStage, lasso_stage, rate
from bsdb_glmnet.inference.selection.strong_set import strong_set
from bsdb_glmnet.inference.tunings.base import Tuning

_LAMBDA_FACTOR = 1.15  # lambda / (sigma sqrt(log p / n)); the paper's is 2
_NODE_FACTOR = 0.2
_MANY_ROWS = 200  # beyond this, lambda_j admits far more columns than the scaled Lasso foresees


class AdaptiveTuning(Tuning):
    title = "adaptive (our extension of the paper)"

    def first_stage(self, design: Design, response: Response, controls: Bools) -> FirstStage:
        """The strong set goes unpenalised, and sets the noise level behind lambda."""
        strong, sigma = strong_set(design, response, controls)
        stage = lasso_stage(design, response, _LAMBDA_FACTOR * sigma * rate(design), strong)
        # The support holds noise columns by design, and a refit on them would understate sigma.
        return replace(stage, noise_columns=strong, sigma_init=sigma)

    def node_factors(self, unexplained: Floats, n: int) -> Floats:
        """A column that others predict well takes up more of their effects, and so gets a smaller penalty."""
        return _NODE_FACTOR * np.sqrt(unexplained)

    def foresees_scores(self, n: int) -> bool:
        return n <= _MANY_ROWS

    def remedy(self, otherwise: str) -> str:
        return otherwise
