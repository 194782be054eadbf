"""The linear problem that hdi solves: the data themselves, or a logistic Lasso's weighted least squares."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from bsdb_glmnet.arrays import Floats, Ints
from bsdb_glmnet.data.tables.responses import Outcome, binary_outcome
from bsdb_glmnet.data.tables.table import Table
from bsdb_glmnet.design.design import Design, Response
from bsdb_glmnet.errors import InputError, ReliabilityWarning, warn
from bsdb_glmnet.hdi.arguments import centred_as_in_r, checked_folds, hdi_response
from bsdb_glmnet.hdi.request import Request
from bsdb_glmnet.lasso.columns import Stored
from bsdb_glmnet.lasso.cross_validation import cross_validate_logistic
from bsdb_glmnet.lasso.glmnet import logistic_path
from bsdb_glmnet.lasso.least_squares import root_mean_square
from bsdb_glmnet.lasso.path import Path
from bsdb_glmnet.phrasing import counted, quoted

_FEW_EVENTS = 8  # where R's glmnet starts to warn


@dataclass(frozen=True)
class Model:
    """`response` is regressed on `working`, whose rows are those of `design` times `roots`, centred again."""

    design: Design
    working: Design
    response: Response
    roots: Floats
    outcome: Outcome | None = None

    def level(self, coef: Floats) -> float:
        """The linear predictor at the columns' means that goes with `coef`."""
        if self.outcome is None:
            return self.response.mean
        rest = self.response.values + self.response.mean - self.roots * (coef @ self.design.columns[:])
        return float(self.roots @ rest / (self.roots @ self.roots))


def linearised(design: Design, outcome: Outcome, path: Path, lam: float) -> Model:
    """One step of reweighted least squares from the logistic Lasso at `lam`.

    As in hdi, the weighted rows are then centred by their plain means, which only roughly removes the intercept.
    """
    predictor = path.at(np.array([lam])).predict(design.columns[:])[0]
    roots = np.sqrt(expit(predictor) * expit(-predictor))
    signs = 2 * outcome.values - 1
    y = roots * predictor + signs * np.exp(-signs * predictor / 2)  # (y - mu) / roots, even where mu rounds to y
    columns = design.columns[:] * roots
    columns -= columns.mean(axis=1, keepdims=True)
    working = replace(design, columns=Stored(columns), sizes=root_mean_square(columns))
    return Model(design, working, Response(centred_as_in_r(y), float(y.mean()), 0.0), roots, outcome)


def _require_events(outcome: Outcome, folds: Ints) -> None:
    """glmnet's rule: every fit needs two rows of each outcome."""
    for value, label in ((1, outcome.event), (0, outcome.reference)):
        own = folds[outcome.values == value]
        found = f"The response is {quoted(label)} in only {counted(len(own), 'row')}"
        if len(own) - np.bincount(own).max() < 2:
            raise InputError(f"{found}, and cross-validation needs two of them outside every fold. Use more rows.")
        if len(own) < _FEW_EVENTS:
            warn(
                f"{found}, which is too few to trust a logistic fit. Treat the results as exploratory, or get more "
                "rows.",
                ReliabilityWarning,
            )


def build_model(design: Design, table: Table, request: Request) -> Model:
    if request.family == "gaussian":
        return Model(design, design, hdi_response(table), np.ones(design.n))
    outcome = binary_outcome(table)
    if request.family_lam is not None:
        return linearised(design, outcome, logistic_path(design.columns[:], outcome.values), request.family_lam)
    folds = checked_folds(request.family_foldid, "family_foldid", design.n, request.seed, "split")
    _require_events(outcome, folds)
    cv = cross_validate_logistic(design.columns[:], outcome.values, folds)
    return linearised(design, outcome, cv.path, cv.least())
