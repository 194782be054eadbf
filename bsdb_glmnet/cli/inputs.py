"""From the shell's data options to predictors and responses."""

import csv
from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet.data.example import load_example
from bsdb_glmnet.data.working.sampling import BY_ROW
from bsdb_glmnet.errors import FileWarning, InputError, InsufficientMemoryError, warn
from bsdb_glmnet.files.dialect import Dialect, Request, about_response_file
from bsdb_glmnet.files.formats.labelled import announce_coded_responses, with_labels
from bsdb_glmnet.files.formats.loading import load
from bsdb_glmnet.files.frames import Source
from bsdb_glmnet.files.names import among, matches, resolve
from bsdb_glmnet.files.samples.matching import matched
from bsdb_glmnet.files.samples.reading_warnings import announce_reading
from bsdb_glmnet.files.samples.table import Samples, samples_of
from bsdb_glmnet.files.text.numbers import cells_among
from bsdb_glmnet.phrasing import counted, listed

_SECOND_FILE_OPTIONS = (*(each.name for each in fields(Dialect)), "id", "transpose")
_FILE_OPTIONS = ("response_file", "transpose", "identifier", "categorical", "drop_samples", "repeated")


@dataclass(frozen=True)
class Inputs:
    """`by_row` holds the columns that --weights and --cluster name.

    `markers` maps a genotype file's columns of X, by name: `chromosome` (text), `position` and the counted `allele`.
    """

    X: pd.DataFrame
    Y: pd.DataFrame
    by_row: dict[str, pd.Series] = field(default_factory=dict)
    markers: pd.DataFrame | None = None

    def terms(self, values: Iterable[str]) -> list[str]:
        """Names from the command line, in the table's letter case. Dummies and unknown names pass as they are."""
        names = split_names(values, self.X.columns)
        return [found[0] if len(found := matches(name, self.X.columns)) == 1 else name for name in names]


def split_names(values: Iterable[str], known: Iterable[str] = ()) -> list[str]:
    """Split at commas, except within double quotes or a value that is a name as it stands."""
    whole = set(known)
    parts = [[value] if value in whole else next(csv.reader([value], skipinitialspace=True), []) for value in values]
    return [name.strip() for part in parts for name in part if name.strip()]


def _as_category(column: pd.Series) -> pd.Series:
    """Codes keep their numeric order, and lose the '.0' of floating point."""
    category = column.astype("category")
    return category.cat.rename_categories(lambda level: str(level).removesuffix(".0"))


def _dialects(given: dict[str, Any]) -> tuple[Dialect, Dialect]:
    """The two files seldom come from the same hand, so the second never has the first one's --sep and --skip."""
    first = Dialect(**{each.name: given[each.name] for each in fields(Dialect)})
    own = {each.name: value for each in fields(Dialect) if (value := given[f"response_{each.name}"])}
    return first, replace(replace(first, sep=None, skip=0), **own | {"na": first.na + given["response_na"]})


def _is_turned(source: Source, response: list[str], others: set[str] | None = None) -> bool:
    """A layout with features in rows needs no --transpose, unless its features are what is fitted."""
    if source.feature_column is None:
        return False
    if others is not None:
        return others.isdisjoint(source.frame.get(source.feature_column)) or not others.isdisjoint(source.frame.columns)
    return not among(response, source.frame.columns).any()


def _tables(given: dict[str, Any], controls: Iterable[str]) -> tuple[list[Samples], dict[str, list[str]]]:
    """Each file's samples, and the names in each option. The files' text is let go on return."""
    dialect, second_dialect = _dialects(given)
    sources = [load(given["file"], dialect)]
    if not len(sources[0].frame) and sources[0].traits is not None:
        raise InputError(
            f"{sources[0].name} describes samples, but has no values: GEO keeps sequencing counts in supplementary "
            "files. Give such a file as FILE, and this one as --response-file."
        )
    if given["response_file"]:
        with about_response_file():
            sources.append(load(given["response_file"], second_dialect))
    header = [name for source in sources for name in source.frame.columns.tolist()]
    values = {name: given.get(name, ()) for name in ("response", "drop", "categorical", "drop_samples", "targets")}
    names = {option: split_names(each, header) for option, each in (values | {"controls": controls}).items()}
    names["by_row"] = [given[option] for option in BY_ROW if given.get(option)]
    identifier = given["identifier"]
    if identifier and not matches(identifier, header):
        resolve(identifier, header, "--id")

    def request(source: Source, transpose: bool) -> Request:
        own = identifier if identifier and matches(identifier, source.frame.columns) else None
        keep = [*names["response"], *names["categorical"], *names["controls"], *names["by_row"]]
        keep += [name for name in names["targets"] if name in source.reserved]
        return Request(transpose, own, tuple(names["drop"]), tuple(keep), repeated=given["repeated"])

    tables, others = [], None
    for source in sources[1:]:
        second = request(source, given["response_transpose"] or _is_turned(source, names["response"]))
        second = replace(second, identifier=given["response_id"] or second.identifier)
        with about_response_file():
            tables.append(samples_of(source, second_dialect, second))
        others = {name for naming in tables[0].namings for name in naming}
    first = request(sources[0], given["transpose"] or _is_turned(sources[0], names["response"], others))
    tables.insert(0, samples_of(sources[0], dialect, replace(first, drop_samples=tuple(names["drop_samples"])), others))
    return tables, names


