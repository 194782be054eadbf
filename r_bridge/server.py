"""R's requests and their replies. Both ways in end at `respond`."""

import re
import warnings
from typing import Any

from bsdb_glmnet.r_bridge.operations import perform
from bsdb_glmnet.r_bridge.wire import pack, unpack

import bsdb_glmnet
from bsdb_glmnet.errors import BSDBError, BSDBWarning, SetupError
from bsdb_glmnet.phrasing import speaking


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
    return perform(request["operation"][0], request["arguments"])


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
