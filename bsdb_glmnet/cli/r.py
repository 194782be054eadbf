"""`bsdb install-r` and `bsdb rscript`."""

import click


@click.command("install-r", short_help="Install the R package.")
@click.option("--library", metavar="FOLDER", help="The R library.  [default: your personal one]")
def install_r(library: str | None) -> None:
    """Install the R package bsdb, and record this Python as the one that serves it."""
    from bsdb_glmnet.r_bridge.install import install

    click.echo(f"Installed the R package bsdb in {install(library)}. In R: library(bsdb)")


@click.command(
    short_help="Run an R script in embedded R.",
    context_settings={"ignore_unknown_options": True, "allow_interspersed_args": False},
)
@click.argument("script", type=click.Path(exists=True, dir_okay=False))
@click.argument("args", nargs=-1, type=click.UNPROCESSED)
def rscript(script: str, args: tuple[str, ...]) -> None:
    """Run SCRIPT as Rscript would, through rpy2, with library(bsdb) served by this process."""
    from bsdb_glmnet.r_bridge.embedded import run_script

    run_script(script, list(args))
