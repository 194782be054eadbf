"""The decorators that compile the kernels. Their cache saves time, so no fault of it may stop a fit."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pickle import UnpicklingError
from typing import Any, TypeVar

from numba import njit
from numba.core.caching import FunctionCache

from bsdb_glmnet.errors import SetupWarning, warn

Function = TypeVar("Function", bound=Callable[..., Any])

_CACHE_FAULTS = (OSError, EOFError, UnpicklingError)  # a full disk, another user's file, a file cut short


@cache
def _warn_once() -> None:
    warn(
        "Compiled code cannot be saved, because its folder is read-only or full. Results are the same, but each new "
        "process spends some seconds compiling. Set the environment variable NUMBA_CACHE_DIR to a writable folder.",
        SetupWarning,
    )


class _OptionalCache(FunctionCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except _CACHE_FAULTS:
            with suppress(OSError):
                self.flush()  # an empty index, which the new compilation can be added to
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except _CACHE_FAULTS:
            _warn_once()


def _compile(function: Function, **options: Any) -> Function:
    """Reordered sums let the loops use vector instructions; infinities keep their meaning."""
    compiled: Any = njit(nogil=True, fastmath={"reassoc", "contract"}, error_model="numpy", **options)(function)
    try:
        compiled._cache = _OptionalCache(function)  # what cache=True does, with numba's own class
    except RuntimeError:  # numba found no folder that it can write to
        _warn_once()
    return compiled


def kernel(function: Function) -> Function:
    return _compile(function)


def in_place(function: Function) -> Function:
    """A kernel that neither makes nor returns an array. It counts no references, which cost short loops a fifth."""
    return _compile(function, _nrt=False)
