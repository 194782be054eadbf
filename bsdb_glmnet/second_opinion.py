"""The check of a fit against a tuning that is harder to mislead. docs/coverage.md has its error rates."""

from dataclasses import dataclass, replace

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.design.design import Design, Response
from bsdb_glmnet.design.targets import Targets
from bsdb_glmnet.diagnostics import Checks, Concern, Dispute
from bsdb_glmnet.errors import ConvergenceError, InputError
from bsdb_glmnet.method import Estimates, Fitted, Method
from bsdb_glmnet.models.linear import LinearModel
from bsdb_glmnet.options import Options
from bsdb_glmnet.parallel import Runner
from bsdb_glmnet.phrasing import option, quoted
from bsdb_glmnet.pvalues import classical, normal_quantile, normal_scores, two_sided
from bsdb_glmnet.selection.tunings import allows_least_squares

_STRONGEST = 24
_MOST_FINDINGS = 64
_LEVEL = 0.05  # of the findings that are to be confirmed, with Holm's adjustment
_FALSE_ALARM = 0.0005  # for all checked targets together. Nominal: choosing the strongest raises it many times
_CORRELATED, _CORRELATED_BAR, _LOST_BAR = 1.33, 3.0, 2.25
_MATERIAL = 1.0  # a shift under this many standard errors leaves the interval covering most of the time
_ADAPTIVE_SPREAD = 0.6  # of a shift to the adaptive estimate, on independent columns
_NAMED, _DETAILED = 2, 5
# Cells of a design on which an early start pays. With fewer, the threads only compete for the GIL. With more it saves
# little of the whole, and would add to the memory.
_EARLY_CELLS = range(100_000, 1_000_000)


@dataclass(frozen=True)
class _Opinion:
    """Estimates on the user's scale. Their errors are `influence` times one standard normal vector."""

    estimate: Floats
    influence: Floats
    df: Floats

    @classmethod
    def on(cls, design: Design, targets: Targets, estimates: Estimates) -> "_Opinion":
        scale = targets.scale(design)
        return cls(
            estimates.estimate / scale, estimates.influence / scale[:, None], np.broadcast_to(estimates.df, len(scale))
        )

    @property
    def std_error(self) -> Floats:
        return np.sqrt(np.einsum("ij,ij->i", self.influence, self.influence))

    def of(self, places: Ints) -> "_Opinion":
        return _Opinion(self.estimate[places], self.influence[places], self.df[places])

    def findings(self, tests: int) -> Bools:
        """By Holm's procedure, as if these were the strongest of that many `tests`."""
        p_values = np.ones(tests)
        p_values[: len(self.estimate)] = np.nan_to_num(
            two_sided(normal_scores(self.estimate / self.std_error, self.df)), nan=1.0
        )
        return classical(p_values, "holm")[: len(self.estimate)] <= _LEVEL


def _strongest(first: _Opinion) -> Ints:
    """The places of the targets that a reader is likeliest to report."""
    statistics = np.abs(first.estimate / first.std_error)
    count = np.clip(first.findings(len(statistics)).sum(), _STRONGEST, _MOST_FINDINGS)
    order = np.argsort(-statistics, kind="stable")[:count]
    return order[~np.isnan(statistics[order])]


def _disputed(first: _Opinion, second: _Opinion, tests: int, chance: float) -> Ints:
    """The places where the opinions differ: lost findings first, and then the widest apart.

    Shifts, and their standard deviations, are in the first opinion's standard errors. `chance` is the standard
    deviation that independent columns would give. One well above it means that the first interval is narrow only by
    assumption, so it excuses no shift.
    """
    shifts = np.nan_to_num(normal_scores(np.abs(first.estimate - second.estimate) / first.std_error, first.df))
    spread = np.linalg.norm(first.influence - second.influence, axis=1) / first.std_error
    unit = np.fmin(spread, chance)
    bar = np.where(spread > _CORRELATED * chance, _CORRELATED_BAR, normal_quantile(_FALSE_ALARM / len(shifts)))
    apart = shifts > np.maximum(_MATERIAL, bar * unit)
    lost = first.findings(tests) & ~second.findings(tests) & ~np.isnan(second.estimate)
    if not (apart | (lost & (shifts > np.maximum(_MATERIAL, _LOST_BAR * unit)))).any():
        return np.zeros(0, np.int64)
    order = np.lexsort((-shifts, ~lost))
    return order[(apart | lost)[order]]


