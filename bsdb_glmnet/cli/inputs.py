"""From the shell's data options to predictors and responses."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet.arrays import Bools
from bsdb_glmnet.cli.markers import as_columns, genotypes_in, with_markers
from bsdb_glmnet.cli.messages import notes_first
from bsdb_glmnet.cli.relatives import COMPUTED, from_file
from bsdb_glmnet.cli.responses import Partners
from bsdb_glmnet.data.example import load_example
from bsdb_glmnet.data.sampling import BY_ROW
from bsdb_glmnet.data.tables.advice import typed
from bsdb_glmnet.data.tables.clusterings import of_ways
from bsdb_glmnet.data.tables.kinship import FROM_COLUMNS
from bsdb_glmnet.errors import FileNote, FileWarning, InputError, InsufficientMemoryError, warn
from bsdb_glmnet.families import FAMILIES
from bsdb_glmnet.files.dialect import Dialect, Request, about_response_file
from bsdb_glmnet.files.formats.labelled import announce_coded_responses, with_labels
from bsdb_glmnet.files.formats.loading import load
from bsdb_glmnet.files.frames import Source
from bsdb_glmnet.files.genotypes.study import Genotypes
from bsdb_glmnet.files.layouts.advice import layout_advice
from bsdb_glmnet.files.layouts.long import pivot_advice, pivoted
from bsdb_glmnet.files.layouts.plink import as_phenotype, is_phenotype
from bsdb_glmnet.files.names import Exact, among, as_category, matches, resolve
from bsdb_glmnet.files.samples.matching import matched
from bsdb_glmnet.files.samples.reading_warnings import announce_reading
from bsdb_glmnet.files.samples.table import Samples, samples_of
from bsdb_glmnet.files.text.numbers import cells_among
from bsdb_glmnet.phrasing import counted, listed, quoted, row_name

_SECOND_FILE_OPTIONS = (*(each.name for each in fields(Dialect)), "id", "transpose")
_FILE_OPTIONS = (
    "response_file",
    "transpose",
    "identifier",
    "drop_samples",
    "repeated",
    "pivot",
    "maf",
    "kinship",
    "region",
)
_NAMING_OPTIONS = ("response", "drop", "categorical", "drop_samples", "targets", "group", "pivot", "event", "trials")


@dataclass(frozen=True)
class Inputs:
    """`by_row` holds the columns that options such as --weights name, and the kinship.

    `Y` is a frame of responses; with --event or --trials it is one response of two columns, or a dict of several.
    """

    X: pd.DataFrame | Genotypes
    Y: Any
    by_row: dict[str, Any] = field(default_factory=dict)

    @property
    def has_many(self) -> bool:
        return isinstance(self.Y, dict) or (isinstance(self.Y, pd.DataFrame) and self.Y.shape[1] > 1)

    @property
    def markers(self) -> pd.DataFrame | None:
        return self.X.markers if isinstance(self.X, Genotypes) else None

    @property
    def frame(self) -> pd.DataFrame:
        """The predictors that are no markers."""
        return self.X.covariates if isinstance(self.X, Genotypes) else self.X

    def terms(self, values: Iterable[str]) -> list[str]:
        """Names from the command line, in the table's letter case. Dummies and unknown names pass as they are."""
        names = split_names(values, self.X.columns)
        candidates = self.X.columns[among(names, self.X.columns)].tolist()
        return [found[0] if len(found := matches(name, candidates)) == 1 else name for name in names]


def split_names(values: Iterable[str], known: Iterable[str] = ()) -> list[str]:
    """Split at commas, except within double quotes or a value that is a name as it stands."""
    whole = known if isinstance(known, pd.Index) else set(known)
    parts = [[value] if value in whole else next(csv.reader([value], skipinitialspace=True), []) for value in values]
    return [name.strip() for part in parts for name in part if name.strip()]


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


def _sources(given: dict[str, Any], controls: Iterable[str]) -> list[Source]:
    """FILE, and then the response files."""
    dialect, second_dialect = _dialects(given)
    values = [*controls, *(value for name in (*_NAMING_OPTIONS, "response_id") for value in given.get(name, ()))]
    wanted = [*values, *split_names(values), *(given[name] for name in (*BY_ROW, "entry") if given.get(name))]
    wanted += _ways(given.get("cluster"), ())
    with about_response_file():
        paths = dict.fromkeys(given["response_file"])
        second = [load(path, second_dialect, (), None if given["response_transpose"] else wanted) for path in paths]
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
    if given.get("region") is not None and first.genotypes is None:
        raise InputError("--region needs FILE to be a file of genotypes with their positions. Leave it out.")
    return [first, *second]


