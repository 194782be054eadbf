"""From the shell's data options to predictors and responses."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet.cli.markers import as_columns, genotypes_in, with_markers
from bsdb_glmnet.cli.options import two_way_clustering
from bsdb_glmnet.cli.responses import Partners
from bsdb_glmnet.data.example import load_example
from bsdb_glmnet.data.working.sampling import BY_ROW
from bsdb_glmnet.errors import FileWarning, InputError, InsufficientMemoryError, warn
from bsdb_glmnet.files.dialect import Dialect, Request, about_response_file
from bsdb_glmnet.files.formats.labelled import announce_coded_responses, with_labels
from bsdb_glmnet.files.formats.loading import load
from bsdb_glmnet.files.frames import Source
from bsdb_glmnet.files.layouts.advice import layout_advice
from bsdb_glmnet.files.layouts.long import pivot_advice, pivoted
from bsdb_glmnet.files.names import among, matches, resolve
from bsdb_glmnet.files.samples.matching import matched
from bsdb_glmnet.files.samples.reading_warnings import announce_reading
from bsdb_glmnet.files.samples.table import Samples, samples_of
from bsdb_glmnet.files.text.numbers import cells_among
from bsdb_glmnet.phrasing import counted, listed, quoted, row_name

_SECOND_FILE_OPTIONS = (*(each.name for each in fields(Dialect)), "id", "transpose")
_FILE_OPTIONS = ("response_file", "transpose", "identifier", "drop_samples", "repeated", "pivot", "maf")
_NAMING_OPTIONS = ("response", "drop", "categorical", "drop_samples", "targets", "group", "pivot", "event", "trials")


@dataclass(frozen=True)
class Inputs:
    """`by_row` holds the columns that options such as --weights name.

    `Y` is a frame of responses; with --event or --trials it is one response of two columns, or a dict of several.

    `markers` maps a genotype file's columns of X, by name: `chromosome` (text), `position` and the counted `allele`.
    """

    X: pd.DataFrame
    Y: Any
    by_row: dict[str, pd.Series] = field(default_factory=dict)
    markers: pd.DataFrame | None = None

    @property
    def has_many(self) -> bool:
        return isinstance(self.Y, dict) or (isinstance(self.Y, pd.DataFrame) and self.Y.shape[1] > 1)

    def terms(self, values: Iterable[str]) -> list[str]:
        """Names from the command line, in the table's letter case. Dummies and unknown names pass as they are."""
        names = split_names(values, self.X.columns)
        candidates = self.X.columns[among(names, self.X.columns)].tolist()
        return [found[0] if len(found := matches(name, candidates)) == 1 else name for name in names]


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
    own = {each.name: value for each in fields(Dialect) if (value := given[f"response_{each.name}"]) not in (None, "")}
    return first, replace(replace(first, sep=None, skip=None), **own | {"na": first.na + given["response_na"]})


def _is_turned(source: Source, stated: bool, response: list[str], others: set[str] | None = None) -> bool:
    """A layout with features in rows needs no --transpose, unless its features are what is fitted."""
    if source.genotypes is not None or source.sample_column is not None:
        return False  # its reader has turned it
    if stated:
        return True
    if source.feature_column is None:
        return False
    if others is not None:
        return others.isdisjoint(source.frame.get(source.feature_column)) or not others.isdisjoint(source.frame.columns)
    return not among(response, source.frame.columns).any()


def _sources(given: dict[str, Any]) -> list[Source]:
    """FILE, and the response file if there is one."""
    dialect, second_dialect = _dialects(given)
    with about_response_file():
        second = [load(given["response_file"], second_dialect)] if given["response_file"] else []
    unwanted = split_names([*given["drop"], *given["drop_samples"]])
    unwanted = [name for name in unwanted if not any(name in source.frame.columns for source in second)]
    first = load(given["file"], dialect, unwanted)
    if not len(first.frame) and first.traits is not None:
        raise InputError(
            f"{first.name} describes samples, but has no values: GEO keeps sequencing counts in supplementary "
            "files. Give such a file as FILE, and this one as --response-file."
        )
    if given["maf"] is not None and first.genotypes is None:
        raise InputError("--maf needs FILE to be a .bed, VCF, HapMap or R/qtl file of genotypes. Leave it out.")
    return [first, *second]


def _logged(offset: str | None, header: Iterable[str]) -> str | None:
    """The column in --offset 'log(COLUMN)'."""
    found = re.fullmatch(r"log\((.+)\)", offset or "")
    return found[1].strip() if found and not matches(found[0], header) else None


