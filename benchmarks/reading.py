"""Reading a large CSV file in both orientations, against pandas and pyarrow.

Usage: python benchmarks/reading.py [SAMPLES FEATURES [ROUNDS]]

Each reader runs in a process of its own, in alternation, and its best round counts. Imports are not timed. The
peers only parse the file; ours does all that `bsdb fit` does before it fits, with the checks of rows and codes.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

READERS = ("bsdb", "pandas", "pyarrow")
ORIENTATIONS = ("samples in rows", "features in rows")


def write_table(path: Path, samples: int, features: int, turned: bool) -> None:
    """Log expression values with four decimals, drawn line by line so that this process stays small."""
    import numpy as np

    rng = np.random.default_rng(0)
    names = [[f"S{i}" for i in range(samples)], ["y", *(f"g{j}" for j in range(1, features))]]
    rows, header = names[::-1] if turned else names
    spellings = np.array([f"{value:.4f}" for value in np.arange(10_000, 100_000) / 1e4], dtype=object)
    with path.open("w") as stream:
        print("name", *header, sep=",", file=stream)
        for row in rows:
            print(row, ",".join(rng.choice(spellings, len(header))), sep=",", file=stream)


def reader(name: str, path: str, turned: bool) -> Callable[[], object]:
    if name == "pandas":
        import pandas as pd

        return lambda: pd.read_csv(path, index_col=0)
    if name == "pyarrow":
        from pyarrow import csv

        # A block must hold a whole line, and many lines of a wide table if it is to be read at speed.
        options = None if turned else csv.ReadOptions(block_size=2**26)
        return lambda: csv.read_csv(path, options)
    from bsdb_glmnet.cli.fit import fit
    from bsdb_glmnet.cli.inputs import read_inputs

    given = fit.make_context("fit", [path, "--response", "y", *["--transpose"] * turned]).params
    return lambda: read_inputs(given)


def measure(name: str, path: str, orientation: str) -> None:
    warnings.simplefilter("ignore")
    read = reader(name, path, orientation == ORIENTATIONS[1])
    start = time.perf_counter()
    read()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(json.dumps([time.perf_counter() - start, peak / 1e9]))


def compare(path: Path, orientation: str, rounds: int) -> dict[str, object]:
    runs: dict[str, list[list[float]]] = {name: [] for name in READERS}
    for name in READERS * rounds:
        command = [sys.executable, __file__, "--measure", name, str(path), orientation]
        runs[name].append(json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout))
    seconds, peaks = ({name: min(runs[name])[part] for name in READERS} for part in (0, 1))
    return {
        "Layout": orientation,
        "MB": round(path.stat().st_size / 1e6),
        **{f"{name}, s": seconds[name] for name in READERS},
        "Ratio to the faster peer": seconds["bsdb"] / min(seconds["pandas"], seconds["pyarrow"]),
        **{f"{name}, peak GB": peaks[name] for name in READERS},
    }


def main(samples: int = 500, features: int = 100_000, rounds: int = 2) -> None:
    from common import show

    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for orientation in ORIENTATIONS:
            write_table(path, samples, features, orientation == ORIENTATIONS[1])
            rows.append(compare(path, orientation, rounds))
    show(f"Reading {samples:,} samples of {features:,} features", rows)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        measure(*sys.argv[2:])
    else:
        main(*map(int, sys.argv[1:]))
