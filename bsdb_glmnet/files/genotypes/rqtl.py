"""R/qtl's CSV: phenotypes and then markers, with rows of chromosomes and positions under the markers' names."""

import re
from collections.abc import Iterable
from itertools import groupby

import numpy as np
import pandas as pd

from bsdb_glmnet.errors import FileNote, FileWarning, InputError, warn
from bsdb_glmnet.files.dialect import Dialect, flag
from bsdb_glmnet.files.frames import Source, TextFrame, evenly
from bsdb_glmnet.files.genotypes.counts import NO_CALL, genotypes_of
from bsdb_glmnet.files.names import IDENTIFIER
from bsdb_glmnet.files.text.cells import Grid, grid_of_rows
from bsdb_glmnet.files.text.header import frame_below
from bsdb_glmnet.files.text.numbers import is_missing, is_number, values_of
from bsdb_glmnet.phrasing import counted, listed

_CHROMOSOME = re.compile(r"(chr|LG)?[ _]?(\d+[A-Z]?|[XY]|MT?|un|[IVX]+)", re.IGNORECASE)
_LETTERS = re.compile(r"[A-Za-z]{1,2}|not [A-Z]{2}")
_NUMBERS = re.compile(r"-1|[0-5]")
_SAMPLED_MARKERS, _SAMPLED_SAMPLES = 500, 20
_DECIMALS = 6  # R/qtl keeps markers of one position apart by multiples of 1e-10
_ABOVE_SAMPLES = 3  # names, chromosomes and positions


def _phenotypes(chromosomes: list[str], positions: list[str], samples: Iterable[list[str]]) -> int:
    """How many cells are blank before the chromosomes start, or 0 if these rows are not R/qtl's."""
    count = next((place for place, cell in enumerate(chromosomes) if cell), 0)
    some = slice(count, count + _SAMPLED_MARKERS)
    if not (count and all(chromosomes[count:]) and _mostly(_CHROMOSOME, chromosomes[some])):
        return 0
    calls = [cell for row in samples for cell in row[some] if cell != "-" and not is_missing(cell)]
    if _mostly(_LETTERS, calls):
        return count
    is_map = _is_no_sample(chromosomes[count:], [] if any(positions[:count]) else positions[count:])
    return count if is_map and _mostly(_NUMBERS, calls) else 0


def _is_no_sample(chromosomes: list[str], positions: list[str]) -> bool:
    """Above numeric codes, these rows could be samples without phenotypes. A map has each chromosome in one run."""
    runs = [name for name, _ in groupby(chromosomes)]
    is_unlike = any(cell and not is_missing(cell) and not _NUMBERS.fullmatch(cell) for cell in runs + positions)
    return is_unlike and len(runs) == len(set(runs)) and "0" not in runs


def _mostly(pattern: re.Pattern[str], cells: list[str]) -> bool:
    return 2 * sum(bool(pattern.fullmatch(cell)) for cell in cells) > len(cells)


def _upright(grid: Grid) -> tuple[Grid, int]:
    """With markers in columns, and the number of phenotypes. R/qtl's "csvr" has them in rows."""
    rows = grid.rows
    if len(grid) <= _ABOVE_SAMPLES:
        return grid, 0
    if rows["filled"][0] == rows["used"][0] == rows["used"][1] > rows["filled"][1]:
        samples = map(grid.row, evenly(len(grid) - _ABOVE_SAMPLES, _SAMPLED_SAMPLES) + _ABOVE_SAMPLES)
        if count := _phenotypes(grid.row(1), grid.row(2), samples):
            return grid, count
    width = int(rows["width"][0])
    if width > _ABOVE_SAMPLES and (rows["width"] == width).all() and rows["filled"][0] < width:
        places = evenly(width - _ABOVE_SAMPLES, _SAMPLED_SAMPLES) + _ABOVE_SAMPLES
        names, chromosomes, positions, *columns = grid[:_SAMPLED_MARKERS].text(np.append([0, 1, 2], places)).T.tolist()
        if all(names) and (count := _phenotypes(chromosomes, positions, columns)):
            return grid_of_rows(grid.text(np.arange(width)).T), count
    return grid, 0


