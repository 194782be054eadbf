"""Options that several commands share."""

from collections.abc import Callable
from typing import Any

import click

Decorator = Callable[[Any], Any]


def together(*decorators: Decorator) -> Decorator:
    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def names(flag: str, description: str) -> Decorator:
    return click.option(flag, multiple=True, metavar="A,B", help=description)


data_options = together(
    click.argument("file", required=False),
    click.option("--example", type=click.Choice(["diabetes"]), help="Use example data in place of FILE."),
    names("--response", "The response column."),
    click.option("--response-file", metavar="FILE", help="A second table with the response, matched on sample name."),
    click.option("--transpose", is_flag=True, help="FILE has features in rows and samples in columns."),
    click.option("--id", "identifier", metavar="NAME", help="The column of sample names."),
    names("--drop", "Columns to leave out."),
    names("--categorical", "Columns of codes to treat as categories."),
    click.option("--sep", metavar="CHAR", help="The separator, or 'tab' or 'space'.  [default: detected]"),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark.  [default: detected]"),
    click.option("--encoding", metavar="NAME", help="Such as cp1251.  [default: detected]"),
    click.option("--na", multiple=True, metavar="TEXT", help="A further spelling of a missing value."),
    click.option("--skip", type=click.IntRange(0), default=0, metavar="N", help="Lines above FILE's header."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook, or the object in an .RData file."),
)

running_options = together(
    click.option("--seed", type=int, help="Governs everything random."),
    click.option("--n-jobs", type=int, help="Workers.  [default: all cores]"),
    click.option("--progress/--no-progress", default=None, help="Show a progress bar.  [default: on a terminal]"),
)


def running(given: dict[str, Any]) -> dict[str, Any]:
    """Take the values of `running_options` out of `given`, as the Python functions want them."""
    progress = given.pop("progress")
    return {
        "seed": given.pop("seed"),
        "n_jobs": given.pop("n_jobs"),
        "progress": "auto" if progress is None else progress,
    }
