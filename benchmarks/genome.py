"""A methylation array, other wide tables, and the first run: python benchmarks/genome.py

Each run replaces its own rows of docs/results/genome_*.csv. Memory is the peak of the whole process,
less the caller's table. It needs Linux, BSDB_TEST_DATA for the real data, and about 8 GiB.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
from common import RESULTS, save, show
from designs import DATA

from bsdb_glmnet import bsdb, find_groups
from bsdb_glmnet.arrays import Floats, Ints

Row = dict[str, object]
Fit = tuple[str, str]  # a family and a job

FAMILIES, JOBS = ("gaussian", "binomial", "poisson", "cox"), ("paper", "adaptive", "groups")
EVERY_FIT = [(family, job) for family in FAMILIES for job in JOBS if job != "paper" or family == "gaussian"]
TABLES: dict[str, tuple[int, int, list[Fit]]] = {
    "array": (200, 850_000, [fit for fit in EVERY_FIT if fit[1] != "groups"]),
    "clustered": (200, 850_000, [("gaussian", "paper")]),
    "messy": (200, 200_000, [("gaussian", "paper"), ("cox", "adaptive")]),
    "text": (200, 50_000, [("gaussian", "paper")]),
}
EFFECTS, TARGETS, MISSING, RESPONSES = 10, 3, 0.02, 3
GIB = 2**30
FIRST_FITS = {
    (100, 300): "X = np.random.default_rng(0).standard_normal((100, 301)); bsdb(X[:, 1:], X[:, 0] + X[:, 1])",
    (71, 4088): f"X = pd.read_csv({str(DATA / 'data' / 'riboflavin.csv')!r}).select_dtypes('number'); "
    "y = X.pop('y'); bsdb(X, y)",
}


def markers(rng: np.random.Generator, n: int, p: int) -> Ints:
    """The mice's genome again and again, each time from other mice, one byte to a call."""
    genotypes = np.load(DATA / "designs" / "mice.npz")["genotypes"]
    X = np.empty((n, p), np.int8)
    for start in range(0, p, genotypes.shape[1]):
        X[:, start : start + genotypes.shape[1]] = genotypes[rng.choice(len(genotypes), n), : p - start]
    return X


def response(X: Floats, family: str, seed: int = 1) -> Floats:
    """Ten effects, of which some are large enough to be found even with few rows."""
    rng = np.random.default_rng(seed)
    causes = X[:, np.linspace(0, X.shape[1] - 1, EFFECTS).astype(int)].astype(float)
    effects = np.maximum(20 / np.sqrt(len(X)) / np.arange(1, EFFECTS + 1) ** 0.5, 0.3)
    signal = (causes - causes.mean(axis=0)) / causes.std(axis=0) @ effects
    if family == "binomial":
        return (rng.logistic(signal) > 0).astype(float)
    if family == "cox":
        times = rng.exponential(np.exp(-signal))
        return np.column_stack([np.minimum(times, 2), times < 2])
    return rng.normal(signal) if family == "gaussian" else rng.poisson(np.exp(signal / 3))


