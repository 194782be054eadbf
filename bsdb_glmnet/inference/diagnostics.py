"""Signs that a fit's intervals cover less often than they claim. docs/coverage.md has their error rates."""

from dataclasses import dataclass

import numpy as np

from bsdb_glmnet.arrays import Floats, Ints
from bsdb_glmnet.data.design import Design, Response
from bsdb_glmnet.inference.adaptive import strong_set
from bsdb_glmnet.inference.first_stage import FirstStage, Tuning
from bsdb_glmnet.inference.nodewise import Scores
from bsdb_glmnet.inference.noise import Refit
from bsdb_glmnet.inference.options import Options
from bsdb_glmnet.lasso.least_squares import COLLINEAR
from bsdb_glmnet.phrasing import counted, listed, option

_NOISE_RATIO = 1.5
_MISSED_RATIO = 1.25  # lower, because unlike sigma_init a refit's noise level carries no shrinkage
# The search for strong signals doubles the cost of a small fit, so it runs only if the scaled Lasso's own refit is
# this far below the geometric mean of sigma_init and sigma, the support is half as large as is safe, or one more
# column would explain this share of the residual.
_SUSPECT, _SUSPECT_SHARE = 1.3, 0.17
_SUPPORT_LOAD = 1.0  # the theory needs |S| log p to be small beside n
_LEAKAGE = 0.8
_COLUMN_SIZE = 2.0
_FEW_DF = 15  # below this a normal 95% interval covers under 93%, even if all else is right


@dataclass(frozen=True)
class Diagnostics:
    """What a fit says about its own reliability. A figure that does not apply is NaN.

    Attributes:
        noise_ratio: The first stage's noise level over that of a least-squares refit.
        missed_ratio: The noise level left by the support over that left by the strong signals; 1 if none seems missed.
        support_load: |S| log p / n, counting the selected columns that are not controls.
        leakage: The largest share of an unselected column's effect that a target's estimate takes up.
        residual_df: The degrees of freedom behind the noise level.
        messages: Each sign of trouble and what to do about it; empty if there is none.
    """

    noise_ratio: float = np.nan
    missed_ratio: float = np.nan
    support_load: float = np.nan
    leakage: float = np.nan
    residual_df: float = np.nan
    messages: tuple[str, ...] = ()

    def __str__(self) -> str:
        return "\n".join(self.messages) or "No sign of trouble was found."


def _best_addition(design: Design, fit: Refit) -> float:
    """The largest share of the refit's residual sum of squares that one more column would explain."""
    whole = design.n * design.sizes**2
    outside = whole - ((fit.basis @ design.columns.T) ** 2).sum(axis=0)
    new = outside > COLLINEAR**2 * whole
    return float(((design.columns @ fit.residual)[new] ** 2 / outside[new]).max(initial=0) / (fit.df * fit.sigma**2))


def _refit_noise(design: Design, response: Response, tuning: Tuning, fit: Refit, load: float) -> float:
    """The noise level of least squares on the support or, if that seems to lack strong signals, on those."""
    if tuning.sigma_init <= _NOISE_RATIO * fit.sigma and (
        np.sqrt(tuning.sigma_init * fit.sigma) > _SUSPECT * tuning.sigma_refit
        or load > _SUPPORT_LOAD / 2
        or _best_addition(design, fit) > _SUSPECT_SHARE
    ):
        return min(fit.sigma, strong_set(design, response, tuning.free)[1])
    return fit.sigma


def _leaking(design: Design, target: int, w: Floats) -> int:
    """The nodewise Lasso's active columns all leak alike, so name the one most correlated with the target."""
    leaks, likeness = np.abs(np.array([w, design.columns[target]]) @ design.columns.T) / np.maximum(
        design.sizes, 1e-300
    )
    leaks[target] = 0.0
    return int(np.argmax(likeness * (leaks >= 0.999 * leaks.max())))