def _ways(cluster: str | None, header: Iterable[str]) -> list[str]:
    """The columns in --cluster firm,year or firm+year."""
    if not cluster or matches(cluster, header):
        return [cluster] if cluster else []
    return list(dict.fromkeys(split_names([cluster if '"' in cluster else cluster.lstrip("~").replace("+", ",")])))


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


def _spelling(given: dict[str, Any], sources: list[Source]) -> Callable[[str], str]:
    """Marks the names that a file has as they stand."""
    offered: list[pd.Index] = []
    for source in sources:
        frame, is_turned = source.frame, given["transpose" if source is sources[0] else "response_transpose"]
        offered += [frame.columns, *([] if source.traits is None else [source.traits.columns])]
        if source.genotypes is not None:
            offered.append(source.genotypes.markers.index)
        elif is_turned or source.feature_column:
            offered.append(pd.Index(frame.get(source.feature_column or frame.columns[0], ()), dtype=object))
    return lambda name: Exact(name) if any(name in names for names in offered) else name


def _names(
    given: dict[str, Any], controls: Iterable[str], sources: list[Source], spelled: Callable[[str], str]
) -> dict[str, list[str]]:
    """The names in each option. `terms` are all that some option takes for a predictor's."""
    header = [name for source in sources for name in source.frame.columns.tolist()]
    values = {name: given.get(name, ()) for name in _NAMING_OPTIONS} | {"controls": controls}
    names = {option: split_names(each, header) for option, each in values.items()}
    for option in ("drop", "drop_samples"):
        names[option] = [name for name in names[option] if name not in sources[0].left_out]
    contrasted = [
        part.rpartition("=")[0].strip()
        for part in split_names([*given.get("contrast", ()), *given.get("combinations", ())])
    ]
    names["terms"] = [*names["controls"], *names["targets"], *names["group"], *filter(None, contrasted)]
    names["by_row"] = [given[option] for option in BY_ROW if given.get(option)]
    names["by_row"] += _ways(given.get("cluster"), header)
    if logged := _logged(given.get("offset"), header):
        names["by_row"].append(logged)
    if given["identifier"] and not matches(given["identifier"], [*header, *sources[0].annotations]):
        resolve(given["identifier"], header, "--id")
    return {option: list(map(spelled, each)) for option, each in names.items()}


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
    wide = pivoted(sources[place], columns, _dialects(given)[min(place, 1)], given["repeated"], names["drop_samples"])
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

    for name in given["response_id"]:
        resolve(name, [title for source in sources[1:] for title in source.frame.columns], "--response-id")
    tables = []
    for source in sources[1:]:
        second = request(source, _is_turned(source, given["response_transpose"], names["response"]), keep)
        own = list(dict.fromkeys(name for name in given["response_id"] if matches(name, source.frame.columns)))
        if len(own) > 1:
            raise InputError(f"--response-id names {listed(own)}, which are both in {source.name}. Give one.")
        with about_response_file():
            tables.append(samples_of(source, second_dialect, replace(second, identifier=own[0]) if own else second))
    others = {name for table in tables for naming in table.namings for name in naming} if tables else None
    # A trait of FILE must not come along as a predictor for being named like the response, nor a .fam's
    # unknown sex in place of a response file's.
    offered = [*main.reserved, *(() if main.traits is None else main.traits.columns)]
    theirs = keep if main.genotypes is not None else [name for name in names["response"] if matches(name, offered)]
    keep = [name for name in keep if not (name in theirs and any(matches(name, each.frame.columns) for each in tables))]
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


def _responses(wanted: Iterable[str], flag: str, columns: list[list[str]], tables: list[Samples]) -> list[str]:
    """Each is sought in the lists of `columns` in turn."""

    def advice(name: str) -> str:
        with about_response_file():
            second = [layout_advice(table.source, name, table.is_turned) for table in tables[1:]]
        return next(filter(None, second), "") or layout_advice(tables[0].source, name, tables[0].is_turned)

    traits = [name for table in tables for name in (*table.traits, *table.source.reserved)]
    chosen = []
    for name in wanted:
        offered = next((each for each in columns if matches(name, each)), [*columns[0], *traits, *columns[1]])
        with _advising(partial(advice, name)):
            chosen.append(resolve(name, dict.fromkeys(offered), flag))
    return chosen


