"""Data generators: the paper's designs, and others for planning a study."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.linalg import toeplitz

from bsdb_glmnet import checks
from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.errors import InputError
from bsdb_glmnet.phrasing import option

DESIGNS = ("identity", "circulant", "irp", "toeplitz", "equicorrelated")
_IRP_BLOCK = 16


@dataclass(frozen=True)
class Sample:
    """Simulated data: `y = X @ beta + noise`, where the rows of X are normal with `covariance`."""

    X: Floats
    y: Floats
    beta: Floats
    covariance: Floats


@lru_cache(maxsize=4)
def _covariance(design: str, p: int, s: int, rho: float) -> tuple[Floats, Floats]:
    """The covariance matrix and its Cholesky factor, both read-only."""
    matrix = np.eye(p)
    if design == "circulant":
        ring = np.arange(s)
        matrix[ring, (ring + 1) % max(s, 1)] = matrix[(ring + 1) % max(s, 1), ring] = -0.1
    elif design == "irp":
        matrix[s:_IRP_BLOCK, :_IRP_BLOCK] = matrix[:_IRP_BLOCK, s:_IRP_BLOCK] = 0.15
    elif design == "toeplitz":
        matrix = toeplitz(rho ** np.arange(p))
    elif design == "equicorrelated":
        matrix[:] = rho
    np.fill_diagonal(matrix, 1.0)
    try:
        root = np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError as error:
        raise InputError(f"{option('rho', rho)} gives no valid covariance matrix. Use a value in [0, 1).") from error
    matrix.flags.writeable = root.flags.writeable = False
    return matrix, root


def _coefficients(beta: Any, p: int, s: int, weak: int) -> Floats:
    if beta is None:
        if not weak <= s <= p:
            raise InputError(f"The sizes must satisfy weak <= s <= p, but they are {weak}, {s} and {p}.")
        beta = np.concatenate([np.resize([4.0, 2.0], s - weak), np.full(weak, 0.2)])
    try:
        leading = np.array(beta, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        leading = np.array([np.nan])
    if leading.ndim != 1 or len(leading) > p or not np.isfinite(leading).all():
        raise InputError(f"{option('beta')} must be at most p = {p} finite numbers.")
    return np.pad(leading, (0, p - len(leading)))


def simulate_design(
    design: str = "identity",
    s: int = 4,
    weak: int = 1,
    *,
    n: int = 100,
    p: int = 300,
    beta: Any = None,
    sigma: float = 1.0,
    rho: float = 0.5,
    seed: int | np.random.Generator | None = None,
) -> Sample:
    """Draw one sample. The defaults are the paper's.

    Args:
        design: The columns' correlation. "identity": none. "circulant": -0.1 between neighbours in a
            ring of the first `s`. "irp": 0.15 between each of columns s + 1 to 16 and the rest of the first
            16. "toeplitz": rho^|j - k|. "equicorrelated": rho between all.
        s: The number of non-zero coefficients, which come first: 4, 2, 4, 2, ... and then the weak ones.
        weak: How many of them are 0.2.
        n: Rows.
        p: Columns.
        beta: The leading coefficients, in place of that pattern; the rest are zero.
        sigma: The standard deviation of the normal noise.
        rho: The correlation of the last two designs.
        seed: A number or a NumPy generator.
    """
    n, p, s = checks.whole("n", n, 1), checks.whole("p", p, 1), checks.whole("s", s)
    coefficients = _coefficients(beta, p, s, checks.whole("weak", weak))
    covariance, root = _covariance(checks.one_of("design", design, DESIGNS), p, min(s, p), checks.number("rho", rho))
    rng = seed if isinstance(seed, np.random.Generator) else np.random.default_rng(checks.seed_number(seed))
    X = rng.standard_normal((n, p)) @ root.T
    noise = checks.positive("sigma", sigma, or_zero=True) * rng.standard_normal(n)
    return Sample(X, X @ coefficients + noise, coefficients, covariance)
