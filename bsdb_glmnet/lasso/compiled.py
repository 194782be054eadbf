"""The compiler settings that all kernels share, and their cache on disk. It uses only numba's public names."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, update_wrapper
from importlib import import_module
from pickle import UnpicklingError
from typing import Any, TypeVar, cast

import numba
from numba.extending import typeof_impl

from bsdb_glmnet.errors import SetupWarning, warn
from bsdb_glmnet.progress import tell_watcher
from bsdb_glmnet.threads import cached_property

Function = TypeVar("Function", bound=Callable[..., Any])

_TRIED = tuple(f"0.{minor}." for minor in range(60, 69))  # the versions of numba whose private names linking.py fits
# A full disk, another user's file, a file cut short, or an older release's, which names a class that has moved.
_CACHE_FAULTS = (OSError, EOFError, UnpicklingError, AttributeError, ModuleNotFoundError)
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"reassoc", "contract"},  # so that sums can use vector instructions; infinities keep their meaning
    "error_model": "numpy",
}


def _load_linking() -> Any:
    """The faster compiler, or None. Private names can change in any way, so any error means that it does not fit."""
    if numba.__version__.startswith(_TRIED):
        with suppress(Exception):
            return import_module("bsdb_glmnet.lasso.linking")
    return None


_linking = _load_linking()
_MISFITS = (_linking.CompileError,) if _linking else ()


@cache
def _warn_once() -> None:
    warn(
        "The compiled solver cannot be saved, so every new process spends some seconds on compiling it again. "
        "Set the environment variable NUMBA_CACHE_DIR to a writable folder.",
        SetupWarning,
    )


@cache
def _announce_once() -> None:
    tell_watcher("Compiling the solver for this machine. That takes some seconds, and later runs reuse it.")


def _first_cause(error: BaseException) -> BaseException:
    """A Ctrl-C during a kernel is met while numba builds its result, which adds a SystemError for each array in it."""
    return _first_cause(error.__cause__) if isinstance(error, SystemError) and error.__cause__ else error


class _Kernel:
    """While `links` holds, kernels compile through `linking.py`. After any failure there, all do so as usual."""

    links = _linking is not None

    def __init__(self, function: Callable[..., Any], counts_references: bool) -> None:
        update_wrapper(self, function)
        self._function = function
        if _Kernel.links:
            self._options = _OPTIONS | _linking.private_options(counts_references)
            try:
                self._linked = _linking.dispatcher(function, self._options, _CACHE_FAULTS, _warn_once)
            except Warning:  # which the user has made an error
                raise
            except Exception:
                _Kernel.links = False

    @property
    def dispatcher(self) -> Any:
        return self._linked if _Kernel.links else self._usual

    def __call__(self, *arguments: Any) -> Any:
        dispatcher = self.dispatcher
        try:
            return dispatcher(*arguments)
        except SystemError as error:
            cause = _first_cause(error)
        except _MISFITS:
            _Kernel.links = False
            return self(*arguments)
        except _CACHE_FAULTS:  # met before the kernel runs
            if dispatcher is self._unsaved or _Kernel.links:
                raise
            self._give_up_cache()
            return self(*arguments)
        raise cause  # out here, so that it does not become its own context

    @cached_property
    def _unsaved(self) -> Any:
        return numba.njit(**_OPTIONS)(self._function)

    @cached_property
    def _usual(self) -> Any:
        try:
            return numba.njit(**_OPTIONS, cache=True)(self._function)
        except RuntimeError:  # numba found no folder that it can write to
            _warn_once()
            return self._unsaved

    def _give_up_cache(self) -> None:
        with suppress(OSError):  # this empties it, so that the next process can save again
            numba.njit(**_OPTIONS, cache=True)(self._function).recompile()
        self._usual = self._unsaved
        _warn_once()

    @cached_property
    def _translation(self) -> Any:
        return _linking.linkable(self._function, self._options)

    def as_callee(self) -> Any:
        """Its type within another kernel, whose cache holds the code of both."""
        return self._translation if _Kernel.links else numba.typeof(self._unsaved)


@typeof_impl.register(_Kernel)
def _type_of_kernel(callee: _Kernel, _: Any) -> Any:
    """numba asks for this when it compiles a caller, which it does only if that is not in the cache."""
    _announce_once()
    return callee.as_callee()


def kernel(function: Function) -> Function:
    return cast(Function, _Kernel(function, counts_references=True))


def in_place(function: Function) -> Function:
    """A kernel that neither makes nor returns an array. It counts no references, which cost short loops a fifth."""
    return cast(Function, _Kernel(function, counts_references=False))
