"""A word in advance about a request for all coefficients that would take hours."""

from bsdb_glmnet.parallel import Runner
from bsdb_glmnet.phrasing import groups_command, option

# For each target and cell of the design, on one core. docs/benchmarks.md has from half to three times that.
_SECONDS = 5e-10
_HOUR = 3600


def fewer_targets() -> str:
    """The remedy for too many."""
    return f"Name the coefficients that you need in {option('targets')}, or search all columns with {groups_command()}"


def announce_hours(rows: int, columns: int, runner: Runner) -> None:
    """With more rows than columns a root of the Gram matrix stands in for them, or least squares is used."""
    seconds = _SECONDS * columns**2 * min(rows, columns)
    if seconds > _HOUR and seconds > _HOUR * runner.workers():
        runner.note(f"the coefficients of all {columns:,} columns can take hours. {fewer_targets()}.")
