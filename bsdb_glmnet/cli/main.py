"""The entry point: the commands, and how errors, warnings and interrupts reach the terminal."""

import os
import sys
import textwrap
import threading
import warnings
from typing import Any

import click

from bsdb_glmnet.cli.crosscheck import crosscheck
from bsdb_glmnet.cli.fit import fit
from bsdb_glmnet.cli.groups import groups
from bsdb_glmnet.cli.r import install_r, rscript
from bsdb_glmnet.cli.reproduce import reproduce
from bsdb_glmnet.errors import BSDBError, BSDBWarning, ConvergenceError
from bsdb_glmnet.phrasing import speaking
from bsdb_glmnet.threads import Helper
from bsdb_glmnet.version import __version__

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="bsdb")
def bsdb() -> None:
    """Confidence intervals and p-values with more predictors than rows.

    Try: bsdb fit --example genes --tuning adaptive
    """


for command in (fit, groups, crosscheck, reproduce, install_r, rscript):
    bsdb.add_command(command)


def _tell(kind: str, message: object) -> None:
    text = f"{kind}: {message}"
    click.echo(
        textwrap.fill(text, 100, subsequent_indent="  ") if sys.stderr.isatty() and "\n" not in text else text, err=True
    )


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _tell("Warning", message)


def run(arguments: list[str] | None = None) -> int:
    """Run a command and return the exit status."""
    try:
        with warnings.catch_warnings(), speaking("shell"):
            warnings.simplefilter("always", BSDBWarning)
            warnings.showwarning = _show_warning
            return bsdb.main(arguments, "bsdb", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except (click.Abort, KeyboardInterrupt):
        click.echo("Interrupted.", err=True)
        return INTERRUPTED
    except (BSDBError, OSError, MemoryError) as error:
        _tell("Error", str(error) or "Out of memory. Ask for fewer coefficients with --targets.")
        return FAILED if isinstance(error, ConvergenceError) or not isinstance(error, BSDBError) else BAD_INPUT


def main() -> None:
    status = run()
    if status == INTERRUPTED and any(isinstance(thread, Helper) for thread in threading.enumerate()):
        # Shutting Python down would wait for their calls.
        sys.stderr.flush()
        os._exit(status)
    sys.exit(status)
