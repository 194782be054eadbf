"""The warnings about unequal noise and uneven weights: python benchmarks/unequal_noise.py"""

from collections.abc import Callable
from dataclasses import replace

import click
import numpy as np
from common import QUIET, means, publish
from situations import Rng, Sample, group_means

from bsdb_glmnet import bsdb
from bsdb_glmnet.simulation.replication import covered

SEED = 2032  # no constant was chosen on it


def treatment(rng: Rng, share: float, factor: float) -> Sample:
    """It multiplies the noise of the treated rows by that `factor`."""
    X = rng.standard_normal((200, 250))
    X[:, 0] = rng.random(200) < share
    return Sample(X, rng.normal(0.5 * X[:, 0] + X[:, 1], factor ** X[:, 0]), 0.5)


def equal(rng: Rng, n: int, p: int, df: float = np.inf) -> Sample:
    """Every column is a target. A third of them are rare, and the noise is Student's with `df`."""
    X = rng.standard_normal((n, p))
    X[:, 2::3] = X[:, 2::3] > 1.5
    noise = rng.standard_normal(n) if np.isinf(df) else rng.standard_t(df, n)
    return Sample(X, 0.4 * X[:, 0] + X[:, 1] + noise, 0.4, {"targets": None})


def sampled(rng: Rng, sigma: float) -> Sample:
    return replace(treatment(rng, 0.5, 1.0), options={"weights": rng.lognormal(0, sigma, 200), "robust": True})


CASES: dict[str, Callable[[Rng], Sample]] = {
    "Group means": group_means,
    "A fifth treated, with twice the noise": lambda rng: treatment(rng, 0.2, 2.0),
    "A tenth treated, with twice the noise": lambda rng: treatment(rng, 0.1, 2.0),
    "Equal noise, one target": lambda rng: treatment(rng, 0.2, 1.0),
    "Equal noise, 60 targets": lambda rng: equal(rng, 150, 60),
    "Equal noise with heavy tails, 60 targets": lambda rng: equal(rng, 150, 60, 4),
    "Equal noise, 2,000 targets": lambda rng: equal(rng, 40, 2000),
    "Lognormal weights, sigma 1": lambda rng: sampled(rng, 1.0),
    "Lognormal weights, sigma 2": lambda rng: sampled(rng, 2.0),
}
TUNINGS = ("paper", "adaptive")


def trial(rng: Rng, name: str) -> list[list[float]]:
    case, measures = CASES[name](rng), []
    for tuning in TUNINGS:
        fit = bsdb(case.X, case.y, tuning=tuning, **({"targets": [0]} | case.options), **QUIET)
        warns = any("noise is larger" in each or "uneven" in each for each in fit.diagnostics.messages)
        hit = covered(fit, np.array(case.truth))[0]
        measures.append([hit, warns, not (hit or warns)])
    return measures


@click.command()
@click.option("--replications", default=200, show_default=True)
@click.option("--seed", default=SEED)
def main(replications: int, seed: int) -> None:
    rows = [
        {"case": name, "tuning": tuning, "samples": replications}
        | dict(zip(("covered", "warns", "missed_silently"), row, strict=True))
        for (name,), both in means(trial, [(name,) for name in CASES], replications, seed).items()
        for tuning, row in zip(TUNINGS, both, strict=True)
    ]
    publish("unequal_noise", rows, keep=seed == SEED)


if __name__ == "__main__":
    main()
