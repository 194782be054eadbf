"""A cohort's genome, and a sparse table, beside the field's tools: python benchmarks/cohort.py [CASE ...]

Each case replaces its own rows of docs/results/cohort.csv. Times are those of whole processes on all cores, and memory
is their peak. It needs Linux, BSDB_TEST_DATA, plink2, GEMMA, R's glmnet, and 2 GB in the temporary folder.
"""

import compileall
import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from unittest import mock

import click
import numpy as np
import pandas as pd
import scipy.sparse
from designs import DATA
from genome import EFFECTS, GIB, Row, in_a_new_process, peak_of, report, response, seconds

from bsdb_glmnet import bsdb, company, find_groups_many, read_genotypes
from bsdb_glmnet.lasso.calls import GAP, NONE, ONE, TWO, packed
from bsdb_glmnet.lasso.packed import Packed
from bsdb_glmnet.parallel import Runner
from bsdb_glmnet.threads import shared_out

COVARIATES = [f"c{place}" for place in range(10)]
CHROMOSOMES = 22
CV_GLMNET = """
library(Matrix)
x <- as(readMM("x.mtx"), "CsparseMatrix")
y <- scan("y.txt", quiet = TRUE)
doParallel <- requireNamespace("doParallel", quietly = TRUE)
if (doParallel) doParallel::registerDoParallel(parallel::detectCores())
cat(system.time(glmnet::cv.glmnet(x, y, parallel = doParallel))[["elapsed"]])
"""


def write_study(stem: Path, n: int, p: int, gaps: float = 0.0) -> None:
    """The mice's genome again and again, each time from other mice, with ten effects. `gaps` changes nothing else."""
    mice = np.load(DATA / "designs" / "mice.npz")["genotypes"].T.astype(int)
    rng, lost, causes = np.random.default_rng(0), np.random.default_rng(1), []
    places = np.linspace(0, p - 1, EFFECTS).astype(int)
    with stem.with_suffix(".bed").open("wb") as bed:
        bed.write(bytes([0x6C, 0x1B, 0x01]))
        for start in range(0, p, len(mice)):
            own, chosen = mice[: p - start], rng.choice(mice.shape[1], n)
            causes += [own[place - start, chosen] for place in places if start <= place < start + len(own)]
            codes = np.array([NONE, ONE, TWO], np.uint8)[own].take(chosen, axis=1)
            codes.ravel()[lost.integers(codes.size, size=int(gaps * codes.size))] = GAP
            bed.write(packed(codes).tobytes())
    stem.with_suffix(".bim").write_text(
        "".join(f"{1 + CHROMOSOMES * j // p}\tm{j}\t0\t{j + 1}\tA\tG\n" for j in range(p))
    )
    y, cases = (response(np.transpose(causes), family) for family in ("gaussian", "binomial"))
    stem.with_suffix(".fam").write_text("".join(f"s{i} s{i} 0 0 {1 + i % 2} {value}\n" for i, value in enumerate(y)))
    names = pd.DataFrame({"FID": (samples := [f"s{i}" for i in range(n)]), "IID": samples})
    covariates = pd.DataFrame(rng.standard_normal((n, len(COVARIATES))), columns=COVARIATES)
    names.join(covariates).to_csv(stem.with_suffix(".cov"), sep="\t", index=False)
    names.assign(case=cases.astype(int) + 1).to_csv(stem.with_suffix(".pheno"), sep="\t", index=False)
    covariates.assign(one=1).to_csv(stem.with_suffix(".txt"), sep=" ", index=False, header=False)


def study(folder: Path, n: int, p: int, gaps: float = 0.0) -> Path:
    """In another process, since a child's peak starts from its parent's memory."""
    if not (stem := folder / f"study_{n}_{p}_{gaps:.0%}").with_suffix(".bed").exists():
        in_a_new_process(write_study, stem, n, p, gaps)
    return stem


def search(stem: Path, *flags: object) -> tuple[float, float, int]:
    """The seconds, the peak GiB, and how many groups it found."""
    files = [
        stem.with_suffix(".bed"),
        "--response-file",
        stem.with_suffix(".cov"),
        "--output",
        stem.with_suffix(".csv"),
    ]
    taken, peak = peak_of(
        sys.executable, "-m", "bsdb_glmnet", "groups", *files, "--controls", ",".join(COVARIATES), *flags
    )
    return taken, peak, len(pd.read_csv(stem.with_suffix(".csv")))