def _side_by_side(
    frames: list[pd.DataFrame], tables: list[Samples], wanted: list[str], has_choice: bool
) -> tuple[pd.DataFrame, dict[str, Source]]:
    """The columns of the response files, and the file of each. One that is `wanted` must be the same in all."""
    origins: dict[str, Source] = {}
    holder = frames[0].iloc[:, :0]
    for frame, table in zip(frames, tables, strict=True):
        is_wanted, is_new = among(wanted, frame.columns), ~frame.columns.isin(holder.columns)
        for name in frame.columns[is_wanted & ~is_new]:
            ours, theirs = (each[name].astype(object) for each in (holder, frame))
            if not ours.where(ours.notna(), None).equals(theirs.where(theirs.notna(), None)):
                raise InputError(
                    f"{origins[name].name} and {table.name} both have {quoted(name)}, with different values. "
                    "Rename or remove it in one, and give a header to a file that has none."
                )
        if has_choice and not is_wanted.any():
            warn(
                f"No option names a column of {table.name}, so it only chooses the samples. "
                f"To use its covariates, name them in --controls: it has {listed(frame.columns)}.",
                FileWarning,
            )
        origins |= dict.fromkeys(frame.columns[is_new], table.source)
        holder = pd.concat([holder, frame.loc[:, is_new]], axis=1)
    return holder, origins


def _as_in_plink(Y: pd.DataFrame, sources: dict[str, Source], given: dict[str, Any]) -> tuple[pd.DataFrame, Bools]:
    """With PLINK's meaning of 0, 1 and 2; and the samples to fit, since it leaves out those without a phenotype."""
    link, Y = FAMILIES[given.get("family") or "gaussian"].link, Y.copy(deep=False)
    is_plain = not (given.get("event") or given.get("trials"))
    coded = [name for name in Y.columns if is_plain and is_phenotype(name, sources[name])]
    for name in coded:
        Y[name] = as_phenotype(Y[name], sources[name].name, link)
    lacking = Y.isna().all(axis=1).to_numpy()
    if lacking.all() and len(Y) and coded:
        raise InputError(
            f"{listed(coded)} is unknown for every sample of {sources[coded[0]].name}. Give the phenotypes with "
            "--response-file."
        )
    if len(coded) < Y.shape[1] or link == "log" or given.get("missing", "raise") != "raise" or not lacking.any():
        return Y, np.ones(len(Y), bool)
    warn(
        f"As in PLINK, the samples with a missing value of {listed(coded)} are left out ({lacking.sum():,}): "
        f"{listed(Y.index[lacking], 3)}.",
        FileNote,
    )
    return Y, ~lacking


def _value_labels(sources: dict[str, Source]) -> dict[str, Any]:
    return {name: source.value_labels[name] for name, source in sources.items() if name in source.value_labels}


def _announce_replicates(table: Samples) -> None:
    """A join refuses them. In one file they may be repeated measures."""
    if table.namings and len(repeats := table.namings[0][table.namings[0].duplicated()].unique()):
        remedy = (
            f"pass {typed('--cluster', [table.namings[0].name])} in place of --id" if table.is_named_by_user else ""
        )
        warn(
            f"{table.name} has several rows for {listed(repeats, 3)}, which are taken for independent samples. If "
            f"they are replicates, the intervals are too narrow: {remedy or 'name their column with --cluster'}.",
            FileWarning,
        )


def _without_gappy_columns(X: pd.DataFrame, most: float | None) -> pd.DataFrame:
    if most is None or not X.shape[1]:
        return X
    gappy = (X.isna() | cells_among(X, [np.inf, -np.inf], [""])).mean() > most
    if gappy.any():
        count = counted(int(gappy.sum()), "predictor")
        warn(f"--max-missing leaves out {count}: {listed(X.columns[gappy])}.", FileNote)
    return X.loc[:, ~gappy]


def _by_row(
    given: dict[str, Any], X: pd.DataFrame, holder: pd.DataFrame, wanted: list[str]
) -> tuple[dict[str, Any], list[str], pd.DataFrame]:
    """The columns of --weights and the like, from either file; and the names of those that leave X, and what is left.

    Those that are `wanted` stay.
    """
    found, names, header = dict[str, Any](), [], [*holder.columns, *X.columns]
    for option in (option for option in BY_ROW if given.get(option)):
        logged, columns = _logged(given[option], header) if option == "offset" else None, []
        for name in (_ways(given[option], header) if option == "cluster" else None) or [logged or given[option]]:
            frame = holder if matches(name, holder) and not matches(name, X) else X
            columns.append(frame[resolve(name, frame.columns if matches(name, frame) else header, f"--{option}")])
        found[option] = _logarithm(columns[0]) if logged else of_ways(columns)
        names += [column.name for column in columns]
    gone = [name for name, stays in zip(names, among(wanted, pd.Index(names)), strict=True) if not stays]
    return found, gone, X.drop(columns=gone, errors="ignore") if gone else X


