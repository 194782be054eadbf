"""Signs, under any tuning, that a fit's intervals cover less often than they claim."""

from dataclasses import replace

import numpy as np

from bsdb_glmnet.arrays import Floats, Ints
from bsdb_glmnet.data.design import Design, Response
from bsdb_glmnet.inference.diagnostics import SUPPORT_LOAD, Diagnostics, support_load
from bsdb_glmnet.inference.first_stage import FirstStage
from bsdb_glmnet.inference.nodewise import Scores
from bsdb_glmnet.inference.noise import Refit
from bsdb_glmnet.inference.options import Options
from bsdb_glmnet.phrasing import counted, listed, option

_LEAKAGE = 0.8
_COLUMN_SIZE = 2.0
_FEW_DF = 15  # below this a normal 95% interval covers under 93%, even if all else is right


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
    tuning = options.tuner
    own = tuning.check(design, response, stage, fit)
    messages = list(own.messages)

    selected, load = int((stage.noise_columns & ~design.controls).sum()), support_load(design, stage.noise_columns)
    if load > SUPPORT_LOAD:
        remedy = tuning.remedy("Treat the results as exploratory, or get more rows.")
        messages.append(
            f"The support is large for the sample: {counted(selected, 'column')} selected from "
            f"{counted(design.n, 'row')}, so intervals may be too narrow. {remedy}"
        )
    if fit.df < _FEW_DF and options.sigma is None:
        messages.append(
            f"The noise level rests on {fit.df} degrees of freedom, too few for normal intervals, which will be too "
            f"narrow. Get more rows, or give {option('sigma')} if it is known."
        )

    size = 1.0 if options.standardize else float(np.median(design.sizes))
    tuned = tuning.lam is None or (options.lam_node is None and options.precision is None)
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
        remedy = tuning.remedy(f"Name such columns in {option('controls')}, or test them as a group.")
        messages.append(
            f"For {int((leaks > _LEAKAGE).sum()):,} of {counted(len(targets), 'target')} the score stays strongly "
            f"correlated with an unselected column: {listed([target])} would take up {leaks[worst]:.0%} of "
            f"an effect of {listed([other])} that the Lasso missed. {remedy}"
        )
    return replace(
        own, support_load=load, leakage=float(leaks.max(initial=0)), residual_df=fit.df, messages=tuple(messages)
    )