def _numeric_coding(calls: set[str], name: str) -> dict[str, int] | None:
    """From the lowest code up. R/qtl's own numbers run from 1, and its 4 and 5 leave two genotypes open."""
    for order, partial in ((("1", "2", "3"), "45"), (("0", "1", "2"), ""), (("-1", "0", "1"), "")):
        if calls <= {*order, *(partial if calls >= set(order) else "")}:
            warn(
                f"In {name}, the codes {', '.join(order)} are read as 0, 1 and 2 copies of B. Pass a code to "
                f"{flag('na')} if it marks missing values, or write them as A, H and B if their order is another.",
                FileWarning,
            )
            return {code: count for count, code in enumerate(order)}
    return None


def _coding(calls: set[str], name: str) -> tuple[dict[str, int], str]:
    """The count for each code, and the counted allele: the later of two letters.

    C and D are R/qtl's partial calls only beside all of A, H and B. Otherwise they name a strain.
    """
    if calls <= set("AHB") or set("AHB") <= calls <= set("AHBCD"):
        return {"A": 0, "H": 1, "B": 2}, "B"
    if numeric := _numeric_coding(calls, name):
        return numeric, "B"
    whole = {call for call in calls if not call.startswith("not ")}
    if {len(call) for call in whole} == {2} and len(letters := set("".join(whole))) == 2:
        return {call: call.count(max(letters)) for call in whole}, max(letters)
    if all(len(call) == 1 and call.isalpha() for call in whole) and len(letters := whole - {"H"}) == 2:
        return {min(letters): 0, "H": 1, max(letters): 2}, max(letters)
    raise InputError(
        f"{name} is laid out as a cross of R/qtl's, but its genotypes {listed(sorted(calls))} are not those of two "
        f"alleles. Pass any code for a missing value to {flag('na')}, or write them as A, H and B."
    )


def _counts(calls: TextFrame, name: str, dialect: Dialect) -> tuple[np.ndarray, str]:
    codes, distinct = calls.grid.coded(calls.places)
    known = {call for call in distinct if not (is_missing(call) or call == "-" or call in dialect.na)}
    coding, allele = _coding(known, name)
    if partial := sorted(known - set(coding)):
        cells = counted(int(np.isin(codes, [distinct.index(call) for call in partial]).sum()), "cell")
        warn(f"In {name}, {listed(partial)} leaves two genotypes open, and is a missing value ({cells}).", FileNote)
    return np.array([coding.get(call, NO_CALL) for call in distinct], np.int8)[codes.T.copy()], allele


def rqtl_source(grid: Grid, name: str, dialect: Dialect) -> Source | None:
    grid, count = _upright(grid)
    if not count:
        return None
    frame = frame_below(grid, 0, name)
    traits, calls = frame.keep(columns=slice(count)), frame.keep(columns=slice(count, None))
    markers = pd.DataFrame({"name": calls.columns, "chromosome": calls.keep(slice(1)).text()[0]})
    has_positions = not any(grid.row(2)[:count]) and is_number(grid.row(2)[count])
    if has_positions:
        row = calls.keep(slice(1, 2)).turned(pd.Index(["position"]))
        markers["position"] = pd.to_numeric(values_of(row, dialect)["position"], errors="coerce").to_numpy()
        markers["position"] = markers["position"].round(_DECIMALS)
    else:
        markers["position"] = markers.groupby("chromosome").cumcount() + 1
        warn(f"{name} has no positions, so the markers of each chromosome are numbered in order.", FileNote)
    samples = slice(1 + has_positions, None)
    counts, allele = _counts(calls.keep(samples), name, dialect)
    traits = traits.keep(samples)
    names = [title for title in traits.columns if IDENTIFIER.fullmatch(title) and pd.Index(traits.get(title)).is_unique]
    return Source(
        traits,
        name,
        reserved=tuple(traits.columns),
        sample_column=names[0] if names else None,
        genotypes=genotypes_of(counts, markers.assign(allele=allele), name),
    )
