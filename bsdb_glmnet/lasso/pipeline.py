"""numba's compiler, less the work that plain loops over arrays do not need, which is a fifth of a first run.

This needs numba's private classes. Where they do not fit, `compiled.py` does without this file.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba import types
from numba.core import typed_passes, untyped_passes
from numba.core.compiler import CompilerBase
from numba.core.compiler_machinery import PassManager

_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    typed_passes.NopythonTypeInference,
    typed_passes.IRLegalization,
    typed_passes.AnnotateTypes,
    typed_passes.NativeLowering,
    typed_passes.NoPythonBackend,
)


@contextmanager
def _remembering_signatures() -> Iterator[None]:
    """numba finds a call's signature afresh at each use, by trying all its rules for that function or operator.

    Its lock on the compiler keeps other threads from meeting this change.
    """
    functions: Any = types.Function
    if "get_call_type" in vars(functions):  # a caller's compilation has made the change
        yield
        return
    resolve, known = functions.get_call_type, {}

    def recall(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        if (call := (function, tuple(arguments), *dict(keywords).items())) not in known:
            known[call] = resolve(function, context, arguments, keywords)
        return known[call]

    functions.get_call_type = recall
    try:
        yield
    finally:
        del functions.get_call_type


class PlainLoops(CompilerBase):
    """For functions without closures, `with` or `raise`. A variable has one type throughout: the widest given to it."""

    def define_pipelines(self) -> list[Any]:
        manager = PassManager("plain loops")
        for each in _PASSES:
            manager.add_pass(each)
        manager.finalize()
        return [manager]

    def compile_extra(self, func: Any) -> Any:
        with _remembering_signatures():
            return super().compile_extra(func)
