"""What is measured in a sample, and what a cell's samples show."""

import warnings
import zlib
from typing import Any

import numpy as np
import pandas as pd
from common import QUIET, findings, mean_of
from scipy.stats import binom

from bsdb_glmnet import BSDBWarning, bsdb
from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.errors import TooFewEventsError
from bsdb_glmnet.simulation.replication import covered
from grid.cells import Cell
from grid.samples import SIZES, draw

MEASURES = ("effects_covered", "zeros_covered", "false_findings", "warns", "silent", "width", "power")
LEAST_COVERAGE, MOST_FALSE, MOST_SILENT = 0.92, 0.08, 0.10
_CHANCE = 0.05  # that a grid of cells which all just pass has one named


def trial(cell: Cell, seed: int, number: int) -> list[float]:
    """The `MEASURES`, but that `silent` is given twice: for a false finding, and as the share of missed intervals."""
    sample = draw(np.random.default_rng([seed, zlib.crc32(str(cell).encode()), number]), cell)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BSDBWarning)
        try:
            fit = bsdb(sample.X, sample.y, **sample.options, **QUIET)
        except TooFewEventsError:
            return [np.nan] * (len(MEASURES) + 1)
    covers, found, idle = covered(fit, sample.truth), findings(fit), sample.truth == 0
    planted = sample.planted if cell.effects == "planted" else sample.planted[:0]
    false, warns = found[idle].any(), bool(fit.diagnostics.messages)
    missed = 1 - mean_of(covers[planted if len(planted) else idle])
    width = mean_of(np.diff(fit.conf_int().to_numpy()[sample.planted])[:, 0])
    coverage = [mean_of(covers[planted]), mean_of(covers[idle])]
    return [*coverage, false, warns, false and not warns, missed * (not warns), width, mean_of(1.0 * found[planted])]


def figures(trials: Floats) -> dict[str, float]:
    """Means over the samples, but the median width. `silent` is the larger of its two kinds."""
    effects, zeros, false, warns, unwarned, missed, _, power = np.apply_along_axis(mean_of, 0, trials)
    width = pd.Series(trials[:, -2]).median()
    values = (effects, zeros, false, warns, np.fmax(unwarned, missed), width, power)
    return {"samples": int((~np.isnan(trials[:, 2])).sum())} | dict(zip(MEASURES, map(float, values), strict=True))


def _is_right(row: Any) -> bool:
    coverage = np.fmin(row["effects_covered"], row["zeros_covered"])
    return not coverage < LEAST_COVERAGE and row["false_findings"] <= MOST_FALSE


def verdict(row: Any, cells: int) -> str:
    """A cell that is not "right", and that rarely "warns", is "doubtful", or "off" beyond chance for the `cells`."""
    if _is_right(row):
        return "right"
    if row["warns"] >= 0.5 and row["silent"] < MOST_SILENT:
        return "warns"
    count, intervals = row["samples"], row["samples"] * len(SIZES)
    misses = 1 - np.fmin(row["effects_covered"], row["zeros_covered"])
    tails = (
        binom.sf(round(row["false_findings"] * count) - 1, count, MOST_FALSE),
        binom.sf(np.round(misses * intervals) - 1, intervals, 1 - LEAST_COVERAGE),
    )
    return "off" if np.nanmin(tails) < _CHANCE / (len(tails) * cells) else "doubtful"


def measured(cell: Cell, seed: int, first: int, most: int, cells: int) -> dict[str, Any]:
    """From `first` samples, which are doubled up to `most` while the cell is doubtful."""
    trials: list[list[float]] = []
    while True:
        trials += [trial(cell, seed, number) for number in range(len(trials), min(max(first, 2 * len(trials)), most))]
        row = figures(np.array(trials, dtype=float))
        if (outcome := verdict(row, cells)) != "doubtful" or len(trials) >= most:
            return cell._asdict() | row | {"verdict": outcome}
