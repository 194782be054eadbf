"""Signs that rows which were taken for independent are not: neighbours in the table, or relatives, have like noise."""

import numpy as np
from scipy.special import ndtri

from bsdb_glmnet.arrays import Bools, Floats
from bsdb_glmnet.dependence.kinship import kinship_of
from bsdb_glmnet.dependence.serial import Serial
from bsdb_glmnet.design.design import Design
from bsdb_glmnet.design.refit import refit
from bsdb_glmnet.diagnostics import Concern
from bsdb_glmnet.lasso.columns import Stored
from bsdb_glmnet.lasso.least_squares import COLLINEAR
from bsdb_glmnet.phrasing import choose, option
from bsdb_glmnet.trouble.evidence import Evidence

_CLEAR = 6.0  # a fall in deviance that independent rows reach in about 1% of samples
_MATERIAL = 1.2  # a factor of the variance; a 95% interval then covers under 93%
_SORTED = 0.05  # the most steps against the trend, as a share of those in a random order
_FEWEST_ROWS = 20
_MOST_EXAMINED = 512
_GLANCE, _MOST_MARKERS, _FEWEST_MARKERS, _MOST_ROWS = 16, 1024, 100, 1000
_NEAR, _CALLED = 0.05, 0.75  # of an allele; and the share of the cells, which leaves room for dosages and covariates
_CLOSE, _APART = 0.35, 4.0  # a kinship between half and full siblings', and its distance from that of other pairs
_SAME = 0.8  # within one region many pairs are alike, and only relatives often share all of it
_LEVEL, _LEAST_AGREEMENT = 0.005, 0.05


def _is_declared(case: Evidence) -> bool:
    return case.model.dependence.count < case.design.n or any(map(case.options.is_set, ("time", "kinship")))


def _are_sorted(vectors: Floats) -> Bools:
    """Also in runs, as when a table is sorted by sex and then by age."""
    tie = COLLINEAR * vectors.std(axis=1, keepdims=True)

    def fewer_steps(steps: Floats) -> Floats:
        return np.minimum((steps > tie).sum(axis=1), (steps < -tie).sum(axis=1))

    shuffled = vectors[:, np.random.default_rng(0).permutation(vectors.shape[1])]
    return fewer_steps(np.diff(vectors)) < _SORTED * fewer_steps(np.diff(shuffled))


def alike_neighbours(case: Evidence) -> Concern | None:
    """Sorting makes neighbours alike too. That by the response hides all else, and that by a column is fitted."""
    design, fit = case.design, case.fit
    known = np.flatnonzero(~np.isnan(case.found.estimate))
    if _is_declared(case) or not len(known) or fit.df < _FEWEST_ROWS:
        return None
    order = Serial(np.arange(design.n))
    working, fall = order.best_working(fit)
    if fall <= _CLEAR or _are_sorted(case.model.outcomes).any():
        return None
    plain = case.model.plain_design
    keys = np.concatenate([_are_sorted(plain.on_user_rows(piece)) for _, piece in plain.columns.pieces()])
    if 0 < (keys & ~case.stage.noise_columns).sum() < fit.df / 2:
        working, fall = order.best_working(refit(design, case.model.response.values, keys | case.stage.noise_columns))
    strengths = np.abs(case.found.estimate[known]) / np.linalg.norm(case.scores.w[known], axis=1)
    known = known[np.argsort(-strengths, kind="stable")[:_MOST_EXAMINED]]
    # Columns that were selected for their likeness to the noise bias a target, even one whose own rows are not alike.
    columns = np.union1d(case.targets.columns[known], np.flatnonzero(case.stage.support & ~design.controls))
    vectors = Stored(np.vstack([case.scores.w[known], design.columns[columns]]))
    effect = order.design_effects(working, vectors, design.ones).max()
    if fall <= _CLEAR or effect <= _MATERIAL:
        return None
    series = f"{option('time')} for a series, or " * ("time" not in case.options.chosen_family.refused)
    relatives = f", or {option('kinship')} for relatives" * (
        _markers(plain, _GLANCE) is not None and case.options.takes("kinship")
    )
    brief = "neighbouring rows have like noise, so they are not independent"
    return Concern(
        f"Give {series}{option('cluster')} for batches or a panel's units{relatives}",
        brief,
        f"N{brief[1:]}, which can make an error {np.sqrt(effect):.1f} times as large as is assumed, and findings "
        "false.",
    )


def _markers(design: Design, most: int) -> Floats | None:
    """So many evenly spaced columns, if they are genotypes: most cells are at the ends or the middle of their range."""
    places = np.flatnonzero(~design.controls & (design.sizes > 0))
    if len(places) < _FEWEST_MARKERS:
        return None
    places = places[:: -(-len(places) // most)]
    values = design.on_user_rows(design.columns[places])[:, :_MOST_ROWS]
    spans = np.ptp(values, axis=1, keepdims=True)
    counts = 2 * (values - values.min(axis=1, keepdims=True)) / np.where(spans > 0, spans, 1.0)
    return values if spans.any() and np.mean(np.abs(counts - counts.round()) < _NEAR) > _CALLED else None


def relatives(case: Evidence) -> Concern | None:
    """If some pairs of rows share far more markers than the others do, and their residuals agree."""
    plain = case.model.plain_design
    if _is_declared(case) or _markers(plain, _GLANCE) is None or (markers := _markers(plain, _MOST_MARKERS)) is None:
        return None
    kinship = kinship_of(Stored(markers), np.ones(len(markers), bool))
    sizes = np.sqrt(np.maximum(kinship.diagonal(), COLLINEAR))
    first, second = np.triu_indices(len(sizes), 1)
    likeness = kinship[first, second] / (sizes[first] * sizes[second])
    close = likeness > np.clip(_APART * likeness.std(), _CLOSE, _SAME)
    residual = case.fit.residual[:_MOST_ROWS]
    products = residual[first[close]] * residual[second[close]]
    least = max(-ndtri(_LEVEL) * float(np.linalg.norm(products)), _LEAST_AGREEMENT * len(products) * residual.var())
    if products.sum() <= least:
        return None
    computed = choose(option("kinship", "columns"), option("kinship", "columns"), "--kinship markers")
    model = "" if case.options.takes("kinship") else ", in the linear model"
    brief = f"the markers show relatives, whose noise is alike, in {int(close.sum()):,} pairs of rows"
    return Concern(
        f"Give {option('kinship')}, or {computed} if the markers cover the genome{model}",
        brief,
        f"T{brief[1:]}, so any marker that runs in their families can seem to have an effect.",
    )


SIGNS = (alike_neighbours, relatives)
