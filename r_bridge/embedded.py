"""R inside this process, through rpy2."""

import ctypes
import os
import signal
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from importlib import metadata, util
from pathlib import Path
from typing import Any

import numpy as np
from bsdb_glmnet.r_bridge.install import private_library
from bsdb_glmnet.r_bridge.process import ask

from bsdb_glmnet.errors import SetupError

# What R's own launcher sets before R starts.
_LAUNCHER_VARIABLES = ("R_HOME", "R_SHARE_DIR", "R_INCLUDE_DIR", "R_DOC_DIR")

_LOAD = "function(library) invisible(loadNamespace('bsdb', lib.loc = c(library, .libPaths())))"
# Autoloads work without library(bsdb), yet leave the order of masking to a script that does call it.
_REGISTER = """function(library, respond) {
  options(bsdb.respond = respond)
  .libPaths(c(.libPaths(), library))
  for (name in getNamespaceExports('bsdb')) autoload(name, 'bsdb')
}"""


def rpy2_requirement(r_version: str | None = None) -> str:
    """The rpy2 releases that fit an R, by default the installed one. The 3.6 line needs R 4.5."""
    r_version = r_version or ask("format(getRversion())")[0]
    return "rpy2>=3.6,<3.7" if tuple(map(int, r_version.split(".")[:2])) >= (4, 5) else "rpy2==3.5.17"


@cache
def _rinterface() -> tuple[Any, str]:
    """rpy2's low-level interface, not yet started, and R's version."""
    quoted_names = ", ".join(f"'{name}'" for name in _LAUNCHER_VARIABLES)
    version, *values = ask(f"c(format(getRversion()), Sys.getenv(c({quoted_names})))")
    os.environ.update({name: value for name, value in zip(_LAUNCHER_VARIABLES, values, strict=True) if value})
    command = f"{sys.executable} -m pip install '{rpy2_requirement(version)}'"
    if util.find_spec("rpy2") is None:
        raise SetupError(f"This needs rpy2, which is not installed. Run: {command}")
    try:
        import rpy2.rinterface
    except Exception as error:  # a binary mismatch surfaces as any of several kinds
        installed = next((found.version for found in metadata.distributions(name="rpy2")), "")
        raise SetupError(f"rpy2 {installed} does not fit R {version} ({error}). Run: {command}") from error
    return rpy2.rinterface, version


def _initialise(r: Any) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Environment variable")  # rpy2 reports each one that R sets
        r.initr()


@cache
def _with_package() -> tuple[Any, str]:
    """Running R with our package's namespace loaded, and the library that holds it."""
    r, version = _rinterface()
    if not r.embedded.isinitialized():
        _initialise(r)
    library = str(private_library(version, Path(r.evalr("tempdir()")[0])))
    r.evalr(_LOAD)(library)
    return r, library


def _raw(r: Any, content: bytearray) -> Any:
    vector = r.baseenv["raw"](len(content))
    if content:
        np.asarray(vector)[:] = np.frombuffer(content, np.uint8)
    return vector


def _bytes(vector: Any) -> bytes:
    return np.asarray(vector).tobytes()


def _swap_interrupt_handler(handler: int | None) -> int | None:
    """Install a C function as the handler, and return the one before. `signal` knows only Python's handlers."""
    prototype = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)
    return prototype(("PyOS_setsig", ctypes.pythonapi))(signal.SIGINT, handler)


@contextmanager
def _interrupts_to_python() -> Iterator[None]:
    """Each language's handler only sets a flag, so Ctrl-C must go to the one that is running."""
    of_r = _swap_interrupt_handler(signal.SIG_IGN)
    try:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        yield
    finally:
        _swap_interrupt_handler(of_r)


@cache
def _responder(r_is_host: bool) -> Any:
    """Cached, because R holds only a pointer to it."""
    r, _ = _with_package()

    def respond(request: Any) -> Any:
        try:
            with _interrupts_to_python() if r_is_host else nullcontext():
                from bsdb_glmnet.r_bridge.server import respond

                reply = respond(_bytes(request))
        except KeyboardInterrupt:
            reply = bytearray()
        return _raw(r, reply)

    return r.rternalize(respond)


def _register(r_is_host: bool) -> None:
    r, library = _with_package()
    r.evalr(_REGISTER)(library, _responder(r_is_host))


def register_r() -> None:
    """Make the R package bsdb available in rpy2's R, served by this process. It also serves `%%R` cells."""
    _register(r_is_host=False)


def run_script(script: str, arguments: list[str]) -> None:
    """Hand this process to R's own main loop, as Rscript does. R ends the process.

    rpy2's start-up would divert R's console and refuses non-ASCII arguments, so R is started here
    and rpy2 is told that it already runs.
    """
    if sys.platform == "win32":  # R reads --file there in its front end, and not in the library
        raise SetupError(
            "`bsdb rscript` does not work on Windows. Run `bsdb install-r` once, and then run the script with Rscript."
        )
    r, _ = _rinterface()
    library, ffi = r.openrlib.rlib, r.openrlib.ffi
    words = ["R", "--no-echo", "--no-restore", f"--file={script}", *(["--args", *arguments] if arguments else [])]
    argv = [ffi.new("char[]", os.fsencode(word)) for word in words]
    library.Rf_initialize_R(len(argv), argv)
    library.setup_Rmainloop()
    of_r = _swap_interrupt_handler(signal.SIG_DFL)  # rpy2's start-up would replace it
    os.environ["R_SESSION_INITIALIZED"] = f"PID={os.getpid()}"
    _initialise(r)
    _register(r_is_host=True)
    _swap_interrupt_handler(of_r)
    library.run_Rmainloop()


def hdi_fields(fit: Any) -> Any:
    """The fields of an hdi fit that lives in rpy2's R."""
    from bsdb_glmnet.r_bridge.wire import unpack

    r, _ = _with_package()
    return unpack(_bytes(r.evalr("function(fit) bsdb:::pack(bsdb:::hdi_fields(fit))")(fit)))
