"""What R may ask about hdi's methods."""

from collections.abc import Callable
from typing import Any

from bsdb_glmnet.r_bridge.fits import fit_for_r

import bsdb_glmnet
from bsdb_glmnet.hdi.read import from_fields


def _lasso_proj(**arguments: Any) -> dict[str, Any]:
    fit = bsdb_glmnet.lasso_proj(**arguments)
    parts = {"pval.corr": fit.to_frame()["p_adjusted"].to_numpy(), "sds": fit.sds.to_numpy(), "Z": fit.Z.to_numpy()}
    return fit_for_r(fit) | {"hdi": parts}


def _read_hdi(source: Any) -> dict[str, Any]:
    fit = from_fields(source, "The object") if isinstance(source, dict) else bsdb_glmnet.read_hdi(source)
    return {
        "bhat": fit.params, "se": fit.bse, "pval": fit.pvalues, "pval.corr": fit.pvalues_adjusted,
        "betahat": fit.lasso_params, "sigmahat": fit.sigma, "sds": fit.sds, "standardize": fit.standardize,
        "Z": None if fit.Z is None else fit.Z.to_numpy(),
    }  # fmt: skip


def _compare(first: dict[str, Any], second: dict[str, Any], **options: Any) -> dict[str, Any]:
    result = bsdb_glmnet.compare(from_fields(first, "a"), from_fields(second, "b"), **options)
    names = {name: tuple(getattr(result, name)) for name in ("labels", "disagreements", "unmatched")}
    return {"table": result.table.reset_index(), **names, "text": str(result)}


HDI_OPERATIONS: dict[str, Callable[..., Any]] = {
    "lasso_proj": _lasso_proj,
    "read_hdi": _read_hdi,
    "compare": _compare,
}
