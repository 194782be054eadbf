"""What the families other than the linear share. Each of them supplies a likelihood, and this does the rest."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy.special import kl_div

from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.data.tables.table import Table
from bsdb_glmnet.design.design import Design, Response
from bsdb_glmnet.diagnostics import Concern
from bsdb_glmnet.errors import ConvergenceError, InputError, TooFewEventsError
from bsdb_glmnet.families.base import Family, Reading, ReadResponse
from bsdb_glmnet.likelihoods.base import Likelihood, Point
from bsdb_glmnet.models.likelihood import LikelihoodModel
from bsdb_glmnet.models.likelihood_stage import likelihood_model
from bsdb_glmnet.phrasing import listed, option, quoted, row_name
from bsdb_glmnet.selection.tunings import Tuning

FEWEST_EVENTS, _FEW_EVENTS = 3, 15
_WHOLE = 1e-7  # as in R; a count that was computed may be off by rounding
_LARGEST = 2.0**53
_WILD_OFFSET = 20.0  # its range; exposures do not differ by a factor of 500 million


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


def _wild_offset(design: Design) -> Iterator[Concern]:
    low, high = np.min(design.offset), np.max(design.offset)
    if (high - low if design.intercept else max(high, -low)) > _WILD_OFFSET:
        brief = f"the offset runs from {low:.4g} to {high:.4g}, which is wild for a logarithm"
        detail = f"T{brief[1:]}, and is added to the linear predictor as it is."
        yield Concern("Check the offset, and give an exposure as its logarithm", brief, detail)


class LikelihoodFamily(Family):
    """One that `has_noise_level` estimates a dispersion. `if_overdispersed` is the remedy where another needs one."""

    tunings = ("adaptive",)
    refused: ClassVar[Mapping[str, str]] = {
        "sigma": "the variance of such a response follows from its mean",
        "precision": "the scores depend on the fitted model",
        "weights": "they could mean repeated rows or sampling. For the first, repeat the rows",
        "split": "half of the events are too few to select from",
        "kinship": "the mixed model is linear. Fit cases and controls as 1 and 0 in that model, whose tests hold",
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

    def concordance(self, response: ReadResponse, predictor: Floats) -> float | None:
        return response.likelihood.concordance(predictor) if isinstance(response, LikelihoodResponse) else None

    def if_overdispersed(self) -> str:
        return f"Use {option('robust', True)}"

    def linear_model(self, design: Design, response: Response, tuning: Tuning) -> LikelihoodModel:
        assert isinstance(response, LikelihoodResponse)
        about_offset = tuple(_wild_offset(design))
        try:
            model = likelihood_model(design, response.likelihood, tuning.lam)
        except ConvergenceError as error:
            for each in about_offset:
                raise ConvergenceError(f"The fit did not converge, and {each.brief}. {each.remedy}.") from error
            raise
        remedy, concerns = self.if_overdispersed(), (*about_offset, *response.concerns)
        return replace(model, estimates_noise=self.has_noise_level, concerns=concerns, if_overdispersed=remedy)


def numbers_in(table: Table, place: int, wanted: str) -> Floats:
    if place in table.levels:
        raise InputError(
            f"{quoted(table.names[place])} holds categories ({listed(table.levels[place], 4)}). Give {wanted}."
        )
    return table.values[place]


def require_none(faulty: np.ndarray, table: Table, place: int, fault: str, remedy: str) -> None:
    """Refuse the first `faulty` row of a column."""
    if faulty.any():
        row = int(faulty.argmax())
        where, value = row_name(table.row_labels()[row]), table.values[place, row]
        raise InputError(f"{quoted(table.names[place])} has {fault} in {where} ({value:.10g}). {remedy}.")


def count_deviances(counts: Floats, expected: Floats) -> Floats:
    """2 (y log(y / mu) - y + mu). A binomial's is the sum of those of its successes and its failures."""
    return 2 * kl_div(counts, np.maximum(expected, np.finfo(float).tiny))


def counts_in(table: Table, place: int, if_fractional: str) -> Floats:
    values = numbers_in(table, place, "counts")
    counts = values.round()
    require_none(counts < 0, table, place, "a negative count", "Give counts of zero or more")
    require_none(np.abs(values - counts) > _WHOLE, table, place, "a fractional count", if_fractional)
    require_none(counts > _LARGEST, table, place, "too large a count", "Check that the column holds counts")
    return counts
