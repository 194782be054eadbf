"""From checked tables and options to results: the steps that the functions for one and many responses share."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet import checks
from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.blas import one_blas_thread
from bsdb_glmnet.data.coding.combinations import Combinations, read_combinations
from bsdb_glmnet.data.inputs import single_response
from bsdb_glmnet.data.sampling import Sampling
from bsdb_glmnet.data.tables.kinship import FROM_COLUMNS, kinship_matrix
from bsdb_glmnet.data.tables.rows import announce_rows, paired_tables
from bsdb_glmnet.data.tables.table import Table
from bsdb_glmnet.dependence.kinship import kinship_of
from bsdb_glmnet.design.absorbed import with_fixed_effect, with_level_effects
from bsdb_glmnet.design.aliasing import announce_aliases
from bsdb_glmnet.design.building import build_design, with_sampling, working_precision
from bsdb_glmnet.design.design import Design
from bsdb_glmnet.design.targets import Combined, Targets
from bsdb_glmnet.errors import (
    CollinearityWarning,
    InputError,
    ReliabilityWarning,
    warn,
)
from bsdb_glmnet.families.base import ReadResponse
from bsdb_glmnet.method import Estimates, Fitted, Method, fewer_targets
from bsdb_glmnet.options import Options
from bsdb_glmnet.parallel import Runner
from bsdb_glmnet.phrasing import listed, option, quoted
from bsdb_glmnet.report.result import BSDBResult, Subject
from bsdb_glmnet.scores import FEW_TARGETS
from bsdb_glmnet.second_opinion import SecondOpinion

# For each target and cell of the design, on one core. docs/benchmarks.md has from half to three times that.
_SECONDS = 5e-10
_HOUR = 3600


def _node_lambdas(lam_node: Any, names: pd.Index, wanted: Bools) -> Floats:
    """A lambda for each `wanted` target, from a number, one for each target, or values by name."""
    if isinstance(lam_node, dict | pd.Series):
        if absent := [name for name in names[wanted] if name not in lam_node]:
            raise InputError(f"{option('lam_node')} has no value for {listed(absent)}. Give one for each target.")
        values = [lam_node[name] for name in names[wanted]]
    elif not isinstance(lam_node, list | tuple) and np.ndim(lam_node) == 0:
        values = [lam_node] * int(wanted.sum())
    elif len(lam_node) == len(names):
        values = list(compress(lam_node, wanted))
    else:
        raise InputError(f"{option('lam_node')} has {len(lam_node)} values. Give one, or one for each target.")
    return np.array([checks.positive("lam_node", value, or_zero=True) for value in values])


def model_tables(X: Any, y: Any, options: Options) -> tuple[Table, Table, Bools]:
    """The predictors, a response in the shape that the family takes, and the rows that are complete in both."""
    family = options.chosen_family
    return paired_tables(*single_response(X, y, family.most_columns), options.missing, family.require_shape)


def _kinship(given: Any, predictors: Table, design: Design, used: Bools) -> dict[str, Floats]:
    if given is None:
        return {}
    if isinstance(given, str) and given == FROM_COLUMNS:
        return {"kinship": kinship_of(design.columns, ~design.controls)}
    return {"kinship": kinship_matrix(given, predictors)[np.ix_(used, used)]}


@dataclass(frozen=True)
class Prepared:
    """The `predictors` and their `design`, on the rows `used`. `dropped` counts the incomplete rows."""

    predictors: Table
    design: Design
    used: Bools
    dropped: int

    @classmethod
    def of(cls, predictors: Table, rows: Bools, options: Options) -> "Prepared":
        sampling = Sampling.of(options.by_row, predictors, options.missing)
        complete = rows & sampling.complete
        announce_rows(complete, predictors)
        used = sampling.used(complete)
        table = predictors.keep_rows(used)
        with options.runner.phase("Preparing the columns", table.length * len(table.names)):
            design = build_design(table, options.controls, options.intercept, options.standardize, options.missing)
            by_row = sampling.of_rows(used) | _kinship(options.kinship, predictors, design, used)
            design = with_sampling(design, by_row, options.robust, options.standardize)
        return cls(table, design, used, int((~complete).sum()))


def for_fitting(design: Design, targets: Ints, options: Options) -> Design:
    """With a fixed effect absorbed, unless an option mixes or divides its rows, or needs its columns."""
    needs_dummies = options.tuning == "cv" or any(map(options.is_set, ("kinship", "split", "precision")))
    return with_fixed_effect(design, targets) if options.chosen_family.absorbs and not needs_dummies else design


class _Inference:
    """The method and its second opinion, for any response."""

    def __init__(
        self, design: Design, targets: Targets, lams: Floats | None, precision: Floats | None, options: Options
    ) -> None:
        self._whole, self._targets, self._options = design, targets, options
        self.design = design if targets.levels().any() else for_fitting(design, targets.involved(design), options)
        self._method = Method(self.design, targets, lams, precision, options)

    def fit(self, response: ReadResponse, runner: Runner) -> Fitted:
        second = SecondOpinion(self.design, response, self._options)
        with one_blas_thread(), runner.phase("Fitting", self.design.columns.size):
            fitted = self._method.fit(response, second.started_by(runner))
            estimates = replace(fitted.estimates, checks=second.checks(self._targets, fitted))
        if effect := fitted.design.fixed_effect:
            coef = with_level_effects(self._whole, effect, response.values, estimates.coef)
            estimates = replace(estimates, coef=coef)
        return replace(fitted, estimates=estimates)


def _undetermined(names: list[object]) -> str:
    return (
        f"The data do not determine {listed(names)}: the columns are collinear or constant, so other coefficients "
        "would fit as well and give another value. Copies need equal weights, and the weights of log-ratios or of a "
        "full set of dummies must add up to zero."
    )


def _further(
    design: Design, response: ReadResponse, options: Options, lam_node: float | None, combinations: Combinations
) -> Estimates:
    """Of more combinations, for a result that asks for them later."""
    targets = Combined.of(combinations, design)
    lams = None if lam_node is None else np.full(len(targets), lam_node)
    estimates = _Inference(design, targets, lams, None, options).fit(response, options.runner).estimates
    if (lost := np.flatnonzero(np.isnan(estimates.w[:, 0]))).size:
        warn(
            "Some rows get no interval, because collinear or constant columns do not determine "
            f"{listed(targets.only(lost).names(design))}. Give copies equal weights, and give log-ratios or a full "
            "set of dummies weights that add up to zero.",
            CollinearityWarning,
        )
    for message in estimates.checks.warnings():
        warn(message, ReliabilityWarning)
    return estimates


class TableFitter:
    """Everything that depends on the predictors' `rows` alone, ready for any response.

    The rows `used` are those of them that also have a cluster and a positive weight. `targets` are places among the
    terms, or among the combinations if there are any.
    """

    def __init__(self, predictors: Table, rows: Bools, options: Options) -> None:
        runner = options.runner
        if not any(map(options.is_set, ("targets", "precision", "combinations"))):
            announce_hours(int(rows.sum()), len(predictors.names), runner)
        prepared = Prepared.of(predictors, rows, options)
        self.rows, self.used, self._options = rows, prepared.used, options
        self._dropped, self._predictors = prepared.dropped, prepared.predictors
        self.design = design = prepared.design
        self._combined: Combined | None = None
        if options.combinations is None:
            self.targets = _chosen_terms(design, options.targets)
            columns, names = design.columns_of(self.targets), design.terms.names[self.targets]
        else:
            combinations = read_combinations(options.combinations, design.terms, design.intercept)
            self._combined = Combined.of(combinations, design)
            columns, names = self._combined.columns, combinations.names
            self.targets = np.arange(len(names))
        self._wanted = self._combined or Targets(columns[columns >= 0])
        lams = None if options.lam_node is None else _node_lambdas(options.lam_node, names, columns >= 0)
        self._lam_node = float(lams[0]) if lams is not None and len(np.unique(lams)) == 1 else None
        with one_blas_thread(), runner.phase("Looking for copies", design.columns.size):
            precision = None if options.precision is None else working_precision(options.precision, design)
            self._inference = _Inference(design, self._wanted, lams, precision, options)
        self.shares_passes = design.columns.shares_passes and len(self.targets) <= FEW_TARGETS  # more fill a pass
        effect = self._inference.design.fixed_effect
        self._announced = set() if effect is None else set(np.flatnonzero(effect.dummies).tolist())

    def _subject(self, table: Table, fitted: Fitted, response: ReadResponse | None) -> Subject:
        find = getattr(self._options.offset, "find", None)
        options = self._options.without_data()
        further = partial(_further, self.design, response, options, self._lam_node) if response else None
        return Subject(
            fitted.design, self.targets, table.names[0], fitted.mean, self._dropped, self._predictors, response, find,
            combined=self._combined, further=further,
        )  # fmt: skip

    def fit(self, table: Table, among_many: bool = False) -> BSDBResult:
        """`table` is one response, with all the original rows."""
        options = self._options
        response = options.chosen_family.response(table.keep_rows(self.used), self.design)
        runner = replace(options.runner, progress=False) if among_many else options.runner
        fitted = self._inference.fit(response, runner)
        estimates = fitted.estimates
        if self._combined and (lost := np.flatnonzero(np.isnan(estimates.w[:, 0]))).size:
            raise InputError(_undetermined(self._combined.only(lost).names(self.design)))
        new = set(self._wanted.columns.tolist()) & estimates.aliases.keys() - self._announced
        self._announced |= new
        where = " in one half of the rows" if options.split else " within strata" if options.is_set("strata") else ""
        where = " within the levels of a control" if fitted.design.fixed_effect else where
        announce_aliases(self.design, {column: estimates.aliases[column] for column in new}, where)
        for message in estimates.checks.warnings():
            warn(f"Response {quoted(table.names[0])}: " * among_many + message, ReliabilityWarning)
        return BSDBResult(self._subject(table, fitted, response), estimates, options)

    def failure(self, table: Table, reason: str) -> BSDBResult:
        estimates = Estimates.unknown(self.design, len(self._wanted))
        subject = self._subject(table, Fitted(self.design, np.nan, estimates), None)
        return BSDBResult(subject, estimates, self._options, reason)


def _chosen_terms(design: Design, targets: Any) -> Ints:
    chosen = np.arange(len(design.terms.names)) if targets is None else design.terms.select(targets, "targets")
    if not len(chosen):
        raise InputError(f"{option('targets')} chooses no column. Leave it out to get every coefficient.")
    return chosen


def announce_hours(rows: int, columns: int, runner: Runner) -> None:
    """With more rows than columns a root of the Gram matrix stands in for them, or least squares is used."""
    seconds = _SECONDS * columns**2 * min(rows, columns)
    if seconds > _HOUR and seconds > _HOUR * runner.workers():
        runner.note(f"the coefficients of all {columns:,} columns can take hours. {fewer_targets()}.")
