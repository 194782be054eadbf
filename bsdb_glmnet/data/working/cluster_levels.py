"""Columns that are constant within clusters. They have only as many rows as there are clusters."""

from dataclasses import replace

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats, Ints, chunks
from bsdb_glmnet.data.working.design import Design
from bsdb_glmnet.lasso.least_squares import COLLINEAR

_GLANCE = 8  # rows that rule out most columns
_MOST_ROWS = 2 / 3  # the share that fixed effects may take


def _cluster_level(design: Design, leaders: Ints) -> Ints:
    """`leaders` has, for each row, the first row of its cluster."""
    followers = np.flatnonzero(leaders != np.arange(design.n))

    def agree(columns: Floats, sizes: Floats, rows: Ints) -> Bools:
        return (np.abs(columns[:, rows] - columns[:, leaders[rows]]) <= COLLINEAR * sizes[:, None]).all(axis=1)

    likely = np.flatnonzero(agree(design.columns, design.sizes, followers[:_GLANCE]))
    parts = (likely[some] for some in chunks(len(likely), design.n))
    return np.concatenate([likely[:0], *(at[agree(design.columns[at], design.sizes[at], followers)] for at in parts)])


def _fixed_effects(design: Design, places: Ints, firsts: Ints) -> Ints:
    """Of these cluster-level columns, the dummies that tell at least half of the clusters apart.

    They are those of one categorical column, or numeric ones that each mark a single cluster.
    """
    count, origin = len(firsts), design.terms.origin[design.kept[places]]
    sets = [places[origin == source] for source in np.flatnonzero(np.bincount(origin) >= max(count / 2 - 1, 2))]
    binary = places[design.two_valued[places]]
    values = design.columns[np.ix_(binary, firsts)]
    highs = (values > values.mean(axis=1, keepdims=True)).sum(axis=1)
    singles = binary[np.minimum(highs, count - highs) == 1]
    # Rare markers mark single clusters too, but they come with many others.
    if count / 2 <= len(singles) <= count and 2 * len(singles) > len(binary):
        sets.append(singles)
    return max((each for each in sets if len(each) <= _MOST_ROWS * design.n), key=len, default=places[:0])


def with_cluster_levels(design: Design) -> Design:
    """Make controls of the clusters' own dummies, and note whether other such columns outnumber the clusters.

    A first stage would take the dummies' effects for the clusters' noise, and leave them to confound the targets.
    The design has no weights yet.
    """
    if design.clusters is None or design.cluster_count == design.n:
        return design
    firsts = np.unique(design.clusters, return_index=True)[1]
    places = _cluster_level(design, firsts[design.clusters])
    controls = design.controls.copy()
    controls[_fixed_effects(design, places, firsts)] = True
    too_many = len(places) > len(firsts) - design.intercept and controls[places].sum() < len(firsts) / 2 - 1
    return replace(design, controls=controls, outnumbers_clusters=bool(too_many))
