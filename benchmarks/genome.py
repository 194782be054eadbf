"""A whole genome or methylation array, and the first run: python benchmarks/genome.py

Each fit has a process of its own. Its memory is the peak beyond what the process held with the table alone, and so
includes the package's code. It needs Linux, BSDB_TEST_DATA for the markers, and about 12 GiB.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
from common import show
from designs import DATA

import bsdb_glmnet
from bsdb_glmnet.arrays import Floats, Ints
from bsdb_glmnet.inference.families import FAMILIES

SIZES = {"array": (200, 850_000), "markers": (2_000, 200_000), "gaps": (2_000, 200_000), "text": (200, 50_000)}
CASES = (*SIZES, "plink", "first")
JOBS = ("paper", "adaptive", "groups")
EFFECTS, TARGETS, MISSING = 10, 3, 0.02
GIB = 2**30
FIRST_FIT = """
import numpy as np
from bsdb_glmnet import bsdb
X = np.random.default_rng(0).standard_normal((100, 301))
bsdb(X[:, 1:], X[:, 0] + X[:, 1])
"""


def markers(rng: np.random.Generator, n: int, p: int) -> Ints:
    """The mice's genome again and again, each time from other mice, one byte to a call."""
    genotypes = np.load(DATA / "designs" / "mice.npz")["genotypes"]
    X = np.empty((n, p), np.int8)
    for start in range(0, p, genotypes.shape[1]):
        X[:, start : start + genotypes.shape[1]] = genotypes[rng.choice(len(genotypes), n), : p - start]
    return X


def response(rng: np.random.Generator, X: Floats, family: str) -> Floats:
    causes = X[:, np.linspace(0, X.shape[1] - 1, EFFECTS).astype(int)].astype(float)
    signal = 0.4 * ((causes - causes.mean(axis=0)) / causes.std(axis=0)).sum(axis=1)
    if family == "binomial":
        return (rng.logistic(signal) > 0).astype(float)
    if family == "cox":
        times = rng.exponential(np.exp(-signal))
        return np.column_stack([np.minimum(times, 2), times < 2])
    return rng.normal(signal) if family == "gaussian" else rng.poisson(np.exp(signal / 2))


