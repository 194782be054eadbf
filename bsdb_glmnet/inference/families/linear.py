"""The paper's model: y = X beta + noise."""

from bsdb_glmnet.data.design import Design, Response, build_response
from bsdb_glmnet.data.table import Table
from bsdb_glmnet.inference.families.base import Family, LinearModel
from bsdb_glmnet.inference.noise import refit, require_freedom
from bsdb_glmnet.inference.tunings import Tuning
from bsdb_glmnet.lasso.least_squares import independent


class LinearFamily(Family):
    def response(self, table: Table, design: Design) -> Response:
        return build_response(table, design.intercept)

    def linear_model(self, design: Design, response: Response, tuning: Tuning) -> LinearModel:
        controls = independent(design.columns, design.controls)
        if controls.any():
            require_freedom(design, refit(design, response.values, controls))
        return LinearModel(design, response, tuning.first_stage(design, response, controls))
