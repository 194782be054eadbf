"""What R may ask of Python. Both ways in end at `respond`."""

import re
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from bsdb_glmnet.r_bridge.fits import fit_for_r, joint_from_r
from bsdb_glmnet.r_bridge.tables import frame_from_r
from bsdb_glmnet.r_bridge.wire import pack, unpack

import bsdb_glmnet
from bsdb_glmnet.data.memory import require_room_for_table
from bsdb_glmnet.errors import BSDBError, BSDBWarning, SetupError
from bsdb_glmnet.hdi.read import from_fields
from bsdb_glmnet.phrasing import speaking

_TABLES = ("X", "y", "Y")
_SELECTIONS = ("targets", "controls", "terms")
_WHOLE_NUMBERS = ("bootstrap", "n_jobs", "seed", "s", "weak", "n", "p", "replications", "rows", "columns")
_VECTORS = ("a", "beta", "foldid", "node_foldid", "labels")


def _whole(value: Any) -> Any:
    """R's 3 is a double."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _argument(name: str, value: Any) -> Any:
    if name in _TABLES and value is not None:
        return frame_from_r(value)
    if name == "precision" and isinstance(value, dict):
        return pd.DataFrame(value["values"], value["rows"], value["columns"])
    if not isinstance(value, np.ndarray | pd.Series) or value.ndim > 1 or name in _VECTORS:
        return value
    if name in _SELECTIONS:
        return [_whole(item) for item in value.tolist()]
    if len(value) != 1:
        return value if name in ("lam_node", "betainit") else value.tolist()
    return _whole(value.tolist()[0]) if name in _WHOLE_NUMBERS else value.tolist()[0]


def _lasso_proj(**arguments: Any) -> dict[str, Any]:
    fit = bsdb_glmnet.lasso_proj(**arguments)
    parts = {"pval.corr": fit.to_frame()["p_adjusted"].to_numpy(), "sds": fit.sds.to_numpy(), "Z": fit.Z.to_numpy()}
    return fit_for_r(fit) | {"hdi": parts}


def _scaled_lasso(**arguments: Any) -> dict[str, Any]:
    fit = bsdb_glmnet.scaled_lasso(**arguments)
    return vars(fit) | {"support": tuple(fit.support)}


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


def _example(name: str) -> dict[str, Any]:
    X, y = bsdb_glmnet.load_example(name)
    return {"x": X, "y": y.to_numpy()}


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "bsdb": lambda **arguments: fit_for_r(bsdb_glmnet.bsdb(**arguments)),
    "bsdb_many": lambda **arguments: [fit_for_r(fit) for fit in bsdb_glmnet.bsdb_many(**arguments)],
    "scaled_lasso": _scaled_lasso,
    "lasso_proj": _lasso_proj,
    "read_hdi": _read_hdi,
    "compare": _compare,
    "simulate_design": lambda **arguments: bsdb_glmnet.simulate_design(**arguments),
    "check_coverage": lambda **arguments: bsdb_glmnet.check_coverage(**arguments),
    "load_example": _example,
    "limits": lambda joint, **options: np.column_stack(joint_from_r(joint).limits(**options)),
    "adjusted": lambda joint, **options: joint_from_r(joint).adjusted(**options),
    "contrast": lambda joint, **options: joint_from_r(joint).contrast(**options),
    "group_test": lambda joint, **options: joint_from_r(joint).group_test(**options),
    "require_room": require_room_for_table,
}


def _condition(problem: BaseException) -> dict[str, Any]:
    """InputError has the R classes bsdb_input_error and bsdb_error."""
    ours = [
        kind.__name__.removeprefix("BSDB")
        for kind in type(problem).__mro__
        if issubclass(kind, BSDBError | BSDBWarning)
    ]
    if not ours:
        kind = "warning" if isinstance(problem, Warning) else "error"
        return {"message": f"Python reported {type(problem).__name__}: {problem}", "class": (f"bsdb_{kind}",)}
    return {"message": str(problem), "class": tuple("bsdb" + re.sub("([A-Z])", r"_\1", name).lower() for name in ours)}


def _perform(request: dict[str, Any]) -> Any:
    if (version := request["version"][0]) != bsdb_glmnet.__version__:
        raise SetupError(
            f"The R package is version {version}, but Python's bsdb-glmnet is {bsdb_glmnet.__version__}. "
            "In a shell, run: bsdb install-r"
        )
    arguments = {name: _argument(name, value) for name, value in request["arguments"].items()}
    return _OPERATIONS[request["operation"][0]](**arguments)


def respond(request: bytes | bytearray | memoryview) -> bytearray:
    """Never raises: errors and warnings travel in the reply, and R signals them as its own conditions."""
    reply: dict[str, Any] = {}
    with warnings.catch_warnings(record=True) as caught, speaking("r"):
        warnings.simplefilter("always", BSDBWarning)
        try:
            reply["value"] = _perform(unpack(request))
        except KeyboardInterrupt:
            reply["error"] = _condition(BSDBError("Interrupted."))
        except Exception as error:
            reply["error"] = _condition(error)
    return pack(reply | {"warnings": [_condition(warning.message) for warning in caught]})  # type: ignore[arg-type]
