"""`find_groups`, from the user's tables to its result."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet import checks
from bsdb_glmnet.arrays import Bools, Floats
from bsdb_glmnet.blas import one_blas_thread
from bsdb_glmnet.data.inputs import model_inputs
from bsdb_glmnet.data.tables.table import Table
from bsdb_glmnet.errors import InputError, InputTypeError, ReliabilityWarning, warn
from bsdb_glmnet.families import takes_strata
from bsdb_glmnet.groups.decision import Findings
from bsdb_glmnet.groups.effects import effect_sizes, purity
from bsdb_glmnet.groups.evidence import Finding
from bsdb_glmnet.groups.given import named_groups, variables_by_label
from bsdb_glmnet.groups.missed import Components
from bsdb_glmnet.groups.result import FOUND, NOT_REJECTED, UNRESOLVED, Facts, GroupsResult
from bsdb_glmnet.groups.search import correlated_groups, given_groups
from bsdb_glmnet.groups.study import GroupTuning, Study, Variables
from bsdb_glmnet.groups.trouble import cautions
from bsdb_glmnet.many_responses import ManyResponses
from bsdb_glmnet.options import Options
from bsdb_glmnet.phrasing import counted, listed, option, quoted
from bsdb_glmnet.pvalues import minus_log_p
from bsdb_glmnet.table_fitter import Prepared, for_fitting, model_tables
from bsdb_glmnet.threads import cached_property
from bsdb_glmnet.trouble.hazards import check_hazards
from bsdb_glmnet.trouble.single_rows import examine


def find_groups(
    X: Any,
    y: Any = None,
    alpha: float = 0.05,
    *,
    data: Any = None,
    groups: Any = None,
    controls: Any = None,
    intercept: bool = True,
    robust: bool = False,
    missing: str = "raise",
    n_jobs: int | None = None,
    progress: bool | str = "auto",
    family: str = "gaussian",
    weights: Any = None,
    cluster: Any = None,
    strata: Any = None,
    offset: Any = None,
    time: Any = None,
    kinship: Any = None,
) -> GroupsResult:
    """Groups of correlated columns, each of which holds at least one column with an effect.

    The data may not say which of ten near-copies has an effect, and still say that one of them has. This is our
    extension of the paper, and uses the adaptive tuning. The other arguments are those of `bsdb`.

    Args:
        X: The predictors, or a formula.
        y: The response; after a formula, the data frame.
        alpha: The chance that any group reported holds no effect.
        groups: Your own groups to test, in place of those that the correlations suggest: a label for each column of
            X, a Series of labels by column name, or a mapping from labels to columns, in which groups may overlap.
            A column without a label is in no group, but stays in the model. Each group gets a p-value.
        controls: Columns that are always in the model, and never in a group.

    Raises:
        InputError, InputTypeError: The data or an option cannot be used; the message says why.
        ConvergenceError: A Lasso solution could not be verified.
    """
    given = dict(locals())
    whole = given.pop("X")
    X, y, given = model_inputs(whole, given.pop("y"), given, takes_strata)
    request = _Request.checked(given)
    predictors, table, rows = model_tables(X, y, request.options)
    return _Searcher(predictors, rows, request.named(whole, predictors)).search(table)


def find_groups_many(X: Any, Y: Any = None, alpha: float = 0.05, **options: Any) -> Iterator[GroupsResult]:
    """Yield the result of `find_groups(X, y, alpha, **options)` for each column y of Y, in order.

    The work that depends on X alone is done once. Y is as for `bsdb_many`, and `alpha` holds for each response by
    itself. One that cannot be searched gives a `FailedResponseWarning` and an empty result, with the reason in `error`.
    """
    if unknown := options.keys() - inspect.signature(find_groups).parameters.keys():
        raise InputTypeError(f"find_groups_many takes no {listed(sorted(unknown))}. It has the options of find_groups.")
    whole, (X, Y, options) = X, model_inputs(X, Y, options, takes_strata)
    request = _Request.checked(options | {"alpha": alpha})
    many = ManyResponses(X, Y, request.options)
    request = request.named(whole, many.predictors)
    return many.results(partial(_Searcher, request=request), partial(_Searcher.search, among_many=True), is_light=True)


@dataclass(frozen=True)
class _Request:
    alpha: float
    groups: Any
    options: Options

    @classmethod
    def checked(cls, given: dict[str, Any]) -> "_Request":
        alpha, groups = checks.probability("alpha", given.pop("alpha")), given.pop("groups", None)
        return cls(alpha, groups, Options.checked(given | {"tuning": "adaptive"}))

    def named(self, X: Any, predictors: Table) -> "_Request":
        """With the user's groups as columns by label. `X` is as it was given."""
        columns = None if isinstance(X, str) else predictors.names
        return self if self.groups is None else replace(self, groups=named_groups(self.groups, columns))


