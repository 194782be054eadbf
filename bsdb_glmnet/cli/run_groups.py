"""What `bsdb groups` does."""

import csv
import io
from collections.abc import Iterable
from typing import Any

import pandas as pd

from bsdb_glmnet import checks
from bsdb_glmnet.cli.group_file import read_groups
from bsdb_glmnet.cli.inputs import Inputs, read_inputs
from bsdb_glmnet.cli.outputs import Outputs, output_ending
from bsdb_glmnet.cli.run_fit import SEPARATORS, model_terms, on_cluster
from bsdb_glmnet.errors import InputError
from bsdb_glmnet.files.output import delimited
from bsdb_glmnet.groups.api import find_groups, find_groups_many
from bsdb_glmnet.groups.result import GroupsResult, facts
from bsdb_glmnet.options import DECLARED, Options
from bsdb_glmnet.phrasing import quoted
from bsdb_glmnet.pvalues import adjustment_name
from bsdb_glmnet.report.export import to_json
from bsdb_glmnet.report.summary import aligned


def _one_cell(names: list[Any]) -> str:
    """A record of its own, with ; as the separator, so that a name which has one is quoted."""
    cell = io.StringIO()
    csv.writer(cell, delimiter=";").writerow(names)
    return cell.getvalue().removesuffix("\r\n")


def _text(result: GroupsResult, table: pd.DataFrame, given: dict[str, Any]) -> str:
    summary = result.summary(exponentiate=given["exponentiate"])
    listed = [name for name in ("group", "lead", "size", "p_value", "p_adjusted", "status") if name in table]
    return f"{summary}\n" + (f"\n{aligned(table[listed])}\n" if given["every"] and len(table) else "")


def _report(results: Iterable[GroupsResult], inputs: Inputs, layout: str, given: dict[str, Any], out: Outputs) -> None:
    records, searched = [], 0

    def rows(table: pd.DataFrame, result: GroupsResult, layout: str, place: int) -> str:
        if inputs.has_many:
            table.insert(0, "response", result.response)
        return delimited(table, SEPARATORS[layout], header=place == 0)

    for place, result in enumerate(results):
        searched += result.error is None
        table = result.to_frame(all=given["every"], exponentiate=given["exponentiate"], adjust=given["adjust"])
        if layout == "table":
            out.write("\n" * bool(place) + _text(result, table, given))
        elif layout == "json":
            groups = table.astype(object).where(table.notna(), None).to_dict("records")
            records.append(facts(result) | {"exponentiate": given["exponentiate"], "groups": groups})
        else:
            lists = {name: table[name].map(_one_cell) for name in ("likely", "columns")}
            out.write(rows(table.assign(**lists), result, layout, place))
        if given["members"]:
            members = result.members(all=given["every"])
            out.write_beside(rows(members, result, output_ending(given["members"]), place))
    if not searched:
        raise InputError("No response could be searched. The warnings above say why.")
    if layout == "json":
        out.write(to_json({"results": records} if inputs.has_many else records[0]))


def _layout(given: dict[str, Any]) -> str:
    """The format, once the options that shape the output have been checked."""
    ending = output_ending(given["output"], given["layout"] is not None)
    checks.probability("alpha", given["alpha"])
    if given["members"] and output_ending(given["members"], True) not in SEPARATORS:
        raise InputError(f"--members {quoted(given['members'])} must end in .csv or .tsv.")
    if given["adjust"] and (adjustment_name(given["adjust"]) == "wy" or not (given["groups"] and given["every"])):
        raise InputError("--adjust goes with --groups and --all, and cannot be wy. Add those, or drop it.")
    return given["layout"] or (ending if ending in (*SEPARATORS, "json") else "table")


def run_groups(given: dict[str, Any]) -> None:
    layout, options = _layout(given), {name: given[name] for name in DECLARED if given.get(name) not in (None, ())}
    Options.checked(options)  # a bad option should not wait for a large file
    sources = [given["file"], *given["response_file"], given["groups"], given["kinship"]]
    with Outputs(given["output"], given["plot"], sources, given["members"]) as outputs:
        inputs = read_inputs(given, given["controls"])
        options |= inputs.by_row
        if given["controls"]:
            options["controls"] = model_terms(inputs, given["controls"])
        if given["groups"]:
            options["groups"] = read_groups(given["groups"], inputs.X.columns)
        if inputs.has_many and given["plot"]:
            raise InputError("--plot draws one response. Give one --response, or drop --plot.")
        with on_cluster(given["scheduler"]):
            if inputs.has_many:
                _report(find_groups_many(inputs.X, inputs.Y, given["alpha"], **options), inputs, layout, given, outputs)
                return
            result = find_groups(inputs.X, inputs.Y, given["alpha"], **options)
        _report([result], inputs, layout, given, outputs)
        kind = given["plot_kind"] if len(result) else "association"  # an empty forest must not cost the other output
        outputs.draw(lambda: result.plot(kind, exponentiate=given["exponentiate"]))
