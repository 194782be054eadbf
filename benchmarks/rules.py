"""What each rule and constant of the adaptive tuning buys: python benchmarks/rules.py [PATTERN]...

Each change is fitted to the same samples as the tuning itself. A pattern picks changes, as in "no rivals" or "* x 2".
It needs BSDB_TEST_DATA and R.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from fnmatch import fnmatchcase
from functools import partial
from typing import Any

import click
import numpy as np
import pandas as pd
from common import QUIET, mean_of, save, show
from rule_cases import LINEAR, OTHERS

from bsdb_glmnet import bsdb
from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.inference.constants import ADAPTIVE, Constants
from bsdb_glmnet.parallel import Runner
from bsdb_glmnet.simulation.replication import covered, replicate

SEED = 2031
OFF: dict[str, dict[str, float]] = {
    "no second pruning": {"reweighing_passes": 0},
    "no search": {"search_steps": 0, "search_rounds": 0},
    "no look ahead": {"search_rounds": 0},
    "no price for controls": {"many_controls": 1.0},
    "no charge for rivals": {"df_per_nat": 0.0},
    "no hidden singles": {"single_bar": np.inf},
    "no hidden pairs": {"pair_bar": np.inf},
    "no confounders": {"most_examined": 0},
    "no factors by response": {"response_level": 0.0},
    "no factors by predictor": {"predictor_level": 0.0},
    "no lower lambda": {"lambda_factor": 2.0},
    "no lower lambda_j": {"few_rows_factor": 1.0, "many_rows_factor": 1.0, "unexplained_power": 0.0},
    "no lambda_j by column": {"unexplained_power": 0.0},
    "no lambda_j by rows": {"few_rows": 1e9, "many_rows": 2e9},
    "no least squares": {"rows_for_least_squares": np.inf},
    "no least squares if related": {"related_level": 0.0},
    "no least squares if dense": {"dense_level": 0.0},
    "no least squares if tall": {"rows_for_nothing_else": np.inf},
}
OTHERS_OFF: dict[str, dict[str, float]] = {
    "no price for clusters": {"effect_share": 0.0},
    "no fit of all columns": {"events_for_every_column": np.inf},
    "no charge for selection": {"selection_charge": 0.0},
    "no undoing of shrinkage": {"most_lost": 1e-9},
}
SCALED = ("price_factor", "df_per_nat", "lambda_factor", "few_rows_factor", "many_rows_factor", "confounder_bar")
OTHERS_SCALED = ("deviance_price", "selection_charge")
MEASURES = ("effects_covered", "zeros_covered", "log_width", "power")


def changes(off: dict[str, dict[str, float]], scaled: tuple[str, ...]) -> dict[str, dict[str, float]]:
    return off | {f"{name} x {by}": {name: by * getattr(Constants, name)} for name in scaled for by in (0.5, 2)}


CHANGES = changes(OFF, SCALED), changes(OTHERS_OFF, OTHERS_SCALED)


@contextmanager
def changed(values: dict[str, float]) -> Iterator[set[str]]:
    """Yields the names of the constants that are read meanwhile."""
    read: set[str] = set()

    class Watched(Constants):
        def __getattribute__(self, name: str) -> Any:
            read.add(name)
            return super().__getattribute__(name)

    vars(ADAPTIVE).update(values)
    ADAPTIVE.__class__ = Watched
    try:
        yield read
    finally:
        ADAPTIVE.__class__ = Constants
        vars(ADAPTIVE).update(asdict(Constants()))


def chosen(case: str, patterns: tuple[str, ...]) -> dict[str, dict[str, float]]:
    own = CHANGES[case in OTHERS]
    return {name: own[name] for name in own if any(fnmatchcase(name, each) for each in patterns or "*")}


def trial(patterns: tuple[str, ...], rng: np.random.Generator, case: str) -> list[list[float]]:
    """The tuning as it is, and then with each change. One whose constants were never read needs no fit."""
    X, y, options, truth = (LINEAR | OTHERS)[case](rng)

    def measures() -> list[float]:
        fit, real = bsdb(X, y, **({"tuning": "adaptive"} | options), **QUIET), truth != 0
        covers, found = covered(fit, truth), 1.0 * (fit.pvalues.to_numpy() <= 0.05 / X.shape[1])
        return [mean_of(covers[real]), mean_of(covers[~real]), np.log(fit.bse).mean(), mean_of(found[real])]

    with changed({}) as read:
        rows = [measures()]
    for values in chosen(case, patterns).values():
        with changed(values):
            rows.append(measures() if read & values.keys() else rows[0])
    return rows


def compared(case: str, change: str, base: Floats, other: Floats) -> dict[str, Any]:
    """Each measure with and without the change, and their difference in its own Monte Carlo errors."""
    row: dict[str, Any] = {"change": change, "case": case, "samples": len(base)}
    for name, before, after in zip(MEASURES, base.T, other.T, strict=True):
        shift = pd.Series(after - before)
        row |= {name: mean_of(before), f"{name}_changed": mean_of(after)}
        row[f"{name}_z"] = shift.mean() / shift.sem() if shift.std() > 0 else 0.0
    return row


def clearest_losses(table: pd.DataFrame) -> list[dict[str, Any]]:
    """For each change, the case in which it most clearly costs coverage, and that in which it costs width."""
    rows = []
    for change, own in table.groupby("change", sort=False):
        kind = min(MEASURES[:2], key=lambda name: own[f"{name}_z"].min())
        worst, widest = own.loc[own[f"{kind}_z"].idxmin()], own.loc[own["log_width_z"].idxmax()]
        ratio = np.exp(widest["log_width_changed"] - widest["log_width"])
        rows.append(
            {"change": change, "case": worst["case"], "measure": kind, "with": worst[kind]}
            | {"without": worst[f"{kind}_changed"], "z": worst[f"{kind}_z"]}
            | {"widest": widest["case"], "width ratio": ratio, "width z": widest["log_width_z"]}
        )
    return rows


@click.command()
@click.argument("patterns", nargs=-1)
@click.option("--replications", default=100, show_default=True)
@click.option("--seed", default=SEED)
@click.option("--case", "cases", multiple=True, type=click.Choice([*LINEAR, *OTHERS]))
@click.option("--output", default=None, help="A CSV file. The whole run goes to docs/results by default.")
def main(patterns: tuple[str, ...], replications: int, seed: int, cases: tuple[str, ...], output: str | None) -> None:
    cells = [(case,) for case in cases or (*LINEAR, *OTHERS) if chosen(case, patterns)]
    results = replicate(partial(trial, patterns), cells, replications, seed, Runner(None, "auto"), "Trials")
    table = pd.DataFrame(
        compared(case, name, values[:, 0], values[:, place])
        for (case,), values in results.items()
        for place, name in enumerate(chosen(case, patterns), 1)
    )
    if output or not (patterns or cases):
        save(output or "rules", table)
    show("The clearest losses", clearest_losses(table))


if __name__ == "__main__":
    main()
