"""Options that several commands share."""

import copy
from collections.abc import Callable
from typing import Any

import click

from bsdb_glmnet.errors import FileWarning, InputError, warn
from bsdb_glmnet.phrasing import listed, quoted

Decorator = Callable[[Any], Any]
_DIALECT = {
    "sep": "The separator, or 'tab' or 'space'.  [default: detected]",
    "decimal": "The decimal mark.  [default: detected]",
    "encoding": "Such as cp1251.  [default: detected]",
    "na": "A further spelling of a missing value.",
    "skip": "Lines above FILE's header, so that the header is line N + 1.  [default: detected]",
    "sheet": "The sheet of a workbook, the object in an .RData file, or the layer of an .h5ad file.",
}


def together(*decorators: Decorator) -> Decorator:
    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def check_repeats(command: click.Command, arguments: list[str]) -> None:
    """Of an option that takes one value, click keeps the last in silence.

    That is how a script overrides a setting, so it is only a warning. A lost column would change the model.
    """
    collecting = [copy.copy(each) for each in command.params]
    for each in collecting:
        each.multiple = isinstance(each, click.Option)
    twin = click.Command(command.name, params=collecting, add_help_option=False)
    context = click.Context(twin, resilient_parsing=True, **command.context_settings)
    stated = twin.make_parser(context).parse_args(list(arguments))[0]
    for each in (each for each in command.params if isinstance(each, click.Option) and not each.multiple):
        values, flag = stated.get(each.name or "", ()), each.opts[0]
        if len(set(values)) < 2:
            continue
        if each.secondary_opts:
            last = flag if values[-1] else each.secondary_opts[0]
            warn(
                f"{flag} and {each.secondary_opts[0]} are both given, and only the last, {last}, is used. Remove the "
                "one that you do not mean.",
                FileWarning,
            )
            continue
        fault = f"{flag} takes one value, but is given {listed(values)}"
        if each.metavar == "COLUMN":
            raise InputError(f"{fault}. Give one, or combine them into one column of the file.")
        if flag.startswith("--response-"):
            raise InputError(f"{fault}. It describes every --response-file: give one, or save those files alike.")
        warn(f"{fault}, and only the last, {quoted(values[-1])}, is used. Remove the others.", FileWarning)


def _if_stated(context: click.Context, parameter: click.Parameter, value: Any) -> Any:
    """None unless the user typed the option, since --skip 0 says more than its absence does."""
    is_default = context.get_parameter_source(parameter.name or "") is click.core.ParameterSource.DEFAULT
    return None if is_default else value


def _describing(prefix: str, descriptions: dict[str, str]) -> Decorator:
    """The options that say how a file is written. Those for the response file have a prefix."""
    kinds: dict[str, dict[str, Any]] = {
        "sep": {"metavar": "CHAR"},
        "decimal": {"type": click.Choice([".", ","])},
        "encoding": {"metavar": "NAME"},
        "na": {"multiple": True, "metavar": "TEXT"},
        "skip": {"type": click.IntRange(0), "default": 0, "metavar": "N", "callback": _if_stated},
        "sheet": {"metavar": "NAME"},
    }
    return together(*(click.option(prefix + name, help=text, **kinds[name]) for name, text in descriptions.items()))


def names(flag: str, description: str) -> Decorator:
    return click.option(flag, multiple=True, metavar="A,B", help=description)


data_options = together(
    click.argument("file", required=False),
    click.option("--example", type=click.Choice(["diabetes", "genes"]), help="Use example data in place of FILE."),
    names("--response", "The response column."),
    click.option(
        "--response-file",
        multiple=True,
        metavar="FILE",
        help="A table with the response or controls, matched on sample name. It may be repeated.",
    ),
    click.option("--transpose", is_flag=True, help="FILE has features in rows and samples in columns."),
    click.option(
        "--id", "identifier", metavar="NAME", help="The column of sample names; with --transpose, of feature names."
    ),
    click.option(
        "--pivot",
        multiple=True,
        metavar="SAMPLE,FEATURE,VALUE",
        help="These columns of a long table, which has a row for each sample and feature.",
    ),
    names("--drop", "Columns to leave out; or places in FILE, as 'columns 2-4' or 'line 3'."),
    names("--categorical", "Columns of codes to treat as categories."),
    names("--drop-samples", "Samples to leave out, by name or as 'line 2'."),
    click.option(
        "--max-missing",
        type=click.FloatRange(0, 1),
        metavar="SHARE",
        help="Leave out predictors with more than this share of missing values.",
    ),
    click.option(
        "--maf",
        type=click.FloatRange(0, 0.5),
        metavar="SHARE",
        help="Leave out markers whose rarer allele has a lower frequency than this.",
    ),
    click.option(
        "--repeated",
        type=click.Choice(["mean", "sum", "first", "rename"]),
        help="What to do with features that share a name.  [default: an error]",
    ),
    _describing("--", _DIALECT),
    _describing("--response-", {name: f"--{name} for the response files alone." for name in _DIALECT}),
    click.option("--response-id", multiple=True, metavar="NAME", help="--id for the response files that have it."),
    click.option("--response-transpose", is_flag=True, help="The response files have samples in columns."),
)


def _joined(_context: click.Context, _parameter: click.Parameter, values: tuple[str, ...]) -> str | None:
    """click would keep the last of several in silence."""
    columns = list(dict.fromkeys(values))
    return (
        ",".join('"' + each.replace('"', '""') + '"' for each in columns) if columns[1:] else next(iter(columns), None)
    )


cluster_option = click.option(
    "--cluster",
    multiple=True,
    callback=_joined,
    metavar="COLUMN",
    help="The rows' clusters, within which errors may be dependent; or two ways, as firm,year.",
)

running_options = together(
    click.option("--seed", type=int, help="Governs everything random."),
    click.option("--n-jobs", type=int, help="Workers.  [default: all cores]"),
    click.option(
        "--progress/--no-progress",
        default=None,
        help="Show a progress bar, and say if a job is long.  [default: the bar on a terminal]",
    ),
)


def running(given: dict[str, Any]) -> dict[str, Any]:
    """Take the values of `running_options` out of `given`, as the Python functions want them."""
    progress = given.pop("progress")
    return {
        "seed": given.pop("seed"),
        "n_jobs": given.pop("n_jobs"),
        "progress": "auto" if progress is None else progress,
    }


def chosen_tuning(given: dict[str, Any]) -> dict[str, Any]:
    """Takes `tuning` out of `given`, and returns it only if the user stated it. Otherwise the family chooses."""
    tuning = given.pop("tuning")
    is_default = click.get_current_context().get_parameter_source("tuning") is click.core.ParameterSource.DEFAULT
    return {} if is_default else {"tuning": tuning}
