"""missing="mean" on correlated markers: python benchmarks/gaps.py

It needs BSDB_TEST_DATA.
"""

from functools import cache

import click
import numpy as np
from common import QUIET, findings, mean_of, means, percents, show
from designs import draw_effects, mice, standardised

from bsdb_glmnet import bsdb
from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.simulation.replication import covered

SEED = 2027  # no constant was chosen on it
ROWS, COLUMNS, STEP, EFFECTS = 300, 200, 3, 3
SHARES = (0.0, 0.01, 0.05, 0.2)
EXPLAINED = (0.25, 0.75)
TUNINGS = ("adaptive", "paper")


@cache
def markers() -> Floats:
    """Every third of some neighbouring markers, less those that are copies in these mice."""
    X = standardised(np.random.default_rng(SEED).permutation(mice()[0][:, : 2 * STEP * COLUMNS : STEP])[:ROWS])
    return X[:, ~np.triu(np.abs(X.T @ X) / ROWS > 1 - 1e-9, 1).any(axis=0)][:, :COLUMNS]


def trial(rng: np.random.Generator, tuning: str, explained: float) -> Floats:
    """One response, fitted with more and more of the cells missing."""
    X = markers()
    beta = draw_effects(rng, X, EFFECTS) * np.sqrt(explained / (1 - explained) / 3)
    y, chance, real = X @ beta + rng.standard_normal(ROWS), rng.random(X.shape), beta != 0
    likeness = np.abs(X[:, real].T @ X) * ~real
    measures = []
    for share in SHARES:
        fit = bsdb(np.where(chance < share, np.nan, X), y, missing="mean", tuning=tuning, **QUIET)
        found, covers = findings(fit), covered(fit, beta)
        false, warned = found[~real].any(), any("Filling gaps" in text for text in fit.diagnostics.messages)
        coverage = (mean_of(covers[kind]) for kind in (real, likeness.argmax(axis=1), ~real))
        measures.append([*coverage, false, warned, false and not warned])
    return np.array(measures)


@click.command()
@click.option("--replications", default=100, show_default=True)
@click.option("--seed", default=SEED, show_default=True)
@click.option("--tuning", "tunings", multiple=True, default=TUNINGS, type=click.Choice(TUNINGS))
def main(replications: int, seed: int, tunings: tuple[str, ...]) -> None:
    results = means(trial, [(tuning, share) for tuning in tunings for share in EXPLAINED], replications, seed)
    names = ("Effects covered", "Neighbours covered", "Zeros covered", "False", "Warns", "Silent")
    rows = [
        {"Tuning": tuning, "Explained": f"{explained:.0%}", "Missing": f"{share:.0%}"}
        | dict(zip(names, percents(measures).split(), strict=True))
        for (tuning, explained), by_share in results.items()
        for share, measures in zip(SHARES, by_share, strict=True)
    ]
    nearest = np.median(np.abs(markers().T @ markers() / ROWS - np.eye(COLUMNS)).max(axis=0))
    show(f"Gaps, in percent ({replications} replications; median largest correlation {nearest:.2f})", rows)


if __name__ == "__main__":
    main()
