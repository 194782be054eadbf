"""What a family decides."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from bsdb_glmnet.data.design import Design, Response
from bsdb_glmnet.data.table import Table
from bsdb_glmnet.inference.first_stage import FirstStage
from bsdb_glmnet.inference.tunings import Tuning


@dataclass(frozen=True)
class LinearModel:
    """A linear problem and its first stage."""

    design: Design
    response: Response
    stage: FirstStage


class Family(ABC):
    @abstractmethod
    def response(self, table: Table, design: Design) -> Response:
        """Check the user's response, and put it on the working scale."""

    @abstractmethod
    def linear_model(self, design: Design, response: Response, tuning: Tuning) -> LinearModel:
        """Fit the first stage. A family that keeps the very `design` lets responses share their scores."""
