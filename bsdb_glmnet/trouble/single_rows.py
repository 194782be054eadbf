"""How far a result rests on single rows. docs/calibration.md has the error rates.

The check looks at a small model: the columns that give the noise level, and the findings. A row is blamed if it is
both far from what the other rows predict and moves that model. An extreme row that agrees with the others, as the
carrier of a rare allele does, is left alone.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from bsdb_glmnet.arrays import Bools, Floats, Ints, chunks
from bsdb_glmnet.design.design import Design
from bsdb_glmnet.design.refit import refit
from bsdb_glmnet.diagnostics import Concern
from bsdb_glmnet.errors import ConvergenceError
from bsdb_glmnet.lasso.least_squares import COLLINEAR, FULL_LEVERAGE, Refit, independent, project_out, span
from bsdb_glmnet.models.linear import LinearModel, SmallFit
from bsdb_glmnet.phrasing import listed, option, quoted, row_name
from bsdb_glmnet.pvalues import normal_scores

_LEVEL = 0.02  # that sound data have an outlying row; each row's part in it is its share of the leverage
_SUSPECT = 2.5  # a linearised statistic that is worth a real fit
_HIDDEN = 1.0  # the least statistic that one cell must have cost a column outside the model
_STANDS_IN = 0.9  # the most of such a column that may lie outside the members' span
_SHIFT, _NOISIER = 1.0, 1.25  # standard errors, and a factor of the noise level, that are material
_MOST_ROWS = 5
_FEWEST_DF = 5
_SKEWED = 1.5
_CURVED_LEVEL, _MOST_LOGGED = 0.005, 50
_LOGARITHMS = "Take logarithms of skewed columns"
_UNEXPLAINED = 0.6  # of a miss, that a cell may leave and still be its cause


@dataclass(frozen=True)
class Influence:
    """Each row's Cook's distance, and what is to be said of the rows that are to blame."""

    distances: Floats
    concerns: tuple[Concern, ...] = ()


def cooks_distances(fit: Refit, variance: float) -> Floats:
    """e^2 h / (k sigma^2 (1 - h)^2). As in R, it is NaN for a row that the columns fit whatever its response."""
    h = np.where(fit.leverage > FULL_LEVERAGE, np.nan, fit.leverage)
    return fit.residual**2 * h / (max(len(fit.full_basis), 1) * variance * (1 - h) ** 2)


def _has_extreme_cell(design: Design) -> Bools:
    """Beyond what so many normal rows would reach. A wrong cell of a dummy is like its right ones."""
    reach = np.maximum(design.highs - design.means, design.means - design.lows)
    bar = max(np.sqrt(2 * np.log(design.n)) + 0.5, 3.5)
    return (reach > bar * design.scale * design.sizes) & (design.sizes > 0) & ~design.two_valued


class _Search:
    """Sets outlying rows aside one by one. A wrong cell can keep its own column out of the model, which then joins."""

    def __init__(self, model: LinearModel, members: Ints, fit: Refit) -> None:
        self._model, self.members, self.rows = model, members, list[int]()
        self._basis, self._df = fit.full_basis, fit.df
        self._spiky, self._price = _has_extreme_cell(model.plain_design), 2 * np.log(model.design.p_in_use)
        self._fits: dict[tuple[bytes, tuple[int, ...]], SmallFit] = {}

    def fit(self, members: Ints, rows: list[int]) -> SmallFit:
        if (key := (members.tobytes(), tuple(rows))) not in self._fits:
            self._fits[key] = self._model.small_fit(members, rows)
        return self._fits[key]

    def _suspects(self) -> Iterator[tuple[int, Ints]]:
        """Rows and the members to try them with: the furthest, the one that moves most, and one that hides a column."""
        e = project_out(self._model.response.values, self._basis)
        room = 1 - np.einsum("ij,ij->j", self._basis, self._basis)
        room[room < 1 - FULL_LEVERAGE] = np.inf
        variance, gains = min(e @ e / self._df, self._model.known_variance), e * e / room
        moves = gains * (1 / room - 1)
        matters = (moves > (_SHIFT / 2) ** 2 * variance) | (gains > (1 - _NOISIER**-2) * (e @ e))
        if (is_worth := (gains > _SUSPECT**2 * variance) & matters).any():
            for row in {int((each * is_worth).argmax()) for each in (gains, moves)}:
                yield row, self.members
        for row, column in self._hidden(e, room, variance):
            if column in (members := self._beside(column, row)):
                yield row, members

    def _hidden(self, e: Floats, room: Floats, variance: float) -> list[tuple[int, int]]:
        """The column outside that, with the row of its most extreme cell set aside, explains most of `e`, if any."""
        design, basis, spiky = self._model.design, self._basis, np.setdiff1d(np.flatnonzero(self._spiky), self.members)
        best, found = _HIDDEN**2 * variance, []
        for some in (spiky[run] for run in chunks(len(spiky), design.n)):
            columns, squares = design.columns[some], design.n * design.sizes[some] ** 2
            rows, along = np.abs(columns / design.ones).argmax(axis=1), columns @ basis.T
            cells = columns[np.arange(len(some)), rows] - np.einsum("jk,kj->j", along, basis[:, rows])
            left, products = squares - np.einsum("jk,jk->j", along, along), columns @ e
            rest = left - cells**2 / room[rows]
            is_new = rest > COLLINEAR * squares
            without = (products - cells * e[rows] / room[rows]) ** 2 / np.where(is_new, rest, np.inf)
            # Only a column that stands in for members can have been kept out, and it loses by its cell.
            gains = (without - products**2 / np.where(is_new, left, np.inf)) * (
                rest < _STANDS_IN * (squares - cells**2)
            )
            if gains.max() > best:
                best, found = gains.max(), [(int(rows[gains.argmax()]), int(some[gains.argmax()]))]
        return found

    def _beside(self, column: int, row: int) -> Ints:
        """The members and the `column`, less the strong ones that it makes needless when the `row` is set aside."""
        before, members = self.fit(self.members, self.rows), np.append(self.members, column)
        may_go = np.append((before.strengths > self._price) & ~self._model.design.controls[self.members], True)
        while column in members:
            strengths = np.where(may_go, self.fit(members, [*self.rows, row]).strengths, np.inf)
            if strengths.min() > self._price:
                break
            members, may_go = (np.delete(each, strengths.argmin()) for each in (members, may_go))
        return members

    def _excess(self, row: int, members: Ints) -> float:
        """How far the row's statistic exceeds its bar."""
        before, after = self.fit(members, self.rows), self.fit(members, [*self.rows, row])
        size = np.sqrt(max(before.deviance - after.deviance, 0.0) / after.variance)
        return float(normal_scores(size, after.df) + ndtri(_LEVEL / 2 * before.leverage[row] / before.leverage.sum()))

    def run(self) -> None:
        design = self._model.design
        while len(self.rows) < _MOST_ROWS and self._df >= _FEWEST_DF:
            best = max(self._suspects(), key=lambda each: self._excess(*each), default=None)
            if best is None or not self._excess(*best) > 0:
                return
            self.rows, self.members = [*self.rows, best[0]], best[1]
            self._basis = span(self._model.small_columns(self.members, self.rows))
            self._df = design.n - design.absorbed - design.spent - len(self._basis)


