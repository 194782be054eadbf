"""Results as the plain lists that R stores, and back."""

from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd
from bsdb_glmnet.r_bridge.genotypes import map_for_r

from bsdb_glmnet.arrays import Ints
from bsdb_glmnet.data.coding.encoding import Encoding, Part
from bsdb_glmnet.data.coding.terms import Terms
from bsdb_glmnet.diagnostics import Dispute
from bsdb_glmnet.report.export import facts
from bsdb_glmnet.report.joint import Joint
from bsdb_glmnet.report.result import PER_SD_NOTE, BSDBResult

FORMAT_VERSION = 3  # of a fit in R, which users keep with saveRDS; see docs/upgrading.md


def _diagnostics(fit: BSDBResult) -> dict[str, Any]:
    """`unconfirmed` has the columns of a data frame."""
    disputes = fit.diagnostics.unconfirmed
    columns = {each.name: np.array([getattr(one, each.name) for one in disputes]) for each in fields(Dispute)[1:]}
    return vars(fit.diagnostics) | {"unconfirmed": {"term": tuple(one.term for one in disputes), **columns}}


def _encoding_for_r(encoding: Encoding) -> dict[str, Any]:
    """For `bsdb/R/predict.R`. Places count from 1, and a run is its first and its last."""

    def run(places: range) -> Ints:
        return np.array([places.start + 1, places.stop])

    def part(each: Part) -> dict[str, Any]:
        return {"columns": run(each.columns), "indicated": each.indicated, "contrasts": each.contrasts}

    return {
        "columns": tuple(encoding.columns),
        "categorical": np.array(list(encoding.levels), dtype=int) + 1,
        "levels": [pd.Series(levels) for levels in encoding.levels.values()],
        "means": encoding.filling and encoding.filling.means,
        "blocks": [
            {"terms": run(block.terms), "parts": list(map(part, block.parts)), "kept": block.kept}
            for block in encoding.blocks
        ],
    }


def fit_for_r(fit: BSDBResult) -> dict[str, Any]:
    synonyms = fit._joint.terms.synonyms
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
        "fitted.values": fit.fittedvalues,
        "residuals": fit.resid,
        "kind_of_residuals": next(iter(fit._residuals)),
        "other_residuals": dict(list(fit._residuals.items())[1:]),
        "cooks_distance": fit.cooks_distance,
        "hazards": fit._hazards,
        "deviations": fit._deviations,
        "sparse": fit._sparse,
        "markers": map_for_r(fit._alleles),
        "has_offset": fit._options.is_set("offset"),
        "linear.predictors": fit.predict(which="linear"),
        "link": fit._options.chosen_family.link,
        "encoding": _encoding_for_r(fit._terms.encoding) | {"intercept": fit._options.intercept},
        "description": {
            "title": about.title,
            "notes": tuple(about.notes),
            "cautions": tuple(about.cautions),
            "ratios": fit._ratios_note,
            "per_sd": PER_SD_NOTE,
            "why_no_draws": fit._options.chosen_family.refused.get("bootstrap"),
            "ratio": fit._options.chosen_family.ratio,
        },
        "joint": {
            "terms": tuple(joint.terms.names),
            "sources": tuple(joint.terms.sources),
            "origin": joint.terms.origin,
            "slots": joint.terms.slots,
            "synonyms": {
                "names": tuple(synonyms),
                "starts": np.array([run.start for run in synonyms.values()], dtype=int),
                "stops": np.array([run.stop for run in synonyms.values()], dtype=int),
            },
            "targets": joint.targets,
            "influence": joint.influence.T,
            "replicates": joint.replicates,
        },
    }


def joint_from_r(stored: dict[str, Any]) -> Joint:
    """From a fit's `joint` list, with its `estimate` and a `seed`."""
    given = stored.get("synonyms", {"names": (), "starts": (), "stops": ()})  # the first release stored none
    synonyms = dict(zip(given["names"], map(range, given["starts"], given["stops"]), strict=True))
    names, sources = pd.Index(stored["terms"]), pd.Index(stored["sources"])
    terms = Terms(names, sources, stored["origin"], synonyms=synonyms, slots=stored.get("slots"))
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
