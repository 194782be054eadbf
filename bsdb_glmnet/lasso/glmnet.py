"""The one place that calls glmnet's compiled Gaussian solver."""

from dataclasses import dataclass
from functools import cache
from importlib import machinery, metadata, util
from typing import Any

import numpy as np

from bsdb_glmnet.arrays import Floats, Ints
from bsdb_glmnet.errors import ConvergenceError, SetupError, SetupWarning, warn

_REINSTALL = "pip uninstall python-glmnet glmstar && pip install 'glmstar>=0.6,<0.7'"
_CLASH = "python-glmnet and glmstar both install a package named glmnet and overwrite each other's files."

# R's glmnet.control() defaults.
_CONTROL = {
    "fdev": 1e-5, "eps": 1e-6, "big": 9.9e35, "mnlam": 5, "devmax": 0.999, "pmin": 1e-9,
    "exmx": 250.0, "itrace": 0, "prec": 1e-10, "mxit": 100, "epsnr": 1e-6, "mxitnr": 25,
}  # fmt: skip
_DEFAULT_LAMBDAS = 100
_DEFAULT_THRESHOLD = 1e-7
_DEFAULT_PASSES = 100_000
_COVARIANCE, _NAIVE = 1, 2
_COVARIANCE_BELOW = 500  # R's glmnet switches algorithm at this many columns

# The exact finish follows, so a single solve need only find most of the active set.
_LOOSE_THRESHOLD = 1e-5
_LOOSE_PASSES = 2_000


@cache
def compiled_routine() -> Any:
    """Load glmstar's extension alone: importing its package takes seconds and loads much that we do not use."""
    clash = any(metadata.distributions(name="python-glmnet"))
    package = util.find_spec("glmnet")
    folders = package.submodule_search_locations if package else None
    spec = machinery.PathFinder.find_spec("glmnet._gaussnet", folders) if folders else None
    if spec is None or spec.loader is None:
        raise SetupError(f"glmstar's compiled solver was not found. {_CLASH if clash else ''} Run: {_REINSTALL}")
    if clash:
        warn(f"{_CLASH} Run: {_REINSTALL}", SetupWarning)
    module = util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.gaussnet


def interpolate(lams: Floats, rows: Floats, wanted: Floats) -> Floats:
    """From a row for each of the falling `lams`: linear in lambda and held at the ends, as in R's predict.glmnet."""
    place = np.interp(-wanted, -lams, np.arange(len(lams)))
    left, right = np.floor(place).astype(int), np.ceil(place).astype(int)
    share = (place - left)[:, None]
    return (1 - share) * rows[left] + share * rows[right]


@dataclass(frozen=True)
class Path:
    """Solutions along falling `lams`: `coef[i]` belongs to the columns `used`."""

    lams: Floats
    used: Ints
    coef: Floats
    intercepts: Floats

    def at(self, lams: Floats) -> "Path":
        """The path at other lambdas."""
        coef, intercepts = (interpolate(self.lams, part, lams) for part in (self.coef, self.intercepts[:, None]))
        return Path(lams, self.used, coef, intercepts[:, 0])

    def predict(self, columns: Floats) -> Floats:
        """Fitted values, one row for each lambda."""
        return self.coef @ columns[self.used] + self.intercepts[:, None]


