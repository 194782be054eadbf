"""The conditional logistic model, for sets of one case and its matched controls."""

import numpy as np
from scipy.special import log_ndtr

from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.data.outcome import binary_outcome
from bsdb_glmnet.data.tables.table import Table
from bsdb_glmnet.data.working.design import Design
from bsdb_glmnet.errors import InputError
from bsdb_glmnet.inference.families.base import Reading, Truth
from bsdb_glmnet.inference.families.cox import PartialFamily
from bsdb_glmnet.inference.families.likelihood import LikelihoodResponse, likelihood_response
from bsdb_glmnet.likelihoods.partial import MatchedSets
from bsdb_glmnet.phrasing import counted, option, quoted, row_name


def _require_whole_sets(design: Design) -> None:
    if design.clusters is None or design.strata is None:
        return
    if len(np.unique([design.strata, design.clusters], axis=1).T) > design.strata.max() + 1:
        raise InputError(
            f"Some matched sets have rows in different clusters. Give clusters that hold whole sets, or drop "
            f"{option('cluster')}."
        )


class MatchedFamily(PartialFamily):
    ratio = "odds ratio"

    def require_width(self, table: Table) -> None:
        if len(table.names) > 1:
            raise InputError(f"With {option('strata')}, the response is one column that tells cases from controls.")

    def response(self, table: Table, design: Design) -> LikelihoodResponse:
        outcome, sets = binary_outcome(table), design.strata
        assert sets is not None
        _require_whole_sets(design)
        cases, sizes = np.bincount(sets, outcome.values), np.bincount(sets)
        if (several := (cases > 1) & (cases < sizes)).any():
            first = row_name(table.row_labels()[several[sets].argmax()])
            raise InputError(
                f"There are several cases ({quoted(outcome.event)}) in {counted(int(several.sum()), 'matched set')}, "
                f"such as that of {first}, and the conditional model here takes one. Split them into sets of one "
                f"case. If the sets are large, drop {option('strata')} and make them a categorical control."
            )
        telling = (cases == 1) & (sizes > 1)
        count, idle = int(telling.sum()), int((~telling).sum())
        notes = [
            f"Conditional logistic model of the log odds of {quoted(outcome.event)} (the event) against "
            f"{quoted(outcome.reference)}, in {counted(count, 'matched set')}."
        ]
        if idle:
            notes.append(f"For lack of a case or a control, {counted(idle, 'other set')} tell nothing.")
        likelihood = MatchedSets(outcome.values * telling[sets], sets, design.offset)
        reading = Reading(outcome.values, tuple(notes), outcome.event, int(outcome.values.sum()))
        return likelihood_response(likelihood, reading, f"a case has a control in only {counted(count, 'set')}")

    def simulate(self, truth: Truth, z: Floats, rng: np.random.Generator) -> Floats:
        """The case is the row with the largest sum of its predictor and a Gumbel draw."""
        sets = truth.design.strata
        assert sets is not None
        values, largest = truth.predictor + truth.design.offset - np.log(-log_ndtr(z)), np.full(sets.max() + 1, -np.inf)
        np.maximum.at(largest, sets, values)
        return (values == largest[sets]).astype(float)[None]
