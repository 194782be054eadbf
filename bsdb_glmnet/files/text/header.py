"""From rows of cells to a frame of text: the header, what stands above and below it, and the checks of shape."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from bsdb_glmnet.data.tables.advice import typed
from bsdb_glmnet.data.tables.categories import DRESSED_NUMBER
from bsdb_glmnet.errors import FileWarning, InputError, warn
from bsdb_glmnet.files.dialect import flag, is_about_response_file
from bsdb_glmnet.files.frames import TextFrame, evenly
from bsdb_glmnet.files.text.cells import Grid
from bsdb_glmnet.files.text.numbers import is_missing, is_number, is_word
from bsdb_glmnet.phrasing import counted, listed

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_FRACTION = re.compile(r"[-+]?\d*[.,]\d+([eE][-+]?\d+)?")
_HEADER_WITH_HASH = re.compile(r"# ?(OTU[ _]?ID|Sample ?ID|Feature ?ID|[FI]ID|CHROM|NAME)", re.IGNORECASE)
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[/%\u00b0].*|-+|[kmcn\u00b5\u03bcu]?(g|m|l|s|mol|Pa|Hz|V)|mmHg|years?|days?|min|h|ppm|bpm|USD|EUR",
    re.IGNORECASE,
)
# The labels of FRED-MD's and FRED-QD's rows of codes, QIIME 2's row of types, and their like.
_ROW_OF_CODES = re.compile(r"(transform(ation)?s?|t-?codes?|factors|units?):?|#q2:types", re.IGNORECASE)
_COMMENT = re.compile(r"#(\s|#|$)|!\w+_table_end")
_SENTENCE = re.compile(r"[^\W\d]{2}\W? +\W?[^\W\d]")
_SAMPLED_ROWS, _SAMPLED_COLUMNS = 50, 200
_MOST_SUBHEADERS, _NEARBY_ROWS = 4, 6


def _has_number(row: list[str]) -> bool:
    return any(map(_NUMBER.fullmatch, row))


def _share_distinct(row: list[str]) -> float:
    return len(set(row) - {""}) / (len(row) - row.count(""))


def _is_units(row: list[str]) -> bool:
    cells = list(filter(None, row))
    return len(set(cells)) < len(cells) or 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in cells) > len(cells)


def _recurs(grid: Grid, place: int) -> bool:
    """Whether a word of the row comes again below it, as a category's level does. A whole header can repeat too."""
    row = grid.row(place)
    for other in map(grid.row, range(place + 1, min(place + _NEARBY_ROWS, len(grid)))):
        if other != row and any(cell == twin != "" for cell, twin in zip(row, other, strict=False)):
            return True
    return False


def _below_comments(grid: Grid, usual: int) -> int | None:
    """The header of a file that starts with # lines, which may be as wide as the table, as in cBioPortal's files."""
    comments = 0
    for place in range(len(grid) - 1):
        row = grid.row(place)
        if _HEADER_WITH_HASH.fullmatch(row[0]) and len(row) >= usual:
            return place
        if row[0].startswith("#"):
            comments += 1
        elif comments or 2 * grid.rows["filled"][place] >= usual:  # not a title
            return place if comments > 1 and len(row) >= usual and not _has_number(row) and not _is_units(row) else None
    return None


def below_titles(grid: Grid) -> int:
    """The first row, unless it is so short that it could only be an error as the header."""
    used = grid.rows["used"]
    usual = Counter(used[-_SAMPLED_ROWS:].tolist()).most_common(1)[0][0]
    for place in range(len(grid) - 2):
        if used[place] >= usual - 1 or not (2 * used[place] <= usual or grid.row(place)[0].startswith("#")):
            return place
    return 0


def _is_title(grid: Grid, place: int) -> bool:
    """Of one cell over two columns. It is their header if the next row has a number, a gap or a recurring level."""
    row, below = grid.row(place), grid.row(place + 1)
    has_gap = len(below) < len(row) or any(map(is_missing, below[1:]))
    return not (_has_number(below) or has_gap or _recurs(grid, place + 1))


