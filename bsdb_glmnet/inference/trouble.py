"""Signs, under any tuning, that a fit's intervals cover less often than they claim."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from bsdb_glmnet.arrays import Floats, Ints
from bsdb_glmnet.data.design import Design
from bsdb_glmnet.inference.clusters import Clusters, Whitened
from bsdb_glmnet.inference.diagnostics import Checks, Concern
from bsdb_glmnet.inference.families.base import LinearModel
from bsdb_glmnet.inference.first_stage import SUPPORT_LOAD, FirstStage
from bsdb_glmnet.inference.nodewise import Scores
from bsdb_glmnet.inference.noise import Refit, refit
from bsdb_glmnet.inference.noise_models import FULL_LEVERAGE
from bsdb_glmnet.inference.options import Options
from bsdb_glmnet.lasso.least_squares import COLLINEAR
from bsdb_glmnet.phrasing import counted, listed, option, quoted

_LEAKAGE = 0.8
_COLUMN_SIZE = 2.0
_FEW_DF = 15  # below this a normal 95% interval covers under 93%, even if all else is right
_FEW_STUDENT_DF = 5
_NORMAL_LEVEL = 0.002  # Jarque and Bera's test rejects a few times too often in small samples
_FEW_ROWS = 1 / 6  # the share of the rows that carry a score; for a normal column it is a third
_DISTORTION = 0.3
_FEW_CARRIERS = 5
_SURE = 4.0  # a robust statistic
_FEW_CLUSTERS = 30


@dataclass(frozen=True)
class Evidence:
    """The parts of one fit that are examined. `selected_here` is False if the first stage saw other rows."""

    model: LinearModel
    targets: Ints
    fit: Refit
    scores: Scores
    influence: Floats
    options: Options
    selected_here: bool

    @property
    def design(self) -> Design:
        return self.model.design

    @property
    def stage(self) -> FirstStage:
        return self.model.stage


def _carriers(vectors: Floats) -> Floats:
    """How many rows of equal size would make each vector as concentrated as it is."""
    squares = vectors**2
    return squares.sum(axis=1) ** 2 / np.maximum(np.einsum("ij,ij->i", squares, squares), np.finfo(float).tiny)


def _large_support(case: Evidence) -> Concern | None:
    design, chosen = case.design, case.stage.noise_columns
    if case.stage.load(design) <= SUPPORT_LOAD or case.stage.is_exact or chosen.all():
        return None
    return Concern(
        case.options.tuner.remedy("Treat the results as exploratory, or get more rows"),
        "the support is large for the sample",
        f"The support is large for the sample: {counted(case.stage.selected(design), 'column')} selected "
        f"from {counted(design.n, 'row')}, so intervals may be too narrow.",
    )


def _few_degrees_of_freedom(case: Evidence) -> Concern | None:
    student = case.stage.student
    if case.fit.df >= (_FEW_STUDENT_DF if student else _FEW_DF) or case.options.sigma or case.model.sigma:
        return None
    brief = f"the noise level rests on {case.fit.df} degrees of freedom"
    outcome = (
        "so intervals hold only if the noise is normal"
        if student
        else "too few for normal intervals, which will be too narrow"
    )
    return Concern(
        f"Get more rows, or give {option('sigma')} if it is known",
        brief,
        f"{brief.capitalize()}, {outcome}.",
    )


def _unlike_sizes(case: Evidence) -> Concern | None:
    design, options = case.design, case.options
    tuned = options.lam is None or (options.lam_node is None and options.precision is None)
    if options.standardize or not tuned or case.stage.is_exact:
        return None
    factors = np.abs(np.log(design.sizes, where=(design.sizes > 0) & ~design.controls, out=np.zeros(design.p)))
    count, worst = int((factors > np.log(_COLUMN_SIZE)).sum()), factors.argmax(0, keepdims=True)
    if not count:
        return None
    example = f"{listed(design.names_of(worst))} has a root mean square of {design.sizes[worst[0]]:.3g}"
    return Concern(
        f"Use {option('standardize', True)}, or rescale the columns",
        f"the tuning assumes columns of size 1, but {example}",
        f"The tuning assumes columns of size 1, so its lambdas are far off for {counted(count, 'column')}: {example}.",
    )


def _leaking(design: Design, target: int, w: Floats) -> int:
    """The nodewise Lasso's active columns all leak alike, so name the one most correlated with the target."""
    leaks, likeness = np.abs(np.array([w, design.columns[target]]) @ design.columns.T) / np.maximum(
        design.sizes, 1e-300
    )
    leaks[target] = 0.0
    return int(np.argmax(likeness * (leaks >= 0.999 * leaks.max())))


def _leakage(case: Evidence) -> Concern | None:
    design, targets, leaks = case.design, case.targets, np.nan_to_num(case.scores.leakage)
    if leaks.max(initial=0) <= _LEAKAGE:
        return None
    # A selected target is the likeliest to be reported, so it makes the best example.
    worst = int(np.lexsort((leaks, (leaks > _LEAKAGE) & case.stage.support[targets]))[-1])
    target, other = design.names_of(np.array([targets[worst], _leaking(design, targets[worst], case.scores.w[worst])]))
    example = f"{quoted(target)} would take up {leaks[worst]:.0%} of an effect of {quoted(other)} that the Lasso missed"
    return Concern(
        case.options.tuner.remedy(f"Test near-copies as a group, or name them in {option('controls')}"),
        example,
        f"For {int((leaks > _LEAKAGE).sum()):,} of {counted(len(targets), 'target')} the score stays strongly "
        f"correlated with an unselected column: {example}.",
    )