def _logarithm(column: pd.Series) -> pd.Series:
    numbers = pd.to_numeric(column, errors="coerce").astype(float)
    if (faulty := column.notna() & ~(numbers > 0)).any():
        row = int(np.argmax(faulty))
        raise InputError(
            f"--offset takes the logarithm of {quoted(column.name)}, which is {quoted(column.iloc[row])} in "
            f"{row_name(column.index[row])}. Give positive numbers, or leave such rows out with --drop-samples."
        )
    return np.log(numbers)


def _names(given: dict[str, Any], controls: Iterable[str], sources: list[Source]) -> dict[str, list[str]]:
    """The names in each option. `terms` are all that some option takes for a predictor's."""
    header = [name for source in sources for name in source.frame.columns.tolist()]
    values = {name: given.get(name, ()) for name in _NAMING_OPTIONS} | {"controls": controls}
    names = {option: split_names(each, header) for option, each in values.items()}
    for option in ("drop", "drop_samples"):
        names[option] = [name for name in names[option] if name not in sources[0].left_out]
    contrasted = [part.rpartition("=")[0].strip() for part in split_names(given.get("contrast", ()))]
    names["terms"] = [*names["controls"], *names["targets"], *names["group"], *filter(None, contrasted)]
    names["by_row"] = [given[option] for option in BY_ROW if given.get(option)]
    if logged := _logged(given.get("offset"), header):
        names["by_row"].append(logged)
    if given["identifier"] and not matches(given["identifier"], [*header, *sources[0].annotations]):
        resolve(given["identifier"], header, "--id")
    return names


def _widened(sources: list[Source], given: dict[str, Any], names: dict[str, list[str]]) -> list[Source]:
    """--pivot describes the first of the files that has its columns."""
    columns = names["pivot"]
    if not columns:
        return sources
    if len(set(columns)) != len(columns) or len(columns) != 3:
        raise InputError(
            "--pivot takes three columns: the sample's, the feature's and the value's, as in id,assay,level."
        )
    place = int(np.argmax([among(columns, source.frame.columns).sum() for source in sources]))
    wide = pivoted(sources[place], columns, _dialects(given)[place], given["repeated"], names["drop_samples"])
    return [*sources[:place], wide, *sources[place + 1 :]]


def _tables(given: dict[str, Any], sources: list[Source], names: dict[str, list[str]]) -> list[Samples]:
    """Each file's samples."""
    dialect, second_dialect = _dialects(given)
    identifier, main = given["identifier"], sources[0]
    keep = [*names["response"], *names["categorical"], *names["by_row"], *names["terms"]]

    def request(source: Source, transpose: bool, wanted: list[str]) -> Request:
        own = identifier if identifier and matches(identifier, source.frame.columns) else None
        drop, categorical = tuple(names["drop"]), tuple(names["categorical"])
        return Request(transpose, own, drop, tuple(wanted), repeated=given["repeated"], categorical=categorical)

    tables, others = [], None
    for source in sources[1:]:
        second = request(source, _is_turned(source, given["response_transpose"], names["response"]), keep)
        second = replace(second, identifier=given["response_id"] or second.identifier)
        with about_response_file():
            tables.append(samples_of(source, second_dialect, second))
        others = {name for naming in tables[0].namings for name in naming}
        # A trait of FILE must not come along as a predictor for being named like the response, nor a .fam's
        # unknown sex in place of the second file's.
        offered = [*main.reserved, *(() if main.traits is None else main.traits.columns)]
        theirs = keep if main.genotypes is not None else [name for name in names["response"] if matches(name, offered)]
        keep = [name for name in keep if not (name in theirs and matches(name, tables[0].frame.columns))]
    first = request(main, _is_turned(main, given["transpose"], names["response"], others), keep)
    return [samples_of(main, dialect, replace(first, drop_samples=tuple(names["drop_samples"])), others), *tables]


@contextmanager
def _advising(advice: Callable[[], str]) -> Iterator[None]:
    """An error may come of a layout that was not understood. Only then is it worth the search."""
    try:
        yield
    except InputError as error:
        if isinstance(error, MemoryError) or not (sentence := advice()):
            raise
        raise InputError(f"{error}{sentence}") from error


def _responses(wanted: Iterable[str], flag: str, holder: pd.DataFrame, table: Samples, is_second: bool) -> list[str]:
    offered = dict.fromkeys([*table.traits, *table.source.reserved, *holder.columns.tolist()])
    chosen = []
    for name in wanted:
        advice = partial(layout_advice, table.source, name, table.is_turned)
        with about_response_file() if is_second else nullcontext(), _advising(advice):
            chosen.append(resolve(name, holder if matches(name, holder) else offered, flag))
    return chosen


