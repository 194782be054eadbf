"""The logistic model beside hdi's method: python benchmarks/logistic.py

It needs BSDB_TEST_DATA for the real predictors. hdi's nodewise lambda is cross-validated once for each design.
"""

import click
import numpy as np
from common import IN_LINE, findings, hits, mean_of, means, percents, show
from designs import draw_columns, fixed_columns
from scipy.optimize import brentq
from scipy.special import expit

from bsdb_glmnet import bsdb, lasso_proj
from bsdb_glmnet.arrays import Floats, Ints

SEED = 2027  # no constant was chosen on it
EFFECTS = np.array([1.5, -1.5, 1.0, 0.5])
# The columns (a name, or a correlation, n and p), the share of events, and how many further effects of 0.3 there are.
DESIGNS = {
    "independent, 200 x 300": ((0.0, 200, 300), 0.45, 0),
    "Toeplitz 0.5, 200 x 300": ((0.5, 200, 300), 0.45, 0),
    "independent, 400 x 500": ((0.0, 400, 500), 0.45, 0),
    "Toeplitz 0.5, 400 x 500": ((0.5, 400, 500), 0.45, 0),
    "Toeplitz 0.5, 600 x 500, 10% events": ((0.5, 600, 500), 0.1, 0),
    "Toeplitz 0.9, 200 x 60": ((0.9, 200, 60), 0.45, 0),
    "eye": ("eye", 0.45, 0),
    "wheat": ("wheat", 0.45, 0),
    "Toeplitz 0.5, 200 x 300, 20 more effects": ((0.5, 200, 300), 0.45, 20),
}


def draw(rng: np.random.Generator, name: str) -> tuple[Floats, Floats, Floats, Ints]:
    """X, y, beta, and the columns in an order that begins with the effects and ends with zeros."""
    columns, events, more = DESIGNS[name]
    X = fixed_columns(columns) if isinstance(columns, str) else draw_columns(rng, "toeplitz", *columns)
    order, beta = rng.permutation(X.shape[1]), np.zeros(X.shape[1])
    beta[order[: len(EFFECTS) + more]] = [*EFFECTS, *rng.choice([-0.3, 0.3], more)]
    signal = X @ beta
    level = brentq(lambda level: expit(level + signal).mean() - events, -30, 30)
    return X, 1.0 * (rng.random(len(X)) < expit(level + signal)), beta, order


def measures(covers: Floats, found: Floats, errors: Floats, beta: Floats, order: Ints) -> list[float]:
    effects = order[: len(EFFECTS)]
    false, power = found[beta == 0].any(), found[effects].mean()
    return [*covers[effects], mean_of(covers[beta == 0]), false, power, np.nanmedian(errors[effects])]


def our_trial(rng: np.random.Generator, name: str) -> list[float]:
    X, y, beta, order = draw(rng, name)
    fit = bsdb(X, y, family="binomial", **IN_LINE)
    return measures(hits(fit, beta), findings(fit), fit.bse.to_numpy(), beta, order)


def hdi_lambda(name: str) -> float:
    X, y, *_ = draw(np.random.default_rng(SEED), name)
    return lasso_proj(X, y, family="binomial", seed=SEED, **IN_LINE).lam_node.iloc[0]


def hdi_trial(rng: np.random.Generator, name: str, lam_node: float) -> list[float]:
    X, y, beta, order = draw(rng, name)
    fit = lasso_proj(X, y, family="binomial", lam_node=lam_node, seed=rng, **IN_LINE)
    return measures(hits(fit, beta), findings(fit), fit.bse.to_numpy(), beta, order)


def report(title: str, results: dict[tuple, Floats]) -> None:
    names = ("False", "Power", "Standard error")
    rows = [
        {"Design": cell[0], "Coverage": percents(figures[:5])} | dict(zip(names, figures[5:].tolist(), strict=True))
        for cell, figures in results.items()
    ]
    show(title, rows)


@click.command()
@click.option("--replications", default=400, show_default=True)
@click.option("--hdi-replications", default=50, show_default=True, help="0 leaves lasso_proj out.")
@click.option("--seed", default=SEED)
def main(replications: int, hdi_replications: int, seed: int) -> None:
    report(f"bsdb ({replications} replications)", means(our_trial, [(name,) for name in DESIGNS], replications, seed))
    if hdi_replications:
        cells = [(name, float(f"{hdi_lambda(name):.3g}")) for name in DESIGNS]
        report(f"lasso_proj ({hdi_replications} replications)", means(hdi_trial, cells, hdi_replications, seed))


if __name__ == "__main__":
    main()