def _with_outliers(case: Evidence) -> Floats:
    """The residuals without those selected columns that a few rows carry and a sandwich doubts: they fit outliers."""
    design, fit, y, chosen = case.design, case.fit, case.model.response.values, case.stage.noise_columns.copy()
    members = np.flatnonzero(chosen)
    spiky = (_carriers(design.columns[members]) < _FEW_CARRIERS) & ~design.controls[members]
    if not spiky.any() or chosen.all():
        return fit.residual
    w = np.linalg.pinv(design.columns[members].T)
    errors = np.linalg.norm(w * fit.residual / np.maximum(1 - fit.leverage, 1 - FULL_LEVERAGE), axis=1)
    alone = (np.abs(w[:, fit.leverage > FULL_LEVERAGE]) > COLLINEAR * np.abs(w).max(axis=1)[:, None]).any(axis=1)
    chosen[members[spiky & (alone | (np.abs(w @ y) < _SURE * errors))]] = False
    return refit(design, y, chosen).residual


def _skewed_noise(case: Evidence) -> Concern | None:
    """A statistic has the noise's skewness times sum(w^3) / |w|^3, and its excess kurtosis times sum(w^4) / |w|^4."""
    sandwich = case.options.robust or case.design.clusters is not None
    if sandwich or case.options.model.is_binary or not len(case.targets) or not case.fit.residual.any():
        return None
    e, n = _with_outliers(case), case.design.n
    e = e / np.sqrt(np.mean(e**2))
    skewness, kurtosis = np.mean(e**3), np.mean(e**4) - 3
    if chdtrc(2, n * (skewness**2 / 6 + max(kurtosis, 0) ** 2 / 24)) > _NORMAL_LEVEL:
        return None
    w = case.scores.w
    squares = w * w
    total = squares.sum(axis=1)
    third, fourth = np.einsum("ij,ij->i", squares, w) / total**1.5, np.einsum("ij,ij->i", squares, squares) / total**2
    distortion = np.nan_to_num(
        np.maximum(np.abs(skewness * third), kurtosis * fourth / 2) * (1 / fourth < _FEW_ROWS * n)
    )
    if distortion.max() <= _DISTORTION:
        return None
    worst = distortion.argmax(0, keepdims=True)
    example = f"about {1 / fourth[worst[0]]:.0f} of {n:,} for {listed(case.design.names_of(case.targets[worst]))}"
    return Concern(
        f"Use {option('robust', True)}, or transform the response",
        "the residuals are skewed or heavy-tailed, and a few rows carry some estimates",
        f"The residuals are skewed or heavy-tailed (skewness {skewness:.1f}, excess kurtosis {kurtosis:.1f}), and "
        f"for {int((distortion > _DISTORTION).sum()):,} of {counted(len(w), 'target')} a few rows carry the score: "
        f"{example}. Their p-values can be far too small.",
    )


def _rare_columns(case: Evidence) -> Concern | None:
    if not case.options.model.is_binary:
        return None
    rare = _carriers(case.scores.w) < _FEW_CARRIERS
    if not rare.any() or case.stage.is_exact:
        return None
    names = case.design.names_of(case.targets[rare])
    return Concern(
        "Do not read those intervals as ruling out a large effect",
        f"fewer than {_FEW_CARRIERS} rows carry the estimate of {listed(names, 2)}",
        f"Fewer than {_FEW_CARRIERS} rows carry the estimate of {listed(names, 5)}, because a column is rare or the "
        "fit is nearly sure of most outcomes.",
    )


def _few_clusters(case: Evidence) -> Concern | None:
    count = case.influence.shape[1]
    if case.design.clusters is None or count >= _FEW_CLUSTERS:
        return None
    return Concern(
        "Treat the results with care, or get more clusters",
        f"there are only {count} clusters",
        f"There are only {count} clusters. With fewer than {_FEW_CLUSTERS}, intervals can be too narrow.",
    )


def _single_clusters(case: Evidence) -> Concern | None:
    lost = np.isnan(case.influence[:, 0]) & ~np.isnan(case.scores.w[:, 0])
    if not lost.any():
        return None
    names = case.design.names_of(case.targets[lost])
    return Concern(
        f"Leave {listed(names, 2)} out of {option('targets')}",
        "an effect that single clusters carry gets no estimate",
        f"Single clusters carry the effect of {listed(names, 5)}, so it cannot be told from their own noise.",
    )


def _of_the_tuning(case: Evidence) -> Checks:
    """On rows like those that the tuning saw."""
    design, response, stage, fit = case.design, case.model.response, case.stage, case.fit
    if stage.is_exact:
        return Checks()
    if stage.view is not None:
        view = stage.view if case.selected_here else Whitened.of(design, Clusters.of(design).variance_ratio(fit))
        design, response = view.design, replace(response, values=view.rows(response.values))
        fit = refit(design, response.values, stage.noise_columns)
    return case.options.tuner.check(design, response, stage, fit)


_SIGNS = (
    _large_support, _few_degrees_of_freedom, _unlike_sizes, _leakage, _skewed_noise, _rare_columns, _few_clusters,
    _single_clusters,
)  # fmt: skip


def diagnose(case: Evidence) -> Checks:
    own = _of_the_tuning(case)
    figures = replace(
        own.figures,
        support_load=case.stage.load(case.design),
        leakage=float(np.nan_to_num(case.scores.leakage).max(initial=0)),
        residual_df=case.fit.df,
    )
    return Checks(figures, (*case.model.concerns, *own.concerns, *filter(None, (sign(case) for sign in _SIGNS))))
