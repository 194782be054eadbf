"""The paper's tables and figures, recomputed through `bsdb` and set beside the published values."""

from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet.api import bsdb
from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.parallel import Runner
from bsdb_glmnet.report.result import BSDBResult
from bsdb_glmnet.simulation.designs import Sample, simulate_design
from bsdb_glmnet.simulation.replication import Cell, covered, replicate

PUBLISHED_REPLICATIONS = 500
METHODS = ("bsdb", "db")
CELLS = [(design, s, weak) for design in ("identity", "circulant", "irp") for s in (4, 8, 12) for weak in (1, s // 2)]
TARGET_VALUES = (4.0, 2.0, 0.2, 0.0)
_NOISE_ESTIMATORS = ("scaled_lasso", "msr", "proposed")
_OFF_SUPPORT = 30  # those columns are exchangeable, so a few estimate the mean over all of them
_AROUND_MEDIAN = (0.4, 0.6)  # the quantiles whose distance gives the density at a median


def published(table: str) -> pd.DataFrame:
    with (files("bsdb_glmnet.simulation") / "published" / f"{table}.csv").open() as stream:
        return pd.read_csv(stream)


def paper_targets(s: int) -> list[int]:
    """Coefficients 1, 2, s and s + 1, whose values are `TARGET_VALUES`."""
    return [0, 1, s - 1, s]


def _fit_both(sample: Sample, targets: list[int], **options: Any) -> list[BSDBResult]:
    settings: dict[str, Any] = {
        "targets": targets,
        "intercept": False,
        "standardize": False,
        "n_jobs": 1,
        "progress": False,
        "second_opinion": False,
    }
    return [bsdb(sample.X, sample.y, method=method, **settings | options) for method in METHODS]


def _main_trial(rng: np.random.Generator, design: str, s: int, weak: int) -> Floats:
    """For each method four hits and four standard errors, then the errors of the three noise levels."""
    sample = simulate_design(design, s, weak, seed=rng)
    fits = _fit_both(sample, paper_targets(s))
    msr = np.sqrt(np.mean((sample.y - sample.X @ fits[0].lasso_params.to_numpy()) ** 2))
    parts = [part for fit in fits for part in (covered(fit, np.array(TARGET_VALUES)), fit.bse)]
    return np.concatenate([*parts, np.abs(np.array([fits[0].sigma_init, msr, fits[0].sigma]) - 1)])


def _decaying_trial(rng: np.random.Generator, design: str, s: int) -> Floats:
    """By method and side of the support: the share covered and the mean standard error."""
    sample = simulate_design(design, s, beta=np.arange(1, s + 1) ** -0.5, seed=rng)
    targets = list(range(s + _OFF_SUPPORT))
    records = [np.array([covered(fit, sample.beta[targets]), fit.bse]) for fit in _fit_both(sample, targets)]
    return np.array([[record[:, :s].mean(axis=1), record[:, s:].mean(axis=1)] for record in records])


def _bias_trial(rng: np.random.Generator, design: str, s: int) -> Floats:
    sample = simulate_design(design, s, seed=rng)
    n, p = sample.X.shape
    precision = np.eye(p)
    precision[:s, :s] = np.linalg.inv(sample.covariance[:s, :s])
    fits = _fit_both(sample, paper_targets(s), precision=precision, sigma=1.0, lam=2 * np.sqrt(np.log(p) / n))
    return np.array([fit.params.to_numpy() - TARGET_VALUES for fit in fits])


def _median_error(values: Floats) -> float:
    """The standard error of a median, 1 / (2 f sqrt(count)) for the density f there."""
    low, high = np.quantile(values, _AROUND_MEDIAN)
    return float((high - low) / np.diff(_AROUND_MEDIAN)[0] / (2 * np.sqrt(len(values))))


def _with_gaps(table: pd.DataFrame, spread: pd.Series, replications: int) -> pd.DataFrame:
    """`gap` is ours less the paper's, in the combined Monte Carlo error of both. `spread` is one replication's."""
    combined = spread * np.sqrt(1 / replications + 1 / PUBLISHED_REPLICATIONS)
    difference = table["coverage"] - table["published"]
    table.insert(list(table).index("published"), "mc_error", spread / np.sqrt(replications))
    table.insert(list(table).index("published") + 1, "gap", (difference / combined).where(difference != 0, 0.0))
    return table


def main_tables(
    replications: int, seed: int, runner: Runner, cells: list[Cell] = CELLS
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Coverage (the paper's Tables 1 to 3), and the median absolute error of three noise levels (Table 4)."""
    theirs = published("coverage").set_index(["design", "s", "weak", "beta"])
    their_noise = published("noise_level").set_index(["design", "s", "weak"])
    coverage, noise = [], []
    for cell, trials in replicate(_main_trial, cells, replications, seed, runner, "Coverage").items():
        means = trials[:, :16].mean(axis=0).reshape(2, 2, 4)
        for place, beta in enumerate(TARGET_VALUES):
            row = theirs.loc[(*cell, beta)]
            for method, (hits, errors) in zip(METHODS, means, strict=True):
                coverage.append(
                    (*cell, beta, method, hits[place], row[f"cov_{method}"], errors[place], row[f"se_{method}"])
                )
        for name, errors in zip(_NOISE_ESTIMATORS, trials[:, 16:].T, strict=True):
            noise.append((*cell, name, np.median(errors), _median_error(errors), their_noise.loc[cell, name]))
    keys = ["design", "s", "weak"]
    table = pd.DataFrame(coverage, columns=[*keys, "beta", "method", "coverage", "published", "se", "published_se"])
    weight = replications / (replications + PUBLISHED_REPLICATIONS)
    pooled = weight * table["coverage"] + (1 - weight) * table["published"]
    return (
        _with_gaps(table, np.sqrt(pooled * (1 - pooled)), replications),
        pd.DataFrame(noise, columns=[*keys, "estimator", "median_error", "mc_error", "published"]),
    )


def decaying_table(replications: int, seed: int, runner: Runner) -> pd.DataFrame:
    """Mean coverage on and off the support, with beta_k = k^-1/2 (Table 5)."""
    theirs = published("decaying").set_index(["design", "s", "coefficients"])
    cells: list[Cell] = [(design, s) for design in ("identity", "circulant") for s in (4, 8, 12)]
    rows = []
    for cell, trials in replicate(_decaying_trial, cells, replications, seed, runner, "Decaying").items():
        for side, name in enumerate(("support", "off_support")):
            row = theirs.loc[(*cell, name)]
            for place, method in enumerate(METHODS):
                hits, errors = trials[:, place, side].T
                rows.append(
                    (
                        *cell,
                        name,
                        method,
                        hits.mean(),
                        row[f"cov_{method}"],
                        errors.mean(),
                        row[f"se_{method}"],
                        hits.std(),
                    )
                )
    columns = ["design", "s", "coefficients", "method", "coverage", "published", "se", "published_se", "spread"]
    table = pd.DataFrame(rows, columns=columns)
    return _with_gaps(table, table.pop("spread"), replications)


def bias_table(replications: int, seed: int, runner: Runner) -> pd.DataFrame:
    """The median error of each estimate, with the precision matrix and sigma known (Figures 1 and 2)."""
    cells: list[Cell] = [(design, s) for design in ("identity", "circulant") for s in range(4, 17, 2)]
    rows = [
        (*cell, beta, method, np.median(trials[:, i, j]), _median_error(trials[:, i, j]))
        for cell, trials in replicate(_bias_trial, cells, replications, seed, runner, "Bias").items()
        for j, beta in enumerate(TARGET_VALUES)
        for i, method in enumerate(METHODS)
    ]
    return pd.DataFrame(rows, columns=["design", "s", "beta", "method", "median_error", "mc_error"])
