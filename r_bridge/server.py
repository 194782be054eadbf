"""R's requests and their replies. Both ways in end at `respond`."""

import re
import sys
import threading
import time
import warnings
from contextlib import suppress
from typing import Any

from bsdb_glmnet.r_bridge.wire import pack, unpack

import bsdb_glmnet
from bsdb_glmnet.errors import BSDBError, BSDBWarning, SetupError
from bsdb_glmnet.phrasing import speaking
from bsdb_glmnet.threads import Helper

_PATIENCE = 10  # seconds to wait for the workers after an interrupt
_R_JUMPED = "(Unknown exception occurred)"  # older reticulate's words if Ctrl-C comes while Python has called into R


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
    # Imported here, so that what it warns of and an interrupt of its seconds reach R like any other.
    from bsdb_glmnet.r_bridge.operations import perform

    return perform(request["operation"][0], request["arguments"])


def _outcome(request: bytes | bytearray | memoryview) -> dict[str, Any]:
    try:
        return {"value": _perform(unpack(request))}
    except Exception as error:
        if isinstance(error, RuntimeError) and str(error) == _R_JUMPED:
            raise KeyboardInterrupt from None
        return {"error": _condition(error)}


def _await_workers(others: list[threading.Thread]) -> None:
    """They hold BLAS, which may be R's too, at one thread until their tasks end, and R may exit under them."""
    deadline = time.monotonic() + _PATIENCE
    with suppress(KeyboardInterrupt):
        for thread in threading.enumerate():
            if isinstance(thread, Helper) and thread not in others:
                thread.join(max(deadline - time.monotonic(), 0))


def respond(request: bytes | bytearray | memoryview) -> bytearray:
    """Never raises: errors and warnings travel in the reply, and R signals them as its own conditions.

    An empty reply means that the user interrupted.
    """
    threads = threading.enumerate()
    with warnings.catch_warnings(record=True) as caught, speaking("r"):
        warnings.simplefilter("always", BSDBWarning)
        with suppress(KeyboardInterrupt):
            reply = _outcome(request)
            return pack(reply | {"warnings": [_condition(each.message) for each in caught]})  # type: ignore[arg-type]
        _await_workers(threads)
    return bytearray()


def respond_without_import_hooks(request: bytes | bytearray | memoryview) -> bytearray:
    """reticulate calls R after each import. If R meets a Ctrl-C there, it unwinds Python's stack, and crashes later.

    Its public option turns those hooks off only before Python starts, and then for the user's own imports too. But
    they wait while its private count of nested imports is above zero. R comes here only with a version that was tried.
    """
    loader: Any = sys.modules.get("rpytools.loader")
    if not hasattr(loader, "_recursion_depth"):
        return respond(request)
    loader._recursion_depth += 1
    try:
        return respond(request)
    finally:
        loader._recursion_depth -= 1