class _Searcher:
    """Everything that depends on the predictors' `rows` alone, ready for any response."""

    def __init__(self, predictors: Table, rows: Bools, request: _Request) -> None:
        self.rows, self._request, options = rows, request, request.options
        self._prepared = Prepared.of(predictors, rows, options)
        self._design = design = for_fitting(self._prepared.design, np.zeros(0, int), options)
        self._variables, self.shares_passes = Variables.among(design), design.columns.shares_passes
        if not len(self._variables):
            raise InputError(f"Every column is among the {option('controls')}, so there is none to find. Name fewer.")
        self._by_label = {} if request.groups is None else variables_by_label(request.groups, design, self._variables)

    @cached_property
    def _components(self) -> Components:
        return Components.of(self._design)

    def _facts(self, table: Table, **found: Any) -> Facts:
        options, design, markers = self._request.options, self._design, self._prepared.predictors.markers
        return Facts(
            table.names[0], options.family, options.chosen_family.ratio, self._request.alpha, design.n,
            self._prepared.dropped, len(self._by_label), design.terms.sources, markers=markers, **found,
        )  # fmt: skip

    def search(self, table: Table, among_many: bool = False) -> GroupsResult:
        options, design, variables = self._request.options, self._design, self._variables
        runner = replace(options.runner, progress=False) if among_many else options.runner
        response = options.chosen_family.response(table.keep_rows(self._prepared.used), design)
        with one_blas_thread(), runner.in_passes():
            with runner.phase("Finding the strong columns", design.columns.size):
                model = options.chosen_family.linear_model(design, response, GroupTuning())
                plain = model.plain_design
                components = self._components if plain.columns is design.columns else Components.of(plain)
                study = Study.of(model, variables, components, self._request.alpha, not self._by_label)
            given = list(self._by_label.values())
            findings = given_groups(study, given, runner) if given else correlated_groups(study, runner)
            leads = pd.unique(np.array([each.column for each in findings.found], int))
            influence, hazards = examine(model, leads), check_hazards(model, leads)
            messages = cautions(study, findings, (*influence.concerns, *hazards.concerns), options)
            groups = self._table(findings, effect_sizes(study, findings))
            heights = minus_log_p(np.sqrt(variables.largest(study.associations)))
        for message in messages:
            warn(f"Response {quoted(table.names[0])}: " * among_many + message, ReliabilityWarning)
        facts = self._facts(
            table,
            heritability=model.design.heritability,
            has_signal=findings.has_signal,
            messages=messages,
            notes=(*response.reading.notes, *_notes(self._prepared, options, study)),
            cooks_distance=pd.Series(influence.distances, design.rows, name="cooks_distance"),
            hazards=hazards.table,
            heights=pd.Series(heights, variables.sources).reindex(range(len(design.terms.sources))).to_numpy(),
        )
        return GroupsResult(groups, facts)

    def failure(self, table: Table, reason: str) -> GroupsResult:
        nothing = Findings([], [], False, 1.0, [] if self._by_label else None)
        return GroupsResult(self._table(nothing, np.zeros((0, 3))), self._facts(table, error=reason))

    def _table(self, findings: Findings, effects: Floats) -> pd.DataFrame:
        """A row for each group that was found, and then for each of the others."""
        design, variables, rows = self._prepared.design, self._variables, [*findings.found, *findings.others]
        names, blank = design.terms.sources[variables.sources], np.full((len(findings.others), 3), np.nan)
        status = [FOUND] * len(findings.found) + [NOT_REJECTED if self._by_label else UNRESOLVED] * len(blank)

        def column(of: Callable[[Finding], Any], kind: type = object) -> pd.Series:
            return pd.Series(list(map(of, rows)), dtype=kind)

        table = pd.DataFrame(
            {
                "lead": column(lambda each: names[variables.of[each.column]]),
                "size": column(lambda each: len(each.group), int),
                "direction": column(lambda each: each.direction, int),
                "p_adjusted": column(lambda each: each.p_adjusted, float),
                "p_signal": column(lambda each: each.p_signal, float),
                "likely": column(lambda each: names[each.likely].tolist()),
                "columns": column(lambda each: names[np.sort(each.group)].tolist()),
                **dict(zip(("estimate", "conf_low", "conf_high"), np.vstack([effects, blank]).T, strict=True)),
                "purity": np.append([purity(design, variables, each.group) for each in findings.found], blank[:, 0]),
                "p_value": column(lambda each: each.p_value, float),
                "status": pd.Series(status, dtype=object),
                "probabilities": column(lambda each: each.probabilities[np.argsort(each.group)]),
            }
        )
        if findings.places is not None:
            labels = list(self._by_label)
            table.insert(0, "group", pd.Series([labels[place] for place in findings.places], dtype=object))
        return table


def _notes(prepared: Prepared, options: Options, study: Study) -> list[str]:
    design = prepared.design
    controls, claim = design.names_of(design.controls), study.model.plain_design.claim
    filled = design.terms.encoding.cells_filled
    optional = (
        (controls, f"Controls: {listed(controls)}."),
        (options.is_set("weights"), "Rows are weighted."),
        (claim, f"The tests {claim}."),
        (True, f"The tests allow for unselected effects that make up to {study.missed.share:.0%} of the noise."),
        (options.is_set("offset"), "The linear predictor has an offset."),
        (not options.intercept, "The model has no intercept."),
        (prepared.dropped, f"Dropped {counted(prepared.dropped, 'incomplete row')}."),
        (filled, f"Filled {counted(filled, 'missing cell')} of the predictors with the column's mean."),
    )
    return [text for applies, text in optional if applies]
