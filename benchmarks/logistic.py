"""The logistic model beside hdi's method: python benchmarks/logistic.py

It needs BSDB_TEST_DATA for the real predictors. hdi's nodewise lambda is cross-validated once for each design.
"""

import click
import numpy as np
from common import IN_LINE, findings, mean_of, means, percents, show
from designs import draw_columns, fixed_columns
from scipy.optimize import brentq
from scipy.special import expit

from bsdb_glmnet import BSDBResult, bsdb, lasso_proj
from bsdb_glmnet.arrays import Floats, Ints
from bsdb_glmnet.simulation.replication import covered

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
WITH_HDI = ("independent, 200 x 300", "Toeplitz 0.5, 200 x 300", "Toeplitz 0.5, 400 x 500", "eye", "wheat")


def draw(rng: np.random.Generator, name: str) -> tuple[Floats, Floats, Floats, Ints]:
    """X, y, beta, and the targets: the four effects, and then eight zeros."""
    columns, events, more = DESIGNS[name]
    X = fixed_columns(columns) if isinstance(columns, str) else draw_columns(rng, "toeplitz", *columns)
    order, beta = rng.permutation(X.shape[1]), np.zeros(X.shape[1])
    beta[order[: len(EFFECTS) + more]] = [*EFFECTS, *rng.choice([-0.3, 0.3], more)]
    signal = X @ beta
    level = brentq(lambda level: expit(level + signal).mean() - events, -30, 30)
    return X, 1.0 * (rng.random(len(X)) < expit(level + signal)), beta, np.append(order[: len(EFFECTS)], order[-8:])


def coverage(fit: BSDBResult, truth: Floats, places: Ints) -> list[float]:
    """That of each effect and of the zeros, which stand at `places`, and the effects' median standard error."""
    covers, count = covered(fit, truth)[places], len(EFFECTS)
    return [*covers[:count], mean_of(covers[count:]), fit.bse.iloc[places[:count]].median()]


def errors_and_power(fit: BSDBResult, beta: Floats, targets: Ints) -> list[float]:
    found = findings(fit)
    return [found[beta == 0].any(), found[targets[: len(EFFECTS)]].mean()]


def few_targets(rng: np.random.Generator, name: str) -> list[float]:
    X, y, beta, targets = draw(rng, name)
    return coverage(bsdb(X, y, family="binomial", targets=targets, **IN_LINE), beta[targets], np.arange(len(targets)))


def all_targets(rng: np.random.Generator, name: str) -> list[float]:
    X, y, beta, targets = draw(rng, name)
    return errors_and_power(bsdb(X, y, family="binomial", **IN_LINE), beta, targets)


def hdi_lambda(name: str) -> float:
    X, y, *_ = draw(np.random.default_rng(SEED), name)
    return float(f"{lasso_proj(X, y, family='binomial', seed=SEED).lam_node.iloc[0]:.3g}")


def hdi_trial(rng: np.random.Generator, name: str, lam_node: float) -> list[float]:
    X, y, beta, targets = draw(rng, name)
    fit = lasso_proj(X, y, family="binomial", lam_node=lam_node, seed=rng, **IN_LINE)
    return coverage(fit, beta, targets) + errors_and_power(fit, beta, targets)


def report(title: str, results: dict[tuple, Floats]) -> None:
    names = ("Standard error", "False", "Power")
    rows = [
        {"Design": cell[0], "Coverage": percents(figures[:5])} | dict(zip(names, figures[5:].tolist(), strict=True))
        for cell, figures in results.items()
    ]
    show(title, rows)


@click.command()
@click.option("--replications", default=600, show_default=True, help="Findings are counted in a quarter as many.")
@click.option("--hdi-replications", default=50, show_default=True, help="0 leaves lasso_proj out.")
def main(replications: int, hdi_replications: int) -> None:
    cells = [(name,) for name in DESIGNS]
    few, whole = means(few_targets, cells, replications, SEED), means(all_targets, cells, replications // 4, SEED)
    report(f"bsdb ({replications} replications)", {cell: np.append(few[cell], whole[cell]) for cell in cells})
    if hdi_replications:
        tuned = [(name, hdi_lambda(name)) for name in WITH_HDI]
        report(f"lasso_proj ({hdi_replications} replications)", means(hdi_trial, tuned, hdi_replications, SEED))


if __name__ == "__main__":
    main()