def _without_gappy_columns(X: pd.DataFrame, most: float | None) -> pd.DataFrame:
    if most is None or not X.shape[1]:
        return X
    gappy = (X.isna() | cells_among(X, [np.inf, -np.inf], [""])).mean() > most
    if gappy.any():
        count = counted(int(gappy.sum()), "predictor")
        warn(f"--max-missing leaves out {count}: {listed(X.columns[gappy])}.", FileWarning)
    return X.loc[:, ~gappy]


def _by_row(
    given: dict[str, Any], X: pd.DataFrame, holder: pd.DataFrame, wanted: list[str]
) -> tuple[dict[str, pd.Series], pd.DataFrame]:
    """The columns of --weights and the like, from either file; and X without those that are not `wanted` in it."""
    found = {}
    for option in (option for option in BY_ROW if given.get(option)):
        logged = _logged(given[option], [*X.columns, *holder.columns]) if option == "offset" else None
        frame = X if matches(logged or given[option], X) else holder
        if option == "cluster" and not matches(given[option], frame):
            parts = [part.strip() for part in re.split(r"[,+]", given[option].lstrip("~"))]
            if len(parts) > 1 and all(parts):
                raise two_way_clustering(parts)
        column = frame[resolve(logged or given[option], frame.columns, f"--{option}")]
        found[option] = _logarithm(column) if logged else column
    names = [column.name for column in found.values()]
    return found, X.drop(columns=np.array(names)[~among(wanted, pd.Index(names))], errors="ignore") if names else X


def _from_files(given: dict[str, Any], controls: Iterable[str]) -> Inputs:
    sources = _sources(given)
    names = _names(given, controls, sources)
    responses, header = names["response"], (name for source in sources for name in source.frame.columns)
    partners = Partners.of(names["event"], names["trials"], len(responses), header)
    names["response"] = [*responses, *partners.columns]  # they are found and kept alike
    tables = _tables(given, _widened(sources, given, names), names)
    main, known = tables[0], [name for table in tables for name in table.known]
    for name in names["drop"]:
        if not matches(name, known):
            resolve(name, known, "--drop")
    value_labels = dict(main.source.value_labels)
    if given["response_file"]:
        with _advising(lambda: pivot_advice(tables[0].source) or pivot_advice(tables[1].source)):
            main, holder = matched(tables[0], tables[1], names["response"])
    X, genotypes = main.frame, genotypes_in(main, names["drop"])
    if genotypes is not None:
        X, genotypes = as_columns(X, genotypes, [*names["response"], *names["categorical"], *names["by_row"]])
    if given["response_file"]:
        extra = holder.loc[:, among([name for name in names["controls"] if not matches(name, X)], holder.columns)]
        X = pd.concat([X, extra], axis=1) if extra.shape[1] else X
        value_labels |= {name: own for name, own in tables[1].source.value_labels.items() if name in extra.columns}
    else:
        holder = X
    chosen = _responses(responses, "--response", holder, tables[-1], len(tables) > 1)
    if len(set(chosen)) < len(chosen):
        raise InputError(f"--response repeats a column: {listed(chosen)}. Give each once.")
    seconds = _responses(partners.columns, partners.flag, holder, tables[-1], len(tables) > 1)
    by_row, X = _by_row(given, X, holder, [*names["controls"], *names["targets"]])
    Y = holder[list(dict.fromkeys([*chosen, *seconds]))]
    X = X.drop(columns=Y.columns, errors="ignore")
    X = with_labels(X, value_labels)
    announce_coded_responses(Y, tables[-1].source.value_labels)
    taken = [column.name for column in by_row.values() if column.name not in X]
    for name in (
        resolve(each, X.columns, "--categorical") for each in names["categorical"] if not matches(each, taken)
    ):
        X[name] = _as_category(X[name])
    X = _without_gappy_columns(X, given["max_missing"])
    announce_reading(X, Y, main)
    markers = None
    if genotypes is not None:
        X, markers = with_markers(X, Y, genotypes, given, names["terms"])
    return Inputs(X, partners.joined(Y, chosen, seconds), by_row, markers)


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
        if given.get("event") or given.get("trials"):
            raise InputError("The example's response is a measurement. Drop --event and --trials, or give a FILE.")
        by_row, X = _by_row(given, X, X, split_names(controls))
        dropped = [resolve(name, X.columns, "--drop") for name in split_names(given["drop"])]
        for name in (resolve(each, X.columns, "--categorical") for each in split_names(given["categorical"])):
            X[name] = _as_category(X[name])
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