def _both(disputes: tuple[Dispute, ...], most: int) -> str:
    shown = [
        f"{quoted(each.term)} ({each.estimate:.3g} against {each.second_estimate:.3g})" for each in disputes[:most]
    ]
    return ", ".join(shown) + (f" and {len(disputes) - most:,} more" if len(disputes) > most else "")


def _verdict(checks: Checks, judge: str, disputes: tuple[Dispute, ...]) -> Checks:
    """`judge` is "adaptive" or "least squares"."""
    figures = replace(checks.figures, second_opinion=judge, unconfirmed=disputes)
    if not disputes:
        return Checks(figures, checks.concerns)
    who = "the adaptive tuning" if judge == "adaptive" else judge
    concern = Concern(
        f"Use {option('tuning', 'adaptive')}",
        f"a second opinion ({judge}) does not confirm {_both(disputes, _NAMED)}",
        f"A second opinion by {who} does not confirm {_both(disputes, _DETAILED)}, so effects that the Lasso missed "
        "may bias these and other intervals (its estimate is the second of each pair).",
        leads=True,
    )
    return Checks(figures, (*checks.concerns, concern))


class SecondOpinion:
    """That of least squares where the rows allow it, or else of the adaptive tuning, on a fit with these `options`."""

    def __init__(self, design: Design, response: Response, options: Options) -> None:
        self._design, self._response, self._strong_sets = design, response, options.tuner.strong_sets
        self._is_wanted = options.second_opinion and options.tuner.wants_second_opinion
        tuning, lam = ("paper", 0.0) if allows_least_squares(design) else ("adaptive", None)
        plain = replace(options, method="mdb", lam_node=None, precision=None, bootstrap=0, split=False)
        self._options = replace(plain, tuning=tuning, lam=lam, standardize=True)
        self._model: LinearModel | None = None

    def _first_stage(self) -> LinearModel:
        if self._model is None:
            options, tuning = self._options, replace(self._options.tuner, strong_sets=self._strong_sets)
            self._model = options.chosen_family.linear_model(self._design.standardised(), self._response, tuning)
        return self._model

    def started_by(self, runner: Runner) -> Runner:
        """A runner for the fit itself, whose threads also make our first stage. That does not depend on the fit."""
        is_worth_it = self._is_wanted and self._design.columns.size in _EARLY_CELLS
        return replace(runner, errand=self._first_stage) if is_worth_it else runner

    def checks(self, targets: Targets, fitted: Fitted) -> Checks:
        """Those of the fit, with our verdict."""
        design, estimates = fitted.design, fitted.estimates
        if not self._is_wanted or estimates.is_exact:
            return estimates.checks
        first = _Opinion.on(design, targets, estimates)
        known = np.flatnonzero(~np.isnan(first.estimate))
        if not len(known):
            return estimates.checks
        if allows_least_squares(design):
            judge, places = "least squares", known
            lams, chance = np.zeros(len(places)), np.sqrt(design.p / (design.n - design.p))
        else:
            judge, places = "adaptive", known[_strongest(first.of(known))]
            lams, chance = None, _ADAPTIVE_SPREAD
        checked = targets.only(places)
        try:
            model = self._first_stage()
            method = Method(model.design, checked, lams, None, self._options, are_sound=True)
            again = method.estimates(model, Runner(1))
        except (InputError, ConvergenceError) as error:
            reason = str(error).split(". ")[0].removesuffix(".")  # the rest is advice for another fit
            brief, detail = "no second opinion could be had", f"No second opinion could be had: {reason}."
            concern = Concern("Treat the results with care", brief, detail)
            return replace(estimates.checks, concerns=(*estimates.checks.concerns, concern))
        first, second = first.of(places), _Opinion.on(model.design, checked, again)
        at = _disputed(first, second, len(known), chance)
        figures = np.array([first.estimate, second.estimate, second.std_error]).T[at].tolist()
        disputes = tuple(Dispute(name, *row) for name, row in zip(checked.only(at).names(design), figures, strict=True))
        return _verdict(estimates.checks, judge, disputes)
