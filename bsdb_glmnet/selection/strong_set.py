"""The columns that are beyond doubt: the Lasso proposes them, and an information criterion prunes them."""

from dataclasses import dataclass
from weakref import ref

import numpy as np
from scipy.linalg import qr

from bsdb_glmnet import company
from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.constants import ADAPTIVE
from bsdb_glmnet.design.design import Design, Response
from bsdb_glmnet.design.refit import noise_level, refit
from bsdb_glmnet.lasso.active_set import NOISE_FLOOR
from bsdb_glmnet.lasso.columns import Stored
from bsdb_glmnet.lasso.least_squares import COLLINEAR, independent, project_out, root_mean_square, span
from bsdb_glmnet.lasso.problems import Block, free_start
from bsdb_glmnet.lasso.scaled import quantile_level, solve_scaled
from bsdb_glmnet.lasso.solve import finish
from bsdb_glmnet.threads import keep_last

_PATH_STEP = 0.8
_PATH_LENGTH = 60  # reaches 1e-6 of the first lambda
_ALWAYS_SEARCHED = 100


@dataclass(frozen=True)
class Selection:
    """The `strong` columns, with the controls and the dummies that `entered`. Those of other factors stay `out`.

    `hidden` columns have moderate effects that the Lasso would miss. `inflation` multiplies the noise level of least
    squares on `strong`, for the noise that was fitted in choosing among rivals.
    """

    strong: Bools
    hidden: Bools | bool = False
    inflation: float = 1.0
    entered: Bools | bool = False
    out: Bools | bool = False


def _generous_support(design: Design, y: Floats, controls: Bools) -> Ints:
    """The last support along the Lasso path that takes at most half of the degrees of freedom."""
    most = controls.sum() + (design.n - design.spent - controls.sum()) // 2
    noise_level = quantile_level(design.n, design.p_in_use) * np.median(design.sizes[design.in_use])
    block = Block.of(design.lasso_columns, controls, y)
    path = free_start(block, np.zeros(1))
    lam = np.abs(design.columns.recurring_products(path.residuals)[0])[design.in_use].max() / design.n
    support = path.support(0).copy()
    for _ in range(_PATH_LENGTH):
        lam *= _PATH_STEP
        path.lams[0] = lam
        finish(block, np.array([lam]), path)
        if path.counts[0] > most:
            break
        support = path.support(0).copy()
        # A large n need not pay for n / 2 columns: below the noise level, only noise is left to enter.
        deep = len(support) > _ALWAYS_SEARCHED and lam < noise_level * path.refit_sizes[0]
        if deep or len(support) == design.p_in_use:
            break
    return support


def entry_price(design: Design, controls: Bools) -> float:
    """2 log p + log n. Where controls take many rows, noise lowers n log RSS by more, and the price follows."""
    share = (controls if design.fixed_effect is None else controls | design.fixed_effect.dummies).sum() / design.n
    price = ADAPTIVE.price_factor * float(2 * np.log(design.p_in_use) + np.log(design.n))
    return price / (1 - share) if share > ADAPTIVE.many_controls else price


def beyond(design: Design, candidates: Ints, basis: Floats, seen: Floats | None = None) -> tuple[Ints, Floats]:
    """The candidates that the `basis` and the other candidates do not determine, and their parts outside its span.

    `seen` stands for their columns, where a model does not see those as they are.
    """
    columns = project_out(design.columns[candidates] if seen is None else seen, basis)
    usable = independent(columns, root_mean_square(columns) > COLLINEAR * design.sizes[candidates])
    return candidates[usable], columns[usable]


def prune(design: Design, y: Floats, candidates: Ints, controls: Bools) -> Bools:
    """Drop the weakest candidate in turn, and keep the set with the least n log RSS + price size."""
    n, price = design.n, entry_price(design, controls)
    floor = NOISE_FLOOR**2 * (y @ y)
    basis = span(design.columns[controls])
    candidates, columns = beyond(design, np.sort(candidates[~controls[candidates]]), basis)
    columns, y = columns / root_mean_square(columns)[:, None], project_out(y, basis)

    # SciPy can work in place, but before 1.14 takes no empty array.
    q, r = qr(columns.T, True, mode="economic", check_finite=False) if len(columns) else (columns.T, np.eye(0))
    root = np.linalg.inv(r)
    coef, inverse = root @ (q.T @ y), root @ root.T
    rss = max(np.sum(project_out(y, q.T) ** 2), floor)
    inside = np.ones(len(candidates), bool)
    best, least = inside.copy(), n * np.log(rss) + price * len(candidates)
    for size in reversed(range(len(candidates))):
        rises = np.where(inside, coef**2 / np.where(inside, np.abs(inverse.diagonal()), 1.0), np.inf)
        weakest = np.argmin(rises)
        rss, inside[weakest] = rss + rises[weakest], False
        sweep = inverse[weakest] / inverse[weakest, weakest]
        coef, inverse = coef - sweep * coef[weakest], inverse - np.outer(sweep, inverse[weakest])
        if (criterion := n * np.log(rss) + price * size) <= least:
            best, least = inside.copy(), criterion
    strong = controls.copy()
    strong[candidates[best]] = True
    return strong


class StrongSets:
    """Remembers the last of each response under way, since a fit's checks and its second opinion both ask for it."""

    def __init__(self) -> None:
        self._known: dict[tuple[object, bytes], Bools] = {}

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return StrongSets, ()

    def of(self, design: Design, response: Response, controls: Bools) -> Bools:
        """The controls and the columns that are beyond doubt. They must leave some noise."""
        y = response.values
        key = (ref(design.columns), b"".join(each.tobytes() for each in (y, controls, design.in_use)))
        if (strong := self._known.get(key)) is None:
            strong = prune(design, y, _generous_support(design, y, controls), controls)
            noise_level(design, response, strong)
            self._known[key] = strong
            keep_last(self._known, company.LARGEST)
        return strong.copy()


def confounders(design: Design, y: Floats, strong: Bools, examined: Bools) -> Bools:
    """The columns that clearly predict one of the `examined`, if that prediction explains what `strong` leaves of y.

    A treatment that depends on ten covariates explains their effects on the response better than any one of them does,
    and so is selected in their place.
    """
    found, none = np.zeros((2, design.p), bool)
    targets, fit = np.flatnonzero(examined), refit(design, y, strong)
    strengths = np.abs(design.columns[targets] @ y) / design.sizes[targets]
    targets = targets[np.argsort(-strengths, kind="stable")[: ADAPTIVE.most_examined]]
    if not len(targets):
        return found
    levels = np.full(len(targets), quantile_level(design.n, design.p_in_use - 1))
    if design.has_feedback:  # persistent columns predict each other by chance
        levels *= np.sqrt(design.dependence.chance(Stored(design.columns[targets]), design.ones))
    nodewise = solve_scaled(Block.nodewise(design.lasso_columns, none, targets), levels)
    for i, target in enumerate(targets):
        column = design.columns[target]
        if not ADAPTIVE.fewest_confounders <= nodewise.counts[i] <= design.n // 2:
            continue
        parents = prune(design, column, nodewise.support(i), none)
        if not ADAPTIVE.fewest_confounders <= (parents & ~strong).sum() <= fit.df // 4 - found.sum():
            continue
        direction = project_out(column - refit(design, column, parents).residual, fit.basis)
        if root_mean_square(direction) > COLLINEAR * design.sizes[target]:
            found |= parents * (
                abs(direction @ fit.residual) > ADAPTIVE.confounder_bar * fit.sigma * np.linalg.norm(direction)
            )
    return found & ~strong