def plink(stem: Path, *flags: object) -> float:
    words = ["--bfile", stem, "--covar", stem.with_suffix(".cov"), "--glm", "hide-covar", "--out", stem, "--silent"]
    return peak_of("plink2", *words, *flags)[0]


def row(case: str, shape: tuple[int, int], ours: tuple[float, ...], peer: str, theirs: float) -> Row:
    measures = dict(zip(("seconds", "gib", "groups"), ours, strict=False))
    sizes = {"case": case, "rows": shape[0], "columns": shape[1]}
    return sizes | measures | {"peer": peer, "its_seconds": theirs, "ratio": ours[0] / theirs}


def linear(folder: Path, n: int, p: int, repeats: int = 1, gaps: bool = True) -> Iterator[Row]:
    """The medians of runs in turn. PLINK always has the file without gaps."""
    stems = {"Linear": study(folder, n, p)} | ({"Linear, 1% gaps": study(folder, n, p, 0.01)} if gaps else {})
    search(study(folder, 2000, 20_000), "--response", "PHENOTYPE")  # which compiles
    flags = "--response", "PHENOTYPE", "--missing", "mean"
    runs = [(plink(stems["Linear"]), *(search(stem, *flags) for stem in stems.values())) for _ in range(repeats)]
    theirs, *ours = (np.median(each, axis=0) for each in zip(*runs, strict=True))
    yield from (row(case, (n, p), tuple(own), "plink2", float(theirs)) for case, own in zip(stems, ours, strict=True))


def logistic(folder: Path, n: int = 10_000, p: int = 500_000) -> Iterator[Row]:
    """PLINK's time is scaled up from one chromosome."""
    cases = (stem := study(folder, n, p)).with_suffix(".pheno")
    ours = search(stem, "--response-file", cases, "--response", "case", "--family", "binomial")
    yield row("Logistic", (n, p), ours, "plink2, scaled up", CHROMOSOMES * plink(stem, "--pheno", cases, "--chr", 1))


def kinship(folder: Path, n: int = 4000, p: int = 100_000) -> Iterator[Row]:
    """With ten covariates GEMMA's scan takes most of an hour, so it is stopped once it has had our whole time."""
    ours, peer = search(stem := study(folder, n, p), "--response", "PHENOTYPE", "--kinship", "markers"), "GEMMA"
    gemma = ["gemma", "-bfile", str(stem), "-outdir", str(folder), "-o", "gemma", "-silence"]
    scan = [*gemma, "-lmm", "1", "-k", str(folder / "gemma.sXX.txt"), "-c", str(stem.with_suffix(".txt"))]
    theirs = peak_of(*gemma, "-gk", 2)[0]
    try:
        theirs += seconds(partial(subprocess.run, scan, stdout=subprocess.DEVNULL, timeout=ours[0], check=True))
    except subprocess.TimeoutExpired:
        theirs, peer = theirs + ours[0], "GEMMA, stopped unfinished"
    yield row("Kinship", (n, p), ours, peer, theirs)


def write_sparse(folder: Path, n: int, p: int) -> None:
    from scipy.io import mmwrite

    rng, count = np.random.default_rng(0), n * p // 200
    places = (rng.integers(size, size=count, dtype=np.int32) for size in (n, p))
    X = scipy.sparse.csc_array((1.0 + rng.poisson(1, count), tuple(places)), (n, p))
    np.savetxt(folder / "y.txt", response(X[:, : 2 * EFFECTS : 2].toarray(), "gaussian"))
    scipy.sparse.save_npz(folder / "x.npz", X, compressed=False)
    mmwrite(folder / "x.mtx", X)


def fit_sparse(folder: Path, tuning: str) -> None:
    X, y = scipy.sparse.load_npz(folder / "x.npz"), np.loadtxt(folder / "y.txt")
    bsdb(X, y, targets=range(20), tuning=tuning, progress=False)


