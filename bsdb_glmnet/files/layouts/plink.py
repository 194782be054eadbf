"""PLINK's tables of samples and Oxford's .sample, with the meanings that PLINK gives their codes."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from bsdb_glmnet.errors import FileNote, FileWarning, warn
from bsdb_glmnet.files.dialect import flag
from bsdb_glmnet.files.frames import Frame, Source, TextFrame
from bsdb_glmnet.files.names import IDENTIFIER, among, as_category
from bsdb_glmnet.files.text.cells import Grid
from bsdb_glmnet.files.text.header import frame_below
from bsdb_glmnet.files.text.numbers import is_word
from bsdb_glmnet.phrasing import counted, listed, quoted

FAM = ("FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE")
_PEDIGREE = ("FID", "IID", "SID", "PAT", "MAT")
_TRAITS = re.compile(r"SEX|PHENO(TYPE)?\d*")
_MISSING, _NO_CATEGORY = -9, "NONE"
_AS_ORDINARY = "give the file one column of sample names, headed 'sample'"
_COVARIATES = re.compile(r"cov|eigenvec", re.IGNORECASE)
_OXFORD_KINDS = {"0", "D", "B", "C", "P"}  # names; discrete, binary, and continuous covariates or phenotypes


def is_case_control(values: pd.Series) -> bool:
    """Without a 2, the codes are more likely 0 and 1 than a study of controls alone."""
    return values.dtype.kind in "iuf" and 2 in (codes := set(values.dropna())) and codes <= {0, 1, 2}


def _decoded(table: pd.DataFrame, name: str, is_raw: bool, traits: Collection[str], has_pedigree: bool) -> pd.DataFrame:
    """-9 and NONE are missing. So is 0 in those `traits` that have the 1 and 2 of controls and cases, or the sexes."""
    table, changed, doubtful = table.copy(deep=False), {}, []
    for column in table.columns[table.columns.isin(traits)] if is_raw else table.columns:
        values = table[column]
        coded = values.isin([_MISSING if values.dtype.kind in "iuf" else _NO_CATEGORY])
        if coded.any() and values.dtype.kind in "iuf" and (values[~coded] <= _MISSING + 1).any():
            doubtful.append(column)
        all_male = has_pedigree and column == "SEX" and set(values[~coded].dropna()) == {0, 1}
        if all_male or (column in traits and is_case_control(values[~coded])):
            coded |= values == 0
        if coded.any():
            table[column], changed[column] = values.mask(coded), int(coded.sum())
    if changed:
        warn(
            f"{name} is a PLINK file, so its codes for an unknown value (-9, NONE, or 0 beside 1 and 2) are missing: "
            f"{counted(sum(changed.values()), 'cell')} in {listed(changed)}.",
            FileNote,
        )
    if doubtful:
        warn(
            f"In {name}, -9 is missing, but {listed(doubtful)} has other values near or below it. "
            f"If -9 is a measurement, {_AS_ORDINARY}.",
            FileWarning,
        )
    return table


def _namings(frame: Frame, family: str | None, individual: str) -> pd.DataFrame:
    namings = pd.DataFrame({"IID": frame.get(individual)}, frame.index, dtype=object)
    if family:
        namings["FID_IID"] = frame.get(family) + "_" + frame.get(individual)
    return namings if namings["IID"].is_unique else namings.iloc[:, ::-1]  # it need only be distinct within a family


def plink_source(source: Source, has_own_names: bool = True) -> Source:
    """A .raw, .fam or .psam file, or one of phenotypes or covariates."""
    frame = source.frame
    titles = {title.lstrip("#"): title for title in frame.columns[: len(_PEDIGREE) + 2]}
    is_raw = "PAT" in titles and "PHENOTYPE" in titles
    aside = (*_PEDIGREE, "PHENOTYPE") if is_raw else _PEDIGREE
    traits = list(filter(_TRAITS.fullmatch, frame.columns)) if has_own_names else []
    return replace(
        source,
        reserved=tuple(titles[title] for title in aside if title in titles),
        namings=_namings(frame, titles.get("FID"), titles["IID"]),
        decode=partial(_decoded, is_raw=is_raw, traits=traits, has_pedigree="PAT" in titles),
        is_plink=True,
    )


def without_header(grid: Grid, header: Sequence[str], name: str) -> Source:
    lines = pd.Index([f"line {line}" for line in grid.rows["line"].tolist()], dtype=object)
    frame = TextFrame(grid, np.arange(len(header)), lines, pd.Index(header, dtype=object))
    return plink_source(Source(frame, name), has_own_names="PAT" in header)


def headless_source(grid: Grid, path: str, name: str, wanted: Collection[str]) -> Source | None:
    """FID, IID and values, if the first line could be a sample's and has no name that an option `wanted`."""
    widths = set(grid.rows["filled"].tolist()) | set(grid.rows["used"].tolist())
    if grid.separator not in (" ", "\t") or len(widths) != 1 or len(grid) < 2 or len(first := grid.row(0)) < 3:
        return None
    if first[0].startswith(("#", "!")) or any(map(IDENTIFIER.fullmatch, first[:2])):
        return None
    if among(wanted, pd.Index(first, dtype=object)).any():
        return None
    if any(is_word(first[at]) and first[at] not in grid[1:].text(np.array([at])) for at in range(2, len(first))):
        return None
    stem = "COVAR" if _COVARIATES.search(Path(path).name) else "PHENO"
    values = [f"{stem}{place + 1}" for place in range(len(first) - 2)]
    warn(
        f"{name} has no header, and is read as PLINK would: FID, IID, and then {listed(values, 3)}. "
        f"If its first line is a header, pass {flag('skip')} 0.",
        FileNote,
    )
    return without_header(grid, [*FAM[:2], *values], name)


