"""The adaptive tuning with hundreds of rows or more: python benchmarks/many_rows.py

It needs BSDB_TEST_DATA for the mice.
"""

import click
import numpy as np
from common import QUIET, mean_of, means, publish
from designs import draw_effects, tall_columns

from bsdb_glmnet import bsdb
from bsdb_glmnet.simulation.replication import covered

SEED = 2027  # the nodewise factor was chosen on other factor designs, and on 700 mice with the first 2,500 markers
DESIGNS = (
    ("factors", 500, 3000), ("factors", 1000, 3000), ("Toeplitz 0.9", 500, 2000), ("mice", 600, 3000),
    ("mice", 1814, 3000),
)  # fmt: skip
EFFECTS, ZEROS = 8, 4  # the targets of one trial


def trial(rng: np.random.Generator, kind: str, n: int, p: int, s: int) -> list[float]:
    X = tall_columns(kind, n, p)
    beta = draw_effects(rng, X, s)
    effects, zeros = (rng.permutation(np.flatnonzero(chosen)) for chosen in (beta != 0, beta == 0))
    targets = np.append(effects[:EFFECTS], zeros[:ZEROS])
    fit = bsdb(X, rng.normal(X @ beta), targets=targets, tuning="adaptive", **QUIET)
    covers, p_values = covered(fit, beta[targets]), fit.pvalues.to_numpy()
    found = p_values[:EFFECTS] <= 0.05 / p
    return [mean_of(covers[:EFFECTS]), mean_of(covers[EFFECTS:]), found.mean(), fit.bse.median()]


@click.command()
@click.option("--replications", default=100, show_default=True)
def main(replications: int) -> None:
    results = means(trial, [(*design, s) for design in DESIGNS for s in (10, 50)], replications, SEED)
    keys, names = ("design", "rows", "columns", "effects"), ("effects_covered", "zeros_covered", "power", "std_error")
    rows = [
        dict(zip((*keys, "samples", *names), (*cell, replications, *row), strict=True)) for cell, row in results.items()
    ]
    publish("many_rows", rows)


if __name__ == "__main__":
    main()