def _from_files(given: dict[str, Any], controls: Iterable[str]) -> Inputs:
    sources = _sources(given, controls)
    spelled = _spelling(given, sources)
    names = _names(given, controls, sources, spelled)
    given = given | {option: spelled(given[option]) for option in BY_ROW if given.get(option)}
    responses, header = names["response"], (name for source in sources for name in source.frame.columns)
    partners = Partners.of(names["event"], names["trials"], len(responses), header)
    if (entry := given.get("entry")) and not names["event"]:
        raise InputError("--entry goes with --event and --family cox. Add those, or drop it.")
    partnered = list(map(spelled, [*partners.columns, *([entry] if entry else [])]))
    names["response"] = [*responses, *partnered]  # they are found and kept alike
    tables = _tables(given, _widened(sources, given, names), names)
    main, known = tables[0], list(dict.fromkeys(name for table in tables for name in table.known))
    for name in names["drop"]:
        resolve(name, known, "--drop")
    holder, origins = main.frame.iloc[:, :0], dict[str, Source]()
    if tables[1:]:
        with _advising(lambda: next(filter(None, (pivot_advice(table.source) for table in tables)), "")):
            main, frames = matched(main, tables[1:], names["response"])
        has_choice = all(any(matches(name, table.frame) for table in tables) for name in responses)
        wanted = [*names["response"], *names["controls"], *names["by_row"]]
        holder, origins = _side_by_side(frames, tables[1:], wanted, has_choice)
    elif not (given.get("cluster") or given.get("strata") or given.get("time")):
        _announce_replicates(main)
    X, genotypes = main.frame, genotypes_in(main, names["drop"])
    if genotypes is not None:
        X, genotypes = as_columns(X, genotypes, [*names["response"], *names["categorical"], *names["by_row"]])
    columns = [holder.columns.tolist(), X.columns.tolist()]
    chosen = _responses(responses, "--response", columns, tables)
    if len(set(chosen)) < len(chosen):
        raise InputError(f"--response repeats a column: {listed(chosen)}. Give each once.")
    seconds = _responses(partnered[: len(partners.columns)], partners.flag, columns, tables)
    starts = _responses(partnered[len(seconds) :], "--entry", columns, tables)
    outcomes = {name: origins.get(name, main.source) for name in (*chosen, *seconds, *starts)}
    Y = pd.concat([holder, X[[name for name in outcomes if name not in origins]]], axis=1)
    Y, fitted = _as_in_plink(Y[list(outcomes)], outcomes, given)
    extra = holder.loc[:, among([name for name in names["controls"] if not matches(name, X)], holder.columns)]
    X = pd.concat([X, extra], axis=1) if extra.shape[1] else X
    if not fitted.all():
        X, Y, holder = X[fitted], Y[fitted], holder[fitted]
        genotypes = genotypes and genotypes.of_samples(np.flatnonzero(fitted))
    by_row, taken, X = _by_row(given, X, holder, [*names["controls"], *names["targets"]])
    X = X.drop(columns=Y.columns, errors="ignore")
    X = with_labels(X, {**main.source.value_labels, **_value_labels({name: origins[name] for name in extra})})
    announce_coded_responses(Y, _value_labels(outcomes))
    for name in (
        resolve(each, X.columns, "--categorical") for each in names["categorical"] if not matches(each, taken)
    ):
        X[name] = as_category(X[name])
    X = _without_gappy_columns(X, given["max_missing"])
    announce_reading(X, Y, main)
    kinship = None
    if genotypes is not None:
        X, kinship = with_markers(X, Y, genotypes, given, names["terms"])
    if given.get("kinship") in COMPUTED:
        by_row["kinship"] = FROM_COLUMNS if kinship is None else kinship
    elif given.get("kinship") is not None:
        by_row["kinship"] = from_file(given["kinship"], tables[0], main.keep(fitted))
    return Inputs(X, partners.joined(Y, chosen, seconds, starts), by_row)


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
        if any(given.get(name) for name in _FILE_OPTIONS):
            raise InputError("--example needs no options that describe a file. Drop them.")
        if any(map(given.get, ("event", "entry", "trials"))):
            raise InputError("The example's response is a measurement. Drop --event and --trials, or give a FILE.")
        by_row, _, X = _by_row(given, X, X, split_names(controls))
        dropped = [resolve(name, X.columns, "--drop") for name in split_names(given["drop"])]
        for name in (resolve(each, X.columns, "--categorical") for each in split_names(given["categorical"])):
            X[name] = as_category(X[name])
        return Inputs(X.drop(columns=dropped), y.to_frame(), by_row)
    if not split_names(given["response"]):
        raise InputError("Name the response column with --response.")
    try:
        with notes_first():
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
