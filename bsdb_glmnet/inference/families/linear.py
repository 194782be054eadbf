"""The paper's model: y = X beta + noise."""

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats
from bsdb_glmnet.data.tables.table import Table
from bsdb_glmnet.data.working.building import build_response
from bsdb_glmnet.data.working.design import Design, Response
from bsdb_glmnet.data.working.weighting import weighted_response
from bsdb_glmnet.inference.families.base import Family, LinearModel
from bsdb_glmnet.inference.noise.random_effects import Whitened
from bsdb_glmnet.inference.noise.refit import refit, require_freedom
from bsdb_glmnet.inference.selection.first_stage import FirstStage
from bsdb_glmnet.inference.tunings import Tuning
from bsdb_glmnet.lasso.least_squares import independent

_FIRST_RATIO = 4.0  # too large a guess hides signals for one pass; too small a one selects cluster effects for good
_PASSES = 3


def _whitened_stage(design: Design, response: Response, tuning: Tuning, controls: Bools) -> FirstStage:
    """Select on rows whose errors are about independent, judging their dependence from each pass's residuals."""
    ratio, previous = _FIRST_RATIO, None
    for _ in range(_PASSES):
        view = Whitened.of(design, ratio)
        stage = view.adopt(tuning.first_stage(view.design, view.response(response), controls))
        if previous is not None and np.array_equal(previous, stage.noise_columns):
            break
        previous = stage.noise_columns
        ratio = view.clusters.variance_ratio(refit(design, response.values, previous))
    return stage


class LinearFamily(Family):
    def response(self, table: Table, design: Design) -> Response:
        return weighted_response(build_response(table, design.intercept), design)

    def linear_model(self, design: Design, response: Response, tuning: Tuning) -> LinearModel:
        controls = independent(design.columns, design.controls)
        if controls.any():
            require_freedom(design, refit(design, response.values, controls))
        if design.clusters is not None and tuning.assumes_independence:
            return LinearModel(design, response, _whitened_stage(design, response, tuning, controls))
        return LinearModel(design, response, tuning.first_stage(design, response, controls))

    def simulate(self, predictor: Floats, z: Floats, levels: Floats) -> Floats:
        return predictor + levels * z
