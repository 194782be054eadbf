"""What the tests of all groups share."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from bsdb_glmnet.arrays import Bools
from bsdb_glmnet.data.working.design import Design, Response
from bsdb_glmnet.groups.chains import Units
from bsdb_glmnet.groups.pool import Components, Pool
from bsdb_glmnet.groups.relatedness import Relatedness
from bsdb_glmnet.inference.linear_model import LinearModel
from bsdb_glmnet.inference.noise.random_effects import Clusters
from bsdb_glmnet.inference.noise.refit import refit
from bsdb_glmnet.inference.selection.first_stage import FirstStage
from bsdb_glmnet.inference.tunings.adaptive import AdaptiveTuning

BACKGROUND_LEVEL = 0.05  # shared among the components


class GroupTuning(AdaptiveTuning):
    def first_stage(
        self, design: Design, response: Response, controls: Bools, start: FirstStage | None = None
    ) -> FirstStage:
        """The strong set always gives the noise. A fit of all columns can leave nothing of the clusters' effects."""
        stage = super().first_stage(design, response, controls, start)
        return replace(stage, noise_columns=stage.strong)


def _background(model: LinearModel, ratio: float) -> Components:
    """The principal components that explain what the strong columns leave of the response.

    They stand for many weak effects, of which a column that shares their direction would otherwise seem to have one.
    """
    whole, strong = model.plain_design, model.stage.strong
    components = Components.principal(whole)
    count = len(components.values)
    if not count:
        return components
    pool = Pool.of(whole, strong, np.zeros(whole.p, bool), components.values)
    gains = model.submodels(pool.design, ~pool.components, ratio, False).gains(~pool.components)
    return components.only(gains[pool.components] > ndtri(BACKGROUND_LEVEL / 2 / count) ** 2)


@dataclass(frozen=True)
class Study:
    """The `model` of the whole design, the working `ratio` of its clusters, and the `background` of every null fit."""

    model: LinearModel
    units: Units
    ratio: float
    background: Components
    relatedness: Relatedness | None
    robust: bool
    alpha: float

    @classmethod
    def of(cls, model: LinearModel, units: Units, robust: bool, alpha: float) -> "Study":
        design, ratio = model.design, 0.0
        if design.clusters is not None:
            ratio = Clusters.of(design).variance_ratio(refit(design, model.response.values, model.stage.strong))
        return cls(model, units, ratio, _background(model, ratio), Relatedness.of(model), robust, alpha)
