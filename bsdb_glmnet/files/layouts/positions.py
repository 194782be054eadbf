"""Lines and columns that options leave out by their place in the file, as in 'line 2' or 'columns 2-4'."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from bsdb_glmnet.arrays import Bools, Ints
from bsdb_glmnet.errors import InputError
from bsdb_glmnet.files.frames import Source, TextFrame
from bsdb_glmnet.files.text.cells import Grid
from bsdb_glmnet.phrasing import quoted

_POSITION = re.compile(r"(line|column)s? (\d{1,9})(?:-(\d{1,9}))?", re.IGNORECASE)


@dataclass(frozen=True)
class Position:
    text: str
    kind: str
    first: int
    last: int


def positions_in(values: Iterable[str], grid: Grid) -> list[Position]:
    """A value that is also a cell of the file is a name: plants come in lines, too."""
    found = [each for each in map(_POSITION.fullmatch, values) if each and grid.find(each[0]) is None]
    return [Position(each[0], each[1].lower(), int(each[2]), int(each[3] or each[2])) for each in found]


def _kept(numbers: Ints, positions: list[Position], kind: str, name: str) -> Bools:
    kept = np.ones(len(numbers), bool)
    for position in (each for each in positions if each.kind == kind):
        within = (position.first <= numbers) & (numbers <= position.last)
        if not within.any():
            raise InputError(f"{name} has nothing to leave out in {quoted(position.text)}. Count from 1.")
        kept &= ~within
    return kept


def without_lines(grid: Grid, positions: list[Position], name: str) -> Grid:
    return grid[_kept(grid.rows["line"], positions, "line", name)]


def without_columns(source: Source, positions: list[Position]) -> Source:
    frame = source.frame
    if isinstance(frame, TextFrame) and source.genotypes is None:
        frame = frame.keep(columns=_kept(frame.places + 1, positions, "column", source.name))
    else:  # the columns of a genotype file have their meanings
        positions = [each for each in positions if each.kind == "line"]
    return replace(source, frame=frame, left_out=tuple(each.text for each in positions))
