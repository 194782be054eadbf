"""What each rule and constant of the adaptive tuning buys: python benchmarks/rules.py [PATTERN]...

Each change is fitted to the same samples as the tuning itself. A pattern picks changes, as in "no rivals" or "* x 2".
It needs BSDB_TEST_DATA and R.
"""

from functools import partial
from typing import Any

import click
import numpy as np
import pandas as pd
from common import QUIET, mean_of, publish, save, show
from rule_cases import AIMED, LINEAR, OTHERS
from rule_changes import NEEDED_BY, changed, chosen

from bsdb_glmnet import bsdb
from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.parallel import Runner
from bsdb_glmnet.simulation.replication import covered, replicate

SEED = 2031
MEASURES = ("effects_covered", "zeros_covered", "log_width", "power")


def trial(patterns: tuple[str, ...], rng: np.random.Generator, case: str) -> list[list[float]]:
    """The tuning as it is, and then with each change. One whose constants were never read needs no fit."""
    X, y, options, truth = (LINEAR | AIMED | OTHERS)[case](rng)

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


def confirmed(change: str, case: str, measure: str, count: int, seed: int) -> dict[str, Any]:
    """On fresh samples, since the clearest of many losses is partly luck."""
    (values,) = replicate(partial(trial, (change,)), [(case,)], count, seed + 1, Runner(None, "auto"), change).values()
    row = compared(case, change, values[:, 0], values[:, 1])
    own, other, z = (row[measure + ending] for ending in ("", "_changed", "_z"))
    if measure == "log_width":
        own, other = 1.0, np.exp(other - own)
    return {"rule": change.removeprefix("no "), "case": case, "samples": count} | {
        "measure": measure.removeprefix("log_").replace("_", " "), "with_it": own, "without_it": other, "z": abs(z),
    }  # fmt: skip


@click.command()
@click.argument("patterns", nargs=-1)
@click.option("--replications", default=60, show_default=True)
@click.option("--seed", default=SEED)
@click.option("--case", "cases", multiple=True, type=click.Choice([*LINEAR, *OTHERS]))
@click.option("--confirm", is_flag=True, help="Instead, try each rule on fresh samples of the case that needs it.")
@click.option("--output", default=None, help="A CSV file. The whole run goes to docs/results by default.")
def main(
    patterns: tuple[str, ...], replications: int, seed: int, cases: tuple[str, ...], confirm: bool, output: str | None
) -> None:
    if confirm:
        rows = [confirmed(name, *how, seed) for name, how in NEEDED_BY.items() if name in chosen(how[0], patterns)]
        return publish("rules_confirmed", rows, keep=not patterns)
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
