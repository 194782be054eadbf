"""Data and R for the tests."""

import json
import os
import shutil
import subprocess
import threading
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bsdb_glmnet.threads import Helper

ROOT = Path(__file__).parent.parent
DATA = Path(__file__).parent / "data"
TOEPLITZ = DATA / "reference" / "toeplitz.csv"


def riboflavin_file(*parts):
    if not os.environ.get("BSDB_TEST_DATA"):
        pytest.skip("the riboflavin data are not shipped, and BSDB_TEST_DATA is unset")
    return Path(os.environ["BSDB_TEST_DATA"]).resolve().joinpath(*parts)


def read_exactly(source):
    """Older pandas parses floats only to the last digit but one."""
    table = pd.read_csv(source, dtype=str)
    return table.astype({name: float for name in table if name not in ("term", "response")})


def read_sample(path):
    table = read_exactly(path)
    return table.drop(columns="y"), table["y"]


def recorded_run(name):
    """The settings and the results of a run of hdi."""
    folder = DATA / "hdi"
    return json.loads((folder / f"{name}.json").read_text()), pd.read_csv(folder / f"{name}.csv", index_col="term")


def random_problem(seed=0, n=50, p=70):
    """Correlated named columns, of which the first two matter."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p))
    X[:, 1:] += 0.4 * X[:, :-1]
    y = X[:, :2] @ np.array([3.0, -2.0])[:p] + rng.standard_normal(n)
    return pd.DataFrame(X, columns=[f"g{i}" for i in range(p)]), pd.Series(y, name="y")


def await_helpers():
    """In the calling thread, leave all remaining calls to its helpers."""
    if not isinstance(threading.current_thread(), Helper):
        for thread in threading.enumerate():
            if isinstance(thread, Helper) and thread.is_alive():
                thread.join()


def assert_same_fit(fit, other, terms=None, tolerance=1e-7):
    terms = other.params.index if terms is None else terms
    assert other.params[terms].notna().all()
    np.testing.assert_allclose((fit.params[terms] - other.params[terms]) / other.bse[terms], 0, atol=tolerance)
    np.testing.assert_allclose(fit.bse[terms], other.bse[terms], rtol=tolerance)


def assert_holds(new, old):
    """`new` may have further fields."""
    if isinstance(old, dict):
        for key in old.keys() - {"package_version"}:
            assert_holds(new[key], old[key])
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_holds(*pair)
    else:
        assert new == (pytest.approx(old, rel=1e-6) if isinstance(old, float) else old)


def execute(*command, **settings):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False, **settings)


def rscript(code, *arguments):
    done = execute("Rscript", "-e", code, *arguments)
    assert done.returncode == 0, done.stderr
    return done.stdout


@cache
def has_hdi():
    return bool(shutil.which("Rscript")) and rscript("cat(nzchar(system.file(package = 'hdi')))") == "TRUE"
