"""The multi.split of R's hdi: Meinshausen, Meier and Buhlmann's (2009) p-values from many splits of the rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet import checks
from bsdb_glmnet.arrays import Floats, Ints
from bsdb_glmnet.blas import one_blas_thread
from bsdb_glmnet.errors import InputError, ReliabilityWarning, warn
from bsdb_glmnet.hdi.draws import RGenerator
from bsdb_glmnet.hdi.fitting.selection import Data, select
from bsdb_glmnet.hdi.own_fit import OwnFit
from bsdb_glmnet.hdi.testing.splits import aggregated_interval, aggregated_pvalues, classical_fit
from bsdb_glmnet.parallel import Runner
from bsdb_glmnet.phrasing import counted, listed, option

_LEAST_GAMMA = 0.05


@dataclass(frozen=True, repr=False, kw_only=True)
class MultiSplitResult(OwnFit):
    """An `HdiFit` with `pvalues_adjusted`, and intervals `lci` and `uci` at `ci_level`. It has no estimates.

    Attributes:
        gamma_min: The quantile that gave each p-value.
        split_pvalues: hdi's `pvals.nonaggr`, with a row for each split, for the terms that some split selected.
        split_models: hdi's `sel.models`, likewise.
    """

    gamma_min: pd.Series
    split_pvalues: pd.DataFrame
    split_models: pd.DataFrame

    def conf_int(self, alpha: float | None = None) -> pd.DataFrame:
        """The intervals, which exist only at `ci_level`."""
        if self.ci_level is None:
            raise InputError(f"This fit has no intervals. Fit again with {option('ci', True)}.")
        if alpha is not None and not np.isclose(1 - checks.probability("alpha", alpha), self.ci_level):
            raise InputError(
                f"The intervals are at {self.ci_level:g}. Fit again with {option('ci_level', round(1 - alpha, 9))}."
            )
        return super().conf_int(1 - self.ci_level)

    def to_frame(self) -> pd.DataFrame:
        """A row for each term; `p_adjusted` is hdi's `pval.corr`."""
        limits = {} if self.ci_level is None else {"conf_low": self.lci, "conf_high": self.uci}
        return pd.DataFrame(limits | {"p_adjusted": self.pvalues_adjusted}).reset_index()

    def __repr__(self) -> str:
        found = self.to_frame().query("p_adjusted <= 0.05").sort_values("p_adjusted", kind="stable")
        return self._text(found, "with an adjusted p-value of at most 0.05")


@dataclass(frozen=True)
class Split:
    """The `rows` that selected the `chosen` columns. R's users may bring `pvalues` and `limits` from the other rows."""

    rows: Ints
    chosen: Ints
    pvalues: Floats | None = None
    limits: Floats | None = None


def checked_gamma(gamma: Any, B: int) -> Floats:
    if gamma is None:
        return np.arange(np.ceil(_LEAST_GAMMA * B), B) / B
    values = np.array([checks.positive("gamma", each) for each in np.ravel(gamma).tolist()])
    if not len(values) or values.max() > 1:
        raise InputError(f"{option('gamma')} must hold one or more quantiles, above 0 and at most 1.")
    return values


def testable(sizes: Sequence[int], rows: int, repeat_max: int) -> list[bool]:
    """Which of the attempts so far selected few enough columns for a fit on the other `rows`."""
    flags, run = [size < rows - 1 for size in sizes], 0
    for flag in flags:
        if (run := 0 if flag else run + 1) > repeat_max:
            raise InputError(
                f"{counted(run, 'split')} in a row selected too many columns to test on the other {rows} rows. "
                f"Lower {option('fraction')}, raise {option('repeat_max')}, or give a {option('model_selector')}."
            )
    return flags


