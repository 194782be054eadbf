"""What the families other than the linear share. Each of them supplies a likelihood, and this does the rest."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.data.working.design import Design, Response
from bsdb_glmnet.errors import TooFewEventsError
from bsdb_glmnet.inference.diagnostics import Concern
from bsdb_glmnet.inference.families.base import Family, Reading, ReadResponse
from bsdb_glmnet.inference.likelihood.first_stage import likelihood_model
from bsdb_glmnet.inference.likelihood.model import LikelihoodModel
from bsdb_glmnet.inference.tunings import Tuning
from bsdb_glmnet.likelihoods.base import Likelihood, Point
from bsdb_glmnet.phrasing import option

FEWEST_EVENTS, _FEW_EVENTS = 3, 15


@dataclass(frozen=True, kw_only=True)
class LikelihoodResponse(ReadResponse):
    likelihood: Likelihood
    concerns: tuple[Concern, ...] = ()


def likelihood_response(
    likelihood: Likelihood, reading: Reading, scarce: str, concerns: tuple[Concern, ...] = ()
) -> LikelihoodResponse:
    """`scarce` is a clause that says how few events there are, for use if they are few."""
    if likelihood.events < FEWEST_EVENTS:
        raise TooFewEventsError(f"Too few events: {scarce}, and at least {FEWEST_EVENTS} are needed. Get more rows.")
    if likelihood.events < _FEW_EVENTS:
        detail = f"{scarce[0].upper()}{scarce[1:]}, which is too few for normal intervals."
        concerns = (Concern("Treat the results as exploratory, or get more rows", scarce, detail), *concerns)
    return LikelihoodResponse(reading.observed, 0.0, 0.0, reading=reading, likelihood=likelihood, concerns=concerns)


class LikelihoodFamily(Family):
    """One that `has_noise_level` estimates a dispersion. `if_overdispersed` is the remedy where another needs one."""

    tunings = ("adaptive",)
    refused: ClassVar[Mapping[str, str]] = {
        "sigma": "the variance of such a response follows from its mean",
        "precision": "the scores depend on the fitted model",
        "weights": "they could mean repeated rows or sampling. For the first, repeat the rows",
        "split": "half of the events are too few to select from",
    }
    unpenalised = "a score without a penalty"
    has_noise_level: ClassVar[bool] = False

    @abstractmethod
    def row_deviances(self, response: LikelihoodResponse, point: Point) -> Floats:
        """The squares of the deviance residuals."""

    def residuals(self, response: ReadResponse, predictor: Floats, offset: Floats | float) -> dict[str, Floats]:
        if not isinstance(response, LikelihoodResponse):  # hdi's logistic fit keeps no likelihood
            return super().residuals(response, predictor, offset)
        point = response.likelihood.at(predictor)
        deviance = np.sign(point.residual) * np.sqrt(np.maximum(self.row_deviances(response, point), 0))
        return self.plain_residuals(response, predictor + offset, point) | {"deviance": deviance}

    def plain_residuals(self, response: LikelihoodResponse, predictor: Floats, point: Point) -> dict[str, Floats]:
        """At a `predictor` that has the offset."""
        pearson = point.residual / np.sqrt(point.weights)
        return {"response": response.reading.observed - self.mean(predictor), "pearson": pearson}

    def if_overdispersed(self) -> str:
        return f"Use {option('robust', True)}"

    def linear_model(self, design: Design, response: Response, tuning: Tuning) -> LikelihoodModel:
        assert isinstance(response, LikelihoodResponse)
        model = likelihood_model(design, response.likelihood, tuning.lam)
        remedy = self.if_overdispersed()
        return replace(model, estimates_noise=self.has_noise_level, concerns=response.concerns, if_overdispersed=remedy)