def study(table: str, n: int, p: int) -> tuple[pd.DataFrame, dict[str, list[Floats]], dict[str, Any]]:
    """The table, some responses for each family, and the options.

    "clustered" is the array with clusters and weights. "messy" has markers in single precision, with gaps
    and many copies, beside a covariate of either kind.
    """
    rng, options = np.random.default_rng(0), dict[str, Any]()
    X = rng.standard_normal((n, p)) if table in ("array", "clustered") else markers(rng, n, p)
    responses = {family: [response(X, family, 1 + draw) for draw in range(RESPONSES)] for family in FAMILIES}
    if table == "clustered":
        options = {"cluster": np.arange(n) // 4, "weights": rng.uniform(1, 3, n)}
    if table == "messy":
        X, options = X.astype(np.float32), {"missing": "mean"}
        for row in X:
            row[rng.random(p) < MISSING] = np.nan
        X[:, p // 2 + 1 :: 2] = X[:, p // 2 : -1 : 2]
    frame = pd.DataFrame(np.array(["AA", "AB", "BB"], object)[X] if table == "text" else X, copy=False)
    frame.columns = [f"m{place}" for place in range(p)]
    if table == "messy":
        frame["age"], frame["site"] = rng.standard_normal(n), rng.choice(list("abc"), n)
    return frame, responses, options


def memory(field: str) -> float:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) * 1024 / GIB


def seconds(call: Callable[[], object]) -> float:
    started = time.perf_counter()
    call()
    return time.perf_counter() - started


def run(X: pd.DataFrame, y: Floats, job: str, **options: Any) -> None:
    if job == "groups":
        find_groups(X, y, progress=False, **options)
    else:
        bsdb(X, y, targets=None if job == "all" else range(TARGETS), tuning=job.replace("all", "adaptive"),
             progress=False, **options)  # fmt: skip


def measure(table: str, n: int, p: int, fits: list[Fit]) -> list[tuple[float, float]]:
    """For each fit, the mean seconds and the most GiB beyond the table.

    One response would not do: it decides how many passes the search for strong effects makes.
    """
    before = memory("VmRSS")
    X, responses, options = study(table, n, p)
    own, measures = memory("VmRSS") - before, []
    for family, job in fits:
        fit = partial(run, job=job, family=family, n_jobs=1, **options)
        fit(X.iloc[:, :300], responses[family][0])  # which loads the code
        Path("/proc/self/clear_refs").write_text("5")  # forget the peak so far
        taken = [seconds(partial(fit, X, y)) for y in responses[family]]
        measures.append((float(np.mean(taken)), memory("VmHWM") - own))
    return measures


def in_a_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def growth(table: str, fits: list[Fit], scale: float) -> Iterator[Row]:
    """With a few targets on one core."""
    n, p = TABLES[table][0], int(TABLES[table][1] * scale)
    size = 8 * n * p * (2 if table == "text" else 1) / GIB  # a text genotype has two dummies
    measures = (in_a_new_process(measure, table, n, width, fits) for width in (p // 10, p))
    for (family, job), (few, _), (many, beyond) in zip(fits, *measures, strict=True):
        yield {
            "table": table, "family": family, "job": job, "rows": n, "columns": p, "seconds_for_a_tenth": few,
            "seconds": many, "ratio": many / few, "gib_beyond_table": beyond, "gib_allowed": 2 * size + 0.4,
        }  # fmt: skip


def compared(case: str, shape: tuple[int, ...], taken: float, against: str, other: float) -> Row:
    times = {"seconds": taken, "against": against, "its_seconds": other, "ratio": taken / other}
    return {"case": case, "rows": shape[0], "columns": shape[1]} | times


def text_and_dummies(scale: float) -> Iterator[Row]:
    X, responses, _ = study("text", 200, int(1000 * scale))
    dummies = pd.get_dummies(X, drop_first=True, dtype=float)
    own = [name for name in dummies if name.startswith("m0_")]
    for case, targets in (("one target", (["m0"], own)), ("all coefficients", (None, None))):
        tables = zip((X, dummies), targets, strict=True)
        calls = [partial(bsdb, table, targets=at, progress=False) for table, at in tables]
        times = [[seconds(partial(call, y)) for call in calls] for y in responses["gaussian"] * 5]
        text, numbers = np.median(times, axis=0)
        yield compared(f"text genotypes, {case}", X.shape, text, "their dummies", numbers)


def cox_and_linear(scale: float) -> Iterator[Row]:
    X, responses, _ = study("array", 500, int(20_000 * scale))
    taken = {}
    for width in (300, X.shape[1]):  # the first loads the code
        for family in ("cox", "gaussian"):
            taken[family] = seconds(partial(run, X.iloc[:, :width], responses[family][0], "all", family=family))
    yield compared("Cox, all coefficients", X.shape, taken["cox"], "the linear adaptive fit", taken["gaussian"])


def peak_of(*words: object, cwd: Path | None = None, **variables: str) -> tuple[float, float]:
    """The seconds and the peak GiB of a command."""
    started = time.perf_counter()
    child = subprocess.Popen(list(map(str, words)), env=os.environ | variables, stdout=subprocess.DEVNULL, cwd=cwd)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise click.ClickException(f"{words[0]} ended with status {child.returncode}.")
    return time.perf_counter() - started, usage.ru_maxrss * 1024 / GIB


def first_runs(_: float) -> Iterator[Row]:
    """Whole processes, from the start of Python: the medians of five pairs."""
    for shape, code in FIRST_FITS.items():
        code = f"import numpy as np, pandas as pd; from bsdb_glmnet import bsdb; {code}"
        pairs = []
        for _pair in range(5):
            with tempfile.TemporaryDirectory() as cache:
                words = sys.executable, "-W", "ignore", "-c", code
                pairs.append([peak_of(*words, NUMBA_CACHE_DIR=cache)[0] for _run in range(2)])
        first, later = np.median(pairs, axis=0)
        yield compared("first run", shape, first, "a later process", later)


COMPARISONS = {"first": first_runs, "dummies": text_and_dummies, "cox": cox_and_linear}


def report(name: str, rows: list[Row], keys: list[str], saves: bool) -> None:
    show(name, rows)
    if saves:
        path = RESULTS / f"{name}.csv"
        known = pd.read_csv(path).to_dict("records") if path.exists() else []
        save(name, list({tuple(row[key] for key in (*keys, "columns")): row for row in known + rows}.values()))


@click.command()
@click.option("--case", "cases", multiple=True, type=click.Choice([*COMPARISONS, *TABLES]), help="By default all.")
@click.option("--family", "families", multiple=True, type=click.Choice(FAMILIES), help="By default the table's own.")
@click.option("--job", "jobs", multiple=True, type=click.Choice(JOBS), help="By default the table's own.")
@click.option("--scale", default=1.0, show_default=True, help="The share of the columns to use.")
@click.option("--save/--no-save", "saves", default=True, show_default=True, help="Write the rows to docs/results.")
def main(cases: tuple[str, ...], families: tuple[str, ...], jobs: tuple[str, ...], scale: float, saves: bool) -> None:
    for case in cases or (*COMPARISONS, *TABLES):
        if case in COMPARISONS:
            report("genome_comparisons", list(COMPARISONS[case](scale)), ["case"], saves)
            continue
        offered = EVERY_FIT if families and jobs else TABLES[case][2]
        if fits := [
            (family, job) for family, job in offered if family in (families or FAMILIES) and job in (jobs or JOBS)
        ]:
            report("genome_growth", list(growth(case, fits, scale)), ["table", "family", "job"], saves)


if __name__ == "__main__":
    main()
