"""From the shell's data options to predictors and responses."""

import csv
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any

import pandas as pd

from bsdb_glmnet.data.example import load_example
from bsdb_glmnet.errors import InputError
from bsdb_glmnet.files.formats import Dialect, Source, load
from bsdb_glmnet.files.notices import announce_reading
from bsdb_glmnet.files.samples import Samples, matched, matches, resolve, samples_of
from bsdb_glmnet.phrasing import listed


@dataclass(frozen=True)
class Inputs:
    X: pd.DataFrame
    Y: pd.DataFrame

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


def _require_known(wanted: list[str], sources: list[Source], transpose: bool, flag: str) -> None:
    known = [name for source in sources for name in source.frame.columns]
    if transpose:
        known += sources[0].frame.iloc[:, 0].map(str).tolist()
    for name in wanted:
        if not matches(name, known):
            resolve(name, known, flag)


def _from_files(given: dict[str, Any], controls: Iterable[str]) -> Inputs:
    dialect = Dialect(**{field.name: given[field.name] for field in fields(Dialect)})
    sources = [load(given["file"], dialect)]
    if given["response_file"]:  # the two files seldom come from the same hand, so its layout is detected
        sources.append(load(given["response_file"], replace(dialect, sep=None, skip=0)))
    header = [name for source in sources for name in source.frame.columns]
    response, drop, categorical, controls = (
        split_names(values, header) for values in (given["response"], given["drop"], given["categorical"], controls)
    )
    identifier, transpose = given["identifier"], given["transpose"]
    _require_known([identifier] if identifier else [], sources, False, "--id")
    if not (transpose and identifier):
        _require_known(drop, sources, transpose, "--drop")

    def read(source: Source, turned: bool) -> Samples:
        own = identifier if identifier and matches(identifier, source.frame.columns) else None
        return samples_of(source, dialect, turned, own, drop, [*response, *categorical, *controls])

    main = read(sources[0], transpose)
    X = holder = main.frame
    if given["response_file"]:
        X, holder = matched(main, read(sources[1], False))
        extra = [
            name for wanted in controls if not matches(wanted, X.columns) for name in matches(wanted, holder.columns)
        ]
        X = pd.concat([X, holder[extra]], axis=1)
    chosen = [resolve(name, holder.columns, "--response") for name in response]
    if len(set(chosen)) < len(chosen):
        raise InputError(f"--response repeats a column: {listed(chosen)}. Give each once.")
    Y, X = holder[chosen], X.drop(columns=chosen, errors="ignore")
    for name in (resolve(wanted, X.columns, "--categorical") for wanted in categorical):
        X[name] = _as_category(X[name])
    announce_reading(X, Y, main.name)
    return Inputs(X, Y)


def read_inputs(given: dict[str, Any], controls: Iterable[str] = ()) -> Inputs:
    """`given` holds the values of the data options."""
    if (given["file"] is None) == (given["example"] is None):
        raise InputError("Give either a FILE ('-' for standard input) or --example diabetes.")
    if given["example"]:
        X, y = load_example(given["example"])
        for name in split_names(given["response"]):
            resolve(name, [y.name], "--response")
        if given["response_file"] or given["transpose"] or given["identifier"] or given["categorical"]:
            raise InputError("--example needs no options that describe a file. Drop them.")
        return Inputs(
            X.drop(columns=[resolve(name, X.columns, "--drop") for name in split_names(given["drop"])]), y.to_frame()
        )
    if not split_names(given["response"]):
        raise InputError("Name the response column with --response.")
    return _from_files(given, controls)


def read_precision(path: str) -> Any:
    """A square table whose header names the terms."""
    dialect = Dialect()
    table = samples_of(load(path, dialect), dialect, False, None, [], [])
    numbered = not table.named or set(table.frame.index) != set(table.frame.columns)
    return table.frame.reset_index(drop=True) if numbered else table.frame
