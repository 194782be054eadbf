"""The compiler settings that all kernels share, and their cache on disk."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property, partial, update_wrapper
from pickle import UnpicklingError
from typing import Any, TypeVar, cast

from numba import njit, typeof
from numba.core.caching import FunctionCache
from numba.core.compiler import Compiler

from bsdb_glmnet.errors import SetupWarning, warn
from bsdb_glmnet.progress import tell_watcher

Function = TypeVar("Function", bound=Callable[..., Any])

_CACHE_FAULTS = (OSError, EOFError, UnpicklingError)  # a full disk, another user's file, a file cut short
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"reassoc", "contract"},  # so that sums can use vector instructions; infinities keep their meaning
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "no_rewrites": True,  # they only fuse expressions of whole arrays, which no inner loop has
}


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


@contextmanager
def _without_collection() -> Iterator[None]:
    """The compiler makes millions of objects that stay in use, and searching them for garbage adds a tenth."""
    if not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def _first_cause(error: BaseException) -> BaseException:
    """A Ctrl-C during a kernel is met while numba builds its result, which adds a SystemError for each array in it."""
    return _first_cause(error.__cause__) if isinstance(error, SystemError) and error.__cause__ else error


def _pipeline(*arguments: Any) -> Any:
    if not _Kernel.links:
        return Compiler(*arguments)
    from bsdb_glmnet.lasso.pipeline import PlainLoops

    return PlainLoops(*arguments)


class _OptionalCache(FunctionCache):
    """A kernel works without its cache, so a fault in the cache must not end the fit."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except _CACHE_FAULTS:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except _CACHE_FAULTS:
            _warn_once()


class _Kernel:
    """Python calls numba's usual function, and other kernels link a translation of it, which compiles much sooner.

    After any failure to compile that way, they too call the usual function.
    """

    links = True

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        update_wrapper(self, function)
        self._function, self._options = function, _OPTIONS | options
        self.dispatcher = self._new_dispatcher()

    def __call__(self, *arguments: Any) -> Any:
        try:
            return self.dispatcher(*arguments)
        except SystemError as error:
            cause = _first_cause(error)
        raise cause  # out here, so that it does not become its own context

    def _new_dispatcher(self) -> Any:
        dispatcher: Any = njit(**self._options, pipeline_class=cast(Any, _pipeline))(self._function)
        dispatcher.compile = partial(self._compile, dispatcher, _Kernel.links)
        try:
            dispatcher._cache = _OptionalCache(self._function)  # what cache=True does, with numba's own class
        except RuntimeError:  # numba found no folder that it can write to
            _warn_once()
        return dispatcher

    def _compile(self, dispatcher: Any, may_link: bool, signature: Any) -> Any:
        try:
            with _without_collection():
                return type(dispatcher).compile(dispatcher, signature)
        except Exception:
            if not may_link:
                raise
        _Kernel.links = False
        self.dispatcher = self._new_dispatcher()  # the old one remembers its failure
        return self.dispatcher.compile(signature)

    @cached_property
    def _translation(self) -> Any:
        from bsdb_glmnet.lasso.linking import linkable

        return linkable(self._function, self._options)

    @property
    def _numba_type_(self) -> Any:
        """numba asks for this when it compiles a caller, which it does only if that is not in the cache."""
        _announce_once()
        return self._translation if _Kernel.links else typeof(self.dispatcher)


def kernel(function: Function) -> Function:
    return cast(Function, _Kernel(function, _nrt=True))


def in_place(function: Function) -> Function:
    """A kernel that neither makes nor returns an array. It counts no references, which cost short loops a fifth."""
    return cast(Function, _Kernel(function, _nrt=False))
