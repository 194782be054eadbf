"""What a tuning decides."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.data.working.design import Design, Response
from bsdb_glmnet.inference.diagnostics import Checks
from bsdb_glmnet.inference.noise.refit import Refit
from bsdb_glmnet.inference.scores.least_squares import LeastSquaresScores
from bsdb_glmnet.inference.selection.first_stage import FirstStage
from bsdb_glmnet.phrasing import option


@dataclass(frozen=True)
class Tuning(ABC):
    """`lam` is the user's lambda, if there is one. The methods' defaults are the paper's."""

    lam: float | None = None
    seed: int = 0

    title: ClassVar[str]
    wants_second_opinion: ClassVar[bool] = True

    @property
    def assumes_independence(self) -> bool:
        """Whether lambda comes from a formula that holds for independent rows only."""
        return self.lam is None

    @abstractmethod
    def first_stage(
        self, design: Design, response: Response, controls: Bools, start: FirstStage | None = None
    ) -> FirstStage:
        """The Lasso of the response. `controls` are an independent part of the design's.

        The stage of a similar problem on the same columns can `start` its Lassos, which changes no result.
        """

    def unpenalised_targets(self, design: Design, targets: Ints, least_squares: LeastSquaresScores) -> Bools:
        """The targets whose lambda_j is zero."""
        return np.zeros(len(targets), bool)

    def node_factors(self, unexplained: Floats, n: int) -> Floats:
        """What multiplies the paper's lambda_j, given sigma_x as a share of the target column's size."""
        return np.ones(len(unexplained))

    def remedy(self, otherwise: str = "") -> str:
        """What to do about a sign of trouble that a better tuning would mend."""
        return f"Use {option('tuning', 'adaptive')}"

    def check(self, design: Design, response: Response, stage: FirstStage, fit: Refit) -> Checks:
        """The signs of trouble that belong to this tuning."""
        return Checks()
