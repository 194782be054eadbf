"""missing="mean" on correlated markers: python benchmarks/gaps.py

It needs BSDB_TEST_DATA, and writes docs/results/gaps.csv.
"""

from functools import cache

import click
import numpy as np
from common import IN_LINE, QUIET, findings, mean_of, means, save, show
from designs import draw_effects, mice, standardised

from bsdb_glmnet import bsdb, find_groups
from bsdb_glmnet.arrays import Bools, Floats
from bsdb_glmnet.simulation.replication import covered

SEED = 2027  # no constant was chosen on it
ROWS, COLUMNS, STEP, EFFECTS = 300, 200, 3, 3
SHARES = (0.0, 0.01, 0.05, 0.2)
EXPLAINED = (0.25, 0.75)
JOBS = ("adaptive", "paper", "groups")
MEASURES = ("effects_covered", "neighbours_covered", "zeros_covered", "false_finding", "warns", "false_without_warning")


@cache
def markers() -> Floats:
    """Every third of some neighbouring markers, less those that are copies in these mice."""
    X = standardised(np.random.default_rng(SEED).permutation(mice()[0][:, : 2 * STEP * COLUMNS : STEP])[:ROWS])
    return X[:, ~np.triu(np.abs(X.T @ X) / ROWS > 1 - 1e-9, 1).any(axis=0)][:, :COLUMNS]


def of_intervals(X: Floats, y: Floats, beta: Floats, tuning: str) -> tuple[list[float], bool, tuple[str, ...]]:
    """The coverage of three kinds of marker, whether a finding is false, and the cautions."""
    fit, real = bsdb(X, y, missing="mean", tuning=tuning, **QUIET), beta != 0
    covers, neighbours = covered(fit, beta), (np.abs(markers()[:, real].T @ markers()) * ~real).argmax(axis=1)
    coverage = [mean_of(covers[kind]) for kind in (real, neighbours, ~real)]
    return coverage, findings(fit)[~real].any(), fit.diagnostics.messages


def of_groups(X: Floats, y: Floats, real: Bools) -> tuple[list[float], bool, tuple[str, ...]]:
    found, causes = find_groups(X, y, missing="mean", **IN_LINE), {f"x{j + 1}" for j in np.flatnonzero(real)}
    return [np.nan] * 3, any(map(causes.isdisjoint, found.to_frame()["columns"])), found.messages


def trial(rng: np.random.Generator, job: str, explained: float) -> Floats:
    """One response, fitted with more and more of the cells missing."""
    X = markers()
    beta = draw_effects(rng, X, EFFECTS) * np.sqrt(explained / (1 - explained) / 3)
    y, chance, measures = X @ beta + rng.standard_normal(ROWS), rng.random(X.shape), []
    for share in SHARES:
        seen = np.where(chance < share, np.nan, X)
        coverage, false, said = of_groups(seen, y, beta != 0) if job == "groups" else of_intervals(seen, y, beta, job)
        warned = any("in its filled rows" in text for text in said)
        measures.append([*coverage, false, warned, false and not warned])
    return np.array(measures)


@click.command()
@click.option("--replications", default=100, show_default=True)
@click.option("--seed", default=SEED, show_default=True)
def main(replications: int, seed: int) -> None:
    results = means(trial, [(job, share) for job in JOBS for share in EXPLAINED], replications, seed)
    rows = [
        {"job": job, "explained": explained, "missing": share, "samples": replications}
        | dict(zip(MEASURES, measures.tolist(), strict=True))
        for (job, explained), by_share in results.items()
        for share, measures in zip(SHARES, by_share, strict=True)
    ]
    save("gaps", rows)
    nearest = np.median(np.abs(markers().T @ markers() / ROWS - np.eye(COLUMNS)).max(axis=0))
    show(f"Gaps (a marker's largest correlation has the median {nearest:.2f})", rows)


if __name__ == "__main__":
    main()