def _wrong_cell(design: Design, members: Ints, fit: SmallFit, row: int) -> tuple[int, float] | None:
    """The column, and its value, whose extreme cell in the first row that was set aside makes most of the miss."""
    columns = design.on_user_rows(design.columns[members])
    is_extreme = _has_extreme_cell(design)[members] & (np.abs(columns).argmax(axis=1) == row)
    left = np.where(is_extreme, np.abs(fit.misses[0] + fit.coef * columns[:, row]), np.inf)
    if not left.min(initial=np.inf) < abs(fit.misses[0]) * _UNEXPLAINED:
        return None
    column = int(members[left.argmin()])
    return column, float((design.highs if columns[left.argmin(), row] > 0 else design.lows)[column])


def _is_skewed(design: Design, column: int, row: int) -> bool:
    """Whether it is positive, with a long tail even without that row."""
    others = np.delete(design.on_user_rows(design.columns[column]), row)
    others -= others.mean()
    return bool(design.lows[column] >= 0 and np.mean(others**3) > _SKEWED * np.mean(others**2) ** 1.5)


def _long_tails(model: LinearModel, members: Ints, fit: Refit) -> Concern | None:
    """If a skewed member's logarithm fits better, its largest rows set the slope, and its neighbours mend the curve."""
    design, e = model.plain_design, fit.residual
    positive = members[(design.lows[members] > 0) & _has_extreme_cell(design)[members]][:_MOST_LOGGED]
    if not len(positive):
        return None
    values = design.on_user_rows(design.columns[positive]) * design.scale[positive, None] + design.means[positive, None]
    logs = model.design.on_working_rows(np.log(np.maximum(values, design.lows[positive, None])))
    logs = project_out(logs, fit.full_basis)
    errors = np.maximum(np.linalg.norm(logs, axis=1) * fit.sigma, np.linalg.norm(logs * e, axis=1))
    statistics = np.abs(logs @ e) / np.maximum(errors, COLLINEAR * np.linalg.norm(e))
    if not (curved := statistics > -ndtri(_CURVED_LEVEL / 2 / len(positive))).any():
        return None
    brief = f"the response is not linear in {listed(design.names_of(positive[curved]), 3)}, whose tail is long"
    detail = f"T{brief[1:]}, so its few largest rows set the slope and correlated columns can seem to have an effect."
    return Concern(_LOGARITHMS, brief, detail)