def _heads_gaps(grid: Grid, place: int) -> bool:
    """Whether the next row names every column, where this one leaves some without a name."""
    row, below = grid.row(place), grid.row(place + 1)
    is_header = "" not in below[1:] and _share_distinct(below) == 1 and not _has_number(below) and not _is_units(below)
    return "" in row[1:] and len(below) >= len(row) and is_header and not _recurs(grid, place + 1)


def _header_place(grid: Grid) -> int:
    """The first row that is not a title or comment."""
    filled = grid.rows["filled"]
    usual = Counter(filled[-_SAMPLED_ROWS:].tolist()).most_common(1)[0][0]
    if (found := _below_comments(grid, usual)) is not None:
        return found
    for place in range(len(grid) - 2):
        row, below = grid.row(place), grid.row(place + 1)
        too_short = filled[place] < usual - 1 or (filled[place] == 1 < usual and _is_title(grid, place))
        # A row that is as long as a header, by chance or for its spaces, or one that names groups of columns.
        above_header = (
            (filled[place] != filled[place + 1] or _share_distinct(row) <= 0.5 < _share_distinct(below))
            and filled[place + 1] >= usual - 1
            and not _has_number(below)
            and _has_number(grid.row(place + 2))
            and not (_is_units(below) and _share_distinct(row) == 1 and len(row) >= len(below))
            and not _recurs(grid, place + 1)
        )
        is_comment = row[0].startswith("#") and filled[place] != usual
        if not (too_short or above_header or is_comment or _heads_gaps(grid, place)):
            return place
    return 0


def _or_dropping(position: str) -> str:
    return "" if is_about_response_file() else f", or leave it out with {typed('--drop', [position])}"


def require_headers(frame: TextFrame, name: str) -> None:
    """Only the first column, which then holds names, can do without one."""
    unnamed = frame.places[1:][frame.columns[1:] == ""] + 1
    if len(unnamed):
        last = unnamed[unnamed - np.arange(len(unnamed)) == unnamed[0]][-1]
        position = f"columns {unnamed[0]}-{last}" if last > unnamed[0] else f"column {last}"
        raise InputError(
            f"Column {unnamed[0]} of {name} has values but no header. Give it one{_or_dropping(position)}; "
            f"or name the lines above the header with {flag('skip')}."
        )


def frame_below(grid: Grid, place: int, name: str) -> TextFrame:
    """The cells below the header in row `place`, indexed by line. A column without a header is named ""."""
    header, body = grid.row(place), grid[place + 1 :]
    used, widths, lines = (body.rows[field] for field in ("used", "width", "line"))
    if len(body) and used.max() == len(header) + 1 and widths.min() > len(header):
        first = body.text(np.arange(1))[:, 0]
        if len(set(first)) == len(first) and not any(map(_FRACTION.fullmatch, first)):
            header = ["", *header]  # R's write.table gives its row names no header
    for row in np.flatnonzero((used > len(header)) | (widths < len(header)))[:1]:
        cells = counted(int(max(used[row], min(widths[row], len(header)))), "cell")
        raise InputError(
            f"Line {lines[row]} of {name} has {cells}, but the header in line {grid.rows['line'][place]} has "
            f"{len(header)}. Mend that line{_or_dropping(f'line {lines[row]}')}; "
            f"or name the separator with {flag('sep')}, "
            f"or the lines above the header with {flag('skip')}."
        )
    kept = [column for column, title in enumerate(header) if title or body.text(np.array([column])).any()]
    index = pd.Index([f"line {line}" for line in lines.tolist()], dtype=object)
    return TextFrame(body, np.array(kept), index, pd.Index([header[column] for column in kept], dtype=object))


def _without_comments(grid: Grid, place: int) -> Grid:
    """Without the # lines among or below the rows, where they are too short to be rows."""
    short = np.flatnonzero(2 * grid.rows["used"] < grid.rows["used"][place])
    comments = [row for row in short[short > place].tolist() if _COMMENT.match(grid.row(row)[0])]
    return grid[np.delete(np.arange(len(grid)), comments)]


