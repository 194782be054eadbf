"""Coverage and width of boot_lasso_proj beside BS-DB: python benchmarks/bootstrap_coverage.py

Each design keeps one X and one beta, so that hdi's scores are made once, and draws the noise anew. By default the
bootstrap takes hdi's shortcut; --full cross-validates every draw, as hdi's default does, and takes far longer.
"""

import click
import numpy as np
from common import IN_LINE, QUIET, publish
from designs import draw_columns

from bsdb_glmnet import boot_lasso_proj, bsdb, lasso_proj
from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.parallel import Runner
from bsdb_glmnet.simulation.replication import quietly

SEED = 2026
N, P, DRAWS = 80, 120, 199
# The columns, and the leading coefficients.
DESIGNS = {
    "independent, 4 effects": (("toeplitz", 0.0), [2, -2, 1, 0.3]),
    "Toeplitz 0.8, 6 effects": (("toeplitz", 0.8), [2, 1.5, 1, 1, 0.5, 0.3]),
    "equicorrelated 0.5, 5 effects": (("equicorrelated", 0.5), [2, 1.5, 1, 0.5, 0.3]),
}
METHODS = ("BS-DB, paper", "BS-DB, adaptive", "lasso_proj", "boot_lasso_proj")
ZEROS = 10  # the zero coefficients that are checked, next to the effects


def trial(shared: tuple[Floats, Floats, Floats, dict], seed: int) -> Floats:
    """For each method: the coverage of the effects and of the zeros, the mean width, and the power."""
    X, beta, Z, options = shared
    y = X @ beta + np.random.default_rng([SEED, seed]).standard_normal(N)
    s = np.count_nonzero(beta)
    with quietly():
        fits = [
            *(bsdb(X, y, targets=range(s + ZEROS), tuning=tuning, **QUIET) for tuning in ("paper", "adaptive")),
            lasso_proj(X, y, Z=Z, seed=seed, **IN_LINE),
            boot_lasso_proj(X, y, Z=Z, multiplecorr_method="none", seed=seed, **options, **IN_LINE),
        ]
    low, high = np.array([fit.conf_int().to_numpy()[: s + ZEROS] for fit in fits]).transpose(2, 0, 1)
    hits = (low <= beta[: s + ZEROS]) & (beta[: s + ZEROS] <= high)
    measures = hits[:, :s], hits[:, s:], high - low, ((low > 0) | (high < 0))[:, :s]
    return np.column_stack([each.mean(axis=1) for each in measures])


@click.command()
@click.option("--replications", default=100, show_default=True)
@click.option("--draws", default=DRAWS, show_default=True)
@click.option("--full", is_flag=True, help="Cross-validate in every draw.")
def main(replications: int, draws: int, full: bool) -> None:
    rows = []
    for name, (columns, effects) in DESIGNS.items():
        X, beta = draw_columns(np.random.default_rng(SEED), *columns, N, P), np.pad(effects, (0, P - len(effects)))
        Z = lasso_proj(X, X[:, 0] + np.arange(N), betainit=np.zeros(P), sigma=1.0, seed=SEED).Z.to_numpy()
        shared, jobs = (X, beta, Z, {"B": draws, "boot_shortcut": not full}), [(i,) for i in range(replications)]
        means = np.mean(list(Runner(None, "auto").map(trial, shared, jobs, name, processes=True)), axis=0)
        rows += [
            {"design": name, "method": method, "samples": replications}
            | dict(zip(("effects_covered", "zeros_covered", "width", "power"), row, strict=True))
            for method, row in zip(METHODS, means, strict=True)
        ]
    publish("bootstrap_coverage", rows, keep=draws == DRAWS and not full)


if __name__ == "__main__":
    main()
