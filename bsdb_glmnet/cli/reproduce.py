"""`bsdb reproduce`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from bsdb_glmnet.cli.options import running, running_options

_TABLES = {
    "coverage": "Coverage of 95% intervals (the paper's Tables 1-3)",
    "noise_level": "Median absolute error of the noise level (Table 4)",
    "decaying": "Coverage with decaying coefficients (Table 5)",
    "bias": "Median error with known precision and sigma (Figures 1 and 2; no values were published)",
}
_FIGURES = ("coverage", "bias_db", "bias_bsdb")
_WIDEST_GAP = 3.5


@click.command(short_help="Recompute the paper's tables and figures.")
@click.option("--replications", type=click.IntRange(2), default=500, show_default=True)
@click.option("--output", type=Path, default="bsdb-reproduction", show_default=True, metavar="FOLDER")
@running_options
def reproduce(replications: int, output: Path, **given: Any) -> None:
    """Run the simulations of Li (2020), print them beside the published values, and save tables and plots.

    The seed is 0 unless one is given.
    """
    from bsdb_glmnet import checks
    from bsdb_glmnet.errors import InputError
    from bsdb_glmnet.files.output import delimited, replacing
    from bsdb_glmnet.parallel import Runner
    from bsdb_glmnet.simulation import figures, paper

    options = running(given)
    plan = (
        replications,
        checks.seed_number(options["seed"] or 0),
        Runner(checks.job_count(options["n_jobs"]), options["progress"]),
    )
    try:
        output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make the folder {str(output)!r}: {error.strerror}. Choose another --output."
        ) from error
    with ExitStack() as stack:
        names = [f"{name}.csv" for name in _TABLES] + [f"{name}.png" for name in _FIGURES]
        drafts = {name: stack.enter_context(replacing(output / name)) for name in names}
        tables = dict(
            zip(_TABLES, (*paper.main_tables(*plan), paper.decaying_table(*plan), paper.bias_table(*plan)), strict=True)
        )
        for name, table in tables.items():
            drafts[f"{name}.csv"].write_text(delimited(table), encoding="utf-8")
            click.echo(f"{_TABLES[name]}\n{table.to_string(index=False, float_format='{:.3f}'.format)}\n")
        pictures = (
            figures.coverage_figure(tables["coverage"]),
            figures.bias_figure(tables["bias"], ("db",), paper.TARGET_VALUES),
            figures.bias_figure(tables["bias"], paper.METHODS, paper.TARGET_VALUES[:2]),
        )
        for name, figure in zip(_FIGURES, pictures, strict=True):
            figure.savefig(drafts[f"{name}.png"], dpi=130)
    click.echo("gap: ours less the published value, in combined Monte Carlo errors.")
    for name in ("coverage", "decaying"):
        gaps = tables[name]["gap"].abs()
        close = (gaps <= _WIDEST_GAP).sum()
        click.echo(f"{name}: {close} of {len(gaps)} cells within {_WIDEST_GAP}; the widest gap is {gaps.max():.1f}.")
    click.echo(f"Tables and plots are in {output}.")
