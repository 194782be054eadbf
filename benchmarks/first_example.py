"""How typical the README's simulated study is: python benchmarks/first_example.py

The example has seed 0, and the other studies have the seeds from 1 on.
"""

import click
import numpy as np
import pandas as pd
from common import IN_LINE, findings, publish

from bsdb_glmnet import bsdb, find_groups
from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.data.example import GENE_CORRELATIONS, GENE_EFFECTS, simulated_genes
from bsdb_glmnet.parallel import Runner
from bsdb_glmnet.simulation.replication import covered, quietly


def study(_: None, seed: int) -> tuple[Floats, Floats]:
    """For each effect: covered, found, in a group, and that group's size. Then any false finding, and false group."""
    X, y = simulated_genes(seed)
    truth = pd.Series(GENE_EFFECTS).reindex(X.columns, fill_value=0).to_numpy()
    with quietly():
        fit, groups = bsdb(X, y, tuning="adaptive", **IN_LINE), find_groups(X, y, **IN_LINE).to_frame()["columns"]
    sizes = np.array([next((len(group) for group in groups if gene in group), np.nan) for gene in GENE_EFFECTS])
    found, real = findings(fit), truth != 0
    false = [found[~real].any(), any(GENE_EFFECTS.keys().isdisjoint(group) for group in groups)]
    return np.column_stack([covered(fit, truth)[real], found[real], ~np.isnan(sizes), sizes]), np.array(false)


@click.command()
@click.option("--replications", default=200, show_default=True)
def main(replications: int) -> None:
    jobs = [(seed,) for seed in range(replications + 1)]
    studies = Runner(None, "auto").map(study, None, jobs, "Studies", processes=True)
    effects, false = map(np.array, zip(*studies, strict=True))
    correlations = pd.Series(GENE_CORRELATIONS, simulated_genes()[0].columns)
    rows = [
        {"gene": gene, "correlation": correlations[gene], "samples": replications}
        | dict(zip(("covered", "power", "in_a_group", "group_size"), row, strict=True))
        for gene, row in zip(GENE_EFFECTS, np.nanmean(effects[1:], axis=0), strict=True)
    ]
    publish("first_example", rows)
    counts = effects[:, :, 1:3].sum(axis=1)
    as_much = (counts[1:] >= counts[0]) & (false[1:] <= false[0])
    rows = [
        {"call": call, "samples": replications, "example_finds": counts[0, i], "example_false": int(false[0, i])}
        | {"finds_as_much": as_much[:, i].mean(), "false_findings": false[1:, i].mean()}
        for i, call in enumerate(("bsdb", "find_groups"))
    ]
    publish("first_example_seeds", rows)


if __name__ == "__main__":
    main()
