"""What R may ask of Python, and how R's arguments become Python's."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from bsdb_glmnet.r_bridge.fits import fit_for_r, joint_from_r
from bsdb_glmnet.r_bridge.genotypes import genotypes_for_r
from bsdb_glmnet.r_bridge.groups import groups_for_r, many_groups_for_r
from bsdb_glmnet.r_bridge.hdi_operations import HDI_OPERATIONS
from bsdb_glmnet.r_bridge.tables import predictors_from_r, responses_from_r

import bsdb_glmnet
from bsdb_glmnet.data.sampling import BY_ROW
from bsdb_glmnet.families import takes_strata

_SELECTIONS = ("targets", "controls", "terms")
_WHOLE_NUMBERS = ("bootstrap", "n_jobs", "seed", "s", "weak", "n", "p", "replications")
_VECTORS = ("a", "beta", "foldid", "node_foldid", "labels", "combinations")


def _whole(value: Any) -> Any:
    """R's 3 is a double."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _argument(name: str, value: Any) -> Any:
    if name in ("y", "Y") and value is not None:
        return responses_from_r(value)
    if name in BY_ROW and value is not None:
        return (
            value[0] if isinstance(value, np.ndarray) and value.shape == (1,) and isinstance(value[0], str) else value
        )
    if isinstance(value, dict) and ".values" in value:  # a matrix with its names
        rows = (
            pd.RangeIndex(1, len(value[".values"]) + 1).map("combination{}".format) if name == "combinations" else None
        )
        return pd.DataFrame(value[".values"], rows if value["rows"] is None else value["rows"], value["columns"])
    if not isinstance(value, np.ndarray | pd.Series) or value.ndim > 1 or name in _VECTORS:
        return value
    if name in _SELECTIONS:
        return [_whole(item) for item in value.tolist()]
    if len(value) != 1:
        return value if name in ("lam_node", "betainit") else value.tolist()
    return _whole(value.tolist()[0]) if name in _WHOLE_NUMBERS else value.tolist()[0]


def _scaled_lasso(**arguments: Any) -> dict[str, Any]:
    fit = bsdb_glmnet.scaled_lasso(**arguments)
    return vars(fit) | {"support": tuple(fit.support)}


def _example(name: str) -> dict[str, Any]:
    X, y = bsdb_glmnet.load_example(name)
    return {"x": X, "y": y.to_numpy()}


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "bsdb": lambda **arguments: fit_for_r(bsdb_glmnet.bsdb(**arguments)),
    "bsdb_many": lambda **arguments: [fit_for_r(fit) for fit in bsdb_glmnet.bsdb_many(**arguments)],
    "find_groups": groups_for_r,
    "find_groups_many": many_groups_for_r,
    "scaled_lasso": _scaled_lasso,
    **HDI_OPERATIONS,
    "simulate_design": lambda **arguments: bsdb_glmnet.simulate_design(**arguments),
    "check_coverage": lambda **arguments: bsdb_glmnet.check_coverage(**arguments),
    "load_example": _example,
    "limits": lambda joint, **options: np.column_stack(joint_from_r(joint).limits(**options)),
    "adjusted": lambda joint, **options: joint_from_r(joint).adjusted(**options),
    "contrast": lambda joint, **options: joint_from_r(joint).contrast(**options),
    "group_test": lambda joint, **options: joint_from_r(joint).group_test(**options),
    "takes_strata": takes_strata,
    "read_genotypes": genotypes_for_r,
    "genotypes_table": lambda X: X.to_frame().iloc[:, X.covariates.shape[1] :].to_numpy(float),
    "complete_samples": lambda X: X._table().cells.complete() * 1.0,
    "marker_kinship": lambda X: X.kinship().to_numpy(),
}


def perform(operation: str, arguments: dict[str, Any]) -> Any:
    given = {name: _argument(name, value) for name, value in arguments.items() if name != "X" or value is None}
    if arguments.get("X") is not None:
        names_a_column = any(given.get(name) is not None and np.size(given[name]) <= 2 for name in BY_ROW)
        given["X"] = predictors_from_r(arguments["X"], names_a_column)
    return _OPERATIONS[operation](**given)