def study(case: str, n: int, p: int, family: str) -> tuple[pd.DataFrame, Floats]:
    """The "gaps" are markers in single precision with some missing, beside a covariate of either kind."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((n, p)) if case == "array" else markers(rng, n, p)
    y = response(rng, X, family)
    if case == "gaps":
        X = X.astype(np.float32)
        for row in X:
            row[rng.random(p) < MISSING] = np.nan
    frame = pd.DataFrame(np.array(["AA", "AB", "BB"], object)[X] if case == "text" else X, copy=False)
    frame.columns = [f"m{place}" for place in range(p)]
    if case == "gaps":
        frame["age"], frame["site"] = rng.standard_normal(n), rng.choice(list("abc"), n)
    return frame, y


def memory(field: str) -> float:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) * 1024 / GIB


def run(X: pd.DataFrame, y: Floats, job: str, **options: Any) -> None:
    if job == "groups":
        bsdb_glmnet.find_groups(X, y, progress=False, **options)
    else:
        bsdb_glmnet.bsdb(X, y, targets=range(TARGETS), tuning=job, progress=False, **options)


def measure(case: str, n: int, p: int, family: str, job: str) -> tuple[float, float, float]:
    """Seconds, the GiB beyond the table, and the GiB in all."""
    options = {"family": family, "missing": "mean" if case == "gaps" else "raise"}
    X, y = study(case, n, p, family)
    before = memory("VmRSS")
    run(X.iloc[:, :500], y, job, **options)  # which loads the code
    Path("/proc/self/clear_refs").write_text("5")  # forget the peak so far
    started = time.perf_counter()
    run(X, y, job, **options)
    return time.perf_counter() - started, memory("VmHWM") - before, memory("VmHWM")


def in_a_new_process(*arguments: Any) -> tuple[float, float, float]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, *arguments).result()


def growth(case: str, family: str, job: str, scale: float) -> dict[str, object]:
    n, p = SIZES[case][0], int(SIZES[case][1] * scale)
    (few, *_), (many, beyond, whole) = (in_a_new_process(case, n, width, family, job) for width in (p // 10, p))
    table = 8 * n * p * (2 if case == "text" else 1) / GIB  # a text genotype has two dummies
    return {
        "Table": f"{case}, {n:,} x {p:,}", "Family": family, "Job": job, "A tenth, s": few, "All, s": many,
        "Ratio": many / few, "GiB beyond the table": beyond, "Twice the table + 0.4": 2 * table + 0.4,
        "GiB in all": whole,
    }  # fmt: skip


def command(*words: object, **variables: str) -> tuple[float, float]:
    """The seconds and the peak GiB of a run of Python."""
    started = time.perf_counter()
    child = subprocess.Popen([sys.executable, *map(str, words)], env=os.environ | variables, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise click.ClickException(f"A run ended with status {child.returncode}.")
    return time.perf_counter() - started, usage.ru_maxrss * 1024 / GIB


def write_plink(stem: Path, X: Ints, y: Floats) -> None:
    """X counts the first allele, and has a multiple of four rows."""
    with stem.with_suffix(".bed").open("wb") as bed:
        bed.write(bytes([0x6C, 0x1B, 0x01]))
        for start in range(0, X.shape[1], 1000):
            codes = np.array([3, 2, 0], np.uint8)[X[:, start : start + 1000].T].reshape(-1, 4)
            bed.write((codes @ np.array([1, 4, 16, 64], np.uint8)).tobytes())
    places = range(X.shape[1])
    stem.with_suffix(".bim").write_text("".join(f"{1 + 22 * j // len(places)} m{j} 0 {j + 1} A G\n" for j in places))
    stem.with_suffix(".fam").write_text("".join(f"s{i} s{i} 0 0 {1 + i % 2} {value}\n" for i, value in enumerate(y)))


def plink(folder: str, scale: float) -> dict[str, object]:
    rng, stem, (n, p) = np.random.default_rng(0), Path(folder) / "study", SIZES["markers"]
    X = markers(rng, n, int(p * scale))
    write_plink(stem, X, response(rng, X, "gaussian"))
    seconds, peak = command("-m", "bsdb_glmnet", "groups", stem.with_suffix(".bed"), "--response", "PHENOTYPE")
    return {"Study": f"{n:,} x {X.shape[1]:,}", "Seconds": seconds, "GiB": peak}


def first_run(cache: str) -> dict[str, object]:
    first, *later = (command("-c", FIRST_FIT, NUMBA_CACHE_DIR=cache)[0] for _ in range(4))
    return {"First process, s": first, "Later ones, s": np.median(later), "Ratio": first / np.median(later)}


@click.command()
@click.option("--case", "cases", multiple=True, default=CASES, type=click.Choice(CASES))
@click.option("--family", "families", multiple=True, default=tuple(FAMILIES), type=click.Choice(tuple(FAMILIES)))
@click.option("--job", "jobs", multiple=True, default=JOBS, type=click.Choice(JOBS))
@click.option("--scale", default=1.0, show_default=True, help="The share of the columns to use.")
def main(cases: tuple[str, ...], families: tuple[str, ...], jobs: tuple[str, ...], scale: float) -> None:
    for case in (case for case in cases if case in SIZES):
        pairs = [
            (family, job) for family, job in product(families, jobs) if job in ("groups", *FAMILIES[family].tunings)
        ]
        show(f"Ten times the columns: {case}", [growth(case, family, job, scale) for family, job in pairs])
    with tempfile.TemporaryDirectory() as folder:
        if "plink" in cases:
            show(f"bsdb groups on a PLINK study with {EFFECTS} effects", [plink(folder, scale)])
        if "first" in cases:
            show("A linear fit of 100 x 300, with the start of Python", [first_run(folder)])


if __name__ == "__main__":
    main()
