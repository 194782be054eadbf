"""The conditional logistic model, for sets of one case and its matched controls."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

import numpy as np
from scipy.special import log_ndtr

from bsdb_glmnet.arrays import Floats, Ints
from bsdb_glmnet.data.tables.responses import TRIALS, binary_outcome
from bsdb_glmnet.data.tables.table import Table
from bsdb_glmnet.design.design import Design
from bsdb_glmnet.diagnostics import Concern
from bsdb_glmnet.errors import InputError
from bsdb_glmnet.families.base import Reading, Truth
from bsdb_glmnet.families.cox import PartialFamily
from bsdb_glmnet.families.likelihood import LikelihoodResponse, likelihood_response
from bsdb_glmnet.likelihoods.partial import MatchedSets
from bsdb_glmnet.phrasing import counted, option, quoted, row_name

_FEWEST_SETS = 10
_LARGE_SET = 40  # rows; a dummy for each set of m rows inflates a log odds ratio by about 1 / m
_ALIKE = 0.9  # the share of the sets that must look matched, since some lose a row


def _look_matched(sets: Ints, y: Floats) -> bool:
    """Whether nearly all the sets have both outcomes, and the same number of one of them."""
    sizes, cases = np.bincount(sets), np.bincount(sets, y).astype(int)
    mixed = (cases > 0) & (cases < sizes)
    commonest = max(np.bincount(count[mixed], minlength=1).max() for count in (cases, sizes - cases))
    return bool(np.median(sizes) < _LARGE_SET and commonest >= max(_FEWEST_SETS, _ALIKE * np.count_nonzero(sizes > 1)))


def _groupings(design: Design) -> Iterator[tuple[str, Ints]]:
    """The clusters, and the levels of each categorical column that has enough of them."""
    yield design.dependence.unit_name, design.dependence.units
    origin = design.terms.origin[design.kept]
    for source in np.flatnonzero(np.bincount(origin) >= _FEWEST_SETS - 1):
        codes = np.unique(design.columns[origin == source], axis=1, return_inverse=True)[1].ravel()
        yield f"level of {quoted(design.terms.sources[source])}", codes


def matching(design: Design, y: Floats) -> Iterator[Concern]:
    """For a logistic fit without strata."""
    for name, sets in _groupings(design):
        if _look_matched(sets, y):
            brief = f"nearly every {name} has as many cases, or controls, as the next, so the rows look matched"
            detail = f"N{brief[1:]}, and only the conditional model gives unbiased odds ratios for matched sets."
            remedy = f"Give the matched sets as {option('strata')}"
            if np.bincount(sets, y).max() > 1:
                remedy = f"Split the matched sets into ones of one case, and give those as {option('strata')}"
            yield Concern(remedy, brief, detail)
            return


class MatchedFamily(PartialFamily):
    ratio, form = "odds ratio", TRIALS  # for `require_width` to refuse
    refused: ClassVar[Mapping[str, str]] = {
        **PartialFamily.refused,
        "weights": "they could mean repeated sets or sampling. For the first, repeat the sets under new labels",
    }

    def require_width(self, table: Table) -> None:
        if len(table.names) > 1:
            raise InputError(
                f"With {option('strata')}, the response is one column that tells cases from controls. For a survival "
                f"time, use {option('family', 'cox')}. For successes and failures, make the strata a "
                "categorical control."
            )

    def response(self, table: Table, design: Design) -> LikelihoodResponse:
        outcome, sets = binary_outcome(table, "keep the rows of two values"), design.strata
        assert sets is not None
        design.dependence.in_sets(sets)  # which refuses clusters that cut sets
        cases, sizes = np.bincount(sets, outcome.values), np.bincount(sets)
        if (several := (cases > 1) & (cases < sizes)).any():
            first = row_name(table.row_labels()[several[sets].argmax()])
            raise InputError(
                f"There are several cases ({quoted(outcome.event)}) in {counted(int(several.sum()), 'matched set')}, "
                f"such as that of {first}, and the conditional model here takes one. Split them into sets of one "
                f"case. If the sets have {_LARGE_SET} rows or more, drop {option('strata')} and make them a "
                "categorical control."
            )
        telling = (cases == 1) & (sizes > 1)
        count, idle = int(telling.sum()), int((~telling).sum())
        notes = [
            f"Conditional logistic model of the log odds of {quoted(outcome.event)} (the event) against "
            f"{quoted(outcome.reference)}, in {counted(count, 'matched set')}."
        ]
        if idle:
            notes.append(f"For lack of a case or a control, {counted(idle, 'other set')} could not be used.")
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
