"""The entry point: the commands, and how errors, warnings and interrupts reach the terminal."""

import gc
import os
import sys
import threading
import warnings

import click

from bsdb_glmnet.cli.crosscheck import crosscheck
from bsdb_glmnet.cli.fit import fit
from bsdb_glmnet.cli.groups import groups
from bsdb_glmnet.cli.messages import Messages, tell
from bsdb_glmnet.cli.options import check_repeats
from bsdb_glmnet.cli.r import install_r, rscript
from bsdb_glmnet.cli.reproduce import reproduce
from bsdb_glmnet.errors import BSDBError, BSDBWarning, ConvergenceError
from bsdb_glmnet.phrasing import speaking
from bsdb_glmnet.threads import Helper
from bsdb_glmnet.version import __version__

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


class _Commands(click.Group):
    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, arguments = super().resolve_command(ctx, args)
        if command is not None and not ctx.resilient_parsing:
            check_repeats(command, arguments)
        return name, command, arguments


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="bsdb")
def bsdb() -> None:
    """Confidence intervals and p-values with more predictors than rows.

    Try: bsdb fit --example genes --tuning adaptive
    """


for command in (fit, groups, crosscheck, reproduce, install_r, rscript):
    bsdb.add_command(command)


def run(arguments: list[str] | None = None) -> int:
    """Run a command and return the exit status."""
    try:
        with warnings.catch_warnings(), speaking("shell"):
            warnings.simplefilter("always", BSDBWarning)
            warnings.showwarning = Messages()
            return bsdb.main(arguments, "bsdb", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except (click.Abort, KeyboardInterrupt):
        click.echo("Interrupted.", err=True)
        return INTERRUPTED
    except (BSDBError, OSError, MemoryError) as error:
        tell(f"Error: {str(error) or 'Out of memory. Ask for fewer coefficients with --targets.'}")
        return FAILED if isinstance(error, ConvergenceError) or not isinstance(error, BSDBError) else BAD_INPUT


def main() -> None:
    gc.set_threshold(100_000)  # the libraries make many objects that stay, which need no searching
    status = run()
    gc.freeze()
    if status == INTERRUPTED and any(isinstance(thread, Helper) for thread in threading.enumerate()):
        # Shutting Python down would wait for their calls.
        sys.stderr.flush()
        os._exit(status)
    sys.exit(status)