class _Solver:
    """The compiled routine with its settings and buffers, for up to `most` columns and `count` lambdas.

    Each call holds the GIL only briefly, so that threads scale: the buffers are made once, and the
    39 arguments go by position.
    """

    def __init__(
        self, n: int, most: int, count: int, threshold: float, passes: int, standardize: bool, intercept: bool
    ) -> None:
        self._routine = compiled_routine()
        self._weights, self._limits = np.empty(n), np.empty((2, most), order="F")
        self._open_limits = np.array([[-_CONTROL["big"]], [_CONTROL["big"]]])
        self._none_excluded = np.zeros(1, np.int32)
        self._settings = (threshold, int(standardize), int(intercept), passes, None, 0)
        self._coef, self._order = np.zeros(most * count), np.zeros(most, np.int32)
        self.intercepts, self.lams = np.zeros(count), np.zeros(count)
        self._sizes = np.zeros(count, np.int32)
        self._tail = (self._sizes, np.zeros(count), self.lams, 0, 0, *_CONTROL.values())

    def __call__(
        self, algorithm: int, columns: Floats, y: Floats, factors: Floats, lams: Floats, ratio: float = 1.0
    ) -> tuple[Ints, Floats, int]:
        """Returns the columns used, their coefficients at each lambda reached, and the error code.

        Overwrites `columns`. With a `ratio` below 1, glmnet makes its own lambdas down to that share
        of the first. It divides `factors` by their mean, so the caller multiplies `lams` by it.
        """
        (p, n), count = columns.shape, len(self.lams)
        limits, coef = self._limits[:, :p], self._coef[: p * count].reshape(count, p)
        self._weights.fill(1.0)
        limits[...] = self._open_limits
        out = self._routine(
            algorithm, 1.0, p, n, columns.T, y.copy(), self._weights, self._none_excluded, factors, limits,
            p + 1, p, count, ratio, lams, *self._settings, self.intercepts, coef.T, self._order[:p], *self._tail,
        )  # fmt: skip
        solved = out["lmu"]
        size = self._sizes[solved - 1] if solved else 0
        return self._order[:size] - 1, coef[:solved, :size], out["jerr"]


def approximate_lassos(
    columns: Floats, responses: Floats, working: Ints, widths: Ints, factors: Floats, lams: Floats
) -> Floats:
    """Loosely minimise |y - Xb|^2 / 2n + lam sum(factors |b|) on the columns `working[i, :widths[i]]`.

    The answers, laid out like `working`, are starts for the exact finish. They are zero where glmnet gave up.
    """
    solve = _Solver(columns.shape[1], working.shape[1], 1, _LOOSE_THRESHOLD, _LOOSE_PASSES, False, False)
    factors = factors[working] * (np.arange(working.shape[1]) < widths[:, None])
    rescaled = lams * factors.sum(axis=1) / np.maximum(widths, 1)
    coef = np.zeros(working.shape)
    for i, width in enumerate(widths.tolist()):
        if width:
            own = columns.take(working[i, :width], axis=0)
            used, values, _ = solve(_NAIVE, own, responses[i], factors[i, :width], rescaled[i : i + 1])
            if len(values):
                coef[i, used] = values[0]
    return coef


def default_path(
    columns: Floats,
    y: Floats,
    lams: Floats | None = None,
    *,
    without: int | None = None,
    factors: Floats | None = None,
    standardize: bool = True,
    intercept: bool = True,
) -> Path:
    """The path that R's glmnet returns with its default settings, on all columns but `without`."""
    others = np.arange(len(columns)) if without is None else np.delete(np.arange(len(columns)), without)
    p, n = len(others), len(y)
    if np.ptp(y) == 0:  # glmnet cannot scale such a response, which a fold of a rare variant can be
        return Path(np.zeros(1), others[:0], np.zeros((1, 0)), y[:1] * intercept)
    factors = np.ones(p) if factors is None else factors[others]
    count = _DEFAULT_LAMBDAS if lams is None else len(lams)
    solve = _Solver(n, p, count, _DEFAULT_THRESHOLD, _DEFAULT_PASSES, standardize, intercept)
    sequence = (np.zeros(1), 1e-2 if n < p else 1e-4) if lams is None else (lams * factors.mean(), 1.0)
    used, coef, code = solve(_COVARIANCE if p < _COVARIANCE_BELOW else _NAIVE, columns[others], y, factors, *sequence)
    # A negative code means that the path stopped early; what came before it is sound.
    if code > 0 or not len(coef):
        raise ConvergenceError(f"glmnet found no solution (its code {code}). Check that the columns vary.")
    reached = solve.lams[: len(coef)] / factors.mean()
    if lams is None and len(reached) > 2:
        reached[0] = reached[1] ** 2 / reached[2]  # glmnet writes infinity for the first lambda
    return Path(reached, others[used], coef.copy(), solve.intercepts[: len(coef)])
