"""The logistic, Cox, matched and count models: python benchmarks/models.py [PATTERN]...

A pattern picks cases, as in "Cox/sorlie*". The real predictors need BSDB_TEST_DATA.
"""

from fnmatch import fnmatchcase

import click
import numpy as np
from common import IN_LINE, findings, mean_of, means, publish
from likelihood_cases import CASES, EFFECTS

from bsdb_glmnet import BSDBResult, bsdb, lasso_proj
from bsdb_glmnet.arrays import Floats, Ints
from bsdb_glmnet.simulation.replication import covered

SEED = 2031  # no constant was chosen on it
_ZEROS = 8
_WITH_HDI = ("independent", "Toeplitz", "eye", "wheat")
_FIGURES = ("effects_covered", "zeros_covered", "width", "power")


def _figures(fit: BSDBResult, truth: Floats, places: Ints, p: int) -> list[float]:
    """The effects come first in `places`. Power is after Bonferroni's adjustment for all p columns."""
    covers, effects = covered(fit, truth)[places], places[:EFFECTS]
    width = np.median(np.diff(fit.conf_int().to_numpy()[effects]))
    return [mean_of(covers[:EFFECTS]), mean_of(covers[EFFECTS:]), width, np.mean(fit.pvalues.iloc[effects] <= 0.05 / p)]


def few_targets(rng: np.random.Generator, model: str, name: str) -> list[float]:
    X, y, options, beta, order = CASES[model, name].draw(rng)
    targets, real = np.append(order[:EFFECTS], order[-_ZEROS:]), order[: np.count_nonzero(beta)]
    fit, own = bsdb(X, y, targets=targets, **options, **IN_LINE), np.arange(len(targets))
    messages = " ".join(fit.diagnostics.messages)
    silent = (1 - mean_of(covered(fit, beta[targets])[:2])) * (not messages)
    oracle = [np.nan] * len(_FIGURES)
    if len(real) == EFFECTS:
        known = bsdb(X[:, real], y, lam=0, lam_node=0, **options, **IN_LINE)
        oracle = _figures(known, beta[real], own[:EFFECTS], len(beta))
    warns = [bool(messages), "too small to select" in messages, "overdispersed" in messages]
    return [*_figures(fit, beta[targets], own, len(beta)), *warns, silent, oracle[0], *oracle[2:]]


def all_targets(rng: np.random.Generator, model: str, name: str) -> list[float]:
    X, y, options, beta, _ = CASES[model, name].draw(rng)
    fit = bsdb(X, y, **options, **IN_LINE)
    found = findings(fit)
    return [found[beta == 0].any(), (fit.params.to_numpy() * beta < 0)[found].any()]


def with_hdi(rng: np.random.Generator, name: str, lam_node: float) -> list[float]:
    X, y, _, beta, order = CASES["logistic", name].draw(rng)
    fit = lasso_proj(X, y, family="binomial", lam_node=lam_node, seed=rng, **IN_LINE)
    return [
        *_figures(fit, beta, np.append(order[:EFFECTS], order[-_ZEROS:]), len(beta)),
        findings(fit)[beta == 0].any(),
    ]


def _hdi_lambda(name: str) -> float:
    """Cross-validated once for each design."""
    X, y, *_ = CASES["logistic", name].draw(np.random.default_rng(SEED))
    return float(f"{lasso_proj(X, y, family='binomial', seed=SEED).lam_node.iloc[0]:.3g}")


@click.command()
@click.argument("patterns", nargs=-1)
@click.option("--replications", default=300, show_default=True, help="Findings are counted in a third as many.")
@click.option("--hdi-replications", default=50, show_default=True, help="0 leaves lasso_proj out.")
def main(patterns: tuple[str, ...], replications: int, hdi_replications: int) -> None:
    cells = [cell for cell in CASES if any(fnmatchcase("/".join(cell), each) for each in patterns or "*")]
    few, whole = means(few_targets, cells, replications, SEED), means(all_targets, cells, replications // 3, SEED)
    names = (
        *_FIGURES, "warns", "warns_of_many_effects", "warns_of_overdispersion", "strong_missed_silently",
        "oracle_covered", "oracle_width", "oracle_power", "false_findings", "wrong_signs",
    )  # fmt: skip
    rows = [
        {"model": cell[0], "design": cell[1], "samples": replications}
        | dict(zip(names, [*few[cell], *whole[cell]], strict=True))
        for cell in cells
    ]
    publish("models", rows, keep=not patterns)
    if hdi_replications and not patterns:
        results = means(with_hdi, [(name, _hdi_lambda(name)) for name in _WITH_HDI], hdi_replications, SEED)
        rows = [
            {"design": name, "samples": hdi_replications} | dict(zip((*_FIGURES, "false_findings"), row, strict=True))
            for (name, _), row in results.items()
        ]
        publish("logistic_hdi", rows)


if __name__ == "__main__":
    main()