def named_rows(design: Design, rows: list[int]) -> str:
    names = [row_name(label) for label in design.rows[rows]]
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def _outliers(model: LinearModel, members: Ints, search: _Search) -> Concern | None:
    """If the rows that were set aside move an estimate by more than its standard error, or hide effects in noise."""
    design, rows, noise = model.plain_design, search.rows, model.noise()
    before, after = search.fit(members, []), search.fit(search.members, rows)
    kept, still = np.isin(members, search.members), np.isin(search.members, members)
    errors, has_sandwich = before.std_error, noise.has_sandwich
    if has_sandwich and len(members):  # which has allowed for the rows as far as it sees them
        w = np.linalg.pinv(model.design.columns[members].T)
        plain = np.linalg.norm(w, axis=1) * noise.fit.sigma / design.n
        errors = errors * np.fmax(np.linalg.norm(noise.influence(w), axis=1) / plain, 1.0)
    new = np.zeros(len(members))
    new[kept] = after.coef[still]
    shifts, noisier = np.abs(new - before.coef) / errors, np.sqrt(before.variance / after.variance)
    them = "it" if len(rows) == 1 else "them"
    if not still.all():
        gone = f" and makes {listed(design.names_of(members[~kept]), 3)} needless" * (not kept.all())
        outcome = f"{listed(design.names_of(search.members[~still]), 3)} shows an effect{gone}"
    elif shifts.max(initial=0) > _SHIFT:
        at = int(shifts.argmax())
        name, unit = design.names_of(members)[at], design.scale[members[at]]
        outcome = f"the coefficient of {quoted(name)} goes from {before.coef[at] / unit:.3g} to {new[at] / unit:.3g}"
    elif noisier > _NOISIER and not has_sandwich:
        outcome = f"the noise level falls by {1 - 1 / noisier:.0%}"
    else:
        return None
    first, cell = row_name(design.rows[rows[0]]), _wrong_cell(design, search.members, after, rows[0])
    cause, remedy = (
        f"the response of {first} is far from what the other rows predict",
        f"Check {named_rows(design, rows)}",
    )
    if cell:
        cause = (
            f"{quoted(design.names_of(np.array(cell[:1]))[0])} is {cell[1]:.6g} in {first}, which its response belies"
        )
    remedy += f" and correct {them} or leave {them} out"
    if cell and _is_skewed(design, cell[0], rows[0]):
        remedy = _LOGARITHMS + f", or use {option('robust', True)}" * (not has_sandwich)
    elif design.dependence.weights is not None and not has_sandwich:
        remedy += f", or use {option('robust', True)} for sampling weights"
    elif not cell and not has_sandwich:
        remedy += f", or use {option('robust', True)} if nothing is wrong"
    brief = f"the result rests on {named_rows(design, rows)}: {cause}"
    return Concern(
        remedy, brief, f"T{brief[1:]} (in a fit of the selected columns without {them}, {outcome}).", leads=True
    )


def examine(model: LinearModel, findings: Ints) -> Influence:
    """`findings` are columns, the strongest first."""
    design, chosen, fit = model.design, model.stage.noise_columns.copy(), model.refit
    new = findings[~chosen[findings]][: fit.df // 4]
    if len(new):
        chosen[new] = True
        fit = refit(design, model.response.values, chosen)
    if not fit.residual.any():
        return Influence(np.full(design.n, np.nan))
    members = np.flatnonzero(independent(design.columns, chosen))
    search, concerns = _Search(model, members, fit), [_long_tails(model, members, fit)]
    with suppress(ConvergenceError):
        search.run()
    if search.rows:
        concerns.insert(0, _outliers(model, members, search))
        chosen[members], chosen[search.members] = False, True
        fit = refit(design, model.response.values, chosen)
    variance = fit.sigma**2 if model.estimates_noise else model.known_variance
    return Influence(cooks_distances(fit, variance), tuple(filter(None, concerns)))
