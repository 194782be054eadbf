"""Signs of trouble in the columns: how many were selected, their sizes, and their correlations."""

import numpy as np

from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.data.working.design import Design
from bsdb_glmnet.inference.diagnostics import Concern
from bsdb_glmnet.inference.selection.first_stage import SUPPORT_LOAD
from bsdb_glmnet.inference.trouble.evidence import Evidence
from bsdb_glmnet.phrasing import counted, groups_command, listed, option, quoted

_LEAKAGE = 0.8
_COLUMN_SIZE = 2.0
_FEW_DF = 15  # below this a normal 95% interval covers under 93%, even if all else is right
_FEW_STUDENT_DF = 5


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
    if case.fit.df >= (_FEW_STUDENT_DF if student else _FEW_DF) or not case.model.estimates_noise or case.options.sigma:
        return None
    brief = f"the noise level rests on {case.fit.df} degrees of freedom"
    outcome = (
        "so intervals hold only if the noise is normal"
        if student
        else "too few for normal intervals, which will be too narrow"
    )
    known = f", or give {option('sigma')} if it is known" if case.options.takes("sigma") else ""
    return Concern(
        f"Get more rows{known}",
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
        case.options.tuner.remedy(f"Use {groups_command()} to find effects that near-copies hide"),
        example,
        f"For {int((leaks > _LEAKAGE).sum()):,} of {counted(len(targets), 'target')} the score stays strongly "
        f"correlated with an unselected column: {example}.",
    )


SIGNS = (_large_support, _few_degrees_of_freedom, _unlike_sizes, _leakage)