def _without_gappy_columns(X: pd.DataFrame, most: float | None) -> pd.DataFrame:
    if most is None:
        return X
    gappy = (X.isna() | cells_among(X, [np.inf, -np.inf], [""])).mean() > most
    if gappy.any():
        count = counted(int(gappy.sum()), "predictor")
        warn(f"--max-missing leaves out {count}: {listed(X.columns[gappy])}.", FileWarning)
    return X.loc[:, ~gappy]


def _by_row(
    given: dict[str, Any], X: pd.DataFrame, holder: pd.DataFrame, wanted: list[str]
) -> tuple[dict[str, pd.Series], pd.DataFrame]:
    """The weights and the clusters, from either file; and X without them, unless they are `wanted` in the model."""
    found = {}
    for option in (option for option in BY_ROW if given.get(option)):
        frame = X if matches(given[option], X) else holder
        found[option] = frame[resolve(given[option], frame.columns, f"--{option}")]
    names = [column.name for column in found.values()]
    return found, X.drop(columns=np.array(names)[~among(wanted, pd.Index(names))], errors="ignore") if names else X


def _from_files(given: dict[str, Any], controls: Iterable[str]) -> Inputs:
    tables, names = _tables(given, controls)
    main, known = tables[0], [name for table in tables for name in table.known]
    for name in names["drop"]:
        if not matches(name, known):
            resolve(name, known, "--drop")
    X = holder = main.frame
    value_labels = dict(main.value_labels)
    if given["response_file"]:
        X, holder = matched(*tables)
        extra = holder.loc[:, among([name for name in names["controls"] if not matches(name, X)], holder.columns)]
        X = pd.concat([X, extra], axis=1) if extra.shape[1] else X
        value_labels |= {name: own for name, own in tables[1].value_labels.items() if name in extra.columns}
    offered = dict.fromkeys([*tables[-1].traits, *holder.columns.tolist()])
    chosen = [resolve(name, holder if matches(name, holder) else offered, "--response") for name in names["response"]]
    if len(set(chosen)) < len(chosen):
        raise InputError(f"--response repeats a column: {listed(chosen)}. Give each once.")
    by_row, X = _by_row(given, X, holder, [*names["controls"], *names["targets"]])
    Y, X = holder[chosen], X.drop(columns=chosen, errors="ignore")
    X = with_labels(X, value_labels)
    announce_coded_responses(Y, tables[-1].value_labels)
    taken = [column.name for column in by_row.values() if column.name not in X]
    for name in (
        resolve(each, X.columns, "--categorical") for each in names["categorical"] if not matches(each, taken)
    ):
        X[name] = _as_category(X[name])
    X = _without_gappy_columns(X, given["max_missing"])
    announce_reading(X, Y, main)
    return Inputs(X, Y, by_row)


def read_inputs(given: dict[str, Any], controls: Iterable[str] = ()) -> Inputs:
    """`given` holds the values of the data options.

    `controls` are columns that must come along in X, though they may be in the response file or among the traits.
    """
    if stray := [name for name in _SECOND_FILE_OPTIONS if given[f"response_{name}"] and not given["response_file"]]:
        raise InputError(f"--response-{stray[0]} describes --response-file, which is not given. Use --{stray[0]}.")
    if (given["file"] is None) == (given["example"] is None):
        raise InputError("Give either a FILE ('-' for standard input) or --example diabetes.")
    if given["example"]:
        X, y = load_example(given["example"])
        for name in split_names(given["response"]):
            resolve(name, [y.name], "--response")
        if any(given[name] for name in _FILE_OPTIONS):
            raise InputError("--example needs no options that describe a file. Drop them.")
        by_row, X = _by_row(given, X, X, split_names(controls))
        dropped = [resolve(name, X.columns, "--drop") for name in split_names(given["drop"])]
        return Inputs(X.drop(columns=dropped), y.to_frame(), by_row)
    if not split_names(given["response"]):
        raise InputError("Name the response column with --response.")
    try:
        return _from_files(given, controls)
    except InsufficientMemoryError:
        raise
    except MemoryError as error:  # the forecast fell short
        raise InsufficientMemoryError(
            "Memory ran out while reading. Cut the file down to what you need, or use a larger machine."
        ) from error


def read_precision(path: str) -> Any:
    """A square table whose header names the terms."""
    dialect = Dialect()
    table = samples_of(load(path, dialect), dialect, Request())
    numbered = not table.namings or set(table.frame.index) != set(table.frame.columns)
    return table.frame.reset_index(drop=True) if numbered else table.frame