def aggregate(
    data: Data, splits: Sequence[Split], gamma: Floats, level: float | None, seed: int, by_medians: bool = False
) -> MultiSplitResult:
    """With intervals if there is a `level`. For a user's own test, hdi takes them `by_medians` of the splits' ends."""
    used, B = np.unique(np.concatenate([split.chosen for split in splits])), len(splits)
    # A last column stands for all that no split selected.
    places, shape = np.full(len(data.terms), len(used)), (B, len(used) + 1)
    places[used] = np.arange(len(used))
    pvalues, models = np.ones(shape), np.zeros(shape, bool)
    fits, ends = np.full((*shape, 3), np.inf), np.full((*shape, 2), [-np.inf, np.inf])
    for i, split in enumerate(splits):
        with one_blas_thread():
            fit, own = classical_fit(data, split.rows, split.chosen), places[split.chosen]
        pvalues[i, own] = np.minimum(len(own) * (fit.pvalues if split.pvalues is None else split.pvalues), 1.0)
        models[i, own], fits[i, own] = True, np.column_stack([fit.estimates, fit.errors, np.full(len(own), fit.df)])
        if level and by_medians:
            ends[i, own] = fit.limits((1 + level) / 2) if split.limits is None else split.limits

    def series(values: Floats, name: str) -> pd.Series:
        return pd.Series(np.where(data.aliased, np.nan, values[places]), data.terms, name=name)

    low = high = None
    if level:
        limits = np.median(ends, axis=0) if by_medians else np.array([
            aggregated_interval(own[own[:, 1] < np.inf], B, gamma.min(), level) for own in fits.transpose(1, 0, 2)
        ])  # fmt: skip
        low, high = series(limits[:, 0], "conf_low"), series(limits[:, 1], "conf_high")
        if len(empty := data.terms[low.isna() & ~data.aliased]):
            warn(
                f"No interval for {listed(empty)}: the splits contradict each other, so the selection probably "
                "misses effects. Use bsdb, and do not trust these p-values either.",
                ReliabilityWarning,
            )
    (adjusted, best), blank = aggregated_pvalues(pvalues, gamma), pd.Series(np.nan, data.terms)
    return MultiSplitResult(
        blank, blank, blank, series(adjusted, "p_adjusted"), method="multi.split", family=data.family, lci=low,
        uci=high, ci_level=level, seed=seed, gamma_min=series(best, "gamma_min"),
        split_pvalues=pd.DataFrame(pvalues[:, :-1], columns=data.terms[used]),
        split_models=pd.DataFrame(models[:, :-1], columns=data.terms[used]),
    )  # fmt: skip


def multi_split(
    X: Any,
    y: Any,
    *,
    B: int = 100,
    fraction: float = 0.5,
    ci: bool = True,
    ci_level: float = 0.95,
    model_selector: Callable[[Floats, Floats], Any] | None = None,
    gamma: Any = None,
    repeat_max: int = 20,
    family: str = "gaussian",
    n_jobs: int | None = None,
    seed: int | np.random.Generator | None = None,
    progress: bool | str = "auto",
) -> MultiSplitResult:
    """hdi's `multi.split`: select columns on some rows, test them on the others, and aggregate many such splits.

    The p-values control the familywise error if the selection finds all effects. The intervals are not adjusted.
    `X`, `y`, `n_jobs` and `progress` are as for `lasso_proj`.

    Args:
        B: The number of splits.
        fraction: The share of rows that select.
        ci: Whether to make intervals. A column that few splits select gets an infinite one.
        ci_level: Their level.
        model_selector: A function from arrays X and y to the positions of the selected columns, in place of the
            cross-validated Lasso.
        gamma: The quantiles of the splits' p-values that are searched; by default from 0.05, in steps of 1 / B.
        repeat_max: How often in a row a split is drawn again because it selected too many columns to test.
        family: "gaussian", or "binomial" for the logistic Lasso and logistic regression, with log odds ratios.
        seed: Draws the splits and folds, as R does after `set.seed(seed)`.
    """
    B, repeat_max, seed = checks.whole("B", B, 2), checks.whole("repeat_max", repeat_max), checks.seed_number(seed)
    level = checks.probability("ci_level", ci_level) if checks.flag("ci", ci) else None
    gamma, runner = checked_gamma(gamma, B), Runner(checks.job_count(n_jobs), checks.progress_mode(progress))
    data, generator = Data.checked(X, y, family, True), RGenerator(seed)
    n, size = len(data.y), data.rows_in(fraction, 3)
    attempts, flags = list[Split](), list[bool]()
    while count := B - sum(flags):
        jobs = [(generator.sample(n, size), None if model_selector else generator.folds(size)) for _ in range(count)]
        attempts += map(Split, (rows for rows, _ in jobs), select(data, jobs, None, model_selector, runner))
        flags = testable([len(split.chosen) for split in attempts], n - size, repeat_max)
    return aggregate(data, [split for split, flag in zip(attempts, flags, strict=True) if flag], gamma, level, seed)
