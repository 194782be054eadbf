"""Clustered errors with more columns than rows: python benchmarks/clusters.py"""

import click
import numpy as np
from common import QUIET, means, publish
from scipy.optimize import brentq
from scipy.special import expit, ndtr

from bsdb_glmnet import bsdb
from bsdb_glmnet.arrays import Floats, Ints
from bsdb_glmnet.simulation.replication import covered

SEED = 2028  # no constant was chosen on it
P, SHARED = 400, 0.5  # the columns, and the share of the noise's variance that a cluster has in common
TRUTH = np.array([1.0, 0.0, 1.0, 0.0])  # two columns that vary within clusters, and two that do not
WAYS = {
    "gaussian": ("adaptive, no option", "paper", "adaptive"),
    "binomial": ("adaptive, no option", "adaptive"),
}


def draw_clusters(count: int, sizes: str, n: int) -> Ints:
    """Unequal sizes are at the quantiles of an exponential distribution, and at least 1."""
    if sizes == "equal":
        return np.arange(n) * count // n
    shape = -np.log((np.arange(count) + 0.5) / count)
    return np.arange(count).repeat(np.ceil(shape * brentq(lambda x: np.ceil(shape * x).sum() - n, 0, n)).astype(int))


def draw(rng: np.random.Generator, family: str, count: int, sizes: str) -> tuple[Floats, Floats, Ints]:
    """A tenth of the columns are constant within clusters, and in the others a cluster has 30% of the variance."""
    cluster = draw_clusters(count, sizes, 300)
    shares = np.where(np.arange(P) % 20 // 2 == 1, 1.0, 0.3)
    X = np.sqrt(shares) * rng.standard_normal((count, P))[cluster]
    X += np.sqrt(1 - shares) * rng.standard_normal(X.shape)
    noise = rng.normal(np.sqrt(SHARED) * rng.standard_normal(count)[cluster], np.sqrt(1 - SHARED))
    signal = X[:, :4] @ TRUTH - X[:, 4]
    # The copula leaves each row's own model logistic, with the same coefficients.
    return X, signal + noise if family == "gaussian" else 1.0 * (ndtr(noise) < expit(signal)), cluster


def trial(rng: np.random.Generator, family: str, count: int, sizes: str) -> list[list[Floats]]:
    X, y, cluster = draw(rng, family, count, sizes)
    common = {"family": family, "targets": range(4), **QUIET}
    fits = [bsdb(X, y, tuning="adaptive", **common)]
    fits += [bsdb(X, y, tuning=tuning, cluster=cluster, **common) for tuning in WAYS[family][1:]]
    return [[covered(fit, TRUTH), np.diff(fit.conf_int())[:, 0], fit.pvalues.to_numpy() <= 0.05] for fit in fits]


@click.command()
@click.option("--replications", default=400, show_default=True)
@click.option("--seed", default=SEED)
@click.option("--family", "families", multiple=True, default=tuple(WAYS), type=click.Choice(tuple(WAYS)))
def main(replications: int, seed: int, families: tuple[str, ...]) -> None:
    cells = [(family, count, sizes) for family in families for count in (30, 60) for sizes in ("equal", "unequal")]
    rows = [
        {"family": family, "clusters": count, "sizes": sizes, "way": way, "varies": varies, "samples": replications}
        | {"effects_covered": covers[j], "zeros_covered": covers[j + 1], "width": widths[j], "power": found[j]}
        for (family, count, sizes), figures in means(trial, cells, replications, seed).items()
        for way, (covers, widths, found) in zip(WAYS[family], figures, strict=True)
        for varies, j in (("within", 0), ("between", 2))
    ]
    publish("clusters", rows, keep=seed == SEED and families == tuple(WAYS))


if __name__ == "__main__":
    main()
