"""What a family decides."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.data.tables.table import Table
from bsdb_glmnet.data.working.design import Design, Response
from bsdb_glmnet.inference.diagnostics import Concern
from bsdb_glmnet.inference.selection.first_stage import FirstStage
from bsdb_glmnet.inference.tunings import TUNINGS, Tuning


@dataclass(frozen=True)
class LinearModel:
    """A linear problem and its first stage.

    `sigma` is the noise level if the family knows it, and `unevenness` the factor by which its weights raise the
    variance of a chance correlation between columns.
    """

    design: Design
    response: Response
    stage: FirstStage
    sigma: float | None = None
    unevenness: float = 1.0
    concerns: tuple[Concern, ...] = ()


class Family(ABC):
    """`tunings` begins with the default. `refused` holds options that make no sense here, each with the reason."""

    tunings: ClassVar[tuple[str, ...]] = tuple(TUNINGS)
    refused: ClassVar[tuple[tuple[str, str], ...]] = ()
    is_binary: ClassVar[bool] = False

    @abstractmethod
    def response(self, table: Table, design: Design) -> Response:
        """Check the user's response, and put it on the working scale."""

    @abstractmethod
    def linear_model(self, design: Design, response: Response, tuning: Tuning) -> LinearModel:
        """Fit the first stage. A family that keeps the very `design` lets responses share their scores."""

    @abstractmethod
    def simulate(self, predictor: Floats, z: Floats, levels: Floats) -> Floats:
        """A response with this linear predictor, from standard normal `z`. Not every family uses the noise `levels`."""
