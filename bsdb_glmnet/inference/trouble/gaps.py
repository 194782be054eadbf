"""A sign that filled gaps have moved an effect to a neighbouring column. docs/gaps.md has its error rates."""

import numpy as np

from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.data.working.design import Design
from bsdb_glmnet.inference.diagnostics import Concern
from bsdb_glmnet.inference.trouble.evidence import Evidence
from bsdb_glmnet.lasso.least_squares import standardised_coefficients
from bsdb_glmnet.phrasing import listed, quoted

_MATERIAL = 0.5  # standard errors; a smaller shift leaves a 95% interval covering over 92%


def _shifts(design: Design, column: int, statistic: float, share: float) -> Floats:
    """By how many standard errors each other column's estimate takes up what `column` loses in its filled rows.

    For least squares on the pair that is t m r / sqrt(1 - r^2), where t is the column's `statistic` on its own, m the
    `share` filled and r the correlation. Gaps that the two have in common raise r, so 1 - r^2 counts as at least m.
    """
    lengths = design.n * design.sizes[column] * np.where(design.sizes > 0, design.sizes, np.inf)
    r = np.abs(design.columns @ design.columns[column]) / lengths
    r[column] = 0.0
    return statistic * share * r / np.sqrt(np.maximum(1 - r**2, share))


def filled_gaps(case: Evidence) -> Concern | None:
    design, members = case.design, np.flatnonzero(case.stage.support & (case.design.sizes > 0))
    encoding, sigma = design.terms.encoding, case.noise.sigma
    if not encoding.cells_filled or not len(members) or not sigma:
        return None
    shares = encoding.filled_shares()[design.kept[members]]
    effects = standardised_coefficients(design.columns[members], design.sizes[members], case.model.response.values)
    statistics = np.abs(effects) * np.sqrt(design.n) / sigma
    is_target, found = np.isin(np.arange(design.p), case.targets), []
    for place in np.flatnonzero(statistics * np.sqrt(shares) > _MATERIAL).tolist():  # no shift exceeds that
        column = int(members[place])
        shifts = _shifts(design, column, statistics[place], shares[place]) * (is_target | is_target[column])
        if shifts.max() > _MATERIAL:
            found.append((shifts.max(), column, int(shifts.argmax()), shares[place]))
    if not found:
        return None
    found.sort(reverse=True)
    _, column, neighbour, share = found[0]
    name, other = design.names_of(np.array([column, neighbour]))
    example = f"{quoted(other)} can take up the effect that {quoted(name)} loses in its filled rows"
    names = design.names_of(np.array([each[1] for each in found]))
    return Concern(
        "Fill the gaps from neighbouring columns, and not with means",
        example,
        f"Filling gaps with means can bias the estimates of {listed(names, 5)} and of correlated columns, and give "
        f"false findings: {example}, which are {100 * share:.2g}% of all.",
    )
