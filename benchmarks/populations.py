"""Real responses, where a large table's own fit is the truth for a sample of it: python benchmarks/populations.py

It needs BSDB_TEST_DATA.
"""

from typing import Any

import click
import numpy as np
from common import QUIET, mean_of, means, publish
from designs import population

from bsdb_glmnet import bsdb
from bsdb_glmnet.arrays import Floats, Ints
from bsdb_glmnet.simulation.replication import covered

SEED = 2031  # no constant was chosen on it
SAMPLES = (
    ("ames", 120), ("ames", 400), ("cps", 80), ("pension", 100), ("pension", 1000),
    ("spam", 600), ("attrition", 300), ("dna", 300),
)  # fmt: skip


def draw(rng: np.random.Generator, name: str, n: int) -> tuple[Floats, Floats, dict[str, Any], Floats, Ints]:
    """X, y, the options, the truth, and the columns by the size of their statistics in the population."""
    X, y, truth, statistics = population(name)
    rows, family = rng.integers(len(X), size=n), "binomial" if len(np.unique(y)) == 2 else "gaussian"
    return X[rows], y[rows], {"family": family, "tuning": "adaptive"}, truth, np.argsort(-np.abs(statistics))


def trial(rng: np.random.Generator, name: str, n: int) -> list[list[float]]:
    X, y, options, truth, order = draw(rng, name, n)
    top, measures = order[:5], []
    for robust in (False, True):
        fit = bsdb(X, y, robust=robust, **options, **QUIET)
        covers, warns = np.where(np.isnan(truth), np.nan, covered(fit, truth)), bool(fit.diagnostics.messages)
        found, signs = fit.pvalues.to_numpy() <= 0.05 / len(truth), np.sign(fit.params.to_numpy() * truth)
        width = mean_of(np.log(np.diff(fit.conf_int().to_numpy())[:, 0] / np.abs(truth))[top])
        silent = (1 - mean_of(covers[top])) * (not warns)
        power, wrong = np.mean((found & (signs > 0))[top]), (found & (signs < 0)).any()
        measures.append([mean_of(covers), mean_of(covers[top]), warns, silent, width, power, wrong])
    return measures


@click.command()
@click.option("--replications", default=150, show_default=True)
@click.option("--seed", default=SEED)
def main(replications: int, seed: int) -> None:
    names = ("covered", "top_covered", "warns", "top_missed_silently", "top_width", "top_power", "wrong_signs")
    rows = [
        {"population": name, "rows": n, "errors": errors, "samples": replications} | dict(zip(names, row, strict=True))
        for (name, n), both in means(trial, SAMPLES, replications, seed).items()
        for errors, row in zip(("plain", "robust"), both, strict=True)
    ]
    rows = [row | {"top_width": np.exp(row["top_width"])} for row in rows]  # a geometric mean
    publish("populations", rows, keep=seed == SEED)


if __name__ == "__main__":
    main()
