"""What `bsdb fit` does."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import pandas as pd

from bsdb_glmnet import checks
from bsdb_glmnet.api import bsdb, bsdb_many
from bsdb_glmnet.cli.inputs import Inputs, read_inputs, read_precision, split_names
from bsdb_glmnet.cli.options import running
from bsdb_glmnet.cli.outputs import Outputs, output_ending
from bsdb_glmnet.errors import InputError, SetupError
from bsdb_glmnet.files.output import delimited
from bsdb_glmnet.options import DECLARED, Options
from bsdb_glmnet.phrasing import quoted
from bsdb_glmnet.pvalues import adjustment_name
from bsdb_glmnet.report.export import record, to_json
from bsdb_glmnet.report.result import BSDBResult
from bsdb_glmnet.report.summary import aligned

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SEPARATORS = {"csv": ",", "tsv": "\t"}
_TERMINAL_ROWS = 20
_CONNECT_SECONDS = 10


@contextmanager
def on_cluster(address: str | None) -> Iterator[None]:
    if address is None:
        yield
        return
    import joblib

    try:
        from distributed import Client
    except ImportError as error:
        raise SetupError("--scheduler needs Dask. In a clone of bsdb-glmnet, run: pip install '.[dask]'") from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {quoted(address)}. Check the address.") from error
    with client, joblib.parallel_config(backend="dask"):
        yield


def _weights(text: str, flag: str = "--contrast") -> list[tuple[str, float]]:
    try:
        return [(name.strip(), float(weight)) for name, weight in (part.rsplit("=", 1) for part in split_names([text]))]
    except ValueError as error:
        raise InputError(f"{flag} {quoted(text)} must give each term a weight, as in a=1,b=-1.") from error


def model_terms(inputs: Inputs, values: Iterable[str]) -> list[str]:
    """As `inputs.terms`, but a dummy's exact name is not taken for a column's in another letter case."""
    categorical = inputs.frame.select_dtypes(exclude=["number", "bool"])
    dummies = {f"{name}{level}" for name, column in categorical.items() for level in column.dropna().unique()}
    names = split_names(values, inputs.X.columns)
    return [name if name in dummies else found for name, found in zip(names, inputs.terms(values), strict=True)]


def _layout(given: dict[str, Any]) -> str:
    """The format, once the options that shape the output have been checked against it."""
    ending = output_ending(given["output"], given["layout"] is not None)
    layout = given["layout"] or (ending if ending in (*SEPARATORS, "json") else "table")
    checks.probability("alpha", given["alpha"])
    given["adjust"] = adjustment_name(given["adjust"])
    for text in given["contrast"]:
        _weights(text)
    for text in given["combinations"]:
        _weights(text, "--combination")
    if layout in SEPARATORS and (given["contrast"] or given["group"]):
        raise InputError("--contrast and --group do not fit a table of coefficients. Use --format table or json.")
    if given["per_sd"] and (given["contrast"] or given["combinations"] or given["plot"]):
        raise InputError("--per-sd is for the table of coefficients. Drop it, or --contrast, --combination and --plot.")
    if layout != "table" and given["top"]:
        raise InputError(f"--top shortens only --format table; {layout} always has every target. Drop it.")
    if given["empirical"] and not given["bootstrap"]:
        raise InputError("--empirical needs the draws of --bootstrap, such as --bootstrap 999. Add that, or drop it.")
    return layout


def _by_term(text: str, inputs: Inputs) -> pd.Series:
    names, weights = zip(*_weights(text), strict=True)
    return pd.Series(weights, model_terms(inputs, [f'"{name}"' for name in names]))


def _joint_tests(fit: BSDBResult, inputs: Inputs, given: dict[str, Any]) -> dict[str, list[dict[str, Any]]]:
    if fit.error:
        return {"contrasts": [], "groups": []}
    return {
        "contrasts": [
            {"contrast": text, **fit.contrast(_by_term(text, inputs), given["alpha"])} for text in given["contrast"]
        ],
        "groups": [{"group": text, **fit.group_test(model_terms(inputs, [text]))} for text in given["group"]],
    }


def _report(fits: Iterable[BSDBResult], inputs: Inputs, layout: str, given: dict[str, Any], outputs: Outputs) -> None:
    shape = {name: given[name] for name in ("alpha", "adjust", "simultaneous", "empirical", "exponentiate", "per_sd")}
    on_terminal = sys.stdout.isatty() and not given["output"]
    top = (_TERMINAL_ROWS if on_terminal else None) if given["top"] is None else given["top"] or None
    records, fitted = [], 0
    for place, fit in enumerate(fits):
        fitted += fit.error is None
        tests = _joint_tests(fit, inputs, given)
        own: dict[str, Any] = shape | {"empirical": given["empirical"] and not fit.error}
        if layout == "table":
            extras = [aligned(pd.DataFrame(rows)) for rows in tests.values() if rows]
            summary = fit.summary(top=top, **own)
            outputs.write("\n" * bool(place) + "\n\n".join([str(summary), *extras]) + "\n")
        elif layout == "json":
            records.append(record(fit, fit.to_frame(**own)) | tests)
        else:
            table = fit.to_frame(**own)
            if inputs.has_many:
                table.insert(0, "response", fit.response)
            outputs.write(delimited(table, SEPARATORS[layout], header=place == 0))
    if not fitted:
        raise InputError("No response could be fitted. The warnings above say why.")
    if layout == "json":
        outputs.write(to_json(shape | {"fits": records}))


def _picture(fit: BSDBResult, given: dict[str, Any]) -> "Axes":
    alpha, adjust = given["alpha"], given["adjust"]
    shape = {"exponentiate": given["exponentiate"], "lasso": given["plot_lasso"], "top": given["top"] or _TERMINAL_ROWS}
    return fit.plot(given["plot_kind"], alpha=alpha, adjust=adjust, **shape)


def run_fit(given: dict[str, Any]) -> None:
    layout = _layout(given)
    options = running(given)
    options |= {name: given[name] for name in DECLARED if name in given and given[name] != ()}
    Options.checked(options)  # a bad option should not wait for a large file
    sources = [given["file"], *given["response_file"], given["precision"], given["kinship"]]
    with Outputs(given["output"], given["plot"], sources) as outputs:
        inputs = read_inputs(given | {name: options[name] for name in ("n_jobs", "progress")}, given["controls"])
        options |= inputs.by_row
        options |= {name: model_terms(inputs, given[name]) for name in ("targets", "controls") if given[name]}
        if given["combinations"]:
            options["combinations"] = {text: _by_term(text, inputs) for text in given["combinations"]}
        if given["precision"]:
            options["precision"] = read_precision(given["precision"])
        if inputs.has_many and given["plot"]:
            raise InputError("--plot draws one response. Give one --response, or drop --plot.")
        with on_cluster(given["scheduler"]):
            if inputs.has_many:
                _report(bsdb_many(inputs.X, inputs.Y, **options), inputs, layout, given, outputs)
                return
            fit = bsdb(inputs.X, inputs.Y, **options)
        _report([fit], inputs, layout, given, outputs)
        outputs.draw(lambda: _picture(fit, given))
