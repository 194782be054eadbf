"""The paper's model: y = X beta + noise."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats
from bsdb_glmnet.data.tables.table import Table
from bsdb_glmnet.data.working.building import build_response
from bsdb_glmnet.data.working.design import Design, Response
from bsdb_glmnet.data.working.weighting import weighted_response
from bsdb_glmnet.inference.families.base import Family, Reading, ReadResponse, Truth
from bsdb_glmnet.inference.linear_model import LinearModel
from bsdb_glmnet.inference.noise.random_effects import Whitened
from bsdb_glmnet.inference.noise.refit import refit, require_freedom
from bsdb_glmnet.inference.selection.first_stage import FirstStage
from bsdb_glmnet.inference.tunings import Tuning
from bsdb_glmnet.lasso.least_squares import independent

NO_STRATA = "it has no conditional form. Make the strata a categorical column, and name it among the controls"
_FIRST_RATIO = 4.0  # too large a guess hides signals for one pass; too small a one selects cluster effects for good
_PASSES = 3


def _whitened_stage(design: Design, response: Response, tuning: Tuning, controls: Bools) -> FirstStage:
    """Select on rows whose errors are about independent, judging their dependence from each pass's residuals."""
    ratio, stage = _FIRST_RATIO, None
    for _ in range(_PASSES):
        view = Whitened.of(design, ratio)
        previous, stage = stage, tuning.first_stage(view.design, view.response(response), controls, start=stage)
        if previous is not None and np.array_equal(previous.noise_columns, stage.noise_columns):
            break
        ratio = view.clusters.variance_ratio(refit(design, response.values, stage.noise_columns))
    assert stage is not None
    return view.adopt(stage)


class LinearFamily(Family):
    refused: ClassVar[Mapping[str, str]] = {"strata": NO_STRATA}

    def response(self, table: Table, design: Design) -> ReadResponse:
        plain = build_response(replace(table, cells=table.values - design.offset), design.intercept)
        working = weighted_response(plain, design)
        return ReadResponse(working.values, working.mean, working.resolution, reading=Reading(table.values[0].copy()))

    def linear_model(self, design: Design, response: Response, tuning: Tuning) -> LinearModel:
        controls = independent(design.columns, design.controls)
        if controls.any():
            require_freedom(design, refit(design, response.values, controls))
        if design.clusters is not None and tuning.assumes_independence:
            return LinearModel(design, response, _whitened_stage(design, response, tuning, controls))
        return LinearModel(design, response, tuning.first_stage(design, response, controls))

    def simulate(self, truth: Truth, z: Floats, rng: np.random.Generator) -> Floats:
        return (truth.predictor + truth.design.offset + truth.levels * z)[None]
