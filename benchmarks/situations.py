"""Ordinary situations, most with more rows than columns: python benchmarks/situations.py

It needs R, for the mtcars data.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import click
import numpy as np
import pandas as pd
from common import IN_LINE, QUIET, findings, means, publish
from designs import from_r

from bsdb_glmnet import bsdb
from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.simulation.replication import covered

SEED = 2027
Rng = np.random.Generator


@dataclass(frozen=True)
class Sample:
    """The target is X's first column, whose coefficient is `truth`. If that is None, no column has an effect.

    `remedy` holds the options that a careful user would add to the adaptive tuning.
    """

    X: Any
    y: Floats
    truth: float | None
    options: dict[str, Any] = field(default_factory=dict)
    remedy: dict[str, Any] = field(default_factory=dict)


def from_mtcars(rng: Rng, third: Callable[[pd.DataFrame], pd.Series]) -> Sample:
    cars = from_r("mtcars")
    X = np.column_stack([cars["wt"], cars["hp"], third(cars), np.ones(len(cars))])
    beta, (rss,), *_ = np.linalg.lstsq(X, cars["mpg"], rcond=None)
    return Sample(X[:, :3], X @ beta + np.sqrt(rss / (len(X) - 4)) * rng.standard_normal(len(X)), beta[0])


def confounded(rng: Rng, p: int) -> Sample:
    W = rng.standard_normal((200, p))
    total = W[:, :10].sum(axis=1)
    return Sample(np.column_stack([0.5 * total + rng.standard_normal(200), W]), rng.normal(0.15 * total), 0.0)


def panel(rng: Rng, p: int) -> Sample:
    unit = np.arange(50).repeat(4)
    X, effects = pd.DataFrame(rng.standard_normal((200, p))).add_prefix("v"), rng.standard_normal(50)[unit]
    X["v0"] += effects
    return Sample(X.assign(unit=pd.Categorical(unit)), rng.normal(0.5 * X["v0"] + effects), 0.5)


def abundances(rng: Rng) -> Sample:
    X = rng.lognormal(0, 1.5, (60, 150)) * (rng.random((60, 150)) < 0.25)
    return Sample(X, rng.lognormal(0, 1, 60), None, remedy={"robust": True})


def mixed_units(rng: Rng) -> Sample:
    X = rng.standard_normal((150, 40))
    X[:, 0] += X[:, 1]
    y = rng.normal(X[:, 1])
    X[:, 1] /= 100
    return Sample(X, y, 0.0, {"standardize": False}, {"standardize": True})


def clustered(rng: Rng) -> Sample:
    cluster, X = np.arange(40).repeat(5), rng.standard_normal((200, 60))
    X[:, 0] = rng.standard_normal(40)[cluster]
    return Sample(X, rng.normal(0.5 * X[:, 0] + rng.standard_normal(40)[cluster]), 0.5, remedy={"cluster": cluster})


def group_means(rng: Rng) -> Sample:
    counts = np.ceil(rng.lognormal(2, 1.5, 150))
    X = rng.standard_normal((150, 60)) / np.sqrt(counts)[:, None]
    return Sample(X, rng.normal(0.5 * X[:, 0], counts**-0.5), 0.5, remedy={"weights": counts})


SITUATIONS: dict[str, Callable[[Rng], Sample]] = {
    "Interaction": lambda rng: from_mtcars(rng, lambda cars: cars["wt"] * cars["hp"]),
    "Polynomial": lambda rng: from_mtcars(rng, lambda cars: cars["wt"] ** 2),
    "Weak confounders": lambda rng: confounded(rng, 50),
    "Weak confounders, p = 300": lambda rng: confounded(rng, 300),
    "Panel": lambda rng: panel(rng, 30),
    "Panel, p = 300": lambda rng: panel(rng, 300),
    "Sparse abundances": abundances,
    "Mixed units": mixed_units,
    "Clusters": clustered,
    "Group means": group_means,
}


def trial(rng: Rng, name: str) -> list[list[float]]:
    """For each way: whether it is right, or wrong without a warning; the standard error; whether an effect is found."""
    case, measures = SITUATIONS[name](rng), []
    options = case.options | {"targets": None if case.truth is None else [0]}
    adaptive = options | QUIET | {"tuning": "adaptive"}
    for way in (options | IN_LINE, adaptive, adaptive | case.remedy if case.remedy else None):
        if way is None:
            measures.append([np.nan] * 4)
            continue
        fit = bsdb(case.X, case.y, **way)
        right = not findings(fit).any() if case.truth is None else covered(fit, np.array([case.truth]))[0]
        found = fit.pvalues.iloc[0] <= 0.05 if case.truth else np.nan
        measures.append([right, not (right or fit.diagnostics.messages), fit.bse.median(), found])
    return measures


@click.command()
@click.option("--replications", default=600, show_default=True)
def main(replications: int) -> None:
    ways = ("default", "adaptive", "adaptive with the option")
    names = ("right", "wrong_silently", "std_error", "power")
    rows = [
        {"situation": name, "way": way, "samples": replications} | dict(zip(names, row, strict=True))
        for (name,), figures in means(trial, [(name,) for name in SITUATIONS], replications, SEED).items()
        for way, row in zip(ways, figures, strict=True)
        if not np.isnan(row[0])
    ]
    publish("situations", rows)


if __name__ == "__main__":
    main()
