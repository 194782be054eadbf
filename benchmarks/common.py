"""What the benchmarks share: seeded trials, their measures, and Markdown output."""

import os
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet import BSDBResult, BSDBWarning
from bsdb_glmnet.arrays import Bools, Floats
from bsdb_glmnet.parallel import Runner
from bsdb_glmnet.simulation.replication import replicate

RESULTS = Path(__file__).parent.parent / "docs" / "results"
IN_LINE: dict[str, Any] = {"n_jobs": 1, "progress": False}
QUIET = IN_LINE | {"second_opinion": False}
ONE_THREAD = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
warnings.simplefilter("ignore", BSDBWarning)


def findings(fit: BSDBResult) -> Bools:
    """By Holm's procedure, at 0.05."""
    return fit.to_frame()["p_adjusted"].to_numpy() <= 0.05


def powers(p_values: Any, truth: Floats) -> Floats:
    """1 or 0 for each effect, as its own test at 0.05 finds it or not, and NaN for each zero."""
    return np.where(truth != 0, np.asarray(p_values) <= 0.05, np.nan)


def mean_of(values: Floats) -> float:
    """That of the values that are not NaN."""
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else np.nan


def means(trial: Callable[..., Any], cells: Sequence[tuple], count: int, seed: int) -> dict[tuple, Floats]:
    """Of `count` trials in each cell, on all cores, leaving out what is NaN."""
    trials = replicate(trial, cells, count, seed, Runner(None, "auto"), "Trials")
    return {cell: np.apply_along_axis(mean_of, 0, values) for cell, values in trials.items()}


def save(name: str, rows: Any) -> None:
    """Write a table to docs/results, or to `name` if that is a CSV file's path."""
    path = Path(name) if name.endswith(".csv") else RESULTS / f"{name}.csv"
    path.parent.mkdir(exist_ok=True)
    pd.DataFrame(rows).to_csv(path, index=False, float_format="%.4g")


def publish(name: str, rows: list[dict[str, Any]], keep: bool = True) -> None:
    """Print a table, and `keep` it in docs/results."""
    if keep:
        save(name, rows)
    show(name, rows)


def show(title: str, rows: list[dict[str, object]]) -> None:
    lines = [rows[0].keys(), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    print(f"\n## {title}\n")
    for line in lines:
        print("| " + " | ".join(f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in line) + " |")
    print(flush=True)
