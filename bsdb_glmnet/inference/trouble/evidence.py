"""What the signs of trouble are read from."""

from dataclasses import dataclass

from bsdb_glmnet.arrays import Ints
from bsdb_glmnet.data.working.design import Design
from bsdb_glmnet.inference.linear_model import Inferred, LinearModel
from bsdb_glmnet.inference.noise.independent import EqualNoise
from bsdb_glmnet.inference.noise.refit import Refit
from bsdb_glmnet.inference.options import Options
from bsdb_glmnet.inference.scores.maker import Scores
from bsdb_glmnet.inference.selection.first_stage import FirstStage


@dataclass(frozen=True)
class Evidence:
    """The parts of one fit that are examined. `selected_here` is False if the first stage saw other rows."""

    model: LinearModel
    targets: Ints
    noise: EqualNoise
    scores: Scores
    found: Inferred
    options: Options
    selected_here: bool

    @property
    def design(self) -> Design:
        return self.model.design

    @property
    def fit(self) -> Refit:
        return self.noise.fit

    @property
    def stage(self) -> FirstStage:
        return self.model.stage

    @property
    def has_sandwich(self) -> bool:
        return type(self.noise) is not EqualNoise
