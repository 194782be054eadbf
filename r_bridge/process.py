"""R as a separate program: finding it, and letting it read its own file formats."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from bsdb_glmnet.errors import InputError, SetupError

HOME = Path(__file__).parent
PACKAGE = HOME / "bsdb"


def program(name: str) -> str:
    """The path of "R" or "Rscript"."""
    home = os.environ.get("R_HOME")
    found = (home and shutil.which(name, path=Path(home, "bin"))) or shutil.which(name)
    if not found:
        raise SetupError(
            "R was not found. Install it (on Debian or Ubuntu: apt-get install r-base), "
            "and put Rscript on the PATH or set R_HOME."
        )
    return found


def run(name: str, *arguments: str | Path) -> subprocess.CompletedProcess[str]:
    command = [program(name), *map(str, arguments)]
    return subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace", check=False
    )


def ask(expression: str) -> list[str]:
    """The lines of an R expression that is ours, never the user's text."""
    mark = "<bsdb>"  # a user's profile may print too
    done = run("Rscript", "-e", f"cat('{mark}'); writeLines({expression})")
    if done.returncode:
        raise SetupError(f"R does not start. Mend it, so that `Rscript -e 1` works. It said: {done.stderr.strip()}")
    return done.stdout.partition(mark)[2].splitlines()


def read_with_r(kind: str, path: Path, choice: str = "", name: str | None = None) -> Any:
    """The "table" or "hdi" fit in an .rds or .RData file. `choice` picks one of several objects."""
    from bsdb_glmnet.r_bridge.wire import pack, unpack

    with tempfile.TemporaryDirectory() as folder:
        exchange = Path(folder, "exchange")
        exchange.write_bytes(pack({"kind": kind, "path": str(path.resolve()), "choice": choice}))
        done = run("Rscript", "--vanilla", HOME / "scripts" / "read.R", PACKAGE / "R", exchange)
        if done.returncode:
            raise InputError(f"R cannot read {name or path}: {done.stderr.strip()}")
        return unpack(exchange.read_bytes())
