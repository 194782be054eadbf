"""The signs of trouble that bear on the groups' error rate."""

import numpy as np

from bsdb_glmnet.groups.study import Study
from bsdb_glmnet.groups.walk import Finding
from bsdb_glmnet.inference.linear_model import Inferred
from bsdb_glmnet.inference.options import Options
from bsdb_glmnet.inference.scores.maker import Scores
from bsdb_glmnet.inference.trouble import SIGNS_IN_THE_DATA
from bsdb_glmnet.inference.trouble.evidence import Evidence


def cautions(study: Study, found: list[Finding], options: Options) -> tuple[str, ...]:
    """Those of an ordinary fit about its rows and its gaps, for the scores of the groups that were `found`."""
    if not found:
        return ()
    model, zeros = study.model, np.zeros(len(found))
    leads, w = np.array([each.column for each in found]), np.array([each.score for each in found])
    noise = model.noise(options.robust)
    influence, df = noise.errors(w)
    estimates = Inferred(w @ model.response.values / model.design.n, np.nan_to_num(influence), df)
    case = Evidence(model, leads, noise, Scores(w, zeros, zeros, {}), estimates, options, selected_here=True)
    concerns = [*model.concerns, *filter(None, (sign(case) for sign in SIGNS_IN_THE_DATA))]
    return tuple(
        f"The chance of a false group may exceed {study.alpha:g}: {each.brief}. {each.remedy}." for each in concerns
    )
