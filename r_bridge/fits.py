"""Results as the plain lists that R stores, and back."""

from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet.data.terms import Terms
from bsdb_glmnet.inference.diagnostics import Dispute
from bsdb_glmnet.inference.joint import Joint
from bsdb_glmnet.report.export import facts
from bsdb_glmnet.report.result import BSDBResult

FORMAT_VERSION = 2  # of a fit in R, which users keep with saveRDS; see docs/r.md


def _diagnostics(fit: BSDBResult) -> dict[str, Any]:
    """`unconfirmed` has the columns of a data frame."""
    disputes = fit.diagnostics.unconfirmed
    columns = {each.name: np.array([getattr(one, each.name) for one in disputes]) for each in fields(Dispute)[1:]}
    return vars(fit.diagnostics) | {"unconfirmed": {"term": tuple(one.term for one in disputes), **columns}}


def fit_for_r(fit: BSDBResult) -> dict[str, Any]:
    joint, about = fit._joint, fit._description
    return {
        "format_version": FORMAT_VERSION,
        "coefficients": fit.params,
        "std_error": fit.bse,
        "statistic": fit.tvalues,
        "p_value": fit.pvalues,
        "df": fit.df,
        **facts(fit),
        "diagnostics": _diagnostics(fit),
        "support": tuple(fit.support),
        "bootstrap_support": tuple(fit.bootstrap_support),
        "reference_levels": pd.Series(fit.reference_levels, dtype=object),
        **{name: getattr(fit, name) for name in ("lasso_params", "lasso_intercept", "lam_node", "bootstrap_bias")},
        "scores": fit._scores.T,
        "description": {"title": about.title, "notes": tuple(about.notes), "cautions": tuple(about.cautions)},
        "joint": {
            "terms": tuple(joint.terms.names),
            "sources": tuple(joint.terms.sources),
            "origin": joint.terms.origin,
            "targets": joint.targets,
            "influence": joint.influence.T,
            "replicates": joint.replicates,
        },
    }


def joint_from_r(stored: dict[str, Any]) -> Joint:
    """From a fit's `joint` list, with its `estimate` and a `seed`."""
    terms = Terms(pd.Index(stored["terms"]), pd.Index(stored["sources"]), stored["origin"])
    influence, seed = np.ascontiguousarray(stored["influence"].T), int(stored["seed"][0])
    return Joint(
        terms,
        stored["targets"],
        stored["estimate"],
        influence,
        seed,
        stored.get("replicates"),
        stored.get("df", np.inf),
    )