def _announce_numeric_header(grid: Grid, place: int, name: str) -> None:
    """Wavelengths and times are fractions too, but they are in order."""
    header = grid.row(place)[:_SAMPLED_COLUMNS]
    steps = np.diff([float(cell.replace(",", ".")) for cell in header if _FRACTION.fullmatch(cell)])
    if 2 * len(steps) >= len(header) and (steps < 0).any() and (steps > 0).any():
        warn(
            f"Line {grid.rows['line'][place]} of {name} is taken for the header, but looks like a row of data. "
            "Add a header, or check --skip: it describes FILE alone, and --response-skip the response file.",
            FileWarning,
        )


def _without_footnotes(grid: Grid, place: int, name: str) -> Grid:
    """Without the last lines, if each is one cell of several words under a wider table, such as its source."""
    end = len(grid)
    while end > place + 2 and grid.rows["used"][end - 1] == 1 < grid.rows["used"][place] - 1:
        if not _SENTENCE.search(grid.row(end - 1)[0]):
            break
        end -= 1
    if end < len(grid):
        warn(
            f"From line {grid.rows['line'][end]} on, {name} has notes, which were skipped. Check that they hold no "
            "sample.",
            FileWarning,
        )
    return grid[:end]


def frame_from_grid(grid: Grid, name: str, is_stated: bool = False) -> TextFrame:
    """For a file of no known layout, whose header must be found unless the user has stated where it is."""
    if len(grid) < 2:
        raise InputError(f"{name} has no data: it needs a header and rows below it.")
    place = below_titles(grid) if is_stated else _header_place(grid)
    if place:
        warn(
            f"Line {grid.rows['line'][place]} of {name} is the header, and what is above it was skipped. If that is "
            f"wrong, pass {flag('skip')} with the number of lines above the header.",
            FileWarning,
        )
    _announce_numeric_header(grid, place, name)
    return frame_below(_without_footnotes(_without_comments(grid, place), place, name), place, name)


def _is_subheader(row: list[str], numeric: list[bool], levels: list[set[str]]) -> bool:
    """Whether a row has units or descriptions where the rows below it have numbers."""
    if _ROW_OF_CODES.fullmatch(row[0]):
        return True
    if any(cell in own for cell, own in zip(row, levels, strict=True)):
        return False  # a sample with a stray word
    cells = [cell for cell, wanted in zip(row, numeric, strict=True) if wanted and not is_missing(cell)]
    words = [cell for cell in cells if is_word(cell) and not DRESSED_NUMBER.fullmatch(cell)]
    # Dashes beside a sample's name are its missing values, and a unit can be 1.
    dashes = cells.count("-") if words or not row[0] else 0
    return 4 * (len(words) + dashes) > 3 * len(cells)


def without_subheaders(frame: TextFrame, name: str) -> TextFrame:
    """Without the rows of units, descriptions or codes that stand between the header and the samples."""
    rows = frame.keep(slice(_SAMPLED_ROWS), evenly(len(frame.columns), _SAMPLED_COLUMNS)).text().tolist()
    most = min(_MOST_SUBHEADERS, len(rows) // 2)
    numeric = [any(map(is_number, cells)) and not any(map(is_word, cells)) for cells in zip(*rows[most:], strict=True)]
    levels = [set(filter(is_word, cells)) for cells in zip(*rows[most:], strict=True)]
    count = 0
    while count < most and _is_subheader(rows[count], numeric, levels):
        count += 1
    for row, line, number in zip(rows[:count], frame.index, frame.grid.rows["line"], strict=False):
        could_be_header = _share_distinct([*row, "\n"]) == 1 and not _has_number(row)
        as_header = f"If it is the header, pass {flag('skip')} {number - 1}."
        remedy = as_header if could_be_header else "If it is a sample, correct its cells."
        warn(
            f"In {name}, {line} ({listed(filter(None, row), 3)}) holds units, descriptions or codes, and is not a "
            f"sample. {remedy}",
            FileWarning,
        )
    return frame.keep(slice(count, None))
