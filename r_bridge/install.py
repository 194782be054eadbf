"""Installing the R package that ships with this one."""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from bsdb_glmnet.r_bridge.process import PACKAGE, ask, run

from bsdb_glmnet.errors import SetupError


def _install_into(library: Path, *flags: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        source = Path(shutil.copytree(PACKAGE, Path(folder, "bsdb"), copy_function=shutil.copyfile))
        for each in (source, *filter(Path.is_dir, source.rglob("*"))):
            each.chmod(0o755)  # the copy of a read-only install has read-only folders
        (source / "inst").mkdir(exist_ok=True)
        (source / "inst" / "python").write_text(sys.executable + "\n", encoding="utf-8")
        done = run("R", "CMD", "INSTALL", f"--library={library}", *flags, source)
    if done.returncode:
        raise SetupError(f"R could not install the package in {library}. It said:\n{done.stderr.strip()}")


def install(library: str | None = None) -> Path:
    """Install for plain R sessions, recording this Python. Returns the library."""
    personal, has_reticulate, probe = ask(
        "c(path.expand(strsplit(Sys.getenv('R_LIBS_USER'), .Platform$path.sep)[[1]][1]), "
        "nzchar(system.file(package = 'reticulate')), "
        "file.path(system.file(package = 'reticulate'), 'config/config.py'))"
    )
    if has_reticulate != "TRUE":
        raise SetupError("R needs the package reticulate to reach Python. In R, run: install.packages('reticulate')")
    # reticulate starts by running this script. Debian 12's version of it fails on Python 3.12 and later.
    if Path(probe).is_file() and subprocess.run([sys.executable, probe], capture_output=True, check=False).returncode:
        raise SetupError(
            "R's reticulate is too old for this Python. In R, run: install.packages('reticulate'). "
            "Or use `bsdb rscript`, which does not need it."
        )
    folder = Path(library or personal).expanduser().resolve()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise SetupError(f"Cannot make the R library {folder}: {error.strerror}. Choose one with --library.") from error
    _install_into(folder)
    return folder


def private_library(r_version: str, scratch: Path) -> Path:
    """A cached library with this very package, so that embedded R needs no installation and meets no stale one.

    Where the cache cannot be written, the library is made in `scratch`, which R removes when it ends.
    """
    digest = hashlib.sha256(f"{r_version} {sys.executable}".encode())
    for pattern in ("DESCRIPTION", "NAMESPACE", "R/*", "man/*", "inst/*"):
        for file in sorted(PACKAGE.glob(pattern)):
            digest.update(file.read_bytes())
    try:
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "bsdb-glmnet"
        return _cached(cache / digest.hexdigest()[:16])
    except (OSError, RuntimeError, SetupError):  # the home is read-only, unknown or full
        library = Path(tempfile.mkdtemp(dir=scratch))
        _install_into(library, "--no-test-load")
        return library


def _cached(library: Path) -> Path:
    if library.exists():
        return library
    library.parent.mkdir(parents=True, exist_ok=True)
    draft = Path(tempfile.mkdtemp(dir=library.parent))
    try:
        _install_into(draft, "--no-test-load")
        draft.rename(library)
    except OSError:
        if not library.exists():  # otherwise another process was quicker
            raise
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return library
