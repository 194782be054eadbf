"""Both tunings on real predictors, with every coefficient a target: python benchmarks/real_designs.py

It needs BSDB_TEST_DATA, and R's pls for the spectra.
"""

import click
import numpy as np
from common import IN_LINE, findings, mean_of, means, publish
from designs import draw_effects, fixed_columns

from bsdb_glmnet import bsdb_many
from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.simulation.replication import covered

SEED = 2027  # no constant was chosen on it
DESIGNS = ("independent", "equicorrelated", "riboflavin", "eye", "colon", "throat", "wheat", "gasoline")
TUNINGS = ("paper", "adaptive")
BATCH = 10  # responses that share the work on X


def draw(rng: np.random.Generator, design: str, s: int) -> tuple[Floats, Floats, Floats]:
    """X, and a batch of responses and of coefficients, one to a row."""
    X = fixed_columns(design)
    betas = np.array([draw_effects(rng, X, s) for _ in range(BATCH)])
    return X, betas @ X.T + rng.standard_normal((BATCH, len(X))), betas


def trial(rng: np.random.Generator, design: str, s: int) -> Floats:
    X, Y, betas = draw(rng, design, s)
    measures = np.empty((len(TUNINGS), BATCH, 7))
    for tuning, rows in zip(TUNINGS, measures, strict=True):
        for fit, beta, row in zip(bsdb_many(X, Y.T, tuning=tuning, **IN_LINE), betas, rows, strict=True):
            found, covers, real, warned = findings(fit), covered(fit, beta), beta != 0, bool(fit.diagnostics.messages)
            false = found[~real].any()
            row[:2] = mean_of(covers[real]), mean_of(covers[~real])
            row[2:] = false, warned, false and not warned, found[real].mean(), fit.bse.median()
    return measures.mean(axis=1)


@click.command()
@click.option("--replications", default=400, show_default=True)
@click.option("--design", "designs", multiple=True, default=DESIGNS, type=click.Choice(DESIGNS))
def main(replications: int, designs: tuple[str, ...]) -> None:
    results = means(trial, [(design, s) for design in designs for s in (3, 10)], replications // BATCH, SEED)
    names = ("effects_covered", "zeros_covered", "false_findings", "warns", "silent", "power", "std_error")
    rows = [
        {"design": design, "effects": s, "tuning": tuning, "samples": replications // BATCH * BATCH}
        | dict(zip(names, row, strict=True))
        for (design, s), both in results.items()
        for tuning, row in zip(TUNINGS, both, strict=True)
    ]
    publish("real_designs", rows, keep=designs == DESIGNS)


if __name__ == "__main__":
    main()
