"""Both tunings at the sizes of real studies: python benchmarks/study_sizes.py

The unit is the float64 product X[:, block].T @ X over blocks of 64 targets, on one thread. Its own gain from a second
core shows how busy the machine was. Unless the sample is 0, the large designs' times are scaled up from a sample
of targets: the line through a fit of two blocks and one of the whole sample is extended to all columns.
It needs Linux, and BSDB_TEST_DATA.
"""

import multiprocessing
import resource
import timeit
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import click
import numpy as np
from common import show
from designs import factor_columns, mice, riboflavin
from threadpoolctl import threadpool_limits

from bsdb_glmnet import bsdb
from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.scores import BLOCK

DESIGNS = ("riboflavin", "500 x 20,000", "600 x 15,000", "1,000 x 20,000", "mice")


def data(name: str) -> tuple[Floats, Floats]:
    if name == "riboflavin":
        return riboflavin()[0].to_numpy(), riboflavin()[1].to_numpy()
    if name == "mice":
        return mice()[0], mice()[1]["bmi"].to_numpy()
    rng = np.random.default_rng(0)
    X = factor_columns(rng, *(int(size.replace(",", "")) for size in name.split(" x ")))
    return X, rng.normal(0.3 * X[:, :5].sum(axis=1))


def seconds(work: Callable[[], Any]) -> float:
    return timeit.timeit(work, number=1)


def measure(name: str, tuning: str, sample: int | None) -> dict[str, object]:
    X, y = data(name)
    p, columns = X.shape[1], np.ascontiguousarray(X.T)
    whole = sample is None or name == "riboflavin"
    targets = np.arange(p) if whole else np.random.default_rng(1).choice(p, sample, replace=False)

    def product(start: int) -> None:
        columns[targets[start : start + BLOCK]] @ columns.T

    def products(threads: int) -> float:
        with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
            return seconds(lambda: list(pool.map(product, range(0, len(targets), BLOCK)))) * p / len(targets)

    def fit(chosen: Any, n_jobs: int) -> float:
        return seconds(lambda: bsdb(X, y, targets=chosen, tuning=tuning, n_jobs=n_jobs, progress=False))

    def on_all(n_jobs: int) -> float:
        if whole:
            return fit(targets, n_jobs)
        few, more = fit(targets[: 2 * BLOCK], n_jobs), fit(targets, n_jobs)
        return few + (more - few) * (p - 2 * BLOCK) / (len(targets) - 2 * BLOCK)

    fit(targets[:1], 1)
    rounds = []
    for _ in range(41 if name == "riboflavin" else 1):  # in alternation, as a machine's speed drifts
        before, one, after, shared, two = products(1), on_all(1), products(1), products(2), on_all(2)
        rounds.append([one, 2 * one / (before + after), one / two, after / shared])
    time, units, speedup, ceiling = np.median(rounds, axis=0)
    return {
        "Design": name,
        "Tuning": tuning,
        "Seconds": f"{time:.3g}" if time < 100 else f"{time:,.0f}",
        "Products": f"{units:.0f}",
        "Two cores": f"{speedup:.2f}",
        "The product on two": f"{ceiling:.2f}",
        "GiB": f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f}",
    }


@click.command()
@click.option("--sample", default=640, show_default=True, help="The number of targets; 0 is all.")
@click.option("--design", "designs", multiple=True, default=DESIGNS, type=click.Choice(DESIGNS))
def main(sample: int, designs: tuple[str, ...]) -> None:
    jobs = [(name, tuning, sample or None) for name in designs for tuning in ("paper", "adaptive")]
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        show("All coefficients, on one thread", pool.starmap(measure, jobs, chunksize=1))


if __name__ == "__main__":
    main()