def sparse(folder: Path, n: int = 20_000, p: int = 100_000) -> Iterator[Row]:
    """With 0.5% filled, which is 0.11 GiB. The peer's time is without starting R and reading."""
    in_a_new_process(write_sparse, folder, n, p)
    theirs = float(subprocess.check_output(["Rscript", "-e", CV_GLMNET], cwd=folder, text=True))
    for tuning in ("paper", "adaptive"):
        code = f"import cohort; cohort.fit_sparse(cohort.Path({str(folder)!r}), {tuning!r})"
        ours = peak_of(sys.executable, "-c", code, cwd=Path(__file__).parent)
        yield row(f"Sparse, 20 targets, {tuning}", (n, p), ours, "cv.glmnet", theirs)


def time_passes(stem: Path) -> list[Row]:
    calls = read_genotypes(stem.with_suffix(".bed"))._counts.counts
    columns, shape = Packed.after(np.zeros((0, calls.shape[1])), calls, 0.0), calls.shape[::-1]
    parts = np.array_split(np.ones(stem.with_suffix(".bed").stat().st_size // 8, np.int64), 64)
    vectors = np.random.default_rng(0).standard_normal((8, shape[0]))

    def best(call: Callable[[], object]) -> float:
        return min(seconds(call) for _ in range(4))

    with Runner(-1).in_passes():
        reading = best(partial(shared_out, np.sum, parts))
        taken = {count: best(partial(columns.products, vectors[:count])) for count in (1, 8)}
    peer = f"reading {8 * sum(map(len, parts)) / GIB:.2f} GiB of memory"
    return [row(f"One pass, {count} at once", shape, (own,), peer, reading) for count, own in taken.items()]


def time_many(stem: Path) -> list[Row]:
    """After a first response, which does the work that depends on X alone."""
    covariates = pd.read_csv(stem.with_suffix(".cov"), sep="\t", index_col="IID")[COVARIATES]
    X, rng = read_genotypes(stem.with_suffix(".bed")).join(covariates), np.random.default_rng(0)
    causes = (X._counts.counts.values(rng.choice(len(X.markers), EFFECTS)).T for _ in range(1 + company.LARGEST))
    Y, taken = pd.DataFrame({i: response(own, "gaussian") for i, own in enumerate(causes)}, X.index), []
    for largest in (company.LARGEST, 1):
        with mock.patch.object(company, "LARGEST", largest):
            next(results := find_groups_many(X, Y, controls=COVARIATES, n_jobs=-1, progress=False))
            taken.append(seconds(partial(list, results)))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    return [row(f"{company.LARGEST} more responses", (len(X), len(X.markers)), (taken[0], peak), "in turn", taken[1])]


def growth(folder: Path) -> Iterator[Row]:
    yield from linear(folder, 2000, 500_000, gaps=False)
    yield from linear(folder, 10_000, 200_000, gaps=False)


CASES: dict[str, Callable[[Path], Iterator[Row] | list[Row]]] = {
    "small": partial(linear, n=2000, p=200_000, repeats=5),
    "growth": growth,
    "large": partial(linear, n=10_000, p=500_000),
    "logistic": logistic,
    "kinship": kinship,
    "sparse": sparse,
    "many": lambda folder: in_a_new_process(time_many, study(folder, 2000, 200_000)),
    "pass": lambda folder: in_a_new_process(time_passes, study(folder, 10_000, 500_000)),
}


@click.command()
@click.argument("cases", nargs=-1, type=click.Choice(list(CASES)))
@click.option("--folder", type=click.Path(file_okay=False, exists=True, path_type=Path), help="Keeps the studies.")
@click.option("--save/--no-save", "saves", default=True, show_default=True, help="Write the rows to docs/results.")
def main(cases: tuple[str, ...], folder: Path | None, saves: bool) -> None:
    compileall.compile_dir(Path(company.__file__).parent, quiet=1)  # as pip does; a checkout may have no bytecode
    with tempfile.TemporaryDirectory() as scratch:
        for case in cases or CASES:
            report("cohort", list(CASES[case]((folder or Path(scratch)).resolve())), ["case", "rows"], saves)


if __name__ == "__main__":
    main()