def diagnose(
    design: Design, response: Response, targets: Ints, stage: FirstStage, fit: Refit, scores: Scores, options: Options
) -> Diagnostics:
    adaptive = options.tuning == "adaptive"
    use_adaptive = f"Use {option('tuning', 'adaptive')}."
    messages = []

    tuning, selected = stage.tuning, int((stage.noise_columns & ~design.controls).sum())
    load = selected * np.log(design.p) / design.n
    by_paper = not adaptive and not np.isnan(tuning.sigma_init)
    lowest = _refit_noise(design, response, tuning, fit, load) if by_paper else np.nan
    ratio, missed = (level / lowest if lowest > 0 else np.nan for level in (tuning.sigma_init, fit.sigma))
    if ratio > _NOISE_RATIO:
        messages.append(
            f"The first-stage noise level ({tuning.sigma_init:.3g}) is {ratio:.1f} times that of a refit "
            f"({lowest:.3g}): strong signals have inflated lambda, and intervals may miss badly. {use_adaptive}"
        )
    elif missed > _MISSED_RATIO:
        messages.append(
            f"The Lasso has missed a strong signal: its support leaves a noise level of {fit.sigma:.3g}, and other "
            f"columns leave {lowest:.3g}. Intervals for columns correlated with it may miss. {use_adaptive}"
        )

    if load > _SUPPORT_LOAD:
        remedy = "Treat the results as exploratory, or get more rows." if adaptive else use_adaptive
        messages.append(
            f"The support is large for the sample: {counted(selected, 'column')} selected from "
            f"{counted(design.n, 'row')}, so intervals may be too narrow. {remedy}"
        )
    elif options.tuning == "cv" and selected:
        messages.append(
            "Cross-validation tunes lambda for prediction. It admits noise columns, so the intervals of the "
            f"larger coefficients often miss. {use_adaptive}"
        )
    if fit.df < _FEW_DF and options.sigma is None:
        messages.append(
            f"The noise level rests on {fit.df} degrees of freedom, too few for normal intervals, which will be too "
            f"narrow. Get more rows, or give {option('sigma')} if it is known."
        )

    size = 1.0 if options.standardize else float(np.median(design.sizes))
    tuned = options.lam is None or (options.lam_node is None and options.precision is None)
    if tuned and not 1 / _COLUMN_SIZE <= size <= _COLUMN_SIZE:
        messages.append(
            f"The tuning assumes columns of size 1, but their median root mean square is {size:.3g}, so the "
            f"lambdas are far off. Use {option('standardize', True)}, or rescale the columns."
        )

    leaks = np.nan_to_num(scores.leakage)
    if leaks.max(initial=0) > _LEAKAGE:
        # A selected target is the likeliest to be reported, so it makes the best example.
        worst = int(np.lexsort((leaks, (leaks > _LEAKAGE) & stage.support[targets]))[-1])
        target, other = design.names_of(np.array([targets[worst], _leaking(design, targets[worst], scores.w[worst])]))
        remedy = f"Name such columns in {option('controls')}, or test them as a group." if adaptive else use_adaptive
        messages.append(
            f"For {int((leaks > _LEAKAGE).sum()):,} of {counted(len(targets), 'target')} the score stays strongly "
            f"correlated with an unselected column: {listed([target])} would take up {leaks[worst]:.0%} of "
            f"an effect of {listed([other])} that the Lasso missed. {remedy}"
        )
    return Diagnostics(float(ratio), float(missed), float(load), float(leaks.max(initial=0)), fit.df, tuple(messages))


def worst_of(first: Diagnostics, second: Diagnostics) -> Diagnostics:
    """The diagnostics of two halves, as one."""
    return Diagnostics(
        float(np.fmax(first.noise_ratio, second.noise_ratio)),
        float(np.fmax(first.missed_ratio, second.missed_ratio)),
        max(first.support_load, second.support_load),
        max(first.leakage, second.leakage),
        min(first.residual_df, second.residual_df),
        tuple(f"In one half of the rows: {text}" for text in max(first.messages, second.messages, key=len)),
    )