def _with_categories(table: pd.DataFrame, _name: str, discrete: Collection[str]) -> pd.DataFrame:
    table = table.copy(deep=False)
    for column in table.columns[table.columns.isin(discrete)]:
        is_unknown = table[column].isin([0] if column.lower() == "sex" else [])
        table[column] = as_category(table[column].mask(is_unknown))
    return table


def oxford_source(grid: Grid, name: str) -> Source | None:
    """A .sample file, whose second line gives each column's kind."""
    if len(grid) < 3 or not re.fullmatch(r"ID(_1)?|sample_id", (header := grid.row(0))[0], re.IGNORECASE):
        return None
    kinds = grid.row(1)
    if len(kinds) != len(header) or kinds[0] != "0" or not set(kinds) <= _OXFORD_KINDS:
        return None
    has_family = header[1:2] == ["ID_2"]
    if set(kinds) == {"0"} and not has_family:
        return None  # an ordinary table could start with a row of zeros
    frame = frame_below(grid, 0, name).keep(slice(1, None))
    return Source(
        frame,
        name,
        reserved=tuple(title for title, kind in zip(header, kinds, strict=True) if kind == "0"),
        namings=_namings(frame, header[0] if has_family else None, header[has_family]),
        decode=partial(_with_categories, discrete=[t for t, kind in zip(header, kinds, strict=True) if kind == "D"]),
    )


def is_phenotype(column: str, source: Source) -> bool:
    """Beside a pedigree's PHENOTYPE, the other columns are markers, whose 0, 1 and 2 are counts."""
    return source.is_plink and (column in source.reserved or "PHENOTYPE" not in source.reserved)


def as_phenotype(values: pd.Series, name: str, link: str) -> pd.Series:
    """A response from a PLINK file, for a model with this link. Only in a phenotype is 0 missing beside 1 and 2."""
    if not is_case_control(values):
        return values
    meaning = f"{name} is a PLINK file, so in {quoted(values.name)} 1 is a control, 2 a case and 0 unknown"
    if link == "log":
        warn(f"{meaning}, but this model uses them as numbers. For cases, pass --family binomial.", FileWarning)
        return values
    tally = ", ".join(counted(int((values == code).sum()), noun) for code, noun in ((1, "control"), (2, "case")))
    if link != "logit" and (values == 0).any():
        warn(f"{meaning}: it has {tally}. If 0 is a value, {_AS_ORDINARY}.", FileWarning)
    else:
        warn(f"{meaning}: it has {tally}.", FileNote)
    values = values.mask(values == 0)
    return as_category(values) if link == "logit" else values
