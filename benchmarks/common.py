"""What the benchmarks share: the riboflavin data, designs with random coefficients, and Markdown output."""

import os
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from bsdb_glmnet import simulate_design
from bsdb_glmnet.arrays import Floats

QUIET = {"n_jobs": 1, "progress": False, "second_opinion": False}


def riboflavin_path() -> Path | None:
    path = Path(os.environ.get("BSDB_TEST_DATA", "."), "data", "riboflavin.csv")
    return path if path.exists() else None


@cache
def riboflavin() -> tuple[pd.DataFrame, pd.Series]:
    table = pd.read_csv(riboflavin_path())
    return table.drop(columns="y"), table["y"]


@cache
def riboflavin_genes(first: int, last: int) -> Floats:
    """The standardised genes with these ranks of variance."""
    X = riboflavin()[0]
    genes = X[X.var().sort_values(ascending=False).index[first:last]].to_numpy()
    return (genes - genes.mean(axis=0)) / genes.std(axis=0)


def draw_columns(rng: np.random.Generator, design: str, rho: float, n: int = 100, p: int = 300) -> Floats:
    return simulate_design(design, 0, 0, n=n, p=p, rho=rho, seed=rng).X


def show(title: str, rows: list[dict[str, object]]) -> None:
    lines = [rows[0].keys(), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    print(f"\n## {title}\n")
    for line in lines:
        print("| " + " | ".join(f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in line) + " |")
    print(flush=True)
