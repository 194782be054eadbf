"""Sample splitting: the two halves, and the average of their estimates."""

import numpy as np

from bsdb_glmnet.arrays import Ints
from bsdb_glmnet.data.tables.rows import FEWEST_ROWS
from bsdb_glmnet.data.working.design import Design
from bsdb_glmnet.data.working.sampling import FEWEST_CLUSTERS
from bsdb_glmnet.errors import InputError
from bsdb_glmnet.inference.diagnostics import worst_of
from bsdb_glmnet.inference.estimates import Estimates
from bsdb_glmnet.inference.streams import random_stream
from bsdb_glmnet.phrasing import option


def draw_halves(design: Design, seed: int) -> list[Ints]:
    """Two random halves of the rows, or of the clusters."""
    units = design.unit_codes
    order = random_stream(seed, "split").permutation(units.max() + 1)
    halves = [np.flatnonzero(np.isin(units, half)) for half in np.array_split(order, 2)]
    if min(map(len, halves)) < FEWEST_ROWS or len(order) < 2 * FEWEST_CLUSTERS:
        needed = (
            f"{2 * FEWEST_ROWS} are needed"
            if design.clusters is None
            else f"each half needs {FEWEST_ROWS}, in {FEWEST_CLUSTERS} clusters or more"
        )
        raise InputError(f"Too few rows for {option('split', True)}: {needed}.")
    return halves


def average(design: Design, halves: list[Ints], first: Estimates, second: Estimates) -> Estimates:
    """The estimates of two halves, as those of all rows."""
    n, units, count = design.n, design.unit_codes, len(first.estimate)
    w, weighted = np.empty((count, n)), np.empty((count, units.max() + 1))
    for rows, half in zip(halves, (first, second), strict=True):
        w[:, rows], weighted[:, np.unique(units[rows])] = half.w * (n / (2 * len(rows))), half.influence / 2
    unknown = np.isnan(first.estimate + second.estimate)
    w[unknown] = weighted[unknown] = np.nan
    means = {
        name: (getattr(first, name) + getattr(second, name)) / 2
        for name in ("estimate", "bias", "lam_node", "coef", "sigma_init", "lam")
    }
    return Estimates(
        w=w,
        influence=weighted,
        support=first.support | second.support,
        bootstrap_support=first.bootstrap_support | second.bootstrap_support,
        sigma=float(np.sqrt((first.sigma**2 + second.sigma**2) / 2)),
        checks=worst_of(first.checks, second.checks),
        df=first.df + second.df,
        is_exact=first.is_exact and second.is_exact,
        aliases=first.aliases | second.aliases,
        **means,
    )
